"""FAULTPAGE: which event Locate shows, and what it says and draws of it."""

import math
from itertools import groupby

import numpy as np
import pytest
from support.samples import STATION

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.charts.geometry import gap
from sagxl.functions.charts.plan import ASPECT
from sagxl.functions.page.layout import FACTS, chart_slots
from sagxl.locate.event import Event
from sagxl.locate.locator import Locator
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.station.reader import parse_station

LOG = [
    ["Event", "Time", "Va (pu)", "Vb (pu)", "Vc (pu)", "Line", "Lowest (pu)"],
    [4.0, "2007-03-04 00:20", 0.99, 0.45, 1.02, "TPT794", None],
    [9.0, "2006-09-29 18:41", 1.01, 0.4, 1.07, "TPT791", None],
    ["shallow", "2007-04-01 10:00", None, None, None, None, 0.85],
]
# An invented line on the equator, where 0.01 degrees are 1.1132 km east and 1.1057 km north. A bolted three-phase
# fault at x km leaves 0.4 x / (0.4 x + 2) pu.
MAPPED = parse_delimited(
    """Station\nName,Invented\nVoltage (kV),22\nMeter bus,M\nTypical ZF (ohm),0.05
Sources\nBus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm)\nM,0,2,0,2
Conductors\nName,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)\nAAC,0,0.4,0,1.2
Segments\nLine,From,To,Length (km),Conductor\nL,M,Bend,3.3396,AAC\nL,Bend,End,5.5287,AAC
Landmarks\nLine,Distance (km),Name\nL,4,=bridge\nL,8,pole 80
Buses\nBus,Latitude,Longitude\nM,0,30\nBend,0,30.03\nEnd,0.05,30.03""",
    "invented",
)


class Page(dict):
    def __init__(self, typed, log=LOG, station=STATION):
        typed = {"Event": None, **typed}
        self.rows = FUNCTIONS["FAULTPAGE"]([list(typed), list(typed.values())], station, log)
        super().__init__(self.rows[: len(FACTS)])
        self["advice"] = "".join(self[f"advice {part}"] for part in (1, 2, 3))

    def series(self, chart, index):
        """Its name, and its points without the repeats that fill its room."""
        slot = chart_slots(0)[chart][index]
        points = [point for point, _ in groupby(self.rows[slot.first + 2 : slot.end])]
        return self.rows[slot.first][0], np.array(points)


def volts(*magnitudes):
    return dict(zip(("Va (pu)", "Vb (pu)", "Vc (pu)"), magnitudes, strict=True))


def test_the_latest_event_is_shown_unless_another_is_named():
    latest, named = Page({}), Page({"Event": "9"})
    assert (latest["source"], latest["state"]) == ("This is event 4, row 2 of the log, the latest.", "")
    assert [latest["distance km"], named["distance km"]] == pytest.approx([7.55, 6.984], abs=0.025)
    assert (named["located line"], named["logged B"], named["logged time"]) == ("TPT791", "0.400", "2006-09-29 18:41")
    assert [latest[f"event {number}"] for number in (1, 2, 3)] == ["4", "9", ""]


def test_a_new_row_with_no_time_is_the_latest_even_if_it_is_bad():
    page = Page({}, [*LOG, [None, None, 0.5, "x", 1.0, None, None]])
    assert (page["logged event"], page["distance km"], page["line 1"]) == ("row 5", "?", "")
    assert "'x' is not a number" in page["advice"]


def test_typing_over_an_event_changes_the_answer_and_says_so():
    page = Page({"ZF (ohm)": 1.95})
    assert (page["distance km"], page["state"]) == (pytest.approx(5.88, abs=0.02), "altered")
    assert page["source"].endswith("with ZF typed over it.")
    assert page["likely km"] == Page({})["likely km"]
    assert Page({"Vb (pu)": 0.42})["distance km"] == pytest.approx(6.693, abs=0.025)
    assert Page({"Line": "-"})["likely where"] == "other lines fit too"
    assert Page({"Found at (km)": 5.88})["implied"].startswith("implies ZF = 1.9")


def test_three_typed_voltages_take_nothing_from_the_log():
    page = Page({"Event": "4", **volts(1.01, 0.4, 1.07)})
    assert [[page["distance km"]]] == FUNCTIONS["FAULTDIST"](1.01, 0.4, 1.07, STATION)
    assert (page["logged line"], page["state"]) == ("", "altered")
    assert "not event 4" in page["source"]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"Event": "44"}, "the log has no event '44'. Did you mean '4'?"),
        ({"Event": "shallow"}, "has only a lowest voltage"),
        ({"Line": "TPT79"}, "Line: unknown line 'TPT79'"),
        ({"Time": "one day"}, "Time: "),
        (volts(99.0, 45.0, 102.0), "percent"),
    ],
)
def test_bad_input_gives_a_message_and_no_place(typed, expected):
    page = Page(typed)
    assert expected in page["advice"]
    assert (page["state"], page["distance km"], page["line 1"], page["message"]) == ("bad", "?", "", "")


