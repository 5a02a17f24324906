"""What the commands that take recordings have in common."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import add_rate_option, with_progress

if TYPE_CHECKING:
    from sagxl.network.station import Station
    from sagxl.records.recording import Recording
    from sagxl.records.sags import Sag
    from sagxl.tables.events.rows import EventRow


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        metavar="NAMES",
        help="a recording's three voltages, and its three currents if wanted, by name or number: VA,VB,VC,IA,IB,IC",
    )
    add_rate_option(parser)


def add_meter_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--meter",
        action="append",
        default=[],
        metavar="BUS=RECORD",
        help="add the recording of the same fault by a meter at another bus; may be given for several",
    )


def with_meters(
    read: list[tuple["EventRow", bool]], station: "Station", args: argparse.Namespace
) -> list[tuple["EventRow", bool]]:
    """The rows, with the readings of each --meter."""
    if not args.meter:
        return read
    from sagxl.tables.waveforms.meters import add_meters

    rows = add_meters([row for row, _ in read], station, args.meter, args.rate)
    return [(row, recorded) for row, (_, recorded) in zip(rows, read, strict=True)]


def is_recording(path: Path, rate_hz: float | None = None) -> bool:
    """Whether this is a folder, COMTRADE, PQDIF or a table of samples, and not an Events table."""
    from sagxl.tables.waveforms import files as recordings

    return recordings.is_recording(Path(path), rate_hz)


def findings(
    paths: Sequence[Path], station: "Station | None", args: argparse.Namespace
) -> Iterator[tuple["Recording | None", "Sag"]]:
    """Each sag with its recording, showing progress."""
    from sagxl.tables.waveforms.files import recording_files, sags_in

    files = recording_files(map(Path, paths))
    for file in with_progress(files, len(files), "files"):
        yield from sags_in(file, station, args.channels, args.rate, getattr(args, "line", None))


def event_rows(paths: Sequence[Path], station: "Station | None", args: argparse.Namespace) -> list["EventRow"]:
    """A row for each sag. A bad file is a row with problems, and a record with no fault is a row that says so."""
    from sagxl.tables.waveforms.files import rows_of

    return rows_of(sag for _, sag in findings(paths, station, args))
