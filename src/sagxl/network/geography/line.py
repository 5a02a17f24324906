"""One line on the map. An anchor is a place on it whose coordinates are known, and the rest lies between anchors."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sagxl.network.geography.geodesy import Point, Track, distance_km
from sagxl.network.geography.route import Route
from sagxl.network.station import Landmark, Segment

# A route's end is taken for the line's if their distances from the start agree this well.
_LENGTH_TOLERANCE = 0.2
_SAME_KM = 0.005


class Anchor(NamedTuple):
    """`km` is from the line's start, or within a segment from its from bus."""

    km: float
    point: Point
    is_bus: bool = True


class Stretch(NamedTuple):
    """The track between two anchors, and their places in km from a segment's from bus."""

    start_km: float
    end_km: float
    track: Track

    def share(self, km: float) -> float:
        return (km - self.start_km) / (self.end_km - self.start_km)


class LineMap:
    """`tree` has the line's buses, the nearest to the meter first: each one's distance, and the bus before it."""

    def __init__(
        self,
        segments: Mapping[int, Segment],
        tree: Mapping[str, tuple[float, str | None]],
        buses: Mapping[str, Point],
        landmarks: Sequence[Landmark],
        branches: Sequence[Sequence[Point]],
    ) -> None:
        self._segments, self._tree = segments, tree
        self._known = {bus: buses[bus] for bus in tree if bus in buses}
        self._marks: dict[int, list[Anchor]] = defaultdict(list)
        self._tracks: dict[tuple[Point, Point], Track | None] = {}
        marks = [
            Anchor(mark.distance_km, (mark.latitude_deg, mark.longitude_deg), False)
            for mark in landmarks
            if mark.latitude_deg is not None and mark.longitude_deg is not None
        ]
        self._route = Route(branches, [*self._known.values(), *(each.point for each in marks)]) if branches else None
        if self._route:
            self._take_ends(self._route, marks)
        self._find_neighbours()
        for mark in marks:
            self._place(mark)
        self._find_neighbours()

    def stretches(self, index: int) -> list[Stretch]:
        """The parts of a segment that can be placed, in order."""
        segment = self._segments[index]
        before, after = self._beyond(segment.from_bus, segment.to_bus), self._beyond(segment.to_bus, segment.from_bus)
        anchors = sorted(self._marks.get(index, ()))
        anchors[:0] = [before._replace(km=-before.km)] if before else []
        anchors += [after._replace(km=segment.length_km + after.km)] if after else []
        found = []
        for start, end in pairwise(anchors):
            # With no route, nothing says where a bus without coordinates lies between two that have them.
            guess = start.is_bus and end.is_bus and end.km - start.km > segment.length_km + 1e-9
            track = self._on_route(start.point, end.point)
            if end.km > start.km and (track or not guess):
                found.append(Stretch(start.km, end.km, track or Track([start.point, end.point])))
        return found

    def _on_route(self, start: Point, end: Point) -> Track | None:
        if self._route and (start, end) not in self._tracks:
            way = self._route.way(start, end)
            self._tracks[start, end] = Track(way) if way else None
        return self._tracks.get((start, end))

    def _beyond(self, bus: str, other_end: str) -> Anchor | None:
        """The nearest anchor at or past this end of a segment, with its distance from that end."""
        km, before = self._tree[bus]
        anchor = (self._outward if before == other_end else self._inward).get(bus)
        return anchor._replace(km=abs(anchor.km - km)) if anchor else None

    def _find_neighbours(self) -> None:
        """For each bus, the nearest anchor on the way to the line's start, and the nearest on any way from it."""
        on_the_way: dict[str, list[Anchor]] = defaultdict(list)
        for index, marks in self._marks.items():
            segment = self._segments[index]
            from_km = self._tree[segment.from_bus][0]
            if self._tree[segment.to_bus][1] == segment.from_bus:
                on_the_way[segment.to_bus] += [mark._replace(km=from_km + mark.km) for mark in marks]
            elif self._tree[segment.from_bus][1] == segment.to_bus:
                on_the_way[segment.from_bus] += [mark._replace(km=from_km - mark.km) for mark in marks]
        own = {bus: Anchor(self._tree[bus][0], point) for bus, point in self._known.items()}
        self._inward: dict[str, Anchor | None] = {}
        for bus, (_, before) in self._tree.items():
            self._inward[bus] = own.get(bus) or max(on_the_way[bus], default=self._inward.get(before or ""))
        self._outward = dict(own)
        for bus, (_, before) in reversed(list(self._tree.items())):
            nearest = min(on_the_way[bus], default=self._outward.get(bus))
            if nearest and before and before not in own:
                self._outward[before] = min(nearest, self._outward.get(before, nearest))

    def _place(self, mark: Anchor) -> None:
        """Where several branches have its distance, it is on the only one whose known points are near enough."""
        places = []
        for index, segment in self._segments.items():
            from_km, to_km = self._tree[segment.from_bus][0], self._tree[segment.to_bus][0]
            km = mark.km - from_km if from_km <= to_km else segment.length_km - (mark.km - to_km)
            if segment.length_km and -_SAME_KM <= km <= segment.length_km + _SAME_KM:
                places.append((index, min(max(km, 0.0), segment.length_km)))
        shared = set.intersection(*(self._ends_at(*place) for place in places)) if places else set()
        if shared:
            self._known.setdefault(bus := shared.pop(), mark.point)
            places = [place for place in places if bus in self._ends_at(*place)]
        elif len(places) > 1:
            places = [place for place in places if self._can_reach(*place, mark.point)]
        for index, km in places if shared or len(places) == 1 else ():
            self._marks[index].append(mark._replace(km=km))

    def _ends_at(self, index: int, km: float) -> set[str]:
        segment = self._segments[index]
        ends = (segment.from_bus, km), (segment.to_bus, segment.length_km - km)
        return {bus for bus, away_km in ends if away_km <= 1e-6}

    def _can_reach(self, index: int, km: float, point: Point) -> bool:
        segment = self._segments[index]
        sides = (segment.from_bus, segment.to_bus, km), (segment.to_bus, segment.from_bus, segment.length_km - km)
        return all(
            distance_km(anchor.point, point) <= 1.1 * (anchor.km + away_km) + 0.05
            for bus, other_end, away_km in sides
            if (anchor := self._beyond(bus, other_end))
        )

    def _take_ends(self, route: Route, marks: list[Anchor]) -> None:
        """Ends of the line that have no coordinates take those of the route's ends that are as far from its start."""
        start, (start_km, _) = next(iter(self._tree.items()))
        if start not in self._known:
            if not route.free_ends:
                return
            # The route may have been drawn from either end. Without anchors to tell, it starts at the meter's.
            anchors = [*marks, *(Anchor(self._tree[bus][0], point) for bus, point in self._known.items())][:20]

            def misfit_km(end: Point) -> float:
                tracks = ((each.km - start_km, self._on_route(end, each.point)) for each in anchors)
                return sum(abs(km - track.length_km) if track else km for km, track in tracks)

            self._known[start] = min(route.free_ends[:50], key=misfit_km)
        ends_km = route.km_to_free_ends(self._known[start])
        inner = {before for _, before in self._tree.values()}
        leaves = {bus: km - start_km for bus, (km, _) in self._tree.items() if bus not in inner and km > start_km}
        taken = [self._known[bus] for bus in leaves if bus in self._known]
        ends_km = {end: km for end, km in ends_km.items() if all(distance_km(end, each) > 0.1 for each in taken)}
        leaves = {bus: km for bus, km in leaves.items() if bus not in self._known}
        for end, route_km in ends_km.items() if leaves else ():
            misses = sorted((abs(km - route_km) / km, bus) for bus, km in leaves.items())
            miss, bus = misses[0]
            rivals = [other for other, _ in misses[1:2]]
            rivals += [abs(leaves[bus] - km) / leaves[bus] for other, km in ends_km.items() if other != end]
            if miss <= _LENGTH_TOLERANCE and all(rival > 2 * miss + 0.01 for rival in rivals):
                self._known[bus] = end
