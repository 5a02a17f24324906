"""The optional blocks and columns: phases, matrices, status, dates, neutrals and places."""

import math
from datetime import datetime
from pathlib import Path

import pytest
from support.stations import FULL
from support.tables import STATION, as_range, edited, grid, messages

from sagxl.locate.locator import Locator
from sagxl.network.station import Corrections, Inverter, Load, Regulator, Waypoint
from sagxl.tables.files import read_events, read_station
from sagxl.tables.station.reader import parse_station, parse_station_sheet
from sagxl.tables.station.writer import sheet_rows

LISTS = Path(__file__).parents[2] / "data" / "lists"
SHEET = parse_station_sheet(grid(FULL))
WHOLE = SHEET.station
TIE = "Tie,B,F,0,,,N/O,,,,\n"
WEEK = "Tie,B,F,0,,,closed,2026-03-02,2026-03-09 14:00,,\n"


def changed(*changes):
    return parse_station(grid(edited(FULL, *changes)))


def warnings(text):
    return [str(each) for each in parse_station_sheet(grid(text)).warnings]


def row_of(start):
    return next(number for number, line in enumerate(FULL.splitlines(), 1) if start in line)


def test_settings():
    assert (WHOLE.typical_zf_ohm, WHOLE.line_uncertainty_percent) == (4, 0)
    assert WHOLE.corrections == Corrections(source_z1_percent=-4.5, line_z0_percent=12)
    assert SHEET.warnings == ()


def test_sources_and_neutrals():
    grid_source, isolated = WHOLE.sources
    assert (grid_source.voltage_pu, grid_source.in_service) == (1.03, True)
    assert (isolated.angle_deg, isolated.z0_ohm.real, isolated.in_service) == (-3, math.inf, False)
    # 12,702 V over 100 A is 127 ohms, which the zero sequence sees three times.
    assert changed(("isolated,,no", "5,100,no")).sources[1].z0_ohm == pytest.approx(15.5 + 386.05j, abs=0.01)
    (main,) = WHOLE.transformers
    assert (main.tap_pu, main.lv_neutral_ohm, main.lv_coil_ohm) == (1.025, 0, 150)


def test_loads_and_plant():
    assert WHOLE.loads == (
        Load("B", 0.9, 0.3, grounded=True, exponent=0, lowest_pu=0.8),
        Load("D", 0.05, 0.01, "C", exponent=0.8, q_exponent=3),
        Load("E", -0.4, 0),
        Load("B", 0, -0.6, grounded=True, in_service=False),
    )
    assert WHOLE.regulators == (Regulator("R1", "A", "A2", (1.05, 0.975, 1), z_ohm=0.01j),)
    assert WHOLE.inverters == (Inverter("E", 5, 4, 0, 1.1),)


def test_conductors():
    cable, plain, two, one, first, second = WHOLE.segments[:6]
    assert plain.matrix is None
    assert cable.matrix.z_ohm_per_km[0] == pytest.approx((0.3 + 0.18j, 0.2 + 0.06j, 0.2 + 0.06j))
    assert cable.matrix.c_nf_per_km[1] == (0, 300, 0)
    assert (two.phases, two.wires, one.wires) == ("CA", (1, 0), (1,))
    assert two.matrix.z_ohm_per_km == ((0.8 + 0.85j, 0.13 + 0.29j), (0.13 + 0.29j, 0.82 + 0.84j))
    assert one.z1_ohm_per_km == 0.82 + 0.84j
    # The second circuit was typed from its far end.
    assert [(each.from_bus, each.wires, each.span) for each in (first, second)] == [
        ("S", (), "east"),
        ("S", (3, 4, 5), "east"),
    ]
    assert first.matrix.z_ohm_per_km[0][4] == pytest.approx(0.05 + 0.3j)


