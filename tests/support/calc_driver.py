"""Runs in a Python that has `uno`, and does in Calc what support/calc.py asks: a JSON line in, a JSON line out."""

import json
import sys
import threading
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

ALL_CONTENTS = 1 | 2 | 4 | 16


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        deadline = time.monotonic() + 120
        while True:
            try:
                self.context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except NoConnectException:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)
        self.desktop = self.service("com.sun.star.frame.Desktop")
        self.books = []

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(name, self.context)

    def cells(self, book, address):
        document = self.books[book]
        if "!" not in address and document.NamedRanges.hasByName(address):
            return document.NamedRanges.getByName(address).ReferredCells
        sheet, _, cells = address.rpartition("!")
        return (document.Sheets.getByName(sheet.strip("'")) if sheet else document.Sheets[0]).getCellRangeByName(cells)

    def open(self, path, read_only):
        url = uno.systemPathToFileUrl(path) if path else "private:factory/scalc"
        # 3 obeys the macro security setting, as when a user opens the file.
        how = properties(Hidden=True, MacroExecutionMode=3, **({"ReadOnly": True} if read_only else {}))
        self.books.append(self.desktop.loadComponentFromURL(url, "_blank", 0, how))
        assert self.books[-1], "Calc cannot open it: it is damaged, or a .~lock file is beside it"
        return len(self.books) - 1

    def sheet_names(self, book):
        return list(self.books[book].Sheets.ElementNames)

    def is_changed(self, book):
        return self.books[book].isModified()

    def used(self, book, sheet):
        cursor = self.books[book].Sheets.getByName(sheet).createCursor()
        cursor.gotoEndOfUsedArea(False)
        return f"{sheet}!A1:" + cursor.AbsoluteName.rpartition(".")[2].replace("$", "")

    def read(self, book, address):
        cells = self.cells(book, address)
        rows = [list(row) for row in cells.getDataArray()]
        for y, row in enumerate(rows):
            for x, value in enumerate(row):
                if value is None:
                    row[x] = {"error": cells.getCellByPosition(x, y).String}
        return rows

    def shown(self, book, address):
        return self.cells(book, address).getCellByPosition(0, 0).String

    def formula(self, book, address):
        return self.cells(book, address).getCellByPosition(0, 0).Formula

    def write(self, book, address, rows):
        corner = self.cells(book, address)
        x, y = corner.RangeAddress.StartColumn, corner.RangeAddress.StartRow
        block = corner.Spreadsheet.getCellRangeByPosition(x, y, x + len(rows[0]) - 1, y + len(rows) - 1)
        if all(cell is None for row in rows for cell in row):
            block.clearContents(ALL_CONTENTS)
        else:
            block.setDataArray(tuple(tuple("" if cell is None else cell for cell in row) for row in rows))

    def enter(self, book, address, formula, array):
        cells = self.cells(book, address)
        parser = self.books[book].createInstance("com.sun.star.sheet.FormulaParser")
        parser.FormulaConvention = 3  # as in an .xlsx
        parser.CompileEnglish = True
        mapper = self.books[book].createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
        parser.OpCodeMap = mapper.getAvailableMappings(5, 0x7FFFFFFF)
        corner = cells.getCellByPosition(0, 0)
        tokens = parser.parseFormula(formula.lstrip("="), corner.CellAddress)
        if array:
            cells.setArrayTokens(tokens)
        else:
            corner.setTokens(tokens)
            if cells.Rows.Count > 1:
                cells.fillAuto(0, 1)

    def insert_rows(self, book, sheet, before, count):
        self.books[book].Sheets.getByName(sheet).Rows.insertByIndex(before - 1, count)

    def dispatch(self, book, address, command):
        view = self.books[book].CurrentController
        view.select(self.cells(book, address))
        self.service("com.sun.star.frame.DispatchHelper").executeDispatch(view.Frame, f".uno:{command}", "", 0, ())

    def rearrange(self, book, address, how, where):
        cells = self.cells(book, address)
        sheet = cells.Spreadsheet
        if how in ("insert", "delete"):
            mode = uno.Enum(f"com.sun.star.sheet.Cell{how.capitalize()}Mode", where)
            (sheet.insertCells if how == "insert" else sheet.removeRange)(cells.RangeAddress, mode)
        else:
            corner = self.cells(book, where).getCellByPosition(0, 0).CellAddress
            (sheet.moveRange if how == "cut" else sheet.copyRange)(corner, cells.RangeAddress)

    def use_header(self, book, sheet, column, how):
        tables = self.books[book].getPropertyValue("UnnamedDatabaseRanges")
        table = tables.getByTable(self.sheet_names(book).index(sheet))
        cells, field = table.ReferredCells, column % table.ReferredCells.Columns.Count
        if how in ("ascending", "descending"):
            key = uno.createUnoStruct("com.sun.star.table.TableSortField")
            key.Field, key.IsAscending = field, how == "ascending"
            keys = uno.Any("[]com.sun.star.table.TableSortField", (key,))
            cells.sort(properties(SortFields=keys, ContainsHeader=True))
        else:
            test = uno.createUnoStruct("com.sun.star.sheet.TableFilterField")
            test.Field, test.Operator = field, uno.Enum("com.sun.star.sheet.FilterOperator", "NOT_EMPTY")
            table.getFilterDescriptor().setFilterFields((test,) if how == "filter" else ())
            table.refresh()

    def rename(self, book, sheet, name):
        self.books[book].Sheets.getByName(sheet).Name = name

    def recalculate(self, book):
        self.books[book].calculateAll()

    def store(self, book, path, kind):
        self.books[book].storeToURL(uno.systemPathToFileUrl(path), properties(FilterName=kind))

    def undo(self, book):
        self.books[book].getUndoManager().undo()

    def close(self, book):
        self.books[book].close(True)

    def macro(self, name, *arguments):
        factory = self.service("com.sun.star.script.provider.MasterScriptProviderFactory")
        url = f"vnd.sun.star.script:Standard.sagxl.{name}?language=Basic&location=application"
        return factory.createScriptProvider("").getScript(url).invoke(arguments, (), ())[0]

    def act(self, book, name, answers, stop_after_s):
        if stop_after_s:
            threading.Timer(stop_after_s, self.macro, ["StopWork"]).start()
        return self.macro("SagxlAct", name, name, self.books[book], tuple(map(tuple, answers)))

    def unprotect(self, book, sheet, password):
        self.books[book].Sheets.getByName(sheet).unprotect(password)

    def titles(self):
        return [document.Title for document in self.desktop.Components]

    def quit(self):
        self.desktop.terminate()


def main():
    driver = Driver(sys.argv[1])
    for line in sys.stdin:
        name, arguments = json.loads(line)
        try:
            reply = {"result": getattr(driver, name)(*arguments)}
        except Exception as error:
            reply = {"failure": f"{name}{tuple(arguments)!r:.300}: {type(error).__name__}: {error}"}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
