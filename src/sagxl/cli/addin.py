"""`sagxl install`, `uninstall` and `doctor`."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sagxl.console import Commands, exit_status, warn
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem

# Does a command's work for one spreadsheet, given the LibreOffice profile or None for Excel, and says if all is well.
# It prints through the function that it is given.
Say = Callable[[object], None]
Step = Callable[[Path | None, argparse.Namespace, Say], bool]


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
        if step is _install:
            parser.add_argument("--addin", type=Path, metavar="FILE", help="a signed sagxl.xlam to install")
        if step is _doctor:
            parser.add_argument("-o", "--output", type=Path, metavar="OUT.txt", help="write the findings there too")
            parser.add_argument("--force", action="store_true", help="replace OUT.txt if it exists")
        parser.set_defaults(run=partial(_run, step))


def _run(step: Step, args: argparse.Namespace) -> int:
    report: Path | None = getattr(args, "output", None)
    if report:
        check_target(report, force=args.force, suffix=".txt")
    results, said = [], []

    def say(line: object) -> None:
        print(line, flush=True)
        said.append(str(line))

    def fail(error: InputError) -> None:
        warn(error)
        said.append(str(error))
        results.append(False)

    try:
        hosts = _hosts(args, step)
    except InputError as error:
        hosts = []
        fail(error)
    for profile in hosts:
        try:
            results.append(step(profile, args, say))
        except InputError as error:
            fail(error)
    if report:
        from sagxl.hosts.report import report_text

        write_whole(report, report_text(said).replace("\n", os.linesep).encode())
        print(f"Wrote {report}. It holds nothing from your workbooks.")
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


def _install(profile: Path | None, args: argparse.Namespace, say: Say) -> bool:
    from sagxl.hosts.calc import setup as calc
    from sagxl.hosts.excel import setup as excel

    if profile is None:
        say(f"Excel: installed {excel.install(args.addin)}. Start Excel again, and it has a sagxl tab.")
    else:
        calc.install(profile)
        say(f"LibreOffice: installed in {profile}. Start it again, and Calc has the functions and a sagxl menu.")
    return True


def _uninstall(profile: Path | None, _: argparse.Namespace, say: Say) -> bool:
    from sagxl.hosts.calc import setup as calc
    from sagxl.hosts.excel import setup as excel

    name, removed = ("Excel", excel.uninstall()) if profile is None else ("LibreOffice", calc.uninstall(profile))
    say(f"{name}: sagxl {'is removed' if removed else 'was not installed'}.")
    return True


def _doctor(profile: Path | None, _: argparse.Namespace, say: Say) -> bool:
    from sagxl.hosts.calc.doctor import check_calc
    from sagxl.hosts.excel.doctor import check_excel

    sound = True
    for check in check_excel() if profile is None else check_calc(profile):
        say(check)
        sound = sound and not check.remedy
    return sound
