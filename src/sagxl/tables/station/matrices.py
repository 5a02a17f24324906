"""The Matrices block: one row for each term of a conductor's matrix."""

from collections import defaultdict

from sagxl.network.conductors.matrices import active_part, is_singular
from sagxl.network.station import LineMatrix
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entries, Entry

_SYMMETRY = 1e-3


def read_matrices(elements: Elements) -> dict[str, tuple[LineMatrix, str] | None]:
    """Each conductor's matrix, with its rows' phases if they are lettered. A bad one is None."""
    table = elements.blocks["Matrices"]
    groups: dict[str, list[Entry]] = defaultdict(list)
    for entry in table.rows:
        if name := elements.name(entry, "Conductor", "conductor"):
            groups[name].append(entry)
    return {
        name: None if any(entry.bad for entry in entries) else _matrix(elements, table, name, entries)
        for name, entries in groups.items()
    }


def _matrix(elements: Elements, table: Entries, name: str, entries: list[Entry]) -> tuple[LineMatrix, str] | None:
    def refuse(entry: Entry, what: str, remedy: str) -> None:
        elements.report(table, entry, "", what, remedy)

    labels = {entry.words[column] for entry in entries for column in ("Row", "Column")}
    letters = "".join(sorted(label for label in labels if isinstance(label, str)))
    if letters and len(letters) < len(labels):
        refuse(entries[0], f"the wires of '{name}' have both letters and numbers", "use A, B and C, or 1, 2, 3")
        return None
    wires: list[int | str] = [*letters] if letters else [*range(max(labels) + 1)]
    terms: dict[frozenset[object], tuple[Entry, complex, float | None]] = {}
    for entry in entries:
        z_ohm = complex(table.value_or(entry, "R", 0.0), table.value_or(entry, "X", 0.0))
        c_nf = table.value(entry, "C")
        pair = frozenset((entry.words["Row"], entry.words["Column"]))
        first, first_ohm, first_nf = terms.setdefault(pair, (entry, z_ohm, c_nf))
        if _differ(z_ohm, first_ohm) or _differ(c_nf or 0.0, first_nf or 0.0):
            what = f"this term of '{name}' differs from the same one in row {first.row.number}"
            refuse(entry, what, "correct one of them: the matrix is symmetrical, so half of it is enough")
            return None
        if len(pair) == 2 and (c_nf or 0) > 0:
            what = "a mutual term of the capacitance matrix cannot be positive"
            refuse(entry, what, "type the nodal matrix, whose mutual terms have a minus sign")
            return None
    has_capacitance = any(c_nf is not None for _, _, c_nf in terms.values())
    for index, row in enumerate(wires):
        for column in wires[: index + 1]:
            term = terms.get(frozenset((row, column)))
            if term is None:
                shown = [each if isinstance(each, str) else each + 1 for each in (row, column)]
                refuse(entries[0], f"'{name}' has no term for row {shown[0]}, column {shown[1]}", "add it, even if 0")
                return None
            if has_capacitance and row == column and term[2] is None:
                refuse(term[0], f"C is blank here, but other terms of '{name}' have it", "fill it in")
                return None
    square = [[terms[frozenset((row, column))] for column in wires] for row in wires]
    matrix = LineMatrix(
        tuple(tuple(z_ohm for _, z_ohm, _ in row) for row in square),
        tuple(tuple(c_nf or 0.0 for _, _, c_nf in row) for row in square) if has_capacitance else None,
        transposed=any(entry.words.get("Transposed") for entry in entries),
    )
    if part := active_part(matrix) or ("X" if is_singular(matrix) else None):
        what = f"the {part} matrix of '{name}' is not passive, so no real line can have it"
        refuse(entries[0], what, f"check its {part} terms: each self term is positive, and larger than the mutual ones")
        return None
    return matrix, letters


def _differ(first: complex, second: complex) -> bool:
    return abs(first - second) > _SYMMETRY * abs(first)
