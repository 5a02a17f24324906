"""The Locate sheet's four charts, and the diagram on the Station sheet.

Their headings are cells, since Calc does not let a chart's own title follow a cell. Lines are named by labels, not a
legend, where the series that a station does not need would show.
"""

from dataclasses import dataclass, replace
from itertools import cycle

from sagxl.functions.charts.functions import SERIES_COUNTS
from sagxl.functions.charts.traces import COLORED_LINES, PATROL_PIECES
from sagxl.network.station import Station
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.charts import Axis, Series, scatter
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet
from sagxl.workbook.locate_sheet import ARGUMENTS, HEADING, ROW_PX, WIDTHS_PX

_DISTANCE = Axis(low=0)
_LANES = Axis(low=0, high=1, visible=False)
_UNIT = 'IF(STATION_MILES,"mi","km")'
_LINE_COLORS = [color for color, _ in zip(cycle(styles.SERIES_COLORS), range(COLORED_LINES), strict=False)]


@dataclass(frozen=True)
class _Data:
    """SAGCHART's table on the hidden sheet."""

    area: Area

    def points(self, index: int, name: str = "") -> Series:
        rows = replace(self.area, top=self.area.top + 2)
        title = name or self.area.cell(0, 2 * index)
        return Series(title, rows.column(2 * index), rows.column(2 * index + 1), in_legend=bool(name))

    def line(self, index: int, color: str, width: float = 1.75, dash: str = "solid", name: str = "") -> Series:
        return replace(self.points(index, name), color=color, width=width, dash=dash)

    def veil(self, index: int, color: str, width: float, percent: int, name: str = "") -> Series:
        """Excel draws the last series on top and Calc the first, so what lies along a line lets it show through."""
        return replace(self.line(index, color, width, name=name), transparency_percent=percent)

    def marks(self, index: int, color: str, marker: str, size: int, name: str = "") -> Series:
        return replace(self.points(index, name), color=color, width=0, marker=marker, marker_size=size)

    def label(self, index: int, color: str, position: str) -> Series:
        name, x, y = self.area.cell(0, 2 * index), self.area.cell(1, 2 * index), self.area.cell(1, 2 * index + 1)
        return Series(name, x, y, color, width=0, label=position)


def add_charts(locate: Sheet, station_sheet: Sheet, free_cell: str, station: Station | None) -> None:
    book = locate.book
    most_segments = len(station.segments) if station else 0
    diagram = _data(book, "diagram", min(600, max(120, most_segments)), '"","","",STATION')
    network = [
        diagram.veil(0, styles.GREY, 1, 40),
        *(diagram.line(index, color, 2) for index, color in enumerate(_LINE_COLORS, 1)),
        diagram.marks(COLORED_LINES + 1, styles.GREY, "triangle", 5, "Load"),
        diagram.marks(COLORED_LINES + 2, styles.NAVY, "diamond", 8, "Transformer"),
        diagram.marks(COLORED_LINES + 3, styles.INK, "square", 6, "Source"),
        *(diagram.label(index, color, "right") for index, color in enumerate(_LINE_COLORS, 1)),
    ]
    _diagram(station_sheet, free_cell, network, (410, 380))

    places = _data(book, "places", min(100, max(24, most_segments // 5)))
    patrol = [places.veil(index, styles.RED, 9, 82, name="" if index else "Patrol") for index in range(PATROL_PIECES)]
    _heading(locate, "L9:M9", f'"The station, by distance from the meter ("&{_UNIT}&")"')
    _diagram(locate, "L10", [*patrol, *network, *_fits(places, PATROL_PIECES)], _size("L", "M", 21))

    curves, level = _data(book, "voltage", min(300, max(62, most_segments // 2))), _data(book, "level", 22)
    series = [
        level.veil(0, styles.RED, 9, 82),
        curves.veil(0, styles.GREY, 1, 40),
        *(curves.line(index, color) for index, color in enumerate(_LINE_COLORS, 1)),
        level.line(1, styles.RED, 1.25, "dash"),
        level.label(1, styles.RED, "above"),
        *(replace(each, in_legend=False) for each in _fits(level, 2)),
    ]
    _heading(locate, "H9:K9", f'"Voltage (pu) against the distance ("&{_UNIT}&") of a fault on each line"')
    scatter(
        locate, "H10", "", series, _DISTANCE, Axis(low=0, high=1, step=0.2, number_format="0.0"), _size("H", "K", 10)
    )

    _phasors(locate)
    zf = _data(book, "zf", 15)
    series = [zf.line(0, styles.NAVY), zf.label(0, styles.NAVY, "left"), zf.marks(1, styles.RED, "circle", 9)]
    _heading(locate, "J20:K20", f'"Distance ("&{_UNIT}&") against ZF (ohm)"')
    scatter(locate, "J21", "", series, Axis(low=0), Axis(low=0), _size("J", "K", 10))


def _data(book: Book, chart: str, rows: int, arguments: str = ARGUMENTS) -> _Data:
    return _Data(book.workings(chart, f'=SAGCHART("{chart}",{rows},{arguments})', rows, 2 * SERIES_COUNTS[chart]))


def _fits(data: _Data, index: int) -> list[Series]:
    return [
        data.marks(index, styles.RED, "circle", 5, "Fits"),
        data.marks(index + 1, styles.RED, "circle", 10),
        data.label(index + 1, styles.RED, "above"),
    ]


def _diagram(sheet: Sheet, at: str, series: list[Series], size_px: tuple[int, int]) -> None:
    chart = scatter(sheet, at, "", series, _DISTANCE, _LANES, size_px)
    # The margin on the right is for the lines' names.
    chart.set_plotarea({"layout": {"x": 0.04, "y": 0.02, "width": 0.80, "height": 0.84}})


def _phasors(sheet: Sheet) -> None:
    data = _data(sheet.book, "phasors", 39)
    series = [data.veil(0, styles.GREY, 0.75, 50)]
    for index, color in enumerate(styles.PHASE_COLORS, 1):
        series += [data.line(index, color, 2.25), data.label(index, color, "center")]
    _heading(sheet, "H20:I20", 'IF(COUNTA(D4:D6)>0,"Phasors (pu)","Estimated phasors (pu)")')
    width_px, height_px = _size("H", "I", 10)
    reach = 1.35
    across = round(reach * width_px / height_px, 3)
    axes = Axis(low=-across, high=across, visible=False), Axis(low=-reach, high=reach, visible=False)
    chart = scatter(sheet, "H21", "", series, *axes, (width_px, height_px))
    chart.set_plotarea({"layout": {"x": 0.01, "y": 0.01, "width": 0.98, "height": 0.98}})


def _heading(sheet: Sheet, cells: str, text: str) -> None:
    sheet.formula(cells, f"={text}", HEADING)


def _size(first: str, last: str, rows: int) -> tuple[int, int]:
    return sum(WIDTHS_PX[ord(first) - ord("A") : ord(last) - ord("A") + 1]) - 4, rows * ROW_PX - 3
