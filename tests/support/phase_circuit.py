"""Any station as an OpenDSS script, wire by wire. It shares no code with the network model or the importer."""

import cmath
import math
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np
import opendssdirect as dss
from support.opendss import Circuit, currents_a

SWITCH_OHM = 1e-6
# A long cable is cut far more finely than the model cuts it.
PIECE_KM = 1.5
_LOAD_MODELS = {2: "model=2", 1: "model=5", 0: "model=1"}


class PhaseCircuit(Circuit):
    """Every switch is an element of its own, and the wires of an open coupled circuit float."""

    def __init__(self, station, levels=None):
        self.station, self.levels = station, levels or {}
        buses = [bus for each in (*station.segments, *station.regulators) for bus in (each.from_bus, each.to_bus)]
        buses += [bus for unit in station.transformers for bus in (unit.hv_bus, unit.lv_bus)]
        self.names = {bus: f"b{i}" for i, bus in enumerate(dict.fromkeys(buses))}

    def build(self, split=None, fraction=0.5):
        """Enter the network, and return the name of the bus at that fraction of segment `split`."""
        station = self.station
        # For each segment or regulator and its bus there: the elements, their conductors, and which phases those are.
        self.terminals, self.spot = defaultdict(list), None
        commands = ["clear", f"set defaultbasefrequency={station.frequency_hz}", *self._sources()]
        spans = defaultdict(list)
        for index, each in enumerate(station.segments):
            spans[each.span or index].append(index)
        for members in spans.values():
            if any(station.segments[index].in_service for index in members):
                commands += self._span(members, split, fraction)
        for block, write in (
            (station.loads, self._load),
            (station.transformers, self._transformer),
            (station.regulators, self._regulator),
            (station.inverters, self._inverter),
        ):
            commands += [line for i, each in enumerate(block) if each.in_service for line in write(i, each)]
        dss.Commands("\n".join([*commands, "set tolerance=1e-8 maxiterations=500"]))
        return self.spot

    def apply(self, fault, place, zf_ohm):
        """Solve before and during a fault. Returns the pre-fault voltages, and the fault's currents."""
        spot = self.build(*(() if isinstance(place, str) else place))
        self.settle()
        before = self.voltages_pu()
        carriers = self.add_fault(fault, spot or self.names[place], complex(zf_ohm))
        self.settle()
        return before, [abs(currents_a(name)[0]) for name in carriers]

    def settle(self):
        dss.Solution.SolveDirect()
        if self.station.inverters or any(each.exponent != 2 for each in self.station.loads):
            dss.Solution.Solve()
            assert dss.Solution.Converged()

    def voltages_pu(self):
        """On the sources' angles, with 0 for a phase that a bus lacks."""
        volts = dict(zip(dss.Circuit.AllNodeNames(), np.array(dss.Circuit.AllBusVolts()).view(complex), strict=True))
        return {
            bus: np.array([volts.get(f"{name}.{phase}", 0) for phase in "123"]) * 3**0.5 / (1000 * self._kv(bus))
            for bus, name in self.names.items()
        }

    def into_a(self, branch, bus):
        """The currents from a bus into a segment or a regulator."""
        total = np.zeros(3, complex)
        for element, conductor, phase in self.terminals[branch, bus]:
            total[phase] += currents_a(element)[conductor]
        return total

    def _sources(self):
        for i, each in enumerate(source for source in self.station.sources if source.in_service):
            z0_ohm = 1e9 + 0j if cmath.isinf(each.z0_ohm) else each.z0_ohm
            z1, z0 = (f"[{z.real + 1e-9} {z.imag}]" for z in (each.z1_ohm, z0_ohm))
            angle = each.angle_deg - 30 * self.levels.get(each.bus, (0, 0))[1]
            yield (
                f"new {f'vsource.s{i}' if i else 'circuit.c'} bus1={self.names[each.bus]} basekv={self._kv(each.bus)} "
                f"pu={each.voltage_pu} angle={angle} z1={z1} z2={z1} z0={z0}"
            )

    def _span(self, members, split, fraction):
        """Each circuit has lines of its own to the span, since one OpenDSS line ends at one bus."""
        segments, tag = [self.station.segments[index] for index in members], members[0]
        first = segments[0]
        if not first.length_km:
            count = len(first.phases)
            far_side = [(f"reactor.w{tag}", count + i, "ABC".index(p)) for i, p in enumerate(first.phases)]
            self.terminals[first, first.to_bus] = far_side
            return self._switch(f"w{tag}", first, first.from_bus, f"{self.names[first.to_bus]}{_nodes(first.phases)}")
        z, c = _per_km(segments)
        count = math.ceil(first.length_km / PIECE_KM) if c.max() > 50 else 2
        cuts = sorted({*np.linspace(0, 1, count + 1).tolist(), *([fraction] if split in members else [])})
        wires = "".join(f".{wire + 1}" for wire in range(len(z)))
        data = f"rmatrix={_triangle(z.real)} xmatrix={_triangle(z.imag)} cmatrix={_triangle(c)}"
        commands = [
            f"new line.l{tag}_{i} phases={len(z)} bus1=p{tag}_{i}{wires} bus2=p{tag}_{i + 1}{wires} {data} "
            f"length={first.length_km * (end - start)}"
            for i, (start, end) in enumerate(pairwise(cuts))
        ]
        used = 0
        for index, each in zip(members, segments, strict=True):
            own = "".join(f".{used + wire + 1}" for wire in range(len(each.phases)))
            used += len(each.phases)
            for bus, cut in ((each.from_bus, 0), (each.to_bus, len(cuts) - 1)) if each.in_service else ():
                commands += self._switch(f"w{index}_{cut}", each, bus, f"p{tag}_{cut}{own}")
            if index == split:
                self.spot = "spot"
                commands.append(_joint("spot", f"spot{_nodes(each.phases)}", f"p{tag}_{cuts.index(fraction)}{own}"))
        return commands

    def _switch(self, name, branch, bus, other):
        phases = branch.phases
        self.terminals[branch, bus] += [(f"reactor.{name}", i, "ABC".index(p)) for i, p in enumerate(phases)]
        return [_joint(name, f"{self.names[bus]}{_nodes(phases)}", other)]

    def _load(self, i, load):
        kv, bus = self._kv(load.bus), self.names[load.bus]
        if load.grounded or len(load.phases) == 1:
            legs, kv = [f"{_nodes(phase)}.0" for phase in load.phases], kv / 3**0.5
        else:
            legs = [_nodes(pair) for pair in combinations(load.phases, 2)]
        model = _LOAD_MODELS.get(load.exponent, f"model=4 cvrwatts={load.exponent} cvrvars={load.q_exponent}")
        return [
            f"new load.d{i}_{n} phases=1 bus1={bus}{leg} kv={kv} kw={1000 * load.p_mw / len(legs)} "
            f"kvar={1000 * load.q_mvar / len(legs)} {model} vminpu={load.lowest_pu} vmaxpu={load.highest_pu}"
            for n, leg in enumerate(legs)
        ]

    def _regulator(self, i, bank):
        """Ideal transformers, and then the impedance."""
        commands, common = self._switch(f"r{i}", bank, bank.from_bus, f"in{i}{_nodes(bank.phases)}"), bank.common_phase
        far, back = self.names[bank.to_bus], _nodes(common) or ".0"
        for phase in bank.phases:
            node, z_ohm = _nodes(phase), 0j if phase == common else bank.z_ohm
            if phase == common:
                commands.append(_joint(f"j{i}", f"in{i}{node}", f"out{i}{node}"))
            else:
                commands.append(
                    f"new transformer.r{i}{phase} phases=1 buses=[in{i}{node}{back} out{i}{node}{back}] kvs=[10 10] "
                    f"kvas=[1e5 1e5] xhl=1e-3 %rs=[1e-6 1e-6] ppm=0 taps=[1 {bank.taps_pu['ABC'.index(phase)]}]"
                )
            commands.append(_joint(f"z{i}{phase}", f"out{i}{node}", f"{far}{node}", z_ohm))
        return commands

    def _inverter(self, i, plant):
        """OpenDSS limits the current to what the output needs at `vminpu`."""
        lowest_pu = abs(complex(plant.p_mw, plant.q_mvar)) / (plant.rating_mva * plant.current_limit_pu)
        return [
            f"new generator.g{i} bus1={self.names[plant.bus]} kv={self._kv(plant.bus)} kw={1000 * plant.p_mw} "
            f"kvar={1000 * plant.q_mvar} model=7 balanced=yes vminpu={lowest_pu} vmaxpu=9"
        ]


