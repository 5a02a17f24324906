"""The tables and the sentences that sum up a tally, for the Statistics sheet and the report alike."""

import math
import statistics
from collections import Counter
from collections.abc import Callable
from datetime import datetime

from sagxl.sag.tolerance import CURVES
from sagxl.studies.statistics import counts
from sagxl.studies.statistics.period import Tally

MOST_POINTS = 300
DURATION_AXIS_S = (0.01, 100.0)

Rows = list[list[str | float | None]]


def indices(tally: Tally) -> dict[str, int]:
    found = {f"SARFI-{percent}": counts.sarfi(tally.sags, percent) for percent in counts.SARFI_LEVELS}
    return found | {f"Outside {curve}": len(counts.outside(tally.sags, curve)) for curve in CURVES}


def types(tally: Tally) -> dict[str, int]:
    found = Counter(sag.sag_type for sag in tally.sags)
    return {letter: found[letter] for letter in counts.SAG_TYPES} | {"unknown": found[None]}


def _types(tally: Tally) -> Rows:
    found = types(tally)
    known = len(tally.sags) - found["unknown"]
    return [[name, count, count / known if known and name != "unknown" else None] for name, count in found.items()]


def _points(tally: Tally) -> Rows:
    """For a chart. Of sags so alike that their marks would overlap, a long log shows one."""
    least_s, most_s = DURATION_AXIS_S
    timed = {(min(max(s, least_s), most_s), pu) for sag in tally.sags for pu, s in sag.shapes if s is not None}
    points, cell_pu = sorted(timed), 0.005
    while len(points) > MOST_POINTS:
        points = list({(math.log10(s) // (4 * cell_pu), pu // cell_pu): (s, pu) for s, pu in points}.values())
        cell_pu *= 1.5
    return [list(point) for point in points]


def confirmed(tally: Tally) -> list[counts.LoggedSag]:
    """The latest first."""
    found = (sag for sag in tally.sags if sag.found_km is not None)
    return sorted(found, key=lambda sag: sag.time or datetime.min)[::-1]


TABLES: dict[str, Callable[[Tally], Rows]] = {
    "sarfi": lambda tally: [[label, count, tally.a_year(count)] for label, count in indices(tally).items()],
    "types": _types,
    "months": lambda tally: [[month, count] for month, count in reversed(tally.by_month().items())],
    "points": _points,
    "lines": lambda tally: [list(row) for row in counts.by_line(tally.sags)],
    "stretches": lambda tally: [
        [each.line, each.from_km, each.to_km, each.faults, each.confirmed] for each in counts.clusters(tally.sags)
    ],
    "zf": lambda tally: [
        [f"{sag.time:%Y-%m-%d}" if sag.time else None, sag.line, sag.found_km, sag.zf_ohm] for sag in confirmed(tally)
    ],
}


def sentences(tally: Tally, not_sags: int = 0) -> list[str]:
    """How many sags there were, and what is left out of which table."""
    sags, months = tally.sags, list(tally.by_month())
    total = f"{len(sags):,} sag{'s' * (len(sags) != 1)}"
    if tally.period:
        parts = [f"{total} {tally.period}."]
    elif months:
        parts = [f"{total} in {len(months):,} month{'s' * (len(months) > 1)}, {months[0]} to {months[-1]}."]
    else:
        parts = [f"{total}." if sags else "The log has no sags yet."]
    if zfs_ohm := [sag.zf_ohm for sag in sags if sag.zf_ohm is not None and sag.found_km is not None]:
        parts.append(f"Confirmed faults have a median ZF of {statistics.median(zfs_ohm):.2f} ohm.")
    for count, noun, remark in (
        (tally.merged, "more sag", "came within a minute of another, and {is} counted with it"),
        (not_sags, "row", "{has} no voltage below 0.9 pu, and {is} left out"),
        (tally.undated, "sag", "{has} no time, and {is} left out of the period"),
        (sum(sag.time is None for sag in sags), "sag", "{has} no time, and {is} in no month"),
        (sum(sag.duration_s is None for sag in sags), "sag", "{has} no duration, and so no verdict"),
        (sum(sag.line is None for sag in sags), "sag", "{has} no line, and {is} left out of the tables by line"),
    ):
        if count:
            verbs = {"has": "has", "is": "is"} if count == 1 else {"has": "have", "is": "are"}
            parts.append(f"{count:,} {noun}{'s' * (count > 1)} {remark.format_map(verbs)}.")
    return parts
