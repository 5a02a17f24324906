"""The Events sheet. One call on the hidden sheet reads whole columns, and each result cell takes its row's answer."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sagxl.functions.log import BAD_STATION
from sagxl.functions.log_table import COLUMNS, NO_FIT, REFUSED
from sagxl.locate.locator import Locator
from sagxl.network.station import KM_PER_MI, Station
from sagxl.problems import InputError, Problem
from sagxl.sag.faults import FAULTS
from sagxl.tables.cells import Cell
from sagxl.tables.events import columns as names
from sagxl.tables.events.rows import EventRow, reading_headers
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet, letter
from sagxl.workbook.log_columns import (
    ADVICE,
    DIVIDER,
    END,
    EVERYDAY,
    Column,
    optional_columns,
    result_columns,
    result_header,
)

PREPARED_ROWS = 1100
SPARE_ROWS = 200
MOST_EVENTS = 50_000
HEADER_ROW = 4
FIRST_ROW = HEADER_ROW + 1
FOUND_AT_MI = "Found at (mi)"
NOT_RUNNING = "The sagxl add-in is not running in this workbook, so nothing is calculated. See the Help sheet."
# The answers reach this far under the prepared rows, for rows that are inserted.
_INSERTED_ROWS = 100
_PRINTED_SPARE_ROWS, _ROWS_A_PAGE = 5, 30
_DOUBTFUL_CHANCE = 0.8
_SAME = 0.002
# The filter buttons sit at the bottom of a header.
_HEADER = styles.HEADER.but(font_size=9, valign="top")
_RESULT_HEADER = _HEADER.but(bg_color=styles.SERIES_COLORS[0])
_ABOUT = "A row for each sag. Va, Vb and Vc locate it, and Lowest alone is counted. The advice is farther right."
# For the user's own formulas.
_NAMES = {
    "LOG_EVENT": "Event",
    "LOG_TIME": "Time",
    "LOG_DURATION": names.DURATION,
    "LOG_TYPED_LINE": "Line",
    "LOG_FOUND": names.FOUND_AT,
    "LOG_TYPE": result_header("Sag type"),
    "LOG_FAULT": result_header("Fault type"),
    "LOG_LINE": result_header("Located line"),
    "LOG_KM": result_header("Distance (km)"),
    "LOG_FOUND_ZF": result_header("Implied ZF (ohm)"),
    "LOG_LOW": result_header("Retained V (pu)"),
}

# A column that is not one of ours is known by its header and its count, since a table may have a header twice.
_Own = tuple[str, int]


@dataclass(frozen=True)
class _Layout:
    """Our columns from A on, and the number of the last row that is prepared."""

    columns: Sequence[Column]
    last: int

    def index(self, header: str) -> int:
        return next(index for index, column in enumerate(self.columns) if column.header == header)

    def letter(self, header: str) -> str:
        return letter(self.index(header))

    def cells(self, first: str, final: str = "") -> str:
        return f"{self.letter(first)}{FIRST_ROW}:{self.letter(final or first)}{self.last}"


def check_log_size(count: int) -> None:
    if count > MOST_EVENTS:
        what = f"a workbook takes at most {MOST_EVENTS:,} events, and there are {count:,}"
        raise InputError(Problem("", what, "split the log, or use --csv"))


def add_events_sheet(book: Book, station: Station | None, events: Sequence[EventRow]) -> None:
    """Defines the LOG_ names. Other sheets read the log through LOG_INPUTS and LOG_MORE."""
    check_log_size(len(events))
    in_miles = station is not None and station.distance_unit == "mi"
    locator = Locator(station) if station and any(map(_between_lines, events)) else None
    typed, own = [_typed_cells(row, in_miles) for row in events], [_own_cells(row, locator) for row in events]
    optional = optional_columns([*reading_headers(events), *(header for row in typed for header in row)])
    count = max(1, len(events)) if book.values_only else max(PREPARED_ROWS, len(events) + SPARE_ROWS)
    layout = _Layout([*EVERYDAY, DIVIDER, *result_columns(in_miles=in_miles), *optional, END], HEADER_ROW + count)
    sheet = book.add_sheet("Events")
    places: dict[str | _Own, tuple[int, styles.Style]] = {}
    for index, column in enumerate(layout.columns):
        places[column.header] = index, column.style
        sheet.raw.set_column_pixels(
            index, index, column.width_px, None if column.formula else book.format(column.style)
        )
        header = FOUND_AT_MI if in_miles and column.header == names.FOUND_AT else column.header
        sheet.put(f"{letter(index)}{HEADER_ROW}", header, _RESULT_HEADER if column.formula else _HEADER)
        if column.formula:
            sheet.fill(layout.cells(column.header), column.formula, column.style)
    for index, key in enumerate(dict.fromkeys(key for row in own for key in row), len(places)):
        places[key] = index, styles.CELL
        sheet.raw.set_column_pixels(index, index, 130)
        sheet.put(f"{letter(index)}{HEADER_ROW}", key[0], _HEADER)
    for number, (ours, others) in enumerate(zip(typed, own, strict=True), HEADER_ROW):
        cells: list[tuple[str | _Own, Cell]] = [*ours.items(), *others.items()]
        for place, cell in cells:
            index, style = places[place]
            sheet.put(Area(None, number, index, number, index), cell, style)
    _calculate(sheet, layout, optional[0].header)
    _heading(sheet)
    _guidance(sheet, layout, len(places))
    printed = min(layout.last, HEADER_ROW + max(len(events) + _PRINTED_SPARE_ROWS, _ROWS_A_PAGE))
    advice = layout.letter(ADVICE.header)
    sheet.print_only(f"A1:{advice}{printed}", f"{advice}2", f"LOG_LAST_ROW>{printed}")
    sheet.raw.repeat_rows(HEADER_ROW - 1)


def _between_lines(row: EventRow) -> bool:
    return row.event is not None and row.event.connection == "line"


def _typed_cells(row: EventRow, in_miles: bool) -> dict[str, Cell]:
    cells = row.as_cells()
    if row.event and _between_lines(row):
        # Under Va, Vb and Vc they would be taken for voltages to ground.
        cells = {column.header: cells[column.header] for column in EVERYDAY if column.header not in names.VOLTAGES}
        cells[names.LOWEST] = min(row.event.magnitudes_pu)
    if isinstance(name := cells["Event"], str) and re.fullmatch(r"[1-9][0-9]{0,8}", name):
        cells["Event"] = int(name)
    if in_miles and isinstance(found_km := cells[names.FOUND_AT], int | float):
        cells[names.FOUND_AT] = round(found_km / KM_PER_MI, 12)
    return {header: cell for header, cell in cells.items() if cell is not None}


def _own_cells(row: EventRow, locator: Locator | None) -> dict[_Own, Cell]:
    others = list(row.others)
    if row.problems:
        others.insert(0, (result_header("Problem when read"), " ".join(map(str, row.problems))))
    if locator and row.event and _between_lines(row):
        # The log holds voltages to ground, so a sag recorded between lines keeps the answer that it has now.
        (result,) = locator.locate_many([row.event])
        others.insert(0, ("From line-to-line voltages", str(result) if isinstance(result, InputError) else result.note))
    seen: Counter[str] = Counter()
    cells = {}
    for header, cell in others:
        seen[header] += 1
        cells[header, seen[header]] = cell
    return cells


def _calculate(sheet: Sheet, layout: _Layout, first_optional: str) -> None:
    """Whole columns stay whole whatever is done to their rows and cells."""
    book = sheet.book
    sheet.define("LOG_INPUTS", f"A:{layout.letter(EVERYDAY[-1].header)}")
    sheet.define("LOG_MORE", f"{layout.letter(first_optional)}:{layout.letter(END.header)}")
    sheet.define("LOG_HEADERS", f"{HEADER_ROW}:{HEADER_ROW}")
    rows = layout.last + (0 if book.values_only else _INSERTED_ROWS)
    call = f"FAULTLOG(LOG_INPUTS,STATION,LOG_MORE,LOG_HEADERS,{rows + 1})"
    table = book.workings("Log", call, rows + 1, len(COLUMNS))
    answers = table.row(0).through(table.row(rows - 1))
    problem, hint, last_row = (table.cell(rows, index) for index in range(3))
    book.define("LOG_ANSWERS", str(answers))
    book.define("LOG_LAST_ROW", str(last_row))

    # A result's formula may have been cut away, shifted or typed over, and an inserted row has none.
    stale = [_first_stale_row(sheet, layout, column, answers) for column in layout.columns if column.formula]
    first = f"MIN({stale[0].through(stale[-1])})"
    mend = (
        f'"The blue cells of row "&{first}&" do not show its answer. Copy the blue cells of a good row over them. '
        'If a formula of your own uses them, it belongs at the far right."'
    )
    lost = (
        "The log cannot be read: it has lost its headers, or a formula has got among its inputs. Undo the last change."
    )
    book.name_result(
        "LOG_CHECK",
        f'IF(ISERROR({problem}),IF(SAGXL_LIVE,"{lost}","{NOT_RUNNING}"),'
        f'IF({problem}<>"",{problem},IF({first}>0,{mend},"")))',
    )
    book.name_result("LOG_HINT", f'IFERROR({hint},"")')
    for name, header in _NAMES.items():
        sheet.define(name, layout.cells(header))
    found_header = sheet.ref(f"{layout.letter(names.FOUND_AT)}{HEADER_ROW}")
    book.name_result("KM_PER_FOUND", f'=IF({found_header}="{FOUND_AT_MI}",{KM_PER_MI},1)')
    book.define("LOG_FOUND_KM", '=IF(ISNUMBER(LOG_FOUND),LOG_FOUND*KM_PER_FOUND,"")')


def _first_stale_row(sheet: Sheet, layout: _Layout, column: Column, answers: Area) -> Area:
    """The last digits do not count: a saved file has fewer, and a row that is located alone may have others."""
    whole = sheet.ref(f"{layout.letter(column.header)}:{layout.letter(column.header)}")
    shown = f"INDEX({whole},1):INDEX({whole},{answers.height})"
    due = answers.column(column.source)
    as_text = f"ISNUMBER({due})" if column.km_per_unit != 1 else f"{shown}<>{due}"
    differs = f"IFERROR(ABS({shown}*{column.km_per_unit}-{due})>{_SAME},{as_text})"
    if column is ADVICE:
        differs = f"(LEFT({shown},9)<>LEFT({due},9))"
    under_headers = f"(ROW({due})-1>ROW(LOG_HEADERS))"
    return sheet.book.assumed("Stale row", f'IFERROR(MATCH(1,{differs}*{under_headers},0),"")', "")


def _heading(sheet: Sheet) -> None:
    """Row 3 stays empty, or the toolbar's sort would take the title for part of the log."""
    for row in range(HEADER_ROW - 1):
        sheet.raw.set_row_pixels(row, (34, 20, 5)[row], sheet.book.format(styles.TEXT))
    sheet.put("A1", "Events", styles.TITLE)
    sheet.put("A2", _ABOUT, styles.NOTE)
    station = f'IF(OR(STATION_BLANK,STATION_OK),LOG_HINT,"{BAD_STATION}")'
    style = styles.TEXT.but(bold=True, font_size=9, font_color=styles.RED, text_wrap=True, align="left")
    sheet.formula("M1:U2", f'=IF(LOG_CHECK="",{station},LOG_CHECK)', style)
    sheet.define("LOG_MESSAGE", "M1")
    sheet.highlight("M1:U2", '=$M$1<>""', styles.BAD)


