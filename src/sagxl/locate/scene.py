"""Some of a search's pieces as some channels see them. A scene keeps what does not depend on the event."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sagxl.arrays import Floats, Ints
from sagxl.locate.nuisance import Nuisance
from sagxl.locate.search import Search
from sagxl.network.coupling import Response
from sagxl.network.meters import Channels
from sagxl.sag.faults import Fault

_FIRST_PLACES = 60
_UNLISTED_NODES = 4


@dataclass(frozen=True, eq=False)
class Scene:
    search: Search
    pieces: Ints
    channels: Channels
    nuisance: Nuisance
    _ends: dict[Fault, tuple[Ints, Response]] = field(default_factory=dict)
    _samples: dict[Fault, tuple[Ints, Response]] = field(default_factory=dict)

    def response(self, fault: Fault, piece: Ints, position: Floats) -> Response:
        return self.search.coupling(self.channels, piece, position).response(fault)

    def ends(self, fault: Fault) -> tuple[Ints, Response]:
        """The pieces that can have the fault, and the response at both their ends."""
        if fault not in self._ends:
            pieces = np.intersect1d(self.pieces, self.search.able(fault))
            self._ends[fault] = pieces, self.response(fault, pieces, np.array([[0.0], [1.0]]))
        return self._ends[fault]

    def samples(self, fault: Fault) -> tuple[Ints, Response]:
        """A few of them, spread evenly over the logarithm of the impedance, and the response at their middles."""
        if fault not in self._samples:
            pieces = np.intersect1d(self.pieces, self.search.able(fault))
            if len(pieces) > _FIRST_PLACES:
                phase = fault.phases[0]
                blocks = self.search.network.section_blocks_pu[:, self.search.section[pieces], phase, phase]
                r = self.search.fraction(pieces, np.array(0.5))
                size = np.log(np.abs((1 - r) ** 2 * blocks[0] + r * (1 - r) * blocks[1] + r**2 * blocks[2]))
                order, half = np.argsort(size), _FIRST_PLACES // 2
                by_size = np.searchsorted(size[order], np.linspace(size.min(), size.max(), half))
                pieces = np.unique(np.r_[pieces[order[by_size]], pieces[:: len(pieces) // half]])
            self._samples[fault] = pieces, self.response(fault, pieces, np.full(len(pieces), 0.5))
        return self._samples[fault]

    @cached_property
    def bus_fault_pu(self) -> float:
        """About the least current that a bolted fault at the meter draws."""
        return 1 / float(np.abs(self.search.network.meter_z_pu.diagonal()).max())

    @cached_property
    def spread_nodes(self) -> Ints:
        """A few three-phase nodes, spread evenly by length."""
        search = self.search
        pieces = self.pieces[search.phases[self.pieces].all(axis=1)]
        pieces = pieces[np.argsort(search.start_km[pieces], kind="stable")]
        length_km = np.cumsum((search.end_km - search.start_km)[pieces])
        wanted_km = np.linspace(0, length_km.max(initial=0) * (1 - 1e-9), _UNLISTED_NODES)
        pieces = pieces[np.searchsorted(length_km, wanted_km)] if len(pieces) else pieces
        sections, section = search.network.sections, search.section[pieces]
        return np.where(search.fraction(pieces, np.array(0.5)) > 0.5, sections.second[section], sections.first[section])
