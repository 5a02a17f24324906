"""Circuits that probably share their towers, although the station does not couple them."""

from collections import defaultdict
from itertools import permutations

import numpy as np

from sagxl.arrays import Ints
from sagxl.network.model import Network

_ALIKE = 0.03


def uncoupled_neighbours(network: Network) -> tuple[Ints, Ints, Ints]:
    """Pairs of sections that lie side by side, and 1 for each pair that was typed the same way round or else -1.

    Two lines are taken to run together when both leave the meter bus, and meet again after the same distance.
    """
    segments, routes, sections = network.station.segments, network.routes, network.sections
    reach_km: dict[int, dict[str, float]] = defaultdict(dict)
    for index, each in enumerate(segments):
        if routes.head_line[index] == each.line and each.length_km and not each.span:
            for node, km in zip((network.segment_from, network.segment_to), routes.ends_km[index], strict=True):
                reach_km[int(node[index])][each.line] = km
    together_km: dict[tuple[str, str], float] = {}
    for by_line in reach_km.values():
        for (one, one_km), (other, other_km) in permutations(by_line.items(), 2) if len(by_line) < 9 else ():
            if abs(one_km - other_km) < _ALIKE * one_km:
                together_km[one, other] = one_km

    line = np.array([each.line for each in segments])[sections.segment]
    from_km, to_km = np.array(routes.ends_km).reshape(-1, 2)[sections.segment].T
    middle_km, outward = from_km + (to_km - from_km) * (sections.start + sections.end) / 2, np.sign(to_km - from_km)
    found = [np.zeros((2, 0), dtype=np.intp)]
    for (one, other), km in together_km.items():
        own, beside = (np.flatnonzero((line == name) & (middle_km < km) & (sections.km > 0)) for name in (one, other))
        if len(beside):
            found.append(np.array([own, beside[np.abs(middle_km[own, None] - middle_km[beside]).argmin(axis=1)]]))
    own, beside = np.hstack(found)
    return own, beside, (outward[own] * outward[beside]).astype(np.intp)
