"""`sagxl protection`: what the protection did, circuit by circuit."""

import argparse
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import Commands, add_rate_option, exit_status, print_json, print_table, warn, with_progress
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, name_key
from sagxl.studies.protection.settings import Settings, settings_from

if TYPE_CHECKING:
    from sagxl.studies.protection.circuits import Circuit
    from sagxl.studies.protection.outcomes import Outcome


def add_commands(commands: Commands) -> None:
    summary = "say what the protection did in fault recorder files"
    settings = "\n".join(f"  {f'{s.name}={s.default:g}':<20}{s.metadata['meaning']}" for s in fields(Settings))
    parser = commands.add_parser(
        "protection",
        help=summary,
        description=f"{summary.capitalize()}.",
        epilog=f"settings, where a ratio is to the value before the fault:\n{settings}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help="a recording, or a folder of them")
    table = parser.add_mutually_exclusive_group()
    table.add_argument("--circuits", type=Path, metavar="TABLE", help="the Circuits table; without it one is proposed")
    table.add_argument("--save-circuits", type=Path, metavar="OUT.csv", help="write the proposed table, to correct it")
    parser.add_argument("--station", type=Path, help="also locate each fault that is on one of this station's lines")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a setting")
    add_rate_option(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.xlsx", help="write a workbook with charts")
    parser.add_argument("--force", action="store_true", help="replace an output file that exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.locate.locator import Locator
    from sagxl.records.analysis import Analysis
    from sagxl.studies.protection.circuits import propose_circuits
    from sagxl.studies.protection.outcomes import Outcome, examine
    from sagxl.studies.protection.tables import circuits_text, read_circuits
    from sagxl.tables.files import read_station
    from sagxl.tables.waveforms.files import recording_files, recordings_in, source_of

    settings = settings_from(args.set)
    given = read_circuits(args.circuits) if args.circuits else None
    locator = Locator(read_station(args.station)) if args.station else None
    files = recording_files(args.records)
    inputs = tuple(each for each in (*files, *args.records, args.circuits, args.station) if isinstance(each, Path))
    for target, suffix in ((args.output, ".xlsx"), (args.save_circuits, ".csv")):
        if target:
            check_target(target, force=args.force, inputs=inputs, suffix=suffix)
    report = None
    if args.output:
        from sagxl.studies.protection.report import ProtectionReport

        report = ProtectionReport(settings)
    outcomes: list[Outcome] = []
    used: dict[Circuit, None] = dict.fromkeys(given or ())
    for file in with_progress(files, len(files), "files"):
        for recording in recordings_in(file, args.rate):
            try:
                if isinstance(recording, InputError):
                    raise recording
                analysis = Analysis(recording, locator.station.voltage_kv if locator else None)
                circuits = given or propose_circuits(analysis, locator.station.lines if locator else ())
            except InputError as error:
                outcomes.append(Outcome(source_of(file, recording), None, error=error))
                continue
            used |= dict.fromkeys(circuits)
            for circuit in circuits:
                outcomes.append(examine(analysis, circuit, settings, locator))
                if report:
                    report.add(analysis.recording, circuit, outcomes[-1])
    errors = [each.error for each in outcomes if each.error]
    for each in errors:
        warn(each)
    outcomes.sort(key=lambda outcome: outcome.rank)
    table = list(_distinct(list(used)))
    if args.save_circuits and table:
        write_whole(args.save_circuits, circuits_text(table).encode("utf-8-sig"))
        warn(f"Wrote {args.save_circuits}. Correct it, and give it with --circuits.")
    if report and table:
        write_whole(args.output, report.finish(outcomes, table))
        warn(f"Wrote {args.output}")
    _print(outcomes, as_json=args.json)
    if table and not (given or args.save_circuits):
        warn("\nThis table was proposed from the channel names. To correct it, write it out with --save-circuits.")
        warn(circuits_text(table).rstrip())
    return exit_status(len(outcomes) - len(errors), len(errors))


def _distinct(circuits: list["Circuit"]) -> Iterator["Circuit"]:
    """One row for each mapping, though its kV was measured anew in each record, and no name twice."""
    seen: dict[str, list[Circuit]] = {}
    for circuit in circuits:
        same_name = seen.setdefault(name_key(circuit.name), [])
        if (mapping := replace(circuit, kv=None)) not in same_name:
            same_name.append(mapping)
            yield replace(circuit, name=f"{circuit.name} ({len(same_name)})") if len(same_name) > 1 else circuit


def _print(outcomes: list["Outcome"], *, as_json: bool) -> None:
    if as_json:
        print_json(map(_as_json, outcomes))
    elif classed := [each for each in outcomes if each.verdict]:
        rows = [
            [
                Path(each.source).name,
                each.time.isoformat(" ", "seconds") if each.time else "",
                each.summary or "",
                "review" if each.verdict and each.verdict.review else "",
            ]
            for each in classed
        ]
        notes = [f"{each.reason}\n    {each.note}".rstrip() for each in classed]
        print_table(("Record", "Time", "What happened", ""), rows, notes)


def _as_json(outcome: "Outcome") -> dict[str, object]:
    verdict, features, location = outcome.verdict, outcome.features, outcome.location
    patrol_km = location.patrol_km if location and location.patrol_km else (None, None)
    return {
        "source": outcome.source,
        "time": outcome.time and outcome.time.isoformat(timespec="milliseconds"),
        "circuit": outcome.circuit,
        "class": verdict and verdict.name,
        "phases": features and features.phases,
        "fault": outcome.fault,
        "clearing_ms": features and features.clearing_ms and round(features.clearing_ms, 1),
        "tripped": verdict and verdict.tripped,
        "review": verdict.review if verdict else True,
        "reason": outcome.reason,
        "line": outcome.place and outcome.place.line,
        "distance_km": outcome.place and outcome.place.distance_km,
        "patrol_from_km": patrol_km[0],
        "patrol_to_km": patrol_km[1],
        "note": outcome.note or None,
        "summary": outcome.summary,
    }
