import math
from dataclasses import replace

import numpy as np
import pytest
from support.lightning import LINE_230

from sagxl.studies.lightning.closed_form import Wire, shielding_failure_rate
from sagxl.studies.lightning.exposure import CURRENT_LAWS, Exposure, Sky, angle_density, mean_widths_m
from sagxl.studies.lightning.reference import REFERENCE_LINE
from sagxl.studies.lightning.striking import STRIKING_MODELS

LINE = replace(LINE_230.shielded, shield_wires=(Wire(0, 38, 5),))


def test_published_scales_of_the_angle_law():
    scales = [angle_density(m, np.zeros(1))[0] for m in range(1, 6)]
    assert scales == pytest.approx([0.5, 0.63662, 0.75, 0.84883, 0.9375], abs=5e-6)


def test_the_armstrong_whitehead_law():
    assert [CURRENT_LAWS["Armstrong-Whitehead"](ka) for ka in (0, 31, 200)] == pytest.approx(
        [1, 0.229, 0.00096], rel=3e-3
    )


@pytest.mark.parametrize(("model", "width_m"), [("Love", 1.102), ("Armstrong", 1.360)])
def test_vertical_strokes_on_flat_ground_give_the_published_width(model, width_m):
    line = replace(REFERENCE_LINE.shielded, striking=STRIKING_MODELS[model])
    assert mean_widths_m(line, Sky(1), np.array([10.0]))[0, 2:] == pytest.approx([width_m, 0, width_m], abs=5e-4)


@pytest.mark.parametrize("model", STRIKING_MODELS)
def test_vertical_strokes_on_flat_ground_give_the_closed_forms_rate(model):
    line = replace(LINE, striking=STRIKING_MODELS[model])
    exposure, least_ka = Exposure(line, Sky(3)), 2 * line.cfo_kv / line.phase_surge_ohm
    rate = sum(exposure.to_phase(phase, "IEEE", least_ka) for phase in range(3))
    assert rate == pytest.approx(shielding_failure_rate(line, 3), rel=5e-4)
    assert rate > 0.1


def cast_strokes(line, exponent, slope_deg, law, least_ka, count, seed):
    """Random straight leaders, each followed to the first thing within its reach.

    Returns how many ended on each wire, and what each of them is worth per 100 km at one flash per km².
    """
    rng = np.random.default_rng(seed)
    if law == "IEEE":
        current_ka = 31 * (1 / rng.uniform(size=count) - 1) ** (1 / 2.6)
    else:
        current_ka = rng.exponential(np.where(rng.uniform(size=count) < 0.95, 20, 50))
    # Under cos^m, the sine of the angle has a beta distribution.
    angle = np.arcsin(2 * rng.beta((exponent + 1) / 2, (exponent + 1) / 2, count) - 1) if exponent else np.zeros(count)
    half_width_m = 1500
    # Flashes are spread evenly over any level plane. The leaders start far back from this one.
    down = -1j * np.exp(-1j * angle)
    start = rng.uniform(-half_width_m, half_width_m, count) + 30j - 1e5 * down
    reach = current_ka**line.striking.power
    places = line.places_m @ [1, 1j]
    seen = (places - start[:, None]) / down[:, None]
    room = (line.striking.wire * reach[:, None]) ** 2 - seen.imag**2
    to_wires = np.where(room > 0, seen.real - np.sqrt(np.abs(room)), np.inf)
    up = 1j * np.exp(-1j * math.radians(slope_deg))
    above, sinking = (start / up).real - line.striking.ground * reach, -(down / up).real
    to_ground = np.where(above > 0, above / sinking, 0)
    hit = (to_wires.min(axis=1) < to_ground) & (current_ka > least_ka)
    return np.bincount(to_wires.argmin(axis=1)[hit], minlength=len(places)), 2 * half_width_m / 10 / count


@pytest.mark.parametrize(
    ("exponent", "slope_deg", "law"), [(2, 0, "IEEE"), (None, 25, "IEEE"), (3, -15, "Armstrong-Whitehead")]
)
def test_oblique_strokes_and_slopes_agree_with_cast_strokes(exponent, slope_deg, law):
    exposure = Exposure(LINE, Sky(1, law, exponent, ((slope_deg, 1),), by_tower_height=False))
    ours = np.array([exposure.to_shield_wires(law, 6), *(exposure.to_phase(phase, law, 6) for phase in range(3))])
    hits, worth = cast_strokes(LINE, exponent, slope_deg, law, 6, 1_500_000, seed=5)
    print("calculated", ours.round(3), "cast", (hits * worth).round(3), "+-", (np.sqrt(hits) * worth).round(3))
    assert hits[1:].sum() > 1000
    assert (np.abs(ours / worth - hits) <= 3 * np.sqrt(hits + 1)).all()


def test_slopes_are_weighed_by_their_shares_and_expose_the_downhill_phase():
    def widths_m(*slopes):
        return mean_widths_m(REFERENCE_LINE.shielded, Sky(1, exponent=2, slopes=slopes), np.array([25.0]))[0, 2:]

    right, left = widths_m((20, 1)), widths_m((-20, 1))
    assert right[2] > widths_m((0, 1))[2] > right[0]
    assert left == pytest.approx(right[::-1])
    assert widths_m((20, 0.7), (-20, 0.3)) == pytest.approx(0.7 * right + 0.3 * left)
