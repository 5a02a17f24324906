"""The Locate sheet: one event, on one screen and one printed page."""

from sagxl.network.station import KM_PER_MI
from sagxl.sag.faults import FAULTS
from sagxl.tables.events import columns as names
from sagxl.tables.events.rows import EventRow
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.sheet import Book, Sheet

WIDTHS_PX = (10, 112, 62, 62, 62, 62, 44, 108, 108, 140, 174, 250, 130)
ROW_PX = 20
LAST_ROW = 30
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
    "Event": "C14:F14",
}
NO_FIT = "no place fits"
_VOLTAGES = "Locate!$C$4,Locate!$C$5,Locate!$C$6"
_LINE, _ZF, _FAULT, _FOUND, _PREFAULT = (f"Locate!$C${row}" for row in (10, 11, 12, 13, 7))
ARGUMENTS = f"{_VOLTAGES},STATION,{_ZF},{_LINE},{_FAULT},{_PREFAULT},Locate!$D$4:$D$6,LOCATE_CURRENTS"
_OWN_ARGUMENTS = ARGUMENTS.replace("Locate!", "")
_CANDIDATES = f"B19:F{LAST_ROW}"
HEADING = styles.TEXT.but(bold=True, font_color=styles.NAVY, valign="bottom")
# By the column of the table of measurements.
_DECIMALS = {"C": 3, "D": 1, "E": 0, "F": 1}
_HINT = styles.NOTE.but(font_size=9)
_UNDER = styles.CAPTION.but(shrink=True)
_FAULT_WORDS = (
    '"phase "&LEFT(I3)&" to ground"',
    '"phase "&LEFT(I3)&" to phase "&RIGHT(I3)',
    '"two phases to ground"',
)


def add_locate_sheet(book: Book, event: EventRow | None, *, in_miles: bool) -> Sheet:
    """Defines the LOCATED_ names, for other sheets that start from this fault."""
    sheet = book.add_sheet("Locate")
    for column, width_px in enumerate(WIDTHS_PX):
        sheet.raw.set_column_pixels(column, column, width_px)
    for row in range(LAST_ROW):
        sheet.raw.set_row_pixels(row, 34 if row == 0 else ROW_PX)
    name = 'IFERROR(STATIONINFO(STATION,"name"),"")'
    sheet.formula("B1:K1", f'="Locate a fault"&IF({name}="","",": "&{name})', styles.TITLE)
    verdict = 'IF(STATION_OK,IF(STATION_CHECK="OK","OK","OK, but read its warning"),"see its check")'
    sheet.formula("L1:M1", f'=IF(STATION_BLANK,"","Station sheet: "&{verdict})', styles.NOTE.but(align="right"))
    sheet.highlight("L1:M1", '=RIGHT($L$1,7)="warning"', styles.WARNING)
    sheet.highlight("L1:M1", '=RIGHT($L$1,5)="check"', styles.BAD)
    _inputs(sheet, event, in_miles)
    _answer(sheet)
    _candidates(sheet)
    sheet.raw.print_area(f"A1:M{LAST_ROW}")
    sheet.raw.fit_to_pages(1, 1)
    sheet.raw.set_selection("C4")
    sheet.raw.activate()
    return sheet


