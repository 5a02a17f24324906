"""A metal-oxide arrester's datasheet, and the four circuits that can stand for it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.studies.lightning.circuit import Curve

ARRESTER_MODELS = ("curve", "IEEE", "Pinceti", "Fernandez")

# Voltages are per unit of the residual at 10 kA. The IEEE working group gives its own per 1/1.6 of that.
_IEEE_KA = (0.01, 0.1, 1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20)
_IEEE_A0 = Curve(_IEEE_KA, (1.40, 1.54, 1.68, 1.74, 1.80, 1.82, 1.87, 1.90, 1.93, 1.97, 2.00, 2.05, 2.10))
_IEEE_A1 = Curve(_IEEE_KA[1:], (1.23, 1.36, 1.43, 1.48, 1.50, 1.53, 1.55, 1.56, 1.58, 1.59, 1.60, 1.61))
_PINCETI_KA = (2e-6, 0.1, 1, 3, 10, 20)
_PINCETI_A0 = Curve(_PINCETI_KA, (0.810, 0.974, 1.052, 1.108, 1.195, 1.277))
_PINCETI_A1 = Curve(_PINCETI_KA, (0.623, 0.788, 0.866, 0.922, 1.009, 1.091))
# Fernandez and Diaz chart the inductance of a block, whose residual at 10 kA is 3.33 kV, against the rise of the
# residual on a steep front. One point of that chart is known: 0.044 µH at 9.10 %.
_BLOCK_KV = 3.33
_BLOCK_UH_PER_RISE = 0.044 / 0.0910


@dataclass(frozen=True)
class Datasheet:
    """`residual` is for 8/20 µs impulses, and `steep_kv` for 10 kA with a front of 1 µs."""

    residual: Curve
    rated_kv: float | None = None
    steep_kv: float | None = None
    height_m: float | None = None
    columns: int = 1

    def __post_init__(self) -> None:
        if problems := _problems(self):
            raise InputError(*problems)

    @property
    def at_10ka_kv(self) -> float:
        return float(np.interp(10, self.residual.currents_ka, self.residual.voltages_kv))


@dataclass(frozen=True)
class Arrester:
    """L0 beside R0 leads from the terminal to A0, C and the leakage, and L1 beside R1 from there to A1.

    A plain curve has only A0. Above `known_to_ka` the curves are extended in a straight line.
    """

    model: str
    a0: Curve
    known_to_ka: float
    a1: Curve | None = None
    l0_uh: float = 0.0
    r0_ohm: float = math.inf
    l1_uh: float = 0.0
    r1_ohm: float = math.inf
    c_pf: float = 0.0
    leakage_ohm: float = math.inf

    @property
    def knee_kv(self) -> float:
        """Where it starts to conduct."""
        return (self.a1 or self.a0).voltages_kv[0]


def plain_arrester(sheet: Datasheet) -> Arrester:
    return Arrester("curve", _with_knee(sheet.residual, _PINCETI_A1, sheet), sheet.residual.currents_ka[-1])


def ieee_arrester(sheet: Datasheet) -> Arrester:
    """With the working group's first guess of L1, which `tuned` corrects."""
    length_m = _needed(sheet.height_m, "Arrester height (m)", "IEEE") / sheet.columns
    a0, a1 = (curve.scaled(voltage=sheet.at_10ka_kv / 1.6) for curve in (_IEEE_A0, _IEEE_A1))
    return Arrester(
        "IEEE",
        a0=_with_knee(a0, _PINCETI_A0, sheet),
        a1=_with_knee(a1, _PINCETI_A1, sheet),
        known_to_ka=min(sheet.residual.currents_ka[-1], _IEEE_KA[-1]),
        l0_uh=0.2 * length_m,
        r0_ohm=100 * length_m,
        l1_uh=15 * length_m,
        r1_ohm=65 * length_m,
        c_pf=100 / length_m,
    )


