"""Events of a meter's list that count in the statistics, but whose three voltages cannot give a distance."""

from dataclasses import replace

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.values import decimal_mark, number, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.listing import Listing, counted
from sagxl.tables.events.spellings import INTERRUPTION, NOT_GIVEN

# In a typed log, a sag that is less deep may be called an interruption because its line tripped.
_INTERRUPTED_PU = 0.1


def with_partial_events(listing: Listing, station: Station | None) -> Listing:
    """An interruption, and a sag whose healthy phases are shown as dashes, get only a Lowest voltage.

    Read as a sag, an interruption would be a fault at the station's door.
    """
    indexes = [listing.columns.indexes[name][0] for name in names.VOLTAGES if name in listing.columns.indexes]
    if listing.is_own_log or len({listing.headers[index].unit for index in indexes}) != 1:
        return listing
    kinds = listing.cells(listing.index("Type"))
    off = {kind for kind in set(kinds) if INTERRUPTION.search(text_of(kind))}
    texts = {cell for index in indexes for cell in listing.cells(index) if isinstance(cell, str)}
    dashes = {text for text in texts if text.strip() and NOT_GIVEN.fullmatch(text.strip())}
    header, at = listing.headers[indexes[0]], listing.columns.indexes.get(names.LOWEST, [None])[0]
    if not (off or dashes) or (at is not None and listing.headers[at].unit != header.unit):
        return listing
    size = {name.lower(): each for name, each in names.unit_sizes(names.LOWEST, station).items()}.get(header.unit) or 1
    decimal, lowest, rows, interruptions = decimal_mark(texts), listing.cells(at), list(listing.rows), 0
    for k, (row, kind) in enumerate(zip(listing.rows, kinds, strict=True)):
        given = [row[index] for index in indexes if row[index] not in dashes]
        cell = _least(given, decimal) if kind in off or len(given) < 3 else None
        value = number(cell, "", decimal, percent=header.unit == "%")
        is_off = kind in off and value is not None and value * size <= _INTERRUPTED_PU
        if is_off or (len(given) < 3 and cell is not None):
            interruptions += is_off
            lowest[k] = cell
            rows[k] = [None if index in indexes else each for index, each in enumerate(row)]
    listing = replace(listing, rows=rows, spent=listing.spent + (() if at is None else (at,)))
    if interruptions:
        what = f"{counted(interruptions)} of interruptions, and not located"
        listing = listing.warned(Problem(listing.where, what, "if one is a fault, change its type to Sag"))
    return listing.with_columns({names.LOWEST: (header, lowest)})


def _least(cells: list[Cell], decimal: str | None) -> Cell:
    """None if one cannot be read, so that the reader reports it."""
    try:
        values = [number(cell, "", decimal) for cell in cells]
    except InputError:
        return None
    known = [(value, at) for at, value in enumerate(values) if value is not None]
    return cells[min(known)[1]] if known else None
