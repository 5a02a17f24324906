"""From events at one station to sag types, places and advice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.advice import NO_SAG_NOTE, UNGROUNDED_NOTE, Adviser
from sagxl.locate.curves import Curves
from sagxl.locate.event import Event, Location, check_zf
from sagxl.locate.finding import Finding
from sagxl.locate.magnitudes import MagnitudeMethod
from sagxl.locate.phasors import PhasorMethod
from sagxl.locate.search import Search, search_lines
from sagxl.network.model import Network
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import NO_SAG, SAG_THRESHOLD_PU, Shape, shape
from sagxl.sag.components import phases_from_lines
from sagxl.sag.faults import FAULT_BY_NAME, Fault, Kind, fault_name

# Events are taken in rounds of about this many event-segment pairs, so that a caller can show progress.
_ROUND_PAIRS = 150_000
_CACHED_SEARCHES = 64


@dataclass
class _Methods:
    search: Search

    @cached_property
    def magnitudes(self) -> MagnitudeMethod:
        return MagnitudeMethod(self.search)

    @cached_property
    def phasors(self) -> PhasorMethod:
        return PhasorMethod(self.search)

    @cached_property
    def currents(self) -> PhasorMethod:
        return PhasorMethod(replace(self.search, currents=True))


@dataclass(slots=True)
class _Case:
    """A checked event, in phase voltages and the station's spelling. `guess` is the fault entered or suggested."""

    event: Event
    sag_type: str
    guess: Fault
    methods: _Methods


