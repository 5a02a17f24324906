"""The ways in which the lines' impedances may differ from those typed, and what each would do to the readings."""

import numpy as np

from sagxl.arrays import Complexes
from sagxl.network.elements import PROJECTIONS
from sagxl.network.meters import View
from sagxl.network.model import Network
from sagxl.network.parallel import uncoupled_neighbours
from sagxl.network.sections import zero_sequence_part
from sagxl.network.station import DEFAULT_LINE_UNCERTAINTY_PERCENT

# Standard deviations at the default line uncertainty: the earth return, in every term, and the wires' resistance.
_EARTH_OHM_PER_KM, _RESISTANCE = 0.01 + 0.027j, 0.03
# Sequence values hide how each self and each mutual term differs from the others. These are shares of Z1.
_SELF_TERM, _MUTUAL_TERM = 0.025, 0.05
# The mutual Z0 of two circuits that run together but are not coupled in the station, as a share of their own.
_COUPLING = 0.45


class LineErrors:
    """More impedance in a section is a voltage in series with it. Each kind of error is the same on every line."""

    def __init__(self, network: Network) -> None:
        self._sections = sections = network.sections
        scale = network.station.line_uncertainty_percent / DEFAULT_LINE_UNCERTAINTY_PERCENT
        row, column = sections.row, sections.column
        wires = sections.phases[row, :, None] & sections.phases[column, None] & (sections.km[row] > 0)[:, None, None]
        z_pu = sections.pair_z_pu * wires
        changes = [
            DEFAULT_LINE_UNCERTAINTY_PERCENT / 100 * z_pu,
            _EARTH_OHM_PER_KM * (sections.km * sections.pu_per_ohm)[row, None, None] * wires,
            _RESISTANCE * z_pu.real * np.eye(3),
        ]
        hidden = np.array([each.matrix is None or each.matrix.transposed for each in network.station.segments])
        z1_pu = (
            1j * np.abs(np.einsum("spq,pq->s", z_pu, PROJECTIONS[1])) * hidden[sections.segment[row]] * (row == column)
        )
        for first, second in zip(*np.triu_indices(3), strict=True):
            pattern = np.zeros((3, 3))
            pattern[first, second] = pattern[second, first] = _SELF_TERM if first == second else _MUTUAL_TERM
            changes.append(z1_pu[:, None, None] * pattern * wires)
        self._changes = scale * np.array(changes)

        pair, to_phase, from_phase = np.nonzero(wires)
        self._terms = np.ascontiguousarray(self._changes[:, pair, to_phase, from_phase])
        self._driven, self._driving = 3 * row[pair] + to_phase, 3 * column[pair] + from_phase
        self._own, self._beside, sense = uncoupled_neighbours(network)
        self._mutual_pu = _COUPLING * min(scale, 1) * zero_sequence_part(sections.z_pu[self._own]) * sense

    def __len__(self) -> int:
        return len(self._changes) + 1

    def slopes(self, view: View) -> Complexes:
        """Indexed by kind of error and channel."""
        sections, terminals = self._sections, view.channels.terminals
        voltages_pu, reach = view.state.voltages_pu.reshape(-1, 3), view.reach.reshape(len(view.reach), -1, 3)
        currents_pu = sections.currents_pu(voltages_pu[sections.first] - voltages_pu[sections.second])
        # What a volt in series with each wire adds to each channel.
        per_volt = sections.currents_pu(
            reach.take(sections.first, axis=1)
            - reach.take(sections.second, axis=1)
            - terminals[:, :, 0]
            + terminals[:, :, 1]
        )
        slopes = (
            self._terms
            @ (per_volt.reshape(len(reach), -1).take(self._driven, axis=1) * currents_pu.ravel()[self._driving]).T
        )
        if view.through_fault is not None:
            own_pu = view.fraction * (1 - view.fraction) * self._changes[:, view.section] @ view.state.fault_pu
            slopes += own_pu @ view.through_fault.T
        induced = per_volt[:, self._own].sum(axis=2) @ (self._mutual_pu * currents_pu[self._beside].sum(axis=1))
        return np.vstack([slopes, induced])
