"""`sagxl upgrade`: the same workbook in the present format."""

import argparse
from pathlib import Path

from sagxl.console import DONE, Commands, warn, working
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem


def add_commands(commands: Commands) -> None:
    summary = "write a workbook anew in the present format, with all that you have put in it"
    parser = commands.add_parser("upgrade", help=summary, description=f"{summary.capitalize()}. BOOK is not changed.")
    parser.add_argument("book", type=Path, metavar="BOOK.xlsx", help="a workbook of any earlier format")
    parser.add_argument("-o", "--output", type=Path, metavar="NEW.xlsx", required=True, help="the workbook to write")
    parser.add_argument("--force", action="store_true", help="replace NEW.xlsx if it exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    check_target(args.output, force=args.force, inputs=(args.book,))
    from sagxl.catalog.rewriting import Rewriting, account

    with working(f"Carrying {args.book.name} over"):
        try:
            rewriting = Rewriting(args.book)
        except InputError as error:
            raise InputError(
                *error.problems, Problem("", "nothing was written", "see to that, and try again")
            ) from None
        carried = rewriting.workbook()
        write_whole(args.output, carried.content)
    warn(f"Wrote {args.output}")
    print("\n".join(account(carried)) or "Kept the station and every input.")
    return DONE
