"""How many sags a year the faults on a station's own lines give at a bus."""

from collections.abc import Mapping, Sequence

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.curves import Curves, Voltages
from sagxl.network.model import Network
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.sag.faults import FAULT_BY_NAME, FAULTS

KINDS = ("AG", "BC", "BCG", "ABC")
_KIND_NUMBERS = {FAULT_BY_NAME[name].kind: number for number, name in enumerate(KINDS)}


def segment_rates(network: Network, by_conductor: Mapping[str, float], otherwise: float | None = None) -> Floats:
    """Each segment's faults per 100 km and year, from its conductor's. A dead segment has none."""
    segments = network.station.segments
    alive = np.asarray(network.segment_phases.any(axis=1))
    used = {name_key(each.conductor): each.conductor for each in segments if each.length_km}
    needed = {name_key(each.conductor) for each, live in zip(segments, alive, strict=True) if live and each.length_km}
    rates = {name_key(name): rate for name, rate in by_conductor.items()}
    problems = [
        Problem("Fault rates", f"no segment uses a conductor '{name}'", suggest(name, used.values()))
        for name in by_conductor
        if name_key(name) not in used
    ]
    if otherwise is None and (missing := [name for key, name in used.items() if key in needed - set(rates)]):
        what = "there is no rate for " + ", ".join(f"'{name}'" for name in missing)
        problems.append(Problem("Fault rates", what, "add a row for each, or give a rate for any other conductor"))
    if problems:
        raise InputError(*problems)
    per_100km = np.array([rates.get(name_key(each.conductor), otherwise or 0.0) for each in segments], dtype=float)
    return np.asarray(per_100km * alive)


def exposed_km(
    network: Network, bus: str | None, levels_pu: Sequence[float], zf_ohm: complex = 0, voltages: Voltages = "phase"
) -> Floats:
    """The length on which a fault takes the bus's lowest voltage under a level, by level, kind of fault and segment.

    A kind falls equally on the phases that a segment has. One that needs more phases than that counts as the next
    simpler fault there: a lateral of one phase has all its faults to ground.
    """
    counts = network.segment_phases.sum(axis=1)
    shares = np.zeros((len(levels_pu), len(KINDS), len(network.segment_km)))
    faults = KINDS if network.is_balanced else FAULTS
    for name in faults if network.segment_km.any() else ():
        curves, fault = Curves(network, name, bus), FAULT_BY_NAME[name]
        kind, alike = _KIND_NUMBERS[fault.kind], np.where((counts > len(fault.phases)) & (faults is FAULTS), counts, 1)
        for level, level_pu in enumerate(levels_pu):
            for segment, start, end in curves.below(level_pu, zf_ohm, voltages):
                shares[level, kind, segment] += (end - start) / alike[segment]
    shares[:, 3, counts == 2] = shares[:, 2, counts == 2]
    shares[:, 1:, counts == 1] = shares[:, :1, counts == 1]
    return shares * network.segment_km


def sags_a_year(lengths_km: Floats, rates_per_100km: Floats, kind_shares: Sequence[float]) -> Floats:
    """From `exposed_km`, and indexed as it is. The shares follow KINDS, and add up to 1."""
    return np.asarray(lengths_km * rates_per_100km / 100 * np.array(kind_shares)[:, None])
