"""A conductor that is given as wires on a pole: the blocks Wires and Poles, and the usual ones that need neither."""

from collections import defaultdict
from dataclasses import dataclass

from sagxl.network.conductors.cables import Cable
from sagxl.network.conductors.carson import DEFAULT_EARTH_OHM_M, Hung, line_matrix, touching
from sagxl.network.conductors.names import read_name, split_bundle
from sagxl.network.conductors.poles import BURIED, SHIELDED_FROM_KV, USUAL_POLES, usual_name, usual_pole
from sagxl.network.conductors.wires import Wire
from sagxl.network.station import LineMatrix
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.tables.cells.headers import key_of
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entry
from sagxl.tables.station.words import MOST_WIRES

_USUAL = {key_of(name): name for name in USUAL_POLES}
_USUAL_SHIELD = "steel 50"
_BETWEEN_CIRCUITS_M = 0.2
_MOST_PARALLEL_CABLES = 4
_NO_WIRE = ("none", "no", "")


class _ReportedError(Exception):
    """The cause is a bad row in another block, which has its message already."""


@dataclass(frozen=True)
class Strung:
    """`letters` gives each row's phase, if the pole says. `basis` tells the reader what the matrix was made from."""

    matrix: LineMatrix
    letters: str
    basis: str


@dataclass(frozen=True)
class _Choice:
    wire: Wire | Cable
    bundle: int
    words: str
    covered: bool = False

    def at(self, place: complex, *, grounded: bool = False, spacing_m: float = Hung.bundle_spacing_m) -> Hung:
        return Hung(self.wire, place.real, place.imag, grounded, self.bundle, spacing_m)


