"""The power flow, against references from pandapower, a textbook model and hand calculation."""

from dataclasses import replace

import numpy as np
import pytest
from support.planning import column, named, peak_voltages, random_case, reference, typed

from sagxl.problems import InputError
from sagxl.studies.planning.case import Profile
from sagxl.studies.planning.islands import island_labels
from sagxl.studies.planning.operation import operate

CASES = [(name, when) for name in ("sixteen-bus", "fifty-one-bus") for when in ("before", "after")]


def as_it_is(case):
    return operate(case, np.zeros(case.bus_count))


@pytest.mark.parametrize(("name", "when"), [*CASES, ("rts-79", "peak"), ("rbts", "peak")])
def test_voltages_flows_and_losses_meet_the_references(name, when):
    case = named(name)
    found = operate(case, case.typed_mvar * (when == "after"))
    buses, flows, (totals,) = (reference(name, table, when) for table in ("voltages", "flows", "power_flow"))
    assert found.v_pu[-1] == pytest.approx(column(buses, "v_pu"), abs=1e-6)
    assert np.degrees(found.states.angle_rad[-1]) == pytest.approx(column(buses, "angle_deg"), abs=1e-4)
    ends = [column(flows, f"p_{end}_MW") + 1j * column(flows, f"q_{end}_MVAr") for end in ("from", "to")]
    assert found.flow_mva[-1] == pytest.approx(np.concatenate(ends), abs=1e-3)
    assert 100 * found.loading[-1] == pytest.approx(column(flows, "loading_percent"), abs=1e-3)
    assert found.loss_mw[-1] == pytest.approx(float(totals["peak_loss_MW"]), rel=1e-4)
    slack_mva = complex(float(totals["slack_MW"]), float(totals["slack_MVAr"]))
    assert found.generation_mva[-1, case.buses.slack] == pytest.approx([slack_mva], abs=1e-3)
    if when != "peak":
        assert found.loss_mwh == pytest.approx(float(totals["yearly_loss_MWh"]), rel=1e-4)
        assert found.v_pu.max() == pytest.approx(float(totals["highest_v_in_year_pu"]), abs=1e-6)


