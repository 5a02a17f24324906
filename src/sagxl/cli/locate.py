"""`sagxl locate`: the sag type and the distance for every event."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sagxl.cli.inputs import add_event_options, read_rows
from sagxl.cli.recordings import add_meter_option, with_meters
from sagxl.console import Commands, exit_status, stop_printing, warn, with_progress, working
from sagxl.output import check_target, write_whole

if TYPE_CHECKING:
    from sagxl.locate.locator import Locator
    from sagxl.tables.events.rows import EventRow

_MOST_MESSAGES = 100


def add_commands(commands: Commands) -> None:
    summary = "find the sag type and the distance to the fault for each event"
    parser = commands.add_parser("locate", help=summary, description=f"{summary.capitalize()}.")
    add_event_options(parser)
    parser.add_argument("--zf", metavar="OHM", help="use this fault impedance for every event: 2, or 1+0.5i")
    parser.add_argument("--line", metavar="NAME", help="use this line for every event")
    parser.add_argument("--fault", metavar="TYPE", help="use this fault type for every event, such as BG")
    add_meter_option(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.xlsx", help="write a workbook: STATION, with these events added"
    )
    parser.add_argument("--map", type=Path, metavar="OUT.kml", help="write the places as KML, or to OUT.geojson")
    parser.add_argument("--values-only", action="store_true", help="no formulas in it, for readers without the add-in")
    parser.add_argument("--force", action="store_true", help="replace an output file that exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.cli import located
    from sagxl.locate.locator import Locator
    from sagxl.tables.files import read_station_sheet

    if args.output:
        check_target(args.output, force=args.force, inputs=(args.station, *args.events))
    sheet = read_station_sheet(args.station)
    for warning in sheet.warnings:
        warn(f"Warning: {warning}")
    if args.map:
        from sagxl.tables.maps.writer import check_map, write_map

        check_map(args.map, sheet.station, force=args.force, inputs=(args.station, *args.events))
    locator = Locator(sheet.station)
    overrides = _overrides(args, locator)
    read, bad_files = read_rows(args, sheet.station)
    if overrides:
        read = [(replace(row, event=replace(row.event, **overrides)) if row.event else row, kind) for row, kind in read]
    read = with_meters(read, sheet.station, args)
    write_workbook = _workbook_writer(args, read) if args.output and (read or not bad_files) else None

    events = [row.event for row, _ in read if row.event]
    results = iter(list(with_progress(locator.locate_many(events), len(events), "events")))
    answers = [located.answer(row, next(results) if row.event else None, recorded) for row, recorded in read]
    messages = [f"Warning: {each}" for answer in answers for each in answer.row.warnings]
    messages[:0] = [str(each) for answer in answers for each in answer.problems]
    for message in messages[:_MOST_MESSAGES]:
        warn(message)
    if len(messages) > _MOST_MESSAGES:
        warn(f"There are {len(messages) - _MOST_MESSAGES:,} more messages.")
    if not answers and not bad_files:
        warn("There are no events. Type them in the Events sheet, or name an events file or a recording.")

    try:
        if args.json:
            located.as_json(answers)
        elif args.csv:
            located.as_csv(answers)
        else:
            located.as_table(answers, sheet.station)
    except BrokenPipeError:
        # The workbook is still wanted when the reader of the output has had enough.
        stop_printing()
    if args.map and (answers or not bad_files):
        named = [(a.row.name or f"row {a.row.row}", a.row.time, a.location) for a in answers if a.location]
        for warning in write_map(args.map, locator, named)[:_MOST_MESSAGES]:
            warn(f"Warning: {warning}")
        warn(f"Wrote {args.map}")
    if write_workbook:
        write_workbook()
    bad = sum(bool(answer.problems) for answer in answers)
    return exit_status(len(answers) - bad, bad + bad_files)


def _workbook_writer(args: argparse.Namespace, read: list[tuple["EventRow", bool]]) -> Callable[[], None]:
    """STATION with all that it holds, and these events in its log. Too many are refused before they are located."""
    from sagxl.catalog.rewriting import Rewriting, account

    rewriting = Rewriting(args.station)
    # A record with no fault is no event, and would read back as a row that lacks its voltages.
    rows = [row for row, recorded in read if not recorded or row.lowest_pu is not None]
    are_logged = not args.events and [row.row for row in rows] == [row.row for row in rewriting.log.rows]
    changed, added = ({row.row: row for row in rows}, []) if are_logged else ({}, rewriting.new_among(rows))

    def write() -> None:
        with working(f"Writing {len(rewriting.log.rows) + len(added):,} events to {args.output}"):
            carried = rewriting.workbook(changed=changed, added=added, values_only=args.values_only)
            write_whole(args.output, carried.content)
        warn("\n".join([f"Wrote {args.output}", *account(carried)]))
        if known := len(rows) - len(added) - len(changed):
            warn(f"The log had {known:,} of these events already, so they are not added again.")

    return write


def _overrides(args: argparse.Namespace, locator: "Locator") -> dict[str, Any]:
    """The fields of every event that the options replace."""
    from sagxl.locate.event import check_zf
    from sagxl.sag.faults import fault_name
    from sagxl.tables.cells.values import impedance

    overrides: dict[str, Any] = {}
    if args.zf is not None:
        overrides["zf_ohm"] = check_zf(impedance(args.zf, "--zf"), "--zf")
    if args.line is not None:
        overrides["line"] = args.line = locator.network.line_name(args.line, "--line")
    if args.fault is not None:
        overrides["fault"] = fault_name(args.fault, "--fault")
    return overrides
