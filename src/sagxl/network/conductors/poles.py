"""A few usual poles and cable trenches. Their sizes are assumptions that grow with the voltage, not any standard's."""

import math
from dataclasses import dataclass

import numpy as np

OVERHEAD = ("crossarm", "vertical", "triangle", "spacer", "H-frame", "double circuit")
BURIED = ("trefoil", "flat")
USUAL_POLES = (*OVERHEAD, *BURIED)
SHIELDED_FROM_KV = 50.0

_KV = (0.4, 11.0, 22.0, 36.0, 69.0, 115.0, 230.0, 500.0)
_SPACING_M = (0.3, 1.0, 1.15, 1.3, 2.2, 3.6, 7.0, 11.0)
_HEIGHT_M = (7.0, 9.0, 9.5, 10.0, 11.5, 13.0, 16.0, 21.0)
_NEUTRAL_DROP_M = 1.3
_DEPTH_M = 1.0
_FLAT_SPACING_M = 0.2


@dataclass(frozen=True)
class Pole:
    """Places as across + j height, in metres: A, B and C of each circuit, and those of a neutral or the shields."""

    phases: tuple[complex, ...]
    grounded: tuple[complex, ...]
    spacing_m: float


def usual_name(kv: float, *, covered: bool, buried: bool) -> str:
    if buried:
        return "trefoil"
    return "H-frame" if kv >= SHIELDED_FROM_KV else "spacer" if covered else "crossarm"


def usual_pole(name: str, kv: float, cable_diameter_m: float = 0.0) -> Pole:
    """A grounded wire hangs under the phases as a neutral below 50 kV, and over them as a shield from there up."""
    step, base = float(np.interp(kv, _KV, _SPACING_M)), 1j * float(np.interp(kv, _KV, _HEIGHT_M))
    if name in BURIED:
        step = cable_diameter_m if name == "trefoil" else max(_FLAT_SPACING_M, cable_diameter_m)
        base = -1j * _DEPTH_M
    elif name == "spacer":
        step /= 4.5
    elif name in ("vertical", "double circuit"):
        step *= 0.75
    triangle = (-0.5, 0.5j * math.sqrt(3), 0.5)
    shape = {
        "vertical": (0.5 + 2j, 0.5 + 1j, 0.5),
        "double circuit": (-0.7 + 2j, -0.7 + 1j, -0.7, 0.7 + 2j, 0.7 + 1j, 0.7),
        "triangle": triangle,
        "trefoil": triangle,
        "spacer": tuple(complex(place).conjugate() for place in triangle),
    }.get(name, (-1, 0, 1))
    phases = tuple(base + step * place for place in shape)
    top = 1j * max(place.imag for place in phases)
    if name in BURIED:
        grounded = [base - 1j * max(step, 0.1)]
    elif name == "spacer":
        grounded = [top + 1j * step]
    elif name == "H-frame":
        grounded = [top + step * (0.9j + side) for side in (-0.5, 0.5)]
    else:
        grounded = [top + 1j * step if kv >= SHIELDED_FROM_KV else base - 1j * min(_NEUTRAL_DROP_M, 1.3 * step)]
    return Pole(phases, tuple(grounded), step)
