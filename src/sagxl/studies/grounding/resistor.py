"""Does the grounding protect the customers and the arresters, for a fault anywhere on the feeders?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from sagxl.locate.curves import Curves
from sagxl.network.faults import solve_fault
from sagxl.network.model import Network
from sagxl.network.places import span_km
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.sag.components import line_voltages
from sagxl.sag.faults import FAULT_BY_NAME, FAULTS, fault_name
from sagxl.studies.grounding.connection import Connection, on_feeders

MOST_SEGMENTS = 2000
MOST_PAIRS = 40_000
# A neutral with this much resistance is as good as ungrounded.
LARGEST_RESISTOR_OHM = 1000.0
_MOST_STEPS = 20
_POINTS = 150
# The places of the highest swells are tried again with the resistor off its rating.
_SWELLS_RETRIED = 20


@dataclass(frozen=True)
class Case:
    """The fault that is tried everywhere, and the buses that must stay at or above the limit.

    Where the phases differ, the fault is tried on each of them, or each pair. A resistor may be off its rating by
    `tolerance`, a fraction, either way.
    """

    customers: tuple[str, ...]
    fault: str = "AG"
    zf_ohm: complex = 0
    limit_pu: float = 0.8
    tolerance: float = 0.1


@dataclass(frozen=True)
class Dip:
    """A customer's lowest voltage, of all six, and where the fault is that gives it."""

    lowest_pu: float
    customer: str
    line: str
    distance_km: float
    segment: int
    fault: str


@dataclass(frozen=True)
class Point:
    """What a fault at one place does. `swell_pu` is the highest voltage to ground anywhere on the feeders."""

    fault: str
    place: tuple[int, float]
    line: str
    distance_km: float
    current_a: float
    lowest_pu: float
    swell_pu: float
    neutral_currents_a: dict[str, float]


@dataclass(frozen=True)
class Study:
    """What is `tolerant`, and `failing`, has the resistor at the worse end of its tolerance; the rest, at its rating.

    `by_resistor` pairs ratings with the lowest customer voltage at their low end. With no resistor to study it is
    empty, and `smallest_ohm` is None.
    """

    station: Station
    on_each_phase: bool
    points: list[Point]
    dips: list[Dip]
    tolerant_dips: list[Dip]
    tolerant_swell: Point
    failing: list[tuple[str, str, float, float]]
    smallest_ohm: float | None
    by_resistor: list[tuple[float, float]]

    @property
    def worst_dip(self) -> Dip:
        return min(self.dips, key=lambda dip: round(dip.lowest_pu, 6))

    @property
    def worst_tolerant_dip(self) -> Dip:
        return min(self.tolerant_dips, key=lambda dip: round(dip.lowest_pu, 6))


def study_grounding(network: Network, case: Case, connection: Connection | None = None) -> Study:
    """`connection`, a transformer of this network, has the neutral resistor that is studied."""
    points = sweep(network, case)
    swells = sorted(points, key=lambda point: -round(point.swell_pu, 6))[:_SWELLS_RETRIED]
    low, smallest_ohm, by_resistor = network, None, []
    if connection and (rated_ohm := connection.resistor_ohm) is not None:
        if rated_ohm and case.tolerance:
            ends_ohm = rated_ohm * (1 - case.tolerance), rated_ohm * (1 + case.tolerance)
            low, high = (Network(connection.with_resistor(ohm).station) for ohm in ends_ohm)
            again = [(point.fault, point.place) for point in swells]
            swells += sweep(low, case, again) + sweep(high, case, again)
        search = _Search(connection, case)
        smallest_ohm = search.smallest_ohm()
        top_ohm = max(20.0, 3 * (smallest_ohm or 0), min(1.2 * rated_ohm, 100))
        ratings_ohm = (top_ohm * np.linspace(0, 1, 16) ** 2).tolist()
        for ohm in ratings_ohm[::5]:
            search.lowest_pu(ohm)
        by_resistor = [(ohm, search.lowest_watched_pu(ohm)) for ohm in ratings_ohm]
    swell = max(swells, key=lambda point: round(point.swell_pu, 6))
    failing = failing_stretches(low, case)
    rated, tolerant = dips(network, case), dips(low, case)
    on_each_phase = not network.is_balanced
    return Study(network.station, on_each_phase, points, rated, tolerant, swell, failing, smallest_ohm, by_resistor)


