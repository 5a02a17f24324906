"""How much larger the sources' and the lines' impedances are than typed, by least squares over past faults.

The four unknowns are the fields of Corrections, in percent. Each fault has its own resistance, its own place unless the
crew found it, and its own share of all that the locator allows for.
"""

from dataclasses import astuple, dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats
from sagxl.locate.event import Event
from sagxl.locate.fit import Fit
from sagxl.locate.periods import Periods
from sagxl.network.faults import spot_on
from sagxl.network.meters import channels
from sagxl.network.station import Corrections, Station
from sagxl.problems import InputError

SOURCES, LINES = np.array([True, True, False, False]), np.array([False, False, True, True])
LEAST_FAULTS = 3
# What was typed is taken to be within about this much, and a crew's distance within this share and this length.
_PRIOR_PERCENT = 20.0
_FOUND_SHARE, _FOUND_KM = 0.005, 0.03
# A pair of corrections is made when it takes this much off the cost, and each of the two when it is known this well.
_TELLING_COST, _WELL_KNOWN_PERCENT = 9.0, 5.0
# A fault that costs this much more than its spare measurements disagrees with the rest.
_OUTLIER_COST = 30.0
_STEP_PERCENT = 1.0


@dataclass(frozen=True)
class PastFault:
    """`found_km` is where the crew found it."""

    name: str
    event: Event
    found_km: float | None = None


class Evidence(NamedTuple):
    """One fault's residuals in standard deviations, and what each percent of each correction takes off them."""

    fault: PastFault
    residuals: Floats
    slopes: Floats
    distance_km: float
    zf_ohm: float


class Estimate(NamedTuple):
    """The corrections in all, with their standard deviations. Those not `made` are as they were."""

    percent: Floats
    deviation_percent: Floats
    made: Bools
    used: list[Evidence]
    disagreeing: list[PastFault]


class Model:
    """The station with some corrections, and with each of them a step larger."""

    def __init__(self, station: Station, percent: tuple[float, ...]) -> None:
        self.percent = np.array(percent)
        self.periods = Periods(corrected(station, self.percent))
        self._stepped = cache(
            lambda which: Periods(corrected(station, self.percent + _STEP_PERCENT * np.eye(4)[which]))
        )
        self._channels = lru_cache(64)(channels)
        self.evidence = lru_cache(256)(self._evidence)

    def _evidence(self, fault: PastFault) -> Evidence | None:
        try:
            fit = self.periods.of(fault.event).fit(replace(fault.event, zf_ohm=None))
        except InputError:
            return None
        if fit is None or (place := _place(fit, fault.found_km)) is None:
            return None
        (piece, position), search, misfit, measured = place, fit.scene.search, fit.misfit, fit.measured
        response = fit.scene.response(fit.fault, np.array([piece]), np.array([position - 0.01, position + 0.01]))
        zf_ohm = float(misfit.best_resistance(response).ohm.mean())
        turned = misfit.turned(response)
        ends = misfit.residuals(turned.at(zf_ohm))
        per_km = (ends[0] - ends[1]) / (0.02 * (search.end_km - search.start_km)[piece])
        per_ohm = misfit.measured.slopes(turned.at(zf_ohm), turned.slope(zf_ohm))[0] @ misfit.whitening

        where = int(search.segment[piece]), float(search.segment_fraction(np.array(piece), np.array(position)))
        base, *stepped = (
            self._readings(each, fault.event, fit, where, zf_ohm)
            for each in (self.periods, *map(self._stepped, range(4)))
        )
        changes = (np.array(stepped) - base)[:, measured.channel] * fit.turn / _STEP_PERCENT
        rows = np.vstack([ends.mean(axis=0), measured.slopes(fit.phasors, changes) @ fit.whitening, per_ohm, per_km])
        distance_km = float(search.distance_km(np.array(piece), np.array(position)))
        if fault.found_km is not None:
            # The crew's distance is one more measurement.
            weight = 1 / np.hypot(_FOUND_SHARE * fault.found_km, _FOUND_KM)
            rows = np.column_stack([rows, weight * np.r_[fault.found_km - distance_km, np.zeros(5), 1]])
        free = rows[5:]
        rows = rows[:5] - np.linalg.lstsq(free.T, rows[:5].T, rcond=None)[0].T @ free
        return Evidence(fault, rows[0], rows[1:], distance_km, zf_ohm)

    def _readings(self, periods: Periods, event: Event, fit: Fit, where: tuple[int, float], zf_ohm: float) -> Complexes:
        """During the fault and before it, with the pre-fault phase A as it is."""
        network = periods.of(event).network
        watched, (section, fraction) = self._channels(network, fit.measured.meters), network.sections.place(*where)
        short = spot_on(network, section, fraction).short(fit.fault, zf_ohm * network.sections.pu_per_ohm[section])
        during = network.flow.settle(short, short.applied_to(network.before.voltages_pu), 1e-7)
        return np.concatenate([watched.read(during, section, fraction), watched.before_pu])


