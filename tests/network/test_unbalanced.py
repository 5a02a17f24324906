"""Unbalanced stations against OpenDSS."""

from dataclasses import replace

import numpy as np
import pytest
from support.opendss import currents_a
from support.phase_circuit import PhaseCircuit
from support.unbalanced import LEVELS, unbalanced

from sagxl import Load, Network, Segment, Source, Station, solve_fault
from sagxl.network.coupling import Coupling
from sagxl.network.elements import base_a, base_ohm
from sagxl.network.faults import spot_on
from sagxl.network.meters import Meter, channels
from sagxl.network.station import Corrections, Inverter, Regulator
from sagxl.sag.faults import FAULT_BY_NAME, FAULTS

pytestmark = pytest.mark.usefixtures("method")
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))


def random_place(rng, network, fault, line=None):
    able = network.segment_phases[:, FAULT_BY_NAME[fault].phases].all(axis=1) & (network.segment_km > 0)
    able &= [line in (None, each.line) for each in network.station.segments]
    return int(rng.choice(np.flatnonzero(able))), rng.uniform(0.02, 0.98)


def assert_agrees(network, circuit, fault, place, zf_ohm):
    ours = solve_fault(network, fault, place, zf_ohm)
    before, fault_a = circuit.apply(fault, place, zf_ohm)
    during = circuit.voltages_pu()
    for bus, voltages_pu in zip(ours.buses, ours.voltages_pu, strict=True):
        first = (np.abs(before[bus]) > 0.1).argmax()
        turn = np.exp(-1j * np.angle(before[bus][first] / BALANCED[first]))
        assert voltages_pu == pytest.approx(during[bus] * turn, abs=1e-4), (fault, place, bus)
    assert np.abs(ours.fault_currents_a).max() == pytest.approx(max(fault_a), rel=1e-3, abs=0.02)


@pytest.mark.parametrize("seed", range(15))
def test_every_fault_agrees_at_every_bus(seed):
    station, rng = unbalanced(seed), np.random.default_rng(seed)
    network, circuit = Network(station), PhaseCircuit(station, LEVELS)
    for fault, line in zip(FAULTS, rng.permutation(["Twin 1", "Cable", "Ring", *["Main"] * 7]), strict=True):
        zf_ohm = complex(rng.uniform(0, 8), rng.uniform(0, 2)) * (rng.random() > 0.3)
        assert_agrees(network, circuit, fault, random_place(rng, network, fault, line), zf_ohm)
    for bus in ("M5", "LV"):
        assert_agrees(network, circuit, str(rng.choice(FAULTS)), bus, 0.01)


def following_the_voltage(station, rng):
    laws = [{"exponent": 0}, {"exponent": 1}, {"exponent": 0.8, "q_exponent": 3, "edge_exponent": 0}]
    loads = (replace(each, lowest_pu=0.8, **laws[rng.integers(2)]) if each.p_mw else each for each in station.loads)
    return replace(station, loads=(*loads, Load("S", 2, 1, lowest_pu=0.65, highest_pu=1.2, **laws[2])))


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_loads_that_follow_the_voltage(seed):
    rng = np.random.default_rng(seed)
    station = following_the_voltage(unbalanced(seed), rng)
    network, circuit = Network(station), PhaseCircuit(station, LEVELS)
    for fault in FAULTS:
        assert_agrees(network, circuit, fault, random_place(rng, network, fault), rng.uniform(1, 8))


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_an_inverter_within_and_at_its_limit(seed):
    """With no Q, since OpenDSS reverses that at the limit."""
    rng = np.random.default_rng(seed)
    station = replace(unbalanced(seed), inverters=(Inverter("M3", 3, 2.7),))
    network, circuit = Network(station), PhaseCircuit(station, LEVELS)
    at_limit = set()
    for fault in FAULTS:
        assert_agrees(network, circuit, fault, random_place(rng, network, fault), rng.uniform(2, 12))
        at_limit.add(abs(currents_a("generator.g0")[0]) > 0.999 * 1.2 * 3000 / (22 * 3**0.5))
    assert at_limit == {False, True}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
