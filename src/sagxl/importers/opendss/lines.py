"""Lines, switches and series reactors, as segments with their conductors."""

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sagxl.importers.opendss.circuit import Circuit, Complexes, Element, Node, some, tidy, tidy_complex
from sagxl.importers.opendss.layout import Layout
from sagxl.network.conductors.matrices import sequence_matrix, sequence_values
from sagxl.network.station import KM_PER_MI, LineMatrix, Regulator, Segment
from sagxl.problems import InputError, Problem

KM_PER_UNIT = {"km": 1.0, "m": 1e-3, "mi": KM_PER_MI, "kft": 0.3048, "ft": 0.3048e-3}
# A line with no unit of length and no more than this impedance or length is a jumper.
_JUMPER_OHM, _JUMPER_LENGTH = 0.002, 0.01
# OpenDSS gives a switch 1.4 milliohms, and a few in a row show on a stiff bus. A segment of no length has no impedance,
# so a switch gets a millimetre, unless its impedance on 100 MVA is negligible.
_SWITCH_KM = 1e-6
_NEGLIGIBLE_PU = 5e-5
_SHORTEST_KM = 1e-4


@dataclass
class Lines:
    """Each segment's `line` is still the name of its own element. `unitless` are the lines taken as km."""

    segments: list[Segment] = field(default_factory=list)
    reactors: list[Regulator] = field(default_factory=list)
    unitless: dict[frozenset[str], str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Conductor:
    """`sequence_ohm_per_km` is Z1 and Z0, where they say all that the matrix does."""

    name: str
    matrix: LineMatrix
    sequence_ohm_per_km: tuple[complex, complex] | None = None


class _Conductors:
    """Gives equal matrices one name: their line code or geometry, with a number if that is taken."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, int], list[tuple[Complexes, NDArray[np.float64], _Conductor]]] = {}
        self._uses: dict[str, int] = defaultdict(int)

    def named(self, code: str, z: Complexes, c: NDArray[np.float64]) -> _Conductor:
        size = abs(z[0, 0])
        known = self._known.setdefault((code, len(z)) if code else (f"{size:.3g}", -len(z)), [])
        for known_z, known_c, conductor in known:
            if abs(known_z - z).max() <= 1e-6 * size and abs(known_c - c).max() <= 1e-3 * abs(c).max() + 0.05:
                return conductor
        code = code or "conductor"
        self._uses[code] += 1
        name = code if self._uses[code] == 1 and code != "conductor" else f"{code} ({self._uses[code]})"
        known.append((z, c, _conductor(name, z, c)))
        return known[-1][2]


def _conductor(name: str, z: Complexes, c: NDArray[np.float64]) -> _Conductor:
    if len(z) == 3:
        z1, z0 = (tidy_complex(each) for each in sequence_values(z.tolist(), range(3)))
        c1, c0 = (tidy(round(each.real, 4), 6) for each in sequence_values(c.tolist(), range(3)))
        matrix = sequence_matrix(z1, z0, c1, c0)
        alike = np.allclose(matrix.z_ohm_per_km, z, 0, 1e-6 * abs(z1)) and np.allclose(
            matrix.c_nf_per_km or 0, c, 0, 1e-3 * c1 + 1e-3
        )
        if alike and min(z1.imag, z0.imag) > 0 and min(z1.real, z0.real) >= 0 and c1 >= c0 >= 0:
            return _Conductor(name, matrix, (z1, z0))
    z_rows = tuple(tuple(tidy_complex(each) if abs(each) > 1e-9 * abs(z[0, 0]) else 0j for each in row) for row in z)
    # A mutual capacitance above zero is a slip in the model, and too small to matter.
    c = np.where(np.eye(len(c)), c, np.minimum(c, 0))
    c_rows = tuple(tuple(tidy(round(each, 4), 6) for each in row) for row in c.tolist())
    return _Conductor(name, LineMatrix(z_rows, c_rows if np.any(c_rows) else None))


def convert_lines(circuit: Circuit, layout: Layout, multigrounded: Container[Node], length_unit: str | None) -> Lines:
    result, conductors = Lines(), _Conductors()
    averaged = []
    converted: dict[Element, list[Segment]] = {}
    # The longest line of a kind gives its capacitance with the most digits.
    for element in sorted(layout.series, key=lambda each: -((each.line and each.line.length_km) or 0)):
        wires, z_ohm, y_s = _phase_matrices(element, layout, multigrounded)
        pieces = _pieces(element, wires, layout)
        line, largest_ohm = element.line, abs(z_ohm).max()
        length_km = 0.0 if line is None or line.is_switch else line.length_km
        if line and length_km is None:
            if length_unit and largest_ohm > _JUMPER_OHM / 100:
                length_km = line.length * KM_PER_UNIT[length_unit]
            elif largest_ohm <= _JUMPER_OHM or line.length <= _JUMPER_LENGTH:
                length_km = 0.0
            else:
                result.unitless |= {frozenset((each.from_bus, each.to_bus)): element.title for each in pieces}
                length_km = line.length
        if line is None:
            own_ohm = complex(z_ohm.diagonal().mean())
            mutual_ohm = (z_ohm.sum() - z_ohm.trace()) / max(len(z_ohm) * (len(z_ohm) - 1), 1)
            if abs(z_ohm - own_ohm * np.eye(len(z_ohm))).max() > 0.01 * largest_ohm:
                averaged.append(element.title)
            for i, each in enumerate(pieces):
                name, z = element.name + (f" ({i + 1})" if i else ""), tidy_complex(own_ohm - mutual_ohm)
                ends = each.from_bus, each.to_bus
                result.reactors.append(Regulator(name, *ends, phases=each.phases, z_ohm=z, in_service=each.in_service))
        elif length_km and length_km > _SHORTEST_KM:
            c_nf = y_s.imag / (2 * math.pi * circuit.frequency_hz) * 1e9
            conductor = conductors.named(line.code, z_ohm / length_km, c_nf / length_km)
            converted[element] = _with_conductor(pieces, tidy(length_km, 9), conductor)
        elif element.in_service and largest_ohm > _NEGLIGIBLE_PU * layout.kv(element.buses[0]) ** 2 / 100:
            conductor = conductors.named("switch", z_ohm / _SWITCH_KM, np.zeros(z_ohm.shape))
            converted[element] = _with_conductor(pieces, _SWITCH_KM, conductor)
        else:
            converted[element] = [replace(each, wires=()) for each in pieces]
    if averaged:
        circuit.notes.append(f"These have their positive-sequence impedance in each phase: {some(averaged)}.")
    result.segments = [segment for element in layout.series for segment in converted.get(element, ())]
    return result


def _phase_matrices(
    element: Element, layout: Layout, multigrounded: Container[Node]
) -> tuple[list[int], Complexes, Complexes]:
    """Its phase wires, with their series impedance and whole shunt admittance."""
    near, far = element.terminals
    count = len(near)
    wires = [i for i in range(count) if near[i] in layout.phase and far[i] in layout.phase]
    series_s = -element.y_s[:count, count:]
    shunt_s = 2 * (element.y_s[:count, :count] - series_s)
    z_ohm = np.linalg.inv(series_s)
    if len(wires) < count:
        # A neutral that is grounded at both ends carries current, and any other spare wire carries none.
        carrying = wires + [i for i in range(count) if i not in wires and near[i] in multigrounded]
        z_ohm = np.linalg.inv(np.linalg.inv(z_ohm[np.ix_(carrying, carrying)])[: len(wires), : len(wires)])
        shunt_s = shunt_s[np.ix_(wires, wires)]
    return wires, np.asarray(z_ohm + z_ohm.T, complex) / 2, (shunt_s + shunt_s.T) / 2


def _pieces(element: Element, wires: list[int], layout: Layout) -> list[Segment]:
    """One segment of no length for each circuit that it carries, and another for any wires of it that are open."""
    rows: dict[tuple[str, str, bool], list[tuple[str, int]]] = defaultdict(list)
    for row, wire in enumerate(wires):
        near, far = element.terminals[0][wire], element.terminals[1][wire]
        closed = element.in_service and not (element.line and wire in element.line.open_wires)
        if layout.phase[near] == layout.phase[far]:
            rows[layout.bus[near], layout.bus[far], closed].append((layout.phase[near], row))
        elif closed:
            what = f"it joins phase {layout.phase[near]} of bus '{near[0]}' to phase {layout.phase[far]} of '{far[0]}'"
            raise InputError(Problem(element.title, what, "correct the order of its nodes"))
    pieces = []
    for (from_bus, to_bus, closed), members in rows.items():
        phases, order = zip(*sorted(members), strict=True)
        pieces.append(
            Segment(element.name, from_bus, to_bus, 0.0, phases="".join(phases), wires=order, in_service=closed)
        )
    return pieces


def _with_conductor(pieces: list[Segment], length_km: float, conductor: _Conductor) -> list[Segment]:
    """The circuits that one element carries are coupled."""
    matrix, sequences = conductor.matrix, conductor.sequence_ohm_per_km
    span = pieces[0].line if len({(each.from_bus, each.to_bus) for each in pieces}) > 1 else ""
    segments = []
    for piece in pieces:
        z1, z0 = sequences or sequence_values(matrix.z_ohm_per_km, piece.wires)
        in_order = piece.wires == tuple(range(len(piece.wires))) or sequences
        piece = replace(piece, length_km=length_km, z1_ohm_per_km=z1, z0_ohm_per_km=z0, conductor=conductor.name)
        segments.append(
            replace(
                piece,
                matrix=None if sequences and not matrix.c_nf_per_km and not span else matrix,
                wires=() if in_order and not span else piece.wires,
                span=span,
            )
        )
    return segments


def check_units(unitless: dict[frozenset[str], str], metered: list[Segment], notes: list[str]) -> None:
    """A guessed unit would give plausible wrong distances, so only other lines than the metered one may go without."""
    ends = (frozenset((each.from_bus, each.to_bus)) for each in metered)
    if needed := [unitless[each] for each in ends if each in unitless]:
        what = f"the model gives no unit for the length of {some(needed)}"
        raise InputError(Problem("", what, f"give it with --length-unit, as one of {', '.join(KM_PER_UNIT)}"))
    if unitless:
        notes.append(
            f"These lengths have no unit, and were taken as km: {some(list(unitless.values()))}. Their impedances are "
            "right, but distances along them may not be. Give the unit with --length-unit."
        )
