"""The worksheet function for a grounding study."""

import math
import re
from functools import lru_cache

from sagxl.functions.arguments import STATION, locator_for
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Frozen, Tables, frozen, report, table_argument
from sagxl.locate.advice import distance_text
from sagxl.network.model import Network
from sagxl.network.places import find_place
from sagxl.problems import InputError, Problem
from sagxl.studies.grounding import resistor as grounding
from sagxl.studies.grounding.connection import Connection, customer_buses, find_connection
from sagxl.studies.grounding.resistor import Case, Dip, Point, Study
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.study_inputs import Inputs, Setting, Values

FAULT = Setting("Fault", "Tried everywhere on the feeders, on each phase", "AG", choices=("AG", "BCG"))
ZF = Setting("ZF (ohm)", "Of that fault", 0.0, is_impedance=True)
TRANSFORMER = Setting("Transformer", "Whose neutral is studied. Blank: the producer's")
RESISTOR = Setting("Neutral resistor (ohm)", "Blank: as on the Station sheet", bounds=(0, 100_000))
TOLERANCE = Setting("Resistor tolerance (%)", "Either way", 10.0, (0, 50))
RATING = Setting("Producer rating (MVA)", "Its transformer grows in proportion", bounds=(0.01, 10_000))
LINE = Setting("Producer line", "To move it. Blank: as on the Station sheet")
DISTANCE = Setting("Producer distance (km)", "From the meter, along that line", bounds=(0, 10_000))
BUS = Setting("Producer bus", "Instead, or to choose a branch")
CUSTOMERS = Setting("Customers", "Buses, with commas. Blank: all behind transformers")
LIMIT = Setting("Sag limit (pu)", "For the lowest of a customer's six voltages", Case.limit_pu, (0.05, 0.99))
OPERATING = Setting("Highest operating voltage (pu)", "For the swell", 1.05, (0.9, 1.2))
CLEARING = Setting("Clearing time (s)", "How long the swell lasts", 1.0, (0.01, 100_000))
CURRENT = Setting("Wanted current (A)", "To size a resistor by current alone", 1000.0, (1, 100_000))
SETTINGS = (
    *(FAULT, ZF, TRANSFORMER, RESISTOR, TOLERANCE, RATING, LINE, DISTANCE, BUS),
    *(CUSTOMERS, LIMIT, OPERATING, CLEARING, CURRENT),
)

TIME = Setting("Time (s)", bounds=(0.001, 1_000_000), required=True)
WITHSTAND = Setting("Withstands (kV)", bounds=(0.1, 2000), required=True)
ARRESTER_COLUMNS = (TIME, WITHSTAND)


@worksheet_function(
    "Tries a ground fault everywhere on the feeders: the customers' sags against a limit, the neutral currents, the "
    "swell against the arrester, and the smallest neutral resistor that passes.",
    table_argument("summary", "customers", "stretches", "neutrals", "faults", "resistors", "limits"),
    STATION,
    Argument("settings", "Two columns of labels and values, as on the Grounding sheet.", optional=True),
    Argument("arrester", "Its temporary overvoltage curve: a row of seconds and kV for each point.", optional=True),
)
def groundingstudy(table: Grid, station: Grid, settings: Grid, arrester: Grid) -> Result:
    return report(table, lambda _: _tables(locator_for(station).network, frozen(settings), frozen(arrester)))


@lru_cache(maxsize=8)
def _tables(network: Network, settings: Frozen, arrester: Frozen) -> Tables:
    with Inputs() as inputs:
        values = inputs.settings(settings, SETTINGS)
        curve = [
            (row.number(TIME), row.number(WITHSTAND)) for row in inputs.rows(arrester, "Arrester", ARRESTER_COLUMNS)
        ]
        if 0 < values.number(TOLERANCE) < 1:
            what = f"{values.number(TOLERANCE):g} looks like a fraction"
            inputs.problems.append(Problem(TOLERANCE.label, what, "type 10 for 10 %, with no percent sign"))
    with Inputs() as inputs:
        with inputs.noting():
            withstand_kv = grounding.withstand_kv(curve, values.number(CLEARING)) if curve else None
        with inputs.noting():
            connection = _connection(network, values)
        with inputs.noting():
            customers = _customers(network, values.text(CUSTOMERS))
    case = Case(
        customers, values.text(FAULT), values.impedance(ZF), values.number(LIMIT), values.number(TOLERANCE) / 100
    )
    study = grounding.study_grounding(Network(connection.station) if connection else network, case, connection)

    feeder_kv = network.station.voltage_kv
    # The sources may be typed above 1 pu already.
    raised = values.number(OPERATING) / max(each.voltage_pu for each in network.station.sources if each.in_service)
    swell_kv = study.tolerant_swell.swell_pu * raised * feeder_kv / math.sqrt(3)
    names = sorted(study.points[0].neutral_currents_a, key=lambda name: -_highest(study, name).neutral_currents_a[name])
    studied = connection.neutral_name if connection and connection.neutral_name in names else (*names, "")[0]
    wanted_a = values.number(CURRENT)
    sized: list[Cell] = [f"Resistor for {wanted_a:,.0f} A (ohm)", grounding.resistor_for_ohm(feeder_kv, wanted_a)]
    return {
        NOTE: [[_note(study, case, connection, swell_kv, withstand_kv)]],
        "summary": [*_summary(study, case, connection, swell_kv, withstand_kv), [*sized, None, None, "V / (√3 I)"]],
        "customers": [
            [dip.customer, dip.lowest_pu, _where(study, dip)]
            for dip in sorted(study.tolerant_dips, key=lambda dip: round(dip.lowest_pu, 6))
        ],
        "stretches": [list(row) for row in study.failing],
        "neutrals": [
            [name, round(worst.neutral_currents_a[name], 6), _where(study, worst)]
            for name in names
            if (worst := _highest(study, name)).neutral_currents_a[name] >= 0.5
        ],
        "faults": [
            [p.distance_km, p.lowest_pu, p.swell_pu, p.current_a, p.neutral_currents_a.get(studied, 0.0), p.line]
            for p in study.points
        ],
        "resistors": [list(row) for row in study.by_resistor],
        "limits": [[case.limit_pu, values.number(CLEARING), swell_kv, studied]],
    }


