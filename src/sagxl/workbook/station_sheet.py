"""The Station sheet: the four blocks of a first station, then the optional ones, and beside them the check."""

from collections.abc import Sequence
from datetime import datetime, time

from sagxl.network.station import DEFAULT_HIGHEST_ZF_PU
from sagxl.tables.cells import Cell
from sagxl.tables.station import guidance, words
from sagxl.tables.station.blocks import BLOCKS, CORRECTIONS, NOTES, SETTINGS, Column
from sagxl.tables.station.reader import StationSheet
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet, letter
from sagxl.workbook.station_columns import Shown, shown, widths_px

_FIRST_BLOCKS = ("Sources", "Conductors", "Segments")
# The empty rows under a block that holds something, and under one that does not.
_SPARE_ROWS = {"Sources": (1, 2), "Conductors": (3, 4), "Segments": (12, 28)}
_SPARE_OTHER_ROWS = (3, 6)
_EVERYDAY_SETTINGS = 8
_MOST_LISTED, _SPARE_LISTED = 5000, 300
_MOST_LINKS = 4
_SMALLEST_CHARACTER_PX = 5
_TOP_PX, _ROW_PX, _LINE_PX, _GAP_PX, _SPACER_PX = 54, 18, 14, 7, 2
_EDGE_PX, _CHECK_PX, _CHECK_ROWS = 8, 295, 48
# What a portrait page holds, at the scale that fits the blocks across it.
_PAGE_PX, _LAST_PAGE_ROWS = 1330, 30
_STEPS = (
    "1. Station: the voltage, and a name for the meter's bus.",
    "2. Sources: the grid behind that bus.",
    "3. Conductors: a row for each kind.",
    "4. Segments: each line, from the meter bus outward.",
    "The other blocks are optional. As you type, this box says what is still missing.",
)
_LOST = "The Station sheet has lost its columns. Undo the last change."
_OUTSIDE = "Cells to the right of this box are not read. If they belong to the station, move them into its blocks."
_NUMBER = styles.INPUT.but(shrink=True, font_size=10)
# As text, a bus named 1-2 or a wire named 1/0 does not become a date.
_WORD = _NUMBER.but(num_format="@")
_NAME = _WORD.but(align="left", indent=1)
_DAY, _MOMENT = _NUMBER.but(num_format="yyyy-mm-dd"), _NUMBER.but(num_format="yyyy-mm-dd hh:mm")
_LABEL = styles.TEXT.but(font_size=10, shrink=True)
_HINT = styles.NOTE.but(font_size=9)
_TITLE = styles.SECTION.but(font_size=11, valign="bottom")
_HEADER = styles.HEADER.but(font_size=9)
_SPARE_HEADER = _HEADER.but(bg_color=styles.PALE, font_color=styles.GREY, bold=False, font_size=8)
_LINK = styles.LINK.but(font_size=9, valign="bottom", bottom=1, bottom_color=styles.NAVY)


def add_station_sheet(book: Book, station: StationSheet | None) -> tuple[Sheet, str]:
    """Defines STATION and the names that describe it. Returns the sheet, and the cell that is free for a diagram."""
    tables = station.blocks if station else {}
    blocks = {title: shown(block, tables.get(title)) for title, block in BLOCKS.items() if block is not SETTINGS}
    in_use = [title for title in blocks if title in _FIRST_BLOCKS or title in tables]
    settings = tables[SETTINGS.title].rows if station else [(column.header, None) for column in SETTINGS.columns]
    widths = widths_px((blocks[title] for title in in_use), (row[1] for row in settings))
    page = _Page(book.add_sheet("Station"), widths)
    page.settings(settings, station)
    bodies = {title: page.block(blocks[title]) for title in in_use}
    if NOTES.title in tables:
        page.notes(tables[NOTES.title].rows)
    page.optional([block for title, block in blocks.items() if title not in in_use])
    page.finish()

    sheet, check = page.sheet, letter(len(widths) + 1)
    # Whole columns stay whole whatever is done to their rows and cells. The narrow last one lets a column be inserted.
    sheet.define("STATION", f"A:{letter(len(widths))}")
    conductors = bodies["Segments"].column(blocks["Segments"].headers.index("Conductor"))
    sheet.choices(conductors, f"={sheet.ref(bodies['Conductors'].column(0))}", strict=False)
    _define_names(sheet, station, len(widths) + 2)
    _check(sheet, check)
    return sheet, f"{check}{_CHECK_ROWS + 2}"


