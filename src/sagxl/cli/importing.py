"""`sagxl import`: a station from an OpenDSS model, or its routes from a map."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import DONE, SOME_BAD, Commands, warn, working
from sagxl.output import check_target, csv_file, write_whole
from sagxl.problems import InputError, Problem

if TYPE_CHECKING:
    from sagxl.network.station import Station

_MAPS = (".kml", ".kmz", ".geojson", ".json")


def add_commands(commands: Commands) -> None:
    summary = "make a station from an OpenDSS model, or give a station its routes from KML or GeoJSON"
    parser = commands.add_parser("import", help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.add_argument("file", type=Path, metavar="FILE", help="a model's master .dss file, or a map of routes")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="an .xlsx or a .csv file")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    model = parser.add_argument_group("for a model")
    model.add_argument("--meter", metavar="Line.NAME", help="the line at whose first bus the meter stands")
    model.add_argument(
        "--length-unit", choices=("km", "m", "mi", "kft", "ft"), help="for the lines that the model gives no unit"
    )
    model.add_argument(
        "--time-limit", type=float, default=120.0, metavar="S", help="stop a model that runs longer (120 seconds)"
    )
    routes = parser.add_argument_group("for routes")
    routes.add_argument("--station", type=Path, help="the workbook or station file that OUT is a copy of")
    routes.add_argument("--line", metavar="NAME", help="the line that the paths belong to, if they lack its name")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    suffix = args.output.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(Problem(str(args.output), "a station is a workbook or a CSV file", "end it in .xlsx or .csv"))
    check_target(args.output, force=args.force, inputs=(args.file, args.station or args.file), suffix=suffix)
    if args.file.suffix.lower() in _MAPS:
        return _import_routes(args)
    if args.station or args.line:
        what = f"--station and --line are for routes, and {args.file.name} is not a map"
        raise InputError(Problem("", what, "give a .kml, .kmz or .geojson file, or for a model use --meter"))
    return _import_model(args, as_csv=suffix == ".csv")


def _import_routes(args: argparse.Namespace) -> int:
    from sagxl.catalog.rewriting import write_station
    from sagxl.tables.files import read_station_sheet
    from sagxl.tables.maps.reader import read_drawings
    from sagxl.tables.maps.routes import with_routes

    if not args.station:
        raise InputError(Problem("--station", "routes are read into a station", "name its workbook or its CSV file"))
    routed = with_routes(read_station_sheet(args.station), read_drawings(args.file), args.file.name, args.line)
    with working(f"Writing {args.output}"):
        kept = write_station(args.station, args.output, routed.sheet)
    print(f"Wrote {args.output}.", *routed.notes, *kept, sep="\n")
    for warning in routed.warnings:
        warn(f"Warning: {warning}")
    return DONE


def _import_model(args: argparse.Namespace, as_csv: bool) -> int:
    from sagxl.importers.opendss import import_model
    from sagxl.tables.station.writer import station_rows, station_sheet

    if not 0 < args.time_limit <= 86_400:
        raise InputError(Problem("--time-limit", f"{args.time_limit:g} s is out of range", "give 1 to 86400 seconds"))
    with working(f"Solving {args.file.name}"):
        imported = import_model(args.file, args.meter, length_unit=args.length_unit, time_limit_s=args.time_limit)
    station = imported.station
    problems: tuple[Problem, ...] = ()
    try:
        sheet = station_sheet(station)
    except InputError as error:
        if not as_csv:
            what = "the model has values that a station may not have"
            remedy = "correct the model, or import it to a .csv file and correct these rows there"
            raise InputError(Problem(args.file.name, what, remedy), *error.problems) from None
        sheet, problems = None, error.problems
    with working(f"Writing {args.output}"):
        if sheet and not as_csv:
            from sagxl.catalog.book import build_workbook

            write_whole(args.output, build_workbook(sheet))
        else:
            write_whole(args.output, csv_file(station_rows(station)))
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