def test_the_places_and_their_chances_are_the_locators():
    page, found = Page(volts(0.99, 0.45, 1.02)), Locator(parse_station(STATION)).locate(Event(0.99, 0.45, 1.02))
    assert (page["likely km"], page["stretch"]) == (
        found.likely.distance_km,
        "{:.2f} to {:.2f} km".format(*found.likely_range_km),
    )
    for number, place in enumerate(found.places[:6], 1):
        assert (page[f"line {number}"], page[f"distance {number}"]) == (
            f"{number}. {place.line}",
            f"{place.distance_km:.2f} km",
        )
        assert page[f"chance {number}"] == (place.probability or "")
    assert {page.series("places", index)[0] for index in (8, 9)} == {found.likely.from_bus, found.likely.to_bus}


def test_the_chart_of_probability_holds_the_whole_chance():
    _, points = Page({}).series("chance", 0)
    assert np.diff(points[:, 0]) @ (points[1:, 1] + points[:-1, 1]) / 2 == pytest.approx(100, abs=5)


def test_drawn_phasors_have_the_typed_magnitudes():
    page = Page(volts(0.946, 0.958, 0.674))
    assert [math.hypot(*page.series("phasors", phase)[1][1]) for phase in (1, 2, 3)] == pytest.approx(
        [0.946, 0.958, 0.674], abs=1e-4
    )


def test_the_crew_gets_coordinates_landmarks_and_a_text_message():
    page = Page(volts(0.5, 0.5, 0.5), station=MAPPED)
    km = page["likely km"]
    assert km == pytest.approx(5, abs=0.3)
    latitude, longitude = map(float, page["coordinates 1"].split(","))
    assert [latitude, longitude] == pytest.approx([(km - 3.3396) / 110.574, 30.03], abs=2e-5)
    assert page["link 1"].startswith("https://") and page["link 1"].endswith(",30.030000")
    assert page["between 1"] == f"between Bend and End; {km - 4:.2f} km past =bridge; {8 - km:.2f} km before pole 80"
    assert len(page["message"]) <= 160
    assert f"Go to L at {km:.2f} km, toward End. At {page['coordinates 1']}." in page["message"]


def test_a_landmark_that_may_be_on_another_branch_gives_no_direction():
    at = MAPPED.index(next(row for row in MAPPED if row[0] == "Landmarks"))
    page = Page(volts(0.5, 0.5, 0.5), station=[*MAPPED[:at], ["L", "Bend", "Farm", "3", "AAC"], *MAPPED[at:]])
    assert all(
        page[f"between {number}"].endswith("; =bridge is at 4.00 km; pole 80 is at 8.00 km") for number in (1, 2)
    )


def test_a_station_with_coordinates_is_drawn_to_scale():
    page = Page(volts(0.5, 0.5, 0.5), station=MAPPED)
    assert "to scale" in page["plan title"] and "to scale" not in Page({})["plan title"]
    width, height = np.ptp(page.series("network", 1)[1], axis=0)
    assert width * ASPECT / height == pytest.approx(3.3396 / 5.5287, rel=0.002)
    step, ruler = float(page.series("scale", 2)[0]), page.series("scale", 0)[1]
    assert (ruler[3, 0] - ruler[0, 0]) / step == pytest.approx(width / 3.3396, rel=0.002)


def test_the_events_time_chooses_the_network_that_is_drawn():
    station = [list(row) for row in MAPPED[: MAPPED.index(next(row for row in MAPPED if row[0] == "Landmarks"))]]
    station[-3].append("Since")
    station.append(["Spur", "End", "Farm", "3", "AAC", "2024-06-01"])
    before, after = (
        Page({**volts(0.5, 0.5, 0.5), "Time": day}, station=station) for day in ("2024-05-01", "2024-07-01")
    )
    assert [page.series("network", 2)[0] for page in (before, after)] == ["", "Spur"]
    assert [before["distance km"], after["distance km"]] == pytest.approx([5, 5], abs=1e-3)


def test_the_stretch_is_marked_on_the_branches_that_hold_the_places():
    page = Page(volts(0.99, 0.45, 1.02))
    pieces = [page.series("places", index)[1].tolist() for index in range(6)]
    assert all(min(gap(tuple(place), piece) for piece in pieces) < 0.02 for place in page.series("places", 6)[1][:3])
