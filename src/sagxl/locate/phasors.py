"""Locating from angles, currents or other meters: the probability of each fault and place, and the places that fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sagxl.arrays import Floats, Ints
from sagxl.locate.event import Candidate, Event
from sagxl.locate.evidence import measurements
from sagxl.locate.finding import DOUBLE_CHANCE, Finding, covering
from sagxl.locate.fit import AS_TYPED, Fit, Fitter, Loose
from sagxl.locate.nuisance import Nuisance
from sagxl.locate.posterior import PATROL_QUANTILES, Cells, sum_by
from sagxl.locate.priors import ResistancePrior, chance_per_km
from sagxl.locate.profile import Profile, Resistances
from sagxl.locate.scene import Scene
from sagxl.locate.search import Search
from sagxl.network.coupling import Response
from sagxl.network.meters import Meter, channels
from sagxl.sag.faults import FAULT_BY_NAME, Fault

_CACHED_SCENES = 16
# A fault is fitted in earnest when its first look costs no more than this times the best one's, and this much more.
_SHORTLIST = 1.5, 12.0
_MOST_FAULTS = 4
# Pieces that cost this much more than the best hold no probability to speak of.
_NEGLIGIBLE_COST = 40.0
_CELLS_A_PIECE, _WINDOW_DEVIATIONS = 12, 5.0
# A place is listed when it has this chance, or fits nearly as well as the best.
_LEAST_CHANCE, _ALIKE_COST, _MOST_CANDIDATES = 0.02, 1.0, 20
# A typed ZF is a poor fit when it is 3 standard deviations from the fitted one.
_POOR_ZF_COST = 9.0
_RIPPLE_COST = 0.3
# With this cost for each spare measurement, or more, the instruments are as usual.
_PRECISE_STRAIN, _LEAST_VARIANCE = 0.08, 1e-5
_ZOOMS = 0.25, 0.03
_AS_TYPED_CHANCE = 0.5


@dataclass(frozen=True, eq=False)
class _Weighed:
    """A fit's probability. `mass` and `resistance_ohm` are by cell and then by row of `profile`."""

    fit: Fit
    profile: Profile
    edges: Floats
    mass: Floats
    resistance_ohm: Floats


