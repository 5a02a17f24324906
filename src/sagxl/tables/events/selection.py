"""Which rows of an event list are this station's sags."""

import re
from collections.abc import Mapping

from sagxl.network.station import Station
from sagxl.problems import Problem
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import quoted, text_of, without_zero_decimals
from sagxl.tables.events.listing import Listing, ShapeError, counted
from sagxl.tables.events.spellings import OTHER_TYPES, SAG_TYPES, STATION_WORDS, SUMMARIES


def only_wanted(listing: Listing, wanted: Mapping[int, frozenset[str]]) -> Listing:
    """The rows that have one of a column map's values, by their keys, in each of these columns."""
    for index, keys in wanted.items():
        texts = _texts(listing, index)
        name = quoted(listing.headers[index].text)
        reasons = ["" if key_of(text) in keys else f"{name} is {quoted(text)}" for text in texts]
        what = f"{counted(sum(map(bool, reasons)))} skipped for another value under {name}"
        listing = listing.without(reasons, Problem(listing.where, what, "to take them, add it to the column map"))
    return listing


def only_this_station(listing: Listing, station: Station | None) -> Listing:
    index = listing.index("Station")
    # A workbook's log is its station's, and its formulas do not see the user's own columns.
    if station is None or index is None or listing.is_own_log:
        return listing
    texts = _texts(listing, index)
    found = [text for text in dict.fromkeys(texts) if text]
    own = _station_keys(station.name, station)
    others = [text for text in found if own.isdisjoint(_station_keys(text, station))]
    if len(others) == len(found):
        if not found or (len(found) == 1 and not station.name):
            return listing
        header = quoted(listing.headers[index].text)
        what = f"{header} holds {_some(found)}, and this station is named {quoted(station.name)}"
        remedy = "give the station the same Name, or rename the column if it does not hold stations"
        raise ShapeError(Problem(listing.where, what, remedy))
    unwanted = set(others)
    reasons = [f"of the station {quoted(text)}" if text in unwanted else "" for text in texts]
    what = f"{counted(sum(map(bool, reasons)))} of other stations ({_some(others)}), and skipped"
    return listing.without(reasons, Problem(listing.where, what, "locate those with their own stations"))


def only_one_meter(listing: Listing, station: Station | None) -> Listing:
    """Meter software lists many meters together, and only one of them stands at the station's meter bus."""
    index = listing.index("Meter")
    texts = _texts(listing, index)
    found = [text for text in dict.fromkeys(texts) if text]
    if index is None or station is None or len(found) < 2:
        return listing
    own = [text for text in found if _station_keys(station.name, station) & _station_keys(text, station)]
    if len(own) != 1:
        what = f"{quoted(listing.headers[index].text)} holds several meters: {_some(found)}"
        raise ShapeError(Problem(listing.where, what, "keep only the rows of the meter at this station's meter bus"))
    reasons = ["" if text in ("", own[0]) else f"of the meter {quoted(text)}" for text in texts]
    what = f"{counted(sum(map(bool, reasons)))} of other meters than {quoted(own[0])}, and skipped"
    return listing.without(reasons, Problem(listing.where, what, "locate those with their own stations"))


def only_sags(listing: Listing, is_from_meter: bool) -> Listing:
    """A transient's magnitude is no RMS voltage. In a typed log, though, a transient is a fault that cleared."""
    texts = _texts(listing, listing.index("Type"))
    kinds = set(texts)
    if listing.is_own_log or not (is_from_meter or any(map(SAG_TYPES.search, kinds))):
        return listing
    others = {kind for kind in kinds if OTHER_TYPES.search(kind) and not SAG_TYPES.search(kind)}
    reasons = [f"of the type {quoted(text)}" if text in others else "" for text in texts]
    what = f"{counted(sum(map(bool, reasons)))} of other disturbances ({_some(sorted(others))}), and skipped"
    return listing.without(reasons, Problem(listing.where, what, "if one is a sag, change its type to Sag"))


def without_totals(listing: Listing) -> Listing:
    """A report may end in sums or averages, which would pass for one more sag."""
    if listing.is_own_log:
        return listing
    firsts = (next(filter(None, row), "") for row in listing.rows)
    reasons = ["a total" * (isinstance(cell, str) and cell.strip(" :").lower() in SUMMARIES) for cell in firsts]
    what = f"{counted(sum(map(bool, reasons)))} of totals or averages, and skipped"
    return listing.without(reasons, Problem(listing.where, what, "if one is an event, give it another name"))


def _texts(listing: Listing, index: int | None) -> list[str]:
    """A column. Where a row has no time either, it continues the one above, as under merged cells."""
    if index is None:
        return []
    texts = [without_zero_decimals(text_of(cell)) for cell in listing.cells(index)]
    if listing.index("Phase") is not None and not listing.is_own_log:
        for row, time in enumerate(listing.cells(listing.index("Time"))):
            if row and not texts[row] and not text_of(time):
                texts[row] = texts[row - 1]
    return texts


def _station_keys(name: str, station: Station) -> set[str]:
    """`Theparak (TPT)` is also `Theparak substation` and `TPT 115 kV`, but never `Theparak 2`."""
    name = re.sub(rf"(?<![\d.]){station.voltage_kv:g} ?kv\b", " ", name[:200], flags=re.IGNORECASE)
    parts = [name]
    if bracketed := re.fullmatch(r"([^()]+)\(([^()\d]+)\)\s*", name):
        parts += bracketed.groups()
    return {key_of(each) for part in parts for each in (part, STATION_WORDS.sub(" ", part))} - {""}


def _some(texts: list[str]) -> str:
    return ", ".join(map(quoted, texts[:3])) + (f" and {len(texts) - 3:,} more" if len(texts) > 3 else "")
