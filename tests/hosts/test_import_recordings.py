"""Import recordings: from the ribbon in a VBA interpreter, and from the menu in real Calc, in both formats."""

from datetime import datetime

import numpy as np
import pytest
from support.calc import Calc
from support.record_files import analogs, write_comtrade, write_csv
from support.samples import STATION

from sagxl.hosts.first_release import import_recordings
from sagxl.tables.files import read_events, read_station

PHASE_V = 115e3 / np.sqrt(3)
TIME_S = np.arange(1280) / 3200
NAME = "=1+1.cfg"


def voltages(lowest_pu):
    """Phase A sags from 0.1 to 0.2 s."""
    sizes = np.ones((3, len(TIME_S)))
    sizes[0, 320:640] = lowest_pu
    return np.sqrt(2) * PHASE_V * sizes * np.cos(2 * np.pi * (50 * TIME_S - np.arange(3)[:, None] / 3))


@pytest.fixture
def files(tmp_path):
    """A sag in a file whose name looks like a formula, a record with no fault, and a damaged one."""
    write_comtrade(tmp_path / NAME, TIME_S, analogs(voltages(0.6)))
    write_csv(tmp_path / "quiet.csv", TIME_S, voltages(1.0))
    (tmp_path / "broken.pqd").write_bytes(b"not a recording")
    return [tmp_path / name for name in (NAME, "quiet.csv", "broken.pqd")]


def check_import(said, before, after):
    station = read_station(before)
    old, (*kept, new) = (read_events(path, station).rows for path in (before, after))
    assert [(row.name, row.event) for row in kept] == [(row.name, row.event) for row in old]
    assert (new.name, new.row, new.problems) == (NAME, old[-1].row + 1, ())
    assert new.event.magnitudes_pu == pytest.approx((0.6, 1, 1), abs=0.002)
    assert new.duration_s == pytest.approx(0.1, abs=0.02) and isinstance(new.time, datetime)
    assert said.startswith(f"Added 1 event, from row {new.row}.")
    assert "quiet.csv: No fault" in said and "broken.pqd" in said
    return new.row


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as calc:
        yield calc


def test_import_recordings_in_calc(calc, either_format, files, tmp_path):
    with calc.open(either_format) as book:
        untouched = book.sheet("Events")
        said = book.act("ImportRecordings", files)
        book.save(tmp_path / "after.xlsx")
        row = check_import(said, either_format, tmp_path / "after.xlsx")
        assert "B" in book.sheet("Events")[row - 1]
        assert "Added 0 events.\nLeft out 1" in book.act("ImportRecordings", files[0])
        book.undo()
        assert book.sheet("Events")[row - 1] == untouched[row - 1]


def test_an_event_list_goes_into_a_log_that_has_been_renamed(calc, either_format, tmp_path):
    (tmp_path / "list.csv").write_text("Event,Va,Vb,Vc,Line,ZF (ohm),Remark\nlisted,0.99,0.45,1.02,TPT794,1.95,'=1+1\n")
    with calc.open(either_format) as book:
        book.rename("Events", "Sags")
        assert book.act("ImportRecordings", tmp_path / "list.csv").startswith("Added 1 event")
        (row,) = (row for row in book.sheet("Sags") if row[0] == "listed")
    assert pytest.approx(5.89, abs=0.01) in row and any(str(cell).endswith("=1+1") for cell in row)


def test_import_recordings_from_the_ribbon(excel, files, tmp_path):
    book = excel.app.add_workbook()
    for name, rows in (
        ("Events", [["Event", "Time", "Va (%)", "Vb (%)", "Vc (%)", "Duration (ms)"]]),
        ("Station", STATION),
    ):
        sheet = book.vba_get("Worksheets").vba_get("Add")
        sheet.vba_set("Name", name)
        excel.put(sheet, rows + [["first", None, 50.0, 99.0, 99.0, None]] * (name == "Events"))
    book.names_.vba_get("Add", ["STATION", "=Station!$A$1:$M$200"])
    before = excel.app.save(tmp_path / "before.xlsx")

    assert excel.press("ImportRecordings") == "", "the dialog was cancelled"
    said = excel.press("ImportRecordings", files)
    check_import(said, before, excel.app.save(tmp_path / "after.xlsx"))
    assert "no column for Remark" in said
    assert "Added 0 events" in excel.press("ImportRecordings", files)
    book.vba_get("Worksheets", ["Events"]).vba_get("Protect")
    assert "Unprotect it" in excel.press("ImportRecordings", files)


