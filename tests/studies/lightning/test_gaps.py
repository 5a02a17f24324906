import numpy as np
import pytest
from scipy.integrate import quad

from sagxl.studies.lightning.gaps import Gap, breakdown_times_us, string_strength_kv, volt_time_curve


def time_us(gap, *stretches, step_us=0.002):
    """When a gap breaks down under steady voltages, each given as (kV, µs)."""
    voltages_kv = np.concatenate([np.full(round(us / step_us), float(kv)) for kv, us in stretches])
    return breakdown_times_us(gap, voltages_kv[:, None], step_us)[0]


def test_published_constants_of_the_integration_model():
    gap = Gap(2595, 4.3)
    assert (gap.onset_kv, gap.area_kv_us) == pytest.approx((2335.5, 2473))
    assert Gap(2595, 4.3, polarity="positive").area_kv_us == pytest.approx(2755)


def test_published_volt_time_curve_of_a_string():
    assert string_strength_kv(1, np.array([2.0, 6.0])) == pytest.approx([822.2, 585.2], abs=0.05)


@pytest.mark.parametrize("kv", [3000, -3000])
def test_integration_of_a_steady_voltage(kv):
    assert time_us(Gap(2595, 4.3), (kv, 4)) == pytest.approx(3.72, abs=0.005)


def test_integration_adds_up_separate_peaks():
    assert time_us(Gap(2595, 4.3), (3000, 2), (1000, 1), (3000, 2)) == pytest.approx(4.72, abs=0.005)


def test_a_threshold_has_no_delay():
    assert time_us(Gap(2595, 4.3, "threshold"), (2594, 1), (2596, 1)) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("polarity", "k1", "k2"), [("negative", 0.5e-7, 5e-3), ("positive", 1e-7, 2.5e-3)])
def test_a_leader_under_a_steady_voltage_agrees_with_its_integral(polarity, k1, k2):
    volts, gap_m, farad_per_m = 3e6, 4.3, 5e-10
    feedback = k2 * farad_per_m * volts**2 / gap_m
    # The speed has no bound from where the feedback cancels what is left of the gap.
    seconds, _ = quad(lambda x: (gap_m - 2 * x - feedback * x) / (k1 * volts**2), 0, gap_m / (2 + feedback))
    found_us = time_us(Gap(2595, gap_m, "leader", polarity), (3000, 3.5), step_us=0.0005)
    assert found_us == pytest.approx(1e6 * seconds, rel=0.01)


def test_a_leader_starts_at_the_cfo_goes_on_below_it_and_dies_in_a_weak_field():
    gap, step = Gap(2595, 4.3, "leader"), {"step_us": 0.01}
    alone_us = time_us(gap, (3000, 5), **step)
    assert time_us(gap, (2590, 20), **step) == np.inf
    assert alone_us < time_us(gap, (3000, 1), (2500, 20), **step) < 20
    assert time_us(gap, (3000, 1), (1000, 1), (2500, 20), **step) == np.inf
    assert time_us(gap, (3000, 1), (1000, 1), (3000, 5), **step) == pytest.approx(2 + alone_us)


@pytest.mark.parametrize("model", ["integration", "leader"])
def test_the_models_volt_time_curves_lie_near_that_of_a_string(model):
    times_us, reached_kv = volt_time_curve(Gap(2595, 4.3, model))
    assert (np.diff(times_us) >= 0).all()
    at_us = np.array([2.0, 4.0, 6.0])
    assert np.interp(at_us, times_us, reached_kv) == pytest.approx(string_strength_kv(4.3, at_us), rel=0.2)
