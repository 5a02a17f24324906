"""Files and folders of recordings: which reader each needs, and their sags as rows of the event log."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.records.channels import three_phase_sets
from sagxl.records.formats.cev import MOST_CEV_BYTES, is_cev, parse_cev
from sagxl.records.formats.comtrade import companion, read_comtrade
from sagxl.records.formats.pqdif import parse_pqdif
from sagxl.records.formats.recorder_text import decode_names
from sagxl.records.meters import Sighting
from sagxl.records.recording import LONGEST_RMS_STEP_S, MOST_FILE_BYTES, Recording
from sagxl.records.sags import Sag, find_sags
from sagxl.tables.cells import Grid
from sagxl.tables.cells.headers import Header, find_header
from sagxl.tables.cells.values import text_of
from sagxl.tables.events.reader import has_events
from sagxl.tables.events.rows import EventRow
from sagxl.tables.events.spellings import is_depth
from sagxl.tables.files import open_sheets, read_sheets
from sagxl.tables.waveforms.layout import find_layout
from sagxl.tables.waveforms.reader import head_of, parse_waveform, parse_waveform_text
from sagxl.text import read_bytes, read_head

_COMTRADE, _PQDIF, _WORKBOOKS = (".cfg", ".cff"), (".pqd", ".pqdif"), (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_OWN_FORMATS = (*_COMTRADE, *_PQDIF, ".cev")
SUFFIXES = (*_OWN_FORMATS, ".csv", ".tsv", ".txt", *_WORKBOOKS)
# Headers that only a station, an event log or a Circuits table has.
_OTHER_TABLES = frozenset(("event", "line", "duration", "zf", "foundat", "lowest", "vaangle", "meterbus", "role"))
_OUR_SHEETS = frozenset(("events", "station", "circuits"))
_SERIAL = re.compile(r"\d{5,}(?:[.,]\d*)?")


@dataclass(frozen=True, slots=True)
class RecordedRow(EventRow):
    """A row that knows where in its recording the sag is, so that another meter's can be matched to it."""

    sighting: Sighting | None = None


def is_recording(path: Path, rate_hz: float | None = None) -> bool:
    """Whether this is a folder, COMTRADE, PQDIF, CEV or a table of samples, and not an Events table."""
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in _OWN_FORMATS or (suffix == ".dat" and companion(path, ".cfg")):
        return True
    try:
        if _is_cev(path):
            return True
        heads = _heads(path)
    except InputError:
        return False
    return any(_holds_samples(head, rate_hz) for head in heads)


def recording_files(paths: Iterable[Path]) -> list[Path | InputError]:
    """Each record once, with folders opened. In a folder, files that are plainly something else are passed over."""
    files: dict[Path, Path | InputError] = {}
    for path in paths:
        found = [each for each in sorted(path.rglob("*")) if _is_wanted(each)] if path.is_dir() else [path]
        if not found:
            what = "the folder holds no recordings"
            files[path] = InputError(Problem(str(path), what, f"give files that end in {', '.join(SUFFIXES)}"))
        for each in found:
            each = (each.suffix.lower() in (".dat", ".hdr", ".inf") and companion(each, ".cfg")) or each
            files.setdefault(each.absolute(), each)
    return list(files.values())


def read_recordings(path: Path, rate_hz: float | None = None) -> Sequence[Recording | InputError]:
    """The recordings in one file, with an error in place of any that is damaged among sound ones.

    `rate_hz` is for tables with no time.
    """
    suffix, where = path.suffix.lower(), str(path)
    if suffix in _COMTRADE:
        return read_comtrade(path)
    if _is_cev(path):
        return [parse_cev(read_bytes(path, MOST_CEV_BYTES), where)]
    if suffix in _PQDIF:
        return parse_pqdif(read_bytes(path, MOST_FILE_BYTES), where)
    if suffix == ".dat" and path.is_file():
        what = f"its configuration, {path.stem}.cfg, is missing"
        raise InputError(Problem(where, what, "put the .cfg and the .dat file in one folder"))
    if _is_workbook(path):
        sheets = {name: grid for name, grid in read_sheets(path).items() if not _is_other_table(grid)}
        sheets = {name: grid for name, grid in sheets.items() if name.casefold() == "waveform"} or sheets
        wanted = [name for name, grid in sheets.items() if _holds_samples(grid[:2000], rate_hz)] or list(sheets)[:1]
        places = {name: where if len(wanted) == 1 else f"{where}#{name}" for name in wanted}
        recordings = [parse_waveform(sheets[name], place, rate_hz) for name, place in places.items()]
    else:
        text = decode_names(read_bytes(path, MOST_FILE_BYTES), where)
        recordings = [] if _is_other_table(head_of(text, where)) else [parse_waveform_text(text, where, rate_hz)]
    if not recordings:
        raise InputError(Problem(where, "this is a station or a log, not a recording", "name the meter's own file"))
    return recordings


def recordings_in(file: Path | InputError, rate_hz: float | None) -> Iterator[Recording | InputError]:
    """As `read_recordings`, but a bad file is yielded as its error, so that the others can go on."""
    try:
        yield from [file] if isinstance(file, InputError) else read_recordings(file, rate_hz)
    except InputError as error:
        yield error


def source_of(file: Path | InputError, recording: Recording | InputError) -> str:
    """The name of a recording, or of the file or the observation that could not be read."""
    if isinstance(recording, Recording):
        return recording.source
    where = recording.problems[0].where
    return str(file) if isinstance(file, Path) and not re.fullmatch(r".*#\d+", where) else where


