"""What the words of a channel's name say: its quantity, its phase, and the line that it is named after."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Quantity = Literal["voltage", "current"]

_WORDS = {"RED": "R", "YELLOW": "Y", "WHITE": "W", "BLUE": "B"}
# Cyrillic letters that look like Latin ones, and the colours of the phases in Japan.
_LETTERS = str.maketrans("АВС赤白青", "ABCRWB")
_LETTER = "[ABCRSTYW]"
_QUANTITY = r"(?:(?<![A-Z])(?:[VUI]|K?VOLTS?|VOLTAGE|CURRENT|AMPS?|PHASE|PH)[ _.(-]*)"
# Where a name may hold its phase, the surest first.
PAIR = re.compile(rf"(?:{_QUANTITY}L?|(?<![A-Z0-9])(?:L|(?=[A-Z])))({_LETTER}-?{_LETTER}|[123]-?L?[123])(?!\d)")
SINGLES = (
    re.compile(rf"{_QUANTITY}({_LETTER})(?=[NGE]?(?![A-Z]))"),
    re.compile(rf"{_QUANTITY}L?([123])(?!\d)"),
    re.compile(rf"(?<![A-Z])[VUI]({_LETTER})(?=[A-Z](?![A-Z]))"),
    re.compile(rf"(?<![A-Z])({_LETTER})(?=[NG]?(?![A-Z]))"),
    re.compile(r"(?<![A-Z])L([123])(?!\d)"),
    re.compile(rf"({_LETTER})(?![A-Z])"),
)
# In `Line AB VA`, AB is the circuit.
PLAIN_PHASE = re.compile(rf"(?<![A-Z])[VU]{_LETTER}[NG]?(?![A-Z-])")
NEUTRAL = re.compile(r"(?<![A-Z])(?:3?[UVI][ _]?[NGE0O]|NEUTRAL|RESIDUAL)(?![A-Z0-9])|零序|零相")
_STATED = re.compile(
    rf"(?:[VUI]|PH(?:ASE)?)? ?(?:L?({_LETTER}|[123])-?[NGE]?|({_LETTER}-?{_LETTER}|L?[123]-?L?[123])) ?[相상]?"
)
_VOLTAGE_WORD = re.compile(r"VOLT|SPANNUNG|TENS[IAÃ]|电压|電圧|電壓|전압|H?АПРЯЖ|แรงดัน".translate(_LETTERS))
_CURRENT_WORD = re.compile(r"CURR|(?<![A-Z])AMP|STROM|COURANT|CORRI?ENTE|电流|電流|전류|\bТОК|กระแส")
_SYMBOL = re.compile(rf"(?<![A-Z])([UVI])(?:[ _.-]?L?(?:{_LETTER}|\d){{1,2}}[A-Z]?|_[UV]$)(?![A-Z])")
_LONE_SYMBOL = re.compile(r"(?<![A-Z])([UVI])[A-Z]{0,2}(?![A-Z])")
_CJK = "\u3040-\u30ff\u4e00-\u9fff"
_WORD = re.compile(rf"\d+(?:\.\d+)?kv|[{_CJK}]|[^\W\d_{_CJK}]+(?=\d{{3,}}(?![a-z]))|[^\W_{_CJK}]+")


def spelled(name: str) -> str:
    """In capitals, with each phase as a Latin letter."""
    capitals = unicodedata.normalize("NFKC", name[:100]).upper()
    return re.sub("|".join(rf"\b{word}\b" for word in _WORDS), lambda m: _WORDS[m[0]], capitals).translate(_LETTERS)


def phase_token(text: str) -> str:
    """Such as A, 1, AB or 12."""
    return re.sub("[-L]", "", text)


def stated_phase(field: str) -> str:
    """The token in a file's phase field, or ""."""
    found = _STATED.fullmatch(spelled(field))
    return phase_token(found[1] or found[2]) if found else ""


def named_quantity(name: str) -> Quantity | None:
    """A word comes before a symbol, and the last symbol before others: in `Bus I Ua` the I is a number."""
    text = spelled(name)
    voltage, current = _VOLTAGE_WORD.search(text), _CURRENT_WORD.search(text)
    if bool(voltage) != bool(current):
        return "voltage" if voltage else "current"
    symbols = _SYMBOL.findall(text) or _LONE_SYMBOL.findall(text)
    return None if not symbols else "current" if symbols[-1] == "I" else "voltage"


def words_of(text: str) -> list[str]:
    """A voltage in front of a name and a breaker's number after it are words of their own, as in `220kVxgx214`."""
    return _WORD.findall(unicodedata.normalize("NFKC", text[:200]).casefold())[:40]


def named_line(text: str, lines: Iterable[str]) -> str | None:
    """The line whose name stands in the text as whole words. Of several, the longest."""
    words = words_of(text)
    phrases = {"".join(words[first:last]) for last in range(len(words) + 1) for first in range(last)}
    return max((line for line in lines if "".join(words_of(line)) in phrases), key=len, default=None)
