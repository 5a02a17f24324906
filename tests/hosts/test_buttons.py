"""The ribbon's buttons in a VBA interpreter, and Import recordings in real Calc too, on a shipped workbook."""

from datetime import datetime

import numpy as np
import pytest
from pyopenvba.interpreter import NOTHING
from support.calc import Calc
from support.record_files import analogs, write_comtrade, write_csv
from support.samples import STATION

from sagxl.hosts.importing import plan_import, shortened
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


def test_import_recordings_in_calc(theparak, files, tmp_path):
    with Calc(tmp_path) as calc:
        book = calc.open(theparak)
        untouched = book.sheet("Events")
        said = book.import_recordings(*files)
        book.save(tmp_path / "after.xlsx")
        row = check_import(said, theparak, tmp_path / "after.xlsx")
        assert "B" in book.sheet("Events")[row - 1]
        assert "Added 0 events.\nLeft out 1" in book.import_recordings(files[0])
        book.undo()
        assert book.sheet("Events")[row - 1] == untouched[row - 1]
        assert "Open a sagxl workbook first" in calc.open().import_recordings(*files)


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

    excel.app.run("SagxlImportRecordings", NOTHING)
    assert not excel.messages, "the dialog was cancelled"
    excel.chosen = [str(path) for path in files]
    excel.app.run("SagxlImportRecordings", NOTHING)
    check_import(excel.messages[0], before, excel.app.save(tmp_path / "after.xlsx"))
    assert "no column for Remark" in excel.messages[0]
    excel.app.run("SagxlImportRecordings", NOTHING)
    assert "Added 0 events" in excel.messages[1]


HEADERS = ["» Type", "Vc (kV)", "Vb (kV)", "Va (kV)", "Event", "Lowest (pu)"]


def plan(paths, formulas, station=STATION):
    values = [[None if str(cell).startswith("=") else cell for cell in row] for row in formulas]
    (said, *_), *writes = plan_import(paths, station, values, formulas)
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


def test_a_long_message_is_cut_at_a_line_and_counts_the_rest():
    assert shortened("\n".join(["x" * 99] * 30)) == "\n".join(["x" * 99] * 9) + "\n... and 21 more."


def test_new_workbook_writes_and_opens_the_template_and_overwrites_nothing(excel, tmp_path, monkeypatch):
    small = excel.app.save(tmp_path / "small.xlsx", workbook=excel.app.add_workbook()).read_bytes()
    asked = []
    monkeypatch.setattr("sagxl.catalog.book.build_workbook", lambda station: asked.append(station) or small)
    excel.chosen = str(tmp_path / "สถานี 1")
    excel.app.run("SagxlNewWorkbook", NOTHING)
    assert (asked, excel.app.workbook.name, excel.messages) == ([None], "สถานี 1.xlsx", [])
    (tmp_path / "สถานี 1.xlsx").write_text("a day's work")
    excel.app.run("SagxlNewWorkbook", NOTHING)
    assert "already exists" in excel.messages[0]
    assert (tmp_path / "สถานี 1.xlsx").read_text() == "a day's work"


def test_check_station_and_help(excel):
    book = excel.app.add_workbook()
    for button in ("SagxlCheckStation", "SagxlImportRecordings", "SagxlHelp"):
        excel.app.run(button, NOTHING)
    assert ["New workbook" in said for said in excel.messages] == [True] * 3

    sheet = book.sheets_[0]
    excel.put(sheet, STATION)
    book.names_.vba_get("Add", ["STATION", "=Sheet1!$A$1:$M$200"])
    excel.app.run("SagxlCheckStation", NOTHING)
    assert excel.messages[-1].startswith("OK")
    sheet.vba_get("Range", ["A150"]).vba_set("Value", "TPT999")
    excel.app.run("SagxlCheckStation", NOTHING)
    assert "row 150" in excel.messages[-1]
    excel.machine.starts = False
    excel.app.run("SagxlCheckStation", NOTHING)
    assert "install.cmd" in excel.messages[-1] and "Could not create Python process" in excel.messages[-1]

    book.vba_get("Worksheets").vba_get("Add").vba_set("Name", "Help")
    sheet.vba_get("Activate")
    excel.app.run("SagxlHelp", NOTHING)
    assert book.active_sheet.name == "Help"
