"""What the protection did on one circuit of a recording, and where the fault is if it is on that circuit."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from sagxl.locate.event import Location
from sagxl.locate.locator import Locator
from sagxl.network.station import KM_PER_MI
from sagxl.problems import InputError, Problem, name_key
from sagxl.records.channels import Phases, find_channel, listing, quantity_of, third_of, voltage_set
from sagxl.records.level import looks_secondary
from sagxl.records.recording import Digital, Recording
from sagxl.records.sags import sags_on
from sagxl.sag.waveform import frequency_warning, power_frequency
from sagxl.studies.protection.circuits import Circuit, nominal_kv, normal_voltage
from sagxl.studies.protection.features import Features, measure
from sagxl.studies.protection.rules import ON_THE_CIRCUIT, Signals, Verdict, classify
from sagxl.studies.protection.settings import Settings

_SAME_FAULT_S = 0.05


@dataclass(frozen=True, eq=False)
class Outcome:
    """One circuit in one record: a `verdict`, or else the `error` that stood in its way. `note` is the locator's."""

    source: str
    circuit: str | None
    time: datetime | None = None
    verdict: Verdict | None = None
    features: Features | None = None
    location: Location | None = None
    note: str = ""
    error: InputError | None = None
    in_miles: bool = False

    @property
    def fault(self) -> str | None:
        if self.location and self.location.fault:
            return self.location.fault
        return self.features.fault if self.features else None

    @property
    def reason(self) -> str:
        return self.verdict.reason if self.verdict else str(self.error)

    @property
    def summary(self) -> str | None:
        """Such as `temporary, BG, NJT794B, 6.1 km, cleared in 80 ms`."""
        if not (self.verdict and self.features):
            return None
        parts = [self.verdict.name, self.fault, self.circuit]
        if self.location and (distance_km := self.location.distance_km) is not None:
            parts.append(f"{distance_km:.1f} km" + f" ({distance_km / KM_PER_MI:.1f} mi)" * self.in_miles)
        if self.features.clearing_ms is not None:
            parts.append(f"cleared in {self.features.clearing_ms:.0f} ms")
        return ", ".join(filter(None, parts))

    @property
    def rank(self) -> int:
        """Tripped circuits first, then those that need a look, then those that saw a fault."""
        if self.verdict and self.verdict.tripped:
            return 0
        return 1 if not self.verdict or self.verdict.review else 2 if self.fault else 3


def examine(recording: Recording, circuit: Circuit, settings: Settings, locator: Locator | None = None) -> Outcome:
    """Never raises for bad input: the outcome holds the error, so that the other circuits go on."""
    where = f"{recording.source}, {circuit.name}"
    try:
        voltages, currents, digitals = channels_of(recording, circuit)
        kv = _checked_kv(recording, circuit, voltages, currents)
        frequency_hz = power_frequency(voltages.samples(), recording.rate_hz) if voltages.is_waveform else None
        if frequency_hz is None:
            what = f"{voltages.names} are not waveforms of a live bus"
            raise InputError(Problem("", what, "name the bus voltages' samples, not their RMS values"))
        samples = voltages.samples(), currents.samples()
        # A skewed channel, or one at another rate, lacks a sample or two at the ends.
        known = np.flatnonzero(np.isfinite(samples[0]).all(axis=0) & np.isfinite(samples[1]).all(axis=0))
        if not len(known) or known[-1] - known[0] >= len(known):
            raise InputError(Problem("", "its channels have a gap in their samples", "export the record again"))
        whole = slice(known[0], known[-1] + 1)
        features = measure(samples[0][:, whole], samples[1][:, whole], recording.rate_hz, frequency_hz, settings)
    except InputError as error:
        problems = (replace(each, where=where) for each in error.problems)
        return Outcome(recording.source, circuit.name, recording.start, error=InputError(*problems))
    if features.start_s is not None:
        features = replace(features, start_s=features.start_s + float(recording.time_s[known[0]]))
    signals = Signals(
        *(any(each.states.any() != each.states.all() for each in kind) if kind else None for kind in digitals)
    )
    verdict = classify(features, signals, circuit.role, kv, settings)
    if warning := frequency_warning(frequency_hz):
        verdict = replace(verdict, review=True, reason=f"{verdict.reason} {warning}")
    start = recording.start
    time = start + timedelta(seconds=features.start_s or 0) if start and start.year < 9000 else None
    outcome = Outcome(recording.source, circuit.name, time, verdict, features)
    if locator and verdict.name in ON_THE_CIRCUIT:
        try:
            location, note = _locate(recording, voltages, currents, circuit.name, features, locator)
        except InputError as error:
            location, note = None, f"Not located. {error}"
        return replace(outcome, location=location, note=note, in_miles=locator.station.distance_unit == "mi")
    return outcome


