"""Distances and points on the WGS 84 ellipsoid, for stretches of up to a few hundred km."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

# Latitude and longitude, in degrees.
Point = tuple[float, float]

_EQUATOR_KM = 6378.137
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)
_MEAN_RADIUS_KM = 6371.0


def in_space_km(point: Point) -> tuple[float, float, float]:
    """From the earth's centre."""
    north, east = map(math.radians, point)
    normal_km = _EQUATOR_KM / math.sqrt(1 - _E2 * math.sin(north) ** 2)
    across_km = normal_km * math.cos(north)
    return across_km * math.cos(east), across_km * math.sin(east), normal_km * (1 - _E2) * math.sin(north)


def distance_km(first: Point, second: Point) -> float:
    return 2 * _MEAN_RADIUS_KM * _half_angle(math.dist(in_space_km(first), in_space_km(second)))


def between(first: Point, second: Point, fraction: float) -> Point:
    """The point that lies this share of the way along the shortest path: it is straight above a point of the chord."""
    if first == second or not 0 < fraction < 1:
        return first if fraction < 1 else second
    start, end = in_space_km(first), in_space_km(second)
    half = _half_angle(math.dist(start, end))
    share = (1 + math.tan((2 * fraction - 1) * half) / math.tan(half)) / 2 if half else fraction
    x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
    across_km = math.hypot(x, y)
    north = math.atan2(z, across_km * (1 - _E2))
    for _ in range(2):
        normal_km = _EQUATOR_KM / math.sqrt(1 - _E2 * math.sin(north) ** 2)
        north = math.atan2(z + _E2 * normal_km * math.sin(north), across_km)
    return math.degrees(north), math.degrees(math.atan2(y, x))


def _half_angle(chord_km: float) -> float:
    return math.asin(min(chord_km / (2 * _MEAN_RADIUS_KM), 1.0))


class Track:
    """Points in a row, measured by the share of their whole length."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = points
        self._km = list(accumulate((distance_km(*leg) for leg in pairwise(points)), initial=0.0))

    @property
    def length_km(self) -> float:
        return self._km[-1]

    def at(self, share: float) -> Point:
        km = share * self.length_km
        leg = bisect_right(self._km, km)
        if not 0 < leg < len(self._km):
            return self.points[-1 if leg else 0]
        start_km, end_km = self._km[leg - 1 : leg + 1]
        return between(self.points[leg - 1], self.points[leg], (km - start_km) / (end_km - start_km))

    def part(self, start: float, end: float) -> list[Point]:
        inner = slice(bisect_right(self._km, start * self.length_km), bisect_left(self._km, end * self.length_km))
        return [self.at(start), *self.points[inner], self.at(end)]
