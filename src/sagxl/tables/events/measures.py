"""Voltages that are not simply Va, Vb and Vc: minimum and maximum columns, and depths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import Header, phase_system
from sagxl.tables.cells.values import decimal_mark, number, quoted, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.columns import RESULT_MARK
from sagxl.tables.events.listing import Listing, ShapeError, guide_index
from sagxl.tables.events.spellings import SAG_TYPES, SWELL, Role, measure_of

_VOLTAGE_UNITS = ("pu", "%", "kv", "v")
# Where a list has several, the one that leaves the least doubt.
_PREFERRED: tuple[Role, ...] = ("remaining", "drop", "magnitude", "depth")
_SAG_BELOW_PU = 0.9
_SWELL_ABOVE_PU = 1.05


@dataclass(frozen=True)
class Measure:
    """A column of voltages, and the column of their maximums if there is one."""

    role: Role
    index: int
    highest: int | None = None


@dataclass(frozen=True)
class Measures:
    """A measure for each of the three `phases`, whose `labels` are given; or a `single` one for any phase."""

    phases: tuple[Measure, ...] = ()
    labels: tuple[str, str, str] = ("a", "b", "c")
    single: Measure | None = None


def find_measures(headers: Sequence[Header]) -> Measures:
    by_role: dict[Role, dict[str, int]] = {}
    by_row = guide_index(headers, "Phase") is not None
    for index, header in enumerate(headers):
        measure = None if header.text.startswith(RESULT_MARK) else measure_of(header.key)
        if measure is None or header.unit not in ("", *_VOLTAGE_UNITS):
            continue
        # Alone, Min may be minutes, and Voltage (kV) the station's level.
        is_vague = header.key in ("min", "max", "value", "level") and not header.unit
        is_level = header.key.startswith("volt") and measure[0] == "magnitude" and header.unit not in ("pu", "%")
        if measure[1] or by_row or not (is_vague or is_level):
            found = by_role.setdefault(measure[0], {})
            if measure[1] not in found or headers[found[measure[1]]].key.startswith("volt"):
                found[measure[1]] = index
    highest = by_role.get("highest", {})
    roles = [role for role in _PREFERRED if role in by_role]
    for role in roles:
        labels = phase_system(by_role[role])
        if by_role[role].keys() >= set(labels):
            return Measures(tuple(Measure(role, by_role[role][each], highest.get(each)) for each in labels), labels)
    singles = [Measure(role, by_role[role][""], highest.get("")) for role in roles if "" in by_role[role]]
    if len(singles) > 1 and singles[0].role == "magnitude" and headers[singles[0].index].key.startswith("volt"):
        singles.reverse()
    return Measures(single=singles[0] if singles else None)


class Voltages:
    """One measure's cells as numbers in pu. None is a blank, or a cell that is left for the reader to refuse."""

    def __init__(self, listing: Listing, measure: Measure, station: Station | None) -> None:
        self.role, self.header, self.cells = measure.role, listing.headers[measure.index], listing.cells(measure.index)
        self.size, self.pu = _in_pu(listing, measure.index, station)
        self.highest_pu = _in_pu(listing, measure.highest, station)[1]


def _in_pu(listing: Listing, index: int | None, station: Station | None) -> tuple[float | None, list[float | None]]:
    unit = "?" if index is None else listing.headers[index].unit
    size = {name.lower(): each for name, each in names.unit_sizes(names.LOWEST, station).items()}.get(unit)
    if size is None:
        return None, [None] * len(listing.rows)
    cells = listing.cells(index)
    decimal = decimal_mark(cell for row in listing.rows[:1000] for cell in row)

    def read(cell: Cell) -> float | None:
        try:
            value = number(cell, "", decimal, percent=unit == "%")
        except InputError:
            return None
        is_misplaced = unit in ("v", "kv") and isinstance(cell, str) and "%" in cell
        return None if value is None or is_misplaced else value * size

    return size, list(map(read, cells))


# Where one phase of an event stands: its column, and its row.
Place = tuple[Voltages, int]