def test_a_coupled_circuit_keeps_its_wires_while_it_is_out():
    station = changed((TIE, TIE + "East 2,S,E,3,Twin,,out,2026-01-01,2026-02-01,east,\n"))
    assert [each.wires for each in station.segments if each.line == "East 2"] == [(3, 4, 5)] * 2


def test_dates():
    usual, week = WHOLE.segments[-2:]
    assert (usual.in_service, usual.since, week.in_service) == (False, None, True)
    assert (week.since, week.until) == (datetime(2026, 3, 2), datetime(2026, 3, 9, 14))
    assert changed(("2026-03-02", "46083"), ("2026-03-09 14:00", "9 Mar 2569 14:00")).segments == WHOLE.segments


@pytest.mark.parametrize("header", ["Status", "State", "In service", "IN_SERVICE"])
def test_every_spelling_of_a_status(header):
    closed = ["closed", "N/C", "nc", "In", "yes", "TRUE", True, 1.0, None, "in service"]
    opened = ["Open", "N/O", "n.o.", "OUT", "no", "FALSE", False, 0.0, "Normally open"]
    for cell in closed + opened:
        rows = as_range(edited(STATION, ("Conductor\n", f"Conductor,{header}\n")))
        rows[-1].append(cell)
        assert parse_station(rows).segments[-1].in_service == any(cell is each for each in closed)


@pytest.mark.parametrize(
    ("typed", "phases"),
    [
        ("abc", "ABC"),
        ("3", "ABC"),
        ("ABCN", "ABC"),
        ("c-a", "CA"),
        ("L2", "B"),
        ("Phase C", "C"),
        ("RBY", "ACB"),
        ("T-R-S", "CAB"),
    ],
)
def test_phases(typed, phases):
    assert changed(("B,900,300,,", f"B,900,300,{typed},")).loads[0].phases == phases


@pytest.mark.parametrize(
    "typed", ["13.5075", "13°30'27\"N", "N 13° 30′ 27″", "13 30 27", "13:30:27n", "13°30.45'", "13d30m27", "+13.5075°"]
)
def test_coordinates(typed):
    rows = grid(FULL)
    rows[row_of("A,13°") - 1][1] = typed
    assert parse_station(rows).buses[1] == Waypoint("A", pytest.approx(13.5075), 100.5)


def test_south_and_west():
    text = STATION + "Buses\nBus,Lat,Long\n1,33 30 S,70°45'W\n2,-33.51,-70 45 0\n"
    assert parse_station(grid(text)).buses == (Waypoint("1", -33.5, -70.75), Waypoint("2", -33.51, -70.75))


