"""The least stroke current that flashes an insulator over."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.studies.lightning.closed_form import LARGEST_KA
from sagxl.studies.lightning.surge_line import SurgeLine
from sagxl.studies.lightning.transient import Shot, Stretch, simulate

_LEAST_KA = 0.1
# The leader model's runs are the longest, and its time step alone costs it more than this.
_PRECISION = {"threshold": 3e-4, "integration": 3e-4, "leader": 2e-3}
# About so many strokes are simulated at once. With fewer, the time goes to Python and not to arithmetic.
_AT_ONCE = 80


@dataclass(frozen=True)
class Critical:
    """`current_ka` is infinite if the largest stroke flashes nothing over, and the rest then describes that stroke.

    `phase` is the insulator that flashes over, so many `spans_away` from the stroke.
    """

    shot: Shot
    current_ka: float
    phase: int
    spans_away: int
    arrester_ka: float


def tower_shots(line: SurgeLine, footing_ohm: float) -> list[Shot]:
    """A struck tower goes negative, so each phase in turn is at its positive crest, where it adds most."""
    return [Shot(footing_ohm, None, 120 * phase) for phase in range(min(3, len(line.shielded.phases)))]


def phase_shots(line: SurgeLine, footing_ohm: float) -> list[Shot]:
    """A stroke to each phase, at the negative crest of its own voltage."""
    return [Shot(footing_ohm, phase, (180 + 120 * phase) % 360) for phase in range(len(line.shielded.phases))]


def critical_currents(line: SurgeLine, protected: frozenset[int], shots: Sequence[Shot]) -> list[Critical]:
    """Each round tries several currents, and keeps the step in which flashover begins."""
    count = max(2, _AT_ONCE // len(shots))
    low_ka, high_ka = np.full(len(shots), _LEAST_KA), np.full(len(shots), LARGEST_KA)
    found: dict[int, Critical] = {}
    shares = np.arange(1, count + 1) / count
    while (high_ka > low_ka * (1 + _PRECISION[line.gap.model])).any():
        currents_ka = low_ka[:, None] * (high_ka / low_ka)[:, None] ** shares
        end = _settled(line, protected, shots, currents_ka)
        for index, flashed in enumerate(_flashed(end)):
            first = int(flashed.argmax()) if flashed.any() else count
            if first:
                low_ka[index] = currents_ka[index, first - 1]
            if first < count:
                high_ka[index] = currents_ka[index, first]
                found[index] = _critical(end, index, first, shots[index], high_ka[index])
            elif index not in found:
                found[index] = _critical(end, index, count - 1, shots[index], math.inf)
        # Only the first round has to try the top of the range.
        shares = np.arange(1, count + 1) / (count + 1)
    return [found[index] for index in range(len(shots))]


def _settled(line: SurgeLine, protected: frozenset[int], shots: Sequence[Shot], currents_ka: Floats) -> Stretch:
    """Simulate until each stroke has flashed a gap over, or has left every gap below its onset and is dying away."""
    # By then the crest has been to the last tower and back.
    earliest_us = line.shielded.front_us + 4 * line.span_us
    peaks_kv: deque[Floats] = deque(maxlen=4)
    for stretch in simulate(line, protected, shots, currents_ka):
        peaks_kv.append(np.abs(stretch.insulator_kv).max(axis=0).max(axis=(1, 2)))
        decided = _flashed(stretch)
        if stretch.time_us[-1] >= earliest_us and len(peaks_kv) == 4:
            before_kv, now_kv = np.reshape(peaks_kv, (2, 2, *currents_ka.shape)).max(axis=1)
            # A voltage that still rises is taken to go on rising, at that rate, to the end.
            trips_left = (line.duration_us - stretch.time_us[-1]) / (2 * line.span_us)
            below = now_kv + trips_left * np.maximum(now_kv - before_kv, 0) < line.gap.onset_kv
            decided |= below & ~stretch.leader_siemens.any(axis=(1, 2))
        if decided.all():
            break
    return stretch


def _flashed(stretch: Stretch) -> Bools:
    return np.asarray(stretch.progress.max(axis=(1, 2)) >= 1)


def _critical(end: Stretch, index: int, column: int, shot: Shot, current_ka: float) -> Critical:
    # Rounding lets the first of two mirrored phases stand for both.
    progress = end.progress[index, :, :, column].round(3)
    spans_away, phase = divmod(int(progress.argmax()), progress.shape[1])
    return Critical(shot, float(current_ka), phase, spans_away, float(end.arrester_peak_ka[index, column]))
