"""An Events table to events. A bad row spoils only itself."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

from sagxl.locate.event import Event, Triple
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, find_header, split_header
from sagxl.tables.cells.limits import capped, check_extent
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.cells import EventCells, Numbers
from sagxl.tables.events.columns import EVENT_HEADERS, Columns, identify
from sagxl.tables.events.plausibility import check_voltages
from sagxl.tables.events.readings import readings, with_known_meters
from sagxl.tables.events.rows import EventRow, EventTable, impedance_cell
from sagxl.tables.station.entries import spill_problem, spilled_number

__all__ = ["EVENT_HEADERS", "RESULT_MARK", "EventRow", "EventTable", "has_events", "parse_events"]

# The header of a column that sagxl's own formulas fill begins with this.
RESULT_MARK = "»"

_UNIT_ROW_SIGNS = frozenset(("pu", "%", "kv", "v", "s", "ms", "deg"))
_LINE_VOLTAGE_KEYS = ("vab", "uab", "v12", "u12", "vry", "vrs")
_LABELS = ("Event", "Remark")
# Meters often give these twice, as in seconds and in cycles. No distance depends on them.
_FIRST_WILL_DO = (*_LABELS, "Time", "Date", names.DURATION)


def has_events(grid: Grid) -> bool:
    """Whether the grid has the headers of an Events table."""
    return find_header(grid, _is_complete) is not None


def parse_events(grid: Grid, station: Station | None) -> EventTable:
    """Raises InputError only if the headers leave nothing to read. With no station, line names are not checked."""
    header_index = find_header(grid, _is_complete)
    if header_index is None:
        header_index = find_header(grid, _is_partial)
    if header_index is None:
        remedy = "put Va (pu), Vb (pu) and Vc (pu) in one row, above the events"
        raise InputError(Problem("Events", "there is no row of headers", remedy))
    headers, first_index = _headers(grid, header_index)
    columns, unknown_meters = with_known_meters(_identify(headers), station, f"Events, row {header_index + 1}")
    _check_headers(headers, columns, f"Events, row {header_index + 1}")
    rows, row_numbers, warnings = _event_rows(grid, header_index, first_index, len(headers), columns)
    cells = EventCells(headers, columns, rows, row_numbers, header_index + 1, station)
    for index, row in enumerate(rows):
        if len(row) > len(headers) and spilled_number(row[len(headers)]):
            cells.problems[index].append(spill_problem(cells.where(index)))
            # No cell of the row can be trusted, so it is kept whole, where it cannot be taken for a voltage.
            cells.unread[index][names.VOLTAGES[0]] = " | ".join(map(text_of, row))
    used = {indexes[0] for indexes in columns.indexes.values()}
    kept = [
        (i, each.text) for i, each in enumerate(headers) if i not in used and each.text[:1] not in ("", RESULT_MARK)
    ]
    others = [tuple([(text, row[index] if row[index] != "" else None) for index, text in kept]) for row in rows]
    events = _build(cells, columns.meters, others)
    if cells.header_problems and all(row.problems for row in events):
        raise InputError(*cells.header_problems)
    if names.DURATION in cells.raw and not cells.headers[names.DURATION].unit:
        what, remedy = "Duration has no unit, and is taken as seconds", "write Duration (s) or Duration (ms)"
        warnings.insert(0, Problem(f"Events, row {header_index + 1}", what, remedy))
    return EventTable(events, capped(unknown_meters + warnings))


def _identify(headers: list[Header]) -> Columns:
    return identify([Header(each.text, "", "") if each.text.startswith(RESULT_MARK) else each for each in headers])


def _is_complete(headers: list[Header]) -> bool:
    found = _identify(headers).indexes
    return all(name in found for name in names.VOLTAGES) or (names.LOWEST in found and len(found) > 1)


def _is_partial(headers: list[Header]) -> bool:
    found = _identify(headers).indexes
    return len(found) > 1 or names.LOWEST in found or any(header.key in _LINE_VOLTAGE_KEYS for header in headers)


def _headers(grid: Grid, index: int) -> tuple[list[Header], int]:
    """The headers, with their units if those have a row of their own, and the index of the first row under them."""
    headers = [split_header(cell) for cell in grid[index]]
    while not headers[-1].text:
        headers.pop()
    below = list(grid[index + 1]) if index + 1 < len(grid) else []
    units = [split_header(f"({text_of(cell).strip('()[]')})").unit for cell in below]
    if not _UNIT_ROW_SIGNS.intersection(units) or any(map(str.isdigit, "".join(map(text_of, below)))):
        return headers, index + 1
    for column, (header, unit) in enumerate(zip(headers, units, strict=False)):
        if unit.strip("-") and header.text and not header.unit:
            headers[column] = Header(f"{header.text} ({text_of(below[column]).strip('()[]')})", header.key, unit)
    return headers, index + 2


def _check_headers(headers: list[Header], columns: Columns, where: str) -> None:
    problems = []
    for name, indexes in columns.indexes.items():
        if len(indexes) > 1 and name not in _FIRST_WILL_DO:
            what = f"{quoted(headers[indexes[0]].text)} and {quoted(headers[indexes[1]].text)} are the same column"
            problems.append(Problem(where, what, "rename or remove one of them"))
    missing = [name for name in names.VOLTAGES if name not in columns.indexes]
    if len(missing) == 3 and any(header.key in _LINE_VOLTAGE_KEYS for header in headers):
        remedy = "export the three phase-to-ground voltages, or give the meter's recording"
        problems.append(Problem(where, "the voltages are line to line", remedy))
    elif missing and (len(missing) < 3 or names.LOWEST not in columns.indexes):
        what = "there is no column for " + " or ".join(name[:2] for name in missing)
        problems.append(Problem(where, what, "give all three phases, headed such as Va (pu), Vb (pu) and Vc (pu)"))
    if problems:
        raise InputError(*problems)


def _event_rows(
    grid: Grid, header_index: int, first_index: int, width: int, columns: Columns
) -> tuple[list[Sequence[Cell]], list[int], list[Problem]]:
    """The rows that hold an input, at least `width` wide, with their numbers, and warnings for those left out."""
    check_extent("Events", cells=width * len(grid))
    inputs = [indexes[0] for name, indexes in columns.indexes.items() if name not in _LABELS]
    labels = [indexes[0] for name, indexes in columns.indexes.items() if name in _LABELS]
    header = grid[header_index]
    own = [index for index, cell in enumerate(header[:width]) if not text_of(cell).startswith(RESULT_MARK)]
    rows, row_numbers, warnings = [], [], []
    for number, row in enumerate(grid[first_index:], first_index + 1):
        if not row or row == header:
            continue
        cells = row if len(row) >= width else [*row, *[None] * (width - len(row))]
        for index in inputs:
            if not is_blank(cells[index]):
                rows.append(cells)
                row_numbers.append(number)
                break
        else:
            said = [cells[index] for index in (*labels, *own) if not is_blank(cells[index])]
            # A log may be numbered ahead, and the user's own formulas filled down.
            if any(isinstance(cell, str) and not cell.strip().isdigit() for cell in said):
                what = f"the row with {quoted(said[0])} has no voltages, and is left out"
                warnings.append(Problem(f"Events, row {number}", what, "if it is an event, type them"))
    return rows, row_numbers, warnings


def _build(
    cells: EventCells, meters: tuple[str, ...], others: list[tuple[tuple[str, Cell], ...]]
) -> tuple[EventRow, ...]:
    numbers = {
        name: cells.numbers(name)
        for name in dict.fromkeys((*EVENT_HEADERS, *cells.raw))
        if "(" in name and name != names.ZF
    }
    voltages = _triples(cells, numbers, names.VOLTAGES)
    check_voltages(cells, numbers, voltages)
    zf_ohm, lines, times = cells.impedances(), cells.lines(), cells.times()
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
