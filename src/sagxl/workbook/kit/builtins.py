"""The spreadsheet's own functions that our formulas may use, as Excel calculates them.

None is volatile or newer than Excel 2007, so a formula that can be evaluated here is safe to ship.
"""

import math
import operator
from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal

from sagxl.tables.cells import Cell, CellError, Grid


class FailedError(Exception):
    """An error value on its way up through a calculation."""

    def __init__(self, error: CellError) -> None:
        self.error = error


def as_number(cell: Cell) -> float:
    if isinstance(cell, CellError):
        raise FailedError(cell)
    if cell is None or isinstance(cell, int | float):
        return float(cell or 0)
    raise FailedError(CellError.VALUE)


def as_text(cell: Cell) -> str:
    if isinstance(cell, CellError):
        raise FailedError(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.15g}" if isinstance(cell, int | float) else str(cell or "")


def element(grid: Grid, row: int, column: int) -> Cell:
    """A cell of an array that is stretched over a larger one: a single row or column repeats, and the rest is #N/A."""
    row, column = row * (len(grid) > 1), column * (len(grid[0]) > 1)
    return grid[row][column] if row < len(grid) and column < len(grid[row]) else CellError.NA


def cell_by_cell(function: Callable[..., Cell]) -> Callable[..., Grid]:
    def one(*cells: Cell) -> Cell:
        try:
            return function(*cells)
        except FailedError as failure:
            return failure.error
        except ZeroDivisionError:
            return CellError.DIV0

    def over(*grids: Grid) -> Grid:
        single = [grid[0][0] for grid in grids if len(grid) == 1 == len(grid[0])]
        if len(single) == len(grids):
            return ((one(*single),),)
        rows, columns = max(map(len, grids)), max(len(grid[0]) for grid in grids)
        return [[one(*[element(grid, r, c) for grid in grids]) for c in range(columns)] for r in range(rows)]

    return over


def _whole(function: Callable[..., Cell]) -> Callable[..., Grid]:
    def over(*grids: Grid) -> Grid:
        try:
            return [[function(*grids)]]
        except FailedError as failure:
            return [[failure.error]]

    return over


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _cells(*grids: Grid) -> Iterator[Cell]:
    return (cell for grid in grids for row in grid for cell in row)


def _numbers(*grids: Grid) -> list[float]:
    return [as_number(cell) for cell in _cells(*grids) if _is_number(cell) or isinstance(cell, CellError)]


def _rank(cell: Cell, other: Cell) -> tuple[int, float, str]:
    """Numbers sort before text, and text before logicals. A blank takes the kind of what it is compared with."""
    if cell is None:
        cell = "" if isinstance(other, str) else False if isinstance(other, bool) else 0.0
    if isinstance(cell, str):
        return 1, 0.0, cell.casefold()
    return 2 * isinstance(cell, bool), as_number(cell), ""


def _comparison(test: Callable[[tuple[int, float, str], tuple[int, float, str]], bool]) -> Callable[[Cell, Cell], Cell]:
    return lambda left, right: test(_rank(left, right), _rank(right, left))


def _arithmetic(function: Callable[..., float]) -> Callable[..., Cell]:
    def calculate(*cells: Cell) -> Cell:
        try:
            return function(*map(as_number, cells))
        except ValueError:
            return CellError.NUM

    return calculate


def _rounded(number: float, places: float) -> Decimal:
    return Decimal(f"{number:.15g}").quantize(Decimal(10) ** -int(places), ROUND_HALF_UP)


def _fixed(number: Cell, places: Cell = 2, no_commas: Cell = False) -> str:
    return format(_rounded(as_number(number), as_number(places)), "f" if no_commas else ",f")


def _value(text: Cell) -> Cell:
    try:
        return float(as_text(text))
    except ValueError:
        return CellError.VALUE


def _index(grid: Grid, row: Grid, column: Grid | None = None) -> Grid:
    try:
        down, across = int(as_number(row[0][0])), int(as_number(column[0][0])) if column else 0
    except FailedError as failure:
        return [[failure.error]]
    if column is None and len(grid) == 1:
        down, across = 1, down
    if down > len(grid) or across > len(grid[0]):
        return [[grid[0][0] if isinstance(grid[0][0], CellError) else CellError.REF]]
    return [[cells[across - 1]] if across else cells for cells in ([grid[down - 1]] if down else grid)]


