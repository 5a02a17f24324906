"""Lines for the lightning tests, and the answers that ngspice gave for the reference line."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from sagxl.studies.lightning.arresters import plain_arrester
from sagxl.studies.lightning.closed_form import ShieldedLine, Wire
from sagxl.studies.lightning.gaps import Gap
from sagxl.studies.lightning.reference import typical_datasheet
from sagxl.studies.lightning.surge_line import SurgeLine
from sagxl.studies.lightning.transient import simulate

_ANSWERS = Path(__file__).parents[1] / "data" / "lightning"
NONE, AC = frozenset(), frozenset({0, 2})

# Invented, and unlike the reference line: lopsided, with sag, and with three crossarms that are no whole steps apart.
LINE_230 = SurgeLine(
    ShieldedLine(
        voltage_kv=230,
        cfo_kv=1300,
        shield_wires=(Wire(-3, 38, 5), Wire(4, 38, 5)),
        phases=(Wire(5, 31.2, 7), Wire(-6, 26.3, 7), Wire(6.5, 20.9, 7)),
        footing_ohm=30,
        soil_ohm_m=600,
        phase_surge_ohm=430,
        tower_surge_ohm=170,
        front_us=1.5,
    ),
    Gap(1300, 2.2),
    plain_arrester(typical_datasheet(230)),
    hanging_m=2.5,
    span_m=260,
    tail_us=50,
    channel_ohm=1000,
)


def answers(name):
    with (_ANSWERS / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def columns(name):
    return np.genfromtxt(_ANSWERS / f"{name}.csv", delimiter=",", names=True)


def with_breakdown(line, model):
    return replace(line, gap=replace(line.gap, model=model))


def surge(line, protected, shot, current_ka, end_us):
    """Times, the insulators' voltages by time, spans from the stroke and phase, and the struck tower's top voltage."""
    stretches = []
    for stretch in simulate(line, protected, [shot], np.array([[float(current_ka)]])):
        stretches.append((stretch.time_us, stretch.insulator_kv[:, 0, :, :, 0], stretch.top_kv[:, 0, 0, 0]))
        if stretch.time_us[-1] >= end_us:
            break
    return tuple(map(np.concatenate, zip(*stretches, strict=True)))
