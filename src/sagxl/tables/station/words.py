"""Cells that hold a word and not a number or a name: a status, phases, a connection, a place on the map."""

import re
from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import moment, name_of, number, quoted, text_of

MOST_WIRES = 24
OUT_WORDS = frozenset(("open", "opened", "normallyopen", "outofservice", "disconnected", "deenergized", "deenergised"))
_IN_WORDS = ("closed", "close", "normallyclosed", "nc", "inservice", "connected", "energized", "energised")
YES_NO = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
# N/O has the key of "no", and means the same.
STATUSES = YES_NO | dict.fromkeys((*_IN_WORDS, "in", "on"), True) | dict.fromkeys((*OUT_WORDS, "out", "off"), False)
_GROUNDED = ("grounded", "earthed", "wye", "star", "y", "yn", "yg", "groundedwye", "wyegrounded", "ln")
_CONNECTIONS = dict.fromkeys(_GROUNDED, True) | dict.fromkeys(("delta", "d", "δ", "ungrounded", "ll"), False)
_ALL_PHASES = ("3", "3ph", "3phase", "three", "threephase", "all", "3φ", "3ø", "123")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([nsew+-]?)\s*{_NUMBER}(?:\s*[°º˚d:\s]\s*(?:{_NUMBER}(?:\s*['′’m:\s]\s*(?:{_NUMBER}\s*(?:[\"″”]|''|′′)?)?)?)?)?\s*([nsew]?)"
)


def status(cell: Cell) -> bool:
    """Whether the element is in service."""
    return _choice(cell, STATUSES, "a status", "type open or closed, in or out, or yes or no")


def yes_or_no(cell: Cell) -> bool:
    return _choice(cell, YES_NO, "yes or no", "type one of the two")


def grounded(cell: Cell) -> bool:
    return _choice(cell, _CONNECTIONS, "a connection", "type grounded or delta")


def phases(cell: Cell) -> str:
    """The letters in the order typed, without a neutral's N."""
    found = _phase_letters(_text(cell))
    if not found:
        remedy = "type their letters, such as ABC, BC or A; red, yellow and blue, or R, S and T, are A, B and C"
        raise InputError(Problem("", f"{quoted(cell)} does not say which phases there are", remedy))
    return found


def one_phase(cell: Cell) -> str:
    found = _phase_letters(_text(cell))
    if len(found) != 1:
        raise InputError(Problem("", f"{quoted(cell)} is not one phase", "type A, B or C"))
    return found


def carried(cell: Cell) -> str:
    """What a place on a pole carries: A, B or C; "" for whichever phase a segment has; or N for a grounded wire."""
    key = key_of(_text(cell))
    if key in ("n", "g", "e", "neutral", "shield", "ground", "earth", "messenger"):
        return "N"
    if key != "phase" and len(_phase_letters(key)) != 1:
        raise InputError(Problem("", f"{quoted(cell)} is not what a wire carries", "type A, B, C, neutral or shield"))
    return _phase_letters(key)


def wire_label(cell: Cell) -> int | str:
    """A matrix's row or column: its index from 0, or its phase."""
    text = _text(cell).upper()
    if text in ("A", "B", "C"):
        return text
    if text.isdecimal() and 1 <= int(text) <= MOST_WIRES:
        return int(text) - 1
    raise InputError(
        Problem("", f"{quoted(cell)} is not a wire", f"type A, B or C, or a number from 1 to {MOST_WIRES}")
    )


def positions(cell: Cell) -> tuple[int, ...]:
    """`4 5 6` or `456` is (3, 4, 5)."""
    text = _text(cell)
    parts = re.split(r"[\s,;./-]+", text)
    if len(parts) == 1 and len(text) == 3:
        parts = list(text)
    if not all(part.isdecimal() and 1 <= int(part) <= MOST_WIRES for part in parts) or len(set(parts)) < len(parts):
        remedy = "type a different number for each phase, such as 4 5 6"
        raise InputError(Problem("", f"{quoted(cell)} is not a list of wires", remedy))
    return tuple(int(part) - 1 for part in parts)


def date(cell: Cell) -> datetime | None:
    return moment(cell, "")


def latitude(cell: Cell) -> float:
    return _degrees(cell, "latitude", "ns", 90)


def longitude(cell: Cell) -> float:
    return _degrees(cell, "longitude", "ew", 180)


def _text(cell: Cell) -> str:
    return text_of(cell) if isinstance(cell, bool) else name_of(cell, "")


def _choice(cell: Cell, meanings: Mapping[str, bool], noun: str, remedy: str) -> bool:
    text = _text(cell)
    # The key drops signs, which would make 1 of -1 and of 1?.
    meaning = None if re.search(r"^-|[?]", text) else meanings.get(key_of(text))
    if meaning is None:
        raise InputError(Problem("", f"{quoted(cell)} is not {noun}", remedy))
    return meaning


@lru_cache(256)
def _phase_letters(text: str) -> str:
    key = key_of(text)
    if key in _ALL_PHASES:
        return "ABC"
    for names in ("ryb", "rst"):
        if sorted(key) == sorted(names):
            return key.translate(str.maketrans(names, "ABC"))
    letters = re.sub(r"l([123])", lambda match: "abc"[int(match[1]) - 1], re.sub("phases?", "", key))
    letters = letters.removesuffix("n").upper()
    return letters if set(letters) <= set("ABC") and len(set(letters)) == len(letters) else ""


def _degrees(cell: Cell, noun: str, letters: str, most: float) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a letter."""
    swap = "check that Latitude and Longitude are not swapped, and are in degrees"
    if not isinstance(cell, str):
        value = number(cell, "") or 0.0
    else:
        match = _DEGREES.fullmatch(text_of(cell)[:60].lower().replace("−", "-"))
        parts = [float(part.replace(",", ".")) for part in match.groups()[1:4] if part] if match else []
        if not match or (match[1] and match[5]) or max(parts[1:], default=0) >= 60 or any(p % 1 for p in parts[:-1]):
            example = f"13.7563 or 13°45'23\"{letters[0].upper()}"
            raise InputError(Problem("", f"{quoted(cell)} is not a {noun}", f"type it like {example}"))
        side = match[1] or match[5] or "+"
        if side not in f"+-{letters}":
            raise InputError(Problem("", f"{quoted(cell)} is not a {noun}", swap))
        value = sum(part / 60**index for index, part in enumerate(parts)) * (-1 if side in "-sw" else 1)
    if abs(value) > most:
        raise InputError(Problem("", f"a {noun} cannot be {value:.10g}", swap))
    return value
