"""Which channels are the three phases of one voltage or one current."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem, name_key
from sagxl.records import names
from sagxl.records.names import Quantity, named_line, named_quantity, phase_token, spelled, stated_phase
from sagxl.records.recording import Channel, Recording
from sagxl.records.signals import are_three_phases, begin_alike, rises_like_a_current
from sagxl.sag.waveform import oscillates

Connection = Literal["phase", "line"]

# Red, yellow, blue comes first: beside R and Y, B is the third phase.
_SYSTEMS = ("RYB", "RWB", "ABC", "RST", "123")
_NOT_A_CIRCUIT = re.compile(r"[VUI]?|VOLTAGE|CURRENT|WAVEFORM|PHASE|PH|RMS|KV|0|电压|电流", re.IGNORECASE)
_QUANTITY_AT_THE_END = re.compile(r"(?<=..)(?:_[UI]|(?:线路)?(?:电压|电流))$")
_FACTOR = re.compile(r"(-?\d{1,7}(?:\.\d+)?)\s*\*\s*([^*]+)")
_THIRD = "the third from those"
_ROLES = ("va", "vb", "vc", "ia", "ib", "ic", "vab", "vbc", "vca")
_MOST_TRIED_BY_SIGNAL = 48


@dataclass(frozen=True, eq=False)
class Phases:
    """Three channels in the order A, B, C, or AB, BC, CA. They are `unnamed` if only their waves show that."""

    channels: tuple[Channel, ...]
    connection: Connection = "phase"
    unnamed: bool = False

    @property
    def names(self) -> str:
        return ", ".join(each.name for each in self.channels)

    @property
    def label(self) -> str:
        """What the file calls the circuit or the bus: as stated, or the words that the three names share."""
        stated = {each.circuit for each in self.channels}
        if len(stated) == 1 and not _NOT_A_CIRCUIT.fullmatch(self.channels[0].circuit):
            return _QUANTITY_AT_THE_END.sub("", self.channels[0].circuit)
        return self.shared_words

    @property
    def shared_words(self) -> str:
        first, *others = (re.findall(r"[^\s_:/()\[\]-]+", each.name) for each in self.channels)
        shared = (word for word in first if all(word in other for other in others))
        return " ".join(word for word in shared if not _NOT_A_CIRCUIT.fullmatch(word))

    @cached_property
    def is_waveform(self) -> bool:
        return any(oscillates(each.values) for each in self.channels)

    def samples(self, part: slice = slice(None)) -> Floats:
        return np.array([each.values[part] for each in self.channels])

    def line_among(self, lines: Iterable[str]) -> str | None:
        """The line that these channels are named after, if any."""
        return named_line(f"{self.channels[0].circuit} {self.channels[0].name}", lines)


def quantity_of(channel: Channel) -> Quantity | None:
    """By its unit or, failing that, its name. None is another quantity, or one that is not known."""
    if channel.unit in ("", "pu"):
        return named_quantity(channel.name) or named_quantity(channel.phase) or named_quantity(channel.circuit)
    return "voltage" if channel.unit == "V" else "current" if channel.unit == "A" else None


def three_phase_sets(recording: Recording, quantity: Quantity) -> list[Phases]:
    """Every complete set: by what the file states, then by names, and then by the signals themselves."""
    known = [each for each in recording.channels if quantity_of(each) == quantity]
    return _sets(known, quantity) or guessed_sets(recording, quantity)


def guessed_sets(recording: Recording, quantity: Quantity) -> list[Phases]:
    """Among the channels whose unit and name do not say what they are, or which phase."""
    known = [each for each in recording.channels if quantity_of(each) == quantity]
    named = {channel for each in _sets(known, quantity) for channel in each.channels}
    if found := list(_by_signal([each for each in known if each not in named], recording.rate_hz)):
        return found
    unknown = [each for each in recording.channels if each.unit in ("", "pu") and quantity_of(each) is None]
    sets = [each for each in _sets(unknown, quantity) if begin_alike(each.channels, recording.rate_hz)]
    sets = sets or list(_by_signal(unknown, recording.rate_hz))
    return [each for each in sets if rises_like_a_current(each.channels, recording.rate_hz) == (quantity == "current")]


def single_phases(recording: Recording) -> list[Channel | None]:
    """The voltages of phases A, B and C, at a bus that lacks one or two of them."""
    by_token: dict[str, Channel] = {}
    for each in reversed(recording.channels):
        named = next(filter(None, (pattern.search(spelled(each.name)) for pattern in names.SINGLES[:5])), None)
        token = stated_phase(each.phase) or (named[1] if named else "")
        if quantity_of(each) == "voltage" and token:
            by_token[token] = each
    # A lone B is the second phase, and a lone V1 is only the meter's first input.
    systems = ("ABC", *_SYSTEMS[:-1], *["123"] * (by_token.keys() != {"1"}))
    system = next((each for each in systems if by_token.keys() <= set(each)), "   ")
    return [by_token.get(token) for token in system]


def chosen_sets(recording: Recording, choice: str) -> tuple[Phases, Phases | None]:
    """The voltages and currents that the user names: `Va,Vb,Vc[,Ia,Ib,Ic]`, or `Vab=U1,Vbc=U2,Vca=U3`."""
    picked = {}
    items = [item.strip() for item in re.split("[,;]", choice) if item.strip()]
    for role, item in zip(_ROLES[:6], items, strict=False):
        given, _, name = item.partition("=")
        role, name = (name_key(given), name) if name_key(given) in _ROLES and name else (role, item)
        picked[role] = find_channel(recording, name.strip())
    voltages, currents, between = ([picked[r] for r in _ROLES[at : at + 3] if r in picked] for at in (0, 3, 6))
    distinct = len({id(each) for each in picked.values()}) == len(items)
    if not distinct or sorted((len(voltages), len(between))) != [0, 3] or len(currents) not in (0, 3):
        remedy = "name three different voltages, and three currents or none, such as VA,VB,VC,IA,IB,IC"
        raise InputError(Problem(recording.source, f"'{choice}' is not a choice of channels", remedy))
    for channel in voltages + between + currents:
        if channel.unit == ("V" if channel in currents else "A"):
            what = f"'{channel.name}' is a {quantity_of(channel)}"
            raise InputError(Problem(recording.source, what, "name the three voltages first, and then the currents"))
    in_amperes = tuple(replace(each, unit="A") if each.unit == "" else each for each in currents)
    return voltage_set(between or voltages, between=bool(between)), Phases(in_amperes) if currents else None


def voltage_set(channels: Sequence[Channel], *, between: bool = False) -> Phases:
    """Three named voltages, which are line to line if they are said or named to be."""
    named = (names.PAIR.search(spelled(each.name)) for each in channels)
    pairs = _complete({phase_token(m[1]): each for m, each in zip(named, channels, strict=True) if m})
    if all(names.PLAIN_PHASE.search(spelled(each.name)) for each in channels):
        pairs = None
    stated = all(len(stated_phase(each.phase)) == 2 for each in channels)
    return Phases(tuple(channels), "line" if between or pairs or stated else "phase")


def third_of(two: Sequence[Channel]) -> Channel:
    """The three voltages between lines add up to nothing."""
    return replace(two[0], name=_THIRD, values=-two[0].values - two[1].values)


def find_channel(recording: Recording, name: str) -> Channel:
    """A channel by its name, or its number in the record. A leading minus reverses it, and `240*IA` scales it."""
    matches = [each for each in recording.channels if name_key(each.name) == name_key(name)]
    if len(matches) == 1:
        return matches[0]
    if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(recording.channels):
        return recording.channels[int(name) - 1]
    if not matches and name.startswith("-") and not name.startswith("--"):
        return _reversed(find_channel(recording, name[1:].strip()))
    if not matches and (scaled := _FACTOR.fullmatch(name)) and float(scaled[1]):
        own = find_channel(recording, scaled[2].strip())
        return replace(own, name=f"{scaled[1]}*{own.name}", values=float(scaled[1]) * own.values, secondary=False)
    what = f"{len(matches)} channels are called '{name}'" if matches else f"it has no channel '{name}'"
    raise InputError(Problem(recording.source, what, f"use a name or a number from {listing(recording.channels)}"))


def listing(channels: Sequence[object]) -> str:
    """Channels' numbers and names, for a message."""
    shown = [f"{number} {getattr(each, 'name', '')}" for number, each in enumerate(channels[:64], 1)]
    return (", ".join(shown) + (" and so on" if len(channels) > 64 else "")) or "none"


