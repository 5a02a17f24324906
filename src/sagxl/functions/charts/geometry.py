"""Geometry for charts: a branching network as one unbroken path, and a lane for each branch of a one-line diagram."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

Point = tuple[float, float]

# Steps across a chart, and how many of them are too few to see.
_GRID, _UNSEEN = 100_000, 10


@dataclass(frozen=True)
class Stroke:
    """Points from one node to another."""

    start: Hashable
    end: Hashable
    points: Sequence[Point]


def paths(strokes: Sequence[Stroke]) -> list[list[Point]]:
    """One path over each connected group of strokes. It retraces its steps, as a chart's line cannot have gaps."""
    at_node: dict[Hashable, list[int]] = defaultdict(list)
    for index, stroke in reversed(list(enumerate(strokes))):
        at_node[stroke.start].append(index)
        at_node[stroke.end].append(index)
    drawn: set[int] = set()
    found = []
    for first, stroke in enumerate(strokes):
        if first in drawn:
            continue
        path: list[Point] = []
        way_back: list[tuple[Hashable, Sequence[Point]]] = []
        node, needed = stroke.start, 0
        while at_node[node] or way_back:
            if not at_node[node]:
                node, points = way_back.pop()
                path += points[::-1]
            elif (index := at_node[node].pop()) not in drawn:
                drawn.add(index)
                step = strokes[index]
                far, points = (step.end, step.points) if step.start == node else (step.start, step.points[::-1])
                way_back.append((node, points))
                path += points
                node, needed = far, len(path)
        found.append([point for at, point in enumerate(path[:needed]) if at == 0 or point != path[at - 1]])
    return found


def gap(point: Point, path: Sequence[Point]) -> float:
    """From a point to the nearest of a path's legs."""
    corners = np.array([path[0], *path]) - point
    starts, legs = corners[:-1], np.diff(corners, axis=0)
    along = np.clip(-(starts * legs).sum(axis=1) / np.maximum((legs**2).sum(axis=1), 1e-24), 0, 1)
    return float(np.hypot(*(starts + along[:, None] * legs).T).min())


def simplified(path: list[Point], most: int) -> list[Point]:
    """At most so many of a path's points: those that matter most to its shape (Douglas and Peucker's rule)."""
    if len(path) <= most:
        return path
    points = np.array(path)
    # A staircase has many points that matter equally. On a grid, every processor keeps the same ones.
    points = np.rint(_GRID * (points - points[0]) / np.maximum(np.ptp(points, axis=0), 1e-12))
    worst: list[tuple[float, int, int, int]] = []

    def consider(first: int, last: int) -> None:
        if last - first > 1:
            chord, inner = points[last] - points[first], points[first + 1 : last] - points[first]
            along = np.clip(inner @ chord / max(chord @ chord, 1e-24), 0, 1)
            squares = ((inner - along[:, None] * chord) ** 2).sum(axis=1)
            heapq.heappush(worst, (-float(squares.max()), first, first + 1 + int(squares.argmax()), last))

    kept = [0, len(path) - 1]
    consider(*kept)
    while worst and len(kept) < most and worst[0][0] < -(_UNSEEN**2):
        _, first, middle, last = heapq.heappop(worst)
        kept.append(middle)
        consider(first, middle)
        consider(middle, last)
    return [path[index] for index in sorted(kept)]
