"""Dates, switches and missing phases, on stations as a user types them."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from sagxl import InputError, Network, read_station, solve_fault
from sagxl.network.dates import change_times, station_at
from sagxl.network.places import find_place

HEAD = """Station
Voltage (kV),22
Meter bus,S
Typical ZF (ohm),1
Sources
Bus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm)
S,0,2,0,2
Conductors
Name,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)
Old,0,0.5,0,0.5
New,0,0.25,0,0.25
Segments
Line,From,To,Length (km),Conductor,Phases,Status,Since,Until
"""
FIRST_ROW = 14
# For a week East feeds the end of West. Later its first stretch is rebuilt, and a spur is added.
TWO_FEEDERS = """East,S,E1,4,Old
East,S,E1,4,New,,,2026-06-01
East,E1,E2,2,Old
East,E2,W2,1,Old,,open
East,W2,E2,1,Old,,closed,2026-03-02,2026-03-09
West,S,W1,3,Old
West,W1,W2,2,Old
West,W1,W2,2,Old,,open,2026-03-02,2026-03-09
West,W2,W3,5,Old
East,E1,Spur,1,Old,,,2026-07-01 12:00
"""


@pytest.fixture
def typed(tmp_path):
    def read(rows):
        (tmp_path / "station.csv").write_text(HEAD + rows)
        return read_station(tmp_path / "station.csv")

    return read


def loop_ohm(network, place):
    return 22_000 / 3**0.5 / abs(solve_fault(network, "ABC", place).fault_currents_a[0])


@pytest.mark.parametrize(
    ("time", "to_w3_ohm", "to_e2_ohm"),
    [
        (datetime(2026, 3, 1, 23, 59), 7, 5),
        (datetime(2026, 3, 2), 8, 5),
        (datetime(2026, 3, 8, 23, 59, tzinfo=UTC), 8, 5),
        (datetime(2026, 3, 9), 7, 5),
        (datetime(2026, 6, 1), 7, 4),
        (None, 7, 4),
    ],
)
def test_each_time_has_its_own_network(typed, time, to_w3_ohm, to_e2_ohm):
    station = typed(TWO_FEEDERS)
    then = station_at(station, time)
    assert len(then.segments) == len(station.segments)
    assert not change_times(then)
    assert [loop_ohm(Network(then), bus) for bus in ("W3", "E2")] == pytest.approx([to_w3_ohm, to_e2_ohm])


def test_a_spur_is_dead_until_it_is_built(typed):
    station = typed(TWO_FEEDERS)
    assert [f"{time:%m-%d %H}" for time in change_times(station)] == ["03-02 00", "03-09 00", "06-01 00", "07-01 12"]
    assert loop_ohm(Network(station), "Spur") == pytest.approx(3.5)
    with pytest.raises(InputError, match="Bus 'Spur' is open or dead"):
        solve_fault(Network(station_at(station, datetime(2026, 7, 1, 11))), "AG", "Spur")


def test_distances_follow_the_switches(typed):
    station = typed(TWO_FEEDERS)
    usual, moved = Network(station), Network(station_at(station, datetime(2026, 3, 4)))
    assert (usual.distance_km(8, 0.4), usual.routes.head_line[8]) == (pytest.approx(7), "West")
    assert (moved.distance_km(8, 0.4), moved.routes.head_line[8]) == (pytest.approx(9), "East")
    assert [moved.routes.head_line[index] for index in (3, 6, 7)] == [None] * 3
    assert find_place(moved, line="West", distance_km=9) == (8, pytest.approx(0.4))


@pytest.mark.parametrize(
    ("time", "line", "km", "ohm"),
    [(None, "East", 2, 2.5), (datetime(2026, 1, 1), "East", 2, 3), (datetime(2026, 3, 4), "East", 6.5, 5.25)],
)
def test_a_distance_finds_the_row_that_is_in_service(typed, time, line, km, ohm):
    network = Network(station_at(typed(TWO_FEEDERS), time))
    assert loop_ohm(network, find_place(network, line=line, distance_km=km)) == pytest.approx(ohm)


def test_a_distance_passes_over_a_dead_branch(typed):
    network = Network(typed("L,S,a,2,Old\nL,a,b,3,Old,,open\nL,a,c,2,Old\n"))
    assert find_place(network, line="L", distance_km=3) == (2, pytest.approx(0.5))
    with pytest.raises(InputError, match="from 'a' to 'b' is open or dead"):
        solve_fault(network, "AG", find_place(network, line="L", distance_km=4.5))


def test_a_distance_at_a_tee_has_the_phases_of_the_trunk(typed):
    network = Network(typed("L,a,b,3,Old,B\nL,S,a,2,Old\n"))
    assert loop_ohm(network, find_place(network, line="L", distance_km=2)) == pytest.approx(3)


def test_a_dead_section_is_no_error_and_changes_nothing(typed):
    loads = "Loads\nBus,P (MW),Q (Mvar)\na,2,1\n"
    plant = "Generators\nBus,Rating (MVA),X1 (pu),X2 (pu)\nc,5,0.2,0.2\nInverters\nBus,Rating (MVA),P (MW)\nb,2,2\n"
    dead = Network(typed(f"L,S,a,2,Old\nL,a,b,0,,,open\nL,b,c,3,Old\n{loads}c,5,1\n{plant}"))
    without = solve_fault(Network(typed(f"L,S,a,2,Old\n{loads}")), "BCG", "a", 1)
    solution = solve_fault(dead, "BCG", "a", 1)
    assert solution.buses == ("S", "a", "b", "c")
    assert solution.voltages_pu == pytest.approx(np.vstack([without.voltages_pu, np.zeros((2, 3))]))


@pytest.mark.parametrize(
    ("rows", "where", "what", "remedy"),
    [
        ("L,b,c,1,Old,C\nL,c,d,1,Old,C", "Segments", "the segment to 'c' needs phase C", "type AB under Phases"),
        ("L,c,b,1,Old\nL,c,d,1,Old", "Segments", "the segment to 'c' needs phase C", "type AB under Phases"),
        ("Loads\nBus,P (MW),Q (Mvar),Phases\nb,1,0,BC", "Loads", "the load needs phase C", "type AB under Phases"),
        ("Regulators\nName,From,To\nR,b,c", "Regulators", "'R' needs phase C", "type AB under Phases"),
        ("Inverters\nBus,Rating (MVA),P (MW)\nb,1,1", "Inverters", "the plant needs phase C", "move it to another"),
    ],
)
def test_a_phase_that_the_feeding_segment_lacks(typed, rows, where, what, remedy):
    with pytest.raises(InputError) as caught:
        typed(f"L,S,a,2,Old\nL,a,b,1,Old,AB\n{rows}\n")
    (problem,) = caught.value.problems
    assert problem.where == f"station.csv, {where}, row {FIRST_ROW + (2 if where == 'Segments' else 4)}"
    assert f"{what}, but only phase A and B reaches bus 'b'" in str(problem)
    assert remedy in problem.remedy


def test_a_phase_that_an_open_tie_could_bring_is_no_error(typed):
    network = Network(typed("L,S,a,2,Old,A\nL,a,b,1,Old\nM,S,b,5,Old,,open\n"))
    assert network.bus_phases("b").tolist() == [True, False, False]
    with pytest.raises(InputError, match="has only phase A, so it can have no BG fault"):
        solve_fault(network, "BG", (1, 0.5))


def test_a_meter_with_no_supply_is_refused(typed):
    station = typed("L,S,a,2,Old\n")
    with pytest.raises(InputError, match="no source in service reaches the meter bus"):
        Network(replace(station, sources=(replace(station.sources[0], until=datetime(2026, 1, 1)),)))
