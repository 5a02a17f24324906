"""What each pole of one circuit carries through a record: load, fault current, or nothing."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.sag.waveform import STEPS_A_CYCLE, runs, sliding

# Noise on a dead line may pass for this many times the open threshold, but never for more.
_NOISIEST = 4
# A spike has next to no fundamental. A fully offset fault current has half its peak.
_FUNDAMENTAL_SHARE = 0.2


@dataclass(frozen=True)
class Limits:
    """A fundamental below `open_a` is an open pole, and a peak above `fault_ratio` times the load's is a fault.

    The load's peak is taken as at least `unloaded_a`.
    """

    open_a: float = 5.0
    unloaded_a: float = 25.0
    fault_ratio: float = 2.0


def carried(windows: np.ndarray) -> np.ndarray:
    """Each row with its last known value carried through every gap."""
    known = np.isfinite(windows).all(axis=0)
    if known.all() or not known.any():
        return np.asarray(np.nan_to_num(windows))
    return windows[:, np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))]


def letters(phases: Bools) -> str:
    return "".join(letter for letter, chosen in zip("ABC", phases, strict=True) if chosen)


class Poles:
    """Samples are counted in samples, and the fundamental in windows of an eighth of a cycle.

    Through a gap in the samples, each pole is taken to stay as it was.
    """

    def __init__(self, samples_a: Floats, rate_hz: float, frequency_hz: float, limits: Limits) -> None:
        self._cycle, self.limits = rate_hz / frequency_hz, limits
        self._episodes: dict[float, list[tuple[int, int]]] = {}
        self._whole = max(round(self._cycle), 3)
        self.known: Bools = np.asarray(np.isfinite(samples_a).all(axis=0))
        early_a = np.nan_to_num(samples_a[:, int(np.argmax(self.known)) :][:, : int(1.9 * self._cycle)])
        standing_a = early_a[:, : self._whole].mean(axis=1, keepdims=True)
        cycles = sliding(samples_a - standing_a, rate_hz, frequency_hz)
        self.samples_a = np.where(self.known, samples_a - standing_a, 0.0)
        self.phasors_a = carried(cycles.phasors)
        self.fundamental_a = np.abs(self.phasors_a)
        self.load_a = np.median(self.fundamental_a[:, : STEPS_A_CYCLE - 1], axis=1)
        self.loaded = self.load_a > 2 * limits.open_a
        self.load_peak_a = np.abs(early_a - standing_a).max(axis=1).clip(limits.unloaded_a)
        # What is neither fundamental nor offset: noise on a dead line, or the harmonics of an inrush.
        self.distortion_a = np.sqrt(carried(cycles.rms**2 - cycles.offsets**2 - np.abs(cycles.phasors) ** 2).clip(0))
        self.dead = self.fundamental_a < np.clip(0.75 * self.distortion_a, limits.open_a, _NOISIEST * limits.open_a)
        for dead, size_a in zip(self.dead, self.fundamental_a, strict=True):
            self._steady(dead, size_a)

    def window(self, sample: float) -> int:
        return int(np.clip(sample * STEPS_A_CYCLE / self._cycle, 0, self.dead.shape[1] - 1))

    def starts_disturbed(self) -> bool:
        early = self.phasors_a[:, : STEPS_A_CYCLE - 1]
        change_a = np.abs(early - early[:, :1]).max()
        least_a = max(np.abs(early[:, 0]).max(), 2 * self.limits.unloaded_a, 0.25 * self.fundamental_a.max())
        return bool(change_a > 0.2 * least_a)

    def first_opening(self) -> int | None:
        """The first window in which a phase that carried load is dead."""
        opening = self.dead[self.loaded].any(axis=0)
        return int(np.argmax(opening)) if opening.any() else None

    def episodes(self, ratio: float) -> list[tuple[int, int]]:
        """The stretches in which any phase is above this many times its load, each until a whole cycle is below."""
        if ratio not in self._episodes:
            self._episodes[ratio] = self._find_episodes(ratio)
        return self._episodes[ratio]

    def _find_episodes(self, ratio: float) -> list[tuple[int, int]]:
        found = []
        above = np.any([self._above(phase, slice(None), ratio) for phase in range(3)], axis=0)
        for first, stop in self._joined(above):
            fundamental_a = self.fundamental_a[:, self.window(first - self._cycle) : self.window(stop) + 1]
            added_a = np.sqrt(2) * (fundamental_a.max(axis=1) - self.load_a)
            peak_a = np.abs(self.samples_a[:, first:stop]).max(axis=1) - self.load_peak_a
            # A load that grows may cross the threshold too, but not within a few cycles.
            earlier, later = (self.fundamental_a[:, self.window(first + n * self._cycle)] for n in (-3, 0))
            abrupt = ((later - earlier) * np.sqrt(2) > 0.25 * (ratio - 1) * self.load_peak_a).any()
            if (abrupt or ratio == self.limits.fault_ratio) and added_a.max() > _FUNDAMENTAL_SHARE * peak_a.max():
                found.append((first, stop))
        return found

    def span(self, phase: int, first: int, stop: int, ratio: float) -> tuple[int, int]:
        """When one phase's fault begins and ends.

        A current crosses its threshold up to half a cycle late, so each end moves to where the wave stops repeating.
        """
        samples_a, whole = self.samples_a[phase], self._whole
        reach = slice(max(first - whole, 0), stop + whole)
        above = np.flatnonzero(self._above(phase, reach, ratio)[first - reach.start : stop - reach.start])
        begin, end = first + (above[[0, -1]] if len(above) else np.array([0, stop - first - 1]))
        # An offset can hold a weak fault's last cycles under the threshold, or a dead line above it.
        swing_a = np.ptp(samples_a[begin : begin + 2 * whole]) / 2
        least_a = max(0.15 * (swing_a - np.sqrt(2) * self.load_a[phase]), 0.06 * self.load_peak_a[phase])

        def differs(samples: np.ndarray, cycles: int) -> np.ndarray:
            near = np.arange(max(samples[0] - 2 * whole, 0), min(samples[-1] + 2 * whole, len(samples_a)))
            other_a = np.interp(samples + cycles * self._cycle, near, samples_a[near])
            return np.asarray(samples[np.abs(samples_a[samples] - other_a) > least_a])

        early = differs(np.arange(min(max(begin - whole, whole), begin), begin + 1), -1)
        last = min(end + whole, len(samples_a) - whole - 2)
        late = differs(np.arange(max(min(end - whole, last), 0), last + 1), 1) if end <= last else early[:0]
        return int(early[0] if len(early) else begin), max(int(late[-1] if len(late) else end), begin) + 1

    def repeats(self, first: tuple[int, int], later: tuple[int, int]) -> bool:
        """Whether a later episode is a fault again, and not the inrush of a good reclose."""
        sizes_a = [
            self.fundamental_a[:, self.window(a - self._cycle) : self.window(b) + 1].max() for a, b in (first, later)
        ]
        return bool(sizes_a[1] > 0.5 * sizes_a[0])

    def _above(self, phase: int, part: slice, ratio: float) -> Bools:
        """Samples over the threshold, where the current also alternates: an offset alone is no fault."""
        from scipy import ndimage

        samples_a, peak_a = self.samples_a[phase, part], self.load_peak_a[phase]
        swing_a = ndimage.maximum_filter1d(samples_a, self._whole) - ndimage.minimum_filter1d(samples_a, self._whole)
        samples = np.arange(*part.indices(self.samples_a.shape[1]))
        windows = ((samples / self._cycle - 0.5) * STEPS_A_CYCLE).astype(np.intp).clip(0, self.dead.shape[1] - 1)
        alternates = (swing_a > (1 + min(ratio, 1.5)) * peak_a) & (
            self.fundamental_a[phase, windows] > 0.1 * np.abs(samples_a)
        )
        return np.asarray(alternates & (np.abs(samples_a) > ratio * peak_a))

    def _joined(self, above: Bools) -> list[tuple[int, int]]:
        samples = np.flatnonzero(above)
        breaks = np.flatnonzero(np.diff(samples) > self._cycle + 1)
        # A gap does not end a fault that is there on both sides of it, unless there was time for a reclose.
        seen = np.cumsum(self.known)[samples]
        breaks = breaks[
            (np.diff(seen)[breaks] > 1.5 * self._cycle)
            | (np.diff(samples)[breaks] > 10 * self._cycle)
            | (np.diff(seen) == np.diff(samples))[breaks]
        ]
        firsts, lasts = np.append(samples[:1], samples[breaks + 1]), np.append(samples[breaks], samples[-1:])
        return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))

    def _steady(self, dead: Bools, size_a: Floats) -> None:
        """Noise does not close a breaker for a cycle, nor does a current that reverses open one."""
        for first, stop in runs(~dead):
            if stop - first < 1.5 * STEPS_A_CYCLE and size_a[first:stop].max() < _NOISIEST * self.limits.open_a:
                dead[first:stop] = first > 0 or stop < len(dead)
        for first, stop in runs(dead):
            if stop - first < STEPS_A_CYCLE // 2 and stop < len(dead):
                dead[first:stop] = False
