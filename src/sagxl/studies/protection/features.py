"""What one circuit's voltages and currents show of a fault and of its breaker."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sagxl.arrays import Bools, Floats
from sagxl.problems import InputError, Problem
from sagxl.sag.waveform import STEPS_A_CYCLE, runs, sliding
from sagxl.studies.protection.settings import Settings

# Noise on a dead line may pass for this many times the open threshold, but never for more.
_NOISIEST = 4
# A spike has next to no fundamental. A fully offset fault current has half its peak.
_FUNDAMENTAL_SHARE = 0.2
# A healthy phase carries some of a ground fault's current, but not this much.
_HEALTHY_SHARE = 0.3
_UNLIT_RATIO = 0.4


@dataclass(frozen=True)
class Features:
    """Of the first fault. Ratios are to the pre-fault value, and `phases` is empty if no current rose.

    With `weak`, the current rose but stayed under the fault threshold. `clearing_ms` is None if the fault outlasts the
    record. `opened`, `still_out` and `dead_s` are of the faulted phases, or of all three when there are none.
    """

    voltage_ratio: float
    current_ratio: float
    phases: str
    grounded: bool
    weak: bool
    start_s: float | None
    clearing_ms: float | None
    unloaded: bool
    opened: str
    still_out: bool
    dead_s: float
    open_at_end: str
    least_a: float
    load_a: float
    refault: bool
    ends_faulted: bool
    flow_change: float

    @property
    def fault(self) -> str | None:
        """The fault's name, such as `BG`."""
        name = {"AC": "CA"}.get(self.phases, self.phases)
        return name + "G" * (len(name) == 1 or (len(name) == 2 and self.grounded)) or None


