"""A Station to the rows of its sheet, which the reader makes into the same Station."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sagxl.network.conductors.matrices import sequence_matrix, sequence_values
from sagxl.network.station import Equipment, LineMatrix, Load, Segment, Station, Waypoint
from sagxl.problems import name_key
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import KM_PER_UNIT
from sagxl.tables.station.blocks import BLOCKS, CORRECTIONS, LOAD_MODELS, SETTINGS
from sagxl.tables.station.reader import parse_station_sheet
from sagxl.tables.station.tidy import StationSheet, Table, name_cell

# One row of a block by its columns' names. A blank cell is None, and a column of blanks is left out.
Record = dict[str, Cell]
_MODEL_NAMES = {exponent: name for name, exponent in LOAD_MODELS.items()}


def station_rows(station: Station) -> list[list[Cell]]:
    """The rows of a station file, with only the blocks and columns that it needs.

    Reading them gives an equal station, but that conductors get names where they have none or share one, and that the
    sequence values beside a matrix are worked out afresh. A number in miles or feet may move in its last binary digit.
    """
    length_unit = _length_unit(station)
    names, conductors, matrices = _conductors(station.segments)
    loads, capacitors = _split_loads(station.loads)
    records: dict[str, Iterable[Record]] = {
        "Sources": _sources(station),
        "Conductors": conductors,
        "Segments": (_segment(each, name, length_unit) for each, name in zip(station.segments, names, strict=True)),
        "Loads": _loads(loads, 1),
        "Capacitors": _loads(capacitors, -1),
        "Transformers": _transformers(station),
        "Regulators": _regulators(station),
        "Generators": _generators(station),
        "Inverters": _inverters(station),
        "Matrices": matrices,
        "Landmarks": _landmarks(station, length_unit),
        "Buses": ({"Bus": name_cell(bus.name), **_point(bus)} for bus in station.buses),
        "Routes": _routes(station),
    }
    units = {"Length": length_unit, "Distance": length_unit}
    settings = _settings(station)
    tables = {
        SETTINGS.title: Table(
            (), tuple((column.header, settings[column.name]) for column in SETTINGS.columns if column.name in settings)
        )
    }
    tables |= {title: _table(title, list(rows), units) for title, rows in records.items()}
    return _rows({title: table for title, table in tables.items() if table.rows})


def station_sheet(station: Station) -> StationSheet:
    """What a workbook is built from. Raises InputError if the station would not pass the check."""
    return parse_station_sheet(station_rows(station))


def sheet_rows(sheet: StationSheet) -> list[list[Cell]]:
    """The rows of a station file, as the user gave them: their units, their own columns, and wires by name."""
    return _rows(sheet.blocks)


def with_settings(sheet: StationSheet, station: Station) -> StationSheet:
    """The sheet with every setting in which `station` differs from it, such as the corrections. The rest is kept."""
    before, after = _settings(sheet.station), _settings(station)
    table = sheet.blocks[SETTINGS.title]
    rows = list(table.rows)
    for index, column in enumerate(SETTINGS.columns):
        if before.get(column.name) != after.get(column.name):
            rows[index] = (column.header, after.get(column.name), *rows[index][2:])
    blocks = sheet.blocks | {SETTINGS.title: replace(table, rows=tuple(rows))}
    again = parse_station_sheet(_rows(blocks))
    return replace(sheet, station=again.station, blocks=blocks, warnings=again.warnings)


def _rows(blocks: dict[str, Table]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for title, table in blocks.items():
        rows += [[], [title]]
        if table.headers:
            rows.append(list(table.headers))
        rows += [list(row) for row in table.rows if title != SETTINGS.title or any(c is not None for c in row[1:])]
    return rows[1:]


def _table(title: str, records: list[Record], units: dict[str, str]) -> Table:
    used = {name for record in records for name, cell in record.items() if cell is not None}
    known = {column.name: column for column in BLOCKS[title].columns if column.name in used or column.required}
    headers = [column.header_in(units[name]) if name in units else column.header for name, column in known.items()]
    own = sorted(used - known.keys())
    return Table((*headers, *own), tuple(tuple(map(record.get, (*known, *own))) for record in records))


def _unless(value: Cell, usual: Cell) -> Cell:
    return None if value == usual else value


def _settings(station: Station) -> Record:
    settings: Record = {
        "Name": name_cell(station.name),
        "Voltage": station.voltage_kv,
        "Base": _unless(station.base_mva, Station.base_mva),
        "Frequency": station.frequency_hz,
        "Meter bus": name_cell(station.meter_bus),
        "Highest likely ZF": station.highest_zf_ohm,
        "Source uncertainty": _unless(station.source_uncertainty_percent, Station.source_uncertainty_percent),
        "Typical ZF": station.typical_zf_ohm,
        "Line uncertainty": _unless(station.line_uncertainty_percent, Station.line_uncertainty_percent),
    }
    settings |= {name: getattr(station.corrections, field) or None for name, field in CORRECTIONS.items()}
    return {name: cell for name, cell in settings.items() if cell is not None}


def _service(element: Equipment, closed: str = "in", opened: str = "out") -> Record:
    dated = element.since or element.until
    status = opened if not element.in_service else closed if dated else None
    return {"Status": status, "Since": element.since, "Until": element.until}


def _impedance(sequence: str, z_ohm: complex) -> Record:
    return {f"R{sequence}": z_ohm.real, f"X{sequence}": z_ohm.imag}


def _sources(station: Station) -> Iterator[Record]:
    for source in station.sources:
        yield {
            "Bus": name_cell(source.bus),
            **_impedance("1", source.z1_ohm),
            **({"Neutral": "isolated"} if cmath.isinf(source.z0_ohm) else _impedance("0", source.z0_ohm)),
            "Voltage": _unless(source.voltage_pu, 1),
            "Voltage angle": _unless(source.angle_deg, 0),
            **_service(source),
        }


def _length_unit(station: Station) -> str:
    """Of the units that keep the station's answers in km or in miles, the one in which its lengths are shortest."""
    if station.distance_unit == "km":
        return "km"
    sample = station.segments[:200]
    return min(("mi", "ft"), key=lambda unit: sum(len(repr(_in_unit(each.length_km, unit))) for each in sample))


