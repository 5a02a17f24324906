"""From samples to sags: accuracy, and each way in which a record could give a plausible wrong distance."""

from dataclasses import replace

import numpy as np
import pytest
from support.waveforms import BALANCED, STATION_FILES, clean, faults, recording, rough, station, wave

from sagxl.locate.locator import Locator
from sagxl.problems import InputError
from sagxl.records.recording import Channel, Recording
from sagxl.records.sags import find_sags
from sagxl.sag.waveform import fit_phasors, power_frequency, sliding

STATION = station("nong-chok")
LOCATOR = Locator(STATION)
BASE_V = 115e3 / np.sqrt(3)
FAULT = faults("nong-chok")[1]
ONE_OF_EACH = list({each.kind: each for each in faults("nong-chok") if 2 < each.distance_km < 8}.values())
TIME_S = np.arange(3200) / 3200


def only(*signals, names=("Va", "Vb", "Vc", "Ia", "Ib", "Ic"), **options):
    (sag,) = find_sags(recording(*signals, names=names), STATION, **options)
    return sag


def assert_located(sag, fault=FAULT, rel=0.005):
    found = LOCATOR.locate(replace(sag.event, line=fault.line))
    assert found.fault == fault.kind
    assert any(each.distance_km == pytest.approx(fault.distance_km, rel=rel) for each in found.candidates)


def staged(*stages):
    return wave(TIME_S, 50, [(start_s, BASE_V * np.array(sizes) * BALANCED) for start_s, sizes in stages])


def test_distance_from_voltages_alone_with_zf_unknown():
    random, errors = np.random.default_rng(7), []
    for name in STATION_FILES:
        locator = Locator(station(name))
        for fault in faults(name)[::2]:
            (sag,) = find_sags(recording(*rough(fault, random)[:2]), station(name))
            found = locator.locate(replace(sag.event, line=fault.line))
            assert found.fault == fault.kind
            errors.append(abs(found.distance_km / fault.distance_km - 1))
    assert np.median(errors) <= 0.005
    assert np.mean(np.array(errors) <= 0.03) >= 0.9


@pytest.mark.parametrize("frequency_hz", [49.7, 50, 60.3])
def test_a_phasor_under_harmonics_and_a_full_offset(frequency_hz):
    time_s = np.arange(400) / 1600
    steady = wave(time_s, frequency_hz, [(0, 100 * BALANCED * 1j)])
    samples = steady + wave(time_s, 5 * frequency_hz, [(0, 5 * BALANCED)]) + 140 * np.exp(-time_s / 0.025)
    assert power_frequency(samples, 1600) == pytest.approx(frequency_hz, abs=0.02)
    phasors, distortion = fit_phasors(samples[:, 10:60], time_s[10:60], frequency_hz)
    assert phasors == pytest.approx(100j * BALANCED, abs=0.2)
    assert distortion == pytest.approx([5] * 3, abs=0.3)
    assert sliding(steady, 1600, frequency_hz).rms == pytest.approx(100, abs=0.3)


@pytest.mark.parametrize("fault", ONE_OF_EACH, ids=lambda fault: fault.kind)
class TestEachKindOfFault:
    def test_phasors_currents_and_times(self, fault):
        sag = only(*clean(fault, frequency_hz=50.3))
        event = sag.event
        assert event.magnitudes_pu * np.exp(1j * np.radians(event.angles_deg)) == pytest.approx(
            fault.during_v / BASE_V, abs=1e-3
        )
        assert event.currents_a * np.exp(1j * np.radians(event.current_angles_deg)) == pytest.approx(
            fault.during_a, abs=15
        )
        assert event.prefault_current_a == pytest.approx(abs(fault.before_a[0]), rel=1e-3)
        assert (sag.start_s, sag.duration_s) == pytest.approx((4.3 / 50.3, 5 / 50.3), abs=0.02)
        assert 4.3 / 50.3 < sag.window_s[0] < sag.window_s[1] < 9.3 / 50.3
        assert (sag.fault, sag.reference_kv) == (fault.kind, pytest.approx(66.395, abs=1e-3))

    def test_two_cycles(self, fault):
        assert_located(only(*clean(fault, before=2.1, cycles=2)), fault, rel=0.02)

    @pytest.mark.parametrize("cycles", [0.5, 0.75, 1])
    def test_too_short_to_measure(self, fault, cycles):
        for before in (4, 4.15, 4.3):
            assert only(*clean(fault, before=before, cycles=cycles)).event is None

    def test_a_short_fault_and_then_dead_time(self, fault):
        time_s, voltages, _ = clean(fault, cycles=1, after=20)
        assert only(time_s, voltages * (time_s < 5.3 / 50)).event is None

    @pytest.mark.parametrize("between", [False, True])
    @pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]])
    def test_wiring(self, fault, order, between):
        time_s, voltages, currents = clean(fault)
        voltages, currents = voltages[order], currents[order]
        names = ("Vab", "Vbc", "Vca") if between else ("Va", "Vb", "Vc")
        voltages = voltages - np.roll(voltages, -1, axis=0) if between else voltages
        sag = only(time_s, voltages, currents, names=(*names, "Ia", "Ib", "Ic"))
        assert ("A-C-B" in sag.note) == (order[1] == 2)
        assert sag.event.currents_a
        # The fault keeps the name that it has on the record's own labels.
        renamed = {"BG": "CG", "CG": "BG", "AB": "CA", "CA": "AB", "ABG": "CAG", "CAG": "ABG"} if order[1] == 2 else {}
        assert_located(sag, replace(fault, kind=renamed.get(fault.kind, fault.kind)))


