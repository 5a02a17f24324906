"""The live segments as pi sections. A long line or cable is several, so that its capacitance can sit at their ends."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.network.elements import BASE_MVA, JOINT_PU
from sagxl.network.inverse import Blocks
from sagxl.network.station import Corrections, Segment, Station

# A section's series impedance times its shunt admittance. A fault within it is then out by about a quarter of this.
_MOST_ZY = 2e-4
_MOST_SECTIONS = 64
_USUAL_FREQUENCY_HZ = 50.0
# The share of a lone overhead wire's impedance that is zero sequence.
_LONE_ZERO_SEQUENCE_SHARE = 0.65


class Sections:
    """Each runs from node `first` to node `second`, and from `start` to `end` of its segment, as that was typed.

    A row of `y_pu` gives the current in section `row` from the voltage along section `column`: itself, or a circuit
    coupled to it. `shunt_pu`, at each end, is listed alike. Phases that are absent or dead have zeros.
    """

    def __init__(self, station: Station, phases: Bools, nodes: Ints, kv: Floats, node_count: int) -> None:
        """`phases`, `nodes` (by end) and `kv` are the segments'. New nodes are numbered from `node_count`."""
        segments, length_km = station.segments, np.array([each.length_km for each in station.segments], dtype=float)
        kept = np.flatnonzero(phases.any(axis=1) & ((length_km > 0) | (nodes[0] != nodes[1])))
        spans = _spans(segments, kept)
        pairs = [(i, i) for i in kept.tolist()] + [(i, j) for span in spans for i in span for j in span if i != j]
        rows, columns = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        per_km = _per_km(segments, pairs, _live_wires(segments, phases, spans), station.corrections)
        per_km *= (phases[rows, :, None] & phases[columns, None])[:, None]
        ohm, km = (kv[rows] ** 2 / BASE_MVA)[:, None, None], length_km[rows, None, None]
        z_pu = per_km[:, 0] * km / ohm
        shunt_pu = 2e-9j * math.pi * (station.frequency_hz or _USUAL_FREQUENCY_HZ) * per_km[:, 1] * km * ohm
        joint = np.abs(z_pu[: len(kept)]).max(axis=(1, 2), initial=0) < JOINT_PU / 100
        z_pu[: len(kept)][joint] = 1j * JOINT_PU * np.eye(3) * phases[kept[joint], None]

        counts = np.zeros(len(segments), dtype=np.intp)
        zy = np.abs(z_pu @ shunt_pu).sum(axis=2).max(axis=1, initial=0)[: len(kept)]
        counts[kept] = np.clip(np.ceil(np.sqrt(zy / _MOST_ZY)), 1, _MOST_SECTIONS)
        y_pu = np.empty_like(z_pu)
        y_pu[: len(kept)] = _inverse(z_pu[: len(kept)], phases[kept])
        pair_index = {pair: number for number, pair in enumerate(pairs)} if spans else {}
        for span in spans:
            counts[span], size = counts[span].max(), len(span)
            at = np.array([[pair_index[i, j] for j in span] for i in span])
            whole = _inverse(z_pu[at].transpose(0, 2, 1, 3).reshape(3 * size, -1), phases[span].ravel())
            y_pu[at] = whole.reshape(size, 3, size, 3).transpose(0, 2, 1, 3)

        self.count_of: Ints = counts
        self.first_of: Ints = np.cumsum(counts) - counts
        self.segment, step = _steps(counts)
        parts = counts[self.segment]
        self.start: Floats = step / parts
        self.end: Floats = (step + 1) / parts
        inner = node_count + np.cumsum(step > 0) - 1
        self.first: Ints = np.where(step > 0, inner, nodes[0, self.segment])
        self.second: Ints = np.where(step + 1 < parts, inner + 1, nodes[1, self.segment])
        self.node_count = node_count + int(np.count_nonzero(step))
        self.km: Floats = length_km[self.segment] / parts
        self.phases: Bools = phases[self.segment]
        self.pu_per_ohm: Floats = BASE_MVA / kv[self.segment] ** 2

        # Each section's pair with itself comes first, in the sections' own order.
        pair, step = _steps(counts[rows])
        parts = counts[rows[pair], None, None]
        self.row: Ints = self.first_of[rows[pair]] + step
        self.column: Ints = self.first_of[columns[pair]] + step
        self.y_pu: Complexes = y_pu[pair] * parts
        self.shunt_pu: Complexes = shunt_pu[pair] / (2 * parts)
        self.pair_z_pu: Complexes = z_pu[pair] / parts
        self.z_pu = self.pair_z_pu[: len(self)]

    def __len__(self) -> int:
        return len(self.segment)

    def blocks(self) -> Iterator[Blocks]:
        for near, far in ((self.first, self.second), (self.second, self.first)):
            yield Blocks(near[self.row], near[self.column], self.y_pu + self.shunt_pu)
            yield Blocks(near[self.row], far[self.column], -self.y_pu)

    def currents_pu(self, along_pu: Complexes) -> Complexes:
        """From the voltages along the sections, indexed last by section and phase."""
        size = len(self)
        own = self.y_pu[:size]
        currents = own[..., 0] * along_pu[..., :1] + own[..., 1] * along_pu[..., 1:2] + own[..., 2] * along_pu[..., 2:]
        if len(self.row) > size:
            induced = (self.y_pu[size:] @ along_pu[..., self.column[size:], :, None])[..., 0]
            np.add.at(np.moveaxis(currents, -2, 0), self.row[size:], np.moveaxis(induced, -2, 0))
        return np.asarray(currents)

    def place(self, segment: int, fraction: float) -> tuple[int, float]:
        """The section that holds this fraction of a segment, and the fraction of that section."""
        count = int(self.count_of[segment])
        step = min(int(fraction * count), count - 1)
        return int(self.first_of[segment]) + step, fraction * count - step


