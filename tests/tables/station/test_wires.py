"""Conductors that are given as wires on a pole."""

import numpy as np
import pytest
from support.tables import edited, grid, messages

from sagxl.tables.station.reader import parse_station, parse_station_sheet
from sagxl.tables.station.writer import sheet_rows, station_rows

NEWCOMER = """\
Station
Voltage (kV),22
Frequency (Hz),50
Meter bus,1
Highest likely ZF (ohm),10
Sources
Bus,3-phase (kA),Ground (kA),X/R
1,7.5,7.9,15
Conductors
Name,Wire,Pole,Neutral,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)
ACSR 185,,crossarm
Segments
Line,From,To,Length (km),Conductor,Phases
F1,1,2,4,ACSR 185
F1,2,3,2,ACSR 185,B
"""
# Configuration 601 of the IEEE 13 node feeder.
OWN_POLE = edited(
    NEWCOMER,
    ("(Hz),50", "(Hz),60"),
    ("ACSR 185,,crossarm", "ACSR 185,Dove,500,Penguin"),
    ("Length (km)", "Length (mi)"),
) + (
    "Poles\nPole,Carries,Across (ft),Height (ft)\n500,B,0,28\n500,A,2.5,28\n500,C,7,28\n500,neutral,4,24\n"
    "Wires\nName,R (ohm/mi),GMR (ft),Diameter (in)\nDove,0.1859,0.0313,0.927\nPenguin,0.592,0.00814,0.563\n"
)


def sheet(*changes, text=NEWCOMER):
    return parse_station_sheet(grid(edited(text, *changes)))


def main(*changes):
    return sheet(*changes).station.segments[0]


def test_a_name_is_enough_and_what_was_derived_is_shown():
    found = sheet()
    # By hand: a GMD of 1.449 m over a GMR of 7.7 mm, and 28.26 x 1.12 x 1.02 / 185 less the steel's share.
    assert found.station.segments[0].z1_ohm_per_km == pytest.approx(0.171 + 0.329j, abs=0.002)
    assert found.warnings == ()
    (text,) = found.derived
    assert text.startswith("ACSR 185: R1 0.17")
    assert "185 mm² ACSR on an assumed crossarm pole, with phases 1.1" in text
    assert "no neutral or shield" in text


@pytest.mark.parametrize("block", ["Conductors\nName,R1 (ohm/km)\nACSR 185\n", "Conductors\nName,Pole\n", ""])
def test_a_pole_that_nobody_chose_is_pointed_out(block):
    found = sheet((NEWCOMER[NEWCOMER.index("Conductors") : NEWCOMER.index("Segments")], block))
    assert found.station == sheet().station
    (warning,) = found.warnings
    assert "no pole is named" in str(warning)
    assert "Type crossarm as its Pole" in str(warning)


def test_frequency_and_earth_and_neutral_matter():
    assert main(("(Hz),50", "(Hz),60")).z1_ohm_per_km.imag == pytest.approx(1.2 * main().z1_ohm_per_km.imag, rel=1e-3)
    # Ten times the resistivity adds 3 x 0.0628 x ln(sqrt(10)).
    rocky = main(("Meter bus", "Earth resistivity (ohm-m),1000\nMeter bus"))
    assert (rocky.z0_ohm_per_km - main().z0_ohm_per_km).imag == pytest.approx(0.217, abs=0.005)
    assert main(("crossarm", "crossarm,AAC 95")).z0_ohm_per_km.imag < 0.8 * main().z0_ohm_per_km.imag


def test_a_lateral_has_only_its_own_wire():
    whole, lateral = sheet().station.segments
    assert lateral.matrix.z_ohm_per_km == ((whole.matrix.z_ohm_per_km[1][1],),)
    # One wire of 9.5 mm radius, 9.5 m up.
    assert lateral.matrix.c_nf_per_km[0][0] == pytest.approx(55.63 / np.log(2000), rel=0.005)


def test_typed_values_overrule_derived_ones():
    found = sheet(("crossarm", "crossarm,,0.2,,,1.5"))
    segment, before = found.station.segments[0], main()
    assert segment.z1_ohm_per_km == pytest.approx(complex(0.2, before.z1_ohm_per_km.imag))
    assert segment.z0_ohm_per_km == pytest.approx(complex(before.z0_ohm_per_km.real, 1.5))
    assert "R1 0.2 (typed), X1 0.32" in found.derived[0]
    typed = sheet(("crossarm", "crossarm,,0.2,0.3,0.4,1.5"))
    assert (typed.station.segments[0].matrix, typed.derived) == (None, ())


