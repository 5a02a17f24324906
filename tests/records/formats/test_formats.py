"""COMTRADE, PQDIF and tables: the same fault from each, clear messages for damage, limits, and fuzzing."""

import contextlib
import struct
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from support import record_files as files
from support.record_files import mutated
from support.waveforms import clean, faults, station, wave

from sagxl.problems import InputError
from sagxl.records.formats import pqdif_structure
from sagxl.records.formats.pqdif import parse_pqdif
from sagxl.records.sags import find_sags
from sagxl.tables.waveforms.files import is_recording, read_recordings, recording_rows

STATION, FAULT = station("nong-chok"), faults("nong-chok")[1]
TIME_S, VOLTAGES, CURRENTS = clean(FAULT, 1600)
CHANNELS = files.analogs(VOLTAGES, CURRENTS)


def assert_fault(path, currents=True, **options):
    (row,) = recording_rows([path], STATION, **options)
    assert row.event, row.remark
    event = row.event
    during_pu = event.magnitudes_pu * np.exp(1j * np.radians(event.angles_deg))
    assert during_pu == pytest.approx(FAULT.during_v * np.sqrt(3) / 115e3, abs=2e-3)
    assert row.duration_s == pytest.approx(0.1, abs=0.02)
    if currents:
        assert event.currents_a == pytest.approx(abs(FAULT.during_a), abs=30), row.remark
    return row


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "ASCII", "year": "1991"},
        {"kind": "BINARY", "year": "1991"},
        {"kind": "ASCII", "stamped": True},
        {"kind": "BINARY", "ratio": (1200, 5)},
        {"kind": "BINARY32", "year": "2013"},
        {"kind": "FLOAT32", "year": "2013"},
        {"kind": "BINARY", "year": "2000"},
    ],
)
@pytest.mark.parametrize("suffix", [".cfg", ".cff"])
def test_comtrade(options, suffix, tmp_path):
    path = files.write_comtrade(tmp_path / f"a{suffix}", TIME_S, CHANNELS, [("Trip", TIME_S > 0.15)], **options)
    row = assert_fault(path)
    assert abs(row.time - datetime(2007, 3, 4, 14, 20, 5, 336000)).total_seconds() < 0.01
    assert (read_recordings(path)[0].digitals[0].states == (TIME_S > 0.15)).all()


def test_comtrade_as_recorders_write_it(tmp_path):
    path = files.write_comtrade(tmp_path / "a.CFG", TIME_S, CHANNELS, kind="ASCII")
    text = path.read_text().replace("Station,", "Подстанция, Северная,").replace(",V,", ",volt,").replace(".250000", "")
    path.write_bytes(text.replace("\n50\n", "\n\n").encode("cp1251") + b"\x1a\x1a")
    rows = [line.split(",") for line in path.with_suffix(".dat").read_text().splitlines()]
    rows[40][2], rows[190][4] = "", " 99999"
    path.with_suffix(".dat").unlink()
    path.with_suffix(".DAT").write_text("\n\n".join(map(",".join, rows)) + "\n\x1a")
    assert_fault(path)
    assert_fault(path.with_suffix(".DAT"))


def test_comtrade_with_two_rates_and_a_skew(tmp_path):
    time_s = np.concatenate([np.arange(800) / 6400, 799 / 6400 + np.arange(1, 200) / 1200])
    stages = [(0, FAULT.before_v), (0.086, FAULT.during_v), (0.186, FAULT.before_v)]
    voltages = wave(time_s, 50, stages)
    voltages[2] = wave(time_s + 150e-6, 50, stages)[2]
    path = files.write_comtrade(tmp_path / "a.cfg", time_s, files.analogs(voltages), rates=[(6400, 800), (1200, 999)])
    lines = path.read_text().splitlines()
    lines[4] = lines[4].replace(",0,0,", ",0,150,")
    path.write_text("\n".join(lines))
    assert_fault(path, currents=False)


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "FLOAT32"])
@pytest.mark.parametrize("suffix", [".cfg", ".dat"])
@pytest.mark.parametrize("share", [0, 0.3, 0.9])
def test_truncated_comtrade(kind, suffix, share, tmp_path):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS, kind=kind)
    data = path.with_suffix(suffix).read_bytes()
    path.with_suffix(suffix).write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match="cut short"):
        read_recordings(path)


