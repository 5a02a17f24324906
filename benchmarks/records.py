"""How well faults are located from waveforms, and how time and memory grow with a record's length.

Run from a checkout: python benchmarks/records.py
"""

import platform
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import record_files, waveforms

from sagxl.locate.locator import Locator
from sagxl.records.sags import find_sags
from sagxl.tables.waveforms.files import recording_rows


def accuracy() -> None:
    print("Evidence | Faults | Right fault | Median error | 90th percentile | Within 3 %")
    for label, with_currents in (("voltages", False), ("voltages and currents", True)):
        random = np.random.default_rng(1)
        errors, right = [], 0
        for name in waveforms.STATION_FILES:
            station = waveforms.station(name)
            locator = Locator(station)
            for fault in waveforms.faults(name):
                time_s, voltages, currents = waveforms.rough(fault, random)
                event = find_sags(waveforms.recording(time_s, voltages, currents if with_currents else None), station)[
                    0
                ].event
                found = locator.locate(replace(event, line=fault.line)) if event else None
                right += bool(found and found.fault == fault.kind)
                errors.append(abs(found.best.distance_km / fault.distance_km - 1) if found and found.best else 1.0)
        median, ninetieth = 100 * np.percentile(errors, (50, 90))
        within = np.mean(np.array(errors) <= 0.03)
        print(
            f"{label} | {len(errors)} | {right / len(errors):.1%} | {median:.2f} % | {ninetieth:.2f} % | {within:.1%}"
        )


def growth(folder: Path) -> None:
    print("\nFormat, 6 channels | Samples a channel | Seconds | Peak MB")
    station, fault = waveforms.station("nong-chok"), waveforms.faults("nong-chok")[0]
    for count in (100_000, 1_000_000):
        time_s, voltages, currents = waveforms.clean(fault, 6400, before=count / 256, after=count / 256 - 5)
        channels = record_files.analogs(voltages, currents)
        (folder / "a.pqd").write_bytes(record_files.pqdif_file(record_files.pqdif_records(6400, voltages, currents)))
        files = {
            "COMTRADE binary": record_files.write_comtrade(folder / "a.cfg", time_s, channels),
            "COMTRADE ASCII": record_files.write_comtrade(folder / "b.cfg", time_s, channels, kind="ASCII"),
            "PQDIF": folder / "a.pqd",
            "CSV": record_files.write_csv(folder / "a.csv", time_s, voltages, currents),
        }
        for label, path in files.items():
            seconds = []
            for _ in range(2):
                began = time.process_time()
                (row,) = recording_rows([path], station)
                seconds.append(time.process_time() - began)
            assert row.event and row.event.currents_a, row.remark
            tracemalloc.start()
            recording_rows([path], station)
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"{label} | {count:,} | {min(seconds):.2f} | {peak_mb:.0f}", flush=True)


if __name__ == "__main__":
    print(f"{platform.machine()}, Python {platform.python_version()}\n")
    accuracy()
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch))
