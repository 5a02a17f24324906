"""What a segment's Conductor can name: sequence values or a matrix."""

from dataclasses import dataclass

from sagxl.network.conductors.matrices import active_part, sequence_matrix
from sagxl.network.station import LineMatrix
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entry
from sagxl.tables.station.matrices import read_matrices
from sagxl.tables.station.sources import ohms

IMPEDANCES = ("R1", "X1", "R0", "X0")


@dataclass(frozen=True)
class Conductor:
    """`sequence_ohm_per_km` is Z1 and Z0, if typed. `letters` gives the phase of each of the first wires."""

    sequence_ohm_per_km: tuple[complex, complex] | None
    matrix: LineMatrix | None = None
    letters: str = ""


class Conductors:
    """The conductors of a station by name. Values in pu depend on the voltage where a segment stands."""

    def __init__(self, elements: Elements) -> None:
        self._elements, self._table = elements, elements.blocks["Conductors"]
        self._entries = {
            elements.name(entry, "Name", "conductor"): entry
            for entry in elements.unique(self._table, "Name", "conductor")
        }
        self._matrices = read_matrices(elements)
        self._known: dict[tuple[str, float], Conductor | None] = {}
        self.names = {*self._entries, *self._matrices}
        for name, entry in self._entries.items():
            self._check(name, entry)

    def at(self, name: str, kv: float) -> Conductor | None:
        """None if the conductor is unknown or bad, which has been reported."""
        if (name, kv) not in self._known:
            self._known[name, kv] = self._make(name, kv)
        return self._known[name, kv]

    def _make(self, name: str, kv: float) -> Conductor | None:
        if typed := self._matrices.get(name):
            return Conductor(None, *typed)
        table, entry = self._table, self._entries.get(name)
        if entry is None or entry.bad:
            return None
        base_ohm = kv**2 / (self._elements.setting("Base") or 100.0)
        z1, z0 = ohms(table, entry, "R1", "X1", base_ohm), ohms(table, entry, "R0", "X0", base_ohm)
        c1_nf, c0_nf = table.value_or(entry, "C1", 0.0), table.value_or(entry, "C0", 0.0)
        mutual = ohms(table, entry, "R0m", "X0m", base_ohm) if entry.has("X0m") else None
        if not (c1_nf or c0_nf) and mutual is None:
            return Conductor((z1, z0))
        matrix = sequence_matrix(z1, z0, c1_nf, c0_nf, mutual)
        if part := active_part(matrix):
            self._refuse(entry, f"{part}0m", f"it is above {part}0, which no real line can have", "check both values")
            return None
        return Conductor((z1, z0), matrix)

    def _check(self, name: str, entry: Entry) -> None:
        if name in self._matrices:
            if entry.numbers:
                self._refuse(entry, "", f"'{name}' is also in the Matrices block", "delete or rename one of the two")
            return
        for given, needed in (("C1", "C0"), ("C0", "C1"), ("R0m", "X0m")):
            if entry.has(given) and not entry.has(needed):
                hint = ": in a screened cable the two are equal" if given[0] == "C" else ""
                self._refuse(entry, needed, f"there is {given}, but no {needed}", f"fill it in{hint}")
        for column in IMPEDANCES:
            if not entry.has(column):
                self._refuse(entry, column, "the cell is blank", "fill it in")

    def _refuse(self, entry: Entry, column: str, what: str, remedy: str) -> None:
        self._elements.report(self._table, entry, column, what, remedy)
        entry.bad.add(column)
