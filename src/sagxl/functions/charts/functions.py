"""Worksheet functions that shape results for a sheet: fixed-size tables, and the points of charts."""

from collections import defaultdict
from dataclasses import replace

from sagxl.functions import arguments as a
from sagxl.functions.charts import traces as plots
from sagxl.functions.charts.geometry import simplified
from sagxl.functions.charts.traces import COLORED_LINES, PATROL_PIECES, Trace
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.locating import OPTIONAL, Call
from sagxl.functions.stations import load_station
from sagxl.locate.locator import Locator
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, CellError, Grid

SERIES_COUNTS = {
    "phasors": 4,
    "diagram": COLORED_LINES + 4,
    "places": PATROL_PIECES + 2,
    "voltage": COLORED_LINES + 1,
    "level": 4,
    "zf": 2,
}
_OF_A_FAULT = {
    "places": plots.place_traces,
    "voltage": plots.voltage_traces,
    "level": plots.level_traces,
    "zf": plots.zf_traces,
}
_MOST_CELLS = 1_000_000
_MOST_CHART_ROWS = 10_000
_MOST_LINES_SUMMED = 25
# Under every chart's lowest Y, so that a series with nothing to show shows nothing.
_OUT_OF_SIGHT = (0.0, -9.0)


@worksheet_function(
    "One fact about a station, or a list of its names.",
    a.STATION,
    Argument(
        "item",
        '"name"; "unit" (km or mi); "prefault" (the model\'s voltage at the meter, pu); "summary"; '
        'or "lines" or "buses", which give a column.',
    ),
)
def stationinfo(station: Grid, item: Grid) -> Result:
    locator = a.locator_for(station)
    match (a.text(item, "item") or "").lower():
        case "name":
            return [[locator.station.name]]
        case "unit":
            return [[locator.station.distance_unit]]
        case "prefault":
            return [[locator.prefault_pu]]
        case "summary":
            return [[_summary(locator, load_station(station).derived_lines)]]
        case "lines":
            return [[line] for line in locator.network.lines]
        case "buses":
            return [[bus] for bus in locator.network.node_of]
    raise InputError(Problem("item", "there is no such item", "use name, unit, prefault, summary, lines or buses"))


@worksheet_function(
    "The points of a chart, in the station's unit of length. Each series has an X and a Y column: "
    "its name in row 1, its label's place in row 2, and then its points. A series with nothing to draw is at Y = -9.",
    Argument("chart", '"phasors", "diagram", "places" (on the diagram), "voltage", "level" (across it) or "zf".'),
    Argument("rows", "How many rows the range has."),
    *(replace(each, optional=True) for each in (*a.VOLTAGES, a.STATION)),
    *OPTIONAL,
)
def sagchart(
    chart: Grid,
    rows: Grid,
    va: Grid,
    vb: Grid,
    vc: Grid,
    station: Grid,
    zf: Grid,
    line: Grid,
    fault: Grid,
    prefault: Grid,
    angles: Grid,
    currents: Grid,
) -> Result:
    name, room = (a.text(chart, "chart") or "").lower(), int(a.number(rows, "rows") or 0) - 2
    if name not in SERIES_COUNTS or not 2 <= room <= _MOST_CHART_ROWS:
        remedy = f"use one of {', '.join(SERIES_COUNTS)}, with 4 to {_MOST_CHART_ROWS:,} rows"
        raise InputError(Problem("chart", "there is no such chart", remedy))
    try:
        traces = _traces(name, Call(va, vb, vc, station, zf, line, fault, prefault, angles, currents))
    except InputError:
        # The chart goes empty, and FAULTNOTE says why.
        traces = []
    columns: list[list[Cell]] = []
    for trace in traces + [Trace()] * (SERIES_COUNTS[name] - len(traces)):
        points = simplified(list(trace.points), room) or [_OUT_OF_SIGHT]
        xs, ys = zip(trace.label or _OUT_OF_SIGHT, *points, *points[-1:] * (room - len(points)), strict=True)
        columns += [trace.name, *(round(x, 5) for x in xs)], [None, *(round(y, 5) for y in ys)]
    return [list(row) for row in zip(*columns, strict=True)]


@worksheet_function(
    "Fits a table to a range of fixed size, so that an array formula shows no #N/A and no repeated row. "
    "If rows are left over, the last row says how many.",
    Argument("table", "The table: a range, or another function's result."),
    Argument("rows", "How many rows the range has."),
    Argument("columns", "How many columns the range has."),
    Argument(
        "spare",
        "For a chart: a row of numbers. Rows that are not all numbers then repeat one that is, or else this row.",
        optional=True,
    ),
)
def padtable(table: Grid, rows: Grid, columns: Grid, spare: Grid) -> Result:
    height, width = rows[0][0], columns[0][0]
    if not (isinstance(height, int | float) and isinstance(width, int | float)) or not (
        min(height, width) >= 1 and height * width <= _MOST_CELLS
    ):
        raise InputError(Problem("", "the size is not usable", f"give from 1 to {_MOST_CELLS:,} cells"))
    height, width = int(height), int(width)
    fitted = [[*row[:width], *[None] * (width - len(row))] for row in table]
    if spare[0][0] is not None:
        return _points(fitted, height, [*spare[0], *[spare[0][-1]] * width][:width])
    if len(table) == len(table[0]) == 1 and table[0][0] is CellError.NA:
        fitted = []
    if len(fitted) > height:
        fitted[height - 1 :] = [[f"and {len(fitted) - height + 1} more", *[None] * (width - 1)]]
    return fitted + [[None] * width for _ in range(height - len(fitted))]


def _points(table: Result, height: int, spare: list[Cell]) -> Result:
    """A repeated point draws nothing new. Too many are thinned evenly, so that a curve keeps its whole length."""
    usable = [row for row in table if all(isinstance(cell, int | float) for cell in row)] or [spare]
    if len(usable) > height:
        return [usable[index * (len(usable) - 1) // max(height - 1, 1)] for index in range(height)]
    return usable + [usable[-1]] * (height - len(usable))


def _traces(chart: str, call: Call) -> list[Trace]:
    if chart == "diagram":
        return plots.diagram_traces(a.locator_for(call.station))
    event = call.only_event()
    if chart == "phasors":
        return plots.event_phasor_traces(event)
    if event is None:
        return []
    location = call.only_location()
    return _OF_A_FAULT[chart](a.locator_for(call.station), event, location) if location else []


def _summary(locator: Locator, derived_lines: tuple[str, ...]) -> str:
    """What was understood, so that a wrong unit shows."""
    station = locator.station
    totals_km: dict[str, float] = defaultdict(float)
    # A dated row repeats a stretch that is counted already.
    usual = {segment.identity for segment in station.segments if not (segment.since or segment.until)}
    dated = {s.identity: s for s in station.segments if s.identity not in usual}
    for segment in (*(s for s in station.segments if not (s.since or s.until)), *dated.values()):
        totals_km[segment.line] += segment.length_km
    lengths = [
        f"{line}: {plots.in_own_unit(locator, km):.2f} {station.distance_unit}" for line, km in totals_km.items()
    ]
    if len(lengths) > _MOST_LINES_SUMMED:
        lengths[_MOST_LINES_SUMMED - 1 :] = [f"{len(lengths) - _MOST_LINES_SUMMED + 1} more lines"]
    prefault = f"Pre-fault voltage at the meter: {locator.prefault_pu:.3f} pu"
    highest = f"Highest likely ZF: {station.likely_zf_limit_ohm:.3g} ohm"
    return "\n".join([prefault, highest, "", "Each line's length, with its laterals", *lengths, *derived_lines])