class _Page:
    """Writes the blocks one under another, and keeps count of the height that will be printed."""

    def __init__(self, sheet: Sheet, widths: Sequence[int]) -> None:
        self.sheet, self._widths = sheet, widths
        self._heights: list[int] = []
        self._last_title = self._last_filled = 0
        self._targets: dict[str, int] = {}
        for index, width in enumerate((*widths, _EDGE_PX, _CHECK_PX)):
            sheet.raw.set_column_pixels(index, index, width)
        sheet.raw.set_default_row(0.75 * _ROW_PX)
        sheet.raw.outline_settings(symbols_below=False)

    def settings(self, rows: Sequence[Sequence[Cell]], station: StationSheet | None) -> None:
        self._title(SETTINGS.title, height_px=_TOP_PX)
        default_zf = f"{DEFAULT_HIGHEST_ZF_PU:g} pu on 100 MVA"
        if station:
            default_zf = f"{DEFAULT_HIGHEST_ZF_PU * station.station.voltage_kv**2 / 100:.2g} ohm ({default_zf})"
        hints = guidance.HINTS | dict.fromkeys(CORRECTIONS, guidance.CORRECTION_HINT)
        hints["Highest likely ZF"] = f"{guidance.DEFAULT_ZF_HINT}{default_zf}."
        folded = all(cell is None for row in rows[_EVERYDAY_SETTINGS : len(SETTINGS.columns)] for cell in row[1:])
        for index, (label, value, *notes) in enumerate(rows):
            column = SETTINGS.columns[index] if index < len(SETTINGS.columns) else None
            if index == _EVERYDAY_SETTINGS and folded:
                self._put(self._row(folds=True), 0, guidance.MORE_SETTINGS, _HINT)
            row = self._row(hidden=folded and column is not None and index >= _EVERYDAY_SETTINGS)
            self._put(row, 0, label, _LABEL)
            self._put(row, 1, value, _WORD if column and column.sign is None else _NUMBER)
            for across, cell in enumerate(notes or [hints.get(column.name) if column else None], 2):
                self._put(row, across, cell, _HINT.but(indent=1))

    def block(self, block: Shown, *, folded: bool = False) -> Area:
        """Returns its rows, the spare ones included."""
        title = block.block.title
        if not folded:
            self._row(_GAP_PX)
            self._targets[title] = len(self._heights)
        self._title(title, folds=folded)
        # Without an empty row here, the toolbar's sort would take the title for part of the block.
        self._row(_SPACER_PX, hidden=folded)
        lines = max(_lines(header, width) for header, width in zip(block.headers, self._widths, strict=False))
        top = self._row(4 + _LINE_PX * min(lines, 3), hidden=folded)
        spare = _SPARE_ROWS.get(title, _SPARE_OTHER_ROWS)[not block.rows]
        body = Area(None, top + 1, 0, top + len(block.rows) + spare, len(block.headers) - 1)
        cell_styles = []
        for index, (header, column) in enumerate(zip(block.headers, block.columns, strict=True)):
            is_spare = header == guidance.ADD_COLUMN
            self._put(top, index, header, _SPARE_HEADER if is_spare else _HEADER)
            cell_styles.append(_style(column, [row[index] for row in block.rows], self._widths[index]))
            headers = block.more if is_spare else [column.header_in(unit) for unit in column.units] if column else []
            if is_spare or len(headers) > 1:
                self.sheet.choices(body.cell(-1, index), _listed(headers), strict=False)
            if column and column.choices:
                self.sheet.choices(body.column(index), column.choices, strict=False)
        self.sheet.put_rows(body.cell(0, 0), [*block.rows, *[[None] * len(cell_styles)] * spare], cell_styles)
        self._heights += [_ROW_PX] * len(block.rows)
        if block.rows:
            self._last_title, self._last_filled = top - 2, len(self._heights) - 1
        for _ in range(spare):
            self._row(hidden=folded)
        if folded:
            self._row(_GAP_PX, hidden=True)
        return body

    def notes(self, rows: Sequence[Sequence[Cell]]) -> None:
        self._row(_GAP_PX)
        self._last_title = self._targets[NOTES.title] = len(self._heights)
        self._title(NOTES.title)
        for cells in rows:
            self._last_filled = self._row()
            for index, cell in enumerate(cells):
                self._put(self._last_filled, index, cell, styles.TEXT.but(font_size=10, align="left"))

    def optional(self, blocks: Sequence[Shown]) -> None:
        """Each is one line, until its rows are unfolded."""
        if blocks:
            self._row(_GAP_PX)
            self._targets["optional"] = self._row()
            self._put(self._targets["optional"], 0, guidance.OPTIONAL, _HINT)
        for block in blocks:
            self.block(block, folded=True)

    def finish(self) -> None:
        sheet, raw = self.sheet, self.sheet.raw
        self._row(_GAP_PX)
        # There is room for a few links, which go to the longest blocks.
        tops = [*self._targets.values(), len(self._heights)]
        sizes = {title: below - top for (title, top), below in zip(self._targets.items(), tops[1:], strict=True)}
        longest = sorted(sizes.keys() - {"Sources", "Conductors"}, key=lambda title: (-sizes[title], title))
        titles = [title for title in self._targets if title in longest[:_MOST_LINKS]]
        for index, title in zip(range(len(self._widths) - 2, 0, -2), reversed(titles), strict=False):
            name = "SEGMENTS" if title == "Segments" else f"STATION_{title.upper()}"
            sheet.define(name, f"A{self._targets[title] + 1}")
            sheet.link(f"{letter(index)}1", name, guidance.LINK + title, _LINK)
        raw.freeze_panes(1, 0)
        raw.set_selection("B2")
        raw.ignore_errors({"number_stored_as_text": f"A1:{letter(len(self._widths))}{len(self._heights)}"})
        raw.set_portrait()
        raw.print_area(0, 0, len(self._heights) - 1, len(self._widths) - 1)
        # The spare rows and unused blocks at the end must not get a page to themselves. Page heights are estimates.
        filled_px, total_px = sum(self._heights[: self._last_filled + 1]), sum(self._heights)
        if self._last_filled and 0.95 * filled_px // _PAGE_PX != 1.05 * total_px // _PAGE_PX:
            raw.set_h_pagebreaks([max(self._last_title, self._last_filled - _LAST_PAGE_ROWS)])

    def _title(self, title: str, *, height_px: int = _ROW_PX + 1, folds: bool = False) -> None:
        row = self._row(height_px, folds=folds)
        self.sheet.paint(Area(None, row, 0, row, len(self._widths) - 1), _TITLE)
        self._put(row, 0, title, _TITLE)
        self._put(row, 1, guidance.ABOUT[title], _HINT.but(bottom=1, bottom_color=styles.NAVY, valign="bottom"))

    def _row(self, height_px: int = _ROW_PX, *, hidden: bool = False, folds: bool = False) -> int:
        """The next row. Those that are `hidden` unfold from the one above them that `folds`."""
        # Excel takes a group's state from the row above it, and Calc from the row below.
        options = {"level": 1, "hidden": True} if hidden else {"collapsed": folds or self._heights[-1:] == [0]}
        self.sheet.raw.set_row_pixels(len(self._heights), height_px, None, options)
        self._heights.append(0 if hidden else height_px)
        return len(self._heights) - 1

    def _put(self, row: int, column: int, cell: Cell, style: styles.Style) -> None:
        self.sheet.put(Area(None, row, column, row, column), cell, style)


