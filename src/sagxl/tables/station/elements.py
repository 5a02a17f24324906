"""What the builders of a station's elements share: one spelling for each name, and the ways to report a row.

A bad cell has been reported already. A builder gives it a harmless stand-in, so that the rest can still be checked.
"""

from collections.abc import Callable, Hashable
from datetime import datetime
from typing import TypedDict

from sagxl.problems import Problem, name_key
from sagxl.tables.cells.values import text_of
from sagxl.tables.station.blocks import BLOCKS, SETTINGS
from sagxl.tables.station.entries import Entries, Entry, read_entries
from sagxl.tables.station.layout import Layout, Row

# Looking for the nearest name is slow, and after a screenful of mistakes it helps nobody.
MOST_SUGGESTIONS = 20


class Service(TypedDict):
    """The keywords that all equipment takes."""

    row: int
    in_service: bool
    since: datetime | None
    until: datetime | None


def service(entry: Entry) -> Service:
    words = entry.words
    return Service(
        row=entry.row.number, in_service=words.get("Status", True), since=words.get("Since"), until=words.get("Until")
    )


def period(entry: Entry) -> tuple[datetime | None, datetime | None]:
    return entry.words.get("Since"), entry.words.get("Until")


class Elements:
    """The entries of every block. `whole` turns False when a connection is lost to a bad cell."""

    def __init__(self, layout: Layout) -> None:
        found = read_entries(layout)
        self.blocks = {title: found.get(title) or Entries(block) for title, block in BLOCKS.items()}
        self.problems, self.warnings, self.unreadable = layout.problems, layout.warnings, layout.unreadable
        self.whole = True
        self._spellings: dict[str, dict[str, str]] = {}

    def setting(self, name: str) -> float | None:
        settings = self.blocks[SETTINGS.title]
        return settings.value(self.settings_entry, name)

    @property
    def in_miles(self) -> bool:
        return self.blocks["Segments"].units.get("Length") in ("mi", "ft", "kft")

    @property
    def settings_entry(self) -> Entry:
        rows = self.blocks[SETTINGS.title].rows
        return rows[0] if rows else Entry(Row(0, (), 0))

    def name(self, entry: Entry, column: str, kind: str = "bus") -> str:
        """The name in a cell, as it was first spelled. The entry keeps that spelling."""
        typed = entry.names.get(column)
        if not typed:
            return ""
        entry.names[column] = spelled = self._spellings.setdefault(kind, {}).setdefault(name_key(typed), typed)
        return spelled

    def report(self, table: Entries, entry: Entry, column: str, what: str, remedy: str) -> None:
        self.problems.append(Problem(table.where(entry, column), what, remedy))

    def within(self, table: Entries, entry: Entry, column: str, least: float, most: float) -> None:
        """Report a number outside this range, in the model's unit, and forget it."""
        value = table.value(entry, column)
        if value is not None and not least <= value <= most:
            size = table.sizes[column]
            what = f"{value / size:g} is outside {least / size:g} to {most / size:g}"
            self.report(table, entry, column, what, "check the number and its unit")
            del entry.numbers[column]
            entry.bad.add(column)

    def repeat_check(
        self, table: Entries, noun: str, remedy: str, *, labelled: bool = False
    ) -> Callable[[Entry, Hashable], None]:
        """A check for rows of the same content and dates. If `labelled`, the user's own columns tell rows apart."""
        first_rows: dict[Hashable, int] = {}

        def check(entry: Entry, content: Hashable) -> None:
            labels = tuple(text_of(entry.row.at(index)) for index in table.extra_columns) if labelled else ()
            number = entry.row.number
            first = number if entry.bad else first_rows.setdefault((content, period(entry), labels), number)
            if first != number:
                self.report(table, entry, "", f"this {noun} is a duplicate of the one in row {first}", remedy)
                entry.bad.add("")

        return check

    def unique(self, table: Entries, column: str, noun: str) -> list[Entry]:
        """The first entry of each name and dates. The others are reported."""
        first: dict[Hashable, Entry] = {}
        for entry in table.rows:
            name = entry.names.get(column)
            if not name or entry.bad & {"Since", "Until"}:
                continue
            if (earlier := first.setdefault((name_key(name), period(entry)), entry)) is not entry:
                what = f"the {noun} '{name}' is a duplicate of the one in row {earlier.row.number}"
                self.report(table, entry, "", what, "delete or rename one of them")
                entry.bad.add("")
        return list(first.values())

    def ends(self, table: Entries, entry: Entry, *columns: str) -> tuple[str, str] | None:
        near, far = (self.name(entry, column) for column in columns)
        if near and near == far:
            self.report(table, entry, "", f"both ends are bus '{near}'", f"correct {' or '.join(columns)}")
        if not near or not far or near == far:
            self.whole = False
            return None
        return near, far
