"""Worksheet functions that sum up a log of sags."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Tables, counted, report, table_argument
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU, SAG_THRESHOLD_PU
from sagxl.sag.tolerance import CURVES, rides_through
from sagxl.studies.statistics import counts as site
from sagxl.studies.statistics.counts import LoggedSag
from sagxl.tables.cells import Cell, CellError, Grid
from sagxl.tables.cells.times import day_comes_first, read_time
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.study_inputs import Setting, bounded

MOST_POINTS = 300
DURATION_AXIS_S = (0.01, 100.0)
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
        return {name: _TABLES[name](log.sags)} if name in _TABLES else {}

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


def _sarfi(sags: Sequence[LoggedSag]) -> Result:
    counts = {f"SARFI-{percent}": site.sarfi(sags, percent) for percent in site.SARFI_LEVELS}
    counts |= {f"Outside {curve}": len(site.outside(sags, curve)) for curve in CURVES}
    months = len(site.by_month(sags))
    return [[label, count, 12 * count / months if months else None] for label, count in counts.items()]


def _types(sags: Sequence[LoggedSag]) -> Result:
    counts = Counter(sag.sag_type for sag in sags)
    known = len(sags) - counts[None]
    rows: Result = [[letter, counts[letter], counts[letter] / known if known else None] for letter in site.SAG_TYPES]
    return [*rows, ["unknown", counts[None], None]]


def _months(sags: Sequence[LoggedSag]) -> Result:
    return [[month, count] for month, count in reversed(site.by_month(sags).items())]


def _points(sags: Sequence[LoggedSag]) -> Result:
    """For a chart. Of sags so alike that their marks would overlap, a long log shows one."""
    least_s, most_s = DURATION_AXIS_S
    timed = {(min(max(sag.duration_s, least_s), most_s), sag.lowest_pu) for sag in sags if sag.duration_s is not None}
    points, cell_pu = sorted(timed), 0.005
    while len(points) > MOST_POINTS:
        points = list({(math.log10(s) // (4 * cell_pu), pu // cell_pu): (s, pu) for s, pu in points}.values())
        cell_pu *= 1.5
    return [list(point) for point in points]


def _zf(sags: Sequence[LoggedSag]) -> Result:
    confirmed = sorted((sag for sag in sags if sag.found_km is not None), key=lambda sag: sag.time or datetime.min)
    return [[s.time and s.time.date().isoformat(), s.line, s.found_km, s.zf_ohm] for s in reversed(confirmed)]


_TABLES: dict[str, Callable[[Sequence[LoggedSag]], Result]] = {
    "sarfi": _sarfi,
    "types": _types,
    "months": _months,
    "points": _points,
    "lines": lambda sags: [list(row) for row in site.by_line(sags)],
    "stretches": lambda sags: [[c.line, c.from_km, c.to_km, c.faults, c.confirmed] for c in site.clusters(sags)],
    "zf": _zf,
}


def _note(log: _Log) -> str:
    sags, months = log.sags, list(site.by_month(log.sags))
    span = f" in {counted(len(months), 'month')}, {months[0]} to {months[-1]}" if months else ""
    parts = [f"{counted(len(sags), 'sag')}{span}." if sags else "The log has no sags yet."]
    for what, positions in log.unreadable.items():
        listed = ", ".join(map(str, positions[:5])) + (" and more" if len(positions) > 5 else "")
        parts.insert(0, f"Check the log: the {what} of entry {listed} cannot be read, and is left out. Retype it.")
    if zfs_ohm := [sag.zf_ohm for sag in sags if sag.zf_ohm is not None and sag.found_km is not None]:
        parts.append(f"Confirmed faults have a median ZF of {statistics.median(zfs_ohm):.2f} ohm.")
    for count, lack in (
        (log.not_sags, "Left out, with no voltage below 0.9 pu"),
        (sum(sag.time is None for sag in sags), "With no Time, so in no month"),
        (sum(sag.duration_s is None for sag in sags), "With no Duration, so no verdict"),
        (sum(sag.line is None for sag in sags), "With no Line typed, so not counted by line"),
    ):
        if count:
            parts.append(f"{lack}: {count:,}.")
    return " ".join(parts)
