"""The Statistics sheet, which follows the Events log and has no inputs of its own."""

from sagxl.sag.tolerance import CURVES
from sagxl.studies.statistics.functions import DURATION_AXIS_S, MOST_POINTS
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.study_page import NAME, VALUE, Page

_COLUMNS = ("LOG_DURATION", "LOG_TIME", "LOG_TYPE", "LOG_TYPED_LINE", "LOG_KM", "LOG_FOUND_KM", "LOG_FOUND_ZF")
_COUNT = Axis("Sags", low=0)


def _call(*needed: str) -> str:
    """Each column that is passed slows every edit of the log, so a table gets only those that it needs."""
    given = [name if name in needed else '""' for name in _COLUMNS]
    while given[-1] == '""':
        given.pop()
    return f'SAGSTATS("{{}}",LOG_LOW,{",".join(given)})'


def add_sheet(book: Book, example: str | None) -> None:
    duration, time, letter, line, distance, found, zf = _COLUMNS
    widths_px = (130, 62, 70, 16, 110, 84, 76, 72, 76, 84, 330, 336)
    started = 'COUNT(LOG_LOW)+COUNTIF(LOG_LOW,"?")>0'
    # Where their unit does not matter the found distances go as typed, which is quicker and needs no array formula.
    note, lines = (
        each.replace(found, "LOG_FOUND") for each in (_call(duration, time, line, found, zf), _call(line, found))
    )
    page = Page(book, "Statistics", widths_px, note, started)
    about = "From the Events log, which has each sag's own verdicts. A row with only Lowest and Duration counts too."
    page.heading("Statistics", about, "A3:L4", "Type some sags into the Events log, and they are summed up here.")
    page.colour("A3:L4", "Check the log", styles.WARNING)

    page.section("A6:C6", "How deep")
    columns = [("Index", NAME), ("Sags", VALUE), ("A year", VALUE.places(1))]
    page.table("A7:C13", "sarfi", columns, _call(duration, time))
    page.section("A15:C15", "Of which type")
    columns = [("Type", NAME), ("Sags", VALUE), ("Share", VALUE.but(num_format="0%"))]
    types = page.table("A16:C24", "types", columns, _call(letter))
    page.section("A26:B26", "When, the latest first")
    months = page.table("A27:B51", "months", [("Month", NAME), ("Sags", VALUE)], _call(time))

    page.section("E6:G6", "On which line")
    page.table("E7:G19", "lines", [("Line", NAME), ("Faults", VALUE), ("Confirmed", VALUE)], lines)
    page.section("E21:I21", "Where they cluster")
    columns = [("Line", NAME), ("From (km)", VALUE), ("To (km)", VALUE), ("Faults", VALUE), ("Confirmed", VALUE)]
    stretches = page.table("E22:I32", "stretches", columns, _call(line, distance, found))
    page.section("E34:H34", "Confirmed faults, the latest first")
    columns = [("Date", NAME), ("Line", VALUE), ("Found (km)", VALUE.places(2)), ("ZF (ohm)", VALUE.places(2))]
    confirmed = page.table("E35:H51", "zf", columns, _call(time, line, found, zf))

    page.miles("J23:J32", stretches.column(1), stretches.column(2))
    page.miles("I36:I51", confirmed.column(2))

    _tolerance_chart(page, page.result("points", _call(duration)))
    _count_charts(page, types, months, stretches, confirmed)
    page.sheet.raw.print_area("A1:L51")
    page.sheet.raw.fit_to_pages(1, 1)


def _tolerance_chart(page: Page, call: str) -> None:
    least_s, most_s = DURATION_AXIS_S
    sags = charts.points(page.book, "Sags", call, MOST_POINTS, (least_s, -1))
    series = []
    for (name, steps), color, dash in zip(CURVES.items(), styles.SERIES_COLORS[1:], ("solid", "dash"), strict=False):
        ends_s = [least_s, *(min(until_s, most_s) for until_s, _ in steps)]
        corners = [f"{s:g},{limit_pu:g}" for at, (_, limit_pu) in enumerate(steps) for s in ends_s[at : at + 2]]
        curve = page.book.workings(name, "={" + ";".join(corners) + "}", len(corners), 2)
        series.append(Series(name, curve.column(0), curve.column(1), color, dash=dash))
    series.append(
        Series("Sags", sags.column(0), sags.column(1), styles.SERIES_COLORS[0], 0, marker="circle", marker_size=6)
    )
    x, y = Axis("Duration (s)", least_s, most_s, log=True), Axis("Lowest voltage (pu)", 0, 1, 0.1, "0.0")
    charts.scatter(page.sheet, "K6", "Equipment may trip under a curve", series, x, y, (660, 315))


def _count_charts(page: Page, types: Area, months: Area, stretches: Area, confirmed: Area) -> None:
    sheet, book = page.sheet, page.book
    known = types.row(0).through(types.row(types.height - 2))
    charts.columns(
        sheet, "K22", "By type", [Series("Sags", known.column(0), known.column(1))], Axis(), _COUNT, (325, 275)
    )

    line, start, end, faults, _ = (stretches.column(index) for index in range(5))
    labels = book.workings(
        "Stretches", f'=IF(ISNUMBER({faults}),{line}&" "&{start}&"-"&{end},{line})', stretches.height
    )
    series = [Series("Faults", labels, faults, styles.RED)]
    charts.columns(sheet, "L22", "By line and km", series, Axis(), Axis("Faults", low=0), (330, 275))

    # The table has the latest month first, and the chart has it last.
    cells = [[book.workings("Month", f"={months.cell(row, at)}") for row in range(11, -1, -1)] for at in (0, 1)]
    names, counts = (row[0].through(row[-1]) for row in cells)
    series = [Series("Sags", names, counts)]
    charts.columns(sheet, "K36", "The latest twelve months", series, Axis(), _COUNT, (325, 315))

    both = confirmed.column(2).through(confirmed.column(3))
    found = charts.points(book, "Confirmed", str(both), confirmed.height, (0, -1))
    series = [Series("ZF", found.column(0), found.column(1), styles.RED, 0, marker="diamond", marker_size=8)]
    x, y = Axis("Found at (km)", low=0), Axis("ZF (ohm)", low=0)
    charts.scatter(sheet, "L36", "ZF of confirmed faults", series, x, y, (330, 315))
