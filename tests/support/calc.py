"""Real LibreOffice Calc, headless, with sagxl installed in a profile of its own.

    with Calc(folder) as calc:
        book = calc.open(path)
        book.recalculate()
        book["Locate!C7"] = 1.95
        assert book["Locate!F5"] == pytest.approx(5.88, abs=0.01)

An address is `Sheet!A1`, `Sheet!A1:C9`, a defined name, or `A1` on the first sheet. A cell reads as a float, a str
("" when blank) or a CellError.
"""

import functools
import json
import os
import shutil
import signal
import subprocess
import threading
import uuid
from pathlib import Path

from sagxl.hosts.calc import setup
from sagxl.tables.cells import CellError

NEEDED = "apt-get install --no-install-recommends libreoffice-calc python3-uno libreoffice-script-provider-python"
FILTERS = {".xlsx": "Calc MS Excel 2007 XML", ".ods": "calc8", ".pdf": "calc_pdf_Export"}
ERRORS = {error.value: error for error in CellError}


@functools.cache
def programs():
    """soffice, and a Python that can talk to it."""
    office = setup.find_office()
    assert office, f"These tests need LibreOffice: {NEEDED}"
    beside = [office.resolve().with_name(name) for name in ("python", "python.exe")]
    for python in [*beside, office.resolve().parents[1] / "Resources/python", "/usr/bin/python3"]:
        if shutil.which(python) and subprocess.run([python, "-c", "import uno"], capture_output=True).returncode == 0:
            return office, python
    raise AssertionError(f"These tests need a Python with uno: {NEEDED}")


class Calc:
    """One running Calc. Starting takes seconds, so share it through a module's or a session's fixture.

    `path_first` is the folder whose python3 LibreOffice finds first.
    """

    def __init__(self, folder, *, install=True, patience_s=300, path_first="/usr/bin"):
        self.profile = Path(folder).resolve() / "profile"
        self.patience_s = patience_s
        if install:
            setup.install(self.profile)
        office, python = programs()
        pipe = f"sagxl{uuid.uuid4().hex}"
        options = ["--headless", "--norestore", "--nologo", "--nodefault", f"--accept=pipe,name={pipe};urp;"]
        self.office = subprocess.Popen(
            [office, f"-env:UserInstallation={self.profile.as_uri()}", *options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=os.environ | {"PATH": f"{path_first}{os.pathsep}{os.environ['PATH']}"},
            start_new_session=True,
        )
        driver = [python, "-B", "-I", Path(__file__).with_name("calc_driver.py"), pipe]
        self.driver = subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def ask(self, name, *arguments):
        watchdog = threading.Timer(self.patience_s, self._kill)
        watchdog.start()
        try:
            self.driver.stdin.write(json.dumps([name, arguments]) + "\n")
            self.driver.stdin.flush()
            line = self.driver.stdout.readline()
        finally:
            watchdog.cancel()
        reply = json.loads(line or '{"failure": "Calc stopped, or hung"}')
        if "failure" in reply:
            raise RuntimeError(reply["failure"])
        return reply["result"]

    def open(self, path=None, *, read_only=False):
        """A workbook, or a new empty one. Ordinary formulas show their saved values until an edit or `recalculate`."""
        return Book(self, self.ask("open", str(Path(path).resolve()) if path else None, read_only))

    def titles(self):
        """Of every document that is open."""
        return self.ask("titles")

    def close(self):
        try:
            self.ask("quit")
            self.office.wait(30)
        except (RuntimeError, OSError, subprocess.TimeoutExpired):
            pass
        finally:
            self._kill()
            self.office.wait()
            self.driver.communicate()

    def _kill(self):
        self.driver.kill()
        if self.office.poll() is None:
            os.killpg(self.office.pid, signal.SIGKILL) if os.name == "posix" else self.office.kill()


class Book:
    def __init__(self, calc, number):
        self.number = number
        self._ask = lambda name, *arguments: calc.ask(name, number, *arguments)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def __getitem__(self, address):
        """One cell's value; of a range, its first cell's."""
        return self.read(address)[0][0]

    def __setitem__(self, address, value):
        """Put a number or text in one cell, or clear it with None. Text stays text: see `enter`."""
        self.write(address, [[value]])

    @property
    def sheet_names(self):
        return self._ask("sheet_names")

    @property
    def is_changed(self):
        return self._ask("is_changed")

    def read(self, address):
        rows = self._ask("read", address)
        return [[ERRORS.get(c["error"], CellError.OTHER) if isinstance(c, dict) else c for c in row] for row in rows]

    def sheet(self, name):
        """Every row of a sheet, from A1."""
        return self.read(self._ask("used", name))

    def shown(self, address):
        """A cell's text as it is displayed."""
        return self._ask("shown", address)

    def formula(self, address):
        return self._ask("formula", address)

    def write(self, address, rows):
        """Put rows of values with their top left corner at the address."""
        width = max(map(len, rows))
        self._ask("write", address, [[*row, *[None] * (width - len(row))] for row in rows])

    def enter(self, address, formula, *, array=False):
        """Enter a formula in Excel's syntax. In a column of cells it is filled down, unless it is an array formula."""
        self._ask("enter", address, formula, array)

    def insert_rows(self, sheet, before, count=1):
        self._ask("insert_rows", sheet, before, count)

    def dispatch(self, address, command):
        """Select the cells and give a command of the menus or the toolbar, such as `SortAscending`."""
        self._ask("dispatch", address, command)

    def rearrange(self, address, how, where):
        """`cut` or `copy` to an address, `insert` (DOWN, RIGHT, ROWS, COLUMNS) or `delete` (UP, LEFT and so on)."""
        self._ask("rearrange", address, how, where)

    def use_header(self, sheet, column, how):
        """A filter button, by its column from 0: `ascending`, `descending`, `filter` out the blanks, or `all`."""
        self._ask("use_header", sheet, column, how)

    def rename(self, sheet, name):
        self._ask("rename", sheet, name)

    def recalculate(self):
        """Calculate every formula afresh. An edit needs none: it recalculates what it touches."""
        self._ask("recalculate")

    def save(self, path):
        """Save a copy as .xlsx or .ods, or export it as .pdf."""
        self._ask("store", str(Path(path).resolve()), FILTERS[Path(path).suffix])

    def act(self, name, *answers, stop_after_s=None):
        """Choose an entry of the sagxl menu, and answer its dialogs: each with a text, a path or a list of paths.

        Returns its last message.
        """
        rows = [[str(each) for each in (answer if isinstance(answer, list) else [answer])] for answer in answers]
        return self._ask("act", name, rows, stop_after_s)

    def unprotect(self, sheet, password):
        self._ask("unprotect", sheet, password)

    def undo(self):
        self._ask("undo")

    def close(self):
        self._ask("close")
