"""Which part of a circuit the station keeps, and the voltage, phase and bus of each node in it."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

from sagxl.importers.opendss.algebra import Groups
from sagxl.importers.opendss.banks import Bank, banks_of
from sagxl.importers.opendss.circuit import Circuit, Element, Node, tidy

HIGHEST_SERVICE_KV = 1.0
# A plant this large keeps its own transformer.
_LARGE_PLANT_KVA = 500.0
# A voltage base that is further than this from the transformers' ratings was not meant for that bus.
_BASE_TOLERANCE = 0.1


class Layout:
    """A zone is the buses that lines, reactors and regulators join, and so has one voltage.

    The meter's zone is kept. So is each zone beyond a three-phase transformer that leads to a source or to more
    primary lines. A large plant or a grounding bank keeps its transformer and the one bus behind it.
    """

    def __init__(self, circuit: Circuit, meter: Element) -> None:
        self._circuit = circuit
        self.meter_bus = meter.terminals[0][0][0]
        banks = banks_of(circuit.elements)
        regulators = [bank for bank in banks if bank.is_regulator]
        series = [each for each in circuit.elements if _is_series(each)]
        self._zones = Groups[str]()
        for joint in [each.buses for each in series] + [bank.buses for bank in regulators]:
            self._zones.join(joint)
        self._banks_at: dict[str, list[Bank]] = defaultdict(list)
        for bank in banks:
            if not bank.is_regulator:
                for bus in bank.buses:
                    self._banks_at[self._zones[bus]].append(bank)
        self._within: dict[str, list[Element]] = defaultdict(list)
        for element in circuit.elements:
            if buses := element.buses:
                self._within[self._zones[buses[0]]].append(element)

        self.transformers: list[Bank] = []
        self._zone_kv = {self._zones[self.meter_bus]: self._meter_kv()}
        self._whole_zones = set(self._zone_kv)
        self._seeds = [sorted(node for node in meter.terminals[0] if node[1] in (1, 2, 3))]
        self._seeds.append([(self.meter_bus, n) for n in (1, 2, 3) if (self.meter_bus, n) in circuit.volts])
        self._grow()
        series = [each for each in series if self._zones[each.buses[0]] in self._whole_zones]
        regulators = [bank for bank in regulators if self._zones[bank.buses[0]] in self._whole_zones]

        self.phase: dict[Node, str] = {}
        self._trace_phases(series, regulators)
        self.series = [each for each in series if any(a in self.phase and b in self.phase for a, b in _wires(each))]
        self.regulators = [bank for bank in regulators if all(node in self.phase for node in bank.phase_nodes(0))]
        self.bus = self._name_buses()
        self.neutral_wires = Groups[Node]()
        self.on_neutral_wire: set[Node] = set()
        for element in self.series:
            for ends in _wires(element):
                if ends[0] not in self.phase and ends[1] not in self.phase:
                    self.neutral_wires.join(ends)
                    self.on_neutral_wire.update(ends)

    def kv(self, bus: str) -> float:
        """The nominal line-to-line voltage of one of the model's buses."""
        return self._zone_kv[self._zones[bus]]

    def in_order(self, nodes: list[Node]) -> list[Node]:
        return sorted(nodes, key=lambda node: (self.bus[node], self.phase[node]))

    def _meter_kv(self) -> float:
        """The model's voltage base, unless it has none or the solved voltage belies it."""
        circuit, zone = self._circuit, self._zones[self.meter_bus]
        a, b, c = circuit.voltages([(self.meter_bus, number) for number in (1, 2, 3)])
        solved_kv = max(abs(a - b), abs(b - c), abs(c - a)) / 1000
        rated = [circuit.base_kv.get(self.meter_bus, 0.0)]
        rated += [kv for bus, kv in circuit.source_kv.items() if self._zones[bus] == zone]
        for bank in sorted(self._banks_at[zone], key=lambda each: -each.units[0].phase_count):
            for unit in bank.units:
                for terminal, winding in zip(unit.terminals, _windings_kv(unit), strict=False):
                    if self._zones[terminal[0][0]] == zone:
                        rated += [winding, winding * math.sqrt(3)]
        return tidy(next((kv for kv in rated if abs(kv - solved_kv) < 0.15 * kv), tidy(solved_kv, 3)), 6)

    def _grow(self) -> None:
        waiting = list(self._whole_zones)
        for zone in waiting:
            for bank in sorted(self._banks_at[zone], key=lambda each: not each.in_service):
                if bank in self.transformers or not bank.is_three_phase:
                    continue
                near = 0 if self._zones[bank.buses[0]] == zone else 1
                far_bus = bank.buses[1 - near]
                far_zone = self._zones[far_bus]
                if far_zone not in self._whole_zones:
                    kv = self._zone_kv[zone] * bank.line_kv(1 - near) / bank.line_kv(near)
                    rated = self._circuit.base_kv.get(far_bus, 0.0), bank.line_kv(1 - near)
                    kv = tidy(next((each for each in rated if abs(each - kv) < _BASE_TOLERANCE * kv), kv), 6)
                    behind = list(self._behind(far_zone))
                    if any(each.kind == "vsource" or (kv > HIGHEST_SERVICE_KV and _is_long(each)) for each in behind):
                        self._whole_zones.add(far_zone)
                        waiting.append(far_zone)
                    elif not bank.in_service or not (_has_large_plant(behind) or _grounds(bank, near)):
                        continue
                    self._zone_kv.setdefault(far_zone, kv)
                self.transformers.append(bank)
                self._seeds += [bank.phase_nodes(near), bank.phase_nodes(1 - near)]

    def _behind(self, start: str) -> Iterator[Element]:
        """The elements of a zone and of those further from the meter, but for lines at a service voltage."""
        yield from self._within[start]
        waiting, seen = [start], {start}
        for zone in waiting:
            for bank in self._banks_at[zone]:
                for onward in {self._zones[bus] for bus in bank.buses} - seen - self._whole_zones:
                    seen.add(onward)
                    waiting.append(onward)
                    yield from (each for each in self._within[onward] if each.line is None or self._is_primary(each))

    def _is_primary(self, line: Element) -> bool:
        return bool(abs(self._circuit.voltages(line.nodes)).max() * math.sqrt(3) > 1000 * HIGHEST_SERVICE_KV)

    def _trace_phases(self, series: list[Element], regulators: list[Bank]) -> None:
        """A wire keeps its phase whatever its nodes are numbered. Closed wires are followed before open ones."""
        links: dict[Node, list[tuple[Node, bool]]] = defaultdict(list)
        for element in series + [unit for bank in regulators for unit in bank.units]:
            for wire, (a, b) in enumerate(_wires(element)):
                closed = element.in_service and not (element.line and wire in element.line.open_wires)
                if a[1] and b[1]:
                    links[a].append((b, closed))
                    links[b].append((a, closed))
        across_open: deque[tuple[Node, str]] = deque()

        def spread(start: Node, phase: str) -> None:
            stack = [start]
            while stack:
                if (node := stack.pop()) not in self.phase:
                    self.phase[node] = phase
                    stack += [far for far, closed in links[node] if closed]
                    across_open.extend((far, phase) for far, closed in links[node] if not closed)

        for nodes in self._seeds:
            for node in nodes:
                spread(node, "ABC"[(node[1] - 1) % 3])
            while across_open:
                spread(*across_open.popleft())

    def _name_buses(self) -> dict[Node, str]:
        """A bus that carries two circuits becomes two, and the second is named with its nodes: `tower.4.5.6`."""
        numbers: dict[str, list[int]] = defaultdict(list)
        for bus, number in sorted(self.phase):
            numbers[bus].append(number)
        names: dict[Node, str] = {}
        for bus, all_numbers in numbers.items():
            circuits: list[dict[str, int]] = [{}]
            for number in all_numbers:
                if self.phase[bus, number] in circuits[-1]:
                    circuits.append({})
                circuits[-1][self.phase[bus, number]] = number
            for i, circuit in enumerate(circuits):
                name = ".".join([bus, *map(str, circuit.values())]) if i else bus
                names |= {(bus, number): name for number in circuit.values()}
        return names


def _wires(element: Element) -> list[tuple[Node, Node]]:
    return list(zip(element.terminals[0], element.terminals[1], strict=True))


def _windings_kv(unit: Element) -> list[float]:
    return [winding.kv for winding in unit.transformer.windings] if unit.transformer else []


def _is_series(element: Element) -> bool:
    if element.kind not in ("line", "reactor", "capacitor") or len(element.terminals) != 2:
        return False
    # A bank with a floating star point may have that point on a bus of its own.
    return len(element.buses) == 2 and (element.kind == "line" or len(set(element.terminals[1])) == element.phase_count)


def _is_long(element: Element) -> bool:
    line = element.line
    return (
        line is not None and not line.is_switch and (line.length if line.length_km is None else line.length_km) > 0.01
    )


def _has_large_plant(elements: list[Element]) -> bool:
    return any(each.power and each.phase_count == 3 and each.power.rating_kva >= _LARGE_PLANT_KVA for each in elements)


def _grounds(bank: Bank, near: int) -> bool:
    return not bank.is_delta(near) and bank.is_delta(1 - near)