def pinceti_arrester(sheet: Datasheet) -> Arrester:
    both_uh = _steep_rise(sheet, "Pinceti") * _needed(sheet.rated_kv, "Arrester rated voltage (kV)", "Pinceti")
    return Arrester(
        "Pinceti",
        a0=_PINCETI_A0.scaled(voltage=sheet.at_10ka_kv),
        a1=_PINCETI_A1.scaled(voltage=sheet.at_10ka_kv),
        known_to_ka=min(sheet.residual.currents_ka[-1], _PINCETI_KA[-1]),
        l0_uh=both_uh / 12,
        l1_uh=both_uh / 4,
        leakage_ohm=1e6,
    )


def fernandez_arrester(sheet: Datasheet, block_uh: float | None = None) -> Arrester:
    """Without `block_uh`, a block's inductance is taken in proportion to the rise on a steep front."""
    plain = plain_arrester(sheet)
    block_uh = block_uh or _BLOCK_UH_PER_RISE * _steep_rise(sheet, "Fernandez")
    return Arrester(
        "Fernandez",
        a0=plain.a0.scaled(current=0.02),
        a1=plain.a0.scaled(current=0.98),
        known_to_ka=plain.known_to_ka,
        l1_uh=block_uh * sheet.at_10ka_kv / _BLOCK_KV,
        c_pf=100 / _needed(sheet.height_m, "Arrester height (m)", "Fernandez"),
        leakage_ohm=1e7,
    )


def arrester_from(sheet: Datasheet, model: str, block_uh: float | None = None) -> Arrester:
    if model == "IEEE":
        return tuned(ieee_arrester(sheet), sheet.at_10ka_kv)
    if model == "Fernandez":
        return fernandez_arrester(sheet, block_uh)
    return pinceti_arrester(sheet) if model == "Pinceti" else plain_arrester(sheet)


@lru_cache(maxsize=8)
def tuned(arrester: Arrester, at_10ka_kv: float) -> Arrester:
    """The arrester with the L1 at which a 10 kA impulse of 8/20 µs gives the datasheet's residual voltage."""
    from scipy.optimize import brentq

    step_us = 0.05
    share = np.arange(0, 14, step_us) / 11.65295
    impulse_ka = 10 * (share * np.exp(1 - share)) ** 2.93065

    def excess_kv(l1_uh: float) -> float:
        return float(residual_kv(replace(arrester, l1_uh=l1_uh), impulse_ka, step_us).max()) - at_10ka_kv

    least_uh, most_uh = arrester.l1_uh / 100, arrester.l1_uh * 100
    if excess_kv(least_uh) * excess_kv(most_uh) > 0:
        what = f"the IEEE model of an arrester of this height cannot give {at_10ka_kv:g} kV at 10 kA"
        raise InputError(Problem("Arrester height (m)", what, "check the height and the number of columns"))
    return replace(arrester, l1_uh=brentq(excess_kv, least_uh, most_uh, rtol=1e-4))


def residual_kv(arrester: Arrester, currents_ka: Floats, step_us: float) -> Floats:
    """The voltage across an arrester through which a generator forces these currents, one for each step."""
    a0_ka, a0_kv = arrester.a0.points()
    if arrester.a1 is None:
        return np.interp(currents_ka, a0_ka, a0_kv)
    a1_ka, a1_kv = arrester.a1.points()
    # As in Circuit, an inductor or a capacitor is a conductance beside a current from its last two steps.
    l0_siemens, l1_siemens = (step_us / (1.5 * max(uh, 1e-9)) for uh in (arrester.l0_uh, arrester.l1_uh))
    c_siemens = 1.5e-6 * arrester.c_pf / step_us
    shunt_siemens, link_ohm = c_siemens + 1 / arrester.leakage_ohm, 1 / (l1_siemens + 1 / arrester.r1_ohm)
    last, before = np.zeros(3), np.zeros(3)
    voltages_kv = np.empty(len(currents_ka))
    for step, current_ka in enumerate(currents_ka):
        l0_past_ka, l1_past_ka, past_kv = (4 * last - before) / 3
        # What A0's node draws is straight between the corners of the two curves, so interpolation solves it exactly.
        linked_kv = a1_kv + link_ohm * (a1_ka - l1_past_ka)
        corners_kv = np.sort(np.concatenate([a0_kv, linked_kv]))
        drawn_ka = np.interp(corners_kv, a0_kv, a0_ka) + np.interp(corners_kv, linked_kv, a1_ka)
        node_kv = np.interp(current_ka + c_siemens * past_kv, drawn_ka + shunt_siemens * corners_kv, corners_kv)
        link_kv = link_ohm * (np.interp(node_kv, linked_kv, a1_ka) - l1_past_ka)
        lead_kv = (current_ka - l0_past_ka) / (l0_siemens + 1 / arrester.r0_ohm)
        last, before = np.array([l0_past_ka + l0_siemens * lead_kv, l1_past_ka + l1_siemens * link_kv, node_kv]), last
        voltages_kv[step] = node_kv + lead_kv
    return voltages_kv


