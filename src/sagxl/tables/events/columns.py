"""The columns of an Events table: which is which, and what their units are worth."""

import math
import re
from dataclasses import dataclass

from sagxl.network.station import Station
from sagxl.network.topology import survey
from sagxl.problems import name_key
from sagxl.tables.cells.headers import KM_PER_UNIT, Header, key_of, phase_system, split_header, split_phase
from sagxl.tables.events.spellings import ALIASES

# The header of a column that sagxl's own formulas fill begins with this.
RESULT_MARK = "»"
VOLTAGES = ("Va (pu)", "Vb (pu)", "Vc (pu)")
ANGLES = ("Va angle (deg)", "Vb angle (deg)", "Vc angle (deg)")
CURRENTS = ("Ia (A)", "Ib (A)", "Ic (A)")
CURRENT_ANGLES = ("Ia angle (deg)", "Ib angle (deg)", "Ic angle (deg)")
DURATION, ZF, FOUND_AT, LOWEST = "Duration (s)", "ZF (ohm)", "Found at (km)", "Lowest (pu)"
PREFAULT_V, PREFAULT_I, PREFAULT_I_ANGLE = "Pre-fault V (pu)", "Pre-fault I (A)", "Pre-fault I angle (deg)"
EVENT_HEADERS = (
    *("Event", "Time", *VOLTAGES, DURATION, "Line", "Fault", ZF, FOUND_AT, "Remark", PREFAULT_V),
    *(*ANGLES, *CURRENTS, *CURRENT_ANGLES, PREFAULT_I, PREFAULT_I_ANGLE, LOWEST),
)
# A Reading has these columns, after PREFAULT or after its meter's prefix.
PHASE_HEADERS = (*VOLTAGES, *ANGLES, *CURRENTS, *CURRENT_ANGLES)
PREFAULT = "Pre-fault "
PREFAULT_HEADERS = tuple(PREFAULT + name for name in PHASE_HEADERS)

_METER = re.compile(r"meter[\s_:]+(.+)", re.IGNORECASE | re.DOTALL)
_OWN_METER_HEADER = re.compile(r"Meter (.+) V[abc] \(pu\)")
_BY_KEY = {key_of(header.partition(" (")[0]): header for header in EVENT_HEADERS} | {"date": "Date"}
# Fault (kA) and Line (km) hold no names, so they are the user's own columns.
_MEASURES = frozenset((*KM_PER_UNIT, "a", "ka", "v", "kv", "ohm", "s", "ms", "%"))
_ANGLE_WORD = re.compile(r"^(?:angle|ang)|(?:phaseangle|angle|ang)$")
_PHASE_COLUMNS = {("v", False): VOLTAGES, ("v", True): ANGLES, ("i", False): CURRENTS, ("i", True): CURRENT_ANGLES}


@dataclass(frozen=True)
class Columns:
    """The indexes of each column that was recognised, by its proper name; the phases' labels; other meters' buses."""

    indexes: dict[str, list[int]]
    phases: tuple[str, str, str]
    meters: tuple[str, ...] = ()


def meter_prefix(bus: str) -> str:
    return f"Meter {bus} "


