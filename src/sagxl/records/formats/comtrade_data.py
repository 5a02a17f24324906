"""A COMTRADE data file: its stored numbers, and when each sample was taken."""

import io
import math
import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.problems import InputError, Problem
from sagxl.records.formats.comtrade_cfg import Configuration
from sagxl.records.formats.comtrade_times import sample_times
from sagxl.records.recording import check_size
from sagxl.sag.waveform import runs
from sagxl.text import decode

COPY_AGAIN = "copy the record from the recorder again"
_TYPES = {"BINARY": "<i2", "BINARY16": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
# The marks of 1991 and of 1999, which are found in files of either year, and what converters make of the binary one.
_MISSING_IN_TEXT = (999_999, 99_999, -99_999, -999_999, -32_768)
_BLANK_FIELD = re.compile(rb",(?=,|\n|\Z)")
_MOST_BAD_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Samples:
    """A row for each channel. A missing value is NaN."""

    time_s: Floats
    analogs: list[Floats]
    statuses: list[Bools]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Table:
    """`whole` is False if the file ends in the middle of a sample."""

    numbers: Floats
    stamps: Floats
    analogs: list[Floats]
    statuses: list[Bools]
    whole: bool


def read_samples(cfg: Configuration, data: bytes, where: str) -> Samples:
    if cfg.kind not in ("ASCII", *_TYPES):
        what = f"'{cfg.kind[:20]}' is not a COMTRADE data format, so the configuration is cut short or damaged"
        raise InputError(Problem(where, what, "export the record as ASCII, BINARY, BINARY32 or FLOAT32"))
    kind = _true_kind(cfg, data)
    notes = [f"The data is {kind}, although it is declared as {cfg.kind}."] if kind != cfg.kind else []
    cfg = replace(cfg, kind=kind)
    table = _from_text(cfg, data, where) if cfg.kind == "ASCII" else _from_binary(cfg, data, where)
    rows = len(table.numbers)
    ends = _ends([count for _, count in cfg.rates], rows)
    declared = ends[-1]
    # A wrong count leaves whole samples. A file that was cut seldom does.
    if not rows or (rows < declared - 1 and (not table.whole or 10 * rows < declared)):
        what = f"the data holds {rows:,} whole samples where {declared:,} are declared, so it is cut short or damaged"
        raise InputError(Problem(where, what, COPY_AGAIN))
    # Sample numbers may wrap or stand still, and so may the stamps, but in sound data neither is random.
    follows = (np.diff(table.numbers) == 1) | (np.diff(table.numbers) == 0) | _is_regular(np.diff(table.stamps))
    if rows > 8 and follows[: declared or rows].mean() < 0.6:
        raise _damaged(where)
    if 0 < declared < rows:
        goes_on = (np.diff(table.numbers) == 1) | _is_regular(np.diff(table.stamps)) & (np.diff(table.stamps) > 0)
        goes_on |= not goes_on[: declared - 1].any() and table.whole and rows > declared + 8
        # What follows the declared samples is either more of them, or padding.
        rows = max(declared, int(np.flatnonzero(goes_on)[-1]) + 2 if goes_on.any() else 0)
    # A buffer of fixed length is filled up with zeros, in the numbers and the stamps too.
    written = np.flatnonzero((table.numbers[:rows] != 0) | (table.stamps[:rows] != 0))
    if len(written) > 8 and not any(each[written[-1] + 1 : rows].any() for each in table.analogs):
        rows = int(written[-1]) + 1
    notes += [f"The data holds {rows:,} samples where {declared:,} are declared."] if abs(rows - declared) > 8 else []
    analogs = [each[:rows] for each in table.analogs]
    time_s, note = sample_times(cfg, table.stamps[:rows], ends, analogs)
    return Samples(time_s, analogs, [each[:rows] for each in table.statuses], notes + [note] * bool(note))


def _true_kind(cfg: Configuration, data: bytes) -> str:
    """A converter may leave the old format's name in the configuration. The first sample numbers give that away."""
    if re.match(rb"\s*[01] *,[-+.,\d\s]{60}", data):
        return "ASCII"
    words = math.ceil(len(cfg.statuses) / 16)
    for kind in (cfg.kind, "BINARY", "BINARY32"):
        size = 8 + np.dtype(_TYPES[kind]).itemsize * len(cfg.analogs) + 2 * words if kind in _TYPES else len(data)
        numbers = [
            int.from_bytes(data[row * size : row * size + 4], "little") for row in range(8) if 8 * size <= len(data)
        ]
        if numbers in (list(range(8)), list(range(1, 9))):
            break
    else:
        return cfg.kind
    if kind in ("BINARY32", "FLOAT32"):
        rows = np.frombuffer(data, np.uint8, min(len(data) // size, 500) * size).reshape(-1, size)
        stored = rows[:, 8 : size - 2 * words].copy().view("<f4")
        sizes = np.abs(stored[stored != 0])
        # Whole numbers, taken as floating point, are mostly minute or no numbers at all.
        if len(sizes) and ((sizes > 1e-9) & (sizes < 1e9)).mean() > 0.99:
            return "FLOAT32"
    return kind


def _damaged(where: str) -> InputError:
    return InputError(Problem(where, "the data is damaged, or does not belong to this configuration", COPY_AGAIN))


def _is_regular(steps: Floats) -> Bools:
    return np.asarray(np.abs(np.diff(steps, prepend=steps[1:2] if len(steps) > 1 else steps)) <= 0.01 * steps + 2)


def _ends(counts: list[int], rows: int) -> list[int]:
    """Each rate's last sample. Some recorders give each rate's own count instead."""
    if counts != sorted(counts) or abs(sum(counts) - rows) < abs(counts[-1] - rows) // 8:
        padded = counts[: counts.index(max(counts)) + 1]
        if abs(sum(counts) - rows) <= abs(padded[-1] - rows) or padded != sorted(padded):
            return np.cumsum(counts, dtype=float).astype(int).tolist() if sum(counts) < 2**62 else [sum(counts)]
        return [*padded, *[padded[-1]] * (len(counts) - len(padded))]
    return counts


def _from_binary(cfg: Configuration, data: bytes, where: str) -> _Table:
    words = math.ceil(len(cfg.statuses) / 16)
    value = np.dtype(_TYPES[cfg.kind])
    row = np.dtype([("n", "<u4"), ("t", "<u4"), ("analog", value, (len(cfg.analogs),)), ("status", "<u2", (words,))])
    count, left = divmod(len(data), row.itemsize)
    check_size(count, len(cfg.analogs) + len(cfg.statuses) // 8, where)
    table = np.frombuffer(data, row, count)
    analogs = []
    for stored in table["analog"].T:
        values = stored.astype(float)
        if value.kind == "i":
            values[stored == np.iinfo(value).min] = np.nan
            if cfg.is_1991:
                _mark_missing_of_1991(values)
        analogs.append(values)
    statuses = [table["status"][:, k // 16] & (1 << k % 16) != 0 for k in range(len(cfg.statuses))]
    whole = not data[len(data) - left :].strip(b"\x1a\r\n")
    return _Table(table["n"].astype(float), table["t"].astype(float), analogs, statuses, whole)


def _mark_missing_of_1991(values: Floats) -> None:
    """That revision's mark is also the ordinary reading -1, so it counts only where the wave is far from zero."""
    least = max(0.1 * float(np.nan_to_num(np.abs(values)).max(initial=0)), 100)
    for first, stop in runs(values == -1)[:10_000]:
        if first and stop < len(values) and abs(values[first - 1] + values[stop]) > 2 * least > 0:
            values[first:stop] = np.nan if min(abs(values[first - 1]), abs(values[stop])) > least / 2 else -1


def _from_text(cfg: Configuration, data: bytes, where: str) -> _Table:
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") or data[1:4:2] == b"\0\0":
        try:
            data = decode(data, where).encode()
        except InputError:
            raise _damaged(where) from None
    data = data.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a\0")
    if b"\n" not in data[:100_000]:
        data = data.replace(b"\r", b"\n")
    width = 2 + len(cfg.analogs) + len(cfg.statuses)
    check_size(data.count(b"\n"), width - 2 - 3 * len(cfg.statuses) // 4, where)
    last = data[data.rfind(b"\n") + 1 :]
    whole = not last.strip() or (last.count(b",") >= width - 1 and not last.endswith((b",", b"-")))
    data = data if whole else data[: -len(last)]
    table = _loaded(data, width, np.int32)
    if table is None:
        table = _loaded(data, width, np.float64)
    if table is None:
        table = _mended(data, width, where)
    analogs = []
    for stored in table.T[2 : 2 + len(cfg.analogs)]:
        values = stored.astype(float)
        large = np.flatnonzero(np.abs(values) > 32_767)
        values[large[np.isin(values[large], _MISSING_IN_TEXT)]] = np.nan
        analogs.append(values)
    statuses = [_held(stored) for stored in table.T[2 + len(cfg.analogs) :]]
    return _Table(table[:, 0].astype(float), table[:, 1].astype(float), analogs, statuses, whole)


def _loaded(data: bytes, width: int, kind: type) -> np.ndarray | None:
    """None unless every row is plain numbers. Columns beyond `width` must be blank, or this is another record's."""
    if any(field.strip() for field in data[:100_000].lstrip().split(b"\n", 1)[0].split(b",")[width:]):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            return np.loadtxt(io.BytesIO(data), kind, None, ",", usecols=range(width), ndmin=2, encoding="latin-1")
    except (ValueError, Warning):
        return None


def _mended(data: bytes, width: int, where: str) -> Floats:
    """Blank fields are missing values. A row that cannot be read is missing too, if there are few."""
    data = data.replace(b"\r", b"\n").translate(None, b' "\x1a\0')
    if b"," not in data[:1000]:
        # Between semicolons, a point may set thousands apart.
        if b";" in data and b"." in data:
            raise _damaged(where)
        data = data.replace(b";", b",").replace(b"\t", b",")
    lines = [line for line in data.replace(b"\t", b"").split(b"\n") if line.strip(b",")]
    lines = [line.removesuffix(b",") if line.count(b",") >= width else line for line in lines]
    if (table := _loaded(_BLANK_FIELD.sub(b",nan", b"\n".join(lines)), width, float)) is None:
        table = np.full((len(lines), width), np.nan)
        bad = 0
        for row, line in zip(table, lines, strict=True):
            fields = line.split(b",")
            try:
                if len(fields) < width or any(fields[width:]):
                    raise ValueError(line)
                row[:] = [float(each or b"nan") for each in fields[:width]]
            except ValueError:
                bad += 1
            if bad > max(2, _MOST_BAD_SHARE * len(lines)):
                raise _damaged(where)
        # A header or a footer is no sample.
        read = np.flatnonzero(np.isfinite(table[:, 2:]).any(axis=1))
        table = table[read[0] : read[-1] + 1] if len(read) else table[:0]
    for column in table.T[:2]:
        known = np.flatnonzero(np.isfinite(column))
        column[:] = np.interp(np.arange(len(column)), known, column[known]) if len(known) else 0
    return table


def _held(stored: np.ndarray) -> Bools:
    """A contact keeps its state through a missing sample."""
    known = np.isfinite(stored)
    if not known.all():
        stored = stored[np.maximum.accumulate(np.where(known, np.arange(len(stored)), np.argmax(known)))]
    return np.asarray(stored > 0)
