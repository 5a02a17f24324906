"""The Locate sheet: one event's answer on one screen, and the crew's page when it is printed."""

from dataclasses import dataclass

from sagxl.functions.page.choice import LEAVE_OUT
from sagxl.functions.page.functions import ALTERED, BAD
from sagxl.functions.page.layout import FACTS, LISTED_EVENTS, Slot, chart_slots
from sagxl.functions.page.words import MOST_PLACES, NO_FIT
from sagxl.network.station import KM_PER_MI, Station
from sagxl.sag.faults import FAULTS
from sagxl.tables.cells import Cell
from sagxl.tables.events import columns as names
from sagxl.tables.events.rows import EventRow
from sagxl.workbook.events_sheet import NOT_RUNNING
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet

WIDTHS_PX = (5, 106, 54, 54, 54, 54, 120, 8, 96, 114, 128, 132, 166, 130)
ROW_PX = 20
LAST_ROW = 40
# Each input, by the Events column that holds the same thing.
INPUTS = {
    **dict(zip((*names.VOLTAGES, names.PREFAULT_V), ("C4", "C5", "C6", "C7"), strict=True)),
    **dict(zip(names.ANGLES, ("D4", "D5", "D6"), strict=True)),
    **dict(zip((*names.CURRENTS, names.PREFAULT_I), ("E4", "E5", "E6", "E7"), strict=True)),
    **dict(zip((*names.CURRENT_ANGLES, names.PREFAULT_I_ANGLE), ("F4", "F5", "F6", "F7"), strict=True)),
    "Line": "C10:D10",
    names.ZF: "C11:D11",
    "Fault": "C12:D12",
    names.FOUND_AT: "C13:D13",
    "Time": "C14:D14",
    "Event": "C2:D2",
}
HEADING = styles.TEXT.but(bold=True, font_color=styles.NAVY, valign="bottom")
# By the column of the table of measurements.
_DECIMALS = {"C": 3, "D": 1, "E": 0, "F": 1}
_FORMATS = {"Line": "@", "Event": "@", "Time": "yyyy-mm-dd hh:mm"}
_HINT = styles.NOTE.but(font_size=9, shrink=True)
_LOGGED = styles.RESULT.but(font_size=10, shrink=True)
_BOX = styles.PARAGRAPH.but(border=1, border_color=styles.RULE, font_size=10)
_START = "Start on the Station sheet: describe the station once. Then type a sag's three voltages here."
_FAILED = "Nothing could be calculated. Undo the last change, or run the command sagxl doctor."
_FIRST_PLACE_ROW = 18


@dataclass(frozen=True)
class LocatePage:
    """The sheet, and FAULTPAGE's table on the hidden one."""

    sheet: Sheet
    table: Area
    slots: dict[str, list[Slot]]

    def cell(self, name: str) -> Area:
        return self.table.cell(FACTS.index(name), 1)

    def fact(self, name: str) -> str:
        """A formula's text. Without the add-in it is blank, never an old value."""
        return f'IFERROR({self.cell(name)},"")'

    def show(self, where: str, name: str, style: styles.Style) -> None:
        self.sheet.formula(where, self.fact(name), style)


def add_locate_sheet(book: Book, station: Station | None, shown: EventRow | None, *, is_logged: bool) -> LocatePage:
    """It opens on `shown`, or else on the log's latest event. The LOCATED_ names let other sheets start from it."""
    sheet = book.add_sheet("Locate")
    for column, width_px in enumerate(WIDTHS_PX):
        sheet.raw.set_column_pixels(column, column, width_px)
    for row in range(LAST_ROW):
        sheet.raw.set_row_pixels(row, 32 if row == 0 else ROW_PX)
    _inputs(sheet, shown, is_logged, in_miles=station is not None and station.distance_unit == "mi")
    segments = len(station.segments) if station else 0
    slots = chart_slots(segments)
    call = f'IF(STATION_CUT="",FAULTPAGE(LOCATE_TYPED,STATION,LOG_INPUTS,LOG_MORE,{segments}),NA())'
    page = LocatePage(sheet, book.workings("Locate", call, max(each[-1].end for each in slots.values()), 2), slots)
    _heading(page)
    _beside_inputs(page)
    _answer(page)
    _for_the_crew(page)
    sheet.raw.print_area(f"A1:N{LAST_ROW}")
    sheet.raw.fit_to_pages(1, 1)
    sheet.raw.set_selection("C4")
    sheet.raw.activate()
    return page


