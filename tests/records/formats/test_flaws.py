"""The flaws that recorders' files have, and the same fault from each."""

from dataclasses import replace
from datetime import datetime, timedelta

import comtrade
import numpy as np
import pytest
from support import record_files as files
from support.waveforms import clean, faults, station, wave

from sagxl.problems import InputError
from sagxl.records.formats.joining import joined
from sagxl.records.formats.pqdif import parse_pqdif
from sagxl.records.sags import find_sags
from sagxl.records.units import unit_of
from sagxl.tables.waveforms.files import read_recordings, recording_rows, rows_of

STATION, FAULT = station("nong-chok"), faults("nong-chok")[1]
TIME_S, VOLTAGES, CURRENTS = clean(FAULT, 1600)
CHANNELS, COUNT = files.analogs(VOLTAGES, CURRENTS), len(TIME_S)
TRIP = [("Trip", TIME_S > 0.15)]


def assert_fault(row):
    assert row.event and row.event.currents_a, row.remark
    during_pu = row.event.magnitudes_pu * np.exp(1j * np.radians(row.event.angles_deg))
    assert during_pu == pytest.approx(FAULT.during_v * np.sqrt(3) / 115e3, abs=2e-3)
    assert row.event.currents_a == pytest.approx(abs(FAULT.during_a), abs=30)


def only(path):
    (row,) = recording_rows([path], STATION)
    assert_fault(row)
    return row


def edited(tmp_path, old, new, **options):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS, TRIP, **options)
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    return path


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
def test_the_comtrade_package_reads_the_same_values(kind, tmp_path):
    digitals = [(f"D{k}", k / 100 < TIME_S) for k in range(20)]
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS, digitals, kind=kind, year="2013")
    (ours,), theirs = read_recordings(path), comtrade.load(str(path), use_double_precision=True)
    assert np.array([each.values for each in ours.channels]) == pytest.approx(np.array(theirs.analog))
    assert np.array_equal([each.states for each in ours.digitals], theirs.status)
    assert (ours.start, ours.time_s) == (theirs.start_timestamp, pytest.approx(np.array(theirs.time)))


RATE = f"\n1\n1600.000000,{COUNT}\n"


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((RATE, f"\n1\n1600,{count}\n") for count in (0, 100, COUNT - 1, COUNT + 1, 2 * COUNT, f"{COUNT}.000")),
        (RATE, f"\n2\n1600,300\n1600,{COUNT - 300}\n"),
        (RATE, f"\n2\n1600,100\n1600,{COUNT - 100}\n"),
        (RATE, f"\n3\n1600,{COUNT}\n1600,{COUNT}\n0,0\n"),
        (RATE, f"\n1.0\n1600,200\n1600,{COUNT}\n"),
        (RATE, f"\n0\n1600,{COUNT}\n"),
        (RATE, "\n0\n"),
        ("7,6A,1D", "7.0, 6.0a, 1.0d"),
        (",,,V,", ", bus 1, north,,,V,"),
        (",,,A,", ",,Line 1, bay 2,A,"),
        (",1,1,P", ",1,1,p,"),
        (",1,1,P", ""),
        ("1,Trip,,,0", "1,Trip,0"),
    ],
)
def test_counts_and_commas(old, new, kind, tmp_path):
    path = edited(tmp_path, old, new, kind=kind)
    only(path)
    (recording,) = read_recordings(path)
    assert (len(recording.time_s), recording.digitals[0].name) == (COUNT, "Trip")


@pytest.mark.parametrize(
    "stamp",
    [
        "2007-03-24,14:20:05.250",
        "2007/3/24,14:20:05.25",
        "03/24/2007,14:20:05.250000",
        "24.03.07, 14:20:05,250",
        "24-Mar-2007,02:20:05.25 PM",
        "2007-03-24T14:20:05.250000000",
    ],
)
def test_dates(stamp, tmp_path):
    path = edited(tmp_path, "04/03/2007,14:20:05.250000", stamp)
    assert read_recordings(path)[0].start == datetime(2007, 3, 24, 14, 20, 5, 250_000)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Северная", "cp1251"), ("东山", "gbk"), ("新宿タワー", "cp932"), ("Süd", "cp1252")]
)
def test_names_with_no_word_of_the_trade(name, encoding, tmp_path):
    channels = [(f"{name} {each}", unit, row) for each, unit, row in CHANNELS]
    assert f"{name} Va" in only(files.write_comtrade(tmp_path / "a.cfg", TIME_S, channels, encoding=encoding)).remark


