import random
from datetime import datetime

import pytest
from support.tables import messages

from sagxl.tables.cells import CellError
from sagxl.tables.cells.headers import phase_system, split_header, split_phase
from sagxl.tables.cells.values import decimal_mark, impedance, is_blank, moment, name_of, number, plain_numbers, text_of


@pytest.mark.parametrize(
    ("cell", "decimal", "expected"),
    [
        (" 0.45 ", None, 0.45),
        ("0,45", None, 0.45),
        ("0,450", None, 0.45),
        ("45%", None, 0.45),
        ("45,5 %", None, 0.455),
        ("1.820", None, 1.82),
        ("1,820", ".", 1820),
        ("1,820", ",", 1.82),
        ("1.820", ",", 1820),
        ("1,343.1", None, 1343.1),
        ("1.343,1", None, 1343.1),
        ("1\u202f343,1", None, 1343.1),
        ("1'343.1", None, 1343.1),
        ("1,234,567", None, 1234567),
        ("−3,5E-2", None, -0.035),
        ("'12", None, 12),
        ('="12.5"', None, 12.5),
        ("๑๒.๕", None, 12.5),
        (7, None, 7),
        ("\xa0", None, None),
        (None, None, None),
    ],
)
def test_numbers_as_people_type_them(cell, decimal, expected):
    assert number(cell, "here", decimal) == expected


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1,820", "could be 1820 or 1.820"),
        ("12 km", "not a number"),
        ("1_000", "not a number"),
        ("10²", "not a number"),
        ("1,2,3", "not a number"),
        ("nan", "not a usable number"),
        (float("inf"), "not a usable number"),
        (10**400, "not a usable number"),
        (True, "'TRUE' is not a number"),
        (datetime(2007, 1, 5), "holds a date"),
        (CellError.DIV0, "shows #DIV/0!"),
        ("#N/A", "shows #N/A"),
        (CellError.UNCALCULATED, "no saved result"),
    ],
)
def test_what_is_not_a_number_is_refused_with_its_place(cell, cause):
    (message,) = messages(number, cell, "B4")
    assert message.startswith("B4: ") and cause in message


@pytest.mark.parametrize(
    ("cells", "mark"),
    [(["1,820", "0,5"], ","), (["1,820", "0.5"], "."), (["1,820", "7"], None), (["0,5", "0.5"], None)],
)
def test_the_decimal_mark_comes_from_the_numbers_that_leave_no_doubt(cells, mark):
    assert decimal_mark(cells) == mark


@pytest.mark.parametrize("text", ["1+0.5i", "1 + j0.5", "(1+0.5j)", "1+0,5I", "1e0+5e-1i", "1.118034∠26.56505°"])
def test_complex_text(text):
    assert impedance(text, "") == pytest.approx(1 + 0.5j, abs=1e-6)


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_the_quick_reader_agrees_with_the_careful_one(decimal):
    rng = random.Random(4)
    texts = ["".join(rng.choices("0112345.,-e _", k=rng.randrange(8))) for _ in range(5000)]
    quick = {text: values for text in texts if (values := plain_numbers([text], decimal))}
    assert len(quick) > 500
    assert quick == {text: [number(text, "", decimal)] for text in quick}


def test_other_impedances():
    assert [impedance(cell, "") for cell in (2, "2", "3i", "-j2", "2-i", "")] == [2, 2, 3j, -2j, 2 - 1j, None]
    for cell in ("1+", "1+2i+3", "2 ohm", "high", "5%", "inf", "1+nani"):
        assert "ZF: " in messages(impedance, cell, "ZF")[0]


def test_names():
    assert [name_of(cell, "") for cell in (1, 1.0, "1", " 1.0 ", "1,00")] == ["1"] * 5
    assert [name_of(cell, "") for cell in ("1.10", "Feeder\xa0 1", None)] == ["1.10", "Feeder 1", ""]
    for cell in (True, datetime(2007, 1, 2), CellError.REF, "#REF!", float("nan"), "x" * 300):
        assert messages(name_of, cell, "From")[0].startswith("From: ")
    assert text_of(0.1 + 0.2) == "0.3"
    assert not is_blank(0) and not is_blank(False)


@pytest.mark.parametrize(
    "cell",
    [
        "2007-03-24 14:20",
        "2007-03-24T14:20:00+07:00",
        "2007/3/24 14:20",
        "24/03/2007 14:20",
        "3/24/2007 2:20 PM",
        "24.03.07 14:20:00",
        "24/3/2550 14:20",
        "2550-03-24 14:20",
        "24-Mar-07 14:20",
        "Saturday, March 24th, 2007 2:20 p.m.",
        "24 มี.ค. 2550 14:20 น.",
        "20070324 14:20",
        datetime(2550, 3, 24, 14, 20),
        39165 + 860 / 1440,
        "39165.5972222222",
    ],
)
def test_times(cell):
    assert moment(cell, "") == datetime(2007, 3, 24, 14, 20)


def test_a_leap_day_in_the_buddhist_era():
    assert moment("29/2/2551", "") == datetime(2008, 2, 29)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("04/03/2007", "ambiguous"), ("24/03/50", "Buddhist"), ("30/02/2007", "not a date"), (12, "not a date")],
)
def test_doubtful_times_are_not_guessed(cell, cause):
    assert cause in messages(moment, cell, "")[0]


@pytest.mark.parametrize(
    ("text", "key", "unit"),
    [
        (" LENGTH [KM] ", "length", "km"),
        ("length_km", "length", "km"),
        ("Length in miles", "length", "mi"),
        ("R1\n(Ω / km)", "r1", "ohm/km"),
        ("Pre-fault V (p.u.)", "prefaultv", "pu"),
        ("Pre-fault V", "prefaultv", ""),
        ("Phase A", "phasea", ""),
        ("Va %", "va", "%"),
        ("Va angle (°)", "vaangle", "deg"),
        ("X/R", "xr", ""),
        ("True ZF (ohm)", "truezf", "ohm"),
    ],
)
def test_headers(text, key, unit):
    header = split_header(text)
    assert (header.key, header.unit) == (key, unit)


def test_phase_names():
    keys = ("van", "ul2", "it", "phaser", "voltagey", "vab", "v0", "in", "1")
    assert list(map(split_phase, keys)) == [("v", "a"), ("v", "2"), ("i", "t"), ("", "r"), ("v", "y"), *[None] * 4]
    assert phase_system("bry") == ("r", "y", "b")
    assert phase_system("abc12") == ("a", "b", "c")
