"""What the samples themselves say: whether an input is live, frozen, a current, or one of three phases."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.records.recording import MOST_VALUES, Channel, Recording
from sagxl.sag.components import to_sequences
from sagxl.sag.waveform import STEPS_A_CYCLE, oscillates, power_frequency, runs, sliding

_CYCLE_S = 0.02
_SLOWEST_WAVEFORM_HZ = 190
_FEW_SAMPLES_A_CYCLE, _ENOUGH_SAMPLES_A_CYCLE = 8.5, 32


def refined(recording: Recording) -> Recording:
    """A relay's report of 4 or 8 samples a cycle, with the samples between them, so that its peaks show."""
    rate_hz, count = recording.rate_hz, len(recording.time_s)
    waves = [each for each in recording.channels if _is_wave(each)] if _SLOWEST_WAVEFORM_HZ < rate_hz < 520 else []
    if not waves or 8 * count * len(recording.channels) > MOST_VALUES:
        return recording
    frequency_hz = power_frequency(np.array([each.values for each in waves]), rate_hz)
    if not frequency_hz or rate_hz > _FEW_SAMPLES_A_CYCLE * frequency_hz:
        return recording
    factor = round(_ENOUGH_SAMPLES_A_CYCLE * frequency_hz / rate_hz)
    step, shares = 2 * math.pi * frequency_hz / rate_hz, np.arange(factor) / factor

    def between(channel: Channel) -> Channel:
        # One sine wave of the power frequency passes through any two samples.
        weights = np.array([1 - shares, shares])
        weights = np.sin(step * weights) / math.sin(step) if channel in waves else weights
        filled = np.outer(channel.values[:-1], weights[0]) + np.outer(channel.values[1:], weights[1])
        return replace(channel, values=np.append(filled, channel.values[-1]))

    samples = np.arange((count - 1) * factor + 1)
    return replace(
        recording,
        time_s=samples / factor / rate_hz,
        channels=tuple(map(between, recording.channels)),
        digitals=tuple(replace(each, states=each.states[samples // factor]) for each in recording.digitals),
        filtered=True,
    )


def without_frozen(recording: Recording) -> tuple[Recording, list[tuple[float, float]]]:
    """The recording with a gap wherever a voltage holds its last sample, and when each such stretch begins and ends."""
    a_cycle = round(_CYCLE_S * recording.rate_hz)
    if recording.rate_hz < _SLOWEST_WAVEFORM_HZ:
        return recording, []
    frozen = np.zeros(len(recording.time_s), dtype=bool)
    for channel in (each for each in recording.channels if each.unit not in ("A", "other")):
        same = channel.values[1:] == channel.values[:-1]
        # A run of three quarters of a cycle holds two of these samples.
        if not (same[:: max(a_cycle // 3, 1)][1:] & same[:: max(a_cycle // 3, 1)][:-1]).any():
            continue
        peak = np.nanmax(np.abs(channel.values))
        for first, stop in runs(same):
            if stop - first >= 0.75 * a_cycle and abs(channel.values[first]) > 0.15 * peak:
                beside = (
                    channel.values[first - a_cycle : first] if first >= a_cycle else channel.values[stop:][:a_cycle]
                )
                frozen[first : stop + 1] |= beside.max() > 0.3 * peak and beside.min() < -0.3 * peak
    frozen |= _all_stand_still(recording, a_cycle)
    spans = runs(frozen)[:1000]
    empty = _leading_zeros(recording)

    def masked(channel: Channel) -> Channel:
        values = channel.values.copy()
        values[:empty] = np.nan
        for first, stop in spans:
            if np.ptp(values[first + 1 : stop - 1]) == 0:
                values[first:stop] = np.nan
        return replace(channel, values=values)

    if not spans and not empty:
        return recording, []
    times_s = [(float(recording.time_s[first]), float(recording.time_s[stop - 1])) for first, stop in spans]
    return replace(recording, channels=tuple(map(masked, recording.channels))), times_s


def _all_stand_still(recording: Recording, a_cycle: int) -> Bools:
    """One wave may be flat at its peak for a while, but three phases never are together."""
    still = np.zeros(len(recording.time_s), dtype=bool)
    waves = [each.values for each in recording.channels if each.unit == "V"]
    if len(waves) >= 3:
        same = waves[0][1:] == waves[0][:-1]
        for values in waves[1:]:
            same &= values[1:] == values[:-1]
        for first, stop in runs(same):
            if max(0.3 * a_cycle, 3) <= stop - first < 0.75 * a_cycle <= first:
                before = [each[max(first - a_cycle, 0) : first + 1] for each in waves]
                still[first : stop + 1] = any(
                    each.min() < -0.5 * each.max() < 0 < abs(each[-1]) - 0.5 * each.max() for each in before
                )
    return still


def _leading_zeros(recording: Recording) -> int:
    """A relay whose buffer had not filled writes exact zeros on every channel, before the first true sample."""
    waves = [each.values for each in recording.channels if each.unit != "other"]
    if not waves or any(each[:4].any() for each in waves):
        return 0
    return min((int(np.argmax(each != 0)) for each in waves if each.any()), default=0)


def rises_like_a_current(channels: Sequence[Channel], rate_hz: float) -> bool:
    """No fault doubles a voltage. A bus that is energised does, but on all phases and for good."""
    length = max(round(_CYCLE_S * rate_hz), 1)
    count = len(channels[0].values) // length
    if count < 3:
        return False
    samples = np.nan_to_num(np.array([each.values[: count * length] for each in channels]))
    sizes = np.sqrt((samples.reshape(len(channels), count, length) ** 2).mean(axis=2))
    return bool(sizes.max() > 2 * sizes[:, 0].max() and sizes.max() > 2 * sizes[:, -1].min())


def begin_alike(channels: Sequence[Channel], rate_hz: float) -> bool:
    """Whether they start at sizes that one quantity's phases could have."""
    sizes = [np.nan_to_num(np.abs(each.values[: int(2 * _CYCLE_S * rate_hz) + 1])).max() for each in channels]
    return bool(min(sizes) >= 0.2 * max(sizes))


def are_three_phases(channels: Sequence[Channel], rate_hz: float) -> bool:
    """Whether they begin as waves of one size, a third of a cycle apart."""
    samples = np.array([each.values[: int(rate_hz) + 1] for each in channels])
    frequency_hz = power_frequency(samples, rate_hz) if all(map(oscillates, samples)) else None
    phasors = sliding(samples, rate_hz, frequency_hz).phasors[:, :STEPS_A_CYCLE] if frequency_hz else samples[:, :0]
    if not phasors.size:
        return False
    zero, *turning = np.abs(to_sequences(np.nan_to_num(phasors[:, phasors.shape[1] // 4])))
    return bool(max(zero, min(turning)) < 0.15 * max(turning))


def is_noise(samples: Floats, rate_hz: float) -> bool:
    """For values that never change sign: RMS values are smooth over a cycle, and an idle input's offset is not."""
    known = samples[:, np.isfinite(samples).all(axis=0)][:, :100_000]
    if rate_hz < 2 * _SLOWEST_WAVEFORM_HZ or known.shape[1] < _CYCLE_S * rate_hz:
        return False
    lag = max(round(_CYCLE_S * rate_hz / 4), 1)
    bends = np.abs(known[:, 2 * lag :] - 2 * known[:, lag:-lag] + known[:, : -2 * lag])
    return bool(np.median(bends) > 0.04 * np.median(np.abs(known)))


def _is_wave(channel: Channel) -> bool:
    return channel.unit != "other" and oscillates(channel.values)
