"""How large a table, and the list of what is wrong with it, may be."""

from collections.abc import Sequence

from sagxl.problems import InputError, Problem

MOST_FILE_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 600_000_000
MOST_PACKING_RATIO = 200
# Any one part of a workbook but a sheet: its styles, its shared text.
MOST_PART_BYTES = 50_000_000
MOST_XML_DEPTH = 50
# Excel's own limits.
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CELLS = 20_000_000
MOST_SHEETS = 1000
MOST_PROBLEMS = 100


def check_extent(where: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is past a limit."""
    for count, limit, name in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
    ):
        if count > limit:
            what = f"the table is past the limit of {limit:,} {name}"
            raise InputError(Problem(where, what, "split it, or remove what is not needed"))


def capped(problems: Sequence[Problem]) -> tuple[Problem, ...]:
    """The first problems, and a count of the rest."""
    if len(problems) <= MOST_PROBLEMS:
        return tuple(problems)
    rest = Problem("", f"there are {len(problems) - MOST_PROBLEMS:,} more", "mend these first, and check again")
    return (*problems[:MOST_PROBLEMS], rest)
