"""The thesis's economics, and the search against its reference and against trying every plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.planning import column, finished, named, reference, typed

from sagxl.studies.planning import interruptions
from sagxl.studies.planning.case import Settings
from sagxl.studies.planning.economics import capital_recovery, credited_relief, deferral_values, worth
from sagxl.studies.planning.findings import plan_findings, why_nothing_pays
from sagxl.studies.planning.interruptions import Shortfalls
from sagxl.studies.planning.operation import operate
from sagxl.studies.planning.pricing import Pricer
from sagxl.studies.planning.runs import PlanRun
from sagxl.studies.planning.search import Search


def test_only_relief_between_70_and_40_percent_earns_credit():
    before, after = np.array([[63, 60], [42, 37], [73, 68], [73, 34], [73, 71], [39, 20], [50, 60]]).T / 100
    assert 100 * credited_relief(before, after) == pytest.approx([3, 2, 2, 30, 0, 0, 0])


def test_the_thesis_s_annuities():
    assert 500 * capital_recovery(0.1, 10) == pytest.approx(81.37, abs=0.005)
    assert 3_421_590 / 46 * capital_recovery(0.1, 30) == pytest.approx(7890.43, abs=0.005)
    assert (100 / capital_recovery(0.1, 1), 100 * capital_recovery(0.1, 1)) == pytest.approx((90.91, 110), abs=0.005)
    # The first of two payments earns a year's interest.
    assert 100 * capital_recovery(0.1, 2) * 2.1 == pytest.approx(121)
    assert capital_recovery(0, 10) == 0.1


@pytest.mark.parametrize(
    ("mvar", "deferral", "loss_costs", "interruption_costs", "published"),
    [
        (17, 282_635, (12_299_179, 11_552_779), (70_573_552, 61_658_588), (746_399, 891_496, 1_383_336, 537_194)),
        (
            22,
            979_596,
            (365_320_111, 361_499_493),
            (127_239_391, 99_906_664),
            (3_820_618, 2_733_273, 1_790_199, 5_743_288),
        ),
    ],
)
def test_the_thesis_s_net_benefits_follow_from_its_costs(mvar, deferral, loss_costs, interruption_costs, published):
    found = worth(Settings(), mvar, deferral, -np.diff(loss_costs)[0] / 2300, -np.diff(interruption_costs)[0] / 70_000)
    assert (found.losses, found.interruptions, found.cost, found.net) == pytest.approx(published, abs=2)


@pytest.mark.parametrize(("kv", "setting", "earning"), [(115, 0, [1, 0, 0]), (115, 230, [0, 0, 1]), (69, 0, [1, 0, 1])])
def test_deferral_is_for_the_lines_of_one_voltage(kv, setting, earning):
    case = typed(
        buses=f"Bus,Type,kV,Pd|A,slack,{kv},0|B,PQ,{kv},0|C,PQ,230,0|D,PQ,230,9",
        generators="Bus|A",
        branches="From,To,X,Rating,Length|A,B,0.1,50,2|B,C,0.1,50,2|C,D,0.1,50,2",
        settings=f"Deferral voltage,{setting}|Deferral value,100",
    )
    assert deferral_values(case, np.full(3, 0.6), np.full(3, 0.5)) == pytest.approx(1000 * np.array(earning))


def test_the_sixteen_bus_search_follows_the_reference_and_the_published_plan_loses():
    run = finished(PlanRun(named("sixteen-bus")))
    rows, path = reference("sixteen-bus", "greedy")[5:], run.search.path
    assert run.search.best.mvar.tolist() == [0] * 15 + [5]
    assert [plan.loss_mwh for plan in path[1:6]] == pytest.approx(column(rows, "loss_MWh"), rel=1e-6)
    for name, key in (("deferral", "deferral"), ("losses", "loss"), ("interruptions", "interruption"), ("net", "net")):
        found = [getattr(plan.worth, name) for plan in path[1:6]]
        assert found == pytest.approx(column(rows, f"{key}_Baht"), rel=2e-3 if key == "interruption" else 2e-4)
    assert len(path) > 8
    assert all(plan.worth.net < run.search.best.worth.net for plan in path[6:])
    assert run.typed.worth.net < 0
    assert run.typed.eens_saved_mwh == pytest.approx(122.625 - 109.2622, rel=0.005)


def test_a_sample_of_the_states_stands_for_them_all(monkeypatch):
    case = named("sixteen-bus")
    whole = Shortfalls(case, [], 1).saved_mwh(case.typed_mvar)
    monkeypatch.setattr(interruptions, "_MOST_STATES", 15)
    assert whole == pytest.approx(119.5511 - 106.2036, rel=1e-3)
    assert Shortfalls(case, [], 1).saved_mwh(case.typed_mvar) == pytest.approx(whole, rel=0.1)


def fork(v_max=1.05):
    """Losses rank B first, but a unit at C also relieves its long line."""
    return typed(
        buses=f"Bus,Type,Pd,Qd,V max|S,slack,0,0,|A,PQ,10,3,|B,PQ,5,3,|C,PQ,12,7,{v_max}",
        generators="Bus,V set|S,1.02",
        branches="From,To,R,X,Rating,Length|S,A,0.04,0.05,,|A,B,0.06,0.01,,|A,C,0.002,0.01,22,25",
        settings="Capacitor step,2|Capacitor cost,700",
    )


def test_moving_and_removing_units_finds_the_best_of_all_plans_where_greed_does_not():
    run = finished(PlanRun(fork()))
    pricer = Pricer(run.operation, lambda _: 0.0, 0.0)
    plans = (pricer.rough(np.array([0.0, *mvar])) for mvar in itertools.product(range(0, 10, 2), repeat=3))
    best = max((plan for plan in plans if not plan.refusal), key=lambda plan: plan.worth.net)
    assert run.search.best.mvar.tolist() == best.mvar.tolist() != run.search.greedy.mvar.tolist()
    gain = best.worth.net - run.search.greedy.worth.net
    assert f"That is {gain:,.0f} Baht a year more than the greedy search" in plan_findings(run).sentences[1]


def test_no_plan_takes_a_voltage_over_its_limit():
    free, held = (finished(PlanRun(fork(v_max))).search.best for v_max in (1.05, 1.004))
    assert 0 < held.total_mvar < free.total_mvar
    assert held.peak_v_pu[3] <= 1.004 < free.peak_v_pu[3]


def test_the_fifty_one_bus_case_gets_the_reason_that_nothing_pays():
    case = named("fifty-one-bus")
    search = Search(pricer := Pricer(operate(case, np.zeros(51)), lambda _: 0.0, 0.0))
    list(search.run())
    assert search.best.total_mvar == 0
    assert "of the 51 buses, 1 Mvar would break a limit, or worsen one" in why_nothing_pays(case, search)
    assert "above its 1.05 pu" in pricer.rough(case.typed_mvar).refusal


def test_capacitors_that_cost_too_much_get_that_as_the_reason():
    case = fork()
    run = finished(PlanRun(replace(case, settings=replace(case.settings, capacitor_cost_per_kvar=50_000))))
    assert plan_findings(run).sentences[0].startswith("No capacitor pays. Anywhere, 2 Mvar costs 16,274,539 Baht")