def _with_knee(curve: Curve, per_unit: Curve, sheet: Datasheet) -> Curve:
    """Below its first point a curve follows Pinceti's. A straight line to zero would conduct on the line's voltage."""
    knee = per_unit.scaled(voltage=sheet.at_10ka_kv)
    below = [
        (ka, kv)
        for ka, kv in zip(knee.currents_ka[:2], knee.voltages_kv, strict=False)
        if ka < curve.currents_ka[0] and kv < curve.voltages_kv[0]
    ] or [(min(knee.currents_ka[0], curve.currents_ka[0] / 2), 0.9 * curve.voltages_kv[0])]
    currents_ka, voltages_kv = zip(*below, strict=True)
    return Curve((*currents_ka, *curve.currents_ka), (*voltages_kv, *curve.voltages_kv))


def _steep_rise(sheet: Datasheet, model: str) -> float:
    return _needed(sheet.steep_kv, "Steep-front residual (kV)", model) / sheet.at_10ka_kv - 1


def _needed(value: float | None, label: str, model: str) -> float:
    if value is None:
        remedy = "copy it from the datasheet, or choose the model 'curve'"
        raise InputError(Problem(label, f"the {model} model needs it, and the cell is blank", remedy))
    return value


def _problems(sheet: Datasheet) -> list[Problem]:
    where, currents_ka = "Arrester datasheet", sheet.residual.currents_ka
    if len(currents_ka) < 2 or not min(currents_ka) <= 10 <= max(currents_ka):
        return [Problem(where, "it needs two points or more, which reach 10 kA", "add the rest of the 8/20 us row")]
    problems = []
    for (low_ka, low_kv), (high_ka, high_kv) in pairwise(zip(currents_ka, sheet.residual.voltages_kv, strict=True)):
        if high_ka <= low_ka:
            problems.append(Problem(where, f"{high_ka:g} kA is given twice", "keep only the voltage for 8/20 us"))
        elif high_kv <= low_kv:
            moves = "falls" if high_kv < low_kv else "stays level"
            what = f"the voltage {moves} from {low_kv:g} kV at {low_ka:g} kA to {high_kv:g} kV at {high_ka:g} kA"
            problems.append(Problem(where, what, "correct it: a residual voltage rises with the current"))
    if problems:
        return problems
    at_10ka_kv = sheet.at_10ka_kv
    if sheet.steep_kv is not None and not 1 < sheet.steep_kv / at_10ka_kv <= 1.5:
        what = f"{sheet.steep_kv:g} kV should be a little above the {at_10ka_kv:g} kV at 10 kA and 8/20 us"
        problems.append(Problem("Steep-front residual (kV)", what, "copy the value for 10 kA with a front of 1 us"))
    if sheet.rated_kv is not None and sheet.rated_kv >= at_10ka_kv:
        what = f"{sheet.rated_kv:g} kV is not below the residual voltage of {at_10ka_kv:g} kV at 10 kA"
        problems.append(Problem("Arrester rated voltage (kV)", what, "check both against the datasheet"))
    return problems
