"""Putting an old workbook's cells into a new one, and keeping account of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeGuard

from sagxl.problems import name_key
from sagxl.tables.cells import Cell, CellError
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.workbook.carrying import format_1
from sagxl.workbook.carrying.moves import Moves, SheetMoves, Target, Untranslatable
from sagxl.workbook.carrying.source import INPUT_FILLS, OldSheet, Place, Source, Written, address_of, shape_of
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.calculation import Entered
from sagxl.workbook.kit.formulas import Area, Assumed
from sagxl.workbook.kit.sheet import WORKINGS, Book, Sheet


class Loss(NamedTuple):
    """Something that could not be carried over: where it was, what it held, and what became of it."""

    where: str
    held: str
    why: str

    def __str__(self) -> str:
        return f"{self.where}: {self.why}."


@dataclass
class Pair:
    """One of sagxl's sheets, before and after. `settled` holds the old cells that need no more attention.

    `dressed` holds those whose font and colour went with them.
    """

    old: OldSheet
    new: Sheet
    moves: SheetMoves
    settled: set[Place]
    dressed: set[Place] = field(default_factory=set)

    def constant(self, place: Place) -> Cell:
        """What the new sheet holds there, unless it is a formula."""
        content = self.new.contents.get(place)
        return None if isinstance(content, Entered) else content

    def is_input(self, place: Place) -> bool:
        style = self.new.styles.get(place)
        return style is not None and dict(style.settings).get("bg_color") in INPUT_FILLS

    def move(self, old: Place, new: Place, table: str = "") -> None:
        self.moves.cells[old] = Target(self.new.name, *new, table)


class Carrier:
    """Formulas are only noted at first, since where a formula's cells have gone is known only at the end."""

    def __init__(self, source: Source, book: Book) -> None:
        self.source, self.book = source, book
        self.moves = Moves(book.functions)
        self.losses: list[Loss] = []
        self.formulas = 0
        laid_out = [each for sheet in book.sheets.values() for each in _formulas(sheet)]
        self._shapes = {shape_of(each.formula.text()) for each in laid_out}
        self._noted: list[tuple[Pair, Place, Place, float]] = []

    def is_typed_formula(self, written: Written) -> bool:
        """Whether a cell that looks like sagxl's holds a formula that sagxl never writes."""
        if written.is_plain_formula:
            return True
        if not written.formula or written.array or f"{WORKINGS}!" in written.formula or "#REF!" in written.formula:
            return False
        known = format_1.beginnings() if self.source.format == 1 else self._shapes
        return written.shape not in known

    def copy(self, pair: Pair, old: Place, new: Place, table: str = "") -> None:
        """The old cell as it was typed, or a blank, in place of whatever the new one holds."""
        written = pair.old.cells.get(old)
        pair.move(old, new, table)
        pair.settled.add(old)
        style = pair.new.styles.get(new, styles.TEXT if pair.is_input(new) else styles.Style())
        pair.new.put(Area(None, *new, *new), written and written.value, style)
        if written:
            self._restyle(pair, old, new, with_format=True)
            if written.formula:
                self._noted.append((pair, old, new, 1.0))

    def follow(self, pair: Pair, old: Place, new: Place, *, is_changed: bool = False, has_unit: bool = True) -> None:
        """For a cell whose value the new sheet has already, as its reader tidied it, or perhaps changed."""
        written, value = pair.old.cells[old], pair.constant(new)
        if value is None and not is_blank(written.value) and not is_changed:
            return
        pair.settled.add(old)
        in_other_unit = (-1, old[1]) in pair.moves.converted
        factor = _factor(written.value, value, may_differ=is_changed, in_other_unit=in_other_unit, has_unit=has_unit)
        if factor != 1 and not is_changed and not in_other_unit:
            pair.moves.converted.add(old)
        self._restyle(pair, old, new, with_format=False)
        if written.formula and math.isnan(factor):
            self.lose(pair.old, old, "its formula is replaced by the cell's new value")
        elif written.formula:
            if factor == 1:
                pair.new.contents[new] = written.value
            self._noted.append((pair, old, new, factor))

    def lose(self, sheet: OldSheet, place: Place, why: str) -> None:
        written = sheet.cells.get(place)
        held = "" if written is None else f"={written.formula}" if written.formula else text_of(written.value)
        self.losses.append(Loss(f"{sheet.name}!{address_of(place)}", held, why))

    def enter_formulas(self) -> None:
        for pair, old, new, factor in () if self.book.values_only else self._noted:
            written = pair.old.cells[old]
            if written.array and written.array.height * written.array.width > 1:
                self.lose(pair.old, old, "only the values of its array formula are kept")
                continue
            try:
                text = self.moves.translate(written.formula, pair.old.name, pair.new.name)
            except Untranslatable as error:
                self.lose(pair.old, old, frozen(error))
                continue
            value = pair.constant(new)
            self.book.raw.calc_on_load |= value is CellError.UNCALCULATED
            formula = Assumed(text if factor == 1 else f"({text})*{factor:.12g}", "" if value is None else value)
            pair.new.contents[new] = Entered(formula, Area(None, *new, *new), written.array is not None)
            self.formulas += 1

    def _restyle(self, pair: Pair, old: Place, new: Place, *, with_format: bool) -> None:
        """A colour or a font of the user's stays, and so does a format that changes what a number means."""
        written = pair.old.cells[old]
        pair.dressed.add(old)
        changes: dict[str, styles.Setting] = {"bg_color": written.look.fill} if written.look.fill else {}
        # sagxl itself sets the size and weight of Locate's inputs.
        is_set = pair.new.name == "Locate" and written.look.is_input
        changes |= {key: value for key, value in written.look.font if not (is_set and key in ("bold", "font_size"))}
        if with_format and written.look.number_format not in ("", "@"):
            is_own = not pair.is_input(new) or any(sign in written.look.number_format.lower() for sign in "%yh")
            changes |= {"num_format": written.look.number_format} if is_own else {}
        if changes:
            pair.new.styles[new] = pair.new.styles.get(new, styles.Style()).but(**changes)


def _formulas(sheet: Sheet) -> Iterable[Entered]:
    return {id(each): each for each in sheet.contents.values() if isinstance(each, Entered)}.values()


def frozen(error: Untranslatable) -> str:
    return f"its formula is replaced by its value, because it refers to {error}, which has no match in the new workbook"


def _factor(before: Cell, after: Cell, *, may_differ: bool, in_other_unit: bool, has_unit: bool) -> float:
    """What the old cell's formula must be multiplied by to give the new cell, or NaN if nothing will do."""
    if not (_is_number(before) and _is_number(after) and before):
        differs = may_differ and name_key(text_of(before)) != name_key(text_of(after))
        return math.nan if differs or in_other_unit else 1.0
    # A time is kept to the millisecond.
    if math.isclose(before, after, rel_tol=1e-12, abs_tol=0 if has_unit else 1e-7):
        return 1.0
    return after / before if has_unit and not may_differ else math.nan


def _is_number(cell: Cell) -> TypeGuard[float]:
    return isinstance(cell, int | float) and not isinstance(cell, bool)
