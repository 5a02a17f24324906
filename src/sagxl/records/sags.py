"""From a recording to its sags, each with the best evidence that can safely be given to the locator."""

from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.locate.event import Event, Reading, Triple
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key
from sagxl.records import wording
from sagxl.records.analysis import Analysis
from sagxl.records.channels import Phases, chosen_sets
from sagxl.records.cross_checks import check_gaps, why_misleading
from sagxl.records.currents import Currents
from sagxl.records.disturbances import Disturbance, fault_windows
from sagxl.records.fault_names import name_sag, name_shallow, shown_by
from sagxl.records.phasors import Phasors, measure_phasors
from sagxl.records.poles import Poles
from sagxl.records.recording import Recording
from sagxl.records.stages import SAG_BELOW_PU, Stretch
from sagxl.records.voltages import NoSignal, Voltages
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU, NO_SAG
from sagxl.sag.components import phases_from_lines, to_sequences
from sagxl.sag.waveform import frequency_warning


@dataclass(frozen=True, eq=False)
class Sag:
    """One sag; or, with the type `none` and no `start_s`, a finding that is no sag, whose `kind` says what it is.

    `measured` is all that was read, and `event` the part of it that may be located. With no `event`, `note` says why,
    and `problem` is set if the user can mend it. `reference_kv` is what 1 pu is. `caveats` are the sentences of
    the note that bear on how far the values can be trusted.
    """

    source: str
    note: str
    sag_type: str | None = None
    fault: str | None = None
    time: datetime | None = None
    start_s: float | None = None
    duration_s: float | None = None
    window_s: tuple[float, float] | None = None
    measured: Event | None = None
    event: Event | None = None
    problem: Problem | None = None
    voltages: Voltages | None = None
    currents: Phases | None = None
    kind: str | None = None
    reclose: bool = False
    caveats: tuple[str, ...] = ()

    @property
    def reference_kv(self) -> float | None:
        return self.voltages.level.kv if self.voltages else None


def find_sags(
    recording: Recording, station: Station | None = None, *, channels: str | None = None, line: str | None = None
) -> list[Sag]:
    """Every disturbance in order, or one finding that there is none. `channels` overrules the choice of channels.

    Voltages are in pu of the station's nominal voltage or, with no station, of the pre-fault voltage. `line` is the
    line that is known to be faulted: currents named after another are not used.
    """
    analysis = Analysis(recording, station.voltage_kv if station else None)
    try:
        if channels:
            voltages, currents = chosen_sets(analysis.recording, channels)
            chosen = [currents] if currents else []
            return Finder(analysis, analysis.voltages(voltages), chosen, station, line, chosen=True).sags()
        names = [name for name in (line, station and station.meter_bus) if name and not name.isdecimal()]
        return Finder(analysis, analysis.best_voltages(names), analysis.current_sets, station, line).sags()
    except NoSignal as reason:
        kind = "frozen samples" if str(reason).endswith("frozen") else "no signal"
        note = f"No fault can be seen: {reason}. Check the VT supply and the recorder's inputs."
        return [Sag(recording.source, note, NO_SAG, time=recording.start, kind=kind)]


