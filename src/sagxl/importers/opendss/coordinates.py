"""A model's coordinates are often those of a drawing. They are kept only if they are degrees that fit its lengths."""

import math
import statistics

from sagxl.importers.opendss.circuit import Circuit
from sagxl.network.station import Segment, Waypoint

_KM_PER_DEGREE = 111.2


def geographic(circuit: Circuit, segments: list[Segment], model_bus: dict[str, str]) -> tuple[Waypoint, ...]:
    """`model_bus` gives the model's name for each of the station's buses."""
    # Exporters write 0, 0 for a bus whose place they do not know.
    xy = {bus: circuit.xy[name] for bus, name in model_bus.items() if any(circuit.xy.get(name, ()))}
    if not xy:
        return ()
    readings = [{bus: (y, x) for bus, (x, y) in xy.items()}, xy]
    # X is the longitude, unless the other way round fits clearly better.
    misfits = [_misfit(points, segments) + handicap for points, handicap in zip(readings, (0, 0.05), strict=True)]
    if min(misfits) > math.log(1.6):
        circuit.notes.append(
            "The model's coordinates are not latitudes and longitudes that fit its lengths, and were left out."
        )
        return ()
    if misfits[1] < misfits[0]:
        circuit.notes.append(
            "The model's X was taken as the latitude and its Y as the longitude, which fits its lengths."
        )
    return tuple(Waypoint(bus, *point) for bus, point in readings[misfits[1] < misfits[0]].items())


def _misfit(points: dict[str, tuple[float, float]], segments: list[Segment]) -> float:
    """The usual size of the logarithm of a segment's length over the distance between its ends."""
    if any(abs(latitude) > 90 or abs(longitude) > 180 for latitude, longitude in points.values()):
        return math.inf
    misfits = []
    for segment in segments:
        if segment.length_km > 0.001 and segment.from_bus in points and segment.to_bus in points:
            (north, east), (far_north, far_east) = points[segment.from_bus], points[segment.to_bus]
            across = ((far_east - east + 180) % 360 - 180) * math.cos(math.radians(north))
            if apart_km := _KM_PER_DEGREE * math.hypot(far_north - north, across):
                misfits.append(abs(math.log(segment.length_km / apart_km)))
    return statistics.median(misfits) if misfits else math.inf
