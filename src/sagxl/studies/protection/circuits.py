"""Which of a recorder's channels belong to which circuit, and a first guess at that from their names."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sagxl.problems import InputError, Problem, name_key
from sagxl.records.analysis import Analysis
from sagxl.records.channels import listing
from sagxl.records.level import looks_secondary
from sagxl.records.names import named_line
from sagxl.records.recording import Channel, Digital
from sagxl.records.voltages import NoSignal, Voltages
from sagxl.studies.protection.rules import Role

_USUAL_KV = (
    *(3.3, 4.16, 6, 6.6, 10, 11, 12.47, 13.8, 15, 20, 22, 24, 33, 35, 44, 50, 63, 66, 69, 90),
    *(110, 115, 132, 138, 150, 161, 220, 230, 275, 330, 345, 400, 500, 765),
)
_HIGHEST_DISTRIBUTION_KV = 36


def _words(pattern: str, parts: str = "") -> re.Pattern[str]:
    """`parts` count anywhere in a name, as in scripts that leave no space between words."""
    return re.compile(rf"(?<![A-Z0-9])(?:{pattern})(?![A-Z])" + f"|{parts}" * bool(parts))


_ROLES: dict[Role, re.Pattern[str]] = {
    "transformer": _words(r"TRANSFORMER|TRANSF|TRAFO|XFMR|XFR|TX|TR|TP|KT|T\d|HV|LV", "主变|变压器|号变|変圧器|ТРАНСФ"),
    "plant": _words("PLANT|GEN|GENERATOR|UNIT|SPP|IPP|VSPP", "发电机|発電機|ГЕНЕР"),
    "distribution": _words("FEEDER|FDR|DIST|DISTRIBUTION", "馈线|配電線|ФИДЕР"),
    "line": _words("LINE"),
}
# The first that matches: a transfer trip that is received is a carrier, and a lockout's trip a lockout.
_SIGNALS = {
    "": _words(
        r"BLOCK\w*|BLK|SUPERV\w*|TCS|ALARM|READY|HEALTHY|SEND|SENT|START|CS|(?:CARR\w*|CHANNEL) FAIL\w*",
        "告警|异常|闭锁|发信|启动|跳位|НЕИСПР|ОТКЛЮЧЕН(?!И)",
    ),
    "lockout": _words(r"LOCK ?OUT|86[A-Z]?|LOR?"),
    "carrier": _words(r"CARR\w*|CR|RX|RCVD?|RECV|RECEIVED?|POTT|PUTT|DTT|85[A-Z]?", "收信|收远跳|受信|ПРИ[ЕЁ]М"),
    "trip": _words(
        r"[A-Z0-9]*TRIP\w*|TRP|TC\d|94[A-Z]?|AUS(?:L\w+)?|DISPARO|D[EÉ]CL\w*",
        "ОТКЛ|跳闸|跳[ABC]|[永三]跳|保护动作|トリップ|引外",
    ),
}


@dataclass(frozen=True)
class Circuit:
    """A row of the Circuits table. Channels go by name or number; the voltages are those of the bus."""

    name: str
    role: Role
    kv: float | None
    voltages: tuple[str, ...]
    currents: tuple[str, ...]
    trip: tuple[str, ...] = ()
    carrier: tuple[str, ...] = ()
    lockout: tuple[str, ...] = ()


def propose_circuits(analysis: Analysis, lines: Sequence[str] = ()) -> list[Circuit]:
    """A circuit for each set of three currents. One that is named after one of the `lines` takes that line's name."""
    recording = analysis.recording
    try:
        live = [each for each in analysis.live_voltages() if each.frequency_hz] if analysis.voltage_sets else []
    except NoSignal as reason:
        raise InputError(Problem(recording.source, str(reason), "check the VT supply and the inputs")) from None
    # Spare inputs are left with no ratio.
    currents = [each for each in analysis.current_sets if not each.channels[0].secondary] or analysis.current_sets
    if not live or not currents:
        what = f"no waveforms of three {'currents' if live else 'voltages'} can be told from the channels' names"
        what += "".join(f" ({note.rstrip('.')})" for note in recording.notes)
        remedy = f"give a Circuits table, with channels from {listing(recording.channels)}"
        raise InputError(Problem(recording.source, what, remedy))
    labels = [each.label for each in currents]
    named = [each.line_among(lines) for each in currents]
    aliases = [{each.label, each.shared_words, line or ""} - {""} for each, line in zip(currents, named, strict=True)]
    owners = _owners(recording.digitals, aliases)
    circuits: list[Circuit] = []
    for number, (phases, label, line) in enumerate(zip(currents, labels, named, strict=True)):
        bus = analysis.bus_of(phases, live)
        kv = nominal_kv(bus)
        # Two sets may be named after one line, as are a relay's own currents and the far end's.
        line = line if named.index(line) == number else None
        name = line or (label if label and labels.count(label) == 1 else f"Circuit {number + 1}")
        words = f"{label} {phases.shared_words}".upper()
        role = next((role for role, pattern in _ROLES.items() if pattern.search(words) and not line), None)
        role = role or ("distribution" if kv and kv <= _HIGHEST_DISTRIBUTION_KV else "line")
        signals: dict[str, list[Digital]] = {kind: [] for kind in _SIGNALS}
        for digital in (each for each, own in zip(recording.digitals, owners, strict=True) if number in own):
            # A circuit's own name, such as TX1 or CR2, says nothing of the signal.
            rest = digital.name.upper().replace(label.upper(), "").replace("_", " ")
            signals[next((kind for kind, pattern in _SIGNALS.items() if pattern.search(rest)), "")].append(digital)
        analog = (_references(each.channels, recording.channels) for each in (bus.channels, phases))
        digital_names = (_references(signals[kind], recording.digitals) for kind in ("trip", "carrier", "lockout"))
        circuits.append(Circuit(name, role, kv, *analog, *digital_names))
    return circuits


