"""Faults solved by OpenDSS: the stored sets, and new networks made here."""

from dataclasses import replace

import numpy as np
import pytest
from support.networks import feeders, locator, simulated, solved_cases, tangle, three_sources
from support.opendss import Circuit
from support.scores import outcomes, score

from sagxl import Event, Locator
from sagxl.sag.components import line_voltages, polar

STORED = ("nong-chok", "ring-230kv")
# The median error, and the width of the stretch to patrol, which allows for the lines' impedances being out.
TARGETS = {"phasors": (0.025, 0.30), "currents": (0.006, 0.30)}


def assert_meets_targets(rows, evidence):
    result, (error, width) = score(rows), TARGETS[evidence]
    assert result.right_type >= 0.98
    assert result.median_error <= error
    assert result.held >= 0.90
    assert result.median_width <= width


@pytest.mark.parametrize("evidence", ["magnitudes", "phasors", "currents"])
@pytest.mark.parametrize("name", STORED)
def test_exact_sets(name, evidence):
    assert score(outcomes(locator(name), simulated(name), evidence)).found >= 0.98


@pytest.mark.parametrize("evidence", TARGETS)
def test_noisy_sets(evidence):
    assert_meets_targets(
        [row for name in STORED for row in outcomes(locator(name), simulated(name, True), evidence)], evidence
    )


@pytest.mark.parametrize("make", [feeders, three_sources])
def test_new_noisy_networks(make):
    station = make(7)
    cases = solved_cases(station, 8, 150, noisy=True)
    for evidence in TARGETS:
        assert_meets_targets(outcomes(Locator(station), cases, evidence), evidence)


def test_random_meshes():
    sets = [(Locator(tangle(seed)), solved_cases(tangle(seed), seed, 20)) for seed in range(10)]
    for evidence in ("magnitudes", "phasors", "currents"):
        assert score([row for each in sets for row in outcomes(*each, evidence)]).found >= 0.98, evidence


@pytest.mark.parametrize("name", STORED)
def test_magnitudes_with_no_zf_name_every_fault_and_the_patrol_holds_it(name):
    events = [replace(case.given("magnitudes"), zf_ohm=None) for case in simulated(name)]
    pairs = list(zip(simulated(name), locator(name).locate_many(events), strict=True))
    assert [answer.fault for _, answer in pairs] == [case.fault for case, _ in pairs]
    assert np.mean([answer.patrol_km[0] <= case.distance_km <= answer.patrol_km[1] for case, answer in pairs]) >= 0.95


def test_the_fit_gives_back_the_resistance():
    for case in simulated("nong-chok")[:60]:
        # Beyond a fork one end's measurements cannot tell the branches apart, so take the candidate at the true place.
        candidates = locator("nong-chok").locate(case.event).candidates
        nearest = min(candidates, key=lambda each: abs(each.distance_km - case.distance_km))
        assert nearest.zf_ohm == pytest.approx(case.zf_ohm, abs=0.01)


def test_currents_remove_an_error_in_the_source():
    station = feeders(1)
    weaker = replace(
        station.sources[0], z1_ohm=station.sources[0].z1_ohm * 1.08, z0_ohm=station.sources[0].z0_ohm * 1.08
    )
    cases = solved_cases(replace(station, sources=(weaker,)), 3, 30)
    assert score(outcomes(Locator(station), cases, "phasors")).median_error > 0.05
    assert score(outcomes(Locator(station), cases, "currents")).median_error < 0.005


def test_currents_still_serve_when_the_station_lists_no_loads():
    station = feeders(1)
    cases = solved_cases(station, 4, 40)
    bare = Locator(replace(station, loads=()))
    for each in (cases, [replace(c, event=replace(c.event, prefault_current_a=None)) for c in cases]):
        result = score(outcomes(bare, each, "currents"))
        assert result.right_type == 1
        assert result.median_error < 0.005
        assert result.held >= 0.9


def test_currents_allow_for_power_that_flows_through_a_mesh():
    station = three_sources(1)
    # A fraction of a clock hour puts the far sources 12° behind and 9° ahead.
    cases = solved_cases(station, 4, 40, levels={"B": (115, 0.4), "C": (115, -0.3)})
    assert score(outcomes(Locator(station), cases, "currents")).found == 1


def test_line_to_line_voltages_locate_too():
    for case in simulated("nong-chok")[:60]:
        lines = line_voltages(polar(case.event.magnitudes_pu, case.event.angles_deg)) * polar(1, -30)
        event = Event(*np.abs(lines).tolist(), line=case.event.line, connection="line")
        with_angles = locator("nong-chok").locate(
            replace(event, angles_deg=tuple(np.angle(lines, deg=True)), fault=case.fault)
        )
        assert with_angles.patrol_km[0] <= case.distance_km <= with_angles.patrol_km[1]
        if case.fault in ("AG", "BG", "CG") and case.distance_km > 1:
            answer = locator("nong-chok").locate(replace(event, zf_ohm=case.zf_ohm))
            assert case.distance_km in [pytest.approx(each.distance_km, rel=0.003) for each in answer.candidates]


@pytest.mark.parametrize("producer", [True, False])
def test_a_resistance_grounded_station(producer):
    station = locator("khok-yae").station
    units = tuple(
        replace(unit, r0_percent=None) for unit in station.transformers if producer or unit.name != "Producer"
    )
    station = replace(station, transformers=units, generators=station.generators * producer, highest_zf_ohm=5)
    circuit = Circuit(station, {"Grid": (115, -1), "USER1": (0.4, 11), "USER2": (0.4, 11), "SPP": (11, 1)})
    for fault in ("AG", "CG", "BC", "ABG", "ABC"):
        for fraction, zf_ohm in ((0.2, 0), (0.5, 1), (0.9, 0.5)):
            voltages = circuit.solve(fault, (1, fraction), zf_ohm).voltages_pu["TP1"]
            event = Event(*np.abs(voltages).tolist(), line="Feeder 1")
            for given in (
                replace(event, zf_ohm=zf_ohm),
                replace(event, angles_deg=tuple(np.angle(voltages, deg=True))),
            ):
                answer = Locator(station).locate(given)
                assert answer.fault == fault
                assert 1 + 9 * fraction in [pytest.approx(each.distance_km, rel=0.003) for each in answer.candidates]
