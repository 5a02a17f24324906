"""Stations that must be read, and read the same however they are laid out."""

import random
from collections import Counter

import pytest
from support.tables import STATION, as_range, edited, example, grid

from sagxl.network.station import Generator, Landmark, Load, Segment, Source, Transformer
from sagxl.tables.station.reader import BLOCKS, parse_station, parse_station_sheet

CLEAN = parse_station(grid(STATION))
NAMES = ["nong-chok", "theparak", "south-bangkok", "khok-yae"]


def changed(*changes):
    return parse_station(grid(edited(STATION, *changes)))


def warnings(text):
    return [str(each) for each in parse_station_sheet(grid(text)).warnings]


def test_a_small_station_by_hand():
    # 100 kV on the default 100 MVA is 100 ohms a pu.
    assert CLEAN.sources == (Source("1", 0.5 + 3j, 0.6 + 5j),)
    assert CLEAN.segments[0] == Segment("TPT791", "1", "2", 1.82, 0.03 + 0.17j, 0.55 + 1.6j, "Cable")
    assert CLEAN.loads == (Load("3", 13.4, 11.6),)
    assert [segment.row for segment in CLEAN.segments] == [21, 22, 23]
    assert (CLEAN.name, CLEAN.frequency_hz, CLEAN.highest_zf_ohm, CLEAN.distance_unit) == (
        "Mill Road",
        None,
        None,
        "km",
    )
    assert warnings(STATION) == []


def test_pu_is_on_the_station_base():
    assert changed(("Meter bus", "Base (MVA),50\nMeter bus")).sources[0].z1_ohm == pytest.approx(1 + 6j)


def test_pu_is_at_the_local_voltage():
    text = edited(example("khok-yae"), ("ohm/km", "pu/km")) + "Supply,Grid,Far,5,185 PIC\n"
    station = parse_station(grid(text))
    assert station.sources[0].z1_ohm == pytest.approx((0.0061 + 0.04354j) * 132.25)
    assert station.segments[0].z1_ohm_per_km == pytest.approx((0.21441 + 0.22402j) * 4.84)
    assert station.segments[-1].z1_ohm_per_km == pytest.approx((0.21441 + 0.22402j) * 132.25)


def test_transformers_and_generators():
    station = parse_station(grid(example("khok-yae")))
    assert station.transformers[0] == Transformer(
        "Main", "Grid", "TP1", 50, 115, 22, "Dyn1", 14.73, 0, None, 12.7, None, 0
    )
    assert station.generators == (Generator("SPP", 10, 0.2, 0.2, 0.1, 0),)
    ungrounded = parse_station(grid(edited(example("khok-yae"), ("0.2,0.2,0.1,0", "0.2,0.2,,"))))
    assert ungrounded.generators[0].neutral_ohm is None


def test_transformers_need_no_segments():
    text = example("khok-yae").partition("Customer 1")[0]
    station = parse_station(grid(text))
    assert (len(station.transformers), station.segments) == (1, ())


def test_a_source_from_a_short_circuit_study():
    # 57.735 kV over 10 kA is 5.7735 ohms; 3 x 57.735 / 7.5 less twice that is 11.547. X/R 4/3 is a 3-4-5 triangle.
    station = changed(
        ("R1 (pu),X1 (pu),R0 (pu),X0 (pu)", "3-phase (kA),Ground (kA),X/R"),
        ("1,0.005,0.03,0.006,0.05", f"1,10,7.5,{4 / 3}"),
    )
    assert station.sources[0].z1_ohm == pytest.approx(5.7735 * (0.6 + 0.8j), rel=1e-5)
    assert station.sources[0].z0_ohm == pytest.approx(11.547 * (0.6 + 0.8j), rel=1e-5)


def test_each_source_may_take_its_own_form():
    station = changed(("X0 (pu)", "X0 (pu),3-phase (kA),Ground (kA),X/R"), ("0.006,0.05", "0.006,0.05\n4,,,,,10,10,1"))
    assert station.sources[0] == CLEAN.sources[0]
    assert abs(station.sources[1].z0_ohm) == pytest.approx(5.7735, rel=1e-5)


@pytest.mark.parametrize(("unit", "km", "shown"), [("km", 1, "km"), ("mi", 1.609344, "mi"), ("ft", 0.0003048, "mi")])
def test_lengths(unit, km, shown):
    station = changed(("(m)", f"({unit})"), ("1820", "10"), ("2185.5", "2"), ("5000", "5"))
    assert (station.segments[0].length_km, station.distance_unit) == (pytest.approx(10 * km), shown)


def test_ohms_a_mile():
    assert changed(("ohm/km", "ohm/mi")).segments[1].z1_ohm_per_km == pytest.approx((0.07 + 0.48j) / 1.609344)


def test_landmarks():
    station = parse_station(grid(STATION + "Landmarks\nLine,Distance (m),Name\ntpt 794,1500,Pole 31\nTPT794,2000,38\n"))
    assert station.landmarks == (Landmark("TPT794", 1.5, "Pole 31"), Landmark("TPT794", 2, "38"))


def test_a_capacitor_a_joint_and_a_parallel_circuit_are_allowed():
    text = edited(STATION, ("11.6", "-5")) + "TPT794,4,5,0,\nTPT795,4,1,5000,Drake\n"
    station = parse_station(grid(text))
    assert (station.loads[0].q_mvar, len(station.segments), warnings(text)) == (-5, 5, [])