def test_comtrade_with_the_wrong_data_or_none(tmp_path):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS)
    path.with_suffix(".dat").write_bytes(np.random.default_rng(1).bytes(20_000))
    with pytest.raises(InputError, match="damaged"):
        read_recordings(path)
    path.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"a\.dat, is missing"):
        read_recordings(path)


@pytest.mark.parametrize(("old", "new"), [("6,6A", "6,2000000000A"), (f",{len(TIME_S)}\n", ",2000000000\n")])
def test_comtrade_counts_allocate_nothing(old, new, tmp_path):
    path = files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match="damaged"):
        read_recordings(path)


@pytest.mark.parametrize(("compressed", "ratio"), [(True, 1.0), (False, 1000.0)])
def test_pqdif(compressed, ratio, tmp_path):
    records = files.pqdif_records(3200, *clean(FAULT)[1:], ratio=ratio)
    (tmp_path / "a.pqd").write_bytes(files.pqdif_file(records, compressed))
    row = assert_fault(tmp_path / "a.pqd")
    assert (row.name, row.time.replace(microsecond=0)) == ("a.pqd#1", datetime(2007, 3, 4, 14, 20, 5))


def test_pqdif_rms_between_lines_but_no_slow_trend():
    rms = np.full((3, 40), 11e3)
    rms[1, 10:20] = 7700
    fast, slow = (files.pqdif_records(rate_hz, rms, rms=True, first_phase=5) for rate_hz in (100, 1 / 600))
    (recording,) = parse_pqdif(files.pqdif_file([*slow, fast[2]]), "a")
    (sag,) = find_sags(recording)
    assert (sag.source, sag.event.connection, sag.event.vb_pu) == ("a#2", "line", pytest.approx(0.7, abs=1e-3))
    with pytest.raises(InputError, match="none of its 1 observations"):
        parse_pqdif(files.pqdif_file(slow), "a")


def test_pqdif_cut_anywhere():
    data = files.pqdif_file(files.pqdif_records(1600, VOLTAGES))
    for length in range(0, len(data), 7):
        with pytest.raises(InputError, match=r"cut short|not a PQDIF"):
            parse_pqdif(data[:length], "a")


def test_pqdif_limits(monkeypatch):
    def refused(words, *records):
        with pytest.raises(InputError, match=words):
            parse_pqdif(files.pqdif_file(list(records)), "a")

    nested = []
    for _ in range(20):
        nested = [("3d786f91", nested)]
    refused("nested more than 16", (files.OBSERVATION, files.pqdif_body(nested)))
    to_itself = struct.pack("<I16s4BII", 1, bytes(16), 1, 0, 0, 0, 0, 0)
    refused("damaged", (files.OBSERVATION, to_itself))
    source, _, (kind, body) = files.pqdif_records(1600, VOLTAGES)
    endless = body.replace(struct.pack("<d", len(TIME_S)), struct.pack("<d", 1e12))
    refused("more than 20,000,000 samples", source, (kind, endless))
    monkeypatch.setattr(pqdif_structure, "MOST_RECORD_BYTES", 2**20)
    refused("unpacks to more than 1 MB", (files.OBSERVATION, bytes(2**21)))

    circle = bytearray(files.pqdif_file([source]))
    second = circle.index(pqdif_structure.SIGNATURE, 1)
    struct.pack_into("<I", circle, second + 40, second)
    with pytest.raises(InputError, match=r"circle|damaged"):
        parse_pqdif(bytes(circle), "a")


