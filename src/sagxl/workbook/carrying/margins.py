"""What else a user put on sagxl's sheets: notes and formulas in free cells, comments, links and pictures."""

import re
import warnings

from sagxl.workbook.carrying import format_1
from sagxl.workbook.carrying.carrier import Carrier, Loss, Pair
from sagxl.workbook.carrying.moves import Target
from sagxl.workbook.carrying.source import Place, Written, address_of
from sagxl.workbook.kit.calculation import Entered
from sagxl.workbook.kit.sheet import WORKINGS

# Their formulas read whole rows or columns, where a note would be taken for an input.
_READ_WHOLE = ("Events", "Station", "Waveform")
_WITHOUT_INPUTS = ("Help", "Selftest", WORKINGS)
_LAST_COLUMN = 16_383
_CAVEAT = re.compile(r" [^.]* in this example [^.]*illustration[^.]*\.")
_DRAWN = re.compile(r"<(?:\w+:)?(pic|sp|graphicFrame)[ >]")


def carry_notes(carrier: Carrier, pair: Pair, *, had_formulas: bool, is_same: bool) -> int:
    """A note stays where it was if that is free, and else goes to the right margin of its row. Returns their count."""
    texts = {content for content in pair.new.contents.values() if isinstance(content, str)}
    known = format_1.beginnings() | set(map(format_1.beginning, texts))
    notes = []
    for place, written in pair.old.cells.items():
        if place in pair.settled:
            continue
        if not _is_ours(carrier, pair, place, written, known, had_formulas):
            notes.append(place)
            continue
        _keep_caveat(pair, place, written)
        if is_same and place in pair.new.contents and not pair.moves.target(place):
            pair.move(place, place)
    if pair.new.name in _WITHOUT_INPUTS[1:]:
        for place in notes:
            carrier.lose(pair.old, place, "it was typed on a hidden sheet of sagxl's")
        return 0
    count = len(notes)
    if pair.new.name == "Station":
        notes = _not_kept_with_station(carrier, pair, notes)
    margin = max(column for _, column in pair.new.styles) + 2
    taken = set(pair.new.styles) | set(pair.new.raw.merged_cells)
    stays = pair.new.name not in _READ_WHOLE and (pair.new.name != "Locate" or is_same)
    rows = {place[0]: to.row for place, to in pair.moves.cells.items() if to.sheet == pair.new.name}
    # Notes that stand together, such as a small table, move together.
    blocked = [column for row, column in notes if not stays or (rows.get(row, row), column) in taken]
    shift = max(0, margin - min(blocked, default=margin))
    for row, column in notes:
        new = rows.get(row, max(row + pair.moves.down, 0)), column
        if not stays or new in taken:
            new = new[0], min(column + shift, _LAST_COLUMN - 1000)
        while new in taken and new[1] < _LAST_COLUMN:
            new = new[0], new[1] + 1
        taken.add(new)
        over = pair.moves.target((row, column)) or (Target(pair.new.name, row, column) if is_same else None)
        carrier.copy(pair, (row, column), new)
        if over and over.sheet == pair.new.name and isinstance(pair.new.contents.get(over[1:3]), Entered):
            why = f"it was typed over a result, which is shown again, so it is now a note in {address_of(new)}"
            carrier.lose(pair.old, (row, column), why)
        if pair.old.cells[row, column].look.is_input and pair.new.name not in _READ_WHOLE:
            why = f"no input matches this yellow cell, so it is now a note in {address_of(new)}, and is not used"
            carrier.lose(pair.old, (row, column), why)
    return count


def _keep_caveat(pair: Pair, place: Place, written: Written) -> None:
    """An example says where its inputs are invented, and those inputs are carried over."""
    text, new = written.value, pair.constant(place)
    if isinstance(text, str) and isinstance(new, str) and (caveat := _CAVEAT.search(text)) and caveat[0] not in new:
        pair.new.contents[place] = new + caveat[0]


