import csv
from pathlib import Path

import pytest
from support.tables import STATION, grid

from sagxl.locate.event import Reading
from sagxl.tables.events.reader import EVENT_HEADERS, parse_events
from sagxl.tables.events.rows import EventRow, reading_headers
from sagxl.tables.files import read_events
from sagxl.tables.station.reader import parse_station

STEP_DOWN = """
Transformers
Name,HV bus,LV bus,Rating (MVA),HV (kV),LV (kV),Vector group,Z (%),LV neutral (ohm)
T1,4,Mill (LV) 2,40,100,20,Dyn1,12,0
"""
MILL_ROAD = parse_station(grid(STATION + STEP_DOWN))
NETWORKS = Path(__file__).parents[4] / "shared" / "data" / "networks"


def table(headers, cells):
    return parse_events(grid(f"Va,Vb,Vc,{headers}\n1,0.5,1,{cells}"), MILL_ROAD)


def rewritten(rows):
    headers = [*EVENT_HEADERS, *reading_headers(rows)]
    return parse_events([headers, *([row.as_cells().get(name) for name in headers] for row in rows)], MILL_ROAD).rows


@pytest.mark.parametrize(
    ("headers", "cells", "reading"),
    [
        ("Pre-fault Va (%),Prefault Vb (%),pre fault VC [%]", "99,101,102", Reading((0.99, 1.01, 1.02))),
        (
            "Pre-fault Ia (kA),Pre-fault Ib (kA),Pre-fault Ia angle,Pre-fault Ib (deg)",
            "0.25,0.5,-20,-140",
            Reading(currents_a=(250, 500, None), current_angles_deg=(-20, -140, None)),
        ),
        ("Pre-fault V1,Pre-fault V2,Pre-fault V3", "1,0.98,0.97", Reading((1, 0.98, 0.97))),
        ("Pre-fault Va,Pre-fault V,Pre-fault I", ",1,100", None),
    ],
)
def test_phases_before_the_fault(headers, cells, reading):
    rows = table(headers, cells).rows
    assert rows[0].event.prefault == reading
    assert rewritten(rows)[0].event == rewritten([EventRow(1, "", event=rows[0].event)])[0].event == rows[0].event


def test_other_meters_are_on_their_own_level_and_may_lack_phases():
    rows = table("Meter 3 Va,Meter 3 Vb,meter_3_Ib (kA),Meter mill (lv)2 Vc (kV)", ",0.2,2,5.7735027").rows
    far, low = rows[0].event.meters
    assert far == Reading((None, 0.2, None), currents_a=(None, 2000, None), bus="3")
    assert (low.bus, low.voltages_pu) == ("Mill (LV) 2", (None, None, pytest.approx(0.5)))
    assert rewritten(rows)[0].event == rewritten([EventRow(1, "", event=rows[0].event)])[0].event == rows[0].event


def test_a_meter_at_no_bus_is_reported_and_kept():
    read = table("Meter 33 Va,Meter number", "0.4,7")
    assert read.rows[0].event.meters == () and read.rows[0].others == (("Meter 33 Va", "0.4"), ("Meter number", "7"))
    assert "no bus '33'" in str(read.warnings[0])


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Pre-fault Va", "99", "looks like percent"),
        ("Pre-fault Va", "1.73", "not possible"),
        ("Meter 3 Va (%)", "0.4", "looks like pu"),
        ("Meter 3 Va", "low", "not a number"),
        ("Meter 3 Ia angle", "30", "Meter 3 Ia (A) is missing"),
        ("Meter 3 Va,Meter 3 Vb,Meter 3 Va angle", "1,1,0", "Meter 3 Vb angle (deg) is missing"),
    ],
)
def test_a_bad_reading_stays_bad_when_rewritten(headers, cells, expected):
    rows = table(headers, cells).rows
    assert expected in str(rows[0].problems) and rewritten(rows)[0].problems


@pytest.mark.skipif(not NETWORKS.is_dir(), reason="the simulated networks are not shipped")
def test_the_simulated_networks_read_whole():
    for path in [*NETWORKS.glob("*/exact.csv"), *NETWORKS.glob("*/field.csv")]:
        typed = list(csv.DictReader(path.read_text().splitlines()))
        for row, cells in zip(read_events(path, None).rows, typed, strict=True):
            assert row.problems == (), path
            written = EventRow(1, "", event=row.event).as_cells()
            measured = {name: float(cell) for name, cell in cells.items() if cell and "(" in name and name[0] != "T"}
            assert {name: cell for name, cell in written.items() if isinstance(cell, float)} == measured
