"""The `sagxl` command: parse, call, print.

Each command module has `add_commands(commands)`, which adds its parsers and sets `run` on each. `run(args)` returns the
exit status, and imports the engine itself, so that starting the command stays quick.
"""

import argparse
import gc
import io
import sys
from collections.abc import Sequence

from sagxl.catalog import study_modules
from sagxl.cli import addin, basic, calibrate, events, importing, locate, upgrade
from sagxl.console import NOTHING_DONE, stop_printing, warn
from sagxl.problems import InputError
from sagxl.version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sagxl", description="Sag type and fault distance from a station's voltages.")
    parser.add_argument("--version", action="version", version=f"sagxl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (locate, basic, events, importing, calibrate, upgrade, *study_modules("command"), addin):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A legacy code page must not turn a Thai line name into a crash.
            stream.reconfigure(errors="backslashreplace")
    # A long log is a great many small objects with no cycles, which Python would otherwise sweep over and over.
    gc.set_threshold(100_000)
    args = build_parser().parse_args(argv)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        warn(error)
        return NOTHING_DONE
    except BrokenPipeError:
        stop_printing()
        return NOTHING_DONE
    except MemoryError:
        warn("The computer ran out of memory. Close other programs, or split the input into smaller files.")
        return NOTHING_DONE
    except KeyboardInterrupt:
        warn("Stopped.")
        return NOTHING_DONE
    return status
