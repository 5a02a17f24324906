"""How fast a critical current is found, against bisection with ngspice, and how long a whole comparison takes.

Run from a checkout: python benchmarks/lightning.py
Times are the processor's. Those of ngspice leave out the writing of its netlists and the reading of its results.
"""

import contextlib
import io
import math
import os
import platform
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import ngspice
from support.lightning import AC, NONE

from sagxl.cli import main
from sagxl.studies.lightning.critical import critical_currents
from sagxl.studies.lightning.reference import REFERENCE_LINE
from sagxl.studies.lightning.transient import Shot

WORKBOOK = Path(__file__).parents[1] / "workbooks" / "nong-chok.xlsx"


def bisected_ka(protected: frozenset[int], shot: Shot) -> float:
    """To the same 0.03 %. The narrower range, and runs of only 8 µs in steps of 10 ns, favour ngspice."""
    low_ka, high_ka = 10.0, 1000.0
    while high_ka > 1.0003 * low_ka:
        middle_ka = math.sqrt(low_ka * high_ka)
        surge = ngspice.insulator_kv(REFERENCE_LINE, protected, shot, middle_ka, end_us=8, step_us=0.01)
        low_ka, high_ka = (low_ka, middle_ka) if ngspice.flashes(REFERENCE_LINE, *surge) else (middle_ka, high_ka)
    return high_ka


def critical_current() -> None:
    print("Arresters | sagxl | ngspice | Times faster")
    for name, protected, shot in (("none", NONE, Shot(10, None, 0)), ("AC", AC, Shot(10, None, 120))):
        start = os.times()
        for _ in range(10):
            (ours,) = critical_currents(REFERENCE_LINE, protected, [shot])
        ours_s = (sum(os.times()[:2]) - sum(start[:2])) / 10
        theirs_ka = bisected_ka(protected, shot)
        theirs_s = sum(os.times()[2:4]) - sum(start[2:4])
        figures = f"{ours.current_ka:.1f} kA in {ours_s:.3f} s | {theirs_ka:.1f} kA in {theirs_s:.2f} s"
        print(f"{name} | {figures} | {theirs_s / ours_s:.0f}")


def comparison() -> None:
    print("\nEight schemes and four footings, with the workbook | Seconds")
    runs = {
        "reference line": [],
        "reference line, leader model": ["--breakdown", "leader"],
        "115 kV example": [str(WORKBOOK)],
    }
    for name, words in runs.items():
        start = os.times()
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            assert main(["lightning", *words, "-o", str(Path(folder) / "out.xlsx")]) == 0
        print(f"{name} | {sum(os.times()[:2]) - sum(start[:2]):.1f}")


if __name__ == "__main__":
    print(platform.platform(), platform.python_version())
    critical_current()
    comparison()
