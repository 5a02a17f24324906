"""A line as the surge study sees it: the closed form's line, with its spans, gaps, footings and stroke."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.studies.lightning.arresters import Arrester
from sagxl.studies.lightning.closed_form import LIGHT_M_PER_US, ShieldedLine, Wire, mutual_surge_ohm
from sagxl.studies.lightning.gaps import SHORTEST_INTEGRATED_M, Gap

FOOTING_MODELS = ("constant", "ionising", "inductive", "capacitive")
# Crossarms nearer than this to one another, or to the top, are one node of the tower.
_LEAST_SECTION_M = 1.0
_STEPS_A_FRONT = 100


@dataclass(frozen=True)
class SurgeLine:
    """The phases are A, B and C in their order, and then those of the next circuit.

    `hanging_m` is how far a phase hangs below its crossarm. With no `step_ns`, the geometry chooses the time step.
    """

    shielded: ShieldedLine
    gap: Gap
    arrester: Arrester
    hanging_m: float
    span_m: float = 325.0
    footing_model: str = "constant"
    tail_us: float = 70.0
    channel_ohm: float = 400.0
    step_ns: float | None = None

    def __post_init__(self) -> None:
        if problems := _wire_problems(self) + _setting_problems(self):
            raise InputError(*problems)

    @property
    def phase_names(self) -> list[str]:
        count = len(self.shielded.phases)
        return ["ABC"[index % 3] + (str(index // 3 + 1) if count > 3 else "") for index in range(count)]

    @property
    def attached_m(self) -> list[float]:
        """The height at which each shield wire, and then each phase's insulator, meets the tower."""
        line = self.shielded
        heights_m = [wire.height_m for wire in line.shield_wires]
        heights_m += [min(wire.height_m + self.hanging_m, line.tower_height_m) for wire in line.phases]
        level_m, levels_m = math.inf, {}
        for height_m in sorted(heights_m, reverse=True):
            level_m = levels_m[height_m] = height_m if level_m - height_m >= _LEAST_SECTION_M else level_m
        return [levels_m[height_m] for height_m in heights_m]

    @property
    def longest_step_us(self) -> float:
        """No wave may cross a span, or a section of the tower, in less than one step."""
        sections_m = np.diff([0, *sorted(set(self.attached_m))])
        return float(min(sections_m.min(), self.span_m) / LIGHT_M_PER_US)

    @property
    def step_us(self) -> float:
        if self.step_ns is not None:
            return self.step_ns / 1000
        # A whole number of steps to the crest, where the voltages peak, and very nearly a whole number along a span.
        front_us = self.shielded.front_us
        least = max(_STEPS_A_FRONT, math.ceil(front_us / self.longest_step_us - 1e-9))
        steps_us = [front_us / count for count in range(least, round(1.2 * least))]
        return min(steps_us, key=lambda step_us: max(abs(math.remainder(self.span_us / step_us, 1)), 0.05))

    @property
    def span_us(self) -> float:
        return self.span_m / LIGHT_M_PER_US

    @property
    def duration_us(self) -> float:
        """A leader can creep across its gap for tens of microseconds on the stroke's tail."""
        return self.shielded.front_us + min(max(self.tail_us, 40.0), 200.0)

    def surge_ohm(self) -> Floats:
        """The surge impedances of the shield wires and then the phases, at their mean heights."""
        line = self.shielded
        wires = (*line.shield_wires, *line.phases)
        surge_ohm = np.array([[mutual_surge_ohm(line, one, other) for other in wires] for one in wires])
        phases = np.arange(len(line.shield_wires), len(wires))
        surge_ohm[phases, phases] = line.phase_surge_ohm
        return surge_ohm

    def stroke_shape(self, time_us: Floats) -> Floats:
        """The stroke's current for each kA of its crest: a straight rise, and a straight fall through a half."""
        front_us = self.shielded.front_us
        return np.interp(time_us, (0, front_us, 2 * self.tail_us - front_us), (0, 1, 0))

    def power_kv(self, angle_deg: float) -> Floats:
        """Each phase's own voltage, which stands still for the length of a surge. At 0° phase A is at its crest."""
        lags_deg = 120 * np.arange(len(self.shielded.phases))
        return np.asarray(self.shielded.crest_kv * np.cos(np.radians(angle_deg - lags_deg)))


