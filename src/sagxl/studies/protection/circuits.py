"""Which of a recorder's channels belong to which circuit, and a first guess at that from their names."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.problems import InputError, Problem, name_key
from sagxl.records.channels import Phases, listing, named_line, three_phase_sets
from sagxl.records.level import looks_secondary
from sagxl.records.recording import Channel, Digital, Recording
from sagxl.studies.protection.rules import Role

_USUAL_KV = (
    *(3.3, 4.16, 6, 6.6, 10, 11, 12.47, 13.8, 15, 20, 22, 24, 33, 35, 44, 50, 63, 66, 69, 90),
    *(110, 115, 132, 138, 150, 161, 220, 230, 275, 330, 345, 400, 500, 765),
)
_HIGHEST_DISTRIBUTION_KV = 36


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![A-Z0-9])(?:{pattern})(?![A-Z])")


_ROLES: dict[Role, re.Pattern[str]] = {
    "transformer": _words(r"TRANSFORMER|TRANSF|TRAFO|XFMR|XFR|TX|TR|TP|KT|T\d|HV|LV"),
    "plant": _words("PLANT|GEN|GENERATOR|UNIT|SPP|IPP|VSPP"),
    "distribution": _words("FEEDER|FDR|DIST|DISTRIBUTION"),
    "line": _words("LINE"),
}
# The first that matches: a transfer trip that is received is a carrier, and a lockout's trip a lockout.
_SIGNALS = {
    "": _words(r"BLOCK\w*|BLK|SUPERV\w*|TCS|ALARM|READY|HEALTHY|SEND|SENT|START|CS|(?:CARR\w*|CHANNEL) FAIL\w*"),
    "lockout": _words(r"LOCK ?OUT|86[A-Z]?|LOR?"),
    "carrier": _words(r"CARR\w*|CR|RX|RCVD?|RECV|RECEIVED?|POTT|PUTT|DTT|85[A-Z]?"),
    "trip": _words(r"[A-Z0-9]*TRIP\w*|TRP|TC\d|94[A-Z]?|ОТКЛ\w*"),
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


def propose_circuits(recording: Recording, lines: Sequence[str] = ()) -> list[Circuit]:
    """A circuit for each set of three currents. One that is named after one of the `lines` takes that line's name."""
    voltages = [each for each in three_phase_sets(recording, "voltage") if each.is_waveform]
    voltages = [each for each in voltages if each.connection == "phase"] or voltages
    currents = [each for each in three_phase_sets(recording, "current") if each.channels[0].unit == "A"]
    # Magnitudes that a relay has worked out are no circuits of their own. An unloaded circuit's zeros are.
    currents = [each for each in currents if each.is_waveform or not np.nan_to_num(each.samples()).any()] or currents
    if not voltages or not currents:
        what = f"no waveforms of three {'currents' if voltages else 'voltages'} can be told from the channels' names"
        remedy = f"give a Circuits table, with channels from {listing(recording.channels)}"
        raise InputError(Problem(recording.source, what, remedy))
    labels = [each.label for each in currents]
    circuits: list[Circuit] = []
    for number, (phases, label) in enumerate(zip(currents, labels, strict=True), 1):
        bus = _bus_of(phases, voltages, recording)
        kv = nominal_kv(bus, recording)
        line = phases.line_among(lines)
        name = line or (label if label and labels.count(label) == 1 else f"Circuit {number}")
        role = next((role for role, pattern in _ROLES.items() if pattern.search(label.upper()) and not line), None)
        role = role or ("distribution" if kv and kv <= _HIGHEST_DISTRIBUTION_KV else "line")
        signals: dict[str, list[Digital]] = {kind: [] for kind in _SIGNALS}
        for digital in recording.digitals:
            text = f"{digital.circuit} {digital.name}"
            if len(currents) == 1 or named_line(text, filter(None, [*labels, line])) in (label, line or label):
                # A circuit's own name, such as TX1 or CR2, says nothing of the signal.
                rest = digital.name.upper().replace(label.upper(), "").replace("_", " ")
                signals[next((kind for kind, pattern in _SIGNALS.items() if pattern.search(rest)), "")].append(digital)
        analog = (_references(each.channels, recording.channels) for each in (bus, phases))
        digital_names = (_references(signals[kind], recording.digitals) for kind in ("trip", "carrier", "lockout"))
        circuits.append(Circuit(name, role, kv, *analog, *digital_names))
    return circuits


def nominal_kv(voltages: Phases, recording: Recording) -> float | None:
    """The usual system voltage that is nearest to the start of the record. None if the values are not primary volts."""
    normal_v = normal_voltage(voltages, recording)
    if voltages.channels[0].unit != "V" or not normal_v > 100 or looks_secondary(voltages, normal_v):
        return None
    kv = normal_v / 1e3 * (math.sqrt(3) if voltages.connection == "phase" else 1)
    usual = min(_USUAL_KV, key=lambda each: abs(math.log(each / kv)))
    return float(usual) if abs(usual / kv - 1) < 0.1 else float(f"{kv:.2g}")


def normal_voltage(voltages: Phases, recording: Recording) -> float:
    """The RMS over the first two cycles or so."""
    return float(np.sqrt(np.mean(np.nan_to_num(voltages.samples(slice(int(recording.rate_hz / 30) + 1))) ** 2)))


def _bus_of(currents: Phases, voltages: list[Phases], recording: Recording) -> Phases:
    """The voltages that share most of the circuit's name, or else the last ones before it in the record."""
    words = set(currents.label.casefold().split())
    position = {id(each): index for index, each in enumerate(recording.channels)}
    here = position.get(id(currents.channels[0]), 0)

    def nearness(bus: Phases) -> tuple[int, bool, int]:
        there = position.get(id(bus.channels[0]), 0)
        return len(words.intersection(bus.label.casefold().split())), there < here, -abs(here - there)

    return max(voltages, key=nearness)


def _references(chosen: Sequence[Channel | Digital], among: Sequence[Channel | Digital]) -> tuple[str, ...]:
    """Names where they are enough, and numbers where they are not. A channel that was worked out is left blank."""
    counts = Counter(name_key(each.name) for each in among)
    numbers = {id(each): str(number) for number, each in enumerate(among, 1)}
    return tuple(
        numbers.get(id(each), "")
        if counts[name_key(each.name.removeprefix("-"))] != 1 or ";" in each.name
        else each.name
        for each in chosen
    )
