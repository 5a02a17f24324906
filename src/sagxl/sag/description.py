"""A sag at one place, as a customer there sees it."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Complexes
from sagxl.sag.classify import NO_SAG, SAG_THRESHOLD_PU, shape
from sagxl.sag.components import line_voltages


@dataclass(frozen=True)
class Sag:
    """`magnitudes_pu` holds A, B and C to ground, then AB, BC and CA on the line-to-line base."""

    magnitudes_pu: tuple[float, ...]
    sag_type: str


def describe(phasors_pu: Complexes, prefault_pu: float = 1.0) -> Sag:
    """Angles are from the pre-fault phase A voltage at the same place."""
    magnitudes = np.abs([*phasors_pu, *line_voltages(phasors_pu)]).round(12).tolist()
    # A loaded bus may stand below the threshold with no fault at all.
    if min(magnitudes[:3]) >= min(SAG_THRESHOLD_PU, prefault_pu - 1e-6):
        return Sag(tuple(magnitudes), NO_SAG)
    return Sag(tuple(magnitudes), shape(magnitudes[:3], np.angle(phasors_pu, deg=True).tolist(), prefault_pu).letter)
