""".xls and .ods as LibreOffice writes them, and an .xlsb made here from its specification."""

import io
import os
import random
import struct
import subprocess
import zipfile
from collections import Counter
from datetime import datetime

import openpyxl
import pytest
from support.tables import STATION, as_range, grid, messages

from sagxl.problems import InputError
from sagxl.tables.cells import CellError
from sagxl.tables.files import read_events, read_sheets, read_station
from sagxl.tables.station.reader import parse_station

CLEAN = parse_station(grid(STATION))
WHEN = datetime(2007, 3, 4, 0, 20, 55)
HEADERS = ["Time", "Va (%)", "Vb (%)", "Vc (%)", "Duration (s)", "ZF (ohm)", "Remark"]
# The number formats of the columns that have one: a date, a percentage and a time of day.
FORMATS = {0: 22, 2: 9, 4: 47}
EVENTS = [
    [],
    HEADERS,
    [39145 + 1255 / 86400, 99, 0.45, 102, 0.08 / 86400, None, "ต้นไม้"],
    [None, 99, 0.5, 99, None, "=1/0"],
]


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return content.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def record(kind, body=b""):
    def varying(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varying(number >> 7)

    return varying(kind) + varying(len(body)) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_sheet(rows, formats, last=None):
    cells = b""
    for number, row in [*enumerate(rows), *([last] if last else [])]:
        cells += record(0, struct.pack("<IIH", number, 0, 300) + bytes(7))
        for column, cell in enumerate(row):
            place = struct.pack("<II", column, list(formats).index(column) + 1 if column in formats else 0)
            if cell == "=1/0":
                cells += record(3, place + b"\x07")
            elif cell is not None:
                cells += (
                    record(6, place + wide(cell))
                    if isinstance(cell, str)
                    else record(5, place + struct.pack("<d", cell))
                )
    return record(129) + record(148, struct.pack("<4I", 0, 30, 0, 9)) + record(145) + cells + record(146) + record(130)


def xlsb(last=None):
    listed = [
        record(156, struct.pack("<II", 0, n) + wide(f"rId{n}") + wide(name))
        for n, name in ((1, "Station"), (2, "Events"))
    ]
    styles = [record(47, struct.pack("<HH", 0, number) + bytes(12)) for number in (0, *FORMATS.values())]
    links = "".join(f'<Relationship Id="rId{n}" Target="worksheets/sheet{n}.bin"/>' for n in (1, 2))
    return zipped(
        {
            "_rels/.rels": '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http://schemas.'
            'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
            "xl/workbook.bin": record(131)
            + record(143)
            + b"".join(listed)
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.bin": record(617, struct.pack("<I", len(styles))) + b"".join(styles) + record(618),
            "xl/worksheets/sheet1.bin": xlsb_sheet(as_range(STATION), {}),
            "xl/worksheets/sheet2.bin": xlsb_sheet(EVENTS, FORMATS, last),
        }
    )


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    book = openpyxl.Workbook()
    book.active.title = "Station"
    for sheet, rows in ((book.active, as_range(STATION)), (book.create_sheet("Events"), EVENTS)):
        for row in rows:
            sheet.append(row)
    for cell, shown in (("A3", "yyyy-mm-dd hh:mm:ss"), ("C3", "0%"), ("C4", "0.000%"), ("E3", "mm:ss.00")):
        book["Events"][cell].number_format = shown
    book.save(folder / "book.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    for kind in ("xls", "ods"):
        command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder, folder / "book.xlsx"]
        subprocess.run(command, check=True, capture_output=True, timeout=180)
    return {kind: (folder / f"book.{kind}").read_bytes() for kind in ("xls", "ods")} | {"xlsb": xlsb()}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (path := tmp_path / "my book").write_bytes(data)
        return path

    return save


@pytest.mark.parametrize("kind", ["xls", "xlsb", "ods"])
def test_each_gives_what_the_text_gives(books, saved, kind):
    path = saved(books[kind])
    good, bad = read_events(path, CLEAN).rows
    assert read_station(path) == CLEAN
    assert (good.row, good.event.magnitudes_pu, good.time) == (3, (0.99, 0.45, 1.02), WHEN)
    assert (good.duration_s, good.remark) == (0.08, "ต้นไม้")
    assert "row 4, ZF (ohm): the cell shows #DIV/0!" in str(bad.problems[0])


def test_an_error_is_not_a_blank(books, saved):
    assert read_sheets(saved(books["xls"]))["Events"][3][-1] is CellError.DIV0


def test_limits(books, saved):
    assert "20,000,000 cells" in messages(read_events, saved(xlsb((1_000_000, [None] * 99 + [1.0]))), None)[0]
    parts = unzipped(books["ods"])
    for old, new, cause in (
        (b"<table:table-row", b'<table:table-row table:number-rows-repeated="2000000"/><table:table-row', "rows"),
        (b"<office:body>", b"<a>" * 100, "nested past the limit"),
        (b"<office:body>", b"<office:body>" + b" " * 10_000_000, "200 times its size"),
        (b"<office:document-content", b'<!DOCTYPE a [<!ENTITY b "c">]><office:document-content', "XML entities"),
    ):
        changed = zipped(parts | {"content.xml": parts["content.xml"].replace(old, new, 1)})
        assert cause in messages(read_station, saved(changed))[0]
    locked = zipped(parts | {"META-INF/manifest.xml": b"<manifest:encryption-data/>"})
    assert "encrypted" in messages(read_station, saved(locked))[0]


@pytest.mark.parametrize("kind", ["xls", "xlsb", "ods"])
def test_damaged_files_are_read_or_refused(books, saved, kind):
    rng, outcomes = random.Random(4), Counter()

    def damaged(data):
        data = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at, new = rng.randrange(len(data)), rng.choice([rng.randbytes(1), b"\xff" * 4, b"\0\0", b"9"])
            data[at : at + len(new)] = new
        return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.1 else data)

    for _ in range(int(os.environ.get("SAGXL_FUZZ_ROUNDS", "500")) // 20):
        parts = {} if kind == "xls" else unzipped(books[kind])
        victim = rng.choice([name for name in parts if name.endswith((".bin", "content.xml"))] or [None])
        path = saved(zipped(parts | {victim: damaged(parts[victim])}) if victim else damaged(books[kind]))
        try:
            read_events(path, CLEAN)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert len(outcomes) == 2
