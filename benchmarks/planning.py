"""Time the planning study: `python benchmarks/planning.py`. Times are CPU seconds of one core.

The comparison needs pandapower, which sagxl does not install. RTS-79 and RBTS need ../shared/data/planning.
"""

import csv
import os
import sys
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

# Threads that wait for work would count as CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from sagxl.studies.planning.case import Profile
from sagxl.studies.planning.history import Loads, history
from sagxl.studies.planning.report import SIXTEEN_BUS
from sagxl.studies.planning.runs import PlanRun, ReliabilityRun
from sagxl.studies.planning.tables.files import read_case

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared/data/planning"
STATES_TIMED = 100


def timed(run):
    start = time.process_time()
    for _ in run.run():
        pass
    return time.process_time() - start


def reliability(title, case, exact_mwh=None, *, dc=False, mvar=0):
    """Prints a line, and returns the seconds for one simulated year."""
    run = ReliabilityRun(case, np.zeros(case.bus_count) + mvar, dc=dc)
    seconds, found = timed(run), run.reliability
    eens = found.eens_mwh
    against = f", {(eens.value - exact_mwh) / eens.error:+.1f} errors from {exact_mwh:,.1f}" if exact_mwh else ""
    print(f"{title}: {eens.value:,.1f} +- {eens.error:,.1f} MWh{against}; {found.years:,} years in {seconds:.1f} s")
    return seconds / found.years


def plan(title, case):
    run = PlanRun(case)
    seconds, best = timed(run), run.search.best
    print(f"{title}, plan: {best.total_mvar:g} Mvar for {best.worth.net:,.0f} a year, in {seconds:.1f} s")


def pandapower_year_s(case):
    """One power flow for each state of the history's first year, with no correction: a sample of them is timed."""
    import pandapower as pp

    buses, units, branches = case.buses, case.generators, case.branches
    net = pp.create_empty_network(sn_mva=case.settings.base_mva)
    pp.create_buses(net, case.bus_count, 115)
    pp.create_loads(net, range(case.bus_count), buses.load_mw, buses.load_mvar)
    for bus, mw, v_pu in zip(units.bus, units.mw, units.v_set_pu, strict=True):
        pp.create_gen(net, bus, mw, v_pu, slack=bool(buses.slack[bus]))
    ohm = 115**2 / case.settings.base_mva
    ends = (branches.from_bus, branches.to_bus)
    pp.create_lines_from_parameters(net, *ends, 1, branches.r_pu * ohm, branches.x_pu * ohm, 0, 1)
    years = next(history(case, 1, 1))
    (pieces,) = Loads(case, 1, case.profile.levels).pieces(years, np.arange(len(years.year)))
    # The first call loads and compiles.
    pp.runpp(net, numba=bool(find_spec("numba")))
    start = time.process_time()
    for at in np.linspace(0, len(pieces.interval) - 1, STATES_TIMED).astype(int):
        net.line["in_service"] = ~years.down[pieces.interval[at], : case.branch_count]
        net.load["scaling"], net.gen["scaling"] = pieces.factors[at], pieces.factors[at, 0]
        pp.runpp(net, numba=bool(find_spec("numba")))
    each_s = (time.process_time() - start) / STATES_TIMED
    print(f"pandapower {pp.__version__}: {1000 * each_s:.1f} ms for each of a year's {len(pieces.interval):,} states")
    return each_s * len(pieces.interval)


def against_dc_references(name):
    if not (SHARED / name).is_dir():
        print(f"{name}: skipped, since {SHARED} is absent")
        return
    case = read_case(SHARED / name).case
    with (SHARED / name / "reference_indices.csv").open() as file:
        exact = list(csv.DictReader(file))[1]
    reliability(f"{name}, DC, hourly", case, float(exact["hourly_EENS_MWh"]), dc=True)
    at_peak = replace(case, profile=Profile.at_peak())
    reliability(f"{name}, DC, at peak", at_peak, float(exact["peak_EENS_MWh_8760h"]), dc=True)


def most_memory_mb():
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    sixteen = read_case(SIXTEEN_BUS, SIXTEEN_BUS / "published_capacitors.csv").case
    year_s = reliability("sixteen-bus", sixteen, 122.625)
    reliability("sixteen-bus, with the published 17 Mvar", sixteen, 109.262, mvar=sixteen.typed_mvar)
    plan("sixteen-bus", sixteen)
    against_dc_references("rbts")
    against_dc_references("rts-79")
    plan("fifty-one-bus", read_case(CHECKOUT / "tests/data/planning/fifty-one-bus").case)
    if os.name == "posix":
        print(f"Most memory: {most_memory_mb():.0f} MB")
    if find_spec("pandapower"):
        print(f"A simulated year takes {1000 * year_s:.1f} ms: {pandapower_year_s(sixteen) / year_s:,.0f} times faster")
    else:
        print("The comparison is skipped, since pandapower is not installed.")