class Locator:
    """Locates faults at one station. Building it factorises the network, so keep it for many events."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.network = Network(station)
        meter = self.network.node_of[station.meter_bus]
        self.prefault_pu = float(abs(self.network.prefault_pu[meter]))
        self._ungrounded = bool(self.network.sequences[0].floating[meter])
        self._adviser = Adviser(station)
        self._methods = lru_cache(_CACHED_SEARCHES)(self._new_methods)

    def locate(self, event: Event) -> Location:
        """Raises InputError for an event that cannot be understood. A sag that fits nowhere is an answer."""
        result = next(self.locate_many([event]))
        if isinstance(result, InputError):
            raise result
        return result

    def locate_many(self, events: Iterable[Event]) -> Iterator[Location | InputError]:
        """The same for many events, in order and much faster. A bad event gives its error in place of a location."""
        waiting = iter(events)
        while batch := list(islice(waiting, 1 + _ROUND_PAIRS // (1 + len(self.station.segments)))):
            cases = [self._case_or_answer(event) for event in batch]
            findings = self._from_magnitudes({i: case for i, case in enumerate(cases) if isinstance(case, _Case)})
            for index, case in enumerate(cases):
                if not isinstance(case, _Case):
                    yield case
                elif index in findings:
                    yield self._location(case, findings[index])
                else:
                    method = case.methods.phasors if case.event.currents_a is None else case.methods.currents
                    yield self._location(case, method.find(case.event, case.guess, bool(case.event.fault)))

    def explaining_zf_ohm(self, event: Event, distance_km: float) -> float | None:
        """The least resistance that puts the event's magnitudes at this distance, or None if none does."""
        if not distance_km >= 0:
            raise InputError(Problem("", "the distance is negative", "give it in km from the station"))
        case = self._case(replace(event, zf_ohm=None, angles_deg=None, currents_a=None, current_angles_deg=None))
        if not isinstance(case, _Case):
            return None
        magnitudes_pu = self._as_modelled([case])[0]
        return case.methods.magnitudes.resistance_at(magnitudes_pu, case.guess, bool(event.fault), distance_km)

    def probability_along(self, event: Event) -> dict[str, tuple[Floats, Floats]]:
        """For each line that may hold the fault: rising distances in km, and the probability per km at each."""
        found = self.locate(event)
        if not (found.likely and found.patrol_km):
            return {}
        (from_km, to_km), at_km = found.patrol_km, found.likely.distance_km
        return {found.likely.line: (np.array([from_km, at_km, to_km]), np.array([0, 2 / (to_km - from_km + 1e-9), 0]))}

    def profile(self, fault: str = "AG", zf_ohm: complex = 0, line: str | None = None) -> tuple[list[int], Floats]:
        """The segments searched, and the faulted phases' RMS voltage for a fault at each tenth of each, as typed."""
        check_zf(zf_ohm)
        search = self._methods(None if line is None else self.network.line_name(line), True).search
        segments = np.unique(search.stretches.segment).tolist()
        curves = Curves(self.network, fault, segments=segments)
        squares = curves.magnitudes(np.linspace(0, 1, 11), zf_ohm)[..., curves.fault.phases] ** 2
        return segments, np.sqrt(squares.mean(axis=-1))

    def _new_methods(self, line: str | None, zero_sequence: bool) -> _Methods:
        search = search_lines(self.network, line, zero_sequence=zero_sequence)
        if not len(search):
            what = (
                f"{f'line {line!r}' if line else 'the station'} has no length on the meter's side of the transformers"
            )
            raise InputError(Problem("", what, "name a line that the meter bus feeds directly, or move the meter bus"))
        return _Methods(search)

    def _case_or_answer(self, event: Event) -> _Case | Location | InputError:
        try:
            return self._case(event)
        except InputError as error:
            return error

    def _case(self, event: Event) -> _Case | Location:
        """The event made ready, or its answer if there is nothing to search for."""
        event.check()
        if event.line is not None and (line := self.network.line_name(event.line)) != event.line:
            event = replace(event, line=line)
        entered = FAULT_BY_NAME[fault_name(event.fault)] if event.fault else None
        methods = self._methods(event.line, event.connection == "phase")
        prefault_pu = event.prefault_pu or self.prefault_pu
        found: Shape = shape(event.magnitudes_pu, event.angles_deg)
        sag_type = found.letter if min(event.magnitudes_pu) < SAG_THRESHOLD_PU else NO_SAG
        if sag_type == NO_SAG and not entered and event.currents_a is None:
            return Location(NO_SAG, None, None, (), None, prefault_pu, NO_SAG_NOTE)
        if event.connection == "line":
            event = _in_phase_voltages(event)
        if event.connection == "line" or event.angles_deg is not None:
            found = shape(event.magnitudes_pu, event.angles_deg, prefault_pu)
        guess = entered or found.fault
        if (
            self._ungrounded
            and guess.kind is Kind.GROUND
            and event.connection == "phase"
            and (entered or found.letter == "B")
        ):
            return Location(sag_type, guess.name, None, (), None, prefault_pu, UNGROUNDED_NOTE)
        return _Case(event, sag_type, guess, methods)

    def _from_magnitudes(self, cases: dict[int, _Case]) -> dict[int, Finding]:
        groups: dict[int, list[int]] = defaultdict(list)
        for index, case in cases.items():
            if case.event.evidence == "magnitudes":
                groups[id(case.methods)].append(index)
        findings: dict[int, Finding] = {}
        for indices in groups.values():
            group = [cases[index] for index in indices]
            zf_ohm = np.array([case.event.zf_ohm or 0 for case in group], dtype=complex)
            entered = np.array([bool(case.event.fault) for case in group])
            found = group[0].methods.magnitudes.find(
                self._as_modelled(group), zf_ohm, [case.guess for case in group], entered
            )
            findings.update(zip(indices, found, strict=True))
        return findings

    def _as_modelled(self, cases: list[_Case]) -> Floats:
        """A measured pre-fault voltage scales the whole model, which is the same as scaling the magnitudes back."""
        scale = np.array([case.event.prefault_pu or self.prefault_pu for case in cases]) / self.prefault_pu
        return np.asarray(np.array([case.event.magnitudes_pu for case in cases]) / scale[:, None])

    def _location(self, case: _Case, finding: Finding) -> Location:
        prefault_pu = case.event.prefault_pu or self.prefault_pu
        best = finding.candidates[0] if finding.candidates else None
        note = self._adviser.note(case.event, finding, prefault_pu)
        return Location(
            case.sag_type,
            finding.fault.name,
            best,
            finding.candidates,
            finding.patrol_km,
            prefault_pu,
            note,
            finding.candidates,
            finding.patrol_km,
        )


def _in_phase_voltages(event: Event) -> Event:
    phases = phases_from_lines(event.magnitudes_pu, event.angles_deg)
    va_pu, vb_pu, vc_pu = np.abs(phases).tolist()
    a_deg, b_deg, c_deg = np.angle(phases, deg=True).tolist()
    angles_deg = None if event.angles_deg is None else (a_deg, b_deg, c_deg)
    return replace(event, va_pu=va_pu, vb_pu=vb_pu, vc_pu=vc_pu, angles_deg=angles_deg)
