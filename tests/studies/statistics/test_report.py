"""`sagxl report`, against the Statistics sheets in Calc and against the published log."""

import csv
import json
import shutil
import zipfile

import openpyxl
import pytest
from support.calc import Calc
from support.khok_yae import EXAMPLES
from support.workbooks import workbook_for

from sagxl.catalog.examples import build_example
from sagxl.cli import main

NAMES = ("nong-chok", "south-bangkok", "theparak")
INDICES = ("sarfi_90", "sarfi_70", "sarfi_50", "sarfi_10", "outside_itic", "outside_semi_f47")


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    for name in NAMES:
        (folder / f"{name}.xlsx").write_bytes(build_example(name))
    return folder


@pytest.fixture
def report(capsys):
    def report(*words):
        status = main(["report", *map(str, words), "--json"])
        printed, warned = capsys.readouterr()
        return status, json.loads(printed or "null"), warned

    return report


def rows_of(path, sheet=0):
    rows = openpyxl.load_workbook(path).worksheets[sheet].iter_rows(values_only=True)
    return [[cell for cell in row if cell is not None] for row in rows]


def test_the_report_equals_the_statistics_sheets(books, report, tmp_path):
    periods = [("", "", "no"), ("2006-11-16", "2007-03-31", "no"), ("2007-04-01", "", "yes")]
    with Calc(tmp_path) as calc:
        for name in NAMES:
            with calc.open(shutil.copy(books / f"{name}.xlsx", tmp_path)) as book:
                for first, last, merge in periods:
                    for row, typed in enumerate((first, last, merge), 6):
                        book[f"Statistics!B{row}"] = typed or None
                    options = ["--from", first] * bool(first) + ["--to", last] * bool(last)
                    _, [found], _ = report(books / f"{name}.xlsx", *options, *["--merge"] * (merge == "yes"))

                    def table(name):
                        return [row for row in book.read(f"STATISTICS_{name}") if any(cell != "" for cell in row)]

                    assert [row[1] for row in table("SARFI")] == [found[key] for key in INDICES]
                    assert {row[0]: row[1] for row in table("TYPES")} == found["types"]
                    assert dict(table("MONTHS")) == found["months"]
                    assert table("LINES") == [list(each.values()) for each in found["lines"]]
                    assert [row[2] for row in table("ZF")] == [each["found_km"] for each in found["confirmed"]]
                    assert book["STATISTICS_NOTE"] == found["note"]


def test_a_months_report_has_the_published_sags(books, report, tmp_path):
    with (EXAMPLES / "sag-log.csv").open(newline="") as file:
        april = [row for row in csv.DictReader(file) if row["Time"].startswith("2007-04")]
    status, found, _ = report(books, "--from", "2007-04-01", "--to", "2007-04-30", "-o", tmp_path / "april.xlsx")
    assert status == 0
    assert [each["sags"] for each in found] == [sum(row["Station"] == name for row in april) for name in NAMES]
    rows = rows_of(tmp_path / "april.xlsx")
    deep = sum(float(row["Lowest (%)"]) < 70 for row in april)
    assert next(row for row in rows if row[:1] == ["In all"])[1:4] == [len(april), 12 * len(april), deep]
    assert [2007, len(april)] in rows
    with zipfile.ZipFile(tmp_path / "april.xlsx") as package:
        parts = package.namelist()
        assert sum(part.startswith("xl/charts/chart") for part in parts) == 3 * 4
        assert not any(
            b"<f>" in package.read(part) or b"<f " in package.read(part) for part in parts if "sheet" in part
        )


def test_places_that_fault_again_and_misses_and_names_that_stay_text(report, tmp_path):
    station = (EXAMPLES / "khok-yae.csv").read_text().replace("Khok Yae", "=1+1 [a/b]'").replace("Feeder 1", "=F1")
    events = "Time,Va,Vb,Vc,Line,Found at (km)\n" + "".join(
        f"2024-01-0{day} 10:00,0.291,1.184,1.423,=F1,{km}\n" for day, km in ((1, 6.2), (2, 6.5), (3, 2.0))
    )
    (tmp_path / "book.xlsx").write_bytes(workbook_for(station, events))
    _, [found], _ = report(tmp_path, "-o", tmp_path / "report.xlsx")
    assert found["repeats"] == [{"line": "=F1", "from_km": 6, "to_km": 7, "faults": 2, "confirmed": 2}]
    misses_km = sorted(abs(each["located_km"] - each["found_km"]) for each in found["confirmed"])
    assert found["median_miss_km"] == pytest.approx(misses_km[1], abs=2e-6)
    assert ["=F1", 6, 7, 2, 2] in rows_of(tmp_path / "report.xlsx", 1)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_one_unreadable_workbook_is_named_and_the_rest_go_on(books, report, tmp_path):
    shutil.copy(books / "theparak.xlsx", tmp_path)
    (tmp_path / "cut short.xlsx").write_bytes((books / "nong-chok.xlsx").read_bytes()[:5000])
    (tmp_path / "~$theparak.xlsx").write_bytes(b"lock")
    for _ in range(2):  # The second time, the folder holds the report too.
        status, found, warned = report(tmp_path, tmp_path / "theparak.xlsx", "-o", tmp_path / "r.xlsx", "--force")
        assert (status, [each["sags"] for each in found]) == (1, [14])
        assert warned.count("is left out") == 1
    assert any("cut short.xlsx" in str(row) for row in rows_of(tmp_path / "r.xlsx"))
    assert report(tmp_path / "cut short.xlsx")[0] == 2
    assert "one of the input files" in report(tmp_path, "-o", tmp_path / "theparak.xlsx", "--force")[2]


def test_a_copy_of_a_workbook_is_pointed_out(books, report, tmp_path):
    status, found, warned = report(books / "theparak.xlsx", shutil.copy(books / "theparak.xlsx", tmp_path / "old.xlsx"))
    assert status == 0
    assert "may be counted twice" in warned
    assert found[1]["station"].endswith("(old.xlsx)")


def test_bad_dates_and_an_empty_folder(books, report, tmp_path):
    assert "--from: 'soon' is not a date" in report(books, "--from", "soon")[2]
    assert "Swap the two dates" in report(books, "--from", "2007-05-01", "--to", "2007-04-01")[2]
    assert "the folder has no workbook" in report(tmp_path)[2]
