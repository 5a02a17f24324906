"""A line's route as it was drawn, which may have branches and come in pieces."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from sagxl.network.geography.geodesy import Point, between, distance_km, in_space_km

# A branch that ends this near another is joined to it.
_GAP_KM = 0.05
# A point this near the route is on it, however short the stretch.
_BESIDE_KM = 0.1


class Route:
    """`anchors` are points beside the route, from and to which ways will be asked for."""

    def __init__(self, branches: Sequence[Sequence[Point]], anchors: Iterable[Point]) -> None:
        self._legs = [leg for branch in branches for leg in pairwise(branch)]
        owner = np.array([i for i, branch in enumerate(branches) for _ in branch[1:]])
        ends_km = np.array([[in_space_km(point) for point in leg] for leg in self._legs])
        self._starts_km, self._spans_km = ends_km[:, 0], ends_km[:, 1] - ends_km[:, 0]
        self._squares = np.maximum((self._spans_km**2).sum(axis=1), 1e-18)
        self._links: dict[Point, dict[Point, float]] = defaultdict(dict)
        self._cuts: dict[int, list[tuple[float, Point]]] = defaultdict(list)
        # A GIS draws each span by itself, from pole to pole, so most points need no search.
        sharing = Counter(point for branch in branches for point in set(branch))
        self._foot = {each: self._cut(*self._nearest(each, owner < 0)) for each in anchors if each not in sharing}
        self.free_ends: list[Point] = []
        for i, branch in enumerate(branches):
            for end in (branch[0], branch[-1]):
                if sharing[end] > 1:
                    continue
                leg, share = self._nearest(end, owner == i)
                if owner[leg] != i and distance_km(end, between(*self._legs[leg], share)) <= _GAP_KM:
                    self._link(end, self._cut(leg, share))
                else:
                    self.free_ends.append(end)
        for leg, (start, end) in enumerate(self._legs):
            for pair in pairwise([start, *(point for _, point in sorted(self._cuts.get(leg, ()))), end]):
                self._link(*pair)

    def way(self, start: Point, end: Point) -> list[Point] | None:
        """Along the route from one anchor or end to another. None if the route does not lead there."""
        first, last = self._foot.get(start, start), self._foot.get(end, end)
        if distance_km(start, first) + distance_km(last, end) > 2 * _BESIDE_KM + distance_km(start, end) / 2:
            return None
        before: dict[Point, Point] = {}
        for _, point, previous in self._walk(first):
            before[point] = previous
            if point == last:
                points = [last]
                while points[-1] != first:
                    points.append(before[points[-1]])
                return [start, *reversed(points), end]
        return None

    def km_to_free_ends(self, start: Point) -> dict[Point, float]:
        ends = set(self.free_ends)
        return {point: km for km, point, _ in self._walk(self._foot.get(start, start)) if point in ends}

    def _walk(self, start: Point) -> Iterator[tuple[float, Point, Point]]:
        """Each point with its distance and the point before it, the nearest first."""
        queue, seen = [(0.0, start, start)], set()
        while queue:
            km, point, _ = step = heapq.heappop(queue)
            if point not in seen:
                seen.add(point)
                yield step
                for onward, leg_km in self._links[point].items():
                    heapq.heappush(queue, (km + leg_km, onward, point))

    def _nearest(self, point: Point, barred: np.ndarray) -> tuple[int, float]:
        offsets_km = np.array(in_space_km(point)) - self._starts_km
        shares = np.clip((offsets_km * self._spans_km).sum(axis=1) / self._squares, 0, 1)
        misses = ((offsets_km - shares[:, None] * self._spans_km) ** 2).sum(axis=1)
        leg = int(np.where(barred, np.inf, misses).argmin())
        return leg, float(shares[leg])

    def _cut(self, leg: int, share: float) -> Point:
        point = between(*self._legs[leg], share)
        self._cuts[leg].append((share, point))
        return point

    def _link(self, first: Point, second: Point) -> None:
        self._links[first][second] = self._links[second][first] = distance_km(first, second)
