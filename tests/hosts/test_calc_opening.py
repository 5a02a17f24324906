"""Workbooks of both formats in real Calc: saved by Excel, under another Python's PATH, and with no sagxl at all."""

import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from support.calc import Calc
from support.excel_saved import save_as_excel_would

from sagxl.tables.cells import CellError

ZF = "Locate!C11"


@pytest.fixture(scope="module", params=["system", "environment"])
def calc(request, tmp_path_factory):
    """A Calc started from the menu, and one started where a virtual environment is active."""
    folder = tmp_path_factory.mktemp("calc") / "ผู้ใช้ & co"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)
    with Calc(folder, path_first="/usr/bin" if request.param == "system" else folder / "env/bin") as calc:
        yield calc
    time.sleep(0.5)
    assert not [path for path in Path("/proc").glob("*/cmdline") if str(folder).encode() in read(path)]


def read(path):
    try:
        return path.read_bytes()
    except OSError:
        return b""


def after_an_edit(book):
    book[ZF] = 1.95
    assert book["LOCATED_KM"] == pytest.approx(5.89, abs=0.01)
    return {name: book.sheet(name) for name in book.sheet_names}


def test_what_excel_saved_is_live_and_whole(calc, either_format, tmp_path):
    with calc.open(either_format) as book:
        book.recalculate()
        expected = after_an_edit(book)
    assert not [cell for row in expected["Locate"] + expected["Events"] for cell in row if isinstance(cell, CellError)]
    with calc.open(save_as_excel_would(either_format, tmp_path / "saved.xlsx")) as book:
        assert after_an_edit(book) == expected


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A workbook of the user's own making, with no range named STATION."""
    path = tmp_path_factory.mktemp("own") / "own.xlsx"
    with xlsxwriter.Workbook(path) as saved:
        sheet, locked = saved.add_worksheet("Own"), saved.add_worksheet("Locked")
        saved.add_worksheet("Empty")
        saved.define_name("MINE", "=SAGTYPE(Own!$A$1,1,1)")
        sheet.write("A1", 1)
        sheet.write_formula("B1", '=SAGTYPE(A1,1,1)&" [1]!SAGTYPE("&SUM({1,2;3,4})', None, "old")
        sheet.write_formula("B2", "=MINE", None, "old")
        sheet.write_array_formula("B3:C5", "{=SAGPHASORS(A1,1,1)}", None, 1)
        sheet.write_dynamic_array_formula("B6:C8", "=SAGPHASORS(1,A1,1)", None, 1)
        sheet.write_string("B9", "=[1]!SAGTYPE(1,1,1)")
        locked.write_array_formula("A1:B1", "{=PADTABLE(Own!A1,1,2)}", None, 1)
        locked.protect()
    return path


@pytest.mark.parametrize(("link", "prefix"), [("path", "[1]!"), ("startup", "[1]!"), ("startup", "_xludf.")])
def test_every_kind_of_formula_is_connected_and_text_is_left(calc, own, tmp_path, link, prefix):
    with calc.open(save_as_excel_would(own, tmp_path / "saved.xlsx", link, prefix)) as book:
        assert not book.is_changed
        book["A1"] = 0.5
        shown = [cell for (cell,) in book.read("B1:B9")]
        assert shown == pytest.approx(["B [1]!SAGTYPE(10", "B", 0.5, 1, 1, 1, 0.5, 1, "=[1]!SAGTYPE(1,1,1)"])
        assert book["Locked!A1"] == 0.5
        book.undo()
        assert book["B2"] == "none"
        book.save(tmp_path / "again.xlsx")
    assert openpyxl.load_workbook(tmp_path / "again.xlsx")["Locked"].protection.sheet


def test_a_sheet_with_a_password_is_connected_by_check_station_once_it_is_unprotected(calc, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "locked.xlsx") as saved:
        for name in ("Locked", "Open"):
            saved.add_worksheet(name).write_formula("A1", "=SAGTYPE(0.5,1,1)", None, "old")
        saved.get_worksheet_by_name("Locked").protect("secret")
    with calc.open(save_as_excel_would(tmp_path / "locked.xlsx", tmp_path / "saved.xlsx")) as book:
        assert (book["Locked!A1"], book["Open!A1"]) == (CellError.NAME, "B")
        book.unprotect("Locked", "secret")
        book.act("CheckStation")
        assert book["Locked!A1"] == "B"


def test_a_read_only_file_is_connected_too(calc, own, tmp_path):
    with calc.open(save_as_excel_would(own, tmp_path / "saved.xlsx"), read_only=True) as book:
        assert (book["B2"], book["B3"]) == ("none", 1)


def test_the_menu_works_either_way(calc, either_format):
    with calc.open(either_format) as book:
        assert book.act("CheckStation").startswith("OK")


def test_whole_columns_end_together_where_the_sheet_does(calc):
    with calc.open() as book:
        book.write("A1", [[0.5, 1, 1], [0.5, 0.5, 0.5], [1, None, None]])
        book.enter("E1", "=ROWS(SAGTYPE(A:A,B:B,C:C))", array=True)
        assert book["E1"] == 3


def test_with_no_sagxl_the_first_edit_says_so_and_no_old_answer_stays(theparak, tmp_path):
    with Calc(tmp_path, install=False) as calc:
        for path in (theparak, save_as_excel_would(theparak, tmp_path / "saved.xlsx")):
            with calc.open(path) as book:
                book["LOCATE_ZF"] = 1.95
                shown = [str(cell) for row in book.sheet("Locate") for cell in row]
                assert any("add-in is not running" in cell for cell in shown)
                assert not [cell for cell in shown if "7.55" in cell or "no place fits" in cell]
