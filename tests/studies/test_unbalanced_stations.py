"""The studies on stations with laterals, dead sections, open ties and dated rows."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support.phase_circuit import PhaseCircuit
from support.tables import edited, example, grid
from support.unbalanced import LEVELS, unbalanced

from sagxl import Generator, Network, solve_fault
from sagxl.catalog.functions import FUNCTIONS
from sagxl.problems import InputError
from sagxl.studies.expected.exposure import exposed_km, sags_a_year, segment_rates
from sagxl.studies.grounding.connection import customer_buses, find_connection
from sagxl.studies.grounding.resistor import Case, study_grounding
from sagxl.tables.cells import CellError

LAKESIDE = edited(
    example("lakeside"),
    ("Shore,S2,Jetty", "Shore,S3,Mill,0,,,open,,\nShore,Mill,Barn,1.5,Branch,,,,\nShore,S2,Jetty"),
    ("Jetty,240", "Barn,100,30,,grounded\nJetty,240"),
)
SHARES = [("Phase to ground", 70), ("Phase to phase", 15), ("Two phases to ground", 10), ("Three-phase", 5)]


def call(name, table, *arguments, station=LAKESIDE):
    return FUNCTIONS[name](table, [[*row, *[None] * (12 - len(row))] for row in grid(station)], *arguments)


def test_no_table_has_an_error_in_it():
    for name, tables, arguments in (
        ("FAULTSTUDY", "voltages currents customers", ("BG", "Temple")),
        ("GROUNDINGSTUDY", "summary customers stretches neutrals faults limits", ([("Customers", "Jetty, Quarry")],)),
        ("EXPECTEDSAGS", "depths lines", ([("Bus", "Quarry"), *SHARES], [("Any other", 10)])),
    ):
        for table in tables.split():
            cells = [cell for row in call(name, table, *arguments) for cell in row]
            assert len(cells) > 1, (name, table)
            assert not any(isinstance(cell, CellError) for cell in cells), (name, table)


def test_a_fault_study_leaves_absent_phases_blank_and_does_not_count_dead_buses():
    rows = {bus: rest for bus, _, *rest in call("FAULTSTUDY", "voltages", "AG", "Orchard")}
    assert rows["Barn"] == [*[""] * 6, "dead"]
    assert [cell != "" for cell in rows["Jetty"][:6]] == [False, True, True, False, True, False]
    assert "Buses with a sag: 12 of 15." in call("FAULTSTUDY", "note", "AG", "Orchard")[0][0]
    # This stretch has a second row, for the week in which it was open.
    assert "between S3 and S4" in call("FAULTSTUDY", "note", "AG", None, "Shore", 10)[0][0]


def test_expected_sags_count_only_live_lengths_and_voltages_that_exist():
    lines = call("EXPECTEDSAGS", "lines", SHARES, [("Any other", 10)])
    assert {row[0]: row[1] for row in lines} == pytest.approx({"Hill": 21.4, "Shore": 13.8})
    note = call("EXPECTEDSAGS", "note", [("Bus", "Temple"), ("Voltages", "line"), *SHARES], [("Any other", 10)])
    assert "bus 'Temple' has one phase" in note[0][0]


def test_a_conductor_that_is_only_on_dead_segments_needs_no_rate():
    station = unbalanced(1)
    segments = tuple(replace(each, conductor="Old" if each.to_bus[0] == "D" else "New") for each in station.segments)
    assert set(segment_rates(Network(replace(station, segments=segments)), {"New": 5})) == {0, 5}


@pytest.mark.parametrize(("seed", "bus"), [(0, "S"), (5, "Pole B"), (1, "LV")])
def test_expected_sags_agree_with_random_faults(seed, bus):
    station, rng, count = unbalanced(seed), np.random.default_rng(seed), 2000
    # The cable would take nearly all the faults.
    network, rates = Network(station), np.array([1 if each.line == "Cable" else 20 for each in station.segments])
    rates = rates * network.segment_phases.any(axis=1)
    faults, shares, levels_pu = rates * network.segment_km / 100, (0.55, 0.2, 0.15, 0.1), (0.85, 0.7, 0.55, 0.3)
    lowest_pu = []
    for segment, kind in zip(
        rng.choice(len(faults), count, p=faults / faults.sum()), rng.choice(4, count, p=shares).tolist(), strict=True
    ):
        has = [letter for letter, live in zip("ABC", network.segment_phases[segment], strict=True) if live]
        phases = "".join(rng.choice(list(combinations(has, min((1, 2, 2, 3)[kind], len(has))))))
        fault = phases.replace("AC", "CA") + "G" * (len(phases) == 1 or (len(phases) == 2 and kind > 1))
        solved = solve_fault(network, fault, (segment, rng.uniform()), 0.5)
        lowest_pu.append(np.abs(solved.voltages_pu[solved.buses.index(bus), network.bus_phases(bus)]).min())
    sags = sags_a_year(exposed_km(network, bus, levels_pu, 0.5), rates, shares).sum(axis=(1, 2)) / faults.sum()
    assert 0 < sags[2] < sags[0] < 1
    for level_pu, expected in zip(levels_pu, sags, strict=True):
        error = 3 * math.sqrt(expected * (1 - expected) / count)
        assert np.mean(np.array(lowest_pu) < level_pu) == pytest.approx(expected, abs=error + 1e-9)


def test_a_grounding_study_faults_the_customers_own_phase():
    note = call("GROUNDINGSTUDY", "note", [("Customers", "Temple")])[0][0]
    assert note.startswith("Fails. Temple falls to 0.000 pu for a fault at 6.40 km on Hill (BG).")
    # The end of the Quarry lateral, which has only phase C.
    assert any(row[0] == pytest.approx(13.5) for row in call("GROUNDINGSTUDY", "faults", [("Customers", "Temple")]))


def test_the_worst_fault_of_a_grounding_study_is_as_bad_in_opendss():
    station = unbalanced(1)
    network, circuit = Network(station), PhaseCircuit(station, LEVELS)
    study = study_grounding(network, Case(("LV",), zf_ohm=1))
    assert {point.fault for point in study.points} == {"AG", "BG", "CG"}
    worst = min(study.points, key=lambda point: point.lowest_pu)
    assert study.worst_dip.lowest_pu == pytest.approx(worst.lowest_pu, abs=1e-3)
    circuit.apply(worst.fault, (worst.place[0], float(np.clip(worst.place[1], 1e-4, 1 - 1e-4))), 1)
    phases_pu = circuit.voltages_pu()["LV"]
    lowest_pu = np.abs([phases_pu, (phases_pu - np.roll(phases_pu, 1)) / 3**0.5]).min()
    assert worst.lowest_pu == pytest.approx(lowest_pu, abs=1e-3)


def test_the_swell_does_not_count_a_raised_source_twice():
    def swell_kv(source_pu):
        station = edited(LAKESIDE, ("14,1.02", f"14,{source_pu}"))
        return call("GROUNDINGSTUDY", "limits", [("Customers", "H2")], station=station)[0][2]

    assert swell_kv(1.05) == pytest.approx(swell_kv(1))


def with_producer(station):
    unit = replace(station.transformers[0], name="Plant", hv_bus="M3", lv_bus="G", vector_group="YNd1")
    unit = replace(unit, hv_neutral_ohm=5, lv_neutral_ohm=None)
    return replace(station, transformers=(*station.transformers, unit), generators=(Generator("G", 1, 0.2, 0.2, 0.1),))


def test_a_replaced_transformer_is_not_the_one_studied():
    station = unbalanced(1)
    works, main = station.transformers
    units = replace(main, in_service=False, lv_neutral_ohm=1), main, works
    network = Network(replace(station, transformers=units))
    assert [find_connection(network, name).resistor_ohm for name in ("Main", None)] == [12.7, 12.7]


def test_a_generator_that_is_out_makes_no_producer():
    station = with_producer(unbalanced(1))
    assert customer_buses(Network(station)) == ["LV"]
    idle = replace(station, generators=(replace(station.generators[0], in_service=False),))
    assert customer_buses(Network(idle)) == ["LV", "G"]


def test_moving_a_producer_keeps_circuits_coupled_and_needs_three_phases():
    network = Network(with_producer(unbalanced(1)))
    connection, lines = find_connection(network), [each.line for each in network.station.segments]
    moved = connection.moved(network, (lines.index("Twin 1"), 0.3)).station
    # With the producer out of service, the cut alone must change nothing.
    before, after = (
        solve_fault(Network(replace(each, transformers=each.transformers[:2], generators=())), "BG", "Far")
        for each in (network.station, moved)
    )
    assert after.fault_currents_a == pytest.approx(before.fault_currents_a, rel=1e-5)
    for bus in ("D2", "Pole A"):
        with pytest.raises(InputError, match="does not have three live phases"):
            connection.moved(network, bus)


def test_a_coil_is_not_called_solid_grounding():
    transformer = "Name,HV bus,LV bus,Rating (MVA),HV (kV),LV (kV),Vector group,Z (%),LV neutral (ohm),LV coil (ohm)"
    station = edited(
        LAKESIDE,
        ("Lakeside,7.2", "Grid,7.2"),
        (
            "Regulators",
            f"Transformers\n{transformer}\nT,Grid,Lakeside,30,115,22,Dyn1,11,,200\n"
            "W,H2,Works,1,22,0.4,Dyn1,6,0,\n\nRegulators",
        ),
    )
    assert (
        "The coil alone at T LV keeps the limit." in call("GROUNDINGSTUDY", "note", None, None, station=station)[0][0]
    )
