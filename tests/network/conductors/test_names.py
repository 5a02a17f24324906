"""Wires and cables by name, against published tables that the code does not hold."""

import math

import pytest
from support.tables import messages

from sagxl.network.conductors.carson import Hung, line_matrix
from sagxl.network.conductors.matrices import sequence_values
from sagxl.network.conductors.names import read_name
from sagxl.network.conductors.poles import usual_pole

KFT = 0.3048

# A published table at 60 Hz: ohm/kft at 50 °C, ohm/kft of reactance at one foot, and the diameter in mm.
ACSR = {
    "Waxwing": (0.0723, 0.0903, 15.47),
    "Partridge": (0.0714, 0.0881, 16.31),
    "Linnet": (0.0568, 0.0854, 18.29),
    "Oriole": (0.0563, 0.0843, 18.82),
    "Chickadee": (0.0487, 0.0856, 18.87),
    "Ibis": (0.0481, 0.0835, 19.89),
    "Pelican": (0.0405, 0.0835, 20.68),
    "Flicker": (0.0403, 0.0818, 21.49),
    "Hawk": (0.0402, 0.0814, 21.79),
    "Hen": (0.0398, 0.0803, 22.43),
    "Osprey": (0.0348, 0.0818, 22.33),
    "Dove": (0.0345, 0.0795, 23.55),
    "Rook": (0.0303, 0.0786, 24.82),
    "Grosbeak": (0.0301, 0.0780, 25.17),
    "Drake": (0.0242, 0.0756, 28.12),
    "Tern": (0.0246, 0.0769, 27.00),
    "Rail": (0.0206, 0.0748, 29.59),
    "Cardinal": (0.0205, 0.0737, 30.38),
    "Curlew": (0.0189, 0.0729, 31.62),
    "Bluejay": (0.0178, 0.0731, 31.95),
    "Bittern": (0.0157, 0.0716, 34.16),
    "Lapwing": (0.0128, 0.0689, 38.20),
    "Falcon": (0.0129, 0.0678, 39.22),
    "Bluebird": (0.00977, 0.0652, 44.75),
}
# The same table at a light current and 25 °C, for wires with one layer.
SINGLE_LAYER = {
    "Turkey": (0.655, 0.120, 5.03),
    "Swanate": (0.407, 0.113, 6.53),
    "#2 ACSR": (0.259, 0.110, 8.03),
    "1/0": (0.163, 0.104, 10.11),
    "Quail": (0.130, 0.102, 11.35),
    "4/0": (0.0822, 0.0964, 14.30),
}


def warmed(ohm, from_c):
    return ohm * (1 + 0.004 * 30) / (1 + 0.004 * (from_c - 20))


@pytest.mark.parametrize("name", [*ACSR, *SINGLE_LAYER])
def test_acsr(name):
    r_ohm, x_ohm, diameter_mm = (ACSR | SINGLE_LAYER)[name]
    wire = read_name(name).made(60, 22)
    assert wire.r_ohm_per_km * KFT == pytest.approx(r_ohm if name in ACSR else warmed(r_ohm, 25), rel=0.03)
    assert 0.0753982 * KFT * math.log(KFT / wire.gmr_m) == pytest.approx(x_ohm, rel=0.01 if name in ACSR else 0.02)
    assert 2000 * wire.radius_m == pytest.approx(diameter_mm, rel=0.02)


@pytest.mark.parametrize(
    ("name", "cold_ohm", "diameter_mm"),
    [("Wolf", 0.1871, 18.13), ("Panther", 0.1390, 21.0), ("Zebra", 0.06868, 28.62), ("Moose", 0.05595, 31.77)],
)
def test_british_acsr(name, cold_ohm, diameter_mm):
    # These tables give the highest resistance allowed, and leave out the steel.
    wire = read_name(name).made(50, 132)
    assert wire.r_ohm_per_km == pytest.approx(warmed(cold_ohm, 20), rel=0.06)
    assert 2000 * wire.radius_m == pytest.approx(diameter_mm, rel=0.01)


