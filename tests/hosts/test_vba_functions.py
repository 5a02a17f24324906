"""The add-in's worksheet functions, run in a VBA interpreter against the real engine."""

from datetime import datetime, timedelta

import pytest
from pyopenvba.interpreter import MISSING
from support.samples import EVENT, STATION, in_excel, sample, variations
from support.vba import DLL_FOLDER, ENGINE_PATH, PYTHON, to_vba

from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError

VOLTAGES = [grid[0][0] for grid in EVENT.values()]


def computed(grid):
    return to_vba(grid[0][0] if len(grid) == len(grid[0]) == 1 else grid)


def on_sheet(excel, grid):
    sheet = excel.app.add_workbook().sheets_[0]
    # Unlike Excel, the model cuts a long range off at the last cell in use.
    sheet.vba_get("Cells", [len(grid) + 2, len(grid[0]) + 2]).vba_set("Value2", 0.0)
    return excel.put(sheet, grid, "B2")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_wrapper_gives_what_the_engine_gives(excel, name):
    for grids in variations(name):
        assert excel.calculate(name, *map(computed, grids)) == in_excel(FUNCTIONS[name](*grids))
    ranges = [on_sheet(excel, grid) for grid in sample(name)]
    assert excel.calculate(name, *ranges) == in_excel(FUNCTIONS[name](*sample(name)))
    assert not excel.messages


def test_the_published_event_and_true_errors(excel):
    station = on_sheet(excel, STATION)
    assert excel.calculate("FAULTDIST", *VOLTAGES, station, 1.95) == [[pytest.approx(5.88, abs=0.01)]]
    assert excel.calculate("FAULTDIST", *VOLTAGES, station, MISSING, MISSING, MISSING) == [
        [pytest.approx(7.55, abs=0.01)]
    ]
    impedances = on_sheet(excel, [[None], [500.0], ["two"], [CellError.REF]])
    expected = [[pytest.approx(7.55, abs=0.01)], [CellError.NA], [CellError.VALUE], [CellError.VALUE]]
    assert excel.calculate("FAULTDIST", *VOLTAGES, station, impedances) == expected


def test_errors_come_back_as_errors_and_text_as_text(excel):
    row = [CellError.NA, CellError.DIV0, CellError.REF, CellError.NAME, CellError.NUM, CellError.NULL, "#N/A", 2042.0]
    assert excel.calculate("PADTABLE", to_vba(row), 1.0, 8.0) == [row]
    assert excel.calculate("PADTABLE", to_vba([row, row]), 2.0, 8.0) == [row, row]
    assert excel.calculate("PADTABLE", to_vba(CellError.SPILL), 1.0, 1.0) == [[CellError.VALUE]]


def test_whole_columns_are_cut_to_what_is_used_and_a_union_is_refused(excel):
    sheet = on_sheet(excel, STATION).sheet
    assert excel.calculate("STATIONCHECK", sheet.vba_get("Range", ["B:J"])) == FUNCTIONS["STATIONCHECK"](STATION)
    sheet.vba_get("Range", ["L1:L3"]).vba_set("Value2", 0.5)
    assert excel.calculate("SAGTYPE", sheet.vba_get("Range", ["L1,L3"]), 1.0, 1.0) == [[CellError.VALUE]]


def test_every_workbook_gets_the_one_command_whatever_it_asks_for(excel):
    for sheet_name in ("xlwings.conf", "myaddin.conf", "sagxl.conf"):
        sheet = on_sheet(excel, [["INTERPRETER_WIN", "other.exe"], ["PYTHONPATH", "elsewhere"]]).sheet
        sheet.vba_set("Name", sheet_name)
        assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [["B"]]
    assert excel.machine.commands == [f'"{PYTHON}" -E -P -m sagxl.hosts.excel.server $(CLSID)'] * 3
    assert excel.files.opened == [ENGINE_PATH]
    assert excel.machine.loaded == [DLL_FOLDER + r"\xlwings64-0.37.8.dll"]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [(None, "not installed for this user"), ("python.exe\nC:\\env", "damaged"), ("C:\\python.exe\n.", "damaged")],
)
def test_nothing_runs_unless_the_users_own_file_gives_full_paths(excel, lines, reason):
    excel.files.contents = {ENGINE_PATH: lines.encode("utf-16")} if lines else {}
    assert reason in excel.calculate("STATIONCHECK", 1.0)[0][0]
    assert not excel.machine.commands and not excel.machine.loaded


@pytest.mark.parametrize(("broken", "reason"), [("has_dll", "cannot load"), ("starts", "Could not create Python")])
def test_an_engine_that_cannot_start_is_reported_once_and_tried_again_later(excel, broken, reason):
    setattr(excel.machine, broken, False)
    start = datetime(2026, 1, 1)
    for minutes in (0, 0, 0, 1):
        excel.app.freeze_clock(start + timedelta(minutes=minutes))
        assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [[CellError.VALUE]]
    assert "install.cmd" in excel.calculate("STATIONCHECK", 1.0)[0][0]
    assert len(excel.machine.commands or excel.machine.loaded) == 2
    [message] = excel.messages
    assert "double-click install.cmd" in message and reason in message

    setattr(excel.machine, broken, True)
    excel.app.freeze_clock(start + timedelta(minutes=2))
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [["B"]]


def test_an_unseen_excel_shows_no_message(excel):
    excel.visible = False
    excel.machine.starts = False
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [[CellError.VALUE]]
    assert not excel.messages


def test_an_engine_that_dies_in_a_call_spoils_that_call_only(excel):
    excel.machine.answers = False
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [[CellError.VALUE]]
    excel.machine.answers = True
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [["B"]]


def test_the_wizard_is_given_each_functions_help_once(excel):
    for _ in range(2):
        excel.event("Watched_WorkbookActivate", excel.app.add_workbook())
    assert excel.asked == [
        ("MacroOptions", f"'sagxl.xlam'!{name}", f.help, "sagxl", tuple(each.help for each in f.arguments))
        for name, f in FUNCTIONS.items()
    ]
