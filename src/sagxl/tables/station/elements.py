"""A station's entries as the elements of the model, with the checks that span several cells or rows.

A bad cell has been reported already. It gets a harmless stand-in here, so that the rest can still be checked.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace

from sagxl.network.station import Generator, Landmark, Load, Segment, Source, Transformer
from sagxl.problems import Problem, name_key, suggest
from sagxl.tables.cells.limits import MOST_PROBLEMS
from sagxl.tables.station.blocks import BLOCKS
from sagxl.tables.station.entries import Entries, Entry

_IMPEDANCES = ("R1", "X1", "R0", "X0")
_SHORT_CIRCUIT = ("3-phase", "Ground", "X/R")
_LONGEST_SEGMENT_KM = 1000.0
# Under this, a transformer's Z is in pu, or its cell is formatted as a percentage.
_LEAST_TRANSFORMER_Z_PERCENT = 0.5
_MOST_SUGGESTIONS = 20


class Elements:
    """Builds each kind of element. `whole` turns False when a connection is lost to a bad cell."""

    def __init__(self, blocks: dict[str, Entries], problems: list[Problem], unreadable: set[str]) -> None:
        self.blocks = {title: blocks.get(title) or Entries(block) for title, block in BLOCKS.items()}
        self.problems = problems
        self.whole = True
        self._unreadable = unreadable
        self._spellings: dict[str, dict[str, str]] = {"bus": {}, "line": {}, "conductor": {}}
        self._conductors: dict[str, Entry] = {}
        table = self.blocks["Conductors"]
        for entry in self._unique(table, "Name", "conductor"):
            self._conductors[self.name(entry, "Name", "conductor")] = entry

    def name(self, entry: Entry, column: str, kind: str = "bus") -> str:
        """The name in a cell, as it was first spelled. The entry keeps that spelling."""
        typed = entry.names.get(column)
        if not typed:
            return ""
        entry.names[column] = spelled = self._spellings[kind].setdefault(name_key(typed), typed)
        return spelled

    def segments(self) -> list[Segment]:
        """The segments, without their impedances: those wait for the voltage levels."""
        table, segments = self.blocks["Segments"], []
        repeats = self._repeat_check(table, "segment", "delete it, or give a parallel circuit its own line name")
        for entry in table.rows:
            line, conductor = self.name(entry, "Line", "line"), self.name(entry, "Conductor", "conductor")
            ends = self._ends(table, entry, "From", "To")
            length_km = table.value(entry, "Length") or 0.0
            self._check_conductor(table, entry, conductor, length_km)
            if length_km > _LONGEST_SEGMENT_KM:
                what = f"{length_km:,.0f} km is too long for one segment"
                self._report(table, entry, "Length", what, "check the number, and the unit in the header")
            if ends:
                repeats(entry, (line, frozenset(ends), length_km, conductor if length_km else ""))
                segments.append(Segment(line, *ends, length_km, conductor=conductor, row=entry.row.number))
        return segments

    def with_impedances(self, segments: list[Segment], bus_kv: dict[str, float], base_mva: float) -> list[Segment]:
        table = self.blocks["Conductors"]
        known: dict[tuple[str, float], tuple[complex, complex]] = {}
        complete = []
        for segment in segments:
            if segment.conductor:
                key = segment.conductor, bus_kv[segment.from_bus]
                if key not in known:
                    known[key] = _sequence_ohms(table, self._conductors[key[0]], key[1] ** 2 / base_mva)
                segment = replace(segment, z1_ohm_per_km=known[key][0], z0_ohm_per_km=known[key][1])
            complete.append(segment)
        return complete

    def transformers(self) -> list[Transformer]:
        table, units = self.blocks["Transformers"], []
        self._unique(table, "Name", "transformer")
        for entry in table.rows:
            ends = self._ends(table, entry, "HV bus", "LV bus")
            value = {column: table.value(entry, column) for column in table.units}
            self._check_transformer(table, entry, value)
            hv_neutral_ohm, lv_neutral_ohm = (
                0.0 if column in entry.bad else value.get(column) for column in ("HV neutral", "LV neutral")
            )
            if ends and "Vector group" not in entry.bad:
                unit = Transformer(
                    entry.names.get("Name", ""),
                    *ends,
                    rating_mva=value.get("Rating") or 0.0,
                    hv_kv=value.get("HV") or 0.0,
                    lv_kv=value.get("LV") or 0.0,
                    vector_group=entry.names["Vector group"],
                    z_percent=value.get("Z") or 0.0,
                    r_percent=value.get("R") or 0.0,
                    hv_neutral_ohm=hv_neutral_ohm,
                    lv_neutral_ohm=lv_neutral_ohm,
                    z0_percent=value.get("Z0"),
                    r0_percent=value.get("R0"),
                    row=entry.row.number,
                )
                units.append(unit)
            elif ends:
                self.whole = False
        return units

    def source_places(self) -> list[Source]:
        """The sources, checked but without their impedances."""
        table, sources = self.blocks["Sources"], []
        repeats = self._repeat_check(table, "source", "delete it; for two equal sources, halve the impedance of one")
        for entry in table.rows:
            self._check_source(table, entry)
            if bus := self.name(entry, "Bus"):
                repeats(entry, (bus, *entry.numbers.items()))
                sources.append(Source(bus, 0j, 0j, row=entry.row.number))
        return sources

    def sources(self, bus_kv: dict[str, float], base_mva: float) -> list[Source]:
        table, sources = self.blocks["Sources"], []
        for entry in table.rows:
            bus = entry.names["Bus"]
            if entry.has("X1"):
                z1_ohm, z0_ohm = _sequence_ohms(table, entry, bus_kv[bus] ** 2 / base_mva)
            else:
                three_phase_ka, ground_ka, x_over_r = (table.value(entry, column) or 0.0 for column in _SHORT_CIRCUIT)
                phase_kv = bus_kv[bus] / math.sqrt(3)
                direction = complex(1, x_over_r) / math.hypot(1, x_over_r)
                z1_ohm = phase_kv / three_phase_ka * direction
                z0_ohm = 3 * phase_kv / ground_ka * direction - 2 * z1_ohm
            sources.append(Source(bus, z1_ohm, z0_ohm, row=entry.row.number))
        return sources

    def loads(self) -> list[Load]:
        table, loads = self.blocks["Loads"], []
        repeats = self._repeat_check(table, "load", "delete it, or add the two together in one row")
        for entry in table.rows:
            if bus := self.name(entry, "Bus"):
                p_mw, q_mvar = table.value(entry, "P") or 0.0, table.value(entry, "Q") or 0.0
                repeats(entry, (bus, p_mw, q_mvar))
                loads.append(Load(bus, p_mw, q_mvar, row=entry.row.number))
        return loads

    def generators(self) -> list[Generator]:
        table, generators = self.blocks["Generators"], []
        for entry in table.rows:
            rating_mva, x1_pu, x2_pu, x0_pu = (table.value(entry, each) or 0.0 for each in ("Rating", "X1", "X2", "X0"))
            if entry.has("Neutral") and not entry.has("X0"):
                self._report(table, entry, "X0", "a grounded generator needs its X0", "fill it in")
            if bus := self.name(entry, "Bus"):
                neutral_ohm = table.value(entry, "Neutral")
                # No zero-sequence current flows in an ungrounded machine, so any X0 will do there.
                generators.append(
                    Generator(bus, rating_mva, x1_pu, x2_pu, x0_pu or x1_pu, neutral_ohm, row=entry.row.number)
                )
        return generators

    def landmarks(self) -> list[Landmark]:
        table, marks = self.blocks["Landmarks"], []
        repeats = self._repeat_check(table, "landmark", "delete it")
        for entry in table.rows:
            if line := self.name(entry, "Line", "line"):
                distance_km, name = table.value(entry, "Distance") or 0.0, entry.names.get("Name", "")
                repeats(entry, (line, distance_km, name_key(name)))
                marks.append(Landmark(line, distance_km, name, row=entry.row.number))
        return marks

    def _report(self, table: Entries, entry: Entry, column: str, what: str, remedy: str) -> None:
        self.problems.append(Problem(table.where(entry, column), what, remedy))

    def _repeat_check(self, table: Entries, noun: str, remedy: str) -> Callable[[Entry, Hashable], None]:
        first_rows: dict[Hashable, int] = {}

        def check(entry: Entry, content: Hashable) -> None:
            first = entry.row.number if entry.bad else first_rows.setdefault(content, entry.row.number)
            if first != entry.row.number:
                self._report(table, entry, "", f"this {noun} is a duplicate of the one in row {first}", remedy)

        return check

    def _unique(self, table: Entries, column: str, noun: str) -> list[Entry]:
        """The first entry of each name. The others are reported."""
        first: dict[str, Entry] = {}
        for entry in table.rows:
            name = entry.names.get(column)
            if name and (earlier := first.setdefault(name_key(name), entry)) is not entry:
                what = f"the {noun} '{name}' is a duplicate of the one in row {earlier.row.number}"
                self._report(table, entry, "", what, "delete or rename one of them")
        return list(first.values())

    def _ends(self, table: Entries, entry: Entry, *columns: str) -> tuple[str, str] | None:
        near, far = (self.name(entry, column) for column in columns)
        if near and near == far:
            self._report(table, entry, "", f"both ends are bus '{near}'", f"correct {' or '.join(columns)}")
        if not near or not far or near == far:
            self.whole = False
            return None
        return near, far

    def _check_conductor(self, table: Entries, entry: Entry, conductor: str, length_km: float) -> None:
        if "Conductor" not in table.units:
            missing = Problem("Segments", "there is no Conductor column", "add a column headed Conductor")
            if length_km and missing not in self.problems[:MOST_PROBLEMS]:
                self.problems.append(missing)
        elif not conductor:
            if length_km and "Conductor" not in entry.bad:
                remedy = "name one from the Conductors block; only a length of 0 needs none"
                self._report(table, entry, "Conductor", "the segment has no conductor", remedy)
        elif conductor not in self._conductors and "Conductors" not in self._unreadable:
            if any("Name" in each.bad for each in self.blocks["Conductors"].rows[:MOST_PROBLEMS]):
                return
            helpful = self._conductors and len(self.problems) < _MOST_SUGGESTIONS
            remedy = suggest(conductor, self._conductors) if helpful else "add it to the Conductors block"
            self._report(table, entry, "Conductor", f"unknown conductor '{conductor}'", remedy)

    def _check_transformer(self, table: Entries, entry: Entry, value: dict[str, float | None]) -> None:
        hv_kv, lv_kv, z, r = (value.get(column) for column in ("HV", "LV", "Z", "R"))
        if hv_kv and lv_kv and hv_kv < lv_kv:
            self._report(table, entry, "", f"HV ({hv_kv:g} kV) is below LV ({lv_kv:g} kV)", "swap the two sides")
            entry.bad.add("HV")
        z0, r0 = value.get("Z0") or z, r if value.get("R0") is None else value["R0"]
        for column, total, resistance in (("Z", z, r), ("Z0", z0, r0)):
            if total and total < _LEAST_TRANSFORMER_Z_PERCENT:
                what = f"{total:g} % is too low, and looks like pu or a cell formatted as a percentage"
                self._report(table, entry, column, what, f"for {100 * total:g} %, type {100 * total:g} in a plain cell")
                return
            if total and resistance and resistance >= total:
                what = f"the resistance ({resistance:g} %) is not below {column} ({total:g} %)"
                self._report(table, entry, "", what, "correct one of them: Z is the whole impedance")
                return

    def _check_source(self, table: Entries, entry: Entry) -> None:
        forms = [form for form in (_IMPEDANCES, _SHORT_CIRCUIT) if any(map(entry.has, form))]
        choice = "either R1, X1, R0 and X0, or 3-phase (kA), Ground (kA) and X/R"
        if len(forms) != 1:
            what = "the source is given in two ways" if forms else "the source has no impedance"
            self._report(table, entry, "", what, f"give {choice}")
        elif missing := [column for column in forms[0] if not entry.has(column)]:
            self._report(table, entry, "", f"the source has no {' or '.join(missing)}", f"give {choice}")
        three_phase_ka, ground_ka = table.value(entry, "3-phase"), table.value(entry, "Ground")
        if three_phase_ka and ground_ka and ground_ka >= 1.5 * three_phase_ka * (1 - 1e-9):
            what = "a ground fault current of 1.5 times the three-phase current, or more, leaves no Z0"
            self._report(table, entry, "Ground", what, "check both currents")
        if three_phase_ka and three_phase_ka > 500:
            self._report(table, entry, "3-phase", f"{three_phase_ka:g} kA is too high", "check the unit in the header")


def _sequence_ohms(table: Entries, entry: Entry, base_ohm: float) -> tuple[complex, complex]:
    r1, x1, r0, x0 = (
        (table.value(entry, column) or 0.0) * (base_ohm if table.units[column].startswith("pu") else 1.0)
        for column in _IMPEDANCES
    )
    return complex(r1, x1), complex(r0, x0)
