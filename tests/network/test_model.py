"""Balanced stations against OpenDSS."""

from dataclasses import replace

import numpy as np
import pytest
from support.networks import locator, tangle
from support.opendss import Circuit

from sagxl import Generator, InputError, Load, Network, Segment, Source, Station, Transformer, solve_fault
from sagxl.locate.curves import Curves
from sagxl.network.inverse import Blocks, SparseInverse
from sagxl.sag.faults import FAULTS

WIRE = (0.2 + 0.35j, 0.4 + 1.5j)
pytestmark = pytest.mark.usefixtures("method")


def assert_agrees(network, circuit, fault, place, zf_ohm, tolerance_pu):
    ours, theirs = solve_fault(network, fault, place, zf_ohm), circuit.solve(fault, place, zf_ohm)
    expected = np.array([theirs.voltages_pu[bus] for bus in ours.buses])
    assert np.abs(ours.voltages_pu - expected).max() < tolerance_pu
    assert np.abs(ours.fault_currents_a).max() == pytest.approx(theirs.fault_a, rel=1e-3, abs=0.5)
    return theirs


@pytest.mark.parametrize("seed", range(12))
def test_random_meshes_agree_with_opendss(seed):
    station, rng = tangle(seed), np.random.default_rng(seed)
    network, circuit = Network(station), Circuit(station)
    for fault in FAULTS:
        index, fraction = int(rng.choice(np.flatnonzero(network.segment_km))), rng.uniform(0.02, 0.98)
        zf_ohm = complex(rng.uniform(0, 8), rng.uniform(0, 2)) * (rng.random() > 0.3)
        theirs = assert_agrees(network, circuit, fault, (index, fraction), zf_ohm, 1e-4)
        curve = Curves(network, fault, segments=[index]).magnitudes([fraction], zf_ohm)[0, 0]
        assert curve == pytest.approx(np.abs(theirs.voltages_pu["n0"]), abs=1e-4)


def stepped_down(group, neutral_ohm=0.0):
    """115 kV, a line, the transformer, and a loaded 22 kV feeder."""
    hv_neutral, lv_neutral = (neutral_ohm if letter in group else None for letter in "Nn")
    station = Station(
        group,
        115,
        "grid",
        (Source("grid", 0.8 + 6j, 2 + 14j),),
        (Segment("High", "grid", "hv", 8, *WIRE), Segment("Low", "lv", "end", 5, *WIRE)),
        (Load("end", 6, 2),),
        (Transformer("T", "hv", "lv", 30, 115, 22, group, 11, 0.5, hv_neutral, lv_neutral),),
    )
    level = (22, int(group.lstrip("YNDynd")))
    return station, {"lv": level, "end": level}


@pytest.mark.parametrize("neutral_ohm", [0.0, 12.7])
@pytest.mark.parametrize(
    "group",
    ["Dyn1", "Dyn11", "Dyn5", "Dy1", "YNd1", "YNd11", "Yd7", "YNyn0", "YNyn6", "YNyn4", "YNyn2", "Dd0", "Dd2", "Dd6"],
)
def test_transformers_agree_with_opendss(group, neutral_ohm):
    station, levels = stepped_down(group, neutral_ohm)
    network, circuit = Network(station), Circuit(station, levels)
    for fault in ("BG", "AB", "CAG", "ABC"):
        for segment in (0, 1):
            theirs = assert_agrees(network, circuit, fault, (segment, 0.6), 1.5, 1e-4)
            for bus in ("grid", "end"):
                curve = Curves(network, fault, bus, [segment]).magnitudes([0.6], 1.5)[0, 0]
                assert curve == pytest.approx(np.abs(theirs.voltages_pu[bus]), abs=1e-4)


@pytest.mark.parametrize("fault", ["AG", "BC", "ABG", "ABC"])
def test_a_producer_with_its_own_negative_sequence_agrees_with_opendss(fault):
    station = locator("khok-yae").station
    station = replace(
        station,
        transformers=tuple(replace(unit, r0_percent=None) for unit in station.transformers),
        generators=(Generator("SPP", 10, 0.17, 0.22, 0.1, 2.0),),
    )
    levels = {"Grid": (115, -1), "USER1": (0.4, 11), "USER2": (0.4, 11), "SPP": (11, 1)}
    for place in ("1a", "SPP", (1, 0.5)):
        assert_agrees(Network(station), Circuit(station, levels), fault, place, 0.5, 1e-4)


