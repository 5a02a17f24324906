"""`sagxl locate`, `type`, `new` and `check`, as a user runs them."""

import csv
import io
import json
import os
import queue
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from support.networks import DATA, EXAMPLES, ROOT, station_path

import sagxl
from sagxl import console
from sagxl.cli import main

THEPARAK, ITS_EVENTS = station_path("theparak"), EXAMPLES / "theparak-events.csv"
MIXED = """Event,Va,Vb,Vc,Line,Remark
good,0.99,0.45,1.02,TPT794,=1+1
percent,99,45,102,,
=far(),1,0.88,1,,
typo,0.99,0.45,1.02,TPT7944,
"""


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def mixed(tmp_path):
    path = tmp_path / "my events.csv"
    path.write_text(MIXED)
    return path


def test_json_has_the_promised_keys(run):
    status, out, err = run("locate", THEPARAK, ITS_EVENTS, "--json", "--zf", "1.95", "--line", "tpt794")
    assert (status, err) == (0, "")
    item = json.loads(out)[2]
    at_km = pytest.approx(5.88, abs=0.02)
    expected = {"event": "4", "sag_type": "B", "fault": "BG", "line": "TPT794", "distance_km": at_km, "zf_ohm": 1.95}
    assert {key: item[key] for key in expected} == expected
    candidate = {"line": "TPT794", "from": "22", "to": "24", "distance_km": at_km, "zf_ohm": 1.95, "probability": 1}
    assert item["candidates"] == [candidate | {"latitude": None, "longitude": None}]
    assert item["likely_from_km"] < 5.88 < item["likely_km"] < item["likely_to_km"]
    assert (item["likely_line"], item["places"][0]["distance_km"]) == ("TPT794", item["likely_km"])
    assert (item["zf_x_ohm"], item["patrol_from_km"] < 5.88 < item["patrol_to_km"], "TPT794" in item["note"]) == (
        0,
        True,
        True,
    )


def test_the_shipped_workbook_gives_its_own_log(run):
    status, out, err = run("locate", ROOT / "workbooks" / "nong-chok.xlsx")
    assert status == 0
    assert "With ZF = 0 ohm it is at 10.17 km" in out
    assert "only a lowest voltage" in err


def test_bad_rows_are_reported_and_the_rest_are_done(run, mixed):
    status, out, err = run("locate", THEPARAK, mixed, "--json")
    assert status == 1
    items = json.loads(out)
    assert [item["distance_km"] for item in items] == [pytest.approx(7.55, abs=0.005), None, None, None]
    assert [item["sag_type"] for item in items] == ["B", None, "B", None]
    assert "row 3" in err
    assert "Did you mean 'TPT794'?" in err
    assert "row 4" not in err


def test_csv_keeps_text_as_text(run, mixed):
    rows = list(csv.DictReader(io.StringIO(run("locate", THEPARAK, mixed, "--csv")[1])))
    assert [row["event"] for row in rows] == ["good", "percent", "'=far()", "typo"]
    assert float(rows[0]["distance_km"]) == pytest.approx(7.55, abs=0.005)


def test_one_missing_file_does_not_stop_the_others(run, tmp_path):
    status, out, err = run("locate", THEPARAK, tmp_path / "gone.csv", ITS_EVENTS, "--json")
    assert (status, len(json.loads(out))) == (1, 3)
    assert "gone.csv" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["locate", THEPARAK], "name an events file"),
        (["locate", ITS_EVENTS, THEPARAK], "no station here"),
        (["locate", THEPARAK, ITS_EVENTS, "--zf", "-1"], "--zf: the fault's resistance is negative"),
        (["locate", THEPARAK, ITS_EVENTS, "--line", "TPT"], "--line: unknown line"),
        (["locate", THEPARAK, ITS_EVENTS, "--fault", "Z"], "--fault: 'Z' is not a fault type"),
        (["type", "45", "99", "102"], "looks like percent"),
        (["new", "unwritten.xlsx", "--example", "teparak"], "did you mean 'theparak'"),
        (["new", "unwritten.csv"], "ends in .xlsx"),
    ],
)
def test_nothing_done(run, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*words)
    assert (status, out) == (2, "")
    assert message.lower() in err.lower()


