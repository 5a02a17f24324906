"""An event list of any shape that sagxl knows, brought to the plain one: a row an event, with Va, Vb and Vc."""

from collections.abc import Sequence
from dataclasses import replace

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, split_header
from sagxl.tables.cells.limits import check_extent
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events import selection
from sagxl.tables.events.column_map import ColumnMap
from sagxl.tables.events.columns import RESULT_MARK, Columns, identify
from sagxl.tables.events.heading import Heading, find_heading
from sagxl.tables.events.listing import Listing, ShapeError, counted
from sagxl.tables.events.measures import Measures, Voltages, find_measures, remaining
from sagxl.tables.events.partial import with_partial_events
from sagxl.tables.events.phase_rows import joined
from sagxl.tables.events.readings import with_known_meters
from sagxl.tables.events.spellings import LINE_VOLTAGE_KEYS
from sagxl.tables.events.stated_units import with_stated_units
from sagxl.tables.station.layout import looks_numeric

_LABELS = ("Event", "Remark")
# Meters often give these twice, as in seconds and in cycles. No distance depends on them.
_FIRST_WILL_DO = (*_LABELS, "Time", "Date", names.DURATION)
_MARKS = frozenset(("", "0", "1", "-", "x", "y", "n", "yes", "no", "true", "false"))


def plain_listing(grid: Grid, station: Station | None, column_map: ColumnMap | None, own_log: bool) -> Listing:
    return with_partial_events(_listing(grid, station, column_map, own_log), station)


def _listing(grid: Grid, station: Station | None, column_map: ColumnMap | None, own_log: bool) -> Listing:
    heading, wanted = column_map.apply(grid) if column_map else (find_heading(grid), {})
    headers, where = heading.headers, f"Events, row {max(heading.index, 0) + 1}"
    columns, warnings = with_known_meters(identify(headers), station, where)
    measures = find_measures(headers)
    is_plain = all(name in columns.indexes for name in names.VOLTAGES)
    if is_plain and (measures.phases or measures.single) and _only_mark_phases(grid, heading, columns):
        is_plain, headers = False, list(headers)
        for index in (columns.indexes.pop(name)[0] for name in names.VOLTAGES):
            headers[index] = Header(f"Marked {headers[index].text}", "", "")
    if is_plain:
        measures = Measures()
    elif measures.phases:
        columns = replace(columns, indexes={n: i for n, i in columns.indexes.items() if n not in names.VOLTAGES})
    _check_headers(headers, columns, measures, where)

    measured = [each.index for each in (*measures.phases, measures.single) if each]
    rows, numbers, blanks = _filled_rows(grid, heading, columns, measured)
    own_log |= any(header.text.startswith(RESULT_MARK) for header in headers)
    title = grid[: max(heading.index, 0)]
    warnings += _events_above(title, columns) if is_plain else []
    listing = Listing(headers, columns, title, rows, numbers, bool(column_map), own_log, (*warnings, *blanks))
    if not own_log:
        _check_one_table(listing)
        listing = with_stated_units(listing, measured or [columns.indexes[name][0] for name in names.VOLTAGES])
        headers = listing.headers
    listing = selection.only_wanted(selection.without_totals(listing), wanted)
    if listing.index("Station") not in wanted:
        listing = selection.only_this_station(listing, station)
    has_phase_rows = measures.single is not None and listing.index("Phase") is not None
    is_lowest = measures.single is not None and measures.single.index == listing.index(names.LOWEST)
    is_from_meter = has_phase_rows or not (is_plain or is_lowest)
    if is_from_meter and not is_lowest:
        listing = selection.only_one_meter(listing, station) if listing.index("Meter") not in wanted else listing
    listing = _with_circuit_as_line(selection.only_sags(listing, is_from_meter and not is_lowest), station)

    if measures.single and has_phase_rows:
        return joined(listing, measures.single, station)
    if not is_from_meter:
        return listing
    found = [Voltages(listing, each, station) for each in measures.phases or (measures.single,) if each]
    events = remaining([[(column, row) for column in found] for row in range(len(listing.rows))], listing)
    if measures.phases:
        listing = replace(listing, columns=replace(listing.columns, phases=measures.labels))
    # The list's own columns are kept, unless they would be read in place of the new ones.
    listing = replace(listing, spent=tuple(i for i in measured if identify([split_header(headers[i].text)]).indexes))
    return listing.with_columns(
        {
            name: (column.header, [event[at] for event in events])
            for at, (name, column) in enumerate(
                zip(names.VOLTAGES if measures.phases else [names.LOWEST], found, strict=True)
            )
        }
    )


