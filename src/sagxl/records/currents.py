"""Whether a set of currents is that of the faulted line. Wrong currents would give a confident wrong distance."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.network.faults import solve_fault
from sagxl.network.model import Network
from sagxl.network.station import Station
from sagxl.records.channels import Phases
from sagxl.records.poles import letters
from sagxl.sag.components import to_sequences
from sagxl.sag.faults import fault_name

# The angle of a network's impedance, with room for resistance and for error.
_SOURCE_ANGLE_DEG = (20.0, 110.0)
# A line in a mesh carries only part of the fault current, or more than the sources at the meter bus give.
_SOURCE_RATIO = (0.3, 8.0)
_MOST_DISTORTION = 0.15
_LEAST_NEUTRAL_SHIFT = 10


@dataclass(frozen=True, eq=False)
class Currents:
    """One set's phasors in amperes, in A-B-C rotation, with angles from the pre-fault phase A voltage."""

    channels: Phases
    before_a: Complexes
    during_a: Complexes
    distortion_a: Floats

    @property
    def change_a(self) -> Complexes:
        """What the fault adds, in each sequence."""
        return to_sequences(self.during_a - self.before_a)

    @property
    def fault(self) -> str | None:
        """The fault that these currents show, if they show it plainly."""
        added_a = self.during_a - self.before_a
        shares = np.abs(added_a) / max(np.abs(added_a).max(), 1e-9)
        plain = ((shares > 0.6) | (shares < 0.3)).all() and shares.min() < 0.3
        if not plain or np.abs(added_a).max() < np.abs(self.before_a).max():
            return None
        grounded = abs(added_a.sum()) > 0.1 * np.abs(added_a).max()
        return fault_name(letters(shares > 0.6) + "G" * bool(grounded or (shares > 0.6).sum() == 1))

    def show_line_voltages(self, drop_pu: Complexes) -> bool:
        """Whether voltages that pass for those to ground are between lines.

        Those have no zero sequence, and their positive and negative sequences are turned 30 degrees opposite ways.
        """
        _, positive_a, negative_a = self.change_a
        if not abs(negative_a) > 0.3 * abs(positive_a) > np.abs(self.before_a).max() / 10:
            return False
        turn = drop_pu[2] * positive_a * np.conj(drop_pu[1] * negative_a)
        return bool(abs(drop_pu[0]) < 0.05 * abs(drop_pu[1]) and abs(np.angle(turn, deg=True) + 60) < 15)

    def doubt(self, drop_pu: Complexes, station: Station | None, alone: bool) -> str:
        """Why these currents must not be used, or "". `drop_pu` is what the fault takes off each sequence voltage.

        For a fault in front of the meter, that drop is the added current times the impedance behind it. `alone`
        says that no other currents in the record could be the line's.
        """
        _, positive_a, negative_a = self.change_a
        if self.channels.channels[0].secondary:
            return "they are secondary values with no ratio, or have no unit"
        _, load_a, unbalance_a = to_sequences(self.before_a)
        if abs(drop_pu[0]) > 0.1 and abs(drop_pu[0]) > _LEAST_NEUTRAL_SHIFT * abs(drop_pu[1]):
            # Behind a coil or an isolated neutral, a ground fault draws too little to show its circuit or direction.
            sound = abs(unbalance_a) < 0.3 * abs(load_a) and abs(np.angle(load_a, deg=True)) < 60
            if np.abs(self.during_a).max() < 2 * np.abs(self.before_a).max():
                return (
                    "" if alone and sound else "this ground fault draws too little current to show which circuit has it"
                )
        if np.abs(self.during_a).max() <= 1.1 * np.abs(self.before_a).max() or abs(positive_a) < 1e-6:
            return "they do not rise, so the fault is not on their circuit"
        behind = drop_pu[1] / positive_a
        if _SOURCE_ANGLE_DEG[0] < np.angle(-behind, deg=True) < _SOURCE_ANGLE_DEG[1]:
            return "they flow into the bus, so the fault is not on their circuit, or the CTs are reversed"
        if (
            not _SOURCE_ANGLE_DEG[0] < np.angle(behind, deg=True) < _SOURCE_ANGLE_DEG[1]
            or abs(drop_pu[2] - behind * negative_a) > 0.4 * abs(drop_pu[1])
            or abs(unbalance_a) > max(abs(load_a), 0.01 * abs(positive_a))
        ):
            return "their angles do not go with the voltages, so check their circuit, phases and polarity"
        if self.distortion_a.max() > _MOST_DISTORTION * np.abs(self.during_a).max():
            return "they are distorted, as by a saturated CT"
        if station and not _SOURCE_RATIO[0] < abs(behind) * _bus_fault_a(station) < _SOURCE_RATIO[1]:
            return "their size does not go with this sag at this station, so check their circuit, unit and ratio"
        return ""


@lru_cache(maxsize=4)
def _bus_fault_a(station: Station) -> float:
    return float(abs(solve_fault(Network(station), "ABC", station.meter_bus).fault_currents_a[0]))
