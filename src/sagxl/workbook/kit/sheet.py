"""A workbook under construction. Cells are collected first, so a formula may refer to a sheet that comes later."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from sagxl.functions.declare import Function
from sagxl.tables.cells import Cell, CellError
from sagxl.version import __version__
from sagxl.workbook.kit.calculation import Calculation, Contents, Entered
from sagxl.workbook.kit.cell_xml import CalculatedWorksheet
from sagxl.workbook.kit.formulas import LAST_ROW, Area, Assumed, Formula
from sagxl.workbook.kit.styles import CELL, HEADER, NOTE, TEXT, TIME_FORMAT, TITLE, Style

__all__ = ["FORMAT_VERSION", "LAST_ROW", "WORKINGS", "Book", "Sheet", "letter"]

FORMAT_VERSION = 2
WORKINGS = "Workings"
_EPOCH = datetime(1899, 12, 30)
_A4 = 9
_SMALL_LETTER_PX, _SMALL_LINE_PX, _MOST_LINES = 5.5, 15, 12
_SURROGATES = re.compile(r"[\ud800-\udfff]")

Where = str | Area


def letter(column: int) -> str:
    """A column's name, counting from 0."""
    return str(xl_col_to_name(column))


def _area(where: Where) -> Area:
    return Area.parse(where) if isinstance(where, str) else where


class Book:
    """`functions` are the worksheet functions that its formulas may call.

    With `values_only`, every formula is replaced by its result, for readers who have no add-in.
    """

    def __init__(
        self, title: str, functions: Mapping[str, Function] | None = None, *, values_only: bool = False
    ) -> None:
        self.functions = functions or {}
        self.values_only = values_only
        self._file = io.BytesIO()
        self.raw = xlsxwriter.Workbook(self._file, {"in_memory": True})
        # A fixed date makes the same input give the same file.
        properties = {"title": title, "comments": f"Written by sagxl {__version__}", "created": datetime(2000, 1, 1)}
        self.raw.set_properties(properties)
        self.raw.set_custom_property("sagxl format", FORMAT_VERSION)
        # The saved results are right, so Excel need not recalculate on opening, which would fail with no add-in.
        self.raw.calc_on_load = False
        self.raw.set_calc_mode("auto", calc_id=191029)
        self.raw.set_size(2400, 1400)
        self.sheets: dict[str, Sheet] = {}
        self.names: dict[str, Formula] = {}
        self._formats: dict[Style, Any] = {}
        self._workings: list[tuple[str, Entered]] = []

    def add_sheet(self, name: str, widths: Sequence[float] = ()) -> "Sheet":
        """The next sheet, with its columns' widths in characters. `name` is ours, never a user's text."""
        self.sheets[name] = sheet = Sheet(self, name, widths)
        return sheet

    def define(self, name: str, formula: str) -> None:
        """A name for the whole workbook. `Sheet.define` is shorter for a range."""
        self.names[name] = Formula(formula)

    def define_default(self, name: str, formula: str) -> None:
        """What a name means unless another sheet defines it."""
        self.names.setdefault(name, Formula(formula))

    def name_result(self, name: str, formula: str) -> None:
        """Name one value, calculated once on the hidden sheet however many cells use it."""
        self.define(name, str(self.working(name, formula)))

    def define_for_lists(self, name: str, formula: str) -> None:
        """A name that only drop-downs use, and so is not evaluated here."""
        self.raw.define_name(name, formula)

    def working(self, label: str, formula: str) -> Area:
        """As `workings`, for one ordinary formula."""
        return self._add_working(label, Formula(formula), 1, 1, is_array=False)

    def workings(self, label: str, formula: str, rows: int = 1, columns: int = 1) -> Area:
        """Put an array formula on a hidden sheet, and return where it is. Its references must name their sheets."""
        return self._add_working(label, Formula(formula), rows, columns, is_array=True)

    def assumed(self, label: str, formula: str, result: Cell) -> Area:
        """As `workings`, for a check of what users do to a workbook. In a new one its result is known."""
        return self._add_working(label, Assumed(formula, result), 1, 1, is_array=True)

    def _add_working(self, label: str, formula: Formula | Assumed, rows: int, columns: int, *, is_array: bool) -> Area:
        left = self._workings[-1][1].area.right + 1 if self._workings else 0
        area = Area(None, 1, left, rows, left + columns - 1)
        self._workings.append((label, Entered(formula, area, is_array)))
        return area.pinned(WORKINGS)

    def format(self, style: Style) -> Any:
        if style not in self._formats:
            self._formats[style] = self.raw.add_format(dict(style.settings))
        return self._formats[style]

    def finish(self) -> bytes:
        """Calculate every formula, and return the .xlsx file."""
        if self._workings:
            hidden = self.add_sheet(WORKINGS)
            hidden.raw.hide()
            for label, entered in self._workings:
                hidden.put(entered.area.cell(-1, 0), label, TEXT.but(bold=True))
                hidden.enter(entered, TEXT)
        calculation = Calculation(
            {name: sheet.contents for name, sheet in self.sheets.items()}, self.names, self.functions
        )
        for sheet in self.sheets.values():
            sheet.write_out(calculation)
        for name, formula in self.names.items():
            self.raw.define_name(name, formula.text())
        self.raw.close()
        return self._file.getvalue()


