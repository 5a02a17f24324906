"""sagxl against a sweep in OpenDSS, and how its cost grows. Run: python benchmarks/speed.py"""

import contextlib
import csv
import io
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from baseline import sweep_s
from support import networks
from support import public_networks as public

from sagxl import Locator, read_station
from sagxl.catalog.functions import FUNCTIONS
from sagxl.cli import main

STATION = networks.station_path("nong-chok")
# Run alone, so that the memory is that of one load. Reading that needs Linux.
LOAD_ALONE = """
import sys, time
from pathlib import Path
from sagxl import Event, Locator, read_station
start = time.perf_counter()
Locator(read_station(Path(sys.argv[1]))).locate(Event(0.5, 1.0, 1.0))
print(time.perf_counter() - start, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024)
"""


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def write_events(path, count, with_lines):
    """The noisy simulated faults over and over, each with its own voltages and ZF."""
    cases, rng = networks.simulated("nong-chok", noisy=True), np.random.default_rng(1)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Event", "Va (pu)", "Vb (pu)", "Vc (pu)", "Line", "ZF (ohm)"])
        for i in range(count):
            case = cases[i % len(cases)]
            voltages = (case.event.magnitudes_pu * rng.normal(1, 0.003, 3)).round(4)
            writer.writerow([i, *voltages, case.event.line * with_lines, round(rng.uniform(0, 3), 4)])


def command_s(folder, count, with_lines=False):
    write_events(folder / "events.csv", count, with_lines)
    with (
        (folder / "out.csv").open("w") as out,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        return seconds(main, ["locate", str(STATION), str(folder / "events.csv"), "--csv"])


def write_station(path, segments):
    station = networks.feeders(1, segments)
    lines = ["Station", "Voltage (kV),22", "Meter bus,S", "Highest likely ZF (ohm),3"]
    lines += ["Sources", "Bus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm)", "S,0.08,1.65,0.05,1.43"]
    lines += ["Conductors", "Name,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)", "wire,0.17,0.34,0.35,1.6"]
    lines += ["Loads", "Bus,P (MW),Q (Mvar)", *(f"{e.bus},{e.p_mw},{e.q_mvar}" for e in station.loads)]
    lines += ["Segments", "Line,From,To,Length (km),Conductor"]
    lines += [f"{s.line},{s.from_bus},{s.to_bus},{s.length_km},wire" for s in station.segments]
    path.write_text("\n".join(lines))


def against_the_sweep(folder):
    locator = networks.locator("nong-chok")
    baseline_s = min(sweep_s(locator.station) for _ in range(8))
    print(f"Nong Chok, the sweep in OpenDSS: {baseline_s * 1e3:.0f} ms")

    def report(label, each_s):
        print(f"  {label:58}{each_s * 1e3:7.3f} ms {baseline_s / each_s:6.0f} times faster")

    for line in (None, "NJT794B"):
        # A new range for each call, as a spreadsheet gives, and a new ZF, so that no answer is remembered.
        calls = [(1.084, 1.084, 0.492, networks.station_grid("nong-chok"), i / 100, line) for i in range(200)]
        times_s = [seconds(FUNCTIONS["FAULTDIST"], *call) for call in calls]
        report(f"FAULTDIST after a ZF edit, line {line or 'not given'}", statistics.median(times_s))
    for with_lines in (False, True):
        label = f"locate --csv, each of 20,000 events, lines {'given' if with_lines else 'not given'}"
        report(label, command_s(folder, 20_000, with_lines) / 20_000)
    for evidence in ("phasors", "currents"):
        events = [case.given(evidence) for case in networks.simulated("nong-chok", noisy=True)[:100]]
        report(f"one fit from {evidence}, line given", statistics.mean(seconds(locator.locate, e) for e in events))
        events = [replace(each, line=None) for each in events]
        report(f"one fit from {evidence}, line not given", statistics.mean(seconds(locator.locate, e) for e in events))


def growth(folder):
    print("Growth")
    for count in (2_000, 20_000, 200_000):
        print(f"  {count:7,} events: {command_s(folder, count):.2f} s")
    for segments in (500, 5_000, 50_000):
        write_station(path := folder / "station.csv", segments)
        alone = subprocess.run([sys.executable, "-c", LOAD_ALONE, path], capture_output=True, text=True, check=True)
        cold_s, megabytes = map(float, alone.stdout.split())
        start = time.perf_counter()
        locator = Locator(read_station(path))
        event = replace(networks.simulated("nong-chok")[0].given("magnitudes"), line=None)
        locator.locate(event)
        load_s = time.perf_counter() - start
        print(
            f"  {segments:7,} segments: {load_s:.2f} s to read and answer once ({cold_s:.2f} s with imports, "
            f"{megabytes:.0f} MB), then {seconds(locator.locate, event) * 1e3:.0f} ms an event"
        )


def large_feeder(folder):
    """Each step in a process of its own, as a user would run it."""
    master, station = public.FOLDER / "ieee8500" / "master.dss", folder / "ieee8500.csv"
    if not master.exists():
        print(f"IEEE 8500 is not in {public.FOLDER}, so it is left out.")
        return
    lines = (master.parent / "field.csv").read_text().splitlines()
    (folder / "one.csv").write_text("\n".join(lines[:2]))
    head = f"Line.{lines[1].split(',')[1]}"
    total_s = 0.0
    for words in (["import", master, "--meter", head, "-o", station], ["locate", station, folder / "one.csv"]):
        total_s += seconds(
            lambda w=words: subprocess.run([sys.executable, "-m", "sagxl", *w], capture_output=True, check=True)
        )
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"IEEE 8500: import and a first answer take {total_s:.1f} s and {megabytes:.0f} MB")
    locator = Locator(read_station(station))
    for kind in ("exact", "field"):
        events = [event for event, _ in public.faults(locator, master.parent / f"{kind}.csv")]
        times_s = [seconds(locator.locate, event) for event in events][1:]
        print(f"  later {kind} fits: median {statistics.median(times_s):.3f} s, mean {statistics.mean(times_s):.3f} s")


def starting():
    print("Whole commands, from starting Python")
    for words in (
        ["--version"],
        ["type", "0.45", "0.99", "1.02"],
        ["locate", networks.ROOT / "workbooks/nong-chok.xlsx"],
    ):
        command = [sys.executable, "-m", "sagxl", *words]
        best_s = min(seconds(lambda c=command: subprocess.run(c, capture_output=True, check=True)) for _ in range(5))
        print(f"  sagxl {words[0]}: {best_s:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        against_the_sweep(Path(name))
        large_feeder(Path(name))
        growth(Path(name))
    starting()