def identify(headers: list[Header]) -> Columns:
    """Tell what each header stands for."""
    indexes: dict[str, list[int]] = {}
    aliased: list[tuple[int, int, str]] = []
    phased: dict[tuple[str, str, bool], list[tuple[str, int]]] = {}
    meters: dict[str, str] = {}
    for index, header in enumerate(headers):
        if not header.key or header.text.startswith(RESULT_MARK):
            continue
        if phase := _phase_of(header.key, header.unit):
            phased.setdefault(("", *phase[:2]), []).append((phase[2], index))
        elif header.key.startswith("prefault") and (phase := _phase_of(header.key[8:], header.unit)) and phase[0]:
            phased.setdefault((PREFAULT, *phase[:2]), []).append((phase[2], index))
        elif header.key.startswith("meter") and (meter := _meter_of(header)):
            bus, phase = meters.setdefault(name_key(meter[0]), meter[0]), meter[1]
            phased.setdefault((meter_prefix(bus), *phase[:2]), []).append((phase[2], index))
        elif _without_angle(header.key, header.unit) == ("prefaulti", True):
            indexes.setdefault(PREFAULT_I_ANGLE, []).append(index)
        elif header.key in ("line", "feeder", "fault") and header.unit in _MEASURES:
            continue
        elif header.key in _BY_KEY:
            indexes.setdefault(_BY_KEY[header.key], []).append(index)
        elif header.key in ALIASES:
            aliased.append((ALIASES[header.key][1], index, ALIASES[header.key][0]))
    for is_angle in (False, True):
        # A, B and C with no V before them are voltages only if nothing else is.
        bare = phased.pop(("", "", is_angle), [])
        if len(bare) >= 3:
            phased.setdefault(("", "v", is_angle), bare)
    phases = phase_system(label for label, _ in phased.get(("", "v", False), ()))
    for (prefix, quantity, is_angle), found in phased.items():
        labels = {label for label, _ in found}
        own = phase_system(labels)
        system = own if labels.issuperset(own) and not labels.issuperset(phases) else phases
        for label, index in found:
            if label in system:
                indexes.setdefault(prefix + _PHASE_COLUMNS[quantity, is_angle][system.index(label)], []).append(index)
    for _, index, name in sorted(aliased):
        indexes.setdefault(name, [index])
    return Columns(indexes, phases, tuple(meters.values()))


def _without_angle(key: str, unit: str) -> tuple[str, bool]:
    bare = _ANGLE_WORD.sub("", key)
    return bare, bare != key or unit in ("deg", "rad")


def _phase_of(key: str, unit: str) -> tuple[str, bool, str] | None:
    """The quantity ("v", "i", or "" if not said), whether this is its angle, and the phase's label."""
    key, is_angle = _without_angle(key, unit)
    phase = split_phase(key)
    return phase and (phase[0] or ("i" if unit in ("a", "ka") else ""), is_angle, phase[1])


def _meter_of(header: Header) -> tuple[str, tuple[str, bool, str]] | None:
    """The bus and the phase in `Meter BUS Va (pu)`. A bus's name may hold spaces."""
    if match := _METER.fullmatch(header.text):
        for gap in re.finditer(r"[\s_:]+", match[1]):
            rest = split_header(match[1][gap.end() :])
            if (phase := _phase_of(rest.key, rest.unit)) and phase[0]:
                return " ".join(match[1][: gap.start()].split()), phase
    return None


def unit_sizes(column: str, station: Station | None) -> dict[str, float | None]:
    """The units that a column can have, each with its size in the column's own. None needs more of the station."""
    unit = column.rpartition("(")[2].removesuffix(")")
    if unit == "pu":
        line_kv = station.voltage_kv if station else None
        if station and (meter := _OWN_METER_HEADER.fullmatch(column)):
            line_kv = survey(station).bus_kv.get(meter[1])
        phase_kv = line_kv and line_kv / math.sqrt(3)
        return {"pu": 1.0, "%": 0.01, "kV": phase_kv and 1 / phase_kv, "V": phase_kv and 0.001 / phase_kv, "": 1.0}
    if unit == "ohm":
        return {"ohm": 1.0, "pu": station.voltage_kv**2 / station.base_mva if station else None}
    if unit == "s":
        frequency_hz = station.frequency_hz if station else None
        return {"s": 1.0, "ms": 0.001, "cycles": frequency_hz and 1 / frequency_hz, "": 1.0}
    sizes: dict[str, dict[str, float | None]] = {
        "km": dict(KM_PER_UNIT),
        "A": {"A": 1.0, "kA": 1000.0, "": 1.0},
        "deg": {"deg": 1.0, "rad": 180 / math.pi, "": 1.0},
    }
    return sizes.get(unit, {})
