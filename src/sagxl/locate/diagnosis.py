"""Whether a fit is poor, and the likeliest reason. Each suspect is put right in turn, to see if the event then fits."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from sagxl.locate.event import Event, Phases, Reading, Triple
from sagxl.locate.evidence import Instruments
from sagxl.locate.finding import Finding, covering
from sagxl.locate.fit import AS_TYPED, Fit, Loose
from sagxl.locate.phasors import PhasorMethod

# The cost is about as much as the measurements to spare. A fit is poor this many standard deviations beyond that.
_POOR_DEVIATIONS = 5.0
# A fit that costs less needs no explaining. A mistake is believed when it takes this much off the score,
# and is mentioned when it takes that much.
_PLAIN_COST, _TELLING_SCORE, _HINTING_SCORE = 16.0, 14.0, 5.0
# With so much cost for each measurement to spare, no distance is given.
_HOPELESS_STRAIN = 25.0
_MOST_TRIED = 2
_PROTECTION = Loose(Instruments.PROTECTION)
# The score of a reading that could be anything within about 0.15 pu.
_WILD_SCORE = 1 + 2 * math.log(0.15)
_LEAST_RATIO_ERROR = 0.08
_UNEXPLAINED = (
    "The measurements disagree with the model by far more than instrument error explains. "
    "Check the line, the station's data and the channels."
)

# A name, and the method that goes with it.
Others = Callable[[], Iterable[tuple[str, PhasorMethod]]]


@dataclass(frozen=True)
class _Suspect:
    """`fits` are those once it is put right. If it is `fatal`, the distance as it stands means nothing.

    A rarer mistake has a larger `handicap`, which is added to its score.
    """

    says: str
    fits: list[Fit]
    fatal: bool
    handicap: float = 0.0


def examine(event: Event, method: PhasorMethod, lines: Others, switchings: Others) -> Finding | None:
    """The finding, with its doubt if it has one. None if nothing in the measurements shows a fault at all.

    `lines` gives the station's other lines, and `switchings` the same line with one switch the other way.
    """
    if not (fits := method.fits(event)):
        return None
    suspects: list[_Suspect] = []
    plain = _is_plain(fits[0])
    if not plain or fits[0].unexpected_load:
        suspects += _elsewhere(event, lines, switchings, AS_TYPED)
    if not plain:
        tried = [AS_TYPED]
        suspects += _wirings(event, method, AS_TYPED) if _is_poor(fits[0]) else ()
        if (rougher := method.fits(event, _PROTECTION))[0].score < fits[0].score:
            fits, tried = rougher, tried + [_PROTECTION] * (not _is_plain(rougher[0]))
            if _is_poor(fits[0]):
                suspects += [*_wirings(event, method, _PROTECTION), *_elsewhere(event, lines, switchings, _PROTECTION)]
        if without := _without_a_meter(event, method, fits[0], tried):
            return without
        suspects += [
            each for loose in tried for each in _ratios(replace(event, fault=fits[0].fault.name), method, loose)
        ]
    return _verdict(event, method, fits, suspects)


def _verdict(event: Event, method: PhasorMethod, fits: list[Fit], suspects: list[_Suspect]) -> Finding | None:
    best = fits[0]
    if suspect := _likeliest(suspects, best, _TELLING_SCORE):
        if suspect.fatal:
            return Finding(suspect.fits[0].fault, doubt=suspect.says)
        mended, as_given = method.read(event, suspect.fits), method.read(event, fits)
        patrol_km = covering(mended.patrol_km, *(as_given.patrol_km or ()))
        return replace(mended, patrol_km=patrol_km, doubt=suspect.says, as_given=as_given.places[0])
    if _is_poor(best):
        if (doubt := _off_the_line(best)) or best.strain > _HOPELESS_STRAIN:
            return Finding(best.fault, doubt=doubt or _UNEXPLAINED)
        return replace(method.read(event, fits), doubt=_UNEXPLAINED)
    if not best.shows_fault:
        return None
    finding = method.read(event, fits)
    if hint := _likeliest([each for each in suspects if each.fatal], best, _HINTING_SCORE):
        return replace(finding, remark=hint.says)
    if finding.places[0].distance_km > best.scene.search.end_km[best.scene.pieces].max() - 1e-6:
        return replace(finding, remark="That is the very end of the line, so the fault may also lie beyond it.")
    return finding


def plain_fit(event: Event, method: PhasorMethod) -> Fit | None:
    """The best fit of the event as it stands, with whichever instruments are the more probable."""
    fits = method.fits(event)[:1]
    if fits and not _is_plain(fits[0]):
        fits += method.fits(event, _PROTECTION)[:1]
    return min(fits, key=lambda each: each.score, default=None)


def _limit(spare: int) -> float:
    return max(spare + _POOR_DEVIATIONS * math.sqrt(2 * spare), _PLAIN_COST + spare / 2)


def _is_plain(fit: Fit) -> bool:
    """Whether it costs so little that no mistake could explain enough of that."""
    return fit.cost < _PLAIN_COST + fit.spare / 2


def _is_poor(fit: Fit) -> bool:
    return fit.cost > _limit(fit.spare)


def _likeliest(suspects: list[_Suspect], best: Fit, margin: float) -> _Suspect | None:
    """It must leave a fit that is good, or at least far better."""
    believed = [
        each
        for each in suspects
        if each.fits
        and each.fits[0].score + each.handicap < best.score - margin
        and (not _is_poor(each.fits[0]) or each.fits[0].cost < best.cost / 5)
    ]
    return min(believed, key=lambda each: each.fits[0].score + each.handicap, default=None)


def _without_a_meter(event: Event, method: PhasorMethod, best: Fit, tried: list[Loose]) -> Finding | None:
    """If all fits well once one other meter is left out, and that meter could be anything, the finding without it."""
    options = []
    for other, loose in product(event.meters, tried):
        rest = method.fits(replace(event, meters=tuple(each for each in event.meters if each is not other)), loose)
        if rest and not _is_poor(rest[0]) and rest[0].shows_fault:
            options.append((rest[0].score + _WILD_SCORE * (best.spare - rest[0].spare), other.bus, rest))
    if not options or (option := min(options, key=lambda each: each[0]))[0] > best.score - _TELLING_SCORE:
        return None
    remark = f"The meter at {option[1]} contradicts the rest and is left out. Check its bus, phases and ratio."
    return replace(method.read(event, option[2]), remark=remark)


def _ratios(event: Event, method: PhasorMethod, loose: Loose) -> Iterator[_Suspect]:
    """One end's voltages and currents can seldom tell a wrong CT ratio from a wrong source, so both are named."""
    if event.currents_a is None:
        return
    fits = method.fits(event, loose._replace(ct_ratio=True))
    if abs((ratio := fits[0].current_ratio) - 1) > _LEAST_RATIO_ERROR:
        size = f"{round(100 * abs(ratio - 1))} % {'higher' if ratio > 1 else 'lower'}"
        says = f"The currents are about {size} than the voltages call for. Check the CT ratio, and then the source."
        yield _Suspect(says, fits, False, 2.0)
    says = "The source does not behave as typed. Check its impedance, which transformers were in, and the CT ratio."
    yield _Suspect(says, method.fits(event, loose._replace(source=True)), False)


def _wirings(event: Event, method: PhasorMethod, loose: Loose) -> Iterator[_Suspect]:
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
        yield _Suspect(says, method.fits(each, loose), True, 8.0)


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


def _elsewhere(event: Event, lines: Others, switchings: Others, loose: Loose) -> Iterator[_Suspect]:
    def likeliest(options: list[tuple[str, PhasorMethod, Event]]) -> list[tuple[str, PhasorMethod, Event]]:
        return sorted(options, key=lambda option: option[1].first_cost(option[2]))[:_MOST_TRIED]

    for line, method, moved in likeliest([(line, method, replace(event, line=line)) for line, method in lines()]):
        yield _Suspect(
            f"The measurements fit a fault on {line} better, so check which line tripped.",
            method.fits(moved, loose),
            True,
            2.0,
        )
    for switching, method, same in likeliest([(switching, method, event) for switching, method in switchings()]):
        yield _Suspect(
            f"The measurements fit better with {switching}, so check its Status.", method.fits(same, loose), True, 4.0
        )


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