def test_an_offset_in_the_voltage_does_not_split_a_sag():
    voltages = wave(
        TIME_S,
        50,
        [(0, BASE_V * BALANCED), (0.2, BASE_V * BALANCED * [0.6j, 1, 1]), (0.3, BASE_V * BALANCED)],
        offset=1,
        decay_s=0.08,
    )
    assert only(TIME_S, voltages).event.va_pu == pytest.approx(0.6, abs=0.005)


def test_dead_time_is_not_the_sag():
    sag = only(TIME_S, staged((0, [1, 1, 1]), (0.2, [1, 0.4, 1]), (0.28, [0, 0, 0]), (0.8, [1, 1, 1])))
    assert sag.event.magnitudes_pu == pytest.approx((1, 0.4, 1), abs=1e-3)
    assert sag.duration_s == pytest.approx(0.08, abs=0.01)
    assert "off for 0.5" in sag.note


def test_an_evolving_fault_is_one_event_measured_in_its_first_stage():
    sag = only(TIME_S, staged((0, [1, 1, 1]), (0.2, [0.6, 1, 1]), (0.26, [0.3, 0.3, 1]), (0.5, [1, 1, 1])))
    assert sag.event.magnitudes_pu == pytest.approx((0.6, 1, 1), abs=1e-3)
    assert "becomes 0.30, 0.30, 1.00" in sag.note


def test_each_sag_is_an_event_and_a_recovery_to_91_percent_ends_none():
    voltages = staged(
        (0, [1] * 3),
        (0.1, [0.5] * 3),
        (0.2, [0.91] * 3),
        (0.3, [0.5] * 3),
        (0.4, [1] * 3),
        (0.7, [1, 1, 0.89]),
        (0.8, [1] * 3),
    )
    sags = find_sags(recording(TIME_S, voltages))
    assert [each.duration_s for each in sags] == pytest.approx([0.3, 0.1], abs=0.02)
    assert sags[1].event.vc_pu == pytest.approx(0.89, abs=1e-3)


@pytest.mark.parametrize(
    ("voltages", "words"),
    [
        (staged((0, [1] * 3), (0.2, [0.91] * 3), (0.4, [1] * 3)), "falls only to 0.91"),
        (staged((0, [1] * 3)) * np.exp(-(TIME_S - 0.2).clip(0)), "falls slowly"),
        (staged((0, [0] * 3), (0.2, [1] * 3)), "falls only to 1.00"),
        (np.zeros((3, 3200)), "no signal"),
        (np.random.default_rng(1).normal(size=(3, 3200)), "no signal"),
    ],
)
def test_a_record_with_no_fault_says_so(voltages, words):
    sag = only(TIME_S, voltages)
    assert (sag.sag_type, sag.event, sag.problem) == ("none", None, None)
    assert sag.note.startswith("No fault")
    assert words in sag.note


@pytest.mark.parametrize(
    ("stages", "words"),
    [([(0, [1, 0, 1])], "VT fuse"), ([(0, [1, 1, 1]), (0.2, [0, 0, 0])], "interruption")],
)
def test_a_lost_voltage_is_not_a_fault_at_the_bus(stages, words):
    sag = only(TIME_S, staged(*stages))
    assert sag.event is None
    assert words in sag.note


@pytest.mark.parametrize("fault", ONE_OF_EACH, ids=lambda fault: fault.kind)
def test_a_record_that_starts_inside_the_fault_gives_magnitudes(fault):
    sag = only(*clean(fault, before=-1))
    assert sag.event.magnitudes_pu == pytest.approx(abs(fault.during_v) / BASE_V, abs=1e-3)
    assert sag.event.evidence == "magnitudes"
    assert "starts inside" in sag.note


def test_a_higher_voltage_after_the_trip_is_not_the_reference():
    (sag,) = find_sags(recording(TIME_S, staged((0, [1] * 3), (0.2, [0.5] * 3), (0.3, [1.15] * 3))))
    assert sag.event.magnitudes_pu == pytest.approx([0.5] * 3, abs=1e-3)