def _steps(counts: Ints) -> tuple[Ints, Ints]:
    """Each item as often as its count, and a number from 0 for each time."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _spans(segments: tuple[Segment, ...], kept: Ints) -> list[list[int]]:
    by_name: dict[str, list[int]] = defaultdict(list)
    for index in kept.tolist():
        if segments[index].span and segments[index].matrix and segments[index].length_km:
            by_name[segments[index].span].append(index)
    return [members for members in by_name.values() if len(members) > 1]


def _inverse(z_pu: Complexes, present: Bools) -> Complexes:
    absent = np.eye(present.shape[-1]) * ~present[..., None]
    return np.asarray(np.linalg.inv(z_pu + absent) - absent)


def _wires(segment: Segment) -> tuple[int, ...]:
    return segment.wires or tuple(range(len(segment.phases)))


def _live_wires(segments: tuple[Segment, ...], phases: Bools, spans: list[list[int]]) -> list[tuple[int, ...]]:
    """For each segment, the rows of its matrix that are alive on its poles, in it or in a circuit coupled to it."""
    live = [
        _wires(each)
        if sum(alive) == len(each.phases)
        else tuple(wire for wire, letter in zip(_wires(each), each.phases, strict=True) if alive["ABC".index(letter)])
        for each, alive in zip(segments, phases.tolist(), strict=True)
    ]
    for span in spans:
        shared = tuple(wire for index in span for wire in live[index])
        for index in span:
            live[index] = shared
    return live


def _per_km(
    segments: tuple[Segment, ...], pairs: list[tuple[int, int]], live: list[tuple[int, ...]], corrections: Corrections
) -> Complexes:
    """For each pair of segments, the ohms and the nanofarads between the phases of the one and those of the other."""
    known: dict[object, int] = {}
    matrices: list[Complexes] = []
    which = []
    for i, j in pairs:
        one, other = segments[i], segments[j]
        conductor = id(one.matrix), one.z1_ohm_per_km, one.z0_ohm_per_km
        key = conductor, one.phases, one.wires, other.phases, other.wires, live[i]
        if key not in known:
            known[key] = len(matrices)
            matrices.append(_corrected(_between(one, other, live[i]), corrections, own=i == j))
        which.append(known[key])
    return np.array(matrices, dtype=complex).reshape(-1, 2, 3, 3)[which]


def _between(one: Segment, other: Segment, live: tuple[int, ...]) -> Complexes:
    values = np.zeros((2, 3, 3), dtype=complex)
    if one.matrix is None:
        values[0] = (one.z0_ohm_per_km - one.z1_ohm_per_km) / 3 + one.z1_ohm_per_km * np.eye(3)
        return values
    phases = np.ix_(*(["ABC".index(letter) for letter in each.phases] for each in (one, other)))
    wires = np.ix_(_wires(one), _wires(other))
    values[0][phases] = np.array(one.matrix.z_ohm_per_km)[wires]
    if one.matrix.c_nf_per_km:
        c = np.array(one.matrix.c_nf_per_km, dtype=float)
        # A wire that is absent or switched out carries no charge. Merely leaving out its row would ground it.
        if idle := [wire for wire in range(len(c)) if wire not in live]:
            c -= c[:, idle] @ np.linalg.pinv(c[np.ix_(idle, idle)]) @ c[idle]
        values[1][phases] = c[wires]
    return values


def zero_sequence_part(z: Complexes) -> Complexes:
    """A third of Z0, which stands in every self and mutual term, for matrices with zeros where a phase is absent."""
    count = np.maximum(np.count_nonzero(np.diagonal(z, axis1=-2, axis2=-1), axis=-1), 1)
    own = np.trace(z, axis1=-2, axis2=-1) / count
    mutual = (z.sum(axis=(-2, -1)) - own * count) / np.maximum(count * (count - 1), 1)
    return np.asarray(np.where(count > 1, (own + 2 * mutual) / 3, _LONE_ZERO_SEQUENCE_SHARE * own))


def _corrected(values: Complexes, corrections: Corrections, own: bool) -> Complexes:
    z1_share, z0_share = corrections.line_z1_percent / 100, corrections.line_z0_percent / 100
    if own:
        values[0] = values[0] * (1 + z1_share) + zero_sequence_part(values[0]) * (z0_share - z1_share)
    else:
        values[0] *= 1 + z0_share
    return values