@pytest.mark.parametrize("delimiter", ";\t")
def test_a_configuration_that_a_spreadsheet_saved(delimiter, tmp_path):
    assert only(edited(tmp_path, ",", delimiter)).time.year == 2007


def set_column(column, value, rows=slice(None)):
    def change(table):
        for number, row in list(enumerate(table))[rows]:
            row[column] = str(value(number) if callable(value) else value)

    return change


@pytest.mark.parametrize(
    "change",
    [
        set_column(0, 0),
        set_column(0, lambda number: number % 100),
        set_column(0, lambda number: f"{number}.0"),
        set_column(1, ""),
        set_column(1, 0),
        set_column(1, lambda number: (number * 625 + 2**32 - 100_000) % 2**32),
        *(set_column(4, mark, slice(210, 212)) for mark in (99999, 999999, -32768, "", "NaN", "1.#QNAN")),
        set_column(8, "", slice(300, 302)),
        lambda table: table.pop(200),
        lambda table: table[200].pop(3),
        lambda table: table.insert(0, ["n", "time", *files.NAMES, "Trip"]),
        lambda table: [row.append("") for row in table],
    ],
)
def test_rows_of_text(change, tmp_path):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS, TRIP, kind="ASCII")
    table = [line.split(",") for line in path.with_suffix(".dat").read_text().splitlines()]
    change(table)
    path.with_suffix(".dat").write_text("\n".join(map(",".join, table)))
    only(path)


@pytest.mark.parametrize("padding", [b"\x1a" * 500, bytes(500), b"\xff" * 500])
def test_padding_is_not_read_as_samples(padding, tmp_path):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS)
    path.with_suffix(".dat").write_bytes(path.with_suffix(".dat").read_bytes() + padding)
    assert len(read_recordings(path)[0].time_s) == COUNT


def test_a_buffer_that_is_empty_at_both_ends(tmp_path, capsys):
    channels = [(name, unit, np.append(np.zeros(100), row)) for name, unit, row in CHANNELS]
    path = files.write_comtrade(tmp_path / "a.cfg", np.arange(COUNT + 100) / 1600, channels)
    path.write_text(path.read_text().replace(f",{COUNT + 100}", f",{COUNT + 300}"))
    path.with_suffix(".dat").write_bytes(path.with_suffix(".dat").read_bytes() + bytes(200 * 20))
    only(path)
    _, (row,), _ = files.run(capsys, "protection", path)
    assert (row["fault"], row["tripped"], row["clearing_ms"]) == ("CG", False, pytest.approx(100, abs=2))


@pytest.mark.parametrize(
    ("ratio", "old", "new"),
    [
        ((1150, 1), ",1150,1,S", ",1150,1,S"),
        (None, ",1,1,P", ",1150,1,S"),
    ],
    ids=["secondary", "primary, but marked secondary"],
)
def test_sides(ratio, old, new, tmp_path):
    only(edited(tmp_path, old, new, ratio=ratio))


@pytest.mark.parametrize("slow_count", [20, 2000, 6000])
def test_slow_stretches_hold_no_waveform(slow_count, tmp_path):
    """They hold RMS values, and the first of them follows at the fast rate."""
    slow_s = TIME_S[-1] + 1 / 1600 + np.arange(slow_count) / 50
    time_s = np.concatenate([TIME_S, slow_s, slow_s[-1] + 0.02 + TIME_S])
    channels = [
        (name, unit, np.concatenate([row, np.full(slow_count, row.std()), row])) for name, unit, row in CHANNELS
    ]
    rates = [(1600, COUNT), (50, COUNT + slow_count), (1600, len(time_s))]
    first, second = recording_rows([files.write_comtrade(tmp_path / "a.cfg", time_s, channels, rates=rates)], STATION)
    assert_fault(first)
    assert_fault(second)
    assert (second.time - first.time).total_seconds() == pytest.approx(time_s[COUNT + slow_count], abs=0.005)


