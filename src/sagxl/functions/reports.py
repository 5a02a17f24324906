"""What the study functions share: each returns one of its tables by name, and explains itself in its note."""

from collections.abc import Callable, Mapping

from sagxl.functions.declare import Argument, Result
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import text_of

NOTE = "note"
# How a note begins when the input is bad, so that a sheet can colour it.
REFUSAL = "Cannot calculate."

Tables = Mapping[str, Result]
Frozen = tuple[tuple[Cell, ...], ...]


def table_argument(*names: str) -> Argument:
    listed = ", ".join(f'"{name}"' for name in names)
    return Argument("table", f'Which result: {listed}, or "note" for the conclusion or what is wrong with the input.')


def report(table: Grid, calculate: Callable[[str], Tables]) -> Result:
    """`calculate` gets the name of the wanted table, and returns at least that one if it exists."""
    name = key_of(text_of(table[0][0]))
    try:
        tables = calculate(name)
    except InputError as error:
        if name != NOTE:
            raise
        many = [f"There are {len(error.problems)} things to mend."] if len(error.problems) > 1 else []
        return [[" ".join([REFUSAL, *many, *map(str, error.problems)])]]
    if name not in tables:
        raise InputError(Problem("table", f"there is no table '{name}'", "see the function's help for their names"))
    return tables[name]


def frozen(grid: Grid) -> Frozen:
    """A range as a cache's key. A sheet asks for several tables of one study, which is worked out once."""
    return tuple(map(tuple, grid))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