def table(header, time=lambda t: f"{t:.6f}", number="{:.3f}".format, between=",", scale=1e3, samples=None):
    time_s, voltages, currents = samples or (TIME_S, VOLTAGES, CURRENTS)
    columns = zip(time_s, *voltages / scale, *currents, strict=True)
    return "\n".join([header, *(between.join([*filter(None, [time(t)]), *map(number, row)]) for t, *row in columns)])


PLAIN = "Time (s),Va (kV),Vb (kV),Vc (kV),Ia (A),Ib (A),Ic (A)"
TABLES = {
    "plain": table(PLAIN),
    "title and footer": table(f"Meter,7\nEvent,12\n\n{PLAIN}") + "\n\nEnd of report",
    "decimal commas": table(
        PLAIN.replace(",", ";"), lambda t: f"{t:.6f}".replace(".", ","), lambda v: f"{v:.3f}".replace(".", ","), ";"
    ),
    "row of units": table("t,UL1,UL2,UL3,IL1,IL2,IL3\nms,V,V,V,A,A,A", lambda t: f"{1e3 * t:.3f}", scale=1),
    "no units": table("time,VR,VY,VB,IR,IY,IB", lambda t: f"{1e3 * t:.3f}"),
    "percent": table(PLAIN.replace("(kV)", "[%]"), scale=1150 / np.sqrt(3)),
    "pu of the peak": table(PLAIN.replace("kV", "pu"), number="{:.5f}".format, scale=115e3 * np.sqrt(2 / 3)),
    "times rounded to a millisecond": table(PLAIN, lambda t: f"{t:.3f}"),
    "times of day": table(PLAIN.replace("Time (s)", "Timestamp"), lambda t: f"2007-03-04 14:20:{5 + t:09.6f}"),
    "serial times": table(PLAIN.replace(" (s)", ""), lambda t: f"{39145.5 + t / 86400:.12f}"),
    "rate in the title": table(
        "Sample rate (Hz): 1600\n" + PLAIN.replace("Time (s)", "Sample"), lambda t: f"{1600 * t:.0f}"
    ),
    "phases in brackets": table("t (s),Voltage (A),Voltage (B),Voltage (C),Current (A),Current (B),Current (C)"),
    "dashes for units": table(f"{PLAIN}\ns,-,-,-,-,-,-"),
    "date and time apart": table(PLAIN.replace("Time (s)", "Date,Time"), lambda t: f"24.03.2007,14:20:{5 + t:09.6f}"),
    "a time missing": table(PLAIN, lambda t: "n/a" if t == 0.1 else f"{t:.6f}"),
    "spaces": table(PLAIN.replace(",", "  "), between="   "),
    "no header": table(""),
    "a row missing": "\n".join(line for k, line in enumerate(table(PLAIN).splitlines()) if k != 170),
    "newest first": "\n".join([PLAIN, *table(PLAIN).splitlines()[:0:-1]]),
    "cut in a row": table(PLAIN)[:-25],
    "long": table(PLAIN, samples=clean(FAULT, before=100)),
    "long, with a blank cell": table(PLAIN, samples=clean(FAULT, before=100))
    + "\n2.18,1,,1,1,1,1".replace("2.18", "2.180000"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(name, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(TABLES[name], encoding="utf-16")
    assert is_recording(path)
    assert_fault(path)


def test_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [PLAIN.split(","), *np.vstack([TIME_S, VOLTAGES / 1e3, CURRENTS]).T.tolist()]:
        sheet.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    assert is_recording(tmp_path / "a.xlsx")
    assert_fault(tmp_path / "a.xlsx")


def test_a_table_with_no_time_needs_its_rate(tmp_path):
    path = files.write_csv(tmp_path / "a.csv", None, VOLTAGES, CURRENTS)
    assert is_recording(path)
    assert "--rate" in recording_rows([path], STATION)[0].remark
    assert_fault(path, rate_hz=1600)
    assert "may be wrong" in recording_rows([path], STATION, rate_hz=2400)[0].remark
    assert "sample rate" in str(recording_rows([path], STATION, rate_hz=8000)[0].problems[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table(PLAIN).replace(".", ","), "numbers but no header"),
        (table(PLAIN, number=lambda v: f"({-v:.1f})" if v < 0 else f"{v:.1f}"), "row 11, Va (kV)"),
        (table(PLAIN.replace("Vc", "Vn")), "each of the three phases"),
        (table(PLAIN.replace("Vc (kV)", "Vc (V)")), "never normal"),
    ],
    ids=["decimal commas", "brackets", "a phase missing", "a wrong unit"],
)
def test_a_table_that_cannot_be_trusted_gives_no_event(text, words, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    (row,) = recording_rows([tmp_path / "a.csv"], STATION)
    assert row.event is None
    assert words in row.remark


def test_text_among_the_samples_names_its_cell(tmp_path):
    lines = table(PLAIN).splitlines()
    lines[99] = lines[99].rsplit(",", 1)[0] + ",overflow"
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"row 100, Ic \(A\): 'overflow' is not a number"):
        read_recordings(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Time (s),Va,Vb,Vc\n" + "".join(f"{k / 100},1,1,1\n" for k in range(9)), True),
        ("Va,Vb,Vc\n" + "0.45,0.99,1.02\n" * 50, False),
        ("Time,Va,Vb,Vc\n" + "".join(f"2007-03-{k + 1:02} 14:20,0.45,0.99,1.02\n" for k in range(20)), False),
        ("Time,Va,Vb,Vc\n" + "".join(f"{39145 + k / 7},0.45,0.99,1.02\n" for k in range(20)), False),
        ("Time,Va,Vb,Vc\n" + "".join(f"{39145.5 + k / 1000},0.45,0.99,1.02\n" for k in range(20)), False),
        ("Event,Va,Vb,Vc\n1,0.45,0.99,1.02\n2,-0.45,x,1.02", False),
        ("", False),
    ],
)
def test_a_recording_is_told_from_an_event_log(text, expected, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    assert is_recording(tmp_path / "a.csv") == expected


@pytest.mark.parametrize("name", ["a.cfg", "a.dat", "b.cfg", "b.dat", "c.csv"])
def test_fuzzed_files_give_rows(name, tmp_path, rounds=150, seed=1):
    files.write_comtrade(tmp_path / "a.cfg", TIME_S, CHANNELS, [("Trip", TIME_S > 0.1)], kind="FLOAT32", stamped=True)
    files.write_comtrade(tmp_path / "b.cfg", TIME_S, CHANNELS, kind="ASCII")
    files.write_csv(tmp_path / "c.csv", TIME_S, VOLTAGES, CURRENTS)
    path, random = tmp_path / name, np.random.default_rng(seed)
    original = path.read_bytes()
    for _ in range(rounds):
        path.write_bytes(mutated(original, random))
        assert is_recording(path) or name == "c.csv"
        assert all(row.remark for row in recording_rows([path], STATION))


def test_fuzzed_pqdif_gives_recordings_or_our_own_error(rounds=1200, seed=1):
    records, random = files.pqdif_records(1600, VOLTAGES[:, :240], CURRENTS[:, :240]), np.random.default_rng(seed)
    read = 0
    for turn in range(rounds):
        # Inside a body, since a checksum would stop most changes to the compressed bytes.
        spoilt = [(kind, mutated(body, random) if k == turn % 4 else body) for k, (kind, body) in enumerate(records)]
        data = files.pqdif_file(spoilt, compressed=turn % 8 < 4)
        with contextlib.suppress(InputError):
            read += all(find_sags(each) for each in parse_pqdif(mutated(data, random) if turn % 4 == 3 else data, "a"))
    assert 0.1 * rounds < read < 0.9 * rounds
