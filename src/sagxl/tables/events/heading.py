"""Finding an event list's headers: under any title, on one row or two, and with their units in a row of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

from sagxl.problems import Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import MOST_ROWS_ABOVE_HEADER, Header, find_header, split_header, split_phase
from sagxl.tables.cells.values import text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.columns import RESULT_MARK, identify
from sagxl.tables.events.listing import ShapeError, guide_index
from sagxl.tables.events.measures import find_measures
from sagxl.tables.events.spellings import LINE_VOLTAGE_KEYS, measure_of

_UNIT_ROW_SIGNS = frozenset(("pu", "%", "kv", "v", "s", "ms", "deg"))
_OTHER_GROUPS = frozenset(("current", "currents", "angle", "angles", "prefault", "prefaultvoltage", "prefaultcurrent"))


@dataclass(frozen=True)
class Heading:
    """`index` is the row of the headers, and `first` the first row under them and their units."""

    headers: list[Header]
    index: int
    first: int


def find_heading(grid: Grid) -> Heading:
    """The headers of a whole list, or else those that come nearest."""
    if heading := complete_heading(grid):
        return heading
    index = find_header(grid, _is_partial)
    if index is None:
        remedy = "put Va (pu), Vb (pu) and Vc (pu) in one row, above the events"
        raise ShapeError(Problem("Events", "there is no row of headers that sagxl knows", remedy))
    return with_units(grid, index, headers_at(grid, index))


def complete_heading(grid: Grid) -> Heading | None:
    """Three voltages come before a single one, which a summary above the list may hold too."""
    single: Heading | None = None
    tried = 0
    for index, row in enumerate(grid):
        if any(row):
            heading = with_units(grid, index, headers_at(grid, index))
            voltages = _voltages_in(heading.headers)
            if voltages == 3:
                return _with_lower_row(grid, heading)
            single = single or (heading if voltages else None)
            tried += 1 + len(row) // 100
            if tried > MOST_ROWS_ABOVE_HEADER:
                break
    return single


def _with_lower_row(grid: Grid, heading: Heading) -> Heading:
    """Phase A may stand over Min and Max."""
    below = heading.index + 1
    if below == len(grid) or not any(measure_of(split_header(cell).key) for cell in grid[below]):
        return heading
    both = with_units(grid, below, headers_at(grid, below))
    is_whole_alone = _voltages_in([split_header(cell) for cell in grid[below]]) == 3
    return both if _voltages_in(both.headers) == 3 and not is_whole_alone else heading


def headers_at(grid: Grid, index: int) -> list[Header]:
    """A row as headers. A cell above such as Depth (%), which may be merged over its phases, is part of each."""
    headers = [split_header(cell) for cell in grid[index]]
    above = [split_header(cell) for cell in grid[index - 1]] if index else []
    blank = Header("", "", "")
    headers += [blank] * (len(above) - len(headers))
    above += [blank] * (len(headers) - len(above))
    joined: dict[int, Header] = {}
    group, under = blank, set[str]()
    for column, (upper, lower) in enumerate(zip(above, headers, strict=True)):
        if upper.text:
            group, under = upper, set()
        if group.text and lower.key not in under and (both := _grouped(group, lower)):
            joined[column] = both
            under.add(lower.key)
        else:
            group = blank
    if len(joined) >= 2:
        headers = [joined.get(column, lower if lower.text else above[column]) for column, lower in enumerate(headers)]
    while headers and not headers[-1].text:
        headers.pop()
    return headers


def with_units(grid: Grid, index: int, headers: list[Header]) -> Heading:
    below: Sequence[Cell] = grid[index + 1] if index + 1 < len(grid) else ()
    texts = [text_of(cell).strip("()[]") for cell in below]
    if any(map(str.isdigit, "".join(texts))):
        return Heading(headers, index, index + 1)
    units = [split_header(f"({text})").unit for text in texts]
    if not _UNIT_ROW_SIGNS.intersection(units):
        return Heading(headers, index, index + 1)
    headers = list(headers)
    for column, (header, unit) in enumerate(zip(headers, units, strict=False)):
        if unit.strip("-") and header.text and not header.unit:
            headers[column] = Header(f"{header.text} ({texts[column]})", header.key, unit)
    return Heading(headers, index, index + 2)


def _grouped(upper: Header, lower: Header) -> Header | None:
    """A phase and what was measured on it, in either order, as one header."""
    for kind, phase in ((upper, lower), (lower, upper)):
        label, measure = split_phase(phase.key), measure_of(kind.key)
        if label and kind.key in _OTHER_GROUPS:
            quantity = "i" if "current" in kind.key else label[0] or "v"
            key = "prefault" * ("prefault" in kind.key) + quantity + label[1] + "angle" * ("angle" in kind.key)
        elif label and label[0] != "i" and measure and not measure[1]:
            key = f"{kind.key}v{label[1]}"
        elif label and not label[0] and kind is upper and not kind.key and kind.unit:
            key = phase.key
        else:
            continue
        name, unit = upper.text.partition("(")[0].partition("[")[0].strip(), lower.unit or upper.unit
        return Header(f"{name} {lower.text}".strip() + (f" ({unit})" if unit != lower.unit else ""), key, unit)
    return None


def _voltages_in(headers: list[Header]) -> int:
    found = identify(headers).indexes
    if all(name in found for name in names.VOLTAGES):
        return 3
    measures = find_measures(headers)
    if measures.phases:
        return 3
    others = len(found) - (names.LOWEST in found) + (guide_index(headers, "Phase") is not None)
    return int(measures.single is not None and others > 0)


def _is_partial(headers: list[Header]) -> bool:
    found = identify(headers).indexes
    keys = [header.key for header in headers if not header.text.startswith(RESULT_MARK)]
    return len(found) > 1 or names.LOWEST in found or any(map(LINE_VOLTAGE_KEYS.fullmatch, keys))
