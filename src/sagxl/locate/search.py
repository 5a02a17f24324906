"""The lines on which a fault is sought, in short pieces that each run away from the meter."""

from collections import defaultdict
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.locate.event import Candidate
from sagxl.locate.roots import PIECE_STEP
from sagxl.network.coupling import Coupling, cut
from sagxl.network.meters import Channels
from sagxl.network.model import Network
from sagxl.sag.faults import Fault

# However little the voltages change along a line, it gets at least this many pieces.
_LEAST_PIECES = 32


@dataclass(frozen=True, eq=False)
class Search:
    """A piece runs from `start` to `end` of its section, and its distance rises evenly from `start_km` to `end_km`.

    Pieces that meet share a number in `near` and `far`. A position on a piece runs from 0 to 1.
    """

    network: Network
    section: Ints
    start: Floats
    end: Floats
    start_km: Floats
    end_km: Floats
    near: Ints
    far: Ints

    def __len__(self) -> int:
        return len(self.section)

    def take(self, pieces: Ints) -> "Search":
        return Search(self.network, *(getattr(self, each.name)[pieces] for each in fields(self)[1:]))

    @cached_property
    def segment(self) -> Ints:
        return self.network.sections.segment[self.section]

    @cached_property
    def phases(self) -> Bools:
        return self.network.sections.phases[self.section]

    @cached_property
    def line(self) -> Ints:
        """Each piece's place in `network.lines`."""
        numbers, segments = {line: i for i, line in enumerate(self.network.lines)}, self.network.station.segments
        return np.array([numbers[segments[index].line] for index in self.segment.tolist()], dtype=np.intp)

    @cached_property
    def by_head(self) -> dict[str, Ints]:
        """The pieces that each line at the meter bus feeds."""
        found = defaultdict(list)
        for piece, index in enumerate(self.segment.tolist()):
            found[self.network.routes.head_line[index] or ""].append(piece)
        return {head: np.array(pieces, dtype=np.intp) for head, pieces in found.items()}

    @cached_property
    def branch(self) -> Ints:
        """A number for each piece's branch. At a fork the way with more phases, and then more line, keeps it."""
        near, far, line = self.near.tolist(), self.far.tolist(), self.line.tolist()
        counts, length_km = self.phases.sum(axis=1).tolist(), (self.end_km - self.start_km).tolist()
        order = np.argsort(self.start_km, kind="stable").tolist()
        beyond_km: dict[tuple[int, int], float] = defaultdict(float)
        main: dict[tuple[int, int], tuple[int, float, int]] = {}
        for piece in reversed(order):
            joint, total_km = (line[piece], near[piece]), length_km[piece] + beyond_km[line[piece], far[piece]]
            beyond_km[joint] += total_km
            main[joint] = max(main.get(joint, (0, 0.0, 0)), (counts[piece], total_km, piece))
        branch, count = [-1] * len(self), 0
        for piece in order:
            if branch[piece] < 0:
                branch[piece], count = count, count + 1
            if onward := main.pop((line[piece], far[piece]), None):
                branch[onward[2]] = branch[piece]
        return np.array(branch, dtype=np.intp)

    def able(self, fault: Fault) -> Ints:
        """The pieces that have this fault's phases."""
        return np.flatnonzero(self.phases[:, fault.phases].all(axis=1))

    def dead_end(self, pieces: Ints) -> Bools:
        """Which of these pieces have none of the others beyond them."""
        return np.asarray(np.bincount(np.r_[self.near[pieces], self.far[pieces]])[self.far[pieces]] == 1)

    def fraction(self, piece: Ints, position: Floats) -> Floats:
        """Of the piece's section."""
        return (1 - position) * self.start[piece] + position * self.end[piece]

    def segment_fraction(self, piece: Ints, position: Floats) -> Floats:
        """Of the piece's segment, from its `from_bus`."""
        sections, section, along = self.network.sections, self.section[piece], self.fraction(piece, position)
        return (1 - along) * sections.start[section] + along * sections.end[section]

    def distance_km(self, piece: Ints, position: Floats) -> Floats:
        return (1 - position) * self.start_km[piece] + position * self.end_km[piece]

    def coupling(self, channels: Channels, piece: Ints, position: Floats) -> Coupling:
        return Coupling.at(self.network, channels, self.section[piece], self.fraction(piece, position))

    def candidates(self, piece: Ints, position: Floats, zf_ohm: Complexes, probability: Floats) -> list[Candidate]:
        fraction = self.segment_fraction(piece, position)
        forward, distance_km = self.start[piece] < self.end[piece], self.distance_km(piece, position)
        columns = (each.tolist() for each in (self.segment[piece], forward, distance_km, zf_ohm, fraction, probability))
        segments, geography = self.network.station.segments, self.network.geography or None
        found = []
        for index, onward, km, zf, share, chance in zip(*columns, strict=True):
            each = segments[index]
            near, far = (each.from_bus, each.to_bus) if onward else (each.to_bus, each.from_bus)
            found.append(
                Candidate(
                    each.line,
                    near,
                    far,
                    km,
                    zf,
                    index,
                    share,
                    chance,
                    *((geography and geography.point(index, share)) or ()),
                )
            )
        return found


