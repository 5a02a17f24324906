"""How well one fault explains an event at every place, with the best resistance at each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.locate.evidence import Measurements
from sagxl.network.coupling import Response

# Resistance is sought as R / (R + |pole|), along which the readings move nearly evenly. It may go a little below 0, so
# that the best fit stays smooth beside a bolted fault.
_SCAN = np.array([0.0, 0.25, 0.55, 0.85])
_FINE_SCAN = np.array([0.003, 0.015, 0.04, 0.08, 0.14, 0.22, 0.33, 0.5, 0.7, 0.9])
_LOWEST, _HIGHEST = -0.15, 0.9999
# Shares this far apart at the ends of one piece may lie in different valleys. So many steps can cross the whole range.
_APART, _STEPS_ACROSS = 0.3, 8


class Resistances(NamedTuple):
    """The best resistance as a share, with its standard deviation, its pole and the residuals that it leaves."""

    residuals: Floats
    share: Floats
    deviation: Floats
    pole_ohm: Floats

    @property
    def ohm(self) -> Floats:
        share = np.maximum(self.share, 0)
        return np.asarray(self.pole_ohm * share / (1 - share))

    @property
    def costs(self) -> Floats:
        """With the resistance kept at 0 or more."""
        return np.asarray(np.square(self.residuals).sum(axis=-1) + np.minimum(self.share / self.deviation, 0) ** 2)


@dataclass(frozen=True, eq=False)
class Misfit:
    """The residuals in standard deviations, for any readings of the linear model during the fault.

    Those are turned into the measurements' own frames by `scale` and `offset`. `fixed` is the rest of the residual.
    """

    measured: Measurements
    scale: Complexes
    offset: Complexes
    whitening: Floats
    fixed: Floats

    def turned(self, response: Response) -> Response:
        channel = self.measured.channel
        return Response(
            response.base[..., channel] * self.scale + self.offset,
            response.residues[..., channel] * self.scale,
            response.poles_ohm,
        )

    def residuals(self, phasors: Complexes) -> Floats:
        return np.asarray(self.fixed - self.measured.numbers(phasors) @ self.whitening)

    def best_resistance(self, response: Response, start: Floats | None = None, steps: int = 3) -> Resistances:
        """At each place, starting from these shares if they are known."""
        response = self.turned(response)
        if start is None or self._bare:
            scan, pole_ohm = _FINE_SCAN if self._bare else _SCAN, np.abs(response.poles_ohm).min(axis=-1)
            costs = [np.square(self.residuals(response.at(pole_ohm * each / (1 - each)))).sum(-1) for each in scan]
            start = scan[np.argmin(costs, axis=0)]
        return self._downhill(response, start, steps)

    def profile(self, pieces: Ints, response: Response, start: Floats | None) -> "Profile":
        """Both ends of a piece keep to one valley of resistance. Between two, a good fit would seem to lie."""
        ends = self.best_resistance(response, start)
        if len(split := np.flatnonzero(np.ptp(ends.share, axis=0) > _APART)):
            share = ends.share[ends.costs[:, split].argmin(axis=0), split]
            own = self.turned(Response(*(each[:, split] for each in response)))
            for whole, part in zip(ends, self._downhill(own, np.array([share, share]), _STEPS_ACROSS), strict=True):
                whole[:, split] = part
        return Profile(pieces, ends)

    @cached_property
    def _bare(self) -> bool:
        """A bare magnitude cannot tell a resistance from its negative, and may fit at two resistances."""
        return not self.measured.has_angle.all()

    def _downhill(self, response: Response, share: Floats, steps: int) -> Resistances:
        """For a response that is already turned."""
        pole_ohm = np.abs(response.poles_ohm).min(axis=-1)
        for _ in range(steps):
            ohm = pole_ohm * share / (1 - share)
            phasors = response.at(ohm)
            residuals = self.residuals(phasors)
            changes = response.slope(ohm) * (pole_ohm / (1 - share) ** 2)[..., None]
            slopes = self.measured.slopes(phasors, changes) @ self.whitening
            weight = np.einsum("...k,...k", slopes, slopes) + 1e-12
            step = np.einsum("...k,...k", slopes, residuals) / weight
            step = np.clip(share + np.clip(step, -0.2, 0.2), 0 if self._bare else _LOWEST, _HIGHEST) - share
            share = share + step
        return Resistances(residuals - slopes * step[..., None], share, weight**-0.5, pole_ohm)


class Place(NamedTuple):
    piece: int
    position: float
    resistance_ohm: float
    cost: float


@dataclass(frozen=True, eq=False)
class Profile:
    """Everything is given at both ends of each of `pieces`, and is taken to change evenly between them.

    The cost is the sum of the squared residuals: a chi-square.
    """

    pieces: Ints
    ends: Resistances

    def cost(self, position: Floats) -> Floats:
        """With the resistance kept at 0 or more."""
        constant, linear, square = self._quadratic
        below = np.minimum(_between(self._in_deviations, position), 0)
        return np.asarray(np.maximum(constant + position * (2 * linear + position * square), 0) + below**2)

    def at(self, position: Floats) -> Resistances:
        """With no residuals."""
        return Resistances(np.zeros(0), *(_between(each, position) for each in self.ends[1:]))

    @cached_property
    def least(self) -> tuple[Floats, Floats]:
        """The best position on each piece, and the cost there."""
        _, linear, square = self._quadratic
        near, rise = self._in_deviations[0], np.diff(self._in_deviations, axis=0)[0]
        options = np.clip([-linear / square, -(linear + near * rise) / (square + rise**2)], 0, 1)
        costs = self.cost(options)
        return np.where(costs[0] <= costs[1], *options), costs.min(axis=0)

    @cached_property
    def best(self) -> Place:
        position, cost = self.least
        row = int(cost.argmin())
        return Place(int(self.pieces[row]), float(position[row]), float(self.at(position).ohm[row]), float(cost[row]))

    @property
    def width(self) -> Floats:
        """The standard deviation of the position on each piece, were it endless."""
        return np.asarray(self._quadratic[2] ** -0.5)

    def take(self, rows: Ints) -> "Profile":
        return Profile(self.pieces[rows], Resistances(*(each[:, rows] for each in self.ends)))

    @cached_property
    def _quadratic(self) -> tuple[Floats, Floats, Floats]:
        near, change = self.ends.residuals[0], np.diff(self.ends.residuals, axis=0)[0]
        constant, linear, square = (
            np.einsum("pk,pk->p", *pair) for pair in ((near, near), (near, change), (change, change))
        )
        return constant, linear, square + 1e-12

    @cached_property
    def _in_deviations(self) -> Floats:
        return self.ends.share / self.ends.deviation


def _between(ends: Floats, position: Floats) -> Floats:
    return np.asarray((1 - position) * ends[0] + position * ends[1])
