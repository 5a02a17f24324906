"""How long LibreOffice Calc takes to recalculate a workbook of Nong Chok: `python benchmarks/calc.py [EVENTS]`.

Every event and every edit is new, so no cache answers it.
"""

import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.calc import Calc

from sagxl.catalog.book import build_workbook
from sagxl.catalog.published import published_grid
from sagxl.locate.event import Event
from sagxl.tables.events.rows import EventRow
from sagxl.tables.station.reader import parse_station_sheet

REPEATS = 9
PROBE = "Help!H1"


def log(count, lines):
    """Ground faults from magnitudes, each with its own ZF. Half name their line, and one in ten was found."""
    chance = random.Random(1)
    for number in range(1, count + 1):
        line = chance.choice(lines) if number % 2 else None
        event = Event(chance.uniform(0.25, 0.6), 1.0, 1.02, chance.uniform(0, 1.5), line)
        yield EventRow(number, str(number), event=event, duration_s=0.08, found_at_km=3.0 if number % 10 == 1 else None)


def seconds(book, action, result):
    """Until a result can be read, and until all can. Calc puts off what is out of sight, so the probe reads it."""
    start = time.perf_counter()
    action()
    book[result]
    first = time.perf_counter()
    book[PROBE]
    return first - start, time.perf_counter() - start


def main(count):
    station = parse_station_sheet(published_grid("nong-chok"))
    with tempfile.TemporaryDirectory() as folder, Calc(folder) as calc:
        path = Path(folder, "log.xlsx")
        start = time.perf_counter()
        path.write_bytes(build_workbook(station, list(log(count, station.station.lines))))
        print(f"writing a workbook of {count:,} events  {time.perf_counter() - start:6.2f} s")
        book = calc.open(path)
        everything = ",".join(f"'{name}'!A1:ZZ{count + 2000}" for name in book.sheet_names if name != "Help")
        book.enter(PROBE, f"=COUNT({everything})")
        book["Locate!C11"] = 0.5
        assert book["Locate!H3"] == "B"
        print(f"recalculating all of it             {seconds(book, book.recalculate, PROBE)[1]:6.2f} s")
        for label, cell, result in (
            ("ZF edited on Locate", "Locate!C11", "Locate!H6"),
            ("ZF edited in a row of the log", "Events!J5", "Events!V5"),
            ("a voltage edited in that row", "Events!C5", "Events!V5"),
        ):
            times, notes = [], set()
            for step in range(REPEATS):
                times.append(seconds(book, lambda cell=cell, step=step: book.write(cell, [[0.3 + step / 50]]), result))
                notes.add(book[result])
            assert len(notes) > 1, f"{result} did not follow {cell}"
            own_s, all_s = map(statistics.median, zip(*times, strict=True))
            print(f"{label:<35} {all_s:6.2f} s, and {own_s:.2f} s to its own result (medians of {REPEATS})")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
