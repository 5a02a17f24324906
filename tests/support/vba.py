"""The built add-in's VBA, running in pyOpenVBA's interpreter and its model of Excel. This is not Excel.

Stand-ins replace the two DLL calls, and the few members of Excel that the model lacks. They record what they are asked.
The interpreter has no application events, so a test calls their handlers itself. Its cells call no VBA either: here a
cell that has been entered since the workbook opened counts as bound, and calculating it makes one call of the add-in.
"""

import contextlib
import dataclasses
import os
import re
import time
import warnings
from pathlib import Path
from unittest import mock

from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook
from pyopenvba.interpreter import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAObject, method
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import error
from support.xlwings_stub import COM_ERRORS

from sagxl.hosts.actions import actions
from sagxl.tables.cells import CellError

APP_DATA = r"C:\Users\สมชาย & co\AppData\Roaming"
ADDIN_PATH = rf"{APP_DATA}\Microsoft\Excel\XLSTART\sagxl.xlam"
ENGINE_PATH = rf"{APP_DATA}\sagxl\engine.txt"
PYTHON = r"C:\Users\สมชาย & co\env\Scripts\python.exe"
DLL_FOLDER = r"C:\Users\สมชาย & co\env"
ERROR_NUMBERS = {name: code & 0xFFFF for name, code in COM_ERRORS.items()}

_DLL = """
Public Machine As Object
Public Sub Attach(ByVal given As Object)
    Set Machine = given
End Sub
Public Function StrPtr(ByVal text As String)
    StrPtr = text
End Function
Public Function LoadLibraryW(ByVal fileName) As Long
    LoadLibraryW = Machine.Load(fileName)
End Function
Public Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
    If Machine.Start(commandLine, mode) Then
        Set result = Machine
    Else
        result = "Could not create Python process."
        XLPyDLLActivateAuto = &H80004005
    End If
End Function
"""


def read_modules(addin):
    """Each module's source by its file name, as olevba finds it."""
    with warnings.catch_warnings(action="ignore"):  # olevba uses pyparsing's old names
        from oletools.olevba import VBA_Parser

    parser = VBA_Parser("sagxl.xlam", data=addin)
    return {name: code for _, _, name, code in parser.extract_macros()}


def to_vba(value):
    """A cell or a grid, as Excel hands a computed argument to VBA."""
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return VBAArray([(1, len(value))], items=[to_vba(cell) for cell in value])
        by_column = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
        return VBAArray([(1, len(value)), (1, len(value[0]))], items=by_column)
    if isinstance(value, CellError):
        return VBAErrorValue(ERROR_NUMBERS[value])
    return EMPTY if value is None else float(value) if type(value) is int else value


def from_vba(value, errors):
    """Arrays as tuples, and error values as `errors` names them."""
    if isinstance(value, VBAArray):
        items = [from_vba(item, errors) for item in value.items]
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return tuple(items) if value.dimensions == 1 else tuple(tuple(items[y::height]) for y in range(height))
    if isinstance(value, VBAErrorValue):
        return errors[value.number]
    assert value is not MISSING and not isinstance(value, VBAObject), "only plain values are passed"
    return None if value is EMPTY else value


class Files(VBAObject):
    """Stands for Windows' FileSystemObject, and for the one stream that it opens."""

    def __init__(self):
        self.contents = {ENGINE_PATH: f"{PYTHON}\r\n{DLL_FOLDER}\r\n".encode("utf-16")}
        self.opened, self.lines = [], []

    @method
    def FileExists(self, path):
        return path in self.contents

    @method
    def OpenTextFile(self, path, mode, create, kind):
        assert (mode, create, kind) == (1, False, -1), "for reading, as Unicode"
        self.opened.append(path)
        self.lines = self.contents[path].decode("utf-16").splitlines()
        return self

    @method
    def ReadLine(self):
        if not self.lines:
            raise error(62)
        return self.lines.pop(0)

    @method
    def Close(self):
        return EMPTY