def measure(voltages: Floats, currents_a: Floats, rate_hz: float, frequency_hz: float, settings: Settings) -> Features:
    """Three voltages and three currents, each a row. Raises InputError without two normal cycles at the start."""
    cycle = rate_hz / frequency_hz
    if currents_a.shape[1] < 3 * cycle:
        raise _no_prefault()
    volts = sliding(voltages, rate_hz, frequency_hz).rms
    currents = _Currents(currents_a, rate_hz, frequency_hz, settings)
    normal = np.median(volts[:, : STEPS_A_CYCLE - 1], axis=1)
    if currents.starts_disturbed() or _starts_in_sag(volts, normal, currents.fundamental_a):
        raise _no_prefault()

    # What follows the first opening is the dead time or a reclose, whatever it does to voltage and current.
    opening = currents.first_opening()
    horizon = round(opening * cycle / STEPS_A_CYCLE) if opening is not None else currents_a.shape[1]
    strong = currents.episodes(settings.fault_ratio)
    weak = not strong or strong[0][0] > horizon
    ratio = settings.fault_ratio
    if weak:
        # Half way up, so that a heavier flow after the fault is not taken for more of it.
        highest = (np.abs(currents.samples_a[:, :horizon]).max(axis=1) / currents.load_peak_a).max()
        ratio = max(settings.quiet_ratio, (1 + min(highest, ratio)) / 2)
    episodes = currents.episodes(ratio) if weak else strong
    if not episodes or episodes[0][0] > horizon:
        episodes = []
    first, stop = episodes[0] if episodes else (0, horizon)
    since, until = currents.window(first - cycle), currents.window(max(stop - cycle, first + cycle / 4)) + 1
    if opening is not None:
        until = min(until, max(opening - STEPS_A_CYCLE - 1, currents.window(first) + 1))
    voltage_ratios = volts[:, since : max(until, since + 1)].min(axis=1) / normal
    peaks_a = np.abs(currents.samples_a[:, first:stop]).max(axis=1)

    faulted = np.zeros(3, dtype=bool)
    spans = []
    if episodes:
        added_a = peaks_a - currents.load_peak_a
        sagged = voltage_ratios < settings.sag_ratio
        faulted = (peaks_a > ratio * currents.load_peak_a) & (sagged | (added_a > _HEALTHY_SHARE * added_a.max()))
        faulted |= not faulted.any() and peaks_a > ratio * currents.load_peak_a
        spans = [currents.span(phase, first, stop, ratio) for phase in np.flatnonzero(faulted).tolist()]
        if min(begin for begin, _ in spans) < 1.9 * cycle:
            raise _no_prefault()
    watched = faulted if episodes else ~faulted
    cleared = bool(spans) and max(end for _, end in spans) < currents_a.shape[1] - 1.1 * cycle
    windows = np.arange(currents.dead.shape[1])
    dead, unloaded = currents.dead & (windows >= currents.window(first + cycle)), not currents.loaded[watched].any()
    if unloaded and cleared:
        # With no load to go by, voltage transformers on the line's side of the breaker still show it open.
        unlit = (volts < _UNLIT_RATIO * normal[:, None]) & dead & (windows > currents.window(stop))
        if unlit[watched].sum(axis=1).min() > STEPS_A_CYCLE:
            dead, unloaded = unlit, False
    opened = dead.any(axis=1) & watched
    again = [each for each in strong if each[0] > stop and opened.any() and currents.repeats((first, stop), each)]
    before_a, after_a = currents.load_a, np.median(currents.fundamental_a[:, -3:], axis=1)
    changes = np.abs(after_a - before_a) / np.maximum(before_a, settings.unloaded_a)
    residual_a = np.abs(currents.samples_a[:, first:stop].sum(axis=0)).max()
    dead_windows = max((end - begin for row in dead[watched] for begin, end in runs(row)), default=0)
    return Features(
        voltage_ratio=float(voltage_ratios.min()),
        current_ratio=float((peaks_a / currents.load_peak_a).max()),
        phases=_letters(faulted),
        grounded=bool(residual_a > 0.1 * peaks_a.max()),
        weak=weak and bool(episodes),
        start_s=min(begin for begin, _ in spans) / rate_hz if spans else None,
        clearing_ms=1e3 * max(end - begin for begin, end in spans) / rate_hz if cleared else None,
        unloaded=unloaded,
        opened=_letters(opened),
        still_out=bool(dead[watched, -1].all()),
        dead_s=(dead_windows / STEPS_A_CYCLE + 1) / frequency_hz if dead_windows else 0.0,
        open_at_end=_letters(dead[:, -1]),
        least_a=float(currents.fundamental_a[watched, currents.window(first) :].min()),
        load_a=float(before_a.mean()),
        refault=bool(again),
        ends_faulted=bool(again) and again[-1][1] > currents_a.shape[1] - 1.5 * cycle,
        flow_change=float(changes.max()),
    )


