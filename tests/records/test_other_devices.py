"""Files and events that would mislead: each gives the true fault, or says why it cannot."""

from pathlib import Path

import numpy as np
import pytest
from support.record_files import analogs, pqdif_file, pqdif_records, run, write_comtrade, write_csv
from support.waveforms import BALANCED, wave

STATION = Path(__file__).parents[1] / "data/awkward/recordings/station.csv"


def impedances(positive, zero):
    return np.eye(3) * positive + (zero - positive) / 3


SOURCE_OHM = impedances(0.7 + 4.2j, 0.9 + 7.6j)
BUS, LOAD = 115e3 / np.sqrt(3) * BALANCED, 60 * BALANCED * np.exp(-0.3j)
TIME_S = np.arange(1440) / 2400


def grounded(phase):
    """The voltages and currents of a bolted fault, 8 km out."""
    loop_ohm = SOURCE_OHM + 8 * impedances(0.073 + 0.48j, 0.31 + 1.42j)
    fault_a = np.eye(3)[phase] * BUS[phase] / loop_ohm[phase, phase]
    return BUS - SOURCE_OHM @ fault_a, fault_a


SAGGED, FAULT = grounded(1)
TRIPPED = [(0.2, SAGGED, FAULT + LOAD), (0.3, BUS, 0 * LOAD)]


def waves(stages=TRIPPED, time_s=TIME_S, first=(BUS, LOAD)):
    random, stages = np.random.default_rng(1), [(0, *first), *stages]
    return [
        wave(time_s, 50, [(each[0], each[k]) for each in stages], turn=0.7) + random.normal(0, noise, (3, len(time_s)))
        for k, noise in ((1, 30), (2, 0.2))
    ]


def written(folder, signals=None, time_s=TIME_S, names=None, change=("", ""), **options):
    channels = analogs(*(signals or waves(time_s=time_s)), *[names] * bool(names))
    path = write_comtrade(folder / "a.cfg", time_s, channels, [("TRIP", time_s > 0.23)], **options)
    assert change[0].encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(*(each.encode() for each in change)))
    return path


def assert_the_fault(capsys, path):
    (event,), (circuit,) = (run(capsys, command, path)[1] for command in ("events", "protection"))
    (located,) = run(capsys, "locate", STATION, path)[1]
    assert (event["fault"], circuit["fault"], located["fault"], circuit["class"]) == ("BG", "BG", "BG", "permanent")
    assert (event["start_s"], circuit["clearing_ms"]) == (pytest.approx(0.2, abs=0.011), pytest.approx(100, abs=3))
    assert located["distance_km"] == pytest.approx(8, abs=0.15) and "not used" not in located["note"]
    return event


def test_healthy_phases_may_lose_their_load_as_the_fault_begins(tmp_path, capsys):
    assert_the_fault(capsys, written(tmp_path, waves([(0.2, SAGGED, FAULT), TRIPPED[1]])))


@pytest.mark.parametrize(
    "options",
    [
        {"rates": [(1200, 1440)]},
        {"rates": [(48, 1440)]},
        {"stamped": True, "change": (".250000", ".250000000")},
        {"kind": "ASCII", "change": ("ASCII", "BINARY")},
        {"kind": "BINARY", "change": ("BINARY", "ASCII")},
        {"kind": "BINARY32", "change": ("BINARY32", "BINARY")},
        {"kind": "FLOAT32", "change": ("FLOAT32", "BINARY32")},
        {"names": ["Bus volts"] * 3 + ["East amps"] * 3},
        {"names": [f"{what} ф.{phase}" for what in ("Напряжение", "Ток") for phase in "АВС"], "encoding": "cp866"},
        {"change": ("04/03/2007", "04/03/2550")},
        {"change": ("04/03/2007,14:20:05", "20070304,142005")},
    ],
    ids=lambda options: ascii(options)[:70],
)
def test_a_configuration_that_the_data_overrules(options, tmp_path, capsys):
    event = assert_the_fault(capsys, written(tmp_path, **options))
    assert event["time"].startswith("2007-03-04T14:20:05.4")
    assert "names" not in options or options["names"][0] in event["note"]


def test_phases_named_u_v_w_in_any_order(tmp_path, capsys):
    channels = analogs(*waves(), [f"{quantity}_{phase}" for quantity in "UI" for phase in "UVW"])
    shuffled = [channels[k] for k in (4, 2, 5, 1, 3, 0)]
    assert_the_fault(capsys, write_comtrade(tmp_path / "a.cfg", TIME_S, shuffled, [("TRIP", TIME_S > 0.23)]))


def test_a_ct_ratio_of_kiloamperes_to_amperes(tmp_path, capsys):
    written(tmp_path, ratio=(800, 1))
    lines = (tmp_path / "a.cfg").read_text().splitlines()
    (tmp_path / "a.cfg").write_text("\n".join(x.replace(",800,", ",0.8,") if ",A," in x else x for x in lines))
    assert_the_fault(capsys, tmp_path / "a.cfg")


@pytest.mark.parametrize("shift", [0, 1], ids=["the old rate's step", "the new rate's step"])
def test_a_change_of_rate_with_no_time_stamps(shift, tmp_path, capsys):
    steps_s = np.repeat([1 / 1200, 1 / 4800, 1 / 1200], [180 - shift, 960, 299 + shift])
    time_s = np.append(0, np.cumsum(steps_s))
    path = written(tmp_path, time_s=time_s, kind="ASCII", rates=[(1200, 180), (4800, 1140), (1200, 1440)])
    rows = [line.split(",") for line in path.with_suffix(".dat").read_text().splitlines()]
    path.with_suffix(".dat").write_text("".join(",".join([row[0], "0", *row[2:]]) + "\n" for row in rows))
    assert_the_fault(capsys, path)


