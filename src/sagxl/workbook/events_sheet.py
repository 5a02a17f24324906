"""The Events sheet: a row an event, with one ordinary formula in each result cell so that the log can be sorted."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sagxl.functions.summary import REFUSED, summary_of, summary_of_refusal
from sagxl.locate.event import Event
from sagxl.locate.locator import Locator
from sagxl.network.station import KM_PER_MI, Station
from sagxl.problems import InputError, Problem
from sagxl.sag.faults import FAULTS
from sagxl.tables.cells import Cell
from sagxl.tables.events import columns as names
from sagxl.tables.events.rows import EventRow
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import LAST_ROW, Book, Sheet, letter
from sagxl.workbook.log_columns import EVERYDAY, NO_FIT, RARE, RESULT_MARK, SEVERAL_LINES, log_columns, other_key

PREPARED_ROWS = 1100
SPARE_ROWS = 200
MOST_EVENTS = 50_000
HEADER_ROW = 4
FIRST_ROW = HEADER_ROW + 1
FOUND_AT_MI = "Found at (mi)"
# The filter buttons sit at the bottom of a header.
_HEADER = styles.HEADER.but(font_size=10, valign="top")
_RESULT_HEADER = _HEADER.but(bg_color=styles.SERIES_COLORS[0])
_NAMES = {
    "LOG_EVENT": "event",
    "LOG_TIME": "time",
    "LOG_DURATION": "duration",
    "LOG_TYPED_LINE": "line",
    "LOG_FOUND": "found",
    "LOG_TYPE": "sag",
    "LOG_FAULT": "kind",
    "LOG_LINE": "on",
    "LOG_KM": "km",
    "LOG_FOUND_ZF": "implied",
    "LOG_LOW": "low",
}


def add_events_sheet(book: Book, station: Station | None, events: Sequence[EventRow]) -> None:
    """Defines the LOG_ names, one for each column that other sheets read."""
    if len(events) > MOST_EVENTS:
        what = f"a workbook takes at most {MOST_EVENTS:,} events, and there are {len(events):,}"
        raise InputError(Problem("", what, "split the log, or use --csv"))
    in_miles = station is not None and station.distance_unit == "mi"
    locator = Locator(station) if station and any(map(_between_lines, events)) else None
    rows = [_row_cells(event, locator, in_miles) for event in events]
    columns = log_columns((key for row in rows for key in row), metric=station is not None and not in_miles)
    at = {column.key: letter(index) for index, column in enumerate(columns)}
    last = HEADER_ROW + (max(1, len(rows)) if book.values_only else max(PREPARED_ROWS, len(rows) + SPARE_ROWS))
    sheet = book.add_sheet("Events", [column.width for column in columns])
    first_cells = {key: f"${name}{FIRST_ROW}" for key, name in at.items()}
    for column in columns:
        cells = f"{at[column.key]}{FIRST_ROW}:{at[column.key]}{last}"
        header = FOUND_AT_MI if in_miles and column.key == "found" else column.header
        sheet.put(f"{at[column.key]}{HEADER_ROW}", header, _RESULT_HEADER if column.formula else _HEADER)
        if column.formula:
            sheet.fill(cells, column.formula.format_map(first_cells), column.style, at_once=column.key == "summary")
        else:
            sheet.paint(cells, column.style)
    place = {column.key: (index, column.style) for index, column in enumerate(columns)}
    sheet.raw.set_column(f"{at['summary']}:{at['summary']}", None, None, {"hidden": True})
    for number, row in enumerate(rows, HEADER_ROW):
        for key, cell in row.items():
            index, style = place[key]
            sheet.put(Area(None, number, index, number, index), cell, style)
    # The grey row is part of every range, so that rows inserted just above it are too.
    sheet.paint(f"A{last + 1}:{letter(len(columns) - 1)}{last + 1}", styles.END)
    for name, key in _NAMES.items():
        sheet.define(name, f"{at[key]}{FIRST_ROW}:{at[key]}{last + 1}")
    found_header = sheet.ref(f"{at['found']}{HEADER_ROW}")
    book.name_result("KM_PER_FOUND", f'=IF({found_header}="{FOUND_AT_MI}",{KM_PER_MI},1)')
    book.define("LOG_FOUND_KM", '=IF(ISNUMBER(LOG_FOUND),LOG_FOUND*KM_PER_FOUND,"")')
    _heading(sheet, at, last)
    _guidance(sheet, at, last, len(columns))


def _between_lines(row: EventRow) -> bool:
    return row.event is not None and row.event.connection == "line"


def _row_cells(row: EventRow, locator: Locator | None, in_miles: bool) -> dict[str, Cell]:
    """What a row holds, by column key. A column that is not one of ours has its header in its key."""
    typed = row.as_cells()
    others = list(row.others)
    if row.event and _between_lines(row):
        # Under Va, Vb and Vc they would be taken for voltages to ground.
        typed |= dict.fromkeys((*names.VOLTAGES, *(column.header for column in RARE)))
        typed[names.LOWEST] = min(row.event.magnitudes_pu)
    if row.problems:
        others.insert(0, (RESULT_MARK + "Problem when read", " ".join(map(str, row.problems))))
    cells = {column.key: typed.get(column.header) for column in (*EVERYDAY, *RARE)}
    if isinstance(name := cells["event"], str) and re.fullmatch(r"[1-9][0-9]{0,8}", name):
        cells["event"] = int(name)
    if in_miles and isinstance(found_km := cells["found"], int | float):
        cells["found"] = round(found_km / KM_PER_MI, 12)
    seen: Counter[str] = Counter()
    for header, cell in others:
        seen[header] += 1
        cells[other_key(header, seen[header])] = cell
    if locator and row.event and _between_lines(row):
        cells["summary"] = _fixed_summary(locator, row.event)
    return {key: cell for key, cell in cells.items() if cell is not None or ":" in key}


def _fixed_summary(locator: Locator, event: Event) -> str:
    """The worksheet functions take voltages to ground, so a sag recorded between lines gets a plain value."""
    caveat = "From line-to-line voltages, so this row does not recalculate. "
    try:
        location = locator.locate(event)
    except InputError as error:
        return summary_of_refusal(caveat + str(error))
    return summary_of(replace(location, note=caveat + location.note))


def _heading(sheet: Sheet, at: dict[str, str], last: int) -> None:
    """The title, and the check that no row is left out."""
    note = (
        "A row for each sag. Va, Vb and Vc locate it; a row with only Lowest counts in the statistics. "
        "Amber: other lines fit too, so type the Line. Advice, angles and currents are farther right."
    )
    sheet.title("Events", note)
    if sheet.book.values_only:
        return
    voltages, results = (f"{at[key]}{FIRST_ROW}:{at[key]}{last + 1}" for key in ("va", "sag"))
    units = [column for column in (*EVERYDAY, *RARE) if "(" in column.header and column.key != "found"]
    headers = "&".join(f"RIGHT({at[column.key]}{HEADER_ROW},3)" for column in units)
    expected, found = "".join(column.header[-3:] for column in units), f"{at['found']}{HEADER_ROW}"
    checks = {
        f"COUNTA(A{last + 1}:{at['remark']}{LAST_ROW})>0": "Rows on or under the grey row that ends the log are left "
        "out. Insert rows above it, copy an empty row into them, and move those events there.",
        f"SUMPRODUCT((1-ISBLANK({voltages}))*ISBLANK({results}))>0": "A row has voltages but no formulas. Copy the "
        "blue cells of another row into it.",
        f'OR({headers}<>"{expected}",'
        f'AND({found}<>"{names.FOUND_AT}",{found}<>"{FOUND_AT_MI}"))': "A unit in the header has been changed, but the "
        "formulas do not follow it. Undo that, and convert the numbers instead.",
        "STATION_BLANK": "",
        "NOT(STATION_OK)": "The Station sheet has a problem: see its check.",
    }
    formula = "".join(f'IF({test},"{message}",' for test, message in checks.items()) + '""' + ")" * len(checks)
    cell = f"A{HEADER_ROW - 1}"
    sheet.formula(cell, formula, styles.TEXT.but(bold=True, font_color=styles.RED))
    sheet.highlight(f"{cell}:{at['km']}{HEADER_ROW - 1}", f'=$A${HEADER_ROW - 1}<>""', styles.BAD)


def _guidance(sheet: Sheet, at: dict[str, str], last: int, width: int) -> None:
    def cells(first: str, final: str | None = None) -> str:
        return f"{at[first]}{FIRST_ROW}:{at[final or first]}{last}"

    sheet.choices(cells("line"), "=LINES", strict=False)
    sheet.choices(cells("fault"), FAULTS, strict=False)
    sheet.choices(f"{at['found']}{HEADER_ROW}", (names.FOUND_AT, FOUND_AT_MI))
    sheet.highlight(cells("sag", "advice"), f'=${at["kind"]}{FIRST_ROW}="{REFUSED}"', styles.BAD)
    sheet.highlight(cells("on"), SEVERAL_LINES.format(summary=f"${at['summary']}{FIRST_ROW}"), styles.WARNING)
    sheet.highlight(cells("km"), f'={at["km"]}{FIRST_ROW}="{NO_FIT}"', styles.WARNING)
    sheet.highlight(cells("itic", "semi"), f'={at["itic"]}{FIRST_ROW}="outside"', styles.WARNING)
    sheet.raw.set_row(HEADER_ROW - 1, 44)
    # Room for two lines of advice: a row does not grow when a formula's text does.
    for row in range(HEADER_ROW, last):
        sheet.raw.set_row(row, 25)
    sheet.raw.autofilter(HEADER_ROW - 1, 0, last - 1, width - 1)
    sheet.raw.freeze_panes(HEADER_ROW, 1)
    sheet.raw.repeat_rows(HEADER_ROW - 1)
    sheet.raw.print_area(f"A1:{at['implied']}{last}")
    sheet.raw.set_selection(f"A{FIRST_ROW}")
