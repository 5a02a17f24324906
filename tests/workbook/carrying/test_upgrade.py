"""Workbooks of format 1 and 2 as users leave them, written anew. openpyxl and Calc judge what was kept."""

import io
import zipfile
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font, PatternFill
from openpyxl.utils.datetime import to_excel
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table
from support.calc import Calc
from support.excel_saved import save_as_excel_would
from support.networks import DATA
from support.tables import messages
from support.workbooks import differences, load, saved_values

from sagxl.catalog.book import build_workbook
from sagxl.catalog.rewriting import Rewriting, account, write_station
from sagxl.cli import main
from sagxl.locate.locator import Locator
from sagxl.tables.files import read_events, read_station, read_station_sheet
from sagxl.tables.station.writer import with_settings
from sagxl.workbook import events_sheet
from sagxl.workbook.carrying.source import INPUT_FILLS

LISTS, RELEASED = DATA / "lists", DATA / "released" / "format-1.xlsx"
FILLED = LISTS / "filled-studies.xlsx"
RED = PatternFill("solid", fgColor="FFFF0000", bgColor="FFFF0000")


def contents(path):
    station = read_station(path)
    return station, [replace(row, row=0, others=()) for row in read_events(path, station).rows]


def find(sheet, text):
    (cell,) = (cell for row in sheet.iter_rows() for cell in row if cell.value == text)
    return cell


def beside(sheet, label):
    return find(sheet, label).offset(0, 1).value


def typed(sheet):
    return [[getattr(cell, "text", cell) for cell in row] for row in sheet.values]


def table(book, name):
    sheet, cells = next(book.defined_names[name].destinations)
    rows = ([cell.value for cell in row if cell.value not in (None, "")] for row in book[sheet][cells])
    return [row for row in rows if row]


def assert_filled(path, *, formulas=True):
    """All that was typed into filled-studies.xlsx."""
    book, values = (load(path.read_bytes(), formulas=each) for each in (True, False))
    assert contents(path)[0] == read_station(FILLED) and contents(path)[1][:5] == contents(FILLED)[1]
    assert book["Events"]["C5"].value == ("=7.875/12.702" if formulas else pytest.approx(7.875 / 12.702))
    assert book["Events"]["A5"].comment.text == "crew comment"
    assert find(book["Events"], "Crew").offset(1, 0).value == "Somchai"
    assert find(book["Station"], "my note far right") and find(book["Station"], "rebuilt 2025")
    assert [book["Locate"][cell].value for cell in ("C4", "C5", "C6", "C10", "C11")] == [
        0.62,
        1.01,
        0.99,
        "บางพลี 1",
        0.5,
    ]
    old = load(FILLED.read_bytes())
    for name in ("BUSES", "GROUNDING", "EXPECTED", "LIGHTNING"):
        assert all(row in table(values, f"{name}_SETTINGS") for row in table(old, f"{name}_SETTINGS"))
    for name in ("GROUNDING_ARRESTER", "EXPECTED_RATES", "LIGHTNING_WIRES"):
        assert table(values, name) == table(old, name) != []
    assert list(values["Meter"].values) == list(old["Meter"].values)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    before, path = FILLED.read_bytes(), tmp_path_factory.mktemp("upgraded") / "ใหม่ 2.xlsx"
    assert main(["upgrade", str(FILLED), "-o", str(path)]) == 0 and FILLED.read_bytes() == before
    return path


def test_nothing_is_lost(upgraded):
    assert_filled(upgraded)
    assert Rewriting(upgraded).format == 2 and "Not carried" not in load(upgraded.read_bytes(), quick=True)


def test_locate_keeps_as_much_and_adds_only_new_events(upgraded, tmp_path, capsys):
    lists = [str(LISTS / name) for name in ("events.csv", "min-max.csv")]
    assert main(["locate", str(upgraded), *lists, "-o", str(tmp_path / "out.xlsx")]) == 0
    assert_filled(tmp_path / "out.xlsx")
    added = contents(tmp_path / "out.xlsx")[1][5:]
    assert [row.event.magnitudes_pu for row in added] == [(0.62, 1.01, 0.99)] * 2
    assert "had 4 of these events already" in capsys.readouterr().err


