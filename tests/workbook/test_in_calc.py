"""The shipped workbooks in real LibreOffice Calc, used as an engineer would use them."""

import json
import math
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.calc import Calc
from support.habits import User, compare_with_the_command, message_shown
from support.workbooks import SHIPPED, differences, load, log_rows, saved_values, shipped

from sagxl.tables.cells import CellError
from sagxl.workbook.events_sheet import HEADER_ROW, PREPARED_ROWS

LAST_ROW = HEADER_ROW + PREPARED_ROWS


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@pytest.fixture
def opened(calc, tmp_path):
    books = []

    def open_copy(name):
        books.append(calc.open(shutil.copy(shipped(name), tmp_path)))
        return books[-1]

    yield open_copy
    for book in books:
        book.close()


def row_of(book, *beginning):
    """The number of the first row of Station that begins so."""
    rows = book.read("Station!A1:C300")
    return next(number for number, row in enumerate(rows, 1) if tuple(row[: len(beginning)]) == beginning)


def log(book):
    return [row for row in log_rows(book.read("Events!A1:BZ40")) if row["Va (pu)"] != ""]


def live_values(rows):
    return {(y, x): cell for y, row in enumerate(rows, 1) for x, cell in enumerate(row, 1) if cell != ""}


def command_line(*arguments):
    done = subprocess.run([sys.executable, "-m", "sagxl", "locate", *arguments, "--json"], capture_output=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", SHIPPED)
def test_live_values_equal_the_saved_ones(opened, name):
    book = opened(name)
    book.recalculate()
    for title, saved in saved_values(load(shipped(name).read_bytes(), quick=True)).items():
        assert not differences(saved, live_values(book.sheet(title))), title


def test_edits_on_locate_give_the_published_answers(opened):
    book = opened("theparak")
    book["Locate!C11"] = 1.95
    assert book["Locate!N3"] == pytest.approx(5.88, abs=0.02)
    assert (book.shown("Locate!N3")[-3:], book["LOCATED_ZF"], book["Locate!N5"]) == (" km", 1.95, "ZF as typed")
    book["Locate!C11"] = None
    book["Locate!C5"] = 0.42
    assert book["Locate!N3"] == pytest.approx(6.693, abs=0.025)
    book["Locate!C5"] = 0.85
    assert (book["Locate!N3"], book["LOCATED_KM"]) == ("no place fits", "")
    book.write("Locate!C4", [[99], [45], [102]])
    assert (book["Locate!N3"], book["Locate!M5"]) == ("?", "")
    assert "percent" in book["LOCATE_ADVICE"]
    assert not [cell for row in book.sheet("Locate") for cell in row if isinstance(cell, CellError)]
    book.write("Locate!C4", [[None]] * 3)
    book["Locate!C2"] = "9"
    assert (book["LOCATED_LINE"], book["LOCATED_KM"]) == ("TPT791", pytest.approx(6.984, abs=0.025))
    book["Locate!C2"] = None
    book.write("Events!A19", [["new", "", 1, 1, 0.4]])
    assert (book["Locate!G2"], book["LOCATED_FAULT"]) == ("new", "CG")
    assert book["SELFTEST"] == "All 8 cases pass."


@pytest.mark.parametrize(("cell", "typed"), [("Locate!C5", 0.3), ("Locate!C12", "XY"), ("Station!B8", 10)])
def test_the_first_edit_after_opening_leaves_nothing_stale(opened, cell, typed):
    book = opened("theparak")
    book[cell] = typed
    assert book["Locate!M5"] != load(shipped("theparak").read_bytes(), quick=True)["Locate"]["M5"].value
    edited = {cells: live_values(book.read(cells)) for cells in ("Locate!A1:N40", "Events!A1:Z20", "Buses!A1:Z40")}
    book.recalculate()
    for cells, values in edited.items():
        assert not differences(values, live_values(book.read(cells))), cells


def test_a_saved_workbook_gives_the_command_line_the_same_answers(opened, tmp_path):
    book = opened("theparak")
    before_km = book["Locate!N3"]
    book[f"Station!D{row_of(book, 'TPT794', 17, 18)}"] = 4310.5
    book[f"Station!C{row_of(book, 'Sources') + 3}"] = 0.035
    book.write(f"Station!A{row_of(book, 'TPT795', 40, 41) + 1}", [["NEW", 1, "far end", 9000, "overhead single"]])
    book.write("Events!A19", [["new", "", 1, 1, 0.4, "", 0.06, "new", "", "1+0.5i", 2, "=crane"]])
    # A weaker source means a deeper sag for the same fault, so this sag is from farther away.
    assert 1.05 < book["Locate!N3"] / before_km < 1.15
    rows = log(book)
    assert [rows[-1][f"» {header}"] for header in ("Sag type", "Fault type", "Located line")] == ["B", "CG", "NEW"]
    book.save(tmp_path / "saved.xlsx")
    answers = [each for each in command_line(tmp_path / "saved.xlsx") if each["distance_km"]]
    assert len(answers) == len(rows) == 4
    for row, answer in zip(rows, answers, strict=True):
        assert (row["» Located line"], row["» Fault type"]) == (answer["line"], answer["fault"])
        assert answer["note"].startswith(row["» Advice"])
        assert [row[f"» {each} (km)"] for each in ("Distance", "Patrol from", "Patrol to")] == pytest.approx(
            [answer[f"{each}_km"] for each in ("distance", "patrol_from", "patrol_to")], abs=1e-6
        )


def test_a_new_user_fills_in_the_template(opened, tmp_path):
    """Pure reactances and a three-phase fault, so that the meter reads X / (X + Xs), with X the line's."""
    book = opened("template")
    book.write("Station!B2", [["Riverside"], [22]])
    assert "Meter bus" in book["STATION_CHECK"]
    book["Station!B6"] = "Bus"
    book["Station!B7"] = 1
    source = row_of(book, "Sources") + 3
    book.write(f"Station!A{source}", [["Bus", 0, 2, 0, 2]])
    book.write(f"Station!A{row_of(book, 'Conductors') + 3}", [["AAC", 0, 0.4, 0, 1.2], ["Cable", 0, 0.1, 0, 0.3]])
    segment = row_of(book, "Segments") + 3
    book.write(f"Station!A{segment}", [["North", "Bus", "1-2", 2, "Cabel"], ["North", "1-2", "End", 8, "AAC"]])
    assert re.search(f"row {segment}.*Did you mean 'Cable'", book["STATION_CHECK"])
    book.write("Locate!C4", [[0.5], [0.5], [0.5]])
    assert (book["Locate!I3"], book["Locate!N3"]) == ("A", "?")
    book[f"Station!E{segment}"] = "Cable"
    assert (book["STATION_CHECK"], book["Locate!B1"]) == ("OK", "Locate a fault: Riverside")

    def distance_km():
        return pytest.approx(book["LOCATED_KM"], abs=1e-6)

    assert distance_km() == 2 + (2 - 0.2) / 0.4
    book[f"Station!D{segment}"] = 4
    assert distance_km() == 4 + (2 - 0.4) / 0.4
    book[f"Station!C{source}"] = 3
    assert distance_km() == 4 + (3 - 0.4) / 0.4
    book.write("Locate!C4", [[0.6], [0.6], [0.6]])
    assert book["Locate!N3"] == "no place fits"
    book.write(f"Station!A{segment + 2}", [["North", "End", "Farm", 5, "AAC"]])
    assert distance_km() == 4 + (4.5 - 0.4) / 0.4

    # A fault of 1 ohm at 9 km, where X is 2.4 ohm: with its angles, ZF is fitted.
    v_pu = (1 + 2.4j) / (1 + 5.4j)
    jump_deg = math.degrees(math.atan2(v_pu.imag, v_pu.real))
    book.write("Locate!C4", [[abs(v_pu), jump_deg + turn] for turn in (0, -120, 120)])
    book.write(f"Station!A{row_of(book, 'Landmarks') + 3}", [["North", 7, "pole 31"], ["North", 11, "pole 38"]])
    assert [book["Locate!N3"], book["LOCATED_ZF"]] == pytest.approx([9, 1], abs=0.01)
    assert book["Locate!N5"] == "ZF fitted"
    assert all(text in book["Locate!B19"] for text in ("past pole 31", "before pole 38"))
    book.write("Events!C5", [[abs(v_pu)] * 3])
    book["Events!K5"] = 9
    assert log(book)[0]["» Implied ZF (ohm)"] == pytest.approx(1)

    book["Locate!D4"] = book["Locate!D5"] = book["Locate!D6"] = None
    book.write("Locate!C4", [[0.5], [0.5], [0.5]])
    book[f"Station!D{segment - 1}"] = "Length (mi)"
    expected_mi = 4 + (3 / 1.609344 - 0.4) / 0.4
    assert distance_km() == expected_mi * 1.609344
    assert book["Locate!N3"] == f"{expected_mi:.2f} mi"
    assert "(mi)" in book["Locate!L10"]
    book["Events!K4"] = "Found at (mi)"
    assert (book["KM_PER_FOUND"], book["LOG_MESSAGE"]) == (1.609344, "")
    book.save(tmp_path / "riverside.xlsx")
    (answer,) = command_line(tmp_path / "riverside.xlsx")
    assert answer["distance_km"] / 1.609344 == pytest.approx(log(book)[0]["» Distance (mi)"])


def test_no_row_is_left_out_silently(opened):
    book = opened("south-bangkok")
    new_line = [["NEW", 1, "far end", 9000, "overhead single"]]
    book.write("Station!A900", new_line)
    assert "row 900" in book["STATION_CHECK"]
    assert (book["Locate!N3"], book["LOG_MESSAGE"]) == ("?", "The Station sheet has a problem: see its check.")
    book.write("Station!A900", [[None] * 5])
    book.write("Station!R60", new_line)
    assert "to the right of this box are not read" in book["Station!O2"]
    book.write("Station!R60", [[None] * 5])
    first = row_of(book, "Segments") + 3
    book.insert_rows("Station", first, 2)
    book.write(f"Station!A{first}", new_line)
    book["Locate!C10"] = "NEW"
    assert (book["STATION_CHECK"], book["Locate!K3"], book["LOG_MESSAGE"]) == ("OK", "NEW", "")


def test_the_log_says_what_it_cannot_follow(opened):
    book = opened("theparak")
    book.write(f"Events!C{LAST_ROW}", [[0.5, 1, 1]])
    assert (book[f"Events!N{LAST_ROW}"], book["LOG_CHECK"]) == ("B", "")
    assert "more events from row 1,104" in book["LOG_MESSAGE"]
    for row, message in ((LAST_ROW + 1, f"row {LAST_ROW + 1} do not show"), (LAST_ROW + 5000, "are not calculated")):
        book.write(f"Events!C{row}", [[0.5, 1, 1]])
        assert message in book["LOG_MESSAGE"]
        book.write(f"Events!C{row}", [[None] * 3])
    book.insert_rows("Events", 5)
    book.write("Events!C5", [[0.5, 1, 1]])
    assert "row 5 do not show" in book["LOG_MESSAGE"]
    assert (book["Locate!N1"], book.read("STATISTICS_SARFI")[0][1]) == ("Events: see its check", 16)
    book.rearrange("Events!N6:AF6", "copy", "Events!N5")
    assert (book["Events!O5"], book["LOG_CHECK"]) == ("AG", "")
    book["Events!U6"] = 1.0
    assert "row 6 do not show" in book["LOG_MESSAGE"]


def test_everyday_habits_need_no_mending(calc, tmp_path):
    user = User(calc, Path(shutil.copy(shipped("theparak"), tmp_path)), None)
    with user.book as book:
        book.rearrange("Events!A5:L7", "cut", "Events!A25")
        book.write("Events!A5", [["new", "", 1, 1, 0.5]])
        assert book["Events!O5"] == "CG"
        book.rearrange("Events!A6:L6", "insert", "DOWN")
        book.rearrange("Events!A10:L11", "delete", "UP")
        book.rearrange("Events!A12", "delete", "ROWS")
        book.rearrange("Events!D5", "insert", "COLUMNS")
        book.write("Events!D4", [["Crew"], [0.01]])
        book.dispatch("Events!C5", "SortAscending")
        book.use_header("Events", 21, "ascending")
        assert (book["Events!A1"], book["Events!A4"], book["LOG_MESSAGE"]) == ("Events", "Event", "")
        assert book.read("STATISTICS_SARFI")[0][1] == 12
        compare_with_the_command(user)


def test_a_reopened_workbook_raises_no_false_alarm_and_stays_live(calc, tmp_path):
    user = User(calc, Path(shutil.copy(shipped("theparak"), tmp_path)), None)
    user.book.write("Events!C20", [[0.282, 1.02, 1.0], [0.85, 1, 1], ["x", 1, 1]])
    user.reopen()
    with user.book as book:
        assert book["LOG_MESSAGE"] == ""
        book["Station!B3"] = 66
        assert book["LOG_MESSAGE"] == ""
        compare_with_the_command(user)


@pytest.mark.parametrize("seed", range(3))
def test_after_random_habits_each_answer_is_the_commands_or_a_message_says_what_to_mend(calc, tmp_path, seed):
    user = User(calc, Path(shutil.copy(shipped("theparak"), tmp_path)), random.Random(seed))
    try:
        for _ in range(4):
            user.act()
            print(user.done[-1])
            if message_shown(user):
                # As the user would, so that the rest of the sequence tests answers again.
                user.book.undo()
            if not message_shown(user):
                compare_with_the_command(user)
    finally:
        user.book.close()
