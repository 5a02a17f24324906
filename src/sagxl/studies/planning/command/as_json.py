"""The JSON of the two commands. Money is for a year, in `currency`."""

import numpy as np

from sagxl.studies.planning.case import Case
from sagxl.studies.planning.findings import named_indices, ranked
from sagxl.studies.planning.indices import Estimate, Reliability
from sagxl.studies.planning.operation import Operation
from sagxl.studies.planning.pricing import Plan, plan_of
from sagxl.studies.planning.runs import PlanRun

_ERROR_KEYS = {
    "eens_mwh": "eens_error_mwh",
    "epns_mw": "epns_error_mw",
    "lole_h": "lole_error_h",
    "lolf_per_year": "lolf_error_per_year",
    "lold_h": "lold_error_h",
    "saidi_h": "saidi_error_h",
}


def reliability_json(case: Case, result: Reliability) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, _, estimate in named_indices(case, result):
        found[key] = estimate and estimate.value
        found[_ERROR_KEYS.get(key, f"{key}_error")] = estimate and estimate.error
    return found | {
        "currency": case.settings.currency,
        "years": result.years,
        "seed": int(case.settings.seed),
        "unsolved_states": result.unsolved_states,
        "unsolved_mwh": result.unsolved_mwh,
        "buses": [{"bus": case.buses.names[at], **_energy(result.by_bus[at])} for at in ranked(result.by_bus)],
        "outages": [
            {"outage": case.component_name(at), **_energy(result.by_component[at])}
            for at in ranked(result.by_component)
        ],
    }


def plan_json(run: PlanRun) -> dict[str, object]:
    case, before = run.case, run.before.tally.reliability()
    best, greedy = (run.search.best, run.search.greedy) if run.search else [_no_plan(run.operation)] * 2
    return _priced(run, best) | {
        "currency": case.settings.currency,
        "loss_before_mwh": run.operation.loss_mwh,
        "eens_before_mwh": before.eens_mwh.value,
        "eens_error_mwh": before.eens_mwh.error,
        "gain_over_greedy": best.worth.net - greedy.worth.net,
        "greedy": _priced(run, greedy),
        "typed": run.typed and _priced(run, run.typed) | {"broken_limit": run.typed.refusal or None},
        "reliability_before": reliability_json(case, before),
        "reliability_after": run.after and reliability_json(case, run.after),
    }


def _no_plan(operation: Operation) -> Plan:
    return plan_of(operation, operation, np.zeros(operation.network.size))


def _priced(run: PlanRun, plan: Plan) -> dict[str, object]:
    names = run.case.buses.names
    return {
        "capacitors": [{"bus": names[bus], "mvar": float(plan.mvar[bus])} for bus in np.flatnonzero(plan.mvar)],
        "total_mvar": plan.total_mvar,
        "net_benefit": plan.worth.net,
        "deferral_benefit": plan.worth.deferral,
        "loss_benefit": plan.worth.losses,
        "interruption_benefit": plan.worth.interruptions,
        "capacitor_cost": plan.worth.cost,
        "loss_after_mwh": plan.loss_mwh,
        "eens_after_mwh": run.eens_with(plan).value,
    }


def _energy(estimate: Estimate) -> dict[str, float]:
    return {"eens_mwh": estimate.value, "eens_error_mwh": estimate.error}
