"""A run's results as sentences and small tables, which the command prints and the workbook shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.studies.planning.case import Case
from sagxl.studies.planning.indices import Estimate, Reliability
from sagxl.studies.planning.pricing import Plan
from sagxl.studies.planning.runs import PlanRun, ReliabilityRun
from sagxl.studies.planning.search import MOST_UNITS, Search
from sagxl.studies.planning.simulation import is_precise

WORTH_LABELS = ("Deferred lines", "Saved losses", "Fewer interruptions", "Cost of the capacitors", "Net benefit")
_MOST_CONTRIBUTORS = 10


@dataclass(frozen=True)
class Section:
    """Each row has a label and then numbers, which are shown to that row's `decimals`."""

    header: tuple[str, ...]
    rows: list[tuple[str, Sequence[float | None], int]]


@dataclass(frozen=True)
class Findings:
    sentences: list[str]
    sections: list[Section]


def reliability_findings(run: ReliabilityRun, *, at_peak: bool = False) -> Findings:
    case, result = run.case, run.tally.reliability()
    conditions = ["in the DC model"] * run.dc + ["with the load at its peak all year"] * at_peak
    conditions += [f"with {run.capacitors_mvar.sum():g} Mvar of capacitors added"] * bool(run.capacitors_mvar.any())
    first = f"The network fails to deliver {_shown(result.eens_mwh.value)} MWh a year"
    sentences = [", ".join([first, *conditions]) + ".", *_about_the_simulation(run)]
    return Findings(sentences, [_indices(case, {"Value": result}), *_contributions(case, result)])


def plan_findings(run: PlanRun) -> Findings:
    if not run.search:
        stopped = reliability_findings(run.before)
        return Findings(["The run was stopped before the search began.", *stopped.sentences], stopped.sections)
    case, search, before = run.case, run.search, run.before.tally.reliability()
    sentences = [*_conclusion(run, search), *_about_the_typed_plan(run), *_about_the_simulation(run.before)]
    plans = {"Best plan": search.best, "Greedy plan": search.greedy} if search.best.total_mvar else {}
    plans |= {"Typed plan": run.typed} if run.typed else {}
    sections = [_capacitors(case, plans), _worths(case, plans, search.path[0])] if plans else []
    after = {"With the plan": run.after} if run.after and search.best.total_mvar else {}
    return Findings(sentences, [*sections, _indices(case, {"As it is": before} | after), *_contributions(case, before)])


def named_indices(case: Case, result: Reliability) -> list[tuple[str, str, Estimate | None]]:
    """Each index with its JSON key and its label."""
    cost = result.eens_mwh.times(1000 * case.settings.interruption_cost_per_kwh)
    return [
        ("eens_mwh", "EENS, energy not supplied (MWh a year)", result.eens_mwh),
        ("eens_cost", f"Its cost to customers ({case.settings.currency} a year)", cost),
        ("epns_mw", "EPNS, power not supplied (MW)", result.epns_mw),
        ("lolp", "LOLP, probability of lost load", result.lolp),
        ("lole_h", "LOLE, hours of lost load a year", result.lole_h),
        ("lolf_per_year", "LOLF, losses of load a year", result.lolf_per_year),
        ("lold_h", "LOLD, hours that one lasts", result.lold_h),
        ("saifi", "SAIFI, interruptions a customer and year", result.saifi),
        ("saidi_h", "SAIDI, hours a customer and year", result.saidi_h),
    ]


def ranked(estimates: Sequence[Estimate]) -> list[int]:
    """The places of those that stand out from their own error, the largest first."""
    order = np.argsort([-each.value for each in estimates], kind="stable").tolist()
    return [at for at in order if estimates[at].value > 1e-9 and estimates[at].value >= estimates[at].error * 0.999]


def why_nothing_pays(case: Case, search: Search) -> str:
    settings, units = case.settings, dict(zip(case.buses.names, search.first_units(), strict=True))
    allowed = {bus: plan for bus, plan in units.items() if not plan.refusal}
    refused = {bus: plan for bus, plan in units.items() if plan.refusal}
    sentences = ["No capacitor pays." if allowed else "No capacitor can be placed."]
    if refused:
        bus = max(refused, key=lambda bus: refused[bus].worth.net)
        net = refused[bus].worth.net
        sentences.append(
            f"At {len(refused)} of the {len(units)} buses, {settings.step_mvar:g} Mvar would break a limit, or worsen "
            f"one that is broken already. The best of them is bus {bus}, where its net benefit before "
            f"interruptions would be {net:,.0f} {settings.currency} a year. With it, {refused[bus].refusal}."
        )
    if allowed:
        bus = max(allowed, key=lambda bus: allowed[bus].worth.net)
        value = allowed[bus].worth
        earns = f"the most that it earns is {value.benefit:,.0f}, at bus {bus}"
        sentences.append(
            f"{'Elsewhere' if refused else 'Anywhere'}, {settings.step_mvar:g} Mvar costs {value.cost:,.0f} "
            f"{settings.currency} a year, and {earns if round(value.benefit) > 0 else 'earns nothing'}."
        )
    return " ".join(sentences)


