"""What goes into the locator, and what comes out."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sagxl.problems import InputError, Problem
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU, check_magnitudes

Triple = tuple[float, float, float]
Phases = tuple[float | None, float | None, float | None]
Evidence = Literal["magnitudes", "phasors", "currents"]

PREFAULT_RANGE_PU = (0.5, 1.5)
HIGHEST_ZF_OHM = 1e6
_HIGHEST_CURRENT_A = 1e7


def check_zf(zf_ohm: complex | None, where: str = "") -> complex | None:
    """Pass on a fault impedance, unless no fault can have it."""
    if zf_ohm is not None and not (cmath.isfinite(zf_ohm) and zf_ohm.real >= 0 and abs(zf_ohm) <= HIGHEST_ZF_OHM):
        what = "the fault's resistance is negative" if zf_ohm.real < 0 else "ZF is more than a million ohms"
        raise InputError(Problem(where, what, "give ZF in ohms, such as 2 or 1+0.5i"))
    return zf_ohm


@dataclass(frozen=True, slots=True)
class Reading:
    """Voltages to ground in pu of the bus's own level, and currents in amperes from the bus into the event's line.

    Any part may be missing, and so may any phase. `bus` is blank for the station's own meter.
    """

    voltages_pu: Phases | None = None
    angles_deg: Phases | None = None
    currents_a: Phases | None = None
    current_angles_deg: Phases | None = None
    bus: str = ""

    def _problems(self, subject: str, where: str, voltages_pu: tuple[float, float]) -> Iterator[Problem]:
        """`subject` begins each message, and `voltages_pu` is the range that a voltage can have."""
        for sizes, angles, (low, high), name, remedy in (
            (self.voltages_pu, self.angles_deg, voltages_pu, "voltage", "give it in pu (98 % is 0.98)"),
            (self.currents_a, self.current_angles_deg, (0, _HIGHEST_CURRENT_A), "current", "give it in RMS amperes"),
        ):
            if bad := [each for each in sizes or () if each is not None and not low <= each <= high]:
                yield Problem(where, f"{subject} {name} of {bad[0]:g} is not possible", f"{remedy}, or leave it blank")
            if not all(math.isfinite(each or 0) for each in angles or ()):
                yield Problem(where, f"{subject} {name} has an angle that is not a number", "give angles in degrees")


@dataclass(frozen=True, slots=True)
class Event:
    """What was measured during one sag, and what else is known of it.

    Voltages are in pu of the station's nominal voltage. Angles are from the pre-fault phase A voltage, and currents
    flow from the meter bus into `line`. With `connection="line"` the voltages are AB, BC and CA on the line-to-line
    base, and their angles (but not the currents') are from the pre-fault AB voltage.

    A `zf_ohm` of None is 0 with voltage magnitudes alone, and is fitted when angles or currents are given.

    `prefault` has all three phases before the fault, on the same angle reference; with `connection="line"` only its
    currents are used. `meters` has other meters' readings during the fault, each on its own clock. `time` chooses among
    the station's dated changes.
    """

    va_pu: float
    vb_pu: float
    vc_pu: float
    zf_ohm: complex | None = None
    line: str | None = None
    fault: str | None = None
    prefault_pu: float | None = None
    angles_deg: Triple | None = None
    currents_a: Triple | None = None
    current_angles_deg: Triple | None = None
    prefault_current_a: float | None = None
    prefault_current_angle_deg: float | None = None
    connection: Literal["phase", "line"] = "phase"
    prefault: Reading | None = None
    meters: tuple[Reading, ...] = ()
    time: datetime | None = None

    @property
    def magnitudes_pu(self) -> Triple:
        return self.va_pu, self.vb_pu, self.vc_pu

    @property
    def evidence(self) -> Evidence:
        """The best kind of measurement that the event holds."""
        if self.currents_a is not None:
            return "currents"
        return "magnitudes" if self.angles_deg is None else "phasors"

    def check(self, where: str = "") -> None:
        """Refuse values that no measurement can have."""
        check_magnitudes(self.magnitudes_pu, where)
        check_zf(self.zf_ohm, where)
        problems = []
        if self.prefault_pu is not None and not PREFAULT_RANGE_PU[0] <= self.prefault_pu <= PREFAULT_RANGE_PU[1]:
            what = f"a pre-fault voltage of {self.prefault_pu:g} pu is not possible"
            problems.append(Problem(where, what, "give it in pu (98 % is 0.98), or leave it blank"))
        if self.evidence != "magnitudes":
            currents_a = (*(self.currents_a or ()), self.prefault_current_a or 0)
            if not all(0 <= each <= _HIGHEST_CURRENT_A for each in currents_a):
                problems.append(Problem(where, "a current is negative or too large", "give RMS magnitudes in amperes"))
            elif self.currents_a is not None and not any(self.currents_a):
                problems.append(
                    Problem(where, "all three currents are 0", "leave them blank if they were not measured")
                )
            angles = (*(self.angles_deg or ()), *(self.current_angles_deg or ()), self.prefault_current_angle_deg or 0)
            if not all(map(math.isfinite, angles)):
                problems.append(Problem(where, "an angle is not a number", "give angles in degrees"))
        if self.current_angles_deg is not None and self.currents_a is None:
            problems.append(Problem(where, "the currents have angles but no magnitudes", "give Ia, Ib and Ic too"))
        if self.prefault:
            problems += self.prefault._problems("a pre-fault", where, PREFAULT_RANGE_PU)
        for each in self.meters:
            problems += each._problems(f"at the meter at '{each.bus}', a", where, (0, HIGHEST_VOLTAGE_PU))
        if problems:
            raise InputError(*problems)


@dataclass(frozen=True, slots=True)
class Candidate:
    """A place that fits. `from_bus` is the end of its segment that is nearer the meter.

    `segment` indexes `Station.segments`, and `fraction` is how far along it the place lies, as that segment was typed.
    `probability` is the chance, from 0 to 1, that the fault is on this place's branch of the line.
    """

    line: str
    from_bus: str
    to_bus: str
    distance_km: float
    zf_ohm: complex
    segment: int
    fraction: float
    probability: float | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None


@dataclass(frozen=True, slots=True)
class Location:
    """The answer for one event. `best` is None when no place fits, and `note` then says why.

    `prefault_pu` is the pre-fault voltage that was used: the event's, or else the model's.

    `places` are where to go, the most likely first, and `likely_range_km` holds 8 faults in 10. Neither depends on a ZF
    that was given. From magnitudes, `candidates` are the places that fit exactly at that ZF.
    """

    sag_type: str
    fault: str | None
    best: Candidate | None
    candidates: tuple[Candidate, ...]
    patrol_km: tuple[float, float] | None
    prefault_pu: float
    note: str
    places: tuple[Candidate, ...] = ()
    likely_range_km: tuple[float, float] | None = None
    poor_fit: bool = False

    @property
    def likely(self) -> Candidate | None:
        return self.places[0] if self.places else None

    @property
    def line(self) -> str | None:
        return self.best.line if self.best else None

    @property
    def distance_km(self) -> float | None:
        return self.best.distance_km if self.best else None

    @property
    def zf_ohm(self) -> complex | None:
        return self.best.zf_ohm if self.best else None