def test_a_workbook_of_values_keeps_as_much_and_comes_back_to_life(tmp_path):
    assert main(["locate", str(FILLED), "--values-only", "-o", str(tmp_path / "values.xlsx")]) == 0
    with zipfile.ZipFile(tmp_path / "values.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) or b"<f " in archive.read(name) for name in archive.namelist())
    again = Rewriting(tmp_path / "values.xlsx").workbook()
    (tmp_path / "again.xlsx").write_bytes(again.content)
    assert_filled(tmp_path / "again.xlsx", formulas=False)
    assert again.losses == () and again.kept["note"] <= 2
    assert {"Selftest", "Not carried"}.isdisjoint(load((tmp_path / "values.xlsx").read_bytes(), quick=True).sheetnames)


def test_renamed_sheets_are_found_by_their_defined_names(tmp_path, capsys):
    assert main(["new", str(tmp_path / "new.xlsx"), "--station", str(LISTS / "renamed.xlsx")]) == 0
    assert contents(tmp_path / "new.xlsx") == contents(LISTS / "renamed.xlsx")
    assert len(contents(tmp_path / "new.xlsx")[1]) == 5 and "'BPL' is now named 'Station'" in capsys.readouterr().err


def test_changed_settings_and_the_notes_of_a_station_file(tmp_path):
    sheet = read_station_sheet(LISTS / "station-notes.csv")
    changed = with_settings(sheet, replace(sheet.station, typical_zf_ohm=2.5))
    assert write_station(LISTS / "station-notes.csv", tmp_path / "out.csv", changed) == []
    assert read_station(tmp_path / "out.csv") == changed.station
    assert all(note in (tmp_path / "out.csv").read_text("utf-8") for note in ("Somchai 2026", "rebuilt 2025"))


def test_an_untouched_workbook_saved_by_excel_has_nothing_of_the_users(tmp_path):
    save_as_excel_would(RELEASED, tmp_path / "saved.xlsx")
    carried = Rewriting(tmp_path / "saved.xlsx").workbook()
    assert carried.losses == () and not any(carried.kept[kind] for kind in ("formula", "note", "sheet"))


def test_every_input_of_the_present_format_is_carried(tmp_path):
    """Each yellow cell gets a number of its own, so a study that adds inputs is covered too."""
    book = openpyxl.load_workbook(io.BytesIO(build_workbook(None)))
    titles = [title for title in book.sheetnames if title not in ("Events", "Station", "Help")]
    cells = [cell for title in titles for row in book[title].iter_rows() for cell in row]
    inputs = [cell for cell in cells if f"#{str(cell.fill.fgColor.rgb)[2:]}" in INPUT_FILLS]
    for number, cell in enumerate(inputs, 40_000):
        cell.value = number
    book.save(tmp_path / "filled.xlsx")
    carried = Rewriting(tmp_path / "filled.xlsx").workbook()
    new = load(carried.content, formulas=True)
    assert len(inputs) > 150 and (carried.losses, carried.kept["note"]) == ((), 0)
    for cell in inputs:
        value = new[cell.parent.title][cell.coordinate].value
        assert (to_excel(value) if isinstance(value, datetime) else value) == cell.value, cell


@pytest.mark.parametrize("is_released", [True, False])
def test_looks_and_what_was_typed_over_results_are_kept_or_listed(is_released, tmp_path):
    book = openpyxl.load_workbook(RELEASED if is_released else io.BytesIO(Rewriting(RELEASED).workbook().content))
    log, buses = book["Events"], book["Buses"]
    log.column_dimensions["L"].width, buses.column_dimensions["A"].width = 60, 45
    log["L5"], log["L5"].font = "pole 33", Font(name="Arial", size=14, bold=True, color="FFFF0000")
    log.conditional_formatting.add("C5:E99", CellIsRule("lessThan", ["0.5"], fill=RED))
    buses["A1"].font = Font(name="Arial", size=16, bold=True, color=buses["A1"].font.color)
    result = next(cell for row in buses.iter_rows() for cell in row if str(cell.value).startswith("="))
    result.value = formula = '=COUNT(LOG_TIME)&" sags"'
    book.save(tmp_path / "old.xlsx")
    carried = Rewriting(tmp_path / "old.xlsx").workbook()
    new, said = load(carried.content, formulas=True), "\n".join(map(str, carried.losses))
    remark = find(new["Events"], "pole 33")
    assert (remark.font.name, remark.font.size, remark.font.bold, remark.font.color.rgb) == (
        "Arial",
        14,
        True,
        "FFFF0000",
    )
    assert new["Events"].column_dimensions[remark.column_letter].width == pytest.approx(60, abs=1)
    assert "Events: your conditional format on C5:E99" in said and "labels and results in A1 is" in said
    assert find(new["Buses"], formula)
    if is_released:
        assert "Buses: your width of column A is not kept" in said
    else:
        assert new["Buses"].column_dimensions["A"].width == pytest.approx(45, abs=1)
    assert f"Buses!{result.coordinate}: it was typed over a result" in said and len(carried.losses) == 3 + is_released


@pytest.mark.parametrize("command", ["values", "new"])
def test_the_new_blocks_and_inputs_survive_each_command(command, tmp_path):
    old, out = tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    assert main(["new", "--example", "lakeside", str(old)]) == 0
    book = openpyxl.load_workbook(old)
    typed_in = {}
    for title in ("Lightning", "Statistics"):
        cells = (cell for row in book[title].iter_rows() for cell in row)
        for number, cell in enumerate(c for c in cells if f"#{str(c.fill.fgColor.rgb)[2:]}" in INPUT_FILLS):
            cell.value = typed_in[title, cell.coordinate] = 45_000 + number
    book.save(old)
    assert any(name.startswith("LIGHTNING_SURGE") for name in book.defined_names) and len(typed_in) > 40
    arguments = {
        "values": ["locate", old, "--values-only", "-o", out],
        "new": ["new", "--station", old, out],
    }[command]
    assert main(list(map(str, arguments))) == 0 and contents(out) == contents(old)
    new = load(out.read_bytes())
    assert "Not carried" not in new
    for (title, address), number in typed_in.items():
        value = new[title][address].value
        assert (to_excel(value) if isinstance(value, datetime) else value) == number, (title, address)


def edited():
    """Theparak of format 1, with one of everything. Its first event is in row 5, and its segments end in column E."""
    book = openpyxl.load_workbook(RELEASED)
    log, station = book["Events"], book["Station"]
    log["G4"], log["G5"], log["G6"] = "Duration (ms)", "=40*2", 120
    for row in range(7, 19):
        log.cell(row, 7).value = None
    log["AM4"], log["AM5"], log["AM6"], log["AO6"] = "Share", "=F5*RATE", 0.25, "no header"
    log["AM6"].number_format, log["L5"].fill, log["L5"].hyperlink = "0%", RED, "https://example.org/report"
    log["L30"], log["P7"], log["D1"] = "meter was off", "typed over", "checked in May"
    log["AN4"], log["AN5"], log["AN6"] = "Words", "=V5", "'=1+1"
    length = find(station, "Segments").offset(2, 3)
    length.value, length.comment = f"={length.value}+0*Mine!B1", Comment("measured", "Bob")
    book["Locate"]["C11"], book["Locate"]["C13"] = "=Mine!B1/4", 5.88
    book["Lightning"]["E8"], book["Lightning"]["B7"] = "from the atlas", 75
    for row, cells in enumerate([("t (s)", "U1"), (0, 1.5), (0.001, -2.5)], 1):
        book["Waveform"].cell(row, 1, cells[0]), book["Waveform"].cell(row, 2, cells[1])
    book["Waveform"]["M6"] = 1000

    mine = book.create_sheet("Mine", 0)
    lengths = f"Station!D{length.row}:D{length.row + 200}"
    for row in (
        ("Rate", 2),
        ("Length", f"=SUM({lengths})"),
        ("Typed", "=COUNT(Events!C:C)+COUNT(LOG_TIME)+RATE"),
        ("Located", "=COUNT(Events!$P$5:$P$6,Events!P8:P1000)"),
        ("Type", "=SAGTYPE(0.5,1,1)"),
        ("Working", "=Workings!I2"),
        ("Milliseconds", "=Events!G6"),
        ("Days", "=Lightning!B7"),
        ("When", datetime(2026, 3, 4)),
    ):
        mine.append(row)
    mine["A1"].font, mine["A1"].fill, mine["B2"].number_format = Font(bold=True, size=17), RED, '0.0" m"'
    mine["A2"].comment, mine.column_dimensions["A"].width = Comment("all lines", "Bob"), 33
    mine["D1"], mine["D2"], mine["D3"] = "Pole", 1, 2
    mine.add_table(Table(displayName="Poles", ref="D1:D3"))
    mine.merge_cells("F1:G1")
    mine.conditional_formatting.add("B1", CellIsRule("greaterThan", ["1"], fill=RED))
    mine.add_data_validation(DataValidation("list", formula1="Events!$AM$5:$AM$9", sqref="H1"))
    (chart := BarChart()).add_data(Reference(log, 39, 5, 39, 9))
    mine.add_chart(chart, "F5")
    mine.print_area = "A1:B9"
    book.create_sheet("Not carried").sheet_state = "hidden"
    book.defined_names["RATE"] = DefinedName("RATE", attr_text="Mine!$B$1")
    return book


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as running:
        yield running


@pytest.fixture(scope="module")
def used(calc, tmp_path_factory):
    """Calculated and saved by Calc, with a sheet renamed and a row inserted among a study's settings."""
    folder = tmp_path_factory.mktemp("used")
    edited().save(folder / "edited.xlsx")
    with calc.open(folder / "edited.xlsx") as book:
        book.insert_rows("Lightning", 7)
        book["Lightning!A7"] = "my own row"
        book.enter("Lightning!C7", "=B8*2")
        book.rename("Locate", "Bob's page")
        book.recalculate()
        book.save(folder / "used.xlsx")
    return folder / "used.xlsx"


@pytest.fixture(scope="module")
def carried(used):
    return Rewriting(used).workbook()


def test_one_of_everything_on_our_sheets(used, carried, tmp_path):
    (path := tmp_path / "new.xlsx").write_bytes(carried.content)
    book = load(carried.content, formulas=True)
    log = book["Events"]
    assert [[row.event, row.duration_s] for row in contents(path)[1]] == [
        [r.event, r.duration_s] for r in contents(used)[1]
    ]
    assert contents(path)[0] == contents(used)[0]
    share = find(log, "Share")
    assert (log["G5"].value, share.offset(1, 0).value, share.offset(2, 0).number_format) == (
        "=(40*2)*0.001",
        "=F5*RATE",
        "0%",
    )
    assert (log["L5"].fill.fgColor.rgb, log["L5"].hyperlink.target) == ("FFFF0000", "https://example.org/report")
    assert [find(log, text).row for text in ("no header", "meter was off", "typed over", "checked in May")] == [
        6,
        30,
        7,
        1,
    ]
    length = next(cell for row in book["Station"].iter_rows() for cell in row if cell.comment)
    assert length.value.endswith("+0*Mine!B1") and length.offset(-1, 0).value.startswith("Length")
    assert (book["Locate"]["C11"].value, book["Locate"]["C13"].value) == ("=Mine!B1/4", 5.88)
    assert find(book["Lightning"], "from the atlas").row == 8 and find(book["Lightning"], "my own row")
    assert find(book["Lightning"], "=B7*2")
    assert [row[:2] for row in list(book["Waveform"].values)[:3]] == [("t (s)", "U1"), (0, 1.5), (0.001, -2.5)]
    assert beside(book["Waveform"], "Samples a second") == 1000


def test_the_users_own_sheet_keeps_its_looks_and_follows_what_moved(carried):
    book = load(carried.content, formulas=True)
    mine, share = book["Mine"], find(book["Events"], "Share").column_letter
    assert (mine["A1"].font.size, mine["A1"].fill.fgColor.rgb, mine["B2"].number_format) == (17, "FFFF0000", '0.0" m"')
    assert (mine["A2"].comment.text, round(mine.column_dimensions["A"].width)) == ("all lines", 33)
    assert (list(mine.tables), str(mine.merged_cells), mine.print_area) == (["Poles"], "F1:G1", "'Mine'!$A$1:$B$9")
    assert mine.conditional_formatting["B1"][0].dxf.fill.bgColor.rgb == "FFFF0000"
    assert mine.data_validations.dataValidation[0].formula1 == f"Events!${share}$5:${share}$9"
    assert mine._charts[0].series[0].val.numRef.f == f"Events!${share}$5:${share}$9"
    assert book["Not carried"].sheet_state == "hidden"


def test_what_cannot_be_carried_is_listed(carried):
    assert {(loss.where, loss.held) for loss in carried.losses} == {
        ("Events!AN5", "=V5"),
        ("Events!P7", "typed over"),
        ("Mine!B6", "=Workings!I2"),
        ("Mine!B7", "=Events!G6"),
    }
    book = load(carried.content, formulas=True)
    assert beside(book["Mine"], "Milliseconds") == 120 and find(book["Not carried (2)"], "=V5").data_type == "s"
    assert "Mine!B7: its formula is replaced by its value" in "\n".join(account(carried))


def test_calc_gets_the_saved_values_from_the_carried_formulas(calc, used, carried, tmp_path):
    (path := tmp_path / "new.xlsx").write_bytes(carried.content)
    saved = saved_values(load(carried.content))
    assert differences(saved["Mine"], saved_values(load(used.read_bytes()))["Mine"]) == {}
    with calc.open(path) as book:
        book.recalculate()
        for name in ("Mine", "Events", "Locate", "Station", "Lightning"):
            assert differences(saved[name], live_values(book.sheet(name))) == {}, name


def test_a_second_rewriting_changes_nothing_but_what_is_asked(carried, tmp_path):
    (path := tmp_path / "first.xlsx").write_bytes(carried.content)
    rewriting = Rewriting(path)
    changed = with_settings(rewriting.sheet, replace(rewriting.sheet.station, typical_zf_ohm=1.5))
    assert not any("Not carried over" in line for line in write_station(path, tmp_path / "second.xlsx", changed))
    assert read_station(tmp_path / "second.xlsx") == changed.station
    first, second = (load(each.read_bytes(), formulas=True) for each in (path, tmp_path / "second.xlsx"))
    assert first.sheetnames == second.sheetnames
    assert all(
        set(filter(None, row)) <= set(again)
        for row, again in zip(first["Events"].values, second["Events"].values, strict=True)
    )
    for name in ("Mine", "Waveform", "Locate", "Lightning"):
        assert typed(first[name]) == typed(second[name])


def test_a_formula_with_no_saved_result_is_still_carried(tmp_path):
    book = openpyxl.load_workbook(RELEASED)
    book["Events"]["J5"], book["Locate"]["C13"] = "=1+1", 3
    book.save(tmp_path / "script.xlsx")
    carried = Rewriting(tmp_path / "script.xlsx").workbook()
    new = load(carried.content, formulas=True)
    assert (new["Events"]["J5"].value, new["Locate"]["C13"].value, carried.kept["note"]) == ("=1+1", 3, 0)


def test_refusals_write_nothing(tmp_path, capsys, monkeypatch):
    assert main(["upgrade", str(FILLED), "-o", str(FILLED), "--force"]) == 2
    with zipfile.ZipFile(FILLED) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b">1<", b">9<") if "custom" in name else old.read(name))
    (tmp_path / "later.xlsx").write_bytes(content.getvalue())
    assert "format 9, which is newer" in messages(Rewriting, tmp_path / "later.xlsx")[0]

    monkeypatch.setattr(events_sheet, "MOST_EVENTS", 4)
    monkeypatch.setattr(Locator, "locate_many", lambda *_: pytest.fail("the limit comes before the work"))
    assert (
        main(["locate", str(LISTS / "station.csv"), str(LISTS / "events.csv"), "-o", str(tmp_path / "out.xlsx")]) == 2
    )
    assert "at most 4 events" in capsys.readouterr().err and not (tmp_path / "out.xlsx").exists()


def test_running_out_of_memory_is_a_message(monkeypatch, capsys):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(Locator, "locate_many", exhaust)
    assert main(["locate", str(LISTS / "station.csv"), str(LISTS / "events.csv")]) == 2
    assert "ran out of memory" in capsys.readouterr().err


def live_values(rows):
    return {(y, x): cell for y, row in enumerate(rows, 1) for x, cell in enumerate(row, 1) if cell not in (None, "")}
