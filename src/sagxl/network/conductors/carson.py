"""The matrices of wires over the earth, or of cables in it, by Carson's equations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.network.conductors.cables import NF_PER_KM_OF_VACUUM, Cable
from sagxl.network.conductors.wires import Wire
from sagxl.network.station import LineMatrix

DEFAULT_EARTH_OHM_M = 100.0
_HENRY_PER_KM = 4e-4 * math.pi
# Carson's integral is summed over the logarithm of its variable, which suits every height and resistivity.
_LOG_STEP = 0.02
_SAMPLES = np.exp(np.arange(-14, 16, _LOG_STEP))


@dataclass(frozen=True)
class Hung:
    """A wire, a bundle or a cable in its place. Height is the mean over a span, and is negative below the ground."""

    wire: Wire | Cable
    across_m: float
    height_m: float
    grounded: bool = False
    bundle: int = 1
    bundle_spacing_m: float = 0.4

    @property
    def reach_m(self) -> float:
        """From its centre to its outside."""
        return self.bundle_radius_m + self.wire.radius_m

    @property
    def bundle_radius_m(self) -> float:
        return self.bundle_spacing_m / (2 * math.sin(math.pi / self.bundle)) if self.bundle > 1 else 0.0


def touching(hung: Sequence[Hung]) -> tuple[int, int] | None:
    """The first two that touch, or are inside one another. Cables may lie against each other."""
    for (i, first), (j, second) in combinations(enumerate(hung), 2):
        gap_m = math.hypot(first.across_m - second.across_m, first.height_m - second.height_m)
        insulated = isinstance(first.wire, Cable) or isinstance(second.wire, Cable)
        if gap_m <= (first.reach_m + second.reach_m) * (0.8 if insulated else 1.0):
            return i, j
    return None


def line_matrix(hung: Sequence[Hung], frequency_hz: float, earth_ohm_m: float = DEFAULT_EARTH_OHM_M) -> LineMatrix:
    """One row for each that is not grounded, in order. Neutrals, shields and screens are at the earth's potential."""
    owners, wires, places = _strands(hung)
    across_m, height_m = places.real, np.abs(places.imag)
    apart_m = np.abs(places[:, None] - places)
    radius_m = np.array([wire.radius_m for wire in wires])
    # A core is its screen's radius away from it.
    apart_m = np.where(apart_m > 0, apart_m, np.maximum(radius_m[:, None], radius_m))
    sideways_m, heights_m = np.abs(across_m[:, None] - across_m), height_m[:, None] + height_m
    image_m = np.hypot(sideways_m, heights_m)
    # Which phase each strand belongs to: the strands of a bundle share its voltage, and their currents add.
    phases = [index for index, each in enumerate(hung) if not each.grounded]
    member = np.array([[owner == phase for phase in phases] for owner in owners], dtype=float)

    omega = 2 * math.pi * frequency_hz
    np.fill_diagonal(apart_m, [wire.gmr_m for wire in wires])
    z_ohm = np.diag([complex(wire.r_ohm_per_km) for wire in wires])
    z_ohm += 1j * omega * _HENRY_PER_KM / (2 * math.pi) * np.log(image_m / apart_m)
    z_ohm += _earth_ohm_per_km(heights_m, sideways_m, omega, earth_ohm_m)
    z_ohm = np.linalg.inv(member.T @ np.linalg.solve(z_ohm, member))

    c_nf = np.diag([_cable_nf_per_km(hung[phase]) for phase in phases])
    bare = [i for i, owner in enumerate(owners) if places[i].imag > 0 and not _is_cable(hung, owner)]
    if bare:
        np.fill_diagonal(apart_m, radius_m)
        potential = np.log(image_m / apart_m)[np.ix_(bare, bare)] / (2 * math.pi * NF_PER_KM_OF_VACUUM)
        c_nf += member[bare].T @ np.linalg.solve(potential, member[bare])
    return as_line_matrix(z_ohm, c_nf)


def as_line_matrix(z_ohm_per_km: Complexes, c_nf_per_km: Floats) -> LineMatrix:
    """Made exactly symmetrical, which rounding leaves it just short of."""
    z_rows, c_rows = (((terms + terms.T) / 2).tolist() for terms in (z_ohm_per_km, c_nf_per_km))
    return LineMatrix(tuple(map(tuple, z_rows)), tuple(map(tuple, c_rows)))


def without_other_wires(matrix: LineMatrix, wires: Sequence[int]) -> LineMatrix:
    """The line that is left when only these wires are strung."""
    kept = np.ix_(wires, wires)
    potential = np.linalg.inv(np.array(matrix.c_nf_per_km))
    return as_line_matrix(np.array(matrix.z_ohm_per_km)[kept], np.linalg.inv(potential[kept]))


def _strands(hung: Sequence[Hung]) -> tuple[list[int | None], list[Wire], Complexes]:
    """Every separate conductor: whose it is (None for a screen), its wire, and its place as across + j height."""
    owners: list[int | None] = []
    wires, places = [], []
    for index, each in enumerate(hung):
        for turn in range(each.bundle):
            # Two lie side by side, and four in a square.
            angle = 2 * math.pi * (turn + 0.5) / each.bundle - math.pi / 2
            place = complex(each.across_m, each.height_m) + each.bundle_radius_m * np.exp(1j * angle)
            parts = [each.wire.core, each.wire.screen] if isinstance(each.wire, Cable) else [each.wire]
            owners += [index, None][: len(parts)]
            wires += parts
            places += [place] * len(parts)
    return owners, wires, np.array(places)


def _is_cable(hung: Sequence[Hung], owner: int | None) -> bool:
    return owner is None or isinstance(hung[owner].wire, Cable)


def _cable_nf_per_km(each: Hung) -> float:
    return each.bundle * each.wire.c_nf_per_km if isinstance(each.wire, Cable) else 0.0


def _earth_ohm_per_km(heights_m: Floats, sideways_m: Floats, omega: float, earth_ohm_m: float) -> Complexes:
    """What the earth's resistivity adds to the impedances over a perfect earth."""
    per_m = math.sqrt(omega * _HENRY_PER_KM / 1000 / earth_ohm_m)
    # This is sqrt(u² + j) - u, in a form that keeps its digits when u is large.
    weights = 1j / (np.sqrt(_SAMPLES**2 + 1j) + _SAMPLES) * _SAMPLES * _LOG_STEP
    rows = [
        (np.exp(-per_m * np.outer(heights, _SAMPLES)) * np.cos(per_m * np.outer(sideways, _SAMPLES))) @ weights
        for heights, sideways in zip(heights_m, sideways_m, strict=True)
    ]
    return np.asarray(omega * _HENRY_PER_KM / math.pi * np.array(rows), dtype=complex)
