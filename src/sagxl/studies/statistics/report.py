"""The report's workbook: a page for all the stations, and one for each. It has no formulas, so it needs no add-in."""

import math
import re
from collections.abc import Mapping, Sequence

from sagxl.network.station import KM_PER_MI
from sagxl.sag.tolerance import CURVES
from sagxl.studies.statistics import summary
from sagxl.studies.statistics.sheet import tolerance_chart
from sagxl.studies.statistics.sites import Figures, Site
from sagxl.studies.statistics.tables import REPORT_SHEET
from sagxl.tables.cells import Cell
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet
from sagxl.workbook.kit.styles import Style

# One wide column of names, and a narrow one for each month.
_NAME_PX, _NARROW_PX, _NARROW_COLUMNS = 168, 52, 12
_ROW_PX, _SECTION_PX, _PAGE_PX = 18, 26, 1115
_CHARACTERS_A_LINE = 125
_CHART_ROWS, _CHART_PX = 12, 210
_CHARTED_MONTHS = 24
_MOST_ROWS = 25
_NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\!'\x00-\x1f\ud800-\udfff]")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_NAME = styles.CELL.but(align="left", shrink=True, font_size=10)
_COUNT = styles.CENTERED.but(shrink=True, font_size=10)
_HEADER = styles.HEADER.but(font_size=9)
_REMARK = styles.PARAGRAPH.but(font_size=10)

# A header, how many of the sheet's columns it takes, and its cells' style.
Column = tuple[str, int, Style]


def build_report(sites: Sequence[Site], merged: bool, problems: Sequence[str] = ()) -> bytes:
    book = Book("sagxl: report", values_only=True)
    period = str(sites[0].tally.period).replace("in the whole log", "")
    about = f"Sags {period}." if period else "All the sags that were logged."
    about += " Those within a minute of each other count as one." * merged
    pages = [_Page(book.add_sheet(REPORT_SHEET), Figures(sites))]
    names = (f"{number} {_NOT_IN_SHEET_NAMES.sub(' ', site.name)}" for number, site in enumerate(sites, 1))
    pages += [
        _Page(book.add_sheet(name[:30].strip()), Figures([site])) for name, site in zip(names, sites, strict=True)
    ]
    data = _ChartData(book.add_sheet("Chart data"))

    pages[0].heading(f"Voltage sags at {len(sites):,} station{'s' * (len(sites) > 1)}", about)
    for problem in problems:
        pages[0].remark(problem, _REMARK.but(font_color=styles.RED))
    pages[0].stations()
    pages[0].fill(data)
    for page, site in zip(pages[1:], sites, strict=True):
        page.heading(site.name, f"{about} From {site.file}.")
        page.remark(" ".join(site.remarks))
        page.fill(data)
    return book.finish()