def _in_unit(km: float, unit: str) -> float:
    """The number that reads back as this length, with few digits if there is such a one."""
    size = KM_PER_UNIT[unit]
    plain = km / size
    near = (_short(plain), plain, math.nextafter(plain, 0), math.nextafter(plain, math.inf))
    return next((value for value in near if value * size == km), plain)


def _short(value: float) -> float:
    return float(f"{value:.12g}")


def _segment(segment: Segment, conductor: str, unit: str) -> Record:
    return {
        "Line": name_cell(segment.line),
        "From": name_cell(segment.from_bus),
        "To": name_cell(segment.to_bus),
        "Length": _in_unit(segment.length_km, unit),
        "Conductor": name_cell(conductor),
        "Phases": _unless(segment.phases, "ABC"),
        **_service(segment, "closed", "open"),
        "Coupling": name_cell(segment.span),
        "Positions": " ".join(str(wire + 1) for wire in segment.wires) or None,
    }


def _conductors(segments: Sequence[Segment]) -> tuple[list[str], list[Record], list[Record]]:
    """Each segment's conductor, and the rows of the Conductors and Matrices blocks."""
    named: dict[tuple[object, ...], str] = {}
    taken: set[str] = set()
    tries: Counter[str] = Counter()
    names, conductors = [], []
    matrices: list[Record] = []
    for segment in segments:
        key = segment.conductor, segment.matrix or (segment.z1_ohm_per_km, segment.z0_ohm_per_km)
        if not segment.length_km and not segment.matrix and not segment.z1_ohm_per_km:
            named[key] = ""
        if key not in named:
            name = stem = segment.conductor or "Conductor"
            while name_key(name) in taken:
                tries[stem] += 1
                name = f"{stem} ({tries[stem] + 1})"
            named[key] = name
            taken.add(name_key(name))
            if record := _sequence_record(segment):
                conductors.append({"Name": name_cell(name), **record})
            elif segment.matrix:
                matrices += _terms(name, segment.matrix)
        names.append(named[key])
    return names, conductors, matrices


def _sequence_record(segment: Segment) -> Record | None:
    """The conductor in sequence values, if they say all that its matrix does."""
    z1, z0, matrix = segment.z1_ohm_per_km, segment.z0_ohm_per_km, segment.matrix
    if matrix is None:
        return _impedance("1", z1) | _impedance("0", z0)
    terms = matrix.z_ohm_per_km
    if not matrix.transposed or len(terms) not in (3, 6):
        return None
    c1, c0 = (_short(each.real) for each in sequence_values(matrix.c_nf_per_km or [[0.0] * 3] * 3, range(3)))
    mutual = complex(_short(3 * terms[0][3].real), _short(3 * terms[0][3].imag)) if len(terms) == 6 else None
    if not (c1 or c0 or mutual) or sequence_matrix(z1, z0, c1, c0, mutual) != matrix:
        return None
    record = _impedance("1", z1) | _impedance("0", z0) | (_impedance("0m", mutual) if mutual is not None else {})
    return record | ({"C1": c1, "C0": c0} if c1 or c0 else {})


def _terms(name: str, matrix: LineMatrix) -> Iterator[Record]:
    for row, terms in enumerate(matrix.z_ohm_per_km):
        for column in range(row + 1):
            yield {
                "Conductor": name_cell(name),
                "Row": row + 1,
                "Column": column + 1,
                **_impedance("", terms[column]),
                "C": matrix.c_nf_per_km[row][column] if matrix.c_nf_per_km else None,
                "Transposed": "yes" if matrix.transposed else None,
            }


