"""Every class, and both sides of every threshold, through COMTRADE files."""

from dataclasses import fields

import pytest
from support.record_files import PUBLIC, needs_public_records
from support.relay_records import Story

from sagxl.problems import InputError
from sagxl.records.analysis import Analysis
from sagxl.studies.protection.circuits import Circuit, propose_circuits
from sagxl.studies.protection.outcomes import examine
from sagxl.studies.protection.settings import Settings, settings_from
from sagxl.tables.waveforms.files import read_recordings

CLOCKS = [(1600, 50), (1600, 60), (2000, 60), (3200, 50), (3840, 60), (6400, 50), (6400, 60)]
PASSING = {"trip": False, "opens": "", "flow_after": 1.2}
QUIET = {"voltage": 1.0, "current": 1.0}
OUT = {"reclose_s": None, "after_s": 2.2}

# name: (class, flagged for review, role, story)
CASES = {
    "temporary": ("temporary", False, "line", Story()),
    "with a full offset": ("temporary", False, "line", Story(offset=1)),
    "two phases": ("temporary", False, "line", Story(phases="AC", offset=1)),
    "three phases": ("permanent", False, "line", Story(phases="ABC", **OUT)),
    "single pole": ("temporary", False, "line", Story(opens="B")),
    "single pole left open": ("permanent", True, "line", Story(opens="B", **OUT)),
    "reclose onto the fault": ("permanent", False, "line", Story(refault=True)),
    "single pole onto the fault": ("permanent", True, "line", Story(refault=True, opens="B")),
    "ends in the second fault": ("permanent", True, "line", Story(refault=True, after_s=0.35)),
    "before zone 2": ("temporary", False, "line", Story(clearing_ms=340)),
    "in zone 2": ("remote backup", False, "line", Story(clearing_ms=360)),
    "in zone 2 with carrier": ("temporary", False, "line", Story(clearing_ms=420, carrier=True)),
    "before zone 2 at 115 kV": ("temporary", False, "line", Story(clearing_ms=490, kv=115)),
    "in zone 2 at 115 kV": ("remote backup", False, "line", Story(clearing_ms=510, kv=115)),
    "in zone 2 at 132 kV": ("remote backup", False, "line", Story(clearing_ms=490, kv=132)),
    "through": ("through", False, "line", Story(**PASSING)),
    "through, flow up 6 %": ("through", False, "line", Story(**PASSING | {"flow_after": 1.06})),
    "through, flow down 6 %": ("through", False, "line", Story(**PASSING | {"flow_after": 0.94})),
    "flow up 4 %": ("other", False, "line", Story(**PASSING | {"flow_after": 1.04})),
    "through in 25 ms": ("through", False, "line", Story(**PASSING, clearing_ms=25)),
    "passes in 16 ms": ("other", False, "line", Story(**PASSING, clearing_ms=16)),
    "through in 340 ms": ("through", False, "line", Story(**PASSING, clearing_ms=340)),
    "passes in 360 ms": ("other", False, "line", Story(**PASSING, clearing_ms=360)),
    "passes with carrier": ("other", False, "line", Story(**PASSING, carrier=True)),
    "sag to 0.955": ("through", False, "line", Story(**PASSING, voltage=0.955)),
    "dip to 0.965": ("other", False, "line", Story(**PASSING, voltage=0.965)),
    "2.1 times the load": ("through", False, "line", Story(**PASSING, current=2.1)),
    "1.9 times the load": ("other", False, "line", Story(**PASSING, current=1.9)),
    "no-fault trip": ("no-fault trip", False, "line", Story(**QUIET)),
    "no-fault trip at 1.15": ("no-fault trip", False, "line", Story(voltage=1, current=1.15)),
    "a trip at 1.25": ("temporary", True, "line", Story(voltage=1, current=1.25)),
    "nothing at all": ("other", False, "line", Story(**QUIET, trip=False, opens="")),
    "a trip that opens nothing": ("other", True, "line", Story(opens="")),
    "dead with no trip": ("through", True, "line", Story(trip=False, **OUT)),
    "4 A is open": ("permanent", False, "line", Story(induced_a=4, **OUT)),
    "6 A is not": ("other", True, "line", Story(induced_a=6, **OUT)),
    "mv side": ("mv side", False, "transformer", Story(clearing_ms=1515, trip=False)),
    "transformer in 1485 ms": ("other", True, "transformer", Story(clearing_ms=1485)),
    "transformer locked out": ("other", True, "transformer", Story(clearing_ms=1600, lockout=True)),
    "distribution": ("distribution line", False, "distribution", Story(kv=22, clearing_ms=25)),
    "distribution in 16 ms": ("other", True, "distribution", Story(kv=22, clearing_ms=16)),
    "distribution with no trip": ("other", False, "distribution", Story(kv=22, **PASSING)),
    "plant": ("power plant line", False, "plant", Story(clearing_ms=25)),
    "plant in 16 ms": ("other", True, "plant", Story(clearing_ms=16)),
    # Where the published rules are known to fail.
    "19 A of offset on a dead line": ("permanent", False, "line", Story(dead_offset_a=19, **OUT)),
    "an offset above the threshold": ("permanent", False, "line", Story(dead_offset_a=900, offset=1, **OUT)),
    "noise on a dead line": ("permanent", False, "line", Story(dead_noise_a=12, **OUT)),
    "a dip of 2 %": ("temporary", True, "line", Story(voltage=0.98)),
    "1.5 times the load": ("temporary", True, "line", Story(current=1.5)),
    "both weak": ("permanent", True, "line", Story(voltage=0.99, current=1.9, **OUT)),
    "ends before the reclose": ("permanent", True, "line", Story(reclose_s=None, after_s=0.25)),
    "unloaded": ("permanent", True, "line", Story(load_a=0, fault_a=3000)),
    "unloaded and healthy": ("other", False, "line", Story(load_a=0, fault_a=10, trip=False, opens="")),
}


