"""The worksheet function for the sags a year to expect at a bus."""

import math
from functools import lru_cache
from typing import cast

import numpy as np

from sagxl.functions.arguments import STATION, locator_for
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Frozen, Tables, frozen, report, table_argument
from sagxl.locate.curves import Voltages
from sagxl.network.model import Network
from sagxl.problems import InputError, Problem, name_key
from sagxl.studies.expected.exposure import exposed_km, sags_a_year, segment_rates
from sagxl.tables.cells import Grid
from sagxl.tables.study_inputs import Inputs, Setting, Values

BUS = Setting("Bus", "Where the sags are counted. Blank: the meter's")
LEVEL = Setting("Level (pu)", "For the count by line", 0.7, (0.01, 0.99))
VOLTAGES = Setting("Voltages", "To ground, between lines, or all six", "phase", choices=("phase", "line", "all"))
ZF = Setting("ZF (ohm)", "Of every fault; 0 gives the most sags", 0.0, is_impedance=True)
SHARES = tuple(
    Setting(f"{kind} (%)", "Share of all faults", bounds=(0, 100))
    for kind in ("Phase to ground", "Phase to phase", "Two phases to ground", "Three-phase")
)
SETTINGS = (BUS, LEVEL, VOLTAGES, ZF, *SHARES)

ANY_OTHER = "Any other"
# What the sheet shows as a rate that should hold lightning's, while there is none.
NO_LIGHTNING = "see Lightning"
NO_SIMULATED = "not simulated"
_MISSING = {
    NO_LIGHTNING: ("the Lightning sheet gives no rate", "complete that sheet, or clear Add lightning"),
    NO_SIMULATED: (
        "the Lightning sheet has no simulated rate",
        "run its surge study and type the result beside Simulated rate, or change Add lightning",
    ),
}
CONDUCTOR = Setting("Conductor", required=True)
RATE = Setting("Rate", bounds=(0, 100_000))
LEVELS_PU = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)


@worksheet_function(
    "Sags a year to expect at a bus from faults on the station's lines, by depth and by line.",
    table_argument("depths", "lines"),
    STATION,
    Argument("settings", "Two columns of labels and values, as on the Expected sheet."),
    Argument(
        "rates",
        f'A row for each conductor, or "{ANY_OTHER}": its name first, and its faults per 100 km and year last.',
    ),
)
def expectedsags(table: Grid, station: Grid, settings: Grid, rates: Grid) -> Result:
    return report(table, lambda _: _tables(locator_for(station).network, frozen(settings), frozen(rates)))


@lru_cache(maxsize=8)
def _tables(network: Network, settings: Frozen, rates: Frozen) -> Tables:
    with Inputs() as inputs:
        values = inputs.settings(settings, SETTINGS)
        shares = _shares(inputs, values)
        by_conductor = _rates(inputs, rates)
        with inputs.noting():
            bus = network.bus_name(values.text(BUS) or network.station.meter_bus, BUS.label)
            if bus not in network.live:
                raise InputError(Problem(BUS.label, f"bus '{bus}' is dead", "name a live bus, or change a Status"))
            if values.text(VOLTAGES) == "line" and network.bus_phases(bus).sum() == 1:
                what = f"bus '{bus}' has one phase, and so no voltage between lines"
                raise InputError(Problem(VOLTAGES.label, what, "choose phase, or name another bus"))
        if not inputs.problems:
            otherwise = by_conductor.pop(ANY_OTHER, None)
            per_100km = segment_rates(network, by_conductor, otherwise)
    level_pu, voltages = values.number(LEVEL), cast(Voltages, values.text(VOLTAGES))
    lengths_km = exposed_km(network, bus, (*LEVELS_PU, level_pu), values.impedance(ZF), voltages)
    sags = sags_a_year(lengths_km, per_100km, shares)
    faults = network.segment_km * per_100km / 100

    owner = np.unique([segment.line for segment in network.station.segments], return_inverse=True)
    live_km = network.segment_km * network.segment_phases.any(axis=1)
    columns = (live_km, faults, np.array(shares) @ lengths_km[-1], sags[-1].sum(axis=0))
    sums = [np.bincount(owner[1], column, len(owner[0])).tolist() for column in columns]
    lines = sorted(zip(owner[0].tolist(), *sums, strict=True), key=lambda row: -round(row[4], 9))
    total = sags[-1].sum()
    note = f"Of {faults.sum():.2f} faults a year on these lines, {total:.2f} take bus {bus} below {level_pu:g} pu."
    if total > 0:
        note += f" {lines[0][0]} gives {lines[0][4] / total:.0%} of them."
    if (before_pu := abs(network.prefault_pu[network.node_of[bus]])) < max(level_pu, LEVELS_PU[0]):
        note += f" The loads hold it at {before_pu:.2f} pu with no fault, so every fault counts above that level."
    return {
        NOTE: [[note + " Faults upstream of the station are not counted."]],
        "depths": [[pu, kinds.sum(), *kinds] for pu, kinds in zip(LEVELS_PU, sags[:-1].sum(axis=2), strict=True)],
        "lines": [list(row) for row in lines],
    }


def _shares(inputs: Inputs, values: Values) -> list[float]:
    shares = [values.number(each) for each in SHARES]
    total = sum(shares)
    # A cell formatted as a percentage holds 0.7 for 70 %.
    if not inputs.problems and not any(math.isclose(total, whole, rel_tol=0.005) for whole in (1, 100)):
        what = f"the shares of the four kinds of fault add up to {total:g} %"
        inputs.problems.append(Problem("", what, "make them add up to 100"))
    return [share / (total or 1) for share in shares]


def _rates(inputs: Inputs, rates: Grid) -> dict[str, float]:
    found: dict[str, float] = {}
    if missing := [words for shown, words in _MISSING.items() if any(cells[-1] == shown for cells in rates)]:
        inputs.problems += [Problem("Fault rates", what, remedy) for what, remedy in missing]
        return found
    for row in inputs.rows([(cells[0], cells[-1]) for cells in rates], "Fault rates", (CONDUCTOR, RATE)):
        name, rate = row.text(CONDUCTOR), row.optional(RATE)
        if rate is None and name and name_key(name) != name_key(ANY_OTHER) and not inputs.problems:
            remedy = "type one, and in an inserted row copy the formula of Rate used; or clear the name"
            inputs.problems.append(Problem("Fault rates", f"'{name}' has no rate", remedy))
        elif rate is not None and name:
            if any(name_key(name) == name_key(other) for other in found):
                inputs.problems.append(Problem("Fault rates", f"'{name}' is given twice", "delete one of its rows"))
            found[ANY_OTHER if name_key(name) == name_key(ANY_OTHER) else name] = rate
    return found
