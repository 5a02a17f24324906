"""Dates and times as people and meters write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell

# Day 0 of a spreadsheet's serial numbers.
SERIAL_EPOCH = datetime(1899, 12, 30)

_BUDDHIST_YEARS = 543
_FIRST_BUDDHIST_YEAR = 2400
_YEARS = range(1950, 2200)
_REMEDY = "type it year first, such as 2007-03-04 14:20"
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "มกราคม กุมภาพันธ์ มีนาคม เมษายน พฤษภาคม มิถุนายน กรกฎาคม สิงหาคม กันยายน ตุลาคม พฤศจิกายน ธันวาคม",
    "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค.",
)
_MONTHS = {name: month for names in _MONTH_NAMES for month, name in enumerate(names.split(), 1)}
_MONTHS |= {name[:3]: month for name, month in _MONTHS.items() if name.isascii()} | {"sept": 9}
_MONTH = re.compile("(?<![a-z])(" + "|".join(map(re.escape, sorted(_MONTHS, key=len, reverse=True))) + ")(?![a-z])")
_ISO = re.compile(r"(?:19[5-9]|20\d)\d-\d\d-\d\d")
_CLOCK = re.compile(
    r"(?:^|[\s,t_]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?|น\.)?\s*(?:z|utc|gmt)?\s*(?:[+-]\d\d:?\d*)?$"
)
_NUMBERS = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,4})")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|พ\.ศ\.|\bat\b")
_SERIAL = re.compile(r"\d{5,6}(?:[.,]\d+)?")
_LONGEST = 80


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """What a column's dates show of their order, or None if they show neither order or both."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _NUMBERS.match(cell.strip()[:_LONGEST])) and len(match[1]) < 3:
            if int(match[1]) > 12:
                orders.add(True)
            elif int(match[2]) > 12:
                orders.add(False)
    return orders.pop() if len(orders) == 1 else None


def clock_text(days: float) -> str:
    """The time of day that a spreadsheet holds as a fraction of a day."""
    return f"{SERIAL_EPOCH + timedelta(days=days, microseconds=500):%H:%M:%S.%f}"[:-3]


def read_time(cell: Cell, where: str, day_first: bool | None = None) -> datetime:
    """The time on the wall clock: a time zone is dropped. Raises InputError if it is unreadable or ambiguous."""
    try:
        if isinstance(cell, str) and _SERIAL.fullmatch(cell):
            cell = float(cell.replace(",", "."))
        if isinstance(cell, str):
            return _from_text(cell, where, day_first)
        if isinstance(cell, int | float):
            cell = SERIAL_EPOCH + timedelta(milliseconds=round(cell * 86_400_000))
        if isinstance(cell, datetime):
            return cell.replace(year=_common_year(cell.year), tzinfo=None)
    except InputError:
        raise
    except (ValueError, OverflowError):
        pass
    raise InputError(Problem(where, f"'{str(cell)[:_LONGEST]}' is not a date and time", _REMEDY))


def _from_text(typed: str, where: str, day_first: bool | None) -> datetime:
    if _ISO.match(typed):
        try:
            return datetime.fromisoformat(typed).replace(tzinfo=None)
        except ValueError:
            pass
    if len(typed) > _LONGEST:
        raise ValueError
    text = typed.lower()
    hour = minute = second = microsecond = 0
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        microsecond = int((clock[4] or "").ljust(6, "0")[:6])
        if clock[5] and hour <= 12:
            hour = hour % 12 + 12 * (clock[5] == "p")
    year_text, month, day = _date_parts(_FILLER.sub(" ", text).strip(" ,."), typed, where, day_first)
    year = int(year_text)
    if len(year_text) == 2:
        # In Thailand 50 is 2550, which is 2007.
        if 40 <= year < 80:
            raise InputError(Problem(where, f"the year of '{typed}' could be Buddhist or common era", _REMEDY))
        year += 2000 if year < 40 else 1900
    return datetime(_common_year(year), month, day, hour, minute, second, microsecond)


def _date_parts(text: str, typed: str, where: str, day_first: bool | None) -> tuple[str, int, int]:
    """The year as typed, the month and the day."""
    if named := _MONTH.search(text):
        rest = re.sub(r"[-/.,]", " ", f"{text[: named.start()]} {text[named.end() :]}")
        day, year = rest.split()
        if len(day) == 4:
            day, year = year, day
        return year, _MONTHS[named[1]], int(day)
    match = _NUMBERS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    if not match:
        raise ValueError
    if len(match[1]) == 4:
        return match[1], int(match[2]), int(match[3])
    first, second, year = int(match[1]), int(match[2]), match[3]
    if max(first, second) > 12 or first == second:
        day_first = first > 12
    elif day_first is None:
        # Nobody writes the month first with dots, or with a Buddhist year.
        if "." not in text and int(year) < _FIRST_BUDDHIST_YEAR:
            raise InputError(Problem(where, f"'{typed}' is ambiguous: it could be day first or month first", _REMEDY))
        day_first = True
    return (year, second, first) if day_first else (year, first, second)


def _common_year(year: int) -> int:
    if year >= _FIRST_BUDDHIST_YEAR:
        year -= _BUDDHIST_YEARS
    if year not in _YEARS:
        raise ValueError
    return year
