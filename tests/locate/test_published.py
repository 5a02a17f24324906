"""The Bangkok thesis's tables and the field faults, each within the tolerance that its data allows."""

from dataclasses import replace

import numpy as np
import pytest
from support.dominion import dominion_faults
from support.networks import DATA, csv_rows, field_events, left_out_field_faults, locator

from sagxl.catalog.functions import FUNCTIONS

FIELD = DATA / "field"


def event(number, **changes):
    name, row = field_events()[str(number)]
    return locator(name), replace(row.event, **changes)


@pytest.mark.parametrize(
    ("name", "tolerance_pu"), [("nong-chok", 0.001), ("theparak", 0.001), ("south-bangkok", 0.002)]
)
def test_profiles(name, tolerance_pu):
    indices, voltages_pu = locator(name).profile("AG")
    segments = [locator(name).station.segments[index] for index in indices]
    ours = {(each.from_bus, each.to_bus): row for each, row in zip(segments, voltages_pu, strict=True)}
    published = {(row.pop("From"), row.pop("To")): row for row in csv_rows(FIELD / f"{name}-profile.csv")}
    assert len(published) > 30
    for ends, row in published.items():
        assert ours[ends] == pytest.approx(np.array(list(row.values()), float), abs=tolerance_pu), ends


@pytest.mark.parametrize("number", range(1, 11))
def test_places(number):
    station, measured = event(number, line=None)
    ours = {(each.line, each.from_bus, each.to_bus): each.distance_km for each in station.locate(measured).candidates}
    rows = [row for row in csv_rows(FIELD / "candidates.csv") if row["Event"] == str(number)]
    published = {(row["Line"], row["From"], row["To"]): float(row["Distance (m)"]) / 1000 for row in rows}
    assert ours == pytest.approx(published, abs=0.025)


@pytest.mark.parametrize("row", csv_rows(FIELD / "zf-cases.csv"), ids=lambda row: f"{row['Event']}-{row['ZF (ohm)']}")
def test_distances_at_a_given_zf(row):
    station, measured = event(row["Event"], zf_ohm=float(row["ZF (ohm)"]))
    assert station.locate(measured).distance_km == pytest.approx(float(row["Distance (km)"]), abs=0.020)


@pytest.mark.parametrize(("number", "zf_ohm"), [(1, 0.99), (2, 2.955), (3, 1.545), (4, 1.95)])
def test_confirmed_faults_are_in_the_window_and_give_their_zf(number, zf_ohm):
    station, measured = event(number)
    found_km = field_events()[str(number)][1].found_at_km
    from_km, to_km = station.locate(measured).patrol_km
    assert from_km < found_km < to_km
    assert station.explaining_zf_ohm(measured, found_km) == pytest.approx(zf_ohm, abs=0.01)


def test_the_likely_place_with_the_other_three_faults_typical_zf():
    assert np.mean([abs(likely_km - found_km) for found_km, likely_km, _ in left_out_field_faults()]) <= 0.9


def test_theparak_event_4():
    station, measured = event(4)
    answer = station.locate(measured)
    assert (answer.sag_type, answer.fault, answer.line, round(answer.distance_km, 2)) == ("B", "BG", "TPT794", 7.55)
    assert station.locate(replace(measured, zf_ohm=1.95)).distance_km == pytest.approx(5.88, abs=0.02)


def test_nong_chok_event_11_fits_nowhere_until_it_has_the_zf_that_the_note_names():
    station, measured = event(11)
    answer = station.locate(measured)
    assert (answer.sag_type, answer.fault, answer.best, answer.candidates) == ("D", "CG", None, ())
    assert "too shallow" in answer.note
    assert "about 3.66 ohm or more" in answer.note
    assert station.locate(replace(measured, zf_ohm=3.64)).best is None
    assert station.locate(replace(measured, zf_ohm=3.67)).best is not None


def test_the_prefault_voltage_moves_event_7():
    station, measured = event(7)
    assumed, given = station.locate(measured), station.locate(replace(measured, prefault_pu=1.0))
    # 0.59 of 1.0 pu is 0.56 of the model's 0.949 pu, which is event 6: the nearest published places of the two.
    assert (assumed.distance_km, given.distance_km) == pytest.approx((15.366, 13.111), abs=0.025)
    assert "0.949 pu is assumed" in assumed.note
    assert "assumed" not in given.note


@pytest.mark.parametrize("zf_ohm", [None, 1, 3, 5, 10])
def test_every_field_event_stays_one_phase_to_ground(zf_ohm):
    for number in range(1, 12):
        station, measured = event(number, zf_ohm=zf_ohm)
        assert station.locate(measured).fault == "ABC"[np.argmin(measured.magnitudes_pu)] + "G"


def test_dominion_faults_by_the_reactance_method():
    for (arguments, fault, actual_mi), published_mi in zip(dominion_faults(), (14.27, 7.84, 10.42), strict=True):
        ((distance_mi,),) = FUNCTIONS["FAULTREACTANCE"](*arguments)
        assert distance_mi == pytest.approx(actual_mi, abs=0.25)
        assert distance_mi == pytest.approx(published_mi, abs=0.005)
        assert FUNCTIONS["FAULTREACTANCE"](*arguments, fault) == [[distance_mi]]
