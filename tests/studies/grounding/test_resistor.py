import math
from dataclasses import replace

import numpy as np
import pytest
from support.khok_yae import KHOK_YAE, published, published_station
from support.workbooks import random_station

from sagxl.network.model import Network
from sagxl.network.places import find_place
from sagxl.problems import InputError
from sagxl.studies.buses.voltages import study_fault
from sagxl.studies.grounding import resistor as grounding
from sagxl.studies.grounding.connection import customer_buses, find_connection
from sagxl.studies.grounding.resistor import Case, study_grounding
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.station.reader import parse_station

CASE = Case(("USER1", "USER2"))


def studied(station, case=CASE):
    network = Network(station)
    return study_grounding(network, case, find_connection(network))


def test_published_voltages():
    errors = []
    for row in published("voltages"):
        mw, ohm, km, bus, *voltages = row.values()
        study = study_fault(Network(published_station(float(mw), float(km), float(ohm or 0))), "AG", "1b")
        errors += list(np.abs(np.array(study.buses[bus].magnitudes_pu) - np.array(voltages, dtype=float)))
    print(f"{len(errors)} voltages, worst error {max(errors):.4f} pu")
    assert len(errors) == 1578
    assert max(errors) < 0.015


def test_published_currents():
    errors = []
    for row in published("currents"):
        mw, ohm, km, current_a = map(float, row.values())
        study = study_fault(Network(published_station(mw, km, station_ohm=ohm)), "AG", "1b")
        errors.append(abs(study.current_a / current_a - 1))
    print(f"{len(errors)} currents, worst error {max(errors):.1%}")
    assert len(errors) == 55
    assert max(errors) < 0.04


def test_the_published_resistor_fails_at_the_low_end_of_its_tolerance():
    study = studied(published_station(8, 1, producer_ohm=5))
    assert study.worst_dip.lowest_pu == pytest.approx(0.81, abs=0.005)
    assert study.worst_tolerant_dip.lowest_pu == pytest.approx(0.79, abs=0.005)
    assert (study.worst_dip.customer, study.worst_dip.line, study.worst_dip.distance_km) == ("USER1", "Feeder 1", 1)
    assert study.smallest_ohm == 5.4


@pytest.mark.parametrize(("mw", "km"), [(8, 1), (8, 10), (4, 0), (4, 6)])
def test_the_smallest_resistor_passes_and_the_one_below_does_not(mw, km):
    def lowest_pu(ohm):
        points = grounding.sweep(Network(published_station(mw, km, producer_ohm=0.9 * ohm)), CASE)
        return min(point.lowest_pu for point in points)

    smallest_ohm = studied(published_station(mw, km)).smallest_ohm
    assert lowest_pu(smallest_ohm - 0.1) < 0.8 <= lowest_pu(smallest_ohm)


@pytest.mark.parametrize("seed", range(3))
def test_the_short_cuts_agree_with_trying_everything_on_random_meshes(seed):
    station = parse_station(parse_delimited(random_station(seed, lines=3, segments=6, ties=2), "station"))
    _, customer, _, producer = KHOK_YAE.transformers
    units = [replace(customer, name=f"C{n}", hv_bus=f"{n % 3}.{n}b", lv_bus=f"U{n}") for n in range(5)]
    station = replace(
        station,
        sources=(replace(station.sources[0], z0_ohm=38 + 1.4j),),
        transformers=(*units, replace(producer, hv_bus="1.3b", hv_neutral_ohm=4)),
        generators=KHOK_YAE.generators,
    )
    case = Case(tuple(f"U{n}" for n in range(5)), limit_pu=0.75)
    study, connection = studied(station, case), find_connection(Network(station))

    def everything(ohm):
        return grounding.sweep(Network(connection.with_resistor(ohm).station), case)

    def lowest_pu(rated_ohm):
        return min(point.lowest_pu for point in everything(0.9 * rated_ohm))

    assert lowest_pu(study.smallest_ohm - 0.1) < 0.75 <= lowest_pu(study.smallest_ohm)
    assert study.tolerant_swell.swell_pu == pytest.approx(max(point.swell_pu for point in everything(4.4)))
    for ohm, charted_pu in study.by_resistor[2::5]:
        assert charted_pu == pytest.approx(lowest_pu(ohm), abs=0.005)