def _wire_problems(surge: SurgeLine) -> list[Problem]:
    line = surge.shielded
    wires = [(f"shield wire {n}", wire, line.shield_diameter_mm / 2000) for n, wire in enumerate(line.shield_wires, 1)]
    # A phase is as thick as the one conductor that would have its surge impedance.
    wires += [
        (f"phase {name}", wire, 2 * wire.mean_height_m * math.exp(-line.phase_surge_ohm / 60))
        for name, wire in zip(surge.phase_names, line.phases, strict=True)
    ]
    problems = []
    for (name, one, radius_m), (other_name, other, other_radius_m) in combinations(wires, 2):
        apart_m = _nearest_m(one, other)
        if apart_m < 0.1:
            problems.append(Problem("Wires", f"{name} and {other_name} touch", "correct their places or their sags"))
        elif apart_m <= radius_m + other_radius_m:
            what = f"{line.phase_surge_ohm:g} ohm means a bundle so thick that {name} and {other_name} touch"
            return [*problems, Problem("Phase surge impedance (ohm)", what, "raise it, or correct the wires' places")]
    return problems


def _nearest_m(one: Wire, other: Wire) -> float:
    """The least distance between two wires, from the tower to mid-span."""
    at_tower_m = one.height_m - other.height_m
    mid_span_m = at_tower_m - one.sag_m + other.sag_m
    above_m = 0.0 if at_tower_m * mid_span_m <= 0 else min(abs(at_tower_m), abs(mid_span_m))
    return math.hypot(one.offset_m - other.offset_m, above_m)


def _setting_problems(surge: SurgeLine) -> list[Problem]:
    line, gap, problems = surge.shielded, surge.gap, []
    longest_ns = 1000 * min(surge.longest_step_us, line.front_us / 20)
    if surge.step_ns is not None and surge.step_ns > longest_ns + 1e-6:
        what = f"{surge.step_ns:g} ns is too long to follow the stroke's front"
        if surge.step_us > surge.longest_step_us:
            shortest_m = surge.longest_step_us * LIGHT_M_PER_US
            what = (
                f"in {surge.step_ns:g} ns a wave would go further than a tower's shortest section, {shortest_m:.3g} m"
            )
        remedy = f"type {math.floor(10 * longest_ns) / 10:g} or less, or clear the cell"
        problems.append(Problem("Time step (ns)", what, remedy))
    if surge.tail_us <= line.front_us:
        what = f"{surge.tail_us:g} us is not after the crest at {line.front_us:g} us"
        problems.append(Problem("Tail time (us)", what, "type the time at which the current has fallen to a half"))
    if surge.footing_model == "ionising" and line.soil_ohm_m is None:
        what = "an ionising footing needs it, and the cell is blank"
        problems.append(Problem("Soil resistivity (ohm m)", what, "fill it in, or choose another footing model"))
    if not 200 <= gap.cfo_kv / gap.length_m <= 1200:
        what = f"a gap of {gap.length_m:g} m does not have a CFO of {gap.cfo_kv:g} kV, as air holds about 600 kV/m"
        problems.append(Problem("Gap length (m)", what, "correct one of them, or clear the length"))
    elif gap.model == "integration" and gap.length_m < SHORTEST_INTEGRATED_M:
        what = f"the integration model has no constants for a gap as short as {gap.length_m:.2g} m"
        problems.append(Problem("Breakdown", what, "choose threshold or leader"))
    if gap.onset_kv <= line.crest_kv:
        what = f"a gap of {gap.cfo_kv:g} kV would start to break down on the line's own crest of {line.crest_kv:.0f} kV"
        problems.append(Problem("Insulation CFO (kV)", what, "type the insulators' critical flashover voltage"))
    if surge.arrester.knee_kv <= line.crest_kv:
        what = f"this arrester would conduct on the line's own crest of {line.crest_kv:.0f} kV"
        problems.append(Problem("Arrester datasheet", what, "type the residual voltages in kV of one for this line"))
    return problems