def _equal_cells(wanted: Cell, grid: Grid) -> Iterator[int]:
    """Where a value stands, from 1. A `*` at the end of a text matches anything."""
    start = wanted[:-1].casefold() if isinstance(wanted, str) and wanted.endswith("*") else None
    for position, cell in enumerate(_cells(grid), 1):
        if cell is None or isinstance(cell, CellError):
            continue
        if start is not None:
            if isinstance(cell, str) and cell.casefold().startswith(start):
                yield position
        elif _rank(cell, wanted) == _rank(wanted, cell):
            yield position


def _match(wanted: Grid, grid: Grid, kind: Grid) -> Cell:
    if kind[0][0] != 0:
        raise ValueError("only an exact MATCH is supported")
    return next(map(float, _equal_cells(wanted[0][0], grid)), CellError.NA)


def _sum_of_products(*grids: Grid) -> float:
    rows = zip(*map(_cells, grids), strict=True)
    return float(sum(math.prod(sum(_numbers([[cell]])) for cell in cells) for cells in rows))


_CELL_BY_CELL: dict[str, Callable[..., Cell]] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "^": _arithmetic(math.pow),
    "&": lambda left, right: as_text(left) + as_text(right),
    "=": _comparison(operator.eq),
    "<>": _comparison(operator.ne),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "ABS": _arithmetic(abs),
    "SQRT": _arithmetic(math.sqrt),
    "ROUND": _arithmetic(lambda number, places: float(_rounded(number, places))),
    # FIXED, unlike TEXT, needs no format that depends on the user's language.
    "FIXED": _fixed,
    "LEFT": lambda text, count=1: as_text(text)[: int(as_number(count))],
    "RIGHT": lambda text, count=1: as_text(text)[::-1][: int(as_number(count))][::-1],
    "MID": lambda text, start, count: as_text(text)[int(as_number(start)) - 1 :][: int(as_number(count))],
    "FIND": lambda part, text: float(as_text(text).find(as_text(part)) + 1) or CellError.VALUE,
    "TRIM": lambda text: " ".join(filter(None, as_text(text).split(" "))),
    "CHAR": lambda code: chr(int(as_number(code))),
    "VALUE": _value,
    "HYPERLINK": lambda address, text: text,
    "LEN": lambda text: float(len(as_text(text))),
    "IF": lambda test, yes, no=False: yes if as_number(test) else no,
    "IFERROR": lambda value, otherwise: otherwise if isinstance(value, CellError) else value,
    "NOT": lambda test: not as_number(test),
    "N": lambda cell: 0.0 if isinstance(cell, str) else as_number(cell),
    "ISBLANK": lambda cell: cell is None,
    "ISERROR": lambda cell: isinstance(cell, CellError),
    "ISNA": lambda cell: cell is CellError.NA,
    "ISNUMBER": _is_number,
    "ISTEXT": lambda cell: isinstance(cell, str),
}
_WHOLE: dict[str, Callable[..., Cell]] = {
    "AND": lambda *grids: all(list(map(as_number, _cells(*grids)))),
    "OR": lambda *grids: any(list(map(as_number, _cells(*grids)))),
    "NA": lambda: CellError.NA,
    "SUM": lambda *grids: float(sum(_numbers(*grids))),
    "MIN": lambda *grids: min(_numbers(*grids), default=0.0),
    "MAX": lambda *grids: max(_numbers(*grids), default=0.0),
    "COUNT": lambda *grids: float(sum(map(_is_number, _cells(*grids)))),
    "COUNTA": lambda *grids: float(sum(cell is not None for cell in _cells(*grids))),
    "COUNTIF": lambda grid, wanted: float(len(list(_equal_cells(wanted[0][0], grid)))),
    "MATCH": _match,
    "ROWS": lambda grid: float(len(grid)),
    "SUMPRODUCT": _sum_of_products,
}
BUILTINS: dict[str, Callable[..., Grid]] = {
    **{name: cell_by_cell(function) for name, function in _CELL_BY_CELL.items()},
    **{name: _whole(function) for name, function in _WHOLE.items()},
    "INDEX": _index,
}