@pytest.mark.parametrize(
    ("scale", "words"), [(22 / 115, "station sheet of that voltage"), (2, "ratio"), (3**0.5, "Vab=Va")]
)
def test_another_voltage_level_is_refused(scale, words):
    time_s, voltages, _ = clean(FAULT)
    sag = only(time_s, scale * voltages)
    assert sag.event is None
    assert words in str(sag.problem)


def test_of_several_buses_only_the_stations_own_level_is_used():
    time_s, voltages, _ = clean(FAULT)

    def found(*scales):
        rows = [
            (f"Bus {k} V{p}", scale * row)
            for k, scale in enumerate(scales)
            for p, row in zip("abc", voltages, strict=True)
        ]
        return find_sags(Recording("test", time_s, tuple(Channel(name, row, "V") for name, row in rows)), STATION)[0]

    assert "Bus 2 Va" in found(1e-3, 3, 1).note
    assert found(1e-3, 3).event is None


def test_secondary_values_are_located_from_their_ratios():
    time_s, voltages, currents = clean(FAULT)
    sag = only(time_s, voltages / 1000, currents / 400)
    assert "secondary" in sag.note
    assert sag.event.currents_a is None
    assert_located(sag)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda i: -i, "CTs are reversed"),
        (lambda i: i * [[-1], [1], [1]], "polarity"),
        (lambda i: np.roll(i, 1, axis=0), "not used"),
        (lambda i: i[[1, 0, 2]], "polarity"),
        (lambda i: i / 400, "ratio"),
        (lambda i: i.clip(-6000, 6000), "saturated"),
        (lambda i: clean(FAULT)[1] / 400, "their circuit"),
    ],
)
def test_doubtful_currents_are_left_out(spoil, words):
    time_s, voltages, currents = clean(FAULT)
    sag = only(time_s, voltages, spoil(currents))
    assert sag.event.currents_a is None
    assert words in sag.note
    assert_located(sag)


def test_reversed_cts_can_be_turned_round():
    time_s, voltages, currents = clean(FAULT)
    assert only(time_s, voltages, -currents, channels="1,2,3,-Ia,-ib,-6").event.currents_a


def test_the_faulted_circuit_is_chosen_and_names_the_line():
    time_s, voltages, currents = clean(FAULT)
    channels = [Channel(f"V{p}", row, "V") for p, row in zip("abc", voltages, strict=True)]
    for line, rows in (("NJT-29", voltages / 400), (FAULT.line, currents)):
        channels += [Channel(f"{line} I{p}", row, "A") for p, row in zip("abc", rows, strict=True)]
    record = Recording("test", time_s, tuple(channels))
    assert find_sags(record, STATION)[0].event.line == FAULT.line
    assert find_sags(record, STATION, line="NJT-29")[0].event.currents_a is None


def test_a_reversed_vt_loses_the_angles():
    time_s, voltages, _ = clean(FAULT)
    sag = only(time_s, voltages * [[1], [-1], [1]])
    assert sag.event.angles_deg is None
    assert "VT wiring" in sag.note


@pytest.mark.parametrize("step", [1, 32, 64])
def test_rms_series(step):
    time_s, voltages, _ = clean(FAULT, before=10.3, after=10)
    rms = np.sqrt(np.lib.stride_tricks.sliding_window_view(voltages**2, 64, axis=1).mean(axis=2))
    sag = only(time_s[: rms.shape[1] : step], rms[:, ::step])
    assert sag.event.magnitudes_pu == pytest.approx(abs(FAULT.during_v) / BASE_V, abs=1e-3)
    assert (sag.event.evidence, sag.event.prefault_pu) == ("magnitudes", pytest.approx(0.9488, abs=1e-3))
    assert sag.duration_s == pytest.approx(0.1, abs=0.025)


def test_a_gap_is_not_a_sag():
    time_s, voltages, _ = clean(FAULT, before=12)
    voltages[:, 200:300] = np.nan
    sag = only(time_s, voltages)
    assert "missing" in sag.note
    assert_located(sag)


def test_any_signal_gives_findings_or_our_own_error():
    random = np.random.default_rng(5)
    for _ in range(300):
        time_s, *signals = clean(ONE_OF_EACH[random.integers(10)], 1600)
        for _ in range(3):
            first, stop = np.sort(random.integers(0, len(time_s), 2))
            signals[random.integers(2)][random.random(3) < 0.6, first:stop] *= random.choice([0, -1, 0.3, 9, np.nan])
        count, shape = random.integers(1, 2 * len(time_s)), random.choice([np.abs, np.positive, np.positive])
        try:
            sags = find_sags(recording(time_s[:count], *(shape(each[:, :count]) for each in signals)), STATION)
        except InputError:
            continue
        for sag in sags:
            assert sag.note.endswith(".")
            assert sag.measured is None or np.isfinite(sag.measured.magnitudes_pu).all()