def test_own_wires_on_an_own_pole_give_the_published_matrix():
    segment = sheet(text=OWN_POLE).station.segments[0]
    z_ohm = np.array(segment.matrix.z_ohm_per_km)[np.ix_(segment.wires, segment.wires)][np.tril_indices(3)] * 1.609344
    np.testing.assert_allclose(z_ohm.real, [0.3465, 0.1560, 0.3375, 0.1580, 0.1535, 0.3414], rtol=0.01)
    np.testing.assert_allclose(z_ohm.imag, [1.0179, 0.5017, 1.0478, 0.4236, 0.3849, 1.0348], rtol=0.01)


def test_a_double_circuit_and_a_cable():
    rows = "F1,1,2,4,ACSR 185,,t\nF2,1,4,4,ACSR 185,,t\nF2,4,5,1,XLPE 240 Al\nF2,5,6,1,Twin\n"
    first, second, cable, twin, _ = sheet(
        ("crossarm", "double circuit\nXLPE 240 Al,,trefoil\nTwin,2 x XLPE 240 Al,trefoil"),
        ("Phases\nF1,1,2,4,ACSR 185\n", f"Phases,Coupling\n{rows}"),
    ).station.segments
    assert (first.matrix is second.matrix, second.wires) == (True, (3, 4, 5))
    assert cable.matrix.c_nf_per_km[0] == (pytest.approx(300, rel=0.1), 0, 0)
    assert twin.z1_ohm_per_km == pytest.approx(cable.z1_ohm_per_km / 2, rel=0.02)


@pytest.mark.parametrize("text", [NEWCOMER, OWN_POLE], ids=["usual", "own"])
def test_round_trip(text):
    found = sheet(text=text)
    assert parse_station_sheet(sheet_rows(found)) == found
    again = parse_station(station_rows(found.station))
    assert [each.matrix for each in again.segments] == [each.matrix for each in found.station.segments]


@pytest.mark.parametrize(
    ("text", "old", "new", "expected"),
    [
        (NEWCOMER, ",,crossarm", ",Darke,crossarm", "Conductors, row 11: unknown wire 'Darke'. Did you mean 'Drake'"),
        (NEWCOMER, "crossarm", "crosarm", "row 11: unknown pole 'crosarm'. Did you mean 'crossarm'?"),
        (NEWCOMER, "crossarm", "trefoil", "'ACSR 185' is bare, but trefoil is for cables"),
        (NEWCOMER, "crossarm", "crossarm,XLPE 95", "the neutral or shield 'XLPE 95' is a cable"),
        (NEWCOMER, ",,crossarm", ",4 x Drake,spacer", "the wires touch on the usual spacer pole"),
        (NEWCOMER, ",,crossarm", ",,,,0.2,0.3,0.4", "row 11, X0: the cell is blank"),
        (NEWCOMER, "crossarm", "crossarm,,,0.001", "too far from what the wires give"),
        (NEWCOMER, "Frequency (Hz),50\n", "", "the reactance of a wire given by name depends on it"),
        (OWN_POLE, "500,C,7,28", "500,C,2.55,28", "Poles, row 20: this wire touches the one in row 19"),
        (OWN_POLE, "500,C,7,28", "500,C,7,0", "Poles, row 20: the wire touches the ground"),
        (OWN_POLE, "500,C,7,28", "500,D,7,28", "Carries: 'D' is not what a wire carries"),
        (OWN_POLE, "500,C,7,28\n", "", "'ACSR 185' has the phases BA, but the segment has the phases ABC"),
        (OWN_POLE, "500,Penguin", "500", "'500' has a neutral or shield in row 21, but no wire is named for it"),
        (OWN_POLE, "500,neutral,4,24\n", "", "'500' has no place for the neutral"),
        (OWN_POLE, "0.0313", "0.313", "Wires, row 24, GMR: it is more than half the diameter"),
    ],
    ids=lambda each: each[:20],
)
def test_one_mistake_gives_one_message(text, old, new, expected):
    (message,) = messages(parse_station, grid(edited(text, (old, new))))
    assert expected in message
