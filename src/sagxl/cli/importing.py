"""`sagxl import`: a station from an OpenDSS model."""

import argparse
import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import DONE, SOME_BAD, Commands, warn, working
from sagxl.output import check_target, csv_text, write_whole
from sagxl.problems import InputError, Problem

if TYPE_CHECKING:
    from sagxl.network.station import Station
    from sagxl.tables.cells import Cell


def add_commands(commands: Commands) -> None:
    summary = "make a station from an OpenDSS model"
    parser = commands.add_parser("import", help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.add_argument("model", type=Path, metavar="MODEL.dss", help="the model's master file")
    parser.add_argument("--meter", metavar="Line.NAME", help="the line at whose first bus the meter stands")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="an .xlsx or a .csv file")
    parser.add_argument(
        "--length-unit", choices=("km", "m", "mi", "kft", "ft"), help="for the lines that the model gives no unit"
    )
    parser.add_argument(
        "--time-limit", type=float, default=120.0, metavar="S", help="stop a model that runs longer (120 seconds)"
    )
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.importers.opendss import import_model
    from sagxl.tables.station.writer import station_rows, station_sheet

    as_csv = args.output.suffix.lower() == ".csv"
    if args.output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(Problem(str(args.output), "a station is a workbook or a CSV file", "end it in .xlsx or .csv"))
    if not 0 < args.time_limit <= 86_400:
        raise InputError(Problem("--time-limit", f"{args.time_limit:g} s is out of range", "give 1 to 86400 seconds"))
    check_target(args.output, force=args.force, inputs=(args.model,), suffix=args.output.suffix.lower())
    with working(f"Solving {args.model.name}"):
        imported = import_model(args.model, args.meter, length_unit=args.length_unit, time_limit_s=args.time_limit)
    station = imported.station
    try:
        sheet, problems = station_sheet(station), ()
    except InputError as error:
        if not as_csv:
            what = "the model has values that a station may not have"
            remedy = "correct the model, or import it to a .csv file and correct these rows there"
            raise InputError(Problem(args.model.name, what, remedy), *error.problems) from None
        sheet, problems = None, error.problems
    with working(f"Writing {args.output}"):
        if sheet and not as_csv:
            from sagxl.catalog.book import build_workbook

            write_whole(args.output, build_workbook(sheet))
        else:
            write_whole(args.output, _csv(station_rows(station)))
    print(f"Wrote {args.output}. {_summary(station)}")
    for note in imported.notes:
        print(f"- {note}")
    for warning in sheet.warnings if sheet else ():
        warn(f"Warning: {warning}")
    for problem in problems:
        warn(f"{args.output.name}, {problem}")
    return SOME_BAD if problems else DONE


def _summary(station: "Station") -> str:
    metered = [each for each in station.segments if each.line == station.lines[0]]
    others = len(station.lines) - 1
    return (
        f"The meter is at bus {station.meter_bus}, at {station.voltage_kv:g} kV. Line {station.lines[0]} has "
        f"{sum(each.length_km for each in metered):,.2f} km in {len(metered):,} segment{'s' * (len(metered) > 1)}"
        + (
            f", and there {'are' if others > 1 else 'is'} {others:,} other line{'s' * (others > 1)}. "
            if others
            else ". "
        )
        + f"The loads come to {sum(load.p_mw for load in station.loads):,.2f} MW. "
        f"Highest likely ZF is set to {station.highest_zf_ohm:g} ohm."
    )


def _csv(rows: "list[list[Cell]]") -> bytes:
    """With the mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")
