"""A sag at one place, as a customer there sees it."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Complexes
from sagxl.sag.classify import NO_SAG, SAG_THRESHOLD_PU, shape
from sagxl.sag.components import line_voltages

DEAD = "dead"


@dataclass(frozen=True)
class Sag:
    """`magnitudes_pu` holds A, B and C to ground, then AB, BC and CA on the line-to-line base.

    A voltage that the place lacks is None. A type needs all three phases, so with fewer a sag's type is blank.
    """

    magnitudes_pu: tuple[float | None, ...]
    sag_type: str


def describe(phasors_pu: Complexes, prefault_pu: float = 1.0, present: Bools | None = None) -> Sag:
    """Angles are from the pre-fault phase A voltage at the same place. `present` says which phases are alive there."""
    magnitudes = np.abs([*phasors_pu, *line_voltages(phasors_pu)]).round(12).tolist()
    present = np.ones(3, dtype=bool) if present is None else present
    known = tuple(
        each if has else None
        for each, has in zip(magnitudes, np.r_[present, present & np.roll(present, -1)], strict=True)
    )
    if not present.any():
        return Sag(known, DEAD)
    # A loaded bus may stand below the threshold with no fault at all.
    if min(each for each in known[:3] if each is not None) >= min(SAG_THRESHOLD_PU, prefault_pu - 1e-6):
        return Sag(known, NO_SAG)
    if not present.all():
        return Sag(known, "")
    return Sag(known, shape(magnitudes[:3], np.angle(phasors_pu, deg=True).tolist(), prefault_pu).letter)
