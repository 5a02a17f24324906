"""Whatever a user hands over as events: recordings, folders of them, and event lists."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.events.rows import EventRow, EventTable
from sagxl.tables.files import column_map_for, read_events
from sagxl.tables.waveforms.files import is_recording, recording_rows

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def is_event_list(path: Path, rate_hz: float | None = None, *, mapped: bool = False) -> bool:
    """A table that a column map fits is a list, however much its numbers look like samples."""
    if not is_recording(path, rate_hz):
        return True
    return path.is_file() and path.suffix.lower() in _TABLES and (mapped or column_map_for(path) is not None)


def read_inputs(paths: Iterable[Path], station: Station | None) -> EventTable:
    """A row for each event. A file that cannot be read is one row with problems, and the others go on."""
    rows: list[EventRow] = []
    warnings: list[Problem] = []
    for are_lists, group in groupby(paths, is_event_list):
        if not are_lists:
            rows += recording_rows(group, station)
            continue
        for path in group:
            try:
                table = read_events(path, station)
            except InputError as error:
                rows.append(EventRow(1, path.name, problems=error.problems))
            else:
                rows += table.rows
                warnings += table.warnings
    return EventTable(tuple(rows), tuple(warnings))
