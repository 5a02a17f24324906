"""Worksheet functions on pasted samples."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sagxl.functions import arguments as a
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.locate.event import Location
from sagxl.locate.locator import Locator
from sagxl.records.sags import Sag, find_sags
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.waveforms.reader import parse_waveform

_RMS_POINTS = 400
_CHARTED_AROUND_S = 0.5

_SAMPLES = Argument(
    "samples", "Columns of samples or RMS values with their header, such as Time (s), Va (kV), Vb (kV)."
)
_STATION = replace(a.STATION, optional=True)
_RATE = Argument("rate", "Samples a second, if there is no column of time.", True)
_CHANNELS = Argument("channels", 'The voltages, and currents if wanted, such as "U1,U2,U3". Blank chooses them.', True)
_LOCATING = (_SAMPLES, _STATION, a.ZF, a.LINE, _RATE, _CHANNELS)


@worksheet_function(
    "The first sag in a waveform, as one row: type, fault, line, distance, patrol from and to (km), ZF (ohm), "
    "the three voltages (pu), and its start, duration, and window from and to (s).",
    *_LOCATING,
)
def wavesag(samples: Grid, station: Grid, zf: Grid, line: Grid, rate: Grid, channels: Grid) -> Result:
    sags = _sags(samples, station, line, rate, channels)
    if not sags:
        return [[None] * 14]
    sag = _first(sags)
    found = _location(sag, station, zf, line)
    best, patrol_km = (found.best, found.patrol_km) if found else (None, None)
    return [
        [
            found.sag_type if found else sag.sag_type,
            found.fault if found else sag.fault,
            *((best.line, best.distance_km) if best else (None, None)),
            *(patrol_km or (None, None)),
            best.zf_ohm.real if best else None,
            *(sag.measured.magnitudes_pu if sag.measured else (None, None, None)),
            sag.start_s,
            sag.duration_s,
            *(sag.window_s or (None, None)),
        ]
    ]


@worksheet_function(
    "The advice for WAVESAG's sag and how it was measured, or why it failed.", *_LOCATING, explains=True
)
def wavenote(samples: Grid, station: Grid, zf: Grid, line: Grid, rate: Grid, channels: Grid) -> Result:
    sags = _sags(samples, station, line, rate, channels)
    if not sags:
        return [[None]]
    sag = _first(sags)
    found = _location(sag, station, zf, line)
    others = f"The samples hold {len(sags)} sags; this is number {sags.index(sag) + 1}." if len(sags) > 1 else ""
    return [[" ".join(filter(None, [found.note if found else "", others, sag.note]))]]


@worksheet_function(
    f"A waveform's RMS around its first sag, in at most {_RMS_POINTS} rows: time (s) and the three voltages (pu).",
    _SAMPLES,
    _STATION,
    _RATE,
    _CHANNELS,
)
def waverms(samples: Grid, station: Grid, rate: Grid, channels: Grid) -> Result:
    sags = _sags(samples, station, a.BLANK, rate, channels)
    sag = _first(sags) if sags else None
    if sag is None or sag.voltages is None:
        return [[None]]
    time_s, part = sag.voltages.time_s, slice(None)
    if sag.start_s is not None:
        edges_s = sag.start_s - _CHARTED_AROUND_S, sag.start_s + (sag.duration_s or 0) + _CHARTED_AROUND_S
        part = slice(*np.searchsorted(time_s, edges_s).tolist())
    rows = np.vstack([time_s[part], sag.voltages.rms_pu(part)]).T
    return rows[:: -(-len(rows) // _RMS_POINTS)].tolist()  # type: ignore[no-any-return]


def _sags(samples: Grid, station: Grid, line: Grid, rate: Grid, channels: Grid) -> list[Sag]:
    """No findings at all if the range holds no number yet."""
    rows = tuple(tuple(row) for row in samples)
    filled = [index for index, row in enumerate(rows) if row.count(None) + row.count("") < len(row)]
    if len(filled) < 2:
        return []
    locator = None if a.is_omitted(station) else a.locator_for(station)
    name = a.text(line, "Line")
    name = locator.network.line_name(name, "Line") if locator and name else None
    return _found(rows[: filled[-1] + 1], locator, name, a.number(rate, "Rate"), a.text(channels, "Channels"))


@lru_cache(maxsize=3)
def _found(
    rows: tuple[tuple[Cell, ...], ...],
    locator: Locator | None,
    line: str | None,
    rate_hz: float | None,
    channels: str | None,
) -> list[Sag]:
    recording = parse_waveform(rows, "Samples", rate_hz)
    return find_sags(recording, locator.station if locator else None, channels=channels, line=line)


def _first(sags: list[Sag]) -> Sag:
    return next((sag for sag in sags if sag.event), sags[0])


def _location(sag: Sag, station: Grid, zf: Grid, line: Grid) -> Location | None:
    if sag.event is None or a.is_omitted(station):
        return None
    event = replace(sag.event, zf_ohm=a.impedance(zf, "ZF"), line=a.text(line, "Line") or sag.event.line)
    return a.locator_for(station).locate(event)
