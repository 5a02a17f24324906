"""A record's three voltages, cycle by cycle."""

import math
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.problems import InputError, Problem
from sagxl.records.channels import Phases
from sagxl.records.level import Level, level_of
from sagxl.records.recording import Recording
from sagxl.records.signals import is_noise
from sagxl.records.stages import Profile, normal_windows
from sagxl.sag.components import to_sequences
from sagxl.sag.waveform import STEPS_A_CYCLE, power_frequency, sliding

_CYCLE_S = 0.02
# Below this, the voltage before a fault is so near the threshold that the threshold is taken from it instead.
_LOW_NORMAL_PU = 0.93
# No VT gives so little: it is what an idle input picks up.
_IDLE_V = 10.0
_HIGHEST_LIKELY_SWELL = 1.2


class NoSignal(Exception):
    """Voltage inputs that are dead. The message is a clause that says which."""


@dataclass(frozen=True, eq=False)
class Voltages:
    """`time_s` is the middle of each window. `profile` times `profile_pu` is in pu; `frequency_hz` is None for RMS."""

    recording: Recording
    channels: Phases
    time_s: Floats
    profile: Profile
    profile_pu: float
    normal_pu: float
    level: Level
    frequency_hz: float | None
    ever_balanced: bool

    def rms_pu(self, part: slice) -> Floats:
        return self.profile.rms[:, part] * self.profile_pu


def measure_voltages(recording: Recording, channels: Phases, bus_kv: float | None) -> Voltages:
    """`bus_kv` is the nominal voltage between phases, if it is known. Raises NoSignal for dead inputs."""
    samples = channels.samples()
    if len({each.unit for each in channels.channels}) > 1:
        raise InputError(Problem(recording.source, f"{channels.names} differ in unit", "give all three the same unit"))
    if len(recording.time_s) < 3 or recording.time_s[-1] < 1.5 * _CYCLE_S:
        what = "the record is too short to show a fault"
        raise InputError(
            Problem(recording.source, what, "export at least two cycles, and better some before the fault")
        )
    dead = NoSignal(f"{channels.names} hold no signal")
    faint = not np.nan_to_num(np.abs(samples[:, ::7])).max() > _faint(channels)
    if recording.rate_hz > STEPS_A_CYCLE / _CYCLE_S and (samples == samples[:, :1]).all():
        raise dead if faint else NoSignal(f"the samples of {channels.names} are frozen")
    frequency_hz = None
    if channels.is_waveform:
        frequency_hz = _frequency_hz(recording, channels, samples)
        cycles = sliding(samples, recording.rate_hz, frequency_hz)
        time_s, rms, phasors, a_cycle = cycles.start_s + 0.5 / frequency_hz, cycles.rms, cycles.phasors, STEPS_A_CYCLE
        # Hum on an idle input is a wave too, but buried in noise, or the same on every phase.
        zero, *turning = np.nan_to_num(np.abs(to_sequences(phasors.T))).max(axis=0, initial=0)
        if not np.nan_to_num(np.abs(phasors)).max(initial=0) > 0.6 * np.nan_to_num(rms).max(initial=0):
            raise dead
        if faint and max(zero, min(turning)) > 0.9 * max(turning):
            raise dead
    elif is_noise(samples, recording.rate_hz):
        if faint or not power_frequency(samples, recording.rate_hz):
            raise dead
        what = f"{channels.names} are waves that never cross zero"
        raise InputError(Problem(recording.source, what, "export them with their offset taken off, in volts"))
    else:
        step_s = float(np.median(np.diff(recording.time_s)))
        kept = slice(None, None, max(1, int(_CYCLE_S / STEPS_A_CYCLE / step_s)))
        time_s, rms = recording.time_s[kept], samples[:, kept]
        phasors, a_cycle = rms.astype(complex), max(1, round(_CYCLE_S / (step_s * (kept.step or 1))))
    if not (rms.min(axis=0) >= 0).any() or not np.nanmax(rms) > 0:
        raise dead
    begins, windows = normal_windows(rms, a_cycle)
    normals = [float(np.nan_to_num(rms[:, each]).mean()) for each in windows] or [np.nan_to_num(rms[:, begins]).max()]
    if not windows and frequency_hz and is_neutral_shift(phasors):
        normals = [float(np.abs(to_sequences(np.nan_to_num(phasors).T))[:, 1:].max())]
    if not min(normals) > 0 or (faint and not windows):
        raise dead
    levels = [(float(each), level_of(channels, float(each), bus_kv, recording.source)) for each in normals]
    if len(levels) > 1 and not _begins_normal(recording, levels, bus_kv, rms, time_s[windows]):
        levels.reverse()
    normal, level = levels[0]
    base = level.base if normal / level.base >= _LOW_NORMAL_PU else normal
    profile = Profile(rms / base, phasors / base, a_cycle, begins, recording.filtered)
    in_pu = base / level.base, normal / level.base
    return Voltages(recording, channels, time_s, profile, *in_pu, level, frequency_hz, bool(windows))


def is_neutral_shift(phasors: Complexes) -> bool:
    """Whether the voltages between phases are balanced, whatever those to ground are."""
    _, *turning = np.abs(to_sequences(np.nan_to_num(phasors).T)).mean(axis=0)
    return bool(min(turning) < 0.1 * max(turning))


def _begins_normal(
    recording: Recording, levels: list[tuple[float, Level]], bus_kv: float | None, rms: Floats, times_s: Floats
) -> bool:
    """Whether a rise on all three phases is a swell, and not the end of a sag."""
    (low, _), (high, _) = levels
    errors = [abs(normal / level.base - 1) if bus_kv and level.absolute else np.inf for normal, level in levels]
    if min(errors) < np.inf:
        return errors[0] < errors[1]
    if np.abs(np.nan_to_num(rms[:, -3:]).max(axis=1) / low - 1).max() < 0.03:
        return True
    parts = [slice(*np.searchsorted(recording.time_s, (at_s - _CYCLE_S / 2, at_s + _CYCLE_S / 2))) for at_s in times_s]
    for channel in (each for each in recording.channels if each.unit == "A"):
        early_a, late_a = (np.nan_to_num(np.abs(channel.values[part])).max(initial=0) for part in parts)
        if early_a > 1.5 * late_a:
            return False
    return high <= _HIGHEST_LIKELY_SWELL * low and times_s[1] - times_s[0] > 2.5 * _CYCLE_S


def _frequency_hz(recording: Recording, channels: Phases, samples: Floats) -> float:
    if frequency_hz := power_frequency(samples, recording.rate_hz):
        return frequency_hz
    known = np.nan_to_num(samples[:, :100_000])
    # Noise changes as much from one sample to the next as it ever does; a wave does not.
    if np.diff(known).std() >= 0.9 * math.sqrt(2) * known.std(axis=1).mean() or np.abs(known).max() < _faint(channels):
        raise NoSignal(f"{channels.names} hold no signal")
    what = f"at {recording.rate_hz:,.6g} samples a second, {channels.names} are not a 50 or 60 Hz wave"
    raise InputError(Problem(recording.source, what, "check the sample rate, or the unit of time, and the channels"))


def _faint(channels: Phases) -> float:
    return _IDLE_V if channels.channels[0].unit == "V" else 1e-9
