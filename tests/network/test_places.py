import numpy as np
import pytest
from support.khok_yae import EXAMPLES

from sagxl.locate.event import Event
from sagxl.locate.locator import Locator
from sagxl.network.model import Network
from sagxl.network.places import find_place, span_km
from sagxl.network.station import Segment, Source, Station
from sagxl.problems import InputError
from sagxl.studies.buses.voltages import study_fault
from sagxl.tables.files import read_station


def network_of(*rows):
    segments = tuple(Segment(*row, 0.1 + 0.4j, 0.3 + 1.2j) for row in rows)
    return Network(Station("", 22, "S", (Source("S", 2j, 2j),), segments))


FORK = network_of(("L", "S", "T", 2), ("L", "T", "U", 4), ("L", "V", "T", 8), ("M", "S", "W", 1))
LOOP = network_of(("L", "S", "T", 2), ("L", "T", "U", 6), ("L", "U", "S", 4))


@pytest.mark.parametrize(
    ("bus", "km", "place"),
    [
        (None, 1, (0, 0.5)),
        (None, 2, (0, 1)),
        (None, 8, (2, 0.25)),
        (None, 10.004, (2, 0)),
        ("U", 3, (1, 0.25)),
        ("v", 3, (2, 0.875)),
        ("U", 1, (0, 0.5)),
    ],
)
def test_a_distance_on_a_line_that_forks(bus, km, place):
    assert find_place(FORK, bus, "l", km) == pytest.approx(place)


@pytest.mark.parametrize(
    ("bus", "line", "km", "words"),
    [
        (None, "L", 3, r"2 branches \(T to U, V to T\).*U, V"),
        ("T", "L", 3, "2 branches"),
        ("W", "L", 1, "not on L"),
        (None, "L", 10.1, "from 0.00 to 10.00 km"),
        (None, "L", None, "has no distance"),
        (None, None, 1, "has no line"),
        (None, None, None, "No place"),
        (None, "X", 1, "Unknown line"),
        ("X", None, None, "Unknown bus"),
    ],
)
def test_a_place_that_is_not_one_place_is_refused(bus, line, km, words):
    with pytest.raises(InputError, match=words):
        find_place(FORK, bus, line, km)


def test_on_a_loop_the_farthest_point_is_inside_a_segment():
    assert span_km(LOOP, 1, 0, 1) == pytest.approx((2, 6))
    assert find_place(LOOP, None, None, 6) == pytest.approx((1, 2 / 3))
    assert find_place(LOOP, "T", None, 5) == pytest.approx((1, 5 / 6))
    assert find_place(LOOP, "U", None, 5) == pytest.approx((1, 1 / 2))


@pytest.mark.parametrize("path", [EXAMPLES / "nong-chok.csv", EXAMPLES / "khok-yae.csv", "tests/data/ring-230kv.csv"])
def test_every_candidate_of_the_locator_gives_back_the_measured_voltage(path, request):
    locator, rng, seen = Locator(read_station(request.config.rootpath / path)), np.random.default_rng(5), 0
    network = locator.network
    for segment in rng.choice(np.flatnonzero(network.segment_km), 12):
        measured = study_fault(network, "BG", (segment, rng.uniform(0.05, 0.95))).buses[network.station.meter_bus]
        for each in locator.locate(Event(*measured.magnitudes_pu[:3], fault="BG")).candidates:
            study = study_fault(network, "BG", find_place(network, each.to_bus, each.line, each.distance_km))
            assert study.buses[network.station.meter_bus].magnitudes_pu[1] == pytest.approx(measured.magnitudes_pu[1])
            seen += 1
    assert seen >= 10
