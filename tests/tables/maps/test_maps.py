"""Routes in and located faults out, through the commands. The station and its coordinates are invented."""

import json
import zipfile
from itertools import pairwise

import fastkml
import geojson
import pytest
from fastkml.utils import find_all
from geographiclib.geodesic import Geodesic
from pygeoif import LineString

from sagxl.catalog.examples import build_example
from sagxl.cli import main
from sagxl.problems import InputError
from sagxl.tables.files import read_events, read_station
from sagxl.tables.maps.reader import read_drawings

EARTH = Geodesic.WGS84
LINE = "F1 <b>&สาย"
STATION = f"""Station
Name,Invented
Voltage (kV),22
Meter bus,S

Sources
Bus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm)
S,0.2,2,0.2,2

Conductors
Name,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)
C,0.2,0.35,0.4,1.5

Segments
Line,From,To,Length (km),Conductor
{LINE},S,M,4,C
{LINE},E,M,6,C
F2,S,W,3,C
"""
EVENTS = f"Event,Va,Vb,Vc,Line\n<i>one</i>,0.62,1,1,{LINE}\ntwo,0.4,1,1,F2\nnone,1,1,1,\n"


def go(start, bearing_deg, km):
    end = EARTH.Direct(*start, bearing_deg, 1000 * km)
    return end["lat2"], end["lon2"]


HOME = (14.0, 100.5)
CORNER = go(HOME, 0, 3)
ROUTE = [HOME, CORNER, go(CORNER, 90, 7)]


def along(km):
    return go(HOME, 0, km) if km <= 3 else go(CORNER, 90, km - 3)


def miss_m(position, point):
    return EARTH.Inverse(position[1], position[0], *point)["s12"]


def as_kml(paths):
    marks = [
        fastkml.Placemark(name=name, geometry=LineString([point[::-1] for point in points]))
        for name, points in paths.items()
    ]
    return fastkml.KML(features=[fastkml.Document(features=marks)]).to_string()


def as_geojson(paths):
    features = [
        geojson.Feature(geometry=geojson.LineString([p[::-1] for p in points], precision=8), properties={"FDR": name})
        for name, points in paths.items()
    ]
    return geojson.dumps(geojson.FeatureCollection(features))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "station.csv").write_text(STATION, encoding="utf-8")
    (tmp_path / "events.csv").write_text(EVENTS, encoding="utf-8")

    def run(command, **files):
        for suffix, text in files.items():
            (tmp_path / f"routes.{suffix}").write_text(text, encoding="utf-8")
        status = main(command.split())
        return status, *capsys.readouterr()

    return run


def read_back(path):
    """Each feature's facts and geometry, by a library that is not ours."""
    if path.suffix == ".geojson":
        collection = geojson.loads(path.read_text())
        assert collection.is_valid
        return [(each["properties"], each["geometry"]) for each in collection["features"]]
    marks = find_all(fastkml.KML.parse(path, validate=False), of_type=fastkml.Placemark)
    return [
        ({"name": m.name} | {d.name: d.value for d in m.extended_data.elements}, m.geometry.__geo_interface__)
        for m in marks
    ]


@pytest.mark.parametrize(("suffix", "written"), [("kml", as_kml), ("geojson", as_geojson)])
def test_from_a_drawn_route_to_the_crews_map(run, tmp_path, suffix, written):
    track = [along(km / 10) for km in range(101)]
    drawn = written({LINE: track, "Canal": ROUTE})
    status, said, warned = run(f"import routes.{suffix} --station station.csv -o routed.csv", **{suffix: drawn})
    assert status == 0
    assert "is 10.00 km long, and its segments come to 10.00 km" in said
    assert "named after no line, and were left out ('Canal')" in warned
    assert len(read_station("routed.csv").routes) == 3

    status, printed, warned = run(f"locate routed.csv events.csv --json --map out.{suffix}")
    assert status == 0
    assert "two: its likely place is not on the map" in warned
    features = read_back(tmp_path / f"out.{suffix}")
    kinds = {facts["kind"]: (facts, geometry) for facts, geometry in features}
    assert kinds["line"][0]["name"] == LINE
    assert miss_m(kinds["meter"][1]["coordinates"], HOME) < 1
    facts, geometry = kinds["likely place"]
    assert facts["name"].startswith(f"<i>one</i>: go here first, {LINE}, ")
    assert miss_m(geometry["coordinates"], along(float(facts["distance_km"]))) < 2

    answer = json.loads(printed)[0]
    facts, geometry = kinds["patrol stretch"]
    from_km, to_km = answer["patrol_from_km"], answer["patrol_to_km"]
    assert (float(facts["from_km"]), float(facts["to_km"])) == (from_km, to_km)
    assert from_km < 4 < to_km, "the stretch is meant to pass a bus"
    path = geometry["coordinates"]
    assert max(miss_m(path[0], along(from_km)), miss_m(path[-1], along(to_km))) < 2
    assert sum(miss_m(a, b[::-1]) for a, b in pairwise(path)) == pytest.approx(1000 * (to_km - from_km), abs=2)


