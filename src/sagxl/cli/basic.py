"""`sagxl type`, `sagxl new` and `sagxl check`."""

import argparse
import cmath
import math
from pathlib import Path

from sagxl.console import DONE, NOTHING_DONE, Commands, print_json, print_table, warn, working
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("type", help="classify one sag", description="Classify one sag.")
    for phase in "abc":
        parser.add_argument(f"v{phase}", metavar=f"V{phase.upper()}", help=f"phase {phase.upper()}, in pu")
    parser.add_argument("--angles", nargs=3, metavar="DEG", help="measured angles, from the pre-fault phase A voltage")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=_type)

    parser = commands.add_parser("new", help="write a workbook", description="Write a workbook: blank, by default.")
    parser.add_argument("output", type=Path, metavar="OUT.xlsx")
    content = parser.add_mutually_exclusive_group()
    content.add_argument(
        "--example", metavar="NAME", help="nong-chok, theparak, south-bangkok, khok-yae, lakeside, sixteen-bus"
    )
    content.add_argument(
        "--station", type=Path, metavar="FILE", help="start from this station, or from all of this workbook"
    )
    parser.add_argument("--force", action="store_true", help="replace OUT.xlsx if it exists")
    parser.set_defaults(run=_new)

    parser = commands.add_parser("check", help="list a station's problems", description="List a station's problems.")
    parser.add_argument("station", type=Path, metavar="STATION", help="a workbook, or a station as CSV")
    parser.set_defaults(run=_check)


def _type(args: argparse.Namespace) -> int:
    from sagxl.functions.arguments import event_from
    from sagxl.sag.classify import fault_type, sag_type
    from sagxl.sag.components import polar
    from sagxl.sag.phasors import estimate_phasors

    event = event_from({"va": [args.va], "vb": [args.vb], "vc": [args.vc], "angles": args.angles or ()})
    if event is None:
        raise InputError(Problem("", "the voltages are blank", "give three numbers in pu"))
    measured = event.magnitudes_pu, event.angles_deg
    letter, fault = sag_type(*measured), fault_type(*measured)
    phasors = (
        polar(event.magnitudes_pu, event.angles_deg) if event.angles_deg else estimate_phasors(event.magnitudes_pu)
    )
    parts = [(round(abs(each), 6), round(math.degrees(cmath.phase(each)), 4) + 0.0) for each in phasors.tolist()]
    if args.json:
        item: dict[str, object] = {"sag_type": letter, "fault": fault}
        for phase, (magnitude_pu, angle_deg) in zip("abc", parts, strict=True):
            item |= {f"v{phase}_pu": magnitude_pu, f"v{phase}_angle_deg": angle_deg}
        print_json([item])
    elif fault is None:
        print("Type none: no phase is below 0.9 pu.")
    else:
        print(f"Type {letter}, likely fault {fault}. The phasors, {'as measured' if args.angles else 'estimated'}:")
        rows = [[phase, f"{pu:.3f}", f"{deg:.1f}"] for phase, (pu, deg) in zip(("Va", "Vb", "Vc"), parts, strict=True)]
        print_table(("Phase", "Magnitude (pu)", "Angle (deg)"), rows)
    return DONE


def _new(args: argparse.Namespace) -> int:
    check_target(args.output, force=args.force, inputs=(args.station,) if args.station else ())
    from sagxl.catalog.book import build_workbook
    from sagxl.catalog.examples import build_example
    from sagxl.catalog.rewriting import Rewriting, account

    said: list[str] = []
    with working(f"Writing {args.output}"):
        if args.station:
            carried = Rewriting(args.station).workbook()
            content, said = carried.content, account(carried)
        else:
            content = build_workbook(None) if args.example is None else build_example(args.example)
        write_whole(args.output, content)
    warn("\n".join([f"Wrote {args.output}", *said]))
    return DONE


def _check(args: argparse.Namespace) -> int:
    from sagxl.functions.faults import check_text
    from sagxl.network.model import Network
    from sagxl.tables.files import read_station_sheet

    try:
        sheet = read_station_sheet(args.station)
        Network(sheet.station)
    except InputError as error:
        # The problems are this command's result, so they go to standard output.
        print(error)
        return NOTHING_DONE
    print("\n".join([check_text(sheet.warnings), *sheet.derived_lines]))
    return DONE