def _lines(header: str, width_px: int) -> int:
    return 1 if 6.3 * len(header) + 6 < width_px else min(len(header.split()), 2 + (6.3 * len(header) > 1.7 * width_px))


def _listed(choices: Sequence[str]) -> list[str]:
    """As many as the 255 characters of a drop-down hold."""
    return [choice for count, choice in enumerate(choices, 1) if len(",".join(choices[:count])) <= 250]


def _style(column: Column | None, cells: Sequence[Cell], width_px: int) -> styles.Style:
    moments = [cell for cell in cells if isinstance(cell, datetime)]
    if moments or (column and column.read is words.date):
        return _MOMENT if any(moment.time() != time() for moment in moments) else _DAY
    # A long text would shrink until nobody could read it, so it is cut off at the cell's edge instead.
    if any(isinstance(cell, str) and len(cell) * _SMALLEST_CHARACTER_PX > width_px for cell in cells):
        return (_NAME if column and not column.sign else _NUMBER).but(shrink=False, font_size=9, align="left", indent=0)
    if column is None or column.sign or column.read in (words.latitude, words.longitude):
        return _NUMBER
    return _WORD if column.read else _NAME


def _define_names(sheet: Sheet, station: StationSheet | None, first_unread: int) -> None:
    """These are worked out on the hidden sheet, where deleting a row of Station cannot take them away."""
    book = sheet.book
    unread = sheet.ref(f"{letter(first_unread)}:{letter(first_unread + 50)}")
    book.name_result("STATION_CUT", f'=IF(ISERROR(ROWS(STATION)),"{_LOST}","")')
    book.name_result("STATION_CHECK", '=IF(STATION_CUT="",STATIONCHECK(STATION),STATION_CUT)')
    book.name_result("STATION_OK", '=IFERROR(LEFT(STATION_CHECK,2)="OK",FALSE)')
    book.name_result("STATION_BLANK", '=IF(STATION_CUT="",AND(COUNT(STATION)=0,NOT(STATION_OK)),FALSE)')
    book.name_result("STATION_MILES", '=IFERROR(STATIONINFO(STATION,"unit")="mi",FALSE)')
    # Calc's COUNTA gives 1 for columns that have never been used.
    outside = f'IF(COUNT({unread})+COUNTIF({unread},"?*")>0,"{_OUTSIDE}"&CHAR(10)&CHAR(10),"")'
    book.define("STATION_UNREAD", str(book.assumed("STATION_UNREAD", outside, "")))
    lines, segments = (len(station.station.lines), len(station.station.segments)) if station else (0, 0)
    for name, rows in (("LINES", lines + 40), ("BUSES", segments + _SPARE_LISTED)):
        rows = min(rows, _MOST_LISTED)
        call = f'IFERROR(STATIONINFO(STATION,"{name.lower()}"),"")'
        listed = book.workings(name, f"=PADTABLE({call},{rows},1)", rows)
        # A drop-down over blank cells would open at the first blank, under the names.
        book.define_for_lists(name, f"{listed.row(0)}:INDEX({listed},MAX(1,SUMPRODUCT((LEN({listed})>0)*1)))")


