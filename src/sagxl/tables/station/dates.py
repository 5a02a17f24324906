"""Rows that hold only for a time: their dates must leave no doubt which row holds at any moment."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from sagxl.network.station import Equipment, Generator, Inverter, Load, Segment, Station
from sagxl.network.topology import place
from sagxl.problems import Problem
from sagxl.tables.station.elements import Elements


def overlap(first: Equipment, second: Equipment) -> bool:
    return _start(first) < _end(second) and _start(second) < _end(first)


def check_dates(station: Station, elements: Elements) -> None:
    titles = {entry.row.number: title for title, table in elements.blocks.items() for entry in table.rows}
    bad_rows = {entry.row.number for table in elements.blocks.values() for entry in table.rows if entry.bad}
    kinds: Sequence[Sequence[Equipment]] = (
        station.sources,
        station.segments,
        station.loads,
        station.transformers,
        station.regulators,
        station.generators,
        station.inverters,
    )
    for kind in kinds:
        rows: dict[object, list[Equipment]] = defaultdict(list)
        for element in kind:
            rows[element.identity].append(element)
        for same in rows.values():
            if (len(same) > 1 or _is_dated(same[0])) and not any(each.row in bad_rows for each in same):
                for element, what, remedy in _doubts(same):
                    elements.problems.append(Problem(place(titles[element.row or 0], element.row), what, remedy))


def _doubts(same: list[Equipment]) -> list[tuple[Equipment, str, str]]:
    """What is wrong among the rows of one piece of equipment."""
    dated = sorted(filter(_is_dated, same), key=_start)
    remedy = "Until is the first moment at which the row no longer holds, so for one day type the next day there"
    if backward := [each for each in dated if _start(each) >= _end(each)]:
        return [(each, "Until is not after Since", remedy) for each in backward]
    found = []
    for earlier, later in pairwise(dated):
        # Several loads or machines may stand at one bus, and change together.
        shared = isinstance(later, Load | Generator | Inverter) or (
            isinstance(later, Segment) and isinstance(earlier, Segment) and not set(later.phases) & set(earlier.phases)
        )
        if overlap(earlier, later) and not (shared and (earlier.since, earlier.until) == (later.since, later.until)):
            what = f"its dates overlap those of row {earlier.row}, which is the same equipment"
            found.append((later, what, "end one row's Until where the other's Since begins"))
    if len(dated) == len(same) and not any(each.in_service for each in same):
        what = "it is out of service for these dates, and no row says what it is at other times"
        remedy = "keep a row with no dates for its usual state, and put the change in a copy of that row"
        found.append((same[0], what, remedy))
    return found


def _is_dated(element: Equipment) -> bool:
    return element.since is not None or element.until is not None


def _start(element: Equipment) -> datetime:
    return element.since or datetime.min


def _end(element: Equipment) -> datetime:
    return element.until or datetime.max
