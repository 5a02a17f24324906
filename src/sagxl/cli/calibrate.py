"""`sagxl calibrate`: the station, corrected by its past faults."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.cli.inputs import add_event_options, read_rows
from sagxl.console import DONE, NOTHING_DONE, SOME_BAD, Commands, print_table, warn, working
from sagxl.output import check_target

if TYPE_CHECKING:
    from sagxl.locate.calibration.suggestions import Calibration

_TRIED_FROM = {"zf": "from magnitudes", "sources": "from voltage phasors", "lines": "from all that was measured"}
_MOST_NAMED = 10


def add_commands(commands: Commands) -> None:
    summary = "learn the typical ZF and the impedances of the sources and lines from past faults"
    description = f"{summary[0].upper()}{summary[1:]}. STATION is not changed."
    parser = commands.add_parser("calibrate", help=summary, description=description)
    add_event_options(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="write the corrected station: .xlsx or .csv")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.catalog.rewriting import write_station
    from sagxl.locate.calibration.impedances import PastFault
    from sagxl.locate.calibration.suggestions import calibrate, worth_learning_from
    from sagxl.locate.locator import Locator
    from sagxl.tables.files import read_station_sheet
    from sagxl.tables.station.writer import with_settings

    if args.output:
        suffix = ".csv" if args.output.suffix.lower() == ".csv" else ".xlsx"
        check_target(args.output, force=args.force, inputs=(args.station, *args.events), suffix=suffix)
    sheet = read_station_sheet(args.station)
    read, bad_files = read_rows(args, sheet.station)
    if bad_files and not read:
        return NOTHING_DONE
    problems = [each for row, _ in read for each in row.problems]
    for problem in problems[:_MOST_NAMED]:
        warn(problem)
    faults = (PastFault(row.name or f"row {row.row}", row.event, row.found_at_km) for row, _ in read if row.event)
    with working("Learning from the faults"):
        calibration = calibrate(Locator(sheet.station), worth_learning_from(faults))
        _print(calibration)
        if args.output:
            for line in write_station(args.station, args.output, with_settings(sheet, calibration.station)):
                print(line)
            warn(f"Wrote {args.output}")
    if calibration.suggestions:
        undo = "The corrections are among the Station settings. Clear one to undo it."
        print(undo if args.output else "Nothing was written. Add -o OUT.xlsx for the station with these corrections.")
    return SOME_BAD if problems or bad_files else DONE


def _print(calibration: "Calibration") -> None:
    from sagxl.locate.advice import distance_text
    from sagxl.locate.calibration.impedances import LEAST_FAULTS
    from sagxl.locate.calibration.suggestions import left_out_errors_km

    rows, notes = [], []
    for suggestion in calibration.suggestions:
        rows += [(name, f"{old:g}", f"{new:g}", f"{error:.2g}") for name, old, new, error in suggestion.changes]
        note = str(suggestion)
        if errors := left_out_errors_km(calibration, suggestion.subject):
            before, after = (distance_text(calibration.typed, km) for km in errors[:2])
            note += (
                f" With each of {errors[2]} faults left out in turn, the mean error {_TRIED_FROM[suggestion.subject]} "
                f"goes from {before} to {after}."
            )
        notes += [""] * (len(suggestion.changes) - 1) + [note]
    if rows:
        print_table(("Setting", "Was", "Now", "Standard error"), rows, notes)
    elif (count := len(calibration.resistances_ohm)) >= LEAST_FAULTS:
        print(f"Nothing is changed, since {count} faults show no clear error in the station.")
    else:
        print(
            f"Nothing is changed, since there is too little evidence. It takes at least {LEAST_FAULTS} faults that "
            f"have currents or a distance under Found at, and there {'is' if count == 1 else 'are'} {count}."
        )
    if names := [each.name for each in calibration.estimate.disagreeing]:
        listed = ", ".join(names[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)
        print(f"These events disagree with the rest and were left out, so check their line and Found at: {listed}.")
