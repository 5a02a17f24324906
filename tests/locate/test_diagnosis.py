"""Mistakes made on purpose, and other meters, on faults that OpenDSS solved or that are worked by hand."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support.networks import feeders, solved_cases
from support.opendss import Circuit

from sagxl import Event, InputError, LineMatrix, Load, Locator, Reading, Segment, Source, Station
from sagxl.sag.components import BALANCED, polar

FEEDERS = feeders(5)
CASES = solved_cases(FEEDERS, 6, 12, noisy=True)
WIRE = (0.17 + 0.34j, 0.35 + 1.6j)
# A feeder that forks into two alike branches, and a second feeder with a tie to the first.
FORK = Station(
    "Fork",
    22,
    "S",
    (Source("S", 0.08 + 1.65j, 0.05 + 1.43j),),
    (
        Segment("F1", "S", "J", 4, *WIRE),
        Segment("F1", "J", "L", 6, *WIRE),
        Segment("F1", "J", "R", 6, *WIRE),
        Segment("F2", "S", "T", 7, *WIRE),
        Segment("Tie", "T", "L", 0.5, *WIRE, in_service=False),
    ),
    (Load("L", 1, 0.3), Load("R", 1, 0.3), Load("T", 2, 0.6)),
    highest_zf_ohm=3,
)


def with_tie(closed, **dates):
    return replace(FORK, segments=(*FORK.segments[:4], replace(FORK.segments[4], in_service=closed, **dates)))


def solved(closed, place, fault="AG", zf_ohm=1.0, line="F1"):
    """The event with its currents, and every bus's voltages."""
    truth = Circuit(replace(FORK, segments=with_tie(True).segments[: 4 + closed])).solve(fault, place, zf_ohm, line)
    volts, amps, load = truth.voltages_pu["S"], truth.line_a, truth.prefault_line_a[0]
    phasors = tuple(np.angle(volts, deg=True)), tuple(abs(amps)), tuple(np.angle(amps, deg=True))
    event = Event(*abs(volts), None, line, None, truth.prefault_pu, *phasors, abs(load), np.angle(load, deg=True))
    return event, {bus: Reading(tuple(abs(each)), bus=bus) for bus, each in truth.voltages_pu.items()}


def notes(change):
    return [Locator(FEEDERS).locate(change(case.event)) for case in CASES]


def test_good_records_are_not_a_poor_fit():
    assert not any(answer.poor_fit for answer in notes(lambda event: event))


@pytest.mark.parametrize(("factor", "word"), [(2 / 3, "lower"), (4 / 3, "higher")])
def test_a_ct_ratio_that_is_a_third_out(factor, word):
    def scaled(event):
        currents_a = tuple(np.multiply(event.currents_a, factor))
        return replace(event, currents_a=currents_a, prefault_current_a=event.prefault_current_a * factor)

    for case, answer in zip(CASES, notes(scaled), strict=True):
        assert "poor fit" in answer.note
        assert f"{word} than the voltages call for. Check the CT ratio" in answer.note
        assert answer.patrol_km[0] <= case.distance_km <= answer.patrol_km[1]


def test_reversed_cts():
    def turned(event):
        angles_deg = tuple(np.add(event.current_angles_deg, 180))
        return replace(
            event, current_angles_deg=angles_deg, prefault_current_angle_deg=event.prefault_current_angle_deg + 180
        )

    assert all(answer.likely is None and "CTs are reversed" in answer.note for answer in notes(turned))


def test_currents_in_the_wrong_order():
    event, _ = solved(False, (1, 0.5))
    rolled = {name: tuple(np.roll(getattr(event, name), 1)) for name in ("currents_a", "current_angles_deg")}
    answer = Locator(FORK).locate(replace(event, prefault_current_a=None, **rolled))
    assert answer.likely is None
    assert "those given as A, B, C are C, A, B" in answer.note


@pytest.mark.parametrize("fault", ["AG", "BC", "ABC"])
def test_the_currents_of_a_sound_line(fault):
    event, _ = solved(False, (3, 0.5), fault)
    answer = Locator(FORK).locate(event)
    assert answer.likely is None
    assert "poor fit" in answer.note
    assert "another line" in answer.note


def test_a_tie_that_was_closed_after_all():
    answer = Locator(FORK).locate(solved(True, (1, 0.5))[0])
    assert answer.likely is None
    assert "fit better with the segment from T to L closed" in answer.note


