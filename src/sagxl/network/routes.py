"""Walks through the network: what is joined to what, and how far each point is along its own line."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from sagxl.network.station import Regulator, Segment, Station
from sagxl.network.supply import Branch, branches, ends

# For each node, its neighbours: (node, length in km, line).
_Graph = dict[int, list[tuple[int, float, str]]]


@dataclass(frozen=True)
class Routes:
    """For each segment: the distance of its two ends, and the line by which it is fed from the meter bus.

    An open segment, and one that open switches part from the meter, has no such line. Its distances are those that it
    would have with every switch closed.
    """

    ends_km: tuple[tuple[float, float], ...]
    head_line: tuple[str | None, ...]


def measure_routes(station: Station, node_of: dict[str, int]) -> Routes:
    """A line that does not touch the meter bus begins at its bus nearest to it, at that bus's distance."""
    links = branches(station)
    closed = [each for each in links if each.in_service]
    found = _measure(closed, node_of, node_of[station.meter_bus])
    anyhow = found if len(closed) == len(links) else _measure(links, node_of, node_of[station.meter_bus])
    ends_km, heads = [], []
    for each in station.segments:
        first, second = (each.line, node_of[each.from_bus]), (each.line, node_of[each.to_bus])
        fed = each.in_service and first in found
        along = found if fed else anyhow
        ends_km.append((along[first][0], along[second][0]))
        heads.append(found[first][1] if fed else None)
    return Routes(tuple(ends_km), tuple(heads))


def _measure(links: list[Branch], node_of: dict[str, int], meter: int) -> dict[tuple[str, int], tuple[float, str]]:
    """For each node of each line that the meter reaches: its distance along the line, and the line at the head."""
    whole: _Graph = defaultdict(list)
    by_line: dict[str, _Graph] = defaultdict(lambda: defaultdict(list))
    joints = []
    for each in links:
        first, second = (node_of[bus] for bus in ends(each))
        if isinstance(each, Segment):
            for graph in (whole, by_line[each.line]):
                _link(graph, first, second, each.length_km, each.line)
        else:
            _link(whole, first, second, 0.0, "")
            joints += [(first, second)] * isinstance(each, Regulator)
    nearest = _shortest(whole, [(0.0, meter)])

    found: dict[tuple[str, int], tuple[float, str]] = {}
    for line, graph in by_line.items():
        for first, second in joints:
            if first in graph and second in graph:
                _link(graph, first, second, 0.0, line)
        # A line may come in pieces, and a piece may have two ends that are equally near.
        for entry_km, head, node in sorted((*nearest[node], node) for node in graph if node in nearest):
            if (line, node) not in found:
                piece = _shortest(graph, [(entry_km, node)])
                ties = [(entry_km, other) for other in piece if math.isclose(nearest[other][0], entry_km, abs_tol=1e-9)]
                piece = piece if len(ties) == 1 else _shortest(graph, ties)
                found |= {(line, other): (km, head or line) for other, (km, _) in piece.items()}
    return found


def groups(count: int, links: Iterable[tuple[int, int]]) -> list[int]:
    """For each of so many items, the number of the group that the links join it to. Groups are numbered in order."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    group, found = [-1] * count, 0
    for start in range(count):
        stack = [start] if group[start] < 0 else []
        found += len(stack)
        while stack:
            if group[item := stack.pop()] < 0:
                group[item] = found - 1
                stack += neighbours[item]
    return group


def _link(graph: _Graph, first: int, second: int, length_km: float, line: str) -> None:
    graph[first].append((second, length_km, line))
    graph[second].append((first, length_km, line))


def _shortest(graph: _Graph, starts: Iterable[tuple[float, int]]) -> dict[int, tuple[float, str]]:
    """Dijkstra's search: each node's distance, and the first line on the way to it."""
    found: dict[int, tuple[float, str]] = {}
    queue = sorted((start_km, "", node) for start_km, node in starts)
    while queue:
        distance_km, head, node = heapq.heappop(queue)
        if node not in found:
            found[node] = distance_km, head
            for neighbour, length_km, line in graph.get(node, ()):
                if neighbour not in found:
                    heapq.heappush(queue, (distance_km + length_km, head or line, neighbour))
    return found
