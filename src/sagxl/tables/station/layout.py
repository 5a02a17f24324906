"""Finding the blocks on a Station sheet, and accounting for every row that is in none."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sagxl.network.conductors.names import is_wire_name
from sagxl.network.topology import place
from sagxl.problems import Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, key_of, split_header
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.station.blocks import BLOCKS, NOTES, SETTINGS, Block
from sagxl.tables.station.guidance import ADD_COLUMN, is_ours

_TITLES = {key: block for title, block in BLOCKS.items() for key in (title.lower(), title.lower().removesuffix("s"))}
_TITLES["matrix"] = BLOCKS["Matrices"]
_TABLES = [block for block in BLOCKS.values() if block is not SETTINGS]
_REQUIRED = {block: {key_of(column.name) for column in block.columns if column.required} for block in _TABLES}
# So that a long file which is not a station is refused quickly. A wide row counts as several.
_MOST_ODD_ROWS = 10_000


@dataclass(frozen=True)
class Row:
    """A row that is not blank. `number` counts from 1, and `first` indexes its first filled cell."""

    number: int
    cells: Sequence[Cell]
    first: int

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else None

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not is_blank(cell)]


@dataclass
class Section:
    """A block as it stands on the sheet. `known` indexes its own headers, and `spare` those not yet chosen."""

    block: Block
    header_row: int = 0
    headers: list[Header] = field(default_factory=list)
    known: list[int] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


@dataclass
class Layout:
    """`unreadable` holds the titles of blocks that are there, but whose rows could not all be told apart.

    `rows` holds every row that is not blank, and `title_rows` and `header_rows` the numbers of those that are such.
    """

    rows: list[Row] = field(default_factory=list)
    title_rows: set[int] = field(default_factory=set)
    header_rows: dict[int, Section] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def find_blocks(grid: Grid) -> Layout:
    """Sort the rows of a sheet into its blocks."""
    return _Scanner(_filled_rows(grid)).scan()


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.lstrip(" +-.,'\xa0")[:1].isdigit() and cell.rstrip(" %\xa0")[-1:].isdigit()
    return isinstance(cell, int | float)


def _filled_rows(grid: Grid) -> list[Row]:
    rows = []
    for number, cells in enumerate(grid, 1):
        # Most of a sheet's range is empty, and counting is far quicker than looking at each cell.
        if cells and cells.count(cells[0]) == len(cells) and is_blank(cells[0]):
            continue
        for first, cell in enumerate(cells):
            if not is_blank(cell):
                rows.append(Row(number, cells, first))
                break
    return rows


def _stands_alone(row: Row) -> bool:
    return all(isinstance(cell, str) and is_ours(cell) for cell in row.filled[1:])


def _is_comment(row: Row) -> bool:
    cell = row.cells[row.first]
    return isinstance(cell, str) and (
        is_ours(cell) or (cell.startswith("# ") and not any(map(looks_numeric, row.cells)))
    )


def _header_block(row: Row, likely: Block | None = None) -> Block | None:
    """The block whose header this row is, if any."""
    keys = {split_header(cell).key for cell in row.cells if isinstance(cell, str)}
    counts = {block: len(keys & block.by_key.keys()) for block in _TABLES}
    if likely in counts and counts[likely] >= 2:
        return likely
    # Blocks share many names, so between equals it is the one that lacks the least.
    best = max(counts, key=lambda block: (counts[block], -len(_REQUIRED[block] - keys)))
    return best if counts[best] >= 3 else None


def _header_in(block: Block, cell: Cell) -> Header:
    """A header in a unit that an added column cannot have, such as a source's Voltage (kV), is the user's own."""
    header = split_header(None if cell == ADD_COLUMN else cell)
    column = block.by_key.get(header.key)
    if column and column.added and column.needs_unit and header.unit not in map(str.lower, column.units):
        return replace(header, key="")
    return header


def _may_be_a_wire(text: str) -> bool:
    return len(text.split()) < 3 and "," not in text and not difflib.get_close_matches(text.title(), BLOCKS, cutoff=0.7)


def _looks_like_degrees(cell: Cell) -> bool:
    return looks_numeric(cell) or (isinstance(cell, str) and cell.lstrip("NSns+- ")[:1].isdigit() and "°" in cell)


def _is_setting(row: Row | None) -> bool:
    return row is not None and split_header(row.cells[row.first]).key in SETTINGS.by_key and not _header_block(row)


class _Scanner:
    def __init__(self, rows: list[Row]) -> None:
        self.rows = [row for row in rows if not _is_comment(row)]
        self.layout = Layout(rows)
        self.in_notes = False
        self.section: Section | None = None
        # A cell that holds a number in each of the section's data rows.
        self.probe: int | None = None
        self.is_datum = looks_numeric
        # The last column that is the section's own. Past it, a word such as Loads is a note.
        self.right_edge = 0

    def scan(self) -> Layout:
        odd_rows = 0
        for index, row in enumerate(self.rows):
            if self.section and self.probe is not None and self.is_datum(row.at(self.probe)):
                self.section.rows.append(row)
                continue
            odd_rows += 1 + len(row.cells) // 30
            if odd_rows > _MOST_ODD_ROWS:
                what = "too many rows up to here are not the rows of a block, so the rest is not read"
                self.layout.problems.append(Problem(f"Row {row.number}", what, "check that this is the Station sheet"))
                self.layout.unreadable.update(BLOCKS)
                break
            self._sort(row, self.rows[index + 1 : index + 3])
        return self.layout

    def _sort(self, row: Row, below: list[Row]) -> None:
        section = self.section
        self._refuse_blocks_beside(row, below)
        if self._is_notes_title(row):
            self.section, self.probe, self.in_notes = None, None, True
            self.layout.title_rows.add(row.number)
        elif (block := self._title(row, below)) and not (self.in_notes and not self._is_headed(block, row, below)):
            self._open(block, row)
        elif self.in_notes and not _header_block(row):
            self._pass_over(row)
        elif section and section.block is not SETTINGS and not section.headers:
            self._await_header(section, row, below)
        elif block := _header_block(row):
            if section and section.known and all(split_header(row.at(i)) == section.headers[i] for i in section.known):
                self.layout.header_rows[row.number] = section
                return
            self._untitled(block, row, None)
            self._set_header(self._open(block, row), row)
        elif block := self._mistitled(row, below):
            self._untitled(block, row, row.cells[row.first])
            self._open(block, row)
        elif SETTINGS.title not in self.layout.sections and _is_setting(row) and below and _is_setting(below[0]):
            self._untitled(SETTINGS, row, None)
            self._open(SETTINGS, row).rows.append(row)
        elif section and (section.block is SETTINGS or any(not is_blank(row.at(i)) for i in section.known)):
            self._add(section, row)
        else:
            self._pass_over(row)

    def _pass_over(self, row: Row) -> None:
        """Leave a note alone, but speak up if it looks like data."""
        filled = row.filled
        if len(filled) >= 3 and any(map(looks_numeric, filled)):
            what = f"the row with {quoted(filled[0])} is outside every block, and is not used"
            self.layout.warnings.append(Problem(f"Row {row.number}", what, "if it is data, move it under its headers"))

    def _title(self, row: Row, below: list[Row]) -> Block | None:
        """A bus may be named Station or Load, so a title stands alone or over its own headers."""
        block = _TITLES.get(split_header(row.cells[row.first]).key)
        if block is None or _header_block(row):
            return None
        if self.section and row.first > self.right_edge:
            return None
        if self._is_headed(block, row, below) or _stands_alone(row):
            return block
        # A title with a note beside it, and a line of instructions under it.
        instructed = len(below) > 1 and len(below[0].filled) == 1 and _header_block(below[1]) is block
        return block if instructed and not any(map(looks_numeric, row.cells)) else None

    @staticmethod
    def _is_headed(block: Block, row: Row, below: list[Row]) -> bool:
        if block is SETTINGS:
            return bool(below) and _is_setting(below[0]) and row.first == below[0].first
        return bool(below) and _header_block(below[0], block) is block

    def _is_notes_title(self, row: Row) -> bool:
        """Above the first block, among the settings or beside a block, the word is a note like any other."""
        under_a_table = self.section is not None and self.section.block is not SETTINGS and row.first <= self.right_edge
        return under_a_table and text_of(row.cells[row.first]).title() == NOTES.title and _stands_alone(row)

    def _mistitled(self, row: Row, below: list[Row]) -> Block | None:
        """The block whose title this row should have been, going by what is under it."""
        if not below or not is_blank(row.at(row.first + 1)) or row.first > below[0].first or _is_setting(row):
            return None
        if len(below) > 1 and SETTINGS.title not in self.layout.sections and all(map(_is_setting, below[:2])):
            return SETTINGS
        block = _header_block(below[0])
        return None if self.section and block is self.section.block else block

    def _untitled(self, block: Block, row: Row, typed: Cell) -> None:
        if typed is None:
            what, remedy = f"the {block.title} block has no title", f"type {block.title} in a row of its own above it"
        else:
            what, remedy = f"{quoted(typed)} is not the title of a block", f"did you mean '{block.title}'?"
        self.layout.problems.append(Problem(f"Row {row.number}", what, remedy))

    def _open(self, block: Block, row: Row) -> Section:
        self.probe, self.right_edge, self.in_notes = None, row.first + 1, False
        self.layout.title_rows.add(row.number)
        earlier = self.layout.sections.get(block.title)
        if earlier and block is SETTINGS:
            self.section = earlier
        elif earlier and earlier.rows:
            self.section = Section(block)
        else:
            self.section = self.layout.sections[block.title] = Section(block)
        return self.section

    def _await_header(self, section: Section, row: Row, below: list[Row]) -> None:
        block = section.block
        if _header_block(row, block) is block:
            self._set_header(section, row)
        elif other := self._mistitled(row, below):
            if other is not block:
                self._untitled(other, row, row.cells[row.first])
                self._open(other, row)
        elif (
            row.first <= self.right_edge
            and not is_blank(row.at(row.first + 1))
            and block.title not in self.layout.unreadable
        ):
            self.layout.unreadable.add(block.title)
            remedy = "put these in the row under the title: " + ", ".join(block.headers)
            self.layout.problems.append(Problem(place(block.title, row.number), "the headers are missing", remedy))
        elif block.title not in self.layout.unreadable:
            self._pass_over(row)

    def _set_header(self, section: Section, row: Row) -> None:
        block = section.block
        headers = [_header_in(block, cell) for cell in row.cells]
        section.known = [index for index, header in enumerate(headers) if header.key in block.by_key]
        section.spare = [index for index, cell in enumerate(row.cells) if cell == ADD_COLUMN]
        # The user's own columns end at the first gap. What lies beyond is a note.
        end = max(section.known, default=row.first) + 1
        while end < len(headers) and headers[end].text:
            end += 1
        section.header_row, section.headers = row.number, headers[:end]
        self.layout.header_rows[row.number] = section
        self.right_edge = max(section.known, default=row.first)
        columns = {index: block.by_key[headers[index].key] for index in section.known}
        numbers = [index for index, column in columns.items() if column.sign or column.name == "Latitude"]
        self.probe = min(numbers, key=lambda index: not columns[index].required, default=None)
        self.is_datum = looks_numeric if self.probe is None or columns[self.probe].sign else _looks_like_degrees
        first = self.layout.sections[block.title]
        if first is not section:
            self.layout.unreadable.add(block.title)
            what, remedy = (
                f"this is a second {block.title} block",
                f"move its rows to the one at row {first.header_row}",
            )
            self.layout.problems.append(Problem(place(block.title, row.number), what, remedy))

    def _add(self, section: Section, row: Row) -> None:
        """Keep a row, unless it is one lone cell: a remark, or the title of a block that sagxl does not have."""
        own = [row.at(index) for index in section.known if not is_blank(row.at(index))]
        if section.block is SETTINGS or len(own) > 1 or not isinstance(own[0], str) or looks_numeric(own[0]):
            section.rows.append(row)
            return
        text, where = text_of(own[0]), place(section.block.title, row.number)
        if section.block.title == "Conductors" and (is_wire_name(text) or _may_be_a_wire(text)):
            section.rows.append(row)
            return
        if len(text.split()) >= 3 and max(map(text.count, ",;\t")) < 2:
            what = f"{quoted(text)} is taken as a remark, and is not used"
            self.layout.warnings.append(Problem(where, what, "move it to the right of the block"))
            return
        near = difflib.get_close_matches(text[:40].title(), BLOCKS, n=1, cutoff=0.7)
        remedy = f"did you mean the title '{near[0]}'?" if near else "fill in the row, one value a cell, or delete it"
        self.layout.problems.append(Problem(where, f"the row holds only {quoted(text)}", remedy))

    def _refuse_blocks_beside(self, row: Row, below: list[Row]) -> None:
        for index, cell in enumerate(row.cells):
            block = _TITLES.get(cell.strip().lower()) if isinstance(cell, str) else None
            if not block or not below:
                continue
            keys = [split_header(each).key for each in below[0].cells[index : index + 2]]
            beside = index > row.first or (self.section and index > self.right_edge)
            if beside and len(keys) == 2 and all(key in block.by_key for key in keys):
                what = f"the {block.title} block stands beside another block"
                self.layout.problems.append(Problem(f"Row {row.number}", what, "put the blocks one under another"))
                self.layout.unreadable.add(block.title)