class Finder:
    """The sags on one set of voltages. Currents that are `chosen` are the line's, whatever they are called.

    A `remote` meter is not at the station's meter bus.
    """

    def __init__(
        self,
        analysis: Analysis,
        voltages: Voltages,
        currents: list[Phases],
        station: Station | None = None,
        line: str | None = None,
        *,
        chosen: bool = False,
        remote: bool = False,
    ) -> None:
        self.analysis, self.recording, self.voltages = analysis, analysis.recording, voltages
        self.currents = [each for each in currents if each.is_waveform]
        self.station, self.line, self.chosen, self.remote = station, line, chosen, remote
        self._phasors: dict[int, Phasors] = {}

    def for_line(self, line: str | None) -> "Finder":
        finder = copy(self)
        finder.line = line or self.line
        return finder

    def sags(self) -> list[Sag]:
        disturbances = self.analysis.disturbances(self.voltages, self.currents)
        found = [self.sag(each) if each.kind == "sag" else self._other(each) for each in disturbances]
        if {each.kind for each in found} == {"swell"} and "slowly" in (fall := self._no_fault()).note:
            # A generator that loses its load speeds up and swells before it runs down.
            return [replace(fall, note=f"{found[0].note.partition('. ')[0]}. Later {fall.note.partition(': ')[2]}")]
        if found or not self.analysis.frozen_s:
            return found or [self._no_fault()]
        note = self._noted(["No fault can be seen."], None)
        time = self._time(self.analysis.frozen_s[0][0])
        return [Sag(self.recording.source, note, NO_SAG, time=time, voltages=self.voltages, kind="frozen samples")]

    def _time(self, later_s: float) -> datetime | None:
        start = self.recording.start
        return start + timedelta(seconds=later_s) if start and later_s < 1e8 and start.year < 9000 else None

    def _other(self, found: Disturbance) -> Sag:
        """A swell, an interruption or a lost VT supply."""
        rms_pu = np.nan_to_num(self.voltages.rms_pu(slice(found.stretch.first, found.stretch.stop)))
        swell = found.kind == "swell"
        lost = found.kind == "lost VT supply"
        faults = fault_windows(self._circuits(), found.stretch.first, found.stretch.stop) if lost else []
        fault_s = float(self.voltages.time_s[faults[0]]) if faults else None
        return Sag(
            self.recording.source,
            self._noted([wording.not_a_sag(self.voltages, found, bool(self.currents), fault_s)], None),
            NO_SAG,
            time=self._time(float(self.voltages.time_s[found.stretch.first])),
            measured=self._event(rms_pu[:, np.argmax(rms_pu.max(axis=0))]) if swell else None,
            voltages=self.voltages,
            kind=found.kind,
        )

    def _circuits(self) -> list[Poles]:
        frequency_hz = self.voltages.frequency_hz
        return [self.analysis.poles(each, frequency_hz) for each in self.currents] if frequency_hz else []

    def _no_fault(self) -> Sag:
        if self.voltages.profile.has_gaps:
            check_gaps(self.voltages, self._circuits())
        rms_pu = self.voltages.rms_pu(slice(self.voltages.profile.begins, None))
        lowest_pu = rms_pu[:, np.argmin(np.nan_to_num(rms_pu.min(axis=0), nan=np.inf))]
        if np.isnan(lowest_pu).any():
            what = f"{self.voltages.channels.names} have no whole cycle of normal voltage without a gap"
            raise InputError(Problem(self.recording.source, what, "export the record again"))
        slow = lowest_pu.min() < SAG_BELOW_PU * self.voltages.profile_pu
        note = f"No fault: the voltage {'falls slowly' if slow else 'falls only'} to {lowest_pu.min():.2f} pu."
        measured = None if slow else self._event(lowest_pu)
        if not slow and np.ptp(lowest_pu) > 0.06 and lowest_pu.min() < 0.94 * self.voltages.normal_pu:
            note += " The dip is unbalanced, as a distant fault's is, but shows no step that can be measured."
        note, source, start = self._noted([note], None), self.recording.source, self.recording.start
        return Sag(source, note, NO_SAG, time=start, measured=measured, voltages=self.voltages, kind="no fault")

    def sag(self, found: Disturbance) -> Sag:
        voltages, profile, stretch, notes = self.voltages, self.voltages.profile, found.stretch, []
        phasors = currents = window_s = None
        if stretch.fault is None:
            early = voltages.rms_pu(slice(stretch.first, min(stretch.stop, stretch.first + profile.a_cycle + 1)))
            if found.earlier and found.earlier.opened is not None:
                early = early[:, -min(3, early.shape[1]) :]
            early = np.nan_to_num(early, nan=1.0)
            measured = event = self._event(early[:, np.argmin(early.min(axis=0))])
        elif voltages.frequency_hz is None:
            window_s = float(voltages.time_s[stretch.fault[0]]), float(voltages.time_s[stretch.fault[1] - 1])
            measured = event = self._event(profile.level(stretch.fault) * voltages.profile_pu, stretch)
        else:
            earlier = self._phasors.get(found.earlier.stretch.first) if found.earlier else None
            phasors = self._phasors[stretch.first] = measure_phasors(voltages, stretch, self.currents, earlier)
            window_s, measured = phasors.window_s, self._event(np.abs(phasors.during_pu), stretch, phasors)
            currents, doubt = self._currents(phasors)
            # With no station, 1 pu is the pre-fault voltage, and amperes would not be on the same scale.
            event = self._with_currents(measured, currents) if currents and self.station and not doubt else measured
            measured = replace(self._with_currents(measured, currents), line=event.line) if currents else measured
            notes += [phasors.note, doubt and f"The currents are not used: {doubt}."]
        start_s, end_s = wording.span_s(voltages, found)
        refusal = self._refusal(stretch, measured, phasors, end_s - start_s)
        misleading = why_misleading(voltages, found, phasors, currents) if phasors and currents else ""
        refusal = misleading or refusal
        if stretch.first <= profile.begins and voltages.ever_balanced:
            notes.append("The record starts inside the sag, so it has no angles, and the sag is longer than shown.")
        elif phasors and phasors.before_pu is None and not phasors.note and not refusal:
            notes.append("There is no steady voltage just before it, so it has no angles.")
        if stretch.rough and not refusal:
            notes.append("The fault is unsteady, so its values are rough.")
        letter, fault = name_shallow(measured, profile, stretch, phasors) if found.shallow else name_sag(measured)
        if letter and currents and phasors and measured.connection == "phase":
            fault = shown_by(currents, phasors) or fault
        if misleading and currents:
            fault = currents.fault
        time = self._time(start_s)
        return Sag(
            self.recording.source,
            self._noted(
                [refusal, *wording.course(voltages, replace(found, earlier=None) if misleading else found), *notes],
                currents,
            ),
            letter,
            fault,
            time=time,
            start_s=start_s,
            duration_s=end_s - start_s,
            window_s=window_s,
            measured=measured,
            event=None if refusal or voltages.level.problem else replace(event, time=time),
            problem=voltages.level.problem,
            voltages=voltages,
            currents=currents.channels if currents else None,
            kind="sag",
            reclose=found.earlier is not None and not misleading,
            caveats=tuple(filter(None, [refusal, *notes, voltages.level.note])),
        )

    def _event(self, magnitudes_pu: Floats, stretch: Stretch | None = None, phasors: Phasors | None = None) -> Event:
        prefault_pu, angles_deg, prefault = self.voltages.normal_pu, None, None
        connection = self.voltages.channels.connection
        if phasors and phasors.before_pu is not None:
            prefault_pu, angles_deg = float(np.abs(phasors.before_pu).mean()), _degrees(phasors.during_pu)
            if connection == "phase":
                prefault = Reading(_triple(np.abs(phasors.before_pu)), _degrees(phasors.before_pu))
        elif stretch and stretch.before:
            prefault_pu = float(self.voltages.profile.level(stretch.before).mean()) * self.voltages.profile_pu
        return Event(
            *_triple(magnitudes_pu),
            prefault_pu=prefault_pu,
            angles_deg=angles_deg,
            connection=connection,
            prefault=prefault,
        )

    def _currents(self, phasors: Phasors) -> tuple[Currents | None, str]:
        """The set that carries the most fault current away from the bus, and any reason not to use it."""
        if not phasors.currents or phasors.before_pu is None:
            return None, ""
        change_pu = phasors.before_pu - phasors.during_pu
        if self.voltages.channels.connection == "line":
            change_pu = phases_from_lines(np.abs(change_pu).tolist(), np.angle(change_pu, deg=True).tolist())

        own = [each for each in phasors.currents if self.line and each.channels.line_among([self.line])]
        sets = own or list(phasors.currents)

        def doubt(currents: Currents) -> str:
            named = self._line_of(currents)
            if named and self.line and name_key(named) != name_key(self.line):
                return f"they are those of {named}, not {self.line}"
            if self.station and not self.voltages.level.absolute:
                return "the voltages' scale is unknown"
            return currents.doubt(to_sequences(change_pu), None if self.remote else self.station, len(sets) == 1)

        judged = [(each, doubt(each)) for each in sets]
        return min(judged, key=lambda pair: (bool(pair[1]), -abs(pair[0].change_a[1])))

    def _line_of(self, currents: Currents) -> str | None:
        if self.chosen and self.line:
            return self.line
        return currents.channels.line_among(self.station.lines) if self.station else None

    def _with_currents(self, event: Event, currents: Currents) -> Event:
        load_a = to_sequences(currents.before_a)[1]
        return replace(
            event,
            line=self._line_of(currents),
            currents_a=_triple(np.abs(currents.during_a)),
            current_angles_deg=_degrees(currents.during_a),
            prefault_current_a=float(abs(load_a)),
            prefault_current_angle_deg=float(np.angle(load_a, deg=True)),
            prefault=replace(
                event.prefault or Reading(),
                currents_a=_triple(np.abs(currents.before_a)),
                current_angles_deg=_degrees(currents.before_a),
            ),
        )

    def _refusal(self, stretch: Stretch, measured: Event, phasors: Phasors | None, duration_s: float) -> str:
        """Why this sag must not be located, or ""."""
        if not self.voltages.ever_balanced:
            return "Not located: the voltages are never normal. The record lies inside a fault, or a VT fuse has blown."
        magnitudes_pu = np.array(measured.magnitudes_pu)
        change_pu = np.abs(magnitudes_pu - (measured.prefault_pu or 1)).max()
        if phasors and phasors.before_pu is not None:
            change_pu = np.abs(phasors.during_pu - phasors.before_pu).max()
        brief = duration_s * (self.voltages.frequency_hz or 50) < 1.7 and (stretch.rough or not phasors)
        # A window that holds the whole of a half-cycle dip looks steady, but is no sine wave.
        if stretch.fault is None or brief or (phasors and phasors.distortion_pu > 0.4 * change_pu):
            return "Not located: the sag is too short or unsteady to measure, and may be deeper than shown."
        if magnitudes_pu.max() > HIGHEST_VOLTAGE_PU:
            return "Not located: no fault raises a voltage so far, so check the channels."
        return ""

    def _noted(self, notes: list[str], currents: Currents | None) -> str:
        voltages = self.voltages
        kind = ("" if voltages.frequency_hz else " (RMS)") + (
            " (line to line)" * (voltages.channels.connection == "line")
        )
        used = f"Channels: {voltages.channels.names}{kind}" + (f"; {currents.channels.names}." if currents else ".")
        if voltages.channels.unnamed:
            used = f"The names give no phases, so the channels are taken as A, B and C in this order. {used}"
        gaps = wording.gaps(voltages, self.analysis.frozen_s)
        problem = str(voltages.level.problem or "")
        rate = frequency_warning(voltages.frequency_hz)
        return " ".join(filter(None, [problem, *notes, voltages.level.note, gaps, rate, *self.recording.notes, used]))


def _triple(values: Floats) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])


def _degrees(phasors: Complexes) -> Triple:
    return _triple(np.angle(phasors, deg=True))
