"""What the Locate sheet's charts draw. Distances are in the station's own unit, km or miles."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain

import numpy as np

from sagxl.arrays import Floats
from sagxl.functions.charts.diagram import Diagram
from sagxl.functions.charts.geometry import Point, Stroke, gap, paths
from sagxl.functions.charts.scale_map import ScaleMap
from sagxl.locate.event import Candidate, Event, Location
from sagxl.locate.locator import Locator
from sagxl.network.station import KM_PER_MI
from sagxl.sag.components import polar
from sagxl.sag.faults import FAULT_BY_NAME
from sagxl.sag.phasors import estimate_phasors

# Lines beyond these are drawn in grey.
COLORED_LINES = 10
PATROL_PIECES = 6
_ZF_STEPS = 12
_POINTS_A_LINE = 25


Drawing = Diagram | ScaleMap


@dataclass(frozen=True)
class Trace:
    """One series of a chart. Its name is written at `label`, if it has one."""

    points: Sequence[Point] = ()
    name: str = ""
    label: Point | None = None


def in_own_unit(locator: Locator, length_km: float) -> float:
    return length_km / KM_PER_MI if locator.station.distance_unit == "mi" else length_km


def event_phasor_traces(event: Event | None) -> list[Trace]:
    """With the magnitudes that were measured. Only the angles are ever estimated."""
    if event is None:
        return phasor_traces([])
    angles_deg = event.angles_deg or np.angle(estimate_phasors(event.magnitudes_pu), deg=True).tolist()
    return phasor_traces(polar(event.magnitudes_pu, angles_deg).tolist())


def phasor_traces(phasors_pu: Sequence[complex]) -> list[Trace]:
    """The circle of 1 pu and three arrows, scaled so that none reaches beyond 1."""
    scale = max([1.0, *map(abs, phasors_pu)])
    circle = [cmath.rect(1 / scale, math.radians(degrees)) for degrees in range(0, 361, 10)]
    traces = [Trace([(z.real, z.imag) for z in circle])]
    for phase, phasor in zip("ABC", phasors_pu, strict=False):
        tip, along = phasor / scale, cmath.rect(1, cmath.phase(phasor))
        barb = min(0.12, abs(tip) / 2) * along
        arrow = [0j, tip, tip - barb * (1 + 0.45j), tip, tip - barb * (1 - 0.45j)]
        # A label is wide, so beside a level arrow it would cover the tip.
        label = tip + 0.2 * along if abs(along.imag) > 0.4 else 0.85 * tip + 0.25j
        name = f"{phase} {abs(phasor):.2f}∠{round(math.degrees(cmath.phase(phasor)))}°"
        traces.append(Trace([(z.real, z.imag) for z in arrow], name, (label.real, label.imag)))
    return traces


def diagram_traces(locator: Locator) -> list[Trace]:
    return _along_x(locator, drawn_network(locator, diagram_of(locator)))


def place_traces(locator: Locator, event: Event, location: Location) -> list[Trace]:
    return _along_x(locator, drawn_places(locator, diagram_of(locator), event, location))


def drawn_network(locator: Locator, diagram: Drawing) -> list[Trace]:
    """What has no colour of its own, each line, and then the loads, the transformers and the sources."""
    station = locator.network.station
    drawn = {line: paths(strokes) for line, strokes in list(diagram.lines.items())[:COLORED_LINES]}
    rest = paths(diagram.links)
    if len(diagram.lines) > COLORED_LINES or any(len(pieces) > 1 for pieces in (rest, *drawn.values())):
        rest = paths([*diagram.links, *(stroke for strokes in diagram.lines.values() for stroke in strokes)])
    margin_km = 0.015 * reach_km(locator)
    traces = [Trace(max(rest, key=len, default=[]))]
    for line, pieces in drawn.items():
        path = max(pieces, key=len, default=[])
        traces.append(Trace(path, line, (max(path)[0] + margin_km, max(path)[1])) if path else Trace())
    traces += [Trace()] * (1 + COLORED_LINES - len(traces))
    for buses in (
        [load.bus for load in station.loads if load.in_service],
        [unit.hv_bus for unit in station.transformers if unit.in_service],
        [
            each.bus
            for kind in (station.sources, station.generators, station.inverters)
            for each in kind
            if each.in_service
        ],
    ):
        traces.append(Trace(list(dict.fromkeys(filter(None, map(diagram.at_bus, buses))))))
    return traces


def drawn_places(
    locator: Locator, diagram: Drawing, event: Event, location: Location, *, by_place: bool = False
) -> list[Trace]:
    """The stretch to patrol in its pieces, every place that fits, and the likeliest.

    `by_place` leaves out the pieces on branches that hold none of the places.
    """
    lines = dict.fromkeys(candidate.line for candidate in location.candidates) or (
        [locator.network.line_name(event.line)] if event.line else diagram.lines
    )
    stretches = [paths(diagram.stretch(line, *location.patrol_km)) for line in lines] if location.patrol_km else []
    places = [at for each in location.candidates if (at := diagram.on_segment(each.segment, each.fraction))]
    pieces = list(chain(*stretches))
    if len(pieces) > PATROL_PIECES and not (location.best or event.line):
        # To mark only some of the lines would suggest that the others are clear.
        pieces = []
    elif places and pieces and (by_place or len(pieces) > PATROL_PIECES):
        nearest = (min(range(len(pieces)), key=lambda index: gap(at, pieces[index])) for at in places[:PATROL_PIECES])
        pieces = [pieces[index] for index in dict.fromkeys(nearest)]
    pieces = pieces[:PATROL_PIECES]
    best = _likeliest(locator, location, places, 0)
    return [*map(Trace, pieces), *[Trace()] * (PATROL_PIECES - len(pieces)), Trace(places), best]


def voltage_traces(locator: Locator, event: Event, location: Location) -> list[Trace]:
    """The faulted phases' voltage against the distance of the fault: lines that have no colour, then each line."""
    if location.fault is None:
        return []
    network, site = locator.network, diagram_of(locator).site
    segments, profile_pu = locator.profile(location.fault, _zf_used_ohm(event, location))
    profile_pu = profile_pu * location.prefault_pu / locator.prefault_pu
    farthest_km = reach_km(locator)
    by_line: dict[str, list[Stroke]] = {line: [] for line in network.lines}
    for segment, voltages_pu in zip(segments, profile_pu.tolist(), strict=True):
        wanted = _POINTS_A_LINE * network.segment_km[segment] / farthest_km
        tenths = range(0, 11, 1 if wanted > 5 else 2 if wanted > 2 else 5 if wanted > 1 else 10)
        points = [(network.distance_km(segment, tenth / 10), voltages_pu[tenth]) for tenth in tenths]
        start = site[network.segment_from[segment]], round(points[0][0], 6)
        end = site[network.segment_to[segment]], round(points[-1][0], 6)
        stroke = Stroke(start, end, points) if start[1] <= end[1] else Stroke(end, start, points[::-1])
        by_line[locator.station.segments[segment].line].append(stroke)
    drawn = [paths(sorted(strokes, key=lambda each: each.points[0][0])) for strokes in by_line.values()]
    in_grey = [
        stroke
        for index, (strokes, pieces) in enumerate(zip(by_line.values(), drawn, strict=True))
        if index >= COLORED_LINES or len(pieces) > 1
        for stroke in strokes
    ]
    if len(rest := paths(in_grey)) > 1:
        rest = paths([stroke for strokes in by_line.values() for stroke in strokes])
    return _along_x(locator, [Trace(max(pieces, key=len, default=[])) for pieces in (rest, *drawn[:COLORED_LINES])])