def _guidance(sheet: Sheet, layout: _Layout, width: int) -> None:
    def first(name: str) -> str:
        return f"${layout.letter(result_header(name))}{FIRST_ROW}"

    def mark(name: str, condition: str, style: styles.Style = styles.WARNING) -> None:
        sheet.highlight(layout.cells(result_header(name)), f"={condition}", style)

    sheet.choices(layout.cells("Line"), "=LINES", strict=False)
    sheet.choices(layout.cells("Fault"), FAULTS, strict=False)
    sheet.choices(f"{layout.letter(names.FOUND_AT)}{HEADER_ROW}", (names.FOUND_AT, FOUND_AT_MI))
    for name in ("Sag type", "Fault type", "Advice"):
        mark(name, f'{first("Fault type")}="{REFUSED}"', styles.BAD)
    for name in ("Likely line", "Chance"):
        mark(name, f"AND(ISNUMBER({first('Chance')}),{first('Chance')}<{_DOUBTFUL_CHANCE})")
    for name in ("Most likely (km)", "Distance (km)"):
        mark(name, f'{first(name)}="{NO_FIT}"')
    for name in ("ITIC", "SEMI F47"):
        mark(name, f'{first(name)}="outside"')
    for column in (EVERYDAY[-1], ADVICE):
        sheet.fit_rows(layout.cells(column.header), column.width_px)
    sheet.raw.set_row_pixels(HEADER_ROW - 1, 66)
    sheet.raw.autofilter(HEADER_ROW - 1, 0, layout.last - 1, width - 1)
    sheet.raw.freeze_panes(HEADER_ROW, 1)
    sheet.raw.set_selection(f"A{FIRST_ROW}")
