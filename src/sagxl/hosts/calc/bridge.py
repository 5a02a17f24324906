"""Carries calls from LibreOffice Basic to sagxl's worker. `sagxl install --calc` puts it in the user's profile.

It runs in LibreOffice's own Python, which may be as old as 3.8 and has the standard library only.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import math
import os
import struct
import subprocess
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote

# The installer appends the real values: the worker's command, and the functions that explain a failure in words.
SETTINGS: dict[str, Any] = {"command": [], "explains": [], "patience_s": 120.0, "rest_s": 10.0}

_CODES = {"#N/A": 32767, "#VALUE!": 519, "#DIV/0!": 532, "#NAME?": 525, "#NULL!": 521, "#NUM!": 503, "#REF!": 524}
_NAMES = {code: name for name, code in _CODES.items()}
_ANY_CONTENT = 1 | 2 | 4 | 16  # numbers, dates, text, formulas
_LARGE_CELLS = 64
_WHOLE_COLUMN_ROWS = 65536
_KEPT_RANGES = 16
_KEPT_TABLE_CELLS = 10_000
_MOST_FAILURES = 3
_NO_WINDOW = 0x08000000 if os.name == "nt" else 0
_NO_ENGINE = "sagxl's engine gave no answer. Press Ctrl+Shift+F9 to try again, or run 'sagxl doctor --calc'."


class EngineError(Exception):
    """The worker gave no answer."""


class Worker:
    """One process, started on demand and again after it has died or hung."""

    def __init__(self, *options: str) -> None:
        self._options = options
        self._process: Any = None
        self._lock = threading.Lock()
        self._deadline = math.inf
        self._failures = 0
        self._rest_until = 0.0
        self._kept: list[Any] = []

    def ask(self, name: str, arguments: list[Any], patience_s: float) -> Any:
        with self._lock:
            # A worker that fails each time must not cost a start, or a wait, for every cell of a log.
            if time.monotonic() < self._rest_until:
                raise EngineError
            try:
                if self._process is None or self._process.poll() is not None:
                    self._start()
                request = json.dumps([name, [self._shorten(each) for each in arguments]])
                self._deadline = time.monotonic() + patience_s
                self._process.stdin.write(request.encode("ascii") + b"\n")
                self._process.stdin.flush()
                reply = json.loads(self._process.stdout.readline())
            except (OSError, ValueError) as error:
                self.stop()
                self._failures += 1
                if self._failures >= _MOST_FAILURES:
                    self._rest_until = time.monotonic() + SETTINGS["rest_s"]
                raise EngineError from error
            finally:
                self._deadline = math.inf
            self._failures = 0
            return reply

    def end(self) -> None:
        """Let the worker tidy up first."""
        if self._process is not None:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._process.stdin.close()
                self._process.wait(10)
        self.stop()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            process.stdout.close()
            with contextlib.suppress(OSError):
                process.stdin.close()

    def _start(self) -> None:
        self.stop()
        self._kept = []
        # LibreOffice points these at its own Python and libraries.
        ours = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON") and k != "LD_LIBRARY_PATH"}
        self._process = subprocess.Popen(
            [*SETTINGS["command"], *self._options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=ours,
            creationflags=_NO_WINDOW,
        )
        threading.Thread(target=self._watch, args=(self._process,), daemon=True).start()

    def _watch(self, process: Any) -> None:
        """Kill a worker that is overdue, which ends the read or write that waits for it."""
        while process is self._process and process.poll() is None:
            if time.monotonic() > self._deadline:
                process.kill()
            time.sleep(0.25)

    def _shorten(self, grid: dict[str, Any]) -> dict[str, Any]:
        """Name a large range that the worker already has, in place of sending it. Both keep the same list."""
        if grid["height"] * grid["width"] < _LARGE_CELLS:
            return grid
        for index, kept in enumerate(self._kept):
            if kept == grid:
                self._kept.insert(0, self._kept.pop(index))
                return {"kept": index}
        self._kept = [grid, *self._kept[: _KEPT_RANGES - 1]]
        return {**grid, "keep": _KEPT_RANGES}


WORKER = Worker()
ACTOR = Worker("--act")
_LAST_TABLE: dict[str, Any] = {"number": 0, "rows": [[]]}
_CORNERS: dict[str, tuple[int, int]] = {}
# Basic calls the two entries below; neither is a macro for LibreOffice to list.
g_exportedScripts = ()


def call(name: str, arguments: tuple[Any, ...], kept_number: int = 0) -> Any:
    """A worksheet function's result. It never raises: Calc would show an exception as 0."""
    try:
        rows = WORKER.ask(name, [_read(argument) for argument in arguments], SETTINGS["patience_s"])
        return _for_calc(rows[0][0]) if len(rows) == len(rows[0]) == 1 else _table(rows, kept_number)
    except Exception:
        return _NO_ENGINE if name in SETTINGS["explains"] else _for_calc({"error": "#VALUE!"})