def _sets(channels: list[Channel], quantity: Quantity) -> list[Phases]:
    """In the record's order. Channels of one stated circuit are matched among themselves first."""
    position = {each.name: index for index, each in reversed(list(enumerate(channels)))}
    circuits = defaultdict(list)
    for channel in channels:
        circuits[name_key(channel.circuit)].append(channel)
    found: list[Phases] = []
    left = set(channels)
    for group in (*(each for key, each in circuits.items() if key and len(each) > 2), channels):
        for way in (_by_name, _neighbours, _by_stated_phase, _by_uvw):
            for phases, used in way([each for each in group if each in left], quantity):
                found.append(_as_stated(phases, used))
                left -= set(used)
    found = [each for each in found if quantity == "voltage" or each.connection == "phase"]
    return sorted(
        found, key=lambda each: min(position.get(c.name.removeprefix("-"), len(channels)) for c in each.channels)
    )


def _by_name(left: list[Channel], quantity: Quantity) -> Iterator[tuple[Phases, list[Channel]]]:
    for pattern in (names.PAIR, *names.SINGLES):
        groups: dict[tuple[str, str, str], dict[str, list[Channel]]] = defaultdict(lambda: defaultdict(list))
        for channel in left:
            name = spelled(channel.name)
            if pattern is names.PAIR and (quantity == "current" or names.PLAIN_PHASE.search(name)):
                continue
            for match in pattern.finditer(name):
                key = (name_key(name[: match.start(1)]), name_key(name[match.end(1) :]), channel.unit)
                groups[key][phase_token(match[1])].append(channel)
        for group in groups.values():
            # A recorder may repeat IA, IB, IC for each of its circuits.
            for turn in range(max(map(len, group.values()))):
                members = {key: same[turn] for key, same in group.items() if turn < len(same) and same[turn] in left}
                if phases := _complete(members):
                    taken = {each.name.removeprefix("-") for each in phases.channels} | {
                        c.name for c in phases.channels
                    }
                    used = [each for each in members.values() if each.name in taken]
                    # U1, U2 and U3 may be phase A of three buses.
                    if len({each.circuit for each in used}) == 3 and len(set(map(_stated_letter, used)) - {""}) == 1:
                        continue
                    left = [each for each in left if each not in used]
                    yield phases, used