def _inputs(sheet: Sheet, shown: EventRow | None, is_logged: bool, in_miles: bool) -> None:
    book = sheet.book
    typed: dict[str, Cell] = {}
    if shown:
        typed = {"Event": shown.name} if is_logged else shown.as_cells() | {"Event": None}
    if in_miles and isinstance(found_km := typed.get(names.FOUND_AT), int | float):
        typed[names.FOUND_AT] = round(found_km / KM_PER_MI, 12)
    copies = []
    for header, cells in INPUTS.items():
        style = styles.INPUT.but(shrink=True, num_format=_FORMATS.get(header, "General"))
        if ":" not in cells:
            style = style.places(_DECIMALS[cells[0]])
        if header in (*names.VOLTAGES, names.ZF):
            style = style.but(bold=True, bg_color=styles.MAIN_INPUT_FILL)
        sheet.put(cells, typed.get(header), style)
        cell = str(sheet.ref(cells.partition(":")[0]))
        value = (
            f"IF(AND(STATION_MILES,ISNUMBER({cell})),{cell}*{KM_PER_MI},{cell})" if header == names.FOUND_AT else cell
        )
        copies.append(book.working(header, f'IF(ISBLANK({cell}),"",{value})'))
    sheet.define("LOCATE_ZF", "C11")
    book.define("LOCATE_TYPED", str(copies[0].cell(-1, 0).through(copies[-1])))
    inputs = "COUNTA(LOCATE_TYPED,ROWS(LOG_INPUTS),STATION)"
    book.name_result("SAGXL_LIVE", f'=IFERROR(SAGTYPE(0.5+0*{inputs},1,1)="B",FALSE)')

    sheet.put("B2", "Logged event", HEADING.but(valign="vcenter"))
    sheet.put("E2:F2", "blank: the latest", _HINT.but(indent=1))
    sheet.put("B3", "Or type a sag", HEADING)
    titles = ("V (pu)", "angle (°)", "I (A)", "angle (°)", "In the log")
    sheet.put_rows("C3", [titles], styles.NOTE.but(align="center", valign="bottom", shrink=True))
    sheet.put_rows("B4", [["Phase A"], ["Phase B"], ["Phase C"], ["Pre-fault"]], styles.TEXT)
    sheet.put("B9", "What else you know", HEADING)
    sheet.put("D9:G9", f'Type "{LEAVE_OUT}" to leave a logged value out.', _HINT.but(align="right", valign="bottom"))
    sheet.put_rows("B10", [["Line that tripped"], ["ZF (ohm)"], ["Fault"], [None], ["Time"]], styles.TEXT)
    sheet.formula("B13", '=IF(STATION_MILES,"Found at (mi)","Found at (km)")')
    for row, hint in ((10, "from the relay"), (11, "try 1, or 1+0.5i"), (12, "such as BG"), (14, "for dated changes")):
        sheet.put(f"E{row}:F{row}", hint, _HINT.but(indent=1))
    sheet.choices("C10", "=LINES", strict=False)
    sheet.choices("C12", FAULTS, strict=False)


def _heading(page: LocatePage) -> None:
    sheet, name = page.sheet, page.fact("station")
    sheet.formula("B1:G1", f'="Locate a fault"&IF({name}="","",": "&{name})', styles.TITLE.but(shrink=True))
    page.show("I1:M1", "source", styles.TEXT.but(font_size=10, text_wrap=True, align="left", indent=1))
    # A rule of an older Excel cannot read another sheet, so the state is copied here, out of sight.
    page.show("A1", "state", styles.TEXT.but(num_format=";;;"))
    sheet.highlight("I1:M1", f'=$A$1="{ALTERED}"', styles.WARNING)
    station = 'IF(STATION_OK,IF(STATION_CHECK="OK","Station: OK","Station: read its warning"),"Station: see its check")'
    verdict = f'=IF(OR(STATION_BLANK,NOT(SAGXL_LIVE)),"",IF(LOG_CHECK="",{station},"Events: see its check"))'
    sheet.formula("N1", verdict, styles.NOTE.but(align="center", shrink=True))
    sheet.highlight("N1", '=RIGHT($N$1,7)="warning"', styles.WARNING)
    sheet.highlight("N1", '=RIGHT($N$1,5)="check"', styles.BAD)
    sheet.define("LOCATE_SOURCE", "I1")


def _beside_inputs(page: LocatePage) -> None:
    sheet = page.sheet
    rows = {
        2: "event",
        4: "A",
        5: "B",
        6: "C",
        7: "pre-fault",
        10: "line",
        11: "ZF",
        12: "fault",
        13: "found",
        14: "time",
    }
    for row, name in rows.items():
        page.show(f"G{row}", f"logged {name}", _LOGGED)
        if row > 2:
            replaced = styles.Style().but(font_color=styles.GREY, font_strikeout=True)
            sheet.highlight(f"G{row}", f'=$C${row}<>""', replaced)
    sheet.formula("B8:G8", f'="Only the three voltages are needed. "&{page.fact("pre-fault")}', _HINT)
    implied = page.fact("implied")
    sheet.formula("E13:F13", f'=IF({implied}="","from the crew",{implied})', _HINT.but(indent=1))
    sheet.highlight("E13:F13", '=LEFT($E$13,7)="implies"', styles.Style().but(bold=True, font_color=styles.NAVY))
    first = page.cell("event 1")
    listed = first.through(page.cell(f"event {LISTED_EVENTS}"))
    sheet.book.define_for_lists("LOCATE_EVENTS", f"{first}:INDEX({listed},MAX(1,SUMPRODUCT((LEN({listed})>0)*1)))")
    sheet.choices("C2", "=LOCATE_EVENTS", strict=False)