def _inputs(sheet: Sheet, event: EventRow | None, in_miles: bool) -> None:
    typed = event.as_cells() if event else {}
    if event:
        when = f", {event.time:%Y-%m-%d %H:%M}" if event.time else ""
        typed["Event"] = (event.name + when).removeprefix(", ")
    if in_miles and isinstance(found_km := typed.get(names.FOUND_AT), int | float):
        typed[names.FOUND_AT] = round(found_km / KM_PER_MI, 12)
    for header, cell in INPUTS.items():
        style = styles.INPUT.but(shrink=True)
        if ":" not in cell:
            style = style.places(_DECIMALS[cell[0]])
        if header in (*names.VOLTAGES, names.ZF):
            style = style.but(bold=True, bg_color=styles.MAIN_INPUT_FILL)
        sheet.put(cell, typed.get(header), style.but(num_format="@") if header in ("Line", "Event") else style)

    sheet.put("B2", "What the meter recorded", HEADING)
    sheet.put_rows("C3", [("V (pu)", "angle (°)", "I (A)", "angle (°)")], styles.NOTE.but(align="center"))
    sheet.put_rows("B4", [["Phase A"], ["Phase B"], ["Phase C"], ["Pre-fault"]], styles.TEXT)
    assumed = 'IFERROR(" Pre-fault V: "&FIXED(STATIONINFO(STATION,"prefault"),3)&" assumed.","")'
    sheet.formula("B8", f'="Only the three voltages are needed."&IF(ISBLANK(C7),{assumed},"")', _HINT)
    # The functions take the currents as one row, in the order of the Events sheet.
    cells = [sheet.ref(cell) for cell in ("E4", "E5", "E6", "F4", "F5", "F6", "E7", "F7")]
    row = [sheet.book.working("Current", f'=IF(ISBLANK({cell}),"",{cell})') for cell in cells]
    sheet.book.define("LOCATE_CURRENTS", str(row[0].through(row[-1])))

    sheet.put("B9", "What else you know", HEADING)
    sheet.put_rows("B10", [["Line that tripped"], ["ZF (ohm)"], ["Fault"], [None], ["Event"]], styles.TEXT)
    sheet.formula("B13", '=IF(STATION_MILES,"Found at (mi)","Found at (km)")')
    hints = [["from the relay"], ["try 1, or 1+0.5i"], ["from the relay, as BG"]]
    sheet.put_rows("E10", hints, _HINT.but(indent=1))
    found_km = f"C13*IF(STATION_MILES,{KM_PER_MI},1)"
    implied = f"FAULTZF(C4,C5,C6,STATION,{found_km},C10,C12,C7)"
    text = f'IFERROR("implies ZF = "&FIXED({implied},2)&" ohm","no ZF explains that")'
    sheet.formula("E13", f'=IF(OR(ISBLANK(C13),LOCATED_FAULT=""),"once the crew reports",{text})', _HINT.but(indent=1))
    sheet.highlight("E13", '=LEFT($E$13,7)="implies"', styles.Style().but(bold=True, font_color=styles.NAVY))
    sheet.choices("C10", "=LINES", strict=False)
    sheet.choices("C12", FAULTS, strict=False)


