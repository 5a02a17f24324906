"""Finding the sags in cycle-by-cycle values, and the steady stages of each. Positions are indices of windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.sag.waveform import runs

SAG_BELOW_PU = 0.90
RECOVERED_ABOVE_PU = 0.92
DEAD_BELOW_PU = 0.10
# A fault takes this much off the voltage within a cycle. Motors running down, or a tap changer, do not.
_ABRUPT_PU = 0.035
_CLEARLY_LOW_PU = 0.8
_STEADY_PU = 0.012
_STEADY_SHARE_OF_SAG = 0.07
_DISTINCT_PU = 0.12
_CLEAR_OF_NOISE = 5
_LONGEST_STEP_CYCLES = 180
_MOST_STEPS = 2000

Span = tuple[int, int]


@dataclass(frozen=True)
class Stretch:
    """One sag, from its first low window to the one after its last. Spans are of steady windows."""

    first: int
    stop: int
    before: Span | None
    fault: Span | None
    rough: bool
    later: tuple[Span, ...]


@dataclass(frozen=True)
class Step:
    """A change that leaves every phase above 0.9 pu. It is `brief` if it ends abruptly, or in a sag."""

    stretch: Stretch
    size_pu: float
    brief: bool


def normal_windows(rms: Floats, a_cycle: int) -> tuple[int, list[int]]:
    """The first window that is energised, and those whose voltage may be the normal one.

    That is the start, unless the record starts inside a sag. A balanced start that is followed by a higher voltage is
    either that or the time before a swell, so both are returned. There are none if the voltage is never balanced.
    """
    known = np.nan_to_num(rms)
    lowest, highest = known.min(axis=0), known.max(axis=0)
    first = int(np.argmax(highest > 0.05 * highest.max()))
    if first and np.isfinite(rms[:, first - 1]).all():
        first = min(first + a_cycle, len(lowest) - 1)
    held = min(max(a_cycle // 2, 2), len(lowest) - first)
    balanced = np.where(lowest >= 0.88 * highest, lowest, 0)
    sustained = np.lib.stride_tricks.sliding_window_view(balanced[first:], held).min(axis=1)
    # What a dead line picks up may be balanced too.
    if not sustained.max() > 0.45 * highest[first]:
        return first, []
    top = first + int(np.argmax(sustained > 0.98 * sustained.max()))
    # A bus can stand higher after the trip than it did before the fault.
    sags_later = lowest[first] > max(0.95 * highest[first], 0.75 * lowest[top], lowest[first:].min() / SAG_BELOW_PU)
    if sags_later or balanced[first] >= 0.95 * lowest[top]:
        return first, [first]
    top = min(top + a_cycle // 2, len(lowest) - 1)
    return first, [first, top] if lowest[first] > 0.95 * highest[first] else [top]


class Profile:
    """Three voltages in pu, window by window, `a_cycle` windows to a cycle. RMS series have real `phasors`."""

    def __init__(self, rms: Floats, phasors: Complexes, a_cycle: int, begins: int, filtered: bool = False) -> None:
        self.rms, self.phasors, self.a_cycle, self.begins, self.filtered = rms, phasors, a_cycle, begins, filtered
        self.has_gaps = bool(np.isnan(rms[:, 2:-2]).any())
        self._span = max(a_cycle // 2, 1)

    @cached_property
    def _unrest(self) -> Floats:
        """How far the phasors move in the half cycle after each window, but for a turn of all three together."""
        unrest = np.full(self.rms.shape[1], np.inf)
        count = max(len(unrest) - self._span, 0)
        unrest[:count] = 0
        for lag in np.unique(np.linspace(1, self._span, 4).round().astype(int)):
            moved = _distance(self.phasors[:, :count], self.phasors[:, lag : lag + count])
            unrest[:count] = np.maximum(unrest[:count], moved)
        return np.where(np.isnan(unrest), np.inf, unrest)

    @cached_property
    def _noise_pu(self) -> float:
        live = self._unrest[np.isfinite(self._unrest) & (self.rms.max(axis=0) > DEAD_BELOW_PU)]
        return float(np.clip(2.5 * np.percentile(live, 20), _STEADY_PU, 0.05)) if len(live) else _STEADY_PU

    def stretches(self, most: int) -> list[Stretch]:
        """Every sag that begins abruptly, up to so many."""
        lowest = self.rms.min(axis=0)
        found: list[Stretch] = []
        # Neither a gap in the samples nor an offset that lifts the RMS ends a sag.
        recovered = (lowest >= RECOVERED_ABOVE_PU) & (np.abs(self.phasors).min(axis=0) > _CLEARLY_LOW_PU)
        for first, stop in runs(~recovered):
            first = max(first, self.begins)
            low = np.flatnonzero(lowest[first:stop] < SAG_BELOW_PU)
            # A neutral that swings slowly after an arc moves the RMS, but not the fundamental.
            real = len(low) and (np.abs(self.phasors[:, first:stop]) < RECOVERED_ABOVE_PU).any()
            onset = self._onset(first + int(low[0]), stop) if real else None
            if onset is not None and len(found) < most:
                found.append(self.stretch(onset, stop, self._before(onset, found[-1].stop if found else self.begins)))
        return found

    def steps(self, least_pu: float, sags: list[Stretch]) -> Iterator[Step]:
        """The abrupt changes outside the sags that stand clear of the noise, and last long enough to measure."""
        cycle, count = self.a_cycle, self.rms.shape[1]
        lag = cycle + cycle // 2 * self.filtered + (cycle < 4)
        change = _distance(self.phasors[:, :-lag], self.phasors[:, lag:])
        if not np.isfinite(change).any():
            return
        least_pu = max(least_pu, _CLEAR_OF_NOISE * float(np.nanpercentile(change, 20 if count > 8 * cycle else 5)))
        calm, starts = self.begins, {each.first for each in sags}
        for onset in [lag + first for first, _ in runs(change > least_pu)[:_MOST_STEPS]]:
            calm = max([calm, *(each.stop + cycle for each in sags if each.first - cycle <= onset)])
            if onset - lag < calm or not np.abs(self.phasors[:, onset - lag]).min() > _CLEARLY_LOW_PU:
                continue
            base = self.phasors[:, onset - lag, None]
            limit = min([onset + _LONGEST_STEP_CYCLES * cycle, count, *(s.first for s in sags if s.first > onset)])
            away = _distance(base, self.phasors[:, onset:limit])
            away = away[: int(np.argmax(np.append(np.isnan(away), True)))]
            peak = int(np.argmax(away[: lag + cycle // 2 + 1]))
            first, size_pu = onset + int(np.argmax(away > 0.3 * away[peak])), float(away[peak])
            stop = onset + peak + int(np.argmax(np.append(away[peak:] < 0.35 * size_pu, True)))
            ends = stop < onset + len(away)
            margin = lag - cycle // 8
            held = away[first + margin - onset : max(stop - onset - (margin - 1) * (ends or limit < count), 0)]
            start = max(calm, onset - lag - 8 * cycle)
            restless = np.flatnonzero(~(_distance(base, self.phasors[:, start : onset - lag]) < 0.25 * size_pu))
            before = start + (int(restless[-1]) + 1 if len(restless) else 0), onset - lag + 1
            calm = stop + cycle // 2 if ends else calm
            steady = len(held) and held[:cycle].min() > 0.7 * size_pu and held[-cycle:].mean() > 0.7 * size_pu
            if onset == lag and cycle >= 4 and _distance(base, self.phasors[:, 1:2])[0] > 0.04 * size_pu:
                # The change had begun within the record's first cycle.
                continue
            if steady and before[1] - before[0] >= min(cycle // 2, onset - lag + 1 - self.begins):
                drifted = np.append(np.abs(held - np.median(held[:cycle])) > 0.2 * size_pu, True)
                fault = first + margin, first + margin + max(min(int(np.argmax(drifted)), 5 * cycle), 1)
                yield Step(Stretch(first, stop, before, fault, False, ()), size_pu, ends or onset + len(away) in starts)

    def level(self, span: Span) -> Floats:
        """The three magnitudes over a steady span."""
        sizes = np.abs(self.phasors[:, span[0] : span[1]])
        known = np.isfinite(sizes).all(axis=0)
        return np.asarray(np.median(sizes[:, known] if known.any() else sizes, axis=1))

    def arrival(self, first: int, span: Span) -> int:
        """The window, after `first`, in which the voltages came within reach of a stage's level."""
        away = np.abs(np.abs(self.phasors[:, first : span[0]]) - self.level(span)[:, None]).max(axis=0)
        far = np.flatnonzero(away > 0.5 * np.nan_to_num(away[-3 * self.a_cycle :]).max(initial=2 * _DISTINCT_PU))
        return first + (int(far[-1]) if len(far) else 0)

    def _onset(self, crossing: int, stop: int) -> int | None:
        if crossing < self.begins + self.a_cycle or np.isnan(self.rms[:, crossing - 1]).any():
            return crossing
        lag = self.a_cycle
        fall = (self.rms[:, crossing - lag : stop - lag] - self.rms[:, crossing:stop]).max(axis=0)
        if (fall[:lag] > _ABRUPT_PU).any():
            return crossing
        steps = np.flatnonzero(fall > 3 * _ABRUPT_PU)
        return crossing + int(steps[0]) if len(steps) else None

    def _steady(self, first: int, stop: int, allowed_pu: Floats | float) -> list[Span]:
        spans = runs(self._unrest[first:stop] < allowed_pu)
        return [(first + begin, first + end + self._span) for begin, end in spans]

    def _before(self, onset: int, earliest: int) -> Span | None:
        first = max(earliest, onset - 30 * self.a_cycle)
        spans = [(a, b) for a, b in self._steady(first, onset, self._noise_pu) if b <= onset + 1]
        spans = [span for span in spans if self.level(span).min() > 0.85 * max(self.level(span).max(), 0.8)]
        long = [(begin, end) for begin, end in spans if end - begin >= 2 * self.a_cycle]
        if spans:
            return (long or spans)[-1]
        # Meters that keep little more than one cycle before the trigger.
        start = self.rms[:, earliest : earliest + 2]
        calm = np.ptp(start, axis=1).max() < self._noise_pu / 2 or self.a_cycle < 4
        if earliest == self.begins and 0 < onset - earliest < 2 * self.a_cycle + 1 and calm:
            return (earliest, earliest + 1) if start[:, 0].min() >= RECOVERED_ABOVE_PU else None
        return None

    def stages(self, first: int, stop: int) -> list[Span]:
        """The steady spans in which some phase is low."""
        return [span for span in self._steady(first, stop, self._allowed_pu(first, stop)) if self._is_low(span)]

    def _allowed_pu(self, first: int, stop: int) -> Floats:
        depth = np.nan_to_num(np.abs(self.rms[:, first:stop] - 1).max(axis=0))
        return np.asarray(np.maximum(self._noise_pu, _STEADY_SHARE_OF_SAG * depth))

    def stretch(self, first: int, stop: int, before: Span | None) -> Stretch:
        allowed, stages = self._allowed_pu(first, stop), self.stages(first, stop)
        if self.filtered:
            stages = [span for span in stages if self._is_flat(span)]
        fault, rough = (stages[0] if stages else None), False
        lead_in = (fault[0] if fault else stop) - first
        if fault is None or lead_in > (1.25 + 0.75 * self.filtered) * self.a_cycle + (self.a_cycle < 4):
            # What settles late may be the dead time, or a second stage, after a first that never settled.
            loose = [span for span in self._steady(first, first + lead_in, 2 * allowed[:lead_in]) if self._is_low(span)]
            loose = [(begin, end) for begin, end in loose if end - begin >= self.a_cycle * (1 + self.filtered)]
            if loose and (fault is None or self._differ(loose[0], fault)):
                fault, rough = loose[0], True
            elif fault and not loose and self._passes_through(first, fault):
                fault = None
        later: list[Span] = []
        for span in stages:
            if (fault is None or span[0] > fault[0]) and len(later) < 4:
                last = later[-1] if later else fault
                if span[1] - span[0] >= self.a_cycle and (last is None or self._differ(span, last)):
                    later.append(span)
        return Stretch(first, stop, before, fault and self._early_part(fault), rough, tuple(later))

    def _is_flat(self, span: Span) -> bool:
        """A relay's filter rounds a short dip off, so that its lowest point passes for steady."""
        if span[1] - span[0] > 2 * self.a_cycle:
            return True
        middle = (span[0] + span[1]) // 2
        away = _distance(self.phasors[:, middle, None], self.phasors[:, span[0] : span[1]])
        return bool((away < 0.015 * np.abs(self.level(span) - 1).max() + 0.002).sum() > 0.6 * self.a_cycle)

    def _is_low(self, span: Span) -> bool:
        return bool(self.level(span).min() < RECOVERED_ABOVE_PU)

    def _differ(self, one: Span, other: Span) -> bool:
        return bool(np.abs(self.level(one) - self.level(other)).max() > _DISTINCT_PU)

    def _passes_through(self, first: int, stage: Span) -> bool:
        """Whether the voltage was somewhere else for its first whole cycle, before it settled."""
        whole = min(first + (3 * self.a_cycle + 3) // 4 * (1 + self.filtered), stage[0] - 1)
        return self._differ((whole, whole + 1), (stage[0], stage[0] + self._span + 1))

    def _early_part(self, span: Span) -> Span:
        """The first cycles of a stage, up to any step: later the far end may open, and machines swing."""
        first, stop = span[0], min(span[1], span[0] + 5 * self.a_cycle + 1)
        settled = min(first + self.a_cycle, stop)
        start = self.level((first, settled))
        drift = np.abs(np.abs(self.phasors[:, settled:stop]) - start[:, None]).max(axis=0)
        moved = np.flatnonzero(drift > 2 * self._noise_pu)
        return first, settled + int(moved[0]) if len(moved) else stop


def _distance(one: Complexes, other: Complexes) -> Floats:
    """How far apart two sets of phasors are, window by window, but for a turn of all three together."""
    turn = np.exp(-1j * np.angle((other * one.conj()).sum(axis=0)))
    return np.asarray(np.abs(other * turn - one).max(axis=0))
