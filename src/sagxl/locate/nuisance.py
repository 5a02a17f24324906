"""All that the model knows only roughly, and how each such thing would move the meters' readings.

Each is a parameter that counts in its own standard deviations. The sources' voltages, the loads and the inverters'
output come first, and the network is solved with them. The rest act through their slopes alone.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.locate.line_errors import LineErrors
from sagxl.network.elements import PROJECTIONS, Element, regulator_element
from sagxl.network.flow import Flow, State
from sagxl.network.meters import Channels, View
from sagxl.network.model import Network
from sagxl.sag.components import BALANCED, SEQUENCES_TO_PHASES

# The sources' voltage: all together, the standing unbalance, and any other source against the main one.
_VOLTAGE, _UNBALANCE, _OTHER_SOURCE = 0.05, 0.002, (0.03, 0.15j)
# An impedance's angle is known this much better than its size.
_ANGLE_SHARE = 0.4
# Loads: each, all together, their power factor, and each phase's.
_EACH_LOAD, _ALL_LOADS, _POWER_FACTOR, _PHASE_LOAD = 0.20, 0.25, 0.10, 0.05
# The exponent with which loads follow the voltage, where it is left at 2 and where it is given.
_EXPONENT = {True: 0.5, False: 0.2}
# What no exponent explains, as a share of the load, for a change in voltage of this much or more.
_UPSET, _UPSET_PU = 0.03, 0.05
# The share of the loads that is grounded, where none is said to be, on a network whose Z0 / Z1 is less than this.
_GROUNDED, _SOLID_RATIO = 0.6, 6.0
# An inverter's output, and its current in a sag as a share of its limit.
_OUTPUT, _INVERTER_CURRENT = 0.3, 0.2
_TAP_PU = 0.015
# A customer's transformer has less than this share in the impedance at the meter.
_LEAST_SHARE = 1e-4


class Unlisted(NamedTuple):
    """Load that the station's tables lack: where it may be, and its balanced and unbalanced current, roughly."""

    nodes: Ints
    balanced_pu: float
    unbalanced_pu: float


