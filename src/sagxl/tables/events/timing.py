"""When each event began, and how long it lasted."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.times import clock_text, day_comes_first, read_time
from sagxl.tables.cells.values import is_blank, moment, number, text_of
from sagxl.tables.events.cells import EventCells, Numbers
from sagxl.tables.events.columns import DURATION, unit_sizes

_DATE = re.compile(r"(?<![\d/.-])\d{1,2}[-/.]\d{1,2}[-/.]\d{4}")
_DATE_ORDER = re.compile(r"(d{1,2}[-/]?m{1,2}|m{1,2}[-/]?d{1,2})[-/]?y")
_CLOCK_UNIT = re.compile(r"[dhms]+(?::[hmsf0,]+)+")
_CLOCK = re.compile(
    r"(?:(\d{1,3})(?: ?d(?:ays?)?,? ?|[. ]))?(?:(\d{1,3}):)?(\d{1,2}):(\d\d)(?:[.,](\d{1,9})|:(\d{3}))?"
)
_WITH_UNIT = re.compile(r"([\d.,]{1,20}) ?(ms|msec|s|secs?|seconds?|cyc|cycles?)", re.IGNORECASE)
# A time-formatted cell reaches a worksheet function as a fraction of a day. This one is 86 s.
_LONGEST_IN_DAYS = 0.001


def times(cells: EventCells, *, guess: bool = False) -> list[datetime | None]:
    """From Time, from Date, or from the two together. A time that cannot be read is only a warning.

    With `guess`, an ambiguous date is read day first, which is enough to tell which rows are of one moment.
    """
    if "Date" in cells.raw:
        cells.headers.setdefault("Time", cells.headers["Date"])
        clocks = cells.raw.get("Time", [None] * len(cells.row_numbers))
        cells.raw["Time"] = list(map(_joined, cells.raw["Date"], clocks))
    day_first = _day_first(cells)
    if guess and day_first is None:
        day_first = True
    return cells.read("Time", lambda cell: _moment(cell, day_first), warn=True)


def durations(cells: EventCells) -> Numbers:
    """In seconds, from numbers in the header's unit, from clock times, or from cells such as `120 ms`."""
    if DURATION not in cells.raw:
        return [None] * len(cells.row_numbers)
    typed, unit = cells.raw[DURATION], cells.headers[DURATION].unit
    stated = [_stated_s(cell, unit, cells) if cell else None for cell in typed]
    cells.raw[DURATION] = [cell if seconds is None else None for cell, seconds in zip(typed, stated, strict=True)]
    plain = cells.numbers(DURATION)
    cells.raw[DURATION] = typed
    if not unit and any(each is not None for each in plain):
        what, remedy = "Duration has no unit, and is taken as seconds", "write Duration (s) or Duration (ms)"
        cells.header_warnings.append(Problem(cells.listing.where, what, remedy))
    return [value if seconds is None else seconds for value, seconds in zip(plain, stated, strict=True)]


def until_end(cells: EventCells, starts: list[datetime | None]) -> Numbers:
    """Durations from a column of end times, if its clock is fine enough for a sag."""
    day_first = _day_first(cells)
    found: Numbers = [None] * len(starts)
    for index, (start, cell) in enumerate(zip(starts, cells.listing.cells(cells.listing.index("End")), strict=True)):
        with suppress(InputError):
            is_clock = isinstance(cell, str) and _CLOCK.fullmatch(text_of(cell))
            end = start and _moment(f"{start:%Y-%m-%d} {cell}" if is_clock else cell, day_first)
            if start and end and start < end and (start.microsecond or end.microsecond):
                found[index] = (end - start).total_seconds()
    return found


def _moment(cell: Cell, day_first: bool | None) -> datetime | None:
    text = text_of(cell) if isinstance(cell, str) else ""
    return read_time(text, "", day_first) if text else moment(cell, "")


def _day_first(cells: EventCells) -> bool | None:
    """By the dates themselves; else by a header such as Time (dd/mm/yyyy); else by the dates in the list's title."""
    dates = [cell for cell in cells.raw.get("Time", ()) if isinstance(cell, str) and _DATE.match(cell)]
    if (shown := day_comes_first(cells.raw.get("Time", ()))) is not None:
        return shown
    for header in (cells.headers.get("Date"), cells.headers.get("Time")):
        if header and (order := _DATE_ORDER.match(header.unit)):
            return order[1][0] == "d"
    in_title = [_DATE.findall(" ".join(text_of(cell)[:200] for cell in row[:20])) for row in cells.listing.title]
    if not dates or (shown := day_comes_first([*dates, *(date for row in in_title for date in row)])) is not None:
        return shown
    period = next((row for row in in_title if len(row) == 2), None)
    fitting = [order for order in (True, False) if period and _lie_within(dates, period, order)]
    return fitting[0] if len(fitting) == 1 else None


def _lie_within(dates: list[str], period: list[str], day_first: bool) -> bool:
    try:
        start, end = (read_time(each, "", day_first) for each in period)
        return all(start <= read_time(text_of(each), "", day_first) < end + timedelta(days=1) for each in dates)
    except InputError:
        return False


def _stated_s(cell: Cell, unit: str, cells: EventCells) -> float | None:
    """The seconds in a cell that shows its own unit."""
    if not isinstance(cell, str):
        is_days = isinstance(cell, float) and 0 < cell < _LONGEST_IN_DAYS and _CLOCK_UNIT.fullmatch(unit)
        return round(cell * 86_400, 6) if is_days and isinstance(cell, float) else None
    if clock := _CLOCK.fullmatch(text_of(cell)):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:4])
        fraction = clock[5] or clock[6]
        # 01:30 may be an hour and a half.
        if (clock[2] or fraction or unit.startswith("m:") or unit.startswith("mm:")) and seconds < 60:
            return float(f"{((24 * days + hours) * 60 + minutes) * 60 + seconds}.{fraction or 0}")
    elif match := _WITH_UNIT.fullmatch(text_of(cell)):
        size = unit_sizes(DURATION, cells.station)[{"m": "ms", "s": "s", "c": "cycles"}[match[2][0].lower()]]
        with suppress(InputError):
            return size and round((number(match[1], "", cells.decimal) or 0) * size, 9)
    return None


def _joined(date: Cell, clock: Cell) -> Cell:
    """A Date cell and a Time cell as one."""
    if is_blank(date) or isinstance(clock, datetime):
        return clock
    if is_blank(clock):
        return date
    if isinstance(clock, float) and 0 <= clock < 1:
        clock = clock_text(clock)
    if not isinstance(date, str):
        try:
            date = f"{read_time(date, ''):%Y-%m-%d}"
        except InputError:
            return date
    return f"{text_of(date)} {text_of(clock)}"
