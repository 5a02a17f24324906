"""The grids of a case's tables to a `Case`, wherever they came from."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sagxl.problems import InputError, Problem
from sagxl.studies.planning.case import Case, Profile, Settings
from sagxl.studies.planning.tables import columns as c
from sagxl.studies.planning.tables.columns import Layout
from sagxl.studies.planning.tables.elements import Elements
from sagxl.studies.planning.tables.profile import profile_of
from sagxl.studies.planning.tables.rows import Table, numbers, read_table
from sagxl.tables.cells import Grid
from sagxl.tables.cells.headers import find_header, split_header
from sagxl.tables.study_inputs import Inputs

# For each table that is there, what to call it in a message, and its cells.
Grids = Mapping[Layout, tuple[str, Grid]]
_PRICES = ("capacitor_cost_per_kvar", "energy_price_per_kwh", "interruption_cost_per_kwh", "deferral_per_mva_km_year")


@dataclass(frozen=True)
class CaseTables:
    """A case, and the tables as they were typed. `price_warnings` matter only to a plan."""

    case: Case
    tables: Mapping[Layout, Table]
    warnings: tuple[Problem, ...]
    price_warnings: tuple[Problem, ...]


def parse_case(grids: Grids) -> CaseTables:
    """Raises InputError with every problem of the cells, or else with every problem between them."""
    warnings: list[Problem] = []
    with Inputs() as inputs:
        tables = {
            layout: read_table(layout, *grids.get(layout, (layout.title, [])), inputs, warnings)
            for layout in c.LAYOUTS
            if layout.columns
        }
        settings, price_warnings = _settings(*grids.get(c.SETTINGS_TABLE, ("Settings", [])), inputs)
    if empty := [tables[each].where for each in (c.BUSES, c.GENERATORS, c.BRANCHES) if not tables[each].rows]:
        raise InputError(*(Problem(where, "the table has no rows", "fill it in") for where in empty))
    with Inputs() as inputs:
        elements = Elements(tables[c.BUSES].rows, inputs.problems, warnings)
        generators, branches = (
            elements.generators(tables[c.GENERATORS].rows),
            elements.branches(tables[c.BRANCHES].rows),
        )
        if not inputs.problems:
            elements.check_supply(generators, branches)
        if not (elements.buses.load_mw > 0).any():
            inputs.problems.append(Problem(tables[c.BUSES].where, "no bus has a load", f"fill in {c.LOAD_MW.label}"))
        typed_mvar, typed = np.zeros(len(elements.buses.names)), tables[c.PLAN].rows
        np.add.at(typed_mvar, elements.bus_indices(typed, c.PLAN_BUS), numbers(typed, c.CAPACITOR))
        profile = Profile.at_peak()
        if tables[c.PROFILE].rows:
            with inputs.noting():
                profile = profile_of(tables[c.PROFILE])
        else:
            what = "there is no load profile, so the load is at its peak all year"
            warnings.append(Problem("", what, "add a Profile table"))
    case = Case(elements.buses, generators, branches, profile, settings, typed_mvar)
    return CaseTables(case, tables, tuple(warnings), price_warnings)


def parse_sheets(grids: Sequence[Grid]) -> CaseTables:
    """From ranges in the order of `LAYOUTS`."""
    return parse_case({layout: (layout.title, grid) for layout, grid in zip(c.LAYOUTS, grids, strict=True)})


def fingerprints(case: Case) -> tuple[str, str]:
    """Short texts that change when the case does, and when its typed plan does. Rounding in a saved file does not."""
    parts = (case.buses, case.generators, case.branches, case.profile, case.settings)
    values = [getattr(part, each.name) for part in parts for each in fields(part) if each.name != "places"]
    return _digest(values), _digest([case.typed_mvar])


def _digest(values: list[Any]) -> str:
    rounded = (
        each if isinstance(each, str | tuple) else [f"{number + 0.0:.11g}" for number in np.ravel(each).tolist()]
        for each in values
    )
    return "f" + hashlib.sha256(repr(list(rounded)).encode()).hexdigest()[:15]


def _settings(where: str, grid: Grid, inputs: Inputs) -> tuple[Settings, tuple[Problem, ...]]:
    rows = grid
    if (top := find_header(grid, lambda headers: any(each.key == "value" for each in headers))) is not None:
        keys = [split_header(cell).key for cell in grid[top]]
        label = next((at for at, key in enumerate(keys) if key not in ("", "value")), 0)
        rows = [[row[at] if at < len(row) else None for at in (label, keys.index("value"))] for row in grid[top + 1 :]]
    own = Inputs()
    values = own.settings(rows, list(c.SETTINGS.values()))
    inputs.problems += (
        replace(each, where=f"{where}, {each.where}".removesuffix(", Settings")) for each in own.problems
    )
    typed = {name: values.optional(each) if each.bounds else values.text(each) for name, each in c.SETTINGS.items()}
    given: dict[str, Any] = {name: value for name, value in typed.items() if value not in (None, "")}
    warnings = []
    if missing := [c.SETTINGS[name].label.partition(" (")[0].lower() for name in _PRICES if name not in given]:
        what = f"the thesis's figures, in Baht, stand in for these: {', '.join(missing)}"
        warnings.append(Problem(where, what, "type your own"))
    for name in ("interest_percent", "credited_percent"):
        if 0 < given.get(name, 0) < 0.5:
            what = f"{given[name]:g} is taken as {given[name]:g} %"
            warnings.append(
                Problem(f"{where}, {c.SETTINGS[name].label}", what, "for a tenth, type the plain number 10")
            )
    return Settings(**given), tuple(warnings)
