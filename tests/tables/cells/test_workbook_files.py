"""Workbooks written by openpyxl, XlsxWriter and LibreOffice, and copies of them with their XML altered."""

import re
import subprocess
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.workbook.defined_name import DefinedName
from support.tables import STATION, as_range, grid, messages

from sagxl.locate.event import Event
from sagxl.tables.cells import CellError, package
from sagxl.tables.files import read_events, read_sheets, read_station
from sagxl.tables.station.reader import parse_station

CLEAN = parse_station(grid(STATION))
WHEN = datetime(2007, 3, 4, 0, 20, 55)
EVENT = Event(0.99, 0.45, 1.02, line="TPT794", time=datetime(2007, 3, 4, 0, 20, 55))
STATION_PART, EVENTS_PART = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "Station"
    for row in as_range(STATION):
        book.active.append(row)
    events = book.create_sheet("Events")
    events.append(["Time", "Va (pu)", "Vb (pu)", "Vc (pu)", "Line", "ZF (ohm)"])
    events.append([WHEN, 0.99, 0.45, "1.02", "TPT794"])
    return book


@pytest.fixture
def save(book, tmp_path):
    def save(part=None, pattern="", new="", name="my book.xlsx"):
        path = tmp_path / name
        book.save(path)
        if part:
            with zipfile.ZipFile(path) as archive:
                parts = {each: archive.read(each).decode() for each in archive.namelist()}
            parts[part], count = re.subn(pattern, new, parts[part])
            assert count
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for each, text in parts.items():
                    archive.writestr(each, text)
        return path

    return save


def only_row(path):
    (row,) = read_events(path, CLEAN).rows
    return row


@pytest.mark.parametrize("name", ["book.xlsx", "book.XLSM", "misnamed.csv"])
def test_a_workbook_gives_what_the_text_gives(save, name):
    path = save(name=name)
    assert read_station(path) == CLEAN
    assert (only_row(path).event, only_row(path).time) == (EVENT, WHEN)


def test_the_1904_calendar(book, save):
    book.epoch = CALENDAR_MAC_1904
    assert only_row(save()).time == WHEN


@pytest.mark.parametrize("unit", ["pu", "%"])
def test_a_cell_formatted_as_a_percentage_means_what_it_shows(book, save, unit):
    sheet = book["Events"]
    sheet["C1"], sheet["C2"].number_format = f"Vb ({unit})", "0%"
    assert only_row(save()).event == EVENT


def test_a_percent_sign_in_quotes_is_only_a_label(book, save):
    sheet = book["Events"]
    sheet["C1"], sheet["C2"], sheet["C2"].number_format = "Vb (%)", 45, '0" %"'
    assert only_row(save()).event == EVENT


def test_a_duration_formatted_as_a_time_is_not_read_in_days(book, save):
    sheet = book["Events"]
    sheet["G1"], sheet["G2"], sheet["G2"].number_format = "Duration (s)", 0.08 / 86400, "mm:ss.000"
    assert only_row(save()).duration_s == 0.08


def test_a_formula_with_no_saved_result_is_reported(book, save):
    book["Events"]["F2"], book["Station"]["D21"] = "=1+1", "=1800+20"
    path = save()
    assert "row 2, ZF (ohm): the cell holds a formula with no saved result" in str(only_row(path).problems[0])
    assert "row 21, Length: the cell holds a formula with no saved result" in messages(read_station, path)[0]


def test_the_zero_that_xlsxwriter_saves_for_a_formula_is_not_a_result(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "made.xlsx") as made:
        sheet = made.add_worksheet("Log")
        sheet.write_row(0, 0, ["=1+1", 0, "a\rb", True])
        sheet.write_formula(1, 0, "=1+1", None, 2)
        sheet.write_formula(1, 1, "=NA()", None, "#N/A")
    assert read_sheets(tmp_path / "made.xlsx") == {
        "Log": [[CellError.UNCALCULATED, 0, "a\rb", True], [2, CellError.NA]]
    }


def test_a_workbook_calculated_and_saved_by_libreoffice(book, save, tmp_path):
    book["Station"]["D21"] = "=1800+20"
    events = book["Events"]
    events["C2"], events["C2"].number_format, events["F2"] = "=0.9/2", "0.0%", '=IF(B2>0,"",1)'
    events.append([None, 1, "=1-1", 1])
    events.append([None, 1, "=1/0", 1])
    events.append(['=""', '=""', '=""', '=""'])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "calc", save()]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    path = tmp_path / "calc" / "my book.xlsx"
    first, zero, error = read_events(path, CLEAN).rows
    assert (read_station(path), first.event, first.time, zero.event) == (CLEAN, EVENT, WHEN, Event(1, 0, 1))
    assert "#DIV/0!" in str(error.problems[0])


