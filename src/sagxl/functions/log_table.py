"""FAULTLOG: the answers for a whole log in one call, row for row."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from sagxl.functions import arguments as a
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.log import POSTPONED, Entry, Log, read_log
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import sag_type
from sagxl.sag.tolerance import CURVES, rides_through
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import split_header
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.events.columns import identify
from sagxl.tables.events.reader import RESULT_MARK

REFUSED = "?"
NO_FIT = "no fit"
# Saved workbooks take the columns by their place, so a new one goes at the end.
COLUMNS = (
    *("Sag type", "Fault type", "Likely line", "Most likely (km)", "Likely from (km)", "Likely to (km)", "Chance"),
    *("Located line", "Distance (km)", "Patrol from (km)", "Patrol to (km)", "Fitted ZF (ohm)", "Implied ZF (ohm)"),
    *("Retained V (pu)", "ITIC", "SEMI F47", "Advice", "Advice, part 2", "Advice, part 3"),
)
TEXT_PARTS = 3
# An array from VBA holds no longer text.
_PART_CHARACTERS = 250
_MOST_ROWS = 100_000
# Sorting by a result can put the empty rows first, since a spreadsheet sorts their formulas as text.
_MOST_BLANK_ROWS = 50
_BLANK: list[Cell] = [""] * len(COLUMNS)

LOG = Argument("log", "An Events table with its headers. The workbooks name its columns LOG_INPUTS.")
MORE = Argument("more", "Further columns of the same rows. The workbooks name them LOG_MORE.", True)


@worksheet_function(
    "The answers for a whole log, each in the row of its event, under headers in the row of the log's own. "
    "One more row holds what to mend in the log, a hint, and the number of the last row in use.",
    LOG,
    a.STATION,
    MORE,
    Argument("headers", "The sheet's whole row of headers, to check that no column of the log is left out.", True),
    Argument("rows", "How many rows the range has. Blank gives as many as the log needs.", True),
)
def faultlog(log: Grid, station: Grid, more: Grid, headers: Grid, rows: Grid) -> Result:
    read = read_log(log, more, station)
    room = int(a.number(rows, "rows") or len(read.cells) + 1) - 1
    if not 1 <= room <= _MOST_ROWS:
        raise InputError(Problem("rows", "the size is not usable", f"give from 2 to {_MOST_ROWS:,} rows"))
    entries = read.entries
    answers = {entry.row.row - 1: _answer(entry) for entry in entries}
    hints = []
    for warning in read.warnings:
        number = re.fullmatch(r"Events, row (\d+)", warning.where)
        if number and (index := int(number[1]) - 1) != read.header_index and index not in answers:
            answers[index] = _advised([], str(warning))
        else:
            hints.append(str(warning))
    unreadable = _misplaced(read, headers) or read.problem
    problem = unreadable or next(_rows_left_out(read, room), "")
    if not problem and (waiting := sum(entry.refusal is POSTPONED for entry in entries)):
        problem = (
            f"The log is slow to calculate, and {waiting:,} rows are not located yet. Press Ctrl+Shift+F9 to go on."
        )
    if unreadable:
        # Without one of its columns, any answer may be wrong.
        filled = (index for index, row in enumerate(read.cells) if any(isinstance(cell, int | float) for cell in row))
        answers = dict.fromkeys(filled, _advised([REFUSED] * 2, problem))
    if read.header_index is not None:
        answers[read.header_index] = list(COLUMNS)
        for above, below in pairwise([read.header_index + 1, *(row.row for row in read.rows)]):
            if below - above > _MOST_BLANK_ROWS:
                hints.insert(0, f"There are more events from row {below:,} on. Sort by Time to bring them back up.")
                break
    last: list[Cell] = [in_parts(problem, 1)[0], in_parts(" ".join(hints), 1)[0], len(read.cells)]
    return [*(answers.get(index, _BLANK) for index in range(room)), last + _BLANK[len(last) :]]


def in_parts(text: str, count: int = TEXT_PARTS) -> list[Cell]:
    """A long text over several cells, which a formula joins again."""
    if len(text) > count * _PART_CHARACTERS:
        text = text[: count * _PART_CHARACTERS - 1] + "…"
    return [text[start : start + _PART_CHARACTERS] for start in range(0, count * _PART_CHARACTERS, _PART_CHARACTERS)]


def _advised(cells: list[Cell], advice: str) -> list[Cell]:
    return [*cells, *_BLANK[len(cells) + TEXT_PARTS :], *in_parts(advice)]


def _answer(entry: Entry) -> list[Cell]:
    row, found = entry.row, entry.location
    cells: list[Cell] = [""] * COLUMNS.index("Retained V (pu)")
    if entry.refusal:
        cells[:2] = sag_type(row.event.magnitudes_pu, row.event.angles_deg) if row.event else REFUSED, REFUSED
        cells[COLUMNS.index("Most likely (km)")] = cells[COLUMNS.index("Distance (km)")] = REFUSED
    elif found and row.event:
        likely, best, nowhere = found.likely, found.best, NO_FIT if found.fault else ""
        fitted = best and row.event.zf_ohm is None and row.event.evidence != "magnitudes"
        implied = nowhere if entry.implied_zf_ohm is None else entry.implied_zf_ohm
        cells = [
            found.sag_type,
            found.fault,
            *((likely.line, likely.distance_km) if likely else ("", nowhere)),
            *(found.likely_range_km or ("", "")),
            likely.probability if likely else "",
            *((best.line, best.distance_km) if best else ("", nowhere)),
            *(found.patrol_km or ("", "")),
            best.zf_ohm.real if best and fitted else "",
            "" if row.found_at_km is None else implied,
        ]
    cells.append(REFUSED if row.problems else row.lowest_pu)
    if row.lowest_pu is not None and row.duration_s is not None:
        cells += ["inside" if rides_through(row.lowest_pu, row.duration_s, curve) else "outside" for curve in CURVES]
    advice = found.note if found else entry.refusal
    return _advised(cells, " ".join([advice, *map(str, row.warnings)]).strip() if row.warnings else advice)


def _rows_left_out(log: Log, room: int) -> Iterator[str]:
    for number, row in enumerate(log.cells[: log.header_index or 0], 1):
        if any(isinstance(cell, int | float) for cell in row):
            yield f"Row {number} is above the headers, so it is left out. Undo the sort, or move it under them."
    if log.rows and log.rows[-1].row > room:
        yield (f"Rows after {room:,} are not calculated. For more room, run: sagxl upgrade THIS.xlsx -o NEW.xlsx")


def _misplaced(log: Log, headers: Grid) -> str:
    """What to do if a reader of the saved file would find other headers than those in the log's ranges."""
    if log.header_index is None or (len(headers[0]) == 1 and is_blank(headers[0][0])):
        return ""
    inside, outside = (
        [text for cell in row if cell is not None and (text := text_of(cell)) and not text.startswith(RESULT_MARK)]
        for row in (log.cells[log.header_index], headers[0])
    )
    if Counter(inside) - Counter(outside):
        return (
            "Headers have been moved out of their row. Undo that. Near the headers, insert or delete whole rows only."
        )
    outside = list((Counter(outside) - Counter(inside)).elements())
    columns = identify([split_header(text) for text in (*inside, *outside)]).indexes.values() if outside else ()
    if used := [index - len(inside) for indexes in columns for index in indexes if index >= len(inside)]:
        name = quoted(outside[min(used)])
        return f"The column {name} is outside the log. Cut it, and insert it between two yellow columns."
    return ""
