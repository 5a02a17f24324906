"""What the add-in does to a workbook that opens, run in a VBA interpreter."""

import re
from datetime import datetime

import openpyxl
import pytest
from support.vba import ADDIN_PATH

from sagxl.catalog.functions import FUNCTIONS

ELSEWHERE = r"C:\Users\O'Neil\XLSTART\sagxl.xlam"
STALE = "'" + ELSEWHERE.replace("'", "''") + "'!"
# The test cell comes last.
ALL = ["Sheet1!E1:F3", "Sheet1!D1", "Sheet1!B1"]
MANUAL, YES = -4135, 6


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


@pytest.fixture(params=["STATION_CHECK", "SAGXL_LIVE"], ids=["format 1", "format 2"])
def generated(excel, book, request):
    """As sagxl writes it: with a test cell, and with nothing bound."""
    name_station(book)
    cells(book, "B1").vba_set("Formula", '=IFERROR(SAGTYPE(0.5,1,1)="B",FALSE)')
    book.names_.vba_get("Add", [request.param, "=Sheet1!$B$1"])
    excel.bound.clear()
    return book


def opened(excel, book):
    """The formulas that were entered, by address."""
    book.saved = True
    excel.entered.clear()
    excel.event("Watched_WorkbookOpen", book)
    excel.run_timers()
    return excel.entered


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


def test_a_workbook_whose_test_cell_is_live_is_not_touched(excel, generated):
    excel.links[generated.name] = [ADDIN_PATH.upper()]
    excel.bound = set(ALL)
    assert opened(excel, generated) == []
    assert len(excel.machine.commands) == 1 and generated.saved


def test_one_bound_formula_does_not_speak_for_the_workbook(excel, generated):
    excel.links[generated.name] = [ADDIN_PATH]
    excel.bound = {"Sheet1!D1"}
    assert [place for place, _ in opened(excel, generated)] == ALL
    excel.edit(generated)
    assert len(excel.entered) == len(ALL) and not excel.messages


def test_nothing_is_asked_of_a_workbook_while_it_opens(excel, generated):
    excel.entered.clear()
    excel.event("Watched_WorkbookOpen", generated)
    assert [call[0] for call in excel.asked] == ["OnTime"] and not excel.entered


@pytest.mark.parametrize("refused", ["LinkSources", "Calculate", "Formula", "binding"])
@pytest.mark.parametrize("timer", [(), ("OnTime",)], ids=["with a timer", "with none"])
def test_a_workbook_that_refuses_on_leaving_protected_view_is_bound_when_it_can_be(excel, generated, refused, timer):
    excel.refusing = {refused, *timer}
    opened(excel, generated)
    if timer:
        excel.event("Watched_WorkbookActivate", generated)
    assert not excel.bound and not excel.messages
    excel.refusing = set(timer)
    if not excel.run_timers():
        excel.edit(generated)
    assert excel.bound == set(ALL) and not excel.messages


@pytest.mark.parametrize(
    ("refused", "said"), [("LinkSources", "Excel refused"), ("Formula", "2 formula(s)"), ("binding", "no answer")]
)
def test_a_refusal_that_lasts_is_reported_once_and_the_timer_gives_up(excel, generated, refused, said):
    excel.refusing = {refused}
    opened(excel, generated)
    assert [excel.run_timers() for _ in range(3)] == [True, True, False]
    excel.entered.clear()
    excel.edit(generated)
    [message] = excel.messages
    assert f"could not connect {generated.name}" in message and said in message
    assert not excel.entered


def test_with_no_timer_the_first_edit_reports_a_refusal(excel, generated):
    excel.refusing = {"OnTime", "LinkSources"}
    opened(excel, generated)
    excel.edit(generated)
    assert "could not connect" in excel.messages[0]


def test_when_the_engine_comes_back_every_formula_is_calculated_again(excel, generated):
    excel.machine.starts = False
    excel.app.freeze_clock(datetime(2026, 1, 1))
    opened(excel, generated)
    excel.entered.clear()
    excel.edit(generated)
    [message] = excel.messages
    assert "engine gave no answer" in message and not excel.entered
    excel.machine.starts = True
    excel.app.freeze_clock(datetime(2026, 1, 2))
    excel.edit(generated)
    assert [place for place, _ in excel.entered] == ALL


def test_manual_calculation_is_pointed_out_at_the_first_edit_of_our_workbooks_only(excel, generated):
    other = excel.app.add_workbook()
    excel.app.application.vba_set("Calculation", MANUAL)
    opened(excel, generated)
    excel.edit(other)
    assert not excel.messages
    excel.app.answer_dialogs(YES)
    excel.edit(generated)
    assert "set to Manual" in excel.messages[0]
    assert excel.app.application.vba_get("Calculation") != MANUAL


def test_a_colleagues_link_is_repointed_and_a_path_that_stays_is_removed(excel, book):
    excel.links[book.name] = [r"C:\Budget.xlsx", ELSEWHERE]
    book.sheets_[0].cell(2, 4).formula = f"={STALE}SAGTYPE('Sheet1'!A1,1,1)&{STALE}SAGTYPE(1,1,1)"
    assert dict(opened(excel, book))["Sheet1!D2"] == "=SAGTYPE('Sheet1'!A1,1,1)&SAGTYPE(1,1,1)"
    assert [call for call in excel.asked if call[0] == "ChangeLink"] == [("ChangeLink", ELSEWHERE, ADDIN_PATH, 1)]


def test_a_formula_that_spills_is_not_turned_into_one_that_does_not(excel, book):
    name_station(book)
    cells(book, "D5").vba_set("Formula2", "=SAGPHASORS(A1,B1,C1)")
    excel.spilling = ["$D$5"]
    assert "Sheet1!D5" in dict(opened(excel, book))
    assert cells(book, "D5").vba_get("Formula2") == "=SAGPHASORS(A1,B1,C1)"
    assert cells(book, "D1").vba_get("Formula2") == "=@SAGTYPE(A1,B1,C1)"


def test_a_protected_sheet_is_reported_and_bound_once_it_is_unprotected(excel, generated):
    generated.sheets_[0].vba_get("Protect")
    opened(excel, generated)
    excel.edit(generated)
    [message] = excel.messages
    assert "2 formula(s)" in message and "Unprotect" in message
    generated.sheets_[0].vba_get("Unprotect")
    excel.edit(generated)
    assert excel.bound == set(ALL)


def test_workbooks_that_opened_before_the_addin_are_bound_too(excel, book):
    name_station(book)
    excel.entered.clear()
    excel.event("Workbook_Open")
    excel.run_timers()
    assert len(excel.entered) == 2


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
