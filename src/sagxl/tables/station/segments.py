"""The Segments block: each row's conductor, which of its wires the row takes, and the circuits that are coupled."""

from collections import defaultdict
from dataclasses import replace

from sagxl.network.conductors.matrices import sequence_values
from sagxl.network.conductors.names import is_wire_name
from sagxl.network.station import Segment, Station
from sagxl.problems import Problem, suggest
from sagxl.tables.cells.limits import MOST_PROBLEMS
from sagxl.tables.station.conductors import Conductor, Conductors
from sagxl.tables.station.dates import overlap
from sagxl.tables.station.elements import MOST_SUGGESTIONS, Elements, service
from sagxl.tables.station.entries import Entry

_LONGEST_SEGMENT_KM = 1000.0
_MOST_COUPLED_ROWS = 200
# Stands in for a bad voltage, so that the conductors can still be checked.
_ANY_KV = 22.0


class Segments:
    def __init__(self, elements: Elements, conductors: Conductors) -> None:
        self._elements, self._conductors, self._table = elements, conductors, elements.blocks["Segments"]
        self._entries = {entry.row.number: entry for entry in self._table.rows}

    def outline(self) -> list[Segment]:
        """The segments, without their impedances: those wait for the voltage levels."""
        elements, table, segments = self._elements, self._table, []
        repeats = elements.repeat_check(table, "segment", "delete it, or give a parallel circuit its own line name")
        for entry in table.rows:
            line, conductor = elements.name(entry, "Line", "line"), elements.name(entry, "Conductor", "conductor")
            ends = elements.ends(table, entry, "From", "To")
            length_km, phases = table.value(entry, "Length") or 0.0, entry.words.get("Phases", "ABC")
            self._check_conductor(entry, conductor, length_km)
            if length_km > _LONGEST_SEGMENT_KM:
                what = f"{length_km:,.0f} km is too long for one segment"
                elements.report(table, entry, "Length", what, "check the number, and the unit in the header")
            if "Phases" in entry.bad:
                elements.whole = False
            if ends:
                repeats(entry, (line, frozenset(ends), length_km, conductor if length_km else "", frozenset(phases)))
                span = elements.name(entry, "Coupling", "coupling")
                segments.append(
                    Segment(line, *ends, length_km, conductor=conductor, phases=phases, span=span, **service(entry))
                )
        return segments

    def complete(self, outline: Station, bus_kv: dict[str, float]) -> list[Segment]:
        """The segments with their impedances. One whose conductor is bad is left as it was."""
        spans: dict[str, list[Segment]] = defaultdict(list)
        segments = []
        for segment in outline.segments:
            kv = bus_kv.get(segment.from_bus, outline.voltage_kv) or _ANY_KV
            conductor = self._conductors.at(segment.conductor, kv) if segment.conductor else None
            entry = self._entries[segment.row or 0]
            if conductor and not entry.bad:
                beside = spans[segment.span] if segment.span else []
                segment = self._with_conductor(self._facing(segment, entry, beside), entry, conductor, beside)
                if not entry.bad:
                    beside.append(segment)
            segments.append(segment)
        self._conductors.finish(outline.voltage_kv or _ANY_KV)
        for span, members in spans.items():
            if len(members) == 1 and not self._elements.problems:
                where = self._table.where(self._entries[members[0].row or 0], "Coupling")
                remedy = "type the same name beside the other circuit, or clear the cell"
                self._elements.warnings.append(Problem(where, f"no other segment has the Coupling '{span}'", remedy))
        return segments

    def _with_conductor(self, segment: Segment, entry: Entry, conductor: Conductor, beside: list[Segment]) -> Segment:
        matrix, wires = conductor.matrix, entry.words.get("Positions", ())
        count = len(segment.phases)
        if matrix is None:
            if segment.span or wires:
                what = f"'{segment.conductor}' describes only one circuit"
                remedy = "give it X0m, a matrix or a pole with two circuits, or clear this cell"
                self._refuse(entry, "Coupling" if segment.span else "Positions", what, remedy)
        else:
            size = len(matrix.z_ohm_per_km)
            taken = {wire: other for other in beside if _together(segment, other) for wire in _rows(other)}
            wires = wires or self._free_wires(segment, conductor, beside, [w for w in range(size) if w not in taken])
            if len(wires) != count or max(wires) >= size:
                self._refuse_wires(segment, entry, conductor, size, len(taken))
                return segment
            if shared := [wire for wire in wires if wire in taken]:
                what = f"wire {shared[0] + 1} is taken by the circuit in row {taken[shared[0]].row}"
                self._refuse(entry, "Positions", what, "give each circuit its own wires, such as 1 2 3 and 4 5 6")
            if not segment.span and (part := conductor.only(wires)):
                matrix, wires = part, ()
            elif "Positions" not in entry.words and wires == tuple(range(count)):
                wires = ()
        z1, z0 = conductor.sequence_ohm_per_km or sequence_values(
            matrix.z_ohm_per_km if matrix else (), wires or range(count)
        )
        return replace(segment, z1_ohm_per_km=z1, z0_ohm_per_km=z0, matrix=matrix, wires=wires)

    @staticmethod
    def _free_wires(segment: Segment, conductor: Conductor, beside: list[Segment], free: list[int]) -> tuple[int, ...]:
        """Those of the row that this one replaces for a time; or those of its phases' letters; or the next ones."""
        for other in beside:
            if other.identity == segment.identity and other.phases == segment.phases:
                return _rows(other)
        if not conductor.letters:
            return tuple(free[: len(segment.phases)])
        first = {conductor.letters[wire]: wire for wire in reversed(free)}
        return tuple(first[phase] for phase in segment.phases if phase in first)

    def _refuse_wires(self, segment: Segment, entry: Entry, conductor: Conductor, size: int, taken: int) -> None:
        has = f"'{segment.conductor}' has " + (
            f"the phases {conductor.letters}" if conductor.letters else f"{size} wire{'s' * (size > 1)}"
        )
        if "Positions" in entry.words:
            remedy = f"type one number from 1 to {size} for each of the phases {segment.phases}"
            self._refuse(entry, "Positions", f"the positions do not fit, since {has}", remedy)
        elif taken:
            what = f"{has}, and the other circuits of '{segment.span}' leave too few for this one"
            remedy = "use a conductor with two circuits, and give each stretch its own Coupling name"
            self._refuse(entry, "Coupling", what, remedy)
        else:
            what = f"{has}, but the segment has the phases {segment.phases}"
            self._refuse(entry, "Conductor", what, "type the segment's Phases, or name another conductor")

    def _facing(self, segment: Segment, entry: Entry, beside: list[Segment]) -> Segment:
        """A coupled segment, checked against the others, and turned round if it runs against them."""
        if len(beside) >= _MOST_COUPLED_ROWS:
            what = f"more than {_MOST_COUPLED_ROWS} rows have the Coupling '{segment.span}'"
            self._refuse(entry, "Coupling", what, "give each stretch its own Coupling name")
        for other in beside:
            if _together(segment, other) and (
                other.conductor != segment.conductor or abs(other.length_km - segment.length_km) > 1e-9
            ):
                what = f"it is coupled to the segment in row {other.row}, whose conductor or length is different"
                self._refuse(entry, "Coupling", what, "make them the same, and give each stretch its own Coupling name")
                break
        if any(segment.from_bus == other.to_bus or segment.to_bus == other.from_bus for other in beside):
            return replace(segment, from_bus=segment.to_bus, to_bus=segment.from_bus)
        return segment

    def _refuse(self, entry: Entry, column: str, what: str, remedy: str) -> None:
        if column not in entry.bad:
            self._elements.report(self._table, entry, column, what, remedy)
            entry.bad.add(column)

    def _check_conductor(self, entry: Entry, conductor: str, length_km: float) -> None:
        elements, known = self._elements, self._conductors.names
        if "Conductor" not in self._table.units:
            missing = Problem("Segments", "there is no Conductor column", "add a column headed Conductor")
            if length_km and missing not in elements.problems[:MOST_PROBLEMS]:
                elements.problems.append(missing)
        elif not conductor:
            if length_km:
                remedy = "name one from the Conductors block; only a length of 0 needs none"
                self._refuse(entry, "Conductor", "the segment has no conductor", remedy)
        elif conductor not in known and not elements.unreadable & {"Conductors", "Matrices"}:
            if any("Name" in each.bad for each in elements.blocks["Conductors"].rows[:MOST_PROBLEMS]):
                return
            if self._conductors.admit(conductor, self._table.where(entry, "Conductor")):
                return
            helpful = known and len(elements.problems) < MOST_SUGGESTIONS
            remedy = suggest(conductor, known) if helpful else "add it to the Conductors block"
            if helpful and not remedy.endswith("?") and is_wire_name(conductor):
                remedy = "add it to the Conductors block, where this name is enough for its impedances to be derived"
            self._refuse(entry, "Conductor", f"unknown conductor '{conductor}'", remedy)


def _rows(segment: Segment) -> tuple[int, ...]:
    return segment.wires or tuple(range(len(segment.phases)))


def _together(segment: Segment, other: Segment) -> bool:
    """Whether two rows are different circuits that stand at the same time."""
    return segment.identity != other.identity and overlap(segment, other)
