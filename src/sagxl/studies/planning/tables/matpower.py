"""A MATPOWER case file (version 2), read as data. Nothing in it is run."""

import re

from sagxl.problems import InputError, Problem
from sagxl.studies.planning.tables import columns as c
from sagxl.studies.planning.tables.columns import Column, Layout
from sagxl.studies.planning.tables.reader import Grids
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.values import quoted, without_zero_decimals

# Where each of our columns is in MATPOWER's matrices, counting from 1 as its manual does.
_MATRICES: dict[str, tuple[Layout, dict[Column, int]]] = {
    "bus": (
        c.BUSES,
        {c.BUS: 1, c.TYPE: 2, c.LOAD_MW: 3, c.LOAD_MVAR: 4, c.SHUNT_MW: 5, c.SHUNT_MVAR: 6, c.KV: 10}
        | {c.V_MAX: 12, c.V_MIN: 13},
    ),
    "gen": (
        c.GENERATORS,
        {c.AT_BUS: 1, c.OUTPUT_MW: 2, c.OUTPUT_MVAR: 3, c.MAX_MVAR: 4, c.MIN_MVAR: 5, c.V_SET: 6, c.STATUS: 8}
        | {c.MAX_MW: 9},
    ),
    "branch": (
        c.BRANCHES,
        {c.FROM: 1, c.TO: 2, c.R: 3, c.X: 4, c.B: 5, c.RATING: 6, c.TAP: 9, c.SHIFT: 10, c.STATUS: 11},
    ),
}
_WORDS = {c.TYPE: {"1": "PQ", "2": "PV", "3": "slack"}, c.STATUS: {"1": "in", "0": "out", "-1": "out"}}
_LIMITS = (c.MAX_MW, c.MAX_MVAR, c.MIN_MVAR, c.RATING)
_ISOLATED = "4"
_ASSIGNMENT = re.compile(r"(?<![\w.])\w++\.(bus|gen|branch|dcline|baseMVA)[ \t]*+(\([^=\n]{0,200}\))?[ \t]*+=(?!=)\s*+")
_MATRIX, _SCALAR = (
    re.compile(r"\[([^\[\]]*+)\][ \t]*+(?:[;,]|$)", re.M),
    re.compile(r"([\d.eE+-]++)[ \t]*+(?:;|$)", re.M),
)
_RESAVE = "load the case in MATPOWER, and write it out with savecase"

# A matrix's rows, each with the number of its line in the file.
_Rows = list[tuple[int, list[str]]]


def is_matpower(text: str) -> bool:
    return bool(_ASSIGNMENT.search(text))


def parse_matpower(text: str, where: str) -> Grids:
    """In each grid, a row has the number of its line in the file, if the file has a line for each."""
    text = _without_comments(text)
    found: dict[str, _Rows] = {}
    for match in _ASSIGNMENT.finditer(text):
        name, line = match[1], text.count("\n", 0, match.end()) + 1
        value = (_SCALAR if name == "baseMVA" else _MATRIX).match(text, match.end())
        if match[2] or name in found or not value:
            what = f"{name} is worked out or changed here by code, which sagxl does not run, or is cut short"
            raise InputError(Problem(f"{where}, row {line}", what, _RESAVE))
        found[name] = _rows(value[1], line)
    if found.get("dcline"):
        place = f"{where}, row {found['dcline'][0][0]}"
        raise InputError(Problem(place, "DC lines are not modelled", "replace each by a load and a generator"))
    if missing := [name for name in ("baseMVA", *_MATRICES) if not found.get(name)]:
        raise InputError(Problem(where, f"the case has no mpc.{missing[0]}", _RESAVE))
    isolated = {cells[0] for _, cells in found["bus"] if cells[1:2] == [_ISOLATED]}
    grids = {c.SETTINGS_TABLE: (where, _base_grid(found["baseMVA"]))}
    for name, (layout, columns) in _MATRICES.items():
        rows = [row for row in found[name] if isolated.isdisjoint(row[1][: 2 if name == "branch" else 1])]
        grids[layout] = where, _grid(rows, columns, where)
    return grids


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace("\r\n", "\n").replace("\r", "\n").split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else re.split("[%#]", line, maxsplit=1)[0])
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _rows(body: str, first_line: int) -> _Rows:
    rows, carried = [], ""
    for line_number, line in enumerate(body.split("\n"), first_line):
        line, continued, _ = (carried + line).partition("...")
        carried = line + " " if continued else ""
        for part in () if continued else line.split(";"):
            if cells := part.replace(",", " ").split():
                rows.append((line_number, list(map(without_zero_decimals, cells))))
    return rows


def _base_grid(rows: _Rows) -> Grid:
    return [[c.SETTINGS["base_mva"].label, rows[0][1][0]]]


def _grid(rows: _Rows, columns: dict[Column, int], where: str) -> Grid:
    grid: list[list[Cell]] = [[column.label for column in columns]]
    for line, cells in rows:
        if len(cells) < max(columns.values()) or len(cells) != len(rows[0][1]):
            what = f"the row {quoted(' '.join(cells))} has {len(cells)} numbers"
            remedy = f"give every row of the matrix as many, and at least {max(columns.values())}"
            raise InputError(Problem(f"{where}, row {line}", what, remedy))
        grid += [[]] * (line - 1 - len(grid))
        grid.append([_cell(column, cells[place - 1]) for column, place in columns.items()])
    return grid


def _cell(column: Column, text: str) -> Cell:
    if column in _LIMITS and text.lstrip("+-").lower() == "inf":
        return None
    return _WORDS.get(column, {}).get(text, text)