class _ChartData:
    """A hidden sheet, with each chart's pairs of values under the last's."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._top = sheet, 0
        sheet.raw.hide()

    def add(self, pairs: Sequence[Sequence[Cell]]) -> Area:
        area = Area(None, self._top, 0, self._top + len(pairs) - 1, 1)
        self._sheet.put_rows(area, pairs, styles.TEXT)
        self._top += len(pairs) + 1
        return self._sheet.ref(area)


class _Page:
    """Filled from the top down. A table that fits on a printed page is never split between two."""

    def __init__(self, sheet: Sheet, figures: Figures) -> None:
        self._sheet, self._figures = sheet, figures
        self._row, self._used_px = 0, 0
        self._breaks: list[int] = []
        self._several = len(figures.sites) > 1
        self._unit, self._km = ("mi", KM_PER_MI) if all(site.in_miles for site in figures.sites) else ("km", 1.0)
        sheet.raw.set_portrait()
        sheet.raw.set_column_pixels(0, 0, _NAME_PX)
        sheet.raw.set_column_pixels(1, _NARROW_COLUMNS, _NARROW_PX)

    def heading(self, title: str, about: str) -> None:
        self._sheet.put(self._across(34), title, styles.TITLE.but(shrink=True))
        self.remark(about, _REMARK.but(font_color=styles.GREY))

    def remark(self, text: str, style: Style = _REMARK) -> None:
        self._sheet.put(self._across(4 + 17 * math.ceil(len(text) / _CHARACTERS_A_LINE)), text, style)

    def stations(self) -> None:
        def row(name: str, figures: Figures) -> list[Cell]:
            found, miss_km = summary.indices(figures.tally), figures.median_miss_km()
            totals = [len(figures.tally.sags), figures.a_year()["SARFI-90"], *list(found.values())[1:]]
            return [name, *totals, len(figures.confirmed()), self._length(miss_km)]

        columns = [("Station", 2, _NAME), ("Sags", 1, _COUNT), ("A year", 1, _COUNT.places(1))]
        labels = (label.replace("SARFI-", "Under ") for label in list(summary.indices(self._figures.tally))[1:])
        columns += [
            (label.replace("SEMI ", "").replace(" ", "\n") + " %" * label.startswith("Under"), 1, _COUNT)
            for label in labels
        ]
        columns += [("Faults confirmed", 2, _COUNT), (f"Median miss ({self._unit})", 2, _COUNT.places(2))]
        rows = [row(site.name, Figures([site])) for site in self._figures.sites]
        self._table("By station", columns, [*rows, row("In all", self._figures)], header_px=32, has_total=True)

    def fill(self, data: _ChartData) -> None:
        figures, tally = self._figures, self._figures.tally
        found, rates = summary.indices(tally), figures.a_year()
        if tally.sags:
            self._charts(data)
        columns = [("", 1, _NAME), *((label, 2, _COUNT) for label in found)]
        a_year = [None if rate is None else round(rate, 1) for rate in rates.values()]
        self._table("Indices", columns, [["Sags", *found.values()], ["A year", *a_year]])
        if tally.sags:
            self._counts("How deep", "Lowest voltage (%)", figures.depths())
            self._counts("Of which type", "Type", summary.types(tally))
            self._months()
            columns = [("Curve", 1, _NAME), *((each, 2, _COUNT) for each in ("Inside", "Outside", "No duration"))]
            rows: list[list[Cell]] = [[curve, *figures.verdicts(curve).values()] for curve in CURVES]
            self._table("Whether equipment should ride through", columns, rows)
            self._places()
        self._sheet.raw.set_h_pagebreaks(self._breaks)
        self._sheet.raw.print_area(0, 0, self._row - 1, _NARROW_COLUMNS)

    def _counts(self, title: str, label: str, counts: Mapping[str, int]) -> None:
        columns = [(label, 1, _NAME), *((name, 2 if name == "unknown" else 1, _COUNT) for name in counts)]
        self._table(title, columns, [["Sags", *counts.values()]])

    def _months(self) -> None:
        if months := self._figures.months():
            years = dict.fromkeys(month[:4] for month in months)
            rows: list[list[Cell]] = [[int(y), *(months.get(f"{y}-{m:02}") for m in range(1, 13))] for y in years]
            self._table("When", [("Year", 1, _NAME), *((name, 1, _COUNT) for name in _MONTHS)], rows)

    def _places(self) -> None:
        figures, unit, length = self._figures, self._unit, _COUNT.places(2)
        faults = [("Faults", 2, _COUNT), ("Confirmed", 2, _COUNT)]
        self._listing("The worst lines", faults, figures.lines(), "No sag has its Line typed in the log.")
        self._listing(
            "Places that fault again and again",
            [(f"From ({unit})", 2, length), (f"To ({unit})", 2, length), *faults],
            [
                (name, each.line, self._length(each.from_km), self._length(each.to_km), each.faults, each.confirmed)
                for name, each in figures.repeats()
            ],
            "No stretch of a line has had more than one fault.",
        )
        lengths = [(f"{each} ({unit})", 2, length) for each in ("Found", "Located", "Too far by")]
        self._listing(
            "How far the located places were from those found",
            [("Date", 2, _COUNT.but(num_format="yyyy-mm-dd")), *lengths],
            [
                (name, sag.line, sag.time, *map(self._length, (sag.found_km, sag.distance_km, sag.miss_km)))
                for name, sag in figures.confirmed()
            ],
            "No sag has its Found at typed in the log.",
        )
        if len(misses_km := figures.misses_km()) > 1:
            median, worst = self._length(figures.median_miss_km()), self._length(max(misses_km))
            self.remark(f"The median miss is {median:.2f} {unit}, and the largest {worst:.2f} {unit}.")

    def _listing(self, title: str, columns: list[Column], rows: Sequence[Sequence[Cell]], otherwise: str) -> None:
        """Each row begins with a station and a line. The page for all has the first rows, and a station's has all."""
        if not rows:
            self._section(title, _ROW_PX)
            self.remark(otherwise, _REMARK.but(font_color=styles.GREY))
        elif self._several:
            self._table(title, [("Station", 1, _NAME), ("Line", 4, _NAME), *columns], rows[:_MOST_ROWS])
            if len(rows) > _MOST_ROWS:
                self.remark(f"There are {len(rows) - _MOST_ROWS:,} more on the stations' own pages.")
        else:
            self._table(title, [("Line", 1, _NAME), *columns], [row[1:] for row in rows])

    def _charts(self, data: _ChartData) -> None:
        figures, sheet = self._figures, self._sheet
        months = dict(list(figures.months().items())[-_CHARTED_MONTHS:])
        self._across(8)
        self._keep_together(2 * _CHART_ROWS * _ROW_PX)
        corners = [f"{column}{self._row + down + 1}" for down in (0, _CHART_ROWS) for column in "AF"]
        for _ in range(2 * _CHART_ROWS):
            self._across(_ROW_PX)
        sizes_px = (_NAME_PX + 4 * _NARROW_PX - 4, _CHART_PX), (8 * _NARROW_PX - 2, _CHART_PX)
        for at, size_px, title, counts in (
            (corners[0], sizes_px[0], "By lowest voltage (%)", figures.depths()),
            (corners[2], sizes_px[0], "By type", summary.types(figures.tally)),
            (corners[3], sizes_px[1], "By month", months or {"no dates": 0}),
        ):
            pairs = data.add(list(counts.items()))
            sags = Axis("Sags", low=0, step=1 if max(counts.values()) < 8 else None)
            charts.columns(sheet, at, title, [Series("Sags", pairs.column(0), pairs.column(1))], Axis(), sags, size_px)
        points = summary.TABLES["points"](figures.tally) or [[summary.DURATION_AXIS_S[0], -1]]
        tolerance_chart(sheet, corners[1], data.add(points), sizes_px[1])

    def _table(
        self,
        title: str,
        columns: Sequence[Column],
        rows: Sequence[Sequence[Cell]],
        header_px: int = _ROW_PX,
        has_total: bool = False,
    ) -> None:
        # With room for a remark under it.
        self._section(title, header_px + _ROW_PX * (len(rows) + 2))
        self._cells(header_px, [(header, span, _HEADER) for header, span, _ in columns])
        for number, row in enumerate(rows, 1):
            bold = has_total and number == len(rows)
            pairs = zip(row, columns, strict=True)
            self._cells(
                _ROW_PX, [(cell, span, style.but(bold=True) if bold else style) for cell, (_, span, style) in pairs]
            )

    def _section(self, title: str, body_px: int) -> None:
        self._keep_together(_SECTION_PX + (body_px if body_px < _PAGE_PX / 2 else 4 * _ROW_PX))
        self._sheet.put(
            self._across(_SECTION_PX), title, styles.TEXT.but(bold=True, font_color=styles.NAVY, valign="bottom")
        )

    def _cells(self, height_px: int, cells: Sequence[tuple[Cell, int, Style]]) -> None:
        row, left = self._across(height_px).top, 0
        for value, span, style in cells:
            self._sheet.put(Area(None, row, left, row, left + span - 1), value, style)
            left += span

    def _keep_together(self, height_px: int) -> None:
        if self._used_px and self._used_px + height_px > _PAGE_PX:
            self._breaks.append(self._row)
            self._used_px = 0

    def _across(self, height_px: int) -> Area:
        """The next row, over the page's whole width."""
        self._keep_together(height_px)
        self._sheet.raw.set_row_pixels(self._row, height_px)
        self._row, self._used_px = self._row + 1, self._used_px + height_px
        return Area(None, self._row - 1, 0, self._row - 1, _NARROW_COLUMNS)

    def _length(self, km: float | None) -> float | None:
        return None if km is None else round(km / self._km, 6)
