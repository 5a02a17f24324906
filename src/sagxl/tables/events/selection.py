"""Which rows of an event list are this station's sags."""

import math
import re
from collections.abc import Mapping, Sequence

from sagxl.network.station import Station
from sagxl.problems import Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import quoted, text_of, without_zero_decimals
from sagxl.tables.events.columns import FOUND_AT
from sagxl.tables.events.listing import Listing, ShapeError, counted
from sagxl.tables.events.spellings import GUIDES, OTHER_TYPES, SAG_TYPES, STATION_WORDS, SUMMARIES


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
    # A workbook's log is its station's, and its formulas do not see the user's own columns.
    if station is None or listing.is_own_log:
        return listing
    listing = _only_this_level(listing, station)
    own = _station_keys(station.name, station)
    index = listing.index("Station")
    if index is None:
        return _by_other_signs(listing, station, own)
    return _by_column(listing, station, own, index)


def _by_column(listing: Listing, station: Station, own: set[str], index: int) -> Listing:
    # A report that is grouped by station names each only once.
    texts = _filled_down(_texts(listing, index))
    found = [text for text in dict.fromkeys(texts) if text]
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


def _by_other_signs(listing: Listing, station: Station, own: set[str]) -> Listing:
    """With no Station column: captions such as `Site: North`, or any other column that holds this station's name."""
    captions = [name for name in map(_caption, (*listing.title, *listing.rows)) if name]
    ours = {name for name in captions if own & _station_keys(name, station)}
    if ours and len(set(captions)) > len(ours):
        above = next(filter(None, map(_caption, reversed(listing.title))), "")
        under = _filled_down([above, *map(_caption, listing.rows)])[1:]
        reasons = ["" if name in ours or not name else f"of the station {quoted(name)}" for name in under]
        others = [name for name in dict.fromkeys(captions) if name not in ours]
        what = f"{counted(sum(map(bool, reasons)))} of other stations ({_some(others)}), and skipped"
        return listing.without(reasons, Problem(listing.where, what, "locate those with their own stations"))
    if captions and own and not ours:
        what = (
            f"the list is of {_some(list(dict.fromkeys(captions)))}, and this station is named {quoted(station.name)}"
        )
        return listing.warned(Problem(listing.where, what, "check that it is this station's"))
    used = {index for indexes in listing.columns.indexes.values() for index in indexes}
    # Beside a crew's finding, a Location is where the fault was.
    guides = () if FOUND_AT in listing.columns.indexes else (listing.index("Place"), listing.index("Meter"))
    for index in (index for index in range(len(listing.headers)) if index not in used):
        found = list(dict.fromkeys(cell for cell in listing.cells(index)[:5000] if cell and isinstance(cell, str)))
        others = [text for text in found[:200] if own.isdisjoint(_station_keys(text, station))]
        if 0 < len(others) < len(found[:200]):
            if index in guides:
                return _by_column(listing, station, own, index)
            what = f"{quoted(listing.headers[index].text)} holds this station's name, and also {_some(others)}"
            return listing.warned(Problem(listing.where, what, "if those are other stations, head the column Station"))
    return listing


def _filled_down(texts: list[str]) -> list[str]:
    above = ""
    return [above := text or above for text in texts]


def _caption(row: Sequence[Cell]) -> str:
    """The name in a row that holds only `Site: North`."""
    texts = [cell for cell in row if cell is not None and cell != ""]
    label, _, name = " ".join(map(text_of, texts if len(texts) <= 2 else ())).partition(":")
    return name.strip() if name and GUIDES.get(key_of(label), ("",))[0] == "Station" else ""


def _only_this_level(listing: Listing, station: Station) -> Listing:
    """A site has a meter at each of its voltage levels."""
    texts = _texts(listing, listing.index("Level"))
    levels = {text: float(m[1]) for text in set(texts) if (m := re.fullmatch(r"(?i)(\d{1,6}(?:\.\d+)?) ?k?v?", text))}
    nominals = [station.voltage_kv * scale / root for scale in (1, 1000) for root in (1, math.sqrt(3))]
    others = {text for text, level in levels.items() if all(abs(level / each - 1) > 0.13 for each in nominals)}
    if len(others) == len(levels):
        return listing
    reasons = [f"of the voltage level {quoted(text)}" if text in others else "" for text in texts]
    what = f"{counted(sum(map(bool, reasons)))} of other voltage levels ({_some(sorted(others))}), and skipped"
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
    reasons = ["a total" * (isinstance(cell, str) and cell.strip(" :.").lower() in SUMMARIES) for cell in firsts]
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
