"""What `sagxl doctor` finds: one result for each link between a cell and the engine."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from sagxl.hosts.python import python_command
from sagxl.version import __version__

# One phase down and two untouched is a sag of type B.
TEST_FORMULA = "=SAGTYPE(0.5,1,1)"
TEST_ANSWER = "B"
# The example is saved with another ZF and 7.55 km, so only a live workbook gives this.
EXAMPLE_ZF_OHM = 1.95
EXAMPLE_KM = 5.89

REINSTALL = "install sagxl again: double-click install.cmd, or run pip install in its folder"
PATIENCE_S = 180


@dataclass(frozen=True)
class Check:
    """A link is sound when it has no remedy. `found` and `remedy` are clauses without a full stop."""

    link: str
    found: str
    remedy: str = ""

    def __str__(self) -> str:
        if self.remedy:
            return f"FAILED  {self.link}: {self.found}\n        Remedy: {self.remedy}."
        return f"ok      {self.link}: {self.found}"


@dataclass(frozen=True)
class Run:
    """What a module printed, and why it failed if it did."""

    lines: tuple[str, ...] = ()
    failure: str = ""
    timed_out: bool = False


def run_module(module: str, *arguments: str) -> Run:
    """Run a module as a spreadsheet would start it."""
    command = [*python_command(module), *arguments]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_S, check=False)
    except subprocess.TimeoutExpired as late:
        return Run(_lines(late.stdout), f"no answer in {PATIENCE_S} s", timed_out=True)
    except OSError as error:
        return Run((), str(error))
    return Run(_lines(done.stdout), (f"status {done.returncode}", *_lines(done.stderr))[-1] if done.returncode else "")


def check_engine() -> Check:
    if failure := run_module("sagxl.hosts.calc.worker").failure:
        return Check("Engine", f"sagxl does not start in {sys.executable} ({failure})", REINSTALL)
    return Check("Engine", f"sagxl {__version__} starts in {sys.executable}")


def write_example(folder: Path) -> Path:
    from sagxl.catalog.examples import build_example

    (folder / "example.xlsx").write_bytes(build_example("theparak"))
    return folder / "example.xlsx"


def check_example(shown: object, remedy: str) -> Check:
    edit = f"when its ZF is changed to {EXAMPLE_ZF_OHM}"
    if isinstance(shown, float) and abs(shown - EXAMPLE_KM) < 0.015:
        return Check("Example", f"Theparak shows {shown:.2f} km {edit}")
    seen = f"{shown:.2f} km" if isinstance(shown, float) else shown or "no distance"
    return Check("Example", f"Theparak shows {seen} {edit}, not {EXAMPLE_KM} km", remedy)


def _lines(printed: bytes | None) -> tuple[str, ...]:
    return tuple((printed or b"").decode(errors="replace").strip().splitlines())