def test_the_stamps_say_where_one_rate_takes_over(tmp_path):
    time_s = np.concatenate([np.arange(640) / 6400, 0.1 + np.arange(200) / 1200])
    voltages = wave(time_s, 50, [(0, FAULT.before_v), (0.086, FAULT.during_v), (0.186, FAULT.before_v)])
    currents = wave(time_s, 50, [(0, FAULT.before_a), (0.086, FAULT.during_a), (0.186, FAULT.before_a)])
    rates = [(6400, 640), (1200, 840)]
    only(files.write_comtrade(tmp_path / "a.cfg", time_s, files.analogs(voltages, currents), rates=rates))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("V|volts|V pri|Vsec|V(primary)|[V]|V rms|В|B|伏|Ｖ|V_LN", ("V", 1)),
        ("kV|KV|kV prim.|кВ|кV|千伏|ｋＶ|kVolts", ("V", 1e3)),
        ("A|Amps|A sec|А|安|A(二次)|Ampère", ("A", 1)),
        ("kA|кА|kA pri", ("A", 1e3)),
        ("Hz|MW|kVA|Mvar|deg|°|Vdc|Ом|ms", ("other", 1)),
        ("|none|-|one|??", ("", 1)),
    ],
)
def test_units(texts, expected):
    assert {text: unit_of(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), expected)


def pieces(tmp_path, starts, length, late_s=0.0):
    records = files.pqdif_records(3200, *clean(FAULT)[1:])[:2]
    _, voltages, currents = clean(FAULT)
    for k, first in enumerate(starts):
        part = slice(first, first + length)
        start_s = 51605.25 + first / 3200 + k * late_s
        records.append(files.pqdif_records(3200, voltages[:, part], currents[:, part], start_s=start_s)[2])
    (tmp_path / "a.pqd").write_bytes(files.pqdif_file(records))
    return tmp_path / "a.pqd"


@pytest.mark.parametrize("starts", [range(0, 800, 200), range(600, -1, -200), range(0, 650, 150)])
def test_observations_that_adjoin_or_overlap_are_joined(starts, tmp_path):
    assert f"joins {len(starts)} observations" in only(pieces(tmp_path, starts, 200)).remark


def test_currents_in_an_observation_of_their_own_at_another_rate(tmp_path):
    (whole,) = parse_pqdif(files.pqdif_file(files.pqdif_records(3200, *clean(FAULT)[1:])), "a")
    voltages = replace(whole, channels=whole.channels[:3])
    later = tuple(replace(each, values=each.values[8::2]) for each in whole.channels[3:])
    start = whole.start + timedelta(seconds=8 / 3200)
    currents = replace(whole, source="b", time_s=whole.time_s[:-8:2], channels=later, start=start)
    (both,) = joined([currents, voltages])
    assert_fault(rows_of(find_sags(both, STATION))[0])


def test_observations_with_a_pause_between_them_are_not(tmp_path):
    assert len(read_recordings(pieces(tmp_path, range(0, 800, 200), 200, late_s=0.005))) == 4


def test_a_damaged_observation_spoils_only_itself(tmp_path):
    source, settings, (kind, body) = files.pqdif_records(3200, *clean(FAULT)[1:])
    data = files.pqdif_file([source, settings, (kind, body[:100]), (kind, body)])
    assert [isinstance(each, InputError) for each in parse_pqdif(data, "a")] == [False, True]
    (tmp_path / "a.pqd").write_bytes(data)
    good, bad = recording_rows([tmp_path / "a.pqd"], STATION)
    assert_fault(good)
    assert (good.name, bad.name, "damaged" in str(bad.problems[0])) == ("a.pqd#2", "a.pqd#1", True)
