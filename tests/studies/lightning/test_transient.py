"""Insulator voltages against ngspice: its saved answers for the reference line, and live runs on another."""

from dataclasses import replace

import numpy as np
import pytest
from support import ngspice
from support.lightning import AC, LINE_230, NONE, answers, columns, surge, with_breakdown

from sagxl.problems import InputError
from sagxl.studies.lightning.arresters import arrester_from, plain_arrester
from sagxl.studies.lightning.closed_form import Wire
from sagxl.studies.lightning.gaps import Gap
from sagxl.studies.lightning.reference import REFERENCE_LINE, typical_datasheet
from sagxl.studies.lightning.transient import Shot


def assert_alike(time_us, ours_kv, known_us, known_kv):
    """The peak within 1 %, and the whole waveform within 1 % of that peak, RMS."""
    kept = known_us >= time_us[0]
    ours_kv, known_kv = np.interp(known_us[kept], time_us, ours_kv), known_kv[kept]
    ours_peak_kv, peak_kv, errors_kv = np.abs(ours_kv).max(), np.abs(known_kv).max(), ours_kv - known_kv
    print(f"peak {ours_peak_kv / peak_kv - 1:.3%}, RMS {np.sqrt(np.mean(errors_kv**2)) / peak_kv:.3%}")
    assert ours_peak_kv == pytest.approx(peak_kv, rel=0.01)
    assert np.sqrt(np.mean(errors_kv**2)) < 0.01 * peak_kv


def test_surge_impedances_of_the_reference_line():
    known_ohm = [[float(value) for value in list(row.values())[1:]] for row in answers("surge_impedance")]
    assert REFERENCE_LINE.surge_ohm() == pytest.approx(np.array(known_ohm), abs=2e-4)


@pytest.mark.parametrize("peaks", answers("peaks_per_kA"), ids=lambda row: f"{row['stroke_to']} {row['footing_ohm']}")
def test_waveforms_without_arresters(peaks):
    known = columns(f"waveform_stroke_to_{peaks['stroke_to']}_{peaks['footing_ohm']}ohm")
    shot = Shot(float(peaks["footing_ohm"]), None if peaks["stroke_to"] == "tower" else 0, 0)
    time_us, insulator_kv, top_kv = surge(REFERENCE_LINE, NONE, shot, 1, 40)
    insulator_kv = insulator_kv - REFERENCE_LINE.power_kv(0)
    ours = {f"insulator_{name}": insulator_kv[:, 0, k] for k, name in enumerate("ABC")} | {"tower_top": top_kv}
    for name, kv in ours.items():
        assert np.abs(kv).max() == pytest.approx(float(peaks[f"{name}_kV_per_kA"]), rel=0.01)
    for name, kv in (ours | {"next_tower_insulator_A": insulator_kv[:, 1, 0]}).items():
        assert_alike(time_us, kv, known["time_us"], known[f"{name}_kV_per_kA"])


@pytest.mark.parametrize(("footing_ohm", "current_ka"), [(10, 600.51), (50, 221.46)])
def test_waveforms_with_arresters(footing_ohm, current_ka):
    known = columns(f"waveform_arresters_stroke_to_tower_{footing_ohm}ohm_at_integration_critical")
    time_us, insulator_kv, _ = surge(REFERENCE_LINE, AC, Shot(footing_ohm, None, 120), current_ka, 15)
    for k, name in enumerate("ABC"):
        assert_alike(time_us, insulator_kv[:, 0, k], known["time_us"], known[f"insulator_{name}_kV"])


@pytest.mark.parametrize(
    ("footing", "arrester", "protected", "breakdown", "shot", "current_ka"),
    [
        ("ionising", "curve", {2}, "integration", Shot(30, None, 120), 150),
        ("inductive", "IEEE", {0, 1}, "integration", Shot(30, None, 240), 120),
        ("capacitive", "Pinceti", {0, 1, 2}, "integration", Shot(60, 0, 180), 40),
        ("constant", "Fernandez", {1, 2}, "integration", Shot(15, 1, 300), 25),
        ("constant", "curve", {1}, "leader", Shot(60, None, 240), 68),
    ],
)
def test_another_line_agrees_with_ngspice(footing, arrester, protected, breakdown, shot, current_ka):
    line = replace(LINE_230, footing_model=footing, arrester=arrester_from(typical_datasheet(230), arrester))
    # A step as short as ngspice's, to catch the narrow spikes at the further towers.
    line = with_breakdown(replace(line, step_ns=3.3333), breakdown)
    time_us, ours_kv, _ = surge(line, frozenset(protected), shot, current_ka, 5)
    known_us, known_kv = ngspice.insulator_kv(line, protected, shot, current_ka, 5)
    for spans, phase in np.ndindex(3, 3):
        assert_alike(time_us, ours_kv[:, spans, phase], known_us, known_kv[:, 2 - spans, phase])
    if breakdown == "leader":
        _, unloaded_kv, _ = surge(with_breakdown(line, "threshold"), frozenset(protected), shot, current_ka, 5)
        assert np.abs(unloaded_kv - ours_kv).max() > 0.05 * line.gap.cfo_kv


def test_a_tower_top_before_any_reflection_by_hand():
    # The stroke sees its channel, the tower, and the shield wires' 346.27 ohm on each side.
    ohm = 1 / (1 / 400 + 1 / 100 + 2 / 346.27)
    time_us, _, top_kv = surge(REFERENCE_LINE, NONE, Shot(10, None, 0), 100, 1)
    assert np.interp(0.3, time_us, top_kv) == pytest.approx(-15 * ohm, rel=1e-4)


def wires(**changes):
    return {"shielded": replace(LINE_230.shielded, **changes)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"step_ns": 20}, "shortest section, 4.3 m. Type 14.3 or less"),
        ({"step_ns": 30, **wires(front_us=0.5, phases=(Wire(5, 20),))}, "too long to follow the stroke's front"),
        (wires(phases=(Wire(4, 34, 0.5), Wire(-6, 26))), "shield wire 2 and phase A touch"),
        (wires(phase_surge_ohm=100), "bundle so thick that"),
        ({"tail_us": 1}, "not after the crest"),
        ({"footing_model": "ionising", **wires(soil_ohm_m=None)}, "Soil resistivity"),
        ({"gap": Gap(1300, 0.22)}, "does not have a CFO of 1300 kV"),
        ({"gap": Gap(200, 0.4)}, "break down on the line's own crest"),
        ({"gap": Gap(150, 0.25)}, "threshold or leader"),
        ({"arrester": plain_arrester(typical_datasheet(115))}, "would conduct on the line's own crest of 188 kV"),
    ],
)
def test_an_impossible_line_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        replace(LINE_230, **change)
