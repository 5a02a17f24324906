"""Landmarks, and where buses and routes lie on the map."""

import math
from dataclasses import replace

from sagxl.network.geography.geodesy import Point, distance_km
from sagxl.network.station import KM_PER_MI, Landmark, Station, Waypoint
from sagxl.network.topology import place
from sagxl.problems import Problem, name_key, suggest
from sagxl.tables.station.elements import MOST_SUGGESTIONS, Elements
from sagxl.tables.station.entries import Entry

# A length may fall this far short of the straight line, for a position that was read off a small map.
_SHORTEST_SHARE, _SLACK_KM = 0.7, 0.1
_NEAR_KM = 20.0
_CENTRE_SAMPLE = 30
_MOST_OF_A_KIND = 5


def landmarks(elements: Elements) -> list[Landmark]:
    table, marks = elements.blocks["Landmarks"], []
    repeats = elements.repeat_check(table, "landmark", "delete it")
    for entry in table.rows:
        for given, needed in (("Latitude", "Longitude"), ("Longitude", "Latitude")):
            if entry.has(given) and not entry.has(needed):
                elements.report(table, entry, needed, f"there is a {given}, but no {needed}", "type both, or neither")
        if line := elements.name(entry, "Line", "line"):
            along_km, name = table.value(entry, "Distance") or 0.0, entry.names.get("Name", "")
            repeats(entry, (line, along_km, name_key(name)))
            marks.append(Landmark(line, along_km, name, *(_point(entry) or (None, None)), row=entry.row.number))
    return marks


def buses(elements: Elements) -> list[Waypoint]:
    entries = elements.unique(elements.blocks["Buses"], "Bus", "bus")
    return [
        Waypoint(elements.name(entry, "Bus"), *point, row=entry.row.number)
        for entry in entries
        if (point := _point(entry))
    ]


def routes(elements: Elements) -> list[Waypoint]:
    """The points in the order typed, with a point of NaN wherever a line goes on in another branch."""
    points = []
    branches: dict[str, str] = {}
    for entry in elements.blocks["Routes"].rows:
        line, branch = elements.name(entry, "Line", "line"), elements.name(entry, "Branch", "branch")
        if line and (point := _point(entry)):
            if branches.setdefault(line, branch) != branch:
                branches[line] = branch
                points.append(Waypoint(line, math.nan, math.nan, row=entry.row.number))
            points.append(Waypoint(line, *point, row=entry.row.number))
    return points


def _point(entry: Entry) -> Point | None:
    words = entry.words
    return (words["Latitude"], words["Longitude"]) if "Latitude" in words and "Longitude" in words else None


def check_places(station: Station, elements: Elements) -> None:
    """Coordinates against each other and against the lengths, since a wrong one sends a crew to the wrong place."""
    if not elements.whole or elements.unreadable:
        return
    _check_names(station, elements)
    located = [
        (table, entry, point)
        for table in (elements.blocks[title] for title in ("Buses", "Routes", "Landmarks"))
        for entry in table.rows
        if (point := _point(entry))
    ]
    if not located:
        return
    centre = _centre([point for _, _, point in located])
    reach_km = sum(segment.length_km for segment in station.segments) + _NEAR_KM
    strays = [(table, entry, point) for table, entry, point in located if distance_km(point, centre) > reach_km]
    unexplained = []
    for table, entry, point in strays:
        if slip := _slip(point, centre, reach_km):
            elements.report(table, entry, "", f"this point is {_far(point, centre)}, and {slip[0]}", slip[1])
        elif table.block.title != "Buses":
            what = f"this point is {_far(point, centre)}, which is more than all the lines' length"
            unexplained.append(Problem(table.where(entry), what, "check its Latitude and Longitude"))
    if not elements.problems:
        elements.warnings += _first_few(unexplained) + _first_few(_too_short(station))