def test_loss_sensitivities_meet_the_references():
    rows = sorted(reference("sixteen-bus", "loss_sensitivity"), key=lambda row: int(row["bus"]))
    found = as_it_is(named("sixteen-bus"))
    assert found.mean_loss_sensitivity == pytest.approx(column(rows, "yearly_mean_MW_per_MVAr"), rel=1e-4)
    assert found.loss_sensitivity[-1] == pytest.approx(column(rows, "peak_MW_per_MVAr"), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_taps_shifts_and_shunts_agree_with_the_textbook_model_and_with_differences(seed):
    case = random_case(seed, taps=True, shifts=True)
    case = replace(case, generators=replace(case.generators, max_mvar=np.full(5, np.inf)))
    found = as_it_is(case)
    assert found.v_pu[-1] * np.exp(1j * found.states.angle_rad[-1]) == pytest.approx(peak_voltages(case), abs=1e-7)
    for bus, mvar in enumerate(0.01 * np.eye(case.bus_count)):
        more, less = (replace(case.buses, load_mvar=case.buses.load_mvar - sign * mvar) for sign in (1, -1))
        change_mw = as_it_is(replace(case, buses=more)).loss_mw[-1] - as_it_is(replace(case, buses=less)).loss_mw[-1]
        assert found.loss_sensitivity[-1, bus] == pytest.approx(change_mw / 0.02, abs=1e-5)


@pytest.mark.parametrize(("load_mvar", "given_mvar"), [(30, 10), (-30, -5), (4, 4)])
def test_a_generator_at_its_reactive_limit_lets_its_voltage_go(load_mvar, given_mvar):
    case = typed(
        buses=f"Bus,Type,Pd,Qd|A,slack,1,0|B,PV,0,{load_mvar}",
        generators="Bus,Q min,Q max|A,,|B,-2,6|B,-3,4",
        branches="From,To,X|A,B,0.1",
    )
    found = as_it_is(case)
    # With no P, V (1 - V) = Q X.
    v_pu = 0.5 + np.sqrt(0.25 - 0.1 * (load_mvar - given_mvar) / 100)
    assert (found.v_pu[-1, 1], found.generation_mva[-1, 1].imag) == pytest.approx((v_pu, given_mvar), abs=1e-6)


def test_a_transformer_may_turn_the_phase_by_150_degrees():
    text = {"buses": "Bus,Type,Pd,Qd|A,slack,0,0|B,PQ,0,0|C,PQ,30,10", "generators": "Bus|A"}
    plain, turned = (as_it_is(typed(**text, branches=f"From,To,X,Shift|A,B,0.1,{deg}|B,C,0.1,")) for deg in (0, 150))
    assert turned.v_pu == pytest.approx(plain.v_pu)
    assert np.degrees(plain.states.angle_rad - turned.states.angle_rad)[-1] == pytest.approx([0, 150, 150])


def test_the_losses_of_an_hourly_profile_are_those_of_its_hours():
    case, levels = named("sixteen-bus"), np.random.default_rng(1).uniform(0.3, 1, 300)
    whole = as_it_is(replace(case, profile=Profile(levels, np.ones(300)))).loss_mwh
    halves = (as_it_is(replace(case, profile=Profile(half, np.ones(150)))).loss_mwh for half in np.split(levels, 2))
    assert whole == pytest.approx(sum(halves), rel=1e-4)


@pytest.mark.parametrize(("kvar", "kva"), [(800, 1000), (612, 857), (450, 750), (291, 667), (0, 600)])
def test_the_thesis_s_600_kw_at_five_power_factors(kvar, kva):
    case = typed(buses="Bus,Type,Pd,Qd|A,slack,0,0|B,PQ,0.6,0.8", generators="Bus|A", branches="From,To,X|A,B,1e-4")
    assert 1000 * abs(operate(case, np.array([0, 0.8 - kvar / 1000])).flow_mva[-1, 0]) == pytest.approx(kva, abs=0.5)


@pytest.mark.parametrize(("mvar", "mva", "loss_mw"), [(0, 100, 2), (14.01, 94.74, 1.795)])
def test_the_thesis_s_line_whose_load_is_at_1_pu(mvar, mva, loss_mw):
    """It rounds the second loss, 2 x 0.9474², to 1.8 MW."""
    source_pu = abs(1 + (0.02 + 0.2j) * (0.9 - 0.4359j + 0.01j * mvar))
    buses, branches = "Bus,Type,Pd,Qd|A,slack,0,0|B,PQ,90,43.59", "From,To,R,X|A,B,0.02,0.2"
    found = operate(typed(buses=buses, generators=f"Bus,V set|A,{source_pu}", branches=branches), np.array([0, mvar]))
    assert (abs(found.flow_mva[-1, 1]), found.loss_mw[-1]) == pytest.approx((mva, loss_mw), abs=0.005)


def test_the_thesis_s_graph_is_one_island_until_it_is_cut():
    edges = ["AE", "BC", "BE", "CD", "CF", "DG", "EF", "EH", "FG", "GJ", "HI", "IJ"]
    start, end = (np.array([ord(edge[side]) - ord("A") for edge in edges]) for side in (0, 1))
    whole, cut = island_labels(10, start, end, np.array([[True] * 12, [edge not in ("EH", "GJ") for edge in edges]]))
    assert len(set(whole)) == 1
    assert (cut == cut[0]).tolist() == [True] * 7 + [False] * 3


def test_limits_that_are_broken_already_are_named_with_their_rows():
    problems = list(map(str, as_it_is(named("fifty-one-bus")).problems()))
    assert sum("of its rating" in each for each in problems) >= 2
    assert any(each.startswith("buses.csv, row ") and "1.1791 pu at 28 % of peak" in each for each in problems)
    assert not as_it_is(named("sixteen-bus")).problems()


def test_a_case_that_does_not_solve_names_its_weakest_bus():
    case = named("sixteen-bus")
    with pytest.raises(InputError, match=r"buses.csv, row 17: the power flow does not solve at .* loads are in MW"):
        as_it_is(replace(case, buses=replace(case.buses, load_mw=case.buses.load_mw + 900 * np.eye(16)[15])))
