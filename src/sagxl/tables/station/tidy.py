"""A station's blocks in tidy form, with the user's own columns and notes, for writing them again."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from sagxl.network.conductors.wires import TEMPERATURE_C
from sagxl.network.station import Station
from sagxl.problems import Problem
from sagxl.tables.cells import Cell, CellError
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.station import guidance
from sagxl.tables.station.blocks import NOTES, SETTINGS
from sagxl.tables.station.entries import Entries, Entry
from sagxl.tables.station.layout import Layout, Row


@dataclass(frozen=True)
class Table:
    """A block without its title.

    The Station block has no headers, and in each row a label, a value and any notes. Nor have the Notes.
    """

    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class StationSheet:
    """A station, and its blocks in tidy form: sagxl's titles and headers, the user's units, values and own columns.

    Blocks with no rows are left out. A note beside a row is in a column of its block, and any other among the Notes.
    `warnings` holds those of the reader and of `station_warnings`, and `derived` a sentence on each conductor whose
    impedances were worked out from its wires.
    """

    station: Station
    blocks: dict[str, Table]
    warnings: tuple[Problem, ...] = ()
    derived: tuple[str, ...] = ()

    @property
    def derived_lines(self) -> tuple[str, ...]:
        """`derived` under a heading and after a blank line, to follow other text. Nothing, if it is empty."""
        heading = f"Derived from the wires, at {TEMPERATURE_C:g} °C. To overrule a value, type it under Conductors."
        return ("", heading, *(f"- {text}" for text in self.derived)) if self.derived else ()


def tidy_blocks(blocks: dict[str, Entries], layout: Layout) -> dict[str, Table]:
    notes = _Notes(layout)
    tables = {
        title: _settings(entries, notes) if entries.block is SETTINGS else _table(entries, notes)
        for title, entries in blocks.items()
        if entries.rows
    }
    loose = notes.the_rest()
    return tables | ({NOTES.title: loose} if loose.rows else {})


def name_cell(name: str) -> Cell:
    """A bus named 12 is a number to a spreadsheet, but 012 would lose its zero."""
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,8}", name) else name or None


class _Notes:
    """The cells that are the user's, but no part of the station."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.rows = {row.number: row for row in layout.rows}
        # The check shows OK, or an error if the add-in was not running, and its details in the next row.
        self._check = {
            (number, index)
            for row in layout.rows[:20]
            for index, cell in enumerate(row.cells)
            if index >= guidance.CHECK_FROM_COLUMN and row.number in layout.title_rows
            if isinstance(cell, CellError) or text_of(cell).startswith(("OK", "#", guidance.START))
            for number in (row.number, row.number + 1)
        }

    def take(self, number: int, used: set[int]) -> dict[int, Cell]:
        """What else a row holds. It is then no longer among the rest."""
        row = self.rows.pop(number, None)
        return dict(self._own(row, used)) if row else {}

    def the_rest(self) -> Table:
        rows = []
        for number, row in self.rows.items():
            section = self._layout.header_rows.get(number)
            used = {row.first} if number in self._layout.title_rows else set()
            if section:
                used = set(range(len(section.headers)))
            if found := dict(self._own(row, used)):
                rows.append(tuple(found.values()))
        return Table((), tuple(rows))

    def _own(self, row: Row, used: set[int]) -> Iterator[tuple[int, Cell]]:
        for index, cell in enumerate(row.cells):
            if cell is None or index in used or is_blank(cell) or (row.number, index) in self._check:
                continue
            if not (isinstance(cell, str) and guidance.is_ours(cell)):
                yield index, cell


def _cell(entry: Entry, column: str) -> Cell:
    if column in entry.names:
        return name_cell(entry.names[column])
    if column not in entry.typed:
        return entry.numbers.get(column)
    word, typed = entry.words.get(column), entry.typed[column]
    if isinstance(word, datetime) or (isinstance(word, float) and not re.search(r"[^\d\s.+-]|\d\s+\d", str(typed))):
        return word
    return name_cell(typed.strip()) if isinstance(typed, str) else typed


def _table(entries: Entries, notes: _Notes) -> Table:
    columns = [column for column in entries.block.columns if column.name in entries.units]
    used = set(entries.indexes.values())
    others = [notes.take(entry.row.number, used) for entry in entries.rows]
    indexes = sorted({*entries.extra_columns, *(index for found in others for index in found)})
    headers = [column.header_in(entries.units[column.name]) for column in columns]
    for index in indexes:
        headers.append(entries.extra_columns.get(index) or _note_header(headers))
    rows = tuple(
        (*(_cell(entry, column.name) for column in columns), *map(found.get, indexes))
        for entry, found in zip(entries.rows, others, strict=True)
    )
    return Table(tuple(headers), rows)


def _note_header(headers: list[str]) -> str:
    count = sum(bool(re.fullmatch(r"Note( \d+)?", header)) for header in headers)
    return f"Note {count + 1}" if count else "Note"


def _settings(entries: Entries, notes: _Notes) -> Table:
    labelled: list[tuple[Cell, Cell, int | None]] = []
    for column in SETTINGS.columns:
        unit = entries.units.get(column.name)
        label = column.header_in(unit) if unit else column.header
        labelled.append((label, _cell(entries.rows[0], column.name), entries.setting_rows.get(column.name)))
    rows = []
    for label_cell, value, number in (*labelled, *entries.extra_settings):
        found = notes.take(number, set(entries.indexes.values())) if number else {}
        # One empty cell keeps a note from being taken for the rest of a number.
        rows.append((label_cell, value, *([None] if found else []), *found.values()))
    return Table((), tuple(rows))