def test_an_ungrounded_station_spares_its_customers_and_swells_to_the_line_voltage():
    main, *customers, _ = KHOK_YAE.transformers
    units = (replace(main, vector_group="Dy1", lv_neutral_ohm=None), *customers)
    study = studied(replace(KHOK_YAE, transformers=units, generators=()))
    assert (study.worst_dip.lowest_pu, study.tolerant_swell.swell_pu) == pytest.approx((1, math.sqrt(3)))
    assert (study.smallest_ohm, study.by_resistor) == (None, [])


def test_no_resistor_or_none_needed():
    assert studied(KHOK_YAE, replace(CASE, limit_pu=0.97)).smallest_ohm is None
    assert studied(KHOK_YAE, replace(CASE, limit_pu=0.6)).smallest_ohm == 0


def test_with_no_producer_the_station_resistor_is_studied():
    network = Network(published_station(0, 10))
    connection = find_connection(network)
    study = study_grounding(network, CASE, connection)
    assert (connection.neutral_name, connection.resistor_ohm) == ("Main LV", 12.7)
    assert study.worst_dip.lowest_pu > 0.9
    assert not study.failing
    assert study.tolerant_swell.swell_pu == pytest.approx(1.78, abs=0.015)
    # The only ground is the resistor, which carries the whole of the fault's current.
    assert [p.neutral_currents_a["Main LV"] for p in study.points] == pytest.approx([p.current_a for p in study.points])


def test_failing_stretches_are_where_the_sweep_is_under_the_limit():
    study = studied(KHOK_YAE)
    assert [row[:2] for row in study.failing] == [("USER1", "Feeder 1"), ("USER2", "Feeder 1")]
    for point in study.points:
        inside = any(line == point.line and a <= point.distance_km <= b for _, line, a, b in study.failing)
        assert inside == (point.lowest_pu < 0.8)


def test_a_failing_stretch_runs_on_across_segments():
    assert studied(KHOK_YAE, Case(("USER1",), limit_pu=0.9)).failing[0] == ("USER1", "Feeder 1", 0, 10)


def test_moving_and_resizing_the_producer_equal_typing_it_so():
    network = Network(KHOK_YAE)
    connection = find_connection(network).resized(5).moved(network, find_place(network, None, "Feeder 1", 4))
    first, second, other = KHOK_YAE.segments
    *units, producer = KHOK_YAE.transformers
    typed = replace(
        KHOK_YAE,
        segments=(first, replace(second, to_bus="x", length_km=3), replace(second, from_bus="x", length_km=6), other),
        transformers=(*units, replace(producer, hv_bus="x", rating_mva=6)),
        generators=(replace(KHOK_YAE.generators[0], rating_mva=5),),
    )
    ours, theirs = (study_fault(Network(each), "AG", "1b") for each in (connection.station, typed))
    assert ours.current_a == pytest.approx(theirs.current_a)
    assert ours.buses["USER1"].magnitudes_pu == pytest.approx(theirs.buses["USER1"].magnitudes_pu)
    assert studied(connection.station).worst_dip.distance_km == pytest.approx(4)


def test_customers_are_behind_transformers_that_feed_nothing_back():
    assert customer_buses(Network(KHOK_YAE)) == ["USER1", "USER2"]


def test_resistor_for_a_current():
    assert grounding.resistor_for_ohm(22, 1000) == pytest.approx(12.7, abs=0.005)


def test_arrester_curve():
    curve = [(1, 25.70), (0.1, 27.30), (0.2, 26.52), (0.5, 25.74)]
    assert grounding.withstand_kv(curve, 0.5) == pytest.approx(25.74)
    assert grounding.withstand_kv(curve, math.sqrt(0.1 * 0.2)) == pytest.approx(26.91)
    assert grounding.withstand_kv(curve, 0.05) == 27.30
    with pytest.raises(InputError, match="Add a later point"):
        grounding.withstand_kv(curve, 2)


def test_too_large_a_study_is_refused():
    with pytest.raises(InputError, match="most sensitive"):
        studied(KHOK_YAE, Case(("USER1",) * grounding.MOST_PAIRS))