class Poles:
    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._american = elements.in_miles
        # A missing frequency is reported once for the whole station.
        self._frequency_hz = elements.setting("Frequency") or 50.0
        self._wires = self._read_wires()
        self._poles: dict[str, list[Entry]] = defaultdict(list)
        table = elements.blocks["Poles"]
        for entry in table.rows:
            elements.within(table, entry, "Across", -500, 500)
            elements.within(table, entry, "Height", -100, 300)
            elements.within(table, entry, "Bundle spacing", 0.02, 2)
            self._poles[name_key(elements.name(entry, "Pole", "pole"))].append(entry)

    def strung(self, wire: str, neutral: str, pole: str, kv: float, where: str) -> Strung | None:
        """None if something is wrong. That is reported at `where`, or at the row of Poles that is the cause."""
        try:
            if pole and name_key(pole) in self._poles:
                hung, letters, basis = self._on_own_pole(wire, neutral, self._poles[name_key(pole)], kv)
            else:
                hung, letters, basis = self._on_usual_pole(wire, neutral, pole, kv, where)
        except _ReportedError:
            return None
        except InputError as error:
            found = (Problem(each.where or where, each.what, each.remedy) for each in error.problems)
            self._elements.problems += [problem for problem in found if problem not in self._elements.problems[-100:]]
            return None
        earth_ohm_m = self._elements.setting("Earth resistivity") or DEFAULT_EARTH_OHM_M
        return Strung(line_matrix(hung, self._frequency_hz, earth_ohm_m), letters, basis)

    def has_wire(self, name: str) -> bool:
        return name_key(split_bundle(name)[1]) in self._wires

    def _read_wires(self) -> dict[str, Wire | None]:
        elements, table = self._elements, self._elements.blocks["Wires"]
        found: dict[str, Wire | None] = {}
        for entry in elements.unique(table, "Name", "wire"):
            elements.within(table, entry, "Diameter", 0.001, 0.2)
            radius_m = table.value_or(entry, "Diameter", 0.0) / 2
            # With no GMR, that of a wire of many strands.
            gmr_m = table.value_or(entry, "GMR", 0.77 * radius_m)
            if gmr_m > radius_m and not entry.bad:
                elements.report(table, entry, "GMR", "it is more than half the diameter", "check both, and their units")
                entry.bad.add("GMR")
            wire = Wire(table.value_or(entry, "R", 0.0), gmr_m, radius_m)
            found[name_key(entry.names["Name"])] = None if entry.bad else wire
        return found

    def _choose(self, name: str, kv: float) -> _Choice:
        for bundle, single in ((1, name), split_bundle(name)):
            if name_key(single) in self._wires:
                wire = self._wires[name_key(single)]
                if wire is None:
                    raise _ReportedError
                return _Choice(wire, bundle, name)
        if "Wires" in self._elements.unreadable:
            raise _ReportedError
        named = read_name(name, american=self._american)
        return _Choice(named.made(self._frequency_hz, kv), named.bundle, named.described(kv), named.kind == "SAC")

    def _on_usual_pole(self, wire: str, neutral: str, typed: str, kv: float, where: str) -> tuple[list[Hung], str, str]:
        if typed and key_of(typed) not in _USUAL:
            if "Poles" in self._elements.unreadable or "" in self._poles:
                raise _ReportedError
            own = [entries[0].names["Pole"] for entries in self._poles.values()]
            raise InputError(Problem("", f"unknown pole '{typed}'", suggest(typed, [*USUAL_POLES, *own])))
        phase = self._choose(wire, kv)
        buried = isinstance(phase.wire, Cable)
        name = _USUAL[key_of(typed)] if typed else usual_name(kv, covered=phase.covered, buried=buried)
        if buried != (name in BURIED):
            what = (
                f"'{wire}' is a cable, but {name} is a pole"
                if buried
                else f"'{wire}' is bare, but {name} is for cables"
            )
            raise InputError(Problem("", what, "cables lie in trefoil or flat, and other wires hang on a pole"))
        pole = usual_pole(name, kv, 2 * phase.wire.radius_m)
        if buried and phase.bundle > _MOST_PARALLEL_CABLES:
            what = f"a usual trench holds at most {_MOST_PARALLEL_CABLES} circuits"
            raise InputError(Problem("", what, "give each circuit its own row in Segments"))
        # Cables in parallel are whole circuits side by side, so each phase's cables are a circuit's width apart.
        spacing_m = 3 * pole.spacing_m + _BETWEEN_CIRCUITS_M if buried else Hung.bundle_spacing_m
        hung = [phase.at(place, spacing_m=spacing_m) for place in pole.phases]
        if not neutral and not buried and (kv >= SHIELDED_FROM_KV or name in ("spacer", "H-frame")):
            neutral = _USUAL_SHIELD
        earth = "" if buried else " and no neutral or shield"
        if key_of(neutral) not in _NO_WIRE:
            grounded = self._bare(neutral, kv)
            hung += [grounded.at(place, grounded=True) for place in pole.grounded]
            earth = f" and {'two grounded wires' if len(pole.grounded) > 1 else 'a grounded wire'} of {grounded.words}"
        if not buried and touching(hung):
            raise InputError(
                Problem("", f"the wires touch on the usual {name} pole", "describe yours in a Poles block")
            )
        layout = f"in {name} formation" if buried else f"on an assumed {name} pole"
        basis = f"{phase.words} {layout}, with phases {pole.spacing_m:.2g} m apart{earth}"
        if not typed:
            remedy = f"type {name} as its Pole in the Conductors block to accept that, or choose another"
            self._elements.warnings.append(Problem(where, f"no pole is named, so '{wire}' is taken as {basis}", remedy))
        return hung, "ABC" * (len(pole.phases) // 3), basis

    def _bare(self, name: str, kv: float) -> _Choice:
        choice = self._choose(name, kv)
        if isinstance(choice.wire, Cable):
            raise InputError(Problem("", f"the neutral or shield '{name}' is a cable", "name a bare wire, like Cu 70"))
        return choice

    def _on_own_pole(self, wire: str, neutral: str, entries: list[Entry], kv: float) -> tuple[list[Hung], str, str]:
        table, pole = self._elements.blocks["Poles"], entries[0].names["Pole"]
        if any(entry.bad for entry in entries):
            raise _ReportedError
        carried = [entry.words["Carries"] for entry in entries]
        if len(entries) > MOST_WIRES or set(carried) == {"N"}:
            what = f"'{pole}' has " + (f"more than {MOST_WIRES} wires" if len(entries) > MOST_WIRES else "no phase")
            raise InputError(
                Problem(table.where(entries[0]), what, "give it one row for each phase, neutral and shield")
            )
        hung, rows, words = [], [], []
        for entry, carries in zip(entries, carried, strict=True):
            own, grounded = entry.names.get("Wire"), carries == "N"
            if grounded and not own and key_of(neutral) in _NO_WIRE:
                if neutral:
                    continue
                what = f"'{pole}' has a neutral or shield in row {entry.row.number}, but no wire is named for it"
                raise InputError(Problem("", what, "name it under Neutral, or type none there"))
            try:
                choice = self._bare(own or neutral, kv) if grounded else self._choose(own or wire, kv)
            except InputError as error:
                where = table.where(entry, "Wire") if own else ""
                raise InputError(*(Problem(where, each.what, each.remedy) for each in error.problems)) from None
            place = complex(table.value_or(entry, "Across", 0.0), table.value_or(entry, "Height", 0.0))
            spacing_m = table.value_or(entry, "Bundle spacing", Hung.bundle_spacing_m)
            hung.append(choice.at(place, grounded=grounded, spacing_m=spacing_m))
            rows.append(entry)
            words.append(choice.words)
            self._check_place(hung[-1], table.where(entry))
        if key_of(neutral) not in _NO_WIRE and "N" not in carried:
            raise InputError(Problem("", f"'{pole}' has no place for the neutral '{neutral}'", "add its row to Poles"))
        if pair := touching(hung):
            what = f"this wire touches the one in row {rows[pair[0]].row.number}"
            raise InputError(Problem(table.where(rows[pair[1]]), what, "check Across and Height, and their units"))
        letters = [each for each in carried if each != "N"]
        return (
            hung,
            "".join(letters) if all(letters) else "",
            f"{' and '.join(dict.fromkeys(words))} on the pole '{pole}'",
        )

    @staticmethod
    def _check_place(hung: Hung, where: str) -> None:
        if hung.bundle > 1 and hung.bundle_spacing_m <= 1.99 * hung.wire.radius_m:
            raise InputError(Problem(where, "the wires of the bundle touch", "check Bundle spacing, and its unit"))
        may_be_buried = hung.grounded or isinstance(hung.wire, Cable)
        if (abs(hung.height_m) if may_be_buried else hung.height_m) <= hung.reach_m:
            remedy = "type its height above the ground; only a cable or a neutral may be below it, with a minus sign"
            raise InputError(Problem(where, "the wire touches the ground", remedy))
