"""The Buses sheet: one fault, as every bus sees it."""

from dataclasses import replace

from sagxl.sag.faults import FAULTS
from sagxl.studies.buses.functions import BUS, FAULT, LINE, SETTINGS, ZF
from sagxl.tables.cells import Cell
from sagxl.tables.study_inputs import Setting
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.study_page import HINT, NAME, VALUE, Page

LOCATED = "located"
_FAULT = replace(FAULT, hint=f"'{LOCATED}' follows the Locate sheet")
_EXAMPLES: dict[str | None, dict[Setting, Cell]] = {
    "khok-yae": {_FAULT: "AG", BUS: "1b"},
    "south-bangkok": {_FAULT: LOCATED},
}
_VOLTAGES = ("Va", "Vb", "Vc", "Vab", "Vbc", "Vca")


def add_sheet(book: Book, example: str | None) -> None:
    # Each argument comes from Locate or from the cell typed here.
    sources = ('IF(LOCATED_KM="","",LOCATED_FAULT)', "LOCATED_BUS", "LOCATED_LINE", "LOCATED_KM", "LOCATED_ZF")
    fault, *place = (
        book.workings(
            "Buses input", f'=IF(Buses!$B$7="{LOCATED}",{source},IF(ISBLANK(Buses!$B${row}),"",Buses!$B${row}))'
        )
        for row, source in enumerate(sources, 7)
    )
    call = f'FAULTSTUDY("{{}}",STATION,{fault},{",".join(map(str, place))})'
    page = Page(book, "Buses", (150, 96, 280, 16, 130, 60, *[72] * 7), call, f'{fault}<>""')
    sheet = page.sheet
    waiting = f"Choose a fault and its place; or choose '{LOCATED}', once the Locate sheet shows a distance."
    page.heading("Voltages at every bus", "What the customers saw, or would see, during one fault.", "A3:M4", waiting)

    page.section("A6:C6", "The fault")
    cells = page.settings(7, (_FAULT, *SETTINGS[1:]), _EXAMPLES.get(example, {}))
    sheet.choices(cells[_FAULT], (LOCATED, *FAULTS), strict=False)
    sheet.choices(cells[BUS], "=BUSES", strict=False)
    sheet.choices(cells[LINE], "=LINES", strict=False)
    unused = styles.Style().but(font_color=styles.RULE, bg_color="#FFFFFF")
    sheet.highlight(cells[BUS].through(cells[ZF]), f'=$B$7="{LOCATED}"', unused)

    _transformer(page, 13)
    page.section("A27:B27", "Currents")
    page.table("A28:B40", "currents", [("Fault or neutral", NAME), ("Current (A)", VALUE.but(num_format="#,##0"))])

    shown = page.hidden("customers", 8, 4)
    names = ("Lowest to ground", "Lowest between lines", "Highest to ground")
    series = [Series(name, shown.column(0), shown.column(index)) for index, name in enumerate(names, 1)]
    y = Axis("pu", low=0, number_format="0.0")
    charts.columns(sheet, "E6", "At the meter, and at the worst-hit customers", series, Axis(), y, (694, 275))

    page.section("E20:M20", "Every bus, in pu: sags in red, swells in bold")
    columns = [("Bus", NAME), ("kV", VALUE), *((name, VALUE.places(3)) for name in _VOLTAGES), ("Sag type", VALUE)]
    marks = [
        ("GHIJKL", "AND(ISNUMBER({0}),{0}<0.9)", styles.Style().but(font_color=styles.RED)),
        ("GHIJKL", "AND(ISNUMBER({0}),{0}>1.1)", styles.Style().but(font_color=styles.AMBER, bold=True)),
    ]
    page.table("E21:M221", "voltages", columns, marks=marks)
    sheet.raw.set_portrait()
    sheet.print_only("A1:M80", "G1:M1", 'E81<>""')


def _transformer(page: Page, row: int) -> None:
    """A small calculator that needs no station."""
    sheet = page.sheet
    page.section(f"A{row}:C{row}", "Any sag, through a transformer")
    typed = (("Va (pu)", 0), ("Vb (pu)", 1), ("Vc (pu)", 1), ("Vector group", "Dyn11"))
    sheet.put_rows(f"A{row + 1}", typed, (styles.TEXT, styles.INPUT))
    va, vb, vc, group = (sheet.ref(f"B{row + down}") for down in range(1, 5))
    behind = page.book.workings("Transformer", f'=PADTABLE(IFERROR(SAGTRANSFER({va},{vb},{vc},{group}),""),1,7)', 1, 7)
    for index, label in enumerate((*(f"{name} behind it (pu)" for name in _VOLTAGES), "Sag type behind it")):
        sheet.put(f"A{row + 5 + index}", label)
        sheet.formula(f"B{row + 5 + index}", f'=IFERROR({behind.column(index)},"")', styles.RESULT.places(3))
    sheet.put(f"C{row + 1}", "On the high side, to ground", HINT)
    sheet.put(f"C{row + 4}", "Such as Dyn11, YNd1, YNyn0 or Dd0", HINT)
    remedy = "Give three voltages in pu, and such a group"
    check = f'=IF(AND(COUNTA({va.through(vc)})>0,B{row + 11}=""),"{remedy}","")'
    sheet.formula(f"C{row + 5}", check, HINT.but(font_color=styles.RED))
