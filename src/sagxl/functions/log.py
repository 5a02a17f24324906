"""The Events sheet, read as a file is and located. The caches are bounded, and change no result."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from operator import is_

from sagxl.functions.stations import locator_for
from sagxl.locate.event import Event, Location
from sagxl.locate.locator import Locator
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import find_header
from sagxl.tables.events.reader import EventRow, has_events, parse_events

BAD_STATION = "The Station sheet has a problem: see its check."
POSTPONED = "Not located yet."
# A host that gives up on a slow call sets this. The rest of a long log is then located by the next call.
patience_s = math.inf


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of the log with its answer. `refusal` says why a row that should have a location has none."""

    row: EventRow
    location: Location | None = None
    implied_zf_ohm: float | None = None
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Log:
    """`cells` is the log as it was read. With a `problem` there are no rows, and with a bad station no `locator`."""

    cells: Grid
    locator: Locator | None
    header_index: int | None = None
    rows: tuple[EventRow, ...] = ()
    warnings: tuple[Problem, ...] = ()
    problem: str = ""

    @property
    def entries(self) -> list[Entry]:
        """The rows with their answers, which are worked out only for a caller that wants them all."""
        if self.locator is None:
            return [Entry(row, refusal=_told(row.problems) or BAD_STATION * bool(row.event)) for row in self.rows]
        return _located(self.rows, self.locator)


@dataclass
class _Answers:
    """What one station answered for the rows of the latest log, so that an edit locates only its own row."""

    locations: dict[Event, Location | InputError] = field(default_factory=dict)
    implied_ohm: dict[tuple[Event, float], float | None] = field(default_factory=dict)


_latest: tuple[Grid, Grid, Log] | None = None


def read_log(log: Grid, more: Grid, station: Grid) -> Log:
    """`more` holds further columns of the same rows. Several sheets ask for one log, which is read once."""
    global _latest
    try:
        locator = locator_for(station)
    except InputError:
        locator = None
    left, right = _used(log), _used(more)
    if _latest and _latest[2].locator is locator and _same(_latest[0], left) and _same(_latest[1], right):
        return _latest[2]
    _latest = left, right, _read(_joined(left, right), locator)
    return _latest[2]


def _used(grid: Grid) -> list[tuple[Cell, ...]]:
    """Without the blank rows at the end."""
    blank, rows = (None,) * len(grid[0]), list(map(tuple, grid))
    while len(rows) > 1 and rows[-1] == blank:
        rows.pop()
    return rows


def _same(first: Grid, second: Grid) -> bool:
    """TRUE equals 1 in Python, but not in a log."""
    return first == second and all(map(is_, *(map(type, chain.from_iterable(each)) for each in (first, second))))


def _joined(left: Sequence[tuple[Cell, ...]], right: Sequence[tuple[Cell, ...]]) -> Grid:
    height = max(len(left), len(right))
    left, right = ([*rows, *[(None,) * len(rows[0])] * (height - len(rows))] for rows in (left, right))
    return [one + other for one, other in zip(left, right, strict=True)]


def _read(cells: Grid, locator: Locator | None) -> Log:
    header_index = find_header(cells, lambda headers: has_events([[each.text for each in headers]]))
    try:
        table = parse_events(cells, locator.station if locator else None, own_log=True)
    except InputError as error:
        return Log(cells, locator, header_index, problem=" ".join(map(str, error.problems)))
    return Log(cells, locator, header_index, table.rows, table.warnings)


def _located(rows: Sequence[EventRow], locator: Locator) -> list[Entry]:
    answers = _answers_of(locator)
    known, implied_ohm = answers.locations, answers.implied_ohm
    results = [known.get(row.event) if row.event else None for row in rows]
    # The bottom of a log is usually the latest, and so the most wanted.
    missing = (row.event for row, result in zip(rows[::-1], results[::-1], strict=True) if row.event and not result)
    new, deadline = list(dict.fromkeys(missing)), time.monotonic() + patience_s
    for event, answer in zip(new, locator.locate_many(new), strict=True):
        known[event] = answer
        if time.monotonic() > deadline:
            break
    entries = []
    for row, result in zip(rows, results, strict=True):
        if row.event is None:
            entries.append(Entry(row, refusal=_told(row.problems)))
        elif (result := result or known.get(row.event)) is None:
            entries.append(Entry(row, refusal=POSTPONED))
        elif isinstance(result, InputError):
            entries.append(Entry(row, refusal=_told(result.problems)))
        elif row.found_at_km is None:
            entries.append(Entry(row, result))
        else:
            if (key := (row.event, row.found_at_km)) not in implied_ohm:
                implied_ohm[key] = locator.explaining_zf_ohm(*key)
            entries.append(Entry(row, result, implied_ohm[key]))
    if len(known) + len(implied_ohm) > 4 * len(rows) + 5000:
        events = {row.event for row in rows}
        answers.locations = {event: result for event, result in known.items() if event in events}
        answers.implied_ohm = {key: ohm for key, ohm in implied_ohm.items() if key[0] in events}
    return entries


@lru_cache(maxsize=4)
def _answers_of(locator: Locator) -> _Answers:
    """An edit of the Station sheet that leaves the station as it was, such as a note, keeps the answers."""
    return _answers_at(locator.station)


@lru_cache(maxsize=4)
def _answers_at(station: Station) -> _Answers:
    return _Answers()


def _told(problems: Sequence[Problem]) -> str:
    return " ".join(map(str, problems))
