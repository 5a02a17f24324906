"""A Station sheet to a Station, or to every problem that it has."""

import cmath
import re
from dataclasses import replace

from sagxl.network.station import Corrections, Segment, Station
from sagxl.network.topology import place, survey
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.limits import capped
from sagxl.tables.cells.values import text_of
from sagxl.tables.station import equipment, places, sources
from sagxl.tables.station.blocks import BLOCKS, CORRECTIONS, SETTINGS
from sagxl.tables.station.conductors import Conductors
from sagxl.tables.station.dates import check_dates
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entries
from sagxl.tables.station.layout import Layout, find_blocks
from sagxl.tables.station.own_columns import check_own_columns
from sagxl.tables.station.segments import Segments
from sagxl.tables.station.tidy import StationSheet, Table, tidy_blocks

__all__ = ["BLOCKS", "StationSheet", "Table", "parse_station", "parse_station_sheet", "station_warnings"]

_DISTRIBUTION_BELOW_KV = 50.0
# The least and the most that a setting can be, in its usual unit.
_RANGES = {
    "Voltage": (0.1, 1500.0),
    "Frequency": (10.0, 1000.0),
    "Source uncertainty": (0.0, 50.0),
    "Line uncertainty": (0.0, 50.0),
    "Earth resistivity": (0.1, 100_000.0),
    **dict.fromkeys(CORRECTIONS, (-90.0, 900.0)),
}


def parse_station(grid: Grid) -> Station:
    """Raises InputError with all that is wrong. Rows count from the grid's first."""
    return _parse(find_blocks(grid))[0]


def parse_station_sheet(grid: Grid) -> StationSheet:
    """As `parse_station`, with the warnings and with what is needed to write the sheet again."""
    layout = find_blocks(grid)
    station, blocks, derived = _parse(layout)
    warnings = capped(_in_row_order(layout.warnings) + station_warnings(station))
    return StationSheet(station, tidy_blocks(blocks, layout), warnings, tuple(derived))


def station_warnings(station: Station) -> list[Problem]:
    """What is allowed, but deserves a second look."""
    warnings = []
    if (
        station.highest_zf_ohm is None
        and station.typical_zf_ohm is None
        and station.voltage_kv < _DISTRIBUTION_BELOW_KV
    ):
        what = f"it is blank, and the default of {station.likely_zf_limit_ohm:.2g} ohm is low for a distribution feeder"
        remedy = "type the highest fault resistance that the patrol stretch should allow for"
        warnings.append(Problem("Station, Highest likely ZF", what, remedy))
    for name, percent, least in (
        ("Source uncertainty", station.source_uncertainty_percent, 0.5),
        ("Line uncertainty", station.line_uncertainty_percent, 0.11),
    ):
        if 0 < percent < least:
            what = f"{percent:g} % is very low: the cell may be formatted as a percentage"
            warnings.append(Problem(f"Station, {name}", what, "for 3 %, type 3 in a plain cell"))
    floats = any(cmath.isinf(source.z0_ohm) and source.in_service for source in station.sources)
    has_coil = any(unit.hv_coil_ohm or unit.lv_coil_ohm for unit in station.transformers)
    if (has_coil or (floats and not station.transformers)) and not _has_capacitance(station):
        what = (
            "a neutral is isolated or coil-grounded, but no conductor has capacitance, which then sets a ground fault"
        )
        warnings.append(Problem("Conductors", f"{what}'s current", "type C1 and C0, or name the wires"))
    seen: set[object] = set()
    for segment in station.segments:
        keys = {
            (segment.identity, segment.since, segment.until, phase) for phase in segment.phases if segment.in_service
        }
        if keys & seen:
            what = f"{segment.line} joins '{segment.from_bus}' and '{segment.to_bus}' twice, so the two are in parallel"
            warnings.append(Problem(place("Segments", segment.row), what, "if that is not meant, correct one of them"))
        seen |= keys
    total_km = sum(segment.length_km for segment in station.segments)
    for mark in station.landmarks:
        if mark.distance_km > total_km * 1.001:
            what, remedy = f"'{mark.name}' lies beyond the end of {mark.line}", "check the distance and its unit"
            warnings.append(Problem(place("Landmarks", mark.row), what, remedy))
    return warnings


def _parse(layout: Layout) -> tuple[Station, dict[str, Entries], list[str]]:
    if not layout.sections:
        remedy = "give the whole Station sheet, with its titles: Station, Sources, Conductors and Segments"
        raise InputError(*layout.problems, Problem("", "there is no station here: no block title was found", remedy))
    elements = Elements(layout)
    conductors = Conductors(elements)
    segments = Segments(elements, conductors)
    outline = _outline(elements, segments.outline())
    _check_presence(layout, elements)
    check_dates(outline, elements)
    bus_kv = _check_structure(outline, elements, layout)
    station = replace(outline, segments=tuple(segments.complete(outline, bus_kv)))
    _check_frequency(station, elements, conductors)
    _check_colours(elements)
    check_own_columns(station, elements)
    places.check_places(station, elements)
    if layout.problems:
        raise InputError(*capped(_in_row_order(layout.problems)))
    station = replace(station, sources=tuple(sources.with_impedances(elements, outline, bus_kv)))
    return station, elements.blocks, conductors.derived


