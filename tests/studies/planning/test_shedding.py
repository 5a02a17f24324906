"""The least shedding, against the references, the thesis's examples and independent optimisers."""

import numpy as np
import pytest
from support.planning import column, least_ac_shed_mw, least_dc_shed_mw, named, random_case, reference, typed

from sagxl.studies.planning.flow import Network
from sagxl.studies.planning.islands import island_labels
from sagxl.studies.planning.shedding.ac import AcModel
from sagxl.studies.planning.shedding.correction import correct
from sagxl.studies.planning.shedding.dc import DcModel


def state(case, *out):
    return np.isin(np.arange(len(case.repair_h)), out)[None], np.ones((1, case.bus_count))


def corrected(case, *out, mvar=0):
    return correct(Network(case, np.zeros(case.bus_count) + mvar), *state(case, *out))


@pytest.mark.parametrize("when", ["before", "after"])
def test_every_outage_at_every_load_meets_the_references(when):
    case = named("sixteen-bus")
    levels, hours = case.profile.durations()
    branch, level = np.divmod(np.arange(15 * len(levels)), len(levels))
    model = AcModel(case, case.typed_mvar * (when == "after"))
    found = model.shed(np.eye(17, dtype=bool)[branch], np.outer(levels[level], np.ones(16)))
    cut_off_mw = found.cut_off_mw.reshape(15, -1)
    shed_mw, expected_mw = found.mw.sum(axis=1).reshape(15, -1) - cut_off_mw, np.zeros_like(cut_off_mw)
    for row in reference("sixteen-bus", "shed_by_block", when):
        at = np.isclose(100 * levels, float(row["load_percent_of_peak"]))
        expected_mw[int(row["branch"]) - 1, at] = float(row["shed_MW"])
    assert shed_mw == pytest.approx(expected_mw, abs=0.05)
    rows = reference("sixteen-bus", "outages", when)
    assert cut_off_mw[:, -1] == pytest.approx(column(rows, "peak_cut_off_MW"))
    failed_h = column(rows, "state_probability") * (found.mw.any(axis=1).reshape(15, -1) @ hours)
    assert failed_h == pytest.approx(column(rows, "LOLE_h"), rel=1e-5)
    assert not found.unsolved.any()


@pytest.mark.parametrize(
    ("load_mvar", "capacitor_mvar", "shed_mw"), [(30, 0, 4), (24.79, 0, 1.75), (30, 5.21, 1.654), (30, 10.63, 0)]
)
def test_the_thesis_s_two_lines_with_one_out(load_mvar, capacitor_mvar, shed_mw):
    """Its 1.75 MW sheds the load with its 5.21 Mvar netted off. A capacitor that stays connected does better."""
    case = typed(
        buses=f"Bus,Type,Pd,Qd|1,slack,0,0|2,PQ,0,0|3,PQ,40,{load_mvar}",
        generators="Bus|1",
        branches="From,To,X,Rating|1,2,1e-5,90|2,3,1e-5,45|2,3,1e-5,45",
    )
    assert corrected(case, 1, mvar=[0, 0, capacitor_mvar]).shed.mw.sum() == pytest.approx(shed_mw, abs=0.002)


@pytest.mark.parametrize(("tap_min", "local_mw", "resorts"), [(0.9, 50, 1), (0.99, 50, 2), (0.99, 1, 3)])
def test_taps_come_first_then_redispatch_and_then_shedding(tap_min, local_mw, resorts):
    case = typed(
        buses="Bus,Type,Pd,Qd|A,slack,0,0|B,PQ,50,15",
        generators=f"Bus,P,P max|A,50,|B,0,{local_mw}",
        branches=f"From,To,R,X,Tap min,Tap max|A,B,0.1,0.2,{tap_min},1.1",
    )
    found = corrected(case)
    used = [found.tap_pu[0, 0] < 0.9901, found.generation_mva[0, 1].real > 0.5, found.shed.mw.any()]
    assert used == [True] * resorts + [False] * (3 - resorts)