def nominal_kv(voltages: Voltages) -> float | None:
    """The usual system voltage that is nearest to the normal one. None if the values are not primary volts."""
    bus, level = voltages.channels, voltages.level
    normal_v = voltages.normal_pu * level.base
    if level.kv and level.absolute and bus.channels[0].unit != "V":
        normal_v = 1e3 * level.kv
    elif not normal_v > (100 if bus.channels[0].unit == "V" else 1500) or looks_secondary(bus, normal_v):
        return None
    kv = normal_v / 1e3 * (math.sqrt(3) if bus.connection == "phase" else 1)
    usual = min(_USUAL_KV, key=lambda each: abs(math.log(each / kv)))
    return float(usual) if abs(usual / kv - 1) < 0.1 else float(f"{kv:.2g}")


def _owners(digitals: Sequence[Digital], aliases: list[set[str]]) -> list[list[int]]:
    """The circuits that each digital channel is named after. A relay names none, and means its first circuit."""
    every = sorted(set().union(*aliases))
    names = [named_line(f"{each.circuit} {each.name}", every) for each in digitals]
    if len(aliases) == 1 or (len(aliases) == 2 and not any(names)):
        return [[0]] * len(digitals)
    return [[number for number, own in enumerate(aliases) if name in own] for name in names]


def _references(chosen: Sequence[Channel | Digital], among: Sequence[Channel | Digital]) -> tuple[str, ...]:
    """Names where they are enough, and numbers where they are not. A channel that was worked out is left blank."""
    counts = Counter(name_key(each.name) for each in among)
    numbers = {id(getattr(each, "values", each)): str(number) for number, each in enumerate(among, 1)}
    return tuple(
        numbers.get(id(getattr(each, "values", each)), "")
        if counts[name_key(each.name.removeprefix("-"))] != 1 or ";" in each.name
        else each.name
        for each in chosen
    )
