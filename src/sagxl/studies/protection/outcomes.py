"""What the protection did on one circuit of a recording, and where the fault is if it is on that circuit."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sagxl.locate.event import Candidate, Location
from sagxl.locate.locator import Locator
from sagxl.network.station import KM_PER_MI
from sagxl.problems import InputError, Problem, name_key
from sagxl.records.analysis import Analysis, in_amperes
from sagxl.records.channels import Phases, find_channel, listing, quantity_of, third_of, voltage_set
from sagxl.records.level import looks_secondary
from sagxl.records.poles import Limits, Poles
from sagxl.records.recording import Digital, Recording
from sagxl.records.sags import Finder, Sag
from sagxl.records.voltages import NoSignal, Voltages
from sagxl.sag.waveform import STEPS_A_CYCLE, frequency_warning
from sagxl.studies.protection.circuits import Circuit, nominal_kv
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
        return self.features.fault if self.features else None

    @property
    def place(self) -> Candidate | None:
        """The place that fits best or, if none fits exactly, the most likely one."""
        return (self.location.best or self.location.likely) if self.location else None

    @property
    def reason(self) -> str:
        return self.verdict.reason if self.verdict else str(self.error)

    @property
    def summary(self) -> str | None:
        """Such as `temporary, BG, NJT794B, 6.1 km, cleared in 80 ms`."""
        if not (self.verdict and self.features):
            return None
        parts = [self.verdict.name, self.fault, self.circuit]
        if self.place:
            distance_km = self.place.distance_km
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


def examine(analysis: Analysis, circuit: Circuit, settings: Settings, locator: Locator | None = None) -> Outcome:
    """Never raises for bad input: the outcome holds the error, so that the other circuits go on."""
    recording = analysis.recording
    where = f"{recording.source}, {circuit.name}"
    try:
        bus, currents, digitals = channels_of(recording, circuit)
        voltages = _live(analysis, bus)
        kv = _checked_kv(circuit, voltages, currents)
        frequency_hz = voltages.frequency_hz or 0.0
        poles = analysis.poles(
            currents, frequency_hz, Limits(settings.open_a, settings.unloaded_a, settings.fault_ratio)
        )
        _check_amperes(currents, poles)
        found = Finder(analysis, voltages, analysis.current_sets or [currents]).sags()
        features = measure(
            voltages, poles, settings, lambda *span_s: sag.fault if (sag := _sag_in(found, *span_s)) else None
        )
    except InputError as error:
        problems = (replace(each, where=where) for each in error.problems)
        return Outcome(recording.source, circuit.name, recording.start, error=InputError(*problems))
    signals = Signals(
        *(any(each.states.any() != each.states.all() for each in kind) if kind else None for kind in digitals)
    )
    verdict = classify(features, signals, circuit.role, kv, settings)
    if warning := frequency_warning(frequency_hz):
        verdict = replace(verdict, review=True, reason=f"{verdict.reason} {warning}")
    if any(each.kind == "lost VT supply" for each in found):
        verdict = replace(
            verdict, review=True, reason=f"{verdict.reason} The VT supply is lost, so the sag is not real."
        )
    if analysis.frozen_s:
        verdict = replace(verdict, review=True, reason=f"{verdict.reason} Some samples are frozen, and are left out.")
    start = recording.start
    time = start + timedelta(seconds=features.start_s or 0) if start and start.year < 9000 else None
    outcome = Outcome(recording.source, circuit.name, time, verdict, features)
    if locator and verdict.name in ON_THE_CIRCUIT:
        try:
            location, note = _locate(analysis, voltages, currents, circuit.name, features, locator)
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
            if quantity_of(each) != wanted and each.unit not in ("", "pu"):
                raise InputError(Problem("", f"'{each.name}' is not a {wanted}", "mend the Circuits table"))
    kinds = (circuit.trip, circuit.carrier, circuit.lockout)
    return (
        voltages,
        in_amperes(currents),
        [[each for name in kind for each in _digitals(recording, name)] for kind in kinds],
    )


def _digitals(recording: Recording, name: str) -> list[Digital]:
    matches = [each for each in recording.digitals if name_key(each.name) == name_key(name)]
    if len(matches) == 1:
        return matches
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(recording.digitals):
        return [recording.digitals[int(name) - 1]]
    what = f"{len(matches)} digital channels are called '{name}'" if matches else f"it has no digital channel '{name}'"
    raise InputError(Problem("", what, f"use a name or a number from {listing(recording.digitals)}"))


def _live(analysis: Analysis, bus: Phases) -> Voltages:
    try:
        voltages = analysis.voltages(bus)
    except NoSignal as reason:
        raise InputError(Problem("", str(reason), "name the voltages of a live bus in the Circuits table")) from None
    if voltages.frequency_hz is None:
        raise InputError(Problem("", f"{bus.names} are not waveforms", "name the samples, not their RMS values"))
    return voltages


def _checked_kv(circuit: Circuit, voltages: Voltages, currents: Phases) -> float:
    """The circuit's voltage, once it is clear that the amperes are primary."""
    bus = voltages.channels
    secondary = [each.name for each in currents.channels if each.secondary]
    # Unmarked secondary volts give the amperes away, unless the table scales those.
    in_volts = bus.channels[0].unit == "V" and (circuit.kv is None or circuit.kv > 1) and "*" not in currents.names
    if secondary or (in_volts and looks_secondary(bus, voltages.normal_pu * voltages.level.base)):
        what = f"{', '.join(secondary) or bus.names} are secondary values with no ratio, or have no unit"
        remedy = "export primary values, or give the kV and the CT ratio in the Circuits table, as in 240*IA"
        raise InputError(Problem("", what, remedy))
    kv = circuit.kv or nominal_kv(voltages)
    if kv is None:
        raise InputError(Problem("", "its voltage is not known", "enter its kV in the Circuits table"))
    return kv


