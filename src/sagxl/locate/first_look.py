"""A first look at an event: the scale and angle of its voltages, load that the station lacks, and a rough place."""

from functools import cache, cached_property

import numpy as np

from sagxl.arrays import Complexes
from sagxl.locate.evidence import Measurements
from sagxl.locate.nuisance import Unlisted
from sagxl.locate.profile import Misfit, Place
from sagxl.locate.scene import Scene
from sagxl.sag.components import BALANCED
from sagxl.sag.faults import Fault

# The model is trusted only this far at first: as a share of a reading, of its change, and of the load.
_TRUST_READING, _TRUST_CHANGE, _TRUST_LOAD = 0.02, 0.03, 0.2
_UNEXPECTED_SHARE = 0.35


class FirstLook:
    """The pre-fault voltages set `scale` and `turn`, which take the model's phasors to the meter's."""

    def __init__(self, scene: Scene, measured: Measurements) -> None:
        self._scene, self._measured = scene, measured
        before_pu = np.tile(scene.channels.before_pu, 2)[measured.channel]
        first = ~measured.during & (measured.meter == 0)
        weights = measured.deviations_pu[: len(first)][first] ** -2
        self.scale = float(np.average(measured.size_pu[first] / np.abs(before_pu[first]), weights=weights))
        self.turn = complex(
            np.exp(1j * np.angle((measured.direction * before_pu.conj())[first & measured.has_angle].sum()))
        )
        self._before_pu: Complexes = before_pu * self.scale * self.turn
        self.place = cache(self._place)

    @cached_property
    def unlisted(self) -> Unlisted:
        """From the part of the line's current that the listed loads and the other sources cannot explain."""
        measured, scene = self._measured, self._scene
        own = measured.is_current & (measured.clock == 0)
        if not own.any():
            return Unlisted(scene.spread_nodes[:0], 0.0, 0.0)
        modelled_pu = float(np.abs(self._before_pu[own]).mean())
        if (given := own & ~measured.during).any():
            direction = np.where(measured.has_angle, measured.direction, np.exp(1j * np.angle(self._before_pu)))
            lack_pu = (measured.size_pu * direction - self._before_pu)[given] / BALANCED[measured.channel[given] % 3]
            load_pu, balanced_pu = float(measured.size_pu[given].mean()), float(abs(lack_pu.mean()))
            unbalanced_pu = float(np.abs(lack_pu - lack_pu.mean()).max())
        else:
            # A healthy phase shows the load, unless all three are faulted.
            during_pu = measured.size_pu[own]
            load_pu = float(during_pu.min() if during_pu.min() < 0.6 * during_pu.max() else 0.02 * during_pu.max())
            balanced_pu, unbalanced_pu = abs(load_pu - modelled_pu), 0.05 * load_pu
        from_sources_pu = scene.nuisance.source_spread_pu(scene.channels)[measured.channel[own][0]]
        return Unlisted(
            scene.spread_nodes,
            max(balanced_pu - 0.3 * modelled_pu - 2 * from_sources_pu, 0.0) + 0.02 * load_pu,
            min(max(unbalanced_pu - 0.1 * modelled_pu, 0.0), 0.3 * load_pu) + 0.005 * load_pu,
        )

    @cached_property
    def unexpected_load(self) -> bool:
        """Whether the line's current before the fault was far from the model's, on a station that models any."""
        measured, network = self._measured, self._scene.search.network
        given = measured.is_current & ~measured.during
        if not given.any() or (not len(network.loads.node) and len(network.station.sources) < 2):
            return False
        modelled_pu = self._before_pu[given]
        direction = np.where(measured.has_angle[given], measured.direction[given], np.exp(1j * np.angle(modelled_pu)))
        lack_pu = np.abs(measured.size_pu[given] * direction - modelled_pu).mean()
        return bool(lack_pu > _UNEXPECTED_SHARE * min(np.abs(modelled_pu).mean(), measured.size_pu[given].mean()))

    def _place(self, fault: Fault) -> Place:
        """The best of a few places. Its cost is lenient, and infinite if the fault can be nowhere."""
        pieces, response = self._scene.samples(fault)
        if not len(pieces):
            return Place(0, 0.0, 0.0, np.inf)
        best = self._misfit.best_resistance(response, steps=2)
        costs = best.costs
        row = int(costs.argmin())
        return Place(int(pieces[row]), 0.5, float(best.ohm[row]), float(costs[row]))

    @cached_property
    def _misfit(self) -> Misfit:
        """The station's own meter alone, with whatever current the model lacks before the fault taken to stay."""
        measured, count = self._measured, 3 * len(self._measured.meters)
        known = ~measured.during & measured.has_angle & measured.is_current
        lack_pu = np.zeros(count, dtype=complex)
        lack_pu[measured.channel[known] - count] = (measured.size_pu * measured.direction - self._before_pu)[known]
        if np.count_nonzero(known) == 1:
            lack_pu = np.outer(lack_pu[::3], BALANCED).ravel()

        kept = measured.during & (measured.clock == 0)
        own, before_pu = measured.take(kept), self._before_pu[kept]
        change_pu = np.where(own.has_angle, own.size_pu * own.direction - before_pu, own.size_pu - np.abs(before_pu))
        largest_pu = np.array([np.abs(change_pu[own.meter == meter]).max() for meter in own.meter])
        load_pu = own.is_current * (self.unlisted.balanced_pu + np.abs(before_pu))
        trust_pu = np.linalg.norm(
            [_TRUST_READING * own.size_pu, _TRUST_CHANGE * largest_pu, _TRUST_LOAD * load_pu], axis=0
        )
        whitening = np.diag(1 / np.hypot(own.deviations_pu, trust_pu[own.owner]))
        scale, offset = self.scale * self.turn / own.direction, lack_pu[own.channel] / own.direction
        return Misfit(own, scale, offset, whitening, own.values_pu @ whitening)
