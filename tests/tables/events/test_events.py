from datetime import datetime
from pathlib import Path

import pytest
from support.tables import STATION, example, grid, messages

from sagxl.locate.event import Event
from sagxl.tables.cells import CellError
from sagxl.tables.events.reader import EVENT_HEADERS, EventRow, parse_events
from sagxl.tables.station.reader import parse_station

MILL_ROAD = parse_station(grid(STATION))
SIMULATED = Path(__file__).parents[2] / "data" / "simulated" / "ring-230kv.csv"


def rows(text, station=MILL_ROAD):
    return parse_events(grid(text), station).rows


def rewritten(table_rows):
    cells = [list(row.as_cells().values()) for row in table_rows]
    return parse_events([EVENT_HEADERS, *cells], MILL_ROAD).rows


def test_a_published_event():
    row = rows(example("theparak-events"))[2]
    assert row == EventRow(
        row=4,
        name="4",
        time=datetime(2007, 3, 4, 0, 20, 55),
        event=Event(0.99, 0.45, 1.02, line="TPT794", time=datetime(2007, 3, 4, 0, 20, 55)),
        lowest_pu=0.45,
        duration_s=0.08,
        found_at_km=5.88,
        remark="insulator at pole 33; relay: phase B zone 1",
    )


def test_angles_and_currents_and_other_columns():
    table = rows(SIMULATED.read_text(), None)
    assert len(table) == 200
    assert table[0].event == Event(
        0.970605,
        0.977345,
        0.459691,
        line="West line",
        prefault_pu=0.987187,
        angles_deg=(1.2665, -121.4829, 118.2814),
        currents_a=(17.72, 15.31, 3077.83),
        current_angles_deg=(94.8291, 104.8924, 38.0325),
        prefault_current_a=2.17,
        prefault_current_angle_deg=19.5453,
    )
    assert dict(table[2].others)["True ZF (ohm)"] == "12.877"
    assert table[2].event.zf_ohm is None


def test_a_log_of_lowest_voltages():
    log = rows(example("sag-log"), None)
    assert len(log) == 41 and not any(row.event or row.problems or row.warnings for row in log)
    assert (log[0].lowest_pu, log[0].duration_s, log[0].others[0]) == (0.86, 0.029, ("Station", "nong-chok"))


@pytest.mark.parametrize(
    "text",
    [
        "Va,Vb,Vc\n0.99,0.45,1.02",
        "Va (%),Vb (%),Vc (%)\n99,45%,102",
        "Va (pu),Vb (pu),Vc (pu)\n99%,45 %,1.02",
        "Va [kV],Vb [kV],Vc [kV]\n57.15768,25.98076,58.88973",
        'va_v,vb_v,vc_v\n"57,157.68","25,980.76","58,889.73"',
        "Va,Vb,Vc\n%,[%],(%)\n99,45,102",
        'Va,Vb,Vc\n"0,99","0,45","1,020"',
        "Sags at Mill Road\nTime,2007\n\n, VC , va ,,Vb\n\n,1.02,0.99,,0.45\n,,,,",
        "VB,VR,VY\n1.02,0.99,0.45",
        "VR,VS,VT\n0.99,0.45,1.02",
        "V1,V2,V3\n0.99,0.45,1.02",
        "UL1 (pu),UL2 (pu),UL3 (pu)\n0.99,0.45,1.02",
        "L1,L2,L3\n0.99,0.45,1.02",
        "R,Y,B\n0.99,0.45,1.02",
        "Phase A (pu),Phase B (pu),Phase C (pu)\n0.99,0.45,1.02",
        "V0,V1,V2,Van,Vbn,Vcn\n0.2,0.8,0.2,0.99,0.45,1.02",
    ],
)
def test_ways_to_give_the_same_voltages(text):
    (row,) = rows(text)
    assert row.event.magnitudes_pu == pytest.approx((0.99, 0.45, 1.02), abs=1e-6)


def test_angles_and_currents_follow_the_phase_names():
    (row,) = rows("VR,VY,VB,VB angle,VY angle,VR (deg),IB (kA),IR (kA),IY (kA)\n1,1,0.5,110,-120,0,3,0.1,0.2")
    assert (row.event.angles_deg, row.event.currents_a) == ((0, -120, 110), (100, 200, 3000))


