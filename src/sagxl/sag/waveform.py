"""Arithmetic on evenly sampled waveforms. Channels are rows, and a phasor's magnitude is an RMS value."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats

STEPS_A_CYCLE = 8
# Wide, because some recorders state a wrong sample rate, which spoils times but no magnitude or angle.
_LOWEST_HZ, _HIGHEST_HZ = 20.0, 130.0
_HIGHEST_HARMONIC = 13
_DECAY_CYCLES = np.geomspace(0.25, 32, 22)


@dataclass(frozen=True, eq=False)
class Cycles:
    """Measurements over one cycle, a column for each window. A window with a missing sample is NaN.

    `start_s` is where each window begins. Phasors are against a cosine of `frequency_hz` that peaks at time 0.
    """

    start_s: Floats
    rms: Floats
    phasors: Complexes
    offsets: Floats
    frequency_hz: float


def oscillates(values: Floats) -> bool:
    """Whether these are samples of a wave, and not RMS values, which are never far below zero."""
    known = values[np.isfinite(values)]
    return bool(len(known) and known.min() < -0.1 * known.max())


def power_frequency(samples: Floats, rate_hz: float) -> float | None:
    """The frequency over the first second of signal, or None when that is nothing like a power-frequency wave."""
    size = np.abs(np.nan_to_num(samples)).max(axis=0)
    first = int(np.argmax(size > 0.1 * size.max()))
    part = samples[:, first : first + int(rate_hz)]
    if part.shape[1] < max(4, rate_hz / 50) or rate_hz < 190:
        return None
    known = np.nan_to_num(part)
    length = int(2 * rate_hz)
    power = (np.abs(np.fft.rfft(known - known.mean(axis=1, keepdims=True), length)) ** 2).sum(axis=0)
    frequency_hz = float(np.argmax(power) * rate_hz / length)
    if not _LOWEST_HZ < frequency_hz < min(_HIGHEST_HZ, rate_hz / 3) or power.max() < 30 * np.median(power):
        return None
    half = STEPS_A_CYCLE // 2
    for _ in range(3):
        phasors = sliding(part, rate_hz, frequency_hz).phasors
        before, after = phasors[:, :-half], phasors[:, half:]
        level = np.nan_to_num(np.minimum(np.abs(before), np.abs(after)).max(axis=0))
        live = level > 0.2 * level.max(initial=0)
        if not live.any():
            break
        before, after = before[:, live], after[:, live]
        # A fault's angle jump would read as a change of frequency, so only the calmest windows count.
        change = np.abs(np.abs(after) - np.abs(before)).max(axis=0) / level[live]
        calm = change <= 3 * np.percentile(change, 15)
        turn = np.median(np.angle((after * before.conj()).sum(axis=0))[calm])
        frequency_hz *= 1 + float(np.clip(turn / np.pi, -0.1, 0.1))
    return frequency_hz


def frequency_warning(frequency_hz: float | None) -> str:
    """A sentence if the measured frequency is far from both 50 and 60 Hz, or else ""."""
    if frequency_hz is None or min(abs(frequency_hz - 50), abs(frequency_hz - 60)) < 3:
        return ""
    return f"The wave comes out at {frequency_hz:.0f} Hz, so the sample rate, and every time with it, may be wrong."


def sliding(samples: Floats, rate_hz: float, frequency_hz: float) -> Cycles:
    """RMS and fundamental over one cycle, refreshed every eighth of a cycle. A decaying offset is taken out."""
    count = samples.shape[1]
    step = rate_hz / frequency_hz / STEPS_A_CYCLE
    edges = np.arange(int(count / step + 1e-6) + 1) * step
    windows = max(len(edges) - STEPS_A_CYCLE, 0)
    rms, offsets = np.empty((2, len(samples), windows))
    phasors = np.empty((len(samples), windows), dtype=complex)
    # Each sample stands for the half step before it and the half step after.
    start_s = (edges[:windows] - 0.5) / rate_hz
    if not windows:
        return Cycles(start_s, rms, phasors, offsets, frequency_hz)
    turning = np.exp(-2j * np.pi * frequency_hz / rate_hz * np.arange(count))
    whole = np.minimum(edges.astype(np.intp), count - 1)

    def means(values: np.ndarray) -> np.ndarray:
        totals = np.cumsum(values)[whole] - values[whole] * (1 - (edges - whole))
        return np.asarray((totals[STEPS_A_CYCLE:] - totals[:windows]) / (step * STEPS_A_CYCLE))

    for row, values in enumerate(samples):
        missing = np.isnan(values)
        values = np.where(missing, 0.0, values)
        # An offset that moves leaks into the fundamental in proportion to its slope.
        offsets[row] = means(values)
        slope = np.gradient(offsets[row]) * STEPS_A_CYCLE if windows > 1 else np.zeros(1)
        leak = 1j * slope / (2 * np.pi) * np.exp(-2j * np.pi * frequency_hz * start_s)
        rms[row] = np.sqrt(means(values**2).clip(0))
        phasors[row] = np.sqrt(2) * (means(values * turning) - leak)
        if missing.any():
            spoilt = np.convolve(means(missing.astype(float)), np.ones(3))[1:-1] > 1e-9
            rms[row, spoilt] = phasors[row, spoilt] = np.nan
    return Cycles(start_s, rms, phasors, offsets, frequency_hz)


def fit_phasors(samples: Floats, time_s: Floats, frequency_hz: float) -> tuple[Complexes, Floats]:
    """Each channel's fundamental, by least squares beside odd harmonics and a decaying offset.

    Also returns the RMS of what is neither fundamental nor offset. The window need not be a whole number of cycles.
    """
    cycles = (time_s - time_s[0]) * frequency_hz
    highest = min(_HIGHEST_HARMONIC, max(1, int(0.3 / cycles[1])))
    angles = 2 * np.pi * frequency_hz * np.outer(time_s, np.arange(1, highest + 1, 2))
    basis = np.column_stack([np.ones(len(time_s)), np.cos(angles), -np.sin(angles)])
    decays = np.exp(-cycles[:, None] / _DECAY_CYCLES)
    inverse = np.linalg.pinv(basis)
    unexplained = decays - basis @ (inverse @ decays)
    sizes = np.maximum((unexplained**2).sum(axis=0), 1e-12)
    overlaps = samples @ unexplained
    best = np.argmax(overlaps**2 / sizes, axis=1)
    steady = samples - (overlaps[np.arange(len(samples)), best] / sizes[best])[:, None] * decays[:, best].T
    terms = steady @ inverse.T
    fundamental = [0, 1, 1 + angles.shape[1]]
    rest = steady - terms[:, fundamental] @ basis[:, fundamental].T
    return (terms[:, 1] + 1j * terms[:, fundamental[2]]) / np.sqrt(2), np.sqrt((rest**2).mean(axis=1))


def runs(mask: Bools) -> list[tuple[int, int]]:
    """Each stretch of True, as its first index and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
