"""`sagxl locate --meter`: another meter's recording of the same fault, on a clock of its own."""

import numpy as np
import pytest
from support.record_files import PUBLIC, needs_public_records, run, write_comtrade
from support.waveforms import BALANCED, ROOT, staged_record

from sagxl.problems import InputError
from sagxl.sag.components import polar, to_sequences
from sagxl.tables.files import read_events, read_station
from sagxl.tables.waveforms.files import recording_rows
from sagxl.tables.waveforms.meters import add_meters

STATION_FILE = ROOT / "tests/data/awkward/recordings/station.csv"
STATION, BUS, LOAD = read_station(STATION_FILE), 115e3 / np.sqrt(3) * BALANCED, 200 * BALANCED
NORMAL = BUS, LOAD


def fault(low_pu, amperes, phase=0):
    faulted = np.arange(3) == phase
    return BUS * np.where(faulted, low_pu, 1), LOAD + faulted * amperes * BALANCED * np.exp(-1.3j)


def write(path, stages, clock="14:20:05", seed=0, keep=range(6), scale=1):
    record = staged_record([(0, NORMAL), *stages], seed)
    channels = [(each.name, each.unit, scale * each.values) for each in (record.channels[k] for k in keep)]
    write_comtrade(path, record.time_s, channels)
    path.write_text(path.read_text().replace("14:20:05", clock))
    return path


def readings(own, other, bus="2"):
    rows = add_meters(recording_rows([own], STATION), STATION, [f"{bus}={other}"], None)
    return [row.event.meters[0] if row.event.meters else None for row in rows]


@pytest.fixture
def own(tmp_path):
    return write(tmp_path / "own.cfg", [(0.2, fault(0.55, 5600)), (0.3, NORMAL)])


@pytest.mark.parametrize("low_pu", [0.3, 0.97])
def test_a_reading_whatever_the_clock_and_the_rate(low_pu, own, tmp_path):
    far = fault(low_pu, 2000)
    (reading,) = readings(own, write(tmp_path / "b.cfg", [(0.5, far), (0.6, NORMAL)], "21:03:44", seed=4))
    assert reading.bus == "2"
    assert polar(reading.voltages_pu, reading.angles_deg) == pytest.approx(far[0] / BUS[0], abs=2e-3)
    assert polar(reading.currents_a, reading.current_angles_deg) == pytest.approx(far[1], abs=5)


def test_the_first_stage_is_paired_when_the_far_end_clears_later(own, tmp_path):
    other = write(tmp_path / "b.cfg", [(0.1, fault(0.6, 2000)), (0.2, fault(0.4, 3000)), (0.5, NORMAL)])
    assert readings(own, other)[0].voltages_pu[0] == pytest.approx(0.6, abs=2e-3)


@pytest.mark.parametrize("keep", [[0], [0, 2], [1, 0]])
def test_a_bus_may_lack_phases(keep, own, tmp_path):
    (reading,) = readings(own, write(tmp_path / "b.cfg", [(0.3, fault(0.3, 0)), (0.4, NORMAL)], keep=keep))
    expected = [pytest.approx(size, abs=2e-3) if k in keep else None for k, size in enumerate((0.3, 1, 1))]
    assert (list(reading.voltages_pu), reading.currents_a) == (expected, None)


def test_sags_are_paired_by_their_spacing(tmp_path):
    def sags(*starts):
        return [stage for at_s, low_pu in starts for stage in ((at_s, fault(low_pu, 5000)), (at_s + 0.08, NORMAL))]

    own = write(tmp_path / "own.cfg", sags((0.1, 0.5), (0.3, 0.5), (0.8, 0.5)))
    first, second, third = readings(own, write(tmp_path / "b.cfg", sags((0.15, 0.6), (0.65, 0.7)), "02:00:00"))
    assert (first, second.voltages_pu[0], third.voltages_pu[0]) == (
        None,
        *(pytest.approx(v, abs=2e-3) for v in (0.6, 0.7)),
    )


