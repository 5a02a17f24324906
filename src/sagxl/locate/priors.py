"""What is expected of a fault before anything is measured: its kind, its place and its resistance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.search import Search
from sagxl.network.station import HIGHEST_OVER_TYPICAL_ZF, Station
from sagxl.sag.faults import Fault, Kind

KIND_SHARES = {Kind.GROUND: 0.70, Kind.PHASES: 0.15, Kind.PHASES_GROUND: 0.10, Kind.THREE_PHASE: 0.05}
BOLTED_SHARE = 0.02
# The rest are log-normal about the typical resistance, but for a share that may have almost any: a tree, or dry ground.
_LOG_DEVIATION = 0.75
_ANY_SHARE = 0.12
_LEAST_ANY_OHM = 5.0


def chance_per_km(search: Search, fault: Fault) -> Floats:
    """On each piece that can have this fault. A kind falls evenly on the lines that have enough phases for it."""
    counts, needed = search.phases.sum(axis=1), len(fault.phases)
    total_km = (search.end_km - search.start_km)[counts >= needed].sum()
    counts = counts[search.able(fault)]
    return np.asarray(KIND_SHARES[fault.kind] / np.where(counts == needed, 1, counts) / max(total_km, 1e-9))


@dataclass(frozen=True)
class ResistancePrior:
    typical_ohm: float
    highest_ohm: float

    @classmethod
    def of(cls, station: Station) -> Self:
        highest_ohm = max(station.likely_zf_limit_ohm, 1e-3)
        typical_ohm = (
            highest_ohm / HIGHEST_OVER_TYPICAL_ZF if station.typical_zf_ohm is None else station.typical_zf_ohm
        )
        return cls(max(typical_ohm, 1e-3 / HIGHEST_OVER_TYPICAL_ZF), highest_ohm)

    @property
    def any_ohm(self) -> float:
        """The median of the faults that may have almost any resistance."""
        return max(2 * self.highest_ohm, _LEAST_ANY_OHM)

    def below(self, resistance_ohm: Floats) -> Floats:
        """The share of all faults that have less resistance than this, and are not bolted."""
        ohm = np.maximum(resistance_ohm, 1e-12)
        z = np.log(ohm / self.typical_ohm) / _LOG_DEVIATION
        # Page's approximation to the normal distribution, which spares importing scipy.
        usual = (1 + np.tanh(0.7978846 * z * (1 + 0.044715 * z * z))) / 2
        return np.asarray((1 - BOLTED_SHARE - _ANY_SHARE) * usual + _ANY_SHARE * ohm / (ohm + self.any_ohm))

    def around(self, share: Floats, deviation: Floats, pole_ohm: Floats) -> Floats:
        """The prior, weighted by a likelihood that is 1 at its best resistance of 0 or more.

        That likelihood is normal about `share` in R / (R + pole).
        """
        z = share / deviation
        half = np.sqrt(np.pi / 2) * deviation / (1 - np.minimum(z, 0))
        low, high = np.minimum([np.maximum(share, 0) - half, np.maximum(share, 0) + half], 1 - 1e-12)
        bolted = BOLTED_SHARE * np.exp(-np.minimum(np.maximum(z, 0) ** 2 / 2, 200))
        return np.asarray(bolted + self.below(pole_ohm * high / (1 - high)) - self.below(pole_ohm * low / (1 - low)))
