"""Learning from faults that OpenDSS solved on a network that differs from the one typed."""

import csv
from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from support.networks import feeders, solved_cases
from support.scores import outcomes, score

from sagxl import Corrections, Event, Locator, read_station
from sagxl.catalog.functions import FUNCTIONS
from sagxl.cli import main
from sagxl.locate.calibration.impedances import PastFault
from sagxl.locate.calibration.suggestions import calibrate, left_out_errors_km, worth_learning_from
from sagxl.output import csv_file
from sagxl.tables.events.rows import EventRow
from sagxl.tables.station.writer import station_rows

TYPED = feeders(3)
# The real source's Z1 and Z0, and the real lines', over those typed.
WRONG = (1.12, 1.08, 0.94, 0.90)


def really(factors):
    z1, z0, line_z1, line_z0 = factors
    sources = tuple(replace(s, z1_ohm=s.z1_ohm * z1, z0_ohm=s.z0_ohm * z0) for s in TYPED.sources)
    segments = tuple(
        replace(s, z1_ohm_per_km=s.z1_ohm_per_km * line_z1, z0_ohm_per_km=s.z0_ohm_per_km * line_z0)
        for s in TYPED.segments
    )
    return replace(TYPED, sources=sources, segments=segments)


@cache
def cases(factors, seed, count):
    return solved_cases(really(factors), seed, count, noisy=True, source_error=0)


def past(factors, count=12, found=True):
    return tuple(
        PastFault(f"F{i}", each.event, each.distance_km if found else None)
        for i, each in enumerate(cases(factors, 1, count))
    )


@pytest.mark.parametrize("factors", [WRONG, (0.9, 0.94, 1.1, 1.06), (1.06, 0.88, 1.12, 1.12)])
def test_twelve_confirmed_faults_mend_the_station(factors):
    learnt = calibrate(Locator(TYPED), past(factors)).station
    assert astuple(learnt.corrections) == pytest.approx(100 * (np.array(factors) - 1), abs=2.5)
    later = cases(factors, 2, 30)
    assert score(outcomes(Locator(TYPED), later, "phasors")).median_error > 0.04
    assert score(outcomes(Locator(learnt), later, "phasors")).median_error < 0.02


def test_the_error_on_faults_left_out_falls():
    calibration = calibrate(Locator(TYPED), past(WRONG))
    for subject in ("sources", "lines"):
        before_km, after_km, count = left_out_errors_km(calibration, subject)
        assert count >= 10
        assert after_km < before_km / 2


def test_faults_that_were_not_found_mend_only_the_source():
    corrections = calibrate(Locator(TYPED), past(WRONG, found=False)).station.corrections
    assert astuple(corrections) == (pytest.approx(12, abs=2.5), pytest.approx(8, abs=2.5), 0, 0)


def test_a_right_station_and_too_few_faults_change_no_impedance():
    assert calibrate(Locator(TYPED), past((1, 1, 1, 1))).station.corrections == Corrections()
    assert calibrate(Locator(TYPED), past(WRONG)[:2]).station == TYPED


def test_corrections_are_in_all_and_learning_again_adds_nothing():
    learnt = calibrate(Locator(TYPED), past(WRONG)).station
    assert calibrate(Locator(learnt), past(WRONG)).suggestions == ()


def test_a_distance_that_was_mistyped_is_left_out():
    faults = list(past(WRONG))
    far = max(range(12), key=lambda index: faults[index].found_km)
    faults[far] = replace(faults[far], found_km=faults[far].found_km / 2)
    calibration = calibrate(Locator(TYPED), tuple(faults))
    assert calibration.estimate.disagreeing == [faults[far]]
    assert astuple(calibration.station.corrections) == pytest.approx(100 * (np.array(WRONG) - 1), abs=2.5)


def test_the_typical_zf_comes_from_confirmed_magnitudes():
    # With no load and Z0 = Z1, a fault of R ohms at d km leaves |R + 0.4jd| / |R + j(0.4d + 4)|.
    segment = replace(TYPED.segments[0], length_km=20, z1_ohm_per_km=0.4j, z0_ohm_per_km=0.4j)
    source = replace(TYPED.sources[0], z1_ohm=4j, z0_ohm=4j)
    station = replace(TYPED, segments=(segment,), sources=(source,), loads=(), highest_zf_ohm=1)
    faults = [
        PastFault("", Event(abs(ohm + 0.4j * km) / abs(ohm + 0.4j * km + 4j), 1, 1), km)
        for ohm, km in ((1, 5), (2, 9), (4, 3))
    ]
    learnt = calibrate(Locator(station), worth_learning_from([*faults, PastFault("", Event(0.5, 1, 1))])).station
    assert (learnt.typical_zf_ohm, learnt.highest_zf_ohm) == (2, 5)


@pytest.fixture
def files(tmp_path):
    (station := tmp_path / "station.csv").write_bytes(csv_file(station_rows(TYPED)))
    rows = [EventRow(0, each.name, event=each.event, found_at_km=each.found_km).as_cells() for each in past(WRONG)]
    with (events := tmp_path / "events.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return station, events, [list(rows[0]), *(list(row.values()) for row in rows)]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_the_command_writes_corrections_that_can_be_undone(files, name, capsys):
    station, events, log = files
    assert main(["calibrate", str(station), str(events), "-o", str(station.with_name(name))]) == 0
    said, written = capsys.readouterr().out, read_station(station.with_name(name))
    assert astuple(written.corrections) == pytest.approx(100 * (np.array(WRONG) - 1), abs=2.5)
    assert written.sources == TYPED.sources
    assert [each.z1_ohm_per_km for each in written.segments] == [each.z1_ohm_per_km for each in TYPED.segments]
    assert "12 faults that were found suggest" in said
    assert "left out in turn" in said

    rows = station_rows(TYPED)
    grid = [row + [None] * (max(map(len, rows)) - len(row)) for row in rows]
    ((note,),) = FUNCTIONS["LOGSTATS"]("note", log, grid, [[None]])
    suggestions = [line.strip().split(" With each")[0] for line in said.splitlines() if " suggest " in line]
    assert len(suggestions) >= 2
    assert all(each in note for each in suggestions)


def test_the_command_says_what_it_lacks(files, capsys):
    station, events, _ = files
    events.write_text("".join(events.read_text().splitlines(keepends=True)[:3]))
    assert main(["calibrate", str(station), str(events), "-o", str(station.with_name("out.csv"))]) == 0
    assert "too little evidence" in capsys.readouterr().out
    assert read_station(station.with_name("out.csv")) == read_station(station)
