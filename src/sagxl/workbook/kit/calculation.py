"""Calculating a workbook's formulas as a spreadsheet would, with the worksheet functions that the hosts call."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sagxl.functions.declare import Function
from sagxl.tables.cells import Cell, CellError, Grid
from sagxl.workbook.kit.builtins import BUILTINS, element
from sagxl.workbook.kit.formulas import LAST_ROW, Area, Assumed, Call, Constant, Formula, Name, Node


@dataclass(eq=False)
class Entered:
    """A formula as entered in `area`: one array formula, or an ordinary one that is copied down."""

    formula: Formula | Assumed
    area: Area
    is_array: bool = False


Contents = dict[tuple[int, int], Cell | Entered]


class Calculation:
    """The values of cells, worked out on demand and once. The sheets must not change meanwhile."""

    def __init__(
        self, sheets: dict[str, Contents], names: dict[str, Formula], functions: Mapping[str, Function]
    ) -> None:
        self._functions = functions
        self._sheets = sheets
        self._names = names
        self._results: dict[tuple[Entered, int], Grid | None] = {}
        self._named: dict[str, Grid] = {}

    def value(self, sheet: str, row: int, column: int) -> Cell:
        content = self._sheets[sheet].get((row, column))
        if not isinstance(content, Entered):
            return content
        down, across = row - content.area.top, column - content.area.left
        whole = content.is_array
        key = (content, 0 if whole else down)
        if key not in self._results:
            self._results[key] = None
            self._results[key] = self._evaluate(content.formula.tree, sheet, key[1], content.area.top)
        result = self._results[key]
        if result is None:
            raise ValueError(f"circular reference at {sheet}!{content.area}")
        cell = element(result, down, across) if whole else result[0][0]
        return 0.0 if cell is None else cell

    def grid(self, area: Area, sheet: str = "") -> Grid:
        sheet = area.sheet or sheet
        if area.height == LAST_ROW:
            # As the hosts do, whole columns end with their last cell.
            filled = (row for row, column in self._sheets[sheet] if area.left <= column <= area.right)
            area = replace(area, bottom=max(filled, default=0))
        rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        return tuple(tuple(self.value(sheet, row, column) for column in columns) for row in rows)

    def _evaluate(self, node: Node, sheet: str, down: int, first_row: int) -> Grid:
        """For a formula that was entered in `first_row` and copied so many rows `down`."""
        match node:
            case Constant():
                return node.rows
            case Area(other, top, left, bottom, right, fixed) if (top, left, fixed[0]) == (bottom, right, fixed[2]):
                return ((self.value(other or sheet, top if fixed[0] else top + down, left),),)
            case Area():
                return self.grid(node.filled_down(down), sheet)
            case Name():
                if node.name not in self._named:
                    self._named[node.name] = self._evaluate(self._names[node.name].tree, sheet, 0, 0)
                return self._named[node.name]
            case Call("ROW", ()):
                return ((first_row + down + 1.0,),)
            case Call("IF" | "IFERROR"):
                return self._choose(node, sheet, down, first_row)
            case Call("COUNTA", (Area() as area,)) if area.height * area.width > 100_000:
                return [[self._count_filled(area.filled_down(down), sheet)]]
        arguments = [self._evaluate(argument, sheet, down, first_row) for argument in node.arguments]
        if node.name in BUILTINS:
            return BUILTINS[node.name](*arguments)
        if node.name not in self._functions or len(arguments) > len(self._functions[node.name].arguments):
            raise ValueError(f"no function {node.name} of {len(arguments)} arguments may be used in a workbook")
        return self._functions[node.name](*arguments)

    def _choose(self, node: Call, sheet: str, down: int, first_row: int) -> Grid:
        """As in a spreadsheet, the branch that is not taken costs nothing."""
        first, *branches = node.arguments
        test = self._evaluate(first, sheet, down, first_row)
        if len(test) == len(test[0]) == 1:
            cell = test[0][0]
            if node.name == "IFERROR":
                return self._evaluate(branches[0], sheet, down, first_row) if isinstance(cell, CellError) else test
            if isinstance(cell, bool) and len(branches) == 2:
                return self._evaluate(branches[not cell], sheet, down, first_row)
        return BUILTINS[node.name](test, *(self._evaluate(branch, sheet, down, first_row) for branch in branches))

    def _count_filled(self, area: Area, sheet: str) -> float:
        """COUNTA over the rest of a sheet, without visiting its empty cells."""
        return float(
            sum(
                content is not None and area.top <= row <= area.bottom and area.left <= column <= area.right
                for (row, column), content in self._sheets[area.sheet or sheet].items()
            )
        )