def test_a_route_is_parted_at_each_branch():
    assert [math.isnan(point.latitude_deg) for point in WHOLE.routes] == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("N/O", "ajar", "Status: 'ajar' is not a status. Type open or closed"),
        ("1.5,Two,CA", "1.5,Two,RY", "Phases: 'RY' does not say which phases"),
        ("1.5,Two,CA", "1.5,Two,ABC", "'Two' has the phases AC, but the segment has the phases ABC"),
        ("2,Plain,,,,,,", "2,Plain,,,,,x,", "Coupling: 'Plain' describes only one circuit"),
        ("E,S,3,Twin", "E,S,3.5,Twin", "whose conductor or length is different"),
        ("E,S,3,Twin,,,,,east,", "E,S,3,Twin,,,,,east,3 4 5", "Positions: wire 3 is taken by the circuit in row"),
        ("E,S,3,Twin,,,,,east,", "E,S,3,Twin,,,,,east,5 6 7", "the positions do not fit"),
        ("0.13,0.29", "0.93,0.29", "the R matrix of 'Two' is not passive"),
        ("0.13,0.29", "0.13,0.99", "the X matrix of 'Two' is not passive"),
        ("0.29,-2", "0.29,-9", "the C matrix of 'Two' is not passive"),
        ("0.29,-2", "0.29,2", "a mutual term of the capacitance matrix cannot be positive"),
        ("Two,A,C,0.13,0.29,-2\n", "", "'Two' has no term for row C, column A"),
        ("Two,C,C", "Two,C,A,0.2,0.29,-2\nTwo,C,C", "differs from the same one in row"),
        ("Two,C,C", "Two,2,2", "both letters and numbers"),
        ("0.15,0.9", "0.15,1.9", "X0m: it is above X0"),
        ("Frequency (Hz),50\n", "", "Frequency: it is blank, but the current in a line's capacitance"),
        ("2026-03-09 14:00", "2026-03-02", "Until is not after Since"),
        ("2026-03-02", "3/4/2026", "Since: '3/4/2026' is ambiguous"),
        (WEEK, WEEK + "Tie,F,B,0,,,open,2026-03-05,,,\n", f"its dates overlap those of row {row_of(WEEK[:20])}"),
        (TIE + WEEK, WEEK.replace("closed", "open"), "no row says what it is at other times"),
        ("wye,out", "zigzag,out", "Connection: 'zigzag' is not a connection"),
        ("constant power", "motor", "Load model: 'motor' is not understood here. Type impedance, current, power or"),
        ("1.03", "103", "Voltage: 103 is outside 0.5 to 1.5"),
        ("isolated,,no", "isolated,40,no", "an isolated neutral has no coil"),
        ("Dyn11", "Dd0", "the LV winding of Dd0 has no neutral for the coil"),
        ("8,-4,0", "80,-4,0", "Tap A: 80 is outside -48 to 48"),
        ("8,-4,0", "8,,", "Tap B: the cell is blank, but another phase has a tap"),
        ("E,5,4,1.1", "E,5,4000,1.1", "an output of 4000 MVA is beyond a plant of 5 MVA"),
        ("(%),12", "(%),-120", "Line Z0 correction: -120 is outside"),
        (
            "S,13.5,100.5",
            "S,100.5,13.5",
            "a latitude cannot be 100.5. Check that Latitude and Longitude are not swapped",
        ),
        ("S,13.5,100.5", "S,13.5 E,100.5", "is not a latitude. Check that Latitude and Longitude are not swapped"),
        ("S,13.5,100.5", "S,13 75 0,100.5", "is not a latitude. Type it like"),
        ("S,13.5,100.5", "S,13.5,-100.5", "would be among them with another sign"),
        ("S,13.5,100.5", "S,0,0", "0, 0 is what a map writes"),
        ("13.518,100.5", "13.518,", "there is a Latitude, but no Longitude"),
        ("North,13.527,100.51", "Nort,13.527,100.51", "unknown line 'Nort'. Did you mean 'North'?"),
    ],
)
def test_one_mistake_gives_one_message(old, new, expected):
    (message,) = messages(parse_station, grid(edited(FULL, (old, new))))
    assert expected in message
    assert ", row " in message or "Frequency" in message


def test_one_swapped_point_among_others():
    text = STATION + "Buses\nBus,Latitude,Longitude\n1,48.1,11.5\n2,11.51,48.11\n3,48.12,11.52\n"
    (message,) = messages(parse_station, grid(text))
    assert "Buses, row 27" in message
    assert "Swap Latitude and Longitude" in message


