"""The transformer that a grounding study is about, and the changes that an engineer tries on it."""

import math
from dataclasses import dataclass, replace

from sagxl.network.model import Network
from sagxl.network.places import Place
from sagxl.network.station import Station, Transformer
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
            return self.unit.hv_neutral_ohm if group.hv.endswith("N") else None
        return self.unit.lv_neutral_ohm if group.lv.endswith("N") else None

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
        scale = generators_mva / sum(each.rating_mva for each in machines if each.bus in behind)
        machines = tuple(replace(g, rating_mva=g.rating_mva * scale) if g.bus in behind else g for g in machines)
        unit = replace(self.unit, rating_mva=self.unit.rating_mva * scale)
        return self._with(unit, replace(self.station, generators=machines))

    def moved(self, network: Network, place: Place, where: str = "") -> "Connection":
        """The producer at another place in `network`. A segment is cut in two there, and no line changes its length."""
        self._behind(where)
        segments = list(self.station.segments)
        bus = place if isinstance(place, str) else segments[place[0]].from_bus
        if not on_feeders(network, bus):
            what = f"that place is at {network.bus_kv[bus]:g} kV"
            raise InputError(Problem(where, what, f"choose one on the {self.station.voltage_kv:g} kV feeders"))
        if not isinstance(place, str) and place[1] > 1e-6:
            index, fraction = place
            whole = segments[index]
            bus = whole.to_bus
            if fraction < 1 - 1e-6:
                bus = f"{self.unit.name} tap"
                while bus in network.node_of:
                    bus += "'"
                segments[index] = replace(whole, to_bus=bus, length_km=whole.length_km * fraction)
                segments.insert(index + 1, replace(whole, from_bus=bus, length_km=whole.length_km * (1 - fraction)))
        unit = replace(self.unit, hv_bus=bus) if self.hv_on_feeders else replace(self.unit, lv_bus=bus)
        return self._with(unit, replace(self.station, segments=tuple(segments)))

    @property
    def is_producer(self) -> bool:
        behind = section(self.station, self.far_bus)
        fed = any(source.bus in behind for source in self.station.sources)
        return not fed and any(machine.bus in behind for machine in self.station.generators)

    def _behind(self, where: str) -> set[str]:
        if not self.is_producer:
            what = f"'{self.unit.name}' does not connect a producer"
            raise InputError(Problem(where, what, "clear this cell, or name the producer's transformer"))
        return section(self.station, self.far_bus)

    def _with(self, unit: Transformer, station: Station) -> "Connection":
        units = (*station.transformers[: self.index], unit, *station.transformers[self.index + 1 :])
        return replace(self, station=replace(station, transformers=units))


def on_feeders(network: Network, bus: str) -> bool:
    return math.isclose(network.bus_kv[bus], network.station.voltage_kv, rel_tol=0.01)


def section(station: Station, bus: str) -> set[str]:
    """The buses that segments join to this one, with no transformer between."""
    found: set[str] = set()
    new = {bus}
    while new:
        found |= new
        touching = (each for each in station.segments if each.from_bus in new or each.to_bus in new)
        new = {end for each in touching for end in (each.from_bus, each.to_bus)} - found
    return found


def connections(network: Network) -> list[Connection]:
    return [
        Connection(network.station, index, on_feeders(network, unit.hv_bus))
        for index, unit in enumerate(network.station.transformers)
        if on_feeders(network, unit.hv_bus) or on_feeders(network, unit.lv_bus)
    ]


def find_connection(network: Network, name: str | None = None, where: str = "") -> Connection | None:
    """The named transformer. Unnamed, it is the only producer's, or else the only one that grounds the feeders."""
    known = connections(network)
    if name:
        for each in known:
            if name_key(each.unit.name) == name_key(name):
                return each
        what = f"no transformer '{name}' has a winding on the {network.station.voltage_kv:g} kV feeders"
        raise InputError(Problem(where, what, suggest(name, (each.unit.name for each in known))))
    likely = [each for each in known if each.is_producer] or [each for each in known if each.resistor_ohm is not None]
    return likely[0] if len(likely) == 1 else None


def customer_buses(network: Network) -> list[str]:
    """The low side of each transformer from the feeders that has no generator or source behind it."""
    station = network.station
    feeding = {source.bus for source in station.sources} | {machine.bus for machine in station.generators}
    low_sides = (each.far_bus for each in connections(network) if each.hv_on_feeders)
    return list(dict.fromkeys(bus for bus in low_sides if bus in network.live and not section(station, bus) & feeding))
