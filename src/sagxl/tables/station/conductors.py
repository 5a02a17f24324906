"""What a segment's Conductor can name: sequence values, a matrix, or wires on a pole."""

from dataclasses import dataclass, field

import numpy as np

from sagxl.network.conductors.carson import as_line_matrix, without_other_wires
from sagxl.network.conductors.matrices import active_part, sequence_matrix, sequence_values
from sagxl.network.conductors.names import is_wire_name
from sagxl.network.station import KM_PER_MI, LineMatrix
from sagxl.problems import Problem
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entry
from sagxl.tables.station.matrices import read_matrices
from sagxl.tables.station.poles import Poles, Strung
from sagxl.tables.station.sources import ohms

_IMPEDANCES = ("R1", "X1", "R0", "X0")
_SEQUENCE_VALUES = (*_IMPEDANCES, "C1", "C0")


@dataclass(frozen=True)
class Conductor:
    """`sequence_ohm_per_km` is Z1 and Z0, if typed. `letters` gives the phase of each wire, if that is fixed.

    A conductor that was made from wires on a pole has `parts`: its matrix with only some of the wires strung.
    """

    sequence_ohm_per_km: tuple[complex, complex] | None
    matrix: LineMatrix | None = None
    letters: str = ""
    parts: dict[tuple[int, ...], LineMatrix] | None = field(default=None, compare=False)

    def only(self, wires: tuple[int, ...]) -> LineMatrix | None:
        """The matrix of a lateral that has only these wires, or None if the whole matrix must serve."""
        if self.parts is None or self.matrix is None or len(wires) == len(self.matrix.z_ohm_per_km):
            return None
        if wires not in self.parts:
            self.parts[wires] = without_other_wires(self.matrix, wires)
        return self.parts[wires]


