"""What the study sheets share: inputs on the left, a conclusion on top, and tables that cost nothing unused."""

from collections.abc import Mapping, Sequence

from sagxl.functions.reports import REFUSAL
from sagxl.network.station import KM_PER_MI
from sagxl.tables.cells import Cell
from sagxl.tables.study_inputs import Setting
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, letter
from sagxl.workbook.kit.styles import Style

NAME = styles.TEXT.but(align="left", indent=1, shrink=True)
VALUE = styles.TEXT.but(align="center", shrink=True)
REMARK = styles.NOTE.but(align="left", indent=1, shrink=True)
HINT = styles.NOTE.but(font_size=9, indent=1)
_HEADER = styles.HEADER.but(font_size=10)

# The letters of some columns, a condition with {0} for a cell in them, and the style that it then gets.
Mark = tuple[str, str, Style]


class Page:
    """A study's sheet. `call` is its function, with `{}` for a table's name, and is made only while `started` holds."""

    def __init__(self, book: Book, name: str, widths_px: Sequence[int], call: str, started: str) -> None:
        self.book, self.sheet = book, book.add_sheet(name)
        for column, width_px in enumerate(widths_px):
            self.sheet.raw.set_column_pixels(column, column, width_px)
        self.sheet.raw.set_tab_color(styles.RULE)
        self._call, self._started = call, f"{name.upper()}_STARTED"
        self._needs_station = "STATION," in call
        book.name_result(self._started, f"=AND(STATION_OK,{started})" if self._needs_station else f"={started}")

    def heading(self, title: str, about: str, note_cells: str, waiting: str) -> None:
        """The title, and from A3 on the study's conclusion, or else `waiting`."""
        self.sheet.title(title, about)
        idle = f'"{waiting}"'
        if self._needs_station:
            idle = f'IF(STATION_OK,{idle},"This study needs the Station sheet: see the check there.")'
        missing = "The sagxl add-in is not running here. See the Help sheet."
        formula = f'=IF({self._started},IFERROR({self._call.format("note")},"{missing}"),{idle})'
        style = styles.TEXT.but(text_wrap=True, bg_color=styles.PALE, align="left", indent=1)
        self.sheet.formula(note_cells, formula, style)
        for row in (2, 3):
            self.sheet.raw.set_row_pixels(row, 30)
        self.sheet.define(f"{self.sheet.name.upper()}_NOTE", "A3")
        self.colour(note_cells, REFUSAL, styles.BAD)

    def colour(self, note_cells: str, beginning: str, style: Style) -> None:
        self.sheet.highlight(note_cells, f'=LEFT($A$3,{len(beginning)})="{beginning}"', style)

    def section(self, cells: str, text: str) -> None:
        self.sheet.put(cells, text, styles.SECTION.but(font_size=11))

    def settings(self, row: int, declared: Sequence[Setting], typed: Mapping[Setting, Cell]) -> dict[Setting, Area]:
        """Labels, input cells and hints in columns A to C. Each input gets a cell, which is returned."""
        cells = {}
        for number, setting in enumerate(declared, row):
            self.sheet.put(f"A{number}", setting.label)
            self.sheet.put(f"B{number}", typed.get(setting, setting.default), styles.INPUT.but(shrink=True))
            self.sheet.put(f"C{number}", setting.hint, HINT)
            if setting.choices:
                self.sheet.choices(f"B{number}", setting.choices)
            cells[setting] = Area.parse(f"B{number}")
        self.sheet.define(f"{self.sheet.name.upper()}_SETTINGS", f"A{row}:B{row + len(declared) - 1}")
        return cells

    def entries(self, cells: str, name: str, headers: Sequence[str], typed: Sequence[Sequence[Cell]]) -> Area:
        """An input table under its header, which is the first row of `cells`."""
        body = self._under_header(cells, headers)
        self.sheet.paint(body, styles.INPUT.but(shrink=True))
        self.sheet.put_rows(body, typed, styles.INPUT.but(shrink=True))
        # The grey row is in the range, so that rows inserted just above it are too.
        end = body.row(body.height)
        self.sheet.paint(end, styles.END)
        self.sheet.define(name, body.through(end))
        return body

    def table(
        self, cells: str, name: str, columns: Sequence[tuple[str, Style]], call: str = "", marks: Sequence[Mark] = ()
    ) -> Area:
        """One of the function's tables under its header, which is the first row of `cells`. Returns its rows."""
        body = self._under_header(cells, [header for header, _ in columns])
        self.sheet.array(body, self._padded(name, call, f"{body.height},{body.width}"), [style for _, style in columns])
        self.sheet.define(f"{self.sheet.name.upper()}_{name.upper()}", body)
        first = f"${body.cell(0, 0)}"
        cut = f'AND(LEFT({first},4)="and ",RIGHT({first},5)=" more")'
        # Calc applies one rule to a cell, and only where no two rules' ranges partly overlap.
        for column in map(body.column, range(body.width)):
            own = [(test, style) for letters, test, style in marks if letter(column.left) in letters]
            for test, style in (*own, (cut, styles.WARNING), (f'{first}<>""', Style())):
                ruled = style.but(bottom=1, bottom_color=styles.RULE)
                self.sheet.highlight(column, "=" + test.format(column.cell(0, 0)), ruled)
        return self.sheet.ref(body)

    def miles(self, cells: str, *km_columns: Area) -> None:
        """Beside a table, its distances in miles, if the station's are."""
        firsts = [f"{letter(each.left)}{each.top + 1}" for each in km_columns]
        text = '&" to "&'.join(f"FIXED(N({cell})/{KM_PER_MI},2)" for cell in firsts)
        self.sheet.fill(cells, f'=IF(AND(STATION_MILES,ISNUMBER({firsts[0]})),{text}&" mi","")', REMARK)

    def hidden(self, name: str, rows: int, columns: int) -> Area:
        """One of the function's tables, out of sight."""
        return self.book.workings(
            f"{self.sheet.name} {name}", self._padded(name, "", f"{rows},{columns}"), rows, columns
        )

    def result(self, name: str, call: str = "") -> str:
        """A formula's text for one of the function's tables, which is "" while there is none."""
        return f'IF({self._started},IFERROR({(call or self._call).format(name)},""),"")'

    def _padded(self, name: str, call: str, size: str) -> str:
        return f'=IF({self._started},PADTABLE(IFERROR({(call or self._call).format(name)},""),{size}),"")'

    def _under_header(self, cells: str, headers: Sequence[str]) -> Area:
        area = Area.parse(cells)
        self.sheet.put_rows(area, [headers], _HEADER)
        return area.row(1).through(area.row(area.height - 1))