class Nuisance:
    def __init__(self, network: Network) -> None:
        self._network, loads = network, network.loads
        self._starts = np.flatnonzero(np.diff(loads.load, prepend=-1))
        self._leg_load = np.cumsum(np.diff(loads.load, prepend=-1) > 0) - 1
        # A capacitor does not follow the other loads, but it may have been switched.
        self._varies = loads.y_pu.real != 0
        self._by_phase = loads.first % 3 == np.arange(3)[:, None]
        by_phase = _PHASE_LOAD * self._by_phase
        together = np.array([[_ALL_LOADS], [1j * _POWER_FACTOR]]) * np.ones(len(loads.first))
        self._load_patterns = np.vstack([together, by_phase, 1j * by_phase]) * self._varies
        self._splits = np.cumsum(
            [len(self._drives), len(self._load_patterns), len(self._starts), len(network.inverters)]
        )
        self._lines = LineErrors(network)
        self.solved_count = int(self._splits[-1])

    @property
    def line_parameters(self) -> Ints:
        """The first of them is the size of all the lines' impedances."""
        return np.arange(self.solved_count, self.solved_count + len(self._lines))

    def flow(self, parameters: Floats, voltage_scale: float) -> Flow:
        """The network with these values of the parameters that it is solved with, and its sources raised so much."""
        flow = self._network.flow
        drives, patterns, each, outputs, _ = np.split(parameters, self._splits)
        driven_pu = flow.driven_pu * voltage_scale
        if not parameters.any():
            return replace(flow, driven_pu=driven_pu)
        scale = 1 + patterns @ self._load_patterns + _EACH_LOAD * each[self._leg_load]
        driven_pu[self._driven_rows] += drives @ self._drives
        return replace(
            flow, driven_pu=driven_pu, load_scale=scale if len(scale) else None, output=1 + _OUTPUT * outputs
        )

    def source_spread_pu(self, channels: Channels) -> Floats:
        """How far the sources' voltages, each against the others, may move each channel."""
        return np.asarray(np.linalg.norm(channels.transfer_pu[:, self._driven_rows] @ self._drives[5:].T, axis=1))

    def slopes(self, view: View, before: State, unlisted: Unlisted, source_deviation: float) -> Complexes:
        """Indexed by parameter and channel."""
        network, loads, voltages_pu = self._network, self._network.loads, view.state.voltages_pu
        by_leg = view.channels.legs - loads.across(view.reach)
        across_pu, before_pu = loads.across(voltages_pu), loads.across(before.voltages_pu)
        drawn = by_leg * loads.currents_pu(across_pu)
        each = np.add.reduceat(drawn, self._starts, axis=1).T if len(self._starts) else drawn.T.copy()
        drawn *= self._varies
        level = np.abs(across_pu) / (np.abs(before_pu) + 1e-12)
        # A load that held its current would draw this much more. In a deep sag none does.
        held = drawn @ ((1 - level) * np.minimum(level / 0.7**2, 1 / (level + 1e-12)))
        # And each phase's loads may do something else again, in P and in Q, once their voltage has moved at all.
        upset = (drawn * np.minimum(np.abs(1 - level) / _UPSET_PU, 1)) @ self._by_phase.T * _UPSET

        plants = network.inverters
        by_plant = (view.reach[:, plants.at] @ BALANCED).T
        fall = np.abs(voltages_pu - before.voltages_pu)[plants.at].max(axis=1, initial=0)
        stray = by_plant * (_INVERTER_CURRENT * plants.limit_pu * np.minimum(fall / 0.3, 1))[:, None]
        return np.vstack(
            [
                self._drives @ view.reach[:, self._driven_rows].T,
                self._load_patterns @ drawn.T,
                _EACH_LOAD * each,
                _OUTPUT * by_plant * plants.currents_pu(voltages_pu)[:, None],
                self._lines.slopes(view),
                _EXPONENT[loads.linear] * held,
                self._grounded_slopes(view),
                upset.T,
                1j * upset.T,
                stray,
                1j * stray,
                *self._element_slopes(view, source_deviation),
                _unlisted_slopes(view, unlisted, self._takes_grounded_loads),
            ]
        )

    @cached_property
    def supplies(self) -> list[Element]:
        """Seen from the meter, a transformer or a generator is part of the source. The weightiest come first."""
        network = self._network
        at_meter = np.zeros((network.node_phases.size, 2), dtype=complex)
        row = 3 * network.node_of[network.station.meter_bus]
        at_meter[row : row + 3] = SEQUENCES_TO_PHASES[:, :2]
        columns = network.inverse.solve(at_meter)
        own_pu = np.abs((at_meter.conj() * columns).sum(axis=0))
        shares = []
        for each in network.elements:
            rows = columns[network.rows_of(each)]
            shares.append(np.abs((rows.conj() * (each.y_pu @ rows)).sum(axis=0)) / own_pu)
        order = sorted(range(len(shares)), key=lambda index: -shares[index][1])
        return [
            network.elements[i]
            for i in order
            if shares[i].max() > _LEAST_SHARE or network.elements[i].driven_pu is not None
        ]

    @cached_property
    def _driven_rows(self) -> Ints:
        return np.unique([self._network.rows_of(each) for each in self.supplies if each.driven_pu is not None])

    @cached_property
    def _drives(self) -> Complexes:
        """What each parameter of the sources' voltages injects at those rows."""
        network, rows = self._network, self._driven_rows
        driven = [(each, each.driven_pu) for each in self.supplies if each.driven_pu is not None]
        drives = [_VOLTAGE * network.flow.driven_pu[rows]]
        for number, (each, driven_pu) in enumerate(driven):
            patterns = [share * driven_pu for share in _OTHER_SOURCE]
            if not number:
                sequences = (each.y_pu @ SEQUENCES_TO_PHASES[:, sequence] for sequence in (0, 2))
                patterns = [_UNBALANCE * turn * pattern for pattern in sequences for turn in (1, 1j)]
            for pattern in patterns:
                drives.append(np.zeros(len(rows), dtype=complex))
                drives[-1][np.searchsorted(rows, network.rows_of(each))] = pattern
        return np.array(drives)

    @cached_property
    def _taps(self) -> list[tuple[Element, Complexes]]:
        """Each regulator, with what a deviation in each of its taps adds to its admittance."""
        found = []
        for each in self._network.elements:
            if (bank := each.regulator) and (bank.taps_pu != (1, 1, 1) or not bank.z_ohm):
                live, kv = self._network.live, self._network.bus_kv[bank.from_bus]
                up, down = (
                    np.array([regulator_element(bank, live, kv, sign * _TAP_PU * step).y_pu for step in np.eye(3)])
                    for sign in (1, -1)
                )
                found.append((each, np.asarray((up - down) / 2, dtype=complex)))
        return found

    @cached_property
    def _takes_grounded_loads(self) -> bool:
        """Only a solidly grounded network can have loads from phase to ground."""
        return self._network.z0_over_z1 < _SOLID_RATIO

    def _grounded_slopes(self, view: View) -> Complexes:
        """If the station says of no load that it is grounded, that may only be because it was never typed."""
        loads = self._network.loads
        if loads.grounded.any() or not self._takes_grounded_loads:
            return np.zeros((0, len(view.reach)), dtype=complex)
        zero_pu = view.state.voltages_pu.reshape(-1, 3).mean(axis=1)[loads.node]
        by_leg = view.reach.reshape(len(view.reach), -1, 3).sum(axis=2)[:, loads.node] * (loads.y_pu * zero_pu)
        return np.array([_GROUNDED * by_leg @ kind for kind in (self._varies, ~self._varies)], dtype=complex)

    def _element_slopes(self, view: View, deviation: float) -> list[Complexes]:
        network, found = self._network, []

        def reach_of(element: Element) -> tuple[Complexes, Complexes]:
            rows = network.rows_of(element)
            return view.reach[:, rows] - view.channels.direct(element), view.state.voltages_pu[rows]

        for each in self.supplies:
            reach, voltages_pu = reach_of(each)
            currents_pu = (each.y_pu @ voltages_pu - (0 if each.driven_pu is None else each.driven_pu)).reshape(-1, 3)
            zero_pu = currents_pu @ PROJECTIONS[0]
            sizes = deviation * np.array([(currents_pu - zero_pu).ravel(), zero_pu.ravel()]) @ reach.T
            found += [sizes, 1j * _ANGLE_SHARE * sizes]
        for each, changes in self._taps:
            reach, voltages_pu = reach_of(each)
            found.append(-(changes @ voltages_pu) @ reach.T)
        return found


def _unlisted_slopes(view: View, unlisted: Unlisted, grounded: bool) -> Complexes:
    """At each node: a load between the phases, its path to ground, and a load on each phase or pair."""
    voltages_pu = view.state.voltages_pu.reshape(-1, 3)[unlisted.nodes]
    reach = view.reach.reshape(len(view.reach), -1, 3)[:, unlisted.nodes]
    zero_pu = voltages_pu @ PROJECTIONS[0]
    patterns = [unlisted.balanced_pu * (voltages_pu - zero_pu), grounded * unlisted.balanced_pu / 2 * zero_pu]
    for phase in np.eye(3):
        legs = phase if grounded else (phase - np.roll(phase, 1)) / np.sqrt(3)
        patterns.append(unlisted.unbalanced_pu * (voltages_pu @ legs)[:, None] * legs)
    slopes = np.einsum("knp,cnp->knc", np.array(patterns), reach).reshape(-1, len(reach)) / np.sqrt(
        max(len(zero_pu), 1)
    )
    return np.vstack([slopes, 1j * slopes])
