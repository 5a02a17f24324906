"""What a station's past faults suggest changing, and how much good that does on faults that were left out."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.calibration.impedances import (
    LEAST_FAULTS,
    LINES,
    SOURCES,
    Estimate,
    Model,
    PastFault,
    corrected,
    estimate,
    solve,
)
from sagxl.locate.event import Event
from sagxl.locate.locator import Locator
from sagxl.locate.priors import ResistancePrior
from sagxl.network.station import HIGHEST_OVER_TYPICAL_ZF, Station
from sagxl.problems import InputError

# Only the latest faults are used: a network changes, and more would add little.
MOST_WITH_PHASORS, MOST_WITH_MAGNITUDES = 24, 60
# A typical ZF is suggested when it differs by this factor. One far from the rest counts as only this far from them.
_NOTABLE_FACTOR, _FARTHEST_FACTOR = 1.25, 4.0
_LEAST_OHM = 0.01
# The second pass starts from corrections in steps of this much, so that one more fault seldom changes its network.
_START_STEP_PERCENT = 4.0
_FOLDS = 12

Subject = Literal["zf", "sources", "lines"]


@dataclass(frozen=True)
class Suggestion:
    """`changes` has each setting's name, its value as it is and as suggested, and the standard error of that."""

    subject: Subject
    changes: tuple[tuple[str, float, float, float], ...]
    evidence: str

    def __str__(self) -> str:
        if self.subject == "zf":
            return f"{self.evidence} suggest a Typical ZF of {self.changes[0][2]:g} ohm."
        sizes = " and ".join(f"{new:+g} % in {name.split()[1]}" for name, _, new, _ in self.changes)
        return f"{self.evidence} suggest correcting the {self.subject} by {sizes}."


@dataclass(frozen=True)
class Calibration:
    """`station` has the suggestions in it. `resistances_ohm` is each fault's own ZF, where that could be found."""

    typed: Station
    station: Station
    suggestions: tuple[Suggestion, ...]
    resistances_ohm: dict[PastFault, float]
    model: Model
    estimate: Estimate


def worth_learning_from(faults: Iterable[PastFault]) -> tuple[PastFault, ...]:
    """The latest of those that have currents, or were found. Those with no time count as the oldest, in their order."""
    useful = [each for each in faults if each.found_km is not None or each.event.currents_a is not None]
    useful.sort(
        key=lambda each: (each.event.time is not None, each.event.time and each.event.time.replace(tzinfo=None))
    )
    bare = [each for each in useful if each.event.evidence == "magnitudes"]
    return (
        *bare[-MOST_WITH_MAGNITUDES:],
        *[e for e in useful if e.event.evidence != "magnitudes"][-MOST_WITH_PHASORS:],
    )


@lru_cache(maxsize=2)
def calibrate(locator: Locator, faults: tuple[PastFault, ...]) -> Calibration:
    station = locator.station
    with_phasors = [each for each in faults if each.event.evidence != "magnitudes"]
    model = _model(locator, astuple(station.corrections))
    found = estimate(model, with_phasors, station.corrections)
    for _ in range(2 if found.made.any() or found.disagreeing else 0):
        # The slopes hold only near the impedances at which they were taken.
        every = [each for fault in with_phasors if (each := model.evidence(fault))]
        typed_percent = np.array(astuple(station.corrections), dtype=float)
        percent = found.percent if found.made.any() else solve(model, every, typed_percent, np.ones(4, dtype=bool))[0]
        if np.abs(percent - model.percent).max() > _START_STEP_PERCENT:
            start = np.clip(np.round(percent / _START_STEP_PERCENT) * _START_STEP_PERCENT, -48, 48)
            found = estimate(model := _model(locator, tuple(start.tolist())), with_phasors, station.corrections)
    if np.abs(found.percent).max() > 50:
        found = found._replace(percent=np.array(astuple(station.corrections)), made=np.zeros(4, dtype=bool))
    learnt = corrected(station, found.percent) if found.made.any() else station

    resistances_ohm = {each.fault: each.zf_ohm for each in found.used}
    for fault in faults:
        if fault.event.evidence == "magnitudes" and (zf_ohm := _explaining_ohm(model, fault)) is not None:
            resistances_ohm[fault] = zf_ohm
    suggestions = _impedance_suggestions(station, learnt, found)
    now_ohm = ResistancePrior.of(station).typical_ohm
    if len(resistances_ohm) >= LEAST_FAULTS:
        typical_ohm, error_ohm = _typical_ohm(list(resistances_ohm.values()))
        if abs(np.log(typical_ohm / now_ohm)) > max(np.log(_NOTABLE_FACTOR), error_ohm / typical_ohm):
            change = "Typical ZF (ohm)", float(f"{now_ohm:.3g}"), typical_ohm, error_ohm
            suggestions.insert(0, Suggestion("zf", (change,), f"The resistances of {len(resistances_ohm)} faults"))
            highest_ohm = station.highest_zf_ohm
            # The station's own limit must stay above its typical value.
            if highest_ohm is not None and highest_ohm < typical_ohm:
                was_ohm, highest_ohm = highest_ohm, round(HIGHEST_OVER_TYPICAL_ZF * typical_ohm, 3)
                raised = "Highest likely ZF (ohm)", was_ohm, highest_ohm, HIGHEST_OVER_TYPICAL_ZF * error_ohm
                suggestions[0] = replace(suggestions[0], changes=(change, raised))
            learnt = replace(learnt, typical_zf_ohm=typical_ohm, highest_zf_ohm=highest_ohm)
    return Calibration(station, learnt, tuple(suggestions), resistances_ohm, model, found)