def _by_uvw(left: list[Channel], quantity: Quantity) -> Iterator[tuple[Phases, list[Channel]]]:
    """U and V are the symbols of voltage too, so they are phases only in names that differ by just U, V and W."""
    named = {spelled(each.name): each for each in left}
    for name in list(named):
        for last in re.finditer("W(?![A-Z])", name):
            three = [name[: last.start()] + letter + name[last.end() :] for letter in "UVW"]
            if all(each in named for each in three):
                used = [named.pop(each) for each in three]
                yield Phases(tuple(used)), used


def _stated_letter(channel: Channel) -> str:
    return stated_phase(channel.phase).strip("123")


def _by_stated_phase(left: list[Channel], quantity: Quantity) -> Iterator[tuple[Phases, list[Channel]]]:
    """Channels that have nothing in common but their unit, and are the only ones of their phases."""
    for unit in dict.fromkeys(each.unit for each in left):
        tokens = [(stated_phase(each.phase), each) for each in left if each.unit == unit]
        lone = {token: each for token, each in tokens if token and sum(token == other for other, _ in tokens) == 1}
        if phases := _complete(lone):
            yield phases, [each for each in lone.values() if each.name in phases.names]


def _as_stated(phases: Phases, used: list[Channel]) -> Phases:
    """The file's phase field overrules the names. Some devices state A for Uab, or a mere number."""
    stated = _complete({stated_phase(each.phase): each for each in used})
    numbered = all(stated_phase(each.phase) in ("1", "2", "3") for each in used)
    return (
        phases if stated is None or numbered or (stated.connection, phases.connection) == ("phase", "line") else stated
    )


def _by_signal(channels: list[Channel], rate_hz: float) -> Iterator[Phases]:
    left = [each for each in channels[:_MOST_TRIED_BY_SIGNAL] if not names.NEUTRAL.search(spelled(each.name))]
    while len(left) >= 3:
        # Names that give other phases must not be overruled. U, V, W and Brazil's A, B, V give no others.
        tokens = [m[1] if (m := names.SINGLES[0].search(spelled(each.name))) else "" for each in left[:3]]
        fitting = all(token in allowed for token, allowed in zip(tokens, ("AR", "BS", "CTW"), strict=True))
        fitting |= len({each.name for each in left[:3]}) == 1
        whole = fitting and are_three_phases(left[:3], rate_hz)
        if whole:
            yield Phases(tuple(left[:3]), unnamed=True)
        left = left[3 if whole else 1 :]


def _complete(by_token: dict[str, Channel]) -> Phases | None:
    for system in _SYSTEMS:
        if all(token in by_token for token in system):
            return Phases(tuple(by_token[token] for token in system))
        pairs = [system[k] + system[(k + 1) % 3] for k in range(3)]
        present = [
            by_token.get(pair) or (_reversed(by_token[pair[::-1]]) if pair[::-1] in by_token else None)
            for pair in pairs
        ]
        known = [each for each in present if each]
        if len(known) == 3:
            return Phases(tuple(known), "line")
        if len(known) == 2 and oscillates(known[0].values):
            return Phases(tuple(each or third_of(known) for each in present), "line")
    return None


def _neighbours(channels: list[Channel], quantity: Quantity) -> Iterator[tuple[Phases, list[Channel]]]:
    """Sets whose names differ in more than the phase, such as F1-IA, F2-IB, F3-IC: they stand side by side."""
    index = 0
    while index + 3 <= len(channels):
        three = channels[index : index + 3]
        phases = None
        for pattern in (*[names.PAIR] * (quantity == "voltage"), *names.SINGLES[:2]):
            named = (pattern.search(spelled(each.name)) for each in three)
            phases = phases or _complete({phase_token(m[1]): c for m, c in zip(named, three, strict=True) if m})
        phases = phases or _complete({stated_phase(each.phase): each for each in three})
        whole = phases is not None and all(each.name != _THIRD for each in phases.channels)
        if phases and whole:
            yield phases, three
        index += 3 if whole else 1


def _reversed(channel: Channel) -> Channel:
    return replace(channel, name=f"-{channel.name}", values=-channel.values) if oscillates(channel.values) else channel
