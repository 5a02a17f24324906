"""The Grounding sheet: does the neutral resistor protect the customers and the arresters?"""

from dataclasses import replace

from sagxl.studies.grounding.functions import ARRESTER_COLUMNS, BUS, FAULT, LINE, SETTINGS, TRANSFORMER
from sagxl.tables.cells import Cell
from sagxl.tables.study_inputs import Setting
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.study_page import HINT, NAME, REMARK, VALUE, Page

_KHOK_YAE: dict[Setting, Cell] = {FAULT: "AG", TRANSFORMER: "Producer"}
# One maker's 24 kV arrester, as the Khok Yae study gives it.
_ARRESTER = ((0.1, 27.30), (0.2, 26.52), (0.5, 25.74), (1, 25.70))
_CHART_PX = (376, 275)
_AMPS = VALUE.but(num_format="#,##0")
_BLUE, _ORANGE = styles.SERIES_COLORS[:2]


def add_sheet(book: Book, example: str | None) -> None:
    call = 'GROUNDINGSTUDY("{}",STATION,GROUNDING_SETTINGS,GROUNDING_ARRESTER)'
    page = Page(book, "Grounding", (206, 96, 280, 16, 276, 104, 72, 64, 244), call, 'Grounding!$B$7<>""')
    sheet, filled = page.sheet, example == "khok-yae"
    about = "A ground fault is tried everywhere on the feeders. Change the resistor or the producer, and all follows."
    waiting = "Choose a fault to start. The Station sheet needs the transformers: the station's and the customers'."
    page.heading("Grounding", about, "A3:I4", waiting)
    page.colour("A3:I4", "Passes", styles.GOOD)
    page.colour("A3:I4", "Fails", styles.WARNING)

    page.section("A6:C6", "What to try")
    cells = page.settings(7, SETTINGS, _KHOK_YAE if filled else {FAULT: None})
    sheet.choices(cells[LINE], "=LINES", strict=False)
    sheet.choices(cells[BUS], "=BUSES", strict=False)
    page.section("A22:C22", "The arrester's temporary overvoltage curve")
    headers = [column.label for column in ARRESTER_COLUMNS]
    arrester = page.entries("A23:B29", "GROUNDING_ARRESTER", headers, _ARRESTER if filled else ())
    sheet.put("C24", "From the maker's data, the shortest time first", HINT)
    page.section("A32:C32", "The highest current in each neutral")
    page.table("A33:C43", "neutrals", [("Neutral", NAME), ("Current (A)", _AMPS), ("For a", REMARK)])

    page.section("E6:I6", "The worst of all faults")
    columns = [("Check", NAME), ("Value", VALUE), ("Limit", VALUE), ("Verdict", VALUE), ("Where", REMARK)]
    page.table("E7:I15", "summary", columns, marks=[("H", '{0}="pass"', styles.GOOD), ("H", '{0}="fail"', styles.BAD)])
    for row, style in enumerate((*[VALUE.places(3)] * 3, VALUE.places(2), _AMPS, _AMPS, *[VALUE.places(1)] * 2), 8):
        sheet.paint(f"F{row}", style.but(bold=True))
        sheet.paint(f"G{row}", style)

    page.section("A45:C45", "Each customer's lowest voltage, with the resistor at the low end")
    columns = [("Bus", NAME), ("Lowest (pu)", VALUE.places(3)), ("For a", REMARK)]
    page.table("A46:C66", "customers", columns, marks=[("B", "AND(ISNUMBER({0}),{0}<$G$9)", styles.BAD)])
    page.section("E45:H45", "Where a fault breaks the limit, with the resistor at the low end")
    columns = [("Customer", NAME), ("Line", VALUE), ("From (km)", VALUE.places(2)), ("To (km)", VALUE.places(2))]
    stretches = page.table("E46:H66", "stretches", columns)
    page.miles("I47:I66", stretches.column(2), stretches.column(3))
    _charts(page, sheet.ref(arrester))
    sheet.raw.print_area("A1:I66")
    sheet.raw.set_h_pagebreaks([44])


def _charts(page: Page, arrester: Area) -> None:
    sheet, book = page.sheet, page.book
    limit, clearing, swell, neutral = map(page.hidden("limits", 1, 4).column, range(4))
    faults = charts.points(book, "Grounding faults", page.result("faults"), 300, (0, -1, -1, -1, -1))
    distance, lowest, _, current, in_neutral = (faults.column(index) for index in range(5))
    along, low_pu = Axis("Fault distance (km)", low=0), Axis("pu", 0, 1, 0.2, "0.0")

    def dots(name: str | Area, y: Area, color: str) -> Series:
        return Series(name, distance, y, color, 0, marker="circle", marker_size=3)

    def level(x: Area) -> Series:
        ends = book.workings("Limit", f"={{0,0;1,0}}*MAX({x})+{{0,1;0,1}}*IF(ISNUMBER({limit}),{limit},-1)", 2, 2)
        return Series("Limit", ends.column(0), ends.column(1), styles.RED, 1.25, "dash", in_legend=False)

    series = [replace(dots("Lowest", lowest, _BLUE), in_legend=False), level(distance)]
    charts.scatter(sheet, "E17", "Lowest customer voltage along the feeders", series, along, low_pu, _CHART_PX)

    resistors = charts.points(book, "Grounding resistors", page.result("resistors"), 16, (0, -1))
    rating, worst = resistors.column(0), resistors.column(1)
    series = [Series("Lowest", rating, worst, _BLUE, in_legend=False), level(rating)]
    x = Axis("Rating (ohm), of a resistor at its low end", low=0)
    charts.scatter(sheet, "G17", "Lowest customer voltage for each resistor", series, x, low_pu, _CHART_PX)

    series = [
        dots("Fault", current, _BLUE),
        dots(book.workings("Neutral", f'=IF({neutral}="","Neutral",{neutral})'), in_neutral, _ORANGE),
    ]
    y = Axis("A", low=0, number_format="#,##0")
    charts.scatter(sheet, "E31", "Currents along the feeders", series, along, y, _CHART_PX)

    curve = charts.points(book, "Arrester", str(arrester), 12, (1, -1))
    point = charts.points(book, "Swell", str(clearing.through(swell)), 1, (1, -1))
    series = [
        Series("Arrester", curve.column(0), curve.column(1), styles.RED, marker="square", marker_size=4),
        Series("Highest swell", point.column(0), point.column(1), _BLUE, 0, marker="diamond", marker_size=10),
    ]
    x, y = Axis("Time (s)", log=True), Axis("kV to ground", low=0)
    charts.scatter(sheet, "G31", "Swell against the arrester", series, x, y, _CHART_PX)
