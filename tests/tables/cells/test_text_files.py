import csv
import io
import re

import pytest
from support.tables import STATION, edited, example, grid, messages

from sagxl.tables import files
from sagxl.tables.cells import limits
from sagxl.tables.events.reader import parse_events
from sagxl.tables.files import read_events, read_sheets, read_station, read_station_sheet
from sagxl.tables.station.reader import parse_station
from sagxl.text import decode

THAI = edited(STATION, ("Mill Road", "สถานีไฟฟ้าหนองจอก"), ("TPT794", "สาย 1"))


@pytest.fixture
def saved(tmp_path):
    def save(content, name="my table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def dialect(text, delimiter, decimal=".", **options):
    out = io.StringIO()
    rows = [[c.replace(".", decimal) if re.fullmatch(r"-?[\d.]+", c) else c for c in row] for row in grid(text)]
    csv.writer(out, delimiter=delimiter, **options).writerows(rows)
    return out.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp874"])
def test_encodings(saved, encoding):
    sheet = read_station_sheet(saved(THAI.encode(encoding)))
    assert sheet.station == parse_station(grid(THAI))
    assert len(sheet.warnings) == (encoding == "cp874")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("เทพารักษ์", "cp874"),
        ("สาย", "cp874"),
        ("งูที่เสา 118", "cp874"),
        ("Müller-Straße", "cp1252"),
        ("Poste d'Évry, 30°", "cp1252"),
        ("Białystok", "cp1250"),
        ("Подстанция Северная", "cp1251"),
        ("東京のへんでんしょ", "cp932"),
    ],
)
def test_code_pages(name, encoding):
    text = edited(STATION, ("Mill Road", name))
    assert decode(text.encode(encoding), "") == text


def test_a_guessed_code_page_is_named_with_a_sample(saved):
    (warning,) = read_events(saved("Va,Vb,Vc,Remark\n1,0.5,1,งูที่เสา".encode("cp874")), None).warnings
    assert "row 2" in str(warning) and "cp874" in str(warning) and "งูที่เสา" in str(warning)


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode(THAI.encode() + b"\xe9", "") == THAI + "\ufffd"


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("options", [{}, {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"}])
def test_delimiters_and_decimal_marks(saved, delimiter, decimal, options):
    station = parse_station(grid(example("nong-chok")))
    assert read_station(saved(dialect(example("nong-chok"), delimiter, decimal, **options))) == station
    events = example("nong-chok-events")
    found = read_events(saved(dialect(events, delimiter, decimal, **options)), station)
    assert found == parse_events(grid(events), station)


def test_a_sep_line_is_obeyed_and_not_counted(saved):
    station = read_station(saved("sep=:\r\n" + dialect(STATION, ":")))
    assert station == parse_station(grid(STATION)) and station.segments[0].row == 21


def test_thousands_follow_the_decimal_mark(saved):
    text = edited(dialect(STATION, ";", ","), ("1820", "1.820"), ("2185,5", "2.185,5"))
    assert read_station(saved(text)) == parse_station(grid(STATION))


def test_a_number_that_stays_ambiguous_is_refused(saved):
    (row,) = read_events(saved("Va (V);Vb (V);Vc (V)\n57,158;25,981;58,890"), parse_station(grid(STATION))).rows
    assert "could be 57158 or 57.158" in str(row.problems[0])


def test_a_remark_may_hold_line_breaks(saved):
    table = read_events(saved('Va,Vb,Vc,Remark\n1,0.5,1,"crane,\npole ""32"""\n1,0.6,1,\n'), None)
    assert [(row.row, row.remark) for row in table.rows] == [(2, 'crane,\npole "32"'), (3, "")]


@pytest.mark.parametrize("last", ["", 'the "big" tree'])
def test_a_stray_quote_does_not_swallow_rows(saved, last):
    path = saved(f'Va,Vb,Vc,Remark\n1,0.5,1,"crane\n1,0.6,1,\n1,0.7,1,{last}\n')
    assert "row 2: a quotation mark" in messages(read_events, path, None)[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (STATION.encode("utf-16")[:-1], "damaged or cut short"),
        (b"<html><table><tr><td>1", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (b"\n" * 1_100_000 + b"1", "limit of 1,048,576 rows"),
        (b"1," * 20_000, "limit of 16,384 columns"),
        (b"1," * (limits.MOST_CELLS + 1), "limit of 20,000,000 cells"),
    ],
    ids=range(9),
)
def test_files_that_cannot_be_read(saved, content, cause):
    (message,) = messages(read_sheets, saved(content))
    assert "my table.csv" in message and cause in message


def test_missing_and_oversized_files(saved, tmp_path, monkeypatch):
    assert "no such file" in messages(read_station, tmp_path / "gone.csv")[0]
    assert "a folder" in messages(read_station, tmp_path)[0]
    monkeypatch.setattr(files, "MOST_FILE_BYTES", 100)
    assert "the limit is" in messages(read_station, saved(STATION))[0]


def test_a_file_of_the_other_kind(saved):
    assert "holds a station, but no events" in messages(read_events, saved(STATION), None)[0]
    assert "my table.csv: there is no station" in messages(read_station, saved(example("theparak-events")))[-1]
