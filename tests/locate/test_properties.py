"""Seeded properties: the answer belongs to the network and the event, not to how they were typed."""

from dataclasses import replace

import numpy as np
import pytest
from support.networks import feeders, locator, simulated, solved_cases, station_grid, tangle, three_sources

from sagxl import Event, Locator, Network, solve_fault
from sagxl.catalog.functions import FUNCTIONS
from sagxl.locate.curves import Curves
from sagxl.locate.roots import find_roots, sample_positions, to_bernstein
from sagxl.locate.search import search_lines
from sagxl.sag.faults import FAULT_BY_NAME, FAULTS

STATIONS = [locator("theparak").station, feeders(2), three_sources(2), tangle(1), tangle(2), tangle(3)]


def shuffled(station, rng):
    fields = ("segments", "sources", "loads")
    return replace(station, **{f: tuple(rng.permutation(np.array(getattr(station, f), object))) for f in fields})


def reversed_segments(station, rng):
    turned = (replace(s, from_bus=s.to_bus, to_bus=s.from_bus) if rng.random() < 0.5 else s for s in station.segments)
    return replace(station, segments=tuple(turned))


def renamed(station, rng):
    buses = sorted({bus for each in station.segments for bus in (each.from_bus, each.to_bus)})
    name = dict(zip(buses, map(str, rng.permutation(len(buses))), strict=True))
    return replace(
        station,
        meter_bus=name[station.meter_bus],
        segments=tuple(replace(s, from_bus=name[s.from_bus], to_bus=name[s.to_bus]) for s in station.segments),
        sources=tuple(replace(each, bus=name[each.bus]) for each in station.sources),
        loads=tuple(replace(each, bus=name[each.bus]) for each in station.loads),
    )


def split(station, rng):
    segments = []
    for i, each in enumerate(station.segments):
        first_km = each.length_km * rng.uniform(0.05, 0.95)
        segments.append(replace(each, to_bus=f"joint {i}", length_km=first_km))
        segments.append(replace(each, from_bus=f"joint {i}", length_km=each.length_km - first_km))
    return replace(station, segments=tuple(segments))


def places(answer):
    return sorted((each.line, each.distance_km) for each in answer.candidates)


@pytest.mark.parametrize("index", range(len(STATIONS)))
def test_answers_do_not_depend_on_how_the_station_was_typed(index):
    station, rng = STATIONS[index], np.random.default_rng(index)
    cases = solved_cases(station, index, 12, noisy=True)
    events = [
        replace(case.given("magnitudes"), line=None, zf_ohm=zf) for case in cases for zf in (None, case.zf_ohm + 0.3j)
    ]
    events += [case.given(evidence) for case in cases for evidence in ("phasors", "currents")]
    expected = list(Locator(station).locate_many(events))
    pieces = search_lines(Network(station), None)
    window_km = (pieces.end_km - pieces.start_km).max()
    for change in (shuffled, reversed_segments, renamed, split):
        for event, before, after in zip(
            events, expected, Locator(change(station, rng)).locate_many(events), strict=True
        ):
            # A root is exact, and a fit stops within tens of metres. A stretch is known to within one piece of line.
            assert after.fault == before.fault
            if event.evidence == "magnitudes":
                assert places(after) == [(line, pytest.approx(km, abs=1e-6)) for line, km in places(before)]
                assert (after.line, after.distance_km) == (before.line, pytest.approx(before.distance_km, abs=1e-6))
            else:
                # Two places on a loop can fit alike, and then either may come first.
                assert (before.line, pytest.approx(before.distance_km, abs=0.05 * window_km + 0.02)) in places(after)
            assert after.patrol_km == pytest.approx(before.patrol_km, abs=window_km)
            assert after.likely_range_km == pytest.approx(before.likely_range_km, abs=window_km)


