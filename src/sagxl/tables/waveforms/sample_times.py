"""When each row of a waveform table was sampled."""

import contextlib
import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.values import moment, quoted, text_of

TIME_KEYS = frozenset(
    (
        "time",
        "t",
        "times",
        "timestamp",
        "datetime",
        "dateandtime",
        "seconds",
        "sec",
        "ms",
        "เวลา",
        "время",
        "时间",
        "時間",
        "時刻",
        "zeit",
        "temps",
        "tiempo",
    )
)
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "с": 1.0, "мс": 1e-3, "秒": 1.0, "毫秒": 1e-3}
_CLOCK = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_DAY_S = 86_400


def sample_times(stamps: Floats | None, unit: str, count: int, rate_hz: float | None, where: str) -> tuple[Floats, str]:
    """Seconds from the first row, and a note if their unit had to be inferred."""
    if rate_hz is not None and not 1e-3 < rate_hz < 1e9:
        raise InputError(Problem(where, f"{rate_hz:g} is not a sample rate", "give samples a second, such as 6400"))
    usable = stamps is not None and count > 1 and bool((np.abs(stamps) < 1e20).all())
    if stamps is not None and usable and stamps[-1] != stamps[0] and (unit in TIME_UNITS or not (unit or rate_hz)):
        elapsed = stamps - stamps[0]
        if unit:
            return elapsed * TIME_UNITS[unit], ""
        step = abs(elapsed[-1]) / (count - 1)
        # A spreadsheet's date counts days.
        if step < 1e-6 and 20_000 < stamps[0] < 80_000:
            return elapsed * _DAY_S, ""
        if step <= 0.021:
            return elapsed, ""
        if step != 1:
            unit = "ms" if step <= 21 else "us"
            return elapsed * TIME_UNITS[unit], f"The time has no unit, and is taken to be in {unit}."
    if rate_hz:
        return np.arange(count) / rate_hz, ""
    what = "it has no column of time" if stamps is None else "its column of time has gaps, or no known unit"
    raise InputError(Problem(where, what, "add a column Time (s), or give the samples a second, as with --rate 6400"))


def clock_seconds(
    cells: Sequence[Cell], first_row: Sequence[Cell], rows: Sequence[int], where: str
) -> tuple[Floats, datetime | None]:
    """Times of day as seconds, and the first one's date and time if the row tells them."""
    seconds = np.empty(len(cells))
    for position, cell in enumerate(cells):
        found = _CLOCK.search(text_of(cell)[:80])
        if not found:
            place = f"{where}, row {rows[position] + 1}"
            raise InputError(Problem(place, f"{quoted(cell)} is not a time", "give seconds, or 14:20:05.125"))
        seconds[position] = int(found[1] or 0) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))
    texts = [text_of(cells[0]), f"{text_of(first_row[0]).removesuffix(' 00:00:00')} {text_of(cells[0])}"]
    start = None
    for text in texts:
        # An ambiguous date never blocks a distance.
        with contextlib.suppress(InputError):
            start = start or moment(text, where)
    # The clock may pass midnight, or go from 12 to 1.
    return np.unwrap(seconds, period=_DAY_S / 2), start