def test_a_russian_header_with_its_units_after_commas(tmp_path, capsys):
    path = write_csv(tmp_path / "a.csv", TIME_S * 1e3, waves()[0])
    path.write_text('"Время, мс","Ua, кВ","Ub, кВ","Uc, кВ"\n' + path.read_text().partition("\n")[2], "utf-8")
    (event,) = run(capsys, "events", path)[1]
    assert (event["fault"], event["reference_kv"]) == ("BG", pytest.approx(66.4, abs=0.1))


def test_the_faulted_level_is_taken_of_two_that_are_named_alike(tmp_path, capsys):
    volts, amperes = waves()
    below = analogs((volts + waves([])[0]) / 10, names=["X Va", "X Vb", "X Vc"])
    path = write_comtrade(tmp_path / "a.cfg", TIME_S, below + analogs(volts, amperes), [("TRIP", TIME_S > 0.23)])
    assert assert_the_fault(capsys, path)["vb_pu"] == pytest.approx(0.545, abs=0.002)


def test_line_voltages_under_the_names_of_phases_are_not_located(tmp_path, capsys):
    volts, amperes = waves()
    path = written(tmp_path, [(volts - volts[[1, 2, 0]]) / 1150, amperes])
    (located,) = run(capsys, "locate", STATION, path)[1]
    assert located["distance_km"] is None and '"Vab=Va,Vbc=Vb,Vca=Vc"' in located["note"]
    assert run(capsys, "events", path)[1][0]["fault"] == "BG"


@pytest.mark.parametrize("lost_s", [0, 0.08])
def test_a_fault_after_a_vt_fuse_has_blown(lost_s, tmp_path, capsys):
    stages = [(at_s, volts * [0, 1, 1], amperes) for at_s, volts, amperes in [(lost_s, BUS, LOAD), *TRIPPED]]
    path = written(tmp_path, waves(stages))
    (event,), (circuit,) = (run(capsys, command, path)[1] for command in ("events", "protection"))
    assert (event["kind"], event["fault"]) == ("lost VT supply", None)
    assert event["note"].startswith("A fault current flows at 0.2") and circuit["fault"] in ("BG", None)


def test_closing_onto_a_fault_with_the_vts_on_the_line(tmp_path, capsys):
    dead = 0 * BUS, 0 * LOAD
    (event,) = run(capsys, "events", written(tmp_path, waves([TRIPPED[0], (0.3, *dead)], first=dead)))[1]
    assert (event["kind"], event["fault"]) == ("sag", "BG")


def test_a_second_fault_while_a_pole_is_open_is_no_reclose(tmp_path, capsys):
    volts, amperes = grounded(2)
    stages = [(0.2, SAGGED, FAULT + LOAD), (0.3, BUS * [1, 0.1, 1], LOAD * [1, 0, 1])]
    stages += [(0.7, volts * [1, 0.1, 1], amperes), (0.8, 0 * BUS, 0 * LOAD)]
    time_s = np.arange(2400) / 2400
    path = written(tmp_path, waves(stages, time_s), time_s)
    assert [each["fault"] for each in run(capsys, "events", path)[1]] == ["BG", "CG"]
    second = run(capsys, "locate", STATION, path)[1][1]
    assert second["distance_km"] is None and "pole B is still open" in second["note"]


@pytest.mark.parametrize("rows", [slice(1, 2), slice(None)])
def test_a_fault_inside_a_gap_is_never_no_fault(rows, tmp_path, capsys):
    signals = np.vstack(waves())
    signals[rows, 450:750] = np.nan
    path = written(tmp_path, [signals[:3], signals[3:]])
    (event,), (circuit,) = (run(capsys, command, path)[1] for command in ("events", "protection"))
    assert (event["kind"], circuit["class"]) == (None, None) and "waveform is missing" in event["note"]


def test_half_a_cycle_of_frozen_samples_is_no_sag(tmp_path, capsys):
    volts, amperes = waves([])
    volts[:, 480:505] = volts[:, 480:481]
    assert [each["kind"] for each in run(capsys, "events", written(tmp_path, [volts, amperes]))[1]] == [
        "frozen samples"
    ]


def test_secondary_currents_beside_primary_voltages_get_no_class(tmp_path, capsys):
    volts, amperes = waves()
    (circuit,) = run(capsys, "protection", written(tmp_path, [volts, amperes / 800]))[1]
    assert circuit["class"] is None and "240*IA" in circuit["reason"]


@pytest.mark.parametrize(
    "pieces",
    [[(0, 1440), (400, 800)], [(0, 700), (0, 700), (700, 1440)], [(0, 900), (852, 1440)], [(300, 612), (661, 1000)]],
    ids=["one inside another", "one twice", "an overlap with no current", "the beginning and the end"],
)
def test_a_sag_in_several_observations_counts_once(pieces, tmp_path, capsys):
    volts, amperes = waves()
    records = [pqdif_records(2400, volts[:, a:b], amperes[:, a:b], start_s=100 + a / 2400) for a, b in pieces]
    (path := tmp_path / "a.pqd").write_bytes(pqdif_file(records[0][:2] + [each[2] for each in records]))
    (event,), (located,) = run(capsys, "events", path)[1], run(capsys, "locate", STATION, path)[1]
    assert (event["fault"], event["duration_s"]) == ("BG", pytest.approx(0.1, abs=0.02))
    assert located["distance_km"] == pytest.approx(8, abs=0.15)
