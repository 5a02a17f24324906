"""Seeded mutations of good tables. Each must be read to something sound, or be refused with InputError.

Set SAGXL_FUZZ_ROUNDS for a longer run.
"""

import cmath
import io
import os
import random
import zipfile
from collections import Counter
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from support.tables import STATION, as_range, example, grid

from sagxl.network.topology import survey
from sagxl.problems import InputError
from sagxl.tables.cells import CellError
from sagxl.tables.events.column_map import parse_column_map
from sagxl.tables.events.reader import EVENT_HEADERS, parse_events
from sagxl.tables.events.rows import reading_headers
from sagxl.tables.files import read_events, read_station_sheet
from sagxl.tables.station.reader import BLOCKS, parse_station, parse_station_sheet

ROUNDS = int(os.environ.get("SAGXL_FUZZ_ROUNDS", "500"))
MILL_ROAD = parse_station(grid(STATION))
STATIONS = [STATION + "Landmarks\nLine,Distance (km),Name\nTPT794,1,Pole 7\n", example("khok-yae")]
EVENTS = [
    example("theparak-events"),
    example("sag-log")[:200],
    ",".join(EVENT_HEADERS) + "\n1,4/3/2550,1,0.5,1,0.1,TPT794,BG,1+2i,3,x,1,0,-120,120,9,900,9,0,-170,120,9,-30,\n",
    "Date,Time,VR (kV),VY (kV),VB (kV),Fault\n25/3/07,1:02 PM,57,26,58,YG\n26/3/07,0.5,57,26,58,\n",
]
LISTS = Path(__file__).parents[1] / "data" / "lists"
EVENTS += [
    *((LISTS / f"{name}.csv").read_text("utf-8") for name in ("row-a-phase", "min-max", "worst-phase-only")),
    ",,Depth (%),,,,\nSite,Time,A,B,C,Duration (h:mm:ss),Feeder\nMill Road,4/3/2550,38,0,1,0:00:00.1,TPT794\n",
    "Va,Vb,Vc,Pre-fault Va,Pre-fault Ia,Pre-fault Ia angle,Meter 3 Vb (kV),Meter 3 Vb angle\n1,0.5,1,1,90,-20,9,-130\n",
]
ODD_CELLS = [
    *(
        None,
        "",
        " ",
        True,
        0.0,
        -1.0,
        1e-320,
        1e14,
        1e308,
        float("nan"),
        10**30,
        datetime.min,
        datetime.max,
        *CellError,
    ),
    *(
        "1,820",
        "0,5",
        "45%",
        "%",
        "1e999",
        "²",
        "٣",
        "1+i",
        "1∠",
        "-",
        "(",
        "(pu)",
        "kV",
        "# x",
        "»",
        "\ud800",
        "9" * 5000,
    ),
    *(
        "99/99/9999",
        "31 feb 2007",
        "24:00",
        "YNyn0",
        "3-phase (kA)",
        "X/R",
        "Date",
        "Value",
        "Phase",
        "Depth",
        "Max",
        "End",
        "Station",
        "Vab",
        "0:00.1",
        "9 ms",
        *BLOCKS,
        *EVENT_HEADERS,
    ),
    *(header for block in BLOCKS.values() for header in block.headers),
]
ODD_BYTES = [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff\xfe",
    b"\xe0\xb8",
    b"sep=",
    b"<",
    b"/>",
    b"-",
    b"9" * 20,
]


def mutated_cells(rng, text):
    rows = rng.choice([grid, as_range])(text)
    for _ in range(rng.randint(1, 4)):
        row, other = rng.choice(rows), rng.choice(rows)
        at, new = rng.randint(0, len(row)), rng.choice(ODD_CELLS if rng.random() < 0.7 else other or [None])
        match rng.randrange(7):
            case 0:
                row.insert(at, new)
            case 1:
                del row[at : at + rng.randint(1, 5)]
            case 2:
                rows.insert(rng.randrange(len(rows)), rng.choice([list(row), [new]]))
            case 3:
                row.clear()
            case _:
                row[at : at + 1] = [new]
    return rows


