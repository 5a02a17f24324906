"""Which event Locate shows: one from the log, with whatever was typed over it, or one that was typed whole."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sagxl.functions.log import Log
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.values import is_blank, quoted, text_of, without_zero_decimals
from sagxl.tables.events import columns as names
from sagxl.tables.events.reader import EventRow, parse_events

# Typed over a logged value, this leaves it out.
LEAVE_OUT = "-"
WAITING = "Type the three voltages that the meter recorded, phase to ground, in pu. Or add the sag to the Events sheet."


@dataclass(frozen=True)
class Choice:
    """`row` is what is located, and `logged` the log's row that it began as. `source` says so in words.

    `is_altered` marks an answer that could be taken for a logged event's own, and is not.
    """

    row: EventRow | None = None
    logged: EventRow | None = None
    source: str = ""
    is_altered: bool = False
    refusal: str = ""


def label_of(row: EventRow) -> str:
    return row.name or f"row {row.row}"


def latest_first(log: Log) -> list[EventRow]:
    """The rows that are meant to be located. One with no time is as late as any row above it."""
    keyed, so_far = [], datetime.min
    for row in log.rows:
        so_far = max(so_far, row.time or so_far)
        if row.event or row.problems:
            keyed.append((row.time or so_far, row.row, row))
    return [row for *_, row in sorted(keyed, key=lambda each: each[:2], reverse=True)]


def choose(typed: Grid, log: Log, station: Station | None) -> Choice:
    """`typed` is an Events table of one row."""
    if len(typed) != 2:
        raise InputError(Problem("typed", f"it has {len(typed)} rows", "give a row of headers and a row of values"))
    cells = {text_of(header): cell for header, cell in zip(*typed, strict=True) if not is_blank(cell)}
    name = without_zero_decimals(text_of(cells.pop("Event", None)))
    if all(header in cells for header in names.VOLTAGES):
        # Another sag's line, currents or time would give a plausible wrong answer.
        if name:
            source = f"This is the sag typed here, not event {name}. Clear the three voltages to load that event."
            return _read(cells, station, Choice(source=source, is_altered=True))
        return _read(cells, station, Choice(source="This is the sag typed here. It takes nothing from the log."))
    rows = latest_first(log)
    if name:
        rows = [row for row in rows if name_key(label_of(row)) == name_key(name) or f"row {row.row}" == name.lower()]
        if not rows:
            return Choice(refusal=log.problem or str(_unknown(name, log)))
    if not rows:
        return Choice(refusal=log.problem)
    logged = rows[0]
    source = f"event {logged.name}, row {logged.row}" if logged.name else f"row {logged.row}"
    source = f"This is {source} of the log"
    if not name:
        source += ", the latest"
    elif len(rows) > 1:
        source += f", the latest of {len(rows)} with that name"
    if not cells:
        return Choice(logged, logged, f"{source}.", len(rows) > 1 and bool(name), " ".join(map(str, logged.problems)))
    over = ", ".join(header.partition(" (")[0] for header in cells)
    source += f", with {over} typed over it."
    return _read(logged.as_cells() | cells, station, Choice(logged=logged, source=source, is_altered=True))


def _read(cells: Mapping[str, Cell], station: Station | None, choice: Choice) -> Choice:
    given = {header: cell for header, cell in cells.items() if cell != LEAVE_OUT and header != names.LOWEST}
    given = dict.fromkeys(names.VOLTAGES) | given
    problems: Sequence[Problem]
    try:
        row = next(iter(parse_events([list(given), list(given.values())], station).rows), None)
        # A time that cannot be read would choose the network of another day.
        problems = (*row.problems, *(each for each in row.warnings if each.where.endswith("Time"))) if row else ()
    except InputError as error:
        row, problems = None, error.problems
    told = (Problem(re.sub(r"^Events, row \d+(, )?", "", each.where), each.what, each.remedy) for each in problems)
    return Choice(row, choice.logged, choice.source, choice.is_altered, " ".join(map(str, told)))


def _unknown(name: str, log: Log) -> Problem:
    if any(name_key(label_of(row)) == name_key(name) for row in log.rows):
        return Problem("Event", f"{quoted(name)} has only a lowest voltage", "type its Va, Vb and Vc in the log")
    known = [row.name for row in latest_first(log) if row.name]
    remedy = suggest(name, known) if known else "clear this cell, or name an event in the Events sheet"
    return Problem("Event", f"the log has no event {quoted(name)}", remedy)