def left_out_errors_km(calibration: Calibration, subject: Subject) -> tuple[float, float, int] | None:
    """The likely place's mean error before and after, and on how many faults, each located without its own evidence.

    The sources are tried from voltage phasors, the lines with all that was measured, and the ZF from magnitudes. A
    fault that the crew did not find is taken to be where its currents put it.
    """
    typed, found = calibration.typed, calibration.estimate
    true_km = {each.fault: each.distance_km for each in found.used}
    true_km |= {each: each.found_km for each in calibration.resistances_ohm if each.found_km is not None}
    tried = [
        each
        for each in true_km
        if subject == "zf" or (each.event.angles_deg is not None if subject == "sources" else each.found_km is not None)
    ]
    before, errors_km = Locator(typed), []
    for fold in (tried[start::_FOLDS] for start in range(min(_FOLDS, len(tried)))):
        rest = [each for each in found.used if each.fault not in fold]
        percent = solve(calibration.model, rest, np.array(astuple(typed.corrections), dtype=float), found.made)[0]
        station = replace(calibration.station, corrections=corrected(typed, percent).corrections)
        others_ohm = [ohm for each, ohm in calibration.resistances_ohm.items() if each not in fold]
        if station.typical_zf_ohm != typed.typical_zf_ohm and others_ohm:
            station = replace(station, typical_zf_ohm=_typical_ohm(others_ohm)[0])
        after = Locator(station)
        for each in fold:
            with suppress(InputError):
                places = [locator.locate(_as_tried(each.event, subject)).likely for locator in (before, after)]
                if all(places):
                    errors_km.append([abs(place.distance_km - true_km[each]) for place in places if place])
    if not errors_km:
        return None
    before_km, after_km = np.mean(errors_km, axis=0).tolist()
    return before_km, after_km, len(errors_km)


@lru_cache(maxsize=4)
def _model(locator: Locator, percent: tuple[float, ...]) -> Model:
    return Model(locator.station, percent)


@lru_cache(maxsize=4 * MOST_WITH_MAGNITUDES)
def _explaining_ohm(model: Model, fault: PastFault) -> float | None:
    with suppress(InputError):
        return model.periods.of(fault.event).explaining_zf_ohm(fault.event, fault.found_km or 0.0)
    return None


def _typical_ohm(resistances_ohm: Sequence[float]) -> tuple[float, float]:
    """The geometric mean, to two figures, and its standard error."""
    logs: Floats = np.log(np.maximum(resistances_ohm, _LEAST_OHM))
    logs = np.clip(logs, *(np.median(logs) + np.log(_FARTHEST_FACTOR) * np.array([-1, 1])))
    typical_ohm = float(f"{np.exp(logs.mean()):.2g}")
    return typical_ohm, float(typical_ohm * logs.std() / np.sqrt(max(len(logs) - 1, 1)))


def _impedance_suggestions(typed: Station, learnt: Station, found: Estimate) -> list[Suggestion]:
    names = [f"{part} {z} correction (%)" for part in ("Source", "Line") for z in ("Z1", "Z0")]
    rows = list(
        zip(
            names,
            astuple(typed.corrections),
            astuple(learnt.corrections),
            found.deviation_percent.tolist(),
            strict=True,
        )
    )
    with_currents = sum(each.fault.event.currents_a is not None for each in found.used)
    confirmed = sum(each.fault.found_km is not None for each in found.used)
    options: list[tuple[Subject, list[int], str]] = [
        ("sources", np.flatnonzero(found.made & SOURCES).tolist(), f"{with_currents} faults with currents"),
        ("lines", np.flatnonzero(found.made & LINES).tolist(), f"{confirmed} faults that were found"),
    ]
    return [Suggestion(subject, tuple(rows[i] for i in made), evidence) for subject, made, evidence in options if made]


def _as_tried(event: Event, subject: Subject) -> Event:
    event = replace(event, zf_ohm=None)
    if subject == "lines":
        return event
    event = replace(event, currents_a=None, current_angles_deg=None, meters=())
    return event if subject == "sources" else replace(event, angles_deg=None)
