"""Whatever is typed into the optional blocks gives a station that can be written again, or a message."""

import random
from datetime import datetime

import pytest
from support.stations import FULL
from support.tables import as_range, example

from sagxl.locate.locator import Locator
from sagxl.problems import InputError
from sagxl.tables.cells import CellError
from sagxl.tables.station.reader import parse_station_sheet
from sagxl.tables.station.writer import sheet_rows, station_rows

POLES = example("lakeside").replace("Trunk,ACSR 185,crossarm", "Trunk,2 x Own,Mine") + (
    "Poles\nPole,Carries,Across (m),Height (m),Wire,Bundle spacing (m)\n"
    "Mine,A,-1,9,,0.3\nMine,B,0,9,Drake,\nMine,C,1,9,,\nMine,N,0,7,,\n"
    "Wires\nName,R (ohm/km),Diameter (mm),GMR (mm)\nOwn,0.2,18,7\n"
)
ODD = [
    None,
    0.0,
    -1.0,
    1.0,
    2.0,
    1e-13,
    1e-9,
    1e14,
    91.0,
    True,
    CellError.NA,
    datetime(2026, 1, 1),
    "x",
    "²",
    "٣",
    "1,5",
]
ODD += ["open", "AB", "N", "phase", "none", "isolated", "4 5 6", "flat", "XLPE 95", "steel 3/0", "ACSR 9/0", "Notes"]


def mutate(rows, rng):
    row = rng.choice([row for row in rows if row])
    index = rng.randrange(len(row))
    match rng.randrange(8):
        case 0:
            rows.remove(row)
        case 1:
            rows.insert(rows.index(row), list(row))
        case 2 | 3:
            row[index] = rng.choice([each[index] for each in rows if len(each) > index])
        case _:
            row[index] = rng.choice(ODD)


@pytest.mark.parametrize("seed", range(4))
def test_random_slips(seed):
    rng = random.Random(seed)
    for _ in range(60):
        rows = as_range((FULL, POLES)[seed % 2])
        for _ in range(rng.randint(1, 2)):
            mutate(rows, rng)
        try:
            sheet = parse_station_sheet(rows)
            Locator(sheet.station)
        except InputError as error:
            assert all(problem.what and problem.remedy for problem in error.problems)
            continue
        assert repr(parse_station_sheet(sheet_rows(sheet)).station) == repr(sheet.station)
        assert len(parse_station_sheet(station_rows(sheet.station)).station.segments) == len(sheet.station.segments)
