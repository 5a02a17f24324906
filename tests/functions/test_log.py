"""FAULTLOG: each answer stands in its event's row, and equals what the functions for one event give."""

import random
from unittest import mock

import pytest
from support.samples import STATION
from support.workbooks import same_advice

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.log_table import COLUMNS
from sagxl.locate.locator import Locator

HEADERS = ["Event", "Va (pu)", "Vb (pu)", "Vc (pu)", "Line", "ZF (ohm)", "Found at (km)", "Duration (s)"]
EVENT_4 = [4.0, 0.99, 0.45, 1.02, "TPT794", None, 5.88, 0.08]
BLANK = [None] * len(HEADERS)


def answers(log, *more, station=STATION):
    """The rows by their headers, and the message and the hint in the last row."""
    *rows, last = FUNCTIONS["FAULTLOG"](log, station, *more)
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows], *last[:2]


def test_the_published_event_is_answered_in_its_own_row():
    rows, problem, hint = answers([["A title", *BLANK[1:]], HEADERS, BLANK, EVENT_4])
    assert (problem, hint, list(rows[1].values())) == ("", "", list(COLUMNS))
    assert not any(rows[0].values()) and not any(rows[2].values())
    assert [rows[3][name] for name in ("Sag type", "Fault type", "Located line", "ITIC")] == [
        "B",
        "BG",
        "TPT794",
        "outside",
    ]
    assert [rows[3]["Distance (km)"], rows[3]["Implied ZF (ohm)"]] == pytest.approx([7.55, 1.95], abs=0.03)


def test_any_log_gives_what_the_functions_for_one_event_give():
    chance = random.Random(3)
    events = []
    for number in range(30):
        voltages = chance.sample([1.0, 1.02, chance.uniform(0.1, 0.85)], 3)
        events.append([number, *voltages, chance.choice(("TPT791", None)), chance.choice((None, 1.0)), None, None])
    for _ in range(3):
        log = chance.sample([*events, *[BLANK] * 5], 30)
        for cells, row in zip(log, answers([HEADERS, *log])[0][1:], strict=False):
            arguments = (*cells[1:4], STATION, cells[5], cells[4])
            [[km]], [[note]] = FUNCTIONS["FAULTDIST"](*arguments), FUNCTIONS["FAULTNOTE"](*arguments)
            assert row["Distance (km)"] == (pytest.approx(km) if isinstance(km, float) else km and "no fit")
            assert same_advice(row["Advice"] + row["Advice, part 2"] + row["Advice, part 3"], note)


def test_an_edit_locates_only_its_own_row():
    log = [HEADERS, *([number, 0.3 + number / 1000, 1.0, 1.0, *BLANK[4:]] for number in range(20))]
    answers(log)
    log[7] = [*log[7][:2], 0.987, *log[7][3:]]
    with mock.patch.object(Locator, "locate_many", autospec=True, side_effect=Locator.locate_many) as locate:
        answers(log)
    assert [event.vb_pu for call in locate.call_args_list for event in call.args[1]] == [0.987]


def test_a_log_too_slow_for_its_host_says_so_and_goes_on_at_each_call(monkeypatch):
    monkeypatch.setattr("sagxl.functions.log.patience_s", -1.0)
    log = [HEADERS, *([number, 0.41234 + number / 100, 1.0, 1.0, *BLANK[4:]] for number in range(3))]
    rows, problem, _ = answers(log)
    assert [row["Fault type"] for row in rows[1:]] == ["?", "?", "AG"]
    assert "2 rows are not located yet" in problem
    assert ["not located" in answers(log)[1] for _ in range(2)] == [True, False]


def test_true_is_not_taken_for_a_1_that_stood_there():
    assert answers([HEADERS, [1.0, 0.5, 1.0, 1.0, *BLANK[4:]]])[0][1]["Fault type"] == "AG"
    assert answers([HEADERS, [1.0, 0.5, True, 1.0, *BLANK[4:]]])[0][1]["Fault type"] == "?"


def test_units_follow_the_headers_and_further_columns_join_their_rows():
    log = [["Va (%)", "Crew", "Vb (%)", "Vc (%)"], [99.0, 0.1, 45.0, 102.0]]
    row = answers(log, [["Line", "ZF (ohm)"], ["TPT794", 1.95]])[0][1]
    assert (row["Distance (km)"], row["Retained V (pu)"]) == (pytest.approx(5.88, abs=0.02), pytest.approx(0.45))


def test_a_bad_row_spoils_only_itself_and_a_bad_station_leaves_the_sag_type():
    rows, problem, _ = answers([HEADERS, [1.0, "abc", *EVENT_4[2:]], EVENT_4])
    assert (problem, rows[1]["Distance (km)"], rows[2]["Fault type"]) == ("", "?", "BG")
    assert "row 2, Va (pu): 'abc' is not a number" in rows[1]["Advice"]
    row = answers([HEADERS, EVENT_4], station=[["nothing"]])[0][1]
    assert (row["Sag type"], row["Distance (km)"], row["Retained V (pu)"]) == ("B", "?", 0.45)


@pytest.mark.parametrize(
    ("log", "more", "expected"),
    [
        ([EVENT_4, HEADERS, EVENT_4], (), "Row 1 is above the headers"),
        ([HEADERS, *[EVENT_4] * 4], ("", "", 4), "Rows after 3 are not calculated"),
        ([HEADERS, EVENT_4], ("", [[*HEADERS, "» Advice", "Crew", "Pre-fault V"]]), "'Pre-fault V' is outside the log"),
        ([HEADERS, EVENT_4], ("", [EVENT_4]), "Headers have been moved"),
        ([["Event", "Va", "Vb"], [1.0, 0.5, 1.0]], (), "no column for Vc"),
    ],
)
def test_what_spoils_the_whole_log_is_said(log, more, expected):
    assert expected in answers(log, *more)[1]


def test_a_column_of_the_users_own_may_stand_anywhere():
    assert answers([HEADERS, EVENT_4], "", [["Crew", *HEADERS, "Cost"]])[1:] == ("", "")


def test_events_that_a_sort_has_sent_far_down_are_pointed_out():
    assert "from row 1,002 on" in answers([HEADERS, *[BLANK] * 1000, EVENT_4])[2]
