import math
from pathlib import Path

import numpy as np
import pytest
from support.khok_yae import EXAMPLES, KHOK_YAE

from sagxl.network.faults import solve_fault
from sagxl.network.model import Network
from sagxl.network.station import Segment, Source, Station
from sagxl.problems import InputError
from sagxl.sag.components import line_voltages
from sagxl.studies.expected.exposure import exposed_km, sags_a_year, segment_rates
from sagxl.tables.files import read_station

SHARES = (0.6, 0.15, 0.15, 0.1)
FAULTS = (("AG", "BG", "CG"), ("AB", "BC", "CA"), ("ABG", "BCG", "CAG"), ("ABC",))
LEVELS_PU = (0.85, 0.7, 0.5, 0.4, 0.3, 0.15)
RING = read_station(Path(__file__).parents[2] / "data/ring-230kv.csv")


def test_a_radial_line_has_the_textbook_critical_distance():
    # A three-phase fault at d leaves z d / (Zs + z d), which is V at d = (Zs / z) V / (1 - V).
    station = Station("", 22, "S", (Source("S", 2j, 2j),), (Segment("L", "S", "E", 30, 0.4j, 0.4j, "wire"),))
    network = Network(station)
    lengths_km = exposed_km(network, None, (0.5, 0.8, 0.9))
    assert lengths_km[:, 3, 0] == pytest.approx([5, 20, 30])
    sags = sags_a_year(lengths_km, segment_rates(network, {"Wire": 10}), (0, 0, 0, 1))
    assert sags.sum(axis=(1, 2)) == pytest.approx([0.5, 2, 3])


@pytest.mark.parametrize(
    ("station", "bus", "zf_ohm", "voltages"),
    [
        (read_station(EXAMPLES / "nong-chok.csv"), "1", 0, "phase"),
        (RING, RING.meter_bus, 5, "line"),
        (KHOK_YAE, "USER2", 0.5 + 0.2j, "all"),
    ],
    ids=["radial", "ring", "behind a transformer"],
)
def test_expected_sags_agree_with_random_faults(station, bus, zf_ohm, voltages):
    rng, count = np.random.default_rng(11), 6000
    network = Network(station)
    rates = {name: 2.0 + 3 * index for index, name in enumerate(sorted({s.conductor for s in station.segments} - {""}))}
    faults = np.array([each.length_km * rates.get(each.conductor, 0) / 100 for each in station.segments])
    segments = rng.choice(len(faults), count, p=faults / faults.sum())
    lowest_pu = np.empty(count)
    for index, (segment, kind) in enumerate(zip(segments, rng.choice(4, count, p=SHARES), strict=True)):
        solved = solve_fault(network, str(rng.choice(FAULTS[kind])), (segment, rng.uniform()), zf_ohm)
        phases = solved.voltages_pu[solved.buses.index(bus)]
        seen = {"phase": phases, "line": line_voltages(phases), "all": [*phases, *line_voltages(phases)]}[voltages]
        lowest_pu[index] = np.abs(seen).min()

    sags = sags_a_year(exposed_km(network, bus, LEVELS_PU, zf_ohm, voltages), segment_rates(network, rates), SHARES)
    lines = np.array([each.line for each in station.segments])
    worst = 0
    for level_pu, by_kind in zip(LEVELS_PU, sags, strict=True):
        for chosen in (np.full(len(lines), True), *(lines == line for line in station.lines)):
            expected = min(by_kind[:, chosen].sum() / faults.sum(), 1)
            drawn = np.mean((lowest_pu < level_pu) & chosen[segments])
            assert drawn == pytest.approx(expected, abs=3.5 * math.sqrt(expected * (1 - expected) / count) + 1e-9)
            worst = max(worst, abs(drawn - expected))
    print(f"worst difference {worst:.1%} of all faults")
    assert 0 < sags[-1].sum() < sags[-2].sum() < sags[-3].sum() < faults.sum()


def test_every_conductor_needs_a_rate_and_every_rate_a_conductor():
    network = Network(KHOK_YAE)
    with pytest.raises(InputError, match=r"(?s)'158 PIC'.*Did you mean '185 PIC'.*no rate for '185 PIC'"):
        segment_rates(network, {"158 PIC": 4})
    assert list(segment_rates(network, {}, otherwise=4)) == [4, 4, 4]