@pytest.mark.parametrize("linear", [True, False], ids=["impedances", "other loads"])
def test_line_currents(seed, linear):
    """Main has a load behind its switch, Ring begins with a regulator, and some meters are out on the lines."""
    rng = np.random.default_rng(seed)
    station = unbalanced(seed) if linear else following_the_voltage(unbalanced(seed), rng)
    network, circuit = Network(station), PhaseCircuit(station, LEVELS)
    heads = {line: next(each for each in station.segments if each.line == line) for line in station.lines}
    ends = [("S", "Main"), ("S", "Twin 1"), ("S", "Cable"), ("Far", "Twin 1"), ("C1", "Cable")]
    branches = {Meter(bus, line): [heads[line]] for bus, line in ends}
    branches[Meter("S", "Ring")] = [station.regulators[2]]
    outward = [each for each in station.segments if "M0" not in (each.from_bus, each.to_bus)]
    branches[Meter("M1", "Main")] = [station.regulators[0], *outward]
    read = channels(network, list(branches))

    def assert_reads(readings_pu):
        expected_a = np.ravel([sum(circuit.into_a(each, at.bus) for each in into) for at, into in branches.items()])
        assert readings_pu * base_a(22) == pytest.approx(expected_a, rel=3e-4, abs=0.1)

    circuit.build()
    circuit.settle()
    assert_reads(read.before_pu)
    for line in ("Main", "Twin 1", "Cable", "Ring") * 2:
        fault, zf_ohm = FAULT_BY_NAME[rng.choice(FAULTS)], rng.uniform(1, 8)
        place = random_place(rng, network, fault.name, line)
        circuit.apply(fault.name, place, zf_ohm)
        section, fraction = network.sections.place(*place)
        short = spot_on(network, section, fraction).short(fault, zf_ohm / base_ohm(22))
        assert_reads(read.read(network.flow.settle(short, network.before.voltages_pu), section, fraction))
        if linear:
            coupling = Coupling.at(network, read, np.array([section]), np.array([fraction]))
            assert_reads(coupling.readings(fault, zf_ohm)[0])
            assert_reads(coupling.response(fault).at(zf_ohm)[0])


@pytest.mark.parametrize("ends", [("S", "a"), ("a", "S")])
def test_a_reactor_at_the_head_carries_the_line_current_either_way_round(ends):
    segments = Segment("L", "a", "b", 4, 0.5j, 0.5j), Segment("M", "S", "c", 4, 0.5j, 0.5j)
    station = Station("", 22, "S", (Source("S", 1j, 1j),), segments, regulators=(Regulator("R", *ends, z_ohm=2j),))
    network = Network(station)
    coupling = Coupling.at(network, channels(network, [Meter("S", "L")]), np.array([0]), np.array([0.5]))
    assert coupling.readings(FAULT_BY_NAME["ABC"], 0)[0] * base_a(22) == pytest.approx(22e3 / 3**0.5 / 4j * BALANCED)


def test_corrections_scale_each_sequence():
    def station(source_z1, source_z0, line_z1, line_z0):
        wire = (0.2 + 0.35j) * line_z1, (0.4 + 1.5j) * line_z0
        segments = Segment("L", "S", "a", 4, *wire), Segment("L", "a", "b", 3, *wire, phases="CA")
        source = Source("S", (0.2 + 2j) * source_z1, (0.5 + 3j) * source_z0)
        return Station("", 22, "S", (source,), segments, (Load("b", 1, 0.3, "C"),), frequency_hz=50)

    network = Network(replace(station(1, 1, 1, 1), corrections=Corrections(8, -6, -5, 12)))
    for fault in ("AG", "CA", "CAG"):
        assert_agrees(network, PhaseCircuit(station(1.08, 0.94, 0.95, 1.12)), fault, (1, 0.4), 1)


def test_corrections_scale_matrices_and_coupling():
    station = unbalanced(4)

    def longer(each):
        z = each.matrix and tuple(tuple(1.1 * value for value in row) for row in each.matrix.z_ohm_per_km)
        wire = {"z1_ohm_per_km": 1.1 * each.z1_ohm_per_km, "z0_ohm_per_km": 1.1 * each.z0_ohm_per_km}
        return replace(each, matrix=z and replace(each.matrix, z_ohm_per_km=z), **wire)

    circuit = PhaseCircuit(replace(station, segments=tuple(map(longer, station.segments))), LEVELS)
    network, rng = Network(replace(station, corrections=Corrections(0, 0, 10, 10))), np.random.default_rng(4)
    for fault, line in (("BG", "Main"), ("AB", "Twin 1"), ("CAG", "Cable")):
        assert_agrees(network, circuit, fault, random_place(rng, network, fault, line), 1)
