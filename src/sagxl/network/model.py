"""A station's admittance matrix, phase by phase. No fault changes it, so it is built once."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.network import inverse
from sagxl.network.dates import station_at
from sagxl.network.elements import PROJECTIONS, Element, elements
from sagxl.network.flow import Flow
from sagxl.network.geography import Geography
from sagxl.network.inverse import Blocks
from sagxl.network.loads import Inverters, Loads
from sagxl.network.routes import groups, measure_routes
from sagxl.network.sections import Sections
from sagxl.network.station import Station
from sagxl.network.supply import ABC, HAS_PHASE, branches, ends, live_phases, phase_letters, phase_set
from sagxl.network.topology import survey
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.sag.components import BALANCED

# A part with no path to ground gets this admittance, for fault currents of microamperes. Beside a very large
# admittance it must be more, or rounding would set the part's voltage to ground.
_LEAK_PU, _LEAK_SHARE = 1e-8, 1e-10


class Network:
    """Buses joined by a segment of no length are one node. Arrays named `segment_...` follow `station.segments`.

    A node has three rows in the matrix, and a phase that is absent or dead stands at 0 V. A station with dated changes
    is taken as the last of them leaves it.
    """

    def __init__(self, station: Station) -> None:
        topology = survey(station)
        problems = list(topology.problems)
        if not station.sources:
            problems.append(Problem("Sources", "the station has no source", "add the grid's impedance at its bus"))
        if not station.segments and not station.transformers:
            problems.append(Problem("Segments", "the station has no segments", "add a row for each stretch of line"))
        if problems:
            raise InputError(*problems)
        self.station = station = station_at(station, None)
        self.lines = station.lines
        self.bus_kv, self.bus_clock = topology.bus_kv, topology.bus_clock
        self.live = live = live_phases(station)
        if missing := phase_letters(ABC & ~live.get(station.meter_bus, 0)):
            what = f"no source in service reaches {'' if len(missing) == 3 else f'phase {missing} of '}the meter bus"
            raise InputError(Problem("Sources", what, "check the Status and the dates of the sources and switches"))
        self.node_of = _nodes(station, live)
        self.node_count = max(self.node_of.values()) + 1
        self.routes = measure_routes(station, self.node_of)
        self.geography = Geography(station)
        self._line_by_key = {name_key(line): line for line in self.lines}

        segments = station.segments
        self.segment_from: Ints = np.array([self.node_of[each.from_bus] for each in segments], dtype=np.intp)
        self.segment_to: Ints = np.array([self.node_of[each.to_bus] for each in segments], dtype=np.intp)
        self.segment_km: Floats = np.array([each.length_km for each in segments], dtype=float)
        self.segment_kv: Floats = np.array([self.bus_kv[each.from_bus] for each in segments], dtype=float)
        self.segment_clock: Ints = np.array([self.bus_clock[each.from_bus] for each in segments], dtype=np.intp)
        self.segment_phases: Bools = HAS_PHASE[
            [each.in_service * phase_set(each.phases) & live.get(each.from_bus, 0) for each in segments]
        ]
        self.sections = Sections(
            station,
            self.segment_phases,
            np.array([self.segment_from, self.segment_to]),
            self.segment_kv,
            self.node_count,
        )
        self.elements = tuple(elements(station, topology, live))
        self.loads, self.inverters = Loads(station, self.node_of, live), Inverters(station, self.node_of, live)
        self.node_phases: Bools = np.zeros((self.sections.node_count, 3), dtype=bool)
        self.node_phases[self.sections.second] = self.sections.phases
        np.logical_or.at(self.node_phases, [self.node_of[bus] for bus in live], HAS_PHASE[list(live.values())])

        self.inverse = self._factorise()
        driven_pu = np.zeros(self.node_phases.size, dtype=complex)
        for each in self.elements:
            if each.driven_pu is not None:
                driven_pu[self.rows_of(each)] += each.driven_pu
        self.flow = Flow(self.inverse, self.loads, self.inverters, driven_pu)
        self.before = self.flow.settle()
        if not self.before.settled:
            what = "the network finds no steady voltage with these loads and plants"
            raise InputError(Problem("Loads", what, "check that their sizes are in MW and Mvar"))

    @cached_property
    def prefault_pu(self) -> Complexes:
        """Each node's voltage before a fault, as a phase A: the positive sequence, or the mean of the phases it has."""
        turned_pu = self.before.voltages_pu.reshape(-1, 3) @ BALANCED.conj()
        return np.asarray(turned_pu / np.maximum(self.node_phases.sum(axis=1), 1))

    @cached_property
    def section_blocks_pu(self) -> Complexes:
        """Zii, Zij + Zji + z, and Zjj of every section: what a fault on it sees, as Bernstein's form of a quadratic."""
        i, j, blocks = self.sections.first, self.sections.second, self.inverse.blocks
        return np.array([blocks(i, i), blocks(i, j) + blocks(j, i) + self.sections.z_pu, blocks(j, j)])

    @cached_property
    def meter_z_pu(self) -> Complexes:
        """The 3 x 3 impedance that a fault at the meter bus sees."""
        meter = np.array([self.node_of[self.station.meter_bus]])
        return np.asarray(self.inverse.blocks(meter, meter)[0])

    @cached_property
    def z0_over_z1(self) -> float:
        """How weakly the meter bus is grounded."""
        z0_pu, z1_pu = np.abs(np.einsum("spq,qp->s", PROJECTIONS[:2], self.meter_z_pu))
        return float(z0_pu / z1_pu)

    @cached_property
    def is_balanced(self) -> bool:
        """Whether the phases are all alike, so that one fault stands for its kind."""
        station = self.station
        transposed = all(each.matrix is None or each.matrix.transposed for each in station.segments)
        whole = all(len(each.phases) == 3 for block in (station.segments, station.loads) for each in block)
        return transposed and whole and not station.regulators

    def bus_phases(self, bus: str) -> Bools:
        """Which of A, B and C are alive there."""
        return np.asarray(HAS_PHASE[self.live.get(bus, 0)])

    def rows_of(self, element: Element) -> Ints:
        return np.array([3 * self.node_of[bus] + phase for bus in element.buses for phase in range(3)], dtype=np.intp)

    def distance_km(self, segment: int, fraction: float) -> float:
        """From the meter, along the segment's line, to a point a fraction of the way from its `from_bus`."""
        (from_km, to_km), length_km = self.routes.ends_km[segment], self.station.segments[segment].length_km
        return min(from_km + fraction * length_km, to_km + (1 - fraction) * length_km)

    def line_name(self, text: str, where: str = "") -> str:
        """The station's own spelling of a line's name."""
        line = self._line_by_key.get(name_key(text))
        if line is None:
            raise InputError(Problem(where, f"unknown line '{text}'", suggest(text, self.lines)))
        return line

    def bus_name(self, text: str, where: str = "") -> str:
        """The station's own spelling of a bus's name."""
        if text in self.node_of:
            return text
        for bus in self.node_of:
            if name_key(bus) == name_key(text):
                return bus
        raise InputError(Problem(where, f"unknown bus '{text}'", suggest(text, self.node_of)))

    def _factorise(self) -> inverse.DenseInverse | inverse.SparseInverse:
        nodes = np.arange(len(self.node_phases))
        parts = [*self.sections.blocks(), self.loads.blocks(), *self._element_blocks()]
        blocks = Blocks(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        self.floating, leak_pu = self._floating(blocks)
        present = self.node_phases
        own_pu = np.eye(3) * ~present[:, None] + leak_pu[:, None, None] * (present[:, None] & present[:, :, None]) / 3
        blocks = Blocks(*(np.concatenate(column) for column in zip(blocks, (nodes, nodes, own_pu), strict=True)))
        method = inverse.DenseInverse if len(nodes) <= inverse.MOST_DENSE_NODES else inverse.SparseInverse
        try:
            return method(blocks, len(nodes))
        except (np.linalg.LinAlgError, RuntimeError):
            what = "the network has no solution, since its impedances cancel"
            raise InputError(Problem("Station", what, "check the signs of the impedances and the loads")) from None

    def _element_blocks(self) -> Iterator[Blocks]:
        for each in self.elements:
            nodes, count = self.rows_of(each)[::3] // 3, len(each.buses)
            values = each.y_pu.reshape(count, 3, count, 3).transpose(0, 2, 1, 3).reshape(-1, 3, 3)
            yield Blocks(nodes.repeat(count), np.tile(nodes, count), values)

    def _floating(self, blocks: Blocks) -> tuple[Bools, Floats]:
        """Which nodes have no path to ground, and the leak that stands for one at a node of each such part."""
        sections, node_of = self.sections, self.node_of
        links = list(zip(sections.first.tolist(), sections.second.tolist(), strict=True))
        links += [(node_of[e.buses[0]], node_of[e.buses[1]]) for e in self.elements if e.passes_zero_sequence]
        part = np.array(groups(sections.node_count, links))
        grounds = [
            node_of[e.buses[side]] for e in self.elements if not e.passes_zero_sequence for _, side in e.neutrals
        ]
        charged = sections.row[np.abs(sections.shunt_pu.sum(axis=(1, 2))) > _LEAK_PU / 100]
        grounded = part[np.r_[grounds, self.loads.node[self.loads.grounded], sections.first[charged]].astype(np.intp)]
        floating = ~np.isin(part, grounded)
        largest_pu, leak_pu = np.zeros(part.max() + 1), np.zeros(len(part))
        np.maximum.at(largest_pu, part[blocks.rows], np.abs(blocks.values).max(axis=(1, 2)))
        leak_pu[np.unique(part, return_index=True)[1]] = np.maximum(_LEAK_PU, _LEAK_SHARE * largest_pu)
        return floating, leak_pu * floating


def _nodes(station: Station, live: dict[str, int]) -> dict[str, int]:
    """Number the nodes. The buses are listed from the meter bus on, in the order of the station's tables."""
    listed = [station.meter_bus, *(bus for each in branches(station) for bus in ends(each))]
    leader = {bus: bus for bus in listed}
    phases = dict(live)

    def find(bus: str) -> str:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    for each in station.segments:
        if each.in_service and not each.length_km:
            first, second = find(each.from_bus), find(each.to_bus)
            # A switch on one phase must not join the other two.
            if not phases.get(first, 0) & phases.get(second, 0) & ~phase_set(each.phases):
                leader[second], phases[first] = first, phases.get(first, 0) | phases.get(second, 0)
    numbers: dict[str, int] = {}
    return {bus: numbers.setdefault(find(bus), len(numbers)) for bus in leader}
