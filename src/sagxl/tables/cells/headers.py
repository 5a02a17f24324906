"""Column headers: their names, their units, and the ways of naming three phases."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

from sagxl.network.station import KM_PER_MI
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.values import text_of

PHASE_SYSTEMS = (("a", "b", "c"), ("r", "y", "b"), ("r", "s", "t"), ("1", "2", "3"))
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": KM_PER_MI, "ft": 0.0003048, "kft": 0.3048}
MOST_ROWS_ABOVE_HEADER = 200

_SPELLINGS = {
    "pu": "perunit",
    "%": "percent pct %un %vn %udin %uref %nom %vnom %nominal %ofnominal %ofnom %ofun percentofnominal",
    "ohm": "ohms ω",
    "deg": "° o degree degrees",
    "rad": "radian radians",
    "v": "volt volts vrms",
    "kv": "kvrms",
    "a": "amp amps ampere amperes arms",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs microseconds",
    "cycles": "cycle cyc",
    "m": "meter meters metre metres",
    "km": "kms kilometers kilometres",
    "mi": "mile miles",
    "ft": "feet foot",
    "kft": "1000ft",
    "mvar": "mvars",
}
_UNIT_OF = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())}
_UNIT_OF |= {unit: unit for unit in ("ka", "mw", "kw", "kvar", "mva", "kva", "hz")}
_BRACKETED = re.compile(r"(.*)[(\[{]([^()\[\]{}]*)[)\]}][\s:*]*", re.DOTALL)
_RUSSIAN = re.compile(r"(.+), ?(м?с|кв|ка)")
_TRAILING = re.compile(r"(.+?)(?:\s+in)?(?:[\s_,/]+|(?=[%°]))([^\s_,]+)")
# After these, a last letter belongs to the name: Phase A, Pre-fault V.
_TAKES_A_LETTER = re.compile(r".?|.*(?:phase|ph|prefault|angle|voltage|current|rms)")
_TAKES_A_PHASE = re.compile(
    r"[uv]?(?:sag|dip|voltage)?(?:min|minimum|max|maximum|depth|drop|magnitude|residual|remaining|retained)"
)
_QUANTITIES = {"v": "v", "u": "v", "voltage": "v", "i": "i", "current": "i", "": ""}
_PHASE = re.compile(
    r"(voltage|current|[vui]|)(?:rms)?(phase|ph|)(l?[123]|[abcryst])[nge]?(?:rms|mag)?(voltage|current|)"
)
_LONGEST = 200


@dataclass(frozen=True)
class Header:
    """`Pre-fault V [p.u.]` has the key `prefaultv` and the unit `pu`. With no unit, `unit` is ""."""

    text: str
    key: str
    unit: str


def split_header(cell: Cell) -> Header:
    """Read `Length (km)`, `length [KM]`, `Length, km` or `length_km`."""
    return _split(text_of(cell)[:_LONGEST])


def key_of(name: str) -> str:
    """A name without its case, spaces and punctuation. Thai vowels are marks, and tell one name from another."""
    if name.isascii():
        return "".join(filter(str.isalnum, name.lower()))
    plain = unicodedata.normalize("NFKC", name).casefold().replace("i\u0307", "i")
    return "".join(each for each in plain if each.isalnum() or unicodedata.category(each) in ("Mn", "Mc"))


def find_header(grid: Grid, accept: Callable[[list[Header]], bool]) -> int | None:
    """The index of the first row that `accept` takes for the header, under any title."""
    tried = 0
    for index, row in enumerate(grid):
        if any(row):
            if accept([split_header(cell) for cell in row]):
                return index
            # A very wide row counts as several, so that a file with no header is refused quickly.
            tried += 1 + len(row) // 100
            if tried > MOST_ROWS_ABOVE_HEADER:
                break
    return None


def split_phase(key: str) -> tuple[str, str] | None:
    """The quantity ("v", "i", or "" if not said) and the phase label in a key such as `va`, `ul1n` or `phaser`."""
    match = _PHASE.fullmatch(key)
    # A bare `an` or `1` is no phase, but `A` and `L1` can be.
    if not match or not (match[1] or match[2] or match[4] or (key == match[3] and not key.isdigit())):
        return None
    return _QUANTITIES[match[1] or match[4]], match[3].removeprefix("l")


def phase_system(labels: Iterable[str]) -> tuple[str, str, str]:
    """The labels of the three phases in order, in the system that has most of `labels`: beside R and Y, B is third."""
    found = set(labels)
    return max(PHASE_SYSTEMS, key=lambda system: len(found.intersection(system)))


@lru_cache(maxsize=2048)
def _split(text: str) -> Header:
    plain = unicodedata.normalize("NFKC", text).casefold()
    if match := _BRACKETED.fullmatch(plain) or _RUSSIAN.fullmatch(plain):
        return Header(text, key_of(match[1]), _unit(match[2]))
    if match := _TRAILING.fullmatch(plain):
        key, unit = key_of(match[1]), _unit(match[2])
        known = all(part in _UNIT_OF for part in unit.split("/"))
        is_letter = match[2].isalpha() and len(match[2]) == 1 and _TAKES_A_LETTER.fullmatch(key)
        if known and not is_letter and not (match[2] == "a" and _TAKES_A_PHASE.fullmatch(key)):
            return Header(text, key, unit)
    return Header(text, key_of(plain), "")


def _unit(text: str) -> str:
    parts = re.sub(r"[\s.]", "", text.replace(" per ", "/")).split("/")
    return "/".join(_UNIT_OF.get(part, part) for part in parts)
