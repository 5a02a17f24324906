"""`sagxl reliability` and `sagxl plan`."""

import argparse
from pathlib import Path

from sagxl.console import Commands


def add_commands(commands: Commands) -> None:
    reliability = _parser(commands, "reliability", "work out how much energy a network fails to deliver in a year")
    reliability.add_argument("--dc", action="store_true", help="use the DC model, with no voltages or losses")
    reliability.add_argument("--peak", action="store_true", help="hold the load at its peak all year")
    reliability.add_argument("--capacitors", type=Path, metavar="TABLE", help="add these capacitors to the network")
    reliability.set_defaults(run=_reliability)
    plan = _parser(commands, "plan", "find where capacitors would pay for themselves")
    plan.add_argument("--capacitors", type=Path, metavar="TABLE", help="price this plan too")
    plan.set_defaults(run=_plan)


def _parser(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("case", type=Path, metavar="CASE", help="a workbook, a folder of tables, or a MATPOWER file")
    parser.add_argument("--seed", type=int, metavar="N", help="which random history of outages to use")
    parser.add_argument("--precision", type=float, metavar="PERCENT", help="the standard error of EENS to reach")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.xlsx", help="write the case and its results")
    parser.add_argument("--force", action="store_true", help="replace an output file that exists")
    return parser


def _reliability(args: argparse.Namespace) -> int:
    from sagxl.studies.planning.command.running import run_reliability

    return run_reliability(args)


def _plan(args: argparse.Namespace) -> int:
    from sagxl.studies.planning.command.running import run_plan

    return run_plan(args)
