import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from sagxl.problems import InputError
from sagxl.studies.lightning import closed_form as lightning
from sagxl.studies.lightning.closed_form import ShieldedLine, Wire
from sagxl.studies.lightning.striking import STRIKING_MODELS

LINE_500 = ShieldedLine(
    voltage_kv=500,
    cfo_kv=2595,
    shield_wires=(Wire(-10.65, 49.5), Wire(10.65, 49.5)),
    phases=(Wire(-12, 39.8), Wire(0, 39.8), Wire(12, 39.8)),
    footing_ohm=10,
    shield_diameter_mm=9.14,
    tower_surge_ohm=100,
    striking=STRIKING_MODELS["Love"],
)
# Poorly shielded, with its phases one above another, so that their arcs overlap.
LINE_115 = ShieldedLine(
    voltage_kv=115,
    cfo_kv=650,
    shield_wires=(Wire(0, 22, 1.5),),
    phases=(Wire(2.5, 19, 2), Wire(3.5, 16.5, 2), Wire(2.5, 14, 2)),
    footing_ohm=25,
)


def test_published_chances_of_a_stroke_current():
    assert [lightning.chance_above(19), lightning.chance_above(21)] == pytest.approx([0.7812, 0.7335], abs=5e-5)


def test_flash_density_from_thunder_days():
    assert lightning.flash_density(16) == pytest.approx(0.04 * 32)


def test_published_tower_voltage():
    assert lightning.tower_kv_per_ka(30, 20, 350, 200, 2) == pytest.approx(26.13, abs=0.005)


def test_footing_ionises():
    assert lightning.ionised_footing_ohm(10, 100, 100) == pytest.approx(6.237, abs=5e-4)
    assert lightning.ionised_footing_ohm(10, 100, 63.66) == pytest.approx(10 / math.sqrt(2), abs=5e-4)
    assert lightning.ionised_footing_ohm(10, None, 100) == 10


def test_geometry_of_the_500_kv_line():
    shield_ohm, couplings = lightning.surge_coupling(LINE_500)
    assert lightning.shielding_angle_rad(LINE_500) == pytest.approx(0.138, abs=5e-4)
    assert lightning.flashes_to_line(LINE_500, 1) == pytest.approx(31.23, abs=0.005)
    assert shield_ohm == pytest.approx(346.27, abs=0.005)
    assert couplings[[0, 2]] == pytest.approx(0.3058, abs=5e-5)
    assert lightning.exposed_width_m(LINE_500, np.array([10.0])) / 2 == pytest.approx(1.102, abs=5e-4)


@pytest.mark.parametrize(("model", "current_ka"), [("Love", 12.54), ("Armstrong", 15.14), ("Brown", 16.62)])
def test_largest_current_that_reaches_a_phase(model, current_ka):
    line = replace(LINE_500, striking=STRIKING_MODELS[model])
    assert lightning.largest_shielding_failure_ka(line) == pytest.approx(current_ka, abs=0.005)


@pytest.mark.parametrize(
    ("footing", "current_ka", "rate"), [(10, 232.6, 0.1646), (30, 115.7, 0.9860), (50, 81.6, 2.334)]
)
def test_backflashover_of_the_500_kv_line(footing, current_ka, rate):
    line = replace(LINE_500, footing_ohm=footing)
    assert lightning.backflash_current_ka(line) == pytest.approx(current_ka, abs=0.05)
    assert lightning.backflash_rate(line, 1) == pytest.approx(rate, rel=3e-4)


def test_ionised_backflashover_agrees_with_solving_for_the_footing():
    def current_ka(footing):
        return lightning.backflash_current_ka(replace(LINE_500, footing_ohm=footing))

    def mismatch(footing):
        in_footing_ka = current_ka(footing) * 346.27 / (346.27 + 2 * footing)
        return footing - 50 / math.sqrt(1 + in_footing_ka / (400 * 1000 / (2 * math.pi * 50**2)))

    ionised = lightning.backflash_current_ka(replace(LINE_500, footing_ohm=50, soil_ohm_m=1000))
    assert ionised == pytest.approx(current_ka(brentq(mismatch, 1, 50)), rel=1e-5)
    assert ionised > 1.5 * current_ka(50)


def test_a_vertical_line_by_hand():
    # The lowest phase has the least coupling, and at 25 ohm that outweighs its lower tower voltage.
    shield_ohm = 60 * math.log(2 * 21 / 0.0045)
    coupling = 60 * math.log(math.hypot(2.5, 21 + 38 / 3) / math.hypot(2.5, 21 - 38 / 3)) / shield_ohm
    base, per_m = shield_ohm * 25 / (shield_ohm + 50), 125 / 175 * 150 / 600
    expected_ka = (650 - 0.4 * 93.897) / (base + 14 * per_m - coupling * (base + 22 * per_m))
    assert lightning.backflash_current_ka(LINE_115) == pytest.approx(expected_ka, rel=1e-5)


