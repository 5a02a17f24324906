"""xlwings' real COM server, call path and converters, with a stand-in for pywin32 alone.

Away from Windows, xlwings' decorators do nothing, so calling a decorated function would test no conversion.
"""

import contextlib
import ctypes
import datetime
import importlib
import sys
import types
from unittest import mock

from sagxl.tables.cells import CellError

# What pywin32 hands to Python for an omitted argument and for each error value.
MISSING = -2147352572
COM_ERRORS = {
    CellError.NULL: -2146826288,
    CellError.DIV0: -2146826281,
    CellError.VALUE: -2146826273,
    CellError.REF: -2146826265,
    CellError.NAME: -2146826259,
    CellError.NUM: -2146826252,
    CellError.NA: -2146826246,
    CellError.SPILL: -2146826243,
    CellError.CALC: -2146826238,
}
RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"

PYWIN32 = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com
    win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util""".split()  # noqa: SIM905
DECORATED = ("sagxl.udfs", "sagxl.hosts.excel.actions")
WINDOWS_ONLY = ("xlwings._xlwindows", "xlwings._win32patch", "xlwings.udfs", "xlwings.com_server")


def com_value(value):
    """A cell, or a grid of them, as it reaches Python from Excel."""
    if isinstance(value, list | tuple):
        return com_value(value[0][0]) if len(value) == len(value[0]) == 1 else tuple(map(_com_row, value))
    if isinstance(value, CellError):
        return COM_ERRORS[value]
    return float(value) if type(value) is int else value


def _com_row(row):
    return tuple(map(com_value, row))


class ComRange:
    """A Range object, which is what the wrappers of a stock xlwings pass."""

    def __init__(self, grid):
        self.Value = com_value(grid)
        self.Worksheet = self.Rows = self.Columns = mock.MagicMock()
        self.Row = self.Column = 1
        self._oleobj_ = mock.Mock(**{"GetTypeInfo.return_value.GetTypeAttr.return_value.iid": RANGE_INTERFACE})


def _pywin32():
    modules = {name: mock.MagicMock(name=name) for name in PYWIN32}
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    modules["pythoncom"].__file__ = "pythoncom.dll"
    modules["pywintypes"].configure_mock(TimeType=datetime.datetime, IID=str, com_error=OSError)
    modules["win32com.server.util"].unwrap = lambda value: types.SimpleNamespace(obj=value)
    modules["win32com.client"].Dispatch = lambda value: value
    for name in ("CDispatch", "DispatchBaseClass"):
        setattr(modules["win32com.client"], name, type(name, (), {}))
    return modules


@contextlib.contextmanager
def com_server():
    """The object that VBA knows as XLPy."""
    import xlwings

    importlib.import_module("sagxl.catalog.functions")
    stand_ins = _pywin32()
    hidden = {name: sys.modules.pop(name, None) for name in (*stand_ins, *DECORATED, *WINDOWS_ONLY)}
    sys.modules.update(stand_ins)
    try:
        with mock.patch.multiple(ctypes, create=True, oledll=mock.Mock(), windll=mock.Mock(), PyDLL=mock.Mock()):
            windows, _, udfs, server = map(importlib.import_module, WINDOWS_ONLY)
        engine = xlwings.Engine(impl=windows.engine)
        with (
            mock.patch.multiple(xlwings, func=udfs.xlfunc, arg=udfs.xlarg, ret=udfs.xlret),
            mock.patch.multiple(xlwings.engines, active=engine, engines=[engine], engines_by_name={"excel": engine}),
            contextlib.closing(server.loop),
        ):
            yield server.XLPython()
    finally:
        for name, module in hidden.items():
            sys.modules.pop(name, None)
            if module is not None:
                sys.modules[name] = module
