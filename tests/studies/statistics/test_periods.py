"""A period, and sags that count as one. The expected counts are worked by hand."""

import random
from datetime import date, datetime, timedelta

import pytest

from sagxl.catalog.functions import FUNCTIONS
from sagxl.studies.statistics.counts import LoggedSag
from sagxl.studies.statistics.period import Period, tally
from sagxl.tables.cells import CellError

LOG = [
    ["Time", "Lowest (pu)", "Duration (s)", "Line"],
    ["2024-03-31 23:59:40", 0.8, 0.1, None],
    ["2024-04-01 00:00:10", 0.45, 0.1, "F1"],
    ["2024-04-10 12:00:00", 0.6, 0.01, None],
    ["2024-04-10 12:00:40", 0.75, 2.0, "F2"],
    ["2024-04-10 12:01:20", 0.85, 0.1, None],
    ["2024-04-20", 0.85, 0.1, None],
    ["2024-04-20", 0.85, 0.1, None],
    ["2024-04-30 23:59:59", 0.05, 0.1, None],
    ["2024-05-01 08:00", 0.95, 0.1, None],
    [None, 0.5, 0.1, None],
]


def stats(table, **settings):
    return FUNCTIONS["LOGSTATS"](table, LOG, None, None, [list(pair) for pair in settings.items()] or None)


def sarfi(**settings):
    return [row[1] for row in stats("sarfi", **settings)]


def test_both_days_of_a_period_are_included():
    assert sarfi() == [9, 4, 2, 1, 4, 3]
    assert sarfi(From="2024-04-01", To=45412.0) == [7, 3, 2, 1, 3, 3]
    assert sarfi(From=datetime(2024, 4, 30, 15), To="2024-04-30")[0] == 1
    assert sarfi(To="2024-03-31")[0] == 1
    note = stats("note", From="2024-04-01", To="2024-04-30")[0][0]
    assert note.startswith("7 sags from 2024-04-01 to 2024-04-30. 1 sag has no time, and is left out of the period.")


def test_a_period_has_all_its_months_and_sets_the_yearly_rate():
    assert stats("months", From="2024-02-01", To="2024-05-31") == [
        ["2024-05", 0],
        ["2024-04", 7],
        ["2024-03", 1],
        ["2024-02", 0],
    ]
    assert stats("sarfi", From="2024-02-01", To="2024-05-31")[0][2] == 24
    assert stats("sarfi", From="2024-04-01", To="2024-04-15")[0][1:] == [4, 96]
    assert stats("sarfi", From="2030-01-01", To="2030-12-31")[0][1:] == [0, 0]
    assert stats("sarfi", From="2030-01-01")[0][1:] == [0, ""]


def test_sags_within_a_minute_count_as_the_deepest_with_the_worst_verdict():
    # The first two are one sag in March. The next two are one of 0.6 pu that is outside both curves.
    assert sarfi(Merge="yes") == [7, 4, 2, 1, 4, 3]
    assert sarfi(Merge="yes", From="2024-04-01", To="2024-04-30") == [5, 2, 1, 1, 2, 2]
    assert stats("lines", Merge="yes") == [["F1", 1, 0], ["F2", 1, 0]]
    assert "2 more sags came within a minute of another" in stats("note", Merge="yes")[0][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"From": "April"}, "From: 'April' is not a date"),
        ({"From": 2024}, "is not a date"),
        ({"To": "3/4/2024"}, "ambiguous"),
        ({"From": "2024-05-01", "To": "2024-04-01"}, "Swap the two dates"),
        ({"Merge": "maybe"}, "yes, no"),
    ],
)
def test_a_bad_setting_gives_no_figures(settings, words):
    assert stats("sarfi", **settings) == [[CellError.VALUE]]
    assert words in stats("note", **settings)[0][0]
    note, first_index, *_ = stats("sheet", **settings)
    assert words in note[0]
    assert set(first_index) == {""}


@pytest.mark.parametrize("seed", range(5))
def test_adjoining_periods_add_up_in_any_order_of_the_log(seed):
    rng = random.Random(seed)
    times = [datetime(2024, 1, 31, 23, 50) + timedelta(seconds=rng.uniform(0, 1200)) for _ in range(40)]
    sags = [LoggedSag(rng.uniform(0, 0.9), 0.1, time) for time in times]
    whole = tally(sags, Period(), merge=True)
    rng.shuffle(sags)
    parts = [tally(sags, each, merge=True) for each in (Period(last=date(2024, 1, 31)), Period(date(2024, 2, 1)))]
    assert [*parts[0].sags, *parts[1].sags] == whole.sags
    assert len(whole.sags) + whole.merged == 40 > len(whole.sags)
