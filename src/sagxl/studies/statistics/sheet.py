"""The Statistics sheet, which follows the Events log. One call calculates it, as every edit of the log comes here."""

from itertools import accumulate

from sagxl.sag.tolerance import CURVES
from sagxl.studies.statistics.functions.log import BLOCKS, FIRST, LAST, NOTE_PARTS, SETTINGS, WAITING, WIDTH
from sagxl.studies.statistics.summary import DURATION_AXIS_S
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet
from sagxl.workbook.study_page import NAME, VALUE, Page

_COUNT = Axis("Sags", low=0)
_WIDTHS_PX = (130, 88, 70, 16, 110, 84, 76, 72, 76, 84, 330, 336)


class _Page(Page):
    """Its tables are cells of one hidden array, which already has their sizes."""

    def __init__(self, book: Book) -> None:
        call = 'LOGSTATS("sheet",LOG_INPUTS,STATION,LOG_MORE,STATISTICS_SETTINGS)'
        whole = book.workings("Statistics", call, sum(BLOCKS.values()), WIDTH)
        tops = accumulate(BLOCKS.values(), initial=0)
        self.blocks = {
            name: whole.row(top).through(whole.row(top + rows - 1))
            for (name, rows), top in zip(BLOCKS.items(), tops, strict=False)
        }
        note = "&".join(str(whole.cell(0, part)) for part in range(NOTE_PARTS))
        check = 'IF(LOG_CHECK="","","Check the log: "&LOG_CHECK&" ")'
        super().__init__(book, "Statistics", _WIDTHS_PX, f"{check}&{note}", "TRUE")

    def _padded(self, name: str, call: str, size: str) -> str:
        block, width = self.blocks[name], int(size.split(",")[1])
        return f'=IFERROR({block.column(0).through(block.column(width - 1))},"")'


def add_sheet(book: Book, example: str | None) -> None:
    page = _Page(book)
    about = "From the Events log, which has each sag's own verdicts. A row with only Lowest and Duration counts too."
    page.heading("Statistics", about, "A3:L4", WAITING)
    page.colour("A3:L4", "Check the log", styles.WARNING)
    inputs = page.settings(6, SETTINGS, {})
    page.sheet.paint(inputs[FIRST].through(inputs[LAST]), styles.INPUT.but(num_format="yyyy-mm-dd", shrink=True))

    page.section("A10:C10", "How deep")
    page.table("A11:C17", "sarfi", [("Index", NAME), ("Sags", VALUE), ("A year", VALUE.places(1))])
    page.section("A19:C19", "Of which type")
    types = page.table("A20:C28", "types", [("Type", NAME), ("Sags", VALUE), ("Share", VALUE.but(num_format="0%"))])
    page.section("A30:B30", "When, the latest first")
    months = page.table("A31:B55", "months", [("Month", NAME), ("Sags", VALUE)])

    page.section("E10:G10", "On which line")
    page.table("E11:G23", "lines", [("Line", NAME), ("Faults", VALUE), ("Confirmed", VALUE)])
    page.section("E25:I25", "Where they cluster")
    columns = [("Line", NAME), ("From (km)", VALUE), ("To (km)", VALUE), ("Faults", VALUE), ("Confirmed", VALUE)]
    stretches = page.table("E26:I36", "stretches", columns)
    page.section("E38:H38", "Confirmed faults, the latest first")
    columns = [("Date", NAME), ("Line", VALUE), ("Found (km)", VALUE.places(2)), ("ZF (ohm)", VALUE.places(2))]
    confirmed = page.table("E39:H55", "zf", columns)

    page.miles("J27:J36", stretches.column(1), stretches.column(2))
    page.miles("I40:I55", confirmed.column(2))

    tolerance_chart(page.sheet, "K10", page.blocks["points"], (660, 315))
    _count_charts(page, types, months, stretches, page.blocks["found"])
    page.sheet.raw.print_area("A1:L55")
    page.sheet.raw.fit_to_pages(1, 1)


def tolerance_chart(sheet: Sheet, at: str, sags: Area, size_px: tuple[int, int]) -> None:
    """`sags` has a column of durations and one of voltages."""
    least_s, most_s = DURATION_AXIS_S
    series = []
    for (name, steps), color, dash in zip(CURVES.items(), styles.SERIES_COLORS[1:], ("solid", "dash"), strict=False):
        ends_s = [least_s, *(min(until_s, most_s) for until_s, _ in steps)]
        corners = [f"{s:g},{limit_pu:g}" for i, (_, limit_pu) in enumerate(steps) for s in ends_s[i : i + 2]]
        curve = sheet.book.workings(name, "={" + ";".join(corners) + "}", len(corners), 2)
        series.append(Series(name, curve.column(0), curve.column(1), color, dash=dash))
    series.append(
        Series("Sags", sags.column(0), sags.column(1), styles.SERIES_COLORS[0], 0, marker="circle", marker_size=6)
    )
    x, y = Axis("Duration (s)", least_s, most_s, log=True), Axis("Lowest voltage (pu)", 0, 1, 0.1, "0.0")
    charts.scatter(sheet, at, "Equipment may trip under a curve", series, x, y, size_px)


def _count_charts(page: Page, types: Area, months: Area, stretches: Area, found: Area) -> None:
    sheet, book = page.sheet, page.book
    known = types.row(0).through(types.row(types.height - 2))
    charts.columns(
        sheet, "K26", "By type", [Series("Sags", known.column(0), known.column(1))], Axis(), _COUNT, (325, 275)
    )

    line, start, end, faults, _ = (stretches.column(index) for index in range(5))
    labels = book.workings(
        "Stretches", f'=IF(ISNUMBER({faults}),{line}&" "&{start}&"-"&{end},{line})', stretches.height
    )
    series = [Series("Faults", labels, faults, styles.RED)]
    charts.columns(sheet, "L26", "By line and km", series, Axis(), Axis("Faults", low=0), (330, 275))

    # The table has the latest month first, and the chart has it last.
    cells = [[book.workings("Month", f"={months.cell(row, at)}") for row in range(11, -1, -1)] for at in (0, 1)]
    names, counts = (row[0].through(row[-1]) for row in cells)
    series = [Series("Sags", names, counts)]
    charts.columns(sheet, "K40", "The latest twelve months", series, Axis(), _COUNT, (325, 315))

    series = [Series("ZF", found.column(0), found.column(1), styles.RED, 0, marker="diamond", marker_size=8)]
    x, y = Axis("Found at (km)", low=0), Axis("ZF (ohm)", low=0)
    charts.scatter(sheet, "L40", "ZF of confirmed faults", series, x, y, (330, 315))