def remaining(events: Sequence[Sequence[Place]], listing: Listing) -> list[list[Cell]]:
    """What remained of each phase during each event, in the unit of its own column."""
    if not events:
        return []
    typed = [[column.pu[row] for column, row in places] for places in events]
    first = events[0][0][0]
    if first.role in ("depth", "drop"):
        sign = _depth_sign(typed, first, listing)
        found = [[None if value is None else 1 - sign * value for value in values] for values in typed]
        kinds = listing.cells(listing.index("Type"))
        for values, places in zip(found, events, strict=True):
            for at, (value, (_, row)) in enumerate(zip(values, places, strict=True)):
                # A swell's size is listed without a sign, too.
                if value is not None and value < 1 and _is_only_swell(text_of(kinds[row])):
                    values[at] = 2 - value
    else:
        found = [_with_swells(values, places) for values, places in zip(typed, events, strict=True)]
    return [
        [
            column.cells[row] if value is None or not column.size else float(f"{value / column.size:.12g}") + 0.0
            for value, (column, row) in zip(values, places, strict=True)
        ]
        for values, places in zip(found, events, strict=True)
    ]


def _is_only_swell(kind: str) -> bool:
    return bool(SWELL.search(kind)) and not SAG_TYPES.search(kind)


def _with_swells(lowest: list[float | None], places: Sequence[Place]) -> list[float | None]:
    """A healthy phase that rose during the fault has its minimum from before it, and so gives its maximum instead."""
    highest = [column.highest_pu[row] for column, row in places]
    if len(places) < 3 or not any(highest):
        return lowest
    before = [high for low, high in zip(lowest, highest, strict=True) if low is not None and low < _SAG_BELOW_PU]
    usual = next((high for high in before if high and _SAG_BELOW_PU <= high <= 1.1), 1.0)
    return [
        high if low and high and low >= _SAG_BELOW_PU and high > max(_SWELL_ABOVE_PU * usual, 2 * usual - low) else low
        for low, high in zip(lowest, highest, strict=True)
    ]


def _depth_sign(events: list[list[float | None]], column: Voltages, listing: Listing) -> int:
    """1 if a sag's depth is positive here, and -1 if it is negative. A doubt is refused."""
    values = [value for event in events for value in event if value is not None]
    name = quoted(column.header.text)
    if not values:
        return 1
    if max(map(abs, values)) > 1.5 and column.header.unit in ("", "pu"):
        raise ShapeError(Problem(listing.where, f"{name} looks like percent or volts", "put its unit in the header"))
    if max(map(abs, values)) <= 0.015 and column.header.unit == "%":
        raise ShapeError(Problem(listing.where, f"{name} looks like pu", "head it (pu), or type 0.38 pu as 38"))
    if max(values) < 0.1 and min(values) <= -0.1:
        return -1
    remedy = "head it Drop if it is the voltage that was lost, or Remaining if it is the voltage that was left"
    if min(values) < -0.8 or sum(values) < 0:
        what = f"{name} has large values of both signs, so a sag cannot be told from a swell"
        raise ShapeError(Problem(listing.where, what, "export the remaining voltages instead"))
    if column.role == "depth" and not listing.declared:
        # Makers use the word for both. Healthy phases tell which: they have lost nothing, and have all left.
        as_depths, as_remaining = votes(([v for v in event if v is not None] for event in events), 0.08, 0.08, 1.0)
        if as_remaining > as_depths:
            raise ShapeError(Problem(listing.where, f"{name} is a depth, but looks like remaining voltage", remedy))
        if as_depths <= 3 * as_remaining:
            what = f"{name} could be the voltage that was lost, or the remaining voltage"
            raise ShapeError(Problem(listing.where, what, remedy))
    return 1


def votes(events: Iterable[Sequence[float]], one_pu: float, two_pu: float, deepest_pu: float) -> tuple[int, int]:
    """How many events look like three depths, and how many like three remaining voltages.

    Depths have one phase within `one_pu` of 0 or two within `two_pu`, and the largest from 0.1 to `deepest_pu`.
    """
    as_depths = as_remaining = 0
    for event in events:
        if len(event) == 3:
            low, middle, high = sorted(event)
            if high > 0.88 and (middle > 0.88 or low > 0.12):
                as_remaining += low < 0.92
            elif (low <= one_pu or middle <= two_pu) and 0.1 <= high <= deepest_pu:
                as_depths += 1
    return as_depths, as_remaining
