"""Worksheet functions that locate a fault on a station's lines."""

from collections.abc import Sequence

from sagxl.functions import arguments as a
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.locating import Call, locating_function
from sagxl.functions.stations import load_station
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import fault_type
from sagxl.tables.cells import Cell, CellError, Grid, values
from sagxl.tables.events.rows import impedance_cell


@locating_function("The distance to the fault in km, along the line. #N/A if no place fits: FAULTNOTE says why.")
def faultdist(call: Call) -> Result:
    return call.answer(lambda location: location.distance_km)


@locating_function("The line that FAULTDIST's distance is on.")
def faultline(call: Call) -> Result:
    return call.answer(lambda location: location.line)


@locating_function(
    "The fault: AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC. With a station, its model checks the choice.",
    needs_station=False,
)
def faulttype(call: Call) -> Result:
    if not a.is_omitted(call.station):
        return call.answer(lambda location: location.fault)

    def cell(row: dict[str, Sequence[Cell]]) -> Cell:
        event = a.event_from(row)
        return (event.fault or fault_type(event.magnitudes_pu, event.angles_deg) or CellError.NA) if event else None

    return call.rows.answer(cell)


@locating_function("Every place that fits, best first: line, from bus, to bus, distance (km) and ZF (ohm).")
def faultcandidates(call: Call) -> Result:
    location = call.only_location()
    if location is None:
        return [[None]]
    return [
        [each.line, each.from_bus, each.to_bus, each.distance_km, impedance_cell(each.zf_ohm)]
        for each in location.candidates
    ] or [[CellError.NA]]


@locating_function("The stretch to patrol, in km from the station: two cells, from and to.")
def faultpatrol(call: Call) -> Result:
    starts = call.answer(lambda location: location.patrol_km[0] if location.patrol_km else None)
    ends = call.answer(lambda location: location.patrol_km[1] if location.patrol_km else None)
    return starts + ends if len(starts[0]) > 1 else [start + end for start, end in zip(starts, ends, strict=True)]


@locating_function("The advice in a sentence, or why the other functions show an error.", explains=True)
def faultnote(call: Call) -> Result:
    return call.answer(lambda location: location.note, explains=True)


@worksheet_function(
    "The fault resistance in ohms that puts the fault where it was found. #N/A if none does.",
    *a.VOLTAGES,
    a.STATION,
    Argument("distance", "Where the fault was found, in km along the line."),
    a.LINE,
    a.FAULT,
    a.PREFAULT,
)
def faultzf(
    va: Grid, vb: Grid, vc: Grid, station: Grid, distance: Grid, line: Grid, fault: Grid, prefault: Grid
) -> Result:
    def cell(row: dict[str, Sequence[Cell]]) -> Cell:
        event, distance_km = a.event_from(row), values.number(row["distance"][0], "Distance")
        if event is None or distance_km is None:
            return None
        zf_ohm = a.locator_for(station).explaining_zf_ohm(event, distance_km)
        return CellError.NA if zf_ohm is None else zf_ohm

    return a.by_row(va=va, vb=vb, vc=vc, distance=distance, line=line, fault=fault, prefault=prefault).answer(cell)


@worksheet_function(
    "The meter's voltage (pu) for a fault at each tenth of each segment: line, from bus, to bus and 11 voltages.",
    a.STATION,
    Argument("fault", 'The fault type, such as "BC". Blank is one phase to ground.', True),
    Argument("zf", 'Fault impedance in ohms, such as 2 or "1+0.5i". Blank is 0.', True),
    Argument("line", "One line, in quotes or from a cell. Blank is every line.", True),
)
def sagprofile(station: Grid, fault: Grid, zf: Grid, line: Grid) -> Result:
    locator = a.locator_for(station)
    zf_ohm, only_line, segments = a.impedance(zf, "ZF") or 0, a.text(line, "Line"), locator.station.segments
    rows: dict[int, list[float]] = {}
    # With no fault given, each segment takes the first phase that it has.
    for name in [given] if (given := a.text(fault, "Fault")) else ["CG", "BG", "AG"]:
        indices, voltages_pu = locator.profile(name, zf_ohm, only_line)
        rows.update(zip(indices, voltages_pu.tolist(), strict=True))
    if not rows:
        raise InputError(Problem("Fault", "no segment has the phases for that fault", "choose another fault or line"))
    return [[segments[i].line, segments[i].from_bus, segments[i].to_bus, *rows[i]] for i in sorted(rows)]


@worksheet_function("OK, or every problem in the station with its row and its remedy.", a.STATION, explains=True)
def stationcheck(station: Grid) -> Result:
    return [[check_text(load_station(station).warnings)]]


def check_text(warnings: Sequence[Problem]) -> str:
    """What a station that can be used is told. It always begins with OK."""
    return "\n".join(["OK, but look at this:", *map(str, warnings)]) if warnings else "OK"
