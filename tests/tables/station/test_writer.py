"""Writing a station, and reading it back."""

import csv
import io
import random
from dataclasses import replace

import pytest
from support.stations import FULL
from support.tables import STATION, edited, example, grid

from sagxl.network.station import Corrections, Load, Segment
from sagxl.tables.station.reader import parse_station, parse_station_sheet
from sagxl.tables.station.writer import sheet_rows, station_rows, with_settings

TEXTS = [FULL, STATION, edited(STATION, ("(m)", "(ft)")), *map(example, ["nong-chok", "theparak", "khok-yae"])]


def through_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return grid(text.getvalue())


def same(first, second):
    """Equal, though the points that part a route's branches are NaN."""
    return (replace(first, routes=()), repr(first.routes)) == (replace(second, routes=()), repr(second.routes))


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_round_trip(text):
    sheet = parse_station_sheet(grid(text))
    for rows in (station_rows(sheet.station), sheet_rows(sheet)):
        assert same(parse_station(rows), sheet.station)
        assert same(parse_station(through_csv(rows)), sheet.station)


def test_only_what_is_used_is_written():
    rows = station_rows(parse_station(grid(edited(STATION, ("(m)", "(ft)")))))
    assert [row[0] for row in rows if len(row) == 1] == ["Station", "Sources", "Conductors", "Segments", "Loads"]
    assert ["Line", "From", "To", "Length (ft)", "Conductor"] in rows
    assert ["TPT791", 2, 3, 2185.5, "Drake"] in rows


def test_conductors_get_names_of_their_own_and_equal_loads_stay():
    rng = random.Random(1)
    segments = tuple(
        Segment("L", str(bus), str(bus + 1), rng.random(), complex(rng.random(), 1), 2j, rng.choice(["", "x", "X"]))
        for bus in range(1, 30)
    )
    loads = (Load("2", 0, -1), Load("2", 1, 1), Load("2", 1, 1), Load("3", 0, -1), Load("3", 0, -1))
    station = replace(parse_station(grid(STATION)), segments=segments, loads=loads)
    again = parse_station(station_rows(station))
    assert [replace(each, conductor="") for each in again.segments] == [
        replace(each, conductor="") for each in segments
    ]
    assert again.loads == loads


def test_new_settings_leave_the_rest_as_typed_and_clearing_undoes_them():
    sheet = parse_station_sheet(grid(STATION))
    wanted = replace(sheet.station, corrections=Corrections(line_z0_percent=7.5), typical_zf_ohm=1.2)
    corrected = with_settings(sheet, wanted)
    assert corrected.station == wanted
    assert corrected.blocks["Sources"] == sheet.blocks["Sources"]
    assert ["Line Z0 correction (%)", 7.5] in sheet_rows(corrected)
    cleared = [[row[0], None] if row[1:] in ([7.5], [1.2]) else row for row in sheet_rows(corrected)]
    assert parse_station(cleared) == sheet.station