def _only_mark_phases(grid: Grid, heading: Heading, columns: Columns) -> bool:
    """Beside a magnitude, columns A, B and C may just tick the phases that sagged."""
    indexes = [columns.indexes[name][0] for name in names.VOLTAGES]
    if any(heading.headers[index].unit or heading.headers[index].key[0] in "uv" for index in indexes):
        return False
    return all(text_of(row[at]).lower() in _MARKS for row in grid[heading.first :] for at in indexes if at < len(row))


def _check_headers(headers: list[Header], columns: Columns, measures: Measures, where: str) -> None:
    problems = []
    for name, indexes in columns.indexes.items():
        if len(indexes) > 1 and name not in _FIRST_WILL_DO:
            what = f"{quoted(headers[indexes[0]].text)} and {quoted(headers[indexes[1]].text)} are the same column"
            problems.append(Problem(where, what, "rename or remove one of them"))
    missing = [] if measures.phases else [name for name in names.VOLTAGES if name not in columns.indexes]
    if len(missing) == 3 and any(LINE_VOLTAGE_KEYS.fullmatch(header.key) for header in headers):
        remedy = "export the three phase-to-ground voltages, or give the meter's recording"
        problems.append(Problem(where, "the voltages are line to line", remedy))
    elif missing and (len(missing) < 3 or not measures.single):
        what = "there is no column for " + " or ".join(name[:2] for name in missing)
        problems.append(Problem(where, what, "give all three phases, headed such as Va (pu), Vb (pu) and Vc (pu)"))
    if problems:
        raise ShapeError(*problems)


def _check_one_table(listing: Listing) -> None:
    """Under a second row of headers in another order, each value would be taken for another phase's."""
    keys = [header.key for header in listing.headers]
    at = next(iter(listing.columns.indexes.get(names.VOLTAGES[0], ())), None)
    for number, row in zip(listing.numbers, listing.rows, strict=True):
        if at is not None and isinstance(cell := row[at], str) and cell[:1].isalpha():
            again = [split_header(each) for each in row[: len(keys)]]
            is_alike = [(each.key, each.unit) for each in again] == [(h.key, h.unit) for h in listing.headers]
            if not is_alike and all(name in identify(again).indexes for name in names.VOLTAGES):
                what = "a second table begins here, with other columns or units"
                raise InputError(Problem(f"Events, row {number}", what, "put each table in a file of its own"))


def _filled_rows(
    grid: Grid, heading: Heading, columns: Columns, measured: list[int]
) -> tuple[list[Sequence[Cell]], list[int], list[Problem]]:
    """The rows that hold an input, with their numbers, and warnings for those left out."""
    width = len(heading.headers)
    check_extent("Events", cells=width * len(grid))
    inputs = measured + [indexes[0] for name, indexes in columns.indexes.items() if name not in _LABELS]
    labels = [indexes[0] for name, indexes in columns.indexes.items() if name in _LABELS]
    own = [index for index, header in enumerate(heading.headers) if not header.text.startswith(RESULT_MARK)]
    # A printed report has its headers again on each page.
    repeated = list(grid[max(heading.index - 1, 0) : heading.first])
    rows, numbers, warnings = [], [], []
    for number, row in enumerate(grid[heading.first :], heading.first + 1):
        if not row or row.count(None) == len(row) or row in repeated:
            continue
        cells = row if len(row) >= width else [*row, *[None] * (width - len(row))]
        for index in inputs:
            if not is_blank(cells[index]):
                rows.append(cells)
                numbers.append(number)
                break
        else:
            said = [cells[index] for index in (*labels, *own) if not is_blank(cells[index])]
            # A log may be numbered ahead, and the user's own formulas filled down.
            if any(isinstance(cell, str) and not cell.strip().isdigit() for cell in said):
                what = f"the row with {quoted(said[0])} has no voltages, and is left out"
                warnings.append(Problem(f"Events, row {number}", what, "if it is an event, type them"))
    return rows, numbers, warnings


def _events_above(title: Grid, columns: Columns) -> list[Problem]:
    """Sorting can put the headers among the events."""
    indexes = [columns.indexes[name][0] for name in names.VOLTAGES]
    above = [n for n, row in enumerate(title, 1) if all(at < len(row) and looks_numeric(row[at]) for at in indexes)]
    what, remedy = f"{counted(len(above))} above the headers, and left out", "if these are events, move the headers up"
    return [Problem(f"Events, row {above[0]}", what, remedy)] if above else []


def _with_circuit_as_line(listing: Listing, station: Station | None) -> Listing:
    """A column such as Circuit may hold anything, so it is the Line only if it names one of the station's."""
    index = listing.index("Circuit")
    if station is None or index is None or "Line" in listing.columns.indexes:
        return listing
    if set(map(name_key, station.lines)).isdisjoint(name_key(text_of(cell)) for cell in listing.cells(index)):
        return listing
    return replace(listing, columns=replace(listing.columns, indexes=listing.columns.indexes | {"Line": [index]}))