def test_an_ungrounded_section_gives_its_true_voltages():
    station, _ = stepped_down("Dd0")
    solution = solve_fault(Network(replace(station, loads=())), "AG", "end")
    voltages = dict(zip(solution.buses, np.abs(solution.voltages_pu), strict=True))
    assert voltages["lv"] == pytest.approx([0, 3**0.5, 3**0.5], abs=1e-6)
    assert voltages["hv"] == pytest.approx([1, 1, 1], abs=1e-6)
    assert np.abs(solution.fault_currents_a).max() < 1e-3


def test_a_grounded_zigzag_is_a_path_of_its_own_impedance():
    station, _ = stepped_down("Dyn1")
    unit = replace(station.transformers[0], vector_group="Yzn1", lv_neutral_ohm=10, z0_percent=2, r0_percent=0)
    solution = solve_fault(Network(replace(station, loads=(), transformers=(unit,))), "AG", "lv")
    own_ohm = 22**2 / 30
    z1_ohm = (0.8 + 6j + 8 * WIRE[0]) * (22 / 115) ** 2 + complex(0.005, (0.11**2 - 0.005**2) ** 0.5) * own_ohm
    by_hand_a = 3 * 22_000 / 3**0.5 / abs(2 * z1_ohm + 0.02j * own_ohm + 30)
    assert abs(solution.fault_currents_a[0]) == pytest.approx(by_hand_a)
    assert solution.neutral_currents_a == pytest.approx({"T LV": by_hand_a, "Source at grid": 0})


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"vector_group": "Dyn11"}, "phase shifts in the loop through 'U' do not close: 60 degrees"),
        ({"lv_kv": 33}, "puts bus 'lv' at 33 kV, but another path puts it at 22 kV"),
        ({"hv_kv": 69}, "69 kV winding on bus 'hv', which is at 115 kV"),
        ({"vector_group": "Qz9"}, "not the vector group"),
        ({"lv_neutral_ohm": None}, "LV neutral .ohm. is blank"),
    ],
)
def test_contradictions_between_transformers_are_refused(second, message):
    station, _ = stepped_down("Dyn1")
    (unit,) = station.transformers
    with pytest.raises(InputError, match=message):
        Network(replace(station, transformers=(unit, replace(unit, name="U", **second))))


def test_blocks_of_the_inverse_on_a_grid_with_fill():
    rng, side = np.random.default_rng(3), 9
    grid = np.arange(side * side).reshape(side, side)
    first, second = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()], np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]
    rows, columns = np.r_[first, second, grid.ravel()], np.r_[second, first, grid.ravel()]
    values = rng.normal(size=(len(rows), 3, 3, 2)) @ [1, 1j] + 20 * np.eye(3) * (rows == columns)[:, None, None]
    matrix = np.zeros((side * side, 3, side * side, 3), complex)
    matrix[rows, :, columns] = values
    dense = np.linalg.inv(matrix.reshape(3 * side * side, -1)).reshape(matrix.shape)
    sparse = SparseInverse(Blocks(rows, columns, values), side * side)
    assert sparse.blocks(rows, columns) == pytest.approx(dense[rows, :, columns])


def test_distance_follows_the_line_and_not_a_short_cut():
    rows = [("Long", "S", "a", 10), ("Long", "a", "b", 10), ("Short", "S", "b", 3), ("Spur", "b", "c", 2)]
    rows += [("Loop", "S", "p", 4), ("Loop", "p", "q", 4), ("Loop", "q", "S", 2)]
    network = Network(Station("", 22, "S", (Source("S", 1j, 1j),), tuple(Segment(*row, *WIRE) for row in rows)))
    assert network.distance_km(1, 0.9) == pytest.approx(19)
    assert network.distance_km(3, 0.5) == pytest.approx(4)
    assert [network.distance_km(5, fraction) for fraction in (0, 0.25, 1)] == pytest.approx([4, 5, 2])
