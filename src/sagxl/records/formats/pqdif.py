"""The logical layer of PQDIF (IEEE 1159.3): each observation that holds waveforms or fast RMS values is a Recording."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.records.clock import Clock
from sagxl.records.formats.joining import joined
from sagxl.records.formats.pqdif_structure import Collection, Unreadable, records, tag
from sagxl.records.formats.recorder_text import decode_names
from sagxl.records.recording import LONGEST_RMS_STEP_S, MOST_SAMPLES, MOST_VALUES, Channel, Recording, check_size
from sagxl.records.units import Unit

_DATA_SOURCE = tag("89738619-f1c3-11cf-9d89-0080c72e70a3")
_SETTINGS = tag("b48d858c-f5f5-11cf-9d89-0080c72e70a3")
_OBSERVATION = tag("8973861a-f1c3-11cf-9d89-0080c72e70a3")

_CHANNEL_DEFINITIONS = tag("b48d858d-f5f5-11cf-9d89-0080c72e70a3")
_CHANNEL_NAME = tag("b48d8590-f5f5-11cf-9d89-0080c72e70a3")
_PHASE = tag("b48d8591-f5f5-11cf-9d89-0080c72e70a3")
_MEASURED = tag("c690e872-f755-11cf-9d89-0080c72e70a3")
_QUANTITY_TYPE = tag("b48d8592-f5f5-11cf-9d89-0080c72e70a3")
_SERIES_DEFINITIONS = tag("b48d8598-f5f5-11cf-9d89-0080c72e70a3")
_UNITS = tag("b48d859b-f5f5-11cf-9d89-0080c72e70a3")
_VALUE_TYPE = tag("b48d859c-f5f5-11cf-9d89-0080c72e70a3")
_CHARACTERISTIC = tag("3d786f9e-f76e-11cf-9d89-0080c72e70a3")
_STORAGE = tag("b48d85a1-f5f5-11cf-9d89-0080c72e70a3")

_USE_TRANSDUCER = tag("62f28181-f9c4-11cf-9d89-0080c72e70a3")
_CHANNEL_SETTINGS = tag("62f28182-f9c4-11cf-9d89-0080c72e70a3")
_SYSTEM_SIDE = tag("62f2818a-f9c4-11cf-9d89-0080c72e70a3")
_MONITOR_SIDE = tag("62f2818b-f9c4-11cf-9d89-0080c72e70a3")
_NOMINAL_FREQUENCY = tag("0fa118c3-cb4a-11d2-b30b-fe25cb9a1760")

_START = tag("3d786f8c-f76e-11cf-9d89-0080c72e70a3")
_CHANNELS = tag("3d786f91-f76e-11cf-9d89-0080c72e70a3")
_DEFINITION_INDEX = tag("b48d858f-f5f5-11cf-9d89-0080c72e70a3")
_SERIES = tag("3d786f93-f76e-11cf-9d89-0080c72e70a3")
_SCALE = tag("3d786f96-f76e-11cf-9d89-0080c72e70a3")
_OFFSET = tag("3d786f97-f76e-11cf-9d89-0080c72e70a3")
_VALUES = tag("3d786f99-f76e-11cf-9d89-0080c72e70a3")
_SHARED_CHANNEL = tag("8973861f-f1c3-11cf-9d89-0080c72e70a3")
_SHARED_SERIES = tag("89738620-f1c3-11cf-9d89-0080c72e70a3")

_WAVEFORM = tag("67f6af80-f753-11cf-9d89-0080c72e70a3")
_LOGS = (tag("67f6af81-f753-11cf-9d89-0080c72e70a3"), tag("67f6af82-f753-11cf-9d89-0080c72e70a3"))
_RMS = tag("a6b31ae5-b451-11d1-ae17-0060083a2628")
_TIME = tag("c690e862-f755-11cf-9d89-0080c72e70a3")
# In order of preference: the value itself, the instantaneous value, the average, the minimum.
_READINGS = tuple(tag(f"67f6af{code}-f753-11cf-9d89-0080c72e70a3") for code in ("97", "9b", "9a", "98"))

_SCALED, _INCREMENTS = 2, 4
_CYCLES = 3
_PHASES = {1: "A", 2: "B", 3: "C", 4: "N", 5: "AB", 6: "BC", 7: "CA"}
_QUANTITIES = {1: "V", 2: "I"}
_UNIT_CODES: dict[int | None, tuple[Unit, float]] = {6: ("V", 1.0), 7: ("A", 1.0), 19: ("pu", 0.01), 20: ("pu", 1.0)}
_DAY_ZERO = datetime(1899, 12, 30)
_MOST_SHARES = 8
_SECONDARY_V, _SECONDARY_A = 300.0, 10.0
_EXPORT_AGAIN = "export the events from the meter again"


class _BadSeries(Exception):
    """What is wrong with one series, as a clause. The rest of the file is still good."""


@dataclass(frozen=True, eq=False)
class _Track:
    channel: Channel
    time_s: Floats
    waveform: bool


def parse_pqdif(data: bytes, where: str) -> list[Recording | InputError]:
    """The file's recordings, each named after its first observation's number. Slow trends are left out.

    An observation that cannot be read is there as its error.
    """
    reader = _Reader()
    found: list[Recording | InputError] = []
    number = 0
    try:
        with np.errstate(all="ignore"):
            for kind, body in records(data):
                number += kind == _OBSERVATION
                try:
                    if isinstance(body, Unreadable):
                        if kind in (_DATA_SOURCE, _SETTINGS):
                            raise body
                        if kind == _OBSERVATION:
                            raise InputError(Problem(f"{where}#{number}", str(body), _EXPORT_AGAIN))
                    elif kind == _DATA_SOURCE:
                        reader.define(body)
                    elif kind == _SETTINGS:
                        reader.set_up(body)
                    elif kind == _OBSERVATION:
                        found += reader.observe(body, f"{where}#{number}")
                except InputError as error:
                    found.append(error)
    except Unreadable as error:
        raise InputError(Problem(where, str(error), _EXPORT_AGAIN)) from None
    if not found:
        what = f"none of its {number} observations holds waveforms, or RMS values cycle by cycle"
        raise InputError(Problem(where, what, "export the meter's events, with their waveforms"))
    errors = [each for each in found if isinstance(each, InputError)]
    if len(errors) == len(found):
        raise errors[0]
    return [*joined([each for each in found if isinstance(each, Recording)]), *errors]


class _Reader:
    """An observation is read with the channel definitions and the settings that came last before it."""

    def __init__(self) -> None:
        self._definitions: list[tuple[Collection, list[Collection]]] = []
        self._ratios: dict[int | None, tuple[float, float]] = {}
        self._frequency_hz = 0.0
        self._values_left = 2 * MOST_VALUES

    def define(self, source: Collection) -> None:
        self._definitions = [(each, each.members(_SERIES_DEFINITIONS)) for each in source.members(_CHANNEL_DEFINITIONS)]

    def set_up(self, settings: Collection) -> None:
        self._frequency_hz = settings.number(_NOMINAL_FREQUENCY, 0.0)
        self._ratios = {
            each.index(_DEFINITION_INDEX): (each.number(_SYSTEM_SIDE, 0.0), each.number(_MONITOR_SIDE, 0.0))
            for each in (settings.members(_CHANNEL_SETTINGS) if settings.index(_USE_TRANSDUCER) else ())
        }

    def observe(self, observation: Collection, where: str) -> list[Recording]:
        instances = observation.members(_CHANNELS)
        series = [each.members(_SERIES) for each in instances]
        start = observation.array(_START)[:1]
        tracks: list[_Track] = []
        flaws = []
        for each, own in zip(instances, series, strict=True):
            try:
                tracks += filter(None, [self._track(each, own, series, start)])
            except _BadSeries as flaw:
                flaws.append(f"{self._name(each)} {flaw}")
        waveforms = any(track.waveform and track.channel.unit != "A" for track in tracks)
        waveforms |= all(track.waveform for track in tracks)
        tracks = [track for track in tracks if track.waveform == waveforms]
        if not tracks:
            if flaws:
                raise InputError(Problem(where, f"{flaws[0]}, so it is damaged", _EXPORT_AGAIN))
            return []
        leader = next((track for track in tracks if track.channel.unit != "A"), tracks[0])
        clock = Clock(leader.time_s, len(tracks), where)
        check_size(len(clock.time_s), len(tracks), where)
        self._spend(len(clock.time_s) * len(tracks))
        channels = []
        for track in tracks:
            taken_s = None if np.array_equal(track.time_s, leader.time_s) else Clock(track.time_s, 1, where).taken_s
            channels.append(replace(track.channel, values=clock.place(track.channel.values, taken_s)))
        notes = tuple(f"{flaw[0].upper()}{flaw[1:]}, and is left out." for flaw in flaws[:6])
        return [Recording(where, clock.time_s, tuple(channels), (), _moment(start, float(leader.time_s[0])), notes)]

    def _name(self, instance: Collection) -> str:
        index = instance.index(_DEFINITION_INDEX)
        known = index is not None and 0 <= index < len(self._definitions)
        return f"channel {(known and _text(self._definitions[index or 0][0].array(_CHANNEL_NAME))) or index}"

    def _track(
        self, instance: Collection, own: list[Collection], series: list[list[Collection]], start: np.ndarray
    ) -> _Track | None:
        index = instance.index(_DEFINITION_INDEX)
        if index is None or not 0 <= index < len(self._definitions):
            raise _BadSeries("is not defined")
        definition, described = self._definitions[index]
        quantity, phase = _QUANTITIES.get(definition.index(_MEASURED) or 0), _PHASES.get(definition.index(_PHASE) or 0)
        by_type = {each.guid(_VALUE_TYPE): (each, stored) for each, stored in zip(described, own, strict=False)}
        reading = next((by_type[each] for each in _READINGS if each in by_type), None)
        if not (quantity and reading and _TIME in by_type):
            return None
        waveform = definition.guid(_QUANTITY_TYPE) == _WAVEFORM
        if not waveform and not (definition.guid(_QUANTITY_TYPE) in _LOGS and reading[0].guid(_CHARACTERISTIC) == _RMS):
            return None
        time_s = self._values(*by_type[_TIME], series, start)
        if by_type[_TIME][0].index(_UNITS) == _CYCLES:
            if not self._frequency_hz > 0:
                raise _BadSeries("has its times in cycles, with no frequency")
            time_s = time_s / self._frequency_hz
        if len(time_s) < 2 or (not waveform and np.median(np.diff(time_s)) > LONGEST_RMS_STEP_S):
            return None
        values = self._values(*reading, series, start)
        if len(values) != len(time_s):
            raise _BadSeries(f"has {len(values):,} values for {len(time_s):,} times")
        if not (np.diff(time_s) >= 0).all() or not time_s[-1] > time_s[0]:
            raise _BadSeries("has times that do not advance")
        unit, factor = _UNIT_CODES.get(reading[0].index(_UNITS), ("", 1.0))
        system_side, monitor_side = self._ratios.get(index, (0.0, 0.0))
        if unit != "pu" and system_side > 0 and monitor_side > 0:
            factor *= system_side / monitor_side
        elif unit != "pu" and system_side > 0:
            # Half a ratio is a multiplier to some meters, and only a rating to others. Secondary values are small.
            small = np.nanmedian(np.abs(values)) < (_SECONDARY_A if quantity == "I" else _SECONDARY_V)
            factor *= system_side if small else 1
        if quantity == "I" and unit != "A":
            unit = "other" if unit else "A"
        name = _text(definition.array(_CHANNEL_NAME)) or f"{quantity}{phase or index}"
        return _Track(Channel(name, values * factor, unit, phase or ""), time_s, waveform)

    def _values(
        self, described: Collection, stored: Collection, series: list[list[Collection]], start: np.ndarray
    ) -> Floats:
        sharers = [stored]
        while (channel := stored.index(_SHARED_CHANNEL)) is not None:
            position = stored.index(_SHARED_SERIES) or 0
            if not (0 <= channel < len(series) and 0 <= position < len(series[channel])) or len(sharers) > _MOST_SHARES:
                raise _BadSeries("shares a series that does not exist")
            stored = series[channel][position]
            sharers.append(stored)
        raw = stored.array(_VALUES)
        self._spend(len(raw))
        if raw.dtype.names:
            origin = start if start.dtype.names and len(start) else raw[:1]
            days = raw["days"].astype(float) - origin["days"]
            return np.asarray(days * 86_400 + raw["seconds"] - origin["seconds"])
        if raw.dtype.kind not in "iuf":
            raise _BadSeries("does not hold numbers")
        values = raw.astype(float)
        storage = described.index(_STORAGE) or 0
        if storage & _INCREMENTS:
            values = self._expanded(values)
        if storage & _SCALED:
            scale, offset = 1.0, 0.0
            for each in reversed(sharers):
                scale, offset = each.number(_SCALE, scale), each.number(_OFFSET, offset)
            values = values * scale + offset
        return values

    def _expanded(self, packed: Floats) -> Floats:
        """From the number of rates, and then a count and a step for each."""
        counts, steps = packed[1::2], packed[2::2]
        if not len(packed) or not packed[0] == len(counts) == len(steps) or not (counts >= 0).all():
            raise _BadSeries("has increments that do not add up")
        if counts.sum() > MOST_SAMPLES:
            raise _BadSeries(f"holds more than {MOST_SAMPLES:,} samples")
        self._spend(int(counts.sum()))
        each = np.repeat(steps, counts.astype(np.intp))
        return np.asarray(np.cumsum(each) - each)

    def _spend(self, count: int) -> None:
        # Shared series and increments let a small file stand for any number of values.
        self._values_left -= count
        if self._values_left < 0:
            raise Unreadable(f"its series come to more than {2 * MOST_VALUES:,} values")


def _text(characters: np.ndarray) -> str:
    data = characters[:200].tobytes()
    if characters.itemsize == 2:
        return " ".join(data.decode("utf-16-le", "replace").split("\0")[0].split())
    return " ".join(decode_names(data.split(b"\0")[0].lstrip(b"\xff\xfe"), "").split())


def _moment(stamp: np.ndarray, later_s: float) -> datetime | None:
    if not stamp.dtype.names or not len(stamp):
        return None
    try:
        return _DAY_ZERO + timedelta(days=int(stamp["days"][0]), seconds=float(stamp["seconds"][0]) + later_s)
    except (OverflowError, ValueError):
        return None