def outcome_of(story, role, path, rate_hz=3200, frequency_hz=50, settings=None, seed=0):
    (recording,) = read_recordings(story.write(path / "a.cfg", rate_hz, frequency_hz, seed))
    channels = ("Va", "Vb", "Vc"), ("Ia", "Ib", "Ic"), ("TRIP",), ("CARRIER RX",), ("86 LOCKOUT",)
    return examine(Analysis(recording), Circuit("North", role, story.kv, *channels), settings or Settings())


@pytest.mark.parametrize("name", CASES)
def test_class_phases_and_clearing_time(name, tmp_path):
    expected, review, role, story = CASES[name]
    for seed, (rate_hz, frequency_hz) in enumerate(CLOCKS):
        outcome = outcome_of(story, role, tmp_path, rate_hz, frequency_hz, seed=seed)
        assert outcome.verdict, outcome.reason
        assert (outcome.verdict.name, outcome.verdict.review) == (expected, review), (rate_hz, outcome.reason)
        if (story.fault_a or story.current * story.load_a) > 1.2 * max(story.load_a, 25):
            assert outcome.features.phases == story.phases
            assert outcome.features.clearing_ms == pytest.approx(story.clearing_ms, abs=500 / frequency_hz)
        else:
            assert (outcome.features.phases, outcome.features.clearing_ms) == ("", None)


# name: (value, the case whose verdict it changes)
CHANGES = {
    "sag_ratio": (0.97, "dip to 0.965"),
    "fault_ratio": (1.8, "1.9 times the load"),
    "quiet_ratio": (1.3, "a trip at 1.25"),
    "unloaded_a": (2000, "through"),
    "open_a": (7, "6 A is not"),
    "flow_change": (0.03, "flow up 4 %"),
    "shortest_ms": (10, "plant in 16 ms"),
    "zone2_ms": (400, "in zone 2"),
    "zone2_low_ms": (600, "in zone 2 at 115 kV"),
    "low_kv": (132, "in zone 2 at 132 kV"),
    "mv_side_ms": (1000, "transformer in 1485 ms"),
    "reclose_ms": (200, "ends before the reclose"),
}


@pytest.mark.parametrize("setting", [each.name for each in fields(Settings)])
def test_each_setting_moves_its_threshold(setting, tmp_path):
    value, case = CHANGES[setting]
    expected, review, role, story = CASES[case]
    verdict = outcome_of(story, role, tmp_path, settings=settings_from([f"{setting}={value}"])).verdict
    assert (verdict.name, verdict.review) != (expected, review)


@pytest.mark.parametrize(
    ("text", "message"),
    [("zone2=1", "zone2_ms"), ("open_a=x", "above 0"), ("sag_ratio=96", "below 1"), ("quiet_ratio=3", "fault_ratio")],
)
def test_a_bad_setting_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        settings_from([text])


def test_the_reason_names_the_test_that_failed_and_the_dead_time(tmp_path):
    assert "flow changed by less than 5 %" in outcome_of(CASES["flow up 4 %"][3], "line", tmp_path).reason
    short = outcome_of(CASES["ends before the reclose"][3], "line", tmp_path)
    assert short.features.dead_s == pytest.approx(0.25, abs=0.01)
    assert "a reclose may follow" in short.reason


@pytest.mark.parametrize("cycles", [-1, 0.3, 1, 1.5, 1.8])
def test_less_than_two_cycles_before_the_fault(cycles, tmp_path):
    for story in (Story(before_cycles=cycles), Story(before_cycles=cycles, phases="ABC")):
        assert "less than two cycles" in str(outcome_of(story, "line", tmp_path).error)


@pytest.mark.parametrize("seed", range(5))
def test_two_cycles_are_enough(seed, tmp_path):
    assert outcome_of(Story(before_cycles=2, offset=1), "line", tmp_path, seed=seed).verdict.name == "temporary"


def test_a_fault_that_outlasts_the_record_has_no_clearing_time(tmp_path):
    outcome = outcome_of(Story(clearing_ms=300, after_s=-0.02), "line", tmp_path)
    assert (outcome.verdict.name, outcome.verdict.review, outcome.features.clearing_ms) == ("other", True, None)


@needs_public_records
@pytest.mark.parametrize(
    ("name", "expected", "fault", "clearing_ms"),
    [
        # Read from plots of the records.
        ("wisp-comtrade/3.cfg", "permanent", "BG", 60),
        ("rte/fault-1.csv", "permanent", "CG", 62),
        ("rte/fault-4.csv", "temporary", "ABC", 83),
        ("rte/fault-8.csv", "through", "ABC", 57),
    ],
)
def test_real_records_from_their_proposed_tables(name, expected, fault, clearing_ms):
    (recording,) = read_recordings(PUBLIC / name)
    analysis = Analysis(recording)
    (circuit,) = propose_circuits(analysis)
    outcome = examine(analysis, circuit, Settings())
    assert (outcome.verdict.name, outcome.fault) == (expected, fault), outcome.reason
    assert outcome.features.clearing_ms == pytest.approx(clearing_ms, abs=10)
