"""The currents that a fault draws, and the voltages that it leaves at every bus."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.network.elements import base_a, base_ohm
from sagxl.network.flow import Short
from sagxl.network.model import Network
from sagxl.network.supply import HAS_PHASE, phase_letters
from sagxl.problems import InputError, Problem
from sagxl.sag.components import BALANCED
from sagxl.sag.faults import FAULT_BY_NAME, Fault, Kind, fault_name


@cache
def fault_loops(fault: Fault) -> tuple[Floats, Floats]:
    """The loops that the fault closes, as columns of currents in A, B and C; and how ZF enters their impedance.

    Only the last loop can return through ground, so that a vast Z0 does not swamp the others in rounding.
    """
    phases = np.eye(3)[list(fault.phases)]
    loops = [*(phases[:-1] - phases[1:]), *([] if fault.kind is Kind.PHASES else [phases.mean(axis=0)])]
    columns = np.array(loops).T
    if fault.kind is Kind.THREE_PHASE:
        return columns, columns.T @ columns
    return columns, np.diag([0.0] * (len(loops) - 1) + [1.0])


def fault_admittance(fault: Fault, driving_pu: Complexes, zf_pu: ArrayLike) -> Complexes:
    """What gives the fault's three currents from the voltages that its place had. Matrices are on the last two axes."""
    loops, through_zf = fault_loops(fault)
    impedance_pu = loops.T @ driving_pu @ loops + np.asarray(zf_pu)[..., None, None] * through_zf
    inverse = 1 / impedance_pu if loops.shape[1] == 1 else np.linalg.inv(impedance_pu)
    return np.asarray(loops @ inverse @ loops.T, dtype=complex)


@dataclass(frozen=True, eq=False)
class Spot:
    """A place between two nodes, with what a current drawn there takes from every voltage, and from its own."""

    at: Ints
    shares: Floats
    drops_pu: Complexes
    driving_pu: Complexes

    def short(self, fault: Fault, zf_pu: complex) -> Short:
        return Short(self.at, self.shares, fault_admittance(fault, self.driving_pu, zf_pu), self.drops_pu)


def spot_on(network: Network, section: int, fraction: float) -> Spot:
    sections = network.sections
    return _spot(network, sections.first[section], sections.second[section], fraction, sections.z_pu[section])


def _spot(network: Network, first: int, second: int, fraction: float, own_z_pu: Complexes | float) -> Spot:
    at, shares = 3 * np.array([[first], [second]]) + np.arange(3), np.array([1 - fraction, fraction])
    drawn = np.zeros((network.node_phases.size, 3), dtype=complex)
    for rows, share in zip(at, shares, strict=True):
        drawn[rows, range(3)] += share
    drops_pu = network.inverse.solve(drawn)
    return Spot(at, shares, drops_pu, np.tensordot(shares, drops_pu[at], 1) + shares.prod() * own_z_pu)


@dataclass(frozen=True)
class FaultSolution:
    """`voltages_pu` has a row for each of `buses`: phase to ground, with angles from that bus's own pre-fault phase A.

    A phase that is absent or dead is 0. `neutral_currents_a` has every grounded neutral, named like `Main LV`,
    `Generator at SPP` and `Source at Grid`.
    """

    buses: tuple[str, ...]
    voltages_pu: Complexes
    fault_voltages_pu: Complexes
    fault_currents_a: Complexes
    neutral_currents_a: dict[str, float]


def solve_fault(network: Network, fault: str, place: str | tuple[int, float], zf_ohm: complex = 0) -> FaultSolution:
    """Solve one fault at a bus, or at a fraction of the way along a segment from its `from_bus`."""
    kind = FAULT_BY_NAME[fault_name(fault)]
    if isinstance(place, str):
        bus = network.bus_name(place)
        present, name = network.bus_phases(bus), f"bus '{bus}'"
    else:
        segment = network.station.segments[place[0]]
        bus, present = segment.from_bus, network.segment_phases[place[0]]
        name = f"the segment from '{bus}' to '{segment.to_bus}'"
    if not present.any():
        raise InputError(Problem("", f"{name} is open or dead", "choose a live place, or change a Status"))
    if not present[list(kind.phases)].all():
        what = f"{name} has only phase {phase_letters(int(present @ [1, 2, 4]))}, so it can have no {kind.name} fault"
        raise InputError(Problem("", what, "choose another fault, or another place"))
    if isinstance(place, str) or not network.sections.count_of[place[0]]:
        spot = _spot(network, network.node_of[bus], network.node_of[bus], 0.0, 0.0)
    else:
        spot = spot_on(network, *network.sections.place(*place))

    short = spot.short(kind, zf_ohm / base_ohm(network.bus_kv[bus]))
    state = network.flow.settle(short, network.before.voltages_pu)
    before_pu, voltages_pu = network.before.voltages_pu, state.voltages_pu
    own_drop_pu = (spot.driving_pu - np.tensordot(spot.shares, spot.drops_pu[spot.at], 1)) @ state.fault_pu
    at_fault_pu = (spot.shares @ voltages_pu[spot.at] - own_drop_pu) * present
    fault_frame = _frames((spot.shares @ before_pu[spot.at] * present)[None])[0]
    nodes = list(network.node_of.values())
    alive = HAS_PHASE[[network.live.get(each, 0) for each in network.node_of]]
    return FaultSolution(
        tuple(network.node_of),
        voltages_pu.reshape(-1, 3)[nodes] * alive * _frames(before_pu.reshape(-1, 3)[nodes] * alive)[:, None],
        at_fault_pu * fault_frame,
        state.fault_pu * fault_frame * base_a(network.bus_kv[bus]),
        _neutral_currents_a(network, voltages_pu),
    )


def _frames(before_pu: Complexes) -> Complexes:
    """What turns each row's phase A to 0°. With no A, it turns the first phase there to its usual angle."""
    first = (before_pu != 0).argmax(axis=1)
    return np.asarray(np.exp(-1j * np.angle(before_pu[np.arange(len(first)), first] / BALANCED[first])))


def _neutral_currents_a(network: Network, voltages_pu: Complexes) -> dict[str, float]:
    phasors_a: dict[str, complex] = {}
    for each in network.elements:
        for name, side in each.neutrals:
            current_pu = each.y_pu[3 * side : 3 * side + 3].sum(axis=0) @ voltages_pu[network.rows_of(each)]
            phasors_a[name] = phasors_a.get(name, 0) + complex(current_pu) * base_a(network.bus_kv[each.buses[side]])
    # Below a nanoampere it is only rounding.
    return {name: round(float(abs(phasor)), 9) for name, phasor in phasors_a.items()}