def _table(rows: list[list[Any]], kept_number: int) -> tuple[Any, ...]:
    """Height, width, whether it amends the table that Basic keeps, its number if it is to be kept, and changed rows."""
    height, width = len(rows), len(rows[0])
    before, amends, number = [[""] * width] * height, False, 0
    if height * width >= _KEPT_TABLE_CELLS:
        last = _LAST_TABLE["rows"]
        amends = kept_number == _LAST_TABLE["number"] and (len(last), len(last[0])) == (height, width)
        before, number = last if amends else before, _LAST_TABLE["number"] + 1
        _LAST_TABLE.update(rows=rows, number=number)
    places = tuple(y for y, row in enumerate(rows) if row != before[y])
    return height, width, amends, number, places, tuple(tuple(map(_for_calc, rows[y])) for y in places)


def act(book: Any, name: str, reply: tuple[str, ...]) -> tuple[str, ...]:
    """Start the action of this name, or "reply", or "stop". Returns the next order that is not about cells."""
    if name == "stop":
        ACTOR.end()
        return ("say", "", "", "")
    grids = [_read((reply or ("",),))]
    while True:
        try:
            order, *rows = ACTOR.ask(name, grids, SETTINGS["patience_s"])
        except EngineError:
            return ("say", "sagxl's engine gave no answer. Run 'sagxl doctor --calc'.", "warn", "")
        if order[0] not in ("station", "log", "fill", "copy"):
            return tuple(order)
        name, grids = "reply", _obey(book, order, rows) or [_read("")]


def _obey(book: Any, order: list[str], rows: list[Any]) -> list[dict[str, Any]]:
    if not hasattr(book, "Sheets"):
        return []
    if order[0] == "copy":
        return [_read(_copy(book, order[1]))]
    if order[0] == "station":
        return [_read_cells(cells) for cells in _named(book, "STATION")]
    # The sheet may have been renamed.
    sheets = [cells.getSpreadsheet() for cells in _named(book, "LOG_INPUTS", "LOG_EVENT")]
    if not sheets and book.Sheets.hasByName("Events"):
        sheets = [book.Sheets.getByName("Events")]
    if not sheets:
        return []
    if order[0] == "fill":
        _fill(book, sheets[0], rows)
        return []
    used = sheets[0].createCursor()
    used.gotoEndOfUsedArea(False)
    log = sheets[0].getCellRangeByPosition(0, 0, used.getRangeAddress().EndColumn, used.getRangeAddress().EndRow)
    return [_read_cells(log), _read(log.getFormulaArray()), _read(int(sheets[0].isProtected() or book.isReadonly()))]


def _named(book: Any, *names: str) -> list[Any]:
    found = (book.NamedRanges.getByName(name).getReferredCells() for name in names if book.NamedRanges.hasByName(name))
    return [cells for cells in found if cells is not None]


