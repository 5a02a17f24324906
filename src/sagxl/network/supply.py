"""Which phases reach each bus. A set of phases is a number here, with 1 for A, 2 for B and 4 for C."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from sagxl.network.station import Regulator, Segment, Station, Transformer

ABC = 7
# Row n says which of A, B and C the set n has.
HAS_PHASE = np.array([[bool(phases >> bit & 1) for bit in range(3)] for phases in range(8)])

Branch = Segment | Regulator | Transformer


@cache
def phase_set(letters: str) -> int:
    return sum(1 << bit for bit, letter in enumerate("ABC") if letter in letters)


def phase_letters(phases: int) -> str:
    return "".join(letter for bit, letter in enumerate("ABC") if phases >> bit & 1)


def branches(station: Station) -> list[Branch]:
    return [*station.segments, *station.regulators, *station.transformers]


def ends(branch: Branch) -> tuple[str, str]:
    return (branch.hv_bus, branch.lv_bus) if isinstance(branch, Transformer) else (branch.from_bus, branch.to_bus)


def carried(branch: Branch) -> int:
    return ABC if isinstance(branch, Transformer) else phase_set(branch.phases)


class Supply:
    """Phases spread from the buses that are fed, along the branches given. `at` is in the order of reaching."""

    def __init__(self, links: Iterable[Branch]) -> None:
        self.at: dict[str, int] = {}
        self.links: dict[str, list[tuple[str, int, Branch]]] = defaultdict(list)
        for branch in links:
            (first, second), phases = ends(branch), carried(branch)
            self.links[first].append((second, phases, branch))
            self.links[second].append((first, phases, branch))

    def feed(self, bus: str, phases: int = ABC) -> None:
        waiting = [(bus, phases)]
        for bus, phases in waiting:
            if phases & ~self.at.get(bus, 0):
                here = self.at[bus] = self.at.get(bus, 0) | phases
                for far, wanted, branch in self.links.get(bus, ()):
                    if here == ABC or not isinstance(branch, Transformer):
                        waiting.append((far, here & wanted))


def live_phases(station: Station) -> dict[str, int]:
    """The phases that are alive at each bus. A dead bus is left out."""
    supply = Supply(each for each in branches(station) if each.in_service)
    for source in station.sources:
        if source.in_service:
            supply.feed(source.bus)
    return supply.at