class Button(VBAObject):
    def __init__(self, action):
        self.action = action

    @method
    def ID(self):
        return self.action.name

    @method
    def Tag(self):
        return self.action.label


class Machine(VBAObject):
    """Stands for Windows, xlwings' DLL and COM: it hands calls to xlwings' real server."""

    def __init__(self, server):
        self.server = server
        self.has_dll = self.starts = self.answers = True
        self.loaded, self.commands = [], []

    @method
    def Load(self, path):
        self.loaded.append(path)
        return int(self.has_dll)

    @method
    def Start(self, command, mode):
        assert mode == 1
        self.commands.append(command)
        return self.starts

    @method
    def CallUDF(self, module, name, values):
        if not self.answers:
            raise error(462, "The remote server machine does not exist or is unavailable")
        codes = {ERROR_NUMBERS[each]: code for each, code in COM_ERRORS.items()}
        answer = self.server.CallUDF(module, name, from_vba(values, codes))
        assert not isinstance(answer, tuple), "pywin32 takes a tuple for several results"
        answer = to_vba(answer)
        if isinstance(answer, VBAArray):
            answer.bounds = [(0, upper - 1) for _, upper in answer.bounds]
        return answer


class Excel:
    """`asked` lists the calls to stand-ins; `links` is what LinkSources answers, and `chosen` the file dialogs.

    The members named in `refusing` raise an error, as many do while a workbook leaves Protected View.
    `spilling` lists the cells that hold dynamic array formulas, and is None for an Excel that has no such thing.
    """

    def __init__(self, addin, server):
        self.app = ExcelApplication()
        self.machine = Machine(server)
        self.asked, self.links, self.chosen = [], {}, []
        self.files, self.refusing, self.bound, self.entered = Files(), set(), set(), []
        self.app.interpreter.create_com = {"Scripting.FileSystemObject": self.files}.__getitem__
        self.visible, self.spilling = True, None
        self.home = self.app.add_workbook()
        self.home.name, self.home.code_name = "sagxl.xlam", "ThisWorkbook"
        self.app.add_module(_DLL, name="Dll")
        for file_name, code in read_modules(addin).items():
            name, suffix = file_name.split(".")
            if name != "Sheet1":
                kind = "document" if name == "ThisWorkbook" else "standard" if suffix == "bas" else "class"
                self.app.add_module(re.sub(r"(?m)^Private Declare .*$|WithEvents ", "", code), name=name, kind=kind)
        self.app.run("Attach", self.machine)

    @property
    def messages(self):
        return [prompt for _, prompt, _, _ in self.app.dialogs]

    def calculate(self, name, *arguments):
        """What a cell, or an array of them, is given: always as rows."""
        errors = {number: each for each, number in ERROR_NUMBERS.items()}
        answer = from_vba(self.app.interpreter.run(name, list(arguments)), errors)
        if not isinstance(answer, tuple):
            return [[answer]]
        return [list(row) for row in answer] if isinstance(answer[0], tuple) else [list(answer)]

    def put(self, sheet, grid, corner="A1"):
        """Fill a range, and return it. Text stays text."""
        cells = sheet.vba_get("Range", [corner]).vba_get("Resize", [len(grid), len(grid[0])])
        cells.vba_set("Value2", to_vba([[f"'{c}" if isinstance(c, str) else c for c in row] for row in grid]))
        return cells

    def event(self, handler, *arguments):
        document = self.home.vba_document
        self.app.interpreter.call(document.module.procedure(handler), document.module, list(arguments), {}, me=document)

    def edit(self, book):
        self.event("Watched_SheetChange", book.sheets_[0], book.sheets_[0].vba_get("Range", ["A1"]))

    def run_timers(self):
        """Those that are set now. Returns whether there were any."""
        timers = [call for call in self.asked if call[0] == "OnTime"]
        for call in timers:
            self.asked.remove(call)
            self.app.run(call[2].removeprefix("'sagxl.xlam'!"))
        return bool(timers)

    def press(self, name, *answers, wait=True):
        """Press a button, and answer its dialogs: a file dialog with a path or a list of them, a question with text.

        Returns the last message, once the work is over.
        """
        before = len(self.app.dialogs)
        self.chosen = [each for each in answers if not isinstance(each, str) or "://" in each]
        self.app.interpreter.answers[:] = [each for each in answers if each not in self.chosen]
        self.app.run("SagxlPress", Button(actions()[name]))
        while wait and self.run_timers():
            time.sleep(0.05)
        return ["", *(prompt for kind, prompt, _, _ in self.app.dialogs[before:] if kind == "MsgBox")][-1]

    def stand_ins(self):
        def refusable(name, call):
            def guarded(*arguments):
                if name in self.refusing:
                    raise error(1004, "Application-defined or object-defined error")
                return call(*arguments)

            return guarded

        def recorded(name, parameters, answer=lambda *_: EMPTY):
            def call(owner, *arguments):
                self.asked.append((name, *(from_vba(a, {}) for a in arguments if a is not MISSING)))
                return answer(owner, *arguments)

            return MemberSpec(name, "method", refusable(name, call), parameters=tuple(parameters.split()))

        def place(cells):
            return f"{cells.sheet.name}!{cells.vba_get('Address').replace('$', '')}"

        def watched(spec):
            def enter(cells, formula):
                spec.setter(cells, formula)
                self.entered.append((place(cells), formula))
                if "binding" not in self.refusing:
                    self.bound.add(place(cells))

            return dataclasses.replace(spec, setter=refusable("Formula", enter))

        def calculate(cell):
            if place(cell) in self.bound:
                self.app.interpreter.run("SAGTYPE", [0.5, 1.0, 1.0])
            return EMPTY

        def chosen(*_):
            answer = self.chosen.pop(0) if self.chosen else False
            return to_vba([str(each) for each in answer] if isinstance(answer, list) else answer and str(answer))

        def links(book, _):
            return to_vba(self.links.get(book.name))

        def saved_as_array(cell):
            if self.spilling is None:
                raise error(438)
            return cell.vba_get("Address") in self.spilling

        def full_name(book):
            return ADDIN_PATH if book is self.home else book.name

        def save_copy(book, path):
            self.app.save(Path(path), workbook=book)
            return EMPTY

        application = [
            recorded("OnTime", "EarliestTime Procedure"),
            recorded("MacroOptions", "Macro Description Category ArgumentDescriptions"),
            recorded("GetOpenFilename", "FileFilter FilterIndex Title ButtonText MultiSelect", chosen),
            recorded("GetSaveAsFilename", "InitialFilename FileFilter FilterIndex Title", chosen),
            MemberSpec("Visible", "property", lambda _: self.visible),
            MemberSpec("ThisWorkbook", "property", lambda _: self.home),
            MemberSpec("StartupPath", "property", lambda _: ADDIN_PATH.removesuffix(r"\sagxl.xlam")),
            MemberSpec("PathSeparator", "property", lambda _: os.sep),
        ]
        workbook = [
            recorded("ChangeLink", "Name NewName Type"),
            recorded("SaveAs", "Filename FileFormat"),
            recorded("SaveCopyAs", "Filename", save_copy),
            MemberSpec("LinkSources", "method", refusable("LinkSources", links), parameters=("Type",)),
            MemberSpec("FullName", "property", full_name),
        ]
        cells = [
            MemberSpec("SavedAsArray", "property", saved_as_array),
            MemberSpec("Calculate", "method", refusable("Calculate", calculate)),
            *(watched(Range._vba_members[kind]) for kind in ("formula", "formula2", "formulaarray")),
        ]
        stack = contextlib.ExitStack()
        for owner, members in ((Application, application), (Workbook, workbook), (Range, cells)):
            stack.enter_context(mock.patch.dict(owner._vba_members, {each.name.lower(): each for each in members}))
        return stack
