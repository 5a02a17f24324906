"""Where the samples of a waveform table begin, and what each column is called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sagxl.problems import InputError, Problem
from sagxl.records.units import is_unit
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import MOST_ROWS_ABOVE_HEADER, Header, key_of, split_header
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.waveforms.sample_times import TIME_KEYS, TIME_UNITS

MOST_COLUMNS = 1000
_RATE = re.compile(
    r"(?:sampl\w* ?(?:rate|freq\w*)|\brate|\bfs)\W*(k?hz)?\W*(\d+(?:[.,]\d{1,2}(?!\d)|\.\d+)?)(?![\d,.])\W*(k?hz)?"
)
# Loose, so that a badly typed number is reported, and not taken for a header.
_MEANT_AS_NUMBER = re.compile(r"\W{0,4}\d[\d.,\s'’]*(?:[eE][-+]?\d+)?\W{0,2}[A-Za-z]{0,2}")
_DATE = re.compile(r"\d+\.\d+\.\d\d(?:\d\d)?")
_PHASE_IN_BRACKETS = re.compile(r"l?[bcry123]-?[ng]?|[abc]-?[abcn]|[st]-?n")
_UNLABELLED = {3: "Va Vb Vc", 4: "Time Va Vb Vc", 6: "Va Vb Vc Ia Ib Ic", 7: "Time Va Vb Vc Ia Ib Ic"}


@dataclass(frozen=True)
class Layout:
    """The first row of samples, the header of each column that holds any, and a sample rate stated above them."""

    first_row: int
    headers: dict[int, Header]
    rate_hz: float | None
    note: str = ""

    @property
    def time_column(self) -> int | None:
        timed = [index for index, each in self.headers.items() if each.key in TIME_KEYS or each.unit in TIME_UNITS]
        return min(timed, key=lambda index: not self.headers[index].unit, default=None)


def find_layout(grid: Grid, where: str) -> Layout:
    """The samples begin at the first two rows that each hold three numbers or more."""
    filled: list[int] = []
    for index, row in enumerate(grid):
        if not all(map(is_blank, row)):
            filled.append(index)
            if len(filled) > MOST_ROWS_ABOVE_HEADER or len(row) > MOST_COLUMNS:
                break
            if len(filled) > 1 and all(holds_numbers(grid[each]) for each in filled[-2:]):
                return _layout([grid[each] for each in filled[:-2]], grid, filled[-2], where)
    remedy = "give a row for each sample, under a header such as Time (s), Va (kV), Vb (kV), Vc (kV)"
    raise InputError(Problem(where, "it holds no columns of samples", remedy))


def holds_numbers(row: Sequence[Cell]) -> bool:
    return sum(map(is_numeric, row)) >= max(3, sum(not is_blank(cell) for cell in row) / 2)


def is_numeric(cell: Cell) -> bool:
    if isinstance(cell, str):
        text = cell.strip()
        return len(text) < 100 and bool(_MEANT_AS_NUMBER.fullmatch(text)) and not _DATE.fullmatch(text)
    return isinstance(cell, int | float)


def is_clock(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and bool(re.search(r"\d:\d\d", cell[:80])))


def channel_name(header: Header) -> str:
    """The header as typed, less its unit."""
    unit = r"\s*[(\[{][^()\[\]{}]*[)\]}][\s:*]*$|(?:\s+in)?[\s_,/]+[^\s_,]+$|%$"
    return (header.unit and re.sub(unit, "", header.text)) or header.text


def _layout(above: Grid, grid: Grid, first_row: int, where: str) -> Layout:
    rows = grid[first_row : first_row + 50]
    columns = ([row[index] for row in rows if index < len(row)] for index in range(max(map(len, rows))))
    used = [index for index, cells in enumerate(columns) if any(is_numeric(each) or is_clock(each) for each in cells)]
    texts = [[text_of(row[index])[:200] if index < len(row) else "" for index in used] for row in above[-2:]]
    note = ""
    if len(texts) == 2 and all(texts[0][1:]) and _are_units(texts[1]):
        units = [text.strip("()[]-") for text in texts[1]]
        labels = [f"{n} ({u})" if u and not split_header(n).unit else n for n, u in zip(texts[0], units, strict=True)]
    elif texts and sum(map(bool, texts[-1])) >= 3:
        labels = texts[-1]
        if not all(labels[1:]):
            what = f"column {used[labels.index('', 1)] + 1} has numbers but no header"
            raise InputError(Problem(where, what, "name it; with decimal commas, separate the columns by semicolons"))
    elif len(used) in _UNLABELLED:
        labels = _UNLABELLED[len(used)].split()
        note = f"There is no header, so the columns are taken as {', '.join(labels)}."
    else:
        raise InputError(Problem(where, "the columns have no header", "put one above them, such as Time (s), Va (kV)"))
    headers = {index: _header(label, labels) for index, label in zip(used, labels, strict=True)}
    return Layout(first_row, headers, _stated_rate_hz(above), note)


def _are_units(texts: list[str]) -> bool:
    units = [split_header(f"x ({text.strip('()[]')})").unit for text in texts]
    known = sum(unit in TIME_UNITS or is_unit(unit) for unit in units)
    return len(set(units)) < len(units) and known > len(units) / 2 and any(texts)


def _header(label: str, labels: list[str]) -> Header:
    """In `Voltage (A)` beside `Voltage (B)`, the A is a phase and not a unit."""
    header = split_header(label)
    twin = re.sub(r"a(\W*)$", r"b\1", label.casefold())
    if _PHASE_IN_BRACKETS.fullmatch(header.unit) or (
        header.unit == "a" and twin in map(str.casefold, labels) and twin != label.casefold()
    ):
        return Header(label, key_of(label), "")
    return header


def _stated_rate_hz(above: Grid) -> float | None:
    stated = _RATE.search(" ".join(text_of(cell)[:200] for row in above for cell in row[:8]).casefold())
    return float(stated[2].replace(",", ".")) * (1e3 if "khz" in (stated[1], stated[3]) else 1) if stated else None
