"""What a fault anywhere along the lines shows on some channels, for many places at once.

Here a load or an inverter keeps its pre-fault current beyond that of its impedance, which makes the network linear.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sagxl.arrays import Complexes, Floats, Ints
from sagxl.network.faults import fault_admittance, fault_loops
from sagxl.network.meters import Channels
from sagxl.network.model import Network
from sagxl.sag.faults import Fault, Kind

_MOST_HALVINGS = 12


class Response(NamedTuple):
    """The channels against the fault's impedance in ohms: `base` less each residue over its pole plus ZF.

    Places come first, then poles (one, or three for a three-phase fault), then channels.
    """

    base: Complexes
    residues: Complexes
    poles_ohm: Complexes

    def at(self, zf_ohm: Complexes | Floats | complex) -> Complexes:
        shares = 1 / (self.poles_ohm + np.asarray(zf_ohm)[..., None])
        return np.asarray(self.base - _weighted(shares, self.residues))

    def slope(self, zf_ohm: Complexes | Floats | complex) -> Complexes:
        """For each ohm more."""
        return _weighted((self.poles_ohm + np.asarray(zf_ohm)[..., None]) ** -2, self.residues)

    def take(self, places: Ints) -> "Response":
        return Response(self.base[places], self.residues[places], self.poles_ohm[places])


@dataclass(frozen=True, eq=False)
class Coupling:
    """At each place: the 3 x 3 impedance and the pre-fault voltages, and what a current takes from each channel."""

    driving_pu: Complexes
    at_fault_pu: Complexes
    transfer_pu: Complexes
    before_pu: Complexes
    pu_per_ohm: Floats

    @classmethod
    def at(cls, network: Network, channels: Channels, section: Ints, fraction: Floats) -> Self:
        sections, r = network.sections, fraction[..., None, None]
        ends = (sections.first[section], sections.second[section])
        before_pu = network.before.voltages_pu.reshape(-1, 3)
        transfer_pu = channels.transfer_pu.reshape(len(channels.before_pu), -1, 3).transpose(1, 0, 2)
        terminals = channels.terminals.transpose(2, 1, 0, 3)
        near, far = (transfer_pu[nodes] - terminals[end][section] for end, nodes in enumerate(ends))
        return cls(
            _driving_pu(network, section, fraction),
            (1 - r[..., 0]) * before_pu[ends[0]] + r[..., 0] * before_pu[ends[1]],
            (1 - r) * near + r * far,
            channels.before_pu,
            sections.pu_per_ohm[section],
        )

    def readings(self, fault: Fault, zf_ohm: Complexes | complex) -> Complexes:
        currents_pu = fault_admittance(fault, self.driving_pu, zf_ohm * self.pu_per_ohm) @ self.at_fault_pu[..., None]
        return np.asarray(self.before_pu - (self.transfer_pu @ currents_pu)[..., 0])

    def response(self, fault: Fault) -> Response:
        per_ohm = self.pu_per_ohm[..., None]
        if fault.kind is Kind.THREE_PHASE:
            poles_pu, modes = np.linalg.eig(self.driving_pu)
            drives_pu = np.linalg.solve(modes, self.at_fault_pu[..., None])
            residues = (self.transfer_pu @ modes).swapaxes(-1, -2) * drives_pu
            return Response(self._everywhere(residues[..., 0, :]), residues / per_ohm[..., None], poles_pu / per_ohm)
        loops, _ = fault_loops(fault)
        z_pu, drives_pu, transfer_pu = (
            loops.T @ self.driving_pu @ loops,
            self.at_fault_pu @ loops,
            self.transfer_pu @ loops,
        )
        pole_pu, drive_pu, last_pu = z_pu[..., -1, -1:], drives_pu[..., -1:], transfer_pu[..., -1]
        base = self._everywhere(last_pu)
        if fault.kind is Kind.PHASES_GROUND:
            # The two phases are joined whatever ZF is, so eliminate their loop.
            first_pu, toward, back = transfer_pu[..., 0] / z_pu[..., 0, :1], z_pu[..., 0, 1:], z_pu[..., 1, :1]
            base, last_pu = base - first_pu * drives_pu[..., :1], last_pu - first_pu * toward
            pole_pu = pole_pu - back * toward / z_pu[..., 0, :1]
            drive_pu = drive_pu - back * drives_pu[..., :1] / z_pu[..., 0, :1]
        return Response(base, (last_pu * drive_pu / per_ohm)[..., None, :], pole_pu / per_ohm)

    def _everywhere(self, like: Complexes) -> Complexes:
        return np.broadcast_to(self.before_pu, like.shape)


def cut(
    network: Network, section: Ints, start: Floats, end: Floats, step: float, longest: Floats | None = None
) -> tuple[Ints, Floats, Floats]:
    """Halve these stretches of sections until the impedance at a fault changes by no more than `step` of itself.

    No piece is more than the `longest` share of its stretch. Returns each piece's stretch, and where along that it
    starts and ends. They are in order.
    """
    owner, low, high = np.arange(len(section)), np.zeros(len(section)), np.ones(len(section))
    # The loops to ground and between phases, as quadratics on each section.
    blocks, phases = network.section_blocks_pu[:, section], network.sections.phases[section]
    count = phases.sum(axis=1)
    blocks = blocks * (phases[:, None] & phases[:, :, None])
    own = np.trace(blocks, axis1=-2, axis2=-1)
    terms = np.array([own, np.where(count > 1, count * own - blocks.sum(axis=(-2, -1)), own)]).swapaxes(0, 1)
    for _ in range(_MOST_HALVINGS):
        middle = (low + high) / 2
        r = (start[owner] + np.array([low, middle, high]) * (end - start)[owner])[:, None]
        near, both, far = terms[:, :, owner]
        z_pu = (1 - r) ** 2 * near + r * (1 - r) * both + r**2 * far
        wide = (np.abs(np.diff(z_pu, axis=0)).sum(axis=0) > step * np.abs(z_pu[1])).any(axis=0)
        steep = np.flatnonzero(wide if longest is None else wide | (high - low > longest[owner]))
        if not len(steep):
            break
        owner, low, high = np.r_[owner, owner[steep]], np.r_[low, middle[steep]], np.r_[high, high[steep]]
        high[steep] = middle[steep]
    order = np.lexsort((low, owner))
    return owner[order], low[order], high[order]


def _driving_pu(network: Network, section: Ints, fraction: Floats) -> Complexes:
    r, (near, both, far) = fraction[..., None, None], network.section_blocks_pu[:, section]
    return np.asarray((1 - r) ** 2 * near + r * (1 - r) * both + r**2 * far)


def _weighted(shares: Complexes, residues: Complexes) -> Complexes:
    total = shares[..., 0, None] * residues[..., 0, :]
    for pole in range(1, shares.shape[-1]):
        total += shares[..., pole, None] * residues[..., pole, :]
    return np.asarray(total)
