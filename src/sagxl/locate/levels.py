"""The published method: the places at which a fault of a given impedance leaves its phases at the measured level.

The level is the mean square of the faulted phases' voltages at the meter.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.locate.roots import DEGREE, find_roots, sample_positions, to_bernstein
from sagxl.locate.search import Search
from sagxl.network.coupling import Response
from sagxl.network.meters import Channels
from sagxl.sag.faults import Fault

# In squared pu. The first is rounding; the second keeps a fault on a line's last pole from falling off its end.
_ON_BUS = 1e-12
_ON_DEAD_END = 5e-5
_SAME_KM = 1e-6
# Half of the last digit that a meter prints.
_READING_PU = 5e-4
_RESISTANCES_OHM = np.r_[0, np.geomspace(1e-3, 1e5, 480)]


class Places(NamedTuple):
    """For each place that fits: its event, its piece, its position there, and whether the voltage is rising."""

    event: Ints
    piece: Ints
    position: Floats
    rising: Bools


class Levels:
    def __init__(self, search: Search, channels: Channels, fault: Fault) -> None:
        self._search, self._channels, self._fault = search, channels, fault
        self._pieces = search.able(fault)
        self._ranges: dict[float, Floats] = {}

    def places(self, magnitudes_pu: Floats, zf_ohm: Complexes) -> Places:
        """Every place that fits, each event's together: nearest first among those where the voltage rises."""
        search, pieces = self._search, self._pieces
        given_ohm, which = np.unique(zf_ohm, return_inverse=True)
        # Three samples show on which few pieces the level can be reached, and only those get all their samples.
        near, middle, far = _level(self._three_samples, given_ohm[:, None, None]).swapaxes(0, 1)
        slack = np.abs(near + far - 2 * middle) + _ON_DEAD_END
        low, high = np.minimum(near, far) - slack, np.maximum(near, far) + slack
        level = self._measured(magnitudes_pu)[:, None]
        event, at = np.nonzero((low[which] <= level) & (high[which] >= level))
        reached = Response(*(each[:, at] for each in self._samples))
        excess = to_bernstein(_level(reached, zf_ohm[event])) - level[event, 0]
        for end, below in ((0, _ON_BUS), (-1, np.where(self._dead_end[at], _ON_DEAD_END, _ON_BUS))):
            excess[end][(excess[end] <= _ON_BUS) & (excess[end] >= -below)] = 0
        roots = find_roots(excess)
        event, piece, position = event[roots.which], pieces[at[roots.which]], roots.position

        on_joint = np.minimum(position, 1 - position) * (search.end_km - search.start_km)[piece] < _SAME_KM
        position = np.where(on_joint, position.round(), position)
        distance_km = search.distance_km(piece, position).round(9)
        fraction = search.segment_fraction(piece, position)
        outward = np.where(search.start[piece] < search.end[piece], fraction, 1 - fraction)
        order = np.lexsort((-position, -outward, distance_km, ~roots.rising, event))
        # A place on a bus is listed once, however many pieces meet there.
        joint = np.where(position > 0.5, search.far[piece], search.near[piece])
        identity = np.where(on_joint, joint * len(magnitudes_pu) + event, -1 - np.arange(len(event)))
        order = order[np.sort(np.unique(identity[order], return_index=True)[1])]
        return Places(event[order], piece[order], position[order], roots.rising[order])

    def needed_ohm(self, magnitudes_pu: Floats, zf_ohm: complex) -> float | None:
        """For one event that fits nowhere, the resistance nearest to the one given at which some place would."""
        if not len(self._pieces):
            return None
        if zf_ohm.imag not in self._ranges:
            ends = self._samples.take(np.array([0, -1]))
            levels = [
                _level(ends, ohm + 1j * zf_ohm.imag) for ohm in np.array_split(_RESISTANCES_OHM[:, None, None], 8)
            ]
            self._ranges = {zf_ohm.imag: np.hstack([[each.min(axis=(1, 2)), each.max(axis=(1, 2))] for each in levels])}
        excess = self._ranges[zf_ohm.imag] - self._measured(magnitudes_pu)
        side, step = np.nonzero((excess[:, :-1] > 0) != (excess[:, 1:] > 0))
        part = excess[side, step] / (excess[side, step] - excess[side, step + 1])
        options_ohm = (1 - part) * _RESISTANCES_OHM[step] + part * _RESISTANCES_OHM[step + 1]
        return float(options_ohm[np.abs(options_ohm - zf_ohm.real).argmin()]) if len(options_ohm) else None

    def resistance_at(self, magnitudes_pu: Floats, distance_km: float) -> tuple[float, int, float] | None:
        """The least resistance that puts one event at this distance on any piece, with that piece and position."""
        search, pieces, level = self._search, self._pieces, float(self._measured(magnitudes_pu))
        pieces = pieces[(search.start_km[pieces] - 1e-9 <= distance_km) & (distance_km <= search.end_km[pieces] + 1e-9)]
        position = (distance_km - search.start_km[pieces]) / (search.end_km - search.start_km)[pieces]
        response, found = self._response(pieces, position), []
        for row, place in enumerate(zip(pieces.tolist(), position.tolist(), strict=True)):
            here, ohms = response.take(np.array([row])), _RESISTANCES_OHM
            # A rounded distance can lie just beyond the place of a bolted fault, where the exact answer is below 0.
            if -1e-9 < np.sqrt(_level(here, 0)[0]) - np.sqrt(level) < _READING_PU:
                return 0.0, *place
            for _ in range(5):
                above = _level(here, ohms) > level
                if not (crossed := above != above[0]).any():
                    break
                ohms = np.linspace(ohms[crossed.argmax() - 1], ohms[crossed.argmax()], 101)
            if ohms is not _RESISTANCES_OHM:
                found.append((float(ohms[50]), *place))
        return min(found, default=None)

    @cached_property
    def _samples(self) -> Response:
        return self._response(self._pieces, sample_positions(DEGREE)[:, None])

    @cached_property
    def _three_samples(self) -> Response:
        return self._samples.take(np.array([0, DEGREE // 2, DEGREE]))

    @cached_property
    def _dead_end(self) -> Bools:
        return self._search.dead_end(self._pieces)

    def _response(self, pieces: Ints, position: Floats) -> Response:
        base, residues, poles_ohm = self._search.coupling(self._channels, pieces, position).response(self._fault)
        faulted = list(self._fault.phases)
        return Response(base[..., faulted], residues[..., faulted], poles_ohm)

    def _measured(self, magnitudes_pu: Floats) -> Floats:
        return np.asarray(np.square(magnitudes_pu[..., list(self._fault.phases)]).mean(axis=-1))


def _level(response: Response, zf_ohm: Complexes | Floats | complex) -> Floats:
    voltages_pu = response.at(zf_ohm)
    squares = voltages_pu.real**2 + voltages_pu.imag**2
    return np.asarray(sum(squares[..., phase] for phase in range(squares.shape[-1])) / squares.shape[-1])
