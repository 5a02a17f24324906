"""`sagxl install`, `uninstall` and `doctor`."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sagxl.console import Commands, exit_status, warn
from sagxl.problems import InputError, Problem

# Does a command's work for one spreadsheet, given the LibreOffice profile or None for Excel, and says if all is well.
Step = Callable[[Path | None], bool]


def add_commands(commands: Commands) -> None:
    for name, step, summary in (
        ("install", _install, "make the worksheet functions work in Excel or LibreOffice Calc"),
        ("uninstall", _uninstall, "remove what install added, and nothing else"),
        ("doctor", _doctor, "check each link from a cell to the engine, and name the remedy"),
    ):
        parser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}. With no option: for each spreadsheet that is found.",
        )
        host = parser.add_mutually_exclusive_group()
        host.add_argument("--excel", action="store_true", help="Excel on Windows only")
        host.add_argument("--calc", action="store_true", help="LibreOffice Calc only")
        parser.add_argument("--profile", type=Path, metavar="DIR", help="a LibreOffice user installation folder")
        parser.set_defaults(run=partial(_run, step))


def _run(step: Step, args: argparse.Namespace) -> int:
    results = []
    for profile in _hosts(args, step):
        try:
            results.append(step(profile))
        except InputError as error:
            warn(error)
            results.append(False)
    return exit_status(results.count(True), results.count(False))


def _hosts(args: argparse.Namespace, step: Step) -> list[Path | None]:
    from sagxl.hosts.calc import setup as calc
    from sagxl.hosts.excel import setup as excel

    if args.excel and args.profile:
        raise InputError(Problem("--profile", "this names a LibreOffice folder", "leave it out with --excel"))
    if args.excel:
        return [None]
    profile = calc.find_profile(args.profile)
    if args.calc or args.profile:
        return [profile]
    # What is ours is removed even when the spreadsheet itself has gone.
    removing = step is _uninstall
    hosts: list[Path | None] = []
    if excel.has_excel() or (removing and os.environ.get("APPDATA")):
        hosts.append(None)
    if calc.find_office() or removing:
        hosts.append(profile)
    if not hosts:
        remedy = "install one of them, or choose with --excel or --calc"
        raise InputError(Problem("", "neither Excel for Windows nor LibreOffice was found", remedy))
    return hosts


def _install(profile: Path | None) -> bool:
    from sagxl.hosts.calc import setup as calc
    from sagxl.hosts.excel import setup as excel

    if profile is None:
        print(f"Excel: installed {excel.install()}. Start Excel again, and it has a sagxl tab.")
    else:
        calc.install(profile)
        print(f"LibreOffice: installed in {profile}. Start it again, and the functions work.")
    return True


def _uninstall(profile: Path | None) -> bool:
    from sagxl.hosts.calc import setup as calc
    from sagxl.hosts.excel import setup as excel

    name, removed = ("Excel", excel.uninstall()) if profile is None else ("LibreOffice", calc.uninstall(profile))
    print(f"{name}: sagxl {'is removed' if removed else 'was not installed'}.")
    return True


def _doctor(profile: Path | None) -> bool:
    from sagxl.hosts.calc.doctor import check_calc
    from sagxl.hosts.excel.doctor import check_excel

    sound = True
    for check in check_excel() if profile is None else check_calc(profile):
        print(f"{'FAILED' if check.remedy else 'ok':<7} {check.link}: {check.found}", flush=True)
        if check.remedy:
            print(f"        Remedy: {check.remedy}.")
            sound = False
    return sound