def _check_names(station: Station, elements: Elements) -> None:
    known = {bus for each in station.segments for bus in (each.from_bus, each.to_bus)}
    known |= {bus for each in station.regulators for bus in (each.from_bus, each.to_bus)}
    known |= {bus for unit in station.transformers for bus in (unit.hv_bus, unit.lv_bus)}
    # A list from a map may well hold more buses than the station does.
    if unknown := [bus for bus in station.buses if bus.name not in known]:
        more = f", nor at {len(unknown) - 1:,} more of these buses" * (len(unknown) > 1)
        what = f"no segment ends at '{unknown[0].name}'{more}"
        elements.warnings.append(Problem(place("Buses", unknown[0].row), what, suggest(unknown[0].name, known)))
    lines = set(station.lines)
    firsts = {point.name: point for point in reversed(station.routes) if point.name not in lines}
    if all(lines):
        for name, point in list(firsts.items())[-MOST_SUGGESTIONS:]:
            elements.problems.append(
                Problem(place("Routes", point.row), f"unknown line '{name}'", suggest(name, lines))
            )


def _centre(points: list[Point]) -> Point:
    """Of some of the points, the one nearest to the others, which a few wrong ones cannot move."""
    sample = points[:: len(points) // _CENTRE_SAMPLE + 1]
    return min(sample, key=lambda point: sum(distance_km(point, other) for other in sample))


def _far(point: Point, centre: Point) -> str:
    return f"{distance_km(point, centre):,.0f} km from the others"


def _slip(point: Point, centre: Point, reach_km: float) -> tuple[str, str] | None:
    """The usual mistake that would explain a stray point, and its remedy."""
    north, east = point
    if point == (0, 0):
        return "0, 0 is what a map writes where it has no position", "type the position, or clear it"
    if abs(east) <= 90 and distance_km((east, north), centre) <= reach_km:
        return "would be among them with its coordinates swapped", "swap Latitude and Longitude"
    if any(distance_km(other, centre) <= reach_km for other in ((-north, east), (north, -east), (-north, -east))):
        return "would be among them with another sign", "south and west take a minus sign, or the letter S or W"
    return None


def _too_short(station: Station) -> list[Problem]:
    """What is much shorter than the straight line between its ends."""
    points = {bus.name: (bus.latitude_deg, bus.longitude_deg) for bus in station.buses}
    # A tie that is open is often typed with no length, however far it reaches.
    spans = [
        (place("Segments", each.row), each.length_km, points[each.from_bus], points[each.to_bus], "its two ends")
        for each in station.segments
        if each.from_bus in points and each.to_bus in points and (each.length_km or each.in_service)
    ]
    spans += [
        (place("Landmarks", mark.row), mark.distance_km, meter, (north, east), "it and the meter")
        for mark in station.landmarks
        if (meter := points.get(station.meter_bus))
        and (north := mark.latitude_deg) is not None
        and (east := mark.longitude_deg) is not None
    ]

    def is_short(length_km: float, first: Point, second: Point) -> bool:
        return length_km < _SHORTEST_SHARE * distance_km(first, second) - _SLACK_KM

    short = [span for span in spans if is_short(*span[1:4])]
    remedy = "check the length and its unit, and the coordinates"
    if len(short) > 1 and not any(
        max(abs(first[1]), abs(second[1])) > 90 or is_short(km, first[::-1], second[::-1])
        for _, km, first, second, _ in spans
    ):
        remedy = "every length would fit with Latitude and Longitude swapped, so check those columns first"
    unit, km = station.distance_unit, KM_PER_MI if station.distance_unit == "mi" else 1.0
    return [
        Problem(
            where,
            f"{length_km / km:.3g} {unit} is much less than the {distance_km(first, second) / km:,.4g} {unit} "
            f"that the coordinates put between {ends}",
            remedy,
        )
        for where, length_km, first, second, ends in short
    ]


def _first_few(problems: list[Problem]) -> list[Problem]:
    if len(problems) <= _MOST_OF_A_KIND:
        return problems
    last = problems[_MOST_OF_A_KIND - 1]
    more = replace(last, what=f"{last.what}, and {len(problems) - _MOST_OF_A_KIND:,} more rows are like this")
    return [*problems[: _MOST_OF_A_KIND - 1], more]
