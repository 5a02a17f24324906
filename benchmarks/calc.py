"""How long LibreOffice Calc takes to recalculate a workbook of Nong Chok: `python benchmarks/calc.py [EVENTS]`.

Every edit is new, so no cache answers it. An edit of the station makes every event be located again, which for
phasors takes as long as writing their workbook, and is not repeated.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.calc import Calc

from sagxl.catalog.book import build_workbook
from sagxl.catalog.published import published_grid
from sagxl.locate.event import Event
from sagxl.tables.events.rows import EventRow
from sagxl.tables.station.reader import parse_station_sheet
from sagxl.workbook.kit.sheet import letter

REPEATS = 9
PROBE = "Help!H1"


def log(count, lines, *, phasors):
    """Ground faults, of which half name their line and one in ten was found. The first has magnitudes alone."""
    chance = random.Random(1)
    for number in range(1, count + 1):
        line = chance.choice(lines) if number % 2 else None
        event = Event(chance.uniform(0.25, 0.6), 1.0, 1.02, chance.uniform(0, 1.5), line)
        if number == 1:
            event = Event(0.49, 1.08, 1.08, 0.5, "NJT794B")
        elif phasors:
            event = replace(event, zf_ohm=None, angles_deg=(chance.uniform(-25, -5), -120.0, 120.0))
        time = datetime(2024, 1, 1) + timedelta(hours=17 * number)
        yield EventRow(number, str(number), time, event, duration_s=0.08, found_at_km=3.0 if number % 10 == 1 else None)


def processor_seconds(pid):
    """Of a process and its descendants, which other work on the machine does not lengthen. Linux only."""
    own = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]))
    children = (child for task in Path(f"/proc/{pid}/task").glob("*/children") for child in task.read_text().split())
    return own / os.sysconf("SC_CLK_TCK") + sum(map(processor_seconds, children))


def seconds(clock, book, action, result):
    """Until a result can be read, and until all can. Calc puts off what is out of sight, so the probe reads it."""
    start = clock()
    action()
    book[result]
    first = clock()
    book[PROBE]
    return first - start, clock() - start


def measure(calc, path, count, *, phasors):
    clock = partial(processor_seconds, calc.office.pid) if sys.platform == "linux" else time.perf_counter
    with calc.open(path) as book:
        everything = ",".join(f"'{name}'!A1:ZZ{count + 9000}" for name in book.sheet_names if name != "Help")
        book.enter(PROBE, f"=COUNT({everything})")
        book["Locate!C2"] = "1"
        while "not located yet" in book["LOG_CHECK"]:
            book.recalculate()
        print(f"  {'recalculating, nothing changed':<33} {seconds(clock, book, book.recalculate, PROBE)[1]:6.2f} s")
        labels = [row[0] for row in book.read("Station!A1:A100")]
        source = f"Station!C{labels.index('Bus', labels.index('Sources')) + 2}"
        distance = f"Events!{letter(book.read('Events!A4:AZ4')[0].index('» Distance (km)'))}5"
        for label, cell, result, repeats in (
            ("ZF edited on Locate", "LOCATE_ZF", "Locate!N2", REPEATS),
            ("ZF edited in a row of the log", "Events!J5", distance, REPEATS),
            ("a voltage edited in that row", "Events!C5", distance, REPEATS),
            ("the source edited on Station", source, distance, 3),
        )[: 3 if phasors else 4]:
            times, answers, first = [], {book[result]}, book[cell] or 0.3
            for step in range(1, repeats + 1):
                times.append(seconds(clock, book, partial(book.write, cell, [[first * (1 + step / 50)]]), result))
                answers.add(book[result])
            assert len(answers) > 1, f"{result} did not follow {cell}"
            own_s, all_s = map(statistics.median, zip(*times, strict=True))
            print(f"  {label:<33} {all_s:6.2f} s, and {own_s:.2f} s to its own result (medians of {repeats})")


def main(count):
    station = parse_station_sheet(published_grid("nong-chok"))
    with tempfile.TemporaryDirectory() as folder, Calc(folder) as calc:
        for kind in ("magnitudes", "phasors"):
            path = Path(folder, f"{kind}.xlsx")
            start = time.process_time()
            path.write_bytes(
                build_workbook(station, list(log(count, station.station.lines, phasors=kind == "phasors")))
            )
            print(f"{count:,} events from {kind}, written in {time.process_time() - start:.2f} s")
            measure(calc, path, count, phasors=kind == "phasors")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
