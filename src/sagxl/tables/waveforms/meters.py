"""Adding other meters' recordings to the rows of an event log."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sagxl.network.station import Station
from sagxl.network.topology import survey
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.records.meters import MOST_PAIRED, MeterSag, Sighting, meter_sags, pair
from sagxl.tables.events.rows import EventRow
from sagxl.tables.waveforms.files import RecordedRow, recording_files, recordings_in

_OPTION = "--meter"


def add_meters(rows: list[EventRow], station: Station, meters: Sequence[str], rate_hz: float | None) -> list[EventRow]:
    """Each of `meters` is `BUS=RECORD`, where the record may be a folder."""
    bus_kv = survey(station).bus_kv
    paths: dict[str, list[Path]] = {}
    for text in meters:
        bus, path = _bus_and_path(text, station, list(bus_kv))
        paths.setdefault(bus, []).append(path)
    own = {place: _sighting(row) for place, row in enumerate(rows) if row.event}
    if not own:
        return rows
    if len(own) > MOST_PAIRED:
        what = f"there are more than {MOST_PAIRED} events to match its recordings to"
        raise InputError(Problem(_OPTION, what, "give only the events that the other meter recorded"))
    rows, places, sightings = list(rows), list(own), list(own.values())
    lines = {each.event.line for each in sightings} - {None}
    line = lines.pop() if len(lines) == 1 else None
    for bus, files in paths.items():
        others = _sags(files, station, bus, bus_kv[bus], line, rate_hz)
        paired = pair(sightings, others, bus_kv[bus] == station.voltage_kv, ", ".join(map(str, files)))
        for index, place in enumerate(places):
            row, event, warnings = rows[place], rows[place].event, rows[place].warnings
            reading, note = paired[index].reading(sightings[index], bus) if index in paired else (None, "")
            remark = row.remark
            if event and reading:
                event = replace(event, meters=(*(each for each in event.meters if each.bus != bus), reading))
                remark = (
                    f"{remark} The meter at {bus} is from {Path(paired[index].sighting.source).name}, {note}".strip()
                )
            elif index in paired:
                warnings += (
                    Problem(row.name, f"the meter at {bus} is left out", note.removesuffix(".") or "check it"),
                )
            elif isinstance(row, RecordedRow):
                remark = f"{remark} The meter at {bus} did not record this sag."
            rows[place] = replace(row, event=event, remark=remark, warnings=warnings)
    return rows


def _bus_and_path(text: str, station: Station, buses: list[str]) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not name.strip() or not path.strip():
        raise InputError(Problem(_OPTION, f"'{text}' is not BUS=RECORD", "give the bus first, as in North=fault.cfg"))
    bus = next((each for each in buses if name_key(each) == name_key(name)), None)
    if bus is None:
        raise InputError(Problem(_OPTION, f"the station has no bus '{name}'", suggest(name, buses)))
    if bus == station.meter_bus:
        raise InputError(Problem(_OPTION, f"'{bus}' is the station's own meter bus", "name the other meter's bus"))
    return bus, Path(path.strip())


def _sighting(row: EventRow) -> Sighting:
    assert row.event
    if isinstance(row, RecordedRow) and row.sighting:
        return replace(row.sighting, event=row.event)
    return Sighting(f"row {row.row}", row.event, row.time, row.duration_s)


def _sags(
    paths: list[Path], station: Station, bus: str, kv: float, line: str | None, rate_hz: float | None
) -> list[MeterSag]:
    """One bad record among good ones is passed over, since it may be of another day."""
    sags: list[MeterSag] = []
    errors = []
    for recording in (each for file in recording_files(paths) for each in recordings_in(file, rate_hz)):
        try:
            if isinstance(recording, InputError):
                raise recording
            sags += meter_sags(recording, station, bus, kv, line)
        except InputError as error:
            errors.append(error)
        if len(sags) > MOST_PAIRED:
            what = f"the records of the meter at {bus} hold more than {MOST_PAIRED} sags"
            raise InputError(Problem(_OPTION, what, "give only its records of these faults"))
    if errors and not sags:
        raise errors[0]
    return sags
