"""Weighing one fault against an event's measurements, allowing for all that is known only roughly.

The whole model is solved for the best place so far. That gives the covariance of the residuals, and what the linear
model leaves out there. The linear model then compares all places, and the best becomes the next reference.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.locate.evidence import Instruments, Measurements
from sagxl.locate.first_look import FirstLook
from sagxl.locate.profile import Misfit, Place, Profile
from sagxl.locate.scene import Scene
from sagxl.network.coupling import Response
from sagxl.network.faults import spot_on
from sagxl.network.flow import State
from sagxl.network.meters import View
from sagxl.sag.faults import Fault

# Any clock may be out by any angle. A ratio or an impedance that is in doubt may be out by a half.
_CLOCK = 3.0
_IN_DOUBT = 0.5
_MOST_ROUNDS = 5
# The rounds end when the model, solved again, is within this many standard deviations of what its slopes foretold.
_SETTLED = 0.5
_FLOW_WITHIN_PU = 1e-4
# No parameter is followed farther than this many deviations, however wild the measurements.
_FARTHEST = 10.0
# Pieces that cost this much more than the best are not looked at again.
_KEPT_COST = 150.0
_CLEAR_COST = 25.0


class Loose(NamedTuple):
    """What is taken to be less well known than usual, to ask whether that would explain a poor fit."""

    instruments: Instruments = Instruments.METERING
    ct_ratio: bool = False
    source: bool = False


AS_TYPED = Loose()


@dataclass(frozen=True, eq=False)
class Fit:
    """One fault on some pieces, with the model made linear about a reference.

    `slopes` are by parameter and measured number. `gap` is the measured numbers, less those that no place changes, plus
    all that the parameters add at the reference. `scale` and `offset` are as in Misfit. `turn` takes the model's
    readings to the measurements' own frames, in which they are `phasors` at the reference.
    """

    scene: Scene
    fault: Fault
    measured: Measurements
    slopes: Floats
    gap: Floats
    scale: Complexes
    offset: Complexes
    pieces: Ints
    response: Response
    start: Floats | None
    current_ratio: float
    unexpected_load: bool
    phasors: Complexes
    turn: Complexes

    @cached_property
    def whitening(self) -> Floats:
        """What turns residuals into independent ones, each of deviation 1."""
        covariance = self.slopes.T @ self.slopes + np.diag(self.measured.deviations_pu**2)
        covariance[np.diag_indices_from(covariance)] *= 1 + 1e-13
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)).T, dtype=float)

    @property
    def log_scale(self) -> float:
        """The logarithm of the likelihood's constant factor."""
        return float(np.log(np.diag(self.whitening)).sum())

    @cached_property
    def misfit(self) -> Misfit:
        measured, whitening = self.measured, self.whitening
        varying = whitening[measured.during[measured.owner]]
        return Misfit(measured.during_only, self.scale, self.offset, varying, self.gap @ whitening)

    @cached_property
    def profile(self) -> Profile:
        return self.misfit.profile(self.pieces, self.response, self.start)

    @property
    def cost(self) -> float:
        return self.profile.best.cost

    @property
    def score(self) -> float:
        """The cost, with the price of every deviation that was allowed. It compares fits that allow different ones."""
        return self.cost - 2 * self.log_scale

    @property
    def spare(self) -> int:
        """How many more measurements there are than a place and a resistance can satisfy."""
        return len(self.gap) - 2

    @property
    def strain(self) -> float:
        """The cost for each measurement to spare, which is about 1 or less when nothing is wrong."""
        return self.cost / max(self.spare, 1)

    @property
    def shows_fault(self) -> bool:
        """Whether the measurements are clearly not those of a sound network."""
        sound = self.scene.channels.before_pu[self.misfit.measured.channel] * self.scale + self.offset
        return float(np.square(self.misfit.residuals(sound)).sum()) > self.cost + _CLEAR_COST

    def with_lines_as_typed(self) -> "Fit":
        """Another meter can tell their size from the distance, so with one the size stays free."""
        slopes = self.slopes.copy()
        slopes[self.scene.nuisance.line_parameters[int(self.measured.clock.any()) :]] = 0
        return replace(self, slopes=slopes, start=self.profile.ends.share)