def _answer(page: LocatePage) -> None:
    sheet, book, title = page.sheet, page.sheet.book, page.fact("distance title")
    tiles = (
        ('"Sag type"', "sag type", "sag basis"),
        ('"Fault"', "fault", "fault words"),
        ('"Line"', "likely line", "likely where"),
        ('"Most likely at"', "likely km", "likely words"),
        ('"8 faults in 10 lie within"', "stretch", "patrol"),
        (f'IF({title}="","At the typed ZF",{title})', "distance km", "distance words"),
    )
    edge: dict[str, styles.Setting] = {"left": 5, "left_color": "#FFFFFF", "shrink": True}
    for column, (caption, value, under) in zip("IJKLMN", tiles, strict=True):
        large = styles.LARGE.but(**edge, num_format='0.00" km"', font_size=16 if column in "MN" else 20)
        sheet.formula(f"{column}2", caption, styles.CAPTION.but(**edge))
        shown = page.fact(value)
        if value.endswith(" km"):
            km = page.cell(value)
            shown = f'IF(AND(STATION_MILES,ISNUMBER({km})),FIXED({km}/{KM_PER_MI},2)&" mi",{shown})'
        sheet.formula(f"{column}3:{column}4", shown, large.but(font_color=styles.RED) if column in "KL" else large)
        page.show(f"{column}5", under, styles.CAPTION.but(**edge))
    sheet.highlight("K5", '=LEFT($K$5,5)="other"', styles.WARNING)
    sheet.highlight("L2:L5", f'=OR($L$3="{NO_FIT}",LEFT($L$5,4)="poor")', styles.WARNING)
    sheet.highlight("N2:N5", f'=$N$3="{NO_FIT}"', styles.WARNING)

    note = "&".join(str(page.cell(f"advice {part}")) for part in (1, 2, 3))
    advice = f'IF(STATION_BLANK,"{_START}",IF(STATION_CUT<>"",STATION_CUT,IFERROR({note},"{_FAILED}")))'
    style = styles.TEXT.but(font_size=10, text_wrap=True, align="left", indent=1)
    sheet.formula("I6:N9", f'=IF(SAGXL_LIVE,{advice},"{NOT_RUNNING}")', style)
    sheet.highlight("I6:N9", f'=OR($A$1="{BAD}",LEFT($I$6,16)="{NOT_RUNNING[:16]}")', styles.BAD)
    sheet.define("LOCATE_ADVICE", "I6")

    km, likely_km = page.cell("distance km"), page.cell("likely km")
    book.name_result("LOCATED_FAULT", page.fact("fault"))
    book.name_result("LOCATED_KM", f'IF(ISNUMBER({km}),{km},"")')
    book.name_result("LOCATED_LIKELY_KM", f'IF(ISNUMBER({likely_km}),{likely_km},"")')
    for name in ("line", "bus", "ZF"):
        book.name_result(f"LOCATED_{name.upper()}", page.fact(f"located {name}"))


def _for_the_crew(page: LocatePage) -> None:
    sheet = page.sheet
    sheet.put("B16", "Where to go, in this order", HEADING)
    for cells, label in (("B17", "Line"), ("C17:D17", "Distance"), ("E17", "Chance"), ("F17:G17", "On the map")):
        sheet.put(cells, label, styles.HEADER.but(font_size=10))
    for number in range(1, MOST_PLACES + 1):
        row = _FIRST_PLACE_ROW + 2 * (number - 1)
        style = styles.TEXT.but(
            bold=True, shrink=True, align="center", font_color=styles.INK if number > 1 else styles.RED
        )
        page.show(f"B{row}", f"line {number}", style.but(align="left"))
        page.show(f"C{row}:D{row}", f"distance {number}", style)
        page.show(f"E{row}", f"chance {number}", style.but(num_format="0%"))
        link, coordinates = page.fact(f"link {number}"), page.cell(f"coordinates {number}")
        linked = styles.LINK.but(align="center", shrink=True)
        sheet.formula(f"F{row}:G{row}", f'=IF({link}="","",HYPERLINK({link},{coordinates}))', linked)
        page.show(f"B{row + 1}:G{row + 1}", f"between {number}", styles.CELL.but(font_size=10, shrink=True, indent=1))
    page.show("B30", "more places", styles.NOTE)
    sheet.put("B31", "As a text message", HEADING)
    page.show("B32:G34", "message", _BOX)
    sheet.define("LOCATE_MESSAGE", "B32")
    sheet.put("B35", "What the crew found", HEADING)
    for row, label in enumerate(("Line", "Pole or distance", "Cause", "Damage", "Name and time"), 36):
        sheet.put(f"B{row}", label, styles.NOTE.but(valign="bottom"))
        sheet.paint(f"C{row}:G{row}", styles.CELL.but(bottom_color=styles.GREY))
