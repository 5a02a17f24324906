"""Which sags of a log count: those of a period, and perhaps only one for each minute."""

import calendar
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from sagxl.problems import InputError, Problem, name_key
from sagxl.studies.statistics.counts import LoggedSag

MERGING_WINDOW = timedelta(seconds=60)


@dataclass(frozen=True)
class Period:
    """Both days are included. An end that is not given is that of the month of the first or the last sag."""

    first: date | None = None
    last: date | None = None

    def __post_init__(self) -> None:
        if self.first and self.last and self.last < self.first:
            what = f"the period ends on {self.last}, before it begins on {self.first}"
            raise InputError(Problem("", what, "swap the two dates"))

    def __bool__(self) -> bool:
        return bool(self.first or self.last)

    def __str__(self) -> str:
        if self.first and self.last:
            return f"from {self.first} to {self.last}"
        return f"from {self.first} on" if self.first else f"up to {self.last}" if self.last else "in the whole log"

    def holds(self, when: datetime | None, margin: timedelta = timedelta(0)) -> bool:
        if when is None:
            return not self
        return (self.first or date.min) <= (when + margin).date() and (when - margin).date() <= (self.last or date.max)


@dataclass(frozen=True)
class Tally:
    """The sags that count. `merged` were counted with another, and `undated` cannot be placed in the period."""

    sags: Sequence[LoggedSag]
    period: Period = Period()
    merged: int = 0
    undated: int = 0

    @property
    def span(self) -> tuple[date, date] | None:
        """The first and the last day that were monitored."""
        days = [sag.time.date() for sag in self.sags if sag.time]
        first = self.period.first or (min(days).replace(day=1) if days else None)
        last = self.period.last or (max(days).replace(day=_days_in(max(days))) if days else None)
        return (first, last) if first and last else None

    def by_month(self) -> dict[str, int]:
        """The count for each month, such as 2007-04. Quiet months are included."""
        counts = Counter(_month(sag.time) for sag in self.sags if sag.time)
        months = range(_month(span[0]), _month(span[1]) + 1) if (span := self.span) else ()
        return {f"{month // 12}-{month % 12 + 1:02}": counts[month] for month in months}

    def a_year(self, count: int) -> float | None:
        """Each calendar month is a twelfth of a year."""
        if not (span := self.span):
            return None
        first, last = span
        months = _month(last) + last.day / _days_in(last) - _month(first) - (first.day - 1) / _days_in(first)
        return 12 * count / round(months, 9)


def tally(sags: Sequence[LoggedSag], period: Period, merge: bool = False) -> Tally:
    """Sags are merged before the period is taken, so that adjoining periods add up."""
    counted = [sag for sag in (_merged(sags) if merge else sags) if period.holds(sag.time)]
    undated = sum(sag.time is None for sag in sags) if period else 0
    return Tally(counted, period, sum(len(sag.others) for sag in counted), undated)


def _merged(sags: Sequence[LoggedSag]) -> list[LoggedSag]:
    """A group is a sag and those that begin up to a minute after it. A date with no time of day joins none."""
    groups: list[list[LoggedSag]] = []
    alone = [sag for sag in sags if sag.time is None or sag.time.time() == time()]
    began = datetime.min
    for when, _, sag in sorted((s.time, i, s) for i, s in enumerate(sags) if s.time and s.time.time() != time()):
        if when - began > MERGING_WINDOW:
            groups.append([])
            began = when
        groups[-1].append(sag)
    return [group[0] if len(group) == 1 else _as_one(group) for group in groups] + alone


def _as_one(group: list[LoggedSag]) -> LoggedSag:
    """The deepest, at the time of the first. Its place is that of the one of which most is known."""
    deepest, *others = sorted(group, key=lambda sag: sag.lowest_pu)
    placed = max([deepest, *others], key=lambda sag: (sag.found_km is not None, sag.line is not None))
    lines = {name_key(sag.line): sag.line for sag in group if sag.line}
    return placed._replace(
        lowest_pu=deepest.lowest_pu,
        duration_s=deepest.duration_s,
        time=group[0].time,
        sag_type=deepest.sag_type,
        line=placed.line or (lines.popitem()[1] if len(lines) == 1 else None),
        others=tuple((sag.lowest_pu, sag.duration_s) for sag in others),
    )


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1


def _days_in(day: date) -> int:
    return calendar.monthrange(day.year, day.month)[1]
