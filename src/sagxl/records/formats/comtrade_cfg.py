"""A COMTRADE configuration (IEEE C37.111), as recorders write it and not only as the standard has it."""

import contextlib
import csv
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from sagxl.records.formats.recorder_text import with_commas

_MOST_RATES = 999
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(\d{1,4})[/. -]+(\d\d?|[a-z]{3})[/. -]+(\d{1,4})[ ,t]+(\d\d?): ?(\d\d?): ?(\d\d?)(?:[.,:](\d+))? *([ap]m)?"
)
_COMPACT_STAMP = re.compile(r"^(20\d\d)(\d\d)(\d\d)[ ,t]+(\d\d):?(\d\d):?(\d\d)")
_BUDDHIST_ERA = 543
_PHASE = re.compile(r"[ABCNRST]{1,2}|L[123]", re.IGNORECASE)


@dataclass(frozen=True)
class Analog:
    """A value is `gain` times the stored number, plus `offset`. `side` is P, S or blank."""

    name: str
    phase: str
    circuit: str
    unit: str
    gain: float
    offset: float
    skew_s: float
    primary: float
    secondary: float
    side: str


@dataclass(frozen=True)
class Configuration:
    """`statuses` are names with their circuits, and `rates` are in Hz, each with its count as the file gives it.

    With `stamped`, the data's time stamps are the clock. `tick_s` is their unit.
    """

    is_1991: bool
    analogs: tuple[Analog, ...]
    statuses: tuple[tuple[str, str], ...]
    rates: tuple[tuple[float, int], ...]
    stamped: bool
    start: datetime | None
    kind: str
    tick_s: float


def parse_configuration(text: str) -> Configuration:
    """Raises ValueError or IndexError if this is no configuration."""
    lines = with_commas([line.strip() for line in re.split(r"[\r\n]", text.replace("\x1a", "")) if line.strip()])
    first = lines[0].replace('"', "").rstrip(", ").split(",")
    is_1991 = len(first) < 3 or not re.fullmatch(r"199[2-9]|20\d\d", first[-1].strip())
    counts = {field.strip()[-1:].upper(): field.strip()[:-1] for field in _fields(lines[1])[1:3]}
    analog_count, status_count = _count(counts.get("A", "")), _count(counts.get("D", "0"))
    if analog_count + status_count > len(lines):
        raise ValueError("channel counts")
    analogs = tuple(_analog(_fields(line)) for line in lines[2 : 2 + analog_count])
    statuses = tuple(_status(_fields(line), is_1991) for line in lines[2 + analog_count :][:status_count])
    rest = [line.replace('"', "").rstrip(", ") for line in lines[2 + analog_count + status_count :]]
    # The stated frequency is often wrong, and may be blank. It is measured from the signal instead.
    rest = rest if "," in rest[1] else rest[1:]
    stated = _count(rest[0])
    # The number of rates may be wrong too, so they run up to the first date.
    dated = next((index for index, line in enumerate(rest) if ":" in line), 1 + max(stated, 1))
    if dated > 1 + _MOST_RATES:
        raise ValueError("rates")
    rates = tuple((_number(rate), _count(last)) for rate, last, *_ in map(_fields, rest[1:dated])) or ((0.0, 0),)
    start, _, kind, *tail = rest[dated:]
    multiplier = _number(tail[0]) if tail and _is_number(tail[0]) else 1.0
    tick_s = (1e-9 if re.search(r"\.\d{7}", start) else 1e-6) * (multiplier if multiplier > 0 else 1.0)
    stamped = stated == 0 or not all(rate_hz > 0 for rate_hz, _ in rates)
    return Configuration(is_1991, analogs, statuses, rates, stamped, _moment(start, is_1991), kind.upper(), tick_s)


def _fields(line: str) -> list[str]:
    if re.search(r'(?:^|,) *"[^"]*" *(?:,|$)', line):
        with contextlib.suppress(csv.Error):
            return [" ".join(each.split()) for each in next(csv.reader([line], skipinitialspace=True))]
    return [" ".join(each.split()) for each in line.split(",")]


def _analog(fields: list[str]) -> Analog:
    while fields and not fields[-1]:
        fields.pop()
    side = fields.pop()[0].upper() if re.fullmatch(r"[PS][a-z]*", fields[-1], re.IGNORECASE) else ""
    # A name may hold commas, so the unit is found from the right: it is the last field that is not a number.
    numbers = 7 if side and len(fields) >= 12 else 0
    if not numbers:
        places = range(4, len(fields) - 2)
        unit = next((k for k in places if not _is_number(fields[k]) and _are_numbers(fields[k + 1 :])), len(fields))
        numbers = len(fields) - 1 - unit
    if not 2 <= numbers <= 7 or (_is_number(fields[-numbers - 1]) and len(fields) - numbers > 5):
        raise ValueError("analog channel")
    number, *words, unit_text = fields[:-numbers]
    gain, offset, skew_us, _, _, primary, secondary = (fields[-numbers:] + [""] * 5)[:7]
    name, phase, circuit = _described(words)
    scales = _number(gain), _number(offset or "0"), 1e-6 * _number(skew_us or "0")
    return Analog(name or f"A{number}", phase, circuit, unit_text, *scales, _ratio(primary), _ratio(secondary), side)


def _status(fields: list[str], is_1991: bool) -> tuple[str, str]:
    if len(fields) < 5 or (is_1991 and fields[-2]):
        return ", ".join(filter(None, fields[1:-1] or fields[1:])) or f"D{fields[0]}", ""
    name, _, circuit = _described(fields[1:-1])
    return name or f"D{fields[0]}", circuit


def _described(words: list[str]) -> tuple[str, str, str]:
    """The name, the phase and the circuit. A comma too many belongs to the name, unless the phase shows otherwise."""
    at = next((k for k in range(len(words) - 2, 0, -1) if _PHASE.fullmatch(words[k])), len(words) - 2)
    if not words[-2]:
        at = len(words) - 2
    return ", ".join(filter(None, words[:at])), words[at], ", ".join(filter(None, words[at + 1 :]))


def _moment(text: str, month_first: bool) -> datetime | None:
    found = _STAMP.match(_COMPACT_STAMP.sub(r"\1-\2-\3,\4:\5:\6", text.casefold()))
    if not found:
        return None
    day, month, year = (_MONTHS.index(each) + 1 if each in _MONTHS else _whole(each) for each in found.groups()[:3])
    if len(found[1]) == 4:
        year, day = day, year
    elif month_first and found[2].isdigit():
        day, month = month, day
    if month > 12:
        day, month = month, day
    if year < 100:
        year += 1900 if year >= 70 else 2000
    elif 2400 <= year < 2700:
        year -= _BUDDHIST_ERA
    hour = int(found[4]) % 12 + 12 * (found[8] == "pm") if found[8] else int(found[4])
    try:
        return datetime(year, month, day, hour, int(found[5])) + timedelta(seconds=float(f"{found[6]}.{found[7] or 0}"))
    except (ValueError, OverflowError):
        return None


def _whole(text: str) -> int:
    return int(text) if text.isdigit() else 0


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text))


def _are_numbers(fields: list[str]) -> bool:
    return bool(fields[0]) and all(_is_number(each) for each in fields if each)


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _ratio(text: str) -> float:
    return _number(text) if _is_number(text) else 0.0


def _count(text: str) -> int:
    """Some recorders write every number with decimals."""
    if (value := _number(text)) < 0:
        raise ValueError(text)
    return round(value)
