"""Putting together what a meter saved in pieces: a phase at a time, or a few cycles at a time."""

from dataclasses import replace

import numpy as np

from sagxl.arrays import Floats
from sagxl.records.clock import LONGEST_WAVEFORM_STEP_S, Clock
from sagxl.records.recording import MOST_SAMPLES, Channel, Recording

_MOST_APART_S, _MOST_CHANNELS = 0.02, 64
_CYCLE_S, _LONGEST_UNSAVED_S = 0.02, 2.0


def joined(recordings: list[Recording]) -> list[Recording]:
    """Pieces of one moment become one recording, and so do those that follow one another with no sample lost,
    or with only the middle of a sag lost.

    Each keeps the name and the place of its first piece.
    """
    order = {each.source: place for place, each in enumerate(recordings)}
    dated = sorted((each for each in recordings if each.start), key=lambda each: each.start or 0)
    wide: list[Recording] = []
    for piece in dated:
        at = next((k for k in range(max(len(wide) - 8, 0), len(wide)) if _are_simultaneous(wide[k], piece)), None)
        if at is None:
            wide.append(piece)
        else:
            wide[at] = _side_by_side(wide[at], piece)
    chains: list[list[tuple[int, Recording]]] = []
    for piece in wide:
        for chain in chains[-8:]:
            first, last = chain[-1]
            step = _step_to(last, piece)
            if step is not None and step + len(piece.time_s) <= len(last.time_s):
                # The meter saved these cycles twice, and they would count as a second sag.
                break
            if step is not None and first + step + len(piece.time_s) <= MOST_SAMPLES:
                chain.append((first + step, piece))
                break
        else:
            chains.append([(0, piece)])
    whole = [*map(_end_to_end, chains), *(each for each in recordings if not each.start)]
    return sorted(whole, key=lambda each: order[each.source])


def _samples_between(one: Recording, other: Recording) -> float | None:
    """From the start of one to the start of the other, if they have the same rate."""
    if not (one.start and other.start and one.rate_hz) or abs(other.rate_hz / one.rate_hz - 1) > 0.005:
        return None
    return (other.start - one.start).total_seconds() * one.rate_hz


def _key(channel: Channel) -> tuple[str, str, str]:
    return channel.name, channel.phase, channel.unit


def _are_simultaneous(one: Recording, other: Recording) -> bool:
    if not (one.start and other.start) or not set(map(_key, one.channels)).isdisjoint(map(_key, other.channels)):
        return False
    alike = _samples_between(one, other) is not None or min(one.rate_hz, other.rate_hz) > 1 / LONGEST_WAVEFORM_STEP_S
    apart_s = (other.start - one.start).total_seconds()
    few = len(one.channels) + len(other.channels) <= _MOST_CHANNELS
    return alike and few and abs(apart_s) < _MOST_APART_S and 0.8 < other.time_s[-1] / one.time_s[-1] < 1.25


def _side_by_side(one: Recording, other: Recording) -> Recording:
    assert one.start and other.start
    clock, taken_s = Clock(one.time_s, 1, one.source), other.time_s + (other.start - one.start).total_seconds()
    placed = (replace(each, values=clock.place(each.values, taken_s)) for each in other.channels)
    return replace(one, channels=(*one.channels, *placed), notes=one.notes + other.notes)


def _step_to(one: Recording, following: Recording) -> int | None:
    """The sample of one at which the other begins, if it carries on from there."""
    apart, count = _samples_between(one, following), len(one.time_s)
    own = {_key(each): each.values for each in one.channels}
    pairs = [(own[_key(each)], each.values) for each in following.channels if _key(each) in own]
    if apart is None or len(pairs) < min(3, len(own)) or round(apart) < 0:
        return None
    step = round(apart)
    volts = [(own[_key(each)], each.values) for each in following.channels if _key(each) in own and each.unit == "V"]
    if step > count + 0.001 * one.rate_hz:
        is_timed = any(each.start and each.start.microsecond for each in (one, following))
        is_near = is_timed and step - count < _LONGEST_UNSAVED_S * one.rate_hz
        return step if is_near and volts and _is_one_sag(volts, round(one.rate_hz * _CYCLE_S)) else None
    # Where they overlap they must agree, since some meters give their times to the second only.
    shared = min(count - step, len(following.time_s))
    adds_channels = shared == len(following.time_s) and len(pairs) < len(following.channels)
    alike = (np.allclose(a[step : step + shared], b[:shared], atol=0.01 * np.abs(a).max()) for a, b in volts or pairs)
    if shared > 0 and not adds_channels and all(alike):
        return step
    if abs(apart - count) < 0.25:
        return count
    # A start that is rounded to the millisecond: the wave itself must run on across the join.
    if abs(apart - count) <= 0.001 * one.rate_hz and count > 8 and len(following.time_s) > 2:
        bends = [(abs(b[0] - 2 * a[-1] + a[-2]), np.abs(np.diff(a, 2)).max()) for a, b in pairs]
        return count if all(bend <= 1.5 * usual for bend, usual in bends) else None
    return None


def _is_one_sag(volts: list[tuple[Floats, Floats]], cycle: int) -> bool:
    """Some meters save only the beginning and the end of a long sag."""
    if cycle < 4 or len(volts[0][0]) < 4 * cycle or len(volts[0][1]) < cycle:
        return False
    parts = [(a[:cycle], a[-2 * cycle : -cycle], a[-cycle:], b[:cycle]) for a, b in volts]
    normal, *sagged = np.sqrt((np.array(parts) ** 2).mean(axis=2)).T
    return bool((np.max(sagged, axis=0) < 0.85 * normal).any() and (np.ptp(sagged, axis=0) < 0.15 * normal).all())


def _end_to_end(chain: list[tuple[int, Recording]]) -> Recording:
    head = chain[0][1]
    if len(chain) == 1:
        return head
    count = chain[-1][0] + len(chain[-1][1].time_s)
    channels = {_key(each): replace(each, values=np.full(count, np.nan)) for each in head.channels}
    for first, piece in chain:
        for each in piece.channels:
            if _key(each) in channels:
                channels[_key(each)].values[first : first + len(each.values)] = each.values
    notes = (*dict.fromkeys(note for _, piece in chain for note in piece.notes), f"It joins {len(chain)} observations.")
    return replace(head, time_s=np.arange(count) / head.rate_hz, channels=tuple(channels.values()), notes=notes)
