"""When each sample of a COMTRADE file was taken. Where the file leaves a doubt, the waves settle it."""

from collections.abc import Iterator

import numpy as np

from sagxl.arrays import Floats
from sagxl.records.formats.comtrade_cfg import Configuration
from sagxl.sag.waveform import frequency_warning, power_frequency

# Recorders stamp in microseconds under a date in nanoseconds, or in milliseconds, and the other way round.
_TICK_FACTORS = (1.0, 1e3, 1e-3)
_MOST_CHANNELS_TRIED, _MOST_SAMPLES_TRIED = 12, 20_000


def sample_times(cfg: Configuration, stamps: Floats, ends: list[int], analogs: list[Floats]) -> tuple[Floats, str]:
    """From the rates, and a note if the stamps had to overrule them. `ends` has each rate's last sample."""
    if (np.diff(stamps) < -(2**31)).any():
        stamps = np.unwrap(stamps, period=2**32)
    stamps_s = stamps * cfg.tick_s
    rates_hz = np.array([rate_hz for rate_hz, _ in cfg.rates])
    advance = len(stamps) > 1 and bool((np.diff(stamps) >= 0).all()) and stamps[-1] > stamps[0]
    if not (rates_hz > 0).all() or (cfg.stamped and advance):
        return next(_power_clocks(stamps_s, analogs), stamps_s) if advance else stamps_s, ""
    steps_s = 1 / rates_hz[np.searchsorted(ends, np.arange(2, len(stamps) + 1)).clip(0, len(ends) - 1)]
    stamped_s = np.diff(stamps_s)
    agree = np.abs(stamped_s - steps_s) < 0.02 * steps_s + 1.5e-6
    if advance and agree.mean() > 0.9 and (stamped_s > 0).all():
        # Rows that were dropped, or a pause between two stretches. A lone odd stamp is made up for by the next.
        late = ~agree & np.append(agree[1:], True) & np.append(True, agree[:-1])
        return np.append(0.0, np.cumsum(np.where(late, stamped_s, steps_s))), ""
    _choose_steps_between_rates(steps_s, analogs)
    time_s = np.append(0.0, np.cumsum(steps_s))
    if advance and not _shows_power_wave(time_s, analogs):
        for clock_s in _power_clocks(stamps_s, analogs):
            return clock_s, "The stated sample rate gives no 50 or 60 Hz wave, so the time stamps are used."
    return time_s, ""


def _power_clocks(stamps_s: Floats, analogs: list[Floats]) -> Iterator[Floats]:
    return (stamps_s * each for each in _TICK_FACTORS if _shows_power_wave(stamps_s * each, analogs))


def _shows_power_wave(time_s: Floats, analogs: list[Floats]) -> bool:
    """Over the samples at the first rate."""
    steps_s = np.diff(time_s[:_MOST_SAMPLES_TRIED])
    step_s = float(steps_s[:16].mean())
    if not 1e-6 < step_s < 0.01:
        return False
    count = int(np.argmax(np.append(np.abs(steps_s - step_s) > 0.4 * step_s, True)))
    if count < 16:
        return False
    rate_hz = float(count / (time_s[count] - time_s[0]))
    found = (power_frequency(each[None, :count], rate_hz) for each in analogs[:_MOST_CHANNELS_TRIED])
    return any(each and not frequency_warning(each) for each in found)


def _choose_steps_between_rates(steps_s: Floats, analogs: list[Floats]) -> None:
    """The step from one rate's last sample to the next one's first may be either's. A wrong one turns every angle."""
    for at in (np.flatnonzero(np.diff(steps_s)) + 1).tolist():
        if not 5 <= at < len(steps_s) - 5 or steps_s[at - 1 : at + 1].max() > 0.0051:
            continue
        waves = np.array([each[at - 5 : at + 7] for each in analogs[:_MOST_CHANNELS_TRIED]]).reshape(-1, 12).T
        waves = waves[:, np.ptp(waves, axis=0) > 0]
        if waves.size:
            old_s = np.concatenate([steps_s[at - 5 : at], steps_s[at - 1 : at], steps_s[at + 1 : at + 6]])
            if _misfit(old_s, waves) < 0.5 * _misfit(steps_s[at - 5 : at + 6], waves):
                steps_s[at] = steps_s[at - 1]


def _misfit(steps_s: Floats, waves: Floats) -> float:
    """How far the columns are from sine waves of 50 or 60 Hz, each against its own swing."""
    time_s, misfits = np.append(0.0, np.cumsum(steps_s)), []
    for angles in (2 * np.pi * frequency_hz * time_s for frequency_hz in (50, 60)):
        terms = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])
        left = waves - terms @ np.linalg.lstsq(terms, waves, rcond=None)[0]
        misfits.append(float(np.median(left.std(axis=0) / np.ptp(waves, axis=0))))
    return min(misfits)
