"""LOGSTATS: the statistics of a whole Events log, for a period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from sagxl.functions import arguments
from sagxl.functions.charts.functions import padtable
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.log import Entry, read_log
from sagxl.functions.log_table import LOG, MORE, in_parts
from sagxl.functions.reports import NOTE, REFUSAL, Tables, report, table_argument
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import SAG_THRESHOLD_PU, sag_type
from sagxl.studies.statistics.counts import SAG_TYPES, LoggedSag
from sagxl.studies.statistics.functions.learning import suggested
from sagxl.studies.statistics.period import Period, Tally, tally
from sagxl.studies.statistics.summary import DURATION_AXIS_S, MOST_POINTS, TABLES, sentences
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.times import read_time
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.study_inputs import Inputs, Setting


class _Day(Setting):
    def read(self, cell: Cell, where: str = "") -> str | None:
        if is_blank(cell):
            return None
        return read_time(cell.strip() if isinstance(cell, str) else cell, where or self.label).date().isoformat()


FIRST = _Day("From", "The first day, such as 2007-04-01. Blank is the start of the log.")
LAST = _Day("To", "The last day, which is included. Blank is the end of the log.")
MERGE = Setting("Merge", "With yes, sags within a minute count as one.", "no", choices=("yes", "no"))
SETTINGS = (FIRST, LAST, MERGE)

WAITING = "Type some sags into the Events log, and they are summed up here."
NOTE_PARTS = 4
# The table "sheet" has these blocks one under another, each with so many rows. Saved workbooks take them by place.
BLOCKS = {NOTE: 1, "sarfi": 6, "types": 8, "months": 24, "lines": 12, "stretches": 10, "zf": 16}
BLOCKS |= {"found": 16, "points": MOST_POINTS}
WIDTH = 5
# A chart's points are all numbers. With none to show, this one lies off its axes.
_NO_POINT: dict[str, list[Cell]] = {"found": [0, -1], "points": [DURATION_AXIS_S[0], -1]}


@dataclass(frozen=True)
class Counted:
    """`unreadable` has the numbers of the log's rows that have a problem."""

    tally: Tally
    not_sags: int
    unreadable: tuple[int, ...]
    suggested: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        parts = sentences(self.tally, self.not_sags)
        if rows := self.unreadable:
            listed = ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)
            noun, verb = ("rows", "are") if len(rows) > 1 else ("row", "is")
            parts.insert(0, f"Check the log: {noun} {listed} cannot be read in full, and {verb} not counted in full.")
        return [*parts, *self.suggested]


def count_entries(entries: Sequence[Entry], period: Period, merge: bool) -> Counted:
    sags, not_sags = [], 0
    for entry in entries:
        row, found = entry.row, entry.location
        if row.lowest_pu is None:
            continue
        if row.lowest_pu >= SAG_THRESHOLD_PU:
            not_sags += period.holds(row.time)
            continue
        event = row.event
        letter = found.sag_type if found else sag_type(event.magnitudes_pu, event.angles_deg) if event else None
        line = (event and event.line) or row.cells.get("Line")
        place = found and (found.likely or found.best)
        sags.append(
            LoggedSag(
                row.lowest_pu,
                row.duration_s,
                row.time,
                letter if letter in SAG_TYPES else None,
                text_of(line) or None,
                place.distance_km if place else None,
                row.found_at_km,
                entry.implied_zf_ohm,
            )
        )
    unreadable = [each.row for each in entries if each.row.problems]
    rows = tuple(row.row for row in unreadable if row.time is None or period.holds(row.time))
    return Counted(tally(sags, period, merge), not_sags, rows)


@worksheet_function(
    "Statistics of a whole Events log for a period, with the tables of SAGSTATS. "
    'The table "sheet" has all that the Statistics sheet shows, in one array.',
    table_argument(*TABLES, "sheet"),
    LOG,
    arguments.STATION,
    MORE,
    Argument("settings", "Labels with their values: From and To, which are dates, and Merge, yes or no.", True),
)
def logstats(table: Grid, log: Grid, station: Grid, more: Grid, settings: Grid) -> Result:
    def count() -> Counted | None:
        with Inputs() as inputs:
            values = inputs.settings(settings, SETTINGS)
        first, last = (date.fromisoformat(text) if (text := values.text(each)) else None for each in (FIRST, LAST))
        period, read = Period(first, last), read_log(log, more, station)
        if read.problem:
            raise InputError(Problem("", "the log cannot be read", "see the message on the Events sheet"))
        if not (entries := read.entries):
            return None
        return replace(count_entries(entries, period, values.text(MERGE) == "yes"), suggested=suggested(read))

    def calculate(name: str) -> Tables:
        if name == "sheet":
            try:
                return {name: _sheet(count(), WAITING)}
            except InputError as error:
                return {name: _sheet(None, " ".join([REFUSAL, *map(str, error.problems)]))}
        counted = count() or Counted(Tally([]), 0, ())
        if name == NOTE:
            return {name: [[" ".join(counted.sentences())]]}
        return {name: [list(row) for row in TABLES[name](counted.tally)]} if name in TABLES else {}

    return report(table, calculate)


def _sheet(counted: Counted | None, otherwise: str) -> Result:
    tables: dict[str, Grid] = {name: table(counted.tally) for name, table in TABLES.items()} if counted else {}
    tables["found"] = [row[2:] for row in tables.get("zf", ())]
    tables[NOTE] = [in_parts(" ".join(counted.sentences()) if counted else otherwise, NOTE_PARTS)]
    rows: Result = []
    for name, height in BLOCKS.items():
        spare = _NO_POINT.get(name)
        block = padtable.body(tables.get(name) or [[None]], [[height]], [[2 if spare else WIDTH]], [spare or [None]])
        rows += [[*row, *[None] * (WIDTH - len(row))] for row in block]
    return rows