def _per_km(segments):
    """The matrices of the wires that these circuits use, in their order."""
    first = segments[0]
    if first.matrix is None:
        size = len(first.phases)
        z = np.full((size, size), (first.z0_ohm_per_km - first.z1_ohm_per_km) / 3)
        np.fill_diagonal(z, (first.z0_ohm_per_km + 2 * first.z1_ohm_per_km) / 3)
        return z, np.zeros((size, size))
    wires = [wire for each in segments for wire in each.wires or range(len(each.phases))]
    z, used = np.array(first.matrix.z_ohm_per_km), np.ix_(wires, wires)
    # Maxwell's potential coefficients do not depend on which other wires are strung.
    return z[used], np.linalg.inv(np.linalg.inv(first.matrix.c_nf_per_km)[used])


def _joint(name, first, second, z_ohm=0j):
    ohms = f"r={z_ohm.real + SWITCH_OHM} x={z_ohm.imag + 1e-12}"
    return f"new reactor.{name} phases={first.count('.')} bus1={first} bus2={second} {ohms}"


def _nodes(phases):
    return "".join(f".{'ABC'.index(letter) + 1}" for letter in phases)


def _triangle(matrix):
    return "[" + " | ".join(" ".join(f"{v:.15g}" for v in row[: i + 1]) for i, row in enumerate(matrix)) + "]"
