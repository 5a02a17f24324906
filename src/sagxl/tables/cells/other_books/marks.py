"""What calamine does not report: the cells that hold an error or show a percentage, and a sheet's size beforehand.

It gives an error as a blank, which would pass for a default, and it allots a sheet's whole rectangle at once.
"""

import posixpath
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from sagxl.tables.cells import CellError
from sagxl.tables.cells.limits import MOST_XML_DEPTH, check_extent
from sagxl.tables.cells.package import CheckedArchive, encrypted, feed, shows_percent, too_deep, xml_parser

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
_PERCENT_FORMATS = (9, 10, 67, 68)
# Record numbers, from Microsoft's [MS-XLS].
_FORMULA, _EOF, _BOUND_SHEET, _MUL_RK, _XF, _BOOL_ERR, _FORMAT, _BOF = 6, 10, 0x85, 0xBD, 0xE0, 0x205, 0x41E, 0x809
_FILE_PASS = 0x2F
_XLS_CELLS = (_FORMULA, _MUL_RK, _BOOL_ERR, 0xFD, 0x203, 0x204, 0x27E)
# And from [MS-XLSB]. The cells that hold a value are 2 to 11.
_ROW, _CELL_ERROR, _FORMULA_ERROR, _FMT, _CELL_XF, _BUNDLE_SHEET, _BEGIN_CELL_XFS = 0, 3, 11, 44, 47, 156, 617


@dataclass
class Marks:
    """By row and column, counted from 0."""

    errors: dict[tuple[int, int], CellError] = field(default_factory=dict)
    percentages: set[tuple[int, int]] = field(default_factory=set)
    rows: int = 0
    columns: int = 0

    def note(self, row: int, column: int, is_percent: bool = False) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        if is_percent:
            self.percentages.add((row, column))

    def check(self, where: str) -> None:
        check_extent(where, rows=self.rows, columns=self.columns, cells=self.rows * self.columns)


def xls_marks(stream: bytes, where: str) -> list[Marks]:
    """For each sheet in order, from the Workbook stream."""
    percent_formats, styles, starts = set(_PERCENT_FORMATS), [], []
    for kind, body in _xls_records(stream, 0):
        if kind == _FILE_PASS:
            raise encrypted(where)
        if kind == _FORMAT and shows_percent(body[3:].replace(b"\0", b"").decode("latin-1")):
            percent_formats.add(int.from_bytes(body[:2], "little"))
        elif kind == _XF:
            styles.append(int.from_bytes(body[2:4], "little"))
        elif kind == _BOUND_SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
    percent = {index for index, number in enumerate(styles) if number in percent_formats}
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets in one place")
    return [_xls_sheet(stream, start, percent) for start in starts]


