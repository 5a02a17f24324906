"""A whole workbook carried over: which old sheet is which, the order of the work, and the account of it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from sagxl.tables.cells.values import text_of
from sagxl.tables.events.rows import EventRow
from sagxl.workbook.carrying import format_1, margins
from sagxl.workbook.carrying.carrier import Carrier, Loss, Pair
from sagxl.workbook.carrying.inputs import carry_inputs
from sagxl.workbook.carrying.log import OldLog, carry_log
from sagxl.workbook.carrying.looks import carry_looks
from sagxl.workbook.carrying.moves import SheetMoves, Target, Untranslatable
from sagxl.workbook.carrying.own_sheets import Graft
from sagxl.workbook.carrying.source import Source
from sagxl.workbook.carrying.station import carry_station
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import WORKINGS, Book

LOSSES_SHEET = "Not carried"
# Excel's own names, and those of the self-test, which a workbook of values lacks.
_NOT_THE_USERS = re.compile(r"_xl(?!chart)|SELFTEST")
_MOST_LISTED = 20_000
# A text that only this sheet has, for one that has been renamed and that no defined name lies on.
_MARKS = {"Locate": "What else you know", "Waveform": "From a waveform"}


@dataclass(frozen=True)
class Tables:
    """The old sheets that the new workbook's station and log were made from, and what was changed on the way."""

    station_sheet: str
    station_is_blank: bool = False
    changed_blocks: Collection[str] = ()
    log: OldLog | None = None
    changed_rows: Mapping[int, EventRow] = field(default_factory=dict)


@dataclass(frozen=True)
class Carried:
    """The new .xlsx file. `kept` counts what it has of the user's, and `renamed` gives the new name of a sheet."""

    content: bytes
    kept: Mapping[str, int] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    losses: tuple[Loss, ...] = ()


def carry(source: Source, book: Book, tables: Tables) -> Carried:
    """Put all that the user has in `source` into `book`, and finish it."""
    carrier = Carrier(source, book)
    titles = _our_sheets(source, book, tables)
    pairs = [
        Pair(source.old_sheet(name), book.sheets[title], SheetMoves(title), set())
        for name, title in titles.items()
        if title in book.sheets
    ]
    carrier.moves.ours = {name: SheetMoves(title) for name, title in titles.items()}
    carrier.moves.ours |= {pair.old.name: pair.moves for pair in pairs}
    # A workbook of values has no Waveform sheet of its own, so one with samples is kept as it stands.
    waveform = [name for name, title in titles.items() if title == "Waveform" and title not in book.sheets]
    waveform = [name for name in waveform if any(row and not column for row, column in source.old_sheet(name).cells)]
    for name in source.names:
        if name not in titles or name in waveform:
            carrier.moves.own[name] = _free_title(name, (*book.sheets, WORKINGS, *carrier.moves.own.values()))

    had_formulas = _had_formulas(source, titles)
    notes = comments = 0
    for pair in pairs:
        if pair.new.name == "Station":
            carry_station(carrier, pair, tables.changed_blocks, is_blank=tables.station_is_blank)
        elif pair.new.name == "Events" and tables.log:
            carry_log(carrier, pair, tables.log, tables.changed_rows)
        elif pair.new.name != "Help":
            carry_inputs(carrier, pair)
        if pair.new.name == "Locate" and source.format == 1:
            _locate_of_format_1(carrier, pair)
        is_same = source.format > 1 and all(place == to[1:3] for place, to in pair.moves.cells.items())
        notes += margins.carry_notes(carrier, pair, had_formulas=had_formulas, is_same=is_same)
        carry_looks(carrier, pair, is_same=is_same)
        comments += margins.carry_comments(carrier, pair)
        margins.list_drawings(carrier, pair)

    graft = Graft(carrier)
    names = _own_names(carrier)
    carrier.enter_formulas()
    indexes = {name: graft.add(name, with_drawings=name not in waveform) for name in carrier.moves.own}
    indexes |= {pair.old.name: pair.new.raw.index for pair in pairs}
    graft.names = [(indexes.get(scope), name, formula) for (scope, name), formula in names.items()]
    _list_the_rest(carrier)
    losses = tuple(dict.fromkeys(carrier.losses))
    if losses:
        _add_losses_sheet(book, losses, _free_title(LOSSES_SHEET, carrier.moves.own.values()))
    kept = {
        "formula": carrier.formulas,
        "note": notes,
        "comment": comments,
        "sheet": len(carrier.moves.own) - len(waveform),
    }
    renamed = {old: new for old, new in (titles | carrier.moves.own).items() if old != new}
    return Carried(graft.into(book.finish()), kept, renamed, losses)


