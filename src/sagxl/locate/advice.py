"""A finding in words, for the engineer who must send the crew."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np

from sagxl.locate.event import Candidate, Event
from sagxl.locate.finding import Finding
from sagxl.locate.search import search_lines
from sagxl.network.model import Network
from sagxl.network.station import KM_PER_MI, Station
from sagxl.problems import name_key

NO_SAG_NOTE = "No phase is below 0.9 pu, and no fault stands clear of instrument error, so there is no sag to locate."
NO_FAULT_NOTE = "The measurements show no fault on the line, so there is nothing to locate."
UNGROUNDED_NOTE = (
    "No distance: the station has no path to ground, so a ground fault gives the same voltages wherever it is."
)
RESONANT_NOTE = (
    "No distance: with a coil-grounded or isolated neutral, a ground fault gives nearly the same voltages wherever it "
    "is. Give the angles and the line's currents, or a recording."
)
UNDATED_NOTE = "The event has no time, so the station is taken as its last dated change leaves it."
_MOST_LINES_NAMED = 8
_NOTABLE_SHARE, _NOTABLE_CHANCE = 0.03, 0.01


class Adviser:
    def __init__(self, network: Network) -> None:
        self._network, station = network, network.station
        self._station, self._several_lines = station, len(station.lines) > 1
        by_key = {name_key(line): line for line in station.lines}
        self._landmarks: dict[str, tuple[list[float], list[str]]] = {}
        for mark in sorted(station.landmarks, key=lambda each: (each.distance_km, each.name)):
            distances_km, names = self._landmarks.setdefault(by_key[name_key(mark.line)], ([], []))
            distances_km.append(mark.distance_km)
            names.append(mark.name)

    def note(self, event: Event, finding: Finding, assumed_pu: float | None) -> str:
        """Where to go, then why, then what was assumed. `event.line` is in the station's spelling."""
        if finding.doubt and not finding.places:
            return f"No distance is given, since this is a poor fit. {finding.doubt}"
        sentences = [f"This is a poor fit, so check before sending a crew. {finding.doubt}"] if finding.doubt else []
        sentences += self._where(finding) if finding.places else self._nowhere(event, finding)
        sentences += self._at_given_zf(event, finding)
        other = finding.as_given
        if other and abs(other.distance_km - finding.places[0].distance_km) > _NOTABLE_SHARE * other.distance_km:
            near = distance_text(self._station, other.distance_km)
            sentences.append(f"These distances allow for that mistake. If there is none, the fault is near {near}.")
        if finding.double:
            sentences.append(f"{finding.double.name} fits about as well, so enter the fault if the relay gave it.")
        if finding.remark:
            sentences.append(finding.remark)
        if assumed_pu is not None:
            sentences.append(f"A pre-fault voltage of {assumed_pu:.3f} pu is assumed.")
        return " ".join(sentences)

    def _where(self, finding: Finding) -> list[str]:
        first, station = finding.places[0], self._station
        lines = sorted({each.line for each in (*finding.places, *finding.candidates)})
        marks = self._around(first)
        others = [each for each in finding.places[1:] if (each.probability or 0) >= _NOTABLE_CHANCE]
        forked = any(each.line == first.line for each in others)
        branch = f", from {first.from_bus} toward {first.to_bus}" if forked or first.segment in self._laterals else ""
        sentences = [f"Go first to {distance_text(station, first.distance_km)} on {first.line}{marks}{branch}."]
        if len(lines) > 1:
            named = ", ".join(lines[:_MOST_LINES_NAMED]) + (" and more" if len(lines) > _MOST_LINES_NAMED else "")
            sentences.append(f"Several lines fit ({named}), so enter the line that tripped.")
        elif forked:
            then = others[0]
            sentences.append(
                f"That branch has a chance of {round(100 * (first.probability or 0))} %, and the next place is "
                f"{distance_text(station, then.distance_km)}, from {then.from_bus} toward {then.to_bus}."
            )
        if finding.likely_range_km and finding.patrol_km:
            around = self._between(first.line if len(lines) == 1 else None, *finding.patrol_km)
            likely, patrol = (distance_text(station, *each) for each in (finding.likely_range_km, finding.patrol_km))
            sentences.append(f"Of {finding.fault.name} faults like this, 8 in 10 lie from {likely}.")
            sentences.append(f"If it is not there, patrol {patrol}{'' if around == marks else around}.")
        return sentences

    def _nowhere(self, event: Event, finding: Finding) -> list[str]:
        elsewhere = "upstream, or at another station" + (
            ", or on another line" if event.line and self._several_lines else ""
        )
        return [
            f"No place on {event.line or 'any line'} fits this {finding.fault.name} fault with a likely ZF (up to "
            f"{_ohms(self._station.likely_zf_limit_ohm)}), so it is probably {elsewhere}."
        ]

    def _at_given_zf(self, event: Event, finding: Finding) -> list[str]:
        given_ohm, needed_ohm = complex(event.zf_ohm or 0), finding.needed_ohm
        if event.zf_ohm is None and event.evidence != "magnitudes":
            return [f"ZF is fitted as {_ohms(finding.candidates[0].zf_ohm)}."]
        if finding.candidates:
            best = finding.candidates[0]
            line = "" if finding.places and finding.places[0].line == best.line else f" on {best.line}"
            marks = self._around(best)
            sentence = (
                f"With ZF = {_ohms(given_ohm)} it is at {distance_text(self._station, best.distance_km)}{line}{marks}."
            )
            if needed_ohm is None:
                return [sentence]
            return [sentence, f"That ZF is a poor fit, so clear it to use the fitted {_ohms(needed_ohm)}."]
        if needed_ohm is None:
            return [f"No place fits exactly with ZF = {_ohms(given_ohm)}."] if finding.places else []
        reason, bound = ("shallow", "more") if needed_ohm > given_ohm.real else ("deep", "less")
        needed = f"about {_ohms(needed_ohm)} or {bound}"
        return [f"The sag is too {reason} for ZF = {_ohms(given_ohm)}, and needs ZF of {needed}."]

    @cached_property
    def _laterals(self) -> set[int]:
        """The segments that are not on their line's main branch."""
        search = search_lines(self._network, None)
        main: dict[int, int] = {}
        for piece in np.argsort(search.start_km, kind="stable").tolist():
            main.setdefault(int(search.line[piece]), int(search.branch[piece]))
        return set(search.segment[search.branch != [main[line] for line in search.line.tolist()]].tolist())

    def _around(self, place: Candidate) -> str:
        """A landmark is known only by its distance, and is taken to be on the main branch."""
        if place.line not in self._landmarks or place.segment in self._laterals:
            return ""
        return self._between(place.line, place.distance_km, place.distance_km)

    def _between(self, line: str | None, from_km: float, to_km: float) -> str:
        """The nearest landmarks that enclose a stretch."""
        if line not in self._landmarks:
            return ""
        distances_km, names = self._landmarks[line]
        before, after = bisect_right(distances_km, from_km) - 1, bisect_left(distances_km, to_km)
        if before >= after:
            return f" (at {names[after]})"
        start = names[before] if before >= 0 else "the station"
        return f" (between {start} and {names[after] if after < len(names) else 'the end of the line'})"


def distance_text(station: Station, *distances_km: float) -> str:
    """A distance or a stretch, with miles as well where the station uses them."""
    text = " to ".join([f"{km:.2f}" for km in distances_km]) + " km"
    if station.distance_unit == "mi":
        text += " (" + " to ".join([f"{km / KM_PER_MI:.2f}" for km in distances_km]) + " mi)"
    return text


def _ohms(zf_ohm: complex) -> str:
    def figure(value: float) -> str:
        return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) < 1e6 else f"{value:.3g}"

    reactance = f"{'+' if zf_ohm.imag > 0 else ''}{figure(zf_ohm.imag)}i" if zf_ohm.imag else ""
    return f"{figure(zf_ohm.real)}{reactance} ohm"
