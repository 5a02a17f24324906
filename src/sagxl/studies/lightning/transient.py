"""Travelling waves on five towers, of which the middle one is struck, for many strokes at once.

The two sides mirror each other, so only the struck tower and the two on one side are solved. Beyond the last, the
wires go on for ever. Within a step the towers are independent, and each is one product with its circuit's matrix.
Arrays are indexed by shot, tower, signal or phase, and current.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats, Ints
from sagxl.studies.lightning.gaps import Breakdown
from sagxl.studies.lightning.surge_line import SurgeLine
from sagxl.studies.lightning.tower import Tower

_TOWERS = 3
# The nonlinear branches are solved in turn until no current moves by more than this share of the stroke's.
_TOLERANCE = 1e-4
_MOST_SWEEPS = 200


@dataclass(frozen=True)
class Shot:
    """A negative stroke to the phase `struck`, or with None to the tower's top, at an angle of the line's voltage."""

    footing_ohm: float
    struck: int | None
    angle_deg: float


@dataclass(frozen=True)
class Stretch:
    """The next steps of a simulation. Voltages have time as their first axis, and the rest hold all that came before.

    An insulator's voltage is its phase's less its crossarm's. Only in the leader model does a flashover short it.
    """

    time_us: Floats
    insulator_kv: Floats
    top_kv: Floats
    progress: Floats
    leader_siemens: Floats
    arrester_peak_ka: Floats


def simulate(
    line: SurgeLine, protected: frozenset[int], shots: Sequence[Shot], currents_ka: Floats
) -> Iterator[Stretch]:
    """Each shot has a row of crest currents. The stretches are about a span's travel time long."""
    towers = [
        [Tower(line, protected, shot.footing_ohm, shot.struck, is_hit=hit) for hit in (True, False)] for shot in shots
    ]
    layout, step_us = towers[0][0], line.step_us
    matrix = np.array([[hit.circuit.matrix(), *[other.circuit.matrix()] * (_TOWERS - 1)] for hit, other in towers])
    matrix[:, -1, :, layout.from_outer] = 0
    power_kv = np.array([line.power_kv(shot.angle_deg) for shot in shots])[:, None, :, None]
    insulators = slice(layout.insulators[0], layout.insulators[-1] + 1)
    breakdown = Breakdown(line.gap, (len(shots), _TOWERS, len(layout.insulators), currents_ka.shape[1]), step_us)
    branches = _Branches(towers, matrix, power_kv, currents_ka, breakdown) if layout.ports else None
    has_leaders = line.gap.model == "leader"

    sources, length = _echo_rows(layout, round(line.span_us / step_us), matrix.shape)
    # A ring of the last outputs. It is also the stretch, which is handed out each time it has been filled.
    outputs = np.zeros((length, *matrix.shape[:3], currents_ka.shape[1]))
    rows = outputs.reshape(-1, currents_ka.shape[1])
    arrester_ka = np.zeros((length, len(shots), _TOWERS, len(protected), currents_ka.shape[1]))
    peak_ka = np.zeros(currents_ka.shape)
    for first in range(0, round(line.duration_us / step_us), length):
        time_us = step_us * np.arange(first + 1, first + length + 1, dtype=np.float64)
        for step, share in enumerate(line.stroke_shape(time_us)):
            inputs = rows.take(sources + step * (len(rows) // length), axis=0, mode="wrap")
            inputs[:, 0, layout.stroke] = share * currents_ka
            if branches:
                branches.solve(inputs)
                arrester_ka[step] = branches.arrester_ka()
            np.matmul(matrix, inputs, out=outputs[step])
            if has_leaders:
                breakdown.advance(outputs[step : step + 1, :, :, insulators] + power_kv)
        insulator_kv = outputs[:, :, :, insulators] + power_kv
        if not has_leaders:
            breakdown.advance(insulator_kv)
        peak_ka = np.maximum(peak_ka, np.abs(arrester_ka).max(axis=0).max(axis=(1, 2), initial=0))
        top_kv = outputs[:, :, :, layout.top].copy()
        yield Stretch(time_us, insulator_kv, top_kv, breakdown.progress.copy(), breakdown.siemens, peak_ka)


def _echo_rows(layout: Tower, span_steps: int, shape: tuple[int, ...]) -> tuple[Ints, int]:
    """Which row of the ring each input repeats at step 0, and how many steps the ring must hold."""
    shots, _, outputs, inputs = shape
    tower = np.repeat(np.arange(_TOWERS)[:, None], inputs, axis=1)
    output, steps = np.zeros((_TOWERS, inputs), dtype=np.intp), np.ones(inputs, dtype=np.intp)
    for index, echo in layout.circuit.echoes.items():
        output[:, index], steps[index] = echo.output, echo.steps
    steps[layout.from_inner + layout.from_outer] = span_steps
    tower[:-1, layout.from_outer] += 1
    output[:, layout.from_outer] = layout.to_inner
    tower[1:, layout.from_inner] -= 1
    output[1:, layout.from_inner] = layout.to_outer
    # The struck tower's other neighbour is the mirror image of the one that is solved.
    tower[0, layout.from_inner], output[0, layout.from_inner] = 1, layout.to_inner
    shot = np.arange(shots)[:, None, None]
    return ((shot - steps * shots) * _TOWERS + tower) * outputs + output, int(steps.max())


class _Branches:
    """The currents of the arresters, ionising footings and leaders, by Gauss-Seidel sweeps.

    Each branch sees the rest of its tower as a voltage behind a resistance, and one interpolation solves it exactly.
    The sweeps converge because the circuit is passive and every curve rises.
    """

    def __init__(
        self, towers: list[list[Tower]], matrix: Floats, power_kv: Floats, currents_ka: Floats, breakdown: Breakdown
    ) -> None:
        self._ports = ports = towers[0][0].ports
        self._breakdown = breakdown
        self._inputs = np.array([port.current for port in ports])
        self._open = matrix[:, :, [port.voltage for port in ports]]
        ohm = -self._open[..., self._inputs]
        self._open[..., self._inputs] = 0
        self._own_ohm = np.diagonal(ohm, axis1=2, axis2=3)[..., None]
        self._mutual_ohm = ohm * (1 - np.eye(len(ports)))
        self._tolerance_ka = _TOLERANCE * currents_ka[:, None, None, :]
        self._currents_ka = np.zeros((*self._own_ohm.shape[:3], currents_ka.shape[1]))
        self._before_ka = self._currents_ka.copy()
        arresters = sorted({port.phase for port in ports if port.curve and port.phase is not None})
        self._arresters = np.array([[bool(port.curve) and port.phase == each for port in ports] for each in arresters])
        self._arresters = self._arresters.reshape(len(arresters), len(ports)).astype(float)

        # Every shot and tower has a table of its own. Laid end to end, they are all read in one call.
        self._bias_kv = np.zeros(self._own_ohm.shape)
        self._tables: dict[int, tuple[Floats, Floats]] = {}
        for index, port in enumerate(ports):
            if port.phase is not None:
                self._bias_kv[:, :, index] = power_kv[:, :, port.phase]
            if curves := [curve.points() for hit, _ in towers if (curve := hit.ports[index].curve)]:
                ka, kv = np.array(curves).swapaxes(0, 1)[:, :, None, :]
                behind_kv = kv + self._own_ohm[:, :, index] * ka
                shifts_kv = 3 * behind_kv.max() * np.arange(len(towers) * _TOWERS).reshape(-1, _TOWERS, 1)
                self._bias_kv[:, :, index] += shifts_kv
                self._tables[index] = (behind_kv + shifts_kv).ravel(), np.broadcast_to(ka, behind_kv.shape).ravel()

    def solve(self, inputs: Floats) -> None:
        """Fill in the branches' currents among a step's inputs."""
        open_kv = self._open @ inputs + self._bias_kv
        currents_ka, self._before_ka = 2 * self._currents_ka - self._before_ka, self._currents_ka
        # The gaps come last among the ports.
        count = len(self._ports) if self._breakdown.conducts else len(self._tables)
        currents_ka[:, :, count:] = 0
        for _ in range(_MOST_SWEEPS):
            guess_ka = currents_ka.copy()
            for index in range(count):
                behind_kv = open_kv[:, :, index] - (self._mutual_ohm[:, :, index : index + 1] @ currents_ka)[:, :, 0]
                if index in self._tables:
                    currents_ka[:, :, index] = np.interp(behind_kv, *self._tables[index])
                else:
                    siemens = self._breakdown.siemens[:, :, self._ports[index].phase]
                    currents_ka[:, :, index] = behind_kv * siemens / (1 + siemens * self._own_ohm[:, :, index])
            if count <= 1 or (np.abs(currents_ka - guess_ka) <= self._tolerance_ka).all():
                break
        inputs[:, :, self._inputs] = self._currents_ka = currents_ka

    def arrester_ka(self) -> Floats:
        return np.asarray(self._arresters @ self._currents_ka)
