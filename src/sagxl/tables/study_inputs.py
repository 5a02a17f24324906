"""A study's inputs: a range of labels with their values, and small tables beside it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sagxl.problems import InputError, Problem, suggest
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import key_of, split_header
from sagxl.tables.cells.limits import capped
from sagxl.tables.cells.values import impedance, is_blank, name_of, number, quoted, text_of


@dataclass(frozen=True)
class Setting:
    """A number within `bounds`, one of `choices`, an impedance in ohms, or else a name. `hint` is for its sheet."""

    label: str
    hint: str = ""
    default: float | str | None = None
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    is_impedance: bool = False
    required: bool = False

    def read(self, cell: Cell, where: str = "") -> float | complex | str | None:
        where = where or self.label
        if is_blank(cell):
            if self.required:
                raise InputError(Problem(where, "the cell is blank", "fill it in"))
            return self.default
        if self.is_impedance:
            z_ohm = impedance(cell, where) or 0j
            if z_ohm.real < 0:
                raise InputError(Problem(where, f"{quoted(cell)} has a negative resistance", "type 0 or more"))
            return z_ohm
        if self.bounds:
            return bounded(cell, where, *self.bounds, percent=self.label.endswith("(%)"))
        name = name_of(cell, where)
        for choice in self.choices:
            if key_of(choice) == key_of(name):
                return choice
        if self.choices:
            raise InputError(Problem(where, f"{quoted(cell)} is not a choice", f"use one of {', '.join(self.choices)}"))
        return name


class Values:
    """The value of each setting, checked. A blank or absent one has its default."""

    def __init__(self, values: dict[Setting, float | complex | str | None]) -> None:
        self._values = values

    def text(self, setting: Setting) -> str:
        return str(self._values[setting] or "")

    def optional(self, setting: Setting) -> float | None:
        value = self._values[setting]
        return float(value) if isinstance(value, int | float) else None

    def number(self, setting: Setting) -> float:
        return self.optional(setting) or 0.0

    def impedance(self, setting: Setting) -> complex:
        return complex(self._values[setting] or 0)


class Inputs:
    """Reads several ranges in a `with` block, and at its end raises all their problems at once."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def __enter__(self) -> "Inputs":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self.problems and kind is None:
            raise InputError(*capped(self.problems))

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def settings(self, grid: Grid, declared: Sequence[Setting]) -> Values:
        """Rows of a label and a value, in any order. A label may leave out its unit."""
        by_key = {key: each for each in declared for key in (split_header(each.label).key, key_of(each.label))}
        cells: dict[Setting, Cell] = {}
        for label, cell, *_ in ((*row, None, None) for row in grid):
            setting = by_key.get(key_of(text_of(label)))
            if setting in cells:
                self.problems.append(Problem(text_of(label), "it is given twice", "delete one of its rows"))
            elif setting:
                cells[setting] = cell
            elif not (is_blank(label) and is_blank(cell)):
                remedy = suggest(text_of(label), (each.label for each in declared))
                self.problems.append(Problem("Settings", f"{quoted(label)} is not a setting", remedy))
        return self._values(declared, [cells.get(each) for each in declared], "")

    def rows(self, grid: Grid, title: str, columns: Sequence[Setting]) -> list[Values]:
        """A table's rows, but for blank ones and a header."""
        found = []
        for count, row in enumerate(grid, 1):
            cells = [*row, *[None] * len(columns)][: len(columns)]
            if not all(map(is_blank, cells)) and key_of(text_of(cells[0])) != key_of(columns[0].label):
                found.append(self._values(columns, cells, f"{title}, entry {count}, "))
        return found

    def _values(self, declared: Sequence[Setting], cells: Sequence[Cell], prefix: str) -> Values:
        values: dict[Setting, float | complex | str | None] = dict.fromkeys(declared)
        for setting, cell in zip(declared, cells, strict=True):
            with self.noting():
                values[setting] = setting.read(cell, prefix + setting.label)
        return Values(values)


def bounded(cell: Cell, where: str, low: float, high: float = math.inf, *, percent: bool = False) -> float | None:
    """A number from `low` to `high`, or None for a blank."""
    value = number(cell, where, percent=percent)
    if value is not None and not low <= value <= high:
        remedy = f"type {low:g} or more" if high == math.inf else f"type a number from {low:g} to {high:g}"
        raise InputError(Problem(where, f"{value:g} is out of range", remedy))
    return value
