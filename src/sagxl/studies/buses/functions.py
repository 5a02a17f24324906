"""The worksheet function for one fault, as every bus sees it."""

from functools import lru_cache

from sagxl.functions import arguments as a
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Tables, report, table_argument
from sagxl.locate.advice import distance_text
from sagxl.network.model import Network
from sagxl.network.places import Place, find_place
from sagxl.sag.classify import NO_SAG
from sagxl.sag.description import DEAD, Sag
from sagxl.sag.faults import fault_name
from sagxl.studies.buses.voltages import FaultStudy, study_fault
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.study_inputs import Inputs, Setting

FAULT = Setting("Fault", required=True)
BUS = Setting("Bus", "Where it is; or the next bus out, if the line forks")
LINE = Setting("Line", "With a distance, for a fault between buses")
DISTANCE = Setting("Distance (km)", "From the meter, along the line", bounds=(0, 10_000))
ZF = Setting("ZF (ohm)", "A number, or 1+0.5i", default=0.0, is_impedance=True)
SETTINGS = (FAULT, BUS, LINE, DISTANCE, ZF)


@worksheet_function(
    "What one fault does: the voltages and sag type at every bus, and the fault's and neutrals' currents.",
    table_argument("voltages", "currents", "customers"),
    a.STATION,
    Argument("fault", "AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC."),
    Argument(
        "bus", "The faulted bus. With a distance on a line that forks, the far end of the segment.", optional=True
    ),
    Argument("line", "The faulted line, for a fault between buses.", optional=True),
    Argument("distance", "From the meter along that line, in km.", optional=True),
    Argument("zf", "The fault impedance in ohms: a number, or text such as 1+0.5i. Blank is 0.", optional=True),
)
def faultstudy(table: Grid, station: Grid, fault: Grid, bus: Grid, line: Grid, distance: Grid, zf: Grid) -> Result:
    given = fault, bus, line, distance, zf

    def calculate(_: str) -> Tables:
        network = a.locator_for(station).network
        return _tables(
            network,
            *read_fault(network, [a.single(grid, each.label) for grid, each in zip(given, SETTINGS, strict=True)]),
        )

    return report(table, calculate)


def read_fault(network: Network, cells: list[Cell]) -> tuple[str, Place, complex]:
    """The fault, its place and its impedance, from a cell for each of SETTINGS."""
    with Inputs() as inputs:
        values = inputs.settings([[each.label, cell] for each, cell in zip(SETTINGS, cells, strict=True)], SETTINGS)
        if not inputs.problems:
            with inputs.noting():
                fault = fault_name(values.text(FAULT))
            with inputs.noting():
                place = find_place(network, values.text(BUS), values.text(LINE), values.optional(DISTANCE))
    return fault, place, values.impedance(ZF)


def conclusion(network: Network, place: Place, study: FaultStudy) -> str:
    if isinstance(place, str):
        where = f"bus {place}"
    else:
        segment = network.station.segments[place[0]]
        distance = distance_text(network.station, network.distance_km(*place))
        where = f"{distance} on {segment.line}, between {segment.from_bus} and {segment.to_bus},"
    sagged = sum(sag.sag_type not in (NO_SAG, DEAD) for sag in study.buses.values())
    swell_pu = max(pu or 0 for sag in (*study.buses.values(), study.at_fault) for pu in sag.magnitudes_pu[:3])
    live = sum(sag.sag_type != DEAD for sag in study.buses.values())
    text = f"{study.fault} at {where} draws {study.current_a:,.0f} A. Buses with a sag: {sagged} of {live}."
    return text + (f" The highest swell is {swell_pu:.2f} pu." if swell_pu > 1.1 else "")


@lru_cache(maxsize=8)
def _tables(network: Network, fault: str, place: Place, zf_ohm: complex) -> Tables:
    study = study_fault(network, fault, place, zf_ohm)
    neutrals = sorted(study.neutral_currents_a.items(), key=lambda item: -round(item[1], 3))
    currents: Result = [[name, round(current_a, 6)] for name, current_a in (("Fault", study.current_a), *neutrals)]
    station = network.station
    extremes = {bus: _extremes(sag) for bus, sag in study.buses.items() if sag.sag_type != DEAD}
    supplied = {load.bus for load in station.loads} | {unit.lv_bus for unit in station.transformers} or set(extremes)
    others = (bus for bus in extremes if bus in supplied and bus != station.meter_bus)
    customers = [
        station.meter_bus,
        *sorted(others, key=lambda bus: round(min(pu for pu in extremes[bus] if pu is not None), 9)),
    ]
    return {
        NOTE: [[conclusion(network, place, study)]],
        "voltages": [[bus, network.bus_kv[bus], *sag.magnitudes_pu, sag.sag_type] for bus, sag in study.buses.items()],
        "currents": currents,
        "customers": [[bus, *extremes[bus]] for bus in customers],
    }


def _extremes(sag: Sag) -> tuple[float, float | None, float]:
    to_ground, between = (
        [pu for pu in part if pu is not None] for part in (sag.magnitudes_pu[:3], sag.magnitudes_pu[3:])
    )
    return min(to_ground), min(between, default=None), max(to_ground)