def channels_of(recording: Recording, circuit: Circuit) -> tuple[Phases, Phases, list[list[Digital]]]:
    """A circuit's voltages, its currents, and its trip, carrier and lockout signals."""
    named = [find_channel(recording, name) if name else None for name in circuit.voltages]
    known = [each for each in named if each]
    voltages = voltage_set([each or third_of(known) for each in named], between=len(known) == 2)
    currents = Phases(tuple(find_channel(recording, name) for name in circuit.currents))
    for phases, wanted in ((voltages, "voltage"), (currents, "current")):
        for each in phases.channels:
            if quantity_of(each) != wanted and not (each.unit == "" and wanted == "current"):
                raise InputError(Problem("", f"'{each.name}' is not a {wanted}", "mend the Circuits table"))
    kinds = (circuit.trip, circuit.carrier, circuit.lockout)
    return voltages, currents, [[each for name in kind for each in _digitals(recording, name)] for kind in kinds]


def _digitals(recording: Recording, name: str) -> list[Digital]:
    matches = [each for each in recording.digitals if name_key(each.name) == name_key(name)]
    if len(matches) == 1:
        return matches
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(recording.digitals):
        return [recording.digitals[int(name) - 1]]
    what = f"{len(matches)} digital channels are called '{name}'" if matches else f"it has no digital channel '{name}'"
    raise InputError(Problem("", what, f"use a name or a number from {listing(recording.digitals)}"))


def _checked_kv(recording: Recording, circuit: Circuit, voltages: Phases, currents: Phases) -> float:
    """The circuit's voltage, once it is clear that the amperes are primary."""
    in_volts = voltages.channels[0].unit == "V" and (circuit.kv is None or circuit.kv > 1)
    secondary = [
        each.name
        for each in (*voltages.channels, *currents.channels)
        if each.secondary or (each.unit == "pu" and each in currents.channels)
    ]
    if secondary or (in_volts and looks_secondary(voltages, normal_voltage(voltages, recording))):
        what = f"{', '.join(secondary) or voltages.names} are secondary values with no ratio"
        raise InputError(Problem("", what, "export primary values, or enter the CT and VT ratios in the .cfg file"))
    kv = circuit.kv or nominal_kv(voltages, recording)
    if kv is None:
        raise InputError(Problem("", "its voltage is not known", "enter its kV in the Circuits table"))
    return kv


def _locate(
    recording: Recording, voltages: Phases, currents: Phases, name: str, features: Features, locator: Locator
) -> tuple[Location | None, str]:
    line = locator.network.line_name(name)
    for sag in sags_on(recording, voltages, currents, locator.station, line):
        if sag.start_s is not None and abs(sag.start_s - (features.start_s or 0)) < _SAME_FAULT_S:
            if sag.event is None:
                return None, sag.note
            location = locator.locate(replace(sag.event, line=line))
            return location, f"{location.note} {sag.note}"
    return None, "Not located: no voltage falls below 0.9 pu when the fault begins."
