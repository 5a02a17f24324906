"""Weighing one fault against an event's measurements, allowing for all that is known only roughly.

The whole model is solved for the best place so far. That gives the covariance of the residuals, and what the linear
model leaves out there. The linear model then compares all places, and the best becomes the next reference.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.locate.evidence import Measurements
from sagxl.locate.nuisance import Nuisance, Unlisted, View
from sagxl.locate.profile import Misfit, Place, Profile
from sagxl.locate.search import Search
from sagxl.network.coupling import Response
from sagxl.network.faults import spot_on
from sagxl.network.flow import State
from sagxl.network.meters import Channels
from sagxl.sag.components import BALANCED
from sagxl.sag.faults import Fault

# What a meter's three channels have in common: the ratio of its CTs, and of another meter's VTs. Any clock may be out.
_CT_RATIO, _CT_ANGLE, _VT_RATIO, _CLOCK = 0.007, np.radians(0.2), 0.003, 3.0
# Before the first reference, the model is trusted only this far: as a share of a reading, and of its change.
_FIRST_TRUST = 0.02, 0.03
_FIRST_PLACES = 60
_UNLISTED_NODES = 4
_MOST_ROUNDS = 5
# The rounds end when the model, solved again, is within this many standard deviations of what its slopes foretold.
_SETTLED = 0.3
# Pieces that cost this much more than the best are not looked at again.
_KEPT_COST = 150.0
_CLEAR_COST = 25.0


class Loose(NamedTuple):
    """Factors on two deviations, to ask whether a mistake there would explain a poor fit."""

    ct_ratio: float = 1.0
    source: float = 1.0


@dataclass(frozen=True, eq=False)
class Scene:
    """Some of a search's pieces, watched by some channels. It keeps what does not depend on the event."""

    search: Search
    pieces: Ints
    channels: Channels
    nuisance: Nuisance
    _ends: dict[Fault, tuple[Ints, Response]] = field(default_factory=dict)
    _samples: dict[Fault, tuple[Ints, Response]] = field(default_factory=dict)

    def response(self, fault: Fault, piece: Ints, position: Floats) -> Response:
        return self.search.coupling(self.channels, piece, position).response(fault)

    def ends(self, fault: Fault) -> tuple[Ints, Response]:
        """The pieces that can have the fault, and the response at both their ends."""
        if fault not in self._ends:
            pieces = np.intersect1d(self.pieces, self.search.able(fault))
            self._ends[fault] = pieces, self.response(fault, pieces, np.array([[0.0], [1.0]]))
        return self._ends[fault]

    def samples(self, fault: Fault) -> tuple[Ints, Response]:
        """A few of them, spread evenly over the logarithm of the impedance, and the response at their middles."""
        if fault not in self._samples:
            pieces = np.intersect1d(self.pieces, self.search.able(fault))
            if len(pieces) > _FIRST_PLACES:
                phase = fault.phases[0]
                blocks = self.search.network.section_blocks_pu[:, self.search.section[pieces], phase, phase]
                r = self.search.fraction(pieces, np.array(0.5))
                size = np.log(np.abs((1 - r) ** 2 * blocks[0] + r * (1 - r) * blocks[1] + r**2 * blocks[2]))
                order, half = np.argsort(size), _FIRST_PLACES // 2
                by_size = np.searchsorted(size[order], np.linspace(size.min(), size.max(), half))
                pieces = np.unique(np.r_[pieces[order[by_size]], pieces[:: len(pieces) // half]])
            self._samples[fault] = pieces, self.response(fault, pieces, np.full(len(pieces), 0.5))
        return self._samples[fault]

    @cached_property
    def bus_fault_pu(self) -> float:
        """About the least current that a bolted fault at the meter draws."""
        network = self.search.network
        meter = np.array([network.node_of[network.station.meter_bus]])
        return 1 / float(np.abs(network.inverse.blocks(meter, meter)[0].diagonal()).max())

    @cached_property
    def spread_nodes(self) -> Ints:
        """A few three-phase nodes, spread evenly by length."""
        search = self.search
        pieces = self.pieces[search.phases[self.pieces].all(axis=1)]
        pieces = pieces[np.argsort(search.start_km[pieces], kind="stable")]
        length_km = np.cumsum((search.end_km - search.start_km)[pieces])
        wanted_km = np.linspace(0, length_km.max(initial=0) * (1 - 1e-9), _UNLISTED_NODES)
        pieces = pieces[np.searchsorted(length_km, wanted_km)] if len(pieces) else pieces
        sections, section = search.network.sections, search.section[pieces]
        return np.where(search.fraction(pieces, np.array(0.5)) > 0.5, sections.second[section], sections.first[section])


@dataclass(frozen=True, eq=False)
class Fit:
    """`log_scale` is the logarithm of the likelihood's constant factor. `current_ratio` is what the CTs seem out by."""

    scene: Scene
    fault: Fault
    misfit: Misfit
    profile: Profile
    log_scale: float
    spare: int
    current_ratio: float

    @property
    def cost(self) -> float:
        return self.profile.best.cost

    @property
    def shows_fault(self) -> bool:
        """Whether the measurements are clearly not those of a sound network."""
        misfit = self.misfit
        sound = self.scene.channels.before_pu[misfit.measured.channel] * misfit.scale + misfit.offset
        return float(np.square(misfit.residuals(sound)).sum()) > self.cost + _CLEAR_COST

    @property
    def strain(self) -> float:
        """The cost for each measurement to spare, which is about 1 or less when nothing is wrong."""
        return self.cost / max(self.spare, 1)


class Fitter:
    """For one event in one scene."""

    def __init__(self, scene: Scene, measured: Measurements, loose: Loose = Loose()) -> None:  # noqa: B008
        self._scene, self._measured, self._loose = scene, measured, loose
        self._during = measured.take(measured.during)
        before_pu = np.tile(scene.channels.before_pu, 2)[measured.channel]
        # The pre-fault voltages set the scale and the angle from which all else starts.
        first = ~measured.during & (measured.meter == 0)
        weights = measured.deviations_pu[: len(first)][first] ** -2
        self._scale = float(np.average(measured.size_pu[first] / np.abs(before_pu[first]), weights=weights))
        first &= measured.has_angle
        self._turn = np.exp(1j * np.angle((measured.direction * before_pu.conj())[first].sum()))
        self._before_pu = before_pu * self._scale * self._turn
        self._instruments = self._instrument_patterns()
        self._unlisted = self._unlisted_load()
        self._first = cache(self._first_look)

    def first_costs(self, faults: list[Fault]) -> list[float]:
        """A quick and lenient measure of how well each fault could do."""
        return [self._first(fault).cost for fault in faults]

    def fit(self, fault: Fault, bar: float = np.inf) -> Fit | None:
        """None if the fault can be nowhere. One whose cost stays far above `bar` is left half done."""
        scene, measured, place = self._scene, self._measured, self._first(fault)
        if not np.isfinite(place.cost):
            return None
        pieces, response = scene.ends(fault)
        solved_count, count = scene.nuisance.solved_count, len(self._instruments)
        parameters, turns = scene.nuisance.start(self._scale), np.zeros(count)
        frames = np.full(len(measured.channel), self._turn)
        states: tuple[State, State] | None = None
        start, foretold, whitening = None, None, np.zeros(0)
        fit = None
        for _ in range(_MOST_ROUNDS):
            readings, changes, linear, states = self._solve(fault, place, parameters[:solved_count], states)
            parameters = np.r_[parameters, np.zeros(len(changes) - len(parameters))]
            readings = readings + parameters[solved_count:] @ changes[solved_count:]
            if fit is None:
                frames = self._other_clocks(frames, readings)
            gains = np.exp(turns @ self._instruments)
            turn = frames * gains / measured.direction
            phasors = readings * turn
            slopes = measured.slopes(phasors, np.vstack([changes * turn, self._instruments * phasors]))
            numbers = measured.numbers(phasors)
            settled = foretold is not None and np.linalg.norm((numbers - foretold) @ whitening) < _SETTLED

            factor = np.linalg.cholesky(slopes.T @ slopes + np.diag(measured.deviations_pu**2))
            whitening = np.linalg.inv(factor).T
            during, varying = measured.during, measured.during[measured.owner]
            fixed = measured.values_pu + np.r_[parameters, turns] @ slopes - numbers * ~varying
            scale = turn[during] * self._scale
            offset = phasors[during] - scale * linear[self._during.channel]
            misfit = Misfit(self._during, scale, offset, whitening[varying], fixed @ whitening)
            profile = Profile(pieces, misfit.best_resistance(response, start))
            log_scale = -float(np.log(np.diag(factor)).sum())
            ratio = float(np.abs(gains[measured.is_current & (measured.clock == 0)]).max(initial=0)) or 1.0
            fit = Fit(scene, fault, misfit, profile, log_scale, len(numbers) - 2, ratio)
            if settled or fit.cost > 4 * bar + _KEPT_COST:
                break

            place = profile.best
            at_best = misfit.turned(scene.response(fault, np.array(place.piece), np.array(place.position)))
            residuals = misfit.residuals(at_best.at(place.resistance_ohm)) @ whitening.T
            parameters, turns = np.split(slopes @ residuals, [len(changes)])
            foretold = measured.values_pu - residuals * measured.deviations_pu**2
            kept = np.flatnonzero(profile.least[1] < 3 * place.cost + _KEPT_COST)
            pieces, start = pieces[kept], profile.ends.share[:, kept]
            response = Response(*(each[:, kept] for each in response))
        return fit

    def _solve(
        self, fault: Fault, place: Place, parameters: Floats, last: tuple[State, State] | None
    ) -> tuple[Complexes, Complexes, Complexes, tuple[State, State]]:
        """What the whole model gives for each measurement, and its slopes; and the linear model's readings."""
        scene, channels, network = self._scene, self._scene.channels, self._scene.search.network
        piece, position = np.array(place.piece), np.array(place.position)
        section, fraction = int(scene.search.section[piece]), float(scene.search.fraction(piece, position))
        coupling = scene.search.coupling(channels, piece, position)
        short = spot_on(network, section, fraction).short(fault, place.resistance_ohm * float(coupling.pu_per_ohm))
        flow = scene.nuisance.flow(parameters)
        before = flow.settle(None, last[1].voltages_pu if last else network.before.voltages_pu * self._scale, 2e-5)
        start_pu = before.voltages_pu
        start_pu = start_pu - short.drops_pu @ (short.admittance_pu @ (short.shares @ start_pu[short.at]))
        during = flow.settle(short, start_pu, 2e-5)

        through_fault = coupling.transfer_pu @ short.admittance_pu
        weights = np.zeros_like(channels.weights)
        for rows, share in zip(short.at, short.shares, strict=True):
            weights[:, rows] += share * through_fault
        reach = channels.transfer_pu - network.inverse.weigh(weights)
        views = (
            View(during, channels, reach, through_fault, section, fraction),
            View(before, channels, channels.transfer_pu),
        )
        changes = np.hstack([scene.nuisance.slopes(each, before, self._unlisted, self._loose.source) for each in views])
        readings = np.r_[channels.read(during, section, fraction), channels.read(before)]
        linear = channels.before_pu - through_fault @ coupling.at_fault_pu
        return readings[self._measured.channel], changes[:, self._measured.channel], linear, (during, before)

    def _first_look(self, fault: Fault) -> Place:
        pieces, response = self._scene.samples(fault)
        if not len(pieces):
            return Place(0, 0.0, 0.0, np.inf)
        best = self._first_misfit.best_resistance(response)
        costs = np.square(best.residuals).sum(axis=-1) + np.minimum(best.share / best.deviation, 0) ** 2
        row = int(costs.argmin())
        return Place(int(pieces[row]), 0.5, float(best.ohm[row]), float(costs[row]))

    @cached_property
    def _first_misfit(self) -> Misfit:
        """The station's own meter alone, with whatever the model lacks before the fault taken to stay."""
        measured = self._measured
        kept = measured.during & (measured.clock == 0)
        own, before_pu = measured.take(kept), self._before_pu[kept]
        lack_pu = np.zeros(6 * len(measured.meters), dtype=complex)
        known = ~measured.during & measured.has_angle & measured.is_current
        lack_pu[measured.channel[known]] = (measured.size_pu * measured.direction - self._before_pu)[known]
        lack_pu = lack_pu[3 * len(measured.meters) :]
        if np.count_nonzero(known) == 1:
            lack_pu = np.outer(lack_pu[::3], BALANCED).ravel()
        change_pu = np.abs(
            np.where(own.has_angle, own.size_pu * own.direction - before_pu, own.size_pu - np.abs(before_pu))
        )
        largest_pu = np.array([change_pu[own.meter == meter].max() for meter in own.meter])
        trust_pu = np.hypot(_FIRST_TRUST[0] * own.size_pu, _FIRST_TRUST[1] * largest_pu)
        trust_pu = np.hypot(trust_pu, own.is_current * (self._unlisted.balanced_pu + np.abs(before_pu)) / 5)
        whitening = np.diag(1 / np.hypot(own.deviations_pu, trust_pu[own.owner]))
        scale, offset = self._scale * self._turn / own.direction, lack_pu[own.channel] / own.direction
        return Misfit(own, scale, offset, whitening, own.values_pu @ whitening)

    def _other_clocks(self, frames: Complexes, readings: Complexes) -> Complexes:
        """Turn each other meter's angles until they agree with the model as well as they can."""
        measured = self._measured
        weights = measured.has_angle * measured.size_pu / measured.deviations_pu[: len(frames)] ** 2
        agreement = weights * measured.direction * readings.conj()
        return np.array(
            [
                np.exp(1j * np.angle(agreement[measured.clock == clock].sum())) if clock else frame
                for clock, frame in zip(measured.clock.tolist(), frames.tolist(), strict=True)
            ]
        )

    def _instrument_patterns(self) -> Complexes:
        """The logarithm of the factor that a deviation of each clock and each ratio puts on each measurement."""
        measured = self._measured
        patterns = [1j * _CLOCK * (measured.clock == clock) for clock in np.unique(measured.clock)]
        for number, meter in enumerate(measured.meters[1:], 1):
            own = measured.meter == number
            ratio = _CT_RATIO * (1 if measured.clock[own].any() else self._loose.ct_ratio)
            patterns += [_VT_RATIO * own] if meter.line is None else [ratio * own, 1j * _CT_ANGLE * own]
        return np.array(patterns, dtype=complex)

    def _unlisted_load(self) -> Unlisted:
        """From the part of the line's current that the listed loads and the other sources cannot explain."""
        measured, scene = self._measured, self._scene
        own = measured.is_current & (measured.clock == 0)
        if not own.any():
            return Unlisted(scene.spread_nodes[:0], 0.0, 0.0)
        modelled_pu = float(np.abs(self._before_pu[own]).mean())
        during_pu = measured.size_pu[own & measured.during]
        if (given := own & ~measured.during).any():
            size_pu, before_pu = measured.size_pu[given], self._before_pu[given]
            lack_pu = (
                size_pu
                * np.where(measured.has_angle, measured.direction, np.exp(1j * np.angle(self._before_pu)))[given]
            )
            lack_pu = (lack_pu - before_pu) / BALANCED[measured.channel[given] % 3]
            load_pu, balanced_pu = float(size_pu.mean()), float(abs(lack_pu.mean()))
            unbalanced_pu = float(np.abs(lack_pu - lack_pu.mean()).max())
        else:
            # A healthy phase shows the load, unless all three are faulted.
            load_pu = float(during_pu.min() if during_pu.min() < 0.6 * during_pu.max() else 0.02 * during_pu.max())
            balanced_pu, unbalanced_pu = abs(load_pu - modelled_pu), 0.05 * load_pu
        explained_pu = 0.3 * modelled_pu + 2 * scene.nuisance.source_spread_pu(scene.channels)[measured.channel[own][0]]
        return Unlisted(
            scene.spread_nodes,
            max(balanced_pu - explained_pu, 0.0) + 0.02 * load_pu,
            max(unbalanced_pu - 0.1 * modelled_pu, 0.0) + 0.005 * load_pu,
        )
