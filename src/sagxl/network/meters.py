"""What meters read, as weights on the network's voltages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.network.elements import Element
from sagxl.network.flow import State
from sagxl.network.model import Network
from sagxl.network.supply import Supply


class Meter(NamedTuple):
    """Three channels: a bus's voltages, or with a `line` the currents from that bus into it.

    With `zero_sequence` off, the voltages are those that a meter wired between the phases can know.
    """

    bus: str
    line: str | None = None
    zero_sequence: bool = True


@dataclass(frozen=True, eq=False)
class Channels:
    """Readings in pu, three for each meter, along the first axis of every array.

    `weights` are on the voltages, and `transfer_pu` on the injected currents. A current also counts directly whatever
    passes through its own terminals: `terminals` is 1 at those ends of sections, and `legs` at those loads.
    `inside` has each meter's regulators and transformers that do so, with the side by which the current enters.
    """

    weights: Complexes
    transfer_pu: Complexes
    terminals: Floats
    legs: Floats
    before_pu: Complexes
    inside: tuple[dict[Element, int], ...]

    def direct(self, element: Element) -> Floats:
        """What each channel counts of the currents into an element."""
        size = len(element.y_pu)
        return np.vstack([np.eye(3, size, 3 * each.get(element, 0)) * (element in each) for each in self.inside])

    def read(self, state: State, section: int = 0, fraction: float = 0.0) -> Complexes:
        """The place of the fault, if there is one, is on that section."""
        readings = self.weights @ state.voltages_pu + self.legs @ state.extra_pu
        if state.fault_pu.any():
            readings += (np.array([1 - fraction, fraction]) @ self.terminals[:, section]) @ state.fault_pu
        return np.asarray(readings)


class View(NamedTuple):
    """One state as the channels see it. `reach` is what a current injected anywhere adds to each.

    In a fault, `through_fault` is what a volt more at the fault takes from each, and the rest give its place.
    """

    state: State
    channels: Channels
    reach: Complexes
    through_fault: Complexes | None = None
    section: int = 0
    fraction: float = 0.0


def channels(network: Network, meters: Sequence[Meter]) -> Channels:
    count = len(meters)
    weights = np.zeros((count, 3, len(network.node_phases), 3), dtype=complex)
    terminals, legs = np.zeros((count, 3, len(network.sections), 2, 3)), np.zeros((count, 3, len(network.loads.node)))
    inside: list[dict[Element, int]] = [{} for _ in meters]
    for number, meter in enumerate(meters):
        if meter.line is None:
            picked = np.diag(network.bus_phases(meter.bus)) - (not meter.zero_sequence) / 3
            weights[number, :, network.node_of[meter.bus]] = picked
        else:
            inside[number] = _add_current(
                network, meter.bus, meter.line, weights[number], terminals[number], legs[number]
            )
    flat, flat_legs = weights.reshape(3 * count, -1), legs.reshape(3 * count, len(network.loads.node))
    before_pu = flat @ network.before.voltages_pu + flat_legs @ network.before.extra_pu
    return Channels(
        flat,
        network.inverse.weigh(flat),
        terminals.reshape(3 * count, len(network.sections), 2, 3),
        flat_legs,
        before_pu,
        tuple(inside),
    )


def _add_current(
    network: Network, bus: str, line: str, weights: Complexes, terminals: Floats, legs: Floats
) -> dict[Element, int]:
    station, sections, node = network.station, network.sections, network.node_of[bus]
    on_line = np.array([each.line == line for each in station.segments])[sections.segment]
    touching = np.array([sections.first == node, sections.second == node]) & on_line
    own_nodes = {network.node_of[b] for e in station.segments if e.line == line for b in (e.from_bus, e.to_bus)}
    banks = {each: [network.node_of[one] for one in each.buses] for each in network.elements if each.regulator}
    counted = {each: 0 for each, (near, far) in banks.items() if near == node and far in own_nodes}
    if not counted and not touching.any():
        # A series reactor at the head of the line may be typed either way round.
        counted = {each: 1 for each, (far, near) in banks.items() if near == node and far in own_nodes}
    # Where the line runs on through the bus, the meter is taken to look outward.
    ends_km = np.array(network.routes.ends_km).reshape(-1, 2)[sections.segment].T
    outward = touching & (ends_km <= ends_km[::-1] + 1e-9)
    if (outward.any() or counted) and bus != station.meter_bus:
        touching = outward
    for end, (near, far) in enumerate(((sections.first, sections.second), (sections.second, sections.first))):
        terminals[:, touching[end], end] = np.eye(3)[:, None]
        pairs = np.flatnonzero(touching[end][sections.row])
        columns, by_node = sections.column[pairs], weights.transpose(1, 0, 2)
        np.add.at(by_node, near[columns], sections.y_pu[pairs] + sections.shunt_pu[pairs])
        np.subtract.at(by_node, far[columns], sections.y_pu[pairs])

    # What hangs behind the line's own switches is inside the meter too, although it shares the meter's node.
    switches = Supply(each for each in station.segments if each.line == line and each.in_service and not each.length_km)
    switches.feed(bus)
    inside = {each for each in switches.at if each != bus and network.node_of[each] == node}
    loads = network.loads
    for leg in np.flatnonzero(loads.node == node).tolist():
        if station.loads[loads.load[leg]].bus in inside:
            legs[:, leg] = loads.incidence[leg]
            weights[:, node] += np.outer(loads.incidence[leg], loads.incidence[leg]) * loads.y_pu[leg]
    counted |= {each: 0 for each in network.elements if len(each.buses) == 2 and each.buses[0] in inside}
    for each, side in counted.items():
        weights.reshape(3, -1)[:, network.rows_of(each)] += each.y_pu[3 * side : 3 * side + 3]
    return counted
