"""Worksheet functions that take a log of sags as separate columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Tables, report, table_argument
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU, SAG_THRESHOLD_PU
from sagxl.sag.tolerance import CURVES, rides_through
from sagxl.studies.statistics import counts as site
from sagxl.studies.statistics.counts import LoggedSag
from sagxl.studies.statistics.period import Tally
from sagxl.studies.statistics.summary import TABLES, sentences
from sagxl.tables.cells import Cell, CellError, Grid
from sagxl.tables.cells.times import day_comes_first, read_time
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.study_inputs import Setting, bounded

_CURVE = Setting("curve", default="ITIC", choices=(*CURVES, "F47"))


@worksheet_function(
    "Whether equipment should ride through a sag: inside or outside the ITIC or SEMI F47 curve.",
    Argument("lowest", "The lowest voltage in pu, or a column of them."),
    Argument("duration", "How long the sag lasted, in seconds."),
    Argument("curve", '"ITIC", which is the default, or "SEMI F47".', optional=True),
)
def sagverdict(lowest: Grid, duration: Grid, curve: Grid) -> Result:
    name = "ITIC" if _CURVE.read(curve[0][0]) == "ITIC" else "SEMI F47"

    def verdict(voltage: Cell, time: Cell) -> Cell:
        try:
            lowest_pu, duration_s = bounded(voltage, "", 0, HIGHEST_VOLTAGE_PU), bounded(time, "", 0)
        except InputError:
            return CellError.VALUE
        if lowest_pu is None or duration_s is None:
            return ""
        return "inside" if rides_through(lowest_pu, duration_s, name) else "outside"

    voltages = _column(lowest, "lowest")
    times = _column(duration, "duration", len(voltages)) if len(duration) > 1 else [duration[0][0]] * len(voltages)
    return [[verdict(*pair)] for pair in zip(voltages, times, strict=True)]


@worksheet_function(
    "Statistics of a log of sags. Each argument after the first is a column of the log, and all have the same rows.",
    table_argument("sarfi", "types", "months", "points", "lines", "stretches", "zf"),
    Argument("lowest", "The lowest voltage in pu. Rows that are blank, or not below 0.9, are left out."),
    Argument("durations", "In seconds: for sarfi and points.", optional=True),
    Argument("times", "When each sag began: for sarfi, months and zf.", optional=True),
    Argument("types", "The sag types: for types.", optional=True),
    Argument("lines", "The line that tripped: for lines, stretches and zf.", optional=True),
    Argument("distances", "The estimated distance in km: for stretches.", optional=True),
    Argument("found", "Where the crew found the fault, in km: for lines, stretches and zf.", optional=True),
    Argument("zf", "The ZF that explains a found fault, in ohms: for zf.", optional=True),
)
def sagstats(
    table: Grid,
    lowest: Grid,
    durations: Grid,
    times: Grid,
    types: Grid,
    lines: Grid,
    distances: Grid,
    found: Grid,
    zf: Grid,
) -> Result:
    def calculate(name: str) -> Tables:
        log = _read(
            lowest, durations=durations, times=times, types=types, lines=lines, distances=distances, found=found, zf=zf
        )
        if name == NOTE:
            return {name: [[_note(log)]]}
        return {name: [list(row) for row in TABLES[name](Tally(log.sags))]} if name in TABLES else {}

    return report(table, calculate)


@dataclass
class _Log:
    """`unreadable` has, for each kind of cell, the positions of the rows in which it could not be read."""

    sags: list[LoggedSag] = field(default_factory=list)
    not_sags: int = 0
    unreadable: dict[str, list[int]] = field(default_factory=dict)

    def amounts(self, what: str, rows: list[int], cells: Sequence[Cell], high: float = math.inf) -> list[float | None]:
        def read(row: int, cell: Cell) -> float | None:
            try:
                return bounded(cell, "", 0, high)
            except InputError:
                self.unreadable.setdefault(what, []).append(row + 1)
                return None

        return [
            cell if cell is None or (type(cell) is float and 0 <= cell <= high) else read(row, cell)
            for row, cell in zip(rows, cells, strict=True)
        ]

    def times(self, rows: list[int], cells: Sequence[Cell]) -> list[datetime | None]:
        day_first = day_comes_first(cells)
        times = [None if cell is None else _time(cell, day_first) for cell in cells]
        for row, cell, time in zip(rows, cells, times, strict=True):
            if time is None and cell is not None and not is_blank(cell):
                self.unreadable.setdefault("time", []).append(row + 1)
        return times


def _column(grid: Grid, name: str, length: int | None = None) -> Sequence[Cell]:
    if len(grid[0]) != 1 or length not in (None, len(grid)):
        raise InputError(Problem(name, "it is not one column with the log's rows", "give columns of equal length"))
    return [row[0] for row in grid]


def _read(lowest: Grid, **others: Grid) -> _Log:
    """Column by column, since every edit of the log comes here once for each table."""
    log, cells = _Log(), _column(lowest, "lowest")
    filled = [index for index, cell in enumerate(cells) if cell is not None and cell != ""]
    voltages_pu = log.amounts("voltage", filled, [cells[index] for index in filled], HIGHEST_VOLTAGE_PU)
    sags = {
        index: pu for index, pu in zip(filled, voltages_pu, strict=True) if pu is not None and pu < SAG_THRESHOLD_PU
    }
    log.not_sags = len(voltages_pu) - voltages_pu.count(None) - len(sags)

    rows, given = list(sags), []
    for name, grid in others.items():
        omitted = len(grid) == len(grid[0]) == 1 and is_blank(grid[0][0])
        column = [None] * len(cells) if omitted else _column(grid, name, len(cells))
        given.append([column[index] for index in rows])
    durations, times, letters, lines, distances, found, zfs = given
    log.sags = list(
        map(
            LoggedSag,
            sags.values(),
            log.amounts("duration", rows, durations),
            log.times(rows, times),
            [cell if isinstance(cell, str) and cell in site.SAG_TYPES else None for cell in letters],
            [None if cell is None or isinstance(cell, CellError) else text_of(cell) or None for cell in lines],
            _results(distances),
            log.amounts("found distance", rows, found),
            _results(zfs),
        )
    )
    return log


# Reading dates is most of the work, and an edit to a log changes one at most.
@lru_cache(maxsize=50_000)
def _time(cell: Cell, day_first: bool | None) -> datetime | None:
    try:
        return read_time(cell.strip() if isinstance(cell, str) else cell, "", day_first)
    except InputError:
        return None


def _results(cells: Sequence[Cell]) -> list[float | None]:
    """Another function's results. Where one is no number, the log's own advice says why."""
    return [cell if isinstance(cell, int | float) and 0 <= cell < math.inf else None for cell in cells]


def _note(log: _Log) -> str:
    parts = sentences(Tally(log.sags), log.not_sags)
    for what, positions in log.unreadable.items():
        listed = ", ".join(map(str, positions[:5])) + (" and more" if len(positions) > 5 else "")
        parts.insert(0, f"Check the log: the {what} of entry {listed} cannot be read, and is left out. Retype it.")
    return " ".join(parts)
