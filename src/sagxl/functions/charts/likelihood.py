"""The chart of where along its line the fault probably is."""

import numpy as np

from sagxl.functions.charts.traces import Trace, in_own_unit
from sagxl.locate.event import Event, Location
from sagxl.locate.locator import Locator

CHARTED_LINES = 3
_FAINT = 0.002


def chance_traces(locator: Locator, event: Event, location: Location) -> list[Trace]:
    """The likeliest lines in percent per km or mile, the 8-in-10 stretch, the likely place and FAULTDIST's."""
    likely, best = location.likely, location.best
    curves = locator.probability_along(event) if likely else {}
    if likely is None or not curves:
        return []
    per_km = in_own_unit(locator, 1.0)
    areas = {line: float(np.diff(km) @ (density[1:] + density[:-1])) for line, (km, density) in curves.items()}
    lines = sorted(curves, key=lambda line: (line != likely.line, -round(areas[line], 6), line))[:CHARTED_LINES]
    highest = max(float(curves[line][1].max()) for line in lines)
    traces = []
    for rank, line in enumerate(lines):
        distances_km, density = curves[line]
        # A narrow peak on a long line is shown by itself.
        seen = np.flatnonzero(density >= _FAINT * highest)
        kept = slice(max(seen[0] - 1, 0), seen[-1] + 2) if len(seen) else slice(0)
        points = list(zip((distances_km[kept] * per_km).tolist(), (100 * density[kept] / per_km).tolist(), strict=True))
        label = None
        if points and len(lines) > 1:
            # Like lines have like curves, so each is named at another height of its flank.
            heights = np.round(density[kept] / density[kept].max(), 5)
            peak = int(heights.argmax())
            label = points[peak + int(abs(heights[peak:] - (0.8 - 0.25 * rank)).argmin())]
        traces.append(Trace(points, line, label))
    traces += [Trace()] * (CHARTED_LINES - len(traces))
    unit = locator.station.distance_unit
    height = 100 * float(np.interp(likely.distance_km, *curves.get(likely.line, curves[lines[0]]))) / per_km
    top = likely.distance_km * per_km, height
    traces.append(Trace([(km * per_km, 0.0) for km in location.likely_range_km or ()]))
    traces.append(Trace([top], f"{top[0]:.2f} {unit}", top))
    if best and event.evidence == "magnitudes":
        place = best.distance_km * per_km, 0.0
        traces.append(Trace([place], f"ZF {best.zf_ohm.real:.3g}", place))
    return traces