@pytest.mark.parametrize(
    "changes",
    [
        [("TPT791,2,3", " tpt 791 ,2.0, 3 "), ("5000,Drake", "5000,DRAKE"), ("Meter bus,1", "METER BUS:,1.0")],
        [("(", "["), (")", "]"), ("Segments", "SEGMENTS "), ("Loads", "Loads (optional)")],
        [("Station\n", "Mill Road network\nFill in the yellow cells,or ask\nName,J. Smith\n\nStation\n")],
        [("\n\n", "\n")],
        [("\n", "\n,,,\n\n")],
        [("Segments\n", "Segments,One row a stretch\n"), ("Station\n", "Station,Its name and voltage\n")],
        [("Segments\n", "Segments\nOne row for each stretch\n")],
        [("Segments\n", "Segments,last\nOne row for each stretch\n")],
        [("Mill Road", "Mill Road,any name,,OK"), ("11.6\n", "11.6,,see the survey\n,,,,,Segments\n,,,,,,7\n")],
        [("Meter bus,1\n", ",,,,Sources\nMeter bus,1\nHighest likely ZF (ohm),,default 2.5\n")],
        [("Loads\n", "Transformers\nName,HV bus,LV bus\n\nGenerators\n\nLoads\n")],
        [("TPT794", "Line,From,To,Length (m),Conductor\nTPT794")],
        [("Bus,P (MW),Q (Mvar)\n3,13.4,11.6", "Q (Mvar),Owner,,Bus,P (MW)\n11.6,mill,,3,13.4")],
        [("Name,Mill", "Setting,,Value\nName,,Mill"), ("(kV),100", "(kV),,100"), ("bus,1", "bus,,1")],
        [("1820", '"1,820"'), ("2185.5", '"2,185.5"')],
        [("Voltage (kV),100", "Voltage (V),100000"), ("TPT794", "# the second line\nTPT794")],
    ],
)
def test_layouts_that_change_nothing(changes):
    sheet = parse_station_sheet(grid(edited(STATION, *changes)))
    assert (sheet.station, sheet.warnings) == (CLEAN, ())


@pytest.mark.parametrize("name", ["Station", "Load", "Sources", "Name", "Bus", "Line"])
def test_a_name_may_be_a_title_or_a_header(name):
    station = changed(("bus,1", f"bus,{name}"), ("\n1,", f"\n{name},"), (",1,", f",{name},"), ("TPT794", name))
    assert (station.meter_bus, station.sources[0].bus, station.lines) == (name, name, ("TPT791", name))


def test_a_row_typed_far_below_still_counts():
    rows = as_range(STATION) + [[None] * 14] * 1900 + [["TPT794", 4.0, 5.0, 100.0, "Drake"]]
    assert parse_station(rows).segments[-1].row == 1924


@pytest.mark.parametrize("seed", range(20))
def test_order_and_padding_do_not_matter(seed):
    rng = random.Random(seed)
    text = example(NAMES[seed % 4])
    blocks = [(as_range if seed % 3 else grid)(block) for block in text.split("\n\n")]
    rng.shuffle(blocks)
    rows, margin = [], [None] * rng.randrange(3)
    for title, *body in blocks:
        if title != ["Station"]:
            order = rng.sample(range(len(body[0])), len(body[0]))
            body = [[row[index] for index in order] for row in body]
        keep = title != ["Station"]
        for row in [title, *body[:keep], *rng.sample(body[keep:], len(body) - keep)]:
            rows += [margin + row] + [[]] * rng.randrange(2)
    station, clean = parse_station(rows), parse_station(grid(text))
    for name, value in vars(clean).items():
        same = Counter if isinstance(value, tuple) else str
        assert same(getattr(station, name)) == same(value)


@pytest.mark.parametrize("name", NAMES)
def test_the_tidy_blocks_are_the_same_station(name):
    sheet = parse_station_sheet(grid(example(name)))
    rows = [row for title, table in sheet.blocks.items() for row in [[title], table.headers, *table.rows]]
    assert parse_station(rows) == sheet.station


def test_tidy_blocks_keep_units_and_the_users_own_columns():
    text = edited(STATION, ("Bus,P (MW),Q (Mvar)\n3,13.4", "Owner,bus,p [KW],Q (Mvar)\n=mill,3,13400"))
    blocks = parse_station_sheet(grid(edited(text, ("Meter bus", "Drawn by,KS\nMeter bus")))).blocks
    assert blocks["Loads"].headers == ("Bus", "P (kW)", "Q (Mvar)", "Owner")
    assert blocks["Loads"].rows == ((3, 13400, 11.6, "=mill"),)
    assert [row[0] for row in blocks["Station"].rows] == [*BLOCKS["Station"].headers, "Drawn by"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (example("khok-yae"), "Highest likely ZF: it is blank, and the default of 0.12 ohm"),
        (STATION + "TPT794,4,1,5100,Drake\n", "Segments, row 24: TPT794 joins '4' and '1' twice"),
        (STATION + "Surveyed in March 2007\n", "row 24: 'Surveyed in March 2007' is taken as a remark"),
        (STATION + ",,,,,,TPT794,4,5,100,Drake\n", "Row 24: the row with 'TPT794' is outside every block"),
        ("TPT794,4,5,100,Drake\n" + STATION, "Row 1: the row with 'TPT794' is outside every block"),
        (STATION + "Landmarks\nLine,Distance (km),Name\nTPT794,1500,Pole\n", "row 26: 'Pole' lies beyond the end"),
        (edited(STATION, ("Meter bus", "Source uncertainty (%),0.03\nMeter bus")), "formatted as a percentage"),
        (edited(STATION, ("Meter bus", "Drawn by,KS\nMeter bus")), "row 4: 'Drawn by' is not a setting"),
    ],
)
def test_warnings(text, warning):
    (message,) = warnings(text)
    assert warning in message


def test_a_typed_highest_zf_is_not_asked_for():
    assert warnings(edited(example("khok-yae"), ("Meter bus", "Highest likely ZF (ohm),20\nMeter bus"))) == []
