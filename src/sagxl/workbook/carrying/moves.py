"""Where each cell of the old workbook has gone, and the user's formulas rewritten to follow."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sagxl.workbook.carrying.source import Place
from sagxl.workbook.kit.formulas import LAST_ROW, Area

_WORD = r"""[^\s'"!(),;:+\-*/^&=<>{}\[\]%@#$]+"""
_CELL = r"\$?[A-Z]{1,3}\$?\d{1,7}"
_TOKEN = re.compile(
    rf"""
      "(?:[^"]|"")*" | \#[A-Z0/]+[!?]?
    | (?:(?P<sheet>'(?:[^']|'')+'|\[\d+\](?:{_WORD})?|{_WORD})!)?
      (?: (?P<area>{_CELL}(?::{_CELL})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d{{1,7}}:\$?\d{{1,7}})(?![\w.(\[!])
        | (?P<name>{_WORD}|\#REF!)(?P<call>\()? )
    | \[(?:[^\[\]]|\[[^\[\]]*\])*\]
    """,
    re.VERBOSE,
)
_MOST_CHECKED = 5000


class Untranslatable(Exception):
    """A formula refers to something that the new workbook does not have. The argument is that reference."""


class Target(NamedTuple):
    """Cells of one `table` keep their order, although blank rows between them may be gone."""

    sheet: str
    row: int
    column: int
    table: str = ""


@dataclass
class SheetMoves:
    """For one of sagxl's sheets. Beside single `cells`, whole `columns` may have moved, and `down` by so many rows."""

    title: str
    cells: dict[Place, Target] = field(default_factory=dict)
    columns: dict[int, int] = field(default_factory=dict)
    down: int = 0
    # Cells, and whole columns under the row -1, whose numbers are now in another unit.
    converted: set[Place] = field(default_factory=set)

    def target(self, place: Place) -> Target | None:
        if place in self.cells:
            return self.cells[place]
        if place[1] in self.columns and 0 <= place[0] + self.down < LAST_ROW:
            return Target(self.title, place[0] + self.down, self.columns[place[1]])
        return None

    def area(self, old: Area) -> Area | None:
        """The same cells in the new workbook, if they still form a range and hold the same numbers."""
        if any(old.left <= x <= old.right and (y < 0 or old.top <= y <= old.bottom) for y, x in self.converted):
            return None
        across = range(old.left, old.right + 1)
        if old.height == LAST_ROW:
            columns = [self.columns.get(column, -1) for column in across]
            is_whole = columns[0] >= 0 and columns == list(range(columns[0], columns[0] + old.width))
            return replace(old, sheet=self.title, left=columns[0], right=columns[-1]) if is_whole else None
        first, last = self.target((old.top, old.left)), self.target((old.bottom, old.right))
        if not first or not last or first.sheet != last.sheet or first.row > last.row:
            return None
        checked = [(old.top, column) for column in across]
        if not first.table or first.table != last.table:
            rows = range(old.top, old.bottom + 1, 1 + old.height // _MOST_CHECKED)
            checked += [(old.bottom, old.right), *((row, old.left) for row in rows)]
        for row, column in checked:
            expected = first.sheet, first.row + row - old.top, first.column + column - old.left
            if (self.target((row, column)) or ())[:3] != expected:
                return None
        return Area(first.sheet, first.row, first.column, last.row, last.column, old.fixed)


@dataclass
class Moves:
    """`ours` and `own` are by the old sheets' names. `gone` has the defined names that are no more, in capitals."""

    functions: Collection[str]
    ours: dict[str, SheetMoves] = field(default_factory=dict)
    own: dict[str, str] = field(default_factory=dict)
    gone: set[str] = field(default_factory=set)

    def translate(self, formula: str, old_sheet: str = "", new_sheet: str = "") -> str:
        """A formula of `old_sheet`, to stand on `new_sheet`. Raises Untranslatable."""
        return _TOKEN.sub(lambda match: self._token(match, old_sheet, new_sheet), formula)

    def _token(self, match: re.Match[str], old_sheet: str, new_sheet: str) -> str:
        prefix, name = match["sheet"] or "", (match["name"] or "").upper()
        if match["call"] and name.removeprefix("_XLUDF.") in self.functions:
            # Excel saves a call to the add-in as a link to it.
            return f"{name.removeprefix('_XLUDF.')}("
        if prefix.lstrip("'").startswith("[") and not prefix.startswith("[0]"):
            raise Untranslatable("another workbook")
        if name in self.gone and not match["call"]:
            raise Untranslatable(match["name"])
        typed = prefix[1:-1].replace("''", "'") if prefix.startswith("'") else prefix
        sheet = next(
            (each for each in (*self.ours, *self.own) if each.casefold() == (typed or old_sheet).casefold()), ""
        )
        rest = match[0][len(prefix) + 1 :] if prefix else match[0]
        if prefix and not sheet and not prefix.startswith("[0]"):
            raise Untranslatable(match[0])
        if sheet in self.own:
            return f"{quote_sheet(self.own[sheet])}!{rest}" if prefix and self.own[sheet] != typed else match[0]
        if not sheet or not match["area"]:
            return rest if sheet else match[0]
        area = self.ours[sheet].area(Area.parse(match["area"]))
        if area is None:
            raise Untranslatable(f"{sheet}!{match['area']}")
        cells = str(replace(area, sheet=None))
        return cells if area.sheet == new_sheet and not prefix else f"{quote_sheet(area.sheet or '')}!{cells}"


def quote_sheet(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z]{4,}", name) else "'" + name.replace("'", "''") + "'"