def _check_amperes(currents: Phases, poles: Poles) -> None:
    """Secondary amperes or kA that are marked as amperes would pass for a circuit that carries nothing."""
    load_a, highest_a = poles.load_a.max(), poles.fundamental_a.max(initial=0)
    is_clean = poles.distortion_a[:, : STEPS_A_CYCLE - 1].max(initial=0) < 0.2 * poles.load_a.min()
    if is_clean and load_a < poles.limits.open_a and 8 * load_a < highest_a < 2 * poles.limits.unloaded_a:
        what = f"{currents.names} rise from {load_a:.2g} to only {highest_a:.2g} A, so they are secondary values or kA"
        remedy = "give the CT ratio in the Circuits table, as in 240*IA, or 1*IA if they are true amperes"
        if "*" not in currents.names:
            raise InputError(Problem("", what, remedy))


def _sag_in(sags: list[Sag], from_s: float, to_s: float) -> Sag | None:
    """The first sag while a circuit's fault current flows."""
    for sag in sags:
        if (
            sag.start_s is not None
            and sag.start_s - _SAME_FAULT_S < to_s
            and from_s < sag.start_s + (sag.duration_s or 0)
        ):
            return sag
    return None


def _locate(
    analysis: Analysis, voltages: Voltages, currents: Phases, name: str, features: Features, locator: Locator
) -> tuple[Location | None, str]:
    line = locator.network.line_name(name)
    start_s = features.start_s or 0.0
    sags = Finder(analysis, voltages, [currents], locator.station, line, chosen=True).sags()
    sag = _sag_in(sags, start_s, start_s + (features.clearing_ms or 0) / 1e3)
    if sag is None:
        return None, "Not located: the voltage hardly changes when the fault begins."
    if start_s - (sag.start_s or 0) > _SAME_FAULT_S:
        return None, "Not located: the voltage had already sagged when this circuit's fault began."
    if sag.event is None:
        return None, sag.note
    location = locator.locate(replace(sag.event, line=line))
    return location, f"{location.note} {sag.note}"
