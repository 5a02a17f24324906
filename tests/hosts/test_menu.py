"""Each action from end to end, with the real commands: from Calc's menu, and one from Excel's ribbon."""

import openpyxl
import pytest
from defusedxml import ElementTree
from support.calc import Calc
from support.excel_saved import save_as_excel_would
from support.networks import DATA

from sagxl.catalog.examples import build_example
from sagxl.tables.files import read_events, read_station

MODEL = """New Circuit.Town basekv=22 bus1=S MVAsc3=300 MVAsc1=250
New Line.Head bus1=S bus2=A length=4 r1=0.2 x1=0.35 r0=0.4 x0=1.5
New Load.Mill bus1=A kv=22 kw=900
Set voltagebases=[22]
CalcVoltageBases
"""
PLACES = [["Buses"], ["Bus", "Latitude", "Longitude"], ["S", 13.5, 100.5], ["A", 13.53, 100.5]]


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as calc:
        yield calc


def example(name, folder):
    (folder / f"{name}.xlsx").write_bytes(build_example(name))
    return folder / f"{name}.xlsx"


def test_new_workbooks_are_written_and_opened(calc, tmp_path):
    with calc.open() as book:
        assert book.act("NewWorkbook", tmp_path / "สถานี 1") == ""
        assert book.act("NewPlanning", tmp_path / "plan.xlsx") == ""
        assert book.act("NewWorkbook", "") == "", "the dialog was cancelled"
    assert {"สถานี 1.xlsx", "plan.xlsx"} <= set(calc.titles())
    assert "PLANNING_BUSES" in openpyxl.load_workbook(tmp_path / "plan.xlsx", read_only=True).defined_names


def test_a_network_is_imported_and_mapped_with_what_is_not_yet_saved(calc, tmp_path):
    (tmp_path / "town.dss").write_text(MODEL)
    with calc.open() as book:
        said = book.act("ImportNetwork", tmp_path / "town.dss", tmp_path / "town.xlsx", "Line.No", "Line.Head", "mi")
    assert "at 22 kV" in said
    assert [each.length_km for each in read_station(tmp_path / "town.xlsx").segments] == [pytest.approx(4 * 1.609344)]

    (tmp_path / "copy.xlsx").write_bytes((tmp_path / "town.xlsx").read_bytes())
    with calc.open(tmp_path / "copy.xlsx") as book:
        assert "no coordinates" in book.act("SaveMap", tmp_path / "map.kml")
        book.write(f"Station!A{len(book.sheet('Station')) + 2}", PLACES)
        assert book.act("SaveMap", tmp_path / "map.kml").startswith("Wrote")
    assert "100.5" in ElementTree.parse(tmp_path / "map.kml").findtext(".//{*}coordinates")


def test_a_format_1_workbook_that_excel_saved_is_upgraded_with_its_last_edit(calc, tmp_path):
    with calc.open(save_as_excel_would(DATA / "released/format-1.xlsx", tmp_path / "old.xlsx")) as book:
        book["Events!A5"] = "just typed"
        assert "new.xlsx" in book.act("Upgrade", tmp_path / "new.xlsx")
    rows = read_events(tmp_path / "new.xlsx", read_station(tmp_path / "new.xlsx")).rows
    assert (len(rows), rows[0].name) == (14, "just typed")
    assert "SAGXL_LIVE" in openpyxl.load_workbook(tmp_path / "new.xlsx", read_only=True).defined_names


def test_a_report_goes_on_past_a_file_that_cannot_be_read(calc, theparak, tmp_path):
    (tmp_path / "broken.xlsx").write_text("not a workbook")
    with calc.open() as book:
        said = book.act("WriteReport", [theparak, tmp_path / "broken.xlsx"], "any", "2030-12-31", tmp_path / "r.xlsx")
    assert "broken.xlsx" in said and "r.xlsx" in calc.titles()


@pytest.mark.parametrize(
    ("action", "name", "said"),
    [
        ("Calibrate", "theparak", "Calibrate.xlsx"),
        ("StudyReliability", "sixteen-bus", "MWh a year"),
        ("PlanCapacitors", "sixteen-bus", "net benefit"),
        ("StudyLightning", "nong-chok", "kA"),
    ],
)
def test_the_long_work_on_an_open_workbook(calc, tmp_path, action, name, said):
    with calc.open(example(name, tmp_path)) as book:
        message = book.act(action, tmp_path / f"{action}.xlsx")
    assert said in message and "so far" not in message
    assert f"{action}.xlsx" in calc.titles()


def test_stop_ends_the_work_and_the_next_action_runs(calc, tmp_path):
    with calc.open(example("nong-chok", tmp_path)) as book:
        assert book.act("StudyLightning", tmp_path / "stopped.xlsx", stop_after_s=1) == ""
        assert book.act("CheckStation").startswith("OK")
    assert not (tmp_path / "stopped.xlsx").exists()


def test_a_formula_cannot_start_an_action(calc, tmp_path):
    with calc.open() as book:
        book.enter("A1", f'=SAGXLACT("NewWorkbook","",B1:B2,{{"{tmp_path / "new.xlsx"}"}})', array=True)
        assert book["A1"] == ""
    assert not (tmp_path / "new.xlsx").exists()


def test_a_report_from_the_ribbon(excel, theparak, tmp_path):
    assert excel.press("WriteReport", [theparak], "any", "any", tmp_path / "r") == f"Wrote {tmp_path / 'r.xlsx'}."
    assert excel.app.workbook.name == "r.xlsx"
