"""However a recorder names, scales, orders, samples and encodes its channels: the same event, or a clear refusal."""

import numpy as np
import pytest
from support.record_files import run, write_comtrade
from support.waveforms import faults, station, wave

from sagxl.tables.waveforms.files import recording_rows

STATION = station("nong-chok")
FAULTS = [each for each in faults("nong-chok") if 1 < each.distance_km < 8]
# The voltages' names, the currents', the phases, the units of each, and a code page that holds them all.
STYLES = [
    ("V{}", "I{}", "ABC", ("V", "kV", "volt", "kV pri", ""), ("A", "kA", "Amps", ""), "ascii"),
    ("Bus I U{}", "Bay 7, north I{}", "abc", ("V", "kV", "V(prim)", ""), ("A", "A pri", ""), "utf-16"),
    ("UL{}", "IL{}", "123", ("V", "kV", "", "??"), ("A", "kA", "??"), "cp1252"),
    ("Tensión {}", "Corriente {}", "RST", ("V", "kV", ""), ("A", ""), "cp1252"),
    ("V{}N", "I{}", "RYB", ("V", "kV", ""), ("A", ""), "utf-8-sig"),
    ("110kV母线{}相电压", "东山线{}相电流", "ABC", ("V", "kV", "伏", "千伏", ""), ("A", "安", ""), "gbk"),
    ("Напряжение ф.{}", "Ток ф.{}", "АВС", ("В", "кВ", ""), ("А", "кА", ""), "cp1251"),
    ("U{} 1СШ", "I{} ВЛ-110", "авс", ("В", "кВ"), ("А", "кА"), "cp1251"),
    ("母線電圧{}相", "回線電流{}相", "ＲＳＴ", ("V", "ｋＶ", ""), ("Ａ", ""), "cp932"),
    ("แรงดัน {}", "กระแส {}", "ABC", ("V", "kV", ""), ("A", ""), "cp874"),
    ("CH1{}", "CH2{}", "xyz", ("V", "kV", ""), ("A", "kA", ""), "ascii"),
]


def scrambled(path, fault, random):
    def pick(choices):
        return choices[random.integers(len(choices))]

    frequency_hz, rate_hz = pick((50, 60)), pick((1000, 1200, 1920, 4000, 4800))
    time_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    rates = [(rate_hz, len(time_s))]
    for later_hz, seconds in pick(([], [(1000, 0.1)], [(50, 0.6), (rate_hz, 0.1)], [(10, 3)])):
        time_s = np.append(time_s, time_s[-1] + np.arange(1, round(seconds * later_hz) + 1) / later_hz)
        rates.append((later_hz, len(time_s)))
    began_s, turn = random.uniform(0.08, 0.12), random.uniform(0, 7)
    *names, phases, volts, amperes, encoding = pick(STYLES)
    channels = []
    for name, unit, before, during in (
        (names[0], pick(volts), fault.before_v, fault.during_v),
        (names[1], pick(amperes), fault.before_a, fault.during_a),
    ):
        rows = wave(time_s, frequency_hz, [(0, before), (began_s, during), (began_s + 0.09, before)], turn=turn)
        rows /= 1e3 if unit[:1] in ("k", "к", "ｋ", "千") else 1
        channels += [
            (name.format(phase), unit, row, letter) for phase, row, letter in zip(phases, rows, "ABC", strict=True)
        ]
    channels += [("3U0", "V", 0 * time_s, "N"), ("Frequency", "Hz", 0 * time_s + 50, "")]
    if random.random() < 0.5:
        channels += [(f"Spare V{p}", "V", random.normal(0.1, 0.02, len(time_s)), p) for p in "ABC"]
    stated = random.random() < 0.5
    # With no phase in their names or their fields, only their order tells the channels apart.
    if stated or phases != "xyz":
        channels = [channels[k] for k in random.permutation(len(channels))]
    kind = pick(("ASCII", "BINARY", "BINARY32", "FLOAT32"))
    options = {"kind": kind, "rates": rates, "encoding": encoding, "phases": [each[3] * stated for each in channels]}
    return write_comtrade(path, time_s, [each[:3] for each in channels], **options), channels


@pytest.mark.parametrize("seed", range(4))
def test_the_same_event_or_a_clear_refusal(seed, tmp_path, capsys, rounds=30):
    random, whole = np.random.default_rng(seed), 0
    for turn in range(rounds):
        fault = FAULTS[random.integers(len(FAULTS))]
        path, channels = scrambled(tmp_path / "a.cfg", fault, random)
        (row,) = recording_rows([path], STATION)
        story = [each[:2] for each in channels], row.remark
        if row.problems:
            assert "choose the channels" in str(row.problems[0]), story
            continue
        assert row.event, story
        during_pu = row.event.magnitudes_pu * np.exp(1j * np.radians(row.event.angles_deg))
        assert during_pu == pytest.approx(fault.during_v * np.sqrt(3) / 115e3, abs=3e-3), story
        assert any(f"Channels: {name}" in row.remark for name, *_ in channels), story
        if row.event.currents_a:
            whole += 1
            assert row.event.currents_a == pytest.approx(abs(fault.during_a), abs=30), story
            if turn % 4 == 0:
                assert run(capsys, "protection", path)[1][0]["fault"] == fault.kind, story
                assert run(capsys, "events", path)[1][0]["fault"] == fault.kind, story
    assert whole >= 0.9 * rounds