@pytest.mark.parametrize(
    ("pattern", "new"),
    [
        (r'<dimension ref="[^"]*"', '<dimension ref="A1"'),
        (r'<dimension ref="[^"]*"', '<dimension ref="A1:XFD1048576"'),
        (r' r="[A-Z]*\d+"', ""),
        (r"<(/?)(?=\w)", r"<\1x:"),
        (r'<c r="E2".*?</c>', '<c t="inlineStr"><is><r><t>TPT</t></r><r><t>794</t></r><rPh><t>x</t></rPh></is></c>'),
    ],
)
def test_the_xml_of_other_writers(save, pattern, new):
    assert only_row(save(EVENTS_PART, pattern, new)).event == EVENT


def test_sheets_are_found_by_name_or_else_by_content(book, save):
    book["Station"].title, book["Events"].title = "Mill Road", "events "
    book.create_sheet("Notes", 0)["A1"] = "Station"
    assert (read_station(save()), only_row(save()).event) == (CLEAN, EVENT)
    book.copy_worksheet(book["Mill Road"]).title = "Old"
    assert "it could be 'Mill Road' or 'Old'" in messages(read_station, save())[0]


def test_the_defined_names_choose_the_sheets(book, save):
    book["Station"].title, book["Events"].title = "Bob's", "บันทึก"
    for title, source in (("Station", "Bob's"), ("Events", "บันทึก")):
        (old := book.copy_worksheet(book[source])).title = title
        old["B3"], old["C2"] = 69, 0.7
    book.defined_names["STATION"] = DefinedName("STATION", attr_text="'Bob''s'!$A$1:$M$99")
    book.defined_names["LOG_EVENT"] = DefinedName("LOG_EVENT", attr_text="บันทึก!$A:$A")
    assert (read_station(save()), only_row(save()).event) == (CLEAN, EVENT)


def test_only_the_sheets_that_are_needed_are_read(save):
    path = save(EVENTS_PART, "</sheetData>", "")
    assert (read_station(path), list(read_sheets(path, ["STATION"]))) == (CLEAN, ["Station"])
    assert "damaged" in messages(read_events, path, CLEAN)[0]


@pytest.mark.parametrize(
    ("part", "pattern", "new", "cause"),
    [
        (STATION_PART, "<sheetData>", "<a>" * 100_000, "nested past the limit"),
        ("xl/workbook.xml", "<sheets>", "<a>" * 100_000, "nested past the limit"),
        (STATION_PART, "^", '<!DOCTYPE a [<!ENTITY b "c">]>', "XML entities"),
        ("xl/styles.xml", "^", '<!DOCTYPE a [<!ENTITY b "c">]>', "XML entities"),
        (STATION_PART, "<sheetData>", "<sheetData>" + " " * 10_000_000, "200 times its size"),
        (STATION_PART, "<sheetData>", f'<sheetData a="{"x" * 3_000_000}">', "damaged"),
        (STATION_PART, '<row r="23"', '<row r="2000000000"', "1,048,576 rows"),
        (STATION_PART, 'r="E23"', 'r="ZZZ23"', "16,384 columns"),
    ],
    ids=range(8),
)
def test_limits(save, part, pattern, new, cause):
    assert cause in messages(read_station, save(part, pattern, new))[0]


@pytest.mark.parametrize("limit", ["MOST_UNPACKED_BYTES", "MOST_PART_BYTES"])
def test_limits_on_unpacked_size(save, monkeypatch, limit):
    monkeypatch.setattr(package, limit, 500)
    assert "unpacks to more than the limit" in messages(read_station, save())[0]


@pytest.mark.parametrize(("part", "cause"), [("content.xml", "damaged"), ("xl/workbook.bin", "damaged"), ("a", "zip")])
def test_other_archives(tmp_path, part, cause):
    with zipfile.ZipFile(tmp_path / "other", "w") as archive:
        archive.writestr(part, "")
    assert cause in messages(read_station, tmp_path / "other")[0]


def test_a_workbook_cut_short(save):
    path = save()
    path.write_bytes(path.read_bytes()[:3000])
    assert "damaged or cut short" in messages(read_station, path)[0]
