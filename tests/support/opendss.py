"""A Station solved in the phase domain by OpenDSS, as an answer that sagxl did not produce.

Nothing here uses symmetrical components but to enter impedances. A transformer is three single-phase units, wired for
its vector group.
"""

import cmath
import math
import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import opendssdirect as dss

BOLTED_OHM = 1e-7


@dataclass
class Solved:
    """Phasors with angles from each bus's own pre-fault phase A. The line's currents use the meter's."""

    voltages_pu: dict
    prefault_pu: float
    line_a: np.ndarray
    prefault_line_a: np.ndarray
    fault_a: float


class Circuit:
    """`levels` gives (kV, clock number) for each bus that is not on the meter's level."""

    def __init__(self, station, levels=None):
        self.station, self.levels = station, levels or {}
        buses = [bus for s in station.segments for bus in (s.from_bus, s.to_bus)]
        buses += [bus for t in station.transformers for bus in (t.hv_bus, t.lv_bus)]
        self.names = {bus: f"b{i}" for i, bus in enumerate(buses)}
        for s in station.segments:
            if not s.length_km:
                old, new = self.names[s.to_bus], self.names[s.from_bus]
                self.names = {bus: new if name == old else name for bus, name in self.names.items()}

    def build(self, split=None, fraction=0.5):
        """Enter the network, with segment `split` in two halves that meet at the bus `spot`."""
        station, names = self.station, self.names
        commands = ["clear", "set defaultbasefrequency=50"]
        supplies = [(s.bus, s.z1_ohm, s.z1_ohm, s.z0_ohm) for s in station.sources]
        for g in station.generators:
            ohm = 1j * self._kv(g.bus) ** 2 / g.rating_mva
            z0 = 1e7 if g.neutral_ohm is None else g.x0_pu * ohm + 3 * g.neutral_ohm
            supplies.append((g.bus, g.x1_pu * ohm, g.x2_pu * ohm, complex(z0)))
        for i, (bus, *z) in enumerate(supplies):
            z1, z2, z0 = (f"[{each.real + 1e-9} {each.imag}]" for each in z)
            angle = -30 * self.levels.get(bus, (0, 0))[1]
            commands.append(
                f"new {f'vsource.s{i}' if i else 'circuit.c'} bus1={names[bus]} basekv={self._kv(bus)} pu=1 "
                f"angle={angle} z1={z1} z2={z2} z0={z0}"
            )
        self.sections = []
        for i, s in enumerate(station.segments):
            first, second = names[s.from_bus], names[s.to_bus]
            parts = [(first, "spot", fraction), ("spot", second, 1 - fraction)] if i == split else [(first, second, 1)]
            for part, (a, b, share) in enumerate(parts if s.length_km else ()):
                z1, z0 = s.z1_ohm_per_km, s.z0_ohm_per_km
                self.sections.append((f"line.l{i}_{part}", s.line, a, b))
                commands.append(
                    f"new line.l{i}_{part} bus1={a} bus2={b} r1={z1.real} x1={z1.imag} r0={z0.real} x0={z0.imag} "
                    f"c1=0 c0=0 length={s.length_km * share}"
                )
        for i, load in enumerate(station.loads):
            commands.append(
                f"new load.d{i} bus1={names[load.bus]} conn=delta model=2 kv={self._kv(load.bus)} "
                f"kw={load.p_mw * 1000} kvar={load.q_mvar * 1000} vminpu=0 vlowpu=0 vmaxpu=9"
            )
        for i, unit in enumerate(station.transformers):
            commands += self._transformer(i, unit)
        dss.Commands("\n".join([*commands, "set tolerance=1e-10 maxiterations=100"]))

    def add_fault(self, fault, bus, zf_ohm):
        """Returns the elements that carry each faulted phase's current."""
        phases = ["ABC".index(letter) + 1 for letter in fault.removesuffix("G")]
        if len(phases) != 2:
            paths = [(phase, 0, zf_ohm) for phase in phases]
        elif fault.endswith("G"):
            paths = [(phases[0], 9, 0), (phases[1], 9, 0), (9, 0, zf_ohm)]
        else:
            paths = [(phases[0], phases[1], zf_ohm)]
        for i, (a, b, z) in enumerate(paths):
            dss.Command(reactor(f"f{i}", bus, a, b, z))
        return [f"reactor.f{i}" for i, path in enumerate(paths) if path[0] != 9]

    def solve(self, fault, place, zf_ohm=0, line=None):
        """`place` is a bus, or a segment's index and a fraction of it. `line` is the one whose currents are wanted."""
        self.build(*(() if isinstance(place, str) else place))
        dss.Solution.SolveDirect()
        before, before_a = self._voltages_pu(), self._line_a(line)
        carriers = self.add_fault(fault, self.names[place] if isinstance(place, str) else "spot", complex(zf_ohm))
        dss.Solution.SolveDirect()
        turns = {bus: abs(v[0]) / v[0] for bus, v in before.items()}
        meter = self.station.meter_bus
        return Solved(
            {bus: v * turns[bus] for bus, v in self._voltages_pu().items()},
            abs(before[meter][0]),
            self._line_a(line) * turns[meter],
            before_a * turns[meter],
            max(abs(currents_a(name)[0]) for name in carriers),
        )

    def _kv(self, bus):
        return self.levels.get(bus, (self.station.voltage_kv,))[0]

    def _voltages_pu(self):
        volts = dict(zip(dss.Circuit.AllNodeNames(), np.array(dss.Circuit.AllBusVolts()).view(complex), strict=True))
        return {
            bus: np.array([volts[f"{name}.{phase}"] for phase in "123"]) * math.sqrt(3) / (1000 * self._kv(bus))
            for bus, name in self.names.items()
        }

    def _line_a(self, line):
        total, meter = np.zeros(3, complex), self.names[self.station.meter_bus]
        for name, owner, *ends in self.sections:
            for terminal, bus in enumerate(ends):
                if owner == line and bus == meter:
                    total += currents_a(name)[3 * terminal : 3 * terminal + 3]
        return total

    def _transformer(self, i, unit):
        hv, lv, clock = re.fullmatch(r"(YN|Y|D)(yn|y|d)(\d+)", unit.vector_group).groups()
        commands, sides = [], []
        for winding, bus, kv, lag, neutral_ohm in (
            (hv, unit.hv_bus, unit.hv_kv, 0, complex(unit.hv_neutral_ohm or 0, unit.hv_coil_ohm)),
            (lv.upper(), unit.lv_bus, unit.lv_kv, int(clock), complex(unit.lv_neutral_ohm or 0, unit.lv_coil_ohm)),
        ):
            star = 10 + i
            nodes = {p + 1: cmath.rect(1, -math.pi / 6 * (lag + 4 * p)) for p in range(3)} | {star: 0}
            pairs = [pair for pair in permutations(nodes, 2) if (star in pair) == (winding != "D")]
            angles = {pair: (v := nodes[pair[0]] - nodes[pair[1]]) / abs(v) for pair in pairs}
            sides.append((self.names[bus], kv if winding == "D" else kv / math.sqrt(3), angles))
            if winding == "YN":
                commands.append(reactor(f"n{i}{self.names[bus]}", self.names[bus], star, 0, neutral_ohm))
        (hv_bus, hv_kv, hv_angles), (lv_bus, lv_kv, lv_angles) = sides
        for limb, hv_pair in enumerate([(1, 2), (2, 3), (3, 1)] if hv == "D" else [(p, 10 + i) for p in (1, 2, 3)]):
            (lv_pair,) = (pair for pair, angle in lv_angles.items() if abs(angle - hv_angles[hv_pair]) < 1e-6)
            kva, x_percent = unit.rating_mva * 1000 / 3, math.sqrt(unit.z_percent**2 - unit.r_percent**2)
            commands.append(
                f"new transformer.t{i}_{limb} phases=1 windings=2 xhl={x_percent} "
                f"buses=[{hv_bus}.{hv_pair[0]}.{hv_pair[1]} {lv_bus}.{lv_pair[0]}.{lv_pair[1]}] kvs=[{hv_kv} {lv_kv}] "
                f"kvas=[{kva} {kva}] %rs=[{unit.r_percent / 2} {unit.r_percent / 2}] "
                f"taps=[1 {unit.tap_pu}] ppm=0.1"
            )
        return commands


def reactor(name, bus, first_node, second_node, z_ohm):
    nodes = f"bus1={bus}.{first_node} bus2={bus}.{second_node}"
    return f"new reactor.{name} phases=1 {nodes} r={max(z_ohm.real, BOLTED_OHM)} x={z_ohm.imag + 1e-12}"


def currents_a(element):
    dss.Circuit.SetActiveElement(element)
    return np.array(dss.CktElement.Currents()).view(complex)