class _Currents:
    """Samples are counted in samples, and the fundamental in windows of an eighth of a cycle."""

    def __init__(self, samples_a: Floats, rate_hz: float, frequency_hz: float, settings: Settings) -> None:
        self._cycle, self._settings = rate_hz / frequency_hz, settings
        self._whole = max(round(self._cycle), 3)
        self.samples_a = samples_a - samples_a[:, : self._whole].mean(axis=1, keepdims=True)
        cycles = sliding(self.samples_a, rate_hz, frequency_hz)
        self._phasors_a = cycles.phasors
        self.fundamental_a = np.abs(cycles.phasors)
        self.load_a = np.median(self.fundamental_a[:, : STEPS_A_CYCLE - 1], axis=1)
        self.loaded = self.load_a > 2 * settings.open_a
        self.load_peak_a = np.abs(self.samples_a[:, : int(1.9 * self._cycle)]).max(axis=1).clip(settings.unloaded_a)

        middles = np.round(cycles.start_s * rate_hz + self._cycle / 2).astype(np.intp)
        offset_a = ndimage.uniform_filter1d(self.samples_a, self._whole)[:, middles]
        noise_a = np.sqrt((cycles.rms**2 - offset_a**2 - self.fundamental_a**2).clip(0))
        self.dead = self.fundamental_a < np.clip(0.75 * noise_a, settings.open_a, _NOISIEST * settings.open_a)
        for dead, size_a in zip(self.dead, self.fundamental_a, strict=True):
            self._steady(dead, size_a)

    def window(self, sample: float) -> int:
        return int(np.clip(sample * STEPS_A_CYCLE / self._cycle, 0, self.dead.shape[1] - 1))

    def starts_disturbed(self) -> bool:
        early = self._phasors_a[:, : STEPS_A_CYCLE - 1]
        change_a = np.abs(early - early[:, :1]).max()
        least_a = max(np.abs(early[:, 0]).max(), 2 * self._settings.unloaded_a, 0.25 * self.fundamental_a.max())
        return bool(change_a > 0.2 * least_a)

    def first_opening(self) -> int | None:
        """The first window in which a phase that carried load is dead."""
        opening = self.dead[self.loaded].any(axis=0)
        return int(np.argmax(opening)) if opening.any() else None

    def episodes(self, ratio: float) -> list[tuple[int, int]]:
        """The stretches in which any phase is above this many times its load, each until a whole cycle is below."""
        found = []
        above = np.any([self._above(phase, slice(None), ratio) for phase in range(3)], axis=0)
        for first, stop in self._joined(above):
            fundamental_a = self.fundamental_a[:, self.window(first - self._cycle) : self.window(stop) + 1]
            added_a = np.sqrt(2) * (fundamental_a.max(axis=1) - self.load_a)
            peak_a = np.abs(self.samples_a[:, first:stop]).max(axis=1) - self.load_peak_a
            # A load that grows may cross the threshold too, but not within a few cycles.
            earlier, later = (self.fundamental_a[:, self.window(first + n * self._cycle)] for n in (-3, 0))
            abrupt = ((later - earlier) * np.sqrt(2) > 0.25 * (ratio - 1) * self.load_peak_a).any()
            if (abrupt or ratio == self._settings.fault_ratio) and added_a.max() > _FUNDAMENTAL_SHARE * peak_a.max():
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
        firsts, lasts = np.append(samples[:1], samples[breaks + 1]), np.append(samples[breaks], samples[-1:])
        return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))

    def _steady(self, dead: Bools, size_a: Floats) -> None:
        """Noise does not close a breaker for a cycle, nor does a current that reverses open one."""
        for first, stop in runs(~dead):
            if stop - first < 1.5 * STEPS_A_CYCLE and size_a[first:stop].max() < _NOISIEST * self._settings.open_a:
                dead[first:stop] = first > 0 or stop < len(dead)
        for first, stop in runs(dead):
            if stop - first < STEPS_A_CYCLE // 2 and stop < len(dead):
                dead[first:stop] = False


def _starts_in_sag(volts: Floats, normal: Floats, fundamental_a: Floats) -> bool:
    if not normal.min() > 0.8 * normal.max():
        return True
    early = volts[:, : STEPS_A_CYCLE - 1]
    recovers = (
        volts.min(axis=0).max() > 1.1 * normal.min() and fundamental_a[:, 0].max() > 2 * fundamental_a[:, -1].max()
    )
    sags_later = volts.min() < 0.9 * normal.min() and fundamental_a.max() > 1.5 * fundamental_a[:, 0].max()
    return bool((recovers and not sags_later) or (np.ptp(early, axis=1) > 0.05 * normal).any())


def _no_prefault() -> InputError:
    what = "the record has less than two cycles of normal voltage and current before the fault"
    return InputError(Problem("", what, "check the voltage channels, or lengthen the recorder's pre-fault time"))


def _letters(phases: Bools) -> str:
    return "".join(letter for letter, chosen in zip("ABC", phases, strict=True) if chosen)
