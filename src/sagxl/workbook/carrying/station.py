"""The Station sheet. Its values are in the new sheet already, so each cell is matched by its block, header and row."""

from collections import Counter
from collections.abc import Collection

from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, split_header
from sagxl.tables.station.blocks import SETTINGS, Block
from sagxl.tables.station.layout import Section, find_blocks
from sagxl.workbook.carrying.carrier import Carrier, Pair


def carry_station(carrier: Carrier, pair: Pair, changed: Collection[str], *, is_blank: bool) -> None:
    """`changed` has the titles of the blocks that may differ. A blank station's new sheet is the bare template."""
    new_sections = find_blocks(_grid(pair)).sections
    old_sections = find_blocks(pair.old.grid).sections
    starts = sorted(each.header_row for each in old_sections.values())
    for title, old in old_sections.items():
        _settle_headings(pair, old)
        if (new := new_sections.get(title)) is None:
            continue
        if old.block is SETTINGS:
            _settings(pair, old, new)
        else:
            # The row above the next block's headers is its title.
            end = next((start - 2 for start in starts if start > old.header_row), None)
            _table(pair, old, new, end)
        is_changed = title in changed or (old.block is not SETTINGS and len(old.rows) != len(new.rows))
        rows = {row.number - 1 for row in old.rows}
        for place, target in list(pair.moves.cells.items()):
            if target.table == title and place[0] in rows and place in pair.old.cells:
                if not is_blank:
                    carrier.follow(pair, place, target[1:3], is_changed=is_changed)
                elif pair.is_input(target[1:3]):
                    carrier.copy(pair, place, target[1:3], title)


def _grid(pair: Pair) -> Grid:
    rows: list[list[Cell]] = [[] for _ in range(max(row for row, _ in pair.new.contents) + 1)]
    for place in pair.new.contents:
        if (cell := pair.constant(place)) is not None:
            cells = rows[place[0]]
            cells += [None] * (place[1] + 1 - len(cells))
            cells[place[1]] = cell
    return rows


def _settle_headings(pair: Pair, old: Section) -> None:
    pair.settled.update((old.header_row - 1, column) for column in (range(len(old.headers)) if old.rows else old.known))
    below = old.header_row or (old.rows[0].number if old.rows else 0)
    for row in range(max(0, below - 4), below):
        for column, cell in enumerate(pair.old.grid[row]):
            if split_header(cell).key.removesuffix("s") == old.block.title.lower().removesuffix("s"):
                pair.settled.add((row, column))


def _settings(pair: Pair, old: Section, new: Section) -> None:
    def labels(section: Section) -> dict[tuple[object, int], int]:
        return _keyed(SETTINGS, [split_header(row.cells[row.first]) for row in section.rows])

    places = labels(new)
    for key, index in labels(old).items():
        if key in places:
            before, after = old.rows[index], new.rows[places[key]]
            pair.settled.add((before.number - 1, before.first))
            pair.move((before.number - 1, before.first), (after.number - 1, after.first))
            pair.move((before.number - 1, before.first + 1), (after.number - 1, after.first + 1), SETTINGS.title)


def _table(pair: Pair, old: Section, new: Section, end: int | None) -> None:
    """Spare rows are matched too, since a formula such as a sum of lengths takes them in."""
    places = _keyed(new.block, new.headers)
    columns = {index: places[key] for key, index in _keyed(old.block, old.headers).items() if key in places}
    if not columns:
        return
    rows = {before.number - 1: after.number - 1 for before, after in zip(old.rows, new.rows, strict=False)}
    last = max(rows.values(), default=new.header_row - 1)
    start = max(rows, default=old.header_row - 1) + 1
    for row in range(start, start + 2000 if end is None else end):
        last += pair.is_input((last + 1, new.known[0]))
        rows[row] = last
    for before, after in columns.items():
        pair.move((old.header_row - 1, before), (new.header_row - 1, after))
        for row, new_row in rows.items():
            pair.move((row, before), (new_row, after), old.block.title)


def _keyed(block: Block, headers: list[Header]) -> dict[tuple[object, int], int]:
    """Each header's index, by the block's column that it names or else by its text, and by its count."""
    seen: Counter[object] = Counter()
    found: dict[tuple[object, int], int] = {}
    for index, header in enumerate(headers):
        if header.text:
            key = block.by_key.get(header.key) or header.text
            seen[key] += 1
            found[key, seen[key]] = index
    return found
