"""A station and a log in a workbook that sagxl did not write, and formulas as Excel saves them."""

import base64
import io
import os
import random
import zipfile
from collections import Counter

import pytest
import xlsxwriter
from support.tables import STATION, as_range
from support.workbooks import load

from sagxl.catalog import rewriting
from sagxl.catalog.rewriting import Rewriting
from sagxl.problems import InputError
from sagxl.tables.files import read_events, read_station
from sagxl.workbook.carrying.moves import Moves, SheetMoves, Target, Untranslatable
from sagxl.workbook.events_sheet import add_events_sheet
from sagxl.workbook.kit.sheet import Book

DOT = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)
LOG = "Sags of May\nVc (%),Vb (%),Va (%),Crew\n102,45,99,Bob\n\n101,50,98,"


def parts(log=LOG):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for title, text in (("Mill Road", STATION), ("Events", log)):
            sheet = book.add_worksheet(title)
            for number, row in enumerate(as_range(text)):
                sheet.write_row(number, 0, row)
        sheet.write_comment("B3", "from the meter")
        sheet.insert_image("H1", "dot.png", {"image_data": io.BytesIO(DOT)})
        mine = book.add_worksheet("Help")
        mine.write_rich_string("A1", "a ", book.add_format({"bold": True}), "bold", " word")
        for row, formula in enumerate(
            ["=Events!D3", "=FILLED", '=[1]!SAGTYPE(0.5,1,1)&"Events!D3"', "=[2]Rates!A1"], 1
        ):
            mine.write_formula(row, 0, formula, None, "x")
        mine.insert_image("H1", "dot.png", {"image_data": io.BytesIO(DOT)})
    with zipfile.ZipFile(content) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
    mine = found["xl/worksheets/sheet3.xml"].replace(b"<f>Events!D3", b'<f t="shared" ref="A2:A3" si="0">Events!D3')
    return found | {"xl/worksheets/sheet3.xml": mine.replace(b"<f>FILLED</f>", b'<f t="shared" si="0"/>')}


def saved(path, found):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in found.items():
            archive.writestr(name, data)
    return path


def test_a_plain_workbook(tmp_path):
    old, new = saved(tmp_path / "old.xlsx", parts()), tmp_path / "new.xlsx"
    carried = Rewriting(old).workbook()
    new.write_bytes(carried.content)
    before, after = (read_events(path, read_station(path)).rows for path in (old, new))
    assert read_station(new) == read_station(old) and [row.event for row in after] == [row.event for row in before]
    assert [row.row for row in after] == [5, 7] and after[0].others[0] == ("Crew", "Bob")
    book = load(carried.content, formulas=True)
    crew = next(cell.column_letter for cell in book["Events"][4] if cell.value == "Crew")
    assert book["Events"]["D5"].comment.text == "from the meter"
    assert any("Sags of May" in row for row in book["Events"].values)
    expected = ["a bold word", f"=Events!{crew}5", f"=Events!{crew}6", '=SAGTYPE(0.5,1,1)&"Events!D3"', "x"]
    assert [cell.value for cell in book["Help (2)"]["A"]] == expected
    assert [loss.where for loss in carried.losses] == ["Events", "Help!A5"]
    with zipfile.ZipFile(new) as archive:
        assert DOT in map(archive.read, archive.namelist())


def test_a_meters_list_stays_as_it_is_beside_the_log(tmp_path):
    old = saved(tmp_path / "old.xlsx", parts("ID,Phase,Min (%)\n1,A,99\n1,B,45\n1,C,102"))
    book = load(Rewriting(old).workbook().content, formulas=True)
    assert [cell.value for cell in book["Events"][5][2:5]] == [0.99, 0.45, 1.02]
    assert (book["Events (2)"]["C3"].value, book["Help (2)"]["A2"].value) == (45, "='Events (2)'!D3")


MOVES = Moves(
    ["SAGTYPE"],
    {
        "Bob's log": SheetMoves("Events", columns={0: 0, 1: 2, 2: 3}, down=1),
        "Locate": SheetMoves("Locate", {(3, 2): Target("Locate", 4, 2)}),
    },
    {"บันทึก": "บันทึก", "Help": "Help (2)"},
    {"LOCATE_READY"},
)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("SUM('Bob''s log'!$B$2:C9,'Bob''s log'!B:B)", "SUM(Events!$C$3:D10,Events!C:C)"),
        ('LOG10(C4)*1E5&"C4"&locate!C4', 'LOG10(C5)*1E5&"C4"&Locate!C5'),
        ("บันทึก!A1+Help!B2:B3+Poles[[#This Row],[C4]]", "บันทึก!A1+'Help (2)'!B2:B3+Poles[[#This Row],[C4]]"),
        ("IFERROR('C:\\My files\\sagxl.xlam'!sagtype(1,1,1),#N/A)", "IFERROR(SAGTYPE(1,1,1),#N/A)"),
        ("VLOOKUP(1,'Bob''s log'!A1:C9,3)", None),
        ("C4:C5", None),
        ("IF(Locate_ready,1,0)", None),
        ("'[1]My rates'!A1", None),
    ],
)
def test_formulas_follow_their_cells_or_are_refused(old, new):
    if new is None:
        with pytest.raises(Untranslatable):
            MOVES.translate(old, "Locate", "Locate")
    else:
        assert MOVES.translate(old, "Locate", "Locate") == new


def test_damaged_workbooks_are_carried_or_refused(tmp_path, monkeypatch):
    """The new workbook has only a log and a Station sheet of one cell, and is not calculated, to be quick."""

    def lay_out(sheet, events, *, values_only):
        book = Book("", values_only=values_only)
        add_events_sheet(book, None, events)
        book.add_sheet("Station").put("A1", "Station")
        monkeypatch.setattr(book, "finish", lambda: empty)
        return book

    (blank := Book("")).add_sheet("Events").define("LOG", "A1")
    rng, found, outcomes, empty = random.Random(6), parts(), Counter(), blank.finish()
    monkeypatch.setattr(rewriting, "lay_out", lay_out)
    for _ in range(int(os.environ.get("SAGXL_FUZZ_ROUNDS", "500")) // 8):
        victim = rng.choice([name for name in found if not name.startswith(("docProps", "xl/theme", "xl/media"))])
        data = bytearray(found[victim])
        at = rng.choice([at for at, byte in enumerate(data) if byte in b'">']) + 1
        data[at : at + rng.choice([0, 1, 2])] = rng.choice([b"", b"9", b"99999999", b"-", b"ZZ", b"$", b"../", b" "])
        try:
            outcomes[bool(Rewriting(saved(tmp_path / "old.xlsx", found | {victim: bytes(data)})).workbook())] += 1
        except InputError:
            outcomes[False] += 1
    assert len(outcomes) == 2
