"""From a bus, or a line and a distance, to the place that the network model takes."""

from sagxl.network.model import Network
from sagxl.problems import InputError, Problem

Place = str | tuple[int, float]

_SAME_KM = 1e-6
# A line's length, read off a sheet, may have been rounded up.
_ROUNDING_KM = 0.005


def find_place(
    network: Network, bus: str | None = None, line: str | None = None, distance_km: float | None = None, where: str = ""
) -> Place:
    """A bus alone, or a distance from the meter on a line. Where the line forks, `bus` is the segment's far end."""
    if distance_km is None:
        if line or not bus:
            what = f"line '{line}' has no distance" if line else "no place is given"
            raise InputError(Problem(where, what, "give a bus, or a line and a distance"))
        return network.bus_name(bus, where)
    if not line and len(network.lines) != 1:
        raise InputError(Problem(where, "the distance has no line", "name the line that it is measured along"))
    line = network.line_name(line, where) if line else network.lines[0]
    segments = network.station.segments
    points = _points_at(network, line, distance_km, where)
    if bus:
        points = _toward(network, network.bus_name(bus, where), points, where)
    # An open or replaced row may lie beside the live one. At a tee, the segment with most phases stands for the bus.
    counts = network.segment_phases.sum(axis=1)
    points = sorted((point for point in points if counts[point[0]]), key=lambda point: -counts[point[0]]) or points[:1]
    if len(points := _distinct(network, points)) > 1:
        branches = ", ".join(f"{segments[index].from_bus} to {segments[index].to_bus}" for index, _ in points[:8])
        what = f"{distance_km:g} km along {line} is on {len(points)} branches ({branches})"
        ends = ", ".join(dict.fromkeys(_far_end(network, *point) for point in points[:8]))
        raise InputError(Problem(where, what, f"give the far bus of the right one too: {ends}"))
    return points[0]


def _toward(network: Network, bus: str, points: list[tuple[int, float]], where: str) -> list[tuple[int, float]]:
    """The points that have this bus as the next one outward from the meter."""
    segments, node = network.station.segments, network.node_of[bus]
    line = segments[points[0][0]].line
    if chosen := [point for point in points if network.node_of[_far_end(network, *point)] == node]:
        return chosen
    if not any(each.line == line and bus in (each.from_bus, each.to_bus) for each in segments):
        raise InputError(
            Problem(where, f"bus '{bus}' is not on {line}", "give the bus alone, or the line and distance")
        )
    return points


def _points_at(network: Network, line: str, distance_km: float, where: str) -> list[tuple[int, float]]:
    indices = [i for i, each in enumerate(network.station.segments) if each.line == line and each.length_km]
    if not indices:
        raise InputError(Problem(where, f"{line} has no length", "give one of its buses instead"))
    nearest_km = min(min(network.routes.ends_km[index]) for index in indices)
    farthest_km = max(span_km(network, index, 0, 1)[1] for index in indices)
    wanted_km = min(max(distance_km, nearest_km), farthest_km)
    points = []
    for index in indices if abs(wanted_km - distance_km) <= _ROUNDING_KM else ():
        (from_km, to_km), length_km = network.routes.ends_km[index], float(network.segment_km[index])
        for fraction in ((wanted_km - from_km) / length_km, 1 - (wanted_km - to_km) / length_km):
            fraction = min(max(fraction, 0.0), 1.0)
            if abs(network.distance_km(index, fraction) - wanted_km) < _SAME_KM:
                points.append((index, fraction))
    if not points:
        what = f"no point of {line} is {distance_km:g} km from the meter"
        raise InputError(Problem(where, what, f"give a distance from {nearest_km:.2f} to {farthest_km:.2f} km"))
    return points


def span_km(network: Network, segment: int, start: float, end: float) -> tuple[float, float]:
    """The nearest and the farthest distance on part of a segment. On a loop the farthest can lie inside it."""
    (from_km, to_km), length_km = network.routes.ends_km[segment], float(network.segment_km[segment])
    turn = min(max((to_km + length_km - from_km) / (2 * length_km), start), end)
    distances = [network.distance_km(segment, fraction) for fraction in (start, turn, end)]
    return min(distances), max(distances)


def _distinct(network: Network, points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """A point on a bus is one place, however many segments meet there."""
    places: dict[object, tuple[int, float]] = {}
    for index, fraction in points:
        on_bus = min(fraction, 1 - fraction) * network.segment_km[index] < _SAME_KM
        node = (network.segment_to if fraction > 0.5 else network.segment_from)[index]
        places.setdefault(int(node) if on_bus else (index, round(fraction, 9)), (index, fraction))
    return list(places.values())


def _far_end(network: Network, index: int, fraction: float) -> str:
    """The end of the segment by which the meter does not reach this point."""
    (from_km, to_km), segment = network.routes.ends_km[index], network.station.segments[index]
    by_from_km, by_to_km = from_km + fraction * segment.length_km, to_km + (1 - fraction) * segment.length_km
    if abs(by_from_km - by_to_km) < _SAME_KM:
        return segment.to_bus if to_km >= from_km else segment.from_bus
    return segment.to_bus if by_from_km < by_to_km else segment.from_bus
