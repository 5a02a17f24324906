"""The sheets that follow every edit: the typed plan with its price, and the power flow."""

from collections.abc import Sequence

from sagxl.functions.reports import REFUSAL
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.report.inputs import put_table
from sagxl.studies.planning.tables.columns import LAYOUTS, PLAN
from sagxl.studies.planning.tables.reader import CaseTables
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet
from sagxl.workbook.kit.styles import Style

BANNER = styles.TEXT.but(text_wrap=True, bg_color=styles.PALE, align="left", indent=1)
_LABEL = styles.CELL.but(indent=1)
_NUMBER = styles.RESULT.but(align="right", indent=1)
_MONEY = _NUMBER.but(num_format="#,##0")
_NO_ADD_IN = "The sagxl add-in is not running here, so this sheet cannot follow your changes."
_WARNING_ROWS = 12
_SPARE_ROWS = 30


def call(table: str) -> str:
    return f'PLANNINGSTUDY("{table}",{",".join(f"PLANNING_{layout.title.upper()}" for layout in LAYOUTS)})'


def add_plan_sheet(book: Book, typed: CaseTables) -> None:
    sheet = book.add_sheet("Plan", (12, 12, 3, 42, 15, 15, 34))
    sheet.title("Your own plan", "Type capacitors in the yellow cells. This sheet and Flows follow every change.")
    sheet.raw.fit_to_pages(1, 1)
    put_table(sheet, PLAN, typed.tables[PLAN], 2)
    sheet.formula("D4:G5", f'=IFERROR({call("note")},"{_NO_ADD_IN}")', BANNER)
    sheet.define("PLANNING_NOTE", "D4")
    for beginning, style in ((REFUSAL, styles.BAD), ("This plan breaks", styles.WARNING)):
        sheet.highlight("D4:G5", f'=LEFT($D$4,{len(beginning)})="{beginning}"', style)

    sheet.header("D7", ("With nothing out", "As it is", "With this plan"))
    _table(sheet, "D8:F13", "summary", (_LABEL, _NUMBER, _NUMBER))
    for row, number_format in enumerate(("General", "#,##0.0", "0.000", "0.0000", "0.0000", "0.0"), 8):
        sheet.paint(f"E{row}:F{row}", _NUMBER.but(num_format=number_format))

    sheet.header("D15", ("In a year", "This plan"))
    _table(sheet, "D16:E19", "money", (_LABEL, _MONEY))
    sheet.put("D20", "Fewer interruptions, from the last run", _LABEL)
    sheet.formula("E20", '=IF(PLANNING_TYPED_CURRENT,PLANNING_TYPED_INTERRUPTIONS,"")', _MONEY)
    hint = "To count these, press Plan capacitors."
    sheet.formula("F20", f'=IF(ISNUMBER(E20),"","{hint}")', styles.NOTE.but(indent=1))
    sheet.put("D21", "Net benefit", _LABEL.but(bold=True))
    sheet.formula("E21", '=IF(COUNT(E19:E20)=2,E19+E20,"")', _MONEY.but(bold=True))
    sheet.define("PLANNING_NET_BENEFIT", "E21")

    last = 23 + _WARNING_ROWS
    sheet.formula("D23", '=IF(D24="","","Warnings about the case as it is")', styles.TEXT.but(bold=True))
    _table(sheet, f"D24:D{last}", "warnings", [styles.NOTE.but(font_color=styles.AMBER)])


def add_flow_sheet(book: Book, case: Case) -> None:
    sheet = book.add_sheet("Flows", (*[10.5] * 8, 3, *[10.5] * 9))
    sheet.title("Power flow at peak load", "With nothing out, and with the capacitors of the Plan sheet.")
    sheet.raw.set_row(3, 62)
    sheet.raw.freeze_panes(4, 0)
    sheet.raw.repeat_rows(3)
    buses = {"Bus": None, "V as it is (pu)": 4, "V (pu)": 4, "Angle (deg)": 2, "Generation (MW)": 2}
    buses |= {"Generation (Mvar)": 2, "Highest V of the year (pu)": 4, "Mean loss saved (kW per Mvar)": 3}
    branches = {"Branch": None, "From bus": None, "To bus": None, "P (MW)": 2, "Q (Mvar)": 2, "Loss (MW)": 3}
    branches |= {"Loading as it is (%)": 1, "Loading (%)": 1, "Deferral value a year": 0}
    plain = styles.TEXT.but(align="center", shrink=True)
    for name, left, columns, count in (
        ("buses", 0, buses, case.bus_count),
        ("branches", 9, branches, case.branch_count),
    ):
        body = Area(None, 4, left, 3 + count + _SPARE_ROWS, left + len(columns) - 1)
        sheet.put_rows(body.cell(-1, 0), [list(columns)], styles.HEADER.but(font_size=10))
        _table(sheet, body, name, [plain if places is None else plain.places(places) for places in columns.values()])
    sheet.highlight(f"P5:Q{4 + case.branch_count + _SPARE_ROWS}", "=N(P5)>100", styles.BAD)


def _table(sheet: Sheet, where: str | Area, name: str, column_styles: Sequence[Style]) -> None:
    sheet.table(where, f'IFERROR({call(name)},"")', column_styles)
    sheet.define(f"PLANNING_LIVE_{name.upper()}", where)