def test_type(run):
    assert run("type", "45%", "0.99", "1.02")[1].startswith("Type B, likely fault AG.")
    assert run("type", "1", "1", "1")[1].startswith("Type none")
    (item,) = json.loads(run("type", "1", "0.7", "0.7", "--angles", "0", "-120", "120", "--json")[1])
    assert (item["sag_type"], item["fault"], item["vb_angle_deg"]) == ("E", "BCG", -120)


def test_check(run, tmp_path):
    assert run("check", THEPARAK) == (0, "OK\n", "")
    broken = tmp_path / "broken.csv"
    broken.write_text(THEPARAK.read_text().replace("TPT795,36,37,124", "TPT795,63,37,124").replace("1820", "long"))
    status, out, _ = run("check", broken)
    assert status == 2
    assert "'long' is not a number" in out
    assert "island" in out
    assert run("locate", broken, ITS_EVENTS)[:2] == (2, "")


def test_a_written_workbook_gives_the_same_answers_and_is_not_overwritten(run, mixed, tmp_path):
    book = tmp_path / "out book.xlsx"
    _, first, _ = run("locate", THEPARAK, mixed, "--json", "--zf", "1.5", "-o", book, "--values-only")
    again = json.loads(run("locate", book, "--json")[1])
    assert [item["distance_km"] for item in again] == [item["distance_km"] for item in json.loads(first)]
    assert not [
        c for sheet in openpyxl.load_workbook(book) for row in sheet.iter_rows() for c in row if c.data_type == "f"
    ]
    saved = book.read_bytes()
    assert "--force" in run("new", book)[2]
    assert "one of the input files" in run("locate", book, "-o", book, "--force")[2]
    assert book.read_bytes() == saved
    assert run("new", book, "--station", THEPARAK, "--force")[0] == 0
    assert run("locate", book, "--json")[:2] == (0, "[\n]\n")


def test_a_file_held_open_is_left_whole(run, tmp_path, monkeypatch):
    book = tmp_path / "open.xlsx"
    book.write_bytes(b"as it was")

    def held(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", held)
    status, _, err = run("new", book, "--force")
    assert (status, "open in Excel" in err) == (2, True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"as it was"]


def test_a_legacy_console_survives_thai_text(tmp_path):
    events = tmp_path / "thai.csv"
    events.write_text("Event,Va,Vb,Vc\nงู,0.99,0.45,1.02\n", encoding="utf-8")
    command = [sys.executable, "-m", "sagxl", "locate", THEPARAK, events]
    for flags, expected in (([], b"7.55"), (["--csv"], "งู".encode()), (["--json"], rb"\u0e07\u0e39")):
        done = subprocess.run(
            command + flags, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp437"}, check=True
        )
        assert expected in done.stdout


def test_long_work_shows_progress_and_short_work_does_not(capsys, monkeypatch):
    assert list(console.with_progress("ab", 2, "events")) == ["a", "b"]
    assert capsys.readouterr().err == ""
    clock = iter(range(0, 1000, 5))
    monkeypatch.setattr(console.time, "monotonic", lambda: next(clock))
    list(console.with_progress("ab", 2, "events"))
    assert "1 of 2 events" in capsys.readouterr().err


def test_work_that_cannot_be_counted_says_that_it_goes_on(monkeypatch):
    said = queue.Queue()
    monkeypatch.setattr(console, "warn", said.put)
    with console.working("Writing", every_s=0.001):
        assert said.get(timeout=60).startswith("Writing: ")


def test_the_workbook_is_written_even_if_nobody_reads_the_output(tmp_path):
    events = DATA / "simulated" / "ring-230kv.csv"
    words = ["locate", station_path("ring-230kv"), events, "--json", "-o", tmp_path / "out.xlsx", "--values-only"]
    with subprocess.Popen([sys.executable, "-m", "sagxl", *words], stdout=subprocess.PIPE) as command:
        command.stdout.close()
    assert (command.returncode, (tmp_path / "out.xlsx").exists()) == (0, True)


def test_starting_imports_no_heavy_library():
    code = "import sys, sagxl.cli\ntry: sagxl.cli.main(['--help'])\nexcept SystemExit: print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "sagxl.cli.locate" in loaded
    assert not {"numpy", "scipy", "openpyxl", "xlwings", "xlsxwriter"} & set(loaded)


def test_every_public_name_exists():
    assert all(getattr(sagxl, name) for name in sagxl.__all__)
    assert not hasattr(sagxl, "Levels")