def _xls_sheet(stream: bytes, start: int, percent: set[int]) -> Marks:
    marks = Marks()
    for kind, body in _xls_records(stream, start):
        if kind in _XLS_CELLS:
            row, column = struct.unpack_from("<HH", body)
            for step in range((len(body) - 6) // 6 if kind == _MUL_RK else 1):
                marks.note(row, column + step, struct.unpack_from("<H", body, 4 + 6 * step)[0] in percent)
            if kind == _BOOL_ERR and body[7]:
                marks.errors[row, column] = _error(body[6])
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                marks.errors[row, column] = _error(body[8])
    return marks


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of one part, without those of the charts inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
    raise ValueError("a part with no end")


def xlsb_marks(archive: zipfile.ZipFile, where: str) -> list[Marks]:
    checked = CheckedArchive(archive, where)
    percent_formats, styles, in_cell_styles = set(_PERCENT_FORMATS), [], False
    for kind, body in _xlsb_records(
        checked.read_binary("xl/styles.bin") if "xl/styles.bin" in archive.namelist() else b""
    ):
        in_cell_styles |= kind == _BEGIN_CELL_XFS
        if kind == _FMT and shows_percent(body[6:].decode("utf-16-le", "replace")):
            percent_formats.add(int.from_bytes(body[:2], "little"))
        elif kind == _CELL_XF and in_cell_styles:
            styles.append(int.from_bytes(body[2:4], "little"))
    percent = {index for index, number in enumerate(styles) if number in percent_formats}
    links = checked.links("xl/_rels/workbook.bin.rels")
    parts = [
        links[body[12 : 12 + 2 * int.from_bytes(body[8:12], "little")].decode("utf-16-le")]
        for kind, body in _xlsb_records(checked.read_binary("xl/workbook.bin"))
        if kind == _BUNDLE_SHEET
    ]
    if len(set(parts)) < len(parts):
        raise ValueError("two sheets in one place")
    return [_xlsb_sheet(archive.read(posixpath.join("xl", part).lstrip("/")), percent) for part in parts]


def _xlsb_sheet(part: bytes, percent: set[int]) -> Marks:
    marks, row = Marks(), 0
    for kind, body in _xlsb_records(part):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif 2 <= kind <= _FORMULA_ERROR:
            column, style = struct.unpack_from("<II", body)
            marks.note(row, column, style & 0xFFFFFF in percent)
            if kind in (_CELL_ERROR, _FORMULA_ERROR):
                marks.errors[row, column] = _error(body[8])
    return marks


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        numbers = []
        for longest in (2, 4):
            value = 0
            for place in range(longest):
                value, at = value | (part[at] & 0x7F) << 7 * place, at + 1
                if part[at - 1] < 0x80:
                    break
            numbers.append(value)
        if at + numbers[1] > len(part):
            raise ValueError("a record past the end")
        yield numbers[0], part[at : at + numbers[1]]
        at += numbers[1]


def ods_marks(archive: zipfile.ZipFile, where: str) -> list[Marks]:
    scanner = _OdsScanner(where)
    parser = xml_parser(where)
    parser.StartElementHandler, parser.EndElementHandler = scanner.start, scanner.end
    parser.CharacterDataHandler = scanner.characters
    with archive.open("content.xml") as source:
        feed(parser, source)
    return scanner.sheets


class _OdsScanner:
    """A row or a cell may stand for many, so every limit is checked on the way."""

    def __init__(self, where: str) -> None:
        self.sheets: list[Marks] = []
        self._where = where
        self._depth = self._row = self._column = self._height = 0
        self._error_at: list[tuple[int, int]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MOST_XML_DEPTH:
            raise too_deep(self._where)
        if tag == "table:table":
            self.sheets.append(Marks())
            self._row = self._height = 0
        elif tag == "table:table-row":
            self._row, self._column = self._row + self._height, 0
            self._height = max(1, int(attributes.get("table:number-rows-repeated", 1)))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first = self._column
            self._column += max(1, int(attributes.get("table:number-columns-repeated", 1)))
            self._cell(attributes, first)

    def _cell(self, attributes: dict[str, str], first: int) -> None:
        kind, marks = attributes.get("office:value-type"), self.sheets[-1]
        self._error_at = []
        if kind is None and "table:formula" not in attributes and not any("value" in name for name in attributes):
            return
        if self._row + self._height > marks.rows or self._column > marks.columns:
            marks.note(self._row + self._height - 1, self._column - 1)
            marks.check(self._where)
            # calamine reads every sheet of this format at once.
            check_extent(self._where, cells=sum(each.rows * each.columns for each in self.sheets))
        is_error = "error" in (kind, attributes.get("calcext:value-type"))
        if is_error or kind == "percentage":
            rows = range(self._row, self._row + self._height)
            places = [(row, column) for row in rows for column in range(first, self._column)]
            if is_error:
                self._error_at = places
                marks.errors |= dict.fromkeys(places, CellError.OTHER)
            else:
                marks.percentages.update(places)

    def characters(self, text: str) -> None:
        if self._error_at and text in _ERRORS.values():
            self.sheets[-1].errors |= dict.fromkeys(self._error_at, CellError(text))

    def end(self, tag: str) -> None:
        self._depth -= 1


def _error(code: int) -> CellError:
    return CellError(_ERRORS.get(code, CellError.OTHER.value))
