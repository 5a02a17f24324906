"""The phasors of one fault, from a steady window before it and one inside it."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats
from sagxl.records.channels import Phases
from sagxl.records.currents import Currents
from sagxl.records.stages import Span, Stretch
from sagxl.records.voltages import Voltages
from sagxl.sag.components import BALANCED, polar, to_sequences
from sagxl.sag.waveform import STEPS_A_CYCLE, fit_phasors, runs

_MOST_CYCLES_BEFORE = 8
_CLOSED_PU = 0.65
# The system's frequency wanders, so the pre-fault angle cannot be carried further.
_LONGEST_CARRY_S = 0.6
# In windows. A stage's first and last ones overlap the change, and the first half cycle of a fault rings.
_SETTLING, _MARGIN = 5, 3


@dataclass(frozen=True, eq=False)
class Phasors:
    """Voltages in pu. With `before_pu`, angles are from the pre-fault voltage, and the rotation is A-B-C.

    `order` is which of the record's phases each one is: two are exchanged when it is wired A-C-B.
    """

    during_pu: Complexes
    before_pu: Complexes | None
    window_s: tuple[float, float]
    distortion_pu: float
    order: tuple[int, ...] = (0, 1, 2)
    currents: tuple[Currents, ...] = ()
    note: str = ""


def measure_phasors(voltages: Voltages, stretch: Stretch, currents: list[Phases], earlier: Phasors | None) -> Phasors:
    """`earlier` is the fault before a reclose. Open poles are no pre-fault state, so that one's serves again."""
    assert stretch.fault
    time_s, before, frequency_hz = voltages.recording.time_s, stretch.before, voltages.frequency_hz or 0.0
    during = _samples(voltages, _trimmed(stretch.fault, _SETTLING))
    window_s = float(time_s[during.start]), float(time_s[during.stop - 1])
    earlier = earlier if earlier and earlier.before_pu is not None else None
    if before:
        before = _trimmed(
            (max(before[0], before[1] - _MOST_CYCLES_BEFORE * STEPS_A_CYCLE), before[1]), 2 * bool(before[0])
        )
        closed = voltages.profile.level((before[0], before[1] + 1)) > _CLOSED_PU
        before = before if closed.all() or (earlier and closed.any()) else None
    if before:
        frequency_hz += _frequency_error_hz(voltages, before, closed)

    def fit(channels: Phases, part: slice, base: float = 1.0) -> tuple[Complexes, Floats]:
        return fit_phasors(channels.samples(part) / base, time_s[part], frequency_hz)

    during_pu, distortion_pu = fit(voltages.channels, during, voltages.level.base)
    if before is None or voltages.time_s[stretch.fault[0]] - voltages.time_s[before[1]] > _LONGEST_CARRY_S:
        return Phasors(during_pu, None, window_s, float(distortion_pu.max()))
    calm = _samples(voltages, before)
    before_pu, standing_pu = fit(voltages.channels, calm, voltages.level.base)
    added_pu = float(np.sqrt((distortion_pu**2 - (standing_pu * closed) ** 2).clip(0)).max())
    if earlier and earlier.before_pu is not None:
        first_pu = earlier.before_pu[list(earlier.order)]
        before_pu = first_pu * np.exp(1j * np.angle((before_pu * first_pu.conj())[closed].sum()))

    _, positive, negative = np.abs(to_sequences(before_pu))
    if min(positive, negative) > 0.2 * max(positive, negative):
        note = "The angles are left out: before the fault the phases are not 120° apart, so check the VT wiring."
        return Phasors(during_pu, None, window_s, added_pu, note=note)
    order = current_order = [0, 1, 2]
    between = voltages.channels.connection == "line"
    turn: complex = 1
    note = ""
    if negative > positive:
        # Exchanging the two phases that the fault treats alike gives A-B-C, and leaves the fault its name.
        change = np.abs(during_pu - before_pu)
        special = int(np.argmax(np.abs(change - np.median(change))))
        special = next(k for k in range(3) if earlier.order[k] == k) if earlier else special
        order = _exchanged(special)
        special = (special + 2) % 3 if between else special
        current_order, turn = _exchanged(special), -1 if between else 1
        pair = " and ".join(name for index, name in enumerate("ABC") if index != special)
        note = f"The record is wired A-C-B, so phases {pair} are exchanged here."
    reference = np.mean(before_pu[order] / BALANCED)
    turn *= abs(reference) / reference * (complex(polar(1, 30)) if between else 1)
    loads_a = {each.channels: each.before_a for each in earlier.currents} if earlier else {}
    measured = []
    for channels in currents:
        parts = [_longest_known(channels, part) for part in (during, calm)]
        if all(part.stop - part.start > 0.8 * voltages.recording.rate_hz / frequency_hz for part in parts):
            (during_a, distortion_a), (before_a, _) = (fit(channels, part) for part in parts)
            before_a = loads_a.get(channels, before_a[current_order] * turn)
            measured.append(Currents(channels, before_a, during_a[current_order] * turn, distortion_a))
    if currents and not measured:
        note = f"{note} The currents are not used: their samples have a gap.".strip()
    during_pu, before_pu = (each[order] * abs(reference) / reference for each in (during_pu, before_pu))
    return Phasors(during_pu, before_pu, window_s, added_pu, tuple(order), tuple(measured), note)


def _longest_known(channels: Phases, part: slice) -> slice:
    known = runs(np.isfinite(channels.samples(part).sum(axis=0)))
    first, stop = max(known, key=lambda run: run[1] - run[0], default=(0, 0))
    return slice(part.start + first, part.start + stop)


def _exchanged(kept: int) -> list[int]:
    return [(2 * kept - index) % 3 for index in range(3)]


def _trimmed(span: Span, settling: int) -> Span:
    """The first and the last window that are safely inside a span; they are one and the same if it is short."""
    spare = span[1] - 1 - span[0]
    share = min(1.0, spare / (settling + _MARGIN + 2))
    return span[0] + round(settling * share), span[1] - 1 - round(_MARGIN * share)


def _samples(voltages: Voltages, windows: Span) -> slice:
    half_s = 0.5 / (voltages.frequency_hz or 0.0)
    edges_s = voltages.time_s[windows[0]] - half_s, voltages.time_s[windows[1]] + half_s
    return slice(*np.searchsorted(voltages.recording.time_s, edges_s).tolist())


def _frequency_error_hz(voltages: Voltages, windows: Span, closed: Bools) -> float:
    """How fast the pre-fault phasors turn. Over less than a cycle, the record's own figure is the better one."""
    if windows[1] - windows[0] < STEPS_A_CYCLE:
        return 0.0
    part = slice(windows[0], windows[1] + 1)
    phasors = voltages.profile.phasors[closed, part]
    angles = np.unwrap(np.angle((phasors * phasors[:, :1].conj()).sum(axis=0)))
    return float(np.polyfit(voltages.time_s[part] - voltages.time_s[windows[0]], angles, 1)[0] / (2 * np.pi))
