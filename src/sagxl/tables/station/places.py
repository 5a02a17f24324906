"""Landmarks, and where buses and routes lie on the map."""

import math

from sagxl.network.station import Landmark, Waypoint
from sagxl.problems import name_key
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entry


def landmarks(elements: Elements) -> list[Landmark]:
    table, marks = elements.blocks["Landmarks"], []
    repeats = elements.repeat_check(table, "landmark", "delete it")
    for entry in table.rows:
        for given, needed in (("Latitude", "Longitude"), ("Longitude", "Latitude")):
            if entry.has(given) and not entry.has(needed):
                elements.report(table, entry, needed, f"there is a {given}, but no {needed}", "type both, or neither")
        if line := elements.name(entry, "Line", "line"):
            distance_km, name = table.value(entry, "Distance") or 0.0, entry.names.get("Name", "")
            repeats(entry, (line, distance_km, name_key(name)))
            marks.append(Landmark(line, distance_km, name, *(_point(entry) or (None, None)), row=entry.row.number))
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


def _point(entry: Entry) -> tuple[float, float] | None:
    words = entry.words
    return (words["Latitude"], words["Longitude"]) if "Latitude" in words and "Longitude" in words else None