def test_a_tie_that_was_open_after_all():
    answer = Locator(with_tie(True)).locate(solved(False, (1, 0.5))[0])
    assert answer.likely is None
    assert "fit better with the segment from T to L open" in answer.note


def test_an_event_is_located_on_the_network_of_its_day():
    week = replace(FORK.segments[4], in_service=True, since=datetime(2024, 5, 1), until=datetime(2024, 5, 8))
    locator = Locator(replace(FORK, segments=(*FORK.segments, week)))
    for day, closed in (
        (datetime(2024, 4, 30, 23), False),
        (datetime(2024, 5, 1), True),
        (datetime(2024, 5, 8), False),
    ):
        answer = locator.locate(replace(solved(closed, (2, 0.5))[0], time=day))
        assert (answer.distance_km, answer.poor_fit) == (pytest.approx(7, abs=0.01), False)
    assert "has no time" in locator.locate(solved(False, (2, 0.5))[0]).note


def test_a_section_handed_to_another_feeder_is_searched_with_it():
    rows = list(with_tie(True).segments)
    rows[1] = replace(rows[1], in_service=False)
    rows += [Segment("F1", "L", "M", 3, *WIRE)]
    truth = Circuit(replace(FORK, segments=(rows[0], *rows[2:]))).solve("AG", (4, 0.5), 0)
    answer = Locator(replace(FORK, segments=tuple(rows))).locate(Event(*abs(truth.voltages_pu["S"]), line="F2"))
    assert (answer.best.to_bus, answer.distance_km) == ("M", pytest.approx(9, abs=1e-3))


def test_a_dead_line_is_named():
    rows = (*FORK.segments[:3], replace(FORK.segments[3], in_service=False), FORK.segments[4])
    with pytest.raises(InputError, match="'F2' is open or dead"):
        Locator(replace(FORK, segments=rows)).locate(Event(0.5, 1, 1, line="F2"))


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(("segment", "toward"), [(1, "L"), (2, "R")])
def test_a_voltage_meter_picks_the_branch(segment, toward, bare):
    event, readings = solved(False, (segment, 0.6))
    event = Event(*event.magnitudes_pu, line="F1") if bare else event
    assert Locator(FORK).locate(event).likely.probability < 0.7
    likely = Locator(FORK).locate(replace(event, meters=(readings["L"], readings["R"]))).likely
    assert (likely.to_bus, likely.distance_km) == (toward, pytest.approx(7.6, rel=0.05))
    assert likely.probability > 0.95


def test_a_meter_that_contradicts_the_rest_is_named_and_left_out():
    event, readings = solved(False, (1, 0.6))
    crossed = replace(readings["T"], voltages_pu=tuple(np.roll(readings["T"].voltages_pu, 1)))
    answer = Locator(FORK).locate(replace(event, meters=(readings["L"], crossed, readings["R"])))
    assert "The meter at T contradicts the rest" in answer.note
    assert (answer.likely.to_bus, answer.likely.distance_km) == ("L", pytest.approx(7.6, abs=0.02))


@pytest.mark.parametrize("clock_deg", [0, 77, -160])
def test_both_ends_lessen_an_error_in_the_line_whatever_the_clock(clock_deg):
    # A three-phase fault of 8 ohms at 30 km of 100, on a line of 0.415 ohm/km that is typed as 0.4, worked by hand.
    volt, near_ohm, far_ohm = 230e3 / 3**0.5, 12j + 30 * 0.415j, 20j + 70 * 0.415j
    near_v, far_v = volt * polar(1, [0, -10])
    fault_v = (near_v / near_ohm + far_v / far_ohm) / (1 / near_ohm + 1 / far_ohm + 1 / 8)
    turn = np.conj(before_v := near_v - 12j * (near_v - far_v) / (near_ohm + far_ohm)) / abs(before_v)

    def reading(emf_v, source_ohm, loop_ohm, frame):
        amps = (emf_v - fault_v) / loop_ohm * BALANCED * frame
        volts = (emf_v * BALANCED * frame - source_ohm * amps) / volt
        return tuple(abs(volts)), tuple(np.angle(volts, deg=True)), tuple(abs(amps)), tuple(np.angle(amps, deg=True))

    sources = Source("A", 12j, 12j), Source("B", 20j, 20j)
    locator = Locator(Station("", 230, "A", sources, (Segment("Tie", "A", "B", 100, 0.4j, 1.2j),), highest_zf_ohm=15))
    sizes, angles, currents, current_angles = reading(near_v, 12j, near_ohm, turn)
    alone = Event(*sizes, None, "Tie", None, abs(before_v) / volt, angles, currents, current_angles)
    both = locator.locate(replace(alone, meters=(Reading(*reading(far_v, 20j, far_ohm, polar(1, clock_deg)), "B"),)))
    # The line as typed would put it at 31.1 km or beyond.
    assert both.distance_km == pytest.approx(30, abs=0.4)
    assert np.ptp(both.patrol_km) < np.ptp(locator.locate(alone).patrol_km)


