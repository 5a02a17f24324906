"""The cells of a station's blocks as checked names and numbers, still in the user's units."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from sagxl.network.topology import place
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import Header, key_of, split_header
from sagxl.tables.cells.values import decimal_mark, is_blank, name_of, number, quoted, text_of
from sagxl.tables.station.blocks import SETTINGS, Block, Column
from sagxl.tables.station.layout import Layout, Row, Section, looks_numeric

# A divisor smaller than this is a typing error, and would overflow.
_SMALLEST_POSITIVE = 1e-12
_UNLESS_GIVEN = {"Status": "it puts no row out of service", "Phases": "it takes no phase from any row"}


@dataclass
class Entry:
    """One row of a block. A column that is blank is absent; one that is bad, or required and blank, is in `bad`.

    `words` holds what a column's own reader made of its cell, and `typed` each cell that was a word.
    """

    row: Row
    names: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    words: dict[str, Any] = field(default_factory=dict)
    typed: dict[str, Cell] = field(default_factory=dict)
    bad: set[str] = field(default_factory=set)

    def has(self, column: str) -> bool:
        return column in self.numbers or column in self.names or column in self.words or column in self.bad


@dataclass
class Entries:
    """A block's rows, the unit and the index of each column that it has, and the user's own columns by their index.

    The settings have the indexes of "label" and "value". One of the user's own is a label, a value and a row's number.
    """

    block: Block
    rows: list[Entry] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    indexes: dict[str, int] = field(default_factory=dict)
    sizes: dict[str, float] = field(default_factory=dict)
    extra_columns: dict[int, str] = field(default_factory=dict)
    extra_settings: list[tuple[Cell, Cell, int]] = field(default_factory=list)
    setting_rows: dict[str, int] = field(default_factory=dict)

    def value(self, entry: Entry, column: str) -> float | None:
        """A number in the model's unit."""
        typed = entry.numbers.get(column)
        return None if typed is None else typed * self.sizes[column]

    def value_or(self, entry: Entry, column: str, default: float) -> float:
        value = self.value(entry, column)
        return default if value is None else value

    def set_aside(self, header: str) -> bool:
        """Whether a column of the user's own is one that is headed like Status or Phases, and has had its warning."""
        column = self.block.by_key.get(split_header(header).key)
        return column is not None and column.name in _UNLESS_GIVEN

    def where(self, entry: Entry, column: str = "") -> str:
        if self.block is SETTINGS:
            return f"{place(self.block.title, self.setting_rows.get(column))}, {column}"
        where = place(self.block.title, entry.row.number)
        return f"{where}, {column}" if column else where


def read_entries(layout: Layout) -> dict[str, Entries]:
    """Read every block that was found. What is wrong is added to the layout's problems."""
    decimal = decimal_mark(cell for section in layout.sections.values() for cell in _number_cells(section))
    return {
        title: (_read_settings if section.block is SETTINGS else _read_table)(section, layout, decimal)
        for title, section in layout.sections.items()
    }


def spilled_number(cell: Cell) -> bool:
    """Whether the cell past a row's last column is digits in text, as when a decimal comma has split a number."""
    return isinstance(cell, str) and cell.strip().lstrip("-").replace(".", "", 1).isdigit()


def spill_problem(where: str) -> Problem:
    remedy = "if a comma has split a number, type it with a point; otherwise give the column a header"
    return Problem(where, "there is a number to the right of the last header", remedy)


def unit_problem(header: Header, name: str, units: Iterable[str], where: str) -> Problem:
    what = f"{quoted(header.text)} has " + ("a unit that sagxl does not know there" if header.unit else "no unit")
    choices = [f"{name} ({unit})" for unit in units] or [name]
    return Problem(where, what, "write " + " or ".join(choices[:4]))


def _number_cells(section: Section) -> Iterator[Cell]:
    if section.block is SETTINGS:
        for row in section.rows:
            column = SETTINGS.by_key.get(split_header(row.cells[row.first]).key)
            if column and column.sign:
                yield row.at(row.first + 1)
    for index in section.known:
        if section.block.by_key[section.headers[index].key].sign:
            yield from (row.at(index) for row in section.rows)


