"""Whether a fit is poor, and the likeliest reason. Each suspect is put right in turn, to see if the event then fits."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from sagxl.locate.event import Event, Phases, Reading, Triple
from sagxl.locate.finding import Finding, covering
from sagxl.locate.fit import Fit, Loose
from sagxl.locate.phasors import PhasorMethod

# The cost is about as much as the measurements to spare. A fit is poor this many standard deviations beyond that, or
# when one mistake would take so much off its cost.
_POOR_DEVIATIONS = 5.0
_TELLING_COST = 22.0
# With so much cost for each measurement to spare, no distance is given.
_HOPELESS_STRAIN = 40.0
# A ratio or an impedance that is in doubt may be out by a half.
_LOOSE_CT, _LOOSE_SOURCE = 70.0, 15.0
_MOST_TRIED = 2
_LEAST_RATIO_ERROR = 0.08

# A name, and the method that goes with it.
Others = Callable[[], Iterable[tuple[str, PhasorMethod]]]


@dataclass(frozen=True)
class _Suspect:
    """`fits` are those once it is put right. If it is `fatal`, the distance as it stands means nothing."""

    says: str
    fits: list[Fit]
    fatal: bool
    handicap: float = 0.0
    is_meter: bool = False


def examine(event: Event, method: PhasorMethod, lines: Others, switchings: Others) -> Finding | None:
    """The finding, with its doubt if it has one. None if nothing in the measurements shows a fault at all.

    `lines` gives the station's other lines, and `switchings` the same line with one switch the other way.
    """
    if not (fits := method.fits(event)):
        return None
    best = fits[0]
    if best.cost < _TELLING_COST:
        return method.read(event, fits) if best.shows_fault else None
    suspects = list(_ratios(event, method))
    for other in event.meters:
        without = replace(event, meters=tuple(each for each in event.meters if each is not other))
        rest = method.fits(without)
        if rest and not _is_poor(rest[0]) and best.cost - rest[0].cost > _limit(best.spare - rest[0].spare):
            suspects.append(_Suspect(other.bus, rest, False, best.spare - rest[0].spare, is_meter=True))
    if _is_poor(best):
        suspects += [*_wirings(event, method), *_elsewhere(event, lines, switchings)]
    suspects = [each for each in suspects if each.fits and each.fits[0].cost < best.cost - _TELLING_COST]
    suspect = min(suspects, key=lambda each: each.fits[0].cost + each.handicap, default=None)
    if suspect and _is_poor(suspect.fits[0]) and suspect.fits[0].cost > best.cost / 5:
        suspect = None

    if suspect and suspect.is_meter:
        remark = f"The meter at {suspect.says} contradicts the rest and is left out. Check its bus, phases and ratio."
        return replace(method.read(event, suspect.fits), remark=remark)
    if not suspect and not _is_poor(best):
        return method.read(event, fits) if best.shows_fault else None
    if suspect and not suspect.fatal:
        finding, mended = method.read(event, fits), method.read(event, suspect.fits)
        return replace(finding, patrol_km=covering(finding.patrol_km, *(mended.patrol_km or ())), doubt=suspect.says)
    if doubt := suspect.says if suspect else _off_the_line(best):
        return Finding((suspect.fits[0] if suspect else best).fault, doubt=doubt)
    doubt = (
        "The measurements disagree with the model by far more than instrument error explains. "
        "Check the line, the station's data and the channels."
    )
    return (
        Finding(best.fault, doubt=doubt)
        if best.strain > _HOPELESS_STRAIN
        else replace(method.read(event, fits), doubt=doubt)
    )


def _limit(spare: int) -> float:
    return max(spare + _POOR_DEVIATIONS * math.sqrt(2 * spare), _TELLING_COST)


def _is_poor(fit: Fit) -> bool:
    return fit.cost > _limit(fit.spare)


def _ratios(event: Event, method: PhasorMethod) -> Iterator[_Suspect]:
    """One end's voltages and currents can seldom tell a wrong CT ratio from a wrong source, so both are named."""
    if event.currents_a is None:
        return
    if fits := method.fits(event, Loose(ct_ratio=_LOOSE_CT)):
        ratio = fits[0].current_ratio
        says = (
            f"The currents are about {abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'} than the voltages call "
            "for. Check the CT ratio, and then the impedance of the source."
        ).replace("%", " %")
        if abs(ratio - 1) > _LEAST_RATIO_ERROR:
            yield _Suspect(says, fits, False)
    says = "The source does not behave as typed. Check its impedance and which transformers were in, and the CT ratio."
    yield _Suspect(says, method.fits(event, Loose(source=_LOOSE_SOURCE)), False, 8.0)


