"""The one place that reaches into XlsxWriter, for what it cannot write.

That is an empty text as a formula's result, an error inside an array, a row's height that still follows its text, and
a chart's label that stays on one line.
"""

import re
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from sagxl.tables.cells import Cell, CellError
from sagxl.workbook.kit.calculation import Calculation, Entered
from sagxl.workbook.kit.formulas import Area

# What XML cannot hold, and the underscore of a text that already looks like the format's own escape for it.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Newer errors need metadata beside them.
_CLASSIC_ERRORS = {CellError[name] for name in ("NA", "VALUE", "DIV0", "NAME", "NULL", "NUM", "REF")}


class CalculatedWorksheet(Worksheet):  # type: ignore[misc]
    """A worksheet whose formulas are saved with their results exactly as Excel saves them."""

    def __init__(self) -> None:
        super().__init__()
        self.calculation: Calculation
        self.fitted_rows: set[int] = set()
        self._results: dict[tuple[int, int], tuple[Entered | None, Cell]] = {}

    def write_result(self, row: int, column: int, entered: Entered | None, value: Cell, cell_format: Any) -> None:
        self.write_number(row, column, 0, cell_format)
        self._results[row, column] = entered, value

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        if (row, column) not in self._results:
            super()._write_cell(row, column, cell)
            return
        entered, value = self._results[row, column]
        kind, text = _stored(value)
        style = cell.format._get_xf_index()
        formula = _formula_element(entered, row, column) if entered else ""
        # A user's formula may come with no saved result.
        kind, saved = ("", "") if formula and value is CellError.UNCALCULATED else (kind, f"<v>{text}</v>")
        self.fh.write(f'<c r="{xl_rowcol_to_cell(row, column)}" s="{style}"{kind}>{formula}{saved}</c>')

    def _xml_start_tag_unencoded(self, tag: str, attributes: Sequence[tuple[str, Any]] = ()) -> None:
        if tag == "row" and attributes[0][1] - 1 in self.fitted_rows:
            attributes = [each for each in attributes if each[0] != "customHeight"]
        super()._xml_start_tag_unencoded(tag, attributes)

    def _get_range_data(self, top: int, left: int, bottom: int, right: int) -> list[Cell]:
        """The copy of its data that a chart keeps, for viewers that do not calculate."""
        cells = [cell for row in self.calculation.grid(Area(self.name, top, left, bottom, right)) for cell in row]
        return [None if isinstance(cell, CellError) else cell for cell in cells]


def keep_labels_whole(chart: Any) -> None:
    """Calc would break a label in the middle of a number."""
    write_body = chart._write_a_body_pr

    def write(rotation: int | None, is_horizontal: bool | None) -> None:
        if rotation is None and is_horizontal is None:
            chart._xml_empty_tag("a:bodyPr", [("wrap", "none")])
        else:
            write_body(rotation, is_horizontal)

    chart._write_a_body_pr = write


def _formula_element(entered: Entered, row: int, column: int) -> str:
    if not entered.is_array:
        return f"<f>{escape(entered.formula.text(row - entered.area.top))}</f>"
    if (row, column) != (entered.area.top, entered.area.left):
        return ""
    return f'<f t="array" ref="{entered.area}">{escape(entered.formula.text())}</f>'


def _stored(value: Cell) -> tuple[str, str]:
    if isinstance(value, CellError):
        return ' t="e"', (value if value in _CLASSIC_ERRORS else CellError.VALUE).value
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, str):
        return ' t="str"', escape(_UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
    return "", f"{value:.16g}"
