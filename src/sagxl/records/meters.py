"""Another meter's recording of the same fault. Its clock may be hours out, so the faults are matched by their story."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sagxl.locate.event import Event, Reading
from sagxl.locate.event import Phases as Values
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.records.analysis import Analysis
from sagxl.records.channels import Phases, single_phases
from sagxl.records.disturbances import Disturbance
from sagxl.records.recording import Channel, Recording
from sagxl.records.sags import Finder, Sag
from sagxl.records.voltages import NoSignal, Voltages
from sagxl.sag.waveform import oscillates, power_frequency

MOST_PAIRED = 200
# Two meters see a sag begin up to a cycle apart. Between two records, their clocks drift as well.
_SAME_START_S, _SAME_CLOCK_S = 0.04, 2.0
_GOOD_CLOCK_S = 60.0
# The first cycles of a fault are the same stage at every meter: no breaker is faster.
_FIRST_STAGE_S = 0.04
_LEAST_STEP_PU = 0.005


@dataclass(frozen=True)
class Sighting:
    """One sag as one meter saw it. `start_s` and `window_s` count from the start of its `source`."""

    source: str
    event: Event
    time: datetime | None = None
    duration_s: float | None = None
    start_s: float = 0.0
    window_s: tuple[float, float] | None = None
    reclose: bool = False

    @staticmethod
    def of(sag: Sag) -> "Sighting":
        assert sag.measured
        return Sighting(sag.source, sag.measured, sag.time, sag.duration_s, sag.start_s or 0, sag.window_s, sag.reclose)


@dataclass(frozen=True, eq=False)
class MeterSag:
    """A disturbance in another meter's recording, on the `phases` that its bus has."""

    sighting: Sighting
    phases: tuple[bool, ...]
    finder: Finder
    disturbance: Disturbance

    def reading(self, own: Sighting, bus: str) -> tuple[Reading | None, str]:
        """In the stage of the fault that the station's own meter measured, and what there is to say of it."""
        finder = self.finder.for_line(own.event.line)
        sag = finder.sag(self.disturbance)
        if own.window_s and (window := self._same_window(own.window_s, own.start_s, sag)):
            stretch = replace(self.disturbance.stretch, fault=window)
            sizes = finder.voltages.profile.rms[:, slice(*window)]
            ends = stretch.stop if self.disturbance.opened is None else self.disturbance.opened
            if window[1] > ends - finder.voltages.profile.a_cycle // 2 or np.isnan(sizes).any():
                return None, "It did not record the fault at the moment when the station's meter measured it."
            sag = finder.sag(replace(self.disturbance, stretch=stretch))
        note = " ".join(sag.caveats).replace("Not located: the", "The")
        if sag.event is None:
            return None, note

        def kept(values: Sequence[float] | None) -> Values | None:
            a, b, c = (each if has else None for each, has in zip(values or (0, 0, 0), self.phases, strict=True))
            return (a, b, c) if values else None

        event = sag.event
        used = [each.name for each, has in zip(finder.voltages.channels.channels, self.phases, strict=True) if has]
        currents = f"; {sag.currents.names}" if sag.currents and event.currents_a else ""
        note = f"channels {', '.join(used)}{currents}. {note}".strip()
        voltages = kept(event.magnitudes_pu), kept(event.angles_deg)
        return Reading(*voltages, kept(event.currents_a), kept(event.current_angles_deg), bus), note

    def _same_window(self, own_s: tuple[float, float], start_s: float, sag: Sag) -> tuple[int, int] | None:
        """The windows to use instead, if either meter settled so late that the two could be in different stages."""
        voltages = self.finder.voltages
        if sag.window_s is None or sag.start_s is None or voltages.frequency_hz is None:
            return None
        first_s, last_s = (each - start_s + sag.start_s for each in own_s)
        if max(first_s, sag.window_s[0]) - sag.start_s < _FIRST_STAGE_S:
            return None
        half_s = 0.5 / voltages.frequency_hz
        first, stop = np.searchsorted(voltages.time_s, (first_s + half_s, last_s - half_s)).tolist()
        return first, max(stop, first + 1)


def meter_sags(recording: Recording, station: Station, bus: str, bus_kv: float, line: str | None) -> list[MeterSag]:
    """Every sag and every step, since a meter that is far from the fault sees little of it."""
    analysis = Analysis(recording, bus_kv)
    try:
        voltages, phases = _voltages(analysis, [name for name in (line, bus) if name and not name.isdecimal()])
    except NoSignal as reason:
        raise InputError(Problem(recording.source, str(reason), "check the VT supply and the inputs")) from None
    if voltages.level.problem:
        raise InputError(voltages.level.problem)
    if voltages.channels.connection == "line":
        what = "its voltages are between phases, and another meter's must be to ground"
        raise InputError(Problem(recording.source, what, "export the voltages to ground, or leave this meter out"))
    currents = analysis.current_sets if all(phases) else []
    finder = Finder(analysis, voltages, currents, station, line, remote=True)
    every = analysis.disturbances(voltages, currents)
    found = [each for each in every if each.kind == "sag"]
    steps = voltages.profile.steps(_LEAST_STEP_PU, [each.stretch for each in every if each.kind != "swell"])
    found += [Disturbance("sag", each.stretch, shallow=True) for each in steps if each.brief or not found]
    found = sorted(found, key=lambda each: each.stretch.first)[:MOST_PAIRED]
    return [MeterSag(Sighting.of(finder.sag(each)), phases, finder, each) for each in found]


