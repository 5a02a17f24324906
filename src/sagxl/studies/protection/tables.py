"""The Circuits table: which of a recorder's channels belong to which circuit."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from sagxl.output import csv_text
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.studies.protection.circuits import Circuit
from sagxl.studies.protection.rules import ROLES
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, find_header, phase_system, split_header, split_phase
from sagxl.tables.cells.limits import capped
from sagxl.tables.cells.values import is_blank, name_of, number, quoted
from sagxl.tables.files import read_sheets

HEADERS = ("Circuit", "Role", "kV", "Va", "Vb", "Vc", "Ia", "Ib", "Ic", "Trip", "Carrier", "Lockout")
_REQUIRED = ("Circuit", "Role", *HEADERS[3:9])
_BY_KEY = {each.lower(): each for each in HEADERS} | {"voltage": "kV", "name": "Circuit"}
_HIGHEST_KV = 1500


def read_circuits(path: Path) -> list[Circuit]:
    """From a text file, or from the sheet of a workbook that holds the table."""
    sheets = read_sheets(path, ["Circuits"]) or read_sheets(path)
    grid = next((grid for grid in sheets.values() if find_header(grid, _is_header) is not None), [])
    return parse_circuits(grid, path.name)


def parse_circuits(grid: Grid, where: str) -> list[Circuit]:
    """Raises InputError with every problem."""
    top = find_header(grid, _is_header)
    remedy = f"give the columns {', '.join(HEADERS)}"
    if top is None:
        raise InputError(Problem(where, "it holds no Circuits table", remedy))
    named = _columns([split_header(cell) for cell in grid[top]])
    columns = dict(named)
    if missing := [each for each in _REQUIRED if each not in columns]:
        raise InputError(Problem(f"{where}, row {top + 1}", f"there is no column {', '.join(missing)}", remedy))
    if len(named) > len(columns):
        raise InputError(Problem(f"{where}, row {top + 1}", "a column is there twice", "remove one of the two"))
    circuits: dict[str, Circuit] = {}
    problems: list[Problem] = []
    for row_number, row in enumerate(grid[top + 1 :], top + 2):
        cells = {name: row[index] if index < len(row) else None for name, index in columns.items()}
        if all(map(is_blank, cells.values())) or list(row) == list(grid[top]):
            continue
        place = f"{where}, row {row_number}"
        try:
            if not all(map(is_blank, row[len(grid[top]) :])):
                raise InputError(
                    Problem(place, "it has more cells than the header", "put a list of channels in quotes")
                )
            circuit = _circuit(cells, place)
            if circuits.setdefault(name_key(circuit.name), circuit) is not circuit:
                raise InputError(Problem(place, f"there is already a circuit {quoted(circuit.name)}", "rename one"))
        except InputError as error:
            problems += error.problems
    if problems or not circuits:
        raise InputError(*capped(problems) or [Problem(where, "the Circuits table has no rows", "add one a circuit")])
    return list(circuits.values())


def circuit_rows(circuits: Iterable[Circuit]) -> list[list[Cell]]:
    """The cells under HEADERS."""
    return [
        [c.name, c.role, c.kv, *c.voltages, *c.currents, *("; ".join(each) for each in (c.trip, c.carrier, c.lockout))]
        for c in circuits
    ]


def circuits_text(circuits: Iterable[Circuit]) -> str:
    """The table as CSV. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADERS)
    for row in circuit_rows(circuits):
        shown = (f"{cell:g}" if isinstance(cell, float) else str(cell or "") for cell in row)
        writer.writerow(map(csv_text, shown))
    return text.getvalue()


def _is_header(headers: list[Header]) -> bool:
    return len({name for name, _ in _columns(headers)}) >= 4


def _columns(headers: Sequence[Header]) -> list[tuple[str, int]]:
    phased = {index: phase for index, each in enumerate(headers) if (phase := split_phase(each.key)) and phase[0]}
    system = phase_system(label for _, label in phased.values())
    named = []
    for index, header in enumerate(headers):
        if index in phased and phased[index][1] in system:
            quantity, label = phased[index]
            named.append((quantity.upper() + "abc"[system.index(label)], index))
        elif name := _BY_KEY.get(header.key or header.unit):
            named.append((name, index))
    return named


def _circuit(cells: dict[str, Cell], where: str) -> Circuit:
    texts = {name: _text(cells.get(name), f"{where}, {name}") for name in HEADERS if name != "kV"}
    blank = [name for name in _REQUIRED if not texts[name]]
    # With two voltages between lines, the third follows from them.
    if blank and not (len(blank) == 1 and blank[0].startswith("V")):
        raise InputError(Problem(where, f"{', '.join(blank)} must not be blank", "fill it in, or remove the row"))
    role = next((each for each in ROLES if each == name_key(texts["Role"])), None)
    if role is None:
        raise InputError(
            Problem(f"{where}, Role", f"{quoted(texts['Role'])} is not a role", suggest(texts["Role"], ROLES))
        )
    kv = number(cells.get("kV"), f"{where}, kV")
    if kv is not None and not 0 < kv <= _HIGHEST_KV:
        raise InputError(Problem(f"{where}, kV", f"{kv:g} is not a system voltage", "give it in kV, between phases"))
    channels = [texts[name] for name in HEADERS[3:9]]
    if len(set(map(name_key, channels))) < len(channels):
        raise InputError(Problem(where, "one channel is named twice", "give each phase its own"))
    signals = (tuple(filter(None, map(str.strip, texts[name].split(";")))) for name in HEADERS[9:])
    return Circuit(texts["Circuit"], role, kv, tuple(channels[:3]), tuple(channels[3:]), *signals)


def _text(cell: Cell, where: str) -> str:
    text = name_of(cell, where)
    return text[1:] if csv_text(text[1:]) == text else text
