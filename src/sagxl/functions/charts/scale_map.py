"""A station drawn to scale: X is km east of its first known point, and Y km north."""

import math

from sagxl.functions.charts.geometry import Point, Stroke
from sagxl.network.geography import distance_km
from sagxl.network.model import Network

_SMALL_DEG = 0.01


class ScaleMap:
    """As `Diagram`, but a place whose coordinates are not known is None. `known_share` is of the lines' length."""

    def __init__(self, network: Network) -> None:
        self._network, self._geography = network, network.geography
        segments = network.station.segments
        routes = [self._geography.path(index) if each.in_service else [] for index, each in enumerate(segments)]
        known_km = sum(segment.length_km for segment, route in zip(segments, routes, strict=True) if route)
        self.known_share = known_km / (sum(each.length_km for each in segments if each.in_service) or 1.0)
        north, east = self._origin = next((route[0] for route in routes if route), (0.0, 0.0))
        self._km_per_deg = (
            distance_km((north, east), (north, east + _SMALL_DEG)) / _SMALL_DEG,
            distance_km((north, east), (north - math.copysign(_SMALL_DEG, north), east)) / _SMALL_DEG,
        )
        self.links: list[Stroke] = []
        self.lines: dict[str, list[Stroke]] = {line: [] for line in network.lines}
        self._ends: dict[str, tuple[int, float]] = {}
        for index, (segment, route) in enumerate(zip(segments, routes, strict=True)):
            self.lines.get(segment.line, self.links).extend(self._strokes(route))
            self._ends = {segment.from_bus: (index, 0.0), segment.to_bus: (index, 1.0)} | self._ends

    def at_bus(self, bus: str) -> Point | None:
        return self.on_segment(*self._ends[bus]) if bus in self._ends else None

    def on_segment(self, segment: int, fraction: float) -> Point | None:
        point = self._geography.point(segment, fraction)
        return point and self._projected(point)

    def stretch(self, line: str, from_km: float, to_km: float) -> list[Stroke]:
        """The parts of a line between two distances. A segment of a loop may be reached from both its ends."""
        inside = []
        for index, segment in enumerate(self._network.station.segments):
            if segment.line == line and self._network.routes.head_line[index] and (length_km := segment.length_km):
                ends_km = self._network.routes.ends_km[index]
                farthest_km = (sum(ends_km) + length_km) / 2
                for side, near_km in enumerate(ends_km):
                    start, end = (max(from_km, near_km) - near_km, min(to_km, farthest_km) - near_km)
                    if start < end:
                        shares = (abs(side - km / length_km) for km in (start, end))
                        inside += self._strokes(self._geography.path(index, *shares))
        return inside

    def _strokes(self, route: list[Point]) -> list[Stroke]:
        points = list(map(self._projected, route))
        return [Stroke(points[0], points[-1], points)] if points else []

    def _projected(self, point: Point) -> Point:
        """To a metre, so that two segments that meet share a point."""
        east_deg = (point[1] - self._origin[1] + 180) % 360 - 180
        return round(east_deg * self._km_per_deg[0], 3), round((point[0] - self._origin[0]) * self._km_per_deg[1], 3)
