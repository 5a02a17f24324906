"""Columns of samples or of RMS values, in a range, a sheet or a text file, as a Recording."""

import io
import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from sagxl.arrays import Floats
from sagxl.records.channels import quantity_of
from sagxl.records.clock import Clock
from sagxl.records.recording import Channel, Digital, Recording, check_size
from sagxl.records.units import says_secondary, unit_of
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.delimited import parse_delimited, split_delimiter
from sagxl.tables.cells.headers import Header
from sagxl.tables.cells.values import decimal_mark, is_blank, number, text_of
from sagxl.tables.waveforms.layout import Layout, channel_name, find_layout, is_clock, is_numeric
from sagxl.tables.waveforms.sample_times import TIME_KEYS, clock_seconds, sample_times

_HEAD_CHARACTERS = 200_000
_MISSING = frozenset(("nan", "n/a", "na", "null", "-", "--", "#n/a"))
_COUNTERS = frozenset(("sample", "samples", "sampleno", "samplenumber", "index", "no", "n", "row", "point", ""))
_TOTALS = ("total", "sum", "mean", "average")


def parse_waveform(grid: Grid, where: str, rate_hz: float | None = None) -> Recording:
    """`rate_hz` serves where there is no column of time. Row numbers count from the grid's first row."""
    layout = find_layout(grid, where)
    width = max(layout.headers) + 1
    check_size(len(grid), len(layout.headers), where)
    header = list(grid[layout.first_row - 1]) if layout.first_row else None
    numbers = [
        k for k in range(layout.first_row, len(grid)) if not all(map(is_blank, grid[k])) and list(grid[k]) != header
    ]
    while len(numbers) > 1 and _is_footer(grid[numbers[-1]]):
        numbers.pop()
    notes = []
    if len(numbers) > 1 and len(grid[numbers[-1]]) < min(width, len(grid[numbers[-2]])):
        notes.append(f"Row {numbers.pop() + 1} is incomplete, so the file may be cut short.")
    rows = [
        row if len(row) >= width else [*row, *[None] * (width - len(row))] for row in map(grid.__getitem__, numbers)
    ]
    decimal = decimal_mark(row[index] for row in rows[:: len(rows) // 2000 + 1] for index in layout.headers)
    columns: dict[int, Floats] = {}
    start = None
    clocked = layout.time_column is not None and is_clock(rows[0][layout.time_column])
    for index, heading in layout.headers.items():
        cells = [row[index] for row in rows]
        if index == layout.time_column and clocked:
            columns[index], start = clock_seconds(cells, rows[0], numbers, where)
        elif not is_clock(cells[0]):
            columns[index] = _numbers(cells, numbers, heading, decimal, where)
    return _recording(layout, columns, rate_hz, where, notes, start, clocked=clocked)


def parse_waveform_text(text: str, where: str, rate_hz: float | None = None) -> Recording:
    """As `parse_waveform`. A long file of plain numbers is read without making a cell of each."""
    text = _with_delimiters(text)
    if len(text) > _HEAD_CHARACTERS:
        delimiter, body = split_delimiter(text)
        head = head_of(text, where)
        layout = find_layout(head, where)
        check_size(body.count("\n"), len(layout.headers), where)
        commas = decimal_mark(cell for row in head[layout.first_row :] for cell in row) == "," and delimiter != ","
        lines = io.BytesIO((body.replace(".", "x").replace(",", ".") if commas else body).encode())
        try:
            table = np.loadtxt(
                lines,
                delimiter=delimiter,
                skiprows=layout.first_row,
                usecols=list(layout.headers),
                comments=None,
                ndmin=2,
            )
        except ValueError:
            pass  # The slow way reads more, and says what is wrong and where.
        else:
            return _recording(layout, dict(zip(layout.headers, table.T.copy(), strict=True)), rate_hz, where, [])
    return parse_waveform(parse_delimited(text, where), where, rate_hz)


def head_of(text: str, where: str) -> Grid:
    """The first rows of a text file."""
    if len(text) > _HEAD_CHARACTERS:
        text = text[: max(text.rfind("\n", 0, _HEAD_CHARACTERS), text.rfind("\r", 0, _HEAD_CHARACTERS), 0)]
    return parse_delimited(_with_delimiters(text), where)


def _recording(
    layout: Layout,
    columns: dict[int, Floats],
    rate_hz: float | None,
    where: str,
    notes: list[str],
    start: datetime | None = None,
    *,
    clocked: bool = False,
) -> Recording:
    timed = layout.time_column
    if timed is not None and 0 < np.isnan(columns[timed]).mean() < 0.1:
        # A row with no time is a missing sample.
        columns = {index: values[~np.isnan(columns[timed])] for index, values in columns.items()}
    count = max(map(len, columns.values()), default=0)
    stamps, unit = (None, "") if timed is None else (columns.pop(timed), "s" if clocked else layout.headers[timed].unit)
    stamps_s, note = sample_times(stamps, unit, count, rate_hz or layout.rate_hz, where)
    # Some meters list the newest sample first.
    order = slice(None, None, -1 if count and stamps_s[-1] < stamps_s[0] else 1)
    clock = Clock(stamps_s[order], len(columns), where)
    channels, digitals = [], []
    for index, values in columns.items():
        header, name = layout.headers[index], channel_name(layout.headers[index])
        if header.key in _COUNTERS or header.key in TIME_KEYS:
            continue
        unit_name, factor = unit_of(header.unit)
        if not header.unit and np.isin(values, (0, 1)).all() and not re.fullmatch(r"[vui]l?[abcryst123]n?", header.key):
            digitals.append(Digital(name, clock.hold(values[order] != 0)))
            continue
        channel = Channel(name, clock.place(values[order] * factor), unit_name, secondary=says_secondary(header.unit))
        # As in the Events table, a current with no unit is in amperes.
        in_amperes = not header.unit and quantity_of(channel) == "current"
        channels.append(Channel(channel.name, channel.values, "A") if in_amperes else channel)
    notes = [each for each in (*notes, layout.note, note) if each]
    return Recording(where, clock.time_s, tuple(channels), tuple(digitals), start, tuple(notes))


def _numbers(cells: list[Cell], rows: Sequence[int], header: Header, decimal: str | None, where: str) -> Floats:
    if decimal != "," and set(map(type, cells)) <= {str, float, int}:
        try:
            return np.array(cells, dtype=float)
        except (ValueError, OverflowError):
            pass
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if not (is_blank(cell) or text_of(cell).casefold() in _MISSING):
            place = f"{where}, row {rows[position] + 1}, {header.text}"
            values[position] = number(cell, place, decimal, percent=header.unit == "%")
    return values


def _with_delimiters(text: str) -> str:
    """Columns that are set apart by spaces alone get tabs."""
    lines = text[:_HEAD_CHARACTERS].strip().splitlines()
    middle = lines[len(lines) // 2] if lines else ""
    if re.search(r"[\t;|,]", middle) or len(middle.split()) < 3:
        return text
    return re.sub(r"(?<=\S) +(?=[^\s(\[])", "\t", text)


def _is_footer(row: Sequence[Cell]) -> bool:
    """Exports end with a line of totals, or a page number."""
    few = sum(map(is_numeric, row)) < min(2, sum(not is_blank(cell) for cell in row))
    return few or text_of(row[0]).casefold().startswith(_TOTALS)
