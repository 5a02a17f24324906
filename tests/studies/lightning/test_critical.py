import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from support import ngspice
from support.lightning import AC, LINE_230, NONE, answers, with_breakdown

from sagxl.studies.lightning.arresters import ARRESTER_MODELS, arrester_from
from sagxl.studies.lightning.closed_form import ShieldedLine, Wire
from sagxl.studies.lightning.critical import critical_currents, phase_shots, tower_shots
from sagxl.studies.lightning.gaps import BREAKDOWN_MODELS, Gap
from sagxl.studies.lightning.reference import REFERENCE_LINE, typical_datasheet
from sagxl.studies.lightning.surge_line import FOOTING_MODELS, SurgeLine
from sagxl.studies.lightning.transient import Shot, simulate

_TOWER = REFERENCE_LINE.shielded
GEOMETRIES = {
    "tower": _TOWER,
    "tower-single": replace(_TOWER, phase_surge_ohm=60 * math.log(2 * 39.8 / 0.01388)),
    "mean": replace(
        _TOWER,
        shield_wires=tuple(replace(wire, sag_m=10) for wire in _TOWER.shield_wires),
        phases=tuple(replace(wire, sag_m=18.4) for wire in _TOWER.phases),
        phase_surge_ohm=356.82 + 60 * math.log(1 - 18.4 * 2 / 3 / 39.8),
    ),
}
KNOWN = defaultdict(list)
for each in answers("critical_currents"):
    KNOWN[each["geometry"], each["arresters"], each["gap_model"], each["phase_A_angle_deg"] != "no source"].append(each)


@pytest.mark.parametrize(("geometry", "arresters", "model", "is_live"), KNOWN)
def test_critical_currents_of_the_reference_line(geometry, arresters, model, is_live):
    rows = KNOWN[geometry, arresters, model, is_live]
    shielded = replace(GEOMETRIES[geometry], voltage_kv=500 * is_live)
    line = with_breakdown(replace(REFERENCE_LINE, shielded=shielded), model)
    shots = [
        Shot(
            float(row["footing_ohm"]),
            {"tower": None, "A": 0}[row["stroke_to"]],
            is_live and float(row["phase_A_angle_deg"]),
        )
        for row in rows
    ]
    for row, found in zip(rows, critical_currents(line, AC if arresters == "AC" else NONE, shots), strict=True):
        known_ka = float(row["critical_kA_ngspice"] or row["critical_kA_numpy"])
        print(f"{found.current_ka / known_ka - 1:.3%} from the known current")
        assert found.current_ka == pytest.approx(known_ka, rel=0.01)
        assert f"{'ABC'[found.phase]}{3 - found.spans_away}" == row["insulator_and_tower"]


@pytest.mark.parametrize("model", BREAKDOWN_MODELS)
def test_ngspice_flashes_another_line_just_above_its_critical_current_and_not_below(model):
    line, protected, shot = with_breakdown(LINE_230, model), frozenset({2}), Shot(10, None, 120)
    (found,) = critical_currents(line, protected, [shot])
    surges = [ngspice.insulator_kv(line, protected, shot, share * found.current_ka, 5) for share in (0.99, 1.01)]
    assert [ngspice.flashes(line, *each) for each in surges] == [False, True]


@pytest.mark.parametrize("protected", [NONE, frozenset({0}), frozenset({1, 2})])
def test_no_angle_is_much_worse_for_a_tower_than_those_tried(protected):
    line = with_breakdown(LINE_230, "threshold")
    tried = tower_shots(line, 30)
    found = critical_currents(line, protected, [*tried, *(Shot(30, None, angle) for angle in range(10, 360, 20))])
    currents_ka = [each.current_ka for each in found]
    assert min(currents_ka[:3]) < 1.005 * min(currents_ka)


def random_line(rng, breakdown, footing):
    kv, height_m, circuits = rng.choice([69, 115, 230]), rng.uniform(25, 45), rng.integers(1, 3)
    cfo_kv = kv * rng.uniform(5, 7)
    phases = [Wire(side * rng.uniform(3, 6), height_m - 7 - 5 * k, 3) for side in (1, -1)[:circuits] for k in range(3)]
    shielded = ShieldedLine(kv, cfo_kv, (Wire(0, height_m, 2),), tuple(phases), 0, 500, front_us=rng.uniform(1, 6))
    arrester = arrester_from(typical_datasheet(kv), rng.choice(ARRESTER_MODELS))
    return SurgeLine(shielded, Gap(cfo_kv, cfo_kv / 600, breakdown), arrester, 2, rng.uniform(80, 450), footing)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_search_agrees_with_whole_runs_on_random_lines(seed):
    rng = np.random.default_rng(seed)
    line = random_line(rng, BREAKDOWN_MODELS[seed % 3], FOOTING_MODELS[seed % 4])
    protected = frozenset(rng.choice(3, rng.integers(1, 3), replace=False).tolist())
    ohm = rng.choice([0, 8, 40, 400])
    shots = tower_shots(line, ohm)[1:] + phase_shots(line, ohm)[:2]
    found_ka = np.array([each.current_ka for each in critical_currents(line, protected, shots)])
    tried_ka = np.minimum(found_ka, 1000)[:, None] * [0.6, 0.9, 0.997, 1.003]
    *_, end = simulate(line, protected, shots, tried_ka)
    flashed = end.progress.max(axis=(1, 2)) >= 1
    assert flashed.tolist() == [[False, False, False, math.isfinite(each)] for each in found_ka]


def test_a_shorter_time_step_changes_little():
    line, shots = LINE_230, [Shot(30, None, 240)]
    usual, fine = (critical_currents(replace(line, step_ns=ns), NONE, shots)[0].current_ka for ns in (None, 4))
    print(f"{usual / fine - 1:.3%}")
    assert usual == pytest.approx(fine, rel=0.01)
