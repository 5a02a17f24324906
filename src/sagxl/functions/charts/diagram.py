"""A station's one-line diagram: X is the distance from the meter, and each branch has a lane of its own."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from sagxl.functions.charts.geometry import Point, Stroke
from sagxl.network.model import Network
from sagxl.network.station import Segment
from sagxl.network.supply import branches, ends

_LINE_PITCH, _LATERAL_PITCH = 1.0, 0.55
_BINS = 100
_SAME_KM = 1e-6


@dataclass(eq=False)
class _Vertex:
    """A bus as one line reaches it. Where a line closes on itself, the farthest point of that loop."""

    line: str
    x_km: float
    y: float = 0.0
    reach_km: float = 0.0
    children: list["_Vertex"] = field(default_factory=list)

    @property
    def point(self) -> Point:
        return self.x_km, self.y


class Diagram:
    """Y runs from 0 to 1. `lines` holds each line's strokes, and `links` those that join one line to another.

    What is open, or parted from the meter by an open switch, is left out.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.site = _sites(network)
        self._meter = _Vertex("", 0.0)
        self._home = {self.site[network.node_of[network.station.meter_bus]]: self._meter}
        self._buses: dict[tuple[str, int], _Vertex] = {}
        self._order = [self._meter]
        # For each segment with a length: the steps from its from_bus and from its to_bus, of which a loop has both.
        self._steps: dict[int, list[tuple[_Vertex, _Vertex] | None]] = {}
        self._links: list[tuple[_Vertex, _Vertex]] = []
        self._ties: list[tuple[_Vertex, _Vertex]] = []
        self._grow()
        self._assign_lanes()
        self.lines: dict[str, list[Stroke]] = {line: [] for line in network.lines}
        for steps in self._steps.values():
            taken = [step for step in steps if step]
            self.lines[taken[0][0].line] += [_elbow(*step) for step in taken]
            if len(taken) == 2:
                self.lines[taken[0][0].line].append(_elbow(taken[0][1], taken[1][1]))
        self.links = [_elbow(*link) for link in self._links] + [_tie(*tie) for tie in self._ties]

    def at_bus(self, bus: str) -> Point | None:
        vertex = self._home.get(self.site[self._network.node_of[bus]])
        return vertex.point if vertex else None

    def on_segment(self, segment: int, fraction: float) -> Point:
        """A fraction of the way from the segment's `from_bus`."""
        x_km = self._network.distance_km(segment, fraction)
        if segment not in self._steps:
            return self._buses[self._network.station.segments[segment].line, self._network.segment_from[segment]].point
        outward, inward = self._steps[segment]
        by_from_km = self._network.routes.ends_km[segment][0] + fraction * self._network.segment_km[segment]
        step = outward if outward and by_from_km <= x_km + _SAME_KM else inward or outward
        return x_km, step[1].y if step else 0.0

    def stretch(self, line: str, from_km: float, to_km: float) -> list[Stroke]:
        """The parts of a line between two distances."""
        inside = []
        for stroke in self.lines[line]:
            (near_km, _), *_, (far_km, y) = stroke.points
            if near_km < to_km and far_km > from_km:
                points = stroke.points[:-1] if near_km >= from_km else [(from_km, y)]
                start = stroke.start if near_km >= from_km else object()
                inside.append(Stroke(start, stroke.end, [*points, (min(far_km, to_km), y)]))
        return inside

    def _grow(self) -> None:
        """Hang the segments on a tree, the nearest first."""
        network = self._network
        ends_km = network.routes.ends_km
        fed = (index for index, head in enumerate(network.routes.head_line) if head is not None)
        for index in sorted(fed, key=lambda index: (min(ends_km[index]), bool(network.segment_km[index]))):
            line, length_km = network.station.segments[index].line, float(network.segment_km[index])
            nodes = int(network.segment_from[index]), int(network.segment_to[index])
            side = int(ends_km[index][1] < ends_km[index][0])
            near = self._buses.get((line, nodes[side])) or self._enter(line, nodes[side], ends_km[index][side])
            if not length_km:
                continue
            steps = self._steps[index] = [None, None]
            far_key, far_km = (line, nodes[1 - side]), ends_km[index][1 - side]
            steps[side] = near, self._add(near, line, (near.x_km + far_km + length_km) / 2)
            if far_key not in self._buses and near.x_km + length_km <= far_km + _SAME_KM:
                self._settle(near.children[-1], far_key[1])
        # What is left closes a loop, so it is reached from its far end as well.
        for index, steps in self._steps.items():
            side = steps.index(None)
            near, tip = next(step for step in steps if step)
            node = int((network.segment_from, network.segment_to)[side][index])
            far = self._buses.get((near.line, node)) or self._enter(near.line, node, ends_km[index][side])
            if far is not tip:
                steps[side] = far, self._add(far, far.line, tip.x_km)

    def _add(self, parent: _Vertex, line: str, x_km: float) -> _Vertex:
        parent.children.append(vertex := _Vertex(line, x_km))
        self._order.append(vertex)
        return vertex

    def _enter(self, line: str, node: int, x_km: float) -> _Vertex:
        """Begin a line at a bus that another line, or the meter, has reached."""
        parent = self._home.get(self.site[node], self._meter)
        if parent.line == line and abs(parent.x_km - x_km) <= _SAME_KM:
            # The line goes on through a regulator.
            return self._buses.setdefault((line, node), parent)
        vertex = self._buses[line, node] = self._add(parent, line, x_km)
        self._home.setdefault(self.site[node], vertex)
        self._links.append((parent, vertex))
        return vertex

    def _settle(self, vertex: _Vertex, node: int) -> None:
        self._buses[vertex.line, node] = vertex
        home = self._home.setdefault(self.site[node], vertex)
        if home is not vertex:
            self._ties.append((vertex, home))
            if vertex.x_km < home.x_km:
                self._home[self.site[node]] = vertex

    def _assign_lanes(self) -> None:
        """Each branch goes just under all that is already drawn across its span. Farthest first, none cross."""
        for vertex in reversed(self._order):
            vertex.reach_km = max([vertex.x_km, *(child.reach_km for child in vertex.children)])
        bins_per_km = (_BINS - 1) / (self._meter.reach_km or 1.0)
        depth = np.zeros(_BINS + 4)
        rank = {line: index for index, line in enumerate(self._network.lines)}
        waiting = [(child, True) for child in sorted(self._meter.children, key=lambda each: -rank[each.line])]
        while waiting:
            vertex, begins_line = waiting.pop()
            # A line's lane stays clear to the right, for its name.
            last = len(depth) if begins_line else int(vertex.reach_km * bins_per_km) + 3
            span = slice(int(vertex.x_km * bins_per_km), last)
            lane = depth[span] = float(depth[span].max()) + (_LINE_PITCH if begins_line else _LATERAL_PITCH)
            while True:
                vertex.y = lane
                own = [child for child in vertex.children if child.line == vertex.line]
                main = max(own, key=lambda child: child.reach_km, default=None)
                for child in vertex.children:
                    if child is not main:
                        waiting.append((_Vertex(child.line, vertex.x_km, 0, child.reach_km, [child]), child not in own))
                if main is None:
                    break
                vertex = main
        self._meter.y = _LINE_PITCH / 2
        height = float(depth.max()) + _LINE_PITCH / 2
        for vertex in self._order:
            vertex.y = 1 - vertex.y / max(height, _LINE_PITCH)


def _elbow(start: _Vertex, end: _Vertex) -> Stroke:
    """Down to the end's lane, and then along it."""
    return Stroke(start, end, [start.point, (start.x_km, end.y), end.point])


def _tie(start: _Vertex, end: _Vertex) -> Stroke:
    """Where two lines meet again. It crosses between their lanes, clear of both lines' names."""
    between = (start.y + end.y) / 2
    return Stroke(start, end, [start.point, (start.x_km, between), (end.x_km, between), end.point])


def _sites(network: Network) -> dict[int, int]:
    """A transformer or a regulator has no length, so the nodes on both its sides are drawn as one site."""
    across: dict[int, list[int]] = defaultdict(list)
    for unit in (each for each in branches(network.station) if each.in_service and not isinstance(each, Segment)):
        high, low = (network.node_of[bus] for bus in ends(unit))
        across[high].append(low)
        across[low].append(high)
    site: dict[int, int] = {}
    for first in range(network.node_count):
        stack = [first]
        while stack:
            if (node := stack.pop()) not in site:
                site[node] = first
                stack += across[node]
    return site
