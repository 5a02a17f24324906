"""The Lightning sheet: a shielded line's fault rate, which the Expected sheet can use, and the surge study's inputs."""

from sagxl.studies.lightning import tables
from sagxl.studies.lightning.functions import CFO, FOOTING, SETTINGS, SOIL, THUNDER_DAYS, VOLTAGE, WIRE_COLUMNS
from sagxl.tables.cells import Cell
from sagxl.tables.study_inputs import Setting
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.study_page import HINT, NAME, VALUE, Page

_EXAMPLE: dict[Setting, Cell] = {THUNDER_DAYS: 60, VOLTAGE: 115, CFO: 750, FOOTING: 10, SOIL: 100}
_EXAMPLE_WIRES = (("shield", 0, 20, 1), ("phase", 2, 17, 1.5), ("phase", 2, 14.5, 1.5), ("phase", 2, 12, 1.5))
_EXAMPLE_SURGE: dict[Setting, Cell] = {tables.SPAN: 200, tables.GAP: 1.25}
# Each table's name, its number of rows, and what is said beside it.
_SURGE_TABLES = {
    "Arrester datasheet": (
        "LIGHTNING_ARRESTER",
        8,
        "The residual voltage for 8/20 us impulses, at two or more currents that reach 10 kA.",
        "Blank: a typical arrester for the line's voltage.",
    ),
    "Mix of footings": (
        "LIGHTNING_FOOTINGS",
        6,
        "Each resistance, and the share of the towers that have about it. The shares add up to 100.",
        "Blank: every tower has the footing resistance above.",
    ),
    "Ground slopes": (
        "LIGHTNING_SLOPES",
        4,
        "Across the line, and positive where the ground falls to the right. The shares of the line add up to 100.",
        "Blank: flat ground.",
    ),
}


def add_sheet(book: Book, example: str | None) -> None:
    call = 'LIGHTNINGSTUDY("{}",LIGHTNING_SETTINGS,LIGHTNING_WIRES)'
    started = "COUNTA(Lightning!$B$7:$B$12,LIGHTNING_WIRES)>0"
    page = Page(book, "Lightning", (224, 96, 96, 96, 64, 290, 90, 16, 340), call, started)
    sheet, filled = page.sheet, example == "nong-chok"
    about = "An estimate for a line with shield wires and no line arresters. For arresters, see the surge study below."
    if filled:
        about += " The line in this example is an illustration, not the utility's."
    page.heading("Lightning", about, "A3:I4", "Describe the line and its wires to start.")

    # First, since the last block of settings takes the name LIGHTNING_SETTINGS.
    last_row = _surge_inputs(page, 33, _EXAMPLE_SURGE if filled else {})
    page.section("A6:D6", "The line")
    page.settings(7, SETTINGS, _EXAMPLE if filled else {})
    page.section("A19:D19", "Its wires, at the tower")
    headers = [column.label for column in WIRE_COLUMNS]
    wires = page.entries("A20:D28", "LIGHTNING_WIRES", headers, _EXAMPLE_WIRES if filled else ())
    sheet.choices(wires.column(0), WIRE_COLUMNS[0].choices)
    sheet.put(
        "A30", "Offsets are from the tower's centre, negative on the left. A bundle is one phase.", HINT.but(indent=0)
    )

    page.section("F6:G6", "Results")
    page.table("F7:G15", "summary", [("Quantity", NAME), ("Value", VALUE.places(2))])
    sheet.paint("F15", NAME.but(bold=True))
    sheet.paint("G15", VALUE.places(2).but(bold=True))
    sheet.define("LIGHTNING_RATE", "G15")

    curve = charts.points(book, "Footing", page.result("footing"), 21, (0, -1, -1, -1))
    footing = book.workings("Footing now", "=IF({1,0},Lightning!$B$11,LIGHTNING_RATE)", 1, 2)
    now = charts.points(book, "Rate now", str(footing), 1, (0, -1))
    series = [
        Series("All lightning faults", curve.column(0), curve.column(3)),
        Series("Shielding failures", curve.column(0), curve.column(1), dash="dash"),
        Series("This line", now.column(0), now.column(1), styles.RED, 0, marker="diamond", marker_size=10),
    ]
    x, y = Axis("Footing resistance (ohm)", low=0), Axis("Faults per 100 km and year", low=0)
    charts.scatter(sheet, "F17", "What better footings would do", series, x, y, (736, 295))
    _cross_section(page, sheet.ref(wires))
    sheet.raw.print_area(f"A1:I{last_row}")
    sheet.raw.set_portrait()
    sheet.raw.fit_to_pages(1, 1)


def _surge_inputs(page: Page, row: int, typed: dict[Setting, Cell]) -> int:
    """What only `sagxl lightning` reads, from this row down. Returns the last row."""
    sheet = page.sheet
    page.section(f"A{row}:I{row}", "Surge study: better footings, or line arresters?")
    about = (
        "Run it from the sagxl tab or menu, or with the command sagxl lightning. It takes the line above and the "
        "settings below, which are all optional and do not change the results above."
    )
    sheet.put(f"A{row + 1}", about, styles.NOTE)
    cells = page.settings(row + 2, tables.SURGE_SETTINGS, typed)
    sheet.define("LIGHTNING_SIMULATED", cells[tables.SIMULATED])
    last = row + 1 + len(tables.SURGE_SETTINGS)
    sheet.define("LIGHTNING_SURGE", f"A{row + 2}:B{last}")
    for title, (name, rows, *hints) in _SURGE_TABLES.items():
        page.section(f"A{last + 2}:B{last + 2}", title)
        page.entries(f"A{last + 3}:B{last + 3 + rows}", name, [column.label for column in tables.TABLES[title]], ())
        sheet.put_rows(f"C{last + 4}", [[hint] for hint in hints], HINT)
        last += 4 + rows
    return last


def _cross_section(page: Page, wires: Area) -> None:
    """A mistyped offset or height shows at a glance."""
    series = []
    for kind, marker in zip(WIRE_COLUMNS[0].choices, ("triangle", "circle"), strict=True):
        chosen = f'IF({wires.column(0)}="{kind}",{wires.column(1).through(wires.column(2))},"")'
        places = charts.points(page.book, kind, chosen, wires.height, (0, -1))
        series.append(
            Series(kind.capitalize(), places.column(0), places.column(1), width=0, marker=marker, marker_size=8)
        )
    charts.scatter(page.sheet, "I6", "", series, Axis("Offset (m)"), Axis("Height (m)", low=0), (340, 205))
