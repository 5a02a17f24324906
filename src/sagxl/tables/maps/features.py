"""What a map shows: the station's lines, and each event's stretches and places."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from sagxl.locate.event import Candidate, Location
from sagxl.network.geography import Geography, Point
from sagxl.network.model import Network
from sagxl.network.station import KM_PER_MI

Kind = Literal["line", "meter", "landmark", "patrol stretch", "likely stretch", "likely place", "place", "candidate"]


@dataclass(frozen=True)
class Feature:
    """It has a `point` or `paths`. `event` is blank for a part of the station."""

    kind: Kind
    name: str
    event: str = ""
    point: Point | None = None
    paths: list[list[Point]] = field(default_factory=list)
    facts: dict[str, str | float] = field(default_factory=dict)
    description: str = ""


class Mapper:
    def __init__(self, network: Network) -> None:
        self._network, self._station = network, network.station
        self._geography = Geography(network.station)
        self._segments_of: dict[str, list[int]] = defaultdict(list)
        for index, segment in enumerate(network.station.segments):
            self._segments_of[segment.line].append(index)

    def station(self) -> Iterator[Feature]:
        station = self._station
        for line, indices in self._segments_of.items():
            if paths := _chained(map(self._geography.path, indices)):
                yield Feature("line", line, paths=paths, facts={"line": line})
        at_meter = (
            self._geography.point(index, float(each.to_bus == station.meter_bus))
            for index, each in enumerate(station.segments)
            if station.meter_bus in (each.from_bus, each.to_bus)
        )
        if point := next(filter(None, at_meter), None):
            yield Feature("meter", station.name or station.meter_bus, point=point)
        for mark in station.landmarks:
            if mark.latitude_deg is not None and mark.longitude_deg is not None:
                facts: dict[str, str | float] = {"line": mark.line, "distance_km": round(mark.distance_km, 6)}
                yield Feature("landmark", mark.name, point=(mark.latitude_deg, mark.longitude_deg), facts=facts)

    def event(self, name: str, location: Location) -> Iterator[Feature]:
        lines = dict.fromkeys(place.line for place in (*location.places, *location.candidates))
        ranges: dict[Kind, tuple[float, float] | None]
        ranges = {"patrol stretch": location.patrol_km, "likely stretch": location.likely_range_km}
        for kind, range_km in ranges.items():
            for line in lines:
                if range_km and (paths := _chained(self._within(line, *range_km, location.fault))):
                    title = f"{name}: {kind}, {line}, {self._length(range_km[0])} to {self._length(range_km[1])}"
                    facts: dict[str, str | float] = {"line": line}
                    facts |= {"from_km": round(range_km[0], 6), "to_km": round(range_km[1], 6)}
                    yield Feature(kind, title, name, paths=paths, facts=facts)
        for rank, place in enumerate(location.places, 1):
            words = "go here first" if rank == 1 else f"place {rank}"
            yield from self._place("likely place" if rank == 1 else "place", words, name, place, location)
        shown = [(place.segment, place.distance_km) for place in location.places]
        for each in location.candidates:
            if not any(segment == each.segment and abs(km - each.distance_km) < 0.01 for segment, km in shown):
                yield from self._place("candidate", f"fits at ZF = {each.zf_ohm.real:.3g} ohm", name, each, location)

    def _place(self, kind: Kind, words: str, name: str, place: Candidate, location: Location) -> Iterator[Feature]:
        if point := self._geography.point(place.segment, place.fraction):
            facts: dict[str, str | float] = {"line": place.line, "from": place.from_bus, "to": place.to_bus}
            facts |= {"distance_km": round(place.distance_km, 6), "zf_ohm": round(place.zf_ohm.real, 6)}
            facts |= {"fault": location.fault} if location.fault else {}
            facts |= {} if place.probability is None else {"probability": round(place.probability, 6)}
            title = f"{name}: {words}, {place.line}, {self._length(place.distance_km)}"
            yield Feature(kind, title, name, point, facts=facts, description=location.note)

    def _within(self, line: str, from_km: float, to_km: float, fault: str | None) -> Iterator[list[Point]]:
        """The live parts of a line between two distances that have the faulted phases."""
        phases = set(fault or "") - {"G"}
        for index in self._segments_of[line]:
            segment, (start_km, end_km) = self._station.segments[index], self._network.routes.ends_km[index]
            if not (segment.length_km and segment.in_service and phases <= set(segment.phases)):
                continue
            # On a loop, the distance rises from both ends to a turning point.
            turn_km = (start_km + end_km + segment.length_km) / 2
            for near_km, origin, sign in ((start_km, 0, 1), (end_km, 1, -1)):
                low_km, high_km = max(from_km, near_km), min(to_km, turn_km, near_km + segment.length_km)
                if high_km - low_km > 1e-6:
                    shares = (origin + sign * (km - near_km) / segment.length_km for km in (low_km, high_km))
                    yield self._geography.path(index, *shares)

    def _length(self, km: float) -> str:
        return f"{km / KM_PER_MI:.2f} mi" if self._station.distance_unit == "mi" else f"{km:.2f} km"


def _chained(paths: Iterable[list[Point]]) -> list[list[Point]]:
    """A path that begins where another ends goes on from it."""
    chains: list[list[Point]] = []
    ending_at: dict[Point, list[Point]] = {}
    for path in paths:
        if len(path) > 1:
            if chain := ending_at.pop(path[0], None):
                chain += path[1:]
            else:
                chains.append(chain := list(path))
            ending_at[path[-1]] = chain
    return chains
