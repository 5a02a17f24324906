"""Small invented files, each with an oddity that real ones have. Most hold an AG fault, 8 km out."""

from datetime import datetime
from pathlib import Path

import pytest
from support.record_files import run

FOLDER = Path(__file__).parents[1] / "data/awkward/recordings"
STATION = FOLDER / "station.csv"
PROTECTED = ("slow-middle.cfg", "protection-dead-vt.cfg", "ratio-kv.cfg", "trip-chinese-gbk.cfg")
FAULTS = (
    *("unit-Vpri.cfg", "unit-cp1251.cfg", "more-rows.cfg", "numberwrap.cfg", "iso-date.cfg", "relay.cev"),
    *("missing-999999-1991-in-fault.cfg", "pq-consecutive.pqd", "pq-split-phases.pqd", "pq-half-ratio.pqd"),
    *PROTECTED,
)


def assert_the_fault(row, currents=True):
    assert (row["kind"], row["sag_type"], row["fault"]) == ("sag", "B", "AG")
    assert (row["va_pu"], row["vb_pu"], row["vc_pu"]) == pytest.approx((0.545, 1.060, 1.042), abs=1e-3)
    if currents:
        assert row["ia_a"] == pytest.approx(5654, rel=1e-3)
        assert "not used" not in row["note"]


def assert_located(capsys, name, *options, faults=("AG",)):
    status, rows, _ = run(capsys, "locate", STATION, FOLDER / name, *options)
    assert (status, tuple(row["fault"] for row in rows)) == (0, faults)
    assert [row["distance_km"] for row in rows] == pytest.approx([8] * len(rows), rel=0.02)


@pytest.mark.parametrize("name", FAULTS)
def test_the_fault_and_its_time(name, capsys):
    for options in ([], ["--station", STATION]):
        status, (row,), _ = run(capsys, "events", FOLDER / name, *options)
        assert status == 0
        assert_the_fault(row)
    # The 1991 revision puts the month first.
    began = datetime(2024, *((3, 4) if "1991" in name else (4, 3)), 10, 20, 30, 100_000)
    assert abs(datetime.fromisoformat(row["time"]) - began).total_seconds() < 0.01
    assert_located(capsys, name)


@pytest.mark.parametrize("name", PROTECTED)
def test_protection_agrees(name, capsys):
    status, (row,), _ = run(capsys, "protection", FOLDER / name)
    assert (status, row["class"], row["fault"], row["phases"]) == (0, "permanent", "AG", "A")
    assert row["clearing_ms"] == pytest.approx(100, abs=2)


def test_chinese_names_are_shown_as_written(capsys):
    assert "220kV母线Ⅰ_Ua" in run(capsys, "events", FOLDER / "trip-chinese-gbk.cfg")[1][0]["note"]


def test_currents_with_no_unit_are_not_taken_for_voltages(capsys):
    _, (row,), _ = run(capsys, "events", FOLDER / "blank-unit-current-as-voltage.cfg")
    assert_the_fault(row, currents=False)
    assert_located(capsys, "blank-unit-current-as-voltage.cfg")


def test_a_bad_series_spoils_only_itself(capsys):
    status, (whole, spoilt), _ = run(capsys, "events", FOLDER / "pq-one-bad-observation.pqd")
    assert status == 0
    assert_the_fault(whole)
    assert_the_fault(spoilt, currents=False)
    assert "IC has 479 values for 480 times" in spoilt["note"]


def test_a_reclose_of_one_pole_is_a_second_fault(capsys):
    _, rows, _ = run(capsys, "events", FOLDER / "single-pole-reclose.cfg")
    assert [row["start_s"] for row in rows] == pytest.approx([0.1, 0.8], abs=0.01)
    for row in rows:
        assert_the_fault(row)
    assert "pole A opens" in rows[0]["note"]
    assert_located(capsys, "single-pole-reclose.cfg", faults=("AG", "AG"))


def test_the_phase_field_is_believed(capsys):
    assert run(capsys, "events", FOLDER / "phase-field-AB.cfg")[1][0]["connection"] == "line"
    assert_located(capsys, "phase-field-AB.cfg", faults=("BC",))


def test_samples_scaled_to_rms_get_a_remedy_that_works(capsys):
    status, _, err = run(capsys, "locate", STATION, FOLDER / "rms-scaled.cfg")
    assert status == 2
    assert "√2" in err
    assert '"1.4142*VA,1.4142*VB,1.4142*VC"' in err
    assert_located(capsys, "rms-scaled.cfg", "--channels", ",".join(f"1.4142*{k}" for k in range(1, 7)))


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("swell15.cfg", "swell", "a swell to 1.15 pu"),
        ("noise-only.cfg", "no signal", "no signal"),
        ("ring-down.cfg", "interruption", "an interruption"),
        ("vt-loss.cfg", "lost VT supply", "VT supply is lost"),
    ],
)
def test_what_is_no_sag_stays_out_of_the_log(name, kind, words, capsys, tmp_path):
    for options in ([], ["--station", STATION]):
        status, (row,), _ = run(capsys, "events", FOLDER / name, *options)
        assert (status, row["kind"], row["sag_type"], row["fault"]) == (0, kind, "none", None)
        assert words in row["note"]
    run(capsys, "events", FOLDER / name, FOLDER / "iso-date.cfg", "-o", tmp_path / "log.xlsx")
    assert len(run(capsys, "locate", STATION, tmp_path / "log.xlsx")[1]) == 1
