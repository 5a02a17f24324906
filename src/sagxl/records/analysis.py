"""One reading of a recording, which finding sags and judging the protection share so that they cannot disagree."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from sagxl.problems import InputError, Problem
from sagxl.records.channels import Phases, guessed_sets, listing, three_phase_sets
from sagxl.records.disturbances import Disturbance, find_disturbances
from sagxl.records.names import words_of
from sagxl.records.poles import Limits, Poles
from sagxl.records.recording import Channel, Recording
from sagxl.records.signals import refined, without_frozen
from sagxl.records.voltages import NoSignal, Voltages, measure_voltages
from sagxl.sag.waveform import STEPS_A_CYCLE, oscillates

MOST_SAGS = 2000
_MOST_VOLTAGE_SETS, _MOST_CURRENT_SETS = 24, 64
# With no unit, a current that stays below this may be in kA, or secondary.
_LEAST_PRIMARY_PEAK_A = 250.0


class Analysis:
    """`bus_kv` is the nominal voltage of the meter's bus. `frozen_s` is when the samples stood still."""

    def __init__(self, recording: Recording, bus_kv: float | None = None) -> None:
        self.recording, self.frozen_s = without_frozen(refined(recording))
        self.bus_kv = bus_kv
        self._voltages: dict[tuple[object, ...], Voltages | NoSignal | InputError] = {}
        self._poles: dict[tuple[object, ...], Poles] = {}
        self._disturbances: dict[tuple[object, ...], list[Disturbance]] = {}

    @cached_property
    def voltage_sets(self) -> list[Phases]:
        """Those that tell most come first: waveforms, and phase to ground."""
        sets = three_phase_sets(self.recording, "voltage")
        sets.sort(key=lambda each: (not each.is_waveform, each.connection == "line", "max" in each.names.lower()))
        return sets[:_MOST_VOLTAGE_SETS]

    @cached_property
    def current_sets(self) -> list[Phases]:
        """Waveforms, and the zeros of unloaded circuits. Magnitudes that a relay has worked out are no circuits."""
        sets = three_phase_sets(self.recording, "current")
        sets = [each for each in sets if each.is_waveform or not np.nan_to_num(each.samples()).any()]
        stated = [each for each in sets if each.channels[0].unit == "A"]
        return (stated or [in_amperes(each) for each in sets])[:_MOST_CURRENT_SETS]

    def voltages(self, channels: Phases) -> Voltages:
        """Raises NoSignal for dead inputs."""
        key = (*channels.channels, channels.connection)
        if key not in self._voltages:
            try:
                self._voltages[key] = measure_voltages(self.recording, channels, self.bus_kv)
            except (NoSignal, InputError) as failure:
                self._voltages[key] = failure
        if isinstance(found := self._voltages[key], Exception):
            raise found
        return found

    def live_voltages(self) -> list[Voltages]:
        """The sets of the best kind that carry a signal. Raises what is wrong with the first, if none does."""
        if not self.voltage_sets:
            what = "the channels' units and names do not show a voltage for each of the three phases"
            remedy = (
                f"export the voltages as Va, Vb and Vc, or choose the channels from {listing(self.recording.channels)}"
            )
            flaws = "".join(f" ({note.rstrip('.')})" for note in self.recording.notes)
            raise InputError(Problem(self.recording.source, what + flaws, remedy))
        live: list[Voltages] = []
        failures: list[NoSignal | InputError] = []

        def candidates() -> Iterator[Phases]:
            yield from self.voltage_sets
            # The names may have shown only a spare set.
            yield from () if live else guessed_sets(self.recording, "voltage")[:_MOST_VOLTAGE_SETS]

        for each in candidates():
            if any(found.frequency_hz for found in live) and not each.is_waveform:
                continue
            try:
                live.append(self.voltages(each))
            except (NoSignal, InputError) as failure:
                failures.append(failure)
        used = {channel for each in self.voltage_sets + self.current_sets for channel in each.channels}
        others = [each for each in self.recording.channels if each not in used and each.unit in ("V", "", "pu")]
        if not live and sum(oscillates(each.values) and np.nanmax(each.values) > 30 for each in others) >= 3:
            what = (
                f"{self.voltage_sets[0].names} hold no signal, and the other channels' names do not show the voltages"
            )
            remedy = f"choose the channels from {listing(self.recording.channels)}"
            raise InputError(Problem(self.recording.source, what, remedy))
        if not live:
            raise next((each for each in failures if isinstance(each, InputError)), failures[0])
        # What a spare input picks up from its neighbours can be a clean wave.
        highest = max(map(_normal_v, live))
        return [each for each in live if not 0 < _normal_v(each) < min(30, 0.3 * highest)]

    def poles(self, currents: Phases, frequency_hz: float, limits: Limits | None = None) -> Poles:
        if limits is None:
            # The thresholds are for primary amperes. A usual CT has a ratio of about 200.
            limits = Limits(0.025, 0.125) if currents.channels[0].secondary else Limits()
        key = (*currents.channels, frequency_hz, limits)
        if key not in self._poles:
            self._poles[key] = Poles(currents.samples(), self.recording.rate_hz, frequency_hz, limits)
        return self._poles[key]

    def disturbances(self, voltages: Voltages, currents: list[Phases]) -> list[Disturbance]:
        key = (voltages, *(each.channels for each in currents))
        if key not in self._disturbances:
            waves = [each for each in currents if each.is_waveform and voltages.frequency_hz]
            circuits = [self.poles(each, voltages.frequency_hz or 0) for each in waves]
            self._disturbances[key] = find_disturbances(voltages, circuits, MOST_SAGS + 1)
        if len(self._disturbances[key]) > MOST_SAGS:
            what = f"it holds more than {MOST_SAGS:,} sags"
            raise InputError(Problem(self.recording.source, what, "check the channels, or export a shorter stretch"))
        return self._disturbances[key]

    def best_voltages(self, names: list[str]) -> Voltages:
        """At the meter's level, and named after the line or the bus; or else those of the circuit that is faulted."""
        live = self.live_voltages()

        def merit(each: Voltages) -> tuple[bool, ...]:
            # A set of unknown scale must not hide that the record is from another voltage level.
            level = each.level
            return not level.absolute, not level.absolute and level.problem is None, not each.ever_balanced

        live = [each for each in live if merit(each) == min(map(merit, live))]
        if len(live) == 1:
            return live[0]
        feeder = max(self.current_sets, key=_rise_a, default=None)
        own = self.bus_of(feeder, live) if feeder else None
        live.sort(key=lambda v: (v.channels.connection == "line", not v.channels.line_among(names), v is not own))
        kinds = ({found.kind for found in self.disturbances(each, self.current_sets)} for each in live)
        return next((each for each, seen in zip(live, kinds, strict=True) if "sag" in seen), live[0])

    def bus_of(self, currents: Phases, live: list[Voltages]) -> Voltages:
        """The voltages that share most of the circuit's name, or else the group before it in the record."""
        live = [each for each in live if each.frequency_hz and each.ever_balanced] or live
        live = [each for each in live if each.channels.connection == "phase"] or live
        words = _words(currents)
        here = self._position(currents)
        others = [self._position(each) for each in self.current_sets]

        peak_s = self.recording.time_s[np.argmax(np.nan_to_num(np.abs(currents.samples())).max(axis=0))]

        def nearness(bus: Voltages) -> tuple[int, bool, bool, int, bool, int]:
            there = self._position(bus.channels)
            # A bus's VTs serve any circuit, and another line's do not.
            owners = [each for each in self.current_sets if _are_named_alike(each, bus.channels)]
            shared = 100 if currents in owners else len(words & _words(bus.channels)) - 50 * bool(owners)
            stays_on = bool(np.nan_to_num(bus.profile.rms[:, -STEPS_A_CYCLE:]).max() > 0.5) or not owners
            between = sum(min(here, there) < each < max(here, there) for each in others)
            return shared, stays_on, there < here, -between, left_pu[bus] < min(left_pu.values()) + 0.05, -there

        # A fault pulls down its own bus more than one beyond a transformer or an open coupler.
        left_pu = {each: _lowest_near(each, peak_s) for each in live}
        return max(live, key=nearness)

    def _position(self, phases: Phases) -> int:
        named = {each.name.removeprefix("-") for each in phases.channels}
        places = [k for k, each in enumerate(self.recording.channels) if each in phases.channels]
        return min(places or [k for k, each in enumerate(self.recording.channels) if each.name in named], default=0)


