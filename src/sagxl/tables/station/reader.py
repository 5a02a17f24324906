"""A Station sheet to a Station, or to every problem that it has."""

import re
from dataclasses import dataclass, replace

from sagxl.network.station import DEFAULT_SOURCE_UNCERTAINTY_PERCENT, Station
from sagxl.network.topology import place, survey
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.limits import capped
from sagxl.tables.cells.values import is_blank
from sagxl.tables.station.blocks import BLOCKS, SETTINGS
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entries, Entry, read_entries
from sagxl.tables.station.layout import Layout, Row, find_blocks

__all__ = ["BLOCKS", "StationSheet", "Table", "parse_station", "parse_station_sheet", "station_warnings"]

_DISTRIBUTION_BELOW_KV = 50.0
# The least and the most that a setting can be, in its usual unit.
_RANGES = {"Voltage": (0.1, 1500.0), "Frequency": (10.0, 1000.0), "Source uncertainty": (0.0, 50.0)}


@dataclass(frozen=True)
class Table:
    """A block without its title. The Station block has no headers, and a label and a value in each row."""

    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class StationSheet:
    """A station, and its blocks in tidy form: sagxl's titles and headers, the user's units, values and own columns.

    Blocks with no rows are left out. `warnings` holds those of the reader and of `station_warnings`.
    """

    station: Station
    blocks: dict[str, Table]
    warnings: tuple[Problem, ...] = ()


def parse_station(grid: Grid) -> Station:
    """Raises InputError with all that is wrong. Rows count from the grid's first."""
    return _parse(find_blocks(grid))[0]


def parse_station_sheet(grid: Grid) -> StationSheet:
    """As `parse_station`, with the warnings and with what is needed to write the sheet again."""
    layout = find_blocks(grid)
    station, blocks = _parse(layout)
    tables = {
        title: _tidy_settings(entries) if entries.block is SETTINGS else _tidy_table(entries)
        for title, entries in blocks.items()
        if entries.rows
    }
    return StationSheet(station, tables, capped(_in_row_order(layout.warnings) + station_warnings(station)))


def station_warnings(station: Station) -> list[Problem]:
    """What is allowed, but deserves a second look."""
    warnings = []
    if station.highest_zf_ohm is None and station.voltage_kv < _DISTRIBUTION_BELOW_KV:
        what = f"it is blank, and the default of {station.likely_zf_limit_ohm:.2g} ohm is low for a distribution feeder"
        remedy = "type the highest fault resistance that the patrol stretch should allow for"
        warnings.append(Problem("Station, Highest likely ZF", what, remedy))
    if 0 < station.source_uncertainty_percent < 0.5:
        what = f"{station.source_uncertainty_percent:g} % is very low: the cell may be formatted as a percentage"
        warnings.append(Problem("Station, Source uncertainty", what, "for 3 %, type 3 in a plain cell"))
    seen = set()
    for segment in station.segments:
        key = segment.line, frozenset((segment.from_bus, segment.to_bus))
        if key in seen:
            what = f"{segment.line} joins '{segment.from_bus}' and '{segment.to_bus}' twice, so the two are in parallel"
            warnings.append(Problem(place("Segments", segment.row), what, "if that is not meant, correct one of them"))
        seen.add(key)
    total_km = sum(segment.length_km for segment in station.segments)
    for mark in station.landmarks:
        if mark.distance_km > total_km * 1.001:
            what, remedy = f"'{mark.name}' lies beyond the end of {mark.line}", "check the distance and its unit"
            warnings.append(Problem(place("Landmarks", mark.row), what, remedy))
    return warnings


def _parse(layout: Layout) -> tuple[Station, dict[str, Entries]]:
    if not layout.sections:
        remedy = "give the whole Station sheet, with its titles: Station, Sources, Conductors and Segments"
        raise InputError(*layout.problems, Problem("", "there is no station here: no block title was found", remedy))
    problems = layout.problems
    elements = Elements(read_entries(layout), problems, layout.unreadable)
    outline = _outline(elements)
    _check_presence(layout, elements)
    bus_kv = _check_structure(outline, elements, layout)
    if problems:
        raise InputError(*capped(_in_row_order(problems)))
    station = replace(
        outline,
        sources=tuple(elements.sources(bus_kv, outline.base_mva)),
        segments=tuple(elements.with_impedances(list(outline.segments), bus_kv, outline.base_mva)),
    )
    return station, elements.blocks


def _outline(elements: Elements) -> Station:
    """The station without the impedances that depend on voltage levels. Segments come first, to set the spellings."""
    segments, transformers = elements.segments(), elements.transformers()
    settings = elements.blocks[SETTINGS.title]
    entry = settings.rows[0] if settings.rows else Entry(Row(0, (), 0))
    for name, (least, most) in _RANGES.items():
        value = settings.value(entry, name)
        if value is not None and not least <= value <= most:
            what = f"{value:g} is outside {least:g} to {most:g}"
            elements.problems.append(Problem(settings.where(entry, name), what, "check the number and its unit"))
            del entry.numbers[name]
    uncertainty = settings.value(entry, "Source uncertainty")
    in_miles = elements.blocks["Segments"].units.get("Length") in ("mi", "ft", "kft")
    return Station(
        name=entry.names.get("Name", ""),
        voltage_kv=settings.value(entry, "Voltage") or 0.0,
        meter_bus=elements.name(entry, "Meter bus"),
        sources=tuple(elements.source_places()),
        segments=tuple(segments),
        loads=tuple(elements.loads()),
        transformers=tuple(transformers),
        generators=tuple(elements.generators()),
        landmarks=tuple(elements.landmarks()),
        base_mva=settings.value(entry, "Base") or 100.0,
        frequency_hz=settings.value(entry, "Frequency"),
        highest_zf_ohm=settings.value(entry, "Highest likely ZF"),
        source_uncertainty_percent=DEFAULT_SOURCE_UNCERTAINTY_PERCENT if uncertainty is None else uncertainty,
        distance_unit="mi" if in_miles else "km",
    )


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
    if layout.unreadable & {"Segments", "Transformers"} or not (outline.segments or outline.transformers):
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
        if elements.whole or not re.search("island|unknown bus|is not the end", problem.what):
            layout.problems.append(problem)
    return topology.bus_kv


def _in_row_order(problems: list[Problem]) -> list[Problem]:
    def row(problem: Problem) -> int:
        match = re.search(r"[Rr]ow (\d+)", problem.where)
        return int(match[1]) if match else 0

    return sorted(problems, key=row)


def _tidy_cell(entry: Entry, column: str) -> Cell:
    name = entry.names.get(column)
    if name is None:
        return entry.numbers.get(column)
    # A bus named 12 is a number to a spreadsheet, but 012 would lose its zero.
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,8}", name) else name


def _tidy_table(entries: Entries) -> Table:
    columns = [column for column in entries.block.columns if column.name in entries.units]
    headers = (*(column.header_in(entries.units[column.name]) for column in columns), *entries.extra_columns.values())
    rows = tuple(
        (
            *(_tidy_cell(entry, column.name) for column in columns),
            *(None if is_blank(cell) else cell for cell in map(entry.row.at, entries.extra_columns)),
        )
        for entry in entries.rows
    )
    return Table(headers, rows)


def _tidy_settings(entries: Entries) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for column in SETTINGS.columns:
        unit = entries.units.get(column.name)
        rows.append((column.header_in(unit) if unit else column.header, _tidy_cell(entries.rows[0], column.name)))
    return Table((), (*rows, *entries.extra_settings))
