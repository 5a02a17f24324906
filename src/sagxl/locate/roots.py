"""Every root in [0, 1] of many polynomials at once.

In the Bernstein basis a polynomial has no more roots than its coefficients have changes of sign. So most polynomials
are dismissed at a glance, and the rest are halved until each part holds one root, which Newton's method then finds.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Bools, Floats, Ints

# On a piece of line whose fault impedance changes by no more than this share, a polynomial of this degree follows a
# squared voltage to about 1e-12.
PIECE_STEP, DEGREE = 0.04, 6
# Two roots closer than 2**-26 are one: the curve touches the level there.
_MOST_HALVINGS = 26
_TINY = 1e-300


class Roots(NamedTuple):
    """For each root: which polynomial has it, where, and whether the polynomial rises through it."""

    which: Ints
    position: Floats
    rising: Bools


@cache
def sample_positions(degree: int) -> Floats:
    """Chebyshev points from 0 to 1, at which interpolation is well conditioned."""
    return np.asarray((1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2)


def to_bernstein(samples: Floats) -> Floats:
    """Coefficients from values at `sample_positions`, along the first axis."""
    return np.asarray(np.tensordot(_matrices(len(samples) - 1)[0], samples, 1))


def find_roots(coefficients: Floats) -> Roots:
    """`coefficients` is indexed by order and polynomial. An end coefficient of exactly 0 is a root at that end."""
    which = np.flatnonzero((coefficients.min(axis=0) <= 0) & (coefficients.max(axis=0) >= 0))
    part = coefficients[:, which]
    _, to_powers, left, right = _matrices(len(part) - 1)
    found = []
    for end, inner, sense in ((0, 1, 1), (-1, -2, -1)):
        if (on_end := part[end] == 0).any():
            found.append(Roots(which[on_end], np.full(on_end.sum(), -end, float), sense * part[inner, on_end] >= 0))
            part[end, on_end] = np.where(part[inner, on_end] > 0, _TINY, -_TINY)

    start, width = np.zeros(len(which)), 1.0
    isolated = []
    for _ in range(_MOST_HALVINGS):
        above = part > 0
        changes = (above[1:] != above[:-1]).sum(axis=0)
        one, more = changes == 1, changes > 1
        isolated.append((which[one], start[one], np.full(one.sum(), width), part[:, one]))
        which, start, part, width = which[more], start[more], part[:, more], width / 2
        if not len(which):
            break
        which, start = np.tile(which, 2), np.concatenate([start, start + width])
        part = np.hstack([left @ part, right @ part])
    else:
        touching, first = np.unique(which, return_index=True)
        found.append(Roots(touching, start[first], np.ones(len(first), dtype=bool)))

    which, start, widths, part = (np.concatenate(column, axis=-1) for column in zip(*isolated, strict=True))
    rising = part[-1] > 0
    found.append(Roots(which, start + widths * _newton(to_powers @ part * np.where(rising, 1, -1)), rising))
    return Roots(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _newton(powers: Floats) -> Floats:
    """The one root of polynomials that rise through it. A step that would leave the bracket halves it instead."""
    count = powers.shape[1]
    result, waiting = np.empty(count), np.arange(count)
    low, high = np.zeros(count), np.ones(count)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        x = np.clip(np.nan_to_num(powers[0] / (powers[0] - powers.sum(axis=0))), 1e-3, 1 - 1e-3)
        for _ in range(60):
            value, slope = powers[-1] * x + powers[-2], powers[-1]
            for power in powers[-3::-1]:
                slope = slope * x + value
                value = value * x + power
            low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
            stepped = x - value / slope
            inside = (stepped >= low) & (stepped <= high)
            # Convergence is quadratic, so a step this small leaves an error near rounding.
            going = ~inside | (np.abs(stepped - x) > 1e-8)
            result[waiting] = x = np.where(inside, stepped, (low + high) / 2)
            remaining = np.count_nonzero(going)
            if not remaining:
                break
            if 2 * remaining < len(x) > 64:
                waiting, powers, x, low, high = waiting[going], powers[:, going], x[going], low[going], high[going]
    return result


@cache
def _matrices(degree: int) -> tuple[Floats, Floats, Floats, Floats]:
    """From samples to Bernstein coefficients; from those to powers; and to those of the left and the right half."""
    orders = np.arange(degree + 1)
    pascal = np.array([[math.comb(n, k) for k in orders] for n in orders], dtype=float)
    t = sample_positions(degree)[:, None]
    from_samples = np.linalg.inv(pascal[-1] * t**orders * (1 - t) ** (degree - orders))
    # The end coefficients are the end values: keep them exact, so that neighbours agree at a bus.
    from_samples[[0, -1]] = np.eye(degree + 1)[[0, -1]]
    to_powers = pascal[-1][:, None] * pascal * (-1.0) ** (orders[:, None] - orders)
    left = pascal / 2.0 ** orders[:, None]
    return np.asarray(from_samples, dtype=float), to_powers, left, left[::-1, ::-1]
