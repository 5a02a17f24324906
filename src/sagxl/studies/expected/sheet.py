"""The Expected sheet: sags a year at a bus, from the lines' fault rates."""

from sagxl.studies.expected.functions import ANY_OTHER, BUS, LEVEL, NO_LIGHTNING, NO_SIMULATED, SETTINGS, SHARES
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.study_inputs import Setting
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.study_page import NAME, VALUE, Page

_TYPICAL_SHARES: dict[Setting, Cell] = dict(zip(SHARES, (70, 15, 10, 5), strict=True))
_EXAMPLES: dict[str | None, tuple[dict[Setting, Cell], Grid]] = {
    "khok-yae": ({BUS: "USER1", LEVEL: 0.8}, [(ANY_OTHER,), ("185 PIC", 20)]),
    "nong-chok": ({LEVEL: 0.5}, [(ANY_OTHER, 1), ("overhead single", 3, "yes"), ("overhead bundle", 3, "yes")]),
}
_KINDS = ("To ground", "Two phases", "Two to ground", "Three-phase")


def add_sheet(book: Book, example: str | None) -> None:
    call = 'EXPECTEDSAGS("{}",STATION,EXPECTED_SETTINGS,EXPECTED_RATES)'
    widths_px = (176, 96, 104, 104, 64, 110, *[92] * 5, 16, 300)
    page = Page(book, "Expected", widths_px, call, "COUNTA(EXPECTED_TYPED)>0")
    sheet = page.sheet
    typed, rates = _EXAMPLES.get(example, ({}, [(ANY_OTHER,)]))
    about = (
        "How often faults on this station's lines take a bus below each level. 'Add lightning' takes its sheet's rate."
    )
    if typed:
        about += " The rates and shares in this example are illustrations, not the utility's."
    page.heading("Expected sags", about, "A3:M4", "Type a fault rate to start. One for any other conductor will do.")

    page.section("A6:D6", "What to count")
    cells = page.settings(7, SETTINGS, _TYPICAL_SHARES | typed)
    sheet.choices(cells[BUS], "=BUSES", strict=False)
    page.section("A16:D16", "Faults per 100 km and year, by the Station sheet's conductors")
    page.entries("A17:D47", "EXPECTED_RATES", ("Conductor", "Rate", "Add lightning", "Rate used"), rates)
    sheet.define("EXPECTED_TYPED", "B18:C48")
    sheet.choices("C18:C47", ("yes", "simulated", "no"))
    # The Lightning sheet, if there is one, gives these names their values.
    book.define_default("LIGHTNING_RATE", '=""')
    book.define_default("LIGHTNING_SIMULATED", '=""')
    estimated = f'IF(ISNUMBER(LIGHTNING_RATE),B18+LIGHTNING_RATE,"{NO_LIGHTNING}")'
    is_rate = "IF(ISNUMBER(LIGHTNING_SIMULATED),LIGHTNING_SIMULATED>=0,FALSE)"
    simulated = f'IF({is_rate},B18+LIGHTNING_SIMULATED,"{NO_SIMULATED}")'
    used = f'=IF(ISTEXT(B18),B18,IF(C18="yes",{estimated},IF(C18="simulated",{simulated},IF(ISBLANK(B18),"",B18))))'
    sheet.fill("D18:D47", used, styles.RESULT.places(2).but(shrink=True))

    page.section("F6:K6", "Sags a year, by depth")
    figure = VALUE.places(2)
    columns = [("Below (pu)", VALUE.places(1)), ("All faults", figure.but(bold=True)), *((k, figure) for k in _KINDS)]
    depths = page.table("F7:K16", "depths", columns)
    sheet.formula(
        "F18:J18",
        '="Sags a year below "&IF(ISNUMBER(B8),FIXED(N(B8),2)&" pu","the level")&", by line"',
        styles.SECTION.but(font_size=11),
    )
    headers = ("Length (km)", "Faults a year", "Exposed (km)")
    columns = [("Line", NAME), *((header, figure) for header in headers), ("Sags a year", figure.but(bold=True))]
    lines = page.table("F19:J49", "lines", columns)
    page.miles("K20:K49", lines.column(1))

    series = [Series(kind, depths.column(0), depths.column(index)) for index, kind in enumerate(_KINDS, 2)]
    y = Axis("Sags a year", low=0)
    charts.columns(
        sheet, "M6", "By depth", series, Axis("Below (pu)", number_format="0.0"), y, (300, 275), stacked=True
    )
    worst = lines.row(0).through(lines.row(7))
    series = [Series("Sags a year", worst.column(0), worst.column(4))]
    charts.columns(sheet, "M20", "The eight worst lines", series, Axis(), y, (300, 275))
    sheet.raw.print_area("A1:M49")
    sheet.raw.fit_to_pages(1, 1)
