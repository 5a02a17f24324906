"""What one circuit's voltages and currents show of a fault and of its breaker."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.records.poles import Poles, carried, letters
from sagxl.records.voltages import Voltages
from sagxl.sag.faults import fault_name
from sagxl.sag.waveform import STEPS_A_CYCLE, runs
from sagxl.studies.protection.settings import Settings

# A healthy phase carries some of a ground fault's current, but not this much.
_HEALTHY_SHARE = 0.3
_UNLIT_RATIO = 0.4


@dataclass(frozen=True)
class Features:
    """Of the first fault. Ratios are to the pre-fault value, and `phases` is empty if no current rose.

    With `weak`, the current rose but stayed under the fault threshold. `clearing_ms` is None if the fault outlasts the
    record. `opened`, `still_out` and `dead_s` are of the faulted phases, or of all three when there are none.
    """

    voltage_ratio: float
    current_ratio: float
    phases: str
    fault: str | None
    weak: bool
    start_s: float | None
    clearing_ms: float | None
    unloaded: bool
    opened: str
    single_pole: bool
    still_out: bool
    dead_s: float
    open_at_end: str
    least_a: float
    load_a: float
    refault: bool
    ends_faulted: bool
    flow_change: float


def measure(
    voltages: Voltages, currents: Poles, settings: Settings, fault_at: Callable[[float, float], str | None]
) -> Features:
    """`fault_at` names the fault between two times, as the whole record shows it.

    Raises InputError without two normal cycles at the start.
    """
    rate_hz, frequency_hz = voltages.recording.rate_hz, voltages.frequency_hz or 0.0
    cycle, known = rate_hz / frequency_hz, np.flatnonzero(currents.known)
    if len(known) < 3 * cycle:
        raise _no_prefault()
    volts = carried(voltages.profile.rms)
    normal = np.median(volts[:, : STEPS_A_CYCLE - 1], axis=1)
    if currents.starts_disturbed() or _starts_in_sag(volts, normal, currents.fundamental_a):
        raise _no_prefault()

    # What follows the first opening is the dead time or a reclose, whatever it does to voltage and current.
    opening = currents.first_opening()
    horizon = round(opening * cycle / STEPS_A_CYCLE) if opening is not None else known[-1] + 1
    strong = currents.episodes(settings.fault_ratio)
    if opening is not None and not (strong and strong[0][0] < horizon + cycle):
        unseen = ~currents.known[max(horizon - round(3 * cycle), known[0]) : horizon]
        if unseen.sum() > cycle:
            what = "its samples are missing just before it opens, so a fault cannot be seen"
            raise InputError(Problem("", what, "export the record again"))
    if strong and horizon < strong[0][0] < horizon + cycle:
        # No breaker recloses so soon: a healthy phase lost its load as the fault began.
        opening, horizon = None, strong[0][1]
    weak = not strong or strong[0][0] > horizon
    ratio = settings.fault_ratio
    if weak:
        # Half way up, so that a heavier flow after the fault is not taken for more of it.
        highest = (np.abs(currents.samples_a[:, :horizon]).max(axis=1) / currents.load_peak_a).max()
        ratio = max(settings.quiet_ratio, (1 + min(highest, ratio)) / 2)
    episodes = currents.episodes(ratio) if weak else strong
    if not episodes or episodes[0][0] > horizon:
        episodes = []
    first, stop = episodes[0] if episodes else (0, horizon)
    since, until = currents.window(first - cycle), currents.window(max(stop - cycle, first + cycle / 4)) + 1
    if opening is not None:
        until = min(until, max(opening - STEPS_A_CYCLE - 1, currents.window(first) + 1))
    voltage_ratios = volts[:, since : max(until, since + 1)].min(axis=1) / normal
    peaks_a = np.abs(currents.samples_a[:, first:stop]).max(axis=1)

    faulted = np.zeros(3, dtype=bool)
    spans, fault = [], None
    if episodes:
        added_a = peaks_a - currents.load_peak_a
        sagged = voltage_ratios < settings.sag_ratio
        faulted = (peaks_a > ratio * currents.load_peak_a) & (sagged | (added_a > _HEALTHY_SHARE * added_a.max()))
        faulted |= not faulted.any() and peaks_a > ratio * currents.load_peak_a
        fault = fault_at(first / rate_hz, stop / rate_hz)
        risen = peaks_a > ratio * currents.load_peak_a
        named = np.array([phase in (fault or "") for phase in "ABC"]) & risen
        faulted = named if named.any() else faulted
        if fault is None:
            grounded = np.abs(currents.samples_a[:, first:stop].sum(axis=0)).max() > 0.1 * peaks_a.max()
            fault = fault_name(letters(faulted) + "G" * bool(grounded or faulted.sum() == 1))
        spans = [currents.span(phase, first, stop, ratio) for phase in np.flatnonzero(faulted).tolist()]
        if min(begin for begin, _ in spans) < known[0] + 1.9 * cycle:
            raise _no_prefault()
    watched = faulted if episodes else ~faulted
    # A fault that runs into a gap, or to the end of the record, was not seen to clear.
    ended = max((end for _, end in spans), default=0)
    cleared = bool(spans) and currents.known[ended : ended + round(1.1 * cycle) + 1].sum() > 1.1 * cycle - 1
    windows = np.arange(currents.dead.shape[1])
    dead, unloaded = currents.dead & (windows >= currents.window(first + cycle)), not currents.loaded[watched].any()
    if unloaded and cleared:
        # With no load to go by, voltage transformers on the line's side of the breaker still show it open.
        unlit = (volts < _UNLIT_RATIO * normal[:, None]) & dead & (windows > currents.window(stop))
        if unlit[watched].sum(axis=1).min() > STEPS_A_CYCLE:
            dead, unloaded = unlit, False
    opened = np.asarray(dead.any(axis=1) & watched)
    again = [each for each in strong if each[0] > stop and opened.any() and currents.repeats((first, stop), each)]
    before_a, after_a = currents.load_a, np.median(currents.fundamental_a[:, -3:], axis=1)
    changes = np.abs(after_a - before_a) / np.maximum(before_a, settings.unloaded_a)
    dead_windows = max((end - begin for row in dead[watched] for begin, end in runs(row)), default=0)
    return Features(
        voltage_ratio=float(voltage_ratios.min()),
        current_ratio=float((peaks_a / currents.load_peak_a).max()),
        phases=letters(faulted),
        fault=fault,
        weak=weak and bool(episodes),
        start_s=min(begin for begin, _ in spans) / rate_hz if spans else None,
        clearing_ms=1e3 * max(end - begin for begin, end in spans) / rate_hz if cleared else None,
        unloaded=unloaded,
        opened=letters(opened),
        single_pole=bool(episodes) and bool(opened.any()) and int(dead.any(axis=1).sum()) == 1,
        still_out=bool(dead[watched, -1].all()),
        dead_s=(dead_windows / STEPS_A_CYCLE + 1) / frequency_hz if dead_windows else 0.0,
        open_at_end=letters(dead[:, -1]),
        least_a=float(currents.fundamental_a[watched, currents.window(first) :].min()),
        load_a=float(before_a.mean()),
        refault=bool(again),
        ends_faulted=bool(again) and again[-1][1] > known[-1] + 1 - 1.5 * cycle,
        flow_change=float(changes.max()),
    )


def _starts_in_sag(volts: Floats, normal: Floats, fundamental_a: Floats) -> bool:
    if not normal.min() > 0.8 * normal.max():
        return True
    early = volts[:, : STEPS_A_CYCLE - 1]
    recovers = (
        volts.min(axis=0).max() > 1.1 * normal.min() and fundamental_a[:, 0].max() > 2 * fundamental_a[:, -1].max()
    )
    sags_later = volts.min() < 0.9 * normal.min() and fundamental_a.max() > 1.5 * fundamental_a[:, 0].max()
    return bool((recovers and not sags_later) or (np.ptp(early, axis=1) > 0.05 * normal).any())


def _no_prefault() -> InputError:
    what = "the record has less than two cycles of normal voltage and current before the fault"
    return InputError(Problem("", what, "check the voltage channels, or lengthen the recorder's pre-fault time"))
