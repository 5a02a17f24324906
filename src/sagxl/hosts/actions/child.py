"""Long work runs in a process of its own, so that the spreadsheet and its formulas go on meanwhile."""

import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from sagxl.hosts.actions.orders import Steps, order
from sagxl.hosts.python import NO_WINDOW, end_with_children, python_program

# On standard error, a message is a sentence or an item of a list. Any other line is progress.
_MESSAGE = re.compile(r"[- ] .*|.*[.?:]")


@dataclass(frozen=True)
class Outcome:
    """`messages` is standard error without its lines of progress."""

    status: int
    printed: str
    messages: str


def run_module(folder: Path, module: str, *arguments: object) -> Steps[Outcome]:
    """Orders the spreadsheet to wait until the module has run. If the action is stopped, so is the process."""
    output, errors = folder / "output.txt", folder / "errors.txt"
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    with output.open("wb") as stdout, errors.open("wb") as stderr:
        process = subprocess.Popen(
            [python_program(), "-P", "-u", "-m", module, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=settings | {"PYTHONIOENCODING": "utf-8"},
            creationflags=NO_WINDOW,
            start_new_session=True,
        )
    start = time.monotonic()
    try:
        while process.poll() is None:
            latest = [line for line in _lines(errors) if not _MESSAGE.fullmatch(line)][-1:] or [
                f"{time.monotonic() - start:.0f} s so far"
            ]
            # Excel's status bar takes 255 characters.
            yield order("wait", latest[0][:200])
    finally:
        end_with_children(process)
    lines = _lines(errors)
    if "Traceback (most recent call last):" in lines:
        return Outcome(2, "", f"sagxl failed ({lines[-1]}). Please report it.")
    if process.returncode not in (0, 1, 2):
        return Outcome(2, "", f"sagxl failed (status {process.returncode}). Please report it.")
    messages = list(filter(_MESSAGE.fullmatch, lines)) or (lines[-1:] if process.returncode == 2 else [])
    return Outcome(process.returncode, "\n".join(_lines(output)), "\n".join(messages))


def _lines(path: Path) -> list[str]:
    return [line for line in path.read_text("utf-8", "replace").splitlines() if line.strip()]