@pytest.mark.parametrize(
    ("length", "metres", "impedance", "per_pu_km"),
    [("km", 1000, "ohm/km", 132.25), ("ft", 0.3048, "ohm/mi", 132.25 * 1.609344), ("mi", 1609.344, "pu/km", 1)],
)
def test_answers_do_not_depend_on_units(length, metres, impedance, per_pu_km):
    grid, block = station_grid("theparak"), None
    for row in grid:
        if row[0] in ("Sources", "Conductors", "Loads", "Segments"):
            block = row[0]
        elif row[0] in ("Bus", "Name", "Line") and block:
            units = {"(pu)": "(ohm)", "(pu/km)": f"({impedance})", "(m)": f"({length})"}
            for old, new in units.items():
                row[:] = [cell and cell.replace(old, new) for cell in row]
        elif row[0] is not None and block in ("Sources", "Conductors"):
            row[1:] = [cell * (132.25 if block == "Sources" else per_pu_km) for cell in row[1:]]
        elif row[0] is not None and block == "Segments":
            row[3] /= metres
    before, after = (
        FUNCTIONS["FAULTCANDIDATES"](0.99, 0.45, 1.02, each, 1.5) for each in (station_grid("theparak"), grid)
    )
    assert len(before) >= 3
    assert after == [pytest.approx(row) for row in before]


@pytest.mark.parametrize("index", range(len(STATIONS)))
def test_every_place_is_exact_and_a_dense_scan_finds_no_other(index):
    station, rng = Locator(STATIONS[index]), np.random.default_rng(index)
    for fault in FAULTS:
        zf_ohm, phases = complex(rng.uniform(0, 5), rng.uniform(0, 1)), list(FAULT_BY_NAME[fault].phases)
        scan = np.sqrt(
            (Curves(station.network, fault).magnitudes(np.linspace(0, 1, 2001), zf_ohm)[..., phases] ** 2).mean(-1)
        )
        level = np.quantile(scan, rng.uniform(0.1, 0.9)) + 1e-7
        answer = station.locate(Event(level, level, level, zf_ohm, fault=fault))
        assert len(answer.candidates) == np.count_nonzero(np.diff(scan > level))
        for each in answer.candidates:
            solution = solve_fault(station.network, fault, (each.segment, each.fraction), zf_ohm)
            assert np.sqrt(np.mean(np.abs(solution.voltages_pu[0, phases]) ** 2)) == pytest.approx(level, abs=1e-9)


def test_one_at_a_time_is_the_same_as_many_at_once():
    station, rng = locator("nong-chok"), np.random.default_rng(5)
    events = [Event(*rng.uniform(0, 1.2, 3).tolist(), rng.uniform(0, 4)) for _ in range(150)]
    events += [replace(case.given("magnitudes"), line=None) for case in simulated("nong-chok")[:100]]
    events.append(Event(0.5, 1, 1, 1e6))
    assert [each.note for each in station.locate_many(events)] == [station.locate(each).note for each in events]


def test_any_numbers_at_all_give_an_answer_within_the_lines():
    station, rng = locator("ring-230kv"), np.random.default_rng(6)
    for _ in range(40):
        magnitudes, angles, currents, phases = (
            tuple(rng.choice([0, 1, 1, 1], 3) * rng.uniform(0, top, 3)) for top in (2, 360, 3e4, 360)
        )
        extras = [
            {},
            {"angles_deg": angles},
            {"angles_deg": angles, "currents_a": (1, *currents[1:]), "current_angles_deg": phases},
        ]
        answer = station.locate(Event(*magnitudes, [None, 0, 1e5, 3 - 9j][rng.integers(4)], **extras[rng.integers(3)]))
        assert answer.note
        assert all(0 <= each.distance_km <= 53.5 for each in answer.candidates)


@pytest.mark.parametrize("roots", [(0.3,), (0.2, 0.21), (0.0, 0.4), (0.1, 0.5001, 0.9, 1.0), (0.499999, 0.500002), ()])
def test_polynomial_roots(roots):
    t = sample_positions(8)
    found = find_roots(to_bernstein((np.prod([t - root for root in roots], axis=0) * (t * t + 0.5))[:, None]))
    assert sorted(found.position) == pytest.approx(roots, abs=1e-8)
