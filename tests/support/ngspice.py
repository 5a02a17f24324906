"""A line's five towers as an ngspice netlist, made from its inputs without the product's circuit code."""

import math
import subprocess
import tempfile
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

# Without these an ideal line sets a breakpoint for every corner of every wave.
_QUICK = "REL=1e6 ABS=1e30"
_TOWERS = range(1, 6)


def insulator_kv(line, protected, shot, current_ka, end_us, step_us=0.005):
    """Times in µs, and the voltages across the insulators by time, tower (the third is struck) and phase."""
    phases = range(len(line.shielded.phases))
    power_v = [1e3 * line.shielded.crest_kv * math.cos(math.radians(shot.angle_deg - 120 * k)) for k in phases]
    cards, stresses = _spans(line), []
    for tower in _TOWERS:
        cards += _tower(line, tower, shot.footing_ohm)
        for k, phase in enumerate(line.shielded.phases):
            wire, arm = f"p{k}_{tower}", _level(phase.height_m + line.hanging_m, tower)
            stresses.append(f"v({wire},{arm})")
            if k in protected:
                cards += _arrester(line.arrester, wire, arm, power_v[k])
            if line.gap.model == "leader":
                cards += _leader(line.gap, wire, arm, power_v[k])
    hit = _level(line.shielded.tower_height_m, 3) if shot.struck is None else f"p{shot.struck}_3"
    front_us = line.shielded.front_us
    cards += [f"Is {hit} 0 PWL(0 0 {front_us}u {current_ka}k {2 * line.tail_us - front_us}u 0)"]
    cards += [f"Rs {hit} 0 {line.channel_ohm}", ".options method=gear reltol=1e-4 abstol=1e-3 vntol=1e-3"]
    cards += [f".tran {step_us}u {end_us}u 0 {step_us}u uic", ".control", "set wr_singlescale", "run"]
    cards += [f"wrdata out.txt {' '.join(stresses)}", "quit", ".endc", ".end"]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "line.cir").write_text("\n".join(["five towers", *cards]) + "\n")
        done = subprocess.run(["ngspice", "-b", "line.cir"], cwd=folder, capture_output=True, text=True, timeout=300)
        assert (Path(folder) / "out.txt").exists(), done.stdout + done.stderr
        table = np.loadtxt(Path(folder) / "out.txt")
    assert table[-1, 0] * 1e6 > 0.999 * end_us, done.stderr
    return table[:, 0] * 1e6, (table[:, 1:].reshape(len(table), 5, -1) + power_v) / 1e3


def flashes(line, time_us, voltages_kv):
    """Whether any gap breaks down, with the constants for negative polarity."""
    if line.gap.model == "leader":
        # The netlist's leaders short a gap that they bridge.
        stress = np.abs(voltages_kv) / line.gap.cfo_kv
        return bool(((stress.max(axis=0) > 1) & (stress[time_us > time_us[-1] - 1].max(axis=0) < 0.06)).any())
    if line.gap.model == "threshold":
        return np.abs(voltages_kv).max() >= line.gap.cfo_kv
    areas = np.trapezoid(np.maximum(np.abs(voltages_kv) - 0.9 * line.gap.cfo_kv, 0), time_us, axis=0)
    return areas.max() >= 610 * line.gap.length_m - 150


def _level(height_m, tower):
    return f"h{round(100 * height_m)}_{tower}"


def _spans(line):
    """At one speed, coupled wires are a mesh of plain lines, with one for each entry of their admittance matrix."""
    shields, phases = line.shielded.shield_wires, line.shielded.phases
    places = np.array([wire.offset_m + 1j * (wire.height_m - 2 * wire.sag_m / 3) for wire in (*shields, *phases)])
    apart_m = abs(places[:, None] - places) + np.eye(len(places)) * line.shielded.shield_diameter_mm / 2000
    ohm = 60 * np.log(abs(places[:, None] - places.conj()) / apart_m)
    for k in range(len(shields), len(places)):
        ohm[k, k] = line.shielded.phase_surge_ohm
    siemens = np.linalg.inv(ohm)

    def nodes(tower):
        return (
            [_level(wire.height_m, tower) for wire in shields] + [f"p{k}_{tower}" for k in range(len(phases))] + ["0"]
        )

    cards = []
    for i, j in combinations(range(len(places) + 1), 2):
        branch_ohm = 1 / (siemens[i].sum() if j == len(places) else -siemens[i, j])
        ends = {tower: f"{nodes(tower)[i]} {nodes(tower)[j]}" for tower in _TOWERS}
        if nodes(1)[i] != nodes(1)[j]:
            cards += [f"Rend{i}_{j}_{tower} {ends[tower]} {branch_ohm}" for tower in (1, 5)]
            travel = f"Z0={branch_ohm} TD={line.span_m / 300}u {_QUICK}"
            cards += [f"Tspan{i}_{j}_{a} {ends[a]} {ends[b]} {travel}" for a, b in pairwise(_TOWERS)]
    return cards


