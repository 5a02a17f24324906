"""The transformer that a grounding study is about, and the changes that an engineer tries on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sagxl.network.model import Network
from sagxl.network.places import Place
from sagxl.network.station import Segment, Station, Transformer
from sagxl.network.supply import Branch, Supply
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.sag.windings import vector_group


@dataclass(frozen=True)
class Connection:
    """A transformer of `station` with a winding on the feeders, which are the lines at the meter's voltage."""

    station: Station
    index: int
    hv_on_feeders: bool

    @property
    def unit(self) -> Transformer:
        return self.station.transformers[self.index]

    @property
    def far_bus(self) -> str:
        return self.unit.lv_bus if self.hv_on_feeders else self.unit.hv_bus

    @property
    def neutral_name(self) -> str:
        return f"{self.unit.name} {'HV' if self.hv_on_feeders else 'LV'}"

    @property
    def resistor_ohm(self) -> float | None:
        """None when the winding on the feeders has no neutral."""
        group = vector_group(self.unit.vector_group)
        if self.hv_on_feeders:
            return (self.unit.hv_neutral_ohm or 0.0) if group.hv.endswith("N") else None
        return (self.unit.lv_neutral_ohm or 0.0) if group.lv.endswith("N") else None

    @property
    def has_coil(self) -> bool:
        """The resistor is then in series with it."""
        return bool(self.unit.hv_coil_ohm if self.hv_on_feeders else self.unit.lv_coil_ohm)

    def with_resistor(self, ohm: float, where: str = "") -> "Connection":
        if self.resistor_ohm is None:
            what = f"'{self.unit.name}' is {self.unit.vector_group}, with no neutral on the feeders' side"
            raise InputError(
                Problem(where, what, "clear the resistor, or change its vector group on the Station sheet")
            )
        changed = (
            replace(self.unit, hv_neutral_ohm=ohm) if self.hv_on_feeders else replace(self.unit, lv_neutral_ohm=ohm)
        )
        return self._with(changed, self.station)

    def resized(self, generators_mva: float, where: str = "") -> "Connection":
        """The producer's generators at this total rating, and its transformer in proportion."""
        behind = self._behind(where)
        machines = self.station.generators
        scale = generators_mva / sum(each.rating_mva for each in machines if each.in_service and each.bus in behind)
        machines = tuple(replace(g, rating_mva=g.rating_mva * scale) if g.bus in behind else g for g in machines)
        unit = replace(self.unit, rating_mva=self.unit.rating_mva * scale)
        return self._with(unit, replace(self.station, generators=machines))

    def moved(self, network: Network, place: Place, where: str = "") -> "Connection":
        """The producer at another place in `network`. A segment is cut in two there, and no line changes its length."""
        self._behind(where)
        segments = self.station.segments
        bus = place if isinstance(place, str) else segments[place[0]].from_bus
        if not on_feeders(network, bus):
            what = f"that place is at {network.bus_kv[bus]:g} kV"
            raise InputError(Problem(where, what, f"choose one on the {self.station.voltage_kv:g} kV feeders"))
        if not (network.bus_phases(bus) if isinstance(place, str) else network.segment_phases[place[0]]).all():
            what = "that place does not have three live phases"
            raise InputError(Problem(where, what, "choose one on a three-phase line, or change a Status"))
        if not isinstance(place, str) and place[1] > 1e-6:
            index, fraction = place
            bus = segments[index].to_bus
            if fraction < 1 - 1e-6:
                bus = f"{self.unit.name} tap"
                while any(each.startswith(bus) for each in network.node_of):
                    bus += "'"
                segments = tuple(_cut(segments, index, fraction, bus))
        unit = replace(self.unit, hv_bus=bus) if self.hv_on_feeders else replace(self.unit, lv_bus=bus)
        return self._with(unit, replace(self.station, segments=segments))

    @property
    def is_producer(self) -> bool:
        behind = section(self.station, self.far_bus)
        fed = any(each.in_service and each.bus in behind for each in self.station.sources)
        return not fed and any(each.in_service and each.bus in behind for each in self.station.generators)

    def _behind(self, where: str) -> set[str]:
        if not self.is_producer:
            what = f"'{self.unit.name}' does not connect a producer"
            raise InputError(Problem(where, what, "clear this cell, or name the producer's transformer"))
        return section(self.station, self.far_bus)

    def _with(self, unit: Transformer, station: Station) -> "Connection":
        units = (*station.transformers[: self.index], unit, *station.transformers[self.index + 1 :])
        return replace(self, station=replace(station, transformers=units))


def _cut(segments: tuple[Segment, ...], index: int, fraction: float, bus: str) -> Iterator[Segment]:
    """With a new bus on one segment. The circuits that are coupled to it are cut beside that."""
    span = segments[index].span
    for number, each in enumerate(segments):
        if number == index or (span and each.span == span):
            middle = bus if number == index else f"{bus} {number}"
            yield replace(each, to_bus=middle, length_km=each.length_km * fraction)
            yield replace(
                each, from_bus=middle, length_km=each.length_km * (1 - fraction), span=span and f"{span} {bus}"
            )
        else:
            yield each


def on_feeders(network: Network, bus: str) -> bool:
    return math.isclose(network.bus_kv[bus], network.station.voltage_kv, rel_tol=0.01)


def section(station: Station, bus: str) -> set[str]:
    """The buses that closed segments and regulators join to this one, with no transformer between."""
    links: list[Branch] = [*station.segments, *station.regulators]
    supply = Supply(each for each in links if each.in_service)
    supply.feed(bus)
    return set(supply.at)


def connections(network: Network) -> list[Connection]:
    return [
        Connection(network.station, index, on_feeders(network, unit.hv_bus))
        for index, unit in enumerate(network.station.transformers)
        if unit.in_service and unit.hv_bus in network.live
        if on_feeders(network, unit.hv_bus) or on_feeders(network, unit.lv_bus)
    ]


def find_connection(network: Network, name: str | None = None, where: str = "") -> Connection | None:
    """The named transformer. Unnamed, it is the only producer's, or else the only one that grounds the feeders."""
    known = connections(network)
    if name:
        for each in known:
            if name_key(each.unit.name) == name_key(name):
                return each
        what = f"no live transformer '{name}' has a winding on the {network.station.voltage_kv:g} kV feeders"
        raise InputError(Problem(where, what, suggest(name, (each.unit.name for each in known))))
    likely = [each for each in known if each.is_producer] or [each for each in known if each.resistor_ohm is not None]
    return likely[0] if len(likely) == 1 else None


def customer_buses(network: Network) -> list[str]:
    """The low side of each transformer from the feeders that has no generator or source behind it."""
    station = network.station
    feeding = {each.bus for each in station.sources if each.in_service}
    feeding |= {each.bus for each in station.generators if each.in_service}
    low_sides = (each.far_bus for each in connections(network) if each.hv_on_feeders)
    return list(dict.fromkeys(bus for bus in low_sides if not section(station, bus) & feeding))
