"""A map of located events, as KML or GeoJSON."""

import html
import json
import re
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sagxl.locate.event import Location
from sagxl.locate.locator import Locator
from sagxl.network.geography import Geography, Point
from sagxl.network.station import Station
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem
from sagxl.tables.maps.features import Feature, Kind, Mapper

# Red, green and blue; and a line's width or a mark's size.
_LOOKS: dict[Kind, tuple[str, float]] = {
    "line": ("1f4e79", 2),
    "meter": ("1f4e79", 1.0),
    "landmark": ("808080", 0.6),
    "patrol stretch": ("f2a900", 5),
    "likely stretch": ("c00000", 7),
    "likely place": ("c00000", 1.3),
    "place": ("ed7d31", 1.0),
    "candidate": ("f2a900", 0.8),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A centimetre.
_DECIMALS = 7


def check_map(path: Path, station: Station, *, force: bool, inputs: tuple[Path, ...] = ()) -> None:
    """Refuse, before any long work, a map that cannot be written."""
    if path.suffix.lower() not in (".kml", ".geojson", ".json"):
        raise InputError(Problem(str(path), "a map is KML or GeoJSON", "end its name in .kml or .geojson"))
    check_target(path, force=force, inputs=inputs, suffix=path.suffix.lower())
    if not Geography(station):
        remedy = "type them in its Buses block, or read the lines' routes with sagxl import"
        raise InputError(Problem("--map", "the station has no coordinates", remedy))


def write_map(path: Path, locator: Locator, events: Iterable[tuple[str, datetime | None, Location]]) -> list[Problem]:
    """Each event comes with its name and time. Returns a warning for each whose first place is not on the map."""
    mappers = cache(Mapper)
    groups, warnings = [("Lines", list(mappers(locator.network).station()))], []
    for name, time, location in events:
        # An event's stretches lie on the network of its day.
        features = list(mappers(locator.network_at(time)).event(name, location))
        groups.append((name, features))
        if location.likely and not any(each.kind == "likely place" for each in features):
            what = f"its likely place is not on the map, since that part of {location.likely.line} has no coordinates"
            buses = f"'{location.likely.from_bus}' and '{location.likely.to_bus}'"
            warnings.append(Problem(name, what, f"type those of {buses} in the Buses block"))
    if path.suffix.lower() == ".kml":
        write_whole(path, _kml(locator.station.name or "sagxl", groups))
    else:
        write_whole(path, _geojson([feature for _, features in groups for feature in features]))
    return warnings


def _facts(feature: Feature) -> dict[str, str | float]:
    return {"kind": feature.kind} | ({"event": feature.event} if feature.event else {}) | feature.facts


def _position(point: Point) -> list[float]:
    """Both formats put the longitude first."""
    return [round(point[1], _DECIMALS), round(point[0], _DECIMALS)]


def _geojson(features: list[Feature]) -> bytes:
    items = []
    for feature in features:
        colour, size = _LOOKS[feature.kind]
        properties = {"name": feature.name} | _facts(feature)
        properties |= {"description": feature.description} if feature.description else {}
        geometry: dict[str, object]
        if feature.point:
            geometry = {"type": "Point", "coordinates": _position(feature.point)}
            properties |= {"marker-color": f"#{colour}"}
        else:
            paths = [[_position(point) for point in path] for path in feature.paths]
            geometry = {"type": "MultiLineString", "coordinates": paths}
            geometry = geometry if len(paths) > 1 else {"type": "LineString", "coordinates": paths[0]}
            properties |= {"stroke": f"#{colour}", "stroke-width": size}
        items.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, allow_nan=False))
    return ('{"type": "FeatureCollection", "features": [\n' + ",\n".join(items) + "\n]}\n").encode()


def _kml(title: str, groups: list[tuple[str, list[Feature]]]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, name=title)
    for kind, (colour, size) in _LOOKS.items():
        style = SubElement(document, "Style", id=kind.replace(" ", "-"))
        opaque_bgr = f"ff{colour[4:]}{colour[2:4]}{colour[:2]}"
        if kind.endswith(("line", "stretch")):
            _add(SubElement(style, "LineStyle"), color=opaque_bgr, width=f"{size:g}")
        else:
            _add(SubElement(style, "IconStyle"), color=opaque_bgr, scale=f"{size:g}")
    for name, features in groups:
        if features:
            folder = SubElement(document, "Folder")
            _add(folder, name=name)
            for feature in features:
                _placemark(SubElement(folder, "Placemark"), feature)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _placemark(mark: Element, feature: Feature) -> None:
    _add(mark, name=feature.name)
    if feature.description:
        # A viewer takes a description for HTML.
        _add(mark, description=html.escape(feature.description, quote=False))
    _add(mark, styleUrl="#" + feature.kind.replace(" ", "-"))
    data = SubElement(mark, "ExtendedData")
    for key, value in _facts(feature).items():
        _add(SubElement(data, "Data", name=key), value=str(value))
    if feature.point:
        _add(SubElement(mark, "Point"), coordinates=_coordinates([feature.point]))
    holder = SubElement(mark, "MultiGeometry") if len(feature.paths) > 1 else mark
    for path in feature.paths:
        _add(SubElement(holder, "LineString"), tessellate="1", coordinates=_coordinates(path))


def _coordinates(points: list[Point]) -> str:
    return " ".join(f"{east:.{_DECIMALS}f},{north:.{_DECIMALS}f}" for north, east in points)


def _add(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", text)