def _tower(line, tower, ohm):
    shielded, foot = line.shielded, _level(0, tower)
    heights_m = {wire.height_m for wire in shielded.shield_wires}
    heights_m |= {round(wire.height_m + line.hanging_m, 6) for wire in shielded.phases}
    cards = [
        f"T{_level(high, tower)} {_level(low, tower)} 0 {_level(high, tower)} 0 "
        f"Z0={shielded.tower_surge_ohm} TD={(high - low) / 300}u {_QUICK}"
        for low, high in pairwise([0, *sorted(heights_m)])
    ]
    soil = f"soil{tower}"
    if line.footing_model == "ionising":
        # V = I R / sqrt(1 + I / Ig), solved for I.
        onset_a, amperes = 400e3 * shielded.soil_ohm_m / (2 * math.pi * ohm**2), f"(v({foot})/{ohm})"
        half = f"(abs({amperes})/{2 * onset_a})"
        return [*cards, f"B{foot} {foot} 0 I={amperes}*({half}+sqrt(1+{half}*{half}))"]
    return (
        cards
        + {
            "constant": [f"R{foot} {foot} 0 {ohm}"],
            "inductive": [
                f"R{foot} {foot} {soil} {ohm}",
                f"R{soil} {soil} 0 {ohm / 2}",
                f"L{soil} {soil} 0 {ohm / 2}u",
            ],
            "capacitive": [
                f"R{foot} {foot} {soil} {ohm / 2}",
                f"R{soil} {soil} 0 {ohm / 2}",
                f"C{soil} {soil} 0 {2 / ohm}u",
            ],
        }[line.footing_model]
    )


def _arrester(arrester, wire, arm, power_v):
    def varistor(node, curve):
        points = [*zip(curve.voltages_kv, curve.currents_ka, strict=True)]
        points = [(-kv, -ka) for kv, ka in reversed(points)] + points
        table = ",".join(f"{1e3 * kv},{1e3 * ka}" for kv, ka in points)
        return f"B{node} {node} {arm} I=pwl(v({node},{arm})+({power_v}),{table})"

    a0, a1 = f"{wire}a" if arrester.l0_uh else wire, f"{wire}b"
    parts = [
        ("L", wire, a0, arrester.l0_uh * 1e-6),
        ("R", wire, a0, arrester.r0_ohm),
        ("C", a0, arm, arrester.c_pf * 1e-12),
        ("R", a0, arm, arrester.leakage_ohm),
        ("L", a0, a1, arrester.l1_uh * 1e-6),
        ("R", a0, a1, arrester.r1_ohm),
    ]
    cards = [f"{kind}{a}{b} {a} {b} {value}" for kind, a, b, value in parts if 0 < value < math.inf]
    return cards + [varistor(node, curve) for node, curve in ((a0, arrester.a0), (a1, arrester.a1)) if curve]


def _leader(gap, wire, arm, power_v):
    """Two nodes hold the leader's length in m and its speed in m/µs, which follows its equation within 2 ns."""
    volts, length, speed = f"(v({wire},{arm})+({power_v}))", f"v({wire}x)", f"v({wire}s)"
    amperes, left = f"({gap.leader_pf_per_m * 1e-6}*{volts}*{speed})", f"max({gap.length_m}-2*{length},0.01)"
    started = f"min(1,max(0,(abs({volts})-{1e3 * gap.cfo_kv})/500)+max(0,1e4*{length}))"
    alive = f"min(1,max(0,(abs({volts})-450e3*{left})/500))"
    wanted = f"1e-6*{started}*{alive}*(0.5e-7*{volts}*{volts}+5e-3*{volts}*{amperes}*{length}/{gap.length_m})/{left}"
    return [
        f"B{wire}s 0 {wire}s I=min({wanted},200)-{speed}",
        f"C{wire}s {wire}s 0 2n",
        f"B{wire}x 0 {wire}x I={speed}-200*(1-{alive})*{length}",
        f"C{wire}x {wire}x 0 1u",
        f"B{wire}gap {wire} {arm} I={amperes}",
    ]
