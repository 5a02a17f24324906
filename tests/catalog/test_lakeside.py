"""The Lakeside example: its events are OpenDSS's, sagxl finds them, and its workbook is live in Calc."""

import csv
import random

import pytest
from support.calc import Calc
from support.habits import User, compare_with_the_command, message_shown
from support.lakeside import EVENTS, FAULTS, STATION, event_rows
from support.workbooks import differences, load, log_rows, saved_values

from sagxl.catalog.examples import build_example
from sagxl.locate.locator import Locator
from sagxl.tables.files import read_events, read_station, read_station_sheet


def test_the_events_are_what_opendss_gives():
    with EVENTS.open(encoding="utf-8", newline="") as file:
        saved = list(csv.DictReader(file))
    for typed, solved in zip(saved, event_rows(), strict=True):
        for header, value in solved.items():
            assert typed[header] == value or float(typed[header]) == pytest.approx(value, rel=2e-4, abs=1e-3)


def test_each_fault_is_found_on_the_network_of_its_day():
    station = read_station(STATION)
    locator = Locator(station)
    for row, fault in zip(read_events(EVENTS, station).rows, FAULTS, strict=True):
        location = locator.locate(row.event)
        assert (location.fault, location.best.line) == (fault.kind, fault.line)
        # The 8-in-10 stretch is meant to miss now and then, and from magnitudes one of these does.
        near_km, far_km = location.likely_range_km if fault.phasors else location.patrol_km
        assert near_km <= fault.km <= far_km
        if fault.phasors:
            assert (location.best.distance_km, location.best.zf_ohm) == pytest.approx(
                (fault.km, fault.zf_ohm), abs=0.02
            )


@pytest.fixture(scope="module")
def content():
    return build_example("lakeside")


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@pytest.fixture
def user(calc, content, tmp_path):
    (tmp_path / "lakeside.xlsx").write_bytes(content)
    user = User(calc, tmp_path / "lakeside.xlsx", None)
    yield user
    user.book.close()


@pytest.fixture
def book(user):
    return user.book


def row_of(book, *cells):
    rows = book.sheet("Station")
    return next(number for number, row in enumerate(rows, 1) if all(cell in row for cell in cells))


def distances_km(book):
    return [row["» Distance (km)"] for row in log_rows(book.read("Events!A1:BZ10"))]


def test_the_workbook_is_the_same_station_with_its_notes(content, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(content)
    written, original = read_station_sheet(tmp_path / "a.xlsx"), read_station_sheet(STATION)
    assert (written.station, written.warnings) == (original.station, ())
    assert written.blocks["Notes"] == original.blocks["Notes"]
    assert "invented" in written.blocks["Notes"].rows[0][0]


def test_it_is_live(book, content):
    book.recalculate()
    saved = saved_values(load(content, quick=True))
    for title in ("Locate", "Events", "Station"):
        rows = enumerate(book.sheet(title), 1)
        live = {(y, x): cell for y, row in rows for x, cell in enumerate(row, 1) if cell != ""}
        assert not differences(saved[title], live), title
    assert "- Trunk: R1 0.171, X1 0.328" in book["Station!O2"]

    before = distances_km(book)
    assert before[3] == pytest.approx(15.5, abs=0.02)
    trunk, week = row_of(book, "Trunk", "ACSR 185"), row_of(book, "closed")
    book[f"Station!F{trunk}"] = "ACSR 12O"
    assert f"row {trunk}: unknown wire" in book["Station!O1"]
    book[f"Station!F{trunk}"] = "2 x ACSR 185"
    assert distances_km(book)[0] > before[0] + 0.3
    book[f"Station!F{trunk}"] = "ACSR 185"
    # With the tie open that week too, the fault that was on it has nowhere to be.
    book[f"Station!G{week}"] = "open"
    assert distances_km(book)[3] != pytest.approx(15.5, abs=0.5)
    book[f"Station!G{week}"] = "closed"
    assert distances_km(book) == pytest.approx(before)


def test_the_toolbar_sorts_a_block_without_its_title_and_headers(book):
    before, first = distances_km(book), row_of(book, "Line", "Conductor") + 1
    book.dispatch(f"Station!D{first}", "SortDescending")
    assert (book[f"Station!D{first}"], book["STATION_CHECK"]) == (4.5, "OK")
    assert distances_km(book) == pytest.approx(before)


def test_after_random_habits_on_station_the_answers_are_the_commands_or_the_check_objects(user):
    user.chance, user.sheet = random.Random(1), "Station"
    for _ in range(6):
        user.chance.choice([user.cut, user.shift, user.rows, user.rows, user.columns, user.toolbar])()
        print(user.done[-1], user.book["STATION_CHECK"][:150])
        if message_shown(user):
            assert user.book["STATION_CHECK"].endswith((".", "?"))
            user.book.undo()
        if not message_shown(user):
            compare_with_the_command(user)