def _read_table(section: Section, layout: Layout, decimal: str | None) -> Entries:
    block, problems = section.block, layout.problems
    entries = Entries(block, [Entry(row) for row in section.rows])
    if not section.rows:
        return entries
    where = place(block.title, section.header_row)
    seen: set[str] = set()
    for index, header in enumerate(section.headers):
        column = block.by_key.get(header.key)
        cells = [row.at(index) for row in section.rows]
        if column and _means_something_else(column, cells):
            what = f"{quoted(header.text)} is taken as a column of your own, so {_UNLESS_GIVEN[column.name]}"
            remedy = f"if it is meant for sagxl, type {' or '.join(column.choices[:2])}; otherwise rename it"
            layout.warnings.append(Problem(where, what, remedy))
            column = None
        if column is None:
            if header.text:
                entries.extra_columns[index] = header.text
            continue
        if column.name in seen:
            problems.append(Problem(where, f"there are two {column.name} columns", "remove or rename one"))
            continue
        seen.add(column.name)
        entries.indexes[column.name] = index
        usable = _set_unit(entries, column, header, cells, where, problems)
        for entry, cell in zip(entries.rows, cells, strict=True):
            _read_cell(entries, entry, column, cell, usable, decimal, problems)
    _check_absent_columns(entries, seen, where, layout)
    for index in section.spare:
        if filled := next((entry for entry in entries.rows if not is_blank(entry.row.at(index))), None):
            what = f"{quoted(filled.row.at(index))} is in a column that has no header yet, and is not used"
            layout.warnings.append(Problem(entries.where(filled), what, "choose the header, or type one of your own"))
    problems += [
        spill_problem(entries.where(entry))
        for entry in entries.rows
        if spilled_number(entry.row.at(len(section.headers)))
    ]
    return entries


def _means_something_else(column: Column, cells: list[Cell]) -> bool:
    """As State does over Texas and Ohio. One unknown word among blanks, or among known ones, is more likely a slip."""
    if not (column.added and column.read and column.name in _UNLESS_GIVEN):
        return False
    filled = [cell for cell in cells if not is_blank(cell)]
    for cell in filled:
        with suppress(InputError):
            column.read(cell)
            return False
    return 2 * len(filled) > len(cells)


def _check_absent_columns(entries: Entries, seen: set[str], where: str, layout: Layout) -> None:
    """A required column must be there, and an optional one must not be lost to a slip in its header."""
    others = {split_header(text).key: text for text in entries.extra_columns.values() if not entries.set_aside(text)}
    for column in entries.block.columns:
        if column.name in seen:
            continue
        key = key_of(column.name)
        near = [text for other, text in others.items() if other.replace("o", "0") == key or _resembles(other, [key])]
        if column.added:
            # A source's Voltage (kV) only repeats what the station says already.
            for text in [text for text in near if split_header(text).unit not in ("kv", "v")][:1]:
                what = f"{quoted(text)} is taken as a column of your own, and is not used"
                layout.warnings.append(Problem(where, what, f"if it is meant for sagxl, write {column.header}"))
        elif column.required or near:
            suspects = near or list(others.values())[:3]
            remedy = f"if {' or '.join(map(quoted, suspects))} is meant, write" if suspects else "add a column headed"
            layout.problems.append(Problem(where, f"there is no {column.name} column", f"{remedy} {column.header}"))
            for entry in entries.rows:
                entry.bad.add(column.name)


def _resembles(key: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(key, list(known), n=1, cutoff=0.8)), None) if len(key) > 3 else None


def _read_settings(section: Section, layout: Layout, decimal: str | None) -> Entries:
    entry = Entry(Row(0, (), 0))
    entries = Entries(SETTINGS, [entry])
    labelled = [(row, split_header(row.cells[row.first])) for row in section.rows]
    label_index, value_index = _setting_columns(labelled)
    entries.indexes = {"label": label_index, "value": value_index}
    given = {SETTINGS.by_key.get(header.key) for _, header in labelled}
    absent = [column for column in SETTINGS.columns if column not in given and not column.added]
    absent_by_unit = {unit.lower(): column for column in absent for unit in column.units}
    for row, header in labelled:
        cell, where = row.at(value_index), place(SETTINGS.title, row.number)
        column = SETTINGS.by_key.get(header.key)
        if (row.first > label_index and not column) or key_of(text_of(cell)) == "value":
            continue
        if row.first > label_index:
            what = f"{quoted(header.text)} is not in line with the other settings"
            layout.problems.append(Problem(where, what, "move it and its value under them"))
            entry.bad.add(column.name if column else "")
        elif column is None:
            _unknown_setting(entries, header, cell, row.number, layout, absent_by_unit)
        elif column.name in entries.setting_rows:
            what = f"{column.name} is already given in row {entries.setting_rows[column.name]}"
            layout.problems.append(Problem(where, what, "delete one of the two rows"))
        else:
            entries.setting_rows[column.name] = row.number
            usable = _set_unit(entries, column, header, [cell], where, layout.problems)
            _read_cell(entries, entry, column, cell, usable, decimal, layout.problems)
            if column.sign and spilled_number(row.at(value_index + 1)):
                what, remedy = f"{column.name} has two numbers", "keep one, and type a decimal with a point"
                layout.problems.append(Problem(where, what, remedy))
    for column in SETTINGS.columns:
        if column.required and not entry.has(column.name):
            remedy = f"add a row with {column.header} and, in the next cell, its value"
            layout.problems.append(Problem(SETTINGS.title, f"{column.name} is missing", remedy))
    return entries