class Fitter:
    """For one event in one scene."""

    def __init__(self, scene: Scene, measured: Measurements, loose: Loose = AS_TYPED) -> None:
        self._scene, self._measured, self._loose = scene, measured, loose
        self.first = FirstLook(scene, measured)

    def fit(self, fault: Fault, bar: float = np.inf) -> Fit | None:
        """None if the fault can be nowhere. One whose cost stays far above `bar` is left half done."""
        scene, measured, place = self._scene, self._measured, self.first.place(fault)
        if not np.isfinite(place.cost):
            return None
        (pieces, response), start = scene.ends(fault), None
        solved, during, instruments = scene.nuisance.solved_count, measured.during, self._instruments
        parameters, turns = np.zeros(solved), np.zeros(len(instruments))
        frames = np.full(len(measured.channel), self.first.turn)
        fit: Fit | None = None
        before, foretold = None, np.zeros(0)
        for _ in range(_MOST_ROUNDS):
            readings, changes, linear, before = self._solve(fault, place, parameters[:solved], before)
            parameters = np.r_[parameters, np.zeros(len(changes) - len(parameters))]
            readings = readings + parameters[solved:] @ changes[solved:]
            frames = frames if fit else self._other_clocks(frames, readings)
            gains = np.exp(turns @ instruments)
            turn = frames * gains / measured.direction
            numbers = measured.numbers(phasors := readings * turn)
            settled = fit is not None and bool(np.linalg.norm((numbers - foretold) @ fit.whitening) < _SETTLED)

            slopes = measured.slopes(phasors, np.vstack([changes * turn, instruments * phasors]))
            gap = measured.values_pu + np.r_[parameters, turns] @ slopes - numbers * ~during[measured.owner]
            scale = turn[during] * self.first.scale
            offset = phasors[during] - scale * linear[measured.channel[during]]
            ratio = float(np.abs(gains[measured.is_current & (measured.clock == 0)]).max(initial=0)) or 1.0
            fit = Fit(
                scene,
                fault,
                measured,
                slopes,
                gap,
                scale,
                offset,
                pieces,
                response,
                start,
                ratio,
                self.first.unexpected_load,
                phasors,
                turn,
            )
            if settled or fit.cost > 4 * bar + _KEPT_COST:
                break

            place, misfit = fit.profile.best, fit.misfit
            at_best = misfit.turned(scene.response(fault, np.array(place.piece), np.array(place.position)))
            pull = misfit.residuals(at_best.at(place.resistance_ohm)) @ fit.whitening.T
            parameters, turns = np.split(np.clip(slopes @ pull, -_FARTHEST, _FARTHEST), [len(changes)])
            foretold = measured.values_pu - pull * measured.deviations_pu**2
            kept = np.flatnonzero(fit.profile.least[1] < 3 * place.cost + _KEPT_COST)
            pieces, start = pieces[kept], fit.profile.ends.share[:, kept]
            response = Response(*(each[:, kept] for each in response))
        return fit

    def _solve(
        self, fault: Fault, place: Place, parameters: Floats, before: State | None
    ) -> tuple[Complexes, Complexes, Complexes, State]:
        """The whole model's value and slopes for each measurement, the linear model's readings, and the pre-fault."""
        scene, channels, network = self._scene, self._scene.channels, self._scene.search.network
        piece, position = np.array(place.piece), np.array(place.position)
        section, fraction = int(scene.search.section[piece]), float(scene.search.fraction(piece, position))
        coupling = scene.search.coupling(channels, piece, position)
        short = spot_on(network, section, fraction).short(fault, place.resistance_ohm * float(coupling.pu_per_ohm))
        flow = scene.nuisance.flow(parameters, self.first.scale)
        start_pu = before.voltages_pu if before else network.before.voltages_pu * self.first.scale
        before = flow.settle(None, start_pu, _FLOW_WITHIN_PU)
        during = flow.settle(short, short.applied_to(before.voltages_pu), _FLOW_WITHIN_PU)

        through_fault = coupling.transfer_pu @ short.admittance_pu
        drawn = np.zeros((3, channels.weights.shape[1]), dtype=complex)
        for rows, share in zip(short.at, short.shares, strict=True):
            drawn[range(3), rows] += share
        faulted = list(fault.phases)
        reach = channels.transfer_pu - through_fault[:, faulted] @ network.inverse.weigh(drawn[faulted])
        view = View(during, channels, reach, through_fault, section, fraction)
        slopes = [self._slopes(view, before), self._slopes_before]
        readings = np.r_[channels.read(during, section, fraction), channels.read(before)]
        linear = channels.before_pu - through_fault @ coupling.at_fault_pu
        return readings[self._measured.channel], np.hstack(slopes)[:, self._measured.channel], linear, before

    def _slopes(self, view: View, before: State | None = None) -> Complexes:
        typed = self._scene.search.network.station.source_uncertainty_percent / 100
        source = _IN_DOUBT if self._loose.source else typed
        return self._scene.nuisance.slopes(view, before or view.state, self.first.unlisted, source)

    @cached_property
    def _slopes_before(self) -> Complexes:
        """They hardly change from one round to the next."""
        channels, before = self._scene.channels, self._scene.search.network.before
        before = before._replace(voltages_pu=before.voltages_pu * self.first.scale)
        return self._slopes(View(before, channels, channels.transfer_pu))

    def _other_clocks(self, frames: Complexes, readings: Complexes) -> Complexes:
        """Turn each other meter's angles until they agree with the model as well as they can."""
        measured, frames = self._measured, frames.copy()
        weights = measured.has_angle * measured.size_pu / measured.deviations_pu[: len(frames)] ** 2
        agreement = weights * measured.direction * readings.conj()
        for clock in np.unique(measured.clock)[1:]:
            frames[measured.clock == clock] = np.exp(1j * np.angle(agreement[measured.clock == clock].sum()))
        return frames

    @cached_property
    def _instruments(self) -> Complexes:
        """The logarithm of the factor that a deviation of each clock and each ratio puts on each measurement."""
        measured = self._measured
        patterns = [1j * _CLOCK * (measured.clock == clock) for clock in np.unique(measured.clock)]
        for number, meter in enumerate(measured.meters[1:], 1):
            own = measured.meter == number
            accuracy = measured.instruments.value[meter.line is not None]
            ratio = _IN_DOUBT if self._loose.ct_ratio and not measured.clock[own].any() else accuracy.ratio
            patterns += [ratio * own, 1j * np.radians(accuracy.turn_deg) * own]
        return np.array(patterns, dtype=complex)