def _outline(elements: Elements, segments: list[Segment]) -> Station:
    """The station without the impedances that depend on voltage levels. Branches come first, to set the spellings."""
    transformers, regulators = equipment.transformers(elements), equipment.regulators(elements)
    settings, entry = elements.blocks[SETTINGS.title], elements.settings_entry
    for name, (least, most) in _RANGES.items():
        elements.within(settings, entry, name, least, most)
    typical_ohm, highest_ohm = elements.setting("Typical ZF"), elements.setting("Highest likely ZF")
    if typical_ohm and highest_ohm is not None and typical_ohm > highest_ohm:
        what = f"{typical_ohm:g} ohm is above the Highest likely ZF of {highest_ohm:g} ohm"
        elements.warnings.append(Problem(settings.where(entry, "Typical ZF"), what, "correct one of them, or clear it"))
    return Station(
        name=entry.names.get("Name", ""),
        voltage_kv=elements.setting("Voltage") or 0.0,
        meter_bus=elements.name(entry, "Meter bus"),
        sources=tuple(sources.source_places(elements)),
        segments=tuple(segments),
        loads=tuple(equipment.loads(elements)),
        transformers=tuple(transformers),
        generators=tuple(equipment.generators(elements)),
        landmarks=tuple(places.landmarks(elements)),
        base_mva=elements.setting("Base") or 100.0,
        frequency_hz=elements.setting("Frequency"),
        highest_zf_ohm=highest_ohm,
        source_uncertainty_percent=settings.value_or(entry, "Source uncertainty", Station.source_uncertainty_percent),
        distance_unit="mi" if elements.in_miles else "km",
        regulators=tuple(regulators),
        inverters=tuple(equipment.inverters(elements)),
        buses=tuple(places.buses(elements)),
        routes=tuple(places.routes(elements)),
        typical_zf_ohm=typical_ohm,
        line_uncertainty_percent=settings.value_or(entry, "Line uncertainty", Station.line_uncertainty_percent),
        corrections=Corrections(**{field: elements.setting(name) or 0.0 for name, field in CORRECTIONS.items()}),
    )


def _has_capacitance(station: Station) -> bool:
    return any(segment.matrix and segment.matrix.c_nf_per_km for segment in station.segments)


def _check_frequency(station: Station, elements: Elements, conductors: Conductors) -> None:
    entry = elements.settings_entry
    if not entry.has("Frequency") and (conductors.derived or _has_capacitance(station)):
        needs = "the reactance of a wire given by name" if conductors.derived else "the current in a line's capacitance"
        what = f"it is blank, but {needs} depends on it"
        elements.report(elements.blocks[SETTINGS.title], entry, "Frequency", what, "type 50 or 60 as Frequency (Hz)")


def _check_colours(elements: Elements) -> None:
    """Beside RYB, a B means blue, which is phase C."""
    typed = [(table, entry) for table in elements.blocks.values() for entry in table.rows if "Phases" in entry.typed]
    if any(set(key_of(text_of(entry.typed["Phases"]))) == set("ryb") for _, entry in typed):
        for table, entry in typed:
            if entry.words["Phases"] == "B":
                what, remedy = "B could be blue, since another row has RYB", "use A, B and C in every row: blue is C"
                elements.report(table, entry, "Phases", what, remedy)


def _check_presence(layout: Layout, elements: Elements) -> None:
    def lacks(title: str) -> bool:
        return not elements.blocks[title].rows and title not in layout.unreadable

    def report(title: str, what: str, remedy: str) -> None:
        section = layout.sections.get(title)
        layout.problems.append(Problem(place(title, (section and section.header_row) or None), what, remedy))

    if lacks("Station"):
        report("Station", "the block is missing", "add the title Station, with Voltage (kV) and Meter bus under it")
    if lacks("Sources"):
        report("Sources", "there is no source", "add a row with the bus and the impedance of the supply")
    if lacks("Segments") and lacks("Transformers"):
        report("Segments", "there are no segments", "add a row for each stretch of line")


def _check_structure(outline: Station, elements: Elements, layout: Layout) -> dict[str, float]:
    """Add the survey's problems, but for those that only follow from one already reported. Returns the levels."""
    if layout.unreadable & {"Segments", "Transformers", "Regulators"} or not (outline.segments or outline.transformers):
        return {}
    levels_known = outline.voltage_kv and outline.meter_bus
    if not levels_known or any(entry.bad & {"HV", "LV"} for entry in elements.blocks["Transformers"].rows):
        flat = tuple(replace(unit, hv_kv=1.0, lv_kv=1.0) for unit in outline.transformers)
        outline = replace(outline, voltage_kv=1.0, transformers=flat)
    if not outline.meter_bus:
        any_bus = outline.segments[0].from_bus if outline.segments else outline.transformers[0].hv_bus
        outline = replace(outline, meter_bus=any_bus)
    if not all(segment.line for segment in outline.segments) or not elements.whole:
        outline = replace(outline, landmarks=())
    topology = survey(outline)
    settings = elements.blocks[SETTINGS.title]
    for problem in topology.problems:
        if problem.where == "Station, Meter bus":
            problem = replace(problem, where=settings.where(settings.rows[0], "Meter bus"))
        if elements.whole or not re.search("island|unknown bus|is not the end|phases?\\b(?! shift)", problem.what):
            layout.problems.append(problem)
    return topology.bus_kv


def _in_row_order(problems: list[Problem]) -> list[Problem]:
    def row(problem: Problem) -> int:
        match = re.search(r"[Rr]ow (\d+)", problem.where)
        return int(match[1]) if match else 0

    return sorted(problems, key=row)
