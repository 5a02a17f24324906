"""Has an Excel of its own go through the two-minute check. The doctor runs it apart, in case Excel hangs.

It prints a line of JSON before and after each step, so that the doctor knows where a hang came.
"""

import json
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from sagxl.hosts.checks import EXAMPLE_ZF_OHM, TEST_FORMULA
from sagxl.hosts.excel.values import from_excel
from sagxl.tables.cells import CellError

# msoAutomationSecurityByUI. Left alone, an Excel that a program starts runs every macro, whatever the user has set.
_USERS_OWN_MACRO_SETTINGS = 2


def try_excel(excel: Any, addin: str, example: str, tell: Callable[..., None]) -> None:
    """An Excel that a program starts loads no add-in by itself."""
    try:
        excel.DisplayAlerts = False
        excel.AutomationSecurity = _USERS_OWN_MACRO_SETTINGS
        tell(
            version=f"{excel.Version}, build {float(excel.Build):.0f}, {excel.OperatingSystem}", step="open the add-in"
        )
        excel.Workbooks.Open(addin, 0, True)

        tell(step=f"calculate {TEST_FORMULA}")
        sheet = excel.Workbooks.Add().Worksheets(1)
        sheet.Range("A1").Formula = TEST_FORMULA
        # Where the engine does not start, a function that explains gives the reason.
        sheet.Range("A2").Formula = "=STATIONCHECK(1)"
        tell(formula=_value(sheet.Range("A1")), reason=_value(sheet.Range("A2")), step="open the example")

        # Nothing here binds the workbook: that is left to the add-in's own events, as when a user opens it.
        book = excel.Workbooks.Open(example, 0)
        tell(step="edit the example")
        book.Names.Item("LOCATE_ZF").RefersToRange.Value2 = EXAMPLE_ZF_OHM
        excel.Calculate()
        tell(distance=_value(book.Names.Item("LOCATED_KM").RefersToRange), step="close")
    finally:
        excel.Quit()


def _value(cell: Any) -> object:
    """An error comes as its number, which is the same in every language. The cell's text is not."""
    ((value,),) = from_excel(cell.Value2)
    return value.value if isinstance(value, CellError) else value


def _print(**found: object) -> None:
    print(json.dumps(found), flush=True)


if __name__ == "__main__":
    _print(step="start")
    started = import_module("win32com.client").DispatchEx("Excel.Application")
    _print(process=import_module("win32process").GetWindowThreadProcessId(started.Hwnd)[1])
    try_excel(started, sys.argv[1], sys.argv[2], _print)
