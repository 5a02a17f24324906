"""What the charts draw: SAGCHART's points against the published profile and against the station's own geometry."""

import csv

import numpy as np
import pytest
from support.workbooks import CHECKOUT, random_station

from sagxl.catalog.functions import FUNCTIONS
from sagxl.catalog.published import published_grid
from sagxl.functions.arguments import locator_for
from sagxl.functions.charts.diagram import Diagram
from sagxl.functions.charts.functions import SERIES_COUNTS
from sagxl.functions.charts.geometry import Stroke, paths, simplified
from sagxl.tables.cells import CellError
from sagxl.tables.cells.delimited import parse_delimited

THEPARAK = published_grid("theparak")
EVENT_4 = (0.99, 0.45, 1.02)


def series(chart, *arguments, rows=400):
    """Each series as its name and its points."""
    table = FUNCTIONS["SAGCHART"](chart, rows, *arguments)
    assert (len(table), len(table[0])) == (rows, 2 * SERIES_COUNTS[chart])
    points = np.array(table[2:], dtype=float)
    return [(table[0][at], points[:, at : at + 2]) for at in range(0, len(table[0]), 2)]


def gap(path, point):
    """From a point to the nearest place on a path."""
    start, step = path[:-1], np.diff(path, axis=0)
    along = np.clip(((point - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-30), 0, 1)
    return np.hypot(*(start + along[:, None] * step - point).T).min()


def test_a_path_covers_every_stroke_and_draws_nothing_else():
    places = {"a": (0, 0), "b": (1, 0), "c": (2, 1), "d": (2, -1), "x": (5, 5), "y": (6, 5)}
    edges = ["ab", "cb", "bd", "cd", "xy"]
    found = paths([Stroke(start, end, [places[start], places[end]]) for start, end in edges])
    steps = {frozenset(pair) for path in found for pair in zip(path, path[1:], strict=False)}  # noqa: RUF007
    assert len(found) == 2
    assert steps == {frozenset((places[start], places[end])) for start, end in edges}


def test_a_simplified_path_keeps_its_corners_and_its_turning_points():
    out = [(x / 100, 0.0) for x in range(101)]
    path = [*out, *out[:49:-1], (0.5, 1.0)]
    assert simplified(path, 4) == [(0, 0), (1, 0), (0.5, 0), (0.5, 1)]


@pytest.mark.parametrize("seed", range(5))
def test_rounding_does_not_choose_the_points_of_a_simplified_staircase(seed):
    stairs = np.array([(step * 0.0797, step // 3 * 0.37) for step in range(120)])
    jostled = stairs + np.random.default_rng(seed).normal(0, 1e-13, stairs.shape)
    exact, other = (simplified(list(map(tuple, each.tolist())), 60) for each in (stairs, jostled))
    assert len(exact) == 60
    assert np.array(other) == pytest.approx(np.array(exact), abs=1e-9)


def test_the_voltage_curves_pass_through_the_published_profile():
    network = locator_for(THEPARAK).network
    curves = dict(zip(network.lines, series("voltage", *EVENT_4, THEPARAK)[1:], strict=False))
    index = {(each.from_bus, each.to_bus): at for at, each in enumerate(network.station.segments)}
    with (CHECKOUT / "tests/data/field/theparak-profile.csv").open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) > 30
    for row in rows:
        segment = index[row[-13], row[-12]]
        for tenth, published_pu in enumerate(map(float, row[-11:])):
            point = np.array([network.distance_km(segment, tenth / 10), published_pu])
            assert gap(curves[network.station.segments[segment].line][1], point) < 0.004


def test_the_marks_of_event_4_are_at_its_published_places():
    _, (name, level), _, (label, best) = series("level", *EVENT_4, THEPARAK, "", "TPT794")
    assert (name, set(level[:, 1]), label) == ("measured 0.45", {0.45}, "7.55 km")
    assert best[0] == pytest.approx([7.55, 0.45], abs=0.025)
    (line, curve), _ = series("zf", *EVENT_4, THEPARAK, "", "TPT794")
    assert line == "TPT794"
    assert np.interp([0, 1.95], *curve.T) == pytest.approx([7.55, 5.88], abs=0.03)
    on_diagram = series("places", *EVENT_4, THEPARAK, "", "TPT794")[-1][1][0]
    assert gap(dict(series("diagram", "", "", "", THEPARAK))["TPT794"], on_diagram) < 1e-4


def test_phasors_are_drawn_as_measured_or_else_as_estimated():
    names = [name for name, _ in series("phasors", 0.45, 0.99, 1.02)[1:]]
    assert names == ["A 0.45∠0°", "B 0.99∠-120°", "C 1.02∠120°"]
    _, (name, arrow), *_ = series("phasors", 0.5, 1, 1, "", "", "", "", "", [[-30, -120, 120]])
    assert (name, *arrow[1]) == ("A 0.50∠-30°", pytest.approx(0.433, abs=1e-3), pytest.approx(-0.25))


@pytest.mark.parametrize("chart", ["diagram", "places", "voltage", "level", "zf"])
@pytest.mark.parametrize("arguments", [(), (*EVENT_4, "no station"), ("x", 1, 1, [["Station"]])])
def test_a_chart_with_nothing_to_show_has_every_point_out_of_sight(chart, arguments):
    assert all(name == "" and (points[:, 1] < 0).all() for name, points in series(chart, *arguments, rows=5))


def test_a_wrong_chart_or_item_is_an_error():
    assert FUNCTIONS["SAGCHART"]("pie", 10) == FUNCTIONS["SAGCHART"]("zf", 1e9) == [[CellError.VALUE]]
    assert FUNCTIONS["STATIONINFO"](THEPARAK, "colour") == [[CellError.VALUE]]
    assert FUNCTIONS["STATIONINFO"](THEPARAK, "Lines") == [["TPT791"], ["TPT794"], ["TPT795"]]


@pytest.mark.parametrize("seed", range(24))
def test_every_point_of_any_station_is_on_its_lines_drawing_at_its_distance(seed):
    grid = parse_delimited(random_station(seed, lines=2 + seed % 13, segments=8, ties=seed % 4), "station")
    network = locator_for(grid).network
    diagram = Diagram(network)
    for index, segment in enumerate(network.station.segments):
        strokes = [np.array(stroke.points) for stroke in diagram.lines[segment.line]]
        for fraction in (0.1, 0.5, 0.9) if segment.length_km else ():
            point = np.array(diagram.on_segment(index, fraction))
            assert point[0] == pytest.approx(network.distance_km(index, fraction))
            assert 0 < point[1] < 1
            assert min(gap(stroke, point) for stroke in strokes) < 1e-9
    for chart in SERIES_COUNTS:
        assert (
            any((points[:, 1] >= 0).all() for _, points in series(chart, 0.4, 1, 1, grid, rows=40))
            or chart == "phasors"
        )


@pytest.mark.parametrize("seed", range(12))
def test_no_two_branches_of_a_radial_station_overlap_or_cross(seed):
    grid = parse_delimited(random_station(seed, lines=5, segments=12), "station")
    strokes = [each.points for line in Diagram(locator_for(grid).network).lines.values() for each in line]
    for (x, top), (_, y), (end, _) in strokes:
        for (other_x, _), (_, other_y), (other_end, _) in strokes:
            overlap = min(end, other_end) - max(x, other_x)
            assert y != other_y or overlap < 1e-9 or (x, end) == (other_x, other_end)
            assert not (y < other_y < top and other_x + 1e-9 < x < other_end - 1e-9)


def test_a_station_in_miles_is_drawn_in_miles():
    in_km, in_miles = (
        parse_delimited(random_station(3, lines=2, segments=5, unit=unit), "station") for unit in ("km", "mi")
    )
    for (_, first), (_, second) in zip(
        *(series("diagram", "", "", "", each) for each in (in_km, in_miles)), strict=True
    ):
        assert first == pytest.approx(second, abs=2e-5)
