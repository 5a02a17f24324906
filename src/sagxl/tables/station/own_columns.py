"""The user's own columns and notes beside equipment: one that reads like a status must not be passed over."""

import re
from collections import defaultdict

from sagxl.network.routes import groups
from sagxl.network.station import Station
from sagxl.network.supply import branches, ends
from sagxl.problems import Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import is_blank, quoted, text_of
from sagxl.tables.station.elements import Elements
from sagxl.tables.station.entries import Entries, Entry
from sagxl.tables.station.words import OUT_WORDS, STATUSES

_LIKE_STATUS = re.compile(
    r"\b(?:stat(?:us|e)|switch\w*|service|open\w*|closed?|energi[sz]ed|(?:en|dis)abled|active|connected|on.?line|in use"
    r"|n[/.][oc]|[ée]tat|estado|stato|zustand)\b|สถานะ",
    re.IGNORECASE,
)
_LIKE_NOTE = re.compile(r"note|remark|comment", re.IGNORECASE)
_NORMALLY_OPEN = re.compile(r"n\s*[/.]\s*o\.?", re.IGNORECASE)
_SAYS_OUT = re.compile(
    r"\b(?:(?:normally|kept|left|tie|switch|is|now)\W+open|open\W+(?:tie|point|switch|since)|out of service|n/o"
    r"|de-?energi[sz]ed|disconnected|decommissioned)\b",
    re.IGNORECASE,
)


def check_own_columns(station: Station, elements: Elements) -> None:
    """A cell that plainly says open is an error where every distance may depend on it. Any other is a warning."""
    for table in elements.blocks.values():
        if "status" not in table.block.by_key:
            continue
        ours = set(table.indexes.values())
        columns: dict[int, list[tuple[Entry, Cell]]] = defaultdict(list)
        for entry in table.rows:
            if not entry.has("Status"):
                for index, cell in enumerate(entry.row.cells):
                    if cell is not None and index not in ours and not is_blank(cell):
                        columns[index].append((entry, cell))
        for index, cells in columns.items():
            _check(station, elements, table, table.extra_columns.get(index, ""), cells)


def _check(station: Station, elements: Elements, table: Entries, header: str, cells: list[tuple[Entry, Cell]]) -> None:
    under = f"under {quoted(header)}" if header else "beside the row"
    remedy = "type each row's state in a column headed Status"
    if "Status" in table.units:
        remedy = "type the row's state under Status, whichever it is"
    texts = [(entry, text_of(cell)[:300]) for entry, cell in cells]
    plain = [(entry, text) for entry, text in texts if key_of(text) in OUT_WORDS or _NORMALLY_OPEN.fullmatch(text)]
    # Under Terrain, beside Forest, Open is no status.
    meant = all(key_of(text) in STATUSES for _, text in texts) or _LIKE_STATUS.search(header.replace("_", " "))
    if plain and meant and not _LIKE_NOTE.search(header) and _moves_distances(station, table, plain):
        entry, text = plain[0]
        elements.report(table, entry, "", f"{quoted(text)} {under} looks like a status, but is not read as one", remedy)
        return
    suspects = plain or [(entry, text) for entry, text in texts if _SAYS_OUT.search(text)]
    if not suspects and table.set_aside(header):
        return
    if not suspects and _LIKE_STATUS.search(header.replace("_", " ")):
        suspects = [each for each in texts if STATUSES.get(key_of(each[1])) is False] or texts
    elif not suspects and all(key_of(text) in STATUSES and not text.isdigit() for _, text in texts):
        suspects = [(entry, text) for entry, text in texts if not STATUSES[key_of(text)]]
    if suspects:
        entry, text = suspects[0]
        what = f"{quoted(text)} {under} may be a status, but is not read as one, so the row counts as in service"
        elements.warnings.append(Problem(table.where(entry), what, remedy))


def _moves_distances(station: Station, table: Entries, opened: list[tuple[Entry, str]]) -> bool:
    """A load hardly does, and a segment only if it closes a loop, which may run through two supplies."""
    if table.block.title != "Segments":
        return table.block.title not in ("Loads", "Capacitors")
    rows = {entry.row.number for entry, _ in opened}
    closed = [each for each in branches(station) if each.in_service]
    supplies = [("", each.bus) for block in (station.sources, station.generators) for each in block]
    whole = [*supplies, *map(ends, closed)]
    parted = [*supplies, *(ends(each) for each in closed if each.row not in rows)]
    number = {bus: index for index, bus in enumerate({bus for link in whole for bus in link})}
    before, after = (
        len(set(groups(len(number), ((number[one], number[other]) for one, other in links))))
        for links in (whole, parted)
    )
    return after - before < len(whole) - len(parted)
