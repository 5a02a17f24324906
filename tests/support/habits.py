"""What people do to a spreadsheet without a thought, at random, and the check that its answers survived."""

import contextlib
import io
import json

import pytest

from sagxl.cli import main
from sagxl.tables.files import read_events, read_station
from sagxl.workbook.kit.sheet import letter

_LAST_ROW = 1400
_PAST_THE_TABLE = (0, 70)
# Events that are located together share a grid, which moves a likely stretch by millimetres.
_SAME_KM = 1e-4
_SHOWN = {
    "» Sag type": "sag_type",
    "» Fault type": "fault",
    "» Located line": "line",
    "» Distance (km)": "distance_km",
    "» Patrol from (km)": "patrol_from_km",
    "» Patrol to (km)": "patrol_to_km",
    "» Most likely (km)": "likely_km",
    "» Likely from (km)": "likely_from_km",
    "» Likely to (km)": "likely_to_km",
}


class User:
    """Has a workbook open in Calc. `sheets` has the names that Events and Station now go by."""

    def __init__(self, calc, path, chance):
        self.calc, self.path, self.chance = calc, path, chance
        self.book = calc.open(path)
        self.sheets = {"Events": "Events", "Station": "Station"}
        self.done = []

    def act(self):
        on_log = self.chance.random() < 0.7
        habits = [self.cut, self.copy, self.fill, self.shift, self.shift, self.rows, self.columns, self.toolbar]
        habits += [self.rename, self.reopen]
        if on_log:
            habits += [self.type_event, self.type_event, self.header, self.header]
        self.sheet = "Events" if on_log else "Station"
        self.chance.choice(habits)()

    def cut(self):
        self._do("rearrange", self._block(), "cut", self._block(corner=True))

    def copy(self):
        self._do("rearrange", self._block(), "copy", self._block(corner=True))

    def fill(self):
        self._do("dispatch", self._block(), "FillDown")

    def shift(self):
        how, where = self.chance.choice(
            (("insert", "DOWN"), ("delete", "UP")) * 2 + (("insert", "RIGHT"), ("delete", "LEFT"))
        )
        self._do("rearrange", self._block(), how, where)
        if where == "LEFT" and self._columns == _PAST_THE_TABLE:
            # Calc 7.4 tells no formula of this one deletion. docs/workbook.md says so.
            self._do("recalculate")

    def rows(self):
        self._do("rearrange", self._block(), self.chance.choice(("insert", "delete")), "ROWS")

    def columns(self):
        column = letter(self.chance.randrange(34 if self.sheet == "Events" else 10))
        self._do("rearrange", self._on(f"{column}9"), self.chance.choice(("insert", "insert", "delete")), "COLUMNS")

    def toolbar(self):
        cell = self._on(f"{letter(self.chance.randrange(self._width()))}{self._row()}")
        self._do("dispatch", cell, self.chance.choice(("SortAscending", "SortDescending")))

    def header(self):
        how = self.chance.choice(("ascending", "descending", "filter", "all"))
        self._do("use_header", self.sheets["Events"], self.chance.randrange(22), how)

    def type_event(self):
        voltages = [1.0, 1.02, round(self.chance.uniform(0.2, 0.6), 3)]
        self.chance.shuffle(voltages)
        self._do("write", self._on(f"C{self.chance.randint(5, 24)}"), [voltages])

    def rename(self):
        name = f"My {self.sheet.lower()} {len(self.done)}"
        self._do("rename", self.sheets[self.sheet], name)
        self.sheets[self.sheet] = name

    def reopen(self):
        self.done.append("save and reopen")
        path = self.path.with_name(f"reopened {len(self.done)}.xlsx")
        self.book.save(path)
        self.book.close()
        self.book = self.calc.open(path)

    def _do(self, name, *arguments):
        self.done.append((name, *arguments))
        getattr(self.book, name)(*arguments)

    def _on(self, cells):
        return f"'{self.sheets[self.sheet]}'!{cells}"

    def _width(self):
        return 22 if self.sheet == "Events" else 6

    def _row(self):
        if self.sheet == "Events":
            return self.chance.randint(1, 4) if self.chance.random() < 0.05 else self.chance.randint(5, 12)
        return self.chance.randint(1, 90)

    def _block(self, corner=False):
        """Often a row's inputs, or whole rows of a table. A corner is in the column in which the last block began."""
        if not corner:
            anywhere = sorted(self.chance.randrange(self._width()) for _ in range(2))
            self._columns = self.chance.choice(((0, 11), (0, 11), (2, 4), _PAST_THE_TABLE, anywhere))
        left, right = self._columns
        top = self._row() + corner * self.chance.choice((0, 15))
        if corner:
            return self._on(f"{letter(left + (self.chance.random() < 0.1))}{top}")
        return self._on(f"{letter(left)}{top}:{letter(right)}{top + self.chance.randrange(3)}")


def message_shown(user):
    """What the Events sheet says to mend. If its cell has been deleted, Locate still says that there is something."""
    top = user.book.read(f"'{user.sheets['Events']}'!A1:AN12")
    check = user.book["LOG_CHECK"] or ("" if user.book["STATION_OK"] else "Station")
    if check:
        seen = any(isinstance(cell, str) and check in cell for row in top for cell in row)
        assert seen or "see its check" in user.book["Locate!N1"], check
    return check


def compare_with_the_command(user):
    """Every answer on Events, and the count of sags on Statistics, against `sagxl locate` on the saved file."""
    path = user.path.with_name("saved.xlsx")
    user.book.save(path)
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()) as said:
        main(["locate", str(path), "--json"])
    assert printed.getvalue(), said.getvalue()
    rows = read_events(path, read_station(path)).rows
    answers = dict(zip((row.row for row in rows), json.loads(printed.getvalue()), strict=True))
    cells = user.book.read(f"'{user.sheets['Events']}'!A1:AN{_LAST_ROW}")
    top = next(index for index, row in enumerate(cells) if "» Advice" in row or "» Distance (km)" in row)
    for number, row in enumerate(cells[top + 1 :], top + 2):
        shown, answer = dict(zip(cells[top], row, strict=True)), answers.get(number, {})
        for header, key in _SHOWN.items():
            if header in shown and (key in answer or not answer):
                value = None if shown[header] in ("", "?", "no fit") else shown[header]
                assert value == pytest.approx(answer.get(key), abs=_SAME_KM), (number, header)
        if answer.get("fault") and "» Advice" in shown:
            assert shown["» Advice"].startswith(answer["note"][:700]), number
    counts = {row[0]: row[1] for row in user.book.read("STATISTICS_SARFI")}
    for percent in (90, 70, 50):
        sags = [row for row in rows if row.lowest_pu is not None and row.lowest_pu < percent / 100]
        assert (counts.get(f"SARFI-{percent}") or 0) == len(sags), percent
