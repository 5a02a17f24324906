"""Each mistake gets one message, with its row, and no others in its wake."""

import pytest
from support.tables import STATION, as_range, edited, example, grid, messages

from sagxl.tables.cells import CellError
from sagxl.tables.station.reader import parse_station

SOURCE = "1,0.005,0.03,0.006,0.05\n"
LAST = "TPT794,1,4,5000,Drake\n"
SHORT_CIRCUIT = "R1 (pu),X1 (pu),R0 (pu),X0 (pu)\n" + SOURCE


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("5000,Drake", "5000,Drak", "Segments, row 23, Conductor: unknown conductor 'Drak'. Did you mean 'Drake'?"),
        ("5000,Drake", "5000,", "Segments, row 23, Conductor: the segment has no conductor"),
        ("3,13.4", "33,13.4", "Loads, row 17: unknown bus '33'"),
        (SOURCE, "9" + SOURCE, "Sources, row 8: unknown bus '91'"),
        ("Meter bus,1", "Meter bus,7", "Station, row 4, Meter bus: the meter bus '7' is not the end"),
        ("Meter bus,1", "Meter bus,", "Station, row 4, Meter bus: the cell is blank"),
        ("Meter bus,1\n", "", "Station: Meter bus is missing"),
        ("Meter bus,1", "Metre bus,1", "Station, row 4: 'Metre bus' is not a setting. Did you mean 'Meter bus'?"),
        ("Meter bus", "System base (MVA),50\nMeter bus", "Did you mean 'Base (MVA)'?"),
        ("Meter bus", "Voltage (kV),69\nMeter bus", "row 4: Voltage is already given in row 3"),
        ("(kV),100", "(kV),100000", "Station, row 3, Voltage: 100000 is outside"),
        ("(kV),100", "(kV),13,8", "row 3: Voltage has two numbers"),
        ("TPT791,2,3", "TPT791,22,3", "Segments, row 22: '22' to '3' is on an island"),
        ("TPT791,1,2", "TPT791,1,", "Segments, row 21, To: the cell is blank"),
        ("TPT791,1,2", "TPT791,1,1.0", "Segments, row 21: both ends are bus '1'"),
        ("TPT791,1,2", ",1,2", "Segments, row 21, Line: the cell is blank"),
        (LAST, LAST + "tpt794,4,1,5000,drake\n", "Segments, row 24: this segment is a duplicate of the one in row 23"),
        (
            "Cable,0.03",
            "drake,1,1,1,1\nCable,0.03",
            "row 13: the conductor 'drake' is a duplicate of the one in row 12",
        ),
        (SOURCE, SOURCE * 2, "Sources, row 9: this source is a duplicate"),
        ("3,13.4,11.6\n", "3,13.4,11.6\n" * 2, "Loads, row 18: this load is a duplicate"),
        ("1820", "-1820", "Segments, row 21, Length: -1820 is negative"),
        ("1820", "about 1820", "Segments, row 21, Length: 'about 1820' is not a number"),
        ("1820", "18%", "Segments, row 21, Length: '18%' is a percentage"),
        ("1820", "", "Segments, row 21, Length: the cell is blank"),
        ("1820", "1820000", "Segments, row 21, Length: 1,820 km is too long"),
        ("13.4,11.6", "13,4,11,6", "Loads, row 17: there is a number to the right of the last header"),
        ("0.07,0.48", "0.07,0", "Conductors, row 12, X1: it cannot be 0"),
        ("0.006,0.05", "0.006,0", "Sources, row 8, X0: it cannot be 0"),
        ("0.006,0.05", "0.006,", "Sources, row 8: the source has no X0"),
        (SOURCE, "", "Sources, row 7: there is no source"),
        (SHORT_CIRCUIT, "3-phase (kA),Ground (kA),X/R\n1,10,15,8\n", "row 8, Ground: a ground fault current of 1.5"),
        (SHORT_CIRCUIT, "3-phase (kA),Ground (kA),X/R\n1,12000,9000,8\n", "row 8, 3-phase: 12000 kA is too high"),
        ("X0 (pu)\n" + SOURCE, "X0 (pu),X/R\n1,0.005,0.03,0.006,0.05,8\n", "row 8: the source is given in two ways"),
        ("Length (m)", "Length", "Segments, row 20: 'Length' has no unit. Write Length (km) or Length (m)"),
        ("X1 (pu)", "X1", "Sources, row 7: 'X1' has no unit"),
        ("X1 (ohm/km)", "X1 (ohm)", "Conductors, row 11: 'X1 (ohm)' has a unit that sagxl does not know there"),
        ("Length (m)", "Lenght (m)", "there is no Length column. If 'Lenght (m)' is meant"),
        ("X0 (pu)", "XO (pu)", "Sources, row 7: there is no X0 column. If 'XO (pu)' is meant"),
        ("Q (Mvar)", "Q (Mvar),P (kW)", "Loads, row 16: there are two P columns"),
        ("Loads\n", "Lods\n", "Row 15: 'Lods' is not the title of a block. Did you mean 'Loads'?"),
        ("Segments\n", "Branches\n", "Row 19: 'Branches' is not the title of a block. Did you mean 'Segments'?"),
        ("Sources\n", "Supply\n", "Row 6: 'Supply' is not the title of a block. Did you mean 'Sources'?"),
        ("Station\n", "Staton\n", "Row 1: 'Staton' is not the title of a block. Did you mean 'Station'?"),
        ("Station\n", "", "Row 1: the Station block has no title"),
        ("Loads\n", "", "Row 15: the Loads block has no title"),
        ("Bus,P (MW),Q (Mvar)\n", "", "Loads, row 16: the headers are missing"),
        ("Line,From,To,Length (m),Conductor\n", "", "Segments, row 20: the headers are missing"),
        (LAST, LAST + "Loads\nBus,P (MW),Q (Mvar)\n4,1,1\n", "Loads, row 25: this is a second Loads block"),
        (LAST, LAST + '"TPT794,4,5,100,Drake"\n', "Segments, row 24: the row holds only 'TPT794,4,5,100,Drake'"),
        (LAST, LAST + "Landmarks\nLine,Distance (km),Name\nTPT749,1,Pole\n", "Landmarks, row 26: unknown line"),
        (
            "Loads\nBus,P (MW),Q (Mvar)\n3,13.4,11.6",
            "Loads,,,,Landmarks\nBus,P (MW),Q (Mvar),,Line,Distance (km),Name\n3,13.4,11.6,,TPT794,1,Pole",
            "Row 15: the Landmarks block stands beside another block",
        ),
    ],
)
def test_one_mistake_gives_one_message(old, new, expected):
    (message,) = messages(parse_station, grid(edited(STATION, (old, new))))
    assert expected in message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Dyn1,", "Dxn1,", "Transformers, row 14: 'Dxn1' is not the vector group"),
        ("Dyn1,", ",", "Transformers, row 14, Vector group: the cell is blank"),
        (",,12.7", ",,", "row 14: the LV winding of Dyn1 is grounded, but LV neutral (ohm) is blank"),
        (",,12.7", ",,x", "row 14, LV neutral: 'x' is not a number"),
        ("50,115,22", "50,115,33", "row 14: 'Main' has a 33 kV winding on bus 'TP1', which is at 22 kV"),
        ("50,115,22", "50,115,x", "row 14, LV: 'x' is not a number"),
        ("50,115,22", "50,22,115", "row 14: HV (22 kV) is below LV (115 kV)"),
        ("14.73", "0.1473", "row 14, Z: 0.1473 % is too low"),
        ("14.73,0", "14.73,15", "row 14: the resistance (15 %) is not below Z"),
        ("Customer 2", "Customer 1", "row 16: the transformer 'Customer 1' is a duplicate"),
        ("Customer 1", "Second,Grid,TP1,50,115,22,Dyn11,14,0,0,,0\nCustomer 1", "do not close"),
        ("Voltage (kV),22", "Voltage (kV),x", "row 3, Voltage: 'x' is not a number"),
        ("SPP,10,0.2,0.2,0.1", "SPP,10,0.2,0.2,", "Generators, row 21, X0: a grounded generator needs its X0"),
        ("SPP,10", "SP,10", "Generators, row 21: unknown bus 'SP'"),
    ],
)
def test_one_mistake_among_transformers_gives_one_message(old, new, expected):
    (message,) = messages(parse_station, grid(edited(example("khok-yae"), (old, new))))
    assert expected in message