@pytest.mark.parametrize(
    ("name", "r_ohm", "gmr_cm"),
    # The wires of EPRI's test circuit 5.
    [("556 AAC", 0.1162, 0.8230), ("AAC 336", 0.1908, 0.6401), ("4/0 Al", 0.3020, 0.4801), ("#2 Cu", 0.5990, 0.2692)],
)
def test_wires_of_one_metal(name, r_ohm, gmr_cm):
    wire = read_name(name).made(60, 12)
    assert (wire.r_ohm_per_km, 100 * wire.gmr_m) == pytest.approx((r_ohm, gmr_cm), rel=0.02)


@pytest.mark.parametrize(
    ("name", "kv", "pole", "cold_ohm", "x_ohm", "c_nf"),
    # The standard types of pandapower, which credits them to Heuck, Elektrische Energieversorgung.
    [
        ("94-AL1/15-ST1A", 20, "crossarm", 0.3060, 0.35, 10.0),
        ("184-AL1/30-ST1A", 20, "crossarm", 0.1571, 0.33, 10.75),
        ("ACSR 240/40", 110, "H-frame", 0.1188, 0.39, 9.0),
        ("NA2XS2Y 1x95 RM/25 12/20 kV", 20, "trefoil", 0.313, 0.132, 216),
        ("XLPE 240 Al", 20, "trefoil", 0.122, 0.112, 304),
        ("N2XS(FL)2Y 1x300 RM/35 64/110 kV", 110, "trefoil", 0.060, 0.144, 144),
    ],
)
def test_usual_poles_give_usual_lines(name, kv, pole, cold_ohm, x_ohm, c_nf):
    wire = read_name(name).made(50, kv)
    matrix = line_matrix([Hung(wire, at.real, at.imag) for at in usual_pole(pole, kv, 2 * wire.radius_m).phases], 50)
    z1_ohm = sequence_values(matrix.z_ohm_per_km, range(3))[0]
    # The table has the core's own resistance, without the loss in a cable's screens.
    assert getattr(wire, "core", wire).r_ohm_per_km == pytest.approx(warmed(cold_ohm, 20), rel=0.03)
    assert z1_ohm.imag == pytest.approx(x_ohm, rel=0.05)
    assert sequence_values(matrix.c_nf_per_km, range(3))[0].real == pytest.approx(c_nf, rel=0.1)


@pytest.mark.parametrize(
    "names",
    [
        ["Drake", "ACSR DRAKE", "795 ACSR", "795 kcmil 26/7", "ACSR 795 MCM", "795-26/7 ACSR", "795 Drake"],
        ["Linnet", "336.4 kcmil", "336 ACSR", "336,400 26/7 ACSR"],
        ["Penguin", "4/0", "4/0 AWG ACSR", "4/0 6/1 ACSR", "ACSR_4/0"],
        ["AAC 400", "400 AAC", "aac400", "Al 400 mm²", "400-AL1", "400 sq.mm aluminium"],
        ["2 x AAC 400", "twin AAC 400", "2x400 AAC", "2×AAC 400"],
        ["SAC 185", "185 SAC", "spacer cable 185"],
        ["XLPE 240", "240 mm2 Cu XLPE", "3x240 XLPE", "XLPE 3x1x240", "cable 240 copper 22 kV"],
    ],
)
def test_spellings(names):
    assert len({read_name(name) for name in names}) == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Darke", "Did you mean 'Drake'"),
        ("ASCR 185", "'ACSR 185'"),
        ("ACSR", "Name it by its kind and size"),
        ("185", "Name it by its kind and size"),
        ("AAC Drake", "Unknown wire"),
        ("Cu Al 95", "Unknown wire"),
        ("ACSR 185 240", "Unknown wire"),
        ("AAC 185/30", "Unknown wire"),
        ("ACSR 18500", "No wire has the size"),
        ("5/0", "No wire has the size"),
        ("ACSR 0", "No wire has the size"),
        ("XLPE 750", "Write 750 kcmil or 750 mm2"),
    ],
)
def test_bad_names(name, expected):
    assert expected in messages(read_name, name)[0]


def test_a_size_in_an_american_station_needs_its_unit():
    assert "500 kcmil or 500 mm2" in messages(lambda: read_name("AAC 500", american=True))[0]
    assert read_name("AAC 500 kcmil", american=True).area_mm2 == pytest.approx(253.35, abs=0.01)
