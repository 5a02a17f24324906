"""When an insulator's air gap breaks down under a voltage of any shape."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats

BREAKDOWN_MODELS = ("threshold", "integration", "leader")
POLARITIES = ("negative", "positive")

# The integration model's area for a rod-rod gap, in V s: so much a metre, less so much.
_AREA = {"negative": (0.61, 0.15), "positive": (0.65, 0.04)}
# A little below this length the area would be nothing.
SHORTEST_INTEGRATED_M = 0.3
# The leader model's K1 in m²/(V² s) and K2 in m²/(V A s). With kV and kA they give m/µs.
_LEADER_SPEED = {"negative": (0.5e-7, 5e-3), "positive": (1e-7, 2.5e-3)}
_LEADER_KV_PER_M = 450.0
_ARC_SIEMENS = 1.0


@dataclass(frozen=True)
class Gap:
    """`polarity` chooses the models' constants, which then serve for a voltage of either sign."""

    cfo_kv: float
    length_m: float
    model: str = "integration"
    polarity: str = "negative"
    leader_pf_per_m: float = 500.0

    @property
    def onset_kv(self) -> float:
        """Below this voltage no breakdown starts."""
        return 0.9 * self.cfo_kv if self.model == "integration" else self.cfo_kv

    @property
    def area_kv_us(self) -> float:
        per_m, less = _AREA[self.polarity]
        return 1000 * (per_m * self.length_m - less)


class Breakdown:
    """An array of like gaps, followed through time. A gap has flashed over once its `progress` reaches 1.

    `siemens` is the conductance of each gap's leaders, which load the circuit while they grow and then short it.
    """

    def __init__(self, gap: Gap, shape: tuple[int, ...], step_us: float) -> None:
        self._gap, self._step_us = gap, step_us
        self.progress: Floats = np.zeros(shape)
        self.siemens: Floats = np.zeros(shape)
        self.conducts = False

    def advance(self, voltages_kv: Floats) -> None:
        """Take the next voltages, with time on the first axis."""
        gap, stress_kv = self._gap, np.abs(voltages_kv)
        if gap.model == "threshold":
            self.progress = np.maximum(self.progress, stress_kv.max(axis=0) / gap.cfo_kv)
        elif gap.model == "integration":
            self.progress += np.maximum(stress_kv - gap.onset_kv, 0).sum(axis=0) * self._step_us / gap.area_kv_us
        else:
            for now_kv in stress_kv:
                if self.conducts or now_kv.max() >= gap.cfo_kv:
                    self._grow_leaders(now_kv)

    def _grow_leaders(self, stress_kv: Floats) -> None:
        """A leader grows from each electrode, and `progress` is the share of the gap that the two have bridged."""
        gap, bridged = self._gap, self.progress
        k1, k2 = _LEADER_SPEED[gap.polarity]
        flashed = bridged >= 1
        open_m = np.maximum(gap.length_m * (1 - bridged), 1e-9)
        alive = ((bridged > 0) | (stress_kv >= gap.cfo_kv)) & (stress_kv > _LEADER_KV_PER_M * open_m) & ~flashed
        speed_m_per_us = alive * (k1 + k2 * self.siemens * bridged / 2) * stress_kv**2 / open_m
        self.progress = np.where(alive, bridged + 2 * speed_m_per_us * self._step_us / gap.length_m, flashed)
        self.siemens = np.where(self.progress < 1, gap.leader_pf_per_m * 1e-6 * speed_m_per_us, _ARC_SIEMENS)
        self.conducts = bool(self.siemens.any())


def breakdown_times_us(gap: Gap, voltages_kv: Floats, step_us: float) -> Floats:
    """When each column of voltages flashes the gap over, or infinity. The first row is one step after time 0."""
    breakdown = Breakdown(gap, voltages_kv.shape[1:], step_us)
    times_us = np.full(voltages_kv.shape[1:], np.inf)
    for step, now_kv in enumerate(voltages_kv, 1):
        breakdown.advance(now_kv[None])
        times_us[(breakdown.progress >= 1) & np.isinf(times_us)] = step * step_us
    return times_us


def volt_time_curve(gap: Gap) -> tuple[Floats, Floats]:
    """Times to breakdown under standard 1.2/50 µs impulses, and the highest voltage reached by each of them."""
    step_us = 0.01
    time_us = step_us * np.arange(1, 2001)
    impulse = np.exp(-time_us / 68.2) - np.exp(-time_us / 0.405)
    voltages_kv = np.outer(impulse / impulse.max(), gap.cfo_kv * np.geomspace(4, 1.001, 120))
    times_us = breakdown_times_us(gap, voltages_kv, step_us)
    reached_kv = np.where(time_us[:, None] <= times_us, voltages_kv, 0).max(axis=0)
    return times_us[np.isfinite(times_us)], reached_kv[np.isfinite(times_us)]


def string_strength_kv(length_m: float, time_us: Floats) -> Floats:
    """The volt-time curve of an insulator string that the IEEE's FLASH program uses, to compare the models with."""
    return (400 + 710 / time_us**0.75) * length_m