def test_of_two_like_faults_only_a_good_clock_chooses(own, tmp_path):
    (tmp_path / "far").mkdir()
    write(tmp_path / "far/1.cfg", [(0.2, fault(0.6, 2000)), (0.3, NORMAL)], "11:00:00")
    second = [(0.2, fault(0.7, 2000)), (0.3, NORMAL)]
    write(tmp_path / "far/2.cfg", second, "14:20:12")
    assert readings(own, tmp_path / "far")[0].voltages_pu[0] == pytest.approx(0.7, abs=2e-3)
    write(tmp_path / "far/2.cfg", second, "15:20:12")
    with pytest.raises(InputError, match="several sags fit equally well"):
        readings(own, tmp_path / "far")


def test_a_typed_event_takes_a_recording_too(tmp_path):
    (tmp_path / "a.csv").write_text("Event,Va,Vb,Vc\n1,0.55,1,1\n2,1,0.4,1\n")
    rows = list(read_events(tmp_path / "a.csv", STATION).rows)
    other = write(tmp_path / "b.cfg", [(0.2, fault(0.6, 2000, phase=1)), (0.3, NORMAL)])
    assert [len(row.event.meters) for row in add_meters(rows, STATION, [f"2={other}"], None)] == [0, 1]


@pytest.mark.parametrize(
    ("option", "stages", "scale", "words"),
    [
        ("2={}", [(0.2, fault(0.5, 2000, phase=2)), (0.3, NORMAL)], 1, "on other phases"),
        ("2={}", [], 1, "no sag"),
        ("2={}", [(0.2, fault(0.5, 2000)), (0.3, NORMAL)], 0.2, "voltage level"),
        ("9={}", [], 1, "no bus '9'"),
        ("1={}", [], 1, "own meter bus"),
        ("{}", [], 1, "not BUS=RECORD"),
        ("2={}x", [], 1, "no such file"),
    ],
)
def test_what_cannot_be_paired_is_refused(option, stages, scale, words, own, tmp_path, capsys):
    other = write(tmp_path / "b.cfg", stages, scale=scale)
    status, _, err = run(capsys, "locate", STATION_FILE, own, "--meter", option.format(other))
    assert (status, words in err) == (2, True), err


@needs_public_records
def test_the_textbook_two_ended_method_on_a_real_fault():
    folder = PUBLIC / "two-ended-220kv"
    station = read_station(folder / "xtz-station.csv")
    rows = add_meters(recording_rows([folder / "xtz.cfg"], station), station, [f"ygz={folder / 'ygz.cfg'}"], None)
    assert [row.event.line for row in rows] == ["xgx", "xgx"]
    places_km = np.linspace(0, 52.27, 2000)
    for event in (row.event for row in rows):
        (far,) = event.meters
        sizes_v = []
        for voltages_pu, end, km in (
            (event.magnitudes_pu, event, places_km),
            (far.voltages_pu, far, 52.27 - places_km),
        ):
            negative_v = 220e3 / np.sqrt(3) * to_sequences(polar(voltages_pu, end.angles_deg))[2]
            negative_a = to_sequences(polar(end.currents_a, end.current_angles_deg))[2]
            sizes_v.append(abs(negative_v - (0.0422 + 0.3084j) * km * negative_a))
        # Both ends must give the same voltage at the fault.
        assert 31.0 < places_km[np.argmin(abs(sizes_v[0] - sizes_v[1]))] < 32.1


@needs_public_records
def test_both_ends_of_a_real_fault_agree_with_the_textbook_method(capsys):
    folder = PUBLIC / "two-ended-220kv"

    def located(end, *options):
        status, rows, _ = run(capsys, "locate", folder / f"{end}-station.csv", folder / f"{end}.cfg", *options)
        assert status == 0 and [(row["fault"], row["line"]) for row in rows] == [("AG", "xgx")] * 2
        assert not any("poor fit" in row["note"] for row in rows)
        return rows

    both = located("xtz", "--meter", f"ygz={folder / 'ygz.cfg'}")
    for row, near, far in zip(both, located("xtz"), located("ygz"), strict=True):
        assert 31.0 <= row["distance_km"] <= 32.1
        assert near["patrol_from_km"] < row["distance_km"] < near["patrol_to_km"]
        assert far["patrol_from_km"] < 52.27 - row["distance_km"] < far["patrol_to_km"]