def test_an_old_event_has_its_stretches_on_the_network_of_its_day(run, tmp_path):
    (tmp_path / "lakeside.xlsx").write_bytes(build_example("lakeside"))
    assert run("locate lakeside.xlsx --map out.geojson")[0] == 0
    features = [facts for facts, _ in read_back(tmp_path / "out.geojson")]
    placed = {each["event"] for each in features if each["kind"] == "likely place"}
    assert {each["event"] for each in features if each["kind"] == "likely stretch"} == placed
    assert "4" in placed, "it lies beyond a tie that was closed for a week"


def test_a_workbook_keeps_its_log_and_its_other_routes(run):
    run("locate station.csv events.csv -o book.xlsx")
    assert run("import routes.kml --station book.xlsx -o one.xlsx", kml=as_kml({LINE: ROUTE}))[0] == 0
    west = as_kml({"Untitled path": [HOME, go(HOME, 270, 5)]})
    status, _, warned = run("import routes.kml --station one.xlsx --line f2 -o two.xlsx", kml=west)
    assert status == 0
    assert "3.00 km of F2 cannot be matched to its route" in warned
    station = read_station("two.xlsx")
    assert [point.name for point in station.routes] == [LINE] * 3 + ["F2"] * 2
    assert [row.name for row in read_events("two.xlsx", station).rows] == ["<i>one</i>", "two", "none"]


def test_a_map_needs_coordinates_and_a_known_format(run, tmp_path):
    assert "the station has no coordinates" in run("locate station.csv events.csv --map out.kml")[2]
    assert ".kml or .geojson" in run("locate station.csv events.csv --map out.gpx")[2]
    assert not list(tmp_path.glob("out*"))


def test_paths_that_belong_to_no_line_are_refused_with_their_names(run):
    status, _, warned = run("import routes.kml --station station.csv -o out.csv", kml=as_kml({"Canal": ROUTE}))
    assert status == 2
    assert "(it has 'Canal')" in warned
    assert "did you mean 'f2'" in run("import routes.kml --station station.csv --line F3 -o out.csv")[2].lower()
    assert "--station" in run("import routes.kml -o out.csv")[2]


def test_kml_as_other_programs_write_it(tmp_path):
    text = """<?xml version="1.0" encoding="windows-1252"?>
    <kml xmlns="http://earth.google.com/kml/2.1" xmlns:gx="http://www.google.com/kml/ext/2.2">
    <Document xsi:schemaLocation="a b"><Folder><name>F2</name>
    <Placemark><name>Pole</name><Point><coordinates>100,14</coordinates></Point></Placemark>
    <Placemark><ExtendedData><SchemaData><SimpleData name="ID">Spån</SimpleData></SchemaData></ExtendedData>
    <MultiGeometry><LineString><coordinates>
        100.5, 14.0, 0
        100.5,14.0,0 100.6,14.1,12
    </coordinates></LineString></MultiGeometry></Placemark>
    <Placemark><gx:Track><gx:coord>100 14 5</gx:coord><gx:coord>101 15 5</gx:coord></gx:Track></Placemark>
    </Folder></Document></kml>"""
    with zipfile.ZipFile(tmp_path / "routes.kmz", "w") as archive:
        archive.writestr("doc.kml", text.encode("cp1252"))
    drawings = read_drawings(tmp_path / "routes.kmz")
    assert [each.points for each in drawings] == [[(14, 100.5), (14.1, 100.6)], [(14, 100), (15, 101)]]
    assert [each.labels[-1] for each in drawings] == ["F2", "F2"]
    assert drawings[0].labels[0] == "Spån"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"type": "LineString", "coordinates": [[14, 100.5], [14.1, 100.6]]}', "longitude is first"),
        ('{"type": "LineString", "coordinates": [[662000, 1548000], [663000, 1549000]]}', "WGS 84"),
        ('{"type": "LineString", "coordinates": [[NaN, 1], [2, 3]]}', "not a longitude"),
        ('{"type": "LineString", "coordinates": ["12", "34"]}', "not pairs of numbers"),
        ('{"type": "MultiLineString", "coordinates": null}', "not pairs of numbers"),
        ('{"type": "Point", "coordinates": [100, 14]}', "has no path"),
        ('{"type": "LineString", "coordinates": [[100,', "damaged"),
        ("<kml><Placemark>", "damaged"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "damaged"),
        ("Bus,Latitude", "neither KML nor GeoJSON"),
        ("PK\x03\x04", "damaged"),
    ],
)
def test_a_bad_map_is_named_with_its_remedy(tmp_path, text, words):
    (tmp_path / "map.kml").write_text(text)
    with pytest.raises(InputError, match=f"map.kml: .*{words}"):
        read_drawings(tmp_path / "map.kml")
