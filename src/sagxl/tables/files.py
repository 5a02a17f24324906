"""Stations and events from files. A file is known by its content, not by its name."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key
from sagxl.tables.cells import Grid
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.cells.limits import MOST_FILE_BYTES
from sagxl.tables.cells.values import quoted
from sagxl.tables.events.reader import EventTable, has_events, parse_events
from sagxl.tables.station.layout import find_blocks
from sagxl.tables.station.reader import StationSheet, parse_station_sheet
from sagxl.text import SAVE_AS_UTF8, SAVE_AS_XLSX, decode_with_guess, read_bytes

_ZIP = b"PK"
# The container of an .xls file, and of any workbook that has a password.
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class _Sheets:
    """A file's sheets, each read when it is asked for."""

    names: list[str]
    read: Callable[[str], Grid]
    is_text: bool = False
    warnings: tuple[Problem, ...] = ()


def read_sheets(path: str | Path, names: Collection[str] | None = None) -> dict[str, Grid]:
    """A workbook's sheets, or only those in `names`, in any letter case. A text file is one sheet, whatever `names`."""
    sheets = _open(Path(path))
    wanted = None if names is None or sheets.is_text else set(map(name_key, names))
    return {name: sheets.read(name) for name in sheets.names if wanted is None or name_key(name) in wanted}


def read_station(path: str | Path) -> Station:
    return read_station_sheet(path).station


def read_station_sheet(path: str | Path) -> StationSheet:
    """From a text file, from a workbook's Station sheet, or else from its one sheet that has a station's blocks."""
    path = Path(path)
    sheets = _open(path)
    grid = _choose(path, sheets, "Station", lambda grid: len(find_blocks(grid).sections) > 1)
    with _naming(path):
        sheet = parse_station_sheet(grid)
    return replace(sheet, warnings=sheets.warnings + sheet.warnings)


def read_events(path: str | Path, station: Station | None) -> EventTable:
    """From a text file, from a workbook's Events sheet, or else from its one sheet that has an Events table."""
    path = Path(path)
    sheets = _open(path)
    grid = _choose(path, sheets, "Events", has_events)
    if not has_events(grid) and len(find_blocks(grid).sections) > 1:
        raise InputError(Problem(str(path), "this file holds a station, but no events", "name an events file too"))
    with _naming(path):
        table = parse_events(grid, station)
    return replace(table, warnings=sheets.warnings + table.warnings)


def _open(path: Path) -> _Sheets:
    where = str(path)
    data = read_bytes(path, MOST_FILE_BYTES)
    if data.startswith(_ZIP) and data[2:3] < b" ":
        # Importing openpyxl takes longer than reading a text file.
        from sagxl.tables.cells.xlsx import Workbook

        book = Workbook(data, where)
        return _Sheets(book.names, book.sheet)
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(
                Problem(where, "the workbook is encrypted", "save a copy with no password or protection label")
            )
        raise InputError(
            Problem(where, "this is an Excel 97-2003 file (.xls), which sagxl does not read", SAVE_AS_XLSX)
        )
    if data and path.suffix.lower() in (".xlsx", ".xlsm") and b"\0" in data[:4096] and not data.startswith(b"\xff\xfe"):
        raise InputError(Problem(where, "the workbook is damaged", "copy it again, or restore an earlier version"))
    text, code_page = decode_with_guess(data, where)
    start = text[:1000].lstrip().lower()
    if not text.strip():
        raise InputError(Problem(where, "the file is empty", "export or copy it again"))
    if start.startswith(("<?xml", "<html", "<!doctype", "<table", "%pdf")):
        raise InputError(Problem(where, "this is a web page, XML or PDF, not a table", SAVE_AS_XLSX))
    grid = parse_delimited(text, where)
    return _Sheets([path.stem], lambda _: grid, is_text=True, warnings=_guess_warning(where, grid, code_page))


def _guess_warning(where: str, grid: Grid, code_page: str | None) -> tuple[Problem, ...]:
    if code_page:
        for number, row in enumerate(grid, 1):
            for cell in row:
                if isinstance(cell, str) and not cell.isascii():
                    what = f"the file does not say its encoding; as {code_page}, a cell reads {quoted(cell)}"
                    return (Problem(f"{where}, row {number}", what, f"if that is wrong, {SAVE_AS_UTF8}"),)
    return ()


def _choose(path: Path, sheets: _Sheets, title: str, fits: Callable[[Grid], bool]) -> Grid:
    named = [name for name in sheets.names if name_key(name) == name_key(title)]
    if named or len(sheets.names) == 1:
        return sheets.read((named or sheets.names)[0])
    fitting = {name: grid for name in sheets.names if fits(grid := sheets.read(name))}
    if len(fitting) == 1:
        return next(iter(fitting.values()))
    what = f"there is no sheet named {title}"
    if fitting:
        what += ", and it could be " + " or ".join(map(quoted, fitting))
    raise InputError(Problem(str(path), what, f"name the right sheet {title}"))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Put the file's name before each problem, since a command may have read several."""
    try:
        yield
    except InputError as error:
        problems = (replace(each, where=f"{path.name}, {each.where}".removesuffix(", ")) for each in error.problems)
        raise InputError(*problems) from None