def _copy(book: Any, folder: str) -> str:
    """An unchanged .xlsx is its own copy, with nothing lost to Calc's writing of it."""
    uno = importlib.import_module("uno")
    url = book.getURL()
    if url.startswith("file:") and url.lower().endswith(".xlsx") and not book.isModified():
        return str(uno.fileUrlToSystemPath(url))
    path = Path(folder, Path(unquote(url) or "Untitled").stem + ".xlsx")
    kind = uno.createUnoStruct("com.sun.star.beans.PropertyValue")
    kind.Name, kind.Value = "FilterName", "Calc MS Excel 2007 XML"
    book.storeToURL(uno.systemPathToFileUrl(str(path)), (kind,))
    return str(path)


def _fill(book: Any, sheet: Any, writes: list[Any]) -> None:
    """As one step to undo, and with one recalculation."""
    english = importlib.import_module("uno").createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
    automatic = book.isAutomaticCalculationEnabled()
    book.enableAutomaticCalculation(False)
    book.getUndoManager().enterUndoContext("Import recordings")
    try:
        for row, column, value, number_format in writes:
            cell = sheet.getCellByPosition(int(column) - 1, int(row) - 1)
            if isinstance(value, str):
                cell.setString(value)
            else:
                cell.setValue(value)
            if number_format and cell.NumberFormat == 0:
                formats = book.getNumberFormats()
                key = formats.queryKey(number_format.upper(), english, False)
                cell.NumberFormat = key if key >= 0 else formats.addNew(number_format.upper(), english)
    finally:
        book.getUndoManager().leaveUndoContext()
        book.enableAutomaticCalculation(automatic)


def _read(argument: Any) -> dict[str, Any]:
    if isinstance(argument, (int, float, str)):
        return {"rows": ((argument,),), "height": 1, "width": 1, "typed": True}
    if isinstance(argument, tuple):
        return {"rows": argument, "height": len(argument), "width": len(argument[0])}
    return _read_cells(argument.getCellRange())


def _read_cells(cells: Any) -> dict[str, Any]:
    """A range without its trailing blank rows and columns, which are most of a Station sheet."""
    height = width = 1
    if ":" in cells.AbsoluteName:
        whole = cells.getRangeAddress()
        top, left = whole.StartRow, whole.StartColumn
        height, width = whole.EndRow - top + 1, whole.EndColumn - left + 1
        if height >= _WHOLE_COLUMN_ROWS:
            # As in Excel, whole columns end where the sheet does, so that they all keep one height.
            used = cells.getSpreadsheet().createCursor()
            used.gotoEndOfUsedArea(False)
            height = min(max(used.getRangeAddress().EndRow - top + 1, 1), height)
        if (whole.EndRow - top + 1) * width >= _LARGE_CELLS:
            bottom, right = _last_filled(cells)
            # Asked about a range that is all blank, Calc may name a cell outside it.
            y, x = min(max(bottom - top, 0), height - 1), min(max(right - left, 0), width - 1)
            cells = cells.getCellRangeByPosition(0, 0, x, y)
    rows = cells.getDataArray()
    # A blank arrives as "", and an error as None.
    if any(None in row for row in rows):
        rows = [
            [_error_in(cells, x, y) if cell is None else cell for x, cell in enumerate(row)]
            for y, row in enumerate(rows)
        ]
    return {"rows": rows, "height": height, "width": width}


def _last_filled(cells: Any) -> tuple[int, int]:
    """The sheet's row and column. Calc lists what is filled far faster as one text, so the answer is kept by that."""
    filled = cells.queryContentCells(_ANY_CONTENT)
    listed = filled.getRangeAddressesAsString()
    if listed not in _CORNERS:
        if len(_CORNERS) > _KEPT_RANGES:
            _CORNERS.clear()
        parts = filled.getRangeAddresses()
        _CORNERS[listed] = max([0, *(each.EndRow for each in parts)]), max([0, *(each.EndColumn for each in parts)])
    return _CORNERS[listed]


def _error_in(cells: Any, x: int, y: int) -> dict[str, str]:
    return {"error": _NAMES.get(cells.getCellByPosition(x, y).getError(), "#ERROR!")}


def _for_calc(cell: Any) -> Any:
    if isinstance(cell, dict):
        # Calc's error values are NaNs that carry a code.
        return struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | _CODES.get(cell["error"], 519)))[0]
    return cell if isinstance(cell, str) else float(cell)
