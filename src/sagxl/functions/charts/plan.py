"""The Locate sheet's plan of the station, in a chart whose axes run from 0 to 1.

It is drawn to scale where the lines have coordinates, and as a one-line diagram where they do not.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from sagxl.functions.charts import traces as plots
from sagxl.functions.charts.geometry import Point
from sagxl.functions.charts.scale_map import ScaleMap
from sagxl.functions.charts.traces import Drawing, Trace
from sagxl.locate.event import Candidate, Event, Location
from sagxl.locate.locator import Locator

MOST_TICKS = 6
# The chart's width over its height.
ASPECT = 1.3
# The margin on the right is for the lines' names, and that below for the scale.
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.05, 0.84, 0.12, 0.95
_SCALE_Y, _TICK, _UNDER = 0.075, 0.012, 0.035
_LEAST_KNOWN_SHARE = 0.8

Move = Callable[[Point], Point]


def plan_traces(locator: Locator, event: Event | None, found: Location | None) -> tuple[str, dict[str, list[Trace]]]:
    """Its title, and its series: the network, the places on it, and the scale."""
    unit, likely = locator.station.distance_unit, found.likely if found else None
    drawing: Drawing = _map(locator)
    if _map(locator).known_share >= _LEAST_KNOWN_SHARE and (
        not likely or drawing.on_segment(likely.segment, likely.fraction)
    ):
        title, fitted = f"The station to scale ({unit}), with north up", _to_scale(drawing)
    else:
        drawing, reach_km = plots.diagram_of(locator), plots.reach_km(locator) or 1.0
        title = f"The station, by distance from the meter ({unit})"

        def fitted(point: Point) -> Point:
            return _LEFT + (_RIGHT - _LEFT) * point[0] / reach_km, _BOTTOM + (1 - _BOTTOM) * point[1]

    places = []
    if event and found:
        shown = replace(found, best=likely, candidates=found.places, patrol_km=found.likely_range_km)
        places = _moved(plots.drawn_places(locator, drawing, event, shown, by_place=True), fitted)
        places += _buses(locator, drawing, likely, fitted) if likely else []
    per_unit = (fitted((1, 0))[0] - fitted((0, 0))[0]) / plots.in_own_unit(locator, 1.0)
    network = _moved(plots.drawn_network(locator, drawing), fitted)
    return title, {"network": network, "places": places, "scale": _scale(per_unit)}


@lru_cache(maxsize=2)
def _map(locator: Locator) -> ScaleMap:
    return ScaleMap(locator.network)


def _to_scale(drawing: Drawing) -> Move:
    """A km is as long across the chart as it is up."""
    xs, ys = zip(
        *(point for strokes in drawing.lines.values() for each in strokes for point in each.points), strict=True
    )
    width_km, height_km = max(xs) - min(xs), max(ys) - min(ys)
    across = 1 / max(width_km / (_RIGHT - _LEFT), ASPECT * height_km / (_TOP - _BOTTOM), 1e-3)
    middle_x, middle_y = min(xs) + width_km / 2, min(ys) + height_km / 2
    return lambda point: (
        (_LEFT + _RIGHT) / 2 + across * (point[0] - middle_x),
        (_BOTTOM + _TOP) / 2 + across * ASPECT * (point[1] - middle_y),
    )


def _buses(locator: Locator, drawing: Drawing, place: Candidate, fitted: Move) -> list[Trace]:
    """The two buses that a place lies between, the one on the left first."""
    segment = locator.station.segments[place.segment]
    ends = ((drawing.on_segment(place.segment, at), bus) for at, bus in enumerate((segment.from_bus, segment.to_bus)))
    return [
        Trace([(x, y)], bus, (x, y - _UNDER)) for (x, y), bus in sorted((fitted(at), bus) for at, bus in ends if at)
    ]


def _scale(per_unit: float) -> list[Trace]:
    """A ruler and the numbers on it. `per_unit` is the length on the chart of a km or a mile."""
    length = (_RIGHT - _LEFT) / per_unit
    least = length / (MOST_TICKS - 0.5)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= least)
    ticks = {f"{count * step:g}": _LEFT + count * step * per_unit for count in range(int(length / step) + 1)}
    ruler = [(x, _SCALE_Y - drop) for x in ticks.values() for drop in (0, _TICK, 0)]
    return [Trace([*ruler, (_RIGHT, _SCALE_Y)]), *(Trace((), name, (x, _SCALE_Y / 2.5)) for name, x in ticks.items())]


def _moved(traces: list[Trace], move: Move) -> list[Trace]:
    return [Trace(list(map(move, each.points)), each.name, each.label and move(each.label)) for each in traces]
