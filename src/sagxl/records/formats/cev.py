"""SEL's compressed event report (.cev), as the CEVENT command is described in the relays' instruction manuals.

Lines of labels alternate with lines of values, and each ends with a checksum. The last labels head the samples: the
analog channels, TRIG, and the names of the relay's elements, whose states follow as hexadecimal digits.
"""

import csv
import math
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.records.formats.recorder_text import decode_names, with_commas
from sagxl.records.recording import Channel, Digital, Recording, check_size
from sagxl.records.units import Unit, unit_of
from sagxl.sag.waveform import sliding

MOST_CEV_BYTES = 64 * 2**20
_MOST_HEADER_LINES = 60
_MOST_ELEMENTS = 20_000
_CHECKSUM = re.compile(r'(.*,)\s*"([0-9A-Fa-f]{4})"[\s,]*')
_LABEL = re.compile(r"(.*?)\s*(?:\((.*)\)|(kV))?")
_NOT_WAVES = re.compile(r"FREQ.*|VDC\d?|V1MEM|DFDT|\*?", re.IGNORECASE)
_NOT_CONNECTED = 99_999
_AGAIN = "download the event from the relay again with the CEV command, or export it as COMTRADE"


def is_cev(data: bytes) -> bool:
    """Whatever the file is called: the 400 series names these reports C4_10001.TXT."""
    head = data[:8192].replace(b"\0", b"")
    return b"FID" in head and b"SAM/CYC" in head


def parse_cev(data: bytes, where: str) -> Recording:
    lines = [line.strip("\x02\x03\x11\x13") for line in re.split(r"[\r\n]+", decode_names(data, where))]
    lines = with_commas([line for line in lines if line.strip(" \t,;")])
    top = next((k for k, line in enumerate(lines[:_MOST_HEADER_LINES]) if "TRIG" in _fields(line)[2:]), None)
    if top is None or not any("SAM/CYC" in line for line in lines[:top]):
        raise InputError(Problem(where, "this is not a compressed event report, or it is cut short", _AGAIN))
    summary = _summary(lines[:top])
    frequency_hz = _number(summary.get("FREQ", ""))
    frequency_hz = frequency_hz if 40 < frequency_hz < 70 else _number(summary.get("NFREQ", ""))
    a_cycle = _number(summary.get("SAM/CYC_A", summary.get("SAM/CYC", "")))
    if not (40 < frequency_hz < 70 and 4 <= a_cycle <= 1024):
        raise InputError(Problem(where, "its frequency or its samples a cycle are missing or damaged", _AGAIN))
    labels = _fields(lines[top])
    width = labels.index("TRIG", 2)
    rows, notes = _rows(lines[top + 1 :], width, where)
    if len(rows) < (_number(summary.get("NUM_OF_CYC", "")) - 1) * a_cycle:
        notes.append("The report is shorter than it declares, so it may be cut short.")
    if more := sum("SAM/CYC_A" in line for line in lines[top:]):
        notes.append(f"Only the first of the file's {more + 1} reports is read: save each in a file of its own.")
    table = np.array([[_number(each) for each in row[:width]] if row else [math.nan] * width for row in rows]).T
    table[(np.abs(table) == _NOT_CONNECTED) | (np.abs(table) > 1e12)] = np.nan
    # The relay samples so many times a cycle, at the frequency that it tracks.
    rate_hz = a_cycle * frequency_hz
    channels = [_channel(label, values, summary) for label, values in zip(labels, table, strict=False)]
    if _is_scaled_to_rms(channels, summary, rate_hz, frequency_hz):
        channels = [replace(c, values=c.values * math.sqrt(2)) if c.unit != "other" else c for c in channels]
    marks = [row[width] if len(row) > width else "" for row in rows]
    # The row of the largest current has a star, which hides the trigger's arrow if they are the same row.
    trigger = next((marks.index(mark) for mark in ">*" if mark in marks), None)
    trigger = _first_change(channels, round(a_cycle)) if trigger is None else trigger
    digitals = _digitals(" ".join(labels[width + 1 :]).split(), ["".join(row[width + 1 : width + 2]) for row in rows])
    start = _moment(summary, -trigger / rate_hz)
    return Recording(where, np.arange(len(rows)) / rate_hz, tuple(channels), digitals, start, tuple(notes), True)


def _fields(line: str) -> list[str]:
    """Without the checksum."""
    summed = _CHECKSUM.fullmatch(line)
    try:
        return [each.strip() for each in next(csv.reader([summed[1][:-1] if summed else line], skipinitialspace=True))]
    except csv.Error:
        return []


def _summary(lines: list[str]) -> dict[str, str]:
    summary: dict[str, str] = {}
    for labels, values in zip((_fields(line.upper()) for line in lines), map(_fields, lines[1:]), strict=False):
        if {"MONTH", "SAM/CYC_A", "SAM/CYC", "NUM_OF_CYC"}.intersection(labels):
            summary |= {re.sub(r"\(.*", "", key).strip(): value for key, value in zip(labels, values, strict=False)}
    return summary


