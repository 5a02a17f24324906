"""Probability along the lines, and the places and stretches that are read off it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from sagxl.arrays import Floats, Ints
from sagxl.locate.event import Candidate
from sagxl.locate.search import Search

LIKELY_QUANTILES = (0.1, 0.9)
# From magnitudes the probability has a long thin tail toward the station, which is not worth a patrol to its very end.
PATROL_QUANTILES, PATROL_FROM_MAGNITUDES = (0.01, 0.99), (0.025, 0.99)
_MOST_PLACES = 5
_LEAST_CHANCE = 0.05
_CHART_POINTS = 120

Stretch = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Cells:
    """Each runs from position `low` to `high` on its piece, and holds its probability evenly.

    Every `mass` below has a row for each event and a column for each cell.
    """

    search: Search
    piece: Ints
    low: Floats
    high: Floats
    _known_parts: dict[tuple[str, int], tuple[Ints, "Cells"]] = field(default_factory=dict)

    @cached_property
    def ends_km(self) -> Floats:
        return self.search.distance_km(self.piece, np.array([self.low, self.high]))

    @cached_property
    def line(self) -> Ints:
        return self.search.line[self.piece]

    @cached_property
    def branch(self) -> Ints:
        return self.search.branch[self.piece]

    def quantiles_km(self, mass: Floats, shares: tuple[float, ...]) -> Floats:
        """Indexed by event and share."""
        edges_km, below = self._cumulative(mass)
        wanted = below[:, -1:] * shares
        after = np.clip((below[:, None] < wanted[:, :, None]).sum(axis=2), 1, len(edges_km) - 1)
        low, high = (np.take_along_axis(below, each, axis=1) for each in (after - 1, after))
        part = np.clip((wanted - low) / np.maximum(high - low, 1e-300), 0, 1)
        return np.asarray((1 - part) * edges_km[after - 1] + part * edges_km[after])

    def stretches(self, mass: Floats, line: Ints, patrolled: tuple[float, float]) -> list[tuple[Stretch, Stretch]]:
        """For each event, the stretch of that line which holds 8 faults in 10, and the stretch to patrol on any."""
        likely = np.empty((len(mass), 2))
        for rows, columns, part in self._parts("line", line):
            likely[rows] = part.quantiles_km(mass[np.ix_(rows, columns)], LIKELY_QUANTILES)
        patrol = self.quantiles_km(mass, patrolled)
        return [((a, b), (min(a, c), max(b, d))) for a, b, c, d in np.hstack([likely, patrol]).tolist()]

    def places(self, mass: Floats, resistance_ohm: Floats) -> tuple[list[tuple[Candidate, ...]], Ints]:
        """Where to go for each event, and its most probable line.

        The first place is the median along that line. The others are the medians of the next most probable branches.
        """
        events, chances = np.arange(len(mass)), sum_by(self.branch, mass)
        line = sum_by(self.line, mass).argmax(axis=1)
        first, first_km = np.empty(len(mass), dtype=np.intp), np.empty(len(mass))
        for rows, columns, part in self._parts("line", line):
            cell, first_km[rows] = part._median(mass[np.ix_(rows, columns)], chances[np.ix_(rows, part.branch)])
            first[rows] = columns[cell]
        others = chances.copy()
        others[events, self.branch[first]] = 0
        ranked = np.argsort(-others, axis=1)[:, : _MOST_PLACES - 1]
        owner, rank = np.nonzero(np.take_along_axis(others, ranked, axis=1) >= _LEAST_CHANCE)
        cell, distance_km = np.empty(len(owner), dtype=np.intp), np.empty(len(owner))
        for rows, columns, part in self._parts("branch", ranked[owner, rank]):
            on_branch = mass[np.ix_(owner[rows], columns)]
            own, distance_km[rows] = part._median(on_branch, on_branch)
            cell[rows] = columns[own]

        owner, cell, distance_km = np.r_[events, owner], np.r_[first, cell], np.r_[first_km, distance_km]
        start_km, end_km = self.ends_km[:, cell]
        part = np.clip((distance_km - start_km) / np.maximum(end_km - start_km, 1e-12), 0, 1)
        position = (1 - part) * self.low[cell] + part * self.high[cell]
        found: list[list[Candidate]] = [[] for _ in events]
        candidates = self.search.candidates(
            self.piece[cell], position, resistance_ohm[owner, cell].astype(complex), chances[owner, self.branch[cell]]
        )
        for event, candidate in zip(owner.tolist(), candidates, strict=True):
            found[event].append(candidate)
        return [tuple(each) for each in found], line

    def density(self, mass: Floats) -> dict[str, tuple[Floats, Floats]]:
        """For one event and each line with a fair chance: rising distances, and the probability per km at each."""
        found, chances = {}, sum_by(self.line, mass)[0]
        for line in np.argsort(-chances)[: np.count_nonzero(chances >= 0.01)].tolist():
            on_line = mass * (self.line == line)
            from_km, to_km = self.quantiles_km(on_line, (2e-4, 1 - 2e-4))[0]
            steps_km = np.linspace(from_km, max(to_km, from_km + 1e-6), _CHART_POINTS - 1)
            edges_km, below = self._cumulative(on_line)
            per_km = np.diff(np.interp(steps_km, edges_km, below[0])) / np.diff(steps_km)
            distances_km = np.r_[steps_km[0], (steps_km[1:] + steps_km[:-1]) / 2, steps_km[-1]]
            found[self.search.network.lines[line]] = distances_km, np.r_[0, np.maximum(per_km, 0), 0]
        return found

    def _parts(self, kind: Literal["line", "branch"], numbers: Ints) -> Iterator[tuple[Ints, Ints, "Cells"]]:
        """For each line or branch among `numbers`: which of them it is, and its cells with their columns."""
        for number in np.unique(numbers).tolist():
            if (kind, number) not in self._known_parts:
                own = np.flatnonzero((self.line if kind == "line" else self.branch) == number)
                part = Cells(self.search, self.piece[own], self.low[own], self.high[own])
                self._known_parts[kind, number] = own, part
            yield np.flatnonzero(numbers == number), *self._known_parts[kind, number]

    def _cumulative(self, mass: Floats) -> tuple[Floats, Floats]:
        """Every distance at which a cell starts or ends, and the probability that the fault is nearer."""
        order, edges_km, length_km = self._edges
        per_km = mass / length_km
        per_km = np.cumsum(np.hstack([per_km, -per_km])[:, order], axis=1)
        below = np.zeros_like(per_km)
        np.cumsum(per_km[:, :-1] * np.diff(edges_km), axis=1, out=below[:, 1:])
        return edges_km, below

    @cached_property
    def _edges(self) -> tuple[Ints, Floats, Floats]:
        start_km, end_km = self.ends_km
        end_km = np.maximum(end_km, start_km + 1e-7)
        order = np.argsort(edges_km := np.r_[start_km, end_km], kind="stable")
        return order, edges_km[order], end_km - start_km

    def _median(self, mass: Floats, preference: Floats) -> tuple[Ints, Floats]:
        """The median distance of each row, and its cell: of those that reach it, the one preferred."""
        median_km = self.quantiles_km(mass, (0.5,))
        gap_km = np.maximum(np.maximum(self.ends_km[0] - median_km, median_km - self.ends_km[1]), 0)
        return np.where(mass > 0, preference - 1e9 * gap_km, -np.inf).argmax(axis=1), median_km[:, 0]


def sum_by(group: Ints, mass: Floats) -> Floats:
    """Add up the columns that share a number."""
    count = int(group.max(initial=0)) + 1
    places = np.arange(len(mass))[:, None] * count + group
    return np.bincount(places.ravel(), mass.ravel(), len(mass) * count).reshape(-1, count).astype(float)
