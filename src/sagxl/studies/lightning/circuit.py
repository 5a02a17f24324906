"""A circuit in discrete time: each element is a conductance, beside a current that comes from its past.

Lines follow Bergeron's method. Inductors and capacitors follow Gear's second-order rule, which does not ring when an
arrester stops conducting, as the trapezoidal rule does. Units are kV, kA, ohms, µs, µH and µF.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats

EARTH = "earth"
# A sum of nodes' voltages, or a current shared among nodes, as a weight for each node.
Weights = Mapping[str, float]
_FAR_KA = 1e4


@dataclass(frozen=True)
class Curve:
    """A nonlinear resistor: straight between its points and beyond the last, and the same for either sign."""

    currents_ka: tuple[float, ...]
    voltages_kv: tuple[float, ...]

    def points(self) -> tuple[Floats, Floats]:
        """Currents and voltages of both signs, to well beyond any stroke."""
        ka, kv = (0.0, *self.currents_ka), (0.0, *self.voltages_kv)
        far_kv = kv[-1] + (kv[-1] - kv[-2]) / (ka[-1] - ka[-2]) * _FAR_KA
        currents, voltages = np.array([*ka[1:], ka[-1] + _FAR_KA]), np.array([*kv[1:], far_kv])
        return np.concatenate([-currents[::-1], currents]), np.concatenate([-voltages[::-1], voltages])

    def scaled(self, current: float = 1.0, voltage: float = 1.0) -> "Curve":
        return Curve(tuple(current * ka for ka in self.currents_ka), tuple(voltage * kv for kv in self.voltages_kv))


@dataclass(frozen=True)
class Echo:
    """What an input repeats: an output of so many steps ago."""

    output: int
    steps: int


class Circuit:
    """Inputs are currents into nodes, and outputs are sums of voltages and inputs. `matrix` takes one to the other."""

    def __init__(self, step_us: float) -> None:
        self.step_us = step_us
        self.echoes: dict[int, Echo] = {}
        self._conductances: list[tuple[Weights, Weights]] = []
        self._inputs: list[Weights] = []
        self._outputs: list[tuple[Weights, dict[int, float]]] = []

    def input(self, into: Weights) -> int:
        self._inputs.append(into)
        return len(self._inputs) - 1

    def output(self, voltages: Weights, inputs: Mapping[int, float] | None = None) -> int:
        self._outputs.append((voltages, dict(inputs or {})))
        return len(self._outputs) - 1

    def resistor(self, one: str, other: str, ohm: float) -> None:
        self._conductances.append((across(one, other), across(one, other, 1 / ohm)))

    def inductor(self, one: str, other: str, microhenry: float) -> None:
        ohm = 1.5 * microhenry / self.step_us
        self.resistor(one, other, ohm)
        current = self.output(across(one, other, 1 / ohm))
        self._outputs[current][1].update(self._recall(across(other, one), current, {1: 4 / 3, 2: -1 / 3}))

    def capacitor(self, one: str, other: str, microfarad: float) -> None:
        siemens = microfarad / self.step_us
        self.resistor(one, other, 1 / (1.5 * siemens))
        self._recall(across(one, other), self.output(across(one, other)), {1: 2 * siemens, 2: -siemens / 2})

    def line(self, one: str, other: str, surge_ohm: float, travel_us: float) -> None:
        """A lossless line of one step or more. A wave that arrives between two steps is interpolated."""
        whole, part = divmod(travel_us / self.step_us + 1e-9, 1)
        delays = {int(whole): 1 - part, int(whole) + 1: part} if part > 1e-6 else {int(whole): 1.0}
        leaving = {node: self.output({node: 1.0}) for node in (one, other)}
        for near, far in ((one, other), (other, one)):
            self.resistor(near, EARTH, surge_ohm)
            arriving = self._recall({near: 2 / surge_ohm}, leaving[far], delays)
            self._outputs[leaving[near]][1].update({index: -weight for index, weight in arriving.items()})

    def line_end(self, nodes: Sequence[str], surge_ohm: Floats) -> tuple[list[int], list[int]]:
        """One end of coupled wires, each on a node. Returns the inputs for arriving waves, and the leaving outputs."""
        arriving, leaving = [], []
        for node, column in zip(nodes, np.linalg.inv(surge_ohm).T, strict=True):
            siemens = {each: float(column[[other == each for other in nodes]].sum()) for each in nodes}
            self._conductances.append((siemens, {node: 1.0}))
            arriving.append(self.input({each: 2 * value for each, value in siemens.items()}))
            leaving.append(self.output({node: 1.0}, {arriving[-1]: -1.0}))
        return arriving, leaving

    def matrix(self) -> Floats:
        into, by = zip(*self._conductances, strict=True)
        nodes = sorted({node for weights in into for node in weights} - {EARTH})

        def rows(weights: Sequence[Weights]) -> Floats:
            return np.array([[each.get(node, 0.0) for node in nodes] for each in weights])

        voltages = np.linalg.solve(rows(into).T @ rows(by), rows(self._inputs).T)
        matrix: Floats = rows([weights for weights, _ in self._outputs]) @ voltages
        for row, (_, inputs) in zip(matrix, self._outputs, strict=True):
            row[list(inputs)] += list(inputs.values())
        return matrix

    def _recall(self, into: Weights, output: int, by_delay: Mapping[int, float]) -> dict[int, float]:
        """Feed an output's past back in. Returns the new inputs, with their weights."""
        made = {}
        for steps, weight in by_delay.items():
            index = self.input({node: weight * share for node, share in into.items()})
            self.echoes[index], made[index] = Echo(output, steps), weight
        return made


def across(one: str, other: str, weight: float = 1.0) -> Weights:
    return {one: weight, other: -weight}
