"""The ways in which a station's switches may have stood other than as typed."""

from collections.abc import Iterator
from dataclasses import replace

from sagxl.network.model import Network
from sagxl.network.routes import groups
from sagxl.network.station import Station

# Each needs a network of its own, so a large station gets fewer.
_MOST_SEGMENTS_IN_ALL = 10_000
_MOST_TRIED = 8


def other_switchings(network: Network) -> Iterator[tuple[str, Station]]:
    """A tie closed or opened, or one of several sources or transformers out or in. Each comes with its words."""
    station = network.station
    options: list[tuple[str, Station]] = []

    def flip(block: str, index: int, name: str, states: tuple[str, str]) -> None:
        rows = list(getattr(station, block))
        rows[index] = replace(rows[index], in_service=not rows[index].in_service)
        options.append((f"{name} {states[rows[index].in_service]}", replace(station, **{block: tuple(rows)})))  # type: ignore[arg-type]

    most = max(1, min(_MOST_TRIED, _MOST_SEGMENTS_IN_ALL // (1 + len(station.segments))))
    for index in _ties(network)[:most]:
        each = station.segments[index]
        flip("segments", index, f"the segment from {each.from_bus} to {each.to_bus}", ("open", "closed"))
    for index, source in enumerate(station.sources if len(station.sources) > 1 else ()):
        flip("sources", index, f"the source at {source.bus}", ("out", "in"))
    feeding = [i for i, each in enumerate(station.transformers) if network.node_of[each.lv_bus] == 0]
    for index in feeding if len(feeding) > 1 else ():
        flip("transformers", index, f"the transformer {station.transformers[index].name}", ("out", "in"))
    return iter(options[:most])


def _ties(network: Network) -> list[int]:
    """The open segments between live buses, and then one segment of each loop: where its lines meet, if they do."""
    segments, live = network.station.segments, network.live
    closed = [each for each in segments if each.in_service]
    twins = {each.identity for each in closed}
    found = [
        index
        for index, each in enumerate(segments)
        if not each.in_service and each.from_bus in live and each.to_bus in live and each.identity not in twins
    ]
    number = {bus: index for index, bus in enumerate(network.node_of)}
    links = {i: (number[each.from_bus], number[each.to_bus]) for i, each in enumerate(segments) if each.in_service}
    parts = max(groups(len(number), links.values()))
    if len(links) < len(number) - parts:
        return found
    lines_at: dict[str, set[str]] = {}
    for each in closed:
        for bus in (each.from_bus, each.to_bus):
            lines_at.setdefault(bus, set()).add(each.line)
    meter = network.station.meter_bus
    meeting = [
        index
        for index in links
        if any(bus != meter and len(lines_at[bus]) > 1 for bus in (segments[index].from_bus, segments[index].to_bus))
    ]
    # A tie is short, or is a line of its own.
    meeting.sort(key=lambda index: segments[index].length_km)
    for index in meeting[: 4 * _MOST_TRIED]:
        if max(groups(len(number), (link for other, link in links.items() if other != index))) == parts:
            found.append(index)
    return found