def mutated_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(data))
        data[at : at + rng.choice([0, 1, 1, 8])] = rng.choice([b"", rng.randbytes(1), rng.choice(ODD_BYTES)])
    return bytes(data[: rng.randint(0, len(data))] if rng.random() < 0.05 else data)


def check_station(sheet):
    station = sheet.station
    assert station.sources and not survey(station).problems
    assert all(cmath.isfinite(z) and z.imag > 0 for each in station.sources for z in (each.z1_ohm, each.z0_ohm))
    assert all(each.length_km == 0 or (each.length_km > 0 and each.z1_ohm_per_km.imag > 0) for each in station.segments)


def check_events(table):
    headers = (*EVENT_HEADERS, *reading_headers(table.rows))
    again = parse_events([headers, *(list(map(row.as_cells().get, headers)) for row in table.rows)], MILL_ROAD)
    for row in table.rows:
        assert bool(row.problems) == (row.lowest_pu is None)
        if row.event:
            row.event.check()
    # Writing the log again must not turn a bad row into a good one.
    assert sum(not row.problems for row in again.rows) == sum(not row.problems for row in table.rows)


def outcome(check, read, *arguments):
    try:
        result = read(*arguments)
    except InputError as error:
        assert error.problems and all(problem.what and problem.remedy for problem in error.problems)
        return "refused"
    check(result)
    return "read"


def test_station_cells():
    rng = random.Random(1)
    grids = (mutated_cells(rng, rng.choice(STATIONS)) for _ in range(3 * ROUNDS))
    assert len(Counter(outcome(check_station, parse_station_sheet, cells) for cells in grids)) == 2


def test_event_cells():
    rng = random.Random(2)
    grids = (mutated_cells(rng, rng.choice(EVENTS)) for _ in range(3 * ROUNDS))
    assert len(Counter(outcome(check_events, parse_events, cells, MILL_ROAD) for cells in grids)) == 2


def test_column_maps():
    rng = random.Random(5)
    named = "Column,Means,Only\nEvent,,4\nVa,Vb drop (%)\nVb,Va drop (%)\nColumn E,Vc drop (%)\nLine,Ignore\n"
    lettered = "Column,Means\nColumn C,Va\nColumn D,Vb\nColumn E,Vc\nColumn B,Time\n"

    def read(cells):
        return parse_events(mutated_cells(rng, EVENTS[0]), MILL_ROAD, parse_column_map(cells, "map"))

    maps = (mutated_cells(rng, rng.choice([named, lettered])) for _ in range(ROUNDS))
    assert len(Counter(outcome(check_events, read, cells) for cells in maps)) == 2


def workbook_parts():
    book = openpyxl.Workbook()
    for title, text in (("Station", STATION), ("Events", EVENTS[0])):
        sheet = book.create_sheet(title)
        for row in as_range(text):
            sheet.append(row)
    sheet["B2"], sheet["C2"].number_format, sheet["J2"] = datetime(2007, 3, 4), "0%", "=1+1"
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as archive:
        return {
            name: archive.read(name) for name in archive.namelist() if not name.startswith(("docProps", "xl/theme"))
        }


def mutated_workbook(rng, parts):
    victim = rng.choice([*parts, None])
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), mutated_bytes(rng, data) if name == victim else data)
    return content.getvalue() if victim else mutated_bytes(rng, content.getvalue())


@pytest.mark.parametrize("kind", ["text", "workbook"])
def test_files(tmp_path, kind):
    rng, path, parts = random.Random(3), tmp_path / "table", workbook_parts()
    outcomes = Counter()
    for _ in range(ROUNDS if kind == "text" else ROUNDS // 2):
        text = rng.choice(STATIONS + EVENTS).replace(",", rng.choice(",,;\t")).encode(rng.choice(["utf-8", "utf-16"]))
        path.write_bytes(mutated_bytes(rng, text) if kind == "text" else mutated_workbook(rng, parts))
        outcomes[outcome(check_station, read_station_sheet, path)] += 1
        outcomes[outcome(check_events, read_events, path, MILL_ROAD)] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 10
