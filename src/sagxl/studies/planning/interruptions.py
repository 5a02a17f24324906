"""How much less energy is shed with a plan. Every plan is tried on the same states, so that 1 Mvar shows.

States with at most one outage count at their exact probability. Deeper ones count as the simulation met them.
"""

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.indices import Failures
from sagxl.studies.planning.shedding import Shed
from sagxl.studies.planning.shedding.ac import AcModel
from sagxl.studies.planning.simulation import ac_levels

_MOST_STATES = 200
_NEGLIGIBLE_MW = 1e-6


class Shortfalls:
    """The states in which load is shed though a source can reach it. Only there can a capacitor help."""

    def __init__(self, case: Case, failures: list[Failures], years: int) -> None:
        self._case = case
        parts = [] if case.settings.load_noise else [_single_outages(case)]
        for each in failures:
            counted = _can_be_helped(Shed(each.shed_mw, each.cut_off_mw, each.unsolved))
            if not case.settings.load_noise:
                counted &= each.down.sum(axis=1) > 1
            parts.append((each.down[counted], each.factors[counted], (each.end_h - each.start_h)[counted] / years))
        none = (np.zeros((0, len(case.repair_h)), bool), np.zeros((0, case.bus_count)), np.zeros(0))
        down, factors, hours = (np.concatenate(column) for column in zip(none, *parts, strict=True))
        keys = np.column_stack([np.packbits(down, axis=1), factors.sum(axis=1)])
        _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        kept, self._hours = _thinned(np.bincount(index.ravel(), hours).astype(float))
        self._down, self._factors = down[first[kept]], factors[first[kept]]
        self._before = self._shed(np.zeros(case.bus_count))
        self.most_saved_mwh = float(self._hours @ (self._before.mw.sum(axis=1) - self._before.cut_off_mw))

    def saved_mwh(self, capacitors_mvar: Floats) -> float:
        after = self._shed(capacitors_mvar)
        saved_mw = (self._before.mw - after.mw).sum(axis=1)
        return float(self._hours @ np.where(after.unsolved | self._before.unsolved, 0, saved_mw))

    def _shed(self, capacitors_mvar: Floats) -> Shed:
        return AcModel(self._case, capacitors_mvar).solve(self._down, self._factors)


def _can_be_helped(shed: Shed) -> Bools:
    return np.asarray((shed.mw.sum(axis=1) > shed.cut_off_mw + _NEGLIGIBLE_MW) & ~shed.unsolved)


def _single_outages(case: Case) -> tuple[Bools, Floats, Floats]:
    """The shortfalls with nothing or one thing out: what is down, the loads, and the hours of each in a year."""
    model, share = AcModel(case, np.zeros(case.bus_count)), case.unavailability
    levels, index = np.unique(ac_levels(case), return_inverse=True)
    down = np.vstack([np.zeros(len(share), bool), np.eye(len(share), dtype=bool)[share > 0]])
    chance = np.where(down, share, 1 - share).prod(axis=1)
    at_worst = model.shed(down, np.full((len(down), case.bus_count), levels[-1]))
    state, level = np.nonzero(np.outer(_can_be_helped(at_worst) | at_worst.unsolved, levels))
    factors = np.outer(levels[level], np.ones(case.bus_count))
    kept = _can_be_helped(model.shed(down[state], factors))
    return down[state[kept]], factors[kept], (chance[state] * np.bincount(index, case.profile.hours)[level])[kept]


def _thinned(hours: Floats) -> tuple[Bools, Floats]:
    """Of too many states, keep the long ones and an even sample of the rest, which stands for their hours."""
    if len(hours) <= _MOST_STATES:
        return np.ones(len(hours), bool), hours
    long = np.zeros(len(hours), bool)
    while ((hours >= (stride := hours[~long].sum() / (_MOST_STATES - long.sum()))) & ~long).any():
        long |= hours >= stride
    passed = np.floor(np.cumsum(np.where(long, 0, hours)) / stride + 0.5)
    kept = long | (np.diff(passed, prepend=0) > 0)
    return kept, np.maximum(hours, stride)[kept]