def _our_sheets(source: Source, book: Book, tables: Tables) -> dict[str, str]:
    """The new title of each old sheet that is sagxl's, by the defined names that lie on it, or else by its title."""
    found = {"Station": tables.station_sheet} | ({"Events": tables.log.sheet.name} if tables.log else {})
    if not source.format:
        return {old: title for title, old in found.items()}
    named = [(formula.tree.sheet, name) for name, formula in book.names.items() if isinstance(formula.tree, Area)]
    for title, name in (*named, (WORKINGS, "STATION_OK"), ("Selftest", "SELFTEST_STATION")):
        old = source.sheet_named_by(name.upper())
        if title and old and title != "Events" and old not in found.values():
            found.setdefault(title, old)
    for title in (*_MARKS, *book.sheets):
        free = [name for name in source.names if name not in found.values()]
        mark = _MARKS.get(title)
        for name in sorted(free, key=lambda name: name != title) if title not in found and title != "Events" else ():
            cells = source.old_sheet(name).cells.values() if mark or name == title else ()
            if any(each.look.is_ours and mark in (None, each.value) for each in cells):
                found[title] = name
                break
    return {old: title for title, old in found.items()}


def _had_formulas(source: Source, titles: Mapping[str, str]) -> bool:
    """In a workbook of values, results look like constants."""
    hidden = [source.old_sheet(name) for name, title in titles.items() if title == WORKINGS]
    return not hidden or any(each.formula for each in hidden[0].cells.values())


def _free_title(wanted: str, taken: Collection[str]) -> str:
    """Calc allows names that Excel does not."""
    wanted = re.sub(r"[\[\]:*?/\\]", " ", wanted)[:31].strip("'") or "Sheet"
    used = {"history", *(title.casefold() for title in taken)}
    titles = (wanted, *(f"{wanted[:24]} ({number})" for number in range(2, len(used) + 3)))
    return next(title for title in titles if title.casefold() not in used)


def _locate_of_format_1(carrier: Carrier, pair: Pair) -> None:
    for row, column in [place for place, each in pair.old.cells.items() if each.value == format_1.EVENT_LABEL]:
        if (about := pair.old.cells.get((row, column + 1))) and pair.old.cells[row, column].look.is_ours:
            pair.settled.add((row, column + 1))
            first = min((to for to in pair.moves.cells.values() if pair.is_input(to[1:3])), default=None)
            text, author = pair.old.comments.get((row, column + 1), ("", "sagxl"))
            pair.old.comments[row, column + 1] = f"The sag typed here: {text_of(about.value)}\n{text}".strip(), author
            if first:
                pair.moves.converted.add((row, column + 1))
                pair.moves.cells[row, column + 1] = first
    if all(place == to[1:3] for place, to in pair.moves.cells.items() if place not in pair.moves.converted):
        for address, name in format_1.RESULTS.items():
            old, new = Area.parse(address), carrier.book.names[name].tree
            if isinstance(new, Area) and new.sheet:
                pair.moves.cells[old.top, old.left] = Target(new.sheet, new.top, new.left)


def _own_names(carrier: Carrier) -> dict[tuple[str, str], str]:
    """The user's defined names, rewritten. One that cannot be takes with it the names and formulas that use it."""
    moves, source = carrier.moves, carrier.source
    ours = {name.upper() for name in (*carrier.book.names, *(each[0] for each in carrier.book.raw.defined_names))}
    waiting = {
        (scope, name): formula
        for (scope, name), formula in source.defined.items()
        if scope in moves.own
        or (scope in ("", *moves.ours) and not _NOT_THE_USERS.match(name) and name.upper() not in ours)
    }
    while True:
        translated = {}
        for (scope, name), formula in waiting.items():
            try:
                translated[scope, name] = moves.translate(formula)
            except Untranslatable as error:
                moves.gone |= {name.upper()} - ours
                if f"{WORKINGS}!" not in formula:
                    why = f"it refers to {error}, which has no match in the new workbook"
                    carrier.losses.append(Loss(f"The name {name}", f"={formula}", why))
        if len(translated) == len(waiting):
            return translated
        waiting = {key: waiting[key] for key in translated}


def _list_the_rest(carrier: Carrier) -> None:
    source = carrier.source
    for name in source.states.keys() - source.names:
        carrier.losses.append(Loss(name, "", "a sheet that is only a chart is not kept: copy it from the old workbook"))
    for kind, what in (("vbaProject", "its macros are"), ("connections", "its connections to outside data are")):
        if source.book_part(kind):
            carrier.losses.append(Loss("The workbook", "", f"{what} not kept"))
    if source.counts_from_1904 and carrier.moves.own:
        why = "it counted dates from 1904, so those on your own sheets now show four years early: add 1462 to them"
        carrier.losses.append(Loss("The workbook", "", why))


def _add_losses_sheet(book: Book, losses: tuple[Loss, ...], title: str) -> None:
    sheet = book.add_sheet(title, (26, 50, 90))
    sheet.title(
        "Not carried over", "The old workbook still has each of these. Delete this sheet when you have seen to them."
    )
    sheet.header("A4", ("Where it was", "What it held", "What became of it"))
    rows = [(where, held, f"{why[:1].upper()}{why[1:]}.") for where, held, why in losses[:_MOST_LISTED]]
    more = [(f"{len(losses) - _MOST_LISTED:,} more", "", "")] if len(losses) > _MOST_LISTED else []
    sheet.put_rows("A5", rows + more, styles.CELL.but(text_wrap=True, valign="top"))
    sheet.raw.set_tab_color(styles.RED)
