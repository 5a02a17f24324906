"""The locating functions as a cell calls them: blanks, errors, columns and rows."""

import pytest
from support.networks import simulated, station_grid

from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError

NA, VALUE = CellError.NA, CellError.VALUE
EVENT_4 = (0.99, 0.45, 1.02)
THEPARAK = station_grid("theparak")
ONE_VALUE = ("FAULTDIST", "FAULTLINE", "FAULTTYPE", "FAULTNOTE")


def call(name, *arguments):
    return FUNCTIONS[name](*arguments)


def cell(name, *arguments):
    ((value,),) = call(name, *arguments)
    return value


def column(*cells):
    return [[each] for each in cells]


def test_event_4_and_its_zf():
    assert [cell(name, *EVENT_4, THEPARAK) for name in ONE_VALUE[:3]] == [
        pytest.approx(7.55, abs=0.005),
        "TPT794",
        "BG",
    ]
    assert cell("SAGTYPE", *EVENT_4) == "B"
    for zf in (1.95, "1.95", "1.95+0i", "1,95"):
        assert cell("FAULTDIST", *EVENT_4, THEPARAK, zf, "tpt 794") == pytest.approx(5.88, abs=0.02)
    assert cell("FAULTZF", *EVENT_4, THEPARAK, 5.88) == pytest.approx(1.95, abs=0.01)
    assert cell("FAULTZF", *EVENT_4, THEPARAK, 9, "TPT794") == NA
    assert cell("FAULTZF", *EVENT_4, THEPARAK, None) == ""


def test_tables():
    candidates = call("FAULTCANDIDATES", *EVENT_4, THEPARAK)
    assert [row[:3] for row in candidates] == [["TPT794", "22", "24"], ["TPT795", "37", "38"], ["TPT791", "7", "8"]]
    assert call("FAULTCANDIDATES", *EVENT_4, THEPARAK, "1+0.5i")[0][4] == "1+0.5i"
    ((from_km, to_km),) = call("FAULTPATROL", *EVENT_4, THEPARAK, None, "TPT794")
    assert from_km < 5.88 < 7.55 < to_km
    assert call("SAGPHASORS", *EVENT_4) == [
        pytest.approx(row, abs=1e-3) for row in ([1.005, 0.491], [0.45, -120], [1.005, 119.509])
    ]
    profile = call("SAGPROFILE", THEPARAK, None, None, "TPT791")
    assert profile[0][:5] == ["TPT791", "1", "2", pytest.approx(0, abs=1e-9), pytest.approx(0.011, abs=1e-3)]
    assert {len(row) for row in profile} == {14}


@pytest.mark.parametrize("name", [*ONE_VALUE, "FAULTCANDIDATES", "FAULTPATROL"])
def test_a_blank_event_is_blank_whatever_the_station(name):
    assert set(call(name, None, "", " ", "no station")[0]) == {""}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.99, None, 1.02, THEPARAK), "Vb: the cell is blank"),
        ((99, 45, 102, THEPARAK), "looks like percent"),
        ((0.99, "low", 1.02, THEPARAK), "Vb: 'low' is not a number"),
        ((0.99, NA, 1.02, THEPARAK), "#N/A"),
        ((0.99, True, 1.02, THEPARAK), "not a number"),
        ((*EVENT_4, THEPARAK, -1), "negative"),
        ((*EVENT_4, THEPARAK, None, "TPT749"), "Did you mean 'TPT79"),
        ((*EVENT_4, THEPARAK, None, None, "Q"), "not a fault type"),
        ((*EVENT_4, THEPARAK, None, None, None, None, [[0, -120]]), "angles: its 2 cells"),
        ((*EVENT_4, THEPARAK, None, None, None, None, [[0, None, 120]]), "Vb angle: the cell is blank"),
        ((*EVENT_4, THEPARAK[:6]), "no source"),
        ((column(0.9, 0.9), column(0.4, 0.4, 0.4), 1, THEPARAK), "do not match"),
    ],
)
def test_bad_input_is_a_value_error_that_the_note_explains(arguments, message):
    for name in (*ONE_VALUE[:3], "FAULTCANDIDATES", "FAULTPATROL"):
        assert set(call(name, *arguments)[0]) == {VALUE}
    assert message in cell("FAULTNOTE", *arguments)