def test_all_mistakes_come_at_once_in_row_order():
    changes = ("0.03,0.006", "x,0.006"), ("3,13.4", "9,13.4"), ("1820", "-1"), ("5.5,Drake", "5.5,Dove"), ("1,4", "7,4")
    found = messages(parse_station, grid(edited(STATION, *changes)))
    assert [message.split("row ")[1][:2].strip(",") for message in found] == ["8", "17", "21", "22", "23"]


@pytest.mark.parametrize("bad", [True, float("nan"), float("inf"), CellError.NA, CellError.UNCALCULATED])
def test_no_cell_of_a_block_may_hold_an_error(bad):
    for row, width in ((3, 2), (4, 2), (8, 5), (12, 5), (17, 3), (21, 5)):
        for column in range(width == 2, width):
            cells = as_range(STATION)
            cells[row - 1][column] = bad
            (message,) = messages(parse_station, cells)
            assert f"row {row}," in message


def test_a_long_list_is_cut_and_counted():
    found = messages(parse_station, grid(STATION + "".join(f"L,1,{bus},5,Dove\n" for bus in range(10, 510))))
    assert len(found) == 101
    assert found[-1].startswith("There are 400 more")


@pytest.mark.parametrize("cells", [[], [[]], [[None] * 3] * 3, [[1.0, 2.0]] * 20_000, grid(example("theparak-events"))])
def test_what_is_no_station_at_all(cells):
    assert "no station here" in messages(parse_station, cells)[-1]
