"""COMTRADE (IEEE C37.111). The `comtrade` package parses; this mends what recorders get wrong, and checks."""

import io
import math
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from sagxl.problems import InputError, Problem
from sagxl.records.clock import Clock
from sagxl.records.recording import MOST_FILE_BYTES, Channel, Digital, Recording, check_size, unit_of
from sagxl.text import decode, read_bytes

_MOST_CFG_BYTES = 2**20
_MOST_RATES = 999
_BYTES_A_VALUE = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}
_SECTION = re.compile(rb"--- *file type: *(CFG|INF|HDR|DAT)[^\r\n]{0,60}?--- *\r?\n", re.IGNORECASE)
_STAMP = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d), *(\d\d?):(\d\d?):(\d\d?(?:\.\d*)?)")
_PACKAGE_ERRORS = (ValueError, IndexError, TypeError, OverflowError)
_COPY_AGAIN = "copy the record from the recorder again"


def read_comtrade(path: Path) -> Recording:
    """Read a .cff file, or a .cfg file and the .dat file beside it."""
    import comtrade

    where = str(path)
    configuration, data = _parts(path)
    try:
        text, start = _mended(decode(configuration, where))
        cfg = comtrade.Cfg(ignore_warnings=True)
        cfg.read(text)
    except InputError:
        raise
    except _PACKAGE_ERRORS:
        what = "this is not a COMTRADE configuration, or it is cut short or damaged"
        raise InputError(Problem(where, what, _COPY_AGAIN)) from None
    contents, rows = _rows(cfg, data, where)
    declared = cfg.sample_rates[-1][1]
    if not 0 < declared <= rows:
        what = f"the data holds {rows:,} whole samples where {declared:,} are declared, so it is cut short or damaged"
        raise InputError(Problem(where, what, _COPY_AGAIN))
    check_size(declared, cfg.analog_count + cfg.status_count // 2, where)
    record = comtrade.Comtrade(ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True)
    with np.errstate(all="ignore"):
        try:
            record.read(text, contents)
        except (*_PACKAGE_ERRORS, comtrade.ComtradeError):
            what = "the data is damaged, or does not belong to this configuration"
            raise InputError(Problem(where, what, _COPY_AGAIN)) from None
        clock = Clock(record.time, cfg.analog_count, where)
        channels = [_channel(*pair, cfg, clock) for pair in zip(cfg.analog_channels, record.analog, strict=True)]
    digitals = [
        Digital(_tidy(each.name) or f"D{each.n}", clock.hold(states != 0), _tidy(each.ccbm))
        for each, states in zip(cfg.status_channels, record.status, strict=True)
    ]
    notes = [f"Only the {declared:,} samples that are declared were read, of {rows:,}."] if rows > declared + 8 else []
    return Recording(where, clock.time_s, tuple(channels), tuple(digitals), start, tuple(notes))


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another extension, in whatever letter case."""
    for each in (suffix, suffix.upper(), suffix.title()):
        if path.with_suffix(each).is_file():
            return path.with_suffix(each)
    return None


def _parts(path: Path) -> tuple[bytes, bytes]:
    if path.suffix.lower() != ".cff":
        configuration = read_bytes(path, _MOST_CFG_BYTES)
        data_path = companion(path, ".dat")
        if data_path is None:
            what = f"its data file, {path.stem}.dat, is missing"
            raise InputError(Problem(str(path), what, "put the .cfg and the .dat file in one folder"))
        return configuration, read_bytes(data_path, MOST_FILE_BYTES)
    whole = read_bytes(path, MOST_FILE_BYTES)
    begins, configuration = None, b""
    for section in _SECTION.finditer(whole):
        if begins is not None:
            configuration = whole[begins : section.start()][:_MOST_CFG_BYTES]
        begins = section.end() if section[1].upper() == b"CFG" else None
        if section[1].upper() == b"DAT":
            return configuration, whole[section.end() :]
    raise InputError(Problem(str(path), "it has no data section, so it is cut short or not COMTRADE", _COPY_AGAIN))


def _mended(text: str) -> tuple[str, datetime | None]:
    """The configuration in the strict form that the package takes, and the time of the first sample."""
    lines = [line.strip() for line in re.split(r"[\r\n]", text.replace("\x1a", "")) if line.strip()]
    first = lines[0].split(",")
    year = first[-1].strip() if len(first) > 2 else ""
    revision = "1991" if year in ("", "1991") else "1999"
    analogs, digitals = (int(field.strip()[:-1]) for field in lines[1].split(",")[1:3])
    if min(analogs, digitals) < 0 or analogs + digitals > len(lines):
        raise ValueError("channel counts")
    mended = [f",,{revision}", f"{analogs + digitals},{analogs}A,{digitals}D"]
    for line in lines[2 : 2 + analogs]:
        fields = [field.strip() for field in line.rstrip(",").split(",")]
        if not 7 <= len(fields) <= 13:
            raise ValueError("analog channel")
        mended.append(",".join(fields[:6] + [field or "0" for field in fields[6:]]))
    mended += lines[2 + analogs : 2 + analogs + digitals]
    rest = [line.rstrip(",") for line in lines[2 + analogs + digitals :]]
    # The stated frequency is often wrong, and may be blank. It is measured from the signal instead.
    rest = rest if "," in rest[1] else rest[1:]
    count = max(int(rest[0]), 1)
    if count > _MOST_RATES:
        raise ValueError("rates")
    rates, (start, _, kind, *tail) = rest[1 : 1 + count], rest[1 + count :]
    stamped = int(rest[0]) == 0 or (count == 1 and float(rates[0].split(",")[0]) == 0)
    # The package takes the unit of the data's time stamps from the number of decimals here.
    stamp = "01/01/2000,00:00:00." + "0" * (9 if re.search(r"\.\d{7}", start) else 6)
    multiplier = tail[0] if tail and revision != "1991" else "1"
    mended += ["0", str(0 if stamped else count), *rates, stamp, stamp, kind, multiplier]
    return "\n".join(mended), _moment(start, month_first=revision == "1991")


def _moment(text: str, *, month_first: bool) -> datetime | None:
    found = _STAMP.match(text)
    if not found:
        return None
    day, month, year, hour, minute = map(int, found.groups()[:5])
    if month_first:
        day, month = month, day
    if month > 12:
        day, month = month, day
    if year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        return datetime(year, month, day, hour, minute) + timedelta(seconds=float(found[6]))
    except (ValueError, OverflowError):
        return None


def _rows(cfg: Any, data: bytes, where: str) -> tuple[object, int]:
    """The data as the package takes it, and how many whole samples it holds: the package pads the rest with zeros."""
    kind = cfg.ft.upper()
    if kind in _BYTES_A_VALUE:
        return data, len(data) // (8 + cfg.analog_count * _BYTES_A_VALUE[kind] + 2 * math.ceil(cfg.status_count / 16))
    if kind != "ASCII":
        what = f"'{cfg.ft[:20]}' is not a COMTRADE data format"
        raise InputError(Problem(where, what, "export the record as ASCII, BINARY, BINARY32 or FLOAT32"))
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        data = decode(data, where).encode()
    data = data.removeprefix(b"\xef\xbb\xbf").replace(b"\r", b"\n").translate(None, b" \t\x1a\x00")
    commas = cfg.analog_count + cfg.status_count + 1
    missing = "" if cfg.rev_year == "1991" else "99999"

    def mended(line: str) -> str:
        if ",," not in line and not line.endswith(","):
            return line
        fields = line.split(",")[: commas + 1]
        return ",".join(fields[:2] + [field or missing for field in fields[2:]])

    rows = sum(line.count(b",") >= commas for line in io.BytesIO(data))
    lines = (line.decode("latin-1").strip() for line in io.BytesIO(data) if line.count(b",") >= commas)
    return map(mended, lines), rows


def _channel(described: Any, values: np.ndarray, cfg: Any, clock: Clock) -> Channel:
    unit, factor = unit_of(described.uu)
    if cfg.rev_year == "1991" and cfg.ft.upper() == "BINARY":
        # That revision's mark for a missing sample is also the ordinary reading -1.
        values = np.where(np.isnan(values), described.b - described.a, values)
    secondary = described.pors.upper() == "S"
    if secondary and described.primary > 0 and described.secondary > 0 and described.primary != described.secondary:
        factor, secondary = factor * described.primary / described.secondary, False
    values *= factor
    # Under 5 microseconds, a skew is less than a tenth of a degree.
    taken_s = clock.taken_s + described.skew * 1e-6 if 5 <= abs(described.skew) < 1e4 else None
    name = _tidy(described.name) or f"A{described.n}"
    return Channel(name, clock.place(values, taken_s), unit, described.ph, _tidy(described.ccbm), secondary)


def _tidy(text: str) -> str:
    return " ".join(text.split())
