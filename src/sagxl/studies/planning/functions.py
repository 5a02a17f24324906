"""The worksheet function of the planning workbook: all that needs no simulation."""

from functools import lru_cache

import numpy as np

from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Frozen, Tables, counted, frozen, report, table_argument
from sagxl.tables.cells import Grid


@worksheet_function(
    "The power flow of a planning case, and the losses and economics of capacitors typed for it.",
    table_argument("summary", "money", "buses", "branches", "warnings", "fingerprint"),
    Argument("buses", "The Buses table of the planning workbook, with its header."),
    Argument("generators", "The Generators table, with its header."),
    Argument("branches", "The Branches table, with its header."),
    Argument("profile", "The Profile table, with its header. Without it the load is at its peak all year.", True),
    Argument("settings", "Two columns of labels and values, as on the planning workbook's Settings sheet.", True),
    Argument("capacitors", "The plan: two columns, headed Bus and Capacitor (Mvar).", True),
)
def planningstudy(
    table: Grid, buses: Grid, generators: Grid, branches: Grid, profile: Grid, settings: Grid, capacitors: Grid
) -> Result:
    grids = tuple(map(frozen, (buses, generators, branches, profile, settings, capacitors)))
    return report(table, lambda name: _fingerprint(grids) if name == "fingerprint" else _tables(grids))


def _fingerprint(grids: tuple[Frozen, ...]) -> Tables:
    """A case that has no AC solution can still have results in DC."""
    from sagxl.studies.planning.tables.reader import fingerprints, parse_sheets

    return {"fingerprint": [list(fingerprints(parse_sheets(grids).case))]}


@lru_cache(maxsize=4)
def _tables(grids: tuple[Frozen, ...]) -> Tables:
    # These bring in scipy, for which no other function should wait.
    from sagxl.studies.planning.economics import deferral_values
    from sagxl.studies.planning.operation import operate, operate_typed
    from sagxl.studies.planning.pricing import plan_of
    from sagxl.studies.planning.tables.reader import parse_sheets

    typed = parse_sheets(grids)
    case, names = typed.case, typed.case.buses.names
    before = operate(case, np.zeros(case.bus_count))
    after = operate_typed(before) if case.typed_mvar.any() else before
    plan, both = plan_of(before, after, case.typed_mvar), (before, after)
    warnings = [*typed.warnings, *typed.price_warnings, *before.problems()]

    note = f"The network loses {before.loss_mwh:,.0f} MWh a year. Type capacitors on the left to price them."
    if plan.total_mvar:
        money = f"{'gain' if plan.worth.net >= 0 else 'lose'} {abs(plan.worth.net):,.0f} {case.settings.currency}"
        note = f"These {plan.total_mvar:g} Mvar {money} a year, before interruptions are counted."
    if plan.refusal:
        note = f"This plan breaks or worsens a limit: {plan.refusal}. {note}"
    if warnings:
        note += f" The case has {counted(len(warnings), 'warning')}, below."

    branches, flow_mva, given_mva = case.branches, after.flow_mva[-1], after.generation_mva[-1]
    rated = np.isfinite(branches.rating_mva)
    bus_columns = (
        *(each.v_pu[-1] for each in both),
        np.degrees(after.states.angle_rad[-1]),
        given_mva.real.round(6) + 0.0,
        given_mva.imag.round(6) + 0.0,
        after.v_pu.max(axis=0),
        -1000 * after.mean_loss_sensitivity + 0.0,
    )
    branch_columns = (
        flow_mva.real[: case.branch_count],
        flow_mva.imag[: case.branch_count],
        flow_mva.real.reshape(2, -1).sum(axis=0),
        *(np.where(rated, 100 * each.loading[-1], np.array(None)) for each in both),
        deferral_values(case, before.loading[-1], after.loading[-1]),
    )
    ends = ([names[bus] for bus in end] for end in (branches.from_bus, branches.to_bus))
    return {
        NOTE: [[note]],
        "summary": [
            ["Capacitors added (Mvar)", 0, plan.total_mvar],
            ["Losses in a year (MWh)", *(each.loss_mwh for each in both)],
            ["Losses at peak (MW)", *(each.loss_mw[-1] for each in both)],
            ["Lowest voltage of the year (pu)", *(each.v_pu.min() for each in both)],
            ["Highest voltage of the year (pu)", *(each.v_pu.max() for each in both)],
            ["Highest loading of a branch (%)", *(100 * each.loading.max() for each in both)],
        ],
        "money": [
            [f"{label} ({case.settings.currency})", value]
            for label, value in (
                ("Deferred lines", plan.worth.deferral),
                ("Saved losses", plan.worth.losses),
                ("Cost of the capacitors", 0 - plan.worth.cost),
                ("Net benefit before interruptions", plan.worth.net),
            )
        ],
        "buses": list(map(list, zip(names, *bus_columns, strict=True))),
        "branches": list(map(list, zip(branches.names, *ends, *branch_columns, strict=True))),
        "warnings": [[str(each)] for each in warnings],
    }
