"""From events at one station to sag types, places and advice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.advice import UNDATED_NOTE
from sagxl.locate.curves import Curves
from sagxl.locate.event import Event, Location, check_zf
from sagxl.locate.finder import Answer
from sagxl.locate.periods import Periods
from sagxl.network.model import Network
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem

# Events are taken in rounds of about this many event-segment pairs, so that a caller can show progress.
_ROUND_PAIRS = 150_000
# An event with more than magnitudes takes as long as this many without.
_PHASOR_WEIGHT = 50


class Locator:
    """Locates faults at one station. Building it factorises the network, so keep it for many events.

    An event with a time is located on the network of that time. `network` is as the last dated change leaves it.
    """

    def __init__(self, station: Station) -> None:
        self.station = station
        self._periods = Periods(station)
        self.network, self.prefault_pu = self._periods.latest.network, self._periods.latest.prefault_pu

    def locate(self, event: Event) -> Location:
        """Raises InputError for an event that cannot be understood. A sag that fits nowhere is an answer."""
        return self._answer(event).location

    def locate_many(self, events: Iterable[Event]) -> Iterator[Location | InputError]:
        """The same for many events, in order and much faster. A bad event gives its error in place of a location."""
        waiting, size = iter(events), 1 + _ROUND_PAIRS // (1 + len(self.station.segments))
        while True:
            batch, weight = [], 0
            for event in islice(waiting, size):
                batch.append(event)
                if (weight := weight + (1 if event.evidence == "magnitudes" else _PHASOR_WEIGHT)) >= size:
                    break
            if not batch:
                return
            for answer in self._answers(batch):
                yield answer if isinstance(answer, InputError) else answer.location

    def probability_along(self, event: Event) -> dict[str, tuple[Floats, Floats]]:
        """For each line that may hold the fault: rising distances in km, and the probability per km at each."""
        finding = self._answer(event).finding
        return (
            finding.cells.density(finding.mass[None]) if finding and finding.cells and finding.mass is not None else {}
        )

    def explaining_zf_ohm(self, event: Event, distance_km: float) -> float | None:
        """The least resistance that puts the event's magnitudes at this distance, or None if none does."""
        if not distance_km >= 0:
            raise InputError(Problem("", "the distance is negative", "give it in km from the station"))
        return self._periods.of(event).explaining_zf_ohm(event, distance_km)

    def network_at(self, time: datetime | None) -> Network:
        """As the station's dated changes had it then."""
        return self._periods.finder(self._periods.number(time)).network

    def profile(self, fault: str = "AG", zf_ohm: complex = 0, line: str | None = None) -> tuple[list[int], Floats]:
        """The segments searched, and the faulted phases' RMS voltage for a fault at each tenth of each, as typed."""
        check_zf(zf_ohm)
        search = self._periods.latest.search(None if line is None else self.network.line_name(line))
        curves = Curves(self.network, fault, segments=np.unique(search.segment).tolist())
        squares = curves.magnitudes(np.linspace(0, 1, 11), zf_ohm)[..., curves.fault.phases] ** 2
        return curves.segments.tolist(), np.sqrt(squares.mean(axis=-1))

    def _answer(self, event: Event) -> Answer:
        (answer,) = self._answers([event])
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _answers(self, events: list[Event]) -> list[Answer | InputError]:
        by_period: dict[int, list[int]] = defaultdict(list)
        for index, event in enumerate(events):
            by_period[self._periods.number(event.time)].append(index)
        answers: dict[int, Answer | InputError] = {}
        for period, indices in by_period.items():
            try:
                answers.update(
                    zip(indices, self._periods.finder(period).answers([events[i] for i in indices]), strict=True)
                )
            except InputError as error:
                answers.update(dict.fromkeys(indices, error))
        for index, event in enumerate(events if self._periods.changes else ()):
            if event.time is None and isinstance(answer := answers[index], Answer) and answer.finding:
                location = replace(answer.location, note=f"{answer.location.note} {UNDATED_NOTE}")
                answers[index] = answer._replace(location=location)
        return [answers[index] for index in range(len(events))]
