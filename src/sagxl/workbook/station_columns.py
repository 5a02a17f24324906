"""Which columns each block shows on the Station sheet, and how wide the sheet's columns are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time

from sagxl.tables.cells import Cell
from sagxl.tables.station.blocks import Block, Column
from sagxl.tables.station.guidance import ADD_COLUMN, CHECK_FROM_COLUMN
from sagxl.tables.station.tidy import Table

# With the check beside them, the blocks fit a screen of 1366 pixels.
BLOCKS_PX = 895
_FIRST_PX, _LEAST_PX, _NUMBER_PX, _WIDEST_PX, _CHARACTER_PX = 150, 42, 56, 220, 7
_SPARE_COLUMNS = 2
# Shown though they are empty. Any other optional column is chosen in a spare header.
_ALWAYS = {
    "Sources": ("R1", "X1", "R0", "X0", "3-phase", "Ground", "X/R"),
    "Conductors": ("R1", "X1", "R0", "X0", "Wire", "Pole", "Neutral"),
    "Segments": ("Conductor", "Phases", "Status"),
    "Loads": ("Phases", "Connection"),
    "Capacitors": ("Phases", "Connection", "Status"),
    "Transformers": ("R", "HV neutral", "LV neutral"),
    "Regulators": ("Phases", "Tap A", "Tap B", "Tap C"),
    "Generators": ("X0", "Neutral"),
    "Inverters": ("Q", "Current limit"),
    "Wires": ("GMR",),
    "Matrices": ("C",),
}


@dataclass(frozen=True)
class Shown:
    """A block on the sheet. `columns` has None for one of the user's own, and `more` the headers still to be had."""

    block: Block
    headers: Sequence[str]
    columns: Sequence[Column | None]
    rows: Sequence[Sequence[Cell]]
    more: Sequence[str]


def shown(block: Block, table: Table | None) -> Shown:
    """The columns that hold something, those that most stations need, and spare ones while there is room."""
    table = table or Table((), ())
    owners = {column.header_in(unit): column for column in block.columns for unit in column.units or ("",)}
    places = {owners[header]: index for index, header in enumerate(table.headers) if header in owners}
    used = {column for column, index in places.items() if any(row[index] is not None for row in table.rows)}
    own = [index for index, header in enumerate(table.headers) if header not in owners]
    needed = used | {column for column in block.columns if column.required}
    usual = [column for column in block.columns if column.name in _ALWAYS.get(block.title, ()) and column not in needed]
    needed.update(usual[: max(0, CHECK_FROM_COLUMN - len(needed) - len(own))])
    columns = [column for column in block.columns if column in needed]
    headers = [table.headers[places[column]] if column in places else column.header for column in columns]
    more = [column.header for column in block.columns if column not in needed]
    spare = max(0, min(_SPARE_COLUMNS, len(more), CHECK_FROM_COLUMN - len(columns) - len(own)))
    indexes = [*map(places.get, columns), *own, *[None] * spare]
    return Shown(
        block,
        [*headers, *(table.headers[index] for index in own), *[ADD_COLUMN] * spare],
        [*columns, *[None] * (len(own) + spare)],
        [[None if index is None else row[index] for index in indexes] for row in table.rows],
        more,
    )


def widths_px(blocks: Iterable[Shown], settings: Iterable[Cell]) -> list[int]:
    """The blocks share the sheet's columns, so each gets room by its longest content, out of a fixed total."""
    needs = [_FIRST_PX, max(85, *map(_need_px, settings)), *[_NUMBER_PX] * 2, 95]
    needs += [_LEAST_PX] * (CHECK_FROM_COLUMN - len(needs))
    for block in blocks:
        needs += [_LEAST_PX] * (len(block.headers) - len(needs))
        for index, header in enumerate(block.headers):
            word_px = 0 if header == ADD_COLUMN else _need_px(max(header.split(), key=len))
            needs[index] = max(needs[index], word_px, *(_need_px(row[index]) for row in block.rows))
    first, others = _FIRST_PX, needs[1:]
    share = max(BLOCKS_PX - first - _LEAST_PX * len(others), 0) / sum(need - _LEAST_PX + 8 for need in others)
    return [first, *(_LEAST_PX + int((need - _LEAST_PX + 8) * share) for need in others)]


def _need_px(cell: Cell) -> int:
    if isinstance(cell, str):
        return min(_WIDEST_PX, _CHARACTER_PX * len(cell) + 14)
    if isinstance(cell, datetime):
        return 80 if cell.time() == time() else 115
    return 0 if cell is None else _NUMBER_PX
