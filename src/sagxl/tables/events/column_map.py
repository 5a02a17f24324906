"""A column map: a small table in which the user says, once, what the columns of a list of any other shape are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import MOST_ROWS_ABOVE_HEADER, Header, find_header, key_of, split_header
from sagxl.tables.cells.values import is_blank, quoted, text_of, without_zero_decimals
from sagxl.tables.events.columns import identify
from sagxl.tables.events.heading import Heading, headers_at, with_units
from sagxl.tables.events.spellings import GUIDES, measure_of

FILE_NAME = "columns.csv"
_HEADERS = ("Column", "Means", "Only")
_IGNORE = ("ignore", "none", "unused")
_BY_LETTER = re.compile(r"column ([a-z]{1,2})", re.IGNORECASE)
_MEASUREMENT = re.compile(r"[-+]?[\d.,]+ ?%?")
_MOST_ENTRIES = 1000


@dataclass(frozen=True)
class _Entry:
    """`means` is None for a column that keeps its own header, and has no key for one that is ignored."""

    column: str
    means: Header | None
    only: str

    @property
    def position(self) -> int | None:
        if match := _BY_LETTER.fullmatch(self.column):
            return sum((ord(letter) - 96) * 26**power for power, letter in enumerate(reversed(match[1].lower()))) - 1
        return None

    def index_in(self, headers: list[Header]) -> int | None:
        """The header may be named with its unit or without."""
        if self.position is not None:
            return self.position
        wanted = split_header(self.column)
        named = [index for index, each in enumerate(headers) if key_of(each.text) == key_of(self.column)]
        exact = [index for index in named if headers[index].unit == wanted.unit]
        loose = [index for index, each in enumerate(headers) if each.key == wanted.key != "" and not wanted.unit]
        found = exact or named or loose
        return found[0] if len(found) == 1 else None


@dataclass(frozen=True)
class ColumnMap:
    name: str
    entries: tuple[_Entry, ...]

    def fits(self, grid: Grid) -> bool:
        return self._find(grid) is not None

    @property
    def is_by_name(self) -> bool:
        """A map by letters alone fits any table, and so is used only when it is asked for."""
        return any(entry.position is None for entry in self.entries)

    def apply(self, grid: Grid) -> tuple[Heading, dict[int, frozenset[str]]]:
        """The list's headers as the map reads them, and the keys of the values that are wanted in some columns."""
        heading = self._find(grid)
        if heading is None:
            typed = [split_header(cell) for row in grid[:MOST_ROWS_ABOVE_HEADER] for cell in row[:200]]
            lost = [each for each in self.entries if all(each.index_in([header]) is None for header in typed)]
            what = f"no row has each header of {self.name} once"
            what += f": {quoted(lost[0].column)} is missing" if lost else ""
            raise InputError(Problem("Events", what, "correct the map, or name a column by its letter, as Column C"))
        headers = list(heading.headers)
        places = [(entry, entry.index_in(headers) or 0) for entry in self.entries]
        headers += [Header("", "", "")] * (max(index for _, index in places) + 1 - len(headers))
        meant = {index: _with_unit(entry.means, headers[index]) for entry, index in places if entry.means}
        # A header that the map overrules must not be read again from a workbook that keeps its column.
        taken = {_meaning(header) for header in meant.values()} - {""}
        for index, header in enumerate(headers):
            if meant.get(index, header).key == "" or (index not in meant and _meaning(header) in taken):
                headers[index] = Header(f"Unused {header.text}" if _meaning(header) else header.text, "", "")
            elif index in meant:
                headers[index] = meant[index]
        wanted: dict[int, frozenset[str]] = {}
        for entry, index in places:
            if entry.only:
                wanted[index] = wanted.get(index, frozenset()) | {key_of(entry.only)}
        return Heading(headers, heading.index, heading.first), wanted

    def _find(self, grid: Grid) -> Heading | None:
        rows = [index for index, row in enumerate(grid[: 10 * MOST_ROWS_ABOVE_HEADER]) if any(row)]
        for index in rows[:MOST_ROWS_ABOVE_HEADER]:
            if not self.is_by_name:
                if self._holds_voltage(grid[index]):
                    above = [text_of(cell) for cell in grid[index - 1]] if index else []
                    names = [*above, *(f"Column {n + 1}" for n in range(len(above), len(grid[index])))]
                    return Heading(list(map(split_header, names)), index - 1, index)
                continue
            for headers in ([split_header(cell) for cell in grid[index]], headers_at(grid, index)):
                heading = with_units(grid, index, headers)
                if all(entry.index_in(heading.headers) is not None for entry in self.entries):
                    return heading
        return None

    def _holds_voltage(self, row: Sequence[Cell]) -> bool:
        places = (each.position or 0 for each in self.entries if each.means and "(pu)" in _meaning(each.means))
        return any(index < len(row) and _MEASUREMENT.fullmatch(text_of(row[index])) for index in places)


