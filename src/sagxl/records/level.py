"""What 1 pu is for a record: its own normal voltage, or the station's nominal voltage when the two agree."""

import math
from dataclasses import dataclass

from sagxl.problems import Problem
from sagxl.records.channels import Phases

# Narrow enough to tell 132 kV from 115 kV.
_LOWEST_PU, _HIGHEST_PU = 0.85, 1.13
# From 100 V between phases to 120 V to ground.
_SECONDARY_V = (45.0, 135.0)


@dataclass(frozen=True)
class Level:
    """`base` is 1 pu in the channels' own unit. Unless `absolute`, the record's volts and amperes are not trusted."""

    base: float
    kv: float | None
    absolute: bool = True
    note: str = ""
    problem: Problem | None = None


def looks_secondary(voltages: Phases, normal: float) -> bool:
    """Whether these are the volts on a voltage transformer's secondary side."""
    return voltages.channels[0].secondary or (
        voltages.channels[0].unit != "pu" and _SECONDARY_V[0] < normal < _SECONDARY_V[1]
    )


def level_of(voltages: Phases, normal: float, bus_kv: float | None, where: str) -> Level:
    """`normal` is the record's voltage outside its sags, and `bus_kv` the nominal one between phases, if known."""
    unit = voltages.channels[0].unit
    own_kv = normal / 1e3 if unit == "V" else None
    if bus_kv is None:
        return Level(normal, own_kv, absolute=not voltages.channels[0].secondary)
    nominal_kv = bus_kv / (math.sqrt(3) if voltages.connection == "phase" else 1)
    in_pu = (1.0, math.sqrt(0.5))
    bases = {"V": (1e3 * nominal_kv,), "pu": in_pu}.get(unit, (1e3 * nominal_kv, nominal_kv, *in_pu, 100.0))
    for base in bases:
        if _LOWEST_PU < normal / base < _HIGHEST_PU:
            return Level(base, nominal_kv)
    if own_kv and not looks_secondary(voltages, normal) and _LOWEST_PU < normal / nominal_kv < _HIGHEST_PU:
        return Level(nominal_kv, nominal_kv, note="The voltages are marked as volts, but are taken to be in kV.")
    if own_kv is None or (own_kv < 1 and looks_secondary(voltages, normal)):
        what = "secondary values with no ratio" if own_kv else "not on the station's scale"
        note = f"The voltages are {what}: they are taken relative to the pre-fault voltage, as if from the meter bus."
        return Level(normal, own_kv, absolute=False, note=note)
    between = "to ground" if voltages.connection == "phase" else "between phases"
    what = f"{voltages.names} read {own_kv:.4g} kV, but the meter's bus has {nominal_kv:.4g} kV {between}"
    remedy = "use the station sheet of that voltage level, or mend the record's unit or ratio"
    if voltages.connection == "phase" and _LOWEST_PU < own_kv / bus_kv < _HIGHEST_PU:
        roles = ",".join(
            f"V{pair}={each.name}" for pair, each in zip(("ab", "bc", "ca"), voltages.channels, strict=True)
        )
        remedy = f'if they are line-to-line voltages, choose the channels as "{roles}"; or else {remedy}'
        what += ", as when they are line to line or the VT ratio is √3 too large"
    if 0.92 < math.sqrt(2) * own_kv / nominal_kv < 1.08:
        what += ", which is √2 times as much"
        scaled = ",".join(f"1.4142*{each.name}" for each in voltages.channels)
        how = f'choose the channels as "{scaled}", and the currents likewise'
        remedy = f"if the relay scales its samples to RMS, give its .cev file or {how}; or else {remedy}"
    elif 0.95 < own_kv / math.sqrt(2) / nominal_kv < 1.06:
        scaled = ",".join(f"0.7071*{each.name}" for each in voltages.channels)
        remedy = f'if its samples are √2 too large, choose the channels as "{scaled}"; or else {remedy}'
    return Level(normal, own_kv, absolute=False, problem=Problem(where, what, remedy))
