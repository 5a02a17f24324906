"""`sagxl events`, and `sagxl locate` on recordings."""

import shutil

import openpyxl
import pytest
from support import record_files as files
from support.record_files import PUBLIC, needs_public_records, run
from support.waveforms import STATION_FILES, clean, faults

STATION, FAULT = STATION_FILES["nong-chok"], faults("nong-chok")[1]
TWO_ENDS = PUBLIC / "two-ended-220kv"


def magnitudes(row):
    return [row["va_pu"], row["vb_pu"], row["vc_pu"]]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "meter files"
    folder.mkdir()
    time_s, voltages, currents = clean(FAULT)
    names = ("VA", "VB", "VC", *(f"{FAULT.line} I{phase}" for phase in "ABC"))
    files.write_comtrade(folder / "=1.cfg", time_s, files.analogs(voltages, currents, names))
    (folder / "b.pqd").write_bytes(b"damaged")
    files.write_csv(folder / "c.csv", time_s[:250], voltages[:, :250])
    (folder / "README.txt").write_text("From the meter.")
    shutil.copy(STATION, folder)
    return folder


def test_a_bad_file_is_reported_and_the_rest_go_on(folder, capsys):
    status, (sag, bad, quiet), err = run(capsys, "events", folder)
    assert status == 1
    assert "b.pqd: this is not a PQDIF file" in err
    assert magnitudes(sag) == pytest.approx(abs(FAULT.during_v / FAULT.before_v), abs=1e-3)
    assert (sag["sag_type"], sag["fault"], sag["connection"]) == ("B", "CG", "phase")
    assert (sag["reference_kv"], sag["ic_a"]) == pytest.approx((abs(FAULT.before_v[0]) / 1e3, 8799), rel=2e-3)
    assert (bad["sag_type"], quiet["sag_type"], quiet["fault"]) == (None, "none", None)
    assert run(capsys, "events", folder / "c.csv")[0] == 0
    assert run(capsys, "events", folder / "b.pqd")[0] == 2


def test_a_workbook_written_from_recordings_reads_back_clean(folder, tmp_path, capsys):
    time_s, voltages, currents = clean(FAULT)
    files.write_comtrade(folder / "quiet.cfg", time_s[:250], files.analogs(voltages[:, :250], currents[:, :250]))
    _, written, _ = run(capsys, "locate", STATION, folder, "-o", tmp_path / "log.xlsx")
    status, (sag,), _ = run(capsys, "locate", tmp_path / "log.xlsx")
    assert (status, sag["distance_km"]) == (0, pytest.approx(written[0]["distance_km"], abs=1e-4))


def test_from_a_file_to_a_distance(folder, capsys):
    status, (sag, bad, quiet), _ = run(capsys, "locate", STATION, folder)
    assert (status, sag["line"], sag["distance_km"]) == (1, FAULT.line, pytest.approx(FAULT.distance_km, rel=0.005))
    assert (bad["distance_km"], quiet["distance_km"]) == (None, None)
    assert "No fault" in quiet["note"]
    _, (sag,), _ = run(capsys, "locate", STATION, folder / "=1.cfg", "--channels", "1,2,3", "--line", FAULT.line)
    assert sag["distance_km"] == pytest.approx(FAULT.distance_km, rel=0.005)


@pytest.mark.parametrize("options", [[], ["--station", STATION]])
def test_the_workbook_has_charts_and_is_an_event_log(folder, tmp_path, capsys, options):
    book = tmp_path / "events.xlsx"
    run(capsys, "events", folder, "-o", book, *options)
    sheets = openpyxl.load_workbook(book)
    assert (sheets["Events"]["A5"].value, sheets["Events"]["A5"].data_type) == ("=1.cfg", "s")
    assert [len(chart.series) for chart in sheets["Charts"]._charts] == [4, 4]
    assert [cell.value for cell in sheets["Other records"]["A"][4:]] == ["b.pqd", "c.csv"]
    status, rows, _ = run(capsys, "locate", STATION, book, "--line", FAULT.line)
    assert (status, len(rows)) == (0, 1)
    assert rows[0]["distance_km"] == pytest.approx(FAULT.distance_km, rel=0.01)
    assert run(capsys, "events", folder, "-o", book)[0] == 2