def _is_ours(carrier: Carrier, pair: Pair, place: Place, written: Written, known: set[str], had_formulas: bool) -> bool:
    """A user's text takes on sagxl's look in an inserted row, so a text must also be one that sagxl writes."""
    # Help's one yellow cell is for trying the add-in.
    if f"{WORKINGS}!" in written.formula or (written.look.is_input and pair.new.name == "Help"):
        return True
    if not written.look.is_ours or (pair.new.name not in _WITHOUT_INPUTS and carrier.is_typed_formula(written)):
        return False
    if written.formula or place in pair.old.in_arrays or not had_formulas or pair.new.name in _WITHOUT_INPUTS:
        return True
    if isinstance(written.value, str):
        return format_1.beginning(written.value) in known
    return written.value == pair.constant(place)


def _not_kept_with_station(carrier: Carrier, pair: Pair, notes: list[Place]) -> list[Place]:
    """The station's own reader keeps the notes that it finds among the blocks."""
    matched = {target[1:3] for target in pair.moves.cells.values()}
    free: dict[object, list[Place]] = {}
    for place in sorted(pair.new.contents.keys() - matched):
        free.setdefault(pair.constant(place), []).append(place)
    left = []
    for place in notes:
        value = pair.old.cells[place].value
        if value is not None and (places := free.get(value.strip() if isinstance(value, str) else value)):
            carrier.copy(pair, place, places.pop(0))
        else:
            left.append(place)
    return left


def carry_comments(carrier: Carrier, pair: Pair) -> int:
    """A comment or a link follows its cell. Returns the count of comments."""
    comments: dict[Place, tuple[str, str]] = {}
    for place, (text, author) in pair.old.comments.items():
        new = _new_place(pair, place)
        comments[new] = (f"{comments[new][0]}\n{text}" if new in comments else text), author
    for new, (text, author) in comments.items():
        pair.new.raw.write_comment(*new, text[:32_000], {"author": author})
    for place, address in pair.old.addresses.items():
        with warnings.catch_warnings(action="ignore"):
            new = _new_place(pair, place)
            try:
                refused = new not in pair.new.styles or pair.new.raw.write_url(*new, _link(address))
            except ValueError:
                refused = True
        if refused:
            carrier.losses.append(Loss(f"{pair.old.name}!{address_of(place)}", address, "its link is not kept"))
    return len(pair.old.comments)


def _new_place(pair: Pair, place: Place) -> Place:
    target = pair.moves.target(place)
    return target[1:3] if target and target.sheet == pair.new.name else (max(place[0] + pair.moves.down, 0), place[1])


def _link(address: str) -> str:
    return address if re.match(r"(?:https?|ftps?|file)://|mailto:", address) else f"external:{address}"


def list_drawings(carrier: Carrier, pair: Pair) -> None:
    """sagxl draws its own sheets' charts afresh. Whatever else was drawn there, or made a table, is only listed."""
    source = carrier.source
    drawn: list[str] = []
    for link in source.links(source.part_of(pair.old.name)):
        if link.kind == "drawing" and source.has(link.target):
            text = re.sub(r"(?s)<mc:Fallback.*?</mc:Fallback>", "", source.part(link.target).decode("utf-8", "replace"))
            drawn += _DRAWN.findall(text)
        elif link.kind == "table" and source.has(link.target):
            carrier.moves.gone.add(source.xml(link.target).get("displayName", "").upper())
    ours = {0: 0, 1: format_1.CHARTS.get(pair.new.name, 0)}.get(source.format, len(pair.new.raw.charts))
    counts = {"picture": drawn.count("pic"), "shape": drawn.count("sp"), "chart": drawn.count("graphicFrame") - ours}
    for kind, count in counts.items():
        if count > 0:
            what = f"your {kind} is" if count == 1 else f"your {count} {kind}s are"
            carrier.losses.append(Loss(pair.old.name, "", f"{what} not kept: copy from the old workbook"))
