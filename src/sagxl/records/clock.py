"""Putting channels on one even clock, across changes of rate, rounded time stamps and missing samples."""

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.problems import InputError, Problem
from sagxl.records.recording import check_size

# Any slower, and the samples cannot trace a 50 Hz wave: they are RMS values.
LONGEST_WAVEFORM_STEP_S = 0.0051
# About an eighth of a cycle, which a spline still follows.
_LONGEST_BRIDGE_S = 0.0026
_FEWEST_WAVEFORM_SAMPLES = 50
# No instrument reads this much, and its square would overflow further on.
_LARGEST_VALUE = 1e12


class Clock:
    """`taken_s` is when the samples were taken, and `time_s` the clock that `place` puts them on."""

    def __init__(self, stamps_s: Floats, channels: int, where: str) -> None:
        if not len(stamps_s):
            raise InputError(Problem(where, "it holds no samples", "export the record again"))
        steps = np.diff(stamps_s) if (np.abs(stamps_s) < _LARGEST_VALUE).all() else np.array([-1.0])
        even = _unrounded(stamps_s) if (steps >= 0).all() else None
        if even is None and not (steps > 0).all():
            what = f"the time does not advance after sample {np.argmin(steps > 0) + 1:,}"
            raise InputError(Problem(where, what, "the file may be damaged, or its times rounded: export it again"))
        self.taken_s = stamps_s if even is None else even
        self._grid_s = self.taken_s
        self._in_waveform: Bools | bool = True
        fast = steps <= LONGEST_WAVEFORM_STEP_S
        if even is None and len(steps) and (fast.mean() >= 0.5 or fast.sum() >= _FEWEST_WAVEFORM_SAMPLES):
            # Between and after faults, recorders keep slow samples. These hold no waveform, and are often RMS values.
            self._in_waveform = np.append(fast, True) & np.append(True, fast)
            span_s = stamps_s[np.flatnonzero(fast)[-1] + 1] - stamps_s[0]
            step_s = max(float(np.percentile(steps[fast], 10)), 1e-9)
            check_size(span_s / step_s, channels, where)
            self._grid_s = np.linspace(stamps_s[0], stamps_s[0] + span_s, round(span_s / step_s) + 1)
        self.time_s: Floats = self._grid_s - self._grid_s[0]

    def place(self, values: Floats, taken_s: Floats | None = None) -> Floats:
        """The values on this clock, with short gaps bridged and long ones NaN. `taken_s` is a channel's own time."""
        taken_s = self.taken_s if taken_s is None else taken_s
        known = np.abs(values) < _LARGEST_VALUE
        if len(values) == len(self.taken_s):
            known &= self._in_waveform
        if known.all() and np.array_equal(taken_s, self._grid_s):
            return values
        if known.sum() < 2:
            return np.full(len(self._grid_s), np.nan)
        usual_step_s = float(np.median(np.diff(taken_s if self._in_waveform is True else taken_s[known])))
        taken_s, values = taken_s[known], values[known]
        if usual_step_s > LONGEST_WAVEFORM_STEP_S:
            return np.asarray(np.interp(self._grid_s, taken_s, values))
        from scipy.interpolate import CubicSpline

        placed = np.asarray(CubicSpline(taken_s, values)(self._grid_s), dtype=float)
        after = np.searchsorted(taken_s, self._grid_s).clip(1, len(taken_s) - 1)
        since_s, until_s = self._grid_s - taken_s[after - 1], taken_s[after] - self._grid_s
        in_gap = since_s + until_s > max(_LONGEST_BRIDGE_S, 1.5 * usual_step_s)
        nearest_s = np.minimum(since_s, until_s)
        placed[(in_gap & (nearest_s > 0.01 * usual_step_s)) | (nearest_s < -usual_step_s)] = np.nan
        return placed

    def hold(self, states: np.ndarray) -> np.ndarray:
        """A digital channel on this clock: each state holds until the next."""
        if self._grid_s is self.taken_s:
            return states
        return np.asarray(states[(np.searchsorted(self.taken_s, self._grid_s, side="right") - 1).clip(0)])


def _unrounded(stamps_s: Floats) -> Floats | None:
    """The even clock that these stamps are a rounding of, if there is one."""
    count = len(stamps_s)
    if count < 2 or stamps_s[-1] - stamps_s[0] < 1e-9 * count:
        return None
    elapsed_s = stamps_s - stamps_s[0]
    index = np.arange(count) - (count - 1) / 2
    step_s = float(index @ elapsed_s / (index @ index))
    even_s = elapsed_s.mean() + step_s * index
    allowed_s = 0.02 * step_s
    steps = np.diff(elapsed_s)
    # Nearly all steps alike means exact stamps with a row missing, not rounding.
    if np.mean(np.abs(steps - np.median(steps)) > 0.01 * step_s) > 0.02:
        for resolution_s in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
            ticks = elapsed_s / resolution_s
            if np.abs(ticks - np.round(ticks)).max() < 0.05:
                allowed_s = max(allowed_s, 0.6 * resolution_s)
                break
    return np.asarray(stamps_s[0] + even_s) if np.abs(elapsed_s - even_s).max() <= allowed_s else None
