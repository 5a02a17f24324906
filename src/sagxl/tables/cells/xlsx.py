"""The saved values of an .xlsx or .xlsm workbook.

openpyxl reads the package, the shared text and the number formats. The cells are streamed here, because its own cell
reader cannot tell a formula with no saved result from a blank, and has no limits.
"""

import io
import re
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.xml.functions import fromstring

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, CellError, Grid
from sagxl.tables.cells.limits import (
    MOST_XML_DEPTH,
    check_extent,
)
from sagxl.tables.cells.package import (
    LONGEST_TOKEN,
    CheckedArchive,
    as_input_error,
    check_sizes,
    feed,
    percent_text,
    shows_percent,
    too_deep,
    xml_parser,
)
from sagxl.tables.cells.times import clock_text
from sagxl.text import SAVE_AS_XLSX

_ERRORS = {error.value: error for error in CellError}
# Built-in date formats of Thai and East Asian Excel, which a file names by number only.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
_LOCAL_PERCENT_FORMATS = (67, 68)
_SHEET_OF = re.compile(r"=?(?:'((?:[^']|'')+)'|([^'!(),]+))!(?!#)")
_NO_CELLS: list[Cell] = []


class Workbook:
    """An open workbook. A sheet is parsed only when it is asked for."""

    def __init__(self, data: bytes, where: str) -> None:
        self._where = where
        with as_input_error(where):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if "[Content_Types].xml" not in archive.namelist():
                what = "this is a zip archive, not a workbook"
                raise InputError(Problem(where, what, "unpack it, and name the file in it"))
            check_sizes(archive, where)
            reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            self._archive = reader.archive
            reader.archive = CheckedArchive(reader.archive, where)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            self._strings: list[str] = reader.shared_strings
            self._epoch: datetime = reader.wb.epoch
            self._formats = _number_formats(reader.archive)
            self._parts = {
                sheet.name: link.target for sheet, link in reader.parser.find_sheets() if "chartsheet" not in link.Type
            }
            defined = reader.parser.defined_names.definedName if reader.parser.defined_names else ()
            self._defined = {each.name.upper(): each.value for each in defined if each.localSheetId is None}
            # Programs that cannot calculate save 0 for every formula, and ask Excel to calculate on opening.
            self._book_part: str = reader.parser.workbook_part_name
            book = reader.archive.read(self._book_part)
            self._zeros_are_stand_ins = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
        if not self._parts or len(set(self._parts.values())) < len(self._parts):
            raise InputError(Problem(where, "the workbook's sheets cannot be read", SAVE_AS_XLSX))

    @property
    def names(self) -> list[str]:
        return list(self._parts)

    def sheet_named_by(self, name: str) -> str | None:
        """The sheet that a defined name lies on, such as STATION."""
        match = _SHEET_OF.match(self._defined.get(name) or "")
        sheet = match and (match[2] or match[1].replace("''", "'"))
        return sheet if sheet in self._parts else None

    def sheet(self, name: str) -> Grid:
        """The sheet's cells from A1. A percentage or a time of day comes as text, such as `45%`."""
        with as_input_error(self._where), self._archive.open(self._parts[name]) as source:
            return SheetParser(f"{self._where}, sheet {name}", self._cell).parse(source)

    def _cell(self, attributes: dict[str, str], text: str | None, has_formula: bool) -> Cell:
        kind = attributes.get("t", "n")
        if kind in ("str", "inlineStr") and text is not None:
            return _unescaped(text) or None
        if not text or (has_formula and text == "0" and kind == "n" and self._zeros_are_stand_ins):
            return CellError.UNCALCULATED if has_formula else None
        if kind == "s":
            return _unescaped(self._strings[int(text)])
        if kind == "e":
            return _ERRORS.get(text, CellError.OTHER)
        if kind == "b":
            return text in ("1", "true")
        if kind == "d":
            return datetime.fromisoformat(text).replace(tzinfo=None) if "-" in text else text
        value = float(text)
        shown_as = self._formats.get(attributes.get("s", "0"))
        if shown_as == "percent":
            return percent_text(value)
        if shown_as == "date" and 0 <= value < 1:
            return clock_text(value)
        if shown_as == "date" and 1 <= value < 2_900_000:
            return self._epoch + timedelta(milliseconds=round(value * 86_400_000))
        return value


class SheetParser:
    """Collects rows by the cells' own addresses, since the size that a sheet declares is often wrong."""

    def __init__(self, where: str, convert: Callable[[dict[str, str], str | None, bool], Cell]) -> None:
        self._where = where
        self._convert = convert
        self._rows: list[list[Cell]] = []
        self._depth = self._row = self._column = self._cell_count = 0
        self._attributes: dict[str, str] | None = None
        self._text: str | None = None
        self._has_formula = self._in_value = self._in_phonetic = False

    def parse(self, source: IO[bytes]) -> Grid:
        parser = xml_parser(self._where)
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        feed(parser, source)
        return self._rows

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MOST_XML_DEPTH:
            raise too_deep(self._where)
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._attributes, self._text, self._has_formula = attributes, None, False
        elif tag in ("v", "t"):
            self._in_value, self._text = not self._in_phonetic, self._text or ""
        elif tag == "f":
            self._has_formula = True
        elif tag == "row" and self._depth == 3:
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "rPh":
            self._in_phonetic = True

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._text = (self._text or "") + text
            if len(self._text) > LONGEST_TOKEN:
                raise ValueError("a cell that is longer than any spreadsheet's")

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._in_value = False
        if self._depth == 3 and self._attributes is not None:
            if self._text or self._has_formula:
                self._keep(self._convert(self._attributes, self._text, self._has_formula))
            self._attributes = None
        elif self._in_phonetic and tag.endswith("rPh"):
            self._in_phonetic = False

    def _keep(self, cell: Cell) -> None:
        if cell is None:
            return
        if self._row < 1:
            raise ValueError("a cell outside any row")
        if self._row > len(self._rows):
            check_extent(self._where, rows=self._row, cells=self._cell_count)
            self._rows += [_NO_CELLS] * (self._row - len(self._rows))
        row = self._rows[self._row - 1]
        if row is _NO_CELLS:
            row = self._rows[self._row - 1] = []
        missing = self._column - len(row)
        if missing == 1:
            row.append(cell)
            self._cell_count += 1
            return
        self._cell_count += max(missing, 0)
        check_extent(self._where, columns=self._column, cells=self._cell_count)
        row += [None] * missing
        row[self._column - 1] = cell


def _unescaped(text: str) -> str:
    """Text with _x000D_ and the like as the characters that they stand for."""
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace") if "_x" in text else text


def _number_formats(archive: CheckedArchive) -> dict[str, str]:
    """The styles that show a date or a percentage, by their number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = BUILTIN_FORMATS | {
        int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        number = int(style.get("numFmtId", 0))
        code = codes.get(number, "")[:255]
        if shows_percent(code) or (not code and number in _LOCAL_PERCENT_FORMATS):
            formats[str(index)] = "percent"
        elif is_date_format(code) or (not code and number in _LOCAL_DATE_FORMATS):
            formats[str(index)] = "date"
    return formats
