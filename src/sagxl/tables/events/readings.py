"""The columns of an Events table that hold a `Reading`: all phases before the fault, and other meters."""

from typing import cast

from sagxl.locate.event import PREFAULT_RANGE_PU, Phases, Reading
from sagxl.network.station import Station
from sagxl.problems import Problem, name_key, suggest
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU
from sagxl.tables.cells.values import is_blank, quoted
from sagxl.tables.events import columns as names
from sagxl.tables.events.cells import EventCells, Numbers
from sagxl.tables.events.columns import Columns
from sagxl.tables.events.plausibility import IMPLAUSIBLY_LOW_PU, too_high, too_low


def with_known_meters(columns: Columns, station: Station | None, where: str) -> tuple[Columns, list[Problem]]:
    """The meters' buses as the station spells them. A meter at no bus of the station becomes the user's own columns."""
    if station is None or not columns.meters:
        return columns, []
    ends = [(each.from_bus, each.to_bus) for each in station.segments]
    ends += [(each.from_bus, each.to_bus) for each in station.regulators]
    ends += [(each.hv_bus, each.lv_bus) for each in station.transformers]
    known = {name_key(bus): bus for pair in ends for bus in pair}
    indexes, meters, warnings = dict(columns.indexes), [], []
    for typed in columns.meters:
        bus = known.get(name_key(typed))
        for name in names.PHASE_HEADERS:
            if (found := indexes.pop(names.meter_prefix(typed) + name, None)) and bus:
                indexes[names.meter_prefix(bus) + name] = found
        if bus:
            meters.append(bus)
        else:
            what = f"the station has no bus {quoted(typed)}, so the columns of that meter are not used"
            warnings.append(Problem(where, what, suggest(typed, known.values())))
    return Columns(indexes, columns.phases, tuple(meters)), warnings


def readings(cells: EventCells, numbers: dict[str, Numbers], bus: str = "") -> list[Reading | None]:
    """Each row's reading of the meter at `bus`, or with no `bus` of the station's own meter before the fault."""
    prefix = names.meter_prefix(bus) if bus else names.PREFAULT
    columns = [prefix + name for name in names.PHASE_HEADERS]
    blank: Numbers = [None] * len(cells.row_numbers)
    found: list[Reading | None] = [None] * len(blank)
    if not any(name in cells.raw for name in columns):
        return found
    _check_voltages(cells, numbers, [name for name in columns[:3] if name in cells.raw], before_fault=not bus)
    for index, values in enumerate(zip(*(numbers.get(name, blank) for name in columns), strict=True)):
        if values.count(None) == len(values):
            continue
        parts = [cast(Phases, values[start : start + 3]) for start in (0, 3, 6, 9)]
        found[index] = Reading(*(part if part.count(None) < 3 else None for part in parts), bus=bus)  # type: ignore[misc, arg-type]
        if None in values:
            _check_pairs(cells, index, columns[:3], columns[3:6])
            _check_pairs(cells, index, columns[6:9], columns[9:])
    return found


def _check_pairs(cells: EventCells, index: int, magnitudes: list[str], angles: list[str]) -> None:
    """An angle needs its magnitude. If one phase has an angle, so must each that has a magnitude."""
    filled = {name for name in (*magnitudes, *angles) if name in cells.raw and not is_blank(cells.raw[name][index])}
    if filled.isdisjoint(angles):
        return
    for pair in zip(magnitudes, angles, strict=True):
        missing = [name for name in pair if name not in filled]
        if len(missing) == 1:
            label = cells.headers[missing[0]].text if missing[0] in cells.raw else missing[0]
            remedy = "give each phase both its magnitude and its angle, or clear the angles"
            cells.problems[index].append(Problem(cells.where(index), f"{label} is missing", remedy))
            return


def _check_voltages(cells: EventCells, numbers: dict[str, Numbers], columns: list[str], before_fault: bool) -> None:
    highest_pu = max((value for name in columns for value in numbers[name] if value), default=1.0)
    for name in columns:
        header = cells.headers[name]
        # A meter beside the fault may read next to nothing, so only whole columns of such values show a wrong unit.
        wrong_unit = highest_pu < IMPLAUSIBLY_LOW_PU and header.unit not in ("", "pu")
        for index, value in enumerate(numbers[name]):
            if value is None:
                continue
            if value > HIGHEST_VOLTAGE_PU:
                cells.refuse(index, name, *too_high(header, value))
            elif wrong_unit and value:
                cells.refuse(index, name, *too_low(header, value))
            elif before_fault and not PREFAULT_RANGE_PU[0] <= value <= PREFAULT_RANGE_PU[1]:
                what = f"a pre-fault voltage of {value:.3g} pu is not possible"
                cells.refuse(index, name, what, "give it phase to ground, or leave it blank")
