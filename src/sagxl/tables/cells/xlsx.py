"""The saved values of an .xlsx or .xlsm workbook.

openpyxl reads the package, the shared text and the number formats. The cells are streamed here, because its own cell
reader cannot tell a formula with no saved result from a blank, and has no limits.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import IO, Any
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.xml.functions import fromstring

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, CellError, Grid
from sagxl.tables.cells.limits import (
    MOST_PACKING_RATIO,
    MOST_PART_BYTES,
    MOST_UNPACKED_BYTES,
    MOST_XML_DEPTH,
    check_extent,
)
from sagxl.tables.cells.times import clock_text
from sagxl.text import SAVE_AS_XLSX

_ERRORS = {error.value: error for error in CellError}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')
# Built-in date formats of Thai and East Asian Excel, which a file names by number only.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
_LOCAL_PERCENT_FORMATS = (67, 68)
_LONGEST_TOKEN = 1 << 18
_NO_CELLS: list[Cell] = []


class Workbook:
    """An open workbook. A sheet is parsed only when it is asked for."""

    def __init__(self, data: bytes, where: str) -> None:
        self._where = where
        with _as_input_error(where):
            _check_package(zipfile.ZipFile(io.BytesIO(data)), where)
            reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            self._archive = reader.archive
            reader.archive = _CheckedArchive(reader.archive, where)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            self._strings: list[str] = reader.shared_strings
            self._epoch: datetime = reader.wb.epoch
            self._formats = _number_formats(reader.archive)
            self._parts = {
                sheet.name: link.target for sheet, link in reader.parser.find_sheets() if "chartsheet" not in link.Type
            }
            # Programs that cannot calculate save 0 for every formula, and ask Excel to calculate on opening.
            book = reader.archive.read(reader.parser.workbook_part_name)
            self._zeros_are_stand_ins = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
        if not self._parts or len(set(self._parts.values())) < len(self._parts):
            raise InputError(Problem(where, "the workbook's sheets cannot be read", SAVE_AS_XLSX))

    @property
    def names(self) -> list[str]:
        return list(self._parts)

    def sheet(self, name: str) -> Grid:
        """The sheet's cells from A1. A percentage or a time of day comes as text, such as `45%`."""
        with _as_input_error(self._where), self._archive.open(self._parts[name]) as source:
            return _SheetParser(f"{self._where}, sheet {name}", self._cell).parse(source)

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
            # A fourth decimal keeps 1.125% from being taken for a number with a thousands separator.
            return re.sub(r"(?<=\.\d{3})%", "0%", f"{value * 100:.15g}%")
        if shown_as == "date" and 0 <= value < 1:
            return clock_text(value)
        if shown_as == "date" and 1 <= value < 2_900_000:
            return self._epoch + timedelta(milliseconds=round(value * 86_400_000))
        return value


class _SheetParser:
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
        parser = _xml_parser(self._where)
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        fed = 0
        while chunk := source.read(_LONGEST_TOKEN):
            parser.Parse(chunk)
            fed += len(chunk)
            # The parser reads an unfinished tag again with each chunk, so an endless one would take hours.
            if fed - parser.CurrentByteIndex > 4 * _LONGEST_TOKEN:
                raise ValueError("a tag that is longer than any spreadsheet's")
        parser.Parse(b"", True)
        return self._rows

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MOST_XML_DEPTH:
            raise _too_deep(self._where)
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
            if len(self._text) > _LONGEST_TOKEN:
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


class _CheckedArchive:
    """Stands between openpyxl and the package, so that it gets no part that is past a limit."""

    def __init__(self, archive: zipfile.ZipFile, where: str) -> None:
        self._archive, self._where = archive, where
        self.namelist = archive.namelist

    def open(self, name: str) -> IO[bytes]:
        return io.BytesIO(self.read(name))

    def read(self, name: str) -> bytes:
        if self._archive.getinfo(name).file_size > MOST_PART_BYTES:
            raise _too_large(self._where, f"its part {name}", MOST_PART_BYTES)
        with self._archive.open(name) as source:
            data = source.read(MOST_PART_BYTES)
        depth = 0

        def step(change: int) -> None:
            nonlocal depth
            depth += change
            if depth > MOST_XML_DEPTH:
                raise _too_deep(self._where)

        parser = _xml_parser(self._where)
        parser.StartElementHandler = lambda tag, attributes: step(1)
        parser.EndElementHandler = lambda tag: step(-1)
        parser.Parse(data, True)
        return data


def _check_package(archive: zipfile.ZipFile, where: str) -> None:
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        kind = "an OpenDocument file (.ods)" if "content.xml" in names else "a binary workbook (.xlsb)"
        raise InputError(Problem(where, f"this is {kind}, which sagxl does not read", SAVE_AS_XLSX))
    if "[Content_Types].xml" not in names:
        raise InputError(Problem(where, "this is a zip archive, not a workbook", "unpack it, and name the file in it"))
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise _too_large(where, "the workbook", MOST_UNPACKED_BYTES)
    for part in archive.infolist():
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a compression that no spreadsheet uses")
        if part.file_size > max(MOST_PACKING_RATIO * part.compress_size, 5_000_000):
            what = f"its part {part.filename} unpacks past the limit of {MOST_PACKING_RATIO} times its size"
            raise InputError(Problem(where, what, SAVE_AS_XLSX))


def _unescaped(text: str) -> str:
    """Text with _x000D_ and the like as the characters that they stand for."""
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace") if "_x" in text else text


def _number_formats(archive: _CheckedArchive) -> dict[str, str]:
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
        if "%" in _LITERALS.sub("", code) or (not code and number in _LOCAL_PERCENT_FORMATS):
            formats[str(index)] = "percent"
        elif is_date_format(code) or (not code and number in _LOCAL_DATE_FORMATS):
            formats[str(index)] = "date"
    return formats


def _xml_parser(where: str) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise InputError(Problem(where, "the workbook declares XML entities, which Excel never does", SAVE_AS_XLSX))

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


@contextmanager
def _as_input_error(where: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    # A damaged package surfaces as almost any error, from zipfile, zlib, expat or openpyxl.
    except Exception as error:
        raise InputError(Problem(where, "the workbook is damaged or cut short", SAVE_AS_XLSX)) from error


def _too_large(where: str, what: str, limit: int) -> InputError:
    remedy = "copy the sheets that are needed to a new workbook"
    return InputError(Problem(where, f"{what} unpacks to more than the limit of {limit / 1e6:,.0f} MB", remedy))


def _too_deep(where: str) -> InputError:
    return InputError(Problem(where, f"its XML is nested past the limit of {MOST_XML_DEPTH} levels", SAVE_AS_XLSX))
