"""How often lightning faults a shielded line: shielding failures and backflashovers.

These are closed-form estimates for flat ground, and do not cover line arresters. Rates are per 100 km and year.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.studies.lightning.striking import STRIKING_MODELS, StrikingModel, captured_m

# The distribution of a first stroke's crest current.
_MEDIAN_KA = 31.0
_SPREAD = 2.6
# One stroke in 8,000 is larger.
LARGEST_KA = 1000.0
_SOIL_BREAKDOWN_KV_PER_M = 400.0
LIGHT_M_PER_US = 300.0


@dataclass(frozen=True)
class Wire:
    """Where a wire hangs: its offset from the tower's centre, its height at the tower, and its sag at mid-span."""

    offset_m: float
    height_m: float
    sag_m: float = 0.0

    @property
    def mean_height_m(self) -> float:
        return self.height_m - 2 / 3 * self.sag_m


@dataclass(frozen=True)
class ShieldedLine:
    """`footing_ohm` is measured at low current. Without `soil_ohm_m` the footing does not ionise."""

    voltage_kv: float
    cfo_kv: float
    shield_wires: tuple[Wire, ...]
    phases: tuple[Wire, ...]
    footing_ohm: float
    soil_ohm_m: float | None = None
    shield_diameter_mm: float = 9.0
    phase_surge_ohm: float = 400.0
    tower_surge_ohm: float = 150.0
    front_us: float = 2.0
    striking: StrikingModel = STRIKING_MODELS["IEEE"]

    def __post_init__(self) -> None:
        if problems := _problems(self):
            raise InputError(*problems)

    @property
    def tower_height_m(self) -> float:
        return max(wire.height_m for wire in self.shield_wires)

    @property
    def places_m(self) -> Floats:
        """The offset and mean height of each shield wire, and then of each phase."""
        return np.array([(wire.offset_m, wire.mean_height_m) for wire in (*self.shield_wires, *self.phases)])

    @property
    def crest_kv(self) -> float:
        return self.voltage_kv * math.sqrt(2 / 3)


def flash_density(thunder_days: float) -> float:
    """Flashes to ground per km² and year."""
    return float(0.04 * thunder_days**1.25)


def chance_above(current_ka: float) -> float:
    """The share of first strokes whose crest is above this current."""
    return float(1 / (1 + (current_ka / _MEDIAN_KA) ** _SPREAD))


def flashes_to_line(line: ShieldedLine, density: float) -> float:
    offsets_m = [wire.offset_m for wire in line.shield_wires]
    return float(density * (28 * line.tower_height_m**0.6 + max(offsets_m) - min(offsets_m)) / 10)


def shielding_angle_rad(line: ShieldedLine) -> float:
    """The widest angle from the vertical between an outermost shield wire and a phase on its side."""
    angles = []
    for side in (-1, 1):
        shield = max(line.shield_wires, key=lambda wire: side * wire.offset_m)
        for phase in line.phases:
            out_m, down_m = side * (phase.offset_m - shield.offset_m), shield.mean_height_m - phase.mean_height_m
            angles.append(math.atan2(out_m, down_m))
    return max(angles)


def exposed_width_m(line: ShieldedLine, currents_ka: Floats) -> Floats:
    """For each current, the width of sky from which a vertical stroke ends on a phase."""
    return np.asarray(captured_m(line.places_m, line.striking, currents_ka)[:, len(line.shield_wires) :].sum(axis=1))


def largest_shielding_failure_ka(line: ShieldedLine) -> float:
    """The current above which the shield wires and the ground take every stroke."""
    low, high = 0.01, LARGEST_KA
    for _ in range(4):
        currents = np.geomspace(low, high, 65)
        exposed = np.flatnonzero(exposed_width_m(line, currents) > 1e-9)
        if not len(exposed):
            return 0.0
        low, high = currents[exposed[-1]], currents[min(exposed[-1] + 1, 64)]
    return float(high)


def shielding_failure_rate(line: ShieldedLine, density: float) -> float:
    """Strokes that pass the shield wires and are large enough to flash the insulation over."""
    least_ka, most_ka = 2 * line.cfo_kv / line.phase_surge_ohm, largest_shielding_failure_ka(line)
    if most_ka <= least_ka:
        return 0.0
    bounds = np.geomspace(least_ka, most_ka, 401)
    chances = -np.diff([chance_above(current) for current in bounds])
    return float(density / 10 * exposed_width_m(line, np.sqrt(bounds[1:] * bounds[:-1])) @ chances)


def mutual_surge_ohm(line: ShieldedLine, one: Wire, other: Wire) -> float:
    """Between two wires, or of a shield wire with itself."""
    across_m = one.offset_m - other.offset_m
    direct_m = math.hypot(across_m, one.mean_height_m - other.mean_height_m) or line.shield_diameter_mm / 2000
    return 60 * math.log(math.hypot(across_m, one.mean_height_m + other.mean_height_m) / direct_m)