def pair(own: Sequence[Sighting], others: Sequence[MeterSag], same_level: bool, where: str) -> dict[int, MeterSag]:
    """For each of the station's sags that the other meter saw too, that meter's sag.

    One difference between the clocks must explain as many as possible. Raises InputError if there is none, or a doubt.
    """
    costs = np.array([[_mismatch(one, other, same_level) for other in others] for one in own]).reshape(len(own), -1)
    if not np.isfinite(costs).any():
        what = "its sags are on other phases than the event's" if others else "it shows no sag, and no step in voltage"
        raise InputError(Problem(where, what, "give the record of the same fault, and check how its phases are named"))
    theirs = [each.sighting for each in others]
    apart_s = _seconds(theirs)[None, :] - _seconds(own)[:, None]
    own_sources, other_sources = (np.array([each.source for each in side]) for side in (own, theirs))
    dated = all(each.time for each in (*own, *theirs))
    options: dict[tuple[tuple[int, int], ...], tuple[float, float]] = {}
    for i, j in np.argwhere(np.isfinite(costs))[np.argsort(np.abs(apart_s[np.isfinite(costs)]))[: 10 * MOST_PAIRED]]:
        together = np.outer(own_sources == own_sources[i], other_sources == other_sources[j]) & bool(own[i].window_s)
        off_s = np.abs(apart_s - apart_s[i, j])
        near = np.isfinite(costs) & (off_s < np.where(together, _SAME_START_S, _SAME_CLOCK_S if dated else -1))
        near[i, j] = True
        pairs: dict[int, int] = {}
        for one, other in np.argwhere(near)[np.argsort(off_s[near], kind="stable")].tolist():
            if one not in pairs and other not in pairs.values():
                pairs[one] = other
        merit = sum(3 - min(costs[each], 2.5) for each in pairs.items())
        options.setdefault(tuple(sorted(pairs.items())), (merit, abs(apart_s[i, j]) if dated else np.inf))
    best = max(merit for merit, _ in options.values())
    likely = sorted((out_s, pairs) for pairs, (merit, out_s) in options.items() if merit > best - 1)
    if len(likely) > 1 and not (likely[0][0] < _GOOD_CLOCK_S and likely[1][0] > 10 * likely[0][0] + _SAME_START_S):
        what = "several sags fit equally well, and the two clocks do not tell which belong together"
        raise InputError(Problem(where, what, "give one record from each meter, with only this fault in it"))
    return {one: others[other] for one, other in likely[0][1]}


def _seconds(sightings: Sequence[Sighting]) -> np.ndarray:
    if all(each.time for each in sightings):
        return np.array([((each.time or datetime.min) - datetime(2000, 1, 1)).total_seconds() for each in sightings])
    return np.array([each.start_s for each in sightings])


def _mismatch(own: Sighting, other: MeterSag, same_level: bool) -> float:
    """0 for sags that look alike, about 1 for each way in which they differ, and infinite for another fault."""
    seen = other.sighting
    cost = 1.5 * (own.reclose != seen.reclose)
    if own.duration_s and seen.duration_s:
        # The far end may open later, and its own VTs may then go dead.
        cost += min(abs(own.duration_s - seen.duration_s) / (0.04 + 0.3 * own.duration_s), 1.5)
    if same_level and own.event.connection == "phase" and all(other.phases):
        one, two = (np.abs(each.magnitudes_pu) - (each.prefault_pu or 1) for each in (own.event, seen.event))
        # A healthy phase may rise more than a faulted one falls, so only the falls are compared.
        one, two = (-np.minimum(each, 0) for each in (one, two))
        if min(one.max(), two.max()) > 0.03 and one @ two < 0.65 * np.linalg.norm(one) * np.linalg.norm(two):
            return np.inf
    return cost


def _voltages(analysis: Analysis, names: list[str]) -> tuple[Voltages, tuple[bool, ...]]:
    """The meter's voltages, and which phases are real. The others are made up, so that the usual analysis applies."""
    recording = analysis.recording
    if analysis.voltage_sets:
        whole = analysis.best_voltages(names)
        live = np.nan_to_num(whole.profile.rms).max(axis=1) > 0.3
        if whole.ever_balanced or live.all():
            return whole, (True,) * 3
        present = [each if has else None for each, has in zip(whole.channels.channels, live, strict=True)]
    elif not any(present := single_phases(recording)):
        what = "the channels' names do not show which phase each voltage is on"
        raise InputError(Problem(recording.source, what, "name them Va, Vb or Vc"))
    real = [each for each in present if each]
    frequency_hz = power_frequency(np.array([each.values for each in real]), recording.rate_hz)

    def made_up(phase: int) -> Channel:
        values = real[0].values
        if frequency_hz and oscillates(values):
            # Reversed and a sixth of a cycle early, a wave is the next phase.
            sixths = 1 if present[phase - 1] is real[0] else -1
            values = -np.interp(recording.time_s + sixths / 6 / frequency_hz, recording.time_s, values, np.nan, np.nan)
        return replace(real[0], name="none", values=values)

    filled = Phases(tuple(each or made_up(phase) for phase, each in enumerate(present)))
    return analysis.voltages(filled), tuple(each is not None for each in present)