@pytest.mark.parametrize(
    ("header", "cells", "fault"),
    [
        ("Va,Vb,Vc", "1,0.5,1,b-n", "BG"),
        ("Va,Vb,Vc", "0.6,1,0.6,AC", "CA"),
        ("VR,VY,VB", "1,0.5,1,Y-E", "BG"),
        ("VR,VY,VB", "1,1,0.5,BG", "CG"),
        ("VR,VY,VB", "1,0.5,1,BG", "BG"),
        ("VR,VY,VB", "1,0.6,0.6,YB", "BC"),
        ("VR,VY,VB", "0.6,0.6,1,AB", "AB"),
        ("VR,VS,VT", "0.6,1,0.6,TRG", "CAG"),
        ("V1,V2,V3", "1,0.6,0.6,L2-L3", "BC"),
    ],
)
def test_fault_names(header, cells, fault):
    assert rows(f"{header},Fault\n{cells}")[0].event.fault == fault


def test_optional_columns():
    (row,) = rows("Va,Vb,Vc,Line,ZF (Ω),Found at (mi),Duration (ms),Pre-fault V (%)\n1,0.5,1,tpt 794,1+0.5i,2,80,98")
    assert row.event == Event(1, 0.5, 1, 1 + 0.5j, "TPT794", prefault_pu=0.98)
    assert (row.found_at_km, row.duration_s) == (3.218688, 0.08)


def test_columns_that_only_resemble_ours_are_kept():
    (row,) = rows("Va,Vb,Vc,Duration (s),Duration (cycles),Fault (kA),Line (km)\n1,0.5,1,0.08,4,12.5,30")
    assert (row.event, row.duration_s) == (Event(1, 0.5, 1), 0.08)
    assert row.others == (("Duration (cycles)", "4"), ("Fault (kA)", "12.5"), ("Line (km)", "30"))


def test_a_typed_zero_is_not_a_blank():
    assert [row.event.zf_ohm for row in rows("Va,Vb,Vc,ZF (ohm)\n1,0,1,0\n1,0,1,")] == [0, None]


HEADER = "Va,Vb,Vc,Line,Fault,ZF (ohm),Found at (km),Pre-fault V,"
HEADER += "Va angle,Vb angle,Vc angle,Ia,Ib,Ic,Ia angle,Ib angle,Ic angle"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("99,45,102", "looks like percent"),
        ("1,,1", "Vb is missing"),
        (",,,TPT794", "has no voltages"),
        ("1,low,1", "Vb: 'low' is not a number"),
        ("1,-0.5,1", "Vb: -0.5 is negative"),
        ("1,0.5,1,TPT749", "Line: unknown line 'TPT749'. Did you mean 'TPT794'?"),
        ("1,0.5,1,,XG", "Fault: 'XG' is not a fault type"),
        ("1,0.5,1,,,-2", "ZF (ohm): the resistance of -2 is negative"),
        ("1,0.5,1,,,,pole 3", "Found at (km): 'pole 3' is not a number"),
        ("1,0.5,1,,,,,98", "looks like percent"),
        ("1,0.5,1,,,,,0", "pre-fault voltage of 0 pu"),
        ("1,0.5,1,,,,,,0,-120", "Vc angle is missing"),
        ("1,0.5,1,,,,,,,,,100", "Ib and Ic are missing"),
        ("1,0.5,1,,,,,,,,,,,,0,-120,120", "the current angles have no currents"),
    ],
)
def test_a_bad_row_spoils_only_itself_and_stays_bad_when_rewritten(cells, expected):
    table = rows(f"{HEADER}\n1,0.4,1\n{cells}\n1,0.6,1")
    (problem,) = table[1].problems
    assert problem.where.startswith("Events, row 3") and expected in str(problem)
    for version in (table, rewritten(table)):
        assert [row.event for row in version] == [Event(1, 0.4, 1), None, Event(1, 0.6, 1)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Va (%),Vb (%),Vc (%)\n0.99,0.45,1.02", "looks like pu"),
        ("Va (V),Vb (V),Vc (V)\n57.2,26.0,58.9", "check the unit"),
        ("Va (kV),Vb (kV),Vc (kV)\n57158,25981,58890", "check the unit"),
        ("Time,Lowest\n,86", "looks like percent"),
        ("Time,Lowest (%)\n,0.86", "looks like pu"),
        ("Va,Vb,Vc\n1,0,45,1", "to the right of the last header"),
    ],
)
def test_values_that_contradict_their_header(text, expected):
    table = rows(text.replace("Time,Lowest\n,", "Time,Lowest\n2007-01-01,"))
    assert expected in str(table[0].problems).lower()
    assert rewritten(table)[0].problems and table[0].lowest_pu is None


