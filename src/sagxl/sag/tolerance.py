"""The sags that equipment is expected to ride through."""

import math

# Each curve's lower limit as steps of (up to this many seconds, down to this voltage in pu). SEMI F47 requires nothing
# after 1 s, so any longer sag is outside it.
CURVES = {
    "ITIC": ((0.02, 0.0), (0.5, 0.7), (10.0, 0.8), (math.inf, 0.9)),
    "SEMI F47": ((0.2, 0.5), (0.5, 0.7), (1.0, 0.8), (math.inf, 0.9)),
}


def rides_through(lowest_pu: float, duration_s: float, curve: str = "ITIC") -> bool:
    """Whether a sag is inside a curve. One on the limit is inside."""
    return lowest_pu >= next(limit_pu for until_s, limit_pu in CURVES[curve] if duration_s <= until_s)
