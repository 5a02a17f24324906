"""How many strokes of each size end on each wire, when they come at an angle and the ground slopes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats
from sagxl.studies.lightning.closed_form import LARGEST_KA, ShieldedLine, chance_above, flashes_to_line
from sagxl.studies.lightning.striking import captured_m

# The share of first strokes above a current in kA.
CURRENT_LAWS: dict[str, Callable[[float], float]] = {
    "IEEE": chance_above,
    "Armstrong-Whitehead": lambda ka: 0.95 * math.exp(-ka / 20) + 0.05 * math.exp(-ka / 50),
}
_BOUNDS_KA = np.geomspace(0.1, LARGEST_KA, 601)
_ANGLES = 60


@dataclass(frozen=True)
class Sky:
    """The strokes, and the ground beneath them.

    `density` is in flashes per km² of the map and year. Strokes are vertical, or with an `exponent` m their angles
    from the vertical are spread as cos^m. `slopes` pairs each fall to the right, in degrees, with its share of the
    line. The flashes to the shield wires follow from the tower's height, or else from the striking distance.
    """

    density: float
    law: str = "IEEE"
    exponent: float | None = None
    slopes: tuple[tuple[float, float], ...] = ((0.0, 1.0),)
    by_tower_height: bool = True


def angle_density(exponent: float, angles_rad: Floats) -> Floats:
    """The chance of a stroke's angle from the vertical, for each radian."""
    scale = math.gamma(exponent / 2 + 1) / (math.sqrt(math.pi) * math.gamma((exponent + 1) / 2))
    return np.asarray(scale * np.cos(angles_rad) ** exponent)


def mean_widths_m(line: ShieldedLine, sky: Sky, currents_ka: Floats) -> Floats:
    """By current, the width that each shield wire and then each phase takes, over all angles and slopes."""
    angles_rad, chances = np.zeros(1), np.ones(1)
    if sky.exponent is not None:
        angles_rad = math.pi * ((np.arange(_ANGLES) + 0.5) / _ANGLES - 0.5)
        chances = angle_density(sky.exponent, angles_rad) * math.pi / _ANGLES
    widths_m = np.zeros((len(currents_ka), len(line.places_m)))
    for slope_deg, share in sky.slopes:
        for angle_rad, chance in zip(angles_rad, chances, strict=True):
            taken_m = captured_m(line.places_m, line.striking, currents_ka, angle_rad, math.radians(slope_deg))
            widths_m += share * chance * taken_m
    return widths_m


class Exposure:
    """`widths_m` is by current and wire, as in `mean_widths_m`. Rates are per 100 km and year, under the law named."""

    def __init__(self, line: ShieldedLine, sky: Sky) -> None:
        self.currents_ka: Floats = np.sqrt(_BOUNDS_KA[1:] * _BOUNDS_KA[:-1])
        self.widths_m = mean_widths_m(line, sky, self.currents_ka)
        self._line, self._sky, self._shields = line, sky, len(line.shield_wires)

    def to_phase(self, phase: int, law: str, above_ka: float = 0.0) -> float:
        return self._rate(self.widths_m[:, self._shields + phase], law, above_ka)

    def to_shield_wires(self, law: str, above_ka: float = 0.0) -> float:
        if self._sky.by_tower_height:
            return flashes_to_line(self._line, self._sky.density) * CURRENT_LAWS[law](above_ka)
        return self._rate(self.widths_m[:, : self._shields].sum(axis=1), law, above_ka)

    def _rate(self, widths_m: Floats, law: str, above_ka: float) -> float:
        # The last step also holds the few strokes above it.
        above = np.array([*map(CURRENT_LAWS[law], np.maximum(_BOUNDS_KA[:-1], above_ka).tolist()), 0])
        return float(self._sky.density / 10 * widths_m @ (above[:-1] - above[1:]))
