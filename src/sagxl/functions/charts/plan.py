"""The Locate sheet's plan of the station: its one-line diagram, fitted to a chart whose axes run from 0 to 1."""

import math
from collections.abc import Callable
from dataclasses import replace

from sagxl.functions.charts import traces as plots
from sagxl.functions.charts.geometry import Point
from sagxl.functions.charts.traces import Trace
from sagxl.locate.event import Event, Location
from sagxl.locate.locator import Locator

MOST_TICKS = 6
# The margin on the right is for the lines' names, and that below for the scale.
_LEFT, _RIGHT, _BOTTOM, _SCALE_Y, _TICK = 0.04, 0.84, 0.1, 0.08, 0.012


def plan_traces(locator: Locator, event: Event | None, found: Location | None) -> tuple[str, dict[str, list[Trace]]]:
    """Its title, and its series: the network, the places on it, and the scale."""
    unit = locator.station.distance_unit
    reach = plots.in_own_unit(locator, plots.reach_km(locator)) or 1.0
    step = _round_step(reach / (MOST_TICKS - 0.5))

    def fitted(point: Point) -> Point:
        return _LEFT + (_RIGHT - _LEFT) * point[0] / reach, _BOTTOM + (1 - _BOTTOM) * point[1]

    ticks = {f"{count * step:g}": fitted((count * step, 0))[0] for count in range(int(reach / step) + 1)}
    parts = {"network": plots.diagram_traces(locator), "places": _places(locator, event, found)}
    drawn = {name: _moved(traces, fitted) for name, traces in parts.items()}
    return f"The station, by distance from the meter ({unit})", drawn | {"scale": _scale(ticks, _RIGHT)}


def _places(locator: Locator, event: Event | None, found: Location | None) -> list[Trace]:
    """The stretch that holds 8 faults in 10, the places, and the two buses beside the likeliest."""
    if event is None or found is None:
        return []
    likely = replace(found, best=found.likely, candidates=found.places, patrol_km=found.likely_range_km)
    return plots.place_traces(locator, event, likely) + plots.bus_traces(locator, found.likely)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= least)


def _scale(ticks: dict[str, float], end_x: float) -> list[Trace]:
    ruler = [(x, _SCALE_Y - drop) for x in ticks.values() for drop in (0, _TICK, 0)]
    return [Trace([*ruler, (end_x, _SCALE_Y)]), *(Trace((), name, (x, _SCALE_Y / 2.5)) for name, x in ticks.items())]


def _moved(traces: list[Trace], move: Callable[[Point], Point]) -> list[Trace]:
    return [Trace(list(map(move, each.points)), each.name, each.label and move(each.label)) for each in traces]
