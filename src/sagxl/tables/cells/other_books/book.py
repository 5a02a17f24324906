"""Opening one of these workbooks within the limits, and its cells as the .xlsx reader would give them."""

import io
import pickle
import subprocess
import sys
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.limits import MOST_CELLS, MOST_SHEETS, check_extent
from sagxl.tables.cells.other_books.marks import Marks, ods_marks, xls_marks, xlsb_marks
from sagxl.tables.cells.package import as_input_error, check_sizes, encrypted, percent_text
from sagxl.tables.cells.times import clock_text
from sagxl.text import SAVE_AS_XLSX

_LONGEST_S = 120


class OtherWorkbook:
    """Has the same `names` and `sheet` as the .xlsx reader's Workbook."""

    def __init__(self, data: bytes, where: str) -> None:
        self._data, self._where = data, where
        with as_input_error(where):
            self._marks = _marks(data, where)
            if len(self._marks) > MOST_SHEETS:
                what = f"the workbook is past the limit of {MOST_SHEETS:,} sheets"
                raise InputError(Problem(where, what, "copy the sheets that are needed to a new workbook"))
            sizes = [each.rows * each.columns for each in self._marks]
            # calamine reads every sheet of an .xls file on opening it.
            if not data.startswith(b"PK"):
                check_extent(where, cells=sum(sizes))
            names, self._read = self._run(range(len(sizes)) if sum(sizes) <= MOST_CELLS // 10 else range(0))
            self._indexes = {name: index for index, name in enumerate(names) if name is not None}
            if len(names) != len(sizes) or not self._indexes:
                raise ValueError("sheets that the two readers count differently")

    @property
    def names(self) -> list[str]:
        return list(self._indexes)

    def sheet(self, name: str) -> Grid:
        index = self._indexes[name]
        marks = self._marks[index]
        marks.check(f"{self._where}, sheet {name}")
        with as_input_error(self._where):
            values = self._read[index] if index in self._read else self._run(range(index, index + 1))[1][index]
            rows = [[None if value == "" else _cell(value) for value in row] for row in values]
            for (row, column), error in marks.errors.items():
                rows += ([] for _ in range(row + 1 - len(rows)))
                rows[row] += [None] * (column + 1 - len(rows[row]))
                rows[row][column] = error
            for row, column in marks.percentages:
                if row < len(rows) and column < len(rows[row]) and isinstance(value := rows[row][column], float):
                    rows[row][column] = percent_text(value)
        for cells in rows:
            while cells and cells[-1] is None:
                cells.pop()
        return rows

    def _run(self, indexes: range) -> tuple[list[str | None], dict[int, list[list[Any]]]]:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __package__, *map(str, indexes)],
            input=self._data,
            capture_output=True,
            timeout=_LONGEST_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if b"PasswordError" in done.stderr:
            raise encrypted(self._where)
        if b"ModuleNotFoundError" in done.stderr:
            raise InputError(
                Problem(self._where, "the package python-calamine, which reads it, is missing", SAVE_AS_XLSX)
            )
        done.check_returncode()
        names, sheets = pickle.loads(done.stdout)
        return names, sheets


def _marks(data: bytes, where: str) -> list[Marks]:
    if not data.startswith(b"PK"):
        import olefile

        if "EncryptedPackage".encode("utf-16-le") in data:
            raise encrypted(where)
        container = olefile.OleFileIO(io.BytesIO(data))
        name = next((each for each in ("Workbook", "Book") if container.exists(each)), None)
        if name is None:
            raise InputError(Problem(where, "this is an Office document, but no workbook", SAVE_AS_XLSX))
        if container.get_size(name) > len(data):
            raise ValueError("a stream that is longer than its file")
        return xls_marks(container.openstream(name).read(), where)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_sizes(archive, where)
    if "content.xml" not in archive.namelist():
        return xlsb_marks(archive, where)
    if b"encryption-data" in archive.open("META-INF/manifest.xml").read(1_000_000):
        raise encrypted(where)
    return ods_marks(archive, where)


def _cell(value: Any) -> Cell:
    if isinstance(value, str | bool | datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return clock_text(value / timedelta(days=1)) if timedelta(0) <= value < timedelta(days=1) else str(value)
    return float(value)
