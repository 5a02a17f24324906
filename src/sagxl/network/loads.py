"""Loads and inverters. The matrix holds each load as an impedance; what it draws beyond that is added as a current."""

import math
from functools import cache

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.network.elements import BASE_MVA
from sagxl.network.inverse import Blocks
from sagxl.network.station import Station
from sagxl.network.supply import ABC
from sagxl.sag.components import BALANCED

# Below this every load is an impedance.
_IMPEDANCE_BELOW_PU = 0.5
# A step in a load's power is spread over this much voltage, or the network might have no solution.
_STEP_PU = 0.01


class Loads:
    """A load is one to three legs, each from a phase to another or to ground. `load` indexes `station.loads`."""

    def __init__(self, station: Station, node_of: dict[str, int], live: dict[str, int]) -> None:
        rows = []
        for index, load in enumerate(station.loads):
            legs = _legs(load.phases, load.grounded) if load.in_service and (load.p_mw or load.q_mvar) else ()
            exponents = load.exponent, load.exponent if load.q_exponent is None else load.q_exponent
            edges = exponents if load.edge_exponent is None else (load.edge_exponent,) * 2
            law = *exponents, *edges, load.lowest_pu, load.highest_pu
            for first, second, needed in legs:
                if needed & live.get(load.bus, 0) == needed:
                    power = load.p_mw / len(legs), load.q_mvar / len(legs)
                    rows.append((index, node_of[load.bus], first, second, *power, *law))
        table = np.array(rows, dtype=float).reshape(-1, 12).T
        self.load, self.node, first_phase, second_phase = table[:4].astype(np.intp)
        self.grounded: Bools = second_phase < 0
        self.first: Ints = 3 * self.node + first_phase
        self.second: Ints = 3 * self.node + np.maximum(second_phase, 0)
        self.incidence: Floats = np.eye(3)[first_phase] - np.eye(3)[second_phase] * ~self.grounded[:, None]
        self.rated_pu: Floats = np.where(self.grounded, 1.0, math.sqrt(3))
        self.y_pu: Complexes = (table[4] - 1j * table[5]) * 3 / BASE_MVA / self.rated_pu**2
        self._powers, self._edge_steps = table[6:8] - 2, table[8:10] - table[6:8]
        self._lowest_pu, self._highest_pu = np.maximum(table[10], _IMPEDANCE_BELOW_PU + 1e-9), table[11]
        self.linear = not (self._powers.any() or self._edge_steps.any())

    def blocks(self) -> Blocks:
        incidence = self.incidence
        return Blocks(self.node, self.node, incidence[:, :, None] * incidence[:, None] * self.y_pu[:, None, None])

    def across(self, at_phases: Complexes) -> Complexes:
        """The difference across each leg, of values that run along the last axis by node and phase."""
        return np.asarray(at_phases[..., self.first] - at_phases[..., self.second] * ~self.grounded)

    def currents_pu(self, across_pu: Complexes) -> Complexes:
        """What each leg draws at this voltage."""
        if self.linear:
            return self.y_pu * across_pu
        level = np.maximum(np.abs(across_pu) / self.rated_pu, _IMPEDANCE_BELOW_PU)
        held = np.minimum(np.maximum(level, self._lowest_pu), self._highest_pu)
        powers = self._powers + self._edge_steps * np.minimum(np.abs(level - held) / _STEP_PU, 1)
        factors = np.exp(powers * np.log(held))
        share = (level - _IMPEDANCE_BELOW_PU) / (self._lowest_pu - _IMPEDANCE_BELOW_PU)
        falling = (_IMPEDANCE_BELOW_PU + share * (factors * held - _IMPEDANCE_BELOW_PU)) / level
        factors = np.where(share < 1, falling, factors)
        return np.asarray((self.y_pu.real * factors[0] + 1j * self.y_pu.imag * factors[1]) * across_pu)

    def draw(self, injected_pu: Complexes, currents_pu: Complexes) -> None:
        """Take the legs' currents out of the injections."""
        np.subtract.at(injected_pu, self.first, currents_pu)
        np.add.at(injected_pu, self.second, currents_pu * ~self.grounded)


class Inverters:
    """Each injects a positive-sequence current at the three phases `at`."""

    def __init__(self, station: Station, node_of: dict[str, int], live: dict[str, int]) -> None:
        plants = [each for each in station.inverters if each.in_service and live.get(each.bus) == ABC]
        self.at: Ints = 3 * np.array([node_of[each.bus] for each in plants], dtype=np.intp)[:, None] + np.arange(3)
        self.power_pu: Complexes = np.array([complex(each.p_mw, each.q_mvar) for each in plants], complex) / BASE_MVA
        self.limit_pu: Floats = np.array([each.rating_mva * each.current_limit_pu for each in plants]) / BASE_MVA

    def __len__(self) -> int:
        return len(self.at)

    def currents_pu(self, voltages_pu: Complexes, output: Floats | float = 1.0) -> Complexes:
        """Phase A of each plant's current, at this share of its typed output."""
        v1_pu = voltages_pu[self.at] @ BALANCED.conj() / 3
        wanted = np.conj(self.power_pu * output * v1_pu.conj() / (np.abs(v1_pu) ** 2 + 1e-12))
        return np.asarray(wanted * np.minimum(1, self.limit_pu / (np.abs(wanted) + 1e-30)))


@cache
def _legs(letters: str, grounded: bool) -> tuple[tuple[int, int, int], ...]:
    """Each leg's two phases, with -1 for ground, and the set of phases that it needs."""
    phases = sorted("ABC".index(letter) for letter in letters)
    if grounded or len(phases) == 1:
        return tuple((phase, -1, 1 << phase) for phase in phases)
    pairs = [(0, 1), (1, 2), (2, 0)] if len(phases) == 3 else [(phases[0], phases[1])]
    return tuple((first, second, 1 << first | 1 << second) for first, second in pairs)
