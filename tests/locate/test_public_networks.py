"""Faults that OpenDSS solved on the IEEE and EPRI feeders and five invented models, with and without field errors."""

from functools import cache

import numpy as np
import pytest
from support.public_networks import (
    ALL,
    FOLDER,
    LARGE,
    LINES,
    SMALL,
    Results,
    faults,
    imported,
    results,
    typed,
    with_currents_times,
)

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public networks are not ours to ship")

EXACT_ERROR = dict.fromkeys(LINES, 0.003) | dict.fromkeys(SMALL, 0.01) | dict.fromkeys(LARGE, 0.02)


@cache
def field(name, other_meters=False):
    return results(imported(name), faults(imported(name), FOLDER / name / "field.csv", other_meters))


@pytest.mark.parametrize("name", ALL)
def test_exact_faults(name):
    found = results(imported(name), faults(imported(name), FOLDER / name / "exact.csv")[:50])
    assert found.answered.mean() >= 0.98
    assert not found.lacks_a_phase.any()
    assert np.median(found.error) <= EXACT_ERROR.get(name, 0.03)


@pytest.mark.parametrize("name", ALL)
def test_field_faults(name):
    found = field(name)
    assert np.median(found.error) <= (0.035 if name in (*LINES, *SMALL) else 0.05)
    assert found.held.mean() >= 0.88
    assert np.median(found.width) <= 0.30
    assert found.poor.mean() <= 0.10


def test_the_stretches_are_honest():
    found = Results.pooled(map(field, ALL))
    assert found.held.mean() >= 0.95
    assert 0.70 <= found.held_by_likely.mean() <= 0.92


@pytest.mark.parametrize("name", [*LINES, "ieee34"])
def test_stations_typed_in_sequence_values(name):
    found = results(typed(name), faults(typed(name), FOLDER / name / "field.csv"))
    trusted = found.answered & ~found.poor
    assert trusted.mean() >= 0.75
    assert found.held[trusted].mean() >= 0.90


@pytest.mark.parametrize("factor", [2 / 3, 4 / 3])
def test_a_ct_ratio_that_is_a_third_out_is_caught(factor):
    found = []
    for name in ("line-115kv", "cable-69kv", "inverter-12kv", *SMALL):
        pairs = faults(imported(name), FOLDER / name / "field.csv")[:8]
        found.append(results(imported(name), [(with_currents_times(event, factor), row) for event, row in pairs]))
    assert Results.pooled(found).poor.mean() >= 0.95


def test_a_recorder_at_the_far_end():
    assert np.median(field("double-230kv", True).error) <= 0.007


def test_two_more_meters_pick_the_lateral():
    assert field("ieee123", True).right_branch.mean() >= 0.65
