"""The voltage at any one bus against the position of a fault, for profiles and studies."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sagxl.arrays import Floats, Ints
from sagxl.locate.roots import DEGREE, PIECE_STEP, find_roots, sample_positions, to_bernstein
from sagxl.network.coupling import Coupling, cut
from sagxl.network.meters import Meter, channels
from sagxl.network.model import Network
from sagxl.sag.components import line_voltages
from sagxl.sag.faults import FAULT_BY_NAME, fault_name

Voltages = Literal["phase", "line", "all"]


class Curves:
    """One fault anywhere on `segments`, watched from `bus`: by default every segment, and the meter.

    `segments` index `station.segments`, and keep only those that are alive and have a length and the fault's phases.
    A fraction counts from a segment's `from_bus`.
    """

    def __init__(
        self, network: Network, fault: str, bus: str | None = None, segments: Sequence[int] | None = None
    ) -> None:
        self.fault = FAULT_BY_NAME[fault_name(fault)]
        able = network.segment_phases[:, self.fault.phases].all(axis=1) & (network.segment_km > 0)
        wanted = np.arange(len(able)) if segments is None else np.array(segments, dtype=np.intp)
        self.segments: Ints = wanted[able[wanted]]
        bus = network.station.meter_bus if bus is None else network.bus_name(bus)
        self._network, self._channels, self._present = network, channels(network, [Meter(bus)]), network.bus_phases(bus)

    def magnitudes(self, fractions: ArrayLike, zf_ohm: complex = 0, voltages: Voltages = "phase") -> Floats:
        """In pu, indexed by segment, fraction and voltage: A, B and C; or AB, BC and CA; or all six.

        A voltage that the bus lacks is infinite, so that it is never the lowest.
        """
        sections = self._network.sections
        counts = sections.count_of[self.segments, None]
        along = np.asarray(fractions, dtype=float) * counts
        step = np.minimum(along.astype(np.intp), counts - 1)
        coupling = Coupling.at(
            self._network, self._channels, sections.first_of[self.segments, None] + step, along - step
        )
        return self._magnitudes(coupling, zf_ohm, voltages)

    def below(
        self, level_pu: float, zf_ohm: complex = 0, voltages: Voltages = "phase"
    ) -> list[tuple[int, float, float]]:
        """Where a fault takes the lowest voltage under a level: (segment, from fraction, to fraction)."""
        section, low, high, coupling = self._pieces
        squares = self._magnitudes(coupling, zf_ohm, voltages) ** 2
        squares = squares[..., np.isfinite(squares).all(axis=(0, 1))]
        if not squares.size:
            return []
        excess = to_bernstein(squares - level_pu**2)
        roots = find_roots(excess.reshape(len(excess), -1))
        count = len(section)
        owner = np.concatenate([roots.which // excess.shape[2], np.arange(count), np.arange(count)])
        cuts = np.concatenate([roots.position, np.zeros(count), np.ones(count)])
        order = np.lexsort((cuts, owner))
        owner, cuts = owner[order], cuts[order]
        part = np.flatnonzero((owner[1:] == owner[:-1]) & (cuts[1:] > cuts[:-1]))
        owner, position = owner[part], np.array([cuts[part], cuts[part + 1]])

        section, position = section[owner], (1 - position) * low[owner] + position * high[owner]
        middles = Coupling.at(self._network, self._channels, section, position.mean(axis=0))
        under = self._magnitudes(middles, zf_ohm, voltages).min(axis=-1) < level_pu
        sections = self._network.sections
        start, end = (1 - position) * sections.start[section] + position * sections.end[section]
        merged: list[tuple[int, float, float]] = []
        for segment, first, last in zip(
            *(each[under].tolist() for each in (sections.segment[section], start, end)), strict=True
        ):
            if merged and merged[-1][0] == segment and merged[-1][2] == first:
                first = merged.pop()[1]
            merged.append((segment, first, last))
        return merged

    @cached_property
    def _pieces(self) -> tuple[Ints, Floats, Floats, Coupling]:
        """Pieces on which a squared voltage is as good as a polynomial: their sections and ends, and their samples."""
        section = np.flatnonzero(np.isin(self._network.sections.segment, self.segments))
        owner, low, high = cut(self._network, section, np.zeros(len(section)), np.ones(len(section)), PIECE_STEP)
        fraction = low + sample_positions(DEGREE)[:, None] * (high - low)
        return section[owner], low, high, Coupling.at(self._network, self._channels, section[owner], fraction)

    def _magnitudes(self, coupling: Coupling, zf_ohm: complex, voltages: Voltages) -> Floats:
        phasors, present = coupling.readings(self.fault, zf_ohm), self._present
        if voltages != "phase":
            lines, pairs = line_voltages(phasors), present & np.roll(present, -1)
            phasors = lines if voltages == "line" else np.concatenate([phasors, lines], axis=-1)
            present = pairs if voltages == "line" else np.r_[present, pairs]
        return np.where(present, np.abs(phasors), np.inf)