def _connection(network: Network, values: Values) -> Connection | None:
    connection = find_connection(network, values.text(TRANSFORMER), TRANSFORMER.label)
    ohm, mva, distance_km = (values.optional(each) for each in (RESISTOR, RATING, DISTANCE))
    moves = distance_km is not None or values.text(LINE) or values.text(BUS)
    if connection is None:
        if ohm is None and mva is None and not moves:
            return None
        raise InputError(Problem(TRANSFORMER.label, "it is not clear which one to change", "type its name"))
    if ohm is not None:
        connection = connection.with_resistor(ohm, RESISTOR.label)
    if mva is not None:
        connection = connection.resized(mva, RATING.label)
    if moves:
        where = "The producer's place"
        place = find_place(network, values.text(BUS), values.text(LINE), distance_km, where)
        connection = connection.moved(network, place, where)
    return connection


def _customers(network: Network, text: str) -> tuple[str, ...]:
    names = [text] if text in network.node_of else [name.strip() for name in re.split("[,;]", text) if name.strip()]
    buses = [network.bus_name(name, CUSTOMERS.label) for name in names] or customer_buses(network)
    if not buses:
        what = "no transformer from the feeders supplies a customer"
        remedy = "add the customers' transformers to the Station sheet, or type their buses here"
        raise InputError(Problem(CUSTOMERS.label, what, remedy))
    return tuple(dict.fromkeys(buses))


def _summary(
    study: Study, case: Case, connection: Connection | None, swell_kv: float, limit_kv: float | None
) -> Result:
    dip, low, swell = study.worst_dip, study.worst_tolerant_dip, max(study.points, key=lambda p: round(p.swell_pu, 6))
    weakest, strongest = (pick(study.points, key=lambda p: round(p.current_a, 6)) for pick in (min, max))
    tolerance = f"{100 * case.tolerance:g} %"
    if connection is None or connection.resistor_ohm is None:
        smallest: list[Cell] = [None, None, None, "Name a grounded transformer"]
    else:
        found = "none" if study.smallest_ohm is None else study.smallest_ohm
        smallest = [found, None, None, f"{connection.neutral_name}; now {connection.resistor_ohm:g} ohm"]
    return [
        ["Lowest customer voltage (pu)", dip.lowest_pu, None, None, f"{dip.customer}; {_where(study, dip)}"],
        [
            *(f"With the resistor {tolerance} low (pu)", low.lowest_pu, case.limit_pu),
            *(_verdict(low.lowest_pu >= case.limit_pu), f"{low.customer}; {_where(study, low)}"),
        ],
        ["Highest swell (pu)", swell.swell_pu, None, None, _where(study, swell)],
        [
            *("Swell on the arrester, at its worst (kV)", swell_kv, limit_kv),
            *(None if limit_kv is None else _verdict(swell_kv <= limit_kv), _where(study, study.tolerant_swell)),
        ],
        ["Highest fault current (A)", strongest.current_a, None, None, _where(study, strongest)],
        ["Lowest fault current (A)", weakest.current_a, None, None, _where(study, weakest)],
        ["Smallest resistor that passes (ohm)", *smallest],
    ]


def _note(study: Study, case: Case, connection: Connection | None, swell_kv: float, limit_kv: float | None) -> str:
    dip = study.worst_tolerant_dip
    holds, withstands = dip.lowest_pu >= case.limit_pu, limit_kv is None or swell_kv <= limit_kv
    parts = ["Passes." if holds and withstands else "Fails."]
    if holds:
        parts.append(f"No customer falls below {dip.lowest_pu:.3f} pu.")
    else:
        parts.append(f"{dip.customer} falls to {dip.lowest_pu:.3f} pu for a {_where(study, dip)}.")
    if connection and connection.resistor_ohm is not None:
        if study.smallest_ohm is None:
            parts.append(f"No resistor at {connection.neutral_name} keeps {case.limit_pu:g} pu.")
        elif study.smallest_ohm:
            parts.append(f"The smallest resistor at {connection.neutral_name} is {study.smallest_ohm:g} ohm.")
        else:
            grounded = "The coil alone" if connection.has_coil else "Solid grounding"
            parts.append(f"{grounded} at {connection.neutral_name} keeps the limit.")
    if limit_kv is None:
        parts.append(f"The swell of {swell_kv:.2f} kV is not checked: type the arrester's curve.")
    else:
        side = "within" if withstands else "above"
        parts.append(f"The swell of {swell_kv:.2f} kV is {side} the arrester's {limit_kv:.2f} kV.")
    return " ".join(parts)


def _highest(study: Study, neutral: str) -> Point:
    return max(study.points, key=lambda point: round(point.neutral_currents_a[neutral], 6))


def _where(study: Study, fault: Dip | Point) -> str:
    phases = f" ({fault.fault})" if study.on_each_phase else ""
    return f"fault at {distance_text(study.station, fault.distance_km)} on {fault.line}{phases}"


def _verdict(passes: bool) -> str:
    return "pass" if passes else "fail"
