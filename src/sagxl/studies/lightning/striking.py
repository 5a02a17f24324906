"""The electrogeometric model: a stroke ends on whatever it first comes within striking distance of."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sagxl.arrays import Floats


@dataclass(frozen=True)
class StrikingModel:
    """A stroke of I kA jumps to a wire from `wire` I^`power` metres away, and to the ground from `ground` I^`power`."""

    wire: float
    ground: float
    power: float


STRIKING_MODELS = {
    "IEEE": StrikingModel(8.0, 6.4, 0.65),
    "Love": StrikingModel(10.0, 10.0, 0.65),
    "Armstrong": StrikingModel(6.7, 6.0, 0.8),
    "Brown": StrikingModel(7.1, 6.4, 0.75),
}


def captured_m(
    places_m: Floats, model: StrikingModel, currents_ka: Floats, angle_rad: float = 0.0, slope_rad: float = 0.0
) -> Floats:
    """By current and wire, the level width of sky from which parallel strokes end on that wire.

    `places_m` has each wire's offset and height. Strokes come from the right at `angle_rad` from the vertical, and the
    ground falls to the right by `slope_rad`. Seen along the strokes, a wire takes the width of its arc in the upper
    envelope of all arcs and the ground's plane. Unlike a sum over wires, that counts no stroke twice.
    """
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    x, y = np.array([[cos, -sin], [sin, cos]]) @ places_m.T
    normal_x, normal_y = math.sin(slope_rad - angle_rad), math.cos(slope_rad - angle_rad)
    if normal_y <= 0:
        # These strokes would have to come out of the hillside.
        return np.zeros((len(currents_ka), len(x)))
    reach = currents_ka[:, None] ** model.power
    radius, ground = model.wire * reach, model.ground * reach

    # The envelope can change hands only where an arc ends, meets the plane, or meets another arc.
    below = ground - normal_x * x - normal_y * y
    half_chord = np.sqrt(np.maximum(radius**2 - below**2, 0)) * normal_y
    edges = [x - radius, x + radius, x + below * normal_x - half_chord, x + below * normal_x + half_chord]
    for i, j in combinations(range(len(x)), 2):
        apart = math.hypot(x[j] - x[i], y[j] - y[i])
        shift = np.sqrt(np.maximum(radius**2 - apart**2 / 4, 0)) * (y[j] - y[i]) / apart
        edges += [(x[i] + x[j]) / 2 - shift, (x[i] + x[j]) / 2 + shift]
    cuts = np.sort(np.hstack(edges), axis=1)

    middles = (cuts[:, 1:] + cuts[:, :-1]) / 2
    room = radius[:, :, None] ** 2 - (middles[:, :, None] - x) ** 2
    arcs = np.where(room > 0, y + np.sqrt(np.maximum(room, 0)), -np.inf)
    widths = np.diff(cuts, axis=1) * (arcs.max(axis=2) > (ground - normal_x * middles) / normal_y)
    taken = arcs.argmax(axis=2)[:, :, None] == np.arange(len(x))
    return np.asarray((widths[:, :, None] * taken).sum(axis=1) / cos)
