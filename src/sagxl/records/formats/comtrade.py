"""COMTRADE (IEEE C37.111): a configuration and its data, as channels in primary units."""

import re
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.records.clock import LONGEST_WAVEFORM_STEP_S, Clock
from sagxl.records.formats.comtrade_cfg import Analog, Configuration, parse_configuration
from sagxl.records.formats.comtrade_data import COPY_AGAIN, Samples, read_samples
from sagxl.records.formats.recorder_text import decode_names
from sagxl.records.recording import MOST_FILE_BYTES, Channel, Digital, Recording
from sagxl.records.units import says_secondary, unit_of
from sagxl.text import read_bytes

_MOST_CFG_BYTES = 2**20
_SECTION = re.compile(rb"--- *file type: *(CFG|INF|HDR|DAT)[^\r\n]{0,60}?--- *\r?\n", re.IGNORECASE)
# No automatic reclose waits longer, so waveforms that are farther apart tell separate stories.
_LONGEST_PAUSE_S = 60.0
_MOST_PIECES = 200
_HIGHEST_PEAK_V, _HIGHEST_SECONDARY_PEAK_V = 2.5e6, 1500.0
# VTs are made for these low voltages, so such a primary may well be in volts.
_LOW_VOLTAGES_V = ((370, 490), (590, 700))


def read_comtrade(path: Path) -> list[Recording]:
    """Read a .cff file, or a .cfg file and the .dat file beside it. Waveforms minutes apart are separate recordings."""
    where = str(path)
    configuration, data = _parts(path)
    text = decode_names(configuration, where)
    try:
        cfg = parse_configuration(text)
    except (ValueError, IndexError):
        what = "this is not a COMTRADE configuration, or it is cut short or damaged"
        raise InputError(Problem(where, what, COPY_AGAIN)) from None
    with np.errstate(all="ignore"):
        samples = read_samples(cfg, data, where)
        scales = _to_primary(cfg, samples)
        pieces = _pieces(samples.time_s)
        places = [f"{where}#{number}" for number in range(1, len(pieces) + 1)] if len(pieces) > 1 else [where]
        return [_recording(cfg, samples, scales, *each) for each in zip(pieces, places, strict=True)]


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
    raise InputError(Problem(str(path), "it has no data section, so it is cut short or not COMTRADE", COPY_AGAIN))


def _pieces(time_s: Floats) -> list[slice]:
    fast = np.flatnonzero(np.diff(time_s) <= LONGEST_WAVEFORM_STEP_S)
    firsts = fast[1:][np.diff(time_s[fast]) > _LONGEST_PAUSE_S].tolist()
    return [slice(*pair) for pair in pairwise([0, *(firsts if len(firsts) < _MOST_PIECES else ()), len(time_s)])]


def _recording(cfg: Configuration, samples: Samples, unknown: list[bool], part: slice, where: str) -> Recording:
    clock = Clock(samples.time_s[part], len(cfg.analogs), where)
    channels = []
    for each, values, secondary in zip(cfg.analogs, samples.analogs, unknown, strict=True):
        # Under 5 microseconds, a skew is less than a tenth of a degree.
        taken_s = clock.taken_s + each.skew_s if 5e-6 <= abs(each.skew_s) < 0.01 else None
        placed = clock.place(values[part], taken_s)
        channels.append(Channel(each.name, placed, unit_of(each.unit)[0], each.phase, each.circuit, secondary))
    digitals = [
        Digital(name, clock.hold(states[part]), circuit)
        for (name, circuit), states in zip(cfg.statuses, samples.statuses, strict=True)
    ]
    later_s = float(samples.time_s[part.start] - samples.time_s[0])
    start = cfg.start + timedelta(seconds=later_s) if cfg.start and cfg.start.year < 9000 and later_s < 1e8 else None
    return Recording(where, clock.time_s, tuple(channels), tuple(digitals), start, tuple(samples.notes))


def _to_primary(cfg: Configuration, samples: Samples) -> list[bool]:
    """Scales the samples in place. Returns which channels are left secondary, for want of a ratio."""
    peaks_v = []
    for each, values in zip(cfg.analogs, samples.analogs, strict=True):
        unit, factor = unit_of(each.unit)
        values *= each.gain * factor
        values += each.offset * factor
        peaks_v.append(float(np.nan_to_num(np.abs(values[:100_000])).max()) if unit == "V" else 0.0)
    marked = [each.side == "S" or says_secondary(each.unit) for each in cfg.analogs]
    # Some recorders mark primary values as secondary. The voltages give that away, and the currents go with them.
    live = [(each, peak_v) for each, peak_v, mark in zip(cfg.analogs, peaks_v, marked, strict=True) if mark and peak_v]
    if live and all(
        peak_v * _ratio(each) > _HIGHEST_PEAK_V
        or (_ratio(each) == 1 and unit_of(each.unit)[1] > 1 and peak_v > _HIGHEST_SECONDARY_PEAK_V)
        for each, peak_v in sorted(live, key=lambda pair: -pair[1] * _ratio(pair[0]))[:3]
    ):
        return [False] * len(marked)
    for each, values, peak_v, mark in zip(cfg.analogs, samples.analogs, peaks_v, marked, strict=True):
        if mark:
            values *= _ratio(each) * (1e3 if _is_kv_to_v(each, peak_v) or _is_ka_to_a(each) else 1)
    return [mark and _ratio(each) == 1 for each, mark in zip(cfg.analogs, marked, strict=True)]


def _ratio(channel: Analog) -> float:
    return channel.primary / channel.secondary if channel.primary > 0 and channel.secondary > 0 else 1.0


def _is_ka_to_a(channel: Analog) -> bool:
    """No CT steps a current up, so a ratio such as 0.8 to 1 is of kA to A."""
    return unit_of(channel.unit) == ("A", 1.0) and channel.secondary in (1, 5) and 0.05 <= channel.primary < 1


def _is_kv_to_v(channel: Analog, peak_v: float) -> bool:
    """Whether the ratio is written as a VT's nameplate has it, such as 220 kV to 100 V."""
    return (
        0 < peak_v < _HIGHEST_SECONDARY_PEAK_V
        and 50 <= channel.secondary <= 130
        and 2 < channel.primary < 800
        and channel.primary != channel.secondary
        and not any(low <= channel.primary <= high for low, high in _LOW_VOLTAGES_V)
    )