def _answer(sheet: Sheet) -> None:
    book = sheet.book
    sheet.define("LOCATE_ZF", "C11")
    inputs = "COUNTA(Locate!$C$2:$F$14,ROWS(LOG_INPUTS),STATION)"
    book.name_result("SAGXL_LIVE", f'=IFERROR(SAGTYPE(0.5+0*{inputs},1,1)="B",FALSE)')
    book.name_result("LOCATE_READY", '=AND(COUNTA(Locate!$C$4:$C$6)=3,NOT(STATION_BLANK),STATION_CUT="")')
    near, far = (
        book.working("Patrol", f'=IF(LOCATE_READY,IFERROR(INDEX(FAULTPATROL({ARGUMENTS}),1,{end}),""),"")')
        for end in (1, 2)
    )
    stretch = f'FIXED({near}/{{0}},2)&" to "&FIXED({far}/{{0}},2)'
    fault = f'IF(LOCATE_READY,FAULTTYPE({_OWN_ARGUMENTS}),FAULTTYPE(C4,C5,C6,"","","",C12,C7,D4:D6))'
    distance = f"FAULTDIST({_OWN_ARGUMENTS})"
    one, two, both = _FAULT_WORDS
    others = f"SUMPRODUCT(ISNUMBER(E19:E{LAST_ROW})*(B19:B{LAST_ROW}<>J3))"
    where = f'IF(IFERROR({others},0)>0,"other lines fit too","between "&C19&" and "&D19)'
    tiles = (
        (
            "Sag type",
            '=IF(COUNTA(C4:C6)<3,"",IFERROR(SAGTYPE(C4,C5,C6,D4:D6),"?"))',
            '=IF(OR(H3="",H3="?"),"",IF(COUNTA(D4:D6)>0,"from phasors","from magnitudes"))',
        ),
        (
            "Fault",
            f'=IF(OR(H3="",AND(H3="none",COUNTA(C12,E4)=0)),"",IFERROR({fault},"?"))',
            f'=IF(LEN(I3)<2,"",IF(I3="ABC","three-phase",IF(LEN(I3)=3,{both},IF(RIGHT(I3)="G",{one},{two}))))',
        ),
        (
            "Line",
            f'=IF(ISNUMBER(K3),FAULTLINE({_OWN_ARGUMENTS}),IF(L3="","",C10&""))',
            f'=IF(ISNUMBER(K3),{where},IF(L3="","","the line that tripped"))',
        ),
        (
            "Distance from the meter",
            f'=IF(AND(LOCATE_READY,I3<>""),IF(I3="?","?",IFERROR({distance},"{NO_FIT}")),"")',
            f'=IF(AND(STATION_MILES,ISNUMBER(K3)),FIXED(N(K3)/{KM_PER_MI},2)&" mi","")',
        ),
        (
            "Stretch to patrol",
            f'=IF(ISNUMBER({near}),{stretch.format(1)}&" km","")',
            f'=IF(AND(STATION_MILES,L3<>""),{stretch.format(KM_PER_MI)}&" mi","")',
        ),
        (
            "ZF (ohm)",
            f'=IF(ISNUMBER(K3),INDEX(FAULTCANDIDATES({_OWN_ARGUMENTS}),1,5),"")',
            '=IF(M3="","",IF(C11<>"","as typed",IF(COUNTA(D4:F6)>0,"fitted","assumed")))',
        ),
    )
    edge: dict[str, styles.Setting] = {"left": 5, "left_color": "#FFFFFF"}
    for column, (caption, value, under) in zip("HIJKLM", tiles, strict=True):
        large = styles.LARGE.but(**edge, num_format='0.00" km"' if column == "K" else "0.00")
        sheet.put(f"{column}2", caption, styles.CAPTION.but(**edge))
        sheet.formula(f"{column}3:{column}4", value, large.but(font_color=styles.RED) if column in "JK" else large)
        sheet.formula(f"{column}5", under, _UNDER.but(**edge, bold=column in "KL"))
    sheet.highlight("K2:K5", f'=$K$3="{NO_FIT}"', styles.WARNING)
    sheet.highlight("J5", '=LEFT($J$5,5)="other"', styles.WARNING)

    start = "Start on the Station sheet: describe the station once. Then type a sag's three voltages here."
    waiting = "Type the three voltages that the meter recorded, phase to ground, in pu."
    missing = "The sagxl add-in is not running here, so nothing can be calculated. See the Help sheet."
    note = f'IFERROR(FAULTNOTE({_OWN_ARGUMENTS}),"{missing}")'
    advice = f'=IF(STATION_BLANK,"{start}",IF(STATION_CUT<>"",STATION_CUT,IF(COUNTA(C4:C6)<3,"{waiting}",{note})))'
    sheet.formula("H6:M8", advice, styles.TEXT.but(font_size=12, text_wrap=True, align="left", indent=1))
    sheet.highlight("H6:M8", '=OR($H$3="?",$I$3="?")', styles.BAD)

    book.name_result("LOCATED_FAULT", '=IF(AND(LOCATE_READY,LEN(Locate!$I$3)>1),Locate!$I$3,"")')
    for name, cell in (("LINE", "J3"), ("KM", "K3"), ("ZF", "M3"), ("BUS", "D19")):
        book.name_result(f"LOCATED_{name}", f'=IF(ISNUMBER(Locate!$K$3),{sheet.ref(cell)},"")')


def _candidates(sheet: Sheet) -> None:
    sheet.put("B16", "Every place that fits", HEADING)
    header = styles.HEADER.but(font_size=10)
    for column, label in zip("BCDEF", ("Line", "From", "To", "Distance (km)", "ZF (ohm)"), strict=True):
        sheet.put(f"{column}17:{column}18", label, header)
    cell = styles.CENTERED.but(shrink=True).places(2)
    call = f'IF(LOCATE_READY,IFERROR(FAULTCANDIDATES({_OWN_ARGUMENTS}),""),"")'
    sheet.table(_CANDIDATES, call, [cell.but(num_format="General")] * 3 + [cell] * 2)
    miles = styles.NOTE.but(align="center", shrink=True)
    sheet.formula("G18", '=IF(STATION_MILES,"(mi)","")', miles)
    sheet.fill(f"G19:G{LAST_ROW}", f'=IF(AND(STATION_MILES,ISNUMBER(E19)),N(E19)/{KM_PER_MI},"")', miles.places(2))
    sheet.highlight("B19:F19", "=ISNUMBER($K$3)", styles.Style().but(bold=True, font_color=styles.RED))