def _split_loads(loads: Sequence[Load]) -> tuple[Sequence[Load], Sequence[Load]]:
    """The capacitors that end the list get their own block. Any others stay among the loads, to keep the order."""
    count = len(loads)
    while count and _is_plain_capacitor(loads[count - 1]):
        count -= 1
    return loads[:count], loads[count:]


def _is_plain_capacitor(load: Load) -> bool:
    usual = (load.exponent, load.q_exponent, load.lowest_pu) == (Load.exponent, None, Load.lowest_pu)
    usual &= (load.highest_pu, load.edge_exponent) == (Load.highest_pu, None)
    return usual and load.p_mw == 0 and load.q_mvar < 0


def _loads(loads: Sequence[Load], sign: int) -> Iterator[Record]:
    seen: Counter[Load] = Counter()
    for load in loads:
        seen[load] += 1
        q_exponent, edge_exponent = load.q_exponent, load.edge_exponent
        yield {
            "Bus": name_cell(load.bus),
            "P": load.p_mw if sign > 0 else None,
            "Q": sign * load.q_mvar,
            "Phases": _unless(load.phases, "ABC"),
            "Connection": "grounded" if load.grounded else None,
            "Load model": _unless(_MODEL_NAMES.get(load.exponent, load.exponent), "impedance"),
            "Q model": None if q_exponent is None else _MODEL_NAMES.get(q_exponent, q_exponent),
            "Holds to": _unless(load.lowest_pu, Load.lowest_pu),
            "Holds up to": _unless(load.highest_pu, Load.highest_pu),
            "Edge model": None if edge_exponent is None else _MODEL_NAMES.get(edge_exponent, edge_exponent),
            **_service(load),
            # Without a label, an equal row would be taken for a slip.
            "Note": f"equal unit {seen[load]}" if seen[load] > 1 else None,
        }


def _transformers(station: Station) -> Iterator[Record]:
    for unit in station.transformers:
        yield {
            "Name": name_cell(unit.name),
            "HV bus": name_cell(unit.hv_bus),
            "LV bus": name_cell(unit.lv_bus),
            "Rating": unit.rating_mva,
            "HV": unit.hv_kv,
            "LV": unit.lv_kv,
            "Vector group": unit.vector_group,
            "Z": unit.z_percent,
            "R": unit.r_percent,
            "HV neutral": unit.hv_neutral_ohm,
            "LV neutral": unit.lv_neutral_ohm,
            "Z0": unit.z0_percent,
            "R0": unit.r0_percent,
            "Tap": _unless(unit.tap_pu, 1),
            "HV coil": unit.hv_coil_ohm or None,
            "LV coil": unit.lv_coil_ohm or None,
            **_service(unit),
        }


def _regulators(station: Station) -> Iterator[Record]:
    for unit in station.regulators:
        taps = zip("ABC", unit.taps_pu, strict=True)
        yield {
            "Name": name_cell(unit.name),
            "From": name_cell(unit.from_bus),
            "To": name_cell(unit.to_bus),
            "Phases": _unless(unit.phases, "ABC"),
            **{f"Tap {phase}": tap if phase in unit.phases else _unless(tap, 1) for phase, tap in taps},
            **(_impedance("", unit.z_ohm) if unit.z_ohm else {}),
            "Common phase": unit.common_phase or None,
            **_service(unit),
        }


def _generators(station: Station) -> Iterator[Record]:
    for machine in station.generators:
        yield {
            "Bus": name_cell(machine.bus),
            "Rating": machine.rating_mva,
            "X1": machine.x1_pu,
            "X2": machine.x2_pu,
            "X0": machine.x0_pu,
            "Neutral": machine.neutral_ohm,
            **_service(machine),
        }


def _inverters(station: Station) -> Iterator[Record]:
    for plant in station.inverters:
        yield {
            "Bus": name_cell(plant.bus),
            "Rating": plant.rating_mva,
            "P": plant.p_mw,
            "Q": plant.q_mvar,
            "Current limit": plant.current_limit_pu,
            **_service(plant),
        }


def _landmarks(station: Station, unit: str) -> Iterator[Record]:
    for mark in station.landmarks:
        yield {
            "Line": name_cell(mark.line),
            "Distance": _in_unit(mark.distance_km, unit),
            "Name": name_cell(mark.name),
            "Latitude": mark.latitude_deg,
            "Longitude": mark.longitude_deg,
        }


def _point(point: Waypoint) -> Record:
    return {"Latitude": point.latitude_deg, "Longitude": point.longitude_deg}


def _routes(station: Station) -> Iterator[Record]:
    branched = {point.name for point in station.routes if math.isnan(point.latitude_deg)}
    breaks: Counter[str] = Counter()
    for point in station.routes:
        if math.isnan(point.latitude_deg):
            breaks[point.name] += 1
        else:
            branch = breaks[point.name] + 1 if point.name in branched else None
            yield {"Line": name_cell(point.name), **_point(point), "Branch": branch}
