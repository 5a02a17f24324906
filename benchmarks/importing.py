"""How closely imported models agree with OpenDSS, and how long an import and a report take.

Run from a checkout: python benchmarks/importing.py. The public feeders need ../shared. Speed is measured only on Unix.
"""

import contextlib
import io
import os
import platform
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import imported

from sagxl.catalog.examples import build_example


def agreement(folder: Path) -> None:
    print("Model | Largest difference (pu)")
    models = [(name, imported.OWN / f"{name}.dss", "Line.head") for name in imported.OWN_NAMES]
    if imported.PUBLIC.is_dir():
        models += [(name, *imported.public_model(name)) for name in imported.PUBLIC_NAMES]
    for name, master, meter in models:
        with contextlib.redirect_stdout(io.StringIO()):
            differences = imported.differences_pu(master, meter, folder, 30)
        print(f"{name} | {max(differences):.1e}", flush=True)


def timed(label: str, *words: object) -> None:
    """A whole command, with its start and its child process."""
    command = [sys.executable, "-m", "sagxl", *map(str, words)]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet), 0)
    assert status == 0, command
    print(f"{label} | {usage.ru_utime + usage.ru_stime:.1f} s | {usage.ru_maxrss / 1000:.0f} MB", flush=True)


def speed(folder: Path) -> None:
    print(f"\nCommand | CPU time | Peak memory, on {platform.platform()}, Python {platform.python_version()}")
    if imported.PUBLIC.is_dir():
        master, meter = imported.public_model("ieee8500")
        for suffix in ("csv", "xlsx"):
            timed(f"import IEEE 8500 to {suffix}", "import", master, "--meter", meter, "-o", folder / f"8500.{suffix}")
    (books := folder / "books").mkdir()
    example = build_example("nong-chok")
    for number in range(50):
        (books / f"{number}.xlsx").write_bytes(example)
    timed("report on 50 workbooks of 27 sags", "report", books, "-o", folder / "report.xlsx")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # Speed comes first, since a child's peak memory starts from its parent's.
        if os.name == "posix":
            speed(Path(scratch))
        agreement(Path(scratch))
