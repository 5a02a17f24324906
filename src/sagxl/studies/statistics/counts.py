"""What a site's log of sags adds up to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sagxl.problems import name_key
from sagxl.sag.tolerance import rides_through

SARFI_LEVELS = (90, 70, 50, 10)
SAG_TYPES = tuple("ABCDEFG")
# SARFI counts short variations only.
_LONGEST_SARFI_S = 60.0


class LoggedSag(NamedTuple):
    """One row of the log. `distance_km` is the locator's, and `found_km` the crew's; `zf_ohm` explains the latter.

    `others` has the lowest voltage and the duration of each sag that is counted with this one.
    """

    lowest_pu: float
    duration_s: float | None = None
    time: datetime | None = None
    sag_type: str | None = None
    line: str | None = None
    distance_km: float | None = None
    found_km: float | None = None
    zf_ohm: float | None = None
    others: tuple[tuple[float, float | None], ...] = ()

    @property
    def shapes(self) -> tuple[tuple[float, float | None], ...]:
        return (self.lowest_pu, self.duration_s), *self.others

    @property
    def miss_km(self) -> float | None:
        """By how much the located place was too far."""
        return None if self.distance_km is None or self.found_km is None else self.distance_km - self.found_km

    @property
    def place_km(self) -> float | None:
        return self.distance_km if self.found_km is None else self.found_km


@dataclass(frozen=True)
class Cluster:
    """The faults on one stretch of a line."""

    line: str
    from_km: float
    to_km: float
    faults: int
    confirmed: int


def sarfi(sags: Sequence[LoggedSag], percent: float) -> int:
    """How many events fell below this share of the voltage for up to a minute, or for an unknown time."""
    return sum(sag.lowest_pu < percent / 100 and (sag.duration_s or 0) <= _LONGEST_SARFI_S for sag in sags)


def outside(sags: Sequence[LoggedSag], curve: str) -> list[LoggedSag]:
    """Sags that count as one are outside a curve if any of them is."""
    return [sag for sag in sags if any(s is not None and not rides_through(pu, s, curve) for pu, s in sag.shapes)]


def by_line(sags: Sequence[LoggedSag]) -> list[tuple[str, int, int]]:
    """Each line with its faults and how many of them were confirmed, the worst line first."""
    rows = [(line, len(faults), _confirmed(faults)) for line, faults in _on_lines(sags).items()]
    return sorted(rows, key=lambda row: (-row[1], row[0]))


def clusters(sags: Sequence[LoggedSag]) -> list[Cluster]:
    """Stretches with faults, the worst first. They are of one round length, about a tenth of the farthest distance."""
    farthest_km = max((sag.place_km or 0 for sag in sags if sag.line), default=0)
    length_km = _round_up(max(farthest_km / 10, 0.5))
    found = []
    for line, faults in _on_lines(sags).items():
        stretches: dict[int, list[LoggedSag]] = {}
        for fault in faults:
            if fault.place_km is not None:
                stretches.setdefault(int(fault.place_km / length_km), []).append(fault)
        for index, held in stretches.items():
            found.append(Cluster(line, index * length_km, (index + 1) * length_km, len(held), _confirmed(held)))
    return sorted(found, key=lambda each: (-each.faults, each.line, each.from_km))


def _on_lines(sags: Sequence[LoggedSag]) -> dict[str, list[LoggedSag]]:
    lines: dict[str, tuple[str, list[LoggedSag]]] = {}
    for sag in sags:
        if sag.line:
            lines.setdefault(name_key(sag.line), (sag.line, []))[1].append(sag)
    return dict(lines.values())


def _confirmed(faults: Sequence[LoggedSag]) -> int:
    return sum(fault.found_km is not None for fault in faults)


def _round_up(length: float) -> float:
    power = 10.0 ** math.floor(math.log10(length))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= length)
