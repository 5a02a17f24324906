"""How the user has dressed sagxl's own sheets, which are laid out afresh: what is kept of that, and what is listed."""

from collections.abc import Iterable
from copy import copy

from sagxl.workbook.carrying import format_1
from sagxl.workbook.carrying.carrier import Carrier, Loss, Pair
from sagxl.workbook.carrying.source import address_of
from sagxl.workbook.kit.sheet import letter

_USUAL_WIDTH = 8.43
# A file gives a width with its margins, and each program rounds it in its own way.
_MARGIN, _LEAST_CHANGE = 0.71, 1.5
_LETTER_PX = 7
_MOST_NAMED = 6


def carry_looks(carrier: Carrier, pair: Pair, *, is_same: bool) -> None:
    """`is_same` says that every cell has kept its place."""
    if rules := pair.old.own_rules:
        carrier.losses.append(Loss(pair.old.name, "", f"your conditional format on {_some(rules)} is not kept"))
    if carrier.source.format and pair.new.name != "Help":
        _carry_widths(carrier, pair, is_same)
        _list_fonts(carrier, pair, is_same)


def _carry_widths(carrier: Carrier, pair: Pair, is_same: bool) -> None:
    laid_out = pair.new.raw.col_info
    first = dict(enumerate(map(int, format_1.WIDTHS.get(pair.new.name, "").split())))
    lost = []
    for column, width in pair.old.widths.items():
        new = pair.moves.columns.get(column, column if is_same else None)
        now_px = getattr(laid_out.get(column if new is None else new), "width", None)
        given = [now_px / _LETTER_PX - _MARGIN if now_px else _USUAL_WIDTH]
        if carrier.source.format == 1:
            # A log in miles had one column more.
            given = [first.get(at, _USUAL_WIDTH) for at in (column, column - (pair.new.name == "Events"))]
        change = min((width - _MARGIN - each for each in given), key=abs)
        # The Station's columns grow with its names.
        if abs(change) < _LEAST_CHANGE or (pair.new.name == "Station" and carrier.source.format > 1 and change < 0):
            continue
        if new is None:
            lost.append(letter(column))
        elif new in laid_out:
            # It stays hidden or grouped, and keeps its colour.
            laid_out[new] = copy(laid_out[new])
            laid_out[new].width = round(width * _LETTER_PX)
        else:
            pair.new.raw.set_column(new, new, width - _MARGIN)
    if lost:
        carrier.losses.append(Loss(pair.old.name, "", f"your width of column {_some(lost)} is not kept"))


def _list_fonts(carrier: Carrier, pair: Pair, is_same: bool) -> None:
    """Those of inputs and notes go with their cells."""
    changed = []
    for place, written in pair.old.cells.items():
        if written.look.is_ours and place not in pair.dressed:
            font = dict(written.look.font)
            own = font.keys() - {"bold", "font_size", "underline"}
            # Calc saves the font that it had to use for another script.
            if written.formula or not str(written.value).isascii():
                own.discard("font_name")
            if is_same and (style := pair.new.styles.get(place)) and place in pair.new.contents:
                ours = dict(style.settings)
                own |= {key for key in ("bold", "font_size") if key in font and not ours.get(key)}
            if own or written.look.fill:
                changed.append(address_of(place))
    if changed:
        why = f"your font or colour on sagxl's labels and results in {_some(changed)} is not kept"
        carrier.losses.append(Loss(pair.old.name, "", why))


def _some(places: Iterable[str]) -> str:
    found = list(dict.fromkeys(places))
    more = len(found) - _MOST_NAMED
    return ", ".join(found[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
