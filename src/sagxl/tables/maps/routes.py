"""Drawn paths, as the routes of a station's lines."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sagxl.network.geography import Geography, Point
from sagxl.network.geography.geodesy import Track, in_space_km
from sagxl.network.station import Station, Waypoint
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.tables.maps.reader import Drawing
from sagxl.tables.station.tidy import StationSheet
from sagxl.tables.station.writer import station_sheet

# A point that is this near the straight line between its neighbours is left out.
_STRAIGHT_KM = 0.001
_MOST_POINTS = 50_000
_LENGTH_TOLERANCE = 0.1


@dataclass(frozen=True)
class Routed:
    """`notes` has a sentence for each line that got a route, and `warnings` what should be looked at."""

    sheet: StationSheet
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]


def with_routes(sheet: StationSheet, drawings: list[Drawing], where: str, line: str | None = None) -> Routed:
    """A path belongs to the line whose name it bears, and replaces that line's route.

    With `line`, only that line is read. If no path bears its name, it gets all that bear no other line's.
    """
    station = sheet.station
    lines = {name_key(each): each for each in station.lines}
    paths: dict[str | None, list[Drawing]] = defaultdict(list)
    for drawing in drawings:
        paths[next((lines[key] for key in map(name_key, drawing.labels) if key in lines), None)].append(drawing)
    unnamed = paths.pop(None, [])
    if line is not None and name_key(line) not in lines:
        raise InputError(Problem("--line", f"the station has no line '{line}'", suggest(line, station.lines)))
    if line is not None or len(lines) == 1:
        line = lines[name_key(line)] if line is not None else station.lines[0]
        paths, unnamed = {line: paths.get(line) or unnamed}, []
    names = ", ".join(list(dict.fromkeys(f"'{each.labels[0][:40]}'" for each in unnamed if each.labels))[:5])
    if not any(paths.values()):
        what = f"no path is named after {f'line {line}' if line else 'a line of the station'}"
        remedy = f"name each path after its line, such as {line or station.lines[0]}, or give the line with --line"
        raise InputError(Problem(where, what + (f" (it has {names})" if names else ""), remedy))
    warnings = []
    if unnamed:
        what = f"{len(unnamed):,} of its paths are named after no line, and were left out" + f" ({names})" * bool(names)
        warnings.append(Problem(where, what, "rename any that you need"))

    branches = {name: [_thinned(each.points) for each in found] for name, found in paths.items() if name}
    routes = [point for point in station.routes if lines.get(name_key(point.name)) not in branches]
    for name, runs in branches.items():
        points = [point for run in runs for point in [(math.nan, math.nan), *run]][1:]
        routes += [Waypoint(name, round(north, 7), round(east, 7)) for north, east in points]
    if len(routes) > _MOST_POINTS:
        what = f"the routes have {len(routes):,} points, which is past the limit of {_MOST_POINTS:,}"
        raise InputError(Problem(where, what, "export only this station's lines, without their services"))
    # The other blocks stay as they were typed.
    block = station_sheet(replace(station, routes=tuple(routes))).blocks["Routes"]
    sheet = replace(sheet, station=replace(station, routes=tuple(routes)), blocks=sheet.blocks | {"Routes": block})
    station = sheet.station
    geography, notes = Geography(station), []
    for name, runs in branches.items():
        note, warning = _judged(station, geography, name, sum(Track(run).length_km for run in runs))
        notes.append(note)
        warnings += [Problem(where, *warning)] if warning else []
    return Routed(sheet, tuple(notes), tuple(warnings))


def _judged(station: Station, geography: Geography, line: str, route_km: float) -> tuple[str, tuple[str, str] | None]:
    segments = [(index, each) for index, each in enumerate(station.segments) if each.line == line]
    line_km = sum(each.length_km for _, each in segments)
    unplaced = [each for index, each in segments if each.length_km and geography.point(index, 0.5) is None]
    note = f"The route of {line} is {route_km:,.2f} km long, and its segments come to {line_km:,.2f} km."
    ends = {bus for _, each in segments for bus in (each.from_bus, each.to_bus)} | {station.meter_bus}
    marked = any(name_key(mark.line) == name_key(line) and mark.latitude_deg is not None for mark in station.landmarks)
    if not marked and not any(bus.name in ends for bus in station.buses):
        note += " Its first point is taken as the end that is nearest the meter."
    if unplaced:
        km = sum(each.length_km for each in unplaced)
        what = f"{km:,.2f} km of {line} cannot be matched to its route, and has no coordinates"
        return note, (what, f"give the far end of each branch in the Buses block, such as '{unplaced[-1].to_bus}'")
    if abs(route_km - line_km) > _LENGTH_TOLERANCE * line_km:
        return note, (f"the route of {line} and its segments differ in length", "check that it is the right path")
    return note, None


def _thinned(points: list[Point]) -> list[Point]:
    """Douglas and Peucker's method. A GPS track has many more points than bends."""
    space_km = np.array([in_space_km(point) for point in points])
    kept = np.zeros(len(points), bool)
    kept[[0, -1]] = True
    stack = [(0, len(points) - 1)]
    while stack:
        first, last = stack.pop()
        if last - first > 1:
            offsets, span = space_km[first + 1 : last] - space_km[first], space_km[last] - space_km[first]
            shares = np.clip(offsets @ span / max(span @ span, 1e-18), 0, 1)
            misses_km = np.linalg.norm(offsets - shares[:, None] * span, axis=1)
            if misses_km.max() > _STRAIGHT_KM:
                kept[worst := first + 1 + int(misses_km.argmax())] = True
                stack += [(first, worst), (worst, last)]
    return [point for point, keep in zip(points, kept, strict=True) if keep]
