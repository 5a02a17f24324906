"""The sheets that hold the case. The formulas read whole columns, so a table may grow to any length."""

from collections.abc import Sequence

from sagxl.studies.planning.tables import columns as c
from sagxl.studies.planning.tables.columns import Column, Layout
from sagxl.studies.planning.tables.reader import CaseTables
from sagxl.studies.planning.tables.rows import Table
from sagxl.tables.cells import Cell
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet, letter

_HEADER_ROW = 4
_SPARE_ROWS, _SPARE_COLUMNS = 10, 6
_NOTES = {
    c.BUSES: "One bus is the slack. Blank voltage limits are 0.95 and 1.05 pu. A higher shedding weight is shed later.",
    c.GENERATORS: "A supply point is a generator too. P is its output at peak load. A blank limit is none.",
    c.BRANCHES: "Per unit on the base MVA of Settings. B is the whole charging, and the tap is on the from side.",
    c.PROFILE: "Typical days with their hours in a year, or a row for each hour. The hours must add up to a year.",
}
_CHOICES = {c.TYPE: ("slack", "PV", "PQ"), c.KIND: ("line", "transformer"), c.STATUS: ("in", "out")}


def add_input_sheets(book: Book, typed: CaseTables) -> None:
    for layout, note in _NOTES.items():
        table = typed.tables[layout]
        width = len(layout.columns) + len(table.other_headers)
        sheet = book.add_sheet(layout.title, [12] * width)
        sheet.title(layout.title, note)
        put_table(sheet, layout, table, width + _SPARE_COLUMNS)
        sheet.raw.freeze_panes(_HEADER_ROW, 1)
        sheet.raw.repeat_rows(_HEADER_ROW - 1)
    sheet = book.add_sheet("Settings", (34, 14, 56))
    sheet.title("Settings", "The prices, and how long to simulate. A blank cell has the value of the example.")
    sheet.header(f"A{_HEADER_ROW}", ("Setting", "Value"))
    rows = [(each.label, getattr(typed.case.settings, name), each.hint) for name, each in c.SETTINGS.items()]
    sheet.put_rows(f"A{_HEADER_ROW + 1}", rows, (styles.TEXT, styles.INPUT, styles.NOTE.but(indent=1)))
    sheet.define("PLANNING_SETTINGS", "A:B")


def put_table(sheet: Sheet, layout: Layout, table: Table, width: int) -> None:
    """The table in the study's own units, with the user's other columns after it, and a name for `width` columns."""
    headers = [*(column.label for column in layout.columns), *table.other_headers]
    sheet.header(f"A{_HEADER_ROW}", headers)
    sheet.raw.set_row(_HEADER_ROW - 1, 32)
    body = Area(None, _HEADER_ROW, 0, _HEADER_ROW + len(table.rows) + _SPARE_ROWS - 1, len(headers) - 1)
    sheet.paint(body, styles.INPUT)
    rows = ([*_cells(row.values, layout.columns), *row.others] for row in table.rows)
    sheet.put_rows(body, rows, styles.INPUT)
    for index, column in enumerate(layout.columns):
        if column in _CHOICES:
            sheet.choices(body.column(index), _CHOICES[column], strict=False)
    sheet.define(f"PLANNING_{layout.title.upper()}", f"A:{letter(width - 1)}")


def as_typed(name: str) -> Cell:
    """A name that is a plain whole number goes in as one, or Excel would flag the cell."""
    return int(name) if name.isascii() and name.isdigit() and len(name) < 15 and name == str(int(name)) else name


def _cells(values: dict[Column, float | str], columns: Sequence[Column]) -> list[Cell]:
    return [as_typed(value) if isinstance(value := values.get(column), str) else value for column in columns]
