"""What the add-in does to a workbook that opens, run in a VBA interpreter."""

import re

import openpyxl
import pytest
from support.vba import ADDIN_PATH

from sagxl.catalog.functions import FUNCTIONS

ELSEWHERE = r"C:\Users\O'Neil\XLSTART\sagxl.xlam"
STALE = "'" + ELSEWHERE.replace("'", "''") + "'!"


def cells(book, address):
    return book.sheets_[0].vba_get("Range", [address])


@pytest.fixture
def book(excel):
    book = excel.app.add_workbook()
    cells(book, "A1:C1").vba_set("Value", 0.5)
    cells(book, "D1").vba_set("Formula", "=SAGTYPE(A1,B1,C1)")
    cells(book, "D2").vba_set("Formula", "=SUM(A1:C1)")
    cells(book, "D3").vba_set("Value", "'=SAGTYPE(1,1,1)")
    cells(book, "E1:F3").vba_set("FormulaArray", "=SAGPHASORS(A1,B1,C1)")
    return book


def name_station(book):
    book.names_.vba_get("Add", ["STATION", "=Sheet1!$H$1:$M$50"])


def opened(excel, book):
    """The formulas that were entered, by address."""
    book.saved = True
    with excel.watching_formulas() as entered:
        excel.event("Watched_WorkbookOpen", book)
        excel.run_timers()
    return entered


def test_a_generated_workbook_has_our_formulas_entered_again_and_no_others(excel, book):
    name_station(book)
    application = excel.app.application
    settings = [application.vba_get(name) for name in ("Calculation", "EnableEvents", "ScreenUpdating")]
    assert sorted(opened(excel, book)) == [
        ("Sheet1!D1", "=SAGTYPE(A1,B1,C1)"),
        ("Sheet1!E1:F3", "=SAGPHASORS(A1,B1,C1)"),
    ]
    assert [application.vba_get(name) for name in ("Calculation", "EnableEvents", "ScreenUpdating")] == settings
    assert book.saved and not excel.messages


def test_a_workbook_that_is_not_ours_is_not_touched(excel, book):
    excel.links[book.name] = [r"C:\notsagxl.xlam", r"C:\Budget.xlsx"]
    assert opened(excel, book) == []
    other = excel.app.add_workbook()
    name_station(other)
    cells(other, "A1").vba_set("Formula", "=SUM(STATION)")
    assert opened(excel, other) == []
    assert "ChangeLink" not in [call[0] for call in excel.asked]


def test_a_workbook_that_is_bound_already_is_not_touched(excel, book):
    name_station(book)
    excel.links[book.name] = [ADDIN_PATH.upper()]
    assert opened(excel, book) == []


def test_a_colleagues_link_is_repointed_and_a_path_that_stays_is_removed(excel, book):
    excel.links[book.name] = [r"C:\Budget.xlsx", ELSEWHERE]
    book.sheets_[0].cell(2, 4).formula = f"={STALE}SAGTYPE('Sheet1'!A1,1,1)&{STALE}SAGTYPE(1,1,1)"
    assert opened(excel, book) == [("Sheet1!D2", "=SAGTYPE('Sheet1'!A1,1,1)&SAGTYPE(1,1,1)")]
    assert [call for call in excel.asked if call[0] == "ChangeLink"] == [("ChangeLink", ELSEWHERE, ADDIN_PATH, 1)]


def test_a_formula_that_spills_is_not_turned_into_one_that_does_not(excel, book):
    name_station(book)
    cells(book, "D5").vba_set("Formula2", "=SAGPHASORS(A1,B1,C1)")
    excel.spilling = ["$D$5"]
    assert "Sheet1!D5" in dict(opened(excel, book))
    assert cells(book, "D5").vba_get("Formula2") == "=SAGPHASORS(A1,B1,C1)"
    assert cells(book, "D1").vba_get("Formula2") == "=@SAGTYPE(A1,B1,C1)"


def test_a_protected_sheet_is_reported(excel, book):
    name_station(book)
    book.sheets_[0].vba_get("Protect")
    opened(excel, book)
    [message] = excel.messages
    assert "2 formula(s)" in message and "Unprotect" in message


def test_workbooks_that_opened_before_the_addin_are_bound_too(excel, book):
    name_station(book)
    with excel.watching_formulas() as entered:
        excel.event("Workbook_Open")
        excel.run_timers()
    assert len(entered) == 2


def test_every_call_in_a_shipped_workbook_can_be_entered_again(theparak):
    """VBA refuses an array formula that is longer than 255 characters, or is on merged or protected cells."""
    ours = re.compile("|".join(rf"\b{name}\(" for name in FUNCTIONS))
    book = openpyxl.load_workbook(theparak)
    assert "STATION" in book.defined_names
    arrays = [
        (sheet, cell)
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if ours.search(getattr(cell.value, "text", ""))
    ]
    assert arrays
    assert not any(sheet.protection.sheet for sheet in book)
    for sheet, cell in arrays:
        assert len(cell.value.text) <= 255 and cell.coordinate not in sheet.merged_cells, (sheet.title, cell.coordinate)
