"""Calls of every worksheet function, so that each host's tests cover a new function without being told of it.

Arguments are looked up by name. A function that they do not suit borrows a call from the example workbooks.
"""

import contextlib
import functools
import math
from datetime import datetime
from unittest import mock

import pytest

from sagxl.catalog import study_examples
from sagxl.catalog.examples import EXAMPLES, build_example
from sagxl.catalog.functions import FUNCTIONS
from sagxl.catalog.published import published_grid
from sagxl.functions.declare import Function
from sagxl.tables.cells import CellError

BLANK = [[None]]


def _typed(cell):
    with contextlib.suppress(TypeError, ValueError):
        return float(cell)
    return cell or None


def _station():
    """With room to grow, as on the Station sheet."""
    rows = [*published_grid("theparak"), *[[]] * 20]
    return [[*map(_typed, row), *[None] * (9 - len(row))] for row in rows]


def _event():
    header, *rows = published_grid("theparak-events")
    event = dict(zip(header, next(row for row in rows if row[0] == "4"), strict=False))
    return {
        key[:2].lower(): [[float(value)]] for key, value in event.items() if key in ("Va (pu)", "Vb (pu)", "Vc (pu)")
    }


def _samples():
    """A quarter of a second at 115 kV, in which phase A sags to 0.6 pu."""
    rows = [["Time (s)", "Va (kV)", "Vb (kV)", "Vc (kV)"]]
    for step in range(200):
        sizes = (0.6 if 64 <= step < 144 else 1, 1, 1)
        waves = (93.9 * size * math.cos(math.tau * (step / 16 - phase / 3)) for phase, size in enumerate(sizes))
        rows.append([step / 800, *(round(kv, 3) + 0.0 for kv in waves)])
    return rows


# Event 4 at Theparak: type B, at 7.55 km.
STATION = _station()
EVENT = _event()
BY_NAME = EVENT | {
    "station": STATION,
    "distance": [[5.88]],
    "angles": [[-10.0, -120.0, 120.0]],
    "currents": [[4000.0, 100.0, 100.0, -75.0, -130.0, 110.0]],
    "kv": [[69.0]],
    "z1_per_km": [["0.05+0.3i"]],
    "z0_per_km": [["0.2+1.1i"]],
    "table": [[1.5, "สาย 1", CellError.NA], [None, "=1+1", 2.0]],
    "rows": [[4.0]],
    "samples": _samples(),
    "group": [["Dyn11"]],
    "lowest": [[0.6]],
    "duration": [[0.1]],
    "columns": [[3.0]],
    "chart": [["zf"]],
    "log": [["Event", "Va", "Vb", "Vc", "Line"], [4.0, 0.99, 0.45, 1.02, "TPT794"], ["bad", "x", 1.0, 1.0, None]],
    "typed": [["Event", "ZF (ohm)"], [4.0, 1.95]],
}
# Where an argument of the same name means something else.
OWN_ARGUMENTS = {"SAGSTATS": {"table": [["sarfi"]], "lowest": [[0.6], [0.85]], "durations": [[0.1], [0.3]]}}


def _is_answer(rows):
    return rows[0][0] != "" and not isinstance(rows[0][0], CellError)


@functools.cache
def _calls_in(example):
    calls = {}
    evaluate = Function.__call__

    def record(function, *values):
        rows = evaluate(function, *values)
        if function.name not in calls and _is_answer(rows):
            calls[function.name] = _shortened([_grid(value) for value in values])
        return rows

    with mock.patch.object(Function, "__call__", record):
        build_example(example)
    return calls


def _shortened(grids):
    """Without most of the blank rows that end a log or a station. Ranges of one height keep one height."""
    used = {}
    for grid in grids:
        last = max((y for y, row in enumerate(grid) if any(cell is not None for cell in row)), default=0)
        used[len(grid)] = max(used.get(len(grid), 0), last + 20)
    return [grid[: used[len(grid)]] for grid in grids]


def _grid(value):
    """As every host delivers it: no empty text, and numbers for times and truth values."""
    rows = value if isinstance(value, list | tuple) else [[value]]
    return [[_delivered(cell) for cell in row] for row in rows]


def _delivered(cell):
    if isinstance(cell, datetime):
        return (cell - datetime(1899, 12, 30)).total_seconds() / 86_400
    return float(cell) if isinstance(cell, int | float) else cell or None


@functools.cache
def sample(name):
    """Arguments for which the function gives an answer."""
    function = FUNCTIONS[name]
    by_name = [(BY_NAME | OWN_ARGUMENTS.get(name, {})).get(each.name, BLANK) for each in function.arguments]
    needed = sum(not each.optional for each in function.arguments)
    for count in range(needed, len(by_name) + 1) if BLANK not in by_name[:needed] else ():
        if _is_answer(function(*by_name[:count])):
            return by_name[:count]
    for example in (*EXAMPLES, *study_examples()):
        if name in _calls_in(example):
            return _calls_in(example)[name]
    pytest.fail(f"No example workbook gets an answer from {name}: add its arguments to BY_NAME in {__file__}")


def variations(name):
    """The sample; with blank optional arguments; with each argument blank, and an error; and as columns and rows."""
    given = sample(name)
    yield given
    yield given + [BLANK] * (len(FUNCTIONS[name].arguments) - len(given))
    for index, grid in enumerate(given):
        spoilt = [[CellError.NA, *grid[0][1:]], *grid[1:]]
        for other in (BLANK, spoilt):
            yield [*given[:index], other, *given[index + 1 :]]
    single = [index for index, grid in enumerate(given) if len(grid) == len(grid[0]) == 1][:3]
    three = {index: [given[index][0][0], None, CellError.DIV0] for index in single}
    yield [[[cell] for cell in three[index]] if index in three else grid for index, grid in enumerate(given)]
    yield [[three[index]] if index in three else grid for index, grid in enumerate(given)]


def in_excel(rows):
    """Excel takes no more than 255 characters in a cell of an array."""
    if len(rows) == len(rows[0]) == 1:
        return rows
    return [[c[:254] + "…" if isinstance(c, str) and len(c) > 255 else c for c in row] for row in rows]