def _check(sheet: Sheet, column: str) -> None:
    """The verdict stays in the frozen row, in sight of whoever is typing segments far below."""
    box = styles.PARAGRAPH.but(indent=1, align="left", font_size=9)
    first_problem = "LEFT(STATION_CHECK,FIND(CHAR(10),STATION_CHECK&CHAR(10))-1)"
    verdict = f'IF(STATION_OK,IF(STATION_CHECK="OK","OK","OK, but see below"),{first_problem})'
    style = box.but(bold=True, bg_color=styles.PALE, valign="vcenter")
    sheet.formula(f"{column}1", f'=IF(STATION_BLANK,"{guidance.START}",{verdict})', style)
    steps = "&CHAR(10)&".join(f'"{step}"' for step in _STEPS)
    warnings = 'IF(STATION_CHECK="OK","",STATION_CHECK&CHAR(10)&CHAR(10))'
    detail = f'STATION_UNREAD&IF(STATION_OK,{warnings}&STATIONINFO(STATION,"summary"),STATION_CHECK)'
    sheet.formula(f"{column}2:{column}{_CHECK_ROWS}", f"=IF(STATION_BLANK,{steps},{detail})", box)
    first = f"${column}$1"
    sheet.highlight(f"{column}1", f'={first}="OK"', styles.GOOD)
    sheet.highlight(f"{column}1", f'=LEFT({first},3)="OK,"', styles.WARNING)
    sheet.highlight(f"{column}1", f'=LEFT({first},10)<>"{guidance.START[:10]}"', styles.BAD)
