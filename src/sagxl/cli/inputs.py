"""A station and its events, as the commands that take both read them."""

import argparse
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.cli.recordings import add_recording_options, event_rows
from sagxl.console import warn
from sagxl.problems import InputError

if TYPE_CHECKING:
    from sagxl.network.station import Station
    from sagxl.tables.events.rows import EventRow


def add_event_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", type=Path, metavar="STATION", help="a workbook, or a station as CSV")
    parser.add_argument(
        "events", nargs="*", type=Path, metavar="EVENTS", help="tables, recordings or folders (default: STATION's log)"
    )
    parser.add_argument(
        "--columns", type=Path, metavar="MAP.csv", help="a column map, for event lists of another shape"
    )
    add_recording_options(parser)


def read_rows(args: argparse.Namespace, station: "Station") -> tuple[list[tuple["EventRow", bool]], int]:
    """Every row, with whether it came from a recording; and how many tables could not be read at all."""
    from sagxl.tables.files import read_column_map, read_events
    from sagxl.tables.inputs import is_event_list

    rows: list[tuple[EventRow, bool]] = []
    bad_files = 0
    if args.columns:
        read_column_map(args.columns)
    kinds = groupby(args.events, lambda path: is_event_list(path, args.rate, mapped=bool(args.columns)))
    for are_lists, paths in kinds if args.events else [(True, [args.station])]:
        if not are_lists:
            rows += [(row, True) for row in event_rows(list(paths), station, args)]
            continue
        for path in paths:
            try:
                table = read_events(path, station, args.columns)
            except InputError as error:
                warn(error)
                bad_files += 1
                continue
            for warning in table.warnings:
                warn(f"Warning: {warning}")
            rows += [(row, False) for row in table.rows]
    return rows, bad_files