def resistor_for_ohm(voltage_kv: float, current_a: float) -> float:
    """The neutral resistor that alone would hold a ground fault to this current."""
    return 1000 * voltage_kv / (math.sqrt(3) * current_a)


def withstand_kv(curve: Sequence[tuple[float, float]], time_s: float) -> float:
    """An arrester's temporary overvoltage, from its (seconds, kV) points, which are joined on a log scale of time."""
    times_s, voltages_kv = zip(*sorted(curve), strict=True)
    if time_s > times_s[-1]:
        what = f"the curve ends at {times_s[-1]:g} s, before the clearing time of {time_s:g} s"
        raise InputError(Problem("Arrester", what, "add a later point from the maker's data"))
    return float(np.interp(math.log(time_s), np.log(times_s), voltages_kv))


def faults_tried(network: Network, case: Case) -> list[str]:
    fault = FAULT_BY_NAME[fault_name(case.fault)]
    return [fault.name] if network.is_balanced else [name for name in FAULTS if FAULT_BY_NAME[name].kind is fault.kind]


def feeder_segments(network: Network, case: Case) -> list[int]:
    """Those that have enough phases for the fault."""
    segments, needed = network.station.segments, len(FAULT_BY_NAME[fault_name(case.fault)].phases)
    able = (network.segment_phases.sum(axis=1) >= needed) & (network.segment_km > 0)
    found = [index for index in np.flatnonzero(able).tolist() if on_feeders(network, segments[index].from_bus)]
    if not found:
        what = f"no live line is at the meter's {network.station.voltage_kv:g} kV"
        raise InputError(Problem("Segments", what, "add the feeders, or put the meter on their bus"))
    if len(found) > MOST_SEGMENTS:
        what = f"a grounding study takes up to {MOST_SEGMENTS:,} segments, and there are {len(found):,}"
        raise InputError(Problem("Segments", what, "join short segments, or leave out small laterals"))
    if dead := [bus for bus in case.customers if not network.bus_phases(bus).any()]:
        raise InputError(Problem("Customers", f"bus '{dead[0]}' is dead", "name a live bus, or change a Status"))
    if len(case.customers) > (most := MOST_PAIRS // len(found)):
        what = f"on {len(found):,} segments a grounding study takes up to {most} customers"
        raise InputError(Problem("Customers", what, "name the most sensitive ones"))
    return found


def dips(network: Network, case: Case) -> list[Dip]:
    """The worst fault for each customer, in their order."""
    segments = feeder_segments(network, case)
    return [_dip(network, case, bus, segments) for bus in case.customers]


def _dip(network: Network, case: Case, bus: str, segments: Sequence[int]) -> Dip:
    steps = math.ceil(_POINTS * network.segment_km.max() / network.segment_km.sum())
    fractions = np.linspace(0, 1, min(2 * steps, _MOST_STEPS) + 1)
    found = []
    for fault in faults_tried(network, case):
        if len((curves := Curves(network, fault, bus, segments)).segments):
            lowest_pu = curves.magnitudes(fractions, case.zf_ohm, "all").min(axis=2)
            row, column = divmod(int(lowest_pu.round(6).argmin()), len(fractions))
            index = int(curves.segments[row])
            line, distance_km = (
                network.station.segments[index].line,
                network.distance_km(index, float(fractions[column])),
            )
            found.append(Dip(float(lowest_pu[row, column]), bus, line, distance_km, index, fault))
    return min(found, key=lambda dip: round(dip.lowest_pu, 6))


def failing_stretches(network: Network, case: Case) -> list[tuple[str, str, float, float]]:
    """Where a fault takes a customer under the limit: customer, line, from km and to km."""
    segments = feeder_segments(network, case)
    rows: list[tuple[str, str, float, float]] = []
    for bus in case.customers:
        curves = (Curves(network, fault, bus, segments) for fault in faults_tried(network, case))
        parts = [part for each in curves for part in each.below(case.limit_pu, case.zf_ohm, "all")]
        spans = sorted((network.station.segments[part[0]].line, *span_km(network, *part)) for part in parts)
        for line, from_km, to_km in spans:
            if rows and rows[-1][:2] == (bus, line) and from_km <= rows[-1][3] + 1e-6:
                *_, from_km, before_km = rows.pop()
                to_km = max(to_km, before_km)
            rows.append((bus, line, from_km, to_km))
    return rows


def sweep(network: Network, case: Case, faults: Sequence[tuple[str, tuple[int, float]]] | None = None) -> list[Point]:
    """These faults at their places; by default at every bus of the feeders, and evenly between."""
    feeders = np.array([on_feeders(network, bus) for bus in network.node_of])
    customers = np.isin(list(network.node_of), case.customers)
    present = np.array([network.bus_phases(bus) for bus in network.node_of])[customers]
    present = np.array([present, present & np.roll(present, -1, axis=1)])
    points = []
    for fault, place in _everywhere(network, case) if faults is None else faults:
        solved = solve_fault(network, fault, place, case.zf_ohm)
        supplied_pu = solved.voltages_pu[customers]
        point = Point(
            fault,
            place,
            network.station.segments[place[0]].line,
            network.distance_km(*place),
            current_a=float(np.abs(solved.fault_currents_a).max()),
            lowest_pu=float(np.abs([supplied_pu, line_voltages(supplied_pu)])[present].min()),
            swell_pu=float(max(np.abs(solved.voltages_pu[feeders]).max(), np.abs(solved.fault_voltages_pu).max())),
            neutral_currents_a=solved.neutral_currents_a,
        )
        points.append(point)
    return points


def _everywhere(network: Network, case: Case) -> list[tuple[str, tuple[int, float]]]:
    segments = feeder_segments(network, case)
    step_km = network.segment_km[segments].sum() / _POINTS
    places: dict[object, tuple[str, tuple[int, float]]] = {}
    for fault, index in product(faults_tried(network, case), segments):
        if not network.segment_phases[index, FAULT_BY_NAME[fault].phases].all():
            continue
        nodes = {0.0: int(network.segment_from[index]), 1.0: int(network.segment_to[index])}
        for fraction in np.linspace(0, 1, math.ceil(network.segment_km[index] / step_km) + 1).tolist():
            places.setdefault((fault, nodes.get(fraction, (index, fraction))), (fault, (index, fraction)))
    return list(places.values())


class _Search:
    """The lowest customer voltage against a resistor's rating, at the low end of its tolerance.

    Few pairs of a customer and a segment are ever the worst. So ratings are tried on the pairs that have been, which
    is quick, and only an answer is tried on all.
    """

    def __init__(self, connection: Connection, case: Case) -> None:
        self._connection, self._case = connection, case
        self._watched: dict[str, set[int]] = {}

    def lowest_pu(self, rated_ohm: float) -> float:
        worst = min(dips(self._network(rated_ohm), self._case), key=lambda dip: dip.lowest_pu)
        self._watched.setdefault(worst.customer, set()).add(worst.segment)
        return worst.lowest_pu

    def lowest_watched_pu(self, rated_ohm: float) -> float:
        network = self._network(rated_ohm)
        return min(_dip(network, self._case, bus, sorted(each)).lowest_pu for bus, each in self._watched.items())

    def smallest_ohm(self) -> float | None:
        """The least rating, in steps of 0.1 ohm, that keeps the limit: 0 if solid grounding does, None if none does."""
        tenths: int | None = 0
        while tenths is not None and self.lowest_pu(tenths / 10) < self._case.limit_pu:
            tenths = self._next_passing(tenths)
        return None if tenths is None else tenths / 10

    def _next_passing(self, failing: int) -> int | None:
        def passes(tenths: int) -> bool:
            return self.lowest_watched_pu(tenths / 10) >= self._case.limit_pu

        passing = failing + 10
        while not passes(passing):
            if passing >= 10 * LARGEST_RESISTOR_OHM:
                return None
            failing, passing = passing, 2 * passing
        while passing - failing > 1:
            middle = (failing + passing) // 2
            failing, passing = (failing, middle) if passes(middle) else (middle, passing)
        return passing

    def _network(self, rated_ohm: float) -> Network:
        return Network(self._connection.with_resistor(rated_ohm * (1 - self._case.tolerance)).station)
