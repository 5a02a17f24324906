"""`sagxl events`: the sags in recordings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.cli.recordings import add_recording_options, findings
from sagxl.console import Commands, exit_status, print_json, print_table, warn
from sagxl.output import check_target, write_whole

if TYPE_CHECKING:
    from sagxl.records.sags import Sag

_HEADER = ("Record", "Time", "Start (s)", "Duration (s)", "Va (pu)", "Vb (pu)", "Vc (pu)", "Type", "Fault")


def add_commands(commands: Commands) -> None:
    summary = "find the sags in recordings"
    parser = commands.add_parser("events", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument(
        "records", nargs="+", type=Path, metavar="RECORD", help="COMTRADE, PQDIF, a table of samples, or a folder"
    )
    parser.add_argument("--station", type=Path, help="give voltages in pu of this station's, not of the pre-fault one")
    add_recording_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.xlsx", help="write a workbook with charts")
    parser.add_argument("--force", action="store_true", help="replace OUT.xlsx if it exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.tables.files import read_station

    station = read_station(args.station) if args.station else None
    report = None
    if args.output:
        from sagxl.workbook.recordings_report import EventsReport

        check_target(args.output, force=args.force, inputs=(*args.records, *filter(None, [args.station])))
        report = EventsReport()
    items, rows, notes = [], [], []
    bad = 0
    for recording, sag in findings(args.records, station, args):
        items.append(_as_json(sag))
        if sag.problem:
            warn(sag.problem)
            bad += 1
        if recording:
            rows.append(_as_row(sag))
            notes.append(sag.note)
        if report:
            report.add(recording, sag)
    if report and rows:
        write_whole(args.output, report.finish())
        warn(f"Wrote {args.output}")
    if args.json:
        print_json(items)
    elif rows:
        print_table(_HEADER, rows, notes)
    return exit_status(len(items) - bad, bad)


def _as_json(sag: "Sag") -> dict[str, object]:
    event = sag.measured
    numbers: dict[str, float | None] = {"start_s": sag.start_s, "duration_s": sag.duration_s}
    for key, field in (
        ("v{}_pu", "magnitudes_pu"),
        ("v{}_angle_deg", "angles_deg"),
        ("i{}_a", "currents_a"),
        ("i{}_angle_deg", "current_angles_deg"),
    ):
        numbers.update(zip(map(key.format, "abc"), getattr(event, field, None) or (None,) * 3, strict=True))
    for key in ("prefault_pu", "prefault_current_a", "prefault_current_angle_deg"):
        numbers[key] = getattr(event, key, None)
    numbers["reference_kv"] = sag.reference_kv
    numbers["frequency_hz"] = sag.voltages.frequency_hz if sag.voltages else None
    return {
        "source": sag.source,
        "time": sag.time and sag.time.isoformat(timespec="milliseconds"),
        **{key: None if value is None else float(f"{value:.7g}") for key, value in numbers.items()},
        "connection": sag.voltages.channels.connection if sag.voltages else None,
        "kind": sag.kind,
        "sag_type": sag.sag_type,
        "fault": sag.fault,
        "note": sag.note,
    }


def _as_row(sag: "Sag") -> list[str]:
    numbers = (sag.start_s, sag.duration_s, *(sag.measured.magnitudes_pu if sag.measured else (None,) * 3))
    time = sag.time.isoformat(" ", "seconds") if sag.time else ""
    shown = ["" if each is None else f"{each:.3f}" for each in numbers]
    return [Path(sag.source).name, time, *shown, sag.sag_type or "", sag.fault or ""]
