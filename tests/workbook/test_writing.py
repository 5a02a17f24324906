"""A workbook for any station and events: nothing is lost on the way in, and it reads back as it was."""

import csv
import io

import pytest
from support.workbooks import CHECKOUT, differences, load, log_rows, named, random_station, saved_values, workbook_for

from sagxl.catalog.book import build_workbook
from sagxl.catalog.functions import FUNCTIONS
from sagxl.catalog.published import published_grid
from sagxl.locate.event import Event
from sagxl.locate.locator import Locator
from sagxl.problems import InputError
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.events.rows import EventRow
from sagxl.tables.files import read_events, read_station, read_station_sheet
from sagxl.tables.station.reader import parse_station, parse_station_sheet
from sagxl.workbook.events_sheet import MOST_EVENTS

RING = (CHECKOUT / "tests/data/ring-230kv.csv").read_text()
UNTIDY = """Event,Time,VR (%),VY (%),VB (%),Line,ZF (ohm),Remark,Note,Note,Found at (m)
=1+1,2024-03-25 10:00,50,100,100,mill line,1+0.5i,=HYPERLINK(A1),@crew,second,5000
text,yesterday,abc,100,100,,,,kept,,
no such line,,50,100,100,Mil,,,,,
007,,100,100,100,,,,,,
"""


def log_of(content):
    return [row for row in log_rows(load(content, quick=True)["Events"].values) if row["Event"]]


@pytest.fixture(scope="module")
def untidy():
    return workbook_for(RING, UNTIDY)


def test_the_log_finds_opendss_faults_on_a_ring_from_phasors_and_currents():
    lines = (CHECKOUT / "tests/data/simulated/ring-230kv.csv").read_text().splitlines()[:41]
    content = workbook_for(RING, "\n".join(lines), values_only=True)
    rows = log_of(content)
    assert len(rows) == 40
    for row in rows:
        true_km = float(row["True distance (km)"])
        assert (row["» Fault type"], row["» Located line"]) == (row["True fault"], row["Line"])
        assert row["» Distance (km)"] == pytest.approx(true_km, rel=0.003)
        assert row["» Patrol from (km)"] <= true_km <= row["» Patrol to (km)"]
        assert row["» Fitted ZF (ohm)"] == pytest.approx(float(row["True ZF (ohm)"]), abs=0.05)
    locate = load(content)["Locate"]
    assert locate["N3"].value == pytest.approx(rows[-1]["» Distance (km)"])
    assert (locate["N2"].value, locate["N5"].value) == (f"At ZF = {rows[-1]['» Fitted ZF (ohm)']:.2f} ohm", "ZF fitted")


def test_bad_rows_and_other_columns_are_kept_and_text_stays_text(untidy):
    good, text, unknown, no_sag = log_of(untidy)
    assert (good["Va (pu)"], good["Found at (km)"], good["» Located line"]) == (0.5, 5, "Mill line")
    assert (text["Va (pu)"][:3], text["Time"], text["» Distance (km)"]) == ("abc", "yesterday", "?")
    assert "is not a number" in text["» Advice"]
    assert "row 3" in text["» Problem when read"].lower()
    assert (unknown["» Fault type"], unknown["» Distance (km)"]) == ("?", "?")
    assert "Did you mean 'Mill line'?" in unknown["» Advice"]
    assert (no_sag["Event"], no_sag["» Sag type"], no_sag["» Distance (km)"]) == ("007", "none", None)
    as_written = {cell.value: cell.data_type for cell in load(untidy, formulas=True)["Events"][5]}
    assert [as_written[each] for each in ("=1+1", "=HYPERLINK(A1)", "@crew", "second")] == ["s"] * 4


def test_values_only_shows_the_same_with_no_formula(untidy):
    content = workbook_for(RING, UNTIDY, values_only=True)
    assert not [
        cell for sheet in load(content, formulas=True) for row in sheet for cell in row if cell.data_type == "f"
    ]
    live, plain = saved_values(load(untidy, quick=True)), saved_values(load(content))
    for title in ("Locate", "Events", "Station"):
        assert not differences(live[title], plain[title])


def test_rewriting_a_workbook_changes_nothing(untidy, tmp_path):
    path = tmp_path / "first.xlsx"
    path.write_bytes(untidy)
    station = read_station_sheet(path)
    again = build_workbook(station, read_events(path, station.station).rows, values_only=True)
    first, second = saved_values(load(untidy, quick=True)), saved_values(load(again))
    assert not differences(first["Station"], second["Station"])
    # A problem names the row where it was read.
    assert all(
        "ow " in before and "ow " in after for before, after in differences(first["Events"], second["Events"]).values()
    )


def test_the_station_sheet_saved_as_csv_is_the_same_station_with_no_warning():
    text = RING.replace("Bus,P (MW),Q (Mvar)", "Bus,P (MW),Q (Mvar),Owner").replace("Mill,40,15", "Mill,40,15,=x")
    text += "\nLandmarks\nLine,Distance (km),Name\nMill line,3,pole 31\n"
    file = io.StringIO()
    csv.writer(file).writerows(load(workbook_for(text, values_only=True))["Station"].values)
    sheet = parse_station_sheet(parse_delimited(file.getvalue(), "saved"))
    assert (sheet.station, sheet.warnings) == (parse_station(parse_delimited(text, "given")), ())
    assert sheet.blocks["Loads"].rows[1][-1] == "=x"


def test_a_large_meshed_station_in_miles_shows_both_units(tmp_path):
    text = random_station(5, lines=30, segments=40, ties=6, unit="mi")
    content = workbook_for(text, "Event,Va,Vb,Vc,Line,Found at (mi)\n1,0.35,1,1,F0,0.25", values_only=True)
    (row,), locate = log_of(content), load(content)["Locate"]
    grid = parse_delimited(text, "station")
    [[distance_km]] = FUNCTIONS["FAULTDIST"](0.35, 1, 1, grid, "", "F0")
    [[zf_ohm]] = FUNCTIONS["FAULTZF"](0.35, 1, 1, grid, 0.25 * 1.609344, "F0")
    assert [row[f"» {header}"] for header in ("Distance (km)", "Distance (mi)", "Implied ZF (ohm)")] == pytest.approx(
        [distance_km, distance_km / 1.609344, zf_ohm]
    )
    assert (row["Found at (mi)"], locate["B13"].value, locate["G13"].value) == (0.25, "Found at (mi)", "0.25")
    assert (locate["N3"].value, locate["E13"].value) == (
        f"{distance_km / 1.609344:.2f} mi",
        f"implies ZF = {zf_ohm:.2f} ohm",
    )
    (tmp_path / "large.xlsx").write_bytes(content)
    assert read_station(tmp_path / "large.xlsx") == parse_station(grid)


def test_voltages_between_lines_never_stand_under_va_vb_and_vc():
    station = parse_station_sheet(published_grid("theparak"))
    event = Event(0.9, 0.45, 0.9, line="TPT794", connection="line")
    content = build_workbook(station, [EventRow(1, "a", event=event)], values_only=True)
    (row,) = log_of(content)
    assert (row["Va (pu)"], row["Lowest (pu)"], named(load(content), "LOCATED_KM")) == (None, 0.45, None)
    assert row["From line-to-line voltages"] == Locator(station.station).locate(event).note


def test_too_many_events_are_refused():
    with pytest.raises(InputError, match="at most 50,000 events"):
        build_workbook(None, [EventRow(1, "a")] * (MOST_EVENTS + 1))
