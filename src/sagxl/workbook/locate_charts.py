"""The Locate sheet's charts, and the diagram on the Station sheet.

Their headings are cells, since Calc does not let a chart's own title follow a cell. Lines are named by labels, not a
legend, where the series that a station does not need would show.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

from sagxl.functions.charts.functions import SERIES_COUNTS
from sagxl.functions.charts.likelihood import CHARTED_LINES
from sagxl.functions.charts.plan import ASPECT, MOST_TICKS
from sagxl.functions.charts.traces import COLORED_LINES, PATROL_PIECES
from sagxl.network.station import Station
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.charts import Axis, Series, scatter
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Sheet
from sagxl.workbook.locate_sheet import HEADING, ROW_PX, WIDTHS_PX, LocatePage

_FROM_ZERO = Axis(low=0)
_HIDDEN = Axis(low=0, high=1, visible=False)
_UNIT = 'IF(STATION_MILES,"mi","km")'
_LINE_COLORS = [color for color, _ in zip(cycle(styles.SERIES_COLORS), range(COLORED_LINES), strict=False)]
_HEADING = HEADING.but(shrink=True, font_size=10)


@dataclass(frozen=True)
class _Data:
    """For each series, two columns on the hidden sheet: its name, its label's place, and then its points."""

    areas: Sequence[Area]

    def points(self, index: int, name: str = "") -> Series:
        area = self.areas[index]
        rows = replace(area, top=area.top + 2)
        return Series(name or area.cell(0, 0), rows.column(0), rows.column(1), in_legend=bool(name))

    def line(self, index: int, color: str, width: float = 1.75, dash: str = "solid", name: str = "") -> Series:
        return replace(self.points(index, name), color=color, width=width, dash=dash)

    def veil(self, index: int, color: str, width: float, percent: int, name: str = "") -> Series:
        """Excel draws the last series on top and Calc the first, so what lies along a line lets it show through."""
        return replace(self.line(index, color, width, name=name), transparency_percent=percent)

    def marks(self, index: int, color: str, marker: str, size: int, name: str = "") -> Series:
        return replace(self.points(index, name), color=color, width=0, marker=marker, marker_size=size)

    def label(self, index: int, color: str, position: str) -> Series:
        area = self.areas[index]
        return Series(area.cell(0, 0), area.cell(1, 0), area.cell(1, 1), color, width=0, label=position)


def add_charts(page: LocatePage, station_sheet: Sheet, free_cell: str, station: Station | None) -> None:
    _station_diagram(station_sheet, free_cell, station)
    for add in (_chance, _plan, _zf, _voltage, _phasors):
        add(page)


def _station_diagram(sheet: Sheet, at: str, station: Station | None) -> None:
    rows, count = min(600, max(120, len(station.segments) if station else 0)), SERIES_COUNTS["diagram"]
    table = sheet.book.workings("diagram", f'=SAGCHART("diagram",{rows},"","","",STATION)', rows, 2 * count)
    data = _Data([table.column(2 * index).through(table.column(2 * index + 1)) for index in range(count)])
    chart = scatter(sheet, at, "", _network(data), _FROM_ZERO, _HIDDEN, (305, 380))
    # The margin on the right is for the lines' names.
    chart.set_plotarea({"layout": {"x": 0.04, "y": 0.02, "width": 0.80, "height": 0.84}})


def _network(data: _Data) -> list[Series]:
    return [
        data.veil(0, styles.GREY, 1, 40),
        *(data.line(index, color, 2) for index, color in enumerate(_LINE_COLORS, 1)),
        data.marks(COLORED_LINES + 1, styles.GREY, "triangle", 5, "Load"),
        data.marks(COLORED_LINES + 2, styles.NAVY, "diamond", 8, "Transformer"),
        data.marks(COLORED_LINES + 3, styles.INK, "square", 6, "Source"),
        *(data.label(index, color, "right") for index, color in enumerate(_LINE_COLORS, 1)),
    ]


def _chance(page: LocatePage) -> None:
    data = _data(page, "chance")
    stretch, likely, at_zf = range(CHARTED_LINES, CHARTED_LINES + 3)
    series = [data.veil(stretch, styles.RED, 9, 70)]
    for index, color in enumerate((styles.RED, styles.NAVY, styles.GREY)):
        series += [data.line(index, color, dash="dash" if index else "solid"), data.label(index, color, "right")]
    series += [data.marks(likely, styles.RED, "circle", 9), data.label(likely, styles.RED, "left")]
    series += [data.marks(at_zf, styles.NAVY, "diamond", 9), data.label(at_zf, styles.NAVY, "above")]
    _heading(page, "I10:K10", f'"Probability along the line (% per "&{_UNIT}&")"')
    scatter(page.sheet, "I11", "", series, Axis(), _FROM_ZERO, _size("I", "K", 11))