@pytest.mark.parametrize(("name", "cells"), [("LOG_EVENT", "$A$2:$A$9"), ("LOG_INPUTS", "$A:$D")], ids=["1", "2"])
def test_the_ribbon_finds_the_log_of_either_format_by_its_name(excel, tmp_path, name, cells):
    book = excel.app.add_workbook()
    excel.put(book.sheets_[0], STATION)
    log = book.vba_get("Worksheets").vba_get("Add")
    log.vba_set("Name", "Sags")
    excel.put(log, [["Event", "Va", "Vb", "Vc"]])
    book.names_.vba_get("Add", ["STATION", "=Sheet1!$A$1:$M$200"])
    book.names_.vba_get("Add", [name, f"=Sags!{cells}"])
    (tmp_path / "list.csv").write_text("Event,Va,Vb,Vc\nlisted,0.99,0.45,1.02\n")
    assert excel.press("ImportRecordings", [tmp_path / "list.csv"]).startswith("Added 1 event, from row 2.")
    assert [log.vba_get("Range", [f"{x}2"]).vba_get("Value2") for x in "ABCD"] == ["listed", 0.99, 0.45, 1.02]


HEADERS = ["» Type", "Vc (kV)", "Vb (kV)", "Va (kV)", "Event", "Lowest (pu)"]


def plan(paths, formulas, station=STATION):
    values = [[None if str(cell).startswith("=") else cell for cell in row] for row in formulas]
    (said, *_), *writes = import_recordings([paths], station, values, formulas)
    return said, {(row, HEADERS[int(column) - 1]): value for row, column, value, _ in writes}


def test_cells_go_under_their_headers_in_their_units_below_all_that_is_typed(files):
    prepared = ["=F()", None, None, None, "=ROW()", None]
    _, cells = plan(files, [HEADERS, prepared, [*prepared[:5], 0.7], prepared])
    expected = {(4, "Va (kV)"): 0.6 * PHASE_V / 1e3, (4, "Vb (kV)"): PHASE_V / 1e3, (4, "Vc (kV)"): PHASE_V / 1e3}
    assert cells == pytest.approx(expected, rel=0.003)


def test_voltages_between_lines_are_not_written_as_voltages_to_ground(tmp_path):
    lines = voltages(0.4) - np.roll(voltages(0.4), -1, axis=0)
    path = write_csv(tmp_path / "delta.csv", TIME_S, lines, header="Time (s),Vab (kV),Vbc (kV),Vca (kV)")
    # |0.4 - a^2| / sqrt(3)
    assert plan([path], [HEADERS])[1] == {
        (2, "Event"): "delta.csv",
        (2, "Lowest (pu)"): pytest.approx(0.721, abs=0.003),
    }


@pytest.mark.parametrize(
    ("formulas", "station", "reason"),
    [
        ([HEADERS, ["=F()", 40, 40, 20, "a", None], [None] * 6], STATION, "no room for 1 more under row 2"),
        ([["Notes"]], STATION, "no row of headers"),
        ([[*HEADERS[:3], "Va (miles)", *HEADERS[4:]]], STATION, "unit of 'Va (miles)'"),
        ([HEADERS], [[None]], "Mend the Station sheet"),
    ],
)
def test_nothing_is_added_when_not_all_can_be(files, formulas, station, reason):
    said, cells = plan(files, formulas, station)
    assert said.startswith("Nothing was added.") and reason in said and not cells
