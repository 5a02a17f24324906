"""What each disturbance in a set of voltages is, with the currents as witnesses. Positions are indices of windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sagxl.arrays import Bools, Complexes
from sagxl.records.poles import Poles, letters
from sagxl.records.stages import DEAD_BELOW_PU, RECOVERED_ABOVE_PU, Span, Step, Stretch
from sagxl.records.voltages import Voltages, is_neutral_shift
from sagxl.sag.components import to_sequences
from sagxl.sag.waveform import STEPS_A_CYCLE, runs

Kind = Literal["sag", "swell", "interruption", "lost VT supply"]

SWELL_ABOVE_PU = 1.1
_NO_VOLTAGE_PU = 0.02
# What the closed poles induce in an open one.
_INDUCED_PU = 0.35
# The least step that may be a fault, with a fault current to show for it and without.
_LEAST_STEP_PU, _LEAST_UNBALANCE_PU = 0.005, 0.02
_SHORTEST_DEAD_TIME_S = 0.15


@dataclass(frozen=True, eq=False)
class Disturbance:
    """A `shallow` sag is a fault that leaves every phase above 0.9 pu.

    `opened` is the first window in which the voltage is low because the poles in `open_poles` are open. A sag is a
    reclose onto the fault if it has an `earlier` one.
    """

    kind: Kind
    stretch: Stretch
    shallow: bool = False
    opened: int | None = None
    open_poles: str = ""
    earlier: "Disturbance | None" = None


def find_disturbances(voltages: Voltages, circuits: Sequence[Poles], most: int) -> list[Disturbance]:
    """In order of time. `circuits` are on the same windows as the voltages."""
    judge, profile = _Judge(voltages, circuits), voltages.profile
    stretches = profile.stretches(most)
    steps = profile.steps(_LEAST_STEP_PU if circuits else _LEAST_UNBALANCE_PU, stretches)
    found = []
    following = {each.first: each for each in stretches}
    for step in (each for each in steps if voltages.ever_balanced and judge.is_fault(each)):
        after = following.pop(step.stretch.stop, None)
        if after is None:
            found.append(Disturbance("sag", step.stretch, shallow=True))
        elif judge.is_dead_time(after):
            # The VTs are on the line, and go dead when the breaker clears the shallow fault.
            found += judge.split(
                replace(step.stretch, stop=after.stop, later=(after.fault,) if after.fault else ()), shallow=True
            )
            earlier = found[-1]
            while again := judge.shallow_reclose(found[-1]):
                off = next((first for first in following if again.first < first <= again.stop), None)
                again = again if off is None else replace(again, stop=following.pop(off).stop)
                found += (replace(each, earlier=earlier) for each in judge.split(again, shallow=True))
        else:
            # A fault that starts weak and then grows: the voltage just before the sag is not the normal one.
            following[after.first] = replace(after, before=step.stretch.before)
    found += [each for stretch in following.values() for each in judge.split(stretch)]
    found.sort(key=lambda each: each.stretch.first)
    return sorted([*judge.linked(found), *judge.swells(found)], key=lambda each: each.stretch.first)[:most]


def fault_windows(circuits: Sequence[Poles], first: int, stop: int) -> list[int]:
    """The windows, from just before `first` to `stop`, in which a circuit's current rises as a fault's does."""
    begins = (each.window(begin) for each in circuits for begin, _ in each.episodes(each.limits.fault_ratio))
    return sorted(window for window in begins if first - 2 * STEPS_A_CYCLE <= window < stop)


class _Judge:
    def __init__(self, voltages: Voltages, circuits: Sequence[Poles]) -> None:
        self._voltages, self._profile, self._circuits = voltages, voltages.profile, circuits
        self._cycle, self._count = voltages.profile.a_cycle, len(voltages.time_s)
        self._sizes_pu = np.abs(voltages.profile.phasors)

    def split(self, stretch: Stretch, shallow: bool = False) -> Iterator[Disturbance]:
        """One stretch of low voltage may hold a fault, the dead time, and a reclose onto the fault."""
        if not shallow and self._is_lost_vt(stretch):
            yield Disturbance("lost VT supply", stretch)
            return
        earlier = None
        while True:
            feeder = self._feeder(stretch.first)
            opened, poles = self._opening(stretch, feeder)
            if opened is not None and stretch.fault:
                begin, end = stretch.fault[0], min(stretch.fault[1], opened - self._cycle + 2)
                stretch = replace(stretch, fault=(begin, end) if end > begin else None)
            again = None if opened is None else self._refault(stretch, opened, feeder)
            own = stretch if again is None else replace(stretch, stop=again)
            interrupted = not (feeder or earlier or shallow) and self._is_interruption(stretch, opened)
            found = Disturbance("interruption" if interrupted else "sag", own, shallow, opened, poles, earlier)
            yield found
            if again is None or opened is None:
                return
            earlier, shallow = earlier or found, False
            stretch = self._profile.stretch(again, stretch.stop, self._end_of_dead_time(opened, again))

    def is_dead_time(self, stretch: Stretch) -> bool:
        """For a stretch that follows a shallow fault."""
        if stretch.fault and not self._circuits and self._stays_open(stretch.fault, stretch.stop):
            return True
        return next(self.split(stretch)).kind == "interruption"

    def linked(self, found: list[Disturbance]) -> Iterator[Disturbance]:
        """With the VTs on the bus, the voltage recovers in the dead time, and only the current shows a reclose."""
        faults: dict[Poles, Disturbance] = {}
        for each in found:
            feeder = self._feeder(each.stretch.first) if each.kind == "sag" else None
            if feeder and not each.earlier:
                if feeder in faults and (feeder.dead[:, self._just_before(each.stretch.first)] & feeder.loaded).any():
                    each = replace(each, earlier=faults[feeder])
                else:
                    faults[feeder] = each
            yield each

    def swells(self, found: list[Disturbance]) -> Iterator[Disturbance]:
        """Those that are not the healthy phases of a fault, or the overshoot after one."""
        normal = self._voltages.normal_pu / self._voltages.profile_pu
        high = self._sizes_pu.max(axis=0) > max(SWELL_ABOVE_PU, normal + 0.035)
        for first, stop in runs(self._sizes_pu.max(axis=0) > max(SWELL_ABOVE_PU - 0.02, normal + 0.02)):
            reach = 10 * self._cycle
            near = any(each.stretch.first - reach < stop and first < each.stretch.stop + reach for each in found)
            if high[first:stop].sum() > self._cycle // 2 and not near and first >= self._profile.begins:
                yield Disturbance("swell", Stretch(first, stop, None, None, False, ()))

    def is_fault(self, step: Step) -> bool:
        """Loads and capacitors are balanced and stay on, motors fade as they run up, and an inrush is no sine wave."""
        stretch = step.stretch
        assert stretch.before and stretch.fault
        then, now = stretch.before[1] - 1, min(stretch.fault[0] + self._cycle // 2, stretch.fault[1] - 1)
        lasts_s = self._seconds(stretch.first, stretch.stop)
        if not step.brief and lasts_s > 0.5:
            return False
        before, during = self._profile.phasors[:, then], self._profile.phasors[:, now]
        falls = (np.abs(before) - np.abs(during)).max() > 0.25 * step.size_pu
        feeder = max(self._circuits, key=lambda each: _added_a(each, then, now).max(), default=None)
        if feeder and feeder.fundamental_a[:, now].max() > 1.2 * feeder.fundamental_a[:, then].max():
            added_a = _added_a(feeder, then, now)
            ratio = added_a.max() / max(feeder.fundamental_a[:, then].max(), feeder.limits.unloaded_a)
            # A decaying offset passes for distortion too, but less so by the end.
            late = slice(max(stretch.fault[0], stretch.fault[1] - self._cycle), stretch.fault[1])
            distortion_a = np.percentile(feeder.distortion_a[:, late], 25, axis=1) - feeder.distortion_a[:, then]
            if distortion_a.max() > 0.25 * added_a.max():
                return False
            if added_a.min() > 0.6 * added_a.max():
                if falls and ratio > 2 and step.size_pu > 0.02 and step.brief and lasts_s < 1:
                    return True
            elif ratio > (1 if step.brief else 3):
                return True
        unbalance = self._unbalance_pu(during) - self._unbalance_pu(before)
        least_pu = _LEAST_UNBALANCE_PU if step.brief else 0.05
        return bool(falls and unbalance > 0.25 * step.size_pu and step.size_pu > least_pu)

    def _unbalance_pu(self, phasors: Complexes) -> float:
        if self._voltages.frequency_hz is None:
            return float(np.ptp(phasors.real))
        zero, *turning = np.abs(to_sequences(phasors))
        return float(zero + min(turning))

    def _seconds(self, first: int, stop: int) -> float:
        return float(self._voltages.time_s[min(stop, self._count - 1)] - self._voltages.time_s[first])

    def _just_before(self, first: int) -> int:
        return max(first - self._cycle - self._cycle // 2 * (1 + self._profile.filtered), 0)

    def _feeder(self, first: int) -> Poles | None:
        """The circuit whose current rises most as a sag begins, if it rises as a fault's does."""
        then, early = self._just_before(first), slice(first, first + 3 * self._cycle)
        rises = []
        for each in self._circuits:
            # A record that starts inside the fault shows the load only afterwards.
            load_a = each.fundamental_a[:, then if first > self._cycle else -1].max()
            peak_a = each.fundamental_a[:, early].max()
            if peak_a > 1.5 * max(load_a, each.limits.unloaded_a / 2):
                rises.append((peak_a - load_a, each))
        return max(rises, key=lambda pair: pair[0])[1] if rises else None

    def _loaded(self, first: int) -> list[Poles]:
        then = self._just_before(first)
        return [each for each in self._circuits if each.fundamental_a[:, then].min() > 2 * each.limits.open_a]

    def _is_lost_vt(self, stretch: Stretch) -> bool:
        """A voltage that falls while every current goes on as before did not fall on the network."""
        first, stop = stretch.first, min(stretch.stop, stretch.first + 25 * self._cycle)
        # A fault may come while the VT supply is off.
        faults = fault_windows(self._circuits, first, stretch.stop)
        if faults and faults[0] > first + 4 * self._cycle:
            stop = min(stop, faults[0] - self._cycle - self._cycle // 2)
        sizes_pu = np.nan_to_num(self._sizes_pu[:, first:stop], nan=1.0)
        lowest_pu, highest_pu = sizes_pu.min(axis=1), sizes_pu.max(axis=1)
        lasts_s, to_the_end = self._seconds(first, stretch.stop), stretch.stop >= self._count
        loaded = self._loaded(first)
        if not self._voltages.ever_balanced:
            if is_neutral_shift(self._profile.phasors[:, first:stop]):
                return False
            if loaded:
                return all(each.load_a.min() > 0.7 * each.load_a.max() for each in loaded)
            return not faults and bool(np.median(sizes_pu, axis=1).min() < _NO_VOLTAGE_PU)
        if first <= self._profile.begins + 1 or self._feeder(first):
            return False
        then = self._just_before(first)
        # A ground fault on an ungrounded network draws next to no current, but lifts the healthy phases.
        if (highest_pu - self._sizes_pu[:, then]).max() > 0.05:
            return False
        kept = lowest_pu > RECOVERED_ABOVE_PU
        moved_pu = np.maximum(highest_pu - self._sizes_pu[:, then], self._sizes_pu[:, then] - lowest_pu)
        untouched = bool((moved_pu[kept] < 0.015).all())
        if not loaded:
            long = lasts_s > 1 or (to_the_end and lasts_s > 0.1)
            left_pu = lowest_pu[~kept].max(initial=0) if stretch.fault and not stretch.later else 1
            # The other phases feed a little back through the load of a VT whose fuse has blown.
            gone = (left_pu < 0.05 and long) or (left_pu < _INDUCED_PU and to_the_end and lasts_s > 0.5)
            return untouched and bool(kept.any()) and (gone or lasts_s > 5)
        for each in loaded:
            before_a = each.fundamental_a[:, then, None]
            if (np.abs(each.fundamental_a[:, first:stop] - before_a) > 0.1 * before_a + each.limits.open_a / 2).any():
                return False
        return lowest_pu.min() < 0.15 or lasts_s > 1 or (to_the_end and lasts_s > 0.1 and untouched)

    def _opening(self, stretch: Stretch, feeder: Poles | None) -> tuple[int | None, str]:
        """The first window in which the voltage is low because poles are open, and which they are."""
        first, stop = stretch.first, stretch.stop
        begins = stretch.fault[0] if stretch.fault else first
        sizes_pu = self._sizes_pu[:, first:stop]
        faulted_pu = self._profile.level(stretch.fault or (first, first + 1)).max()
        dead = sizes_pu.max(axis=0) < min(DEAD_BELOW_PU, 0.3 * faulted_pu)
        dead[: begins - first] = False
        low = sizes_pu.min(axis=0) < 0.7
        if feeder:
            flowing_a = feeder.fundamental_a[:, first:stop]
            early_a = flowing_a[:, : 3 * self._cycle]
            worst, peak = np.unravel_index(np.argmax(early_a), early_a.shape)
            least_a = min(0.05 * early_a.max(), max(0.5 * feeder.load_a[worst], feeder.limits.open_a))
            gone = (flowing_a[worst] < least_a) | feeder.dead[worst, first:stop]
            # However low the voltage, the fault is still there while its current flows.
            dead = (dead | (gone & low)) & (flowing_a.max(axis=0) < 0.5 * early_a.max())
            dead[:peak] = False
        elif loaded := self._loaded(first):
            opens = np.all([each.fundamental_a[:, first:stop] < 0.05 * each.load_a[:, None] for each in loaded], axis=0)
            dead |= opens.any(axis=0) & (np.arange(stop - first) >= 1)
        if not feeder and stretch.fault and (single := self._single_pole(stretch, stretch.fault)) is not None:
            dead[single - first] = True
        if not dead.any():
            return None, ""
        opened = first + int(np.argmax(dead))
        after = slice(min(opened + 2 * self._cycle, stop - 1), min(opened + 5 * self._cycle, stop))
        off: Bools = ~(np.nan_to_num(self._sizes_pu[:, after]).mean(axis=1) > 0.8)
        return opened, letters(off) if self._voltages.channels.connection == "phase" else ""

    def _single_pole(self, stretch: Stretch, fault: Span) -> int | None:
        """From the voltages alone: the faulted phase falls to what is induced in it, for a whole dead time."""
        level = self._profile.level(fault)
        for span in stretch.later[:1]:
            then = self._profile.level(span)
            alone = np.argmin(then) == np.argmin(level) and np.median(level) > 0.8
            if alone and then.min() < level.min() and self._stays_open(span, stretch.stop):
                return span[0]
        return None

    def _stays_open(self, span: Span, stop: int) -> bool:
        level = self._profile.level(span)
        phase = int(np.argmin(level))
        length = int(np.argmax(np.append(self._sizes_pu[phase, span[0] : stop] >= _INDUCED_PU, True)))
        return (
            bool(np.abs(np.delete(level, phase) - 1).max() < 0.08) and self._seconds(span[0], span[0] + length) > 0.25
        )

    def _is_interruption(self, stretch: Stretch, opened: int | None) -> bool:
        """Whether the supply went with no fault to be seen before it did."""
        first, profile = stretch.first, self._profile
        if not self._voltages.ever_balanced:
            return False
        if stretch.fault and profile.level(stretch.fault).max() < DEAD_BELOW_PU:
            long = self._seconds(first, stretch.stop) > 0.25 or stretch.stop >= self._count
            return bool(self._loaded(first) or (long and profile.level((first, stretch.stop)).max() < 0.05))
        if stretch.fault is None or (stretch.rough and not stretch.later and opened is not None):
            return opened is not None
        # A line with a reactor, or a bus with motors, rings down smoothly on all three phases.
        ringing = slice(first + self._cycle, stretch.stop if opened is None else opened + 1, max(self._cycle // 2, 1))
        means_pu = np.nan_to_num(self._sizes_pu[:, ringing]).mean(axis=0).clip(1e-6)
        shares = means_pu[1:] / means_pu[:-1]
        return bool(len(shares) > 1 and shares.max() < 0.993 and np.ptp(shares) < 0.2 and shares.prod() < 0.5)

    def shallow_reclose(self, earlier: Disturbance) -> Stretch | None:
        """The voltage comes back above 0.9 pu, but the fault current comes back with it."""
        feeder, back, cycle = self._feeder(earlier.stretch.first), earlier.stretch.stop, self._cycle
        if feeder is None or earlier.opened is None or earlier.stretch.fault is None:
            return None
        flowing_a = feeder.fundamental_a.max(axis=0)
        alike = np.abs(flowing_a[back:] / flowing_a[earlier.stretch.fault[0]] - 1) < 0.25
        begin, end = next(iter(runs(alike)), (0, 0))
        if begin > cycle or end - begin < cycle:
            return None
        first, stop = back + begin - 3 * cycle // 4, min(back + end + cycle // 2, self._count)
        fault = back + begin + cycle // 4, min(back + end - cycle // 4, back + 5 * cycle)
        return Stretch(first, stop, self._end_of_dead_time(earlier.opened, first), fault, False, ())

    def _refault(self, stretch: Stretch, opened: int, feeder: Poles | None) -> int | None:
        """The window in which a reclose brings the fault back, before the voltage has recovered."""
        since = opened + 2 * self._cycle
        if feeder:
            first_a = feeder.fundamental_a[:, stretch.first : opened].max(initial=0)
            flowing_a = feeder.fundamental_a[:, since : stretch.stop].max(axis=0, initial=0)
            again = np.flatnonzero(flowing_a > max(0.4 * first_a, 1.5 * feeder.load_a.max()))
            # A good reclose has an inrush, but the voltage is back within a cycle of it.
            if len(again) < self._cycle or not len(flowing_a):
                return None
            rising = flowing_a[max(again[0] - self._cycle, 0) : again[0] + self._cycle]
            return since + max(int(again[0]) - self._cycle, 0) + int(np.argmax(rising > 0.3 * rising.max()))
        if stretch.fault is None:
            return None
        level = self._profile.level(stretch.fault)
        off = self._profile.level((opened, min(since, stretch.stop)))
        for span in self._profile.stages(min(since, stretch.stop), stretch.stop):
            near = np.abs(self._profile.level(span) - level).max() < 0.4 * np.nan_to_num(np.abs(off - level)).max()
            if near and span[1] - span[0] >= self._cycle and self._seconds(opened, span[0]) > _SHORTEST_DEAD_TIME_S:
                return max(span[0] - 3 * self._cycle // 4, since)
        return None

    def _end_of_dead_time(self, opened: int, again: int) -> Span | None:
        """The last windows before a reclose, in which the closed poles still give an angle to go by."""
        stop = again - self._cycle
        first = max(opened + self._cycle, stop - 2 * self._cycle)
        known = np.flatnonzero(np.isfinite(self._sizes_pu[:, first:stop]).all(axis=0))
        return (first + int(known[0]), stop) if len(known) and len(known) == stop - first - known[0] else None


def _added_a(circuit: Poles, then: int, now: int) -> np.ndarray:
    return np.asarray(np.abs(circuit.phasors_a[:, now] - circuit.phasors_a[:, then]))
