"""The least load that must be shed in a state of outages, by the AC or the DC model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sagxl.arrays import Bools, Floats, Ints
from sagxl.studies.planning.case import Case


@dataclass(frozen=True, eq=False)
class Shed:
    """A row for each state. `mw` by bus includes `cut_off_mw`, the load that no source can reach.

    A state is `unsolved` if no way was found to run it within its limits. It is a failure even if it sheds nothing,
    and if it has no power flow at all, all its load counts as lost.
    """

    mw: Floats
    cut_off_mw: Floats
    unsolved: Bools

    @classmethod
    def none(cls, count: int, bus_count: int) -> "Shed":
        return cls(np.zeros((count, bus_count)), np.zeros(count), np.zeros(count, bool))

    def put(self, rows: Ints, part: "Shed") -> None:
        self.mw[rows], self.cut_off_mw[rows], self.unsolved[rows] = part.mw, part.cut_off_mw, part.unsolved

    def rows(self, index: Ints | Bools) -> "Shed":
        return Shed(self.mw[index], self.cut_off_mw[index], self.unsolved[index])


class Model(Protocol):
    def shed(self, down: Bools, factors: Floats) -> Shed:
        """`down` marks each state's failed components, and `factors` are its loads as fractions of their peaks."""


def by_topology(case: Case, down: Bools) -> Iterator[tuple[bytes, Ints]]:
    """The states that have the same branches out, and a key for those."""
    packed = np.packbits(down[:, : case.branch_count], axis=1)
    intact = ~packed.any(axis=1)
    if intact.any():
        yield b"", np.flatnonzero(intact)
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~intact).tolist():
        groups.setdefault(packed[row].tobytes(), []).append(row)
    for key, rows in groups.items():
        yield key, np.array(rows)