@pytest.mark.parametrize("seed", range(8))
def test_ac_shedding_is_the_least_that_nonlinear_programming_finds(seed):
    case, random = random_case(seed, taps=seed % 2), np.random.default_rng(seed)
    down = random.random((200, len(case.repair_h))) < 0.2
    labels = island_labels(7, case.branches.from_bus, case.branches.to_bus, ~down[:, : case.branch_count])
    down = down[(labels == labels[:, :1]).all(axis=1) & ~down[:, case.branch_count :].all(axis=1)][:20]
    found_mw = AcModel(case, np.zeros(7)).solve(down, np.ones((20, 7))).mw.sum(axis=1)
    rows = np.flatnonzero(found_mw)[:4]
    assert len(rows) >= 2
    assert found_mw[rows] == pytest.approx([least_ac_shed_mw(case, down[row]) for row in rows], abs=0.05)


def test_a_least_shedding_that_lies_along_a_curved_limit_is_reached():
    case = random_case(102, shifts=True)
    down = np.random.default_rng(102).random((3, 14))[2] < 0.15
    found_mw = AcModel(case, np.zeros(7)).solve(down[None], np.ones((1, 7))).mw.sum()
    assert found_mw == pytest.approx(least_ac_shed_mw(case, down), abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_dc_shedding_is_the_least_that_a_programme_in_angles_finds(seed):
    case = random_case(seed, taps=True, shifts=seed % 2)
    down = np.random.default_rng(seed).random((40, len(case.repair_h))) < 0.25
    found = DcModel(case).shed(down, np.ones((40, 7)))
    assert found.mw.any(axis=1).sum() > 5
    assert found.mw.sum(axis=1) == pytest.approx([least_dc_shed_mw(case, each) for each in down], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_passing_over_the_plainly_safe_states_changes_nothing(seed):
    case, random = random_case(seed), np.random.default_rng(seed)
    down = random.random((300, len(case.repair_h))) < np.where(np.arange(14) < case.branch_count, 0.06, 0.25)
    factors = np.outer(random.choice([0.4, 0.6, 0.8, 1], 300), np.ones(7))
    quick, whole = AcModel(case, np.zeros(7)).shed(down, factors), AcModel(case, np.zeros(7)).solve(down, factors)
    assert quick.mw.sum(axis=1) == pytest.approx(whole.mw.sum(axis=1), abs=0.01)


@pytest.mark.parametrize("model", [DcModel, lambda case: AcModel(case, np.zeros(3))])
def test_weights_choose_the_bus_and_an_island_runs_on_its_own_unit(model):
    case = typed(
        buses="Bus,Type,Pd,Shedding weight|A,slack,0,|B,PV,20,5|C,PQ,20,1",
        generators="Bus,P max|A,100|B,25",
        branches="From,To,X|A,B,0.01|B,C,0.01",
    )
    assert model(case).shed(*state(case, 0)).mw[0] == pytest.approx([0, 0, 15], abs=0.01)
    dark = model(case).shed(*state(case, 0, 3))
    assert (dark.mw[0].tolist(), dark.cut_off_mw[0]) == (pytest.approx([0, 20, 20]), pytest.approx(40))


def test_a_load_beyond_the_nose_of_the_curve_is_shed_to_what_can_be_carried():
    buses = "Bus,Type,Pd,V min|A,slack,0,0.9|B,PQ,300,0.9"
    found = corrected(typed(buses=buses, generators="Bus|A", branches="From,To,X|A,B,0.5|A,B,0.01"), 1)
    # At unity power factor, P X = V sqrt(1 - V²).
    assert found.shed.mw.sum() == pytest.approx(300 - 100 * 0.9 * np.sqrt(0.19) / 0.5, abs=0.05)


def test_a_limit_that_cannot_be_met_loses_its_own_bus_and_is_never_called_good():
    case = typed(
        buses="Bus,Type,Pd,Bs|A,slack,0,0|B,PQ,30,0|C,PQ,10,-50",
        generators="Bus|A",
        branches="From,To,X|A,B,0.01|B,C,0.3|A,C,0.01",
    )
    found = corrected(case, 2).shed
    assert (found.unsolved[0], found.mw[0].tolist()) == (True, pytest.approx([0, 0, 10]))