def cast_strokes(line, count, seed):
    """Lower random leaders until something is within striking distance. Returns flashovers per 100 km at Ng = 1."""
    rng = np.random.default_rng(seed)
    half_width_m = 120
    x = rng.uniform(-half_width_m, half_width_m, count)
    current_ka = 31 * (1 / rng.uniform(size=count) - 1) ** (1 / 2.6)
    keep = (current_ka > 2 * line.cfo_kv / line.phase_surge_ohm) & (current_ka < 60)
    x, reach = x[keep], current_ka[keep] ** line.striking.power
    wires = np.array([(wire.offset_m, wire.mean_height_m) for wire in (*line.shield_wires, *line.phases)])
    tip_m = 60 + line.striking.wire * reach
    hits = 0
    while len(x):
        to_wires = (
            np.hypot(x[:, None] - wires[:, 0], tip_m[:, None] - wires[:, 1]) - line.striking.wire * reach[:, None]
        )
        gaps = np.column_stack([to_wires, tip_m - line.striking.ground * reach])
        nearest, gap = gaps.argmin(axis=1), gaps.min(axis=1)
        ended = gap < 1e-4
        hits += np.count_nonzero(ended & (nearest >= len(line.shield_wires)) & (nearest < len(wires)))
        x, reach, tip_m = x[~ended], reach[~ended], (tip_m - gap)[~ended]
    per_hit = 2 * half_width_m / 1000 * 100 / count
    return hits * per_hit, math.sqrt(hits) * per_hit


@pytest.mark.parametrize(
    "line",
    [
        replace(LINE_500, cfo_kv=900, striking=STRIKING_MODELS["Brown"]),
        LINE_115,
        replace(LINE_115, phases=(Wire(-4, 18), Wire(0, 18), Wire(4, 18)), striking=STRIKING_MODELS["Love"]),
    ],
    ids=["two shield wires", "vertical", "one shield wire"],
)
def test_shielding_failures_agree_with_cast_strokes(line):
    assert lightning.largest_shielding_failure_ka(line) < 60
    cast, deviation = cast_strokes(line, 600_000, seed=7)
    print(f"cast {cast:.4f} +- {deviation:.4f}, calculated {lightning.shielding_failure_rate(line, 1):.4f}")
    assert deviation < 0.04 * cast
    assert lightning.shielding_failure_rate(line, 1) == pytest.approx(cast, abs=3 * deviation)


def test_exposed_width_equals_the_closed_form_on_random_flat_lines():
    rng = np.random.default_rng(3)
    for _ in range(50):
        y, down, out = rng.uniform(15, 40), rng.uniform(4, 9), rng.uniform(0.5, 5)
        line = replace(
            LINE_115, shield_wires=(Wire(-3, y + down), Wire(3, y + down)), phases=(Wire(-3 - out, y), Wire(3 + out, y))
        )
        current_ka = rng.uniform(3, 15)
        rc, rg = 8 * current_ka**0.65, 6.4 * current_ka**0.65
        alpha, beta = math.atan(out / down), math.asin(math.hypot(out, down) / (2 * rc))
        # With alpha < beta the two arcs meet under the shield wire's overhang, which is then the inner edge.
        inner = rc * math.cos(alpha + beta) if alpha >= beta else rc - out
        width = rc * math.cos(math.asin(max(rg - y, 0) / rc)) - inner
        assert lightning.exposed_width_m(line, np.array([current_ka])) == pytest.approx(2 * max(width, 0), abs=1e-6)


def test_strong_insulation_survives_every_stroke_that_passes_the_shield():
    assert lightning.shielding_failure_rate(LINE_500, 1) == 0


def test_backflashovers_rise_with_footing_resistance():
    rates = [lightning.backflash_rate(replace(LINE_115, footing_ohm=r, soil_ohm_m=500), 1) for r in (0, 5, 20, 80, 500)]
    assert rates == sorted(set(rates))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"shield_wires": ()}, "no shield wire"),
        ({"phases": ()}, "no phase"),
        ({"phases": (Wire(1, 30),)}, "as high as"),
        ({"phases": (Wire(1, 10), Wire(1, 10))}, "same place"),
        ({"phases": (Wire(1, 10, 12),)}, "sags to the ground"),
        ({"cfo_kv": 65}, "critical flashover"),
    ],
)
def test_an_impossible_line_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        replace(LINE_115, **change)
