"""The inputs of Locate, Waveform and the studies: tables by their defined names, and single cells by their labels."""

import re
from collections import Counter
from collections.abc import Iterator

from sagxl.tables.cells.headers import split_header
from sagxl.tables.cells.values import text_of
from sagxl.workbook.carrying.carrier import Carrier, Pair
from sagxl.workbook.carrying.source import Place
from sagxl.workbook.kit.calculation import Entered
from sagxl.workbook.kit.formulas import Area

_FARTHEST_LABEL = 5
_MOST_TABLE_CELLS = 200_000
_IN_QUOTES = re.compile(r'"([^"]+)"')


def carry_inputs(carrier: Carrier, pair: Pair) -> None:
    inputs = {place for place in pair.new.styles if pair.is_input(place)}
    if pair.new.name == "Waveform":
        inputs -= _samples(carrier, pair)
    tables = sorted(_named_areas(carrier, pair), key=lambda both: -both[1].width)
    for old, new in tables:
        if (new.top, new.left) in inputs and new.height > 1:
            _input_table(carrier, pair, old, new, inputs)
            inputs -= set(_places(new))
    _labelled(carrier, pair, inputs)
    for old, new in tables:
        _result_table(pair, old, new)


def _named_areas(carrier: Carrier, pair: Pair) -> Iterator[tuple[Area, Area]]:
    for name, formula in carrier.book.names.items():
        old, new = carrier.source.area_named(name), formula.tree
        if not old or not isinstance(new, Area) or (old.sheet, new.sheet) != (pair.old.name, pair.new.name):
            continue
        if max(old.height * old.width, new.height * new.width) <= _MOST_TABLE_CELLS:
            yield old, new


def _places(area: Area) -> Iterator[Place]:
    return ((row, x) for row in range(area.top, area.bottom + 1) for x in range(area.left, area.right + 1))


def _columns(pair: Pair, old: Area, new: Area) -> dict[int, int]:
    """By the headers in the row above. A header in another unit is another column."""
    after = {_key(text_of(pair.constant((new.top - 1, x)))): x for x in range(new.left, new.right + 1)}
    headers = {x: pair.old.cells.get((old.top - 1, x)) for x in range(old.left, old.right + 1)}
    before = {x: _key(text_of(written.value)) for x, written in headers.items() if written}
    return {x: after.pop(key) for x, key in before.items() if key in after}


def _input_table(carrier: Carrier, pair: Pair, old: Area, new: Area, inputs: set[Place]) -> None:
    """Where the new table is shorter, blank rows are left out. Rows that still do not fit are listed."""
    columns = {x: to for x, to in _columns(pair, old, new).items() if (new.top, to) in inputs}
    room = [row for row in range(new.top, new.bottom + 1) if (row, new.left) in inputs]
    rows = list(range(old.top, old.bottom + 1))
    filled = [row for row in rows if any((row, x) in pair.old.cells for x in columns)]
    if filled and filled[-1] - old.top >= len(room):
        rows = filled + [row for row in rows if row > filled[-1]]
    for x, to in columns.items():
        pair.settled.add((old.top - 1, x))
        pair.move((old.top - 1, x), (new.top - 1, to))
        for index, row in enumerate(rows):
            if index < len(room):
                carrier.copy(pair, (row, x), (room[index], to), str(new))
            elif (row, x) in pair.old.cells:
                pair.settled.add((row, x))
                carrier.lose(pair.old, (row, x), f"the new table has only {len(room)} rows: insert one, and type it")
            else:
                pair.move((row, x), (new.bottom, to), str(new))


def _result_table(pair: Pair, old: Area, new: Area) -> None:
    """For the sake of the user's formulas that read results. A row means the same only if the table is as long."""
    if isinstance(pair.new.contents.get((new.top, new.left)), Entered) and old.height == new.height:
        columns = {old.left: new.left} if old.width == new.width == 1 else _columns(pair, old, new)
        for row, x in _places(old):
            if x in columns and (row, x) not in pair.moves.cells:
                pair.move((row, x), (row - old.top + new.top, columns[x]))


def _labelled(carrier: Carrier, pair: Pair, inputs: set[Place]) -> None:
    """An input stands as far to the right of its label as it did before."""
    labels: dict[Place, Place] = {}
    keys: dict[Place, set[str]] = {}
    for row, column in sorted(inputs):
        for x in range(column - 1, max(column - _FARTHEST_LABEL, 0) - 1, -1):
            content = None if pair.is_input((row, x)) else pair.new.contents.get((row, x))
            if isinstance(content, str | Entered):
                labels[row, column] = row, x
                keys[row, x] = {_key(content)} if isinstance(content, str) else _quoted(content.formula.text())
                break
    matches = _matched(keys, pair)
    for new, label in labels.items():
        if old := matches.get(label):
            pair.settled.add(old)
            pair.move(old, label)
            place = old[0], old[1] + new[1] - label[1]
            written = pair.old.cells.get(place)
            # Where columns have been deleted, a hint or a result may stand there now.
            if not (written and written.look.is_ours and (written.formula or isinstance(written.value, str))):
                carrier.copy(pair, place, new)


def _matched(labels: dict[Place, set[str]], pair: Pair) -> dict[Place, Place]:
    """A text may be a header or a hint too, so labels are sought in the column that has most of their neighbours."""
    places: dict[str, list[Place]] = {}
    for (row, column), written in sorted(pair.old.cells.items()):
        beside = pair.old.cells.get((row, column + 1))
        is_label = written.look.is_ours or (beside and beside.look.is_input and not written.look.is_input)
        if is_label and (row, column) not in pair.settled and (row, column) not in pair.old.in_arrays:
            for key in _quoted(written.formula) if written.formula else {_key(text_of(written.value))}:
                places.setdefault(key, []).append((row, column))
    found = {label: [place for key in sorted(keys) for place in places.get(key, ())] for label, keys in labels.items()}
    votes = Counter(columns for label, each in found.items() for columns in {(label[1], x) for _, x in each})
    matches: dict[Place, Place] = {}
    for label, each in found.items():
        options = [x for column, x in votes if column == label[1]]
        best = max(options, key=lambda x: (votes[label[1], x], x == label[1]), default=None)
        if free := [place for place in each if place[1] == best and place not in matches.values()]:
            matches[label] = free[0]
    return matches


def _quoted(formula: str) -> set[str]:
    """A label that is a formula chooses among texts with a unit, such as Found at in km and in miles."""
    return {_key(text) for text in _IN_QUOTES.findall(formula) if split_header(text).unit}


def _key(text: str) -> str:
    header = split_header(text)
    return f"{header.key} {header.unit}"


def _samples(carrier: Carrier, pair: Pair) -> set[Place]:
    """The samples are pasted at A1, over the header. Returns the new sheet's input cells among them."""
    width = next(column for column in range(100) if not pair.is_input((0, column)))
    header = {(0, column) for column in range(width)}
    samples = {place for place, written in pair.old.cells.items() if place[1] < width and not written.look.is_ours}
    pair.moves.columns = {column: column for column in range(width)}
    for place in sorted(samples | header):
        carrier.copy(pair, place, place)
        del pair.moves.cells[place]
    return header
