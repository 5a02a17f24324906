"""The ribbon's buttons in a VBA interpreter: dialogs, waiting, stopping, and where a file ends up."""

import os
import sys
import tempfile
import time

import pytest
from support.samples import STATION

from sagxl.hosts.actions import child
from sagxl.hosts.actions.orders import shortened

# Stands for `sagxl`. It notes its process and its words, says how far it has come, and waits to be told how to end.
COMMAND = """
import os, pathlib, shutil, sys, time
here = pathlib.Path(__file__).parent
(here / "words").write_text("\\n".join([str(os.getpid()), *sys.argv[1:]]), "utf-8")
print("3 of 40 ปี", file=sys.stderr)
while not (here / "ending.py").exists():
    time.sleep(0.02)
exec((here / "ending.py").read_text("utf-8"))
"""
WRITES = "shutil.copy(here / 'small.xlsx', sys.argv[-1]); print('Wrote', sys.argv[-1])"


@pytest.fixture
def command(excel, tmp_path, monkeypatch):
    """Give it the Python with which it is to end."""
    (tmp_path / "temp").mkdir()
    (tmp_path / "stand_in.py").write_text(COMMAND, "utf-8")
    excel.app.save(tmp_path / "small.xlsx", workbook=excel.app.add_workbook())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    real = child.subprocess.Popen
    monkeypatch.setattr(
        child.subprocess, "Popen", lambda w, **how: real([sys.executable, tmp_path / "stand_in.py", *w[5:]], **how)
    )

    def end(code):
        (tmp_path / "ending").write_text(code, "utf-8")
        (tmp_path / "ending").replace(tmp_path / "ending.py")

    yield end
    assert not list((tmp_path / "temp").iterdir()), "no copy of a workbook is left behind"


def status(excel):
    return excel.app.application.vba_get("StatusBar")


def until_progress_shows(excel):
    deadline = time.monotonic() + 60
    while "3 of 40 ปี" not in status(excel):
        assert excel.run_timers() and time.monotonic() < deadline
        time.sleep(0.02)


def test_long_work_leaves_excel_free_and_shows_its_progress(excel, command, tmp_path):
    excel.press("Upgrade", tmp_path / "สถานี 1", wait=False)
    until_progress_shows(excel)
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [["B"]]
    assert "Upgrade is still running" in excel.press("Calibrate", wait=False)
    command(WRITES)
    assert excel.press("ShowHelp") == f"Wrote {tmp_path / 'สถานี 1.xlsx'}"
    assert excel.app.workbook.name == "สถานี 1.xlsx" and status(excel) is False


def test_stop_ends_the_process_and_writes_nothing(excel, command, tmp_path):
    excel.press("Upgrade", tmp_path / "new.xlsx", wait=False)
    until_progress_shows(excel)
    assert excel.press("StopWork") == "" and status(excel) is False
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "words").read_text("utf-8").split()[0]), 0)
    assert not (tmp_path / "new.xlsx").exists()


def test_without_a_timer_the_work_is_stopped_and_that_is_said(excel, command, tmp_path):
    excel.refusing = {"OnTime"}
    assert "error" in excel.press("Upgrade", tmp_path / "new.xlsx")


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        (
            "print(sys.argv[2] + ': row 7 is bad.', file=sys.stderr); sys.exit(2)",
            "Nothing was written.\nsmall.xlsx: row 7",
        ),
        (f"{WRITES}; raise MemoryError", "Nothing was written.\nsagxl failed (MemoryError). Please report it."),
        ("os._exit(9)", "Nothing was written.\nsagxl failed (status 9)"),
    ],
)
def test_a_command_that_fails_is_quoted_without_its_progress(excel, command, tmp_path, ending, said):
    command(ending)
    assert excel.press("Upgrade", tmp_path / "new.xlsx").startswith(said)
    assert not (tmp_path / "new.xlsx").exists()


def test_what_is_too_long_for_a_message_is_kept_beside_the_file(excel, command, tmp_path):
    command(f"{WRITES}; [print('Could not carry', number) for number in range(200)]")
    assert "new.xlsx.txt" in excel.press("Upgrade", tmp_path / "new.xlsx")
    assert "Could not carry 199" in (tmp_path / "new.xlsx.txt").read_text("utf-8")
    assert shortened("\n".join(["x" * 99] * 30)) == "\n".join(["x" * 99] * 9) + "\n... and 21 more."


def test_a_workbook_for_onedrive_is_written_here_and_saved_there_by_excel(excel, command):
    command(WRITES)
    address = "https://utility.example/Documents/New%20station.xlsx"
    assert excel.press("NewWorkbook", address) == ""
    assert ("SaveAs", address, 51) in excel.asked and excel.app.workbook.name == "New station.xlsx"
    assert "choose a folder on this pc" in excel.press("SaveMap", "https://utility.example/map.kml").lower()


def test_no_file_is_overwritten_even_one_that_appears_meanwhile(excel, command, tmp_path):
    target = tmp_path / "new.xlsx"
    command(f"{WRITES}; (here / 'new.xlsx').write_text('the work of a day')")
    for _ in range(2):
        assert "already exists" in excel.press("NewWorkbook", target)
        assert target.read_text() == "the work of a day"


def test_the_report_asks_for_its_period(excel, command, tmp_path):
    command(WRITES)
    books = [tmp_path / "a.xlsx", tmp_path / "b c.xlsx"]
    excel.press("WriteReport", books, "2026-03-01", "Any", tmp_path / "report.xlsx")
    words = (tmp_path / "words").read_text("utf-8").splitlines()
    assert words[1:-1] == ["report", *map(str, books), "--from=2026-03-01", "-o"]


def test_check_station_and_help(excel):
    book = excel.app.add_workbook()
    assert all("New workbook" in excel.press(name) for name in ("CheckStation", "ImportRecordings", "ShowHelp"))

    sheet = book.sheets_[0]
    excel.put(sheet, STATION)
    book.names_.vba_get("Add", ["STATION", "=Sheet1!$A$1:$M$200"])
    sheet.vba_get("Range", ["P1"]).vba_set("Formula", "=SAGTYPE(1,1,1)")
    excel.entered.clear()
    assert excel.press("CheckStation").startswith("OK")
    assert excel.entered == [("Sheet1!P1", "=SAGTYPE(1,1,1)")]
    sheet.vba_get("Range", ["A150"]).vba_set("Value", "TPT999")
    assert "row 150" in excel.press("CheckStation")
    excel.machine.starts = False
    said = excel.press("CheckStation")
    assert "install.cmd" in said and "Could not create Python process" in said

    book.vba_get("Worksheets").vba_get("Add").vba_set("Name", "Help")
    sheet.vba_get("Activate")
    excel.press("ShowHelp")
    assert book.active_sheet.name == "Help"


def test_the_buttons_of_the_first_release_still_reach_the_engine(server, tmp_path):
    def call(name, *values):
        return server.CallUDF("sagxl.hosts.excel.actions", name, values)

    assert call("check_station", tuple(map(tuple, STATION))).startswith("OK")
    assert call("new_workbook", str(tmp_path / "new.xlsx")) == ""
    assert "already exists" in call("new_workbook", str(tmp_path / "new.xlsx"))
