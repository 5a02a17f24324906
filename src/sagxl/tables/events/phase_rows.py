"""Lists with a row for each phase, joined by time into a row for each event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from sagxl.network.station import Station
from sagxl.problems import Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import phase_system
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events import timing
from sagxl.tables.events.cells import EventCells
from sagxl.tables.events.listing import Listing, ShapeError, counted
from sagxl.tables.events.measures import Measure, Voltages, remaining
from sagxl.tables.events.spellings import row_phase

# Each phase is stamped when it crosses the meter's threshold: within a few cycles, or later if the fault spreads.
_CYCLES_S, _LONGEST_SPREAD_S = 0.06, 1.0
_MOST_AT_ONCE = 20
_NO_ONE_PHASE = ("", "line", "pair")


@dataclass
class _Event:
    """The rows of one event, by the phase or the text that each names. In a mixed one, some may be another event's."""

    until: datetime | None
    name: str
    rows: dict[str, int] = field(default_factory=dict)
    is_mixed: bool = False


def joined(listing: Listing, measure: Measure, station: Station | None) -> Listing:
    """An event with all three phases gets Va, Vb and Vc. Any other gets Lowest: an unlisted phase is unknown."""
    reasons = ["no phase voltage" * (phase == "other") for phase in _phases(listing)]
    what = f"{counted(sum(map(bool, reasons)))} of a current or of the neutral, and skipped"
    listing = listing.without(reasons, Problem(listing.where, what, "only the phases' voltages are used"))
    phases = _phases(listing)
    system = phase_system(phases)
    voltages = Voltages(listing, measure, station)
    events = _events(listing, phases, station)
    used = [_rows_to_use(event, system) for event in events]
    found = remaining([[(voltages, row) for row in rows] for rows in used], listing)
    three: list[list[Cell]] = [[], [], []]
    lowest: list[Cell] = []
    rows: list[Sequence[Cell]] = []
    mixed: list[int] = []
    for event, chosen, cells in zip(events, used, found, strict=True):
        is_whole = tuple(phases[row] for row in chosen) == system
        if is_whole and event.is_mixed:
            is_whole = False
            mixed.append(listing.numbers[min(chosen)])
        if voltages.header.unit in ("v", "kv"):
            cells = [_on_phase_base(cell, row, phases, listing) for cell, row in zip(cells, chosen, strict=True)]
        # A cell that is no number comes first, so that the reader reports it.
        worst = min(range(len(cells)), key=lambda at: _order(cells[at]))
        for column, cell in zip(three, cells if is_whole else [None] * 3, strict=True):
            column.append(cell)
        lowest.append(None if is_whole else cells[worst])
        rows.append(_one_row(listing, list(event.rows.values()), chosen[worst], voltages))
    if mixed:
        what = "several events have the same time, so their phases cannot be paired and they get no distance"
        remedy = "export the times with fractions of a second, or number the events in an Event column"
        listing = listing.warned(Problem(f"Events, row {mixed[0]}", what, remedy))
    spent = tuple(index for index in (measure.index, measure.highest) if index is not None)
    numbers = [min(listing.numbers[row] for row in event.rows.values()) for event in events]
    columns = replace(listing.columns, phases=system)
    listing = replace(listing, columns=columns, rows=rows, numbers=numbers, spent=spent)
    added = dict(zip((*names.VOLTAGES, names.LOWEST), (*three, lowest), strict=True))
    return listing.with_columns({name: (voltages.header, cells) for name, cells in added.items()})


def _phases(listing: Listing) -> list[str]:
    return [row_phase(text_of(cell)) for cell in listing.cells(listing.index("Phase"))]


def _events(listing: Listing, phases: list[str], station: Station | None) -> list[_Event]:
    """In the list's order. Rows with no time follow the row above them, as under a merged cell."""
    cells = EventCells(listing, station)
    times, durations_s = timing.times(cells, guess=True), timing.durations(cells)
    event_names = cells.event_names()
    texts = [text_of(cell) for cell in listing.cells(listing.index("Phase"))]
    lines = [text_of(cell) for cell in listing.cells(listing.index("Line"))]
    stamps = [text_of(cell) for cell in cells.raw.get("Time", [None] * len(times))]
    for row in range(1, len(times)):
        if not stamps[row] and event_names[row] in ("", event_names[row - 1]):
            times[row], stamps[row], event_names[row] = times[row - 1], stamps[row - 1], event_names[row - 1]
            lines[row] = lines[row] or lines[row - 1]
    events: list[_Event] = []
    recent: dict[tuple[str, ...], list[_Event]] = {}
    for row in sorted(range(len(times)), key=lambda row: times[row] or datetime.min):
        time, phase = times[row], texts[row] if phases[row] in _NO_ONE_PHASE else phases[row]
        # A date with no time of day is too coarse to join by.
        is_exact = time is not None and time != datetime(time.year, time.month, time.day)
        key = (lines[row],) if is_exact else (lines[row], stamps[row], event_names[row])
        live = [each for each in recent.get(key, ()) if not (time and each.until) or time <= each.until]
        live = live[-_MOST_AT_ONCE if is_exact else -1 :]
        fitting = [each for each in live if phase not in each.rows]
        fitting = [each for each in fitting if each.name == event_names[row]] or fitting
        for each in fitting:
            each.is_mixed |= len(fitting) > 1
        if (event := next(iter(fitting), None)) is None:
            spread_s = min(max(durations_s[row] or 0, _CYCLES_S), _LONGEST_SPREAD_S)
            event = _Event(time and time + timedelta(seconds=spread_s), event_names[row])
            events.append(event)
            live.append(event)
        event.rows[phase] = row
        recent[key] = live
    return sorted(events, key=lambda event: min(event.rows.values()))


def _rows_to_use(event: _Event, system: Sequence[str]) -> list[int]:
    """The three phases in order, or else every row."""
    return [event.rows[label] for label in system] if event.rows.keys() >= set(system) else list(event.rows.values())


def _on_phase_base(cell: Cell, row: int, phases: list[str], listing: Listing) -> Cell:
    if phases[row] == "pair":
        label = quoted(listing.rows[row][listing.index("Phase") or 0])
        what = f"{label} could be a voltage between lines, or the two phases that sagged"
        raise ShapeError(Problem(f"Events, row {listing.numbers[row]}", what, "export the voltages in percent"))
    return cell / math.sqrt(3) if phases[row] == "line" and isinstance(cell, float) else cell


def _order(cell: Cell) -> float:
    return cell if isinstance(cell, float) else math.inf if is_blank(cell) else -math.inf


def _one_row(listing: Listing, rows: list[int], worst: int, voltages: Voltages) -> list[Cell]:
    """The earliest row's name and time, the worst phase's other cells, and under Phase what each row held."""
    cells = list(listing.rows[max(rows, key=lambda row: len(listing.rows[row]))])
    early = [listing.index(name) for name in ("Event", "Time", "Date")]
    for index in range(len(listing.headers)):
        held = (listing.rows[row][index] for row in (rows if index in early else (worst, *rows)))
        cells[index] = next((cell for cell in held if not is_blank(cell)), None)
    if len(rows) > 1 and (at := listing.index("Phase")) is not None:
        cells[at] = ", ".join(f"{text_of(listing.rows[row][at])}: {text_of(voltages.cells[row])}" for row in rows)
    return cells
