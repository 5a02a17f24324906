"""The circuit of one tower: its sections and footing, the ends of its two spans, its insulators and its arresters."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sagxl.studies.lightning.arresters import Arrester
from sagxl.studies.lightning.circuit import EARTH, Circuit, Curve, across
from sagxl.studies.lightning.closed_form import LIGHT_M_PER_US, ionised_footing_ohm
from sagxl.studies.lightning.surge_line import SurgeLine

_FOOT = "foot"
_FOOTING_US = 1.0
# A footing of no resistance would have an infinite conductance.
_LEAST_FOOTING_OHM = 1e-3
_IONISING_KA = np.geomspace(0.01, 2000, 100).tolist()


@dataclass(frozen=True)
class Port:
    """A nonlinear branch: the input for its current, the output for its voltage, and the phase that it hangs on.

    One with no curve is an insulator's gap, which conducts while a leader grows.
    """

    current: int
    voltage: int
    curve: Curve | None
    phase: int | None = None


class Tower:
    """`protected` are the phases that have arresters. `struck` is a phase, or None for the top.

    Only a tower that `is_hit` has the stroke's channel, but all have the same inputs and outputs.
    """

    def __init__(
        self, line: SurgeLine, protected: frozenset[int], footing_ohm: float, struck: int | None, *, is_hit: bool
    ) -> None:
        self.circuit = circuit = Circuit(line.step_us)
        self.ports: list[Port] = []
        shields, heights_m = len(line.shielded.shield_wires), line.attached_m
        levels = {height_m: f"tower at {height_m}" for height_m in sorted(heights_m, reverse=True)}
        top, arms = levels[max(levels)], [levels[height_m] for height_m in heights_m[shields:]]
        phases = [f"phase {name}" for name in line.phase_names]

        for (upper_m, upper), (lower_m, lower) in pairwise([*levels.items(), (0.0, _FOOT)]):
            circuit.line(upper, lower, line.shielded.tower_surge_ohm, (upper_m - lower_m) / LIGHT_M_PER_US)
        self._add_footing(line, max(footing_ohm, _LEAST_FOOTING_OHM))
        wires, surge_ohm = [*(levels[height_m] for height_m in heights_m[:shields]), *phases], line.surge_ohm()
        self.from_inner, self.to_inner = circuit.line_end(wires, surge_ohm)
        self.from_outer, self.to_outer = circuit.line_end(wires, surge_ohm)

        target = top if struck is None else phases[struck]
        self.stroke = circuit.input({target: -1.0} if is_hit else {})
        if is_hit:
            circuit.resistor(target, EARTH, line.channel_ohm)
        self.top = circuit.output({top: 1.0})
        self.insulators = [circuit.output(across(phase, arm)) for phase, arm in zip(phases, arms, strict=True)]
        for index in sorted(protected):
            self._add_arrester(line.arrester, index, phases[index], arms[index])
        if line.gap.model == "leader":
            for index, voltage in enumerate(self.insulators):
                self.ports.append(Port(circuit.input(across(arms[index], phases[index])), voltage, None, index))

    def _add_footing(self, line: SurgeLine, ohm: float) -> None:
        circuit, model = self.circuit, line.footing_model
        if model == "constant":
            circuit.resistor(_FOOT, EARTH, ohm)
        elif model == "ionising":
            voltages_kv = [ka * ionised_footing_ohm(ohm, line.shielded.soil_ohm_m, ka) for ka in _IONISING_KA]
            self._add_port(_FOOT, EARTH, Curve(tuple(_IONISING_KA), tuple(voltages_kv)))
        else:
            # Both settle at the measured resistance: the inductive from 1.5 times it, the capacitive from a half.
            circuit.resistor(_FOOT, "soil", ohm if model == "inductive" else ohm / 2)
            circuit.resistor("soil", EARTH, ohm / 2)
            if model == "inductive":
                circuit.inductor("soil", EARTH, _FOOTING_US * ohm / 2)
            else:
                circuit.capacitor("soil", EARTH, _FOOTING_US / (ohm / 2))

    def _add_arrester(self, arrester: Arrester, index: int, phase: str, arm: str) -> None:
        circuit = self.circuit
        a0, a1 = f"{phase} A0" if arrester.l0_uh else phase, f"{phase} A1"
        if arrester.l0_uh:
            circuit.inductor(phase, a0, arrester.l0_uh)
            circuit.resistor(phase, a0, arrester.r0_ohm)
        if arrester.c_pf:
            circuit.capacitor(a0, arm, arrester.c_pf * 1e-6)
        circuit.resistor(a0, arm, arrester.leakage_ohm)
        self._add_port(a0, arm, arrester.a0, index)
        if arrester.a1:
            circuit.inductor(a0, a1, arrester.l1_uh)
            circuit.resistor(a0, a1, arrester.r1_ohm)
            self._add_port(a1, arm, arrester.a1, index)

    def _add_port(self, one: str, other: str, curve: Curve, phase: int | None = None) -> None:
        current, voltage = self.circuit.input(across(other, one)), self.circuit.output(across(one, other))
        self.ports.append(Port(current, voltage, curve, phase))
