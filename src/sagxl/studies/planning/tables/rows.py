"""One table's cells to rows of checked values, in the units of its columns."""

from dataclasses import dataclass, field

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem, suggest
from sagxl.studies.planning.tables.columns import PLAN, Column, Layout
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, find_header, key_of, split_header
from sagxl.tables.cells.values import decimal_mark, is_blank, name_of, number, quoted, text_of
from sagxl.tables.study_inputs import Inputs

_REMARKS = ("name", "note", "notes", "remark", "remarks", "comment", "comments", "description")


@dataclass(frozen=True)
class Row:
    """`values` leaves out the blank cells. `others` are the cells of the columns that the study does not use."""

    place: str
    values: dict[Column, float | str]
    others: tuple[Cell, ...] = ()

    def text(self, column: Column) -> str:
        return str(self.values.get(column, ""))

    def number(self, column: Column) -> float:
        return float(self.values.get(column, column.default))

    def problem(self, column: Column, what: str, remedy: str) -> Problem:
        return Problem(f"{self.place}, {column.label}", what, remedy)


@dataclass(frozen=True)
class Table:
    where: str
    columns: tuple[Column, ...] = ()
    rows: list[Row] = field(default_factory=list)
    other_headers: tuple[str, ...] = ()


def numbers(rows: list[Row], column: Column) -> Floats:
    return np.array([row.number(column) for row in rows], float)


def read_table(layout: Layout, where: str, grid: Grid, inputs: Inputs, warnings: list[Problem]) -> Table:
    """Problems go to `inputs`. A grid with nothing in it is a table with no rows."""
    if all(is_blank(cell) for row in grid for cell in row):
        return Table(where)
    required = [column for column in layout.columns if column.required]

    def is_header(headers: list[Header]) -> bool:
        known = {layout.spellings[key][0] for each in headers if (key := _spelling(each.text)) in layout.spellings}
        return len(known) >= 2 or known.issuperset(required)

    if (top := find_header(grid, is_header)) is None:
        remedy = f"head its columns {', '.join(column.label for column in layout.columns)}"
        inputs.problems.append(Problem(where, f"there is no header row of a {layout.title} table", remedy))
        return Table(where)
    count = len(inputs.problems)
    found, others = _columns(layout, f"{where}, row {top + 1}", list(map(text_of, grid[top])), inputs, warnings)
    body = [
        (at, [*row, *[None] * (len(grid[top]) - len(row))])
        for at, row in enumerate(grid[top + 1 :], top + 2)
        if any(not is_blank(row[index]) for index, _ in found.values() if index < len(row)) and row != grid[top]
    ]
    if len(body) > layout.most_rows:
        what = f"the table has {len(body):,} rows, and the limit is {layout.most_rows:,}"
        inputs.problems.append(Problem(where, what, "reduce the case to the part that is planned"))
    if len(inputs.problems) > count:
        return Table(where)
    decimal = decimal_mark(cells[index] for column, (index, _) in found.items() if column.bounds for _, cells in body)
    rows = []
    for at, cells in body:
        row = Row(f"{where}, row {at}", {}, tuple(cells[index] for index in others))
        if layout is not PLAN and any(isinstance(cell, str) and cell.strip() for cell in cells[len(grid[top]) :]):
            remedy = "give every column a header, and look for a stray separator"
            inputs.problems.append(Problem(row.place, "it has more cells than the header", remedy))
        for column, (index, factor) in found.items():
            try:
                _read_cell(row, column, cells[index], factor, decimal)
            except InputError as error:
                inputs.problems += error.problems
        rows.append(row)
    return Table(where, tuple(found), rows, tuple(others.values()))


def _spelling(header: str) -> str:
    return key_of(header.replace("%", "percent").replace("/", "per"))


def _columns(
    layout: Layout, place: str, headers: list[str], inputs: Inputs, warnings: list[Problem]
) -> tuple[dict[Column, tuple[int, float]], dict[int, str]]:
    """Each known column's index and the factor to its unit; and the other columns' headers."""
    found: dict[Column, tuple[int, float]] = {}
    others = {}
    for index, header in enumerate(headers):
        key = split_header(header).key
        if known := layout.spellings.get(_spelling(header)):
            if found.setdefault(known[0], (index, known[1]))[0] != index:
                inputs.problems.append(Problem(place, f"two columns give {known[0].label}", "remove one of them"))
        elif layout is PLAN or not header:
            continue
        elif key in layout.spellings and layout.spellings[key][0].bounds:
            remedy = f"convert the column, and head it {layout.spellings[key][0].label}"
            inputs.problems.append(Problem(place, f"the unit of {quoted(header)} is not one that sagxl reads", remedy))
        else:
            others[index] = header
            if key not in (*layout.unused.split(), *_REMARKS):
                remedy = suggest(header, (column.label for column in layout.columns))
                warnings.append(Problem(place, f"the column {quoted(header)} is not used", remedy))
    for column in layout.columns:
        if column.required and column not in found:
            inputs.problems.append(Problem(place, f"there is no column {column.label}", "add it, or mend its header"))
    return found, others


def _read_cell(row: Row, column: Column, cell: Cell, factor: float, decimal: str | None) -> None:
    where = f"{row.place}, {column.label}"
    if is_blank(cell):
        if column.required:
            raise InputError(Problem(where, "the cell is blank", "fill it in, or remove the row"))
    elif not column.bounds:
        row.values[column] = text_of(cell) if isinstance(cell, bool) else name_of(cell, where)
    else:
        in_percent = factor == column.units.get("percent")
        row.values[column] = value = factor * (number(cell, where, decimal, percent=in_percent) or 0.0)
        low, high = column.bounds
        if not low <= value <= high:
            plain = f"type {low:g} or more" if value < low else f"type {high:g} or less"
            raise InputError(Problem(where, f"{quoted(cell)} is out of range", (value > 0 and column.remedy) or plain))
