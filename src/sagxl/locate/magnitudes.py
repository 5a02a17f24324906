"""Locating from the three voltage magnitudes, for many events at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.locate.event import Candidate
from sagxl.locate.finding import DOUBLE_CHANCE, Finding, covering
from sagxl.locate.levels import Levels, Places
from sagxl.locate.posterior import PATROL_FROM_MAGNITUDES, Cells, sum_by
from sagxl.locate.search import Search
from sagxl.locate.table import Readings, Table
from sagxl.network.faults import spot_on
from sagxl.network.meters import Meter, channels
from sagxl.sag.faults import FAULT_BY_NAME, Fault, Kind, fault_of

# Events are solved in batches of about this many event-piece pairs, which stay in the processor's cache.
_BATCH_PAIRS = 8_000
# With less than this density, or less than this share at likely resistances, the fault is not on the lines searched.
_LEAST_DENSITY = 1e-9
_LEAST_LIKELY_SHARE = 0.02
# Only magnitudes with more decimals than this can be a simulation's. Its exactness decides between faults this close.
_METER_DECIMALS = 4
_CONTESTED = 1e-5
_EXACT_PU = 2e-5
_MOST_ROUNDS = 4
# Two phases with just the right resistance between them also leave one phase low. Such a sag is taken for that only on
# strong evidence.
_STRONG_ODDS = 30.0

# In arrays a fault is its index here.
_FAULTS = tuple(FAULT_BY_NAME.values())
_INDEX = {fault.name: index for index, fault in enumerate(_FAULTS)}
_BY_KIND = np.array([[_INDEX[fault_of(kind, special).name] for special in range(3)] for kind in Kind])


class MagnitudeMethod:
    """Magnitudes are given as the model would show them: scaled to the model's pre-fault voltage."""

    def __init__(self, search: Search, zero_sequence: bool) -> None:
        self._search, network = search, search.network
        self._channels = channels(network, [Meter(network.station.meter_bus, None, zero_sequence)])
        self._table = cache(lambda fault: Table(search, self._channels, _FAULTS[fault]))
        self._levels = cache(lambda fault: Levels(search, self._channels, _FAULTS[fault]))
        self._cells = Cells(search, np.arange(len(search)), np.zeros(len(search)), np.ones(len(search)))
        self._batch = max(1, _BATCH_PAIRS // len(search))
        self._linear = network.loads.linear and not len(network.inverters)

    def find(
        self,
        magnitudes_pu: Floats,
        zf_ohm: Complexes,
        guesses: Sequence[Fault],
        entered: Bools,
        measured_prefault: bool,
    ) -> list[Finding]:
        """One finding for each event. A fault that was `entered` stands; any other guess may be overruled."""
        chances = self._fault_chances(magnitudes_pu, zf_ohm, guesses, entered, measured_prefault)
        findings = self._likely(magnitudes_pu, chances, measured_prefault)
        for event, finding in enumerate(() if self._linear else findings):
            # The tables take the loads as impedances. What that leaves out near the likely place is taken off first.
            for _ in range(2):
                if finding.places:
                    seen_pu = magnitudes_pu[event] - self._left_out_pu(finding.fault, finding.places[0])
                    (finding,) = self._likely(seen_pu[None], chances[event, None], measured_prefault)
            findings[event] = finding
        return self.with_candidates(findings, magnitudes_pu, zf_ohm)

    def with_candidates(self, findings: list[Finding], magnitudes_pu: Floats, zf_ohm: Complexes) -> list[Finding]:
        """Add the places that fit exactly at the ZF given, each with the chance of its branch."""
        done = list(findings)
        for fault, events in self._by_fault(np.array([_INDEX[each.fault.name] for each in findings]), 20):
            places = self._places(fault, magnitudes_pu[events], zf_ohm[events])
            chances = self._branch_chances([findings[event] for event in events.tolist()], places)
            found: dict[int, list[Candidate]] = defaultdict(list)
            candidates = self._search.candidates(places.piece, places.position, zf_ohm[events[places.event]], chances)
            for event, candidate in zip(events[places.event].tolist(), candidates, strict=True):
                found[event].append(candidate)
            for event in events.tolist():
                own, finding = tuple(found[event]), findings[event]
                needed_ohm = (
                    None if own else self._levels(fault).needed_ohm(magnitudes_pu[event], complex(zf_ohm[event]))
                )
                patrol_km = covering(finding.patrol_km, *(each.distance_km for each in own))
                done[event] = replace(finding, candidates=own, patrol_km=patrol_km, needed_ohm=needed_ohm)
        return done

    def resistance_at(self, magnitudes_pu: Floats, fault: Fault, distance_km: float) -> float | None:
        levels, seen_pu = self._levels(_INDEX[fault.name]), magnitudes_pu
        for _ in range(1 if self._linear else _MOST_ROUNDS):
            if (found := levels.resistance_at(seen_pu, distance_km)) is None:
                return None
            if not self._linear:
                seen_pu = magnitudes_pu - self._left_out_pu(fault, self._candidate(found[1], found[2], found[0]))
        return found[0] if found else None

    def _fault_chances(
        self, magnitudes_pu: Floats, zf_ohm: Complexes, guesses: Sequence[Fault], entered: Bools, prefault: bool
    ) -> Floats:
        """Indexed by event and fault. Where no fault can show the magnitudes, the guess stands."""
        events = np.arange(len(guesses))
        tried = np.zeros((len(guesses), len(_FAULTS)), dtype=bool)
        tried[events[:, None], _rivals(magnitudes_pu)] = ~entered[:, None]
        density = np.zeros(tried.shape)

        guessed = np.array([_INDEX[each.name] for each in guesses])

        def possible(wanted: Bools, readings: Readings) -> Bools:
            found = np.zeros_like(wanted)
            for fault in np.flatnonzero(wanted.any(axis=0)).tolist():
                found[wanted[:, fault], fault] = self._table(fault).possible(magnitudes_pu[wanted[:, fault]], readings)
            return found

        def weigh(wanted: Bools, readings: Readings) -> None:
            for fault in np.flatnonzero(wanted.any(axis=0)).tolist():
                for batch in _batches(np.flatnonzero(wanted[:, fault]), self._batch):
                    cells = self._table(fault).density(magnitudes_pu[batch], readings, prefault)
                    density[batch, fault] += cells.reshape(len(batch), -1).sum(axis=1)

        tried = possible(tried, Readings.ROUGH)
        # A guess with no rival needs no weighing.
        tried &= (tried.sum(axis=1) > tried[events, guessed])[:, None]
        weigh(tried, Readings.ROUGH)
        weigh(possible(tried, Readings.GOOD), Readings.GOOD)
        contested = density > _CONTESTED * density.max(axis=1, keepdims=True)
        precise = (magnitudes_pu.round(_METER_DECIMALS) != magnitudes_pu).any(axis=1)
        contested &= (precise & (contested.sum(axis=1) > 1))[:, None]
        weigh(contested, Readings.SIMULATED)
        for fault in np.flatnonzero(contested.any(axis=0)).tolist():
            for batch in _batches(np.flatnonzero(contested[:, fault]), 20 * self._batch):
                exact = self._fits_exactly(fault, magnitudes_pu[batch], zf_ohm[batch])
                density[batch[exact], fault] /= _CONTESTED**2
        density[density.sum(axis=1) < _LEAST_DENSITY] = 0
        density[events, guessed] += 1e-30
        density[events, guessed] *= np.where(np.isin(guessed, _BY_KIND[0]), _STRONG_ODDS, 1)
        return np.asarray(density / density.sum(axis=1, keepdims=True))

    def _fits_exactly(self, fault: int, magnitudes_pu: Floats, zf_ohm: Complexes) -> Bools:
        """Which events have a place that gives all three magnitudes at the ZF given, as no accident would."""
        event, piece, position, _ = self._levels(fault).places(magnitudes_pu, zf_ohm)
        shown_pu = np.abs(
            self._search.coupling(self._channels, piece, position).readings(_FAULTS[fault], zf_ohm[event])
        )
        exact = np.abs(shown_pu - magnitudes_pu[event]).max(axis=1) < _EXACT_PU
        return np.bincount(event[exact], minlength=len(zf_ohm)) > 0

    def _likely(self, magnitudes_pu: Floats, chances: Floats, prefault: bool) -> list[Finding]:
        """The places are for the most probable fault. The stretches also cover another that is nearly as probable."""
        count, ranked = len(chances), np.argsort(-chances, axis=1, kind="stable")
        faults, doubles = (
            ranked[:, 0],
            np.where(chances[np.arange(count), ranked[:, 1]] < DOUBLE_CHANCE, -1, ranked[:, 1]),
        )
        mass, resistance_ohm, found = self._along(magnitudes_pu, faults, prefault)
        other, _, also = self._along(magnitudes_pu, doubles, prefault)
        share = (also * chances[np.arange(count), doubles] / chances.max(axis=1))[:, None]
        mixed = (mass + share * other) / (1 + share)
        findings = [Finding(_FAULTS[fault]) for fault in faults.tolist()]
        for batch in _batches(np.flatnonzero(found), 40 * self._batch):
            places, line = self._cells.places(mass[batch], resistance_ohm[batch])
            stretches = self._cells.stretches(mixed[batch], line, PATROL_FROM_MAGNITUDES)
            for event, own, (likely_km, patrol_km) in zip(batch.tolist(), places, stretches, strict=True):
                double = _FAULTS[doubles[event]] if also[event] else None
                findings[event] = Finding(
                    findings[event].fault, (), own, likely_km, patrol_km, self._cells, mixed[event], double=double
                )
        return findings

    def _along(self, magnitudes_pu: Floats, faults: Ints, prefault: bool) -> tuple[Floats, Floats, Bools]:
        """The probability and the mean resistance on each piece, and whether the fault can well be on any."""
        mass, resistance_ohm = np.zeros((2, len(faults), len(self._search)))
        found = np.zeros(len(faults), dtype=bool)
        for fault, events in self._by_fault(faults):
            if len((table := self._table(fault)).pieces):
                # The healthy phases say too little that can be trusted about the place.
                own, own_ohm, at_likely = table.along(table.density(magnitudes_pu[events], Readings.ROUGH, prefault))
                total, cells = own.sum(axis=1), np.ix_(events, table.pieces)
                mass[cells], resistance_ohm[cells] = own / total[:, None], own_ohm
                found[events] = (total > _LEAST_DENSITY) & (at_likely > _LEAST_LIKELY_SHARE * total)
        return mass, resistance_ohm, found

    def _places(self, fault: int, magnitudes_pu: Floats, zf_ohm: Complexes) -> Places:
        levels = self._levels(fault)
        places = levels.places(magnitudes_pu, zf_ohm)
        for _ in range(0 if self._linear else _MOST_ROUNDS):
            seen_pu = magnitudes_pu.copy()
            for event, row in zip(*np.unique(places.event, return_index=True), strict=True):
                nearest = self._candidate(places.piece[row], places.position[row], zf_ohm[event])
                seen_pu[event] -= self._left_out_pu(_FAULTS[fault], nearest)
            places = levels.places(seen_pu, zf_ohm)
        return places

    def _branch_chances(self, findings: list[Finding], places: Places) -> Floats:
        """Candidates share all the probability, as their branches do."""
        branch, count = self._search.branch[places.piece], int(self._search.branch.max()) + 1
        chances = np.zeros((len(findings), count))
        by_cells: dict[Cells, list[tuple[int, Floats]]] = defaultdict(list)
        for event, each in enumerate(findings):
            if each.cells and each.mass is not None:
                by_cells[each.cells].append((event, each.mass))
        for cells, rows in by_cells.items():
            sums = sum_by(cells.branch, np.array([mass for _, mass in rows]))
            chances[[event for event, _ in rows], : sums.shape[1]] = sums
        key = places.event * count + branch
        shares = (chances[places.event, branch] + 1e-9) / np.bincount(key)[key]
        return np.asarray(shares / np.bincount(places.event, shares)[places.event])

    def _candidate(self, piece: int, position: float, zf_ohm: complex) -> Candidate:
        return self._search.candidates(np.array([piece]), np.array([position]), np.array([zf_ohm]), np.ones(1))[0]

    def _left_out_pu(self, fault: Fault, place: Candidate) -> Floats:
        """What the loads' and inverters' true behaviour adds to the magnitudes for this fault."""
        network = self._search.network
        section, fraction = network.sections.place(place.segment, place.fraction)
        short = spot_on(network, section, fraction).short(fault, place.zf_ohm * network.sections.pu_per_ohm[section])
        linear_pu = short.applied_to(network.before.voltages_pu)
        settled_pu = network.flow.settle(short, linear_pu, 1e-6).voltages_pu
        return np.asarray(np.abs(self._channels.weights @ settled_pu) - np.abs(self._channels.weights @ linear_pu))

    def _by_fault(self, faults: Ints, batches: int = 1) -> Iterator[tuple[int, Ints]]:
        for fault in np.unique(faults[faults >= 0]).tolist():
            for batch in _batches(np.flatnonzero(faults == fault), batches * self._batch):
                yield fault, batch


def _batches(rows: Ints, size: int) -> Iterator[Ints]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _rivals(magnitudes_pu: Floats) -> Ints:
    """Six faults for each event. Resistance between two phases can lift one of them above the healthy phase."""
    lowest, middle, highest = np.argsort(magnitudes_pu, axis=1, kind="stable").T
    ground, phases, both, three = _BY_KIND
    return np.array([ground[lowest], three[lowest], phases[highest], phases[middle], both[highest], both[middle]]).T
