"""Answers for events on one network, by whichever method their evidence allows."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate import advice
from sagxl.locate.cases import in_phase_voltages, measured_prefault_pu, respelled, stands_clear
from sagxl.locate.diagnosis import examine, plain_fit
from sagxl.locate.event import Event, Location
from sagxl.locate.finding import Finding
from sagxl.locate.fit import Fit
from sagxl.locate.magnitudes import MagnitudeMethod
from sagxl.locate.nuisance import Nuisance
from sagxl.locate.phasors import PhasorMethod
from sagxl.locate.search import Search, search_lines
from sagxl.network.model import Network
from sagxl.network.switching import other_switchings
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import NO_SAG, SAG_THRESHOLD_PU, shape
from sagxl.sag.faults import FAULT_BY_NAME, Fault, Kind

_CACHED_SEARCHES = 32
# With a coil or with capacitance alone, Z0 at the meter is at least this many times Z1.
_WEAK_RATIO = 20.0
# A coil that is typed as a source shows only by its resonance, which no neutral resistor comes near.
_TUNED_RATIO = 500.0
_MOST_OTHER_LINES = 24


class Answer(NamedTuple):
    location: Location
    finding: Finding | None = None


@dataclass(slots=True)
class _Case:
    """`guess` is the fault entered or suggested. `before_pu` is the measured pre-fault voltage of each phase."""

    event: Event
    sag_type: str
    guess: Fault
    before_pu: Floats | None


class Finder:
    def __init__(self, network: Network) -> None:
        self.network, meter = network, network.node_of[network.station.meter_bus]
        self._modelled_pu = np.abs(network.before.voltages_pu.reshape(-1, 3)[meter])
        self.prefault_pu = float(self._modelled_pu.mean())
        self._ungrounded = bool(network.floating[meter])
        self._adviser = advice.Adviser(network)
        self.search = lru_cache(_CACHED_SEARCHES)(self._new_search)
        self.phasors = lru_cache(_CACHED_SEARCHES)(lambda line: PhasorMethod(self.search(line), self._nuisance))
        self._magnitudes = lru_cache(_CACHED_SEARCHES)(lambda line, whole: MagnitudeMethod(self.search(line), whole))

    def answers(self, events: list[Event]) -> list[Answer | InputError]:
        cases: list[_Case | Answer | InputError] = []
        groups: dict[tuple[str | None, bool, bool], dict[int, _Case]] = defaultdict(dict)
        for index, event in enumerate(events):
            try:
                cases.append(case := self._case(event))
            except InputError as error:
                cases.append(error)
                continue
            if isinstance(case, _Case) and case.event.evidence == "magnitudes" and not case.event.meters:
                groups[case.event.line, event.connection == "phase", case.before_pu is not None][index] = case
        findings: dict[int, Finding] = {}
        for (line, whole, measured), group in groups.items():
            findings.update(zip(group, self._from_magnitudes(list(group.values()), line, whole, measured), strict=True))
        return [
            self._answer(case, findings.get(index) or self._from_phasors(case)) if isinstance(case, _Case) else case
            for index, case in enumerate(cases)
        ]

    def fit(self, event: Event) -> Fit | None:
        """For an event with angles or currents, or None if it shows no fault to place."""
        case = self._case(event)
        fit = plain_fit(case.event, self.phasors(case.event.line)) if isinstance(case, _Case) else None
        return fit if fit and fit.shows_fault else None

    def explaining_zf_ohm(self, event: Event, distance_km: float) -> float | None:
        bare = replace(event, zf_ohm=None, angles_deg=None, currents_a=None, current_angles_deg=None, meters=())
        if not isinstance(case := self._case(bare), _Case):
            return None
        line, whole = case.event.line, event.connection == "phase"
        (finding,) = self._from_magnitudes([case], line, whole, case.before_pu is not None)
        return self._magnitudes(line, whole).resistance_at(self._as_modelled([case])[0], finding.fault, distance_km)

    @cached_property
    def _nuisance(self) -> Nuisance:
        return Nuisance(self.network)

    @cached_property
    def _resonant(self) -> bool:
        """Whether a ground fault's current is left to a coil and to the lines' capacitance."""
        network = self.network
        if any(each.hv_coil_ohm or each.lv_coil_ohm for each in network.station.transformers):
            return network.z0_over_z1 > _WEAK_RATIO
        capacitive = np.angle(network.meter_z_pu.sum(), deg=True) < -45
        return bool(network.sections.shunt_pu.any()) and network.z0_over_z1 > (
            _WEAK_RATIO if capacitive else _TUNED_RATIO
        )

    @cached_property
    def _switched(self) -> list[tuple[str, "Finder"]]:
        found = []
        for name, station in other_switchings(self.network):
            with suppress(InputError):
                found.append((name, Finder(Network(station))))
        return found

    def _new_search(self, line: str | None) -> Search:
        if len(search := search_lines(self.network, line)):
            return search
        subject, segments = f"line {line!r}" if line else "the station", self.network.station.segments
        if any(
            line in (None, e.line) and head is None
            for e, head in zip(segments, self.network.routes.head_line, strict=True)
        ):
            raise InputError(Problem("", f"{subject} is open or dead", "check the line, and its Status and dates"))
        what = f"{subject} has no length on the meter's side of the transformers"
        raise InputError(Problem("", what, "name a line that the meter bus feeds directly, or move the meter bus"))

    def _case(self, event: Event) -> _Case | Answer:
        """The event made ready, or its answer if there is nothing to search for."""
        event = respelled(event, self.network)
        search = self.search(event.line)
        entered = FAULT_BY_NAME[event.fault] if event.fault else None
        if entered and not len(search.able(entered)):
            what = f"no part of {event.line or 'any line'} has the phases for a {entered.name} fault"
            raise InputError(Problem("", what, "check the fault and the line"))
        before_pu = measured_prefault_pu(event, self._modelled_pu)
        prefault_pu = self._prefault_pu(event, before_pu)
        found = shape(event.magnitudes_pu, event.angles_deg)
        sag_type = found.letter if min(event.magnitudes_pu) < SAG_THRESHOLD_PU else NO_SAG
        bare = not entered and event.currents_a is None and not event.meters
        if sag_type == NO_SAG and bare and not stands_clear(event, self._modelled_pu):
            return Answer(Location(NO_SAG, None, None, (), None, prefault_pu, advice.NO_SAG_NOTE))
        event = in_phase_voltages(event)
        if event.connection == "line" or event.angles_deg is not None:
            found = shape(event.magnitudes_pu, event.angles_deg, prefault_pu)
        guess = entered or found.fault
        if guess.kind is Kind.GROUND and event.connection == "phase" and (entered or found.letter == "B"):
            if self._ungrounded:
                return Answer(Location(sag_type, guess.name, None, (), None, prefault_pu, advice.UNGROUNDED_NOTE))
            if event.currents_a is None and self._resonant:
                return Answer(Location(sag_type, guess.name, None, (), None, prefault_pu, advice.RESONANT_NOTE))
        return _Case(event, sag_type, guess, before_pu)

    def _prefault_pu(self, event: Event, before_pu: Floats | None) -> float:
        return event.prefault_pu or (self.prefault_pu if before_pu is None else float(before_pu.mean()))

    def _from_magnitudes(self, cases: list[_Case], line: str | None, whole: bool, measured: bool) -> list[Finding]:
        zf_ohm = np.array([case.event.zf_ohm or 0 for case in cases], dtype=complex)
        entered = np.array([bool(case.event.fault) for case in cases])
        guesses = [case.guess for case in cases]
        return self._magnitudes(line, whole).find(self._as_modelled(cases), zf_ohm, guesses, entered, measured)

    def _from_phasors(self, case: _Case) -> Finding | None:
        event = case.event

        def lines() -> Iterator[tuple[str, PhasorMethod]]:
            for line in self.network.lines[:_MOST_OTHER_LINES] if event.line else ():
                with suppress(InputError):
                    yield from [(line, self.phasors(line))] * (line != event.line)

        def switchings() -> Iterator[tuple[str, PhasorMethod]]:
            for name, finder in self._switched:
                with suppress(InputError):
                    yield name, finder.phasors(event.line)

        finding = examine(event, self.phasors(event.line), lines, switchings)
        if finding and finding.places and event.evidence == "magnitudes":
            method, zf_ohm = self._magnitudes(event.line, event.connection == "phase"), complex(event.zf_ohm or 0)
            (finding,) = method.with_candidates([finding], self._as_modelled([case]), np.array([zf_ohm]))
        return finding

    def _as_modelled(self, cases: list[_Case]) -> Floats:
        """A measured pre-fault voltage scales the whole model, which is the same as scaling the magnitudes back."""
        before_pu = np.array([self._modelled_pu if case.before_pu is None else case.before_pu for case in cases])
        return np.asarray(np.array([case.event.magnitudes_pu for case in cases]) * (self._modelled_pu / before_pu))

    def _answer(self, case: _Case, finding: Finding | None) -> Answer:
        prefault_pu = self._prefault_pu(case.event, case.before_pu)
        if finding is None:
            note = advice.NO_SAG_NOTE if case.sag_type == NO_SAG else advice.NO_FAULT_NOTE
            fault = None if case.sag_type == NO_SAG else case.guess.name
            return Answer(Location(case.sag_type, fault, None, (), None, prefault_pu, note))
        location = Location(
            case.sag_type,
            finding.fault.name,
            finding.candidates[0] if finding.candidates else None,
            finding.candidates,
            finding.patrol_km,
            prefault_pu,
            self._adviser.note(case.event, finding, prefault_pu if case.before_pu is None else None),
            finding.places,
            finding.likely_range_km,
            bool(finding.doubt),
        )
        return Answer(location, finding)
