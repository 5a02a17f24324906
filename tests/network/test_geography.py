"""Places on the map, against GeographicLib's geodesics."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from sagxl.network.geography import Geography, distance_km, map_link
from sagxl.network.station import Landmark, Regulator, Segment, Source, Station, Waypoint

EARTH = Geodesic.WGS84
HOME = (14.0, 100.5)


def go(start, bearing_deg, km):
    end = EARTH.Direct(*start, bearing_deg, 1000 * km)
    return end["lat2"], end["lon2"]


def apart_m(first, second):
    return EARTH.Inverse(*first, *second)["s12"]


def along(points, km):
    for start, end in pairwise(points):
        leg = EARTH.Inverse(*start, *end)
        if km <= leg["s12"] / 1000 + 1e-9:
            return go(start, leg["azi1"], km)
        km -= leg["s12"] / 1000
    raise AssertionError("past the end")


def station(segments, buses=None, route=(), **more):
    return Station(
        "Invented",
        22,
        "S",
        (Source("S", 1j, 1j),),
        tuple(Segment("F1", *each) for each in segments),
        buses=tuple(Waypoint(name, *point) for name, point in (buses or {}).items()),
        routes=tuple(Waypoint("f1", *point) for point in route),
        **more,
    )


def dogleg():
    """3 km north, 4 km east and 3 km north again."""
    corner = go(HOME, 0, 3)
    return [HOME, corner, go(corner, 90, 4), go(go(corner, 90, 4), 0, 3)]


def test_a_point_between_two_buses_is_on_the_geodesic_anywhere_on_earth():
    rng = np.random.default_rng(15)
    starts = [(rng.uniform(-80, 80), rng.uniform(-180, 180)) for _ in range(300)] + [(-17, 179.99), (0, 0)]
    for start in starts:
        km, bearing, fraction = 10 ** rng.uniform(-1, 2.6), rng.uniform(0, 360), rng.random()
        end = go(start, bearing, km)
        places = Geography(station([("S", "E", 1.05 * km)], {"S": start, "E": end}))
        assert apart_m(places.point(0, fraction), go(start, bearing, fraction * km)) < 2
        assert distance_km(start, end) == pytest.approx(km, rel=1e-5)


def test_buses_without_coordinates_give_none():
    segments = [("S", "A", 2), ("A", "B", 2), ("B", "C", 2)]
    assert not Geography(station(segments))
    assert Geography(station(segments)).point(0, 0.5) is None
    places = Geography(station(segments, {"S": HOME, "A": go(HOME, 0, 2), "C": go(HOME, 0, 6)}))
    assert [places.point(i, 0.5) is None for i in range(3)] == [False, True, True]
    assert places.path(1) == []


def test_a_switch_or_a_regulator_passes_its_coordinates_on():
    regulator = Regulator("R", "A", "Ar")
    buses = {"S": HOME, "A": go(HOME, 0, 2), "B": go(HOME, 0, 4)}
    places = Geography(station([("S", "S2", 0), ("S2", "A", 2), ("Ar", "B", 2)], buses, regulators=(regulator,)))
    assert places.point(0, 0.5) == HOME
    assert apart_m(places.point(1, 0.5), go(HOME, 0, 1)) < 1
    assert apart_m(places.point(2, 0.5), go(HOME, 0, 3)) < 1


@pytest.mark.parametrize("known", ["", "S", "E", "SE", "SME"])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_point_follows_the_route(known, backwards):
    route = dogleg()
    points = {"S": route[0], "M": along(route, 4), "E": route[-1]}
    # The second segment is typed from its far end, and the wires are 2 % longer than the route.
    segments = [("S", "M", 4.08), ("E", "M", 6.12)]
    drawn = route[::-1] if backwards and known else route
    places = Geography(station(segments, {bus: points[bus] for bus in known}, drawn))
    assert apart_m(places.point(0, 0.9), along(route, 3.6)) < 1
    assert apart_m(places.point(1, 0.25), along(route, 8.5)) < 1
    path = places.path(1, 1, 0)
    assert sum(apart_m(*leg) for leg in pairwise(path)) == pytest.approx(6000, abs=1)
    assert apart_m(path[0], points["M"]) < 1


def test_a_route_may_come_as_single_spans_in_any_order_and_direction():
    route = dogleg()
    gap = (math.nan, math.nan)
    spans = [route[2], route[1], gap, route[2], route[3], gap, route[1], route[0]]
    places = Geography(station([("S", "E", 10)], {"S": HOME}, spans))
    assert apart_m(places.point(0, 0.8), along(route, 8)) < 1


def test_a_route_of_another_length_is_not_stretched_to_fit():
    assert Geography(station([("S", "E", 25)], route=dogleg())).point(0, 0.5) is None


def test_a_route_that_lies_elsewhere_is_passed_over():
    far_away = [go(point, 270, 50) for point in dogleg()]
    places = Geography(station([("S", "E", 4)], {"S": HOME, "E": go(HOME, 0, 4)}, far_away))
    assert apart_m(places.point(0, 0.5), go(HOME, 0, 2)) < 1


@pytest.mark.parametrize("with_buses", [False, True])
def test_a_lateral_follows_its_own_branch(with_buses):
    trunk = dogleg()
    tee = along(trunk, 5)
    lateral = [go(tee, 180, 0.002), go(tee, 180, 1), go(go(tee, 180, 1), 90, 1)]
    buses = {"S": HOME, "E": trunk[-1], "L": lateral[-1]} if with_buses else {}
    route = [*trunk, (math.nan, math.nan), *lateral[::-1]]
    places = Geography(station([("S", "T", 5), ("T", "E", 5), ("T", "L", 2)], buses, route))
    assert apart_m(places.point(1, 0.3), along(trunk, 6.5)) < 2
    assert apart_m(places.point(2, 0.75), along([tee, *lateral], 1.5)) < 2


def test_two_branches_of_one_length_are_not_guessed_at():
    tee = go(HOME, 0, 2)
    route = [HOME, tee, go(tee, 90, 3), (math.nan, math.nan), tee, go(tee, 270, 3)]
    places = Geography(station([("S", "T", 2), ("T", "E", 3), ("T", "W", 3)], route=route))
    assert places.point(1, 0.5) is None


def test_landmarks_place_a_line_whose_buses_have_no_coordinates():
    route = dogleg()
    marks = tuple(Landmark("F1", km, f"Pole {km}", *along(route, km)) for km in (1, 3, 7))
    places = Geography(station([("S", "M", 4), ("M", "E", 6)], landmarks=(*marks, Landmark("F1", 2, "Gate"))))
    for index, fraction, km in ((0, 0.5, 2), (0, 0.9, 3.6), (1, 0.25, 5.5)):
        assert apart_m(places.point(index, fraction), along(route, km)) < 1
    assert places.point(0, 0.1) is None
    assert places.point(1, 0.9) is None


def test_a_landmark_corrects_a_line_whose_slack_is_uneven():
    mark = Landmark("F1", 6, "River", *go(HOME, 0, 5))
    places = Geography(station([("S", "E", 11)], {"S": HOME, "E": go(HOME, 0, 10)}, landmarks=(mark,)))
    assert apart_m(places.point(0, 3 / 11), go(HOME, 0, 2.5)) < 1
    assert apart_m(places.point(0, 8 / 11), go(HOME, 0, 7)) < 1


def test_a_landmark_bends_only_the_branch_that_it_is_on():
    tee = go(HOME, 0, 2)
    buses = {"S": HOME, "T": tee, "E": go(tee, 90, 4), "W": go(tee, 270, 4)}
    plain = station([("S", "T", 2), ("T", "E", 5), ("T", "W", 5)], buses)
    bend = go(go(tee, 270, 2), 0, 1.5)
    places = Geography(replace(plain, landmarks=(Landmark("F1", 4.5, "Bend", *bend),)))
    assert apart_m(places.point(2, 0.5), bend) < 1
    assert apart_m(places.point(1, 0.5), go(tee, 90, 2)) < 1


def test_a_link_holds_only_the_coordinates():
    assert map_link((-33.5, 151.25)).endswith("=-33.500000,151.250000")