def _setting_columns(labelled: list[tuple[Row, Header]]) -> tuple[int, int]:
    """Where the labels and the values stand. Merged or empty columns may lie between, as the voltage shows."""
    label_index = min((row.first for row, header in labelled if header.key in SETTINGS.by_key), default=0)
    for row, header in labelled:
        if header.key == "voltage":
            filled = [index for index in range(row.first + 1, len(row.cells)) if not is_blank(row.cells[index])]
            if filled and looks_numeric(row.cells[filled[0]]):
                return label_index, filled[0]
    return label_index, label_index + 1


def _unknown_setting(
    entries: Entries, header: Header, cell: Cell, number: int, layout: Layout, absent_by_unit: dict[str, Column]
) -> None:
    where, what = place(SETTINGS.title, number), f"{quoted(header.text)} is not a setting"
    near = _resembles(header.key, SETTINGS.by_key) if len(entries.extra_settings) < 100 else None
    # System base (MVA) is not like Base in its letters, but to pass over it would change every impedance.
    meant = SETTINGS.by_key[near] if near else absent_by_unit.get(header.unit)
    if meant:
        layout.problems.append(Problem(where, what, f"did you mean '{meant.header}'?"))
        entries.rows[0].bad.add(meant.name)
    else:
        remedy = "the settings are " + ", ".join(SETTINGS.headers[:8]) + " and a few more"
        layout.warnings.append(Problem(where, f"{what}, and is not used", remedy))
        entries.extra_settings.append((header.text, cell, number))


def _set_unit(
    entries: Entries, column: Column, header: Header, cells: list[Cell], where: str, problems: list[Problem]
) -> bool:
    """Note the column's unit, and say whether its numbers can be used. An empty column needs no unit."""
    usual = next(iter(column.units), "")
    unit = next((unit for unit in column.units if unit.lower() == header.unit), None)
    usable = unit is not None or not column.units or not (header.unit or column.needs_unit)
    if not usable and not all(map(is_blank, cells)):
        choices = [each for each in column.units if "/" not in each or each.endswith(("/km", "/mi"))]
        problems.append(unit_problem(header, column.name, choices, where))
    entries.units[column.name] = unit or usual
    entries.sizes[column.name] = column.units.get(unit or usual, 1.0)
    return usable


def _read_cell(
    entries: Entries,
    entry: Entry,
    column: Column,
    cell: Cell,
    usable: bool,
    decimal: str | None,
    problems: list[Problem],
) -> None:
    name = column.name
    try:
        if is_blank(cell):
            if column.required:
                raise InputError(Problem("", "the cell is blank", "fill it in"))
        elif column.read:
            entry.words[name], entry.typed[name] = column.read(cell), cell
        elif column.spelled and isinstance(cell, str) and not looks_numeric(cell):
            if key_of(cell) not in column.spelled:
                remedy = f"type {', '.join(column.choices)} or a number"
                raise InputError(Problem("", f"{quoted(cell)} is not understood here", remedy))
            entry.numbers[name], entry.typed[name] = column.spelled[key_of(cell)], cell
        elif column.sign is None:
            entry.names[name] = name_of(cell, "")
        else:
            value = _signed_number(cell, column, entries.units[name], decimal)
            if usable:
                entry.numbers[name] = value
            else:
                entry.bad.add(name)
    except InputError as error:
        entry.bad.add(name)
        problems += [Problem(entries.where(entry, name), each.what, each.remedy) for each in error.problems]


def _signed_number(cell: Cell, column: Column, unit: str, decimal: str | None) -> float:
    if isinstance(cell, str) and "%" in cell and unit != "%" and not unit.startswith("pu"):
        raise InputError(Problem("", f"{quoted(cell)} is a percentage", f"type it as a plain number of {unit}".strip()))
    value = number(cell, "", decimal, percent=unit == "%") or 0.0
    if value < 0 and column.sign != "any":
        raise InputError(Problem("", f"{value:g} is negative", "type it without the minus sign, or correct it"))
    if value < _SMALLEST_POSITIVE and column.sign == "positive":
        raise InputError(Problem("", f"it cannot be {value:g}", "type a value above 0"))
    return value