def test_a_split_number_stays_bad_when_rewritten():
    table = rows("Va,Vb,Vc\n1,1,0,45")
    assert table[0].problems and rewritten(table)[0].problems


def test_a_fault_at_the_door_is_not_taken_for_a_wrong_unit():
    assert rows("Va (%),Vb (%),Vc (%)\n99,45,102\n0.3,0.3,0.3")[1].event.magnitudes_pu == (0.003, 0.003, 0.003)


def test_line_voltages_in_kv_get_a_warning():
    assert "phase to ground" in str(rows("Va (kV),Vb (kV),Vc (kV)\n100,72,74")[0].warnings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.99,0.45,1.02", "no row of headers"),
        ("Event,Va,Vb\n1,1,1", "no column for Vc"),
        ("Event,Time,Vab,Vbc,Vca\n1,,1,1,1", "line to line"),
        ("Vab,Vbc,Vca\n1,1,1", "line to line"),
        ("Va,Vb,Vc,VA (kV)\n1,1,1,1", "are the same column"),
        ("Va (MV),Vb,Vc\n1,1,1", "a unit that sagxl does not know"),
        ("Va,Vb,Vc,ZF\n1,0.5,1,2", "'ZF' has no unit"),
    ],
)
def test_headers_that_leave_nothing_to_read(text, expected):
    (message,) = messages(rows, text)
    assert expected in message


def test_a_header_with_no_unit_spoils_only_the_rows_that_use_it():
    good, bad = rows("Va,Vb,Vc,Found at\n1,0.5,1,\n1,0.5,1,3")
    assert good.event and "has no unit" in str(bad.problems)


def test_volts_need_a_station():
    assert "station's voltage" in messages(rows, "Va (kV),Vb (kV),Vc (kV)\n57,26,59", None)[0]


@pytest.mark.parametrize(("other", "month"), [("25/03/2007", 3), ("03/25/2007", 4)])
def test_one_clear_date_settles_the_column(other, month):
    first, _ = rows(f"Time,Va,Vb,Vc\n04/03/2007,1,0.5,1\n{other},1,0.5,1")
    assert (first.time.month, first.warnings) == (month, ())


@pytest.mark.parametrize("typed", ["04/03/2007 10:00", "last night"])
def test_a_doubtful_time_only_warns_and_is_kept(typed):
    (row,) = rows(f"Time,Va,Vb,Vc\n{typed},1,0.5,1")
    assert (row.event, row.time, len(row.warnings)) == (Event(1, 0.5, 1), None, 1)
    assert row.as_cells()["Time"] == typed


@pytest.mark.parametrize(("date", "clock"), [("4/3/2550", "18:00"), (datetime(2007, 3, 4), 0.75), (39145.0, "6:00 PM")])
def test_date_and_time_in_two_columns(date, clock):
    (row,) = parse_events([["Date", "Time", "Va", "Vb", "Vc"], [date, clock, 1, 0.5, 1]], None).rows
    assert row.time == datetime(2007, 3, 4, 18)


def test_result_columns_are_left_alone():
    cells = [
        ["Event", "Va", "Vb", "Vc", "» Line", "» Lowest (pu)", "Crew"],
        [1.0, 1.0, 0.5, 1.0, CellError.NAME, CellError.NA, CellError.REF],
        [2.0, None, None, "", CellError.UNCALCULATED, "?", None],
    ]
    table = parse_events(cells, MILL_ROAD)
    assert [(row.event, row.others) for row in table.rows] == [(Event(1, 0.5, 1), (("Crew", CellError.REF),))]
    assert table.warnings == ()


def test_a_row_with_only_a_remark_is_not_dropped_in_silence():
    table = parse_events(grid("Event,Va,Vb,Vc,Remark\n7,,,,meter was off"), None)
    assert table.rows == () and "row 2" in str(table.warnings[0])


def test_rewriting_keeps_every_value():
    text = SIMULATED.read_text().replace("West line", "TPT791").replace("East line", "TPT794")
    table = rows(text.replace("True ZF", "ZF").replace("True fault", "Fault").replace("Mill line", ""))
    assert all(row.event for row in table)
    assert [row.event for row in rewritten(table)] == [row.event for row in table]


def test_voltages_between_lines_are_never_written_as_phase_voltages():
    cells = EventRow(1, "", event=Event(0.9, 0.5, 0.9, connection="line"), lowest_pu=0.5).as_cells()
    assert {name: cell for name, cell in cells.items() if cell is not None} == {"Lowest (pu)": 0.5}