def test_a_meter_at_an_unknown_bus_is_refused():
    with pytest.raises(InputError, match="unknown bus 'Q9'"):
        Locator(FORK).locate(Event(0.5, 1, 1, meters=(Reading((0.3, 1, 1), bus="Q9"),)))


@pytest.mark.parametrize("sag", [(0.7, 1, 1), (0.7, 0.99, 0.96), (0.5, 1, 1), (0.7, 0.97, 0.99), (0.3, 1.02, 0.98)])
@pytest.mark.parametrize("highest_ohm", [None, 3, 10])
def test_an_ordinary_single_phase_sag_stays_one(sag, highest_ohm):
    assert Locator(replace(FORK, highest_zf_ohm=highest_ohm)).locate(Event(*sag)).fault == "AG"


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"prefault": Reading((1, 0, 1))}, "pre-fault voltage of 0 is not possible"),
        ({"prefault": Reading(None, None, (-1, 5, 5))}, "pre-fault current of -1"),
        ({"meters": (Reading((45, None, None), bus="L"),)}, "meter at 'L', a voltage of 45"),
        ({"meters": (Reading((0.4, 1, 1), (np.nan, 0, 0), bus="L"),)}, "angle that is not a number"),
    ],
)
def test_impossible_readings_are_refused(known, message):
    with pytest.raises(InputError, match=message):
        Locator(FORK).locate(Event(0.5, 1, 1, **known))


@pytest.mark.parametrize(("z0_ohm", "located"), [(np.inf, False), (3 * 180j + 9, False), (3 * 40, True)])
def test_magnitudes_give_no_distance_behind_a_coil_but_do_behind_a_resistor(z0_ohm, located):
    z = tuple(tuple((0.23 + 0.76j) if i == j else (0.06 + 0.42j) for j in range(3)) for i in range(3))
    # 23 km at 250 nF/km is 550 ohm in each phase, to which the coil is tuned.
    cable = LineMatrix(z, tuple(tuple(250.0 * (i == j) for j in range(3)) for i in range(3)))
    segments = tuple(replace(each, matrix=cable) for each in FORK.segments)
    source = replace(FORK.sources[0], z0_ohm=complex(z0_ohm))
    answer = Locator(replace(FORK, segments=segments, sources=(source,))).locate(Event(0.08, 1.7, 1.65, line="F1"))
    assert (answer.fault, answer.likely is not None) == ("AG", located)
    assert located or "coil-grounded or isolated" in answer.note


@pytest.mark.parametrize("off_deg", [2.5, 3, 4, 5, 6])
@pytest.mark.parametrize("true_km", [20, 24])
def test_no_fit_is_invented_between_two_resistances(true_km, off_deg):
    """Such angles call for a negative resistance far out, and for a very large one nearer in."""
    source_ohm, ohm_per_km = 0.37 + 4.95j, 0.19 + 0.37j
    line = Segment("F1", "S", "End", 24, ohm_per_km, 0.35 + 1.6j)
    locator = Locator(Station("Long", 33, "S", (Source("S", source_ohm, 0.2 + 4.4j),), (line,), highest_zf_ohm=10))
    beyond_ohm = true_km * ohm_per_km + 0.5
    volts = BALANCED * beyond_ohm / (source_ohm + beyond_ohm)
    found = locator.locate(Event(*abs(volts), angles_deg=tuple(np.angle(volts, deg=True) + off_deg)))
    assert "poor fit" in found.note or found.patrol_km[0] <= true_km <= found.patrol_km[1] + 1e-6
