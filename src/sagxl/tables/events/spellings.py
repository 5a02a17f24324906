"""The words that meter software and people put in an event list: the one table of them.

A header is compared by its key, which has no case, spaces, punctuation or unit. To take a new spelling, add it here.
"""

import re
from functools import lru_cache
from typing import Literal

from sagxl.tables.cells.headers import key_of, split_phase

Role = Literal["remaining", "magnitude", "highest", "depth", "drop"]

# By the column that they stand for. Each gives way to the proper name, and to the spellings before it.
_SPELLINGS = {
    "Event": "event no, event number, event id, event name, id, no, number, nr",
    "Time": "date time, date and time, timestamp, start time, start date time, event time, trigger time, local time, "
    "time of event, begin time, start, started, begin, วันเวลา, เวลา",
    "Date": "start date, event date, trigger date, วันที่",
    "Duration (s)": "event duration, sag duration, dip duration, dur, ระยะเวลา",
    "Line": "line name, feeder, feeder name, feeder id, feeder no, outgoing feeder, tripped line, tripped feeder, "
    "สายป้อน, ฟีดเดอร์",
    "Remark": "remarks, หมายเหตุ",
    "Pre-fault V (pu)": "pre-fault, pre-fault voltage",
    "Pre-fault I (A)": "pre-fault current",
    "Lowest (pu)": "lowest voltage",
}
# Columns that say which rows belong together, or are wanted. They stay the user's own.
_GUIDES = {
    "Station": "station, station name, substation, substation name, site, site name, สถานี, สถานีไฟฟ้า",
    "Place": "location, location name, s/s, station id, station code, substation id, substation code, site id, "
    "site code, plant, facility, installation, measuring location, measurement location, anlage, subestación",
    "Level": "voltage level, nominal voltage, system voltage, rated voltage",
    "Unit": "unit, units, uom",
    "Meter": "meter, meter name, meter id, source, source name, device, device name, monitor, monitor name, "
    "instrument, measuring point, measurement point",
    "Phase": "phase, phases, channel, channels, ph, worst phase, affected phase, affected phases, phase id, เฟส",
    "Type": "event type, type, disturbance type, disturbance, category, event class, class, classification",
    "End": "end time, end date time, end, stop time",
    "Circuit": "circuit, circuit name, bay, breaker",
}
# What a column of voltages holds. `magnitude` is usually what remained, and `depth` what was lost.
_ROLES: dict[Role, str] = {
    "drop": "drop reduction",
    "depth": "depth",
    "highest": "maximum max highest",
    "remaining": "remaining residual retained minimum min lowest res",
    "magnitude": "magnitude mag extreme value level",
}
_FILLERS = "phase voltage volts sag dip event rms worst during ofnominal percent pct"
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_WORD = "|".join(sorted((*_ROLE_OF, *_FILLERS.split()), key=len, reverse=True))
_WORDS = re.compile(_WORD)
_MEASURE = re.compile(
    rf"((?:[uv]?(?:{_WORD})){{0,4}}?)((?:[uv]|phase|ph)?(?:l?[123]|[abcryst])[nge]?|[uv]|)((?:{_WORD}){{0,4}})"
)
_ROW_PHASE = re.compile(
    r"(?:voltage|volts?|rms|channel|ch|phase|ph|เฟส|[uv])*(l?[123]|[abcryst])[nge]?(?:phase|voltage|rms|v)*"
)
_LINE_TO_LINE = re.compile(r"(voltage|rms|[uv])*(?:ab|bc|ca|ac|l?1l?2|l?2l?3|l?3l?1|ry|yb|br|rs|st|tr)(v|rms)*")
_NOT_A_PHASE_VOLTAGE = re.compile(r"(?:current|amps?|i)\w*|\w*current|[abcdn]i|[uv]?(?:n[ge]?|4|0)|neutral\w*")
SUMMARIES = frozenset(("total", "totals", "grandtotal", "subtotal", "sum", "average", "mean", "รวม"))
SUMMARIES |= {"avg", "min", "max", "minimum", "maximum", "median", "worst", "count"}
# What meter software shows for a phase that did not cross its threshold.
NOT_GIVEN = re.compile(r"[-–—]+")
_COLOURS = {"red": "r", "yellow": "y", "white": "y", "w": "y", "blue": "b"}
SAG_TYPES = re.compile(r"sag|dip|interrupt|under ?volt", re.IGNORECASE)
INTERRUPTION = re.compile(r"interrupt|outage", re.IGNORECASE)
SWELL = re.compile(r"swell|over ?volt", re.IGNORECASE)
OTHER_TYPES = re.compile(r"transient|impuls|flicker|harmonic|thd|frequency|[iu][mn]balance|inrush|rvc", re.IGNORECASE)
STATION_WORDS = re.compile(r"\b(?:sub-?station|terminal|station|sub|s/s)\b|สถานี(?:ไฟฟ้า)?", re.IGNORECASE)
LINE_VOLTAGE_KEYS = re.compile(rf"(?:{_WORD})*[uv](?:ab|12|l1l2|ry|rs)(?:{_WORD})*")


def _ranked(table: dict[str, str]) -> dict[str, tuple[str, int]]:
    return {key_of(each): (name, rank) for name, row in table.items() for rank, each in enumerate(row.split(","))}


ALIASES, GUIDES = _ranked(_SPELLINGS), _ranked(_GUIDES)


@lru_cache(maxsize=2048)
def measure_of(key: str) -> tuple[Role, str] | None:
    """What `v1min` or `residualvoltage` holds, and the label of its phase if it has one."""
    match = _MEASURE.fullmatch(key) if 0 < len(key) < 60 else None
    words = _WORDS.findall(f"{match[1]} {match[3]}") if match else []
    if not match or not words:
        return None
    roles = {_ROLE_OF.get(word) for word in words}
    phase = split_phase("v" + re.sub("^[uv]", "", match[2]))
    # Event or Sag alone names no quantity.
    if roles == {None} and {"voltage", "volts", "rms", *(("sag", "dip") if phase else ())}.isdisjoint(words):
        return None
    return next((role for role in _ROLES if role in roles), "magnitude"), phase[1] if phase else ""


def is_depth(key: str) -> bool:
    return (measure_of(key) or ("",))[0] in ("depth", "drop")


def is_bare_dip(key: str) -> bool:
    """`Dip L1` or `Sag A` says neither what was lost nor what was left."""
    return bool(words := set(_WORDS.findall(key)) - {"phase", "percent", "pct"}) and words <= {"dip", "sag"}


@lru_cache(maxsize=256)
def row_phase(text: str) -> str:
    """What a Phase cell names: a phase's label, `line`, `pair` (AB: a line voltage or two phases), `other`, or ""."""
    key = key_of(text[:40])
    if colour := _COLOURS.get(key.replace("phase", "")):
        return colour
    if match := _ROW_PHASE.fullmatch(key):
        return match[1].removeprefix("l")
    if (match := _LINE_TO_LINE.fullmatch(key)) and not re.search("[,+&;/]", text):
        return "line" if match[1] or match[2] else "pair"
    return "other" if _NOT_A_PHASE_VOLTAGE.fullmatch(key) else ""