def level_traces(locator: Locator, event: Event, location: Location) -> list[Trace]:
    """Across the voltage curves: the stretch to patrol, the measured level, the places that fit, and the likeliest."""
    if location.fault is None:
        return []
    faulted_pu = np.array(event.magnitudes_pu)[list(FAULT_BY_NAME[location.fault].phases)]
    level_pu = float(np.sqrt(np.mean(faulted_pu**2)))
    farthest_km = reach_km(locator)
    places = [(candidate.distance_km, level_pu) for candidate in location.candidates]
    patrol = Trace([(each_km, level_pu) for each_km in location.patrol_km or ()])
    # The level's name goes to the end that is away from the fault's.
    label_km = farthest_km * (0.85 if places and places[0][0] < 0.3 * farthest_km else 0.1)
    level = Trace([(0, level_pu), (farthest_km, level_pu)], f"measured {level_pu:.2f}", (label_km, min(level_pu, 0.9)))
    return _along_x(locator, [patrol, level, Trace(places), _likeliest(locator, location, places, 0.03)])


def zf_traces(locator: Locator, event: Event, location: Location) -> list[Trace]:
    """The distance that the magnitudes give on one line at each resistance, and the point that is the answer."""
    if location.fault is None:
        return []
    used_ohm = _zf_used_ohm(event, location)
    bare = Event(*event.magnitudes_pu, None, location.line or event.line, location.fault, event.prefault_pu)
    bare = replace(bare, connection=event.connection, prefault=event.prefault, time=event.time)
    most_ohm = max(locator.station.likely_zf_limit_ohm * (1 if location.best else 3), 1.25 * used_ohm.real)
    found = _best_places(locator, bare, np.linspace(0, most_ohm, _ZF_STEPS + 1), used_ohm.imag)
    if 0 < len(found) < _ZF_STEPS / 2:
        step_ohm = most_ohm / _ZF_STEPS
        closer_ohm = np.linspace(max(found[0][0] - step_ohm, 0), found[-1][0] + step_ohm, _ZF_STEPS + 1)
        found = _best_places(locator, bare, closer_ohm, used_ohm.imag)
    line = found[0][1].line if found else ""
    curve = [(ohm, in_own_unit(locator, best.distance_km)) for ohm, best in found if best.line == line]
    label = (curve[len(curve) // 2][0], 0.9 * curve[len(curve) // 2][1]) if curve else None
    answer = [(used_ohm.real, in_own_unit(locator, location.best.distance_km))] if location.best else []
    return [Trace(curve, line, label), Trace(answer)]


def _best_places(locator: Locator, event: Event, trials_ohm: Floats, x_ohm: float) -> list[tuple[float, Candidate]]:
    results = locator.locate_many(replace(event, zf_ohm=complex(trial, x_ohm)) for trial in trials_ohm)
    pairs = zip(trials_ohm.tolist(), results, strict=True)
    return [(ohm, each.best) for ohm, each in pairs if isinstance(each, Location) and each.best]


@lru_cache(maxsize=2)
def diagram_of(locator: Locator) -> Diagram:
    return Diagram(locator.network)


def reach_km(locator: Locator) -> float:
    network = locator.network
    fed = np.array([head is not None for head in network.routes.head_line], dtype=bool)
    doubled_km = np.reshape(network.routes.ends_km, (-1, 2)).sum(axis=1) + network.segment_km
    return float(np.max(doubled_km[fed], initial=0)) / 2


def _zf_used_ohm(event: Event, location: Location) -> complex:
    return complex(location.zf_ohm or event.zf_ohm or 0)


def _likeliest(locator: Locator, location: Location, places: list[Point], rise: float) -> Trace:
    """The first place, with its distance written just above it, and its line if that has no colour to be known by."""
    if location.best is None:
        return Trace()
    name = f"{in_own_unit(locator, location.best.distance_km):.2f} {locator.station.distance_unit}"
    if location.best.line not in locator.network.lines[:COLORED_LINES]:
        name = f"{location.best.line}, {name}"
    return Trace(places[:1], name, (places[0][0], min(places[0][1] + rise, 1.0) if rise else places[0][1]))


def _along_x(locator: Locator, traces: list[Trace]) -> list[Trace]:
    """With X turned from km into the station's unit."""
    scale = in_own_unit(locator, 1.0)
    return [
        Trace(
            [(x * scale, y) for x, y in each.points], each.name, each.label and (each.label[0] * scale, each.label[1])
        )
        for each in traces
    ]
