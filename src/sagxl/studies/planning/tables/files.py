"""Finding a case's tables in a workbook, a folder or a MATPOWER file."""

from collections.abc import Iterable
from pathlib import Path

from sagxl.problems import InputError, Problem
from sagxl.studies.planning.tables import columns as c
from sagxl.studies.planning.tables.columns import Layout
from sagxl.studies.planning.tables.matpower import is_matpower, parse_matpower
from sagxl.studies.planning.tables.reader import CaseTables, Grids, parse_case
from sagxl.tables.cells import Grid
from sagxl.tables.cells.headers import key_of
from sagxl.tables.files import read_sheets
from sagxl.text import decode, read_bytes

_MOST_MATPOWER_BYTES = 20_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SHEET_NAMES = [*(name for layout in c.LAYOUTS for name in layout.names.split()), "load_profile"]
_WHAT_A_CASE_IS = (
    "give a planning workbook, a MATPOWER file, or a folder with buses.csv, generators.csv and branches.csv"
)


def read_case(path: Path, capacitors: Path | None = None) -> CaseTables:
    """`capacitors` is a table that takes the place of the case's own typed plan."""
    grids = dict(_in_folder(path) if path.is_dir() else _in_file(path))
    if missing := [layout.title for layout in (c.BUSES, c.GENERATORS, c.BRANCHES) if layout not in grids]:
        raise InputError(Problem(str(path), f"there is no table of {' or '.join(missing)}", _WHAT_A_CASE_IS))
    if capacitors:
        grids[c.PLAN] = capacitors.name, _only_sheet(capacitors, c.PLAN)
    return parse_case(grids)


def table_files(folder: Path) -> dict[Layout, Path]:
    """The files of a case that is a folder. A file has none."""
    try:
        files = [each for each in sorted(folder.glob("[!~.]*")) if each.suffix.lower() in _TABLE_SUFFIXES]
    except OSError as error:
        raise InputError(Problem(str(folder), f"the folder cannot be read ({error.strerror})", "use a copy")) from None
    # plan.xlsx is what a user would call the results.
    stems = ((each.name, each.stem) for each in files if each.name.lower() != "plan.xlsx")
    return {layout: folder / name for layout, name in _matched(str(folder), stems)}


def _in_folder(folder: Path) -> Grids:
    return {layout: (file.name, _only_sheet(file, layout)) for layout, file in table_files(folder).items()}


def _in_file(path: Path) -> Grids:
    if path.suffix.lower() == ".mat":
        raise InputError(Problem(str(path), "this is MATLAB's binary format", "write the case as .m with savecase"))
    if path.suffix.lower() in (".m", ".txt"):
        text = decode(read_bytes(path, _MOST_MATPOWER_BYTES), str(path))
        if not is_matpower(text):
            raise InputError(Problem(str(path), "this is not a MATPOWER case of version 2", _WHAT_A_CASE_IS))
        return parse_matpower(text, path.name)
    sheets = read_sheets(path, _SHEET_NAMES)
    return {layout: (name, sheets[name]) for layout, name in _matched(str(path), ((name, name) for name in sheets))}


def _matched(where: str, names: Iterable[tuple[str, str]]) -> list[tuple[Layout, str]]:
    """`names` pairs each file or sheet with the word that it is known by."""
    found: dict[Layout, str] = {}
    for name, word in names:
        for layout in c.LAYOUTS:
            if key_of(word) in layout.names.split() and found.setdefault(layout, name) != name:
                what = f"both {found[layout]} and {name} could be the {layout.title} table"
                raise InputError(Problem(where, what, "rename one of them"))
    return list(found.items())


def _only_sheet(path: Path, layout: Layout) -> Grid:
    return next(iter((read_sheets(path, layout.names.split()) or read_sheets(path)).values()))