def surge_coupling(line: ShieldedLine) -> tuple[float, Floats]:
    """The shield wires' joint surge impedance, and the share of their voltage that each phase picks up."""
    shields = line.shield_wires
    among_shields = [[mutual_surge_ohm(line, one, other) for other in shields] for one in shields]
    amps_per_volt = np.linalg.solve(among_shields, np.ones(len(shields)))
    to_phases = np.array([[mutual_surge_ohm(line, phase, shield) for shield in shields] for phase in line.phases])
    return float(1 / amps_per_volt.sum()), to_phases @ amps_per_volt


def ionised_footing_ohm(footing_ohm: float, soil_ohm_m: float | None, current_ka: float) -> float:
    """A large current breaks the soil down around a footing, and so lowers its resistance."""
    if soil_ohm_m is None or footing_ohm == 0:
        return footing_ohm
    onset_ka = _SOIL_BREAKDOWN_KV_PER_M * soil_ohm_m / (2 * math.pi * footing_ohm**2)
    return footing_ohm / math.sqrt(1 + current_ka / onset_ka)


def tower_kv_per_ka(height_m: float, footing_ohm: float, shield_ohm: float, tower_ohm: float, front_us: float) -> float:
    """The tower's crest voltage at a height, for each kA of a stroke to its top."""
    parallel_ohm = shield_ohm * footing_ohm / (shield_ohm + 2 * footing_ohm)
    reflection = (tower_ohm - footing_ohm) / (tower_ohm + footing_ohm)
    return parallel_ohm + reflection * tower_ohm * height_m / LIGHT_M_PER_US / front_us


def backflash_current_ka(line: ShieldedLine) -> float:
    """The smallest stroke to a tower that flashes over to a phase; infinite if none does."""
    shield_ohm, couplings = surge_coupling(line)
    # The share of the power-frequency crest that adds to the stress, averaged over the cycle.
    withstand_kv = line.cfo_kv - (0.4 if _is_vertical(line) else 0.7) * line.crest_kv
    footing_ohm = line.footing_ohm
    # A larger current lowers the footing, which raises the current: both settle from one side.
    for _ in range(200):
        top, *arms = (
            tower_kv_per_ka(height_m, footing_ohm, shield_ohm, line.tower_surge_ohm, line.front_us)
            for height_m in (line.tower_height_m, *(phase.height_m for phase in line.phases))
        )
        stress_kv_per_ka = float(np.max(arms - couplings * top))
        if stress_kv_per_ka <= 0:
            return math.inf
        current_ka = withstand_kv / stress_kv_per_ka
        in_footing_ka = current_ka * shield_ohm / (shield_ohm + 2 * footing_ohm)
        before_ohm, footing_ohm = footing_ohm, ionised_footing_ohm(line.footing_ohm, line.soil_ohm_m, in_footing_ka)
        if abs(footing_ohm - before_ohm) < 1e-9:
            break
    return current_ka


def backflash_rate(line: ShieldedLine, density: float) -> float:
    return flashes_to_line(line, density) * chance_above(backflash_current_ka(line))


def _is_vertical(line: ShieldedLine) -> bool:
    """Whether the phases hang on three or more levels."""
    steps_m = np.diff(sorted(phase.height_m for phase in line.phases))
    return int(np.count_nonzero(steps_m > 1.0)) >= 2


def _problems(line: ShieldedLine) -> list[Problem]:
    if not line.shield_wires:
        return [Problem("Wires", "there is no shield wire", "add one: this estimate is for shielded lines only")]
    if not line.phases:
        return [Problem("Wires", "there is no phase", "add a row for each phase")]
    problems = []
    wires = (*line.shield_wires, *line.phases)
    if any(wire.sag_m >= wire.height_m for wire in wires):
        problems.append(Problem("Wires", "a wire sags to the ground", "correct its height or its sag"))
    if any(
        math.dist((a.offset_m, a.mean_height_m), (b.offset_m, b.mean_height_m)) < 0.1 for a, b in combinations(wires, 2)
    ):
        remedy = "give each its own offset, negative on the left, and type a bundle as one phase"
        problems.append(Problem("Wires", "two wires hang in the same place", remedy))
    if max(phase.height_m for phase in line.phases) >= line.tower_height_m:
        problems.append(Problem("Wires", "a phase is as high as the top shield wire", "correct the heights"))
    if line.cfo_kv <= line.crest_kv:
        what = f"{line.cfo_kv:g} kV would not hold the line's own crest of {line.crest_kv:.0f} kV"
        problems.append(Problem("Insulation CFO (kV)", what, "type the insulators' critical flashover voltage"))
    return problems
