"""All that a station does not keep as it is, reduced to sources, loads and plants at the buses that it does keep."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from sagxl.importers.opendss.algebra import POSITIVE, ZERO, Groups, in_sequence, seen_from
from sagxl.importers.opendss.circuit import Circuit, Complexes, Element, Node, PowerData, some, tidy, tidy_complex
from sagxl.importers.opendss.layout import HIGHEST_SERVICE_KV, Layout
from sagxl.importers.opendss.loads import Law, as_load, branches_mva, rated
from sagxl.network.station import Generator, Inverter, Load, Source
from sagxl.problems import InputError, Problem

_DEAD_PU = 0.05
# A zero-sequence impedance this many times the positive is only what OpenDSS adds to hold a floating winding.
_ISOLATED = 1e5
# A transformer that draws this share of its load with nothing on it is grounding the network.
_GROUNDING = 0.5


@dataclass
class Folded:
    """A source's angle is still as solved. `neutral_ohm` is for the neutrals of the transformers that are kept."""

    sources: list[Source] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    inverters: list[Inverter] = field(default_factory=list)
    generators: list[Generator] = field(default_factory=list)
    neutral_ohm: dict[Node, complex] = field(default_factory=dict)
    multigrounded: set[Node] = field(default_factory=set)


class Folder:
    """A part is the elements that hang together behind the kept nodes, which are its ports."""

    def __init__(self, circuit: Circuit, layout: Layout) -> None:
        self._circuit, self._layout = circuit, layout
        self._result = Folded()
        self._as_impedances: list[tuple[Load, float]] = []
        self._remarks: dict[str, list[str]] = defaultdict(list)
        self._star_points = [
            node for bank in layout.transformers for side in (0, 1) for node in bank.neutrals(side) if node[1]
        ]
        # Whatever hangs on a neutral is taken to hang on the ground.
        self._neutrals = layout.on_neutral_wire | set(self._star_points)
        self._neutrals |= {node for bank in layout.regulators for side in (0, 1) for node in bank.neutrals(side)}

    def fold(self) -> Folded:
        grounding_s: dict[Node, complex] = defaultdict(complex)
        supplies: dict[tuple[Node, ...], list[Element]] = defaultdict(list)
        for part in self._parts():
            nodes = {node for element in part for node in element.nodes}
            ports = self._layout.in_order([node for node in nodes if node in self._layout.phase])
            neutrals = sorted(node for node in nodes & self._neutrals if node[1])
            if ports and any(element.kind == "vsource" for element in part):
                supplies[tuple(ports)] += part
            elif ports:
                self._fold_demand(part, ports)
            elif neutrals:
                y_s = seen_from(neutrals, [(each.nodes, each.y_s) for each in part if each.in_service])
                for node, row in zip(neutrals, y_s, strict=True):
                    grounding_s[node] += row.sum()
            else:
                self._remarks[_APART] += [element.title for element in part]
        for fed, part in supplies.items():
            self._fold_supply(part, list(fed))
        if self._as_impedances:
            self._result.loads += rated(*map(list, zip(*self._as_impedances, strict=True)))
        self._ground_neutrals(grounding_s)
        self._circuit.notes += [remark.format(some(names)) for remark, names in self._remarks.items() if names]
        return self._result

    def _parts(self) -> list[list[Element]]:
        layout = self._layout
        kept = {*layout.series, *(unit for bank in layout.transformers + layout.regulators for unit in bank.units)}
        groups = Groups[object]()
        rest = []
        for element in self._circuit.elements:
            inner = [node for node in element.nodes if node[1] and node not in layout.phase]
            inner = [node for node in inner if node not in self._neutrals]
            is_shunt = element.kind in ("capacitor", "reactor") and element.terminals[0][0] in layout.phase
            if element not in kept and (element.in_service or is_shunt):
                rest.append(element)
                # Three single-phase sources on one bus are one source.
                groups.join([element, *inner, *element.buses[: element.kind == "vsource" and element.phase_count < 3]])
        parts: dict[object, list[Element]] = defaultdict(list)
        for element in rest:
            parts[groups[element]].append(element)
        return list(parts.values())

    def _ground_neutrals(self, grounding_s: dict[Node, complex]) -> None:
        """A neutral wire that is grounded in several places is taken as being at ground all along."""
        layout = self._layout
        for bank in layout.transformers:
            for unit, plate in zip(bank.units, bank.plates, strict=True):
                for terminal, winding in zip(unit.terminals, plate.windings, strict=True):
                    if winding.neutral_ohm is not None and not winding.is_delta and terminal[-1][1]:
                        grounding_s[terminal[-1]] += 1 / (winding.neutral_ohm or 1e-6)
        grounding_s |= {node: 1e6 for node in layout.on_neutral_wire if not node[1]}
        grounds: dict[Node, list[complex]] = defaultdict(list)
        for node, y_s in grounding_s.items():
            if abs(y_s) > 1e-9:
                grounds[layout.neutral_wires[node]].append(y_s)
        wires = layout.neutral_wires
        self._result.multigrounded = {node for node in layout.on_neutral_wire if len(grounds[wires[node]]) > 1}
        for node in self._star_points:
            if node in self._result.multigrounded:
                self._result.neutral_ohm[node] = 0j
            elif found := grounds[wires[node]]:
                sharing = sum(wires[other] == wires[node] for other in self._star_points)
                ohm = sharing / found[0]
                self._result.neutral_ohm[node] = tidy_complex(ohm) if abs(ohm) > 1e-5 else 0j
        for node in sorted(layout.on_neutral_wire):
            if node[1]:
                self._remarks[_MULTIGROUNDED if node in self._result.multigrounded else _UNGROUNDED].append(node[0])

    def _fold_supply(self, part: list[Element], ports: list[Node]) -> None:
        """Its Thevenin equivalent, with its loads as the impedances that they were when it was solved."""
        layout, circuit = self._layout, self._circuit
        buses = list(dict.fromkeys(layout.bus[node] for node in ports))
        boundary = [each for each in part if any(node in layout.phase for node in each.nodes)]
        titles = [each.title for each in boundary]
        if len(buses) > 1 or len(ports) != 3:
            what = f"the supply through {some(titles)} is not three phases at one bus, so no source can stand for it"
            remedy = "in a copy of the model, put two-winding three-phase transformers or a Vsource in its place"
            raise InputError(Problem("", what, remedy))
        y_s = seen_from(ports, [(each.nodes, self._as_solved(each)) for each in part], self._neutrals)
        drawn_a = np.zeros(3, complex)
        for element in boundary:
            # OpenDSS lists an autotransformer's currents by its terminals, and not by its windings' nodes.
            is_auto = element.kind == "autotrans"
            currents_a = element.y_s @ circuit.voltages(element.nodes) if is_auto else element.currents_a
            for node, current_a in zip(element.nodes, currents_a, strict=True):
                if node in ports:
                    drawn_a[ports.index(node)] += current_a
        y1_s, y0_s = in_sequence(y_s, POSITIVE), in_sequence(y_s, ZERO)
        volts = complex(POSITIVE.conj() @ (y_s @ circuit.voltages(ports) - drawn_a)) / 3 / y1_s
        z0_ohm = tidy_complex(1 / y0_s) if abs(y0_s) * _ISOLATED > abs(y1_s) else complex(math.inf, 0)
        voltage_pu = tidy(abs(volts) * math.sqrt(3) / 1000 / layout.kv(ports[0][0]), 6)
        angle_deg = math.degrees(cmath.phase(volts))
        self._result.sources.append(Source(buses[0], tidy_complex(1 / y1_s), z0_ohm, voltage_pu, angle_deg))
        if any(each.kind != "vsource" for each in boundary):
            self._remarks[_EQUIVALENT] += titles
        balanced_s = y1_s * np.eye(3) + (y0_s - y1_s) / 3
        if abs(y_s - balanced_s).max() > 0.01 * abs(y1_s):
            self._remarks[_UNBALANCED].append(buses[0])

    def _fold_demand(self, part: list[Element], ports: list[Node]) -> None:
        layout = self._layout
        bus, kv = layout.bus[ports[0]], layout.kv(ports[0][0])
        if any(layout.bus[node] != bus for node in ports):
            self._remarks[_SEVERAL_FEEDS].append(bus)
            if any(layout.kv(node[0]) != kv for node in ports):
                titles = some([each.title for each in part if any(node in ports for node in each.nodes)])
                what = f"{titles} joins two voltages, and cannot be one row of Transformers"
                raise InputError(
                    Problem("", what, "in a copy of the model, put a two-winding transformer in its place")
                )
        self._remark_on_folding(part)
        phases = "".join(layout.phase[node] for node in ports)
        passive = [(each.nodes, each.y_s) for each in part if each.power is None]
        loads = [(each, each.power) for each in part if each.power and each.kind == "load"]
        for element in part:
            if element.power and element.kind != "load":
                self._add_plant(element, element.power, passive, ports)

        def branches(parts: list[tuple[list[Node], Complexes]]) -> dict[str, complex]:
            return branches_mva(seen_from(ports, parts, self._neutrals), phases, kv)

        if not loads:
            in_service = all(each.in_service for each in part)
            self._result.loads += [as_load(bus, *each, Law(), in_service) for each in branches(passive).items()]
            return
        if not passive and len(loads) == 1:
            self._add_direct_load(loads[0][1], branches([(part[0].nodes, part[0].y_s)]), bus, kv)
            return
        mva = branches(passive + [(each.nodes, self._as_solved(each)) for each, _ in loads])
        if len(ports) > 1:
            idle = branches(passive)
            if sum(map(abs, idle.values())) > _GROUNDING * sum(map(abs, mva.values())):
                self._result.loads += [as_load(bus, *each, Law()) for each in idle.items()]
                mva = {branch: mva.get(branch, 0) - idle.get(branch, 0) for branch in mva | idle}
        v_pu = self._voltage_pu(ports)
        law = self._common_law(loads, v_pu)
        self._as_impedances += [(as_load(bus, *each, law), v_pu or 1.0) for each in mva.items()]

    def _add_direct_load(self, data: PowerData, mva: dict[str, complex], bus: str, kv: float) -> None:
        """Its own rating, moved from its rated voltage to that of the bus."""
        between_phases = data.is_delta or all(len(branch) == 2 for branch in mva)
        for branch, power in mva.items():
            rated_pu = data.rated_v / (1000 * kv / (1 if between_phases and len(branch) == 2 else math.sqrt(3)))
            if abs(rated_pu - 1) > 0.25:  # A floating star, or a load that is far from its rated voltage.
                rated_pu = 1.0
            power = complex(
                power.real * rated_pu ** (2 - data.exponent), power.imag * rated_pu ** (2 - data.q_exponent)
            )
            self._result.loads.append(as_load(bus, branch, power, Law.of(data, rated_pu)))

    def _add_plant(
        self, plant: Element, data: PowerData, passive: list[tuple[list[Node], Complexes]], ports: list[Node]
    ) -> None:
        layout, result = self._layout, self._result
        bus, rating_mva = layout.bus[ports[0]], tidy(data.rating_kva / 1000)
        output_mva = tidy_complex(-self._circuit.drawn_va(plant) / 1e6, 5)
        law = Law.of(data)
        if plant.phase_count == 3 and len(ports) == 3:
            if data.is_inverter:
                # OpenDSS holds the current that full output takes at the lowest voltage.
                held_mva = abs(output_mva) if plant.kind == "generator" and output_mva else rating_mva
                limit_pu = tidy(min(1 / max(data.lowest_pu, 0.1), 2.0), 4)
                result.inverters.append(Inverter(bus, tidy(held_mva, 4), output_mva.real, output_mva.imag, limit_pu))
                return
            if data.machine_x_pu is not None:
                x_pu = data.machine_x_pu
                neutral_ohm = None if data.is_delta or passive or plant.nodes[-1][1] else 0.0
                result.generators.append(Generator(bus, rating_mva, x_pu, x_pu, x_pu, neutral_ohm))
                self._remarks[_MACHINES].append(plant.title)
                law = Law(1.0, 1.0, 0.5)
        if data.machine_x_pu is None:
            self._remarks[_MOTORS if plant.kind == "indmach012" else _NEGATIVE_LOADS].append(plant.title)
        # A small load in its place shows which phases it feeds.
        phases, kv = "".join(layout.phase[node] for node in ports), layout.kv(ports[0][0])
        probe = plant.nodes, _branch_matrix(plant, data) * 1000 / data.rated_v**2
        with_it, without = (seen_from(ports, parts, self._neutrals) for parts in ([*passive, probe], passive))
        shares = branches_mva(with_it - without, phases, kv)
        v_pu = self._voltage_pu(ports) or 1.0
        if abs(output_mva) > 1e-6:
            scale = -output_mva / v_pu**2 / sum(shares.values())
            self._as_impedances += [
                (as_load(bus, branch, scale * share, law), v_pu) for branch, share in shares.items()
            ]

    def _as_solved(self, element: Element) -> Complexes:
        """For a load or a plant, the admittance that draws what it drew."""
        if element.power is None:
            return element.y_s
        volts, shape = self._circuit.voltages(element.nodes), _branch_matrix(element, element.power)
        squares = float((volts.conj() @ shape @ volts).real)
        if squares < (_DEAD_PU * element.power.rated_v) ** 2:
            return element.y_s if element.kind == "load" else 0 * shape
        return shape * complex(volts.conj() @ element.currents_a) / squares

    def _voltage_pu(self, ports: list[Node]) -> float | None:
        """None where they are dead."""
        v_pu = float(abs(self._circuit.voltages(ports)).mean()) * math.sqrt(3) / 1000 / self._layout.kv(ports[0][0])
        return v_pu if v_pu > _DEAD_PU else None

    def _common_law(self, loads: list[tuple[Element, PowerData]], v_pu: float | None) -> Law:
        """The mean by size. Its range is that of the primary voltage, which is higher by the drop on the way."""
        sums = np.zeros(6)
        for element, data in loads:
            volts = self._circuit.voltages(element.nodes)
            own_pu = abs(volts[0] - volts[1 if data.is_delta else -1]) / data.rated_v
            law = Law.of(data, v_pu / own_pu if v_pu and own_pu > _DEAD_PU else 1.0)
            size = abs(element.y_s[0, 0]) * data.rated_v**2 * element.phase_count + 1e-12
            has_edge = law.edge_exponent is not None
            sums += size * np.array([1, law.exponent, law.q_exponent, law.lowest_pu, law.highest_pu, has_edge])
        exponent, q_exponent, lowest_pu, highest_pu, edged = (sums[1:] / sums[0]).tolist()
        return Law(exponent, q_exponent, lowest_pu, highest_pu, 0.0 if edged > 0.5 else None)

    def _remark_on_folding(self, part: list[Element]) -> None:
        entries = [each.title for each in part if each.kind in ("transformer", "autotrans")]
        primary_km = sum(
            each.line.length_km or 0.0
            for each in part
            if each.line and abs(self._circuit.voltages(each.nodes)).max() * math.sqrt(3) > 1000 * HIGHEST_SERVICE_KV
        )
        self._remarks[_SERVICES] += entries
        if primary_km > 0.01:
            feeding = next(each for each in part if any(node in self._layout.phase for node in each.nodes))
            self._remarks[_PRIMARY_LINES].append(f"{primary_km:.2f} km behind {feeding.title}")


