"""The Monte Carlo, against closed forms and the references' exact sums."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support.planning import finished, named, reference, typed

from sagxl.problems import InputError
from sagxl.studies.planning.case import Profile
from sagxl.studies.planning.runs import ReliabilityRun


def simulated(case, *, mvar=0, dc=False, **settings):
    case = replace(case, settings=replace(case.settings, **settings))
    return finished(ReliabilityRun(case, np.zeros(case.bus_count) + mvar, dc=dc)).reliability


def meets(estimate, exact):
    return abs(estimate.value - float(exact)) <= 3 * estimate.error


def feeder(failures=4, repair_h=10, **more):
    """One line to B, and a second from there to C, which never fails. A's customers never lose supply."""
    return typed(
        buses="Bus,Type,Pd,Customers|A,slack,5,600|B,PQ,6,300|C,PQ,4,100",
        generators="Bus|A",
        branches=f"From,To,X,Failures,Repair|A,B,0.01,{failures},{repair_h}|B,C,0.01,,",
        **more,
    )


@pytest.mark.parametrize("dc", [False, True])
@pytest.mark.parametrize(("failures", "repair_h"), [(4, 10), (0.5, 6000)])
def test_one_line_feeding_a_load_gives_the_closed_forms(failures, repair_h, dc):
    """Repairs that span changes of load, years and batches are still one interruption each."""
    found = simulated(feeder(failures, repair_h, profile="Load,Hours|" + "100,6|50,6|" * 730), dc=dc)
    share = failures / (failures + 8760 / repair_h)
    assert meets(found.lolp, share)
    assert meets(found.lold_h, repair_h)
    assert meets(found.lolf_per_year, failures * (1 - share))
    assert meets(found.eens_mwh, 7.5 * 8760 * share)
    assert found.eens_mwh.error_percent <= 3
    assert found.lolp.value == pytest.approx(found.lolf_per_year.value * found.lold_h.value / 8760)
    assert found.saifi.value == pytest.approx(0.4 * found.lolf_per_year.value)
    assert found.saidi_h.value == pytest.approx(0.4 * found.lole_h.value)
    assert [each.value / found.eens_mwh.value for each in found.by_bus] == pytest.approx([0, 0.6, 0.4])


def test_the_errors_are_those_that_other_seeds_show():
    runs = [simulated(feeder(), dc=True, seed=seed, precision_percent=5) for seed in range(40)]
    share = 40 / 8800
    for name, exact in (("eens_mwh", 87_600 * share), ("lolf_per_year", 4 * (1 - share)), ("lold_h", 10)):
        scores = np.array([(getattr(run, name).value - exact) / getattr(run, name).error for run in runs])
        assert abs(scores.mean()) < 0.5
        assert 0.7 < scores.std() < 1.3


def test_a_seed_gives_the_same_result_and_another_seed_does_not():
    first, again, other = (simulated(feeder(), dc=True, seed=seed) for seed in (5, 5, 6))
    assert first == again != other


def test_a_component_that_is_merely_out_at_the_time_gets_no_blame():
    case = typed(
        buses="Bus,Type,Pd|A,slack,0|B,PQ,10",
        generators="Bus,Failures,Repair|A,,|A,20,200",
        branches="From,To,X,Failures,Repair|A,B,0.01,4,10",
    )
    found = simulated(case, dc=True)
    line, _, spare_unit = found.by_component
    assert line.value == pytest.approx(found.eens_mwh.value)
    assert meets(spare_unit, 0)


@pytest.mark.parametrize("dc", [False, True])
def test_load_noise_sheds_the_tail_of_the_normal_curve(dc):
    case = typed(
        buses="Bus,Type,Pd|A,slack,0|B,PQ,100",
        generators="Bus,P max|A,104",
        branches="From,To,X|A,B,0.001",
        profile="Load,Hours|" + "100,876|" * 10,
    )
    # The standard deviation is 0.2 sqrt(100) = 2 MW, so the capacity is 2 of them above the mean.
    found = simulated(case, dc=dc, load_noise=0.2, precision_percent=15)
    assert meets(found.lolp, norm.sf(2))
    assert meets(found.epns_mw, 2 * (norm.pdf(2) - 2 * norm.sf(2)))


@pytest.mark.parametrize("when", ["before", "after"])
def test_the_sixteen_bus_case_meets_its_exact_sums(when):
    case, exact = named("sixteen-bus"), reference("sixteen-bus", "eens", when)[-1]
    found = simulated(case, mvar=case.typed_mvar * (when == "after"), precision_percent=1.5)
    assert meets(found.eens_mwh, exact["EENS_MWh"])
    assert meets(found.lole_h, exact["LOLE_h"])
    assert np.argsort([-each.value for each in found.by_component])[:3].tolist() == [2, 12, 0]
    assert (found.saifi, found.unsolved_states) == (None, 0)


@pytest.mark.parametrize("name", ["rbts", "rts-79"])
def test_the_test_systems_meet_their_dc_references(name):
    case, exact = named(name), reference(name, "indices")[1]
    hourly = simulated(case, dc=True, precision_percent=6)
    assert meets(hourly.eens_mwh, exact["hourly_EENS_MWh"])
    assert meets(hourly.lole_h, exact["hourly_LOLE_h"])
    assert meets(hourly.lolf_per_year, exact["hourly_LOLF_per_yr"])
    peak = simulated(replace(case, profile=Profile.at_peak()), dc=True, precision_percent=4)
    assert meets(peak.epns_mw, exact["peak_EPNS_MW"])
    assert meets(peak.lolp, exact["peak_LOLP"])
    assert meets(peak.lolf_per_year, exact["peak_LOLF_per_yr"])


def test_rbts_meets_its_ac_reference():
    (exact,) = reference("rbts", "indices_ac")
    found = simulated(replace(named("rbts"), profile=Profile.at_peak()))
    assert meets(found.epns_mw, exact["peak_EPNS_MW"])
    assert meets(found.lolp, exact["peak_LOLP"])


def test_a_network_that_is_short_with_nothing_out_is_warned_of_and_one_that_cannot_run_is_refused():
    text = {"buses": "Bus,Type,Pd|A,slack,0|B,PQ,10", "branches": "From,To,X,Rating|A,B,1e-4,8"}
    run = finished(ReliabilityRun(typed(**text, generators="Bus|A"), np.zeros(2)))
    nothing_fails, short, overloaded = map(str, run.warnings)
    assert "nothing ever fails" in nothing_fails
    assert short.startswith("Buses, row 3: even with nothing out, 2 MW must be shed")
    assert overloaded.startswith("Branches, row 2: branch 1 carries 125.0 % of its rating")
    assert run.reliability.eens_mwh.value == pytest.approx(2 * 8760, rel=1e-4)
    with pytest.raises(InputError, match=r"(?s)no dispatch or shedding.*Buses, row 2: bus A is at 0.9000 pu"):
        ReliabilityRun(typed(**text, generators="Bus,V set|A,0.9"), np.zeros(2))
