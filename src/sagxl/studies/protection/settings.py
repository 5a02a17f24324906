"""The thresholds of the protection rules."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from sagxl.problems import InputError, Problem, suggest


def _setting(default: float, meaning: str, above: float = 0.0, below: float = math.inf) -> Any:
    return field(default=default, metadata={"meaning": meaning, "range": (above, below)})


@dataclass(frozen=True)
class Settings:
    """Ratios are to the value before the fault."""

    sag_ratio: float = _setting(0.96, "a voltage below this is a sag", below=1)
    fault_ratio: float = _setting(2.0, "a peak current above this is a fault", above=1)
    quiet_ratio: float = _setting(1.2, "a peak current below this is no fault at all", above=1)
    unloaded_a: float = _setting(25.0, "the pre-fault peak current is taken as at least this")
    open_a: float = _setting(5.0, "a fundamental current below this is an open phase")
    flow_change: float = _setting(0.05, "the flow has changed if it differs by this share")
    shortest_ms: float = _setting(20.0, "no breaker clears a fault as fast as this")
    zone2_ms: float = _setting(350.0, "zone 2 starts here")
    zone2_low_ms: float = _setting(500.0, "zone 2 starts here at low_kv and below")
    low_kv: float = _setting(115.0, "the highest voltage that takes zone2_low_ms")
    mv_side_ms: float = _setting(1500.0, "a transformer's fault that lasts longer is on its MV side")
    reclose_ms: float = _setting(2000.0, "a line that is seen dead for less than this may yet reclose")


def settings_from(assignments: Iterable[str]) -> Settings:
    """From texts such as `zone2_ms=400`."""
    ranges = {each.name: each.metadata["range"] for each in fields(Settings)}
    values = {}
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        name = name.strip().lower().replace("-", "_")
        if name not in ranges:
            raise InputError(Problem("", f"there is no setting '{name}'", suggest(name, ranges)))
        above, below = ranges[name]
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = math.nan
        if not above < values[name] < below:
            limits = f"above {above:g}" + (f" and below {below:g}" if below < math.inf else "")
            raise InputError(Problem(name, f"'{text}' is not a usable value", f"give a number {limits}"))
    settings = Settings(**values)
    if settings.quiet_ratio > settings.fault_ratio:
        raise InputError(Problem("quiet_ratio", "it is above fault_ratio", "set it no higher"))
    return settings
