"""The likelihood of three bare magnitudes, for one fault at every place and resistance.

What a cell of place and resistance would show, and how widely that may scatter, does not depend on the event. So the
logarithm of each cell's likelihood is a quadratic in the magnitudes, and one matrix product serves many events.
"""

from dataclasses import replace
from enum import Enum
from functools import cached_property

import numpy as np

from sagxl.arrays import Bools, Floats, Ints
from sagxl.locate.priors import BOLTED_SHARE, ResistancePrior, chance_per_km
from sagxl.locate.search import Search
from sagxl.network.coupling import Coupling
from sagxl.network.elements import PROJECTIONS
from sagxl.network.meters import Channels
from sagxl.sag.faults import Fault


class Readings(Enum):
    """How well a meter's magnitudes may agree with the model: the share of events, and the deviations in pu of the
    faulted and of the healthy phases. In real logs the healthy phases are up to 0.18 pu off."""

    ROUGH = 0.70, 0.012, 0.08
    GOOD = 0.28, 0.004, 0.004
    SIMULATED = 0.02, 3e-5, 3e-5


# How far the real pre-fault voltage may be from the model's, or from one that was measured.
_PREFAULT_DEVIATIONS = {False: 0.02, True: 0.003}
_RESISTANCE_STEP = 1.25
# A cell's own extent enters as a variance. An even spread has a twelfth; more makes neighbouring cells blend smoothly.
_EXTENT_VARIANCE = 1 / 5
# The faces of a hull round all that the fault can show, and how many deviations outside it an event may lie.
_FACES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -1, 0], [0, 1, -1], [-1, 0, 1]], dtype=float)
_OUTSIDE, _HULL_DEVIATION_PU = 3.5, 0.012
_SLICE_PU, _SLICES = 0.08, 16
_PAIRS = np.triu_indices(3)
_LEAST_LOG = -60.0
# Resistances up to this many times the highest likely one still count as likely.
_LIKELY_MARGIN = 1.25


