"""An Events table to events. A bad row spoils only itself."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

from sagxl.locate.event import Event, Triple
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.limits import capped
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events import timing
from sagxl.tables.events.cells import EventCells, Numbers
from sagxl.tables.events.column_map import ColumnMap
from sagxl.tables.events.columns import EVENT_HEADERS, RESULT_MARK
from sagxl.tables.events.heading import complete_heading
from sagxl.tables.events.plausibility import check_voltages, doubt_depths
from sagxl.tables.events.readings import readings
from sagxl.tables.events.rows import EventRow, EventTable, impedance_cell
from sagxl.tables.events.shapes import plain_listing
from sagxl.tables.station.entries import spill_problem, spilled_number

__all__ = ["EVENT_HEADERS", "RESULT_MARK", "EventRow", "EventTable", "has_events", "parse_events"]


def has_events(grid: Grid) -> bool:
    """Whether the grid has the headers of an event list."""
    return complete_heading(grid) is not None


def parse_events(
    grid: Grid, station: Station | None, column_map: ColumnMap | None = None, *, own_log: bool = False
) -> EventTable:
    """Raises InputError only if the headers leave nothing to read. With no station, names are not checked.

    `own_log` says that this is a workbook's log although its result columns, which would show that, are left out.
    """
    listing = plain_listing(grid, station, column_map, own_log)
    headers = listing.headers
    cells = EventCells(listing, station)
    for index, row in enumerate(listing.rows):
        if len(row) > len(headers) and spilled_number(row[len(headers)]):
            cells.problems[index].append(spill_problem(cells.where(index)))
            # No cell of the row can be trusted, so it is kept whole, where it cannot be taken for a voltage.
            cells.unread[index][names.VOLTAGES[0]] = " | ".join(map(text_of, row))
    used = {indexes[0] for indexes in listing.columns.indexes.values()}.union(listing.spent)
    kept = [
        (i, each.text) for i, each in enumerate(headers) if i not in used and each.text[:1] not in ("", RESULT_MARK)
    ]
    others = [tuple([(text, row[at] if row[at] != "" else None) for at, text in kept]) for row in listing.rows]
    events = _build(cells, listing.columns.meters, others)
    if cells.header_problems and all(row.problems for row in events):
        raise InputError(*dict.fromkeys(cells.header_problems))
    return EventTable(events, capped([*cells.header_warnings, *listing.warnings]), listing.skipped)


def _build(
    cells: EventCells, meters: tuple[str, ...], others: list[tuple[tuple[str, Cell], ...]]
) -> tuple[EventRow, ...]:
    numbers = {
        name: cells.numbers(name)
        for name in dict.fromkeys((*EVENT_HEADERS, *cells.raw))
        if "(" in name and name not in (names.ZF, names.DURATION)
    }
    voltages = _triples(cells, numbers, names.VOLTAGES)
    check_voltages(cells, numbers, voltages)
    doubt_depths(cells, numbers, voltages)
    zf_ohm, lines, times = cells.impedances(), cells.lines(), timing.times(cells)
    has_ends = names.DURATION not in cells.raw and cells.listing.index("End") is not None
    numbers[names.DURATION] = timing.until_end(cells, times) if has_ends else timing.durations(cells)
    faults = cells.faults([numbers[name] for name in names.VOLTAGES])
    # The rest of each Event, in the order of its fields.
    details: Iterator[tuple[Any, ...]] = zip(
        zf_ohm,
        lines,
        faults,
        numbers[names.PREFAULT_V],
        *(_triples(cells, numbers, group) for group in (names.ANGLES, names.CURRENTS, names.CURRENT_ANGLES)),
        numbers[names.PREFAULT_I],
        numbers[names.PREFAULT_I_ANGLE],
        ["phase"] * len(times),
        readings(cells, numbers),
        [tuple(filter(None, row)) for row in zip(*(readings(cells, numbers, bus) for bus in meters), strict=True)]
        or [()] * len(times),
        times,
        strict=True,
    )
    tidy: dict[str, Sequence[Cell]] = {name: column for name, column in numbers.items() if name in cells.raw}
    tidy |= {"Line": lines, "Fault": faults, names.ZF: [None if z is None else impedance_cell(z) for z in zf_ohm]}
    event_names, remarks = cells.event_names(), cells.remarks()
    rows = []
    for i, (magnitudes, detail, values) in enumerate(
        zip(voltages, details, zip(*tidy.values(), strict=True), strict=True)
    ):
        event = Event(*magnitudes, *detail) if magnitudes else None
        lowest_pu = min(magnitudes) if magnitudes else numbers[names.LOWEST][i]
        problems = tuple(cells.problems.get(i, ())) or _event_problems(event, lowest_pu, cells.where(i))
        row = EventRow(
            row=cells.row_numbers[i],
            name=event_names[i],
            time=times[i],
            event=None if problems else event,
            lowest_pu=None if problems else lowest_pu,
            duration_s=numbers[names.DURATION][i],
            found_at_km=numbers[names.FOUND_AT][i],
            remark=remarks[i],
            problems=problems,
            warnings=tuple(cells.warnings.get(i, ())),
            cells=dict(zip(tidy, values, strict=True)) | cells.unread.get(i, {}),
            others=others[i],
        )
        rows.append(row)
    return tuple(rows)


def _event_problems(event: Event | None, lowest_pu: float | None, where: str) -> tuple[Problem, ...]:
    """What is wrong with a row whose cells are each in order."""
    if event is None:
        return (Problem(where, "the row has no voltages", "type Va, Vb and Vc"),) if lowest_pu is None else ()
    if event.current_angles_deg and not event.currents_a:
        return (Problem(where, "the current angles have no currents", "type Ia, Ib and Ic, or clear their angles"),)
    if event.prefault_current_angle_deg is not None and event.prefault_current_a is None:
        return (Problem(where, "the pre-fault current has only its angle", "type Pre-fault I, or clear its angle"),)
    try:
        event.check(where)
    except InputError as error:
        return error.problems
    return ()


def _triples(cells: EventCells, numbers: dict[str, Numbers], group: tuple[str, str, str]) -> list[Triple | None]:
    """Three columns that go together: a row has all of them or none."""
    triples: list[Triple | None] = [None] * len(cells.row_numbers)
    if not any(name in cells.raw for name in group):
        return triples
    for index, values in enumerate(zip(*(numbers[name] for name in group), strict=True)):
        if None not in values:
            triples[index] = cast(Triple, values)
            continue
        blank = [name for name in group if name not in cells.raw or is_blank(cells.raw[name][index])]
        if 0 < len(blank) < 3:
            labels = [cells.headers[name].text if name in cells.raw else name for name in blank]
            what = f"{' and '.join(labels)} {'is' if len(blank) == 1 else 'are'} missing"
            remedy = "type all three phases" + ("" if group is names.VOLTAGES else ", or none")
            cells.problems[index].append(Problem(cells.where(index), what, remedy))
    return triples
