"""Makes a workbook that Excel has saved live in Calc. `sagxl install --calc` puts it in the user's profile.

Excel saves each call of ours as a link to its add-in, such as [1]!SAGTYPE(, which Calc cannot calculate. Like the
bridge, this runs in a Python of LibreOffice's, which may be as old as 3.8 and has the standard library only.
"""

from __future__ import annotations

import contextlib
import importlib
import itertools
import re
import zipfile
from typing import Any, Callable, Iterator  # noqa: UP035
from xml.etree import ElementTree

_FORMULAS = 16
_XLSX_SYNTAX = 3
_XLSX_NAMES = 5
# Basic calls `unlink`; it is no macro for LibreOffice to list.
g_exportedScripts = ()


def unlink(book: Any, prefix: str) -> int:
    """Enter each formula again without what `prefix` matches, and count those that are refused."""
    # Text in quotes is matched first, and put back.
    linked = re.compile(f'("[^"]*")|{prefix}')

    def plain(formula: str) -> str:
        return linked.sub(r"\1", formula)

    with _unnoticed(book):
        restored = _restore_names(book, plain)
        for owner in (book, *book.Sheets):
            for name in owner.NamedRanges:
                if plain(name.Content) != name.Content:
                    name.Content = plain(name.Content)

        def is_stale(formula: str) -> bool:
            return plain(formula) != formula or not restored.isdisjoint(re.findall(r"[\w.]+", formula.lower()))

        return sum(_unlink_sheet(sheet, is_stale, plain) for sheet in book.Sheets)


@contextlib.contextmanager
def _unnoticed(book: Any) -> Iterator[None]:
    """This is no edit of the user's: it leaves nothing to undo, and the file may be read-only."""
    changed, automatic, undo = book.isModified(), book.isAutomaticCalculationEnabled(), book.getUndoManager()
    with contextlib.ExitStack() as after:
        after.callback(book.setModified, changed)
        for setting, value in (("IsChangeReadOnlyEnabled", True), ("IsAdjustHeightEnabled", False)):
            after.callback(book.setPropertyValue, setting, book.getPropertyValue(setting))
            book.setPropertyValue(setting, value)
        undo.lock()
        after.callback(undo.unlock)
        after.callback(book.calculateAll)
        book.enableAutomaticCalculation(False)
        after.callback(book.enableAutomaticCalculation, automatic)
        yield


def _unlink_sheet(sheet: Any, is_stale: Callable[[str], bool], plain: Callable[[str], str]) -> int:
    refused = 0
    with _unprotected(sheet):
        for area in sheet.queryContentCells(_FORMULAS):
            for x, column in enumerate(zip(*area.getFormulaArray())):  # noqa: B905
                y = 0
                for (stale, in_array), group in itertools.groupby(column, lambda f: (is_stale(f), f.startswith("{"))):
                    formulas = list(group)
                    if stale:
                        cells = area.getCellRangeByPosition(x, y, x, y + len(formulas) - 1)
                        try:
                            if in_array:
                                _enter_arrays(sheet, cells, plain)
                            else:
                                cells.setFormulaArray(tuple((plain(each),) for each in formulas))
                        except Exception:
                            refused += len(formulas)
                    y += len(formulas)
    return refused


def _enter_arrays(sheet: Any, column: Any, plain: Callable[[str], str]) -> None:
    """Each array that starts in this column of cells."""
    place = column.getRangeAddress()
    row = place.StartRow
    while row <= place.EndRow:
        whole = sheet.createCursorByRange(sheet.getCellByPosition(place.StartColumn, row))
        whole.collapseToCurrentArray()
        found = whole.getRangeAddress()
        if (found.StartColumn, found.StartRow) == (place.StartColumn, row):
            formula = plain(whole.getCellByPosition(0, 0).getFormula())
            whole.setArrayFormula(formula[1:-1])
            if plain(whole.getArrayFormula()) != whole.getArrayFormula():
                raise PermissionError
        row = found.EndRow + 1


@contextlib.contextmanager
def _unprotected(sheet: Any) -> Iterator[None]:
    """A sheet with a password stays protected, and refuses."""
    protected = sheet.isProtected()
    with contextlib.suppress(Exception):
        sheet.unprotect("")
    try:
        yield
    finally:
        if protected and not sheet.isProtected():
            sheet.protect("")


def _restore_names(book: Any, plain: Callable[[str], str]) -> set[str]:
    """Calc drops a defined name that calls an add-in in Excel's start-up folder, so those are read from the file."""
    uno = importlib.import_module("uno")
    try:
        with zipfile.ZipFile(uno.fileUrlToSystemPath(book.getURL())) as package:
            saved = ElementTree.fromstring(package.read("xl/workbook.xml")).findall(".//{*}definedName")
    except Exception:
        return set()
    corner = uno.createUnoStruct("com.sun.star.table.CellAddress")
    dropped = []
    for each in saved:
        name, text, sheet = each.attrib["name"], each.text or "", each.get("localSheetId")
        names = (book if sheet is None else book.Sheets.getByIndex(int(sheet))).NamedRanges
        if plain(text) != text and not names.hasByName(name):
            names.addNewByName(name, "0", corner, 0)
            dropped.append((names.getByName(name), plain(text)))
    parser = book.createInstance("com.sun.star.sheet.FormulaParser")
    parser.FormulaConvention, parser.CompileEnglish = _XLSX_SYNTAX, True
    mapper = book.createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
    parser.OpCodeMap = mapper.getAvailableMappings(_XLSX_NAMES, 0x7FFFFFFF)
    for defined, text in dropped:
        defined.setTokens(parser.parseFormula(text, corner))
    return {defined.getName().lower() for defined, _ in dropped}
