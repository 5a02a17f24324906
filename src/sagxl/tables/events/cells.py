"""An Events table read a column at a time, which is what makes a long log quick."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeVar

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.sag.faults import fault_name
from sagxl.tables.cells import Cell, CellError
from sagxl.tables.cells.values import (
    decimal_mark,
    impedance,
    is_blank,
    name_of,
    number,
    plain_numbers,
    quoted,
    text_of,
    without_zero_decimals,
)
from sagxl.tables.events.columns import ZF, unit_sizes
from sagxl.tables.events.listing import Listing
from sagxl.tables.station.entries import unit_problem

T = TypeVar("T")
Numbers = list[float | None]

_MOST_SUGGESTIONS = 50


class EventCells:
    """Each method reads one column. What is wrong is kept by the row's index, and the cell then reads as None."""

    def __init__(self, listing: Listing, station: Station | None) -> None:
        first = {name: indexes[0] for name, indexes in listing.columns.indexes.items()}
        self.listing, self.station = listing, station
        self.headers = {name: listing.headers[index] for name, index in first.items()}
        self.raw = {name: listing.cells(index) for name, index in first.items()}
        self.row_numbers = listing.numbers
        self.problems: dict[int, list[Problem]] = defaultdict(list)
        self.warnings: dict[int, list[Problem]] = defaultdict(list)
        self.header_problems: list[Problem] = []
        self.header_warnings: list[Problem] = []
        # Cells that could not be read, to be written again as they were typed.
        self.unread: dict[int, dict[str, Cell]] = defaultdict(dict)
        self.decimal = decimal_mark(cell for name, cells in self.raw.items() if "(" in name for cell in cells)

    def where(self, index: int, column: str = "") -> str:
        place = f"Events, row {self.row_numbers[index]}"
        return f"{place}, {self.headers[column].text}" if column else place

    def refuse(self, index: int, column: str, what: str, remedy: str, *, warn: bool = False) -> None:
        (self.warnings if warn else self.problems)[index].append(Problem(self.where(index, column), what, remedy))
        self.keep_as_typed(index, column)

    def keep_as_typed(self, index: int, column: str) -> None:
        cell, unit = self.raw[column][index], self.headers[column].unit
        if unit and not column.lower().endswith(f"({unit})") and not isinstance(cell, CellError):
            # Under a header in another unit, the bare number would be misread.
            cell = f"{text_of(cell)} ({unit})"
        self.unread[index][column] = cell

    def numbers(self, column: str) -> list[float | None]:
        """In the unit of the column's own name."""
        size, decimal = self._size(column), self.decimal
        if size is None:
            return [None] * len(self.row_numbers)
        unit = self.headers[column].unit
        signed = column.endswith("(deg)")
        takes_percent = column.endswith("(pu)") and unit in ("", "pu", "%")

        def scaled(value: float) -> float:
            # 45 / 100 is exactly 0.45, which 45 * 0.01 need not be.
            return value / 100 if unit == "%" else value * size

        plain = plain_numbers(self.raw[column], decimal)
        if plain is not None and (signed or min(filter(None, plain), default=0) >= 0):
            return plain if size == 1 else [value and scaled(value) for value in plain]

        def read(cell: Cell) -> float | None:
            value = number(cell, "", decimal, percent=unit == "%")
            if value is None:
                return None
            if not takes_percent and isinstance(cell, str) and "%" in cell:
                raise InputError(Problem("", f"{quoted(cell)} is a percentage", "type it in the header's unit"))
            if value < 0 and not signed:
                raise InputError(Problem("", f"{value:g} is negative", "type it without the minus sign, or correct it"))
            return scaled(value)

        return self.read(column, read)

    def impedances(self) -> list[complex | None]:
        size = self._size(ZF)
        if size is None:
            return [None] * len(self.row_numbers)

        def read(cell: Cell) -> complex | None:
            z = impedance(cell, "", self.decimal)
            if z is not None and z.real < 0:
                raise InputError(Problem("", f"the resistance of {text_of(cell)} is negative", "type 0 or more"))
            return None if z is None else z * size

        return self.read(ZF, read)

    def event_names(self) -> list[str]:
        return [without_zero_decimals(text_of(cell)) for cell in self.raw.get("Event", [None] * len(self.row_numbers))]

    def remarks(self) -> list[str]:
        return [text_of(cell) for cell in self.raw.get("Remark", [None] * len(self.row_numbers))]

    def lines(self) -> list[str | None]:
        """As the station spells them."""
        known = {name_key(line): line for line in self.station.lines} if self.station else None
        remedies: dict[str, str] = {}

        # `typed` keeps TRUE from being taken for a line named 1.
        @lru_cache(maxsize=1024, typed=True)
        def read(cell: Cell) -> str | None:
            name = name_of(cell, "")
            if not name or known is None:
                return name or None
            if line := known.get(name_key(name)):
                return line
            if name not in remedies and len(remedies) < _MOST_SUGGESTIONS:
                remedies[name] = suggest(name, known.values())
            raise InputError(
                Problem("", f"unknown line {quoted(name)}", remedies.get(name, "use a line of the station"))
            )

        return self.read("Line", read)

    def faults(self, voltages: list[list[float | None]]) -> list[str | None]:
        """Fault types, which may use the table's own letters for the phases."""
        letters = "".join(self.listing.columns.phases).upper()

        @cache
        def read(text: str) -> str:
            typed = text.upper()
            if letters == "RYB" and not {"A", "C"} & set(typed):
                typed = typed.translate(str.maketrans("RYB", "ABC"))
            elif letters == "RST":
                typed = typed.translate(str.maketrans("RST", "ABC"))
            for digit, letter in zip("123", "ABC", strict=True):
                typed = typed.replace(f"L{digit}", letter)
            try:
                return fault_name(typed)
            except InputError:
                return fault_name(text[:60])

        faults = self.read("Fault", lambda cell: read(name) if (name := name_of(cell, "")) else None)
        if letters == "RYB":
            for index, (fault, vb, vc) in enumerate(zip(faults, *voltages[1:], strict=True)):
                # BG may be blue or phase B. It is the one that sagged.
                if fault == "CG" and "B" in text_of(self.raw["Fault"][index]).upper() and (vb or 0) < (vc or 0):
                    faults[index] = "BG"
        return faults

    def read(self, column: str, read: Callable[[Cell], T | None], warn: bool = False) -> list[T | None]:
        values: list[T | None] = [None] * len(self.row_numbers)
        for index, cell in enumerate(self.raw.get(column, ())):
            if cell is not None and cell != "":
                try:
                    values[index] = read(cell)
                except InputError as error:
                    self.refuse(index, column, error.problems[0].what, error.problems[0].remedy, warn=warn)
        return values

    def _size(self, column: str) -> float | None:
        """What 1 in this column is worth. None if there is nothing to read, or if the header is at fault."""
        if column not in self.raw or all(map(is_blank, self.raw[column])):
            return None
        header = self.headers[column]
        if column.lower().endswith(f"({header.unit})"):
            return 1.0
        sizes = unit_sizes(column, self.station)
        unit = next((unit for unit in sizes if unit.lower() == header.unit), None)
        if unit is not None and sizes[unit] is not None:
            return sizes[unit]
        name = column.rpartition(" (")[0]
        if unit is None:
            problem = unit_problem(header, name, filter(None, sizes), self.listing.where)
        else:
            needed = "Frequency (Hz)" if unit == "cycles" else "voltage"
            what = f"{quoted(header.text)} cannot be converted without the station's {needed}"
            problem = Problem(self.listing.where, what, f"give that, or use {column}")
        self.header_problems.append(problem)
        for index, cell in enumerate(self.raw[column]):
            if not is_blank(cell):
                self.problems[index].append(Problem(self.where(index), problem.what, problem.remedy))
                self.unread[index][column] = f"{text_of(cell)} ({header.unit or 'no unit'})"
        return None