class Table:
    def __init__(self, search: Search, channels: Channels, fault: Fault) -> None:
        self._search, self._channels, self._fault = search, channels, fault
        self.pieces = search.able(fault)
        self._prior = prior = ResistancePrior.of(search.network.station)
        low_ohm, high_ohm = prior.typical_ohm / 12, 5 * prior.any_ohm
        steps = int(np.log(high_ohm / low_ohm) / np.log(_RESISTANCE_STEP)) + 2
        self._edges_ohm = np.r_[0, 0, np.geomspace(low_ohm, high_ohm, steps)]
        self._ohm = (self._edges_ohm[1:] + self._edges_ohm[:-1]) / 2
        self._tables: dict[tuple[Readings, bool], Floats] = {}

    def possible(self, magnitudes_pu: Floats, readings: Readings) -> Bools:
        """Which events are near enough to something that this fault can show to be worth weighing."""
        margin_pu = _OUTSIDE * np.sqrt(_FACES**2 @ self._variances(readings) + _HULL_DEVIATION_PU**2)
        heights, (low, high) = magnitudes_pu @ _FACES.T, self._hulls[:, self._slice(magnitudes_pu)]
        return np.asarray(((heights > low - margin_pu) & (heights < high + margin_pu)).all(axis=1))

    def density(self, magnitudes_pu: Floats, readings: Readings, measured_prefault: bool) -> Floats:
        """The prior times the likelihood, indexed by event, resistance and piece."""
        if (table := self._tables.get(key := (readings, measured_prefault))) is None:
            table = self._tables[key] = self._quadratics(*key)
        x = magnitudes_pu - 0.7
        powers = np.column_stack([np.ones(len(x)), x, x[:, _PAIRS[0]] * x[:, _PAIRS[1]]])
        logs = powers @ table
        return np.asarray(np.exp(np.maximum(logs, _LEAST_LOG, out=logs), out=logs).reshape(len(x), len(self._ohm), -1))

    def along(self, density: Floats) -> tuple[Floats, Floats, Floats]:
        """From `density`: the mass and the mean resistance on each piece, and the whole mass at likely resistances."""
        likely = self._edges_ohm[:-1] < _LIKELY_MARGIN * self._prior.highest_ohm
        weights = np.array([np.ones(len(self._ohm)), self._ohm, likely])
        mass, moment, at_likely = (weights @ density).swapaxes(0, 1)
        return mass, moment / mass, at_likely.sum(axis=1)

    @cached_property
    def _corners(self) -> Floats:
        """Indexed by the edge of resistance, the end of the piece, the piece and the phase."""
        coupling = self._search.coupling(self._channels, self.pieces, np.array([[0.0], [1.0]]))
        return np.abs(coupling.response(self._fault).at(self._edges_ohm[:, None, None]))

    @cached_property
    def _hulls(self) -> Floats:
        """The lowest and the highest on each face, for each slice of the faulted phases' level and those beside it."""
        hulls = np.full((2, _SLICES + 2, len(_FACES)), np.inf)
        if len(self.pieces):
            corners = self._corners.reshape(-1, 3)
            slices, heights = self._slice(corners), corners @ _FACES.T
            for number in np.unique(slices).tolist():
                own = heights[slices == number]
                hulls[:, number + 1] = own.min(axis=0), -own.max(axis=0)
        widened = np.minimum(np.minimum(hulls[:, :-2], hulls[:, 1:-1]), hulls[:, 2:])
        return np.array([widened[0], -widened[1]])

    def _slice(self, magnitudes_pu: Floats) -> Ints:
        level_pu = magnitudes_pu[:, self._fault.phases].mean(axis=1)
        return np.asarray(np.minimum(level_pu / _SLICE_PU, _SLICES - 1), dtype=np.intp)

    def _variances(self, readings: Readings) -> Floats:
        _, faulted_pu, healthy_pu = readings.value
        return np.square([faulted_pu if phase in self._fault.phases else healthy_pu for phase in range(3)])

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's mean magnitudes, and the covariances from its extent and from the rough impedances."""
        middle = self._search.coupling(self._channels, self.pieces, np.full(len(self.pieces), 0.5))

        def show(coupling: Coupling) -> Floats:
            return np.abs(coupling.response(self._fault).at(self._ohm[:, None]))

        centre, (near, far) = show(middle), self._corners.swapaxes(0, 1)
        along, across = far - near, np.diff(near + far, axis=0) / 2
        bend = centre - (near + far)[:-1] / 2 - across / 2
        sides = [(along[1:] + along[:-1]) / 2, across, np.diff(along, axis=0) * np.sqrt(_EXTENT_VARIANCE), 3 * bend]
        slopes = [show(each) - centre for each in self._strayed(middle)]
        return (centre - bend / 3).reshape(-1, 3), _covariance(sides) * _EXTENT_VARIANCE, _covariance(slopes)

    def _strayed(self, middle: Coupling) -> list[Coupling]:
        """With the impedance behind the meter, in Z1 and in Z0, and then the lines', each a deviation larger."""
        network = self._search.network
        station, transfer_pu = network.station, middle.transfer_pu
        share = transfer_pu.swapaxes(-1, -2) @ np.linalg.inv(network.meter_z_pu).T
        strayed = []
        for projection in (PROJECTIONS[1] + PROJECTIONS[2], PROJECTIONS[0]):
            more_pu = station.source_uncertainty_percent / 100 * projection @ transfer_pu
            driving_pu = middle.driving_pu + share @ more_pu
            strayed.append(replace(middle, driving_pu=driving_pu, transfer_pu=transfer_pu + more_pu))
        lines_pu = middle.driving_pu - share @ transfer_pu
        return [
            *strayed,
            replace(middle, driving_pu=middle.driving_pu + station.line_uncertainty_percent / 100 * lines_pu),
        ]

    def _quadratics(self, readings: Readings, measured_prefault: bool) -> Floats:
        (mean, covariance, strays), search = self._cells, self._search
        share, covariance = readings.value[0], covariance + np.diag(self._variances(readings))[:, :, None]
        if readings is not Readings.SIMULATED:
            covariance += strays + _covariance([mean * _PREFAULT_DEVIATIONS[measured_prefault]])
        first, second, third = covariance
        precision = np.array([np.cross(*pair, axis=0) for pair in ((second, third), (third, first), (first, second))])
        determinant = (first * precision[0]).sum(axis=0)
        precision /= determinant

        by_resistance = np.r_[BOLTED_SHARE, np.diff(self._prior.below(self._edges_ohm[1:]))]
        by_piece = chance_per_km(search, self._fault) * (search.end_km - search.start_km)[self.pieces]
        weight = share * np.outer(by_resistance, by_piece).ravel() / np.sqrt((2 * np.pi) ** 3 * determinant)
        x = (mean - 0.7).T
        pull = (precision * x).sum(axis=1)
        halves = np.where(_PAIRS[0] == _PAIRS[1], 0.5, 1.0)[:, None]
        return np.vstack([np.log(weight + 1e-300) - (pull * x).sum(axis=0) / 2, pull, -halves * precision[_PAIRS]])


def _covariance(vectors: list[Floats]) -> Floats:
    """The sum of their outer products, indexed by phase, phase and cell."""
    columns = [np.ascontiguousarray(each.reshape(-1, 3).T) for each in vectors]
    return np.asarray(sum(each[:, None] * each for each in columns))