def _wirings(event: Event, method: PhasorMethod) -> Iterator[_Suspect]:
    if event.currents_a is None:
        return
    straight = (0, 1, 2)
    options: list[tuple[str, tuple[int, ...], tuple[int, ...]]] = []
    if event.current_angles_deg is not None:
        says = "The currents flow the wrong way. The CTs are reversed, or the fault is behind the meter."
        options.append((says, straight, straight))
        options += [(f"The CT of phase {'ABC'[phase]} seems to be reversed.", straight, (phase,)) for phase in straight]
    for order in list(permutations(straight))[1:]:
        letters = ", ".join("ABC"[order.index(phase)] for phase in straight)
        options.append(
            (f"The currents seem to be in the wrong order: those given as A, B, C are {letters}.", order, ())
        )
    events = [(says, _rewired(event, order, reversed_phases)) for says, order, reversed_phases in options]
    for says, each in sorted(events, key=lambda pair: method.first_cost(pair[1]))[:_MOST_TRIED]:
        yield _Suspect(says, method.fits(each), True)


def _rewired(event: Event, order: tuple[int, ...], reversed_phases: tuple[int, ...]) -> Event:
    def moved(values: Phases | None, turn_deg: float = 0.0) -> Triple | None:
        if values is None or None in values:
            return None
        a, b, c = ((values[old] or 0.0) + turn_deg * (old in reversed_phases) for old in order)
        return a, b, c

    before, load_deg = event.prefault or Reading(), event.prefault_current_angle_deg
    before = replace(
        before, currents_a=moved(before.currents_a), current_angles_deg=moved(before.current_angles_deg, 180)
    )
    return replace(
        event,
        currents_a=moved(event.currents_a),
        current_angles_deg=moved(event.current_angles_deg, 180),
        prefault=before,
        prefault_current_angle_deg=None
        if load_deg is None
        else load_deg + 180 * (0 in reversed_phases) + 120 * order.index(0),
    )


def _elsewhere(event: Event, lines: Others, switchings: Others) -> Iterator[_Suspect]:
    def likeliest(options: list[tuple[str, PhasorMethod, Event]]) -> list[tuple[str, PhasorMethod, Event]]:
        return sorted(options, key=lambda option: option[1].first_cost(option[2]))[:_MOST_TRIED]

    for line, method, moved in likeliest([(line, method, replace(event, line=line)) for line, method in lines()]):
        yield _Suspect(
            f"The measurements fit a fault on {line}, so check which line tripped.", method.fits(moved), True, 2.0
        )
    for switching, method, same in likeliest([(switching, method, event) for switching, method in switchings()]):
        yield _Suspect(f"The measurements fit with {switching}, so check its Status.", method.fits(same), True, 4.0)


def _off_the_line(fit: Fit) -> str:
    """Why the fault seems not to be on the lines searched, if it does."""
    measured, search, place = fit.misfit.measured, fit.scene.search, fit.profile.best
    own = measured.is_current & (measured.clock == 0)
    change_pu = 1 - measured.size_pu[measured.meter == 0].min() / np.abs(fit.scene.channels.before_pu[:3]).max()
    if own.any() and measured.size_pu[own].max() < 0.2 * change_pu * fit.scene.bus_fault_pu:
        return "The line carried too little current for this sag, so the fault is on another line, or upstream."
    pieces = fit.scene.ends(fit.fault)[0]
    if place.position == 1 and search.dead_end(pieces)[np.searchsorted(pieces, place.piece)]:
        return "The fault seems to lie beyond the end of the line: on another line, upstream, or behind a transformer."
    if place.position == 0 and search.start_km[place.piece] == 0:
        return "The fault seems to lie behind the meter, or else the channels are mixed up."
    return ""
