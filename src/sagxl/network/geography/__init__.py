"""Where the points of a station's lines lie on the map."""

import heapq
import math
from collections import defaultdict
from functools import cached_property
from itertools import groupby

from sagxl.network.geography.geodesy import Point, Track, distance_km
from sagxl.network.geography.line import LineMap, Stretch
from sagxl.network.station import Segment, Station
from sagxl.problems import name_key

__all__ = ["MAP_LINK", "Geography", "Point", "distance_km", "map_link"]

# Opening it is the user's act. Nothing but the coordinates is in it.
MAP_LINK = "https://www.google.com/maps/search/?api=1&query="
_SWITCH_KM = 1e-4


def map_link(point: Point) -> str:
    return f"{MAP_LINK}{point[0]:.6f},{point[1]:.6f}"


class Geography:
    """A point lies between the nearest buses or landmarks that have coordinates, in proportion to the line's length.

    It follows the line's route where there is one. Nothing is worked out until it is asked for.
    """

    def __init__(self, station: Station) -> None:
        self._station = station
        self._lines: dict[str, LineMap] = {}
        self._stretches: dict[int, list[Stretch]] = {}
        marked = {name_key(mark.line) for mark in station.landmarks if mark.latitude_deg is not None}
        self._detailed = marked | {name_key(point.name) for point in station.routes}

    def __bool__(self) -> bool:
        """Whether the station has any coordinates."""
        return bool(self._station.buses or self._detailed)

    def point(self, segment_index: int, fraction: float) -> Point | None:
        """Latitude and longitude at this share of a segment, from its from bus. None where they are not known."""
        if not self:
            return None
        segment = self._station.segments[segment_index]
        km = fraction * segment.length_km
        for stretch in self._stretches_of(segment_index):
            if stretch.start_km - 1e-9 <= km <= stretch.end_km + 1e-9:
                return stretch.track.at(stretch.share(km))
        at_end = fraction in (0, 1) or not segment.length_km
        return self._buses.get(segment.to_bus if fraction else segment.from_bus) if at_end else None

    def path(self, segment_index: int, start: float = 0.0, end: float = 1.0) -> list[Point]:
        """The points of a segment between two shares of it, in that order, as far as they are known."""
        length_km = self._station.segments[segment_index].length_km
        points: list[Point] = []
        for stretch in self._stretches_of(segment_index) if self else ():
            from_km = max(min(start, end) * length_km, stretch.start_km)
            to_km = min(max(start, end) * length_km, stretch.end_km)
            if from_km < to_km:
                points += stretch.track.part(stretch.share(from_km), stretch.share(to_km))
        return [point for point, _ in groupby(points if start <= end else reversed(points))]

    def _stretches_of(self, index: int) -> list[Stretch]:
        if index not in self._stretches:
            segment = self._station.segments[index]
            ends = [self._buses[bus] for bus in (segment.from_bus, segment.to_bus) if bus in self._buses]
            if name_key(segment.line) in self._detailed:
                self._stretches[index] = self._line(segment.line).stretches(index)
            else:
                known = len(ends) == 2 and segment.length_km
                self._stretches[index] = [Stretch(0.0, segment.length_km, Track(ends))] if known else []
        return self._stretches[index]

    @cached_property
    def _links(self) -> dict[str, list[tuple[str, Segment | None]]]:
        """Each bus's neighbours, with the segment that leads there, or none through a transformer or a regulator."""
        station = self._station
        links: dict[str, list[tuple[str, Segment | None]]] = defaultdict(list)
        joints = [(each.hv_bus, each.lv_bus, None) for each in station.transformers]
        joints += [(each.from_bus, each.to_bus, None) for each in station.regulators]
        for first, second, segment in [*((each.from_bus, each.to_bus, each) for each in station.segments), *joints]:
            links[first].append((second, segment))
            links[second].append((first, segment))
        return links

    @cached_property
    def _buses(self) -> dict[str, Point]:
        """A bus without coordinates shares those of one that is no distance away."""
        points = {bus.name: (bus.latitude_deg, bus.longitude_deg) for bus in self._station.buses}
        waiting = list(points)
        for bus in waiting:
            for other, segment in self._links.get(bus, ()):
                if other not in points and not (segment and segment.length_km > _SWITCH_KM):
                    points[other] = points[bus]
                    waiting.append(other)
        return points

    @cached_property
    def _from_meter(self) -> dict[str, tuple[float, str | None]]:
        return self._tree(self._station.meter_bus, 0.0, None)

    def _tree(self, start: str, start_km: float, line: str | None) -> dict[str, tuple[float, str | None]]:
        """Each bus's distance and the bus before it, along one line or any. Open segments are taken last."""
        tree: dict[str, tuple[float, str | None]] = {}
        queue = [(0, start_km, start, "")]
        while queue:
            opened, km, bus, before = heapq.heappop(queue)
            if bus not in tree:
                tree[bus] = km, before or None
                for other, segment in self._links.get(bus, ()):
                    if segment is None:
                        heapq.heappush(queue, (opened, km, other, bus))
                    elif line in (None, segment.line):
                        heapq.heappush(queue, (opened + (not segment.in_service), km + segment.length_km, other, bus))
        return tree

    def _line(self, line: str) -> LineMap:
        if line not in self._lines:
            station, key = self._station, name_key(line)
            segments = {i: each for i, each in enumerate(station.segments) if each.line == line}
            ends = {bus for each in segments.values() for bus in (each.from_bus, each.to_bus)}
            tree: dict[str, tuple[float, str | None]] = {}
            for bus in [*(each for each in self._from_meter if each in ends), *sorted(ends)]:
                if bus not in tree:
                    tree |= self._tree(bus, self._from_meter.get(bus, (0.0,))[0], line)
            # The far sides of its transformers are not ends of the line.
            inner = {before for bus, (_, before) in tree.items() if bus in ends}
            tree = {bus: step for bus, step in tree.items() if bus in ends or bus in inner}
            route = [(each.latitude_deg, each.longitude_deg) for each in station.routes if name_key(each.name) == key]
            runs = [list(points) for gap, points in groupby(route, lambda point: math.isnan(point[0])) if not gap]
            landmarks = [mark for mark in station.landmarks if name_key(mark.line) == key]
            self._lines[line] = LineMap(segments, tree, self._buses, landmarks, [run for run in runs if len(run) > 1])
        return self._lines[line]