class PhasorMethod:
    def __init__(self, search: Search, nuisance: Nuisance) -> None:
        self._search, self._nuisance = search, nuisance
        self._prior = ResistancePrior.of(search.network.station)
        self._scene = lru_cache(_CACHED_SCENES)(self._new_scene)

    def first_cost(self, event: Event) -> float:
        """A quick and lenient measure of how well any fault could explain the event."""
        return min(each.first.place(fault).cost for each in self._fitters(event, AS_TYPED) for fault in _faults(event))

    def fits(self, event: Event, loose: Loose = AS_TYPED) -> list[Fit]:
        """Of each fault that may explain the event, on each line whose currents it may hold. The cheapest is first."""
        faults = _faults(event)
        options = [
            (fitter.first.place(fault).cost, fault, fitter)
            for fitter in self._fitters(event, loose)
            for fault in faults
        ]
        options.sort(key=lambda option: option[0])
        limit = _SHORTLIST[0] * options[0][0] + _SHORTLIST[1]
        fits: list[Fit] = []
        for cost, fault, fitter in options[: _MOST_FAULTS * len(options) // len(faults)]:
            if cost <= limit and (fit := fitter.fit(fault, min((each.cost for each in fits), default=np.inf))):
                fits.append(fit)
        return sorted(fits, key=lambda fit: fit.cost)

    def read(self, event: Event, fits: list[Fit]) -> Finding:
        """The fault and the places are judged with ZF free. The candidates hold a ZF that is given."""
        # A strained fit is taken to have errors that much larger.
        strain = max(fits[0].strain, 1.0)
        weighed = self._weigh(fits, [each.profile for each in fits], strain, free=True)
        by_fault: dict[Fault, float] = {}
        for each in weighed:
            by_fault[each.fit.fault] = by_fault.get(each.fit.fault, 0) + float(each.mass.sum())
        fault, *others = sorted(by_fault, key=lambda each: -by_fault[each])
        double = others[0] if others and by_fault[others[0]] >= DOUBLE_CHANCE else None
        named = [each for each in weighed if each.fit.fault is fault]

        cells, mass, _ = self._cells(weighed)
        if event.evidence == "magnitudes":
            own_cells, own_mass, resistance_ohm = self._cells(named)
            (places,), _ = own_cells.places(own_mass / own_mass.sum(), resistance_ohm)
        else:
            named = self._sharpened(named, strain)
            places = self._candidates(named, strain)
        line = np.array([self._search.network.lines.index(places[0].line)])
        ((likely_km, patrol_km),) = cells.stretches(mass, line, PATROL_QUANTILES)
        first_km = places[0].distance_km
        finding = Finding(
            fault,
            places,
            places,
            covering(likely_km, first_km),
            covering(patrol_km, first_km),
            cells,
            mass[0],
            double=double,
        )
        if event.zf_ohm is None or event.evidence == "magnitudes":
            return finding

        zf_ohm, fits = complex(event.zf_ohm), [each.fit for each in named]
        profiles = [_held(fit, *fit.scene.ends(fault), zf_ohm) for fit in fits]
        candidates = self._candidates(self._weigh(fits, profiles, strain, free=False), strain, zf_ohm)
        poor = min(each.best.cost for each in profiles) - min(each.cost for each in fits) > _POOR_ZF_COST * strain
        patrol = covering(finding.patrol_km, candidates[0].distance_km)
        return replace(
            finding, candidates=candidates, patrol_km=patrol, needed_ohm=places[0].zf_ohm.real if poor else None
        )

    def _sharpened(self, weighed: list[_Weighed], strain: float) -> list[_Weighed]:
        """The lines may be just as typed, and then a mesh tells more. If the fit bears that out, it gives the place."""
        rough = [each.fit for each in weighed]
        fits = [*rough, *(fit.with_lines_as_typed() for fit in rough)]
        exact = [
            each for each in self._weigh(fits, [fit.profile for fit in fits], strain, True) if each.fit not in rough
        ]
        return exact if sum(each.mass.sum() for each in exact) > _AS_TYPED_CHANCE else weighed

    def _fitters(self, event: Event, loose: Loose) -> Iterator[Fitter]:
        with_currents = event.currents_a is not None or any(each.currents_a for each in event.meters)
        heads: list[str | None] = [*self._search.by_head] if with_currents else [None]
        for head in heads:
            measured = measurements(event, self._search.network, head, loose.instruments)
            yield Fitter(self._scene(measured.meters, head), measured, loose)

    def _new_scene(self, meters: tuple[Meter, ...], head: str | None) -> Scene:
        search = self._search
        pieces = np.arange(len(search)) if head is None else search.by_head[head]
        return Scene(search, pieces, channels(search.network, meters), self._nuisance)

    def _weigh(self, fits: list[Fit], profiles: list[Profile], strain: float, free: bool) -> list[_Weighed]:
        """Those with any probability. It adds up to 1 over them all."""
        search, found = self._search, []
        least = min(each.best.cost for each in profiles)
        top = max(each.log_scale for each in fits)
        for fit, whole in zip(fits, profiles, strict=True):
            profile = whole.take(np.flatnonzero(whole.least[1] < least + _NEGLIGIBLE_COST * strain))
            if not len(profile.pieces):
                continue
            reach = _WINDOW_DEVIATIONS * np.sqrt(strain) * profile.width
            low, high = np.maximum(profile.least[0] - reach, 0), np.minimum(profile.least[0] + reach, 1)
            edges = low + np.linspace(0, 1, _CELLS_A_PIECE + 1)[:, None] * (high - low)
            middles = (edges[1:] + edges[:-1]) / 2
            fitted = profile.at(middles)
            per_km = chance_per_km(search, fit.fault)[np.searchsorted(search.able(fit.fault), profile.pieces)]
            mass = np.diff(edges, axis=0) * (search.end_km - search.start_km)[profile.pieces] * per_km
            mass *= np.exp(np.maximum(fit.log_scale - top + (least - profile.cost(middles)) / (2 * strain), -300))
            if free:
                mass *= self._prior.around(fitted.share, fitted.deviation * np.sqrt(strain), fitted.pole_ohm)
            found.append(_Weighed(fit, profile, edges, mass + 1e-300, fitted.ohm))
        total = sum(each.mass.sum() for each in found)
        return [replace(each, mass=each.mass / total) for each in found]

    def _cells(self, weighed: list[_Weighed]) -> tuple[Cells, Floats, Floats]:
        piece, low, high, mass, resistance_ohm = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(
                *(
                    (np.tile(e.profile.pieces, _CELLS_A_PIECE), e.edges[:-1], e.edges[1:], e.mass, e.resistance_ohm)
                    for e in weighed
                ),
                strict=True,
            )
        )
        kept = mass > 1e-8 * mass.max()
        return Cells(self._search, piece[kept], low[kept], high[kept]), mass[None, kept], resistance_ohm[None, kept]

    def _candidates(
        self, weighed: list[_Weighed], strain: float, zf_ohm: complex | None = None
    ) -> tuple[Candidate, ...]:
        """The places that fit better than any beside them, each with the probability of the stretch around it."""
        total, least = sum(each.mass.sum() for each in weighed), min(each.profile.best.cost for each in weighed)
        found: list[tuple[Candidate, float]] = []
        for each in weighed:
            profile = each.profile
            chances = sum_by(self._basins(profile), each.mass.sum(axis=0)[None])[0] / total
            rows = np.flatnonzero(chances)
            rows = rows[(chances[rows] >= _LEAST_CHANCE) | (profile.least[1][rows] < least + _ALIKE_COST * strain)]
            rows = rows[np.argsort(-chances[rows], kind="stable")][:_MOST_CANDIDATES]
            found += self._polished(each.fit, profile.take(rows), chances[rows], zf_ohm)
        ranked = _as_precise_as_seen(found, weighed[0].fit.spare)
        return tuple(
            sorted(ranked, key=lambda each: (-round(each.probability or 0, 4), each.distance_km))[:_MOST_CANDIDATES]
        )

    def _polished(
        self, fit: Fit, profile: Profile, chances: Floats, zf_ohm: complex | None
    ) -> list[tuple[Candidate, float]]:
        """Look again on ever shorter stretches, along which the readings truly do change evenly. Each has its cost."""
        piece, part, position = profile.pieces, profile.least[0], profile.least[0]
        for reach in _ZOOMS:
            ends = np.clip([position - reach, position + reach], 0, 1)
            response = fit.scene.response(fit.fault, piece, ends)
            if zf_ohm is None:
                start = np.broadcast_to(profile.at(part).share, ends.shape)
                profile = fit.misfit.profile(piece, response, start)
            else:
                profile = _held(fit, piece, response, zf_ohm)
            part = profile.least[0]
            position = (1 - part) * ends[0] + part * ends[1]
        fitted_ohm = profile.at(part).ohm.astype(complex) if zf_ohm is None else np.full(len(part), zf_ohm)
        candidates = self._search.candidates(piece, position, fitted_ohm, chances)
        return list(zip(candidates, profile.least[1].tolist(), strict=True))

    def _basins(self, profile: Profile) -> Ints:
        """For each row, the row that is reached by going downhill in cost, or over a mere ripple on its own branch."""
        position, cost = profile.least
        search, pieces = self._search, profile.pieces
        at_ends = profile.cost(np.array([[0.0], [1.0]])).T.tolist()
        joints = np.column_stack([search.near[pieces], search.far[pieces]]).tolist()
        branch, costs, along = search.branch[pieces].tolist(), cost.tolist(), position.tolist()
        cheapest: dict[int, int] = {}
        basin = list(range(len(cost)))
        for row in np.argsort(cost, kind="stable").tolist():
            for end, joint in enumerate(joints[row]):
                other = cheapest.setdefault(joint, row)
                ripple = branch[basin[other]] == branch[row] and at_ends[row][end] < costs[row] + _RIPPLE_COST
                if other != row and (along[row] == end or (ripple and basin[row] == row)):
                    basin[row] = basin[other]
        return np.array(basin, dtype=np.intp)


def _as_precise_as_seen(found: list[tuple[Candidate, float]], spare: int) -> list[Candidate]:
    """A fit far closer than the instruments allow shows them to be better, and then small differences do count."""
    chances, costs = np.array([(each.probability, cost) for each, cost in found]).T
    variance = max(costs.min() / (_PRECISE_STRAIN * spare), _LEAST_VARIANCE)
    if variance >= 1:
        return [each for each, _ in found]
    weights = chances * np.exp(-np.minimum((costs - costs.min()) * (1 / variance - 1) / 2, 200))
    shares = (weights * chances.sum() / weights.sum()).tolist()
    return [replace(each, probability=share) for (each, _), share in zip(found, shares, strict=True)]


def _faults(event: Event) -> list[Fault]:
    return [FAULT_BY_NAME[event.fault]] if event.fault else list(FAULT_BY_NAME.values())


def _held(fit: Fit, pieces: Ints, response: Response, zf_ohm: complex) -> Profile:
    residuals = fit.misfit.residuals(fit.misfit.turned(response).at(zf_ohm))
    return Profile(
        pieces, Resistances(residuals, np.zeros(shape := residuals.shape[:2]), np.ones(shape), np.ones(shape))
    )
