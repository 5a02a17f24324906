"""SEL's compressed event reports."""

from datetime import datetime

import numpy as np
import pytest
from support.record_files import mutated, run, write_cev
from support.waveforms import clean, faults, station

from sagxl.problems import InputError
from sagxl.tables.waveforms.files import is_recording, read_recordings, recording_rows

STATION, FAULT = station("nong-chok"), faults("nong-chok")[1]


def report(path, fault=FAULT, cycles=5, before=5.3, frequency_hz=60, **options):
    time_s, voltages, currents = clean(fault, 32 * frequency_hz, frequency_hz, before, cycles, after=8)
    currents[:, time_s >= (before + cycles) / frequency_hz] = 0
    return write_cev(path, 32 * frequency_hz, frequency_hz, voltages, currents, time_s > 7 / frequency_hz, **options)


def assert_fault(path, fault=FAULT, abs_pu=2e-3):
    (row,) = recording_rows([path], STATION)
    assert row.event and row.event.currents_a, row.remark
    during_pu = row.event.magnitudes_pu * np.exp(1j * np.radians(row.event.angles_deg))
    assert during_pu == pytest.approx(fault.during_v * np.sqrt(3) / 115e3, abs=abs_pu)
    assert np.array(row.event.currents_a) == pytest.approx(abs(fault.during_a), abs=0.01 * abs(fault.during_a).max())
    return row


def test_the_writer_makes_the_checksums_that_the_manual_prints(tmp_path):
    text = report(tmp_path / "a.cev").read_text()
    assert '"FID","0143"' in text
    assert '"SEC","MSEC","0ACA"' in text


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"end": "\r"},
        {"frequency_hz": 49.9},
        {"filtered": False},
        {"filtered": False, "rms": False},
        {"filtered": False, "ratios": (240, 1000)},
    ],
)
@pytest.mark.parametrize("name", ["a.CEV", "C4_10001.TXT"])
def test_filtered_or_raw_and_scaled_or_not(options, name, tmp_path):
    path = report(tmp_path / name, **options)
    assert is_recording(path)
    assert_fault(path)
    trigger_s = 4 / options.get("frequency_hz", 60)
    assert (datetime(2007, 3, 4, 14, 20, 5, 250_000) - read_recordings(path)[0].start).total_seconds() == pytest.approx(
        trigger_s, abs=1e-5
    )


def test_a_filtered_fault_is_measured_well_or_not_at_all(tmp_path):
    random = np.random.default_rng(2)
    for fault in [each for each in faults("nong-chok") if 1 < each.distance_km < 8][:12]:
        assert_fault(report(tmp_path / "a.cev", fault, random.uniform(3, 6), random.uniform(4, 5)), fault, 5e-3)
        path = report(tmp_path / "a.cev", fault, random.uniform(0.5, 2.6), random.uniform(4, 5))
        if recording_rows([path], STATION)[0].event:
            assert_fault(path, fault, 0.015)


def test_the_relays_elements_give_the_protection_class(tmp_path, capsys):
    _, (row,), _ = run(capsys, "protection", report(tmp_path / "a.cev"))
    assert (row["class"], row["fault"], row["clearing_ms"]) == ("permanent", "CG", pytest.approx(83, abs=17))
    assert "inferred" not in row["reason"]


def test_a_row_with_a_wrong_checksum_is_left_out(tmp_path):
    path = report(tmp_path / "a.cev", filtered=False)
    lines = path.read_bytes().split(b"\r\n")
    lines[250] = b"99" + lines[250].lstrip(b"-")
    path.write_bytes(b"\r\n".join(lines))
    assert "Damaged rows are left out: 1." in assert_fault(path).remark


@pytest.mark.parametrize("length", [0, 100, 300, 340])
def test_a_report_that_is_cut_before_its_samples(length, tmp_path):
    path = report(tmp_path / "a.cev")
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match="CEV command"):
        read_recordings(path)


def test_fuzzed_reports_give_rows(tmp_path, rounds=100, seed=1):
    path, random = report(tmp_path / "a.cev"), np.random.default_rng(seed)
    original = path.read_bytes()
    for _ in range(rounds):
        path.write_bytes(mutated(original, random))
        assert all(row.remark for row in recording_rows([path], STATION))
