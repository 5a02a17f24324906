"""Stations and events from files. A file is known by its content, not by its name."""

import io
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key
from sagxl.tables.cells import Grid
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.cells.limits import MOST_FILE_BYTES
from sagxl.tables.cells.values import quoted
from sagxl.tables.events.column_map import FILE_NAME, ColumnMap, how_to_map, is_column_map, parse_column_map
from sagxl.tables.events.listing import ShapeError
from sagxl.tables.events.reader import EventTable, has_events, parse_events
from sagxl.tables.station.layout import find_blocks
from sagxl.tables.station.reader import StationSheet, parse_station_sheet
from sagxl.text import SAVE_AS_UTF8, SAVE_AS_XLSX, decode_with_guess, read_bytes

_LOG_NAMES = ("LOG_INPUTS", "LOG_EVENT", "LOG_TIME")
_ZIP = b"PK"
# The container of an .xls file, and of any workbook that has a password.
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheets:
    """A file's sheets, each read when it is asked for."""

    names: list[str]
    read: Callable[[str], Grid]
    is_text: bool = False
    is_xlsx: bool = False
    warnings: tuple[Problem, ...] = ()
    named_by: Callable[[str], str | None] = lambda name: None


def read_sheets(path: str | Path, names: Collection[str] | None = None) -> dict[str, Grid]:
    """A workbook's sheets, or only those in `names`, in any letter case. A text file is one sheet, whatever `names`."""
    sheets = open_sheets(Path(path))
    wanted = None if names is None or sheets.is_text else set(map(name_key, names))
    return {name: sheets.read(name) for name in sheets.names if wanted is None or name_key(name) in wanted}


def read_station(path: str | Path) -> Station:
    return read_station_sheet(path).station


def read_station_sheet(path: str | Path) -> StationSheet:
    """From a text file; or from the sheet that STATION names, the sheet named Station, or the one with its blocks."""
    path = Path(path)
    sheets = open_sheets(path)
    _, grid = choose_station(path, sheets)
    with naming(path):
        sheet = parse_station_sheet(grid)
    return replace(sheet, warnings=sheets.warnings + sheet.warnings)


def read_events(path: str | Path, station: Station | None, columns: str | Path | None = None) -> EventTable:
    """From a text file; or from a workbook's log, its sheet named Events, or its one sheet with an event list.

    `columns` is a column map. With none, a columns.csv in the same folder is used if the list has all its headers.
    """
    path = Path(path)
    sheets = open_sheets(path)
    column_map = read_column_map(columns) if columns else column_map_for(path, sheets)
    _, grid = choose_events(path, sheets, column_map)
    if not column_map and not has_events(grid) and len(find_blocks(grid).sections) > 1:
        raise InputError(Problem(str(path), "this file holds a station, but no events", "name an events file too"))
    try:
        with naming(path):
            table = parse_events(grid, station, column_map)
    except ShapeError as error:
        raise InputError(*error.problems, *([] if column_map else [how_to_map(grid)])) from None
    return replace(table, warnings=sheets.warnings + table.warnings)


def read_column_map(path: str | Path) -> ColumnMap:
    sheets = open_sheets(Path(path))
    return parse_column_map(sheets.read(sheets.names[0]), Path(path).name)


def column_map_for(path: Path, sheets: Sheets | None = None) -> ColumnMap | None:
    """The map beside a file, if it is this file's. A station's own workbook needs none."""
    beside = path.with_name(FILE_NAME)
    if not beside.is_file() or path.name.lower() == FILE_NAME:
        return None
    try:
        grid = next(iter(read_sheets(beside).values()))
        sheets = sheets or open_sheets(path)
    except InputError:
        return None
    if not is_column_map(grid) or sheets.named_by("STATION"):
        return None
    found = parse_column_map(grid, FILE_NAME)
    return found if found.is_by_name and any(found.fits(sheets.read(name)) for name in sheets.names) else None


def choose_station(path: Path, sheets: Sheets) -> tuple[str, Grid]:
    return _choose(path, sheets, "Station", ["STATION"], lambda grid: len(find_blocks(grid).sections) > 1)


def choose_events(path: Path, sheets: Sheets, column_map: ColumnMap | None = None) -> tuple[str, Grid]:
    return _choose(path, sheets, "Events", _LOG_NAMES, column_map.fits if column_map else has_events)


def open_sheets(path: Path) -> Sheets:
    where = str(path)
    data = read_bytes(path, MOST_FILE_BYTES)
    is_zip = data.startswith(_ZIP) and data[2:3] < b" "
    if data.startswith(_COMPOUND_FILE) or (is_zip and _is_other_archive(data)):
        from sagxl.tables.cells.other_books.book import OtherWorkbook

        other = OtherWorkbook(data, where)
        return Sheets(other.names, other.sheet)
    if is_zip:
        # Importing openpyxl takes longer than reading a text file.
        from sagxl.tables.cells.xlsx import Workbook

        book = Workbook(data, where)
        return Sheets(book.names, book.sheet, is_xlsx=True, named_by=book.sheet_named_by)
    if (
        data
        and path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".ods")
        and b"\0" in data[:4096]
        and not data.startswith(b"\xff\xfe")
    ):
        raise InputError(Problem(where, "the workbook is damaged", "copy it again, or restore an earlier version"))
    text, code_page = decode_with_guess(data, where)
    start = text[:1000].lstrip().lower()
    if not text.strip():
        raise InputError(Problem(where, "the file is empty", "export or copy it again"))
    if start.startswith(("<?xml", "<html", "<!doctype", "<table", "%pdf")):
        raise InputError(Problem(where, "this is a web page, XML or PDF, not a table", SAVE_AS_XLSX))
    grid = parse_delimited(text, where)
    return Sheets([path.stem], lambda _: grid, is_text=True, warnings=_guess_warning(where, grid, code_page))


def _guess_warning(where: str, grid: Grid, code_page: str | None) -> tuple[Problem, ...]:
    if code_page:
        for number, row in enumerate(grid, 1):
            for cell in row:
                if isinstance(cell, str) and not cell.isascii():
                    what = f"the file does not say its encoding; as {code_page}, a cell reads {quoted(cell)}"
                    return (Problem(f"{where}, row {number}", what, f"if that is wrong, {SAVE_AS_UTF8}"),)
    return ()


def _is_other_archive(data: bytes) -> bool:
    try:
        return not {"content.xml", "xl/workbook.bin"}.isdisjoint(zipfile.ZipFile(io.BytesIO(data)).namelist())
    # The .xlsx reader says what is wrong with it.
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return False


def _choose(
    path: Path, sheets: Sheets, title: str, defined: Sequence[str], fits: Callable[[Grid], bool]
) -> tuple[str, Grid]:
    """A defined name comes first, since it is what the workbook's own formulas read, whatever the sheet is called."""
    named = [name for name in map(sheets.named_by, defined) if name]
    named += [name for name in sheets.names if name_key(name) == name_key(title)]
    if named or len(sheets.names) == 1:
        name = (named or sheets.names)[0]
        return name, sheets.read(name)
    fitting = {name: grid for name in sheets.names if fits(grid := sheets.read(name))}
    if len(fitting) == 1:
        return next(iter(fitting.items()))
    what = f"there is no sheet named {title}"
    if fitting:
        what += ", and it could be " + " or ".join(map(quoted, fitting))
    raise InputError(Problem(str(path), what, f"name the right sheet {title}"))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before each problem, since a command may have read several."""
    try:
        yield
    except InputError as error:
        problems = (replace(each, where=f"{path.name}, {each.where}".removesuffix(", ")) for each in error.problems)
        raise type(error)(*problems) from None
