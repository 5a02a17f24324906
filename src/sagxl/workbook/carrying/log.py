"""The log. Each row keeps its place among the others, and each column is found by its header."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sagxl.network.station import Station
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import Header, split_header
from sagxl.tables.events import columns as names
from sagxl.tables.events.columns import RESULT_MARK, identify
from sagxl.tables.events.heading import Heading, complete_heading
from sagxl.tables.events.readings import with_known_meters
from sagxl.tables.events.rows import EventRow, EventTable
from sagxl.workbook.carrying.carrier import Carrier, Pair
from sagxl.workbook.carrying.source import OldSheet
from sagxl.workbook.events_sheet import HEADER_ROW, MOST_EVENTS
from sagxl.workbook.kit.sheet import letter

_LABELS = ("Event", "Remark")


@dataclass(frozen=True)
class OldLog:
    """`inputs` has the proper name of each of sagxl's input columns, and `own` the header of each of the user's."""

    sheet: OldSheet
    heading: Heading
    table: EventTable
    inputs: dict[int, str]
    own: dict[int, str]


def old_log(sheet: OldSheet, table: EventTable, station: Station | None) -> OldLog | None:
    """None unless the sheet has a row for each event, with Va, Vb and Vc, as the new log will."""
    heading = complete_heading(sheet.grid)
    if heading is None or table.skipped:
        return None
    inputs = _inputs(heading.headers, station)
    if not set(names.VOLTAGES) <= set(inputs.values()):
        return None
    headers = {index: header.text for index, header in enumerate(heading.headers) if header.text}
    filled = {column for row, column in sheet.cells if heading.first <= row < heading.first + MOST_EVENTS}
    own = {
        index: headers.get(index, f"Column {letter(index)}") for index in sorted((filled | set(headers)) - set(inputs))
    }
    return OldLog(
        sheet, heading, table, inputs, {i: text for i, text in own.items() if not text.startswith(RESULT_MARK)}
    )


def log_rows(log: OldLog, changed: Mapping[int, EventRow], added: Sequence[EventRow]) -> list[EventRow]:
    """A row for each of the old sheet's, blank ones too, and the `added` ones after its last event."""
    cells, first = log.sheet.cells, log.heading.first
    events = {row.row - 1: changed.get(row.row, row) for row in log.table.rows}
    labels = {index: name for index, name in log.inputs.items() if name in _LABELS}
    used = {
        row for row, column in cells if first <= row < first + MOST_EVENTS and (column in log.own or column in labels)
    }
    # A log may be numbered ahead, and the user's own formulas filled down.
    noted = (row for row in used for at in (*log.own, *labels) if _is_note(log, row, at))
    free = max((*events, *noted), default=first - 1) + 1
    events |= dict(enumerate(added, free))
    rows = []
    for index in range(first, max((*events, *used, first if log.own else -1)) + 1):
        typed: dict[str, Cell] = {name: cells[index, at].value for at, name in labels.items() if (index, at) in cells}
        row = events.get(index) or EventRow(index + 1, "", cells=typed)
        given = dict(row.others) if free <= index < free + len(added) else {}
        others = [(header, given.pop(header, None)) for header in log.own.values()]
        rows.append(replace(row, others=(*others, *given.items())))
    return rows


def carry_log(carrier: Carrier, pair: Pair, log: OldLog, changed: Mapping[int, EventRow]) -> None:
    """The new sheet has the rows of `log_rows`. This adds their formulas, and the cells of the user's own columns."""
    _match_columns(pair, log)
    events = {row.row - 1: row for row in log.table.rows}
    altered = {number - 1: _differences(events[number - 1], row) for number, row in changed.items()}
    for old, written in log.sheet.cells.items():
        row, column = old
        if not 0 <= row - log.heading.first < MOST_EVENTS:
            continue
        if column not in log.inputs and column not in log.own:
            # What was typed over a result is kept as a note.
            is_result = (written.formula or old in log.sheet.in_arrays) and not carrier.is_typed_formula(written)
            if is_result or log.heading.headers[column].key == "problemwhenread":
                pair.settled.add(old)
        elif column in pair.moves.columns:
            new = row + pair.moves.down, pair.moves.columns[column]
            # An added event takes the place of a number or a formula that was filled down ahead.
            is_taken = row not in events and pair.constant(new) not in (None, written.value)
            if column in log.inputs:
                name = log.inputs[column]
                if is_taken and name == "Event":
                    pair.settled.add(old)
                else:
                    is_changed = is_taken or name in altered.get(row, ())
                    carrier.follow(pair, old, new, is_changed=is_changed, has_unit=name != "Time")
            elif is_taken:
                pair.settled.add(old)
                carrier.lose(log.sheet, old, "its formula is replaced by an added event's value")
            else:
                carrier.copy(pair, old, new)
                del pair.moves.cells[old]


def _match_columns(pair: Pair, log: OldLog) -> None:
    width = max(column for row, column in pair.new.contents if row == HEADER_ROW - 1) + 1
    headers = [split_header(pair.constant((HEADER_ROW - 1, column))) for column in range(width)]
    inputs = {name: index for index, name in _inputs(headers, None).items()}
    moves, before = pair.moves, log.heading.headers
    moves.down = HEADER_ROW - log.heading.first
    moves.columns = {old: inputs[name] for old, name in log.inputs.items() if name in inputs}
    for old, new in moves.columns.items():
        if "(" in log.inputs[old] and before[old].unit not in ("", headers[new].unit):
            moves.converted.add((-1, old))
    taken = set(moves.columns.values())
    others = _by_header({index: each.text for index, each in enumerate(headers) if index not in taken})
    results = {index: each.text for index, each in enumerate(before) if each.text.startswith(RESULT_MARK)}
    moves.columns |= {old: others[key] for key, old in _by_header(log.own | results).items() if key in others}
    for column, header in enumerate(before):
        for row in range(log.heading.index, log.heading.first):
            if header.text:
                pair.settled.add((row, column))
            if column in moves.columns:
                pair.move((row, column), (HEADER_ROW - 1, moves.columns[column]))


def _differences(before: EventRow, after: EventRow) -> list[str]:
    typed = {} if before is after else before.as_cells()
    return [name for name, cell in after.as_cells().items() if cell != typed.get(name)] if typed else []


def _is_note(log: OldLog, row: int, column: int) -> bool:
    written = log.sheet.cells.get((row, column))
    if written is None or written.formula:
        return False
    return log.inputs.get(column) != "Event" or isinstance(written.value, str)


def _inputs(headers: list[Header], station: Station | None) -> dict[int, str]:
    """A Date column joins Time in the new log, and stays as one of the user's own."""
    columns, _ = with_known_meters(identify(headers), station, "")
    return {indexes[0]: name for name, indexes in columns.indexes.items() if name != "Date"}


def _by_header(headers: Mapping[int, str]) -> dict[tuple[str, int], int]:
    """A table may have a header twice."""
    seen: Counter[str] = Counter()
    found = {}
    for index, text in sorted(headers.items()):
        seen[text] += 1
        found[text, seen[text]] = index
    return found
