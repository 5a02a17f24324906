import csv
from datetime import datetime

import numpy as np
import pytest
from support.khok_yae import EXAMPLES

from sagxl.catalog.functions import FUNCTIONS
from sagxl.studies.statistics.summary import MOST_POINTS
from sagxl.tables.cells import CellError

SAGSTATS, SAGVERDICT = FUNCTIONS["SAGSTATS"], FUNCTIONS["SAGVERDICT"]
with (EXAMPLES / "sag-log.csv").open(newline="") as file:
    LOG = list(csv.DictReader(file))
LOWEST = [[float(row["Lowest (%)"]) / 100] for row in LOG]
DURATIONS = [[row["Duration (s)"]] for row in LOG]
TIMES = [[row["Time"]] for row in LOG]


def stats(table, *rows):
    """Rows of lowest, duration, time, type, line, distance, found and ZF."""
    return SAGSTATS(table, *([[(*row, *[None] * 8)[index]] for row in rows] for index in range(8)))


def test_one_published_sag_of_65_percent_or_more_is_outside_itic():
    verdicts = SAGVERDICT(LOWEST, DURATIONS)
    outside = [row for row, [verdict] in zip(LOG, verdicts, strict=True) if verdict == "outside"]
    assert len(verdicts) == 41
    assert [(row["Station"], row["Time"]) for row in outside if float(row["Lowest (%)"]) >= 65] == [
        ("nong-chok", "2007-04-30 06:28:34")
    ]


def test_the_published_log_counted_by_eye():
    counts = [("SARFI-90", 41), ("SARFI-70", 10), ("SARFI-50", 7), ("SARFI-10", 0)]
    counts += [("Outside ITIC", 10), ("Outside SEMI F47", 7)]
    assert SAGSTATS("sarfi", LOWEST, DURATIONS, TIMES) == [[name, n, pytest.approx(n * 12 / 9)] for name, n in counts]
    months = SAGSTATS("months", LOWEST, None, TIMES)
    assert [count for _, count in months] == [1, 16, 14, 1, 1, 1, 4, 0, 3]
    assert (months[0][0], months[-1][0]) == ("2007-05", "2006-09")


@pytest.mark.parametrize(
    ("curve", "duration_s", "limit_pu"),
    [
        *(("ITIC", s, pu) for s, pu in [(0.021, 0.7), (0.5, 0.7), (0.501, 0.8), (10, 0.8), (10.1, 0.9)]),
        *(("semi f47", s, pu) for s, pu in [(0.01, 0.5), (0.2, 0.5), (0.201, 0.7), (0.5, 0.7), (0.501, 0.8), (1, 0.8)]),
        ("F47", 1.01, 0.9),
    ],
)
def test_both_sides_of_every_limit(curve, duration_s, limit_pu):
    assert SAGVERDICT([[limit_pu], [limit_pu - 0.001]], duration_s, curve) == [["inside"], ["outside"]]


def test_a_verdict_needs_good_input_in_its_own_row_only():
    lowest, durations = [[0], [None], [0.5], [45], ["x"], [0.5]], [[0.02], [1], [None], [1], [1], [-1]]
    assert SAGVERDICT(lowest, durations) == [["inside"], [""], [""], *[[CellError.VALUE]] * 3]
    assert SAGVERDICT(0.5, 1, "CBEMA") == [[CellError.VALUE]]


def test_sarfi_counts_what_is_strictly_below_and_short():
    rows = [(0.7, 0.1), (0.69,), (0.05, 60), (0.05, 61), (0.9, 0.1)]
    assert [row[1:] for row in stats("sarfi", *rows)[:4]] == [[3, ""], [2, ""], [1, ""], [1, ""]]


def test_shares_are_of_the_sags_whose_type_is_known():
    rows = [(0.5, None, None, letter) for letter in ("B", "B", "B", "C", None, CellError.VALUE)]
    types = stats("types", *rows, (0.95, None, None, "none"))
    assert [types[1], types[2], types[7]] == [["B", 3, 0.75], ["C", 1, 0.25], ["unknown", 2, ""]]


def test_times_in_any_form_fall_in_their_months():
    times = [datetime(2007, 3, 4), 39145.5, "25/03/2550 10:00", "04/05/2007"]
    assert stats("months", *((0.5, None, time) for time in times)) == [["2007-05", 1], ["2007-04", 0], ["2007-03", 3]]


def test_faults_are_placed_where_they_were_found_and_only_on_a_typed_line():
    rows = [
        (0.5, None, datetime(2007, 1, 2), "B", "TPT794", 7.6, 5.9, 2.0),
        (0.5, None, datetime(2007, 2, 3), "B", "tpt 794", "no fit", 4.1, "no fit"),
        (0.5, None, None, "B", "TPT794", 18.5),
        (0.5, None, None, "B", 791.0, "no fit"),
        (0.5, None, None, "B", None, 5.0),
    ]
    assert stats("lines", *rows) == [["TPT794", 3, 2], ["791", 1, 0]]
    assert stats("stretches", *rows) == [["TPT794", 4, 6, 2, 2], ["TPT794", 18, 20, 1, 0]]
    assert stats("zf", *rows) == [["2007-02-03", "tpt 794", 4.1, ""], ["2007-01-02", "TPT794", 5.9, 2]]
    assert "median ZF of 2.00 ohm" in stats("note", *rows)[0][0]


def test_the_note_accounts_for_every_row_that_is_left_out():
    [[note]] = stats("note", (0.5, "long", "soon"), (45,), ("?",), (None,), (1.0,), ("50%", 0.1, 39145.0, "B", "L"))
    for words in (
        "voltage of entry 2, 3 cannot",
        "duration of entry 1 cannot",
        "time of entry 1 cannot",
        "2 sags in 1 month",
        "1 row has no voltage below 0.9 pu",
        "1 sag has no time, and is in no month",
        "1 sag has no duration, and so no verdict",
        "1 sag has no line, and is left out of the tables by line",
    ):
        assert words in note


def test_an_empty_log_and_unequal_columns():
    assert SAGSTATS("months", [[None], [""]]) == [[""]]
    assert SAGSTATS("note", None) == [["The log has no sags yet."]]
    assert SAGSTATS("sarfi", LOWEST, DURATIONS[1:]) == SAGSTATS("sums", LOWEST) == [[CellError.VALUE]]
    assert "equal length" in SAGSTATS("note", LOWEST, DURATIONS[1:])[0][0]


def test_a_long_log_is_charted_with_its_outliers():
    rng = np.random.default_rng(2)
    rows = [*zip(rng.uniform(0.5, 0.9, 5000).tolist(), rng.uniform(0.03, 0.5, 5000).tolist(), strict=True), (0.1, 500)]
    points = stats("points", *rows)
    assert MOST_POINTS / 3 < len(points) <= MOST_POINTS
    assert [100, 0.1] in points
