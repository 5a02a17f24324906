"""What was found for one event, before it is put into words."""

from dataclasses import dataclass

from sagxl.arrays import Floats
from sagxl.locate.event import Candidate
from sagxl.locate.posterior import Cells, Stretch
from sagxl.sag.faults import Fault

# A second fault is named when it has at least this chance.
DOUBLE_CHANCE = 0.15


@dataclass(frozen=True, slots=True)
class Finding:
    """`places` and the stretches come from the probability in `cells`; `candidates` are as the ZF given has them.

    `needed_ohm` is the resistance that the event asks for, when the one given does not fit. `double` is another
    fault that is nearly as probable. `doubt` says why a poor fit is one, and `as_given` where the fault is if
    nothing is wrong after all. `remark` is anything else to be said.
    """

    fault: Fault
    candidates: tuple[Candidate, ...] = ()
    places: tuple[Candidate, ...] = ()
    likely_range_km: Stretch | None = None
    patrol_km: Stretch | None = None
    cells: Cells | None = None
    mass: Floats | None = None
    needed_ohm: float | None = None
    double: Fault | None = None
    doubt: str = ""
    as_given: Candidate | None = None
    remark: str = ""


def covering(stretch: Stretch | None, *distances_km: float) -> Stretch | None:
    every_km = (*(stretch or ()), *distances_km)
    return (min(every_km), max(every_km)) if every_km else None