def sags_in(
    file: Path | InputError, station: Station | None, channels: str | None, rate_hz: float | None, line: str | None
) -> Iterator[tuple[Recording | None, Sag]]:
    """Each finding in a file, with its recording. A bad file gives a finding with a `problem`."""
    for recording in recordings_in(file, rate_hz):
        try:
            if isinstance(recording, InputError):
                raise recording
            sags = find_sags(recording, station, channels=channels, line=line)
        except InputError as error:
            yield None, Sag(source_of(file, recording), str(error), problem=error.problems[0])
        else:
            yield from ((recording, sag) for sag in sags)


def recording_rows(
    paths: Iterable[Path],
    station: Station | None,
    *,
    channels: str | None = None,
    rate_hz: float | None = None,
    line: str | None = None,
) -> list[EventRow]:
    """A row for each sag. A bad file is a row with problems, and a record with no fault is a row that says so."""
    files = recording_files(paths)
    return rows_of(sag for file in files for _, sag in sags_in(file, station, channels, rate_hz, line))


def rows_of(sags: Iterable[Sag]) -> list[EventRow]:
    """Rows named after their files; a file's later sags are numbered."""
    rows: list[EventRow] = []
    seen: dict[str, int] = {}
    for sag in sags:
        seen[sag.source] = count = seen.get(sag.source, 0) + 1
        name = Path(sag.source).name + (f" ({count})" if count > 1 else "")
        measured = sag.measured if sag.start_s is not None and not sag.problem else None
        remark = sag.note
        if measured and (measured.connection == "line" or not sag.event):
            # These have no place in the log's columns of voltage.
            phases = "AB, BC, CA" if measured.connection == "line" else "A, B, C"
            remark = f"{phases}: {measured.va_pu:.3f}, {measured.vb_pu:.3f}, {measured.vc_pu:.3f} pu. {remark}"
        lowest_pu = min(measured.magnitudes_pu) if measured else None
        problems = (sag.problem,) if sag.problem else ()
        duration_s = None if sag.duration_s is None else round(sag.duration_s, 3)
        parts = len(rows) + 1, name, sag.time, sag.event, lowest_pu, duration_s, None, remark, problems
        rows.append(RecordedRow(*parts, sighting=Sighting.of(sag) if sag.event else None))
    return rows


def _is_wanted(path: Path) -> bool:
    suffix = path.suffix.lower()
    # Excel keeps a lock file beside each open workbook, and macOS a shadow of each file.
    if not path.is_file() or path.name.startswith(("~$", ".")) or suffix not in (*SUFFIXES, ".dat"):
        return False
    if suffix in (*_OWN_FORMATS, ".dat"):
        return True
    if suffix == ".txt":
        return is_recording(path)
    try:
        heads = _heads(path)
        # A meter's list of events, beside its waveforms.
        return bool(heads) and (any(_holds_samples(head, None) for head in heads) or not any(map(_is_list, heads)))
    except InputError:
        return True


def _is_cev(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".cev" or (suffix == ".txt" and is_cev(read_head(path, MOST_FILE_BYTES)))


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in _WORKBOOKS


def _heads(path: Path) -> list[Grid]:
    """The first rows of each sheet, or nothing if the file is a station, a log or a Circuits table."""
    if _is_workbook(path):
        sheets = open_sheets(path)
        # A long log is slow to read, and its name is enough.
        if _OUR_SHEETS & {name.casefold() for name in sheets.names} or sheets.named_by("STATION"):
            return []
        heads = [sheets.read(name)[:2000] for name in sheets.names]
    else:
        heads = [head_of(decode_names(read_head(path, MOST_FILE_BYTES), str(path)), str(path))]
    return [] if any(map(_is_other_table, heads)) else heads


def _is_other_table(grid: Grid) -> bool:
    """Only a header counts: a title block above samples may well say `Event, 12` or `Line, North`."""

    def is_header(headers: list[Header]) -> bool:
        keys = [each.key for each in headers if each.key]
        # The depths of healthy phases swing about zero, as samples do.
        return (
            any(map(is_depth, keys))
            or "meterbus" in keys[:1]
            or (len(keys) >= 4 and not _OTHER_TABLES.isdisjoint(keys))
        )

    return find_header(grid[:100], is_header) is not None


def _is_list(grid: Grid) -> bool:
    return has_events(grid) and find_header(grid[:100], lambda row: any("duration" in h.key for h in row)) is not None


def _holds_samples(head: Grid, rate_hz: float | None) -> bool:
    """Whether the columns swing about zero, or are RMS values that follow one another within a second."""
    try:
        layout = find_layout(head, "")
        timed = layout.time_column
        recording = parse_waveform(head[: layout.first_row + 400], "", rate_hz or (1e3 if timed is None else None))
    except InputError:
        # Leave a damaged table to the reader that its header points to.
        return find_header(head, _has_seconds) is not None
    if len(recording.time_s) >= 16 and sum(np.mean(each.values < 0) > 0.2 for each in recording.channels) >= 2:
        return True
    if timed is None:
        known = bool(rate_hz or layout.rate_hz)
    else:
        # A log's dates may be serial numbers, which would pass for seconds.
        known = bool(layout.headers[timed].unit) or not _SERIAL.fullmatch(
            text_of([*head[layout.first_row], *[None] * (timed + 1)][timed])
        )
    return known and recording.rate_hz >= 1 / LONGEST_RMS_STEP_S and bool(three_phase_sets(recording, "voltage"))


def _has_seconds(headers: list[Header]) -> bool:
    return any(each.key == "time" and each.unit in ("s", "ms") for each in headers)
