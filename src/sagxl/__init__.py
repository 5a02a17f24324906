"""Sag type and fault distance from the three voltages that a station's meter recorded.

The names in `__all__` are public, and keep working from release to release. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sagxl.problems import InputError, Problem
from sagxl.version import __version__

if TYPE_CHECKING:
    from sagxl.locate.event import Candidate, Event, Location, Reading
    from sagxl.locate.locator import Locator
    from sagxl.network.faults import FaultSolution, solve_fault
    from sagxl.network.model import Network
    from sagxl.network.station import (
        Corrections,
        Generator,
        Inverter,
        Landmark,
        LineMatrix,
        Load,
        Regulator,
        Segment,
        Source,
        Station,
        Transformer,
        Waypoint,
    )
    from sagxl.sag.classify import fault_type, sag_type
    from sagxl.sag.phasors import estimate_phasors
    from sagxl.tables.files import read_events, read_station

__all__ = [
    "Candidate",
    "Corrections",
    "Event",
    "FaultSolution",
    "Generator",
    "InputError",
    "Inverter",
    "Landmark",
    "LineMatrix",
    "Load",
    "Location",
    "Locator",
    "Network",
    "Problem",
    "Reading",
    "Regulator",
    "Segment",
    "Source",
    "Station",
    "Transformer",
    "Waypoint",
    "__version__",
    "estimate_phasors",
    "fault_type",
    "read_events",
    "read_station",
    "sag_type",
    "solve_fault",
]

_HOMES = (
    "network.station",
    "sag.classify",
    "sag.phasors",
    "locate.event",
    "network.model",
    "network.faults",
    "locate.locator",
    "tables.files",
)


def __getattr__(name: str) -> object:
    """Import on first use, so that a command that needs no engine starts at once."""
    for home in _HOMES if name in __all__ else ():
        if (value := getattr(import_module(f"{__name__}.{home}"), name, None)) is not None:
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
