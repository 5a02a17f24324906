"""The paths that a KML, KMZ or GeoJSON file draws."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from sagxl.network.geography import Point
from sagxl.problems import InputError, Problem
from sagxl.text import decode, read_bytes

_MOST_BYTES = 50_000_000
_DEEPEST = 50
_EXPORT = "export the routes again as KML, or as GeoJSON in WGS 84 (EPSG:4326)"


@dataclass(frozen=True)
class Drawing:
    """One path. `labels` are all the words that the file attaches to it: its name, its data, then its folders."""

    labels: tuple[str, ...]
    points: list[Point]


def read_drawings(path: Path) -> list[Drawing]:
    where = path.name
    data = read_bytes(path, _MOST_BYTES)
    if data.startswith(b"PK"):
        data = _unpacked(data, where)
    text = _text(data, where).lstrip()
    if not text.startswith(("<", "{")):
        raise InputError(Problem(where, "this is neither KML nor GeoJSON", _EXPORT))
    found = _from_kml(_xml(text, where), (), 0) if text.startswith("<") else _from_geojson(_json(text, where), (), 0)
    try:
        drawings = [Drawing(labels, _points(positions, where, labels)) for labels, positions in found]
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, OverflowError):
        raise InputError(Problem(where, "a path's coordinates are not pairs of numbers", _EXPORT)) from None
    if not (drawings := [each for each in drawings if len(each.points) > 1]):
        remedy = "draw each line as a path. Points go in the station's Buses or Landmarks block"
        raise InputError(Problem(where, "the file has no path (LineString)", remedy))
    return drawings


def _text(data: bytes, where: str) -> str:
    """In the code page that an XML file declares. An editor may have saved it in Unicode since."""
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeError):
                return data.decode(encoding)
    return decode(data, where)


def _points(positions: Any, where: str, labels: tuple[str, ...]) -> list[Point]:
    points: list[Point] = []
    for position in positions:
        if not isinstance(position, list):
            raise TypeError
        east, north = float(position[0]), float(position[1])
        if not (abs(north) <= 90 and abs(east) <= 180):
            named = f"'{labels[0][:60]}'" if labels else "a path"
            swapped = abs(east) <= 90 and abs(north) <= 180
            what = f"{named} has the point {east:.10g}, {north:.10g}, which is not a longitude and then a latitude"
            raise InputError(
                Problem(where, what, "swap the two, so that the longitude is first" if swapped else _EXPORT)
            )
        if not points or points[-1] != (north, east):
            points.append((north, east))
    return points


def _unpacked(data: bytes, where: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            name = next(each for each in archive.namelist() if each.lower().endswith(".kml"))
            with archive.open(name) as member:
                data = member.read(_MOST_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, StopIteration, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(Problem(where, "this archive is damaged, or holds no KML", _EXPORT)) from None
    if len(data) > _MOST_BYTES:
        what = f"its KML is past the limit of {_MOST_BYTES // 1_000_000} MB"
        raise InputError(Problem(where, what, "export only this station's lines"))
    return data


def _xml(text: str, where: str) -> Element:
    from defusedxml.ElementTree import fromstring

    # Some programs use this prefix and never declare it.
    text = re.sub(r'\sxsi:schemaLocation="[^"]*"', "", re.sub(r"^<\?xml[^>]*\?>", "", text))
    try:
        root: Element = fromstring(text)
    except (ParseError, ValueError) as error:
        raise InputError(Problem(where, f"the KML is damaged ({str(error)[:100]})", _EXPORT)) from None
    return root


def _json(text: str, where: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(where, f"the GeoJSON is damaged ({str(error)[:100]})", _EXPORT)) from None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _from_kml(element: Element, outer: tuple[str, ...], depth: int) -> Iterator[tuple[tuple[str, ...], Any]]:
    words = [child.text for child in element if _tag(child) == "name"]
    if _tag(element) == "Placemark":
        words += [each.text for each in element.iter() if _tag(each) in ("value", "SimpleData")]
    labels = (*(word.strip() for word in words if word and word.strip()), *outer)
    if _tag(element) == "LineString":
        text = "".join(child.text or "" for child in element if _tag(child) == "coordinates")
        yield labels, [each.split(",") for each in re.sub(r" ?, ?", ",", " ".join(text.split())).split()]
    elif _tag(element) == "Track":
        yield labels, [(child.text or "").split() for child in element if _tag(child) == "coord"]
    elif depth < _DEEPEST:
        for child in element:
            yield from _from_kml(child, labels, depth + 1)


def _from_geojson(item: Any, outer: tuple[str, ...], depth: int) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(item, dict) or depth > _DEEPEST:
        return
    properties = item["properties"] if isinstance(item.get("properties"), dict) else {}
    # An id or a voltage may happen to equal a line's name, so other keys count only where their value is text.
    named = [value for key, value in properties.items() if re.search("name|line|feeder|circuit", key.lower())]
    words = [*named, *(value for value in properties.values() if isinstance(value, str)), item.get("name")]
    labels = (*(str(word).strip() for word in words if isinstance(word, str | int) and str(word).strip()), *outer)
    if item.get("type") == "LineString":
        yield labels, item.get("coordinates")
    elif item.get("type") == "MultiLineString":
        yield from ((labels, positions) for positions in item["coordinates"])
    for child in (*(item.get("features") or ()), *(item.get("geometries") or ()), item.get("geometry")):
        yield from _from_geojson(child, labels, depth + 1)