def _branch_matrix(element: Element, data: PowerData) -> Complexes:
    """Its admittance matrix if each of its branches were 1 S."""
    size = len(element.y_s)
    matrix = np.zeros((size, size), complex)
    for i in range(element.phase_count):
        j = (i + 1) % size if data.is_delta else size - 1
        matrix[i, i] += 1
        matrix[j, j] += 1
        matrix[i, j] -= 1
        matrix[j, i] -= 1
    return matrix


_SERVICES = "These transformers, and all behind them, were folded into loads on the primary: {}."
_PRIMARY_LINES = (
    "Some primary line lies behind transformers that a station cannot hold, such as single-phase ones. It became "
    "part of a load, so a fault on it will be placed wrongly or not at all: {}."
)
_EQUIVALENT = "These, and all behind them, were reduced to an equivalent source: {}."
_UNBALANCED = (
    "The supply at bus {} differs between its phases or its sequences, as an open delta does. A station's source is "
    "balanced, so its sags will differ from the model's. Distances from currents suffer least."
)
_SEVERAL_FEEDS = "A secondary network that is fed from several buses was put at one of them: {}."
_APART = "These have no path to the meter, and were left out: {}."
_MULTIGROUNDED = "The neutral wire was taken as being at ground, whatever its grounding resistances, at buses {}."
_UNGROUNDED = "A neutral wire with one ground or none was left out, and its loads taken as grounded, at buses {}."
_MACHINES = "These became generators behind their Xdpp in every sequence, with their output as a negative load: {}."
_NEGATIVE_LOADS = (
    "These became negative loads, which feed no fault: {}. Add any that is a rotating machine to Generators."
)
_MOTORS = "These induction machines became loads, which feed no fault: {}."