def test_all_points_swapped():
    # At 60° north, 0.03° of longitude is 1.7 km, but as much latitude is 3.3 km.
    text = STATION + "Buses\nBus,Latitude,Longitude\n1,10,60\n2,10.03,60\n3,10.068,60\n"
    assert all("would fit with Latitude and Longitude swapped" in each for each in warnings(text))
    assert len(warnings(text)) == 2


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("S,A,1,Cable", "S,A,0.1,Cable", "0.1 km is much less than the 0.8298 km that the coordinates put between"),
        ("North,2,Pole", "North,0.2,Pole", "between it and the meter"),
        ("13.518,100.5", "18.518,100.5", "from the others"),
        ("\nA,13°", "\nAA,13°", "no segment ends at 'AA'. Did you mean"),
        ("E,S,3,Twin,,,,,east", "E,S,3,Twin,,,,,", "no other segment has the Coupling 'east'"),
        ("300,300", "300,", "there is C1 but no C0, so the capacitance is not used"),
        ("F,0.5,5,,,,-3,isolated", "F,0.5,5,39,5,,-3,12.7", "seems to include the neutral already"),
        ("Phases,Connection,Status", "Phases,add a column,Status", "'wye' is in a column that has no header yet"),
        ("Tap (pu)", "Tap", "'Tap' is taken as a column of your own, and is not used. If it is meant for sagxl, write"),
    ],
)
def test_warnings(old, new, expected):
    assert any(expected in each for each in warnings(edited(FULL, (old, new))))


@pytest.mark.parametrize(
    ("header", "cell"), [(",Switch", "Open"), (",Staus", "N/O"), ("", "open"), (",X", "out of service")]
)
def test_a_cell_that_says_open_outside_status_is_refused_on_a_loop(header, cell):
    radial = edited(STATION, ("Conductor\n", f"Conductor{header}\n"), ("5000,Drake", f"5000,Drake,{cell}"))
    for change in (("1,4,5000", "1,3,5000"), ("0.006,0.05\n\n", "0.006,0.05\n4,0.01,0.1,0.01,0.1\n")):
        (message,) = messages(parse_station, grid(edited(radial, change)))
        assert f"Segments, row 23: '{cell}'" in message
        assert "column headed Status" in message
    # With no loop through it, it moves no distance.
    assert "the row counts as in service" in warnings(radial)[-1]


def with_column(header, *cells):
    rows = zip(("1820,Cable", "2185.5,Drake", "5000,Drake"), cells, strict=True)
    return edited(STATION, ("Conductor\n", f"Conductor,{header}\n"), *((row, f"{row},{cell}") for row, cell in rows))


@pytest.mark.parametrize(
    "column",
    [
        ("State", "Texas", "Texas", "Ohio"),
        ("In service", "1998", "", "2004"),
        ("Status", "Existing", "Existing", "Planned"),
        ("Phase", "Stage 1", "Stage 1", "Stage 2"),
        ("Terrain", "Forest", "", "Open"),
    ],
)
def test_a_column_that_only_looks_like_ours_gets_one_warning(column):
    loop = "1,4,5000", "1,3,5000"
    sheet = parse_station_sheet(grid(edited(with_column(*column), loop)))
    assert sheet.station == parse_station(grid(edited(STATION, loop)))
    (warning,) = sheet.warnings
    assert f"'{column[0]}'" in str(warning)


@pytest.mark.parametrize(
    "column", [("Status", "", "", "opne"), ("Status", "closed", "shut", "ajar"), ("Phases", "3", "2", "1")]
)
def test_an_unknown_word_among_blanks_or_known_ones_is_refused(column):
    assert "row 23" in messages(parse_station, grid(with_column(*column)))[-1]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Energised", "0"),
        ("Used", "no"),
        ("Switch position", "O"),
        ("Remark", "Open"),
        ("Remark", "kept open in winter"),
    ],
)
def test_what_may_be_a_status_is_pointed_out(header, cell):
    text = edited(STATION, ("Conductor\n", f"Conductor,{header}\n"), ("5000,Drake", f"5000,Drake,{cell}"))
    (message,) = warnings(text)
    assert f"row 23: '{cell}' under '{header}' may be a status" in message
    assert warnings(edited(text, (header, f"{header},Status"), (f"0,Drake,{cell}", f"0,Drake,{cell},closed"))) == []