class Sheet:
    """Cells are named as in Excel. `raw` is the XlsxWriter worksheet, for layout; never write cells through it."""

    def __init__(self, book: Book, name: str, widths: Sequence[float]) -> None:
        self.book, self.name = book, name
        self.raw = book.raw.add_worksheet(name, worksheet_class=CalculatedWorksheet)
        self.contents: Contents = {}
        self.styles: dict[tuple[int, int], Style] = {}
        self._wrapped: list[tuple[Area, int]] = []
        for column, width in enumerate(widths):
            self.raw.set_column(column, column, width)
        self.raw.hide_gridlines(2)
        self.raw.set_paper(_A4)
        self.raw.set_landscape()
        self.raw.set_margins(0.4, 0.4, 0.5, 0.6)
        self.raw.set_footer("&L&8&F, &A&R&8Page &P of &N")
        self.raw.fit_to_pages(1, 0)

    def title(self, text: str, note: str = "") -> None:
        """The heading in A1, and a line under it."""
        self.put("A1", text, TITLE)
        self.put("A2", note, NOTE)
        self.raw.set_row(0, 26)

    def put(self, where: Where, value: Cell, style: Style = TEXT) -> None:
        """A constant; text stays text, whatever it begins with. A range of several cells is merged."""
        if isinstance(value, datetime):
            style = style if "num_format" in dict(style.settings) else style.but(num_format=TIME_FORMAT)
            # Spreadsheets disagree about earlier dates, or have none.
            early = value.replace(tzinfo=None) < datetime(1900, 3, 1)
            value = value.isoformat(" ") if early else (value.replace(tzinfo=None) - _EPOCH) / timedelta(days=1)
        elif isinstance(value, float) and not math.isfinite(value):
            value = CellError.NUM
        elif isinstance(value, str):
            value = _SURROGATES.sub("\ufffd", value) or None
        self._set(self._merged(where, style), value, style)

    def put_rows(self, where: Where, rows: Iterable[Sequence[Cell]], styles: Style | Sequence[Style] = CELL) -> None:
        """Constants from this cell down and to the right, with one style or one for each column."""
        corner = _area(where)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                self.put(corner.cell(down, across), value, styles if isinstance(styles, Style) else styles[across])

    def header(self, where: Where, labels: Sequence[str]) -> None:
        self.put_rows(where, [labels], HEADER)

    def paint(self, where: Where, style: Style) -> None:
        """Style the cells of a range, without merging them or changing what they hold."""
        area = _area(where)
        for row in range(area.top, area.bottom + 1):
            for column in range(area.left, area.right + 1):
                self.styles[row, column] = style

    def formula(self, where: Where, formula: str, style: Style = TEXT) -> None:
        """An ordinary formula. A range of several cells is merged."""
        area = self._merged(where, style)
        self._set(area, Entered(Formula(formula), area), style)

    def fill(self, where: Where, formula: str, style: Style = CELL) -> None:
        """The formula of a column's first cell, copied down as Excel would."""
        self.enter(Entered(Formula(formula), _area(where)), style)

    def array(self, where: Where, formula: str, styles: Style | Sequence[Style] = CELL) -> None:
        """An array formula. Its result must be the size of the range; `table` takes one of any size."""
        self.enter(Entered(Formula(formula), _area(where), is_array=True), styles)

    def enter(self, entered: Entered, styles: Style | Sequence[Style]) -> None:
        area = entered.area
        for across, column in enumerate(range(area.left, area.right + 1)):
            style = styles if isinstance(styles, Style) else styles[across]
            for row in range(area.top, area.bottom + 1):
                self.contents[row, column], self.styles[row, column] = entered, style

    def table(self, where: Where, call: str, styles: Style | Sequence[Style] = CELL) -> None:
        """The rows that a function returns, with blanks below them. The last row says so if there are more."""
        area = _area(where)
        self.array(area, f"=PADTABLE({call.removeprefix('=')},{area.height},{area.width})", styles)

    def link(self, where: Where, name: str, text: str, style: Style) -> None:
        """A text that leads to a defined name."""
        self.raw.write_url(str(where), f"internal:{name}", string=text)
        self.put(where, text, style)

    def ref(self, where: Where) -> Area:
        """These cells as an absolute reference, for another sheet's formula or a chart."""
        return _area(where).pinned(self.name)

    def define(self, name: str, where: Where) -> None:
        self.book.define(name, str(self.ref(where)))

    def choices(self, where: Where, source: Sequence[str] | str, *, strict: bool = True) -> None:
        """A drop-down of our own words, or of a range or name (`"=LINES"`). Unless strict, anything may be typed."""
        listed = source if isinstance(source, str) else list(source)
        self.raw.data_validation(str(where), {"validate": "list", "source": listed, "show_error": strict})

    def highlight(self, where: Where, condition: str, style: Style) -> None:
        """Restyle cells while a formula holds. It is written for the first cell, and stays on this sheet."""
        rule = {"type": "formula", "criteria": condition, "format": self.book.format(style)}
        self.raw.conditional_format(str(where), rule)

    def print_only(self, where: Where, note_at: Where, has_more: str) -> None:
        """Leave empty rows unprinted. A print area cannot grow by itself, so a note shows once `has_more` holds."""
        self.raw.print_area(str(where))
        note = f"Printing was set to stop at row {_area(where).bottom + 1:,}. For more, set the print area again."
        self.formula(note_at, f'=IF(IFERROR({has_more},FALSE),"{note}","")', NOTE.but(align="right", shrink=True))

    def fit_rows(self, where: Where, width_px: int) -> None:
        """Make these rows high enough for the small wrapped text in one column. Calc does not, until one is edited."""
        self._wrapped.append((_area(where), width_px))

    def write_out(self, calculation: Calculation) -> None:
        self.raw.calculation = calculation
        lines: dict[int, int] = {}
        for area, width_px in self._wrapped:
            for row, (text,) in enumerate(calculation.grid(area, self.name), area.top):
                if isinstance(text, str) and (count := math.ceil(len(text) * _SMALL_LETTER_PX / width_px)) > 1:
                    lines[row] = max(count, lines.get(row, 0))
        for row, count in lines.items():
            self.raw.set_row_pixels(row, min(count, _MOST_LINES) * _SMALL_LINE_PX + 3)
        self.raw.fitted_rows = set(lines)
        for (row, column), style in self.styles.items():
            content, cell_format = self.contents.get((row, column)), self.book.format(style)
            value = calculation.value(self.name, row, column)
            if isinstance(content, Entered) and not self.book.values_only:
                self.raw.write_result(row, column, content, value, cell_format)
            elif value is None or value == "":
                self.raw.write_blank(row, column, None, cell_format)
            elif isinstance(value, CellError | bool):
                self.raw.write_result(row, column, None, value, cell_format)
            elif isinstance(value, str):
                self.raw.write_string(row, column, value, cell_format)
            else:
                self.raw.write_number(row, column, value, cell_format)

    def _merged(self, where: Where, style: Style) -> Area:
        area = _area(where)
        if area.height > 1 or area.width > 1:
            self.raw.merge_range(area.top, area.left, area.bottom, area.right, "", self.book.format(style))
        return area

    def _set(self, area: Area, content: Cell | Entered, style: Style) -> None:
        self.contents[area.top, area.left], self.styles[area.top, area.left] = content, style
