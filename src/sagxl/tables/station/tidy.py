"""A station's blocks in tidy form, for writing them again."""

import re
from dataclasses import dataclass
from datetime import datetime

from sagxl.network.station import Station
from sagxl.problems import Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.values import is_blank
from sagxl.tables.station.blocks import SETTINGS
from sagxl.tables.station.entries import Entries, Entry


@dataclass(frozen=True)
class Table:
    """A block without its title. The Station block has no headers, and a label and a value in each row."""

    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class StationSheet:
    """A station, and its blocks in tidy form: sagxl's titles and headers, the user's units, values and own columns.

    Blocks with no rows are left out. `warnings` holds those of the reader and of `station_warnings`.
    """

    station: Station
    blocks: dict[str, Table]
    warnings: tuple[Problem, ...] = ()


def tidy_blocks(blocks: dict[str, Entries]) -> dict[str, Table]:
    return {
        title: _settings(entries) if entries.block is SETTINGS else _table(entries)
        for title, entries in blocks.items()
        if entries.rows
    }


def name_cell(name: str) -> Cell:
    """A bus named 12 is a number to a spreadsheet, but 012 would lose its zero."""
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,8}", name) else name or None


def _cell(entry: Entry, column: str) -> Cell:
    if column in entry.names:
        return name_cell(entry.names[column])
    if column not in entry.typed:
        return entry.numbers.get(column)
    word, typed = entry.words.get(column), entry.typed[column]
    if isinstance(word, datetime) or (isinstance(word, float) and typed == str(word)):
        return word
    return name_cell(typed.strip()) if isinstance(typed, str) else typed


def _table(entries: Entries) -> Table:
    columns = [column for column in entries.block.columns if column.name in entries.units]
    headers = (*(column.header_in(entries.units[column.name]) for column in columns), *entries.extra_columns.values())
    rows = tuple(
        (
            *(_cell(entry, column.name) for column in columns),
            *(None if is_blank(cell) else cell for cell in map(entry.row.at, entries.extra_columns)),
        )
        for entry in entries.rows
    )
    return Table(headers, rows)


def _settings(entries: Entries) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for column in SETTINGS.columns:
        unit = entries.units.get(column.name)
        rows.append((column.header_in(unit) if unit else column.header, _cell(entries.rows[0], column.name)))
    return Table((), (*rows, *entries.extra_settings))