def test_no_place_is_not_available_but_keeps_its_type_and_its_reason():
    arguments = (0.946, 0.958, 0.674, station_grid("nong-chok"))
    assert [cell(name, *arguments) for name in ("FAULTDIST", "FAULTLINE", "FAULTCANDIDATES", "FAULTTYPE")] == [
        NA,
        NA,
        NA,
        "CG",
    ]
    assert "needs ZF of about" in cell("FAULTNOTE", *arguments)


def test_a_column_is_its_rows_and_one_bad_row_spoils_only_itself():
    events = [EVENT_4, (None,) * 3, (1, "x", 1), (1, 0.88, 1), (1.01, 0.4, 1.07), EVENT_4]
    zf, lines = [1.95, 1, 1, None, None, 0], ["TPT794", None, None, None, "TPT791", "nowhere"]
    down = [column(*each) for each in (*zip(*events, strict=True), zf, lines)]
    for name in (*ONE_VALUE, "FAULTPATROL"):
        alone = [call(name, *event, THEPARAK, *rest)[0] for event, *rest in zip(events, zf, lines, strict=True)]
        assert call(name, *down[:3], THEPARAK, *down[3:]) == [pytest.approx(row) for row in alone]
    across = [[[each for (each,) in cells]] for cells in down]
    expected = [pytest.approx(5.88, abs=0.02), "", VALUE, NA, pytest.approx(6.98, abs=0.01), VALUE]
    assert call("FAULTDIST", *across[:3], THEPARAK, *across[3:]) == [expected]


def test_angles_and_currents_by_row_by_column_and_in_a_block():
    cases, station = simulated("ring-230kv")[:3], station_grid("ring-230kv")
    events = [case.event for case in cases]
    currents = [
        [*e.currents_a, *e.current_angles_deg, e.prefault_current_a, e.prefault_current_angle_deg] for e in events
    ]
    voltages = [column(*each) for each in zip(*(e.magnitudes_pu for e in events), strict=True)]
    known = (station, None, column(*(e.line for e in events)), None, None, [e.angles_deg for e in events], currents)
    assert call("FAULTDIST", *voltages, *known) == [[pytest.approx(case.distance_km, rel=1e-3)] for case in cases]
    first = (*events[0].magnitudes_pu, station, None, events[0].line, None, None)
    assert cell("FAULTDIST", *first, column(*events[0].angles_deg), column(*currents[0][:6])) == pytest.approx(
        31.934, abs=0.03
    )
    assert cell("FAULTDIST", *first, [[None] * 3], [[None] * 8]) == cell("FAULTDIST", *first)


def test_fault_type_without_a_station():
    assert [cell("FAULTTYPE", *each) for each in (EVENT_4, (1, 1, 1), (*EVENT_4, None, None, None, "c-a"))] == [
        "BG",
        NA,
        "CA",
    ]


def test_an_edit_to_the_station_is_never_served_from_the_cache():
    station = station_grid("theparak")
    before = cell("FAULTDIST", *EVENT_4, station)
    source = next(row for row in station if row[:2] == [1, 0.00549])
    source[2] *= 1.1
    assert cell("FAULTDIST", *EVENT_4, station) > before
    source[0] = True
    assert cell("FAULTDIST", *EVENT_4, station) == VALUE


def test_a_mistyped_conductor_header_is_one_problem():
    station = station_grid("theparak")
    station[27][4] = "Wire typo"
    assert cell("STATIONCHECK", station) == "Segments: there is no Conductor column. Add a column headed Conductor."


def test_station_check():
    assert cell("STATIONCHECK", THEPARAK) == "OK"
    assert cell("STATIONCHECK", station_grid("khok-yae")).startswith("OK, but")
    broken = station_grid("theparak")
    broken[28][4], broken[30][3] = "overhead bundel", -5
    first, second = cell("STATIONCHECK", broken).splitlines()
    assert "row 29" in first
    assert "Did you mean 'overhead bundle'?" in first
    assert "row 31" in second