@pytest.mark.parametrize(
    ("old", "header", "row", "cell"),
    [
        ("X0 (pu)", "Voltage (kV)", "0.006,0.05", "115"),
        ("Length (m),Conductor", "Poles", "5000,Drake", "0"),
        ("Length (m),Conductor", "Phases", "5000,Drake", "3"),
        ("Length (m),Conductor", "Remark", "5000,Drake", "open wire over open fields"),
        ("Length (m),Conductor", "Phases", "5000,Drake", "RYB"),
        ("X0 (pu)", "Angle (deg)", "0.006,0.05", "81"),
        ("X0 (ohm/km)", "Wire", "0.31,1.42", "ask stores"),
    ],
)
def test_own_columns_of_a_released_station_change_nothing(old, header, row, cell):
    sheet = parse_station_sheet(grid(edited(STATION, (old, f"{old},{header}"), (row, f"{row},{cell}"))))
    assert (sheet.station, sheet.warnings) == (parse_station(grid(STATION)), ())


@pytest.mark.parametrize(
    ("old", "header", "row", "cell", "warning"),
    [
        (
            "X0 (ohm/km)",
            "C1 (nF/km),C0 (nF/km)",
            "0.55,1.6",
            "200,200",
            "Frequency is blank, so the capacitance is not",
        ),
        ("X0 (pu)", "Neutral (ohm)", "0.006,0.05", "12", "seems to include the neutral already"),
    ],
)
def test_own_columns_that_cannot_be_used_leave_a_released_station_as_it_was(old, header, row, cell, warning):
    released = edited(STATION, ("0.006,0.05", "0.366,0.05"))
    row = row.replace("0.006", "0.366")
    sheet = parse_station_sheet(grid(edited(released, (old, f"{old},{header}"), (row, f"{row},{cell}"))))
    assert sheet.station == parse_station(grid(released))
    assert warning in str(sheet.warnings[0])


def test_b_is_ambiguous_beside_red_yellow_and_blue():
    (message,) = messages(parse_station, grid(edited(FULL, ("B,900,300,,", "B,900,300,RYB,"), ("B,600,,", "B,600,B,"))))
    assert "could be blue" in message


def test_an_isolated_neutral_needs_capacitance():
    text = edited(STATION, ("X0 (pu)", "X0 (pu),Neutral (ohm)"), ("0.006,0.05", "0.006,0.05,isolated"))
    (message,) = warnings(text)
    assert "no conductor has capacitance" in message


def test_notes_survive_being_written_again():
    text = "Checked by KS,2026\n" + edited(
        STATION,
        ("Mill Road", "Mill Road,was Mill Lane"),
        ("Loads\n", "Loads,from the 2024 survey\n"),
        ("5000,Drake", "5000,Drake,,rebuilt 2025,=see file"),
        ("TPT794", "# the second line\nTPT794"),
    )
    first = parse_station_sheet(grid(text))
    second = parse_station_sheet(sheet_rows(first))
    assert (second.station, second.warnings, second.blocks) == (first.station, (), first.blocks)
    assert first.blocks["Segments"].rows[-1][-2:] == ("rebuilt 2025", "=see file")
    assert first.blocks["Station"].rows[0][-1] == "was Mill Lane"
    assert first.blocks["Notes"].rows == (("Checked by KS", "2026"), ("from the 2024 survey",), ("# the second line",))


def test_a_segment_under_notes_is_pointed_out():
    (message,) = warnings(STATION + "Notes\nTPT794,4,5,100,Drake\n")
    assert "Row 25: the row with 'TPT794' is outside every block" in message


@pytest.mark.parametrize("name", ["tie-open", "source-out", "station-notes"])
def test_what_is_open_or_out_or_only_a_note_changes_no_answer(name):
    plain, other = (read_station(LISTS / f"{each}.csv") for each in ("station", name))
    for row in read_events(LISTS / "events.csv", plain).rows:
        expected = Locator(plain).locate(row.event).best.distance_km
        assert Locator(other).locate(row.event).best.distance_km == pytest.approx(expected, abs=1e-6)