def in_amperes(currents: Phases) -> Phases:
    """Currents with no unit are amperes if they are large enough to be, and otherwise of unknown scale."""
    if currents.channels[0].unit == "A":
        return currents
    unknown = currents.channels[0].unit == "pu" or not np.nan_to_num(currents.samples()).max() > _LEAST_PRIMARY_PEAK_A

    def marked(channel: Channel) -> Channel:
        return replace(channel, unit="A", secondary=channel.secondary or unknown)

    return replace(currents, channels=tuple(map(marked, currents.channels)))


def _normal_v(voltages: Voltages) -> float:
    return voltages.normal_pu * voltages.level.base if voltages.channels.channels[0].unit == "V" else 0.0


def _lowest_near(voltages: Voltages, at_s: float) -> float:
    at = min(int(np.searchsorted(voltages.time_s, at_s + 0.02)), len(voltages.time_s) - 1)
    return float(np.nan_to_num(voltages.rms_pu(slice(at, at + 1)) / voltages.normal_pu, nan=1.0).min())


def _rise_a(currents: Phases) -> float:
    sizes_a = np.nan_to_num(np.abs(currents.samples()))
    return float(sizes_a.max() - np.percentile(sizes_a[:, :2000], 90))


def _are_named_alike(one: Phases, other: Phases) -> bool:
    return bool({one.label, one.shared_words} & {other.label, other.shared_words} - {""})


def _words(phases: Phases) -> set[str]:
    return set(words_of(f"{phases.label} {phases.shared_words}"))