def _rows(lines: list[str], width: int, where: str) -> tuple[list[list[str]], list[str]]:
    """The samples, up to the settings or a second report. A row that was damaged on its way is left empty."""
    count = next(
        (k for k, line in enumerate(lines) if re.match(r'\s*"?(?:SETTINGS|FID|[A-Z]\w*"?,)', line)), len(lines)
    )
    check_size(count, 10 * width, where)
    rows = [row if len(row) > width else [] for row in map(_fields, lines[:count])]
    sums = [_CHECKSUM.fullmatch(line) for line in lines[:count]]
    sound = [bool(each and sum(each[1].encode()) % 0x10000 == int(each[2], 16)) for each in sums]
    # A file that was edited or made by another program has no true checksums at all.
    if sum(sound) > count / 2:
        rows = [row if good else [] for row, good in zip(rows, sound, strict=True)]
    while rows and not rows[-1]:
        rows.pop()
    bad = rows.count([])
    if not rows or bad > 0.1 * len(rows):
        raise InputError(Problem(where, "its samples are missing or damaged", _AGAIN))
    return rows, [f"Damaged rows are left out: {bad}."] if bad else []


def _channel(label: str, values: Floats, summary: dict[str, str]) -> Channel:
    parts = _LABEL.fullmatch(label)
    name, stated = (parts[1], parts[2] or parts[3] or "") if parts else (label, "")
    unit: Unit
    unit, factor = unit_of(stated)
    if _NOT_WAVES.fullmatch(name):
        return Channel(name, values, "other")
    if not stated and name.startswith("I"):
        unit = "A"
    if summary.get("PRIM_VAL", "").upper() not in ("NO", "N"):
        return Channel(name, values * factor, unit)
    own, common = (f"CTR_{name}", "CTR_IA") if unit == "A" else (f"PTR_{name}", "PTR_VA")
    ratio = _number(summary.get(own, summary.get(common, "")))
    return Channel(name, values * factor * (ratio if ratio > 0 else 1), unit, secondary=not ratio > 0)


def _is_scaled_to_rms(channels: list[Channel], summary: dict[str, str], rate_hz: float, frequency_hz: float) -> bool:
    """Most reports divide their samples by √2, but some raw ones do not. The summary's fault current tells which."""
    stated_a, own = max(
        ((_number(summary.get(each.name, "")), each) for each in channels if each.name in ("IA", "IB", "IC")),
        key=lambda pair: np.nan_to_num(pair[0]),
        default=(math.nan, channels[0]),
    )
    if rate_hz < 9 * frequency_hz or not stated_a > 0:
        return True
    largest_a = np.nan_to_num(np.abs(sliding(own.values[None], rate_hz, frequency_hz).phasors)).max(initial=0)
    return not 0.9 < largest_a / stated_a < 1.1


def _first_change(channels: list[Channel], a_cycle: int) -> int:
    """Where the wave stops repeating, which is near the trigger."""
    changed = np.zeros(max(len(channels[0].values) - a_cycle, 0), dtype=bool)
    for values in (
        np.nan_to_num(each.values) for each in channels if each.name in ("IA", "IB", "IC", "VA", "VB", "VC")
    ):
        changed |= np.abs(values[a_cycle:] - values[:-a_cycle]) > 0.2 * np.abs(values).max() + 2
    return a_cycle + int(np.argmax(changed)) if changed.any() else 0


def _digitals(names: list[str], words: list[str]) -> tuple[Digital, ...]:
    """The elements that change, and those that trip. The first is the highest bit, and a blank word is no change."""
    size = max(map(len, words), key=[len(word) for word in words[:200] if word].count)
    valid = [k for k, word in enumerate(words) if len(word) == size and re.fullmatch("[0-9A-Fa-f]+", word)]
    if not valid or size > _MOST_ELEMENTS // 4:
        return ()
    packed = np.frombuffer(b"".join(bytes.fromhex(words[k] + "0" * (size % 2)) for k in valid), np.uint8)
    bits = np.unpackbits(packed.reshape(len(valid), -1), axis=1).T != 0
    held = (np.searchsorted(valid, np.arange(len(words)), side="right") - 1).clip(0)
    return tuple(
        Digital(name, states[held])
        for name, states in zip(names, bits, strict=False)
        if name != "*" and (states.any() != states.all() or name.startswith("TRIP"))
    )


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _moment(summary: dict[str, str], later_s: float) -> datetime | None:
    try:
        year, month, day, hour, minute = (int(summary[key]) for key in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        seconds = float(summary["SEC"]) + float(summary.get("MSEC", 0)) / 1e3 + later_s
        year += 0 if year >= 100 else 1900 if year >= 70 else 2000
        return datetime(year, month, day, hour, minute) + timedelta(seconds=seconds)
    except (KeyError, ValueError, OverflowError):
        return None