def is_column_map(grid: Grid) -> bool:
    return find_header(grid[:20], _is_map_header) is not None


def parse_column_map(grid: Grid, name: str) -> ColumnMap:
    index = find_header(grid[:20], _is_map_header)
    if index is None:
        remedy = "begin it with the headers Column and Means, and give a row for each column"
        raise InputError(Problem(name, "this is not a column map", remedy))
    keys = [split_header(cell).key for cell in grid[index]]
    places = [keys.index(each.lower()) if each.lower() in keys else None for each in _HEADERS]
    entries, problems = [], []
    for number, row in enumerate(grid[index + 1 :], index + 2):
        column, means, only = ("" if at is None or at >= len(row) else text_of(row[at]) for at in places)
        if not (column or means or only):
            continue
        where, header = f"{name}, row {number}", split_header(means)
        if not column:
            problems.append(Problem(where, "the row names no column", "type the list's own header under Column"))
        elif header.key in _IGNORE or not (means or only):
            entries.append(_Entry(column, Header(means, "", ""), without_zero_decimals(only)))
        elif means and not _meaning(header):
            remedy = (
                "use a header of the Events table, such as Va (%) or Time; or Va drop (%), Phase, Station or Ignore"
            )
            problems.append(Problem(where, f"{quoted(means)} is not a column that sagxl knows", remedy))
        else:
            entries.append(_Entry(column, header if means else None, without_zero_decimals(only)))
        if len(entries) + len(problems) > _MOST_ENTRIES:
            raise InputError(Problem(name, f"the map has more than {_MOST_ENTRIES:,} rows", "give one for each column"))
    if problems or not entries:
        raise InputError(*problems[:20] or [Problem(name, "the map is empty", "give a row for each column")])
    return ColumnMap(name, tuple(entries))


def how_to_map(grid: Grid) -> Problem:
    """The way to a map, shown on the list's own headers."""
    rows = [[text_of(cell) for cell in row[:50]] for row in grid[:50]]
    texts = max(rows, key=lambda row: sum(any(map(str.isalpha, text)) for text in row), default=[])
    unknown = [text for text in texts if any(map(str.isalpha, text)) and not _meaning(split_header(text))]
    shown = (
        " ".join((unknown[-1] if len(unknown) < 3 else unknown[len(unknown) // 2]).split()) if unknown else "Column C"
    )
    what = f"a list of any other shape can be read through a column map: a file {FILE_NAME} in the same folder"
    remedy = (
        f"head it Column,Means,Only, and add a row for each column to be read, such as {shown[:60]},Va (%). "
        "A value under Only keeps just the rows that have it"
    )
    return Problem("", what, remedy)


def _is_map_header(headers: list[Header]) -> bool:
    return {"column", "means"} <= {header.key for header in headers}


def _with_unit(means: Header, own: Header) -> Header:
    if means.unit or not own.unit or not means.key:
        return means
    return Header(f"{means.text} ({own.unit})", means.key, own.unit)


def _meaning(header: Header) -> str:
    """What sagxl takes a header for, as a text that two such headers share; or ""."""
    if is_blank(header.text):
        return ""
    if found := identify([header]).indexes:
        return next(iter(found))
    if measure := measure_of(header.key):
        return f"Highest {measure[1]}" if measure[0] == "highest" else _voltage_name(measure[1])
    return GUIDES[header.key][0] if header.key in GUIDES else ""


def _voltage_name(label: str) -> str:
    return next(iter(identify([split_header(f"V{label}" if label else "Lowest")]).indexes), "")