@needs_public_records
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rte/fault-0.csv", (0.33, 1.32, 0.35)),
        ("rte/fault-1.csv", (1.28, 1.06, 0.52)),
        ("rte/fault-4.csv", (0.07, 0.31, 0.30)),
        ("rte/fault-8.csv", (0.46, 0.46, 0.41)),
        ("wisp-comtrade/1.cfg", (None, 0.59, None)),
        ("wisp-comtrade/3.cfg", (None, 0.30, None)),
        ("pnnl-ieee123-atp/f1_1b274run.cfg", (None, 0.38, None)),
    ],
)
def test_public_faults(name, expected, capsys):
    status, rows, _ = run(capsys, "events", PUBLIC / name)
    assert status == 0
    for found, listed in zip(magnitudes(rows[0]), expected, strict=True):
        assert found == pytest.approx(listed, abs=0.05) if listed else found > 0.9


@needs_public_records
def test_every_other_public_record_opens(capsys):
    _, rows, _ = run(capsys, "events", PUBLIC)
    unread = [row for row in rows if row["sag_type"] is None]
    # Format samples with no data, no voltages or five samples.
    assert len(unread) == 10
    assert all("python-comtrade" in row["source"] and "No fault" not in row["note"] for row in unread)
    observations = [row for row in rows if ".pqd#" in row["source"]]
    assert len(observations) == 20
    assert {row["connection"] for row in observations} == {"line"}
    assert all(0.85 <= min(magnitudes(row)) < 0.93 for row in observations if row["fault"])
    faulted = ("rte", "1.cfg", "3.cfg", "pnnl", ".pqd", "two-ended")
    quiet = [row for row in rows if row not in unread and not any(part in row["source"] for part in faulted)]
    assert [(row["sag_type"], row["fault"]) for row in quiet] == [("none", None)] * 5


# The values in the next tests were read from plots of the records.
@needs_public_records
@pytest.mark.parametrize(("end", "low_pu", "fault_a"), [("xtz", 0.67, 6500), ("ygz", 0.59, 8500)])
def test_both_ends_of_a_real_reclose_onto_a_fault(end, low_pu, fault_a, capsys):
    record, station = TWO_ENDS / f"{end}.cfg", TWO_ENDS / f"{end}-station.csv"
    status, rows, _ = run(capsys, "events", record)
    assert (status, [row["fault"] for row in rows]) == (0, ["AG", "AG"])
    assert [row["start_s"] for row in rows] == pytest.approx([0.21, 1.34], abs=0.01)
    for row in rows:
        assert (row["va_pu"], row["ia_a"]) == pytest.approx((low_pu, fault_a), rel=0.03)
        assert row["duration_s"] == pytest.approx(0.04, abs=0.01)
    assert "reclose" in rows[1]["note"]

    status, (line, *others), _ = run(capsys, "protection", record, "--station", station)
    assert (status, line["circuit"], line["class"], line["phases"], line["fault"]) == (0, "xgx", "permanent", "A", "AG")
    assert line["tripped"]
    assert line["clearing_ms"] == pytest.approx(39, abs=2)
    assert "reclosed onto the fault" in line["reason"]
    assert {(row["tripped"], row["fault"]) for row in others} == {(False, "AG")}


@needs_public_records
def test_a_real_single_pole_trip_with_a_good_reclose(capsys):
    _, (row,), _ = run(capsys, "events", PUBLIC / "go-comtrade/test1.cfg")
    assert (row["fault"], row["start_s"], row["vc_pu"]) == (
        "CG",
        pytest.approx(0.97, abs=0.01),
        pytest.approx(0.58, abs=0.03),
    )
    assert "pole C opens, and its voltage is off for 5.0" in row["note"]
    _, (line, _), _ = run(capsys, "protection", PUBLIC / "go-comtrade/test1.cfg")
    assert (line["class"], line["fault"], line["review"]) == ("temporary", "CG", False)


@needs_public_records
def test_real_inputs_with_only_noise_hold_no_sag(capsys):
    status, (row,), _ = run(capsys, "events", PUBLIC / "go-comtrade/test2.cfg")
    assert (status, row["kind"], row["sag_type"], row["fault"], row["start_s"]) == (0, "no signal", "none", None, None)