def _conclusion(run: PlanRun, search: Search) -> list[str]:
    case, best, currency = run.case, search.best, run.case.settings.currency
    stopped = [] if run.searched else ["The search was stopped early, so a better plan may exist."]
    if not best.total_mvar:
        return stopped or [why_nothing_pays(case, search)]
    banks = [f"{best.mvar[bus]:g} Mvar at bus {case.buses.names[bus]}" for bus in np.flatnonzero(best.mvar)]
    where = " and ".join(banks) if len(banks) <= 3 else f"{best.total_mvar:g} Mvar at {len(banks)} buses"
    sentences = [f"Install {where}, for a net benefit of {best.worth.net:,.0f} {currency} a year.", *stopped]
    if gain := best.worth.net - search.greedy.worth.net:
        sentences.append(f"That is {gain:,.0f} {currency} a year more than the greedy search alone found.")
    elif run.searched:
        sentences.append("The greedy search found this plan. Moving, removing or adding units gained nothing more.")
    if best.total_mvar >= MOST_UNITS * case.settings.step_mvar:
        sentences.append(f"The search ended at its limit of {MOST_UNITS:,} units. Set a larger capacitor step.")
    return sentences


def _about_the_typed_plan(run: PlanRun) -> list[str]:
    if not (plan := run.typed):
        return []
    money = f"{'gains' if plan.worth.net >= 0 else 'loses'} {abs(plan.worth.net):,.0f} {run.case.settings.currency}"
    refusal = [f"It breaks or worsens a limit: {plan.refusal}."] if plan.refusal else []
    return [f"The typed plan of {plan.total_mvar:g} Mvar {money} a year.", *refusal]


def _about_the_simulation(run: ReliabilityRun) -> list[str]:
    tally, settings = run.tally, run.case.settings
    result, years = tally.reliability(), f"{tally.years:,} years simulated with seed {settings.seed:.0f}"
    if not tally.years_with_loss:
        sentences = [f"No load was lost in {years}."]
    else:
        sentences = [f"The standard error of EENS is {result.eens_mwh.error_percent:.1f} %, after {years}."]
    if not is_precise(tally):
        why = "reached the setting Most years" if tally.years >= settings.most_years else "was stopped"
        sentences.append(f"The simulation {why} before it was sure of {settings.precision_percent:g} %.")
    if result.unsolved_states:
        sentences.append(
            f"In {result.unsolved_states:,} states no way was found to run the network within its limits. They count "
            f"as failures, and make {_shown(result.unsolved_mwh)} MWh a year of the EENS."
        )
    return sentences


def _capacitors(case: Case, plans: dict[str, Plan]) -> Section:
    mvar = np.array([plan.mvar for plan in plans.values()]).T
    decimals = next((places for places in range(3) if np.allclose(mvar, mvar.round(places), 0, 1e-9)), 3)
    rows = [(f"Bus {name}", list(mvar[bus]), decimals) for bus, name in enumerate(case.buses.names) if mvar[bus].any()]
    return Section(("Capacitors (Mvar)", *plans), [*rows, ("In all", list(mvar.sum(axis=0)), decimals)])


def _worths(case: Case, plans: dict[str, Plan], nothing: Plan) -> Section:
    worths = [plan.worth for plan in plans.values()]
    money = zip(*((w.deferral, w.losses, w.interruptions, -w.cost, w.net) for w in worths), strict=True)
    rows: list[tuple[str, Sequence[float | None], int]] = [
        ("Losses saved (MWh)", [nothing.loss_mwh - plan.loss_mwh for plan in plans.values()], 1),
        ("EENS saved (MWh)", [plan.eens_saved_mwh for plan in plans.values()], 2),
        *((f"{label} ({case.settings.currency})", row, 0) for label, row in zip(WORTH_LABELS, money, strict=True)),
    ]
    return Section(("In a year", *plans), rows)


def _indices(case: Case, results: dict[str, Reliability]) -> Section:
    rows: list[tuple[str, Sequence[float | None], int]] = []
    for same in zip(*(named_indices(case, result) for result in results.values()), strict=True):
        if estimates := [estimate for _, _, estimate in same if estimate]:
            numbers = [number for each in estimates for number in (each.value, each.error)]
            rows.append((same[0][1], numbers, _decimals(estimates[0].value)))
    return Section(("Reliability", *(text for title in results for text in (title, "Error"))), rows)


def _contributions(case: Case, result: Reliability) -> list[Section]:
    sections = []
    for title, estimates, name in (
        ("Where the energy is lost", result.by_bus, lambda bus: f"Bus {case.buses.names[bus]}"),
        ("Saved if this never failed", result.by_component, case.component_name),
    ):
        if order := ranked(estimates)[:_MOST_CONTRIBUTORS]:
            decimals = _decimals(result.eens_mwh.value)
            rows = [(name(at), (estimates[at].value, estimates[at].error), decimals) for at in order]
            sections.append(Section((title, "MWh a year", "Error"), list(rows)))
    return sections


def _decimals(value: float) -> int:
    """Enough for four figures."""
    return int(np.clip(3 - np.floor(np.log10(value)), 0, 9)) if value > 0 else 0


def _shown(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"
