"""What the engineer is told, on a line simple enough to work by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.networks import locator, simulated
from support.opendss import Circuit

from sagxl import Event, InputError, Landmark, Locator, Reading, Segment, Source, Station, Transformer, fault_type
from sagxl.locate.reactance import impedance_distance_km
from sagxl.sag.components import BALANCED, polar

# With Z0 = Z1 and no load, a bolted fault at d km leaves 0.4 d / (4 + 0.4 d) pu: 0.5 pu at 10 km, 0.6 pu at 15 km.
PLAIN = Station(
    "Plain",
    115,
    "S",
    (Source("S", 4j, 4j),),
    (
        Segment("Main", "S", "T", 10, 0.4j, 0.4j),
        Segment("Main", "T", "U", 10, 0.4j, 0.4j),
        Segment("Stub", "S", "V", 4, 0.4j, 0.4j),
    ),
    highest_zf_ohm=2.5,
)


def locate(*voltages, station=PLAIN, **known):
    return Locator(station).locate(Event(*voltages, **known))


def test_the_distance_by_hand():
    assert locate(0.6, 1, 1).distance_km == pytest.approx(15)
    assert locate(0.6, 0.6, 0.6).distance_km == pytest.approx(15)
    # A reactance in the fault looks just like 2.5 km of line.
    assert locate(0.6, 1, 1, zf_ohm=1j).distance_km == pytest.approx(12.5)


def test_a_place_on_a_bus_is_listed_once():
    assert [(each.from_bus, each.to_bus, each.distance_km) for each in locate(0.5, 1, 1).candidates] == [("S", "T", 10)]
    assert [each.distance_km for each in locate(0, 1, 1).candidates] == [0]
    assert [each.distance_km for each in locate(0.66667, 1, 1).candidates] == [20]


def test_the_explaining_zf_by_hand():
    # Solve |2.5 + jx| / |2.5 + j(x + 4)| = 0.6 for x.
    x_ohm = max(np.roots([0.64, -0.36 * 8, 0.64 * 6.25 - 0.36 * 16]))
    assert Locator(PLAIN).explaining_zf_ohm(Event(0.6, 1, 1), x_ohm / 0.4) == pytest.approx(2.5)


def test_the_probability_is_that_of_a_plain_simulation():
    """Draw faults from the priors, spoil their voltages, and keep those that show 0.6 pu."""
    rng, count = np.random.default_rng(1), 3_000_000
    km, kind = rng.uniform(0, 20, count), rng.random(count)
    any_ohm = 5 * (1 / rng.uniform(1e-9, 1, count) - 1)
    ohm = np.where(kind < 0.02, 0, np.where(kind < 0.14, any_ohm, rng.lognormal(0, 0.75, count)))
    z1_error, z0_error, line_error, prefault_error, meter_error = rng.normal(size=(5, count))
    source_ohm = 4j * (1 + 0.03 * (2 * z1_error + z0_error) / 3)
    beyond_ohm = ohm + 0.4j * km * (1 + 0.02 * line_error)
    shown_pu = np.abs(beyond_ohm / (beyond_ohm + source_ohm)) * (1 + 0.02 * prefault_error) + 0.012 * meter_error
    expected = np.quantile(km[np.abs(shown_pu - 0.6) < 0.002], [0.1, 0.5, 0.9])

    answer = locate(0.6, 1, 1, line="Main")
    ours = answer.likely_range_km[0], answer.likely.distance_km, answer.likely_range_km[1]
    assert ours == pytest.approx(expected, abs=0.3)
    distances_km, per_km = Locator(PLAIN).probability_along(Event(0.6, 1, 1, line="Main"))["Main"]
    assert np.trapezoid(per_km, distances_km) == pytest.approx(1, abs=0.01)


def test_the_likely_place_does_not_follow_a_typed_zf():
    assert locate(0.6, 1, 1, zf_ohm=2).places == locate(0.6, 1, 1).places


def test_no_resistance_explains_a_place_beyond_the_bolted_one():
    explain = Locator(PLAIN).explaining_zf_ohm
    assert [explain(Event(0.6, 1, 1), km) for km in (15, 15.004, 16, 99)] == [0, 0, None, None]


def test_several_lines_are_named_right_after_where_to_go():
    answer = locate(0.2, 1, 1)
    assert re.match(r"Go first to \S+ km on \w+\. Several lines fit \(Main, Stub\), so enter the line", answer.note)
    assert sum(each.probability for each in answer.candidates) == pytest.approx(1)
    assert "Several" not in locate(0.2, 1, 1, line=" stub").note


def test_the_nearest_rising_place_is_chosen_over_a_nearer_falling_one():
    case = simulated("nong-chok")[71]
    first, second = locator("nong-chok").locate(case.given("magnitudes")).candidates
    assert second.distance_km < first.distance_km


def test_a_sag_that_needs_resistance_still_gets_its_patrol():
    answer = locate(0.68, 1, 1)
    assert answer.best is None
    assert answer.patrol_km[1] == pytest.approx(20, abs=0.05)
    # |R + 8j| / |R + 12j| = 0.68 at R = 2.19.
    assert "needs ZF of about 2.19 ohm or more" in answer.note
    assert "upstream" not in answer.note


def test_a_sag_too_deep_for_the_zf_says_so():
    answer = locate(0.3, 1, 1, zf_ohm=3)
    assert answer.best is None
    # 0.91 R² = 1.44 + 0.72 x - 0.91 x² is greatest at x = 0.396, where R = 1.32.
    assert "too deep for ZF = 3 ohm, and needs ZF of about 1.32 ohm or less" in answer.note


def test_upstream_is_said_only_when_no_likely_zf_fits():
    answer = locate(0.85, 1, 1)
    assert (answer.best, answer.patrol_km) == (None, None)
    assert "probably upstream" in answer.note


def test_a_shallow_sag_is_located_when_it_stands_clear():
    stiff = replace(PLAIN, sources=(Source("S", 0.4j, 0.4j),))
    answer = locate(0.92, 1, 1, station=stiff)
    assert (answer.sag_type, answer.fault, answer.distance_km) == ("none", "AG", pytest.approx(11.5))
    assert locate(0.95, 1, 1, station=stiff, prefault=Reading((1, 1, 1))).distance_km == pytest.approx(19)
    assert locate(0.99, 1, 1, station=stiff, prefault=Reading((1, 1, 1))).fault is None
    assert locate(0.92, 0.92, 0.92, station=stiff).fault is None


def test_no_sag_has_no_fault():
    answer = locate(0.96, 1, 1)
    assert (answer.sag_type, answer.fault, answer.best) == ("none", None, None)


def test_the_model_overrules_the_shape_and_the_relay_overrules_both():
    case = next(
        each
        for each in simulated("nong-chok")
        if each.fault != "ABC" and fault_type(each.event.magnitudes_pu) not in (None, each.fault)
    )
    assert locator("nong-chok").locate(case.given("magnitudes")).fault == case.fault
    assert locator("nong-chok").locate(replace(case.given("magnitudes"), fault="ABC")).fault == "ABC"


def test_a_fault_that_fits_as_well_is_named_and_patrolled():
    # B and C at 0.6 pu: two phases to ground at 15 km, or two phases at 6.2 km, where 1/4 + 3V²/4 = 0.36.
    answer = locate(1, 0.6, 0.6)
    assert (answer.fault, answer.distance_km) == ("BC", pytest.approx(6.2, abs=0.01))
    assert "BCG fits about as well" in answer.note
    assert answer.patrol_km[1] > 15
    assert locate(1, 0.6, 0.6, fault="BC").patrol_km[1] < 9


def test_landmarks_and_miles():
    marks = tuple(
        Landmark("main", km, f"pole {number}") for km, number in ((16.5, 45), (10, 24), (14.2, 31), (15.5, 38))
    )
    note = locate(0.6, 1, 1, station=replace(PLAIN, landmarks=marks)).note
    assert "15.00 km (between pole 31 and pole 38)" in note
    assert re.search(r"patrol [\d. to]+ km \(between the station and the end of the line\)", note)
    assert "15.00 km (9.32 mi)" in locate(0.6, 1, 1, station=replace(PLAIN, distance_unit="mi")).note


def phasor_event(station, fault, place, zf_ohm, line="Main"):
    solved = Circuit(station).solve(fault, place, zf_ohm, line)
    voltages, currents, load = solved.voltages_pu["S"], solved.line_a, solved.prefault_line_a[0]
    angles = [tuple(np.angle(each, deg=True)) for each in (voltages, currents)]
    return Event(
        *np.abs(voltages),
        None,
        line,
        None,
        solved.prefault_pu,
        angles[0],
        tuple(np.abs(currents)),
        angles[1],
        abs(load),
        np.angle(load, deg=True),
    )


def test_a_typed_zf_is_held_even_at_zero_and_a_poor_one_is_named():
    event = phasor_event(PLAIN, "AG", (1, 0.3), 2.5)
    fitted, held = Locator(PLAIN).locate(event), Locator(PLAIN).locate(replace(event, zf_ohm=0))
    assert (fitted.distance_km, fitted.zf_ohm) == pytest.approx((13, 2.5), abs=1e-3)
    assert held.zf_ohm == 0
    assert "poor fit, so clear it to use the fitted 2.5 ohm" in held.note
    assert held.patrol_km[0] < 13 < held.patrol_km[1]


def test_the_explaining_zf_takes_an_event_that_has_currents_too():
    event = phasor_event(PLAIN, "AG", (1, 0.3), 2.5)
    assert Locator(PLAIN).explaining_zf_ohm(event, 13) == pytest.approx(2.5, abs=1e-3)


def test_phasors_of_a_fault_on_another_line_give_no_distance():
    answer = Locator(PLAIN).locate(replace(phasor_event(PLAIN, "BC", (1, 0.5), 1), line="Stub"))
    assert (answer.best, answer.patrol_km) == (None, None)
    assert "poor fit. The measurements fit a fault on Main" in answer.note


def test_reversed_current_transformers_give_no_distance():
    event = phasor_event(PLAIN, "AG", (0, 0.5), 1)
    assert (
        Locator(PLAIN).locate(replace(event, current_angles_deg=tuple(np.add(event.current_angles_deg, 180)))).best
        is None
    )


def test_a_wrong_source_impedance_is_a_poor_fit():
    event = phasor_event(replace(PLAIN, sources=(Source("S", 6j, 6j),)), "AG", (0, 0.7), 1)
    assert "poor fit" in Locator(PLAIN).locate(event).note.lower()


@pytest.mark.parametrize("fault", ["AG", "BC", "ABC"])
def test_a_current_ratio_that_is_a_fifth_out_is_a_poor_fit(fault):
    event = phasor_event(PLAIN, fault, (0, 0.7), 1)
    answer = Locator(PLAIN).locate(replace(event, currents_a=tuple(np.multiply(event.currents_a, 0.8))))
    assert "poor fit" in answer.note.lower()


def test_an_ungrounded_station_gives_no_distance_for_a_ground_fault():
    unit = Transformer("T", "Grid", "S", 100, 230, 115, "YNd1", 10, hv_neutral_ohm=0)
    station = replace(PLAIN, sources=(Source("Grid", 9j, 9j),), transformers=(unit,))
    answer = locate(0.0, 1.73, 1.73, station=station)
    assert (answer.fault, answer.best) == ("AG", None)
    assert "no path to ground" in answer.note
    assert locate(0.25, 0.25, 0.25, station=station).best


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"line": "Mian"}, "Did you mean 'Main'?"),
        ({"zf_ohm": -1}, "negative"),
        ({"prefault_pu": 98}, "98 % is 0.98"),
        ({"fault": "XG"}, "not a fault type"),
        ({"currents_a": (0, 0, 0)}, "All three currents are 0"),
    ],
)
def test_bad_events_are_refused(known, message):
    with pytest.raises(InputError) as refusal:
        locate(0.6, 1, 1, **known)
    assert message in str(refusal.value)


@pytest.mark.parametrize("fault", ["AG", "CA", "BCG", "ABC"])
def test_reactance_and_takagi_are_exact_on_a_bare_line(fault):
    event = phasor_event(PLAIN, fault, (1, 0.3), 2.5)
    for takagi in (False, True):
        assert impedance_distance_km(event, 115, 0.4j, 0.4j, takagi=takagi) == pytest.approx(13, abs=1e-3)


def test_takagi_sheds_the_load_that_misleads_the_reactance_method():
    # Two sources 20° apart, 9.2 and 7 ohms from a three-phase fault of 10 ohms at 13 km, by Kirchhoff's laws.
    near_v, far_v = 115e3 / 3**0.5 * polar(1, [0, -20])
    fault_v = (near_v / 9.2j + far_v / 7j) / (1 / 9.2j + 1 / 7j + 1 / 10)
    line_a, load_a = (near_v - fault_v) / 9.2j * BALANCED, (near_v - far_v) / 16.2j
    meter_pu = BALANCED - 4j * line_a / near_v
    event = Event(
        *np.abs(meter_pu),
        angles_deg=tuple(np.angle(meter_pu, deg=True)),
        currents_a=tuple(np.abs(line_a)),
        current_angles_deg=tuple(np.angle(line_a, deg=True)),
        prefault_current_a=abs(load_a),
        prefault_current_angle_deg=np.angle(load_a, deg=True),
    )
    assert impedance_distance_km(event, 115, 0.4j, takagi=True) == pytest.approx(13)
    assert abs(impedance_distance_km(event, 115, 0.4j) - 13) > 2


def test_a_lateral_is_named_by_its_buses_and_not_by_the_main_line_s_landmarks():
    lateral = Segment("Main", "T", "W", 6, 0.4j, 0.4j, phases="B")
    marks = (Landmark("Main", 12, "pole 30"), Landmark("Main", 16, "pole 40"))
    station = replace(PLAIN, segments=(*PLAIN.segments, lateral), landmarks=marks)
    event, far_end = Event(1, 0.565, 1, line="Main"), Reading((None, 0.0, None), bus="W")
    note = Locator(station).locate(replace(event, meters=(far_end, Reading((1, 0.13, 1), bus="U")))).note
    assert re.match(r"Go first to 1[23]\.\d\d km on Main, from T toward W\.", note)