class Conductors:
    """The conductors of a station by name. Values in pu, and usual poles, depend on the voltage where they stand.

    `derived` gets a sentence for each that is worked out from wires.
    """

    def __init__(self, elements: Elements) -> None:
        self._elements, self._table = elements, elements.blocks["Conductors"]
        self._entries = {
            elements.name(entry, "Name", "conductor"): entry
            for entry in elements.unique(self._table, "Name", "conductor")
        }
        self._matrices, self._poles = read_matrices(elements), Poles(elements)
        self._known: dict[tuple[str, float], Conductor | None] = {}
        self._first_uses: dict[str, str] = {}
        self._capacitive: set[str] = set()
        self.names = {*self._entries, *self._matrices}
        self.derived: list[str] = []
        self._has_typed = bool(self._matrices) or any(entry.numbers or entry.bad for entry in self._table.rows)
        for name, entry in self._entries.items():
            self._check(name, entry)

    def admit(self, name: str, where: str) -> bool:
        """Let a segment name a wire with no row in Conductors. Beside typed values it is more likely a slip."""
        if self._has_typed or not (self._poles.has_wire(name) or is_wire_name(name)):
            return False
        self.names.add(name)
        self._first_uses[name] = where
        return True

    def at(self, name: str, kv: float) -> Conductor | None:
        """None if the conductor is unknown or bad, which has been reported."""
        if (name, kv) not in self._known:
            self._known[name, kv] = self._make(name, kv)
        return self._known[name, kv]

    def finish(self, kv: float) -> None:
        """Check and show the conductors that no segment uses yet."""
        used = {name for name, _ in self._known}
        for name in self._entries:
            if name not in used:
                self.at(name, kv)

    def _make(self, name: str, kv: float) -> Conductor | None:
        if name in self._matrices:
            typed = self._matrices[name]
            return typed and Conductor(None, *typed)
        table, entry = self._table, self._entries.get(name)
        if name in self._first_uses:
            return self._derive(name, self._poles.strung(name, "", "", kv, self._first_uses[name]), None, kv)
        if entry is None or entry.bad:
            return None
        if not all(map(entry.has, _IMPEDANCES)):
            wire, neutral, pole = (entry.names.get(column, "") for column in ("Wire", "Neutral", "Pole"))
            strung = self._poles.strung(wire or name, neutral, pole, kv, table.where(entry))
            if strung is None:
                entry.bad.add("Wire")
            return self._derive(name, strung, entry, kv)
        base_ohm = self._base_ohm(kv)
        z1, z0 = ohms(table, entry, "R1", "X1", base_ohm), ohms(table, entry, "R0", "X0", base_ohm)
        c1_nf, c0_nf = (table.value_or(entry, each, 0.0) if name in self._capacitive else 0.0 for each in ("C1", "C0"))
        mutual = ohms(table, entry, "R0m", "X0m", base_ohm) if entry.has("X0m") else None
        if not (c1_nf or c0_nf) and mutual is None:
            return Conductor((z1, z0))
        matrix = sequence_matrix(z1, z0, c1_nf, c0_nf, mutual)
        if part := active_part(matrix):
            self._refuse(entry, f"{part}0m", f"it is above {part}0, which no real line can have", "check both values")
            return None
        return Conductor((z1, z0), matrix)

    def _derive(self, name: str, strung: Strung | None, entry: Entry | None, kv: float) -> Conductor | None:
        if strung is None:
            return None
        matrix: LineMatrix | None = strung.matrix
        typed = [column for column in _SEQUENCE_VALUES if entry and entry.has(column)]
        if entry and typed:
            matrix = self._overruled(strung.matrix, entry, typed, kv)
        if matrix is None:
            return None
        letters = strung.letters
        circuit = [letters.index(phase) for phase in "ABC" if phase in letters] or range(len(matrix.z_ohm_per_km))[:3]
        unit, km = ("mi", KM_PER_MI) if self._elements.in_miles else ("km", 1.0)
        values = (f"{key} {value * km:.3g}" + " (typed)" * (key in typed) for key, value in _values(matrix, circuit))
        r1, x1, r0, x0, c1, c0 = values
        self.derived.append(f"{name}: {r1}, {x1}, {r0}, {x0} ohm/{unit}; {c1}, {c0} nF/{unit}. From {strung.basis}.")
        return Conductor(None, matrix, letters, {})

    def _overruled(self, matrix: LineMatrix, entry: Entry, typed: list[str], kv: float) -> LineMatrix | None:
        """The matrix with the typed sequence values in place of its own. The differences between its phases stay."""
        if len(matrix.z_ohm_per_km) != 3:
            what = "a single value can be overruled only on a pole with one three-phase circuit"
            self._refuse(entry, typed[0], what, "clear it, and correct the wire or the pole instead")
            return None
        change = dict.fromkeys(_SEQUENCE_VALUES, 0.0)
        for column, derived in _values(matrix, range(3)):
            if column in typed:
                change[column] = ohms(self._table, entry, column, "", self._base_ohm(kv)).real - derived
        r1, x1, r0, x0, c1, c0 = change.values()
        shift = sequence_matrix(complex(r1, x1), complex(r0, x0), c1, c0)
        c_nf = np.array(matrix.c_nf_per_km) + np.array(shift.c_nf_per_km or 0.0)
        matrix = as_line_matrix(np.array(matrix.z_ohm_per_km) + np.array(shift.z_ohm_per_km), c_nf)
        if active_part(matrix) or np.linalg.eigvalsh(c_nf)[0] <= 0:
            what = "what is typed is too far from what the wires give for any real line to have both"
            self._refuse(entry, typed[0], what, "check it and its unit, or type all of R1, X1, R0 and X0")
            return None
        return matrix

    def _base_ohm(self, kv: float) -> float:
        return kv**2 / (self._elements.setting("Base") or 100.0)

    def _check(self, name: str, entry: Entry) -> None:
        if name in self._matrices:
            if entry.numbers or len(entry.names) > 1:
                self._refuse(entry, "", f"'{name}' is also in the Matrices block", "delete or rename one of the two")
            return
        blanks = [column for column in _IMPEDANCES if not entry.has(column)]
        # A row with some of its numbers is more likely unfinished than meant to overrule its name's.
        if blanks and (len(blanks) == len(_IMPEDANCES) or entry.has("Wire") or entry.has("Pole")):
            if entry.has("R0m") or entry.has("X0m"):
                what = "a mutual impedance goes only with typed R1, X1, R0 and X0"
                self._refuse(entry, "X0m", what, "type those, or clear it and choose a double circuit pole")
            return
        self._check_capacitance(name, entry)
        if entry.has("R0m") and not entry.has("X0m"):
            self._refuse(entry, "X0m", "there is R0m, but no X0m", "fill it in")
        for column in blanks:
            self._refuse(entry, column, "the cell is blank", "fill it in, or name a Wire to have it derived")

    def _check_capacitance(self, name: str, entry: Entry) -> None:
        """Only a warning, since a station of format 1 may have such columns as its own."""
        given = [column for column in ("C1", "C0") if entry.has(column)]
        if len(given) == 1:
            what = f"there is {given[0]} but no {'C0' if given == ['C1'] else 'C1'}"
            remedy = "type both: in a screened cable they are equal"
        elif given and not self._elements.settings_entry.has("Frequency"):
            what, remedy = "Frequency is blank", "type 50 or 60 as the station's Frequency (Hz)"
        else:
            self._capacitive.add(name)
            return
        self._elements.warnings.append(
            Problem(self._table.where(entry), f"{what}, so the capacitance is not used", remedy)
        )

    def _refuse(self, entry: Entry, column: str, what: str, remedy: str) -> None:
        self._elements.report(self._table, entry, column, what, remedy)
        entry.bad.add(column)


def _values(matrix: LineMatrix, wires: range | list[int]) -> list[tuple[str, float]]:
    z1, z0 = sequence_values(matrix.z_ohm_per_km, wires)
    c1, c0 = sequence_values(matrix.c_nf_per_km or (), wires)
    return list(zip(_SEQUENCE_VALUES, (z1.real, z1.imag, z0.real, z0.imag, c1.real, c0.real), strict=True))
