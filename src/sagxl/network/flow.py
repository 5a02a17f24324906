"""The voltages at which loads and inverters draw what the network gives them, with or without a fault."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.network.inverse import DenseInverse, SparseInverse
from sagxl.network.loads import Inverters, Loads
from sagxl.sag.components import BALANCED

_MOST_ROUNDS = 200
_RUNAWAY_PU = 100.0


class Short(NamedTuple):
    """A fault as the network sees it. It draws `shares` of its current from the phases `at`, which are by end.

    `admittance_pu` gives that current from the voltage that its place would have without it, and `drops_pu` what the
    current takes from every voltage.
    """

    at: Ints
    shares: Floats
    admittance_pu: Complexes
    drops_pu: Complexes

    def current_pu(self, voltages_pu: Complexes) -> Complexes:
        """From the voltages that the network would have without it."""
        return np.asarray(self.admittance_pu @ (self.shares @ voltages_pu[self.at]))

    def applied_to(self, voltages_pu: Complexes) -> Complexes:
        return np.asarray(voltages_pu - self.drops_pu @ self.current_pu(voltages_pu))


class State(NamedTuple):
    """`voltages_pu` is by node and phase. `extra_pu` is what each leg of a load draws beyond its impedance."""

    voltages_pu: Complexes
    extra_pu: Complexes
    fault_pu: Complexes
    settled: bool


@dataclass(frozen=True, eq=False)
class Flow:
    """`driven_pu` is what the sources inject. `load_scale` multiplies each leg, and `output` each inverter."""

    inverse: DenseInverse | SparseInverse
    loads: Loads
    inverters: Inverters
    driven_pu: Complexes
    load_scale: Complexes | None = None
    output: Floats | float = 1.0

    def settle(self, short: Short | None = None, start_pu: Complexes | None = None, within_pu: float = 1e-9) -> State:
        loads, fault_pu = self.loads, np.zeros(3, dtype=complex)
        extra_pu = np.zeros(len(loads.y_pu), dtype=complex)
        linear = loads.linear and not len(self.inverters) and self.load_scale is None
        guess = None if linear else start_pu
        last: tuple[Complexes, Complexes] | None = None
        for _ in range(_MOST_ROUNDS):
            injected_pu = self.driven_pu.copy()
            if guess is not None:
                across_pu = loads.across(guess)
                drawn_pu = loads.currents_pu(across_pu) * (1 if self.load_scale is None else self.load_scale)
                loads.draw(injected_pu, extra_pu := drawn_pu - loads.y_pu * across_pu)
                if len(self.inverters):
                    plants_pu = self.inverters.currents_pu(guess, self.output)
                    np.add.at(injected_pu, self.inverters.at, plants_pu[:, None] * BALANCED)
            voltages_pu = self.inverse.solve(injected_pu)
            if short:
                fault_pu = short.current_pu(voltages_pu)
                voltages_pu -= short.drops_pu @ fault_pu
            if guess is None:
                if linear:
                    break
                guess = voltages_pu
                continue
            step = voltages_pu - guess
            if (step_pu := np.abs(step).max()) < within_pu:
                break
            if step_pu > _RUNAWAY_PU:
                return State(voltages_pu, extra_pu, fault_pu, settled=False)
            guess = voltages_pu
            if last is not None:
                # Anderson's mixing of the last two rounds. It also calms a pair of rounds that swing.
                change = step - last[1]
                mix = np.vdot(change, step).real / (np.vdot(change, change).real + 1e-300)
                guess = voltages_pu - min(max(mix, -3.0), 0.9) * (voltages_pu - last[0])
            last = voltages_pu, step
        else:
            return State(voltages_pu, extra_pu, fault_pu, settled=False)
        return State(voltages_pu, extra_pu, fault_pu, settled=True)
