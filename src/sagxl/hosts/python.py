"""How a spreadsheet starts sagxl's Python, and how a process is ended."""

import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

# Windows would show a console for each process that we start.
NO_WINDOW = 0x08000000 if sys.platform == "win32" else 0


def python_command(module: str) -> list[str]:
    """-E and -P keep the environment and the current folder, which may be a workbook's, off the import path."""
    return [python_program(), "-E", "-P", "-m", module]


def python_program() -> str:
    """One name for python, python3 and python3.11, so that the doctor knows an installation however it was started."""
    plain = Path(sys.executable).with_name("python")
    return str(plain) if plain.is_file() and plain.samefile(sys.executable) else sys.executable


def collect_seldom() -> None:
    """The answers that an engine keeps are many small objects, and sweeping them would take 40 % of each edit."""
    gc.set_threshold(100_000, 20, 100)


def end_with_children(process: "subprocess.Popen[bytes]") -> None:
    """For a process that was started with `start_new_session`."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        taskkill = [Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe"), "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(taskkill, capture_output=True, check=False, creationflags=NO_WINDOW)
    else:
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