def search_lines(network: Network, line: str | None) -> Search:
    """One line, or all. Segments behind a phase-shifting transformer are left out: their phases are not the meter's."""
    sections, ends_km = network.sections, np.array(network.routes.ends_km).reshape(-1, 2)
    wanted = np.array([each is not None and line in (None, each) for each in _tripping_lines(network)], dtype=bool)
    wanted &= (network.segment_km > 0) & (network.segment_clock == 0)
    section = np.flatnonzero(wanted[sections.segment])
    segment, km = sections.segment[section], sections.km[section]
    by_first_km = ends_km[segment, 0] + sections.start[section] * network.segment_km[segment]
    by_second_km = ends_km[segment, 1] + (1 - sections.end[section]) * network.segment_km[segment]
    # In a loop the two ways round meet somewhere, and the distance falls again beyond that point.
    meet = (by_second_km - by_first_km + km) / (2 * km)
    meet = np.where(meet > 1 - 1e-9, 1.0, np.where(meet < 1e-9, 0.0, meet))
    first, second, joint = sections.first[section], sections.second[section], sections.node_count + section
    joint = np.where(meet == 1, second, np.where(meet == 0, first, joint))
    forth, back = np.flatnonzero(meet > 0), np.flatnonzero(meet < 1)
    both = np.r_[forth, back]
    section, start, end = section[both], np.r_[np.zeros(len(forth)), np.ones(len(back))], meet[both]
    start_km, near, far = np.r_[by_first_km[forth], by_second_km[back]], np.r_[first[forth], second[back]], joint[both]
    length_km = np.abs(end - start) * km[both]

    longest = (start_km + length_km).max(initial=0) / _LEAST_PIECES / length_km
    owner, low, high = cut(network, section, start, end, PIECE_STEP, longest)
    inner = sections.node_count + len(sections) + np.arange(len(owner))
    return Search(
        network,
        section[owner],
        (1 - low) * start[owner] + low * end[owner],
        (1 - high) * start[owner] + high * end[owner],
        start_km[owner] + low * length_km[owner],
        start_km[owner] + high * length_km[owner],
        np.where(low > 0, inner, near[owner]),
        np.where(high < 1, inner + 1, far[owner]),
    )


def _tripping_lines(network: Network) -> list[str | None]:
    """The line that a fault on each segment trips: its own, unless switching has handed it to another."""
    segments, meter = network.station.segments, network.node_of[network.station.meter_bus]
    at_meter = np.flatnonzero((network.segment_from == meter) | (network.segment_to == meter)).tolist()
    parted = {each.line for each in segments if not each.in_service} & {segments[index].line for index in at_meter}
    return [
        head if each.line in parted or head is None else each.line
        for each, head in zip(segments, network.routes.head_line, strict=True)
    ]