def _plan(page: LocatePage) -> None:
    places, scale = _data(page, "places"), _data(page, "scale")
    series = [places.veil(index, styles.RED, 9, 82, name="" if index else "8 in 10") for index in range(PATROL_PIECES)]
    series += [*_network(_data(page, "network")), *_fits(places, PATROL_PIECES, "Place")]
    for index, side in enumerate(("left", "right"), PATROL_PIECES + 2):
        series += [places.marks(index, styles.INK, "circle", 4), places.label(index, styles.INK, side)]
    series.append(scale.line(0, styles.GREY, 0.75))
    series += [scale.label(index, styles.GREY, "center") for index in range(1, MOST_TICKS + 1)]
    page.show("L10:N10", "plan title", _HEADING)
    width_px, height_px = _size("L", "N", 19)
    chart = scatter(page.sheet, "L11", "", series, _HIDDEN, _HIDDEN, (width_px, height_px))
    height = round(0.98 * width_px / ASPECT / height_px, 4)
    chart.set_plotarea({"layout": {"x": 0.01, "y": 0.01, "width": 0.98, "height": height}})


def _zf(page: LocatePage) -> None:
    data = _data(page, "zf")
    series = [data.line(0, styles.NAVY), data.label(0, styles.NAVY, "left"), data.marks(1, styles.NAVY, "diamond", 9)]
    _heading(page, "I22:K22", f'"Distance ("&{_UNIT}&") against ZF (ohm)"')
    scatter(page.sheet, "I23", "", series, _FROM_ZERO, _FROM_ZERO, _size("I", "K", 7))


def _voltage(page: LocatePage) -> None:
    curves, level = _data(page, "voltage"), _data(page, "level")
    series = [
        curves.veil(0, styles.GREY, 1, 40),
        *(curves.line(index, color) for index, color in enumerate(_LINE_COLORS, 1)),
        level.line(1, styles.NAVY, 1.25, "dash"),
        level.label(1, styles.NAVY, "above"),
        level.marks(2, styles.NAVY, "diamond", 5),
        level.marks(3, styles.NAVY, "diamond", 9),
        level.label(3, styles.NAVY, "above"),
    ]
    _heading(page, "L30:N30", f'"Voltage (pu) against a fault\'s distance ("&{_UNIT}&"), at this ZF"')
    voltage = Axis(low=0, high=1, step=0.2, number_format="0.0")
    scatter(page.sheet, "L31", "", series, _FROM_ZERO, voltage, _size("L", "N", 10))


def _phasors(page: LocatePage) -> None:
    data = _data(page, "phasors")
    series = [data.veil(0, styles.GREY, 0.75, 50)]
    for index, color in enumerate(styles.PHASE_COLORS, 1):
        series += [data.line(index, color, 2.25), data.label(index, color, "center")]
    _heading(page, "I30:K30", 'IF(I5="from phasors","Phasors (pu)","Phasors (pu), with estimated angles")')
    width_px, height_px = _size("I", "K", 10)
    reach = 1.35
    across = round(reach * width_px / height_px, 3)
    axes = Axis(low=-across, high=across, visible=False), Axis(low=-reach, high=reach, visible=False)
    chart = scatter(page.sheet, "I31", "", series, *axes, (width_px, height_px))
    chart.set_plotarea({"layout": {"x": 0.01, "y": 0.01, "width": 0.98, "height": 0.98}})


def _data(page: LocatePage, chart: str) -> _Data:
    return _Data([page.table.row(slot.first).through(page.table.row(slot.end - 1)) for slot in page.slots[chart]])


def _fits(data: _Data, index: int, name: str) -> list[Series]:
    return [
        data.marks(index, styles.RED, "circle", 5, name),
        data.marks(index + 1, styles.RED, "circle", 10),
        data.label(index + 1, styles.RED, "above"),
    ]


def _heading(page: LocatePage, cells: str, text: str) -> None:
    page.sheet.formula(cells, f"={text}", _HEADING)


def _size(first: str, last: str, rows: int) -> tuple[int, int]:
    return sum(WIDTHS_PX[ord(first) - ord("A") : ord(last) - ord("A") + 1]) - 4, rows * ROW_PX - 3