def corrected(station: Station, percent: Floats) -> Station:
    return replace(station, corrections=Corrections(*(round(float(each), 1) + 0.0 for each in percent)))


def estimate(model: Model, faults: list[PastFault], typed: Corrections) -> Estimate:
    """Faults that disagree with the rest are left out, the worst first."""
    used, disagreeing = [each for fault in faults if (each := model.evidence(fault))], []
    typed_percent = np.array(astuple(typed), dtype=float)
    while True:
        able = SOURCES * (sum(each.fault.event.currents_a is not None for each in used) >= LEAST_FAULTS)
        able |= LINES * (sum(each.fault.found_km is not None for each in used) >= LEAST_FAULTS)
        percent, _, _ = solve(model, used, typed_percent, np.ones(4, dtype=bool))
        excess = [np.square(e.residuals - (percent - model.percent) @ e.slopes).sum() - len(e.residuals) for e in used]
        if not used or max(excess) < _OUTLIER_COST:
            break
        disagreeing.append(used.pop(int(np.argmax(excess))).fault)
    if len(disagreeing) > len(used):
        able[:] = False

    _, deviation_percent, cost = solve(model, used, typed_percent, able)
    made = able & (deviation_percent < _WELL_KNOWN_PERCENT)
    for pair in (SOURCES, LINES):
        if solve(model, used, typed_percent, able & ~pair)[2] < cost + _TELLING_COST:
            made &= ~pair
    percent, deviation_percent, _ = solve(model, used, typed_percent, made)
    return Estimate(percent, deviation_percent, made, used, disagreeing)


def solve(model: Model, used: list[Evidence], typed_percent: Floats, free: Bools) -> tuple[Floats, Floats, float]:
    """The corrections, their standard deviations and the cost, with those that are not free left as typed."""
    slopes = np.hstack([np.eye(4) / _PRIOR_PERCENT, *(each.slopes for each in used)])
    residuals = np.concatenate([np.zeros(4), *(e.residuals - (typed_percent - model.percent) @ e.slopes for e in used)])
    covariance = np.linalg.inv(slopes[free] @ slopes[free].T)
    change, deviation_percent = np.zeros(4), np.full(4, np.inf)
    change[free], deviation_percent[free] = covariance @ slopes[free] @ residuals, np.sqrt(covariance.diagonal())
    return typed_percent + change, deviation_percent, float(np.square(residuals - change @ slopes).sum())


def _place(fit: Fit, found_km: float | None) -> tuple[int, float] | None:
    """The best place, or the best of those at the crew's distance. None if the line has none there."""
    if found_km is None:
        return fit.profile.best[:2]
    search, (pieces, _) = fit.scene.search, fit.scene.ends(fit.fault)
    gap_km = np.maximum(np.maximum(search.start_km[pieces] - found_km, found_km - search.end_km[pieces]), 0)
    if gap_km.min() > 3 * np.hypot(_FOUND_SHARE * found_km, _FOUND_KM):
        return None
    pieces = pieces[gap_km <= gap_km.min()]
    position = np.clip((found_km - search.start_km[pieces]) / (search.end_km - search.start_km)[pieces], 0, 1)
    residuals = fit.misfit.best_resistance(fit.scene.response(fit.fault, pieces, position)).residuals
    row = int(np.square(residuals).sum(axis=-1).argmin())
    return int(pieces[row]), float(position[row])
