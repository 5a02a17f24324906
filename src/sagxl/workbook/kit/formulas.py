"""Parsing the formulas that our sheets hold, so that their saved results come from the formulas themselves."""

import re
from dataclasses import dataclass, replace

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from sagxl.tables.cells import Cell, CellError

LAST_ROW = 1_048_576
_LAST_COLUMN = "XFD"
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<text>"(?:[^"]|"")*")
    | (?P<call>[A-Z][A-Z0-9.]*\()
    | (?P<area>(?:(?:'[^']+'|\w+)!)?
        (?:\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)? | \$?[A-Z]{1,3}:\$?[A-Z]{1,3} | \$?\d+:\$?\d+)(?!\w))
    | (?P<number>\d+\.?\d*(?:[eE][+-]?\d+)?)
    | (?P<error>\#VALUE!)
    | (?P<name>[A-Za-z_]\w*)
    | (?P<sign><>|<=|>=|[-+*/^&=<>(),;{}])
    )""",
    re.VERBOSE,
)
# From the loosest binding to the tightest.
_OPERATORS = (("=", "<>", "<", "<=", ">", ">="), ("&",), ("+", "-"), ("*", "/"), ("^",))


@dataclass(frozen=True)
class Area:
    """A rectangle of cells, counted from 0. `fixed` says which of top, left, bottom and right carry a `$`."""

    sheet: str | None
    top: int
    left: int
    bottom: int
    right: int
    fixed: tuple[bool, bool, bool, bool] = (False, False, False, False)

    @staticmethod
    def parse(text: str) -> "Area":
        sheet, _, cells = text.rpartition("!")
        first, _, last = cells.partition(":")
        last = last or first
        if not first[-1].isdigit():
            first, last = f"{first}$1", f"{last}${LAST_ROW}"
        elif first.lstrip("$").isdigit():
            first, last = f"$A{first}", f"${_LAST_COLUMN}{last}"
        fixed = ("$" in first[1:], first[0] == "$", "$" in last[1:], last[0] == "$")
        (top, left), (bottom, right) = xl_cell_to_rowcol(first), xl_cell_to_rowcol(last)
        return Area(sheet.strip("'") or None, top, left, bottom, right, fixed)

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    def filled_down(self, rows: int) -> "Area":
        """Where the reference points once its formula has been copied so many rows down."""
        top, bottom = self.top + rows * (not self.fixed[0]), self.bottom + rows * (not self.fixed[2])
        return Area(self.sheet, top, self.left, bottom, self.right, self.fixed)

    def pinned(self, sheet: str) -> "Area":
        """The same cells as an absolute reference that can be used on any sheet."""
        return replace(self, sheet=self.sheet or sheet, fixed=(True, True, True, True))

    def column(self, index: int) -> "Area":
        return replace(self, left=self.left + index, right=self.left + index)

    def row(self, index: int) -> "Area":
        return replace(self, top=self.top + index, bottom=self.top + index)

    def cell(self, row: int, column: int) -> "Area":
        row, column = self.top + row, self.left + column
        return Area(self.sheet, row, column, row, column, self.fixed)

    def through(self, last: "Area") -> "Area":
        return replace(self, bottom=last.bottom, right=last.right)

    def __str__(self) -> str:
        text: str = xl_rowcol_to_cell(self.top, self.left, *self.fixed[:2])
        if self.height > 1 or self.width > 1 or self.fixed[:2] != self.fixed[2:]:
            text += ":" + xl_rowcol_to_cell(self.bottom, self.right, *self.fixed[2:])
        if self.height == LAST_ROW:
            text = re.sub(r"\$?\d+", "", text)
        elif self.left == 0 and _LAST_COLUMN in text:
            text = re.sub(r"\$?[A-Z]+", "", text)
        if self.sheet is None:
            return text
        return f"{self.sheet}!{text}" if self.sheet.isalpha() else f"'{self.sheet}'!{text}"


@dataclass(frozen=True)
class Constant:
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function, or an operator under its own sign."""

    name: str
    arguments: tuple["Node", ...]


Node = Constant | Area | Name | Call


class Assumed:
    """A formula that is not evaluated here, since its result in a new workbook is known."""

    def __init__(self, text: str, result: Cell) -> None:
        self._text = text.removeprefix("=")
        self.tree: Node = Constant(((result,),))

    def text(self, rows_down: int = 0) -> str:
        return self._text


class Formula:
    """A formula in A1 notation, parsed once however many rows it is copied to."""

    def __init__(self, text: str) -> None:
        self._text = text.removeprefix("=").strip()
        self._tokens: list[tuple[str, str]] = []
        self._parts: list[str | Area] = []
        position = 0
        while position < len(self._text):
            match = _TOKEN.match(self._text, position)
            if match is None or match.lastgroup is None:
                raise ValueError(f"cannot read the formula {text} at {self._text[position:]}")
            kind, token = match.lastgroup, match[match.lastgroup]
            if kind == "text" and len(token) > 257:
                raise ValueError(f"Excel refuses a file with more than 255 characters in quotes: {token}")
            self._tokens.append((kind, token))
            self._parts.append(Area.parse(token) if kind == "area" else token)
            position = match.end()
        self._tokens = [("end", ""), *reversed(self._tokens)]
        self.tree = self._expression()
        self._expect("")

    def text(self, rows_down: int = 0) -> str:
        """The formula without its `=`, as it reads so many rows below its first cell."""
        return "".join(part if isinstance(part, str) else str(part.filled_down(rows_down)) for part in self._parts)

    def _next_is(self, *signs: str) -> bool:
        return self._tokens[-1][1] in signs

    def _expect(self, sign: str) -> None:
        if self._tokens.pop()[1] != sign:
            raise ValueError(f"expected {sign or 'the end'} in the formula {self._text}")

    def _expression(self, level: int = 0) -> Node:
        if level == len(_OPERATORS):
            return self._operand()
        node = self._expression(level + 1)
        while self._next_is(*_OPERATORS[level]):
            node = Call(self._tokens.pop()[1], (node, self._expression(level + 1)))
        return node

    def _operand(self) -> Node:
        kind, token = self._tokens[-1]
        if kind in ("text", "number", "error") or token in ("TRUE", "FALSE"):
            return Constant(((self._literal(),),))
        self._tokens.pop()
        if kind == "area":
            return Area.parse(token)
        if kind == "name":
            return Name(token)
        if kind == "call":
            return Call(token[:-1], self._arguments())
        if token == "-":
            return Call("-", (Constant(((0.0,),)), self._operand()))
        if token == "{":
            return self._array()
        if token == "(":
            node = self._expression()
            self._expect(")")
            return node
        raise ValueError(f"unexpected {token or 'end'} in the formula {self._text}")

    def _arguments(self) -> tuple[Node, ...]:
        arguments: list[Node] = []
        while not self._next_is(")"):
            if arguments:
                self._expect(",")
            # No argument may be skipped, since Calc would pass it as 0.
            arguments.append(self._expression())
        self._expect(")")
        return tuple(arguments)

    def _array(self) -> Constant:
        rows = [[self._literal()]]
        while (sign := self._tokens.pop()[1]) != "}":
            if sign == ";":
                rows.append([])
            rows[-1].append(self._literal())
        return Constant(tuple(map(tuple, rows)))

    def _literal(self) -> Cell:
        kind, token = self._tokens.pop()
        if kind == "text":
            return token[1:-1].replace('""', '"')
        if kind == "error":
            return CellError(token)
        if token in ("TRUE", "FALSE"):
            return token == "TRUE"
        return -float(self._tokens.pop()[1]) if token == "-" else float(token)
