"""The Locate sheet's texts and numbers, each under the name by which the sheet takes it."""

from collections.abc import Sequence

from sagxl.functions.charts.traces import in_own_unit
from sagxl.functions.page.choice import label_of
from sagxl.locate.event import Candidate, Event, Location
from sagxl.locate.locator import Locator
from sagxl.network.geography import Point, map_link
from sagxl.problems import name_key
from sagxl.tables.cells import Cell
from sagxl.tables.cells.values import text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.rows import EventRow, impedance_cell

NO_FIT = "no place fits"
_POOR_FIT = "poor fit: see the advice"
MOST_PLACES = 6
PLACE_PARTS = ("line", "distance", "chance", "between", "coordinates", "link")
MESSAGE_CHARACTERS = 160

Facts = dict[str, Cell]


def logged_facts(row: EventRow, locator: Locator | None) -> Facts:
    """What the log holds, to stand beside the cells that are typed over it."""
    cells = row.as_cells()

    def phasor(size: Cell, angle: Cell, form: str) -> str:
        text = form.format(size) if isinstance(size, int | float) else text_of(size)
        return f"{text}∠{round(angle)}°" if text and isinstance(angle, int | float) else text

    groups = list(zip(names.VOLTAGES, names.ANGLES, names.CURRENTS, names.CURRENT_ANGLES, strict=True))
    groups.append((names.PREFAULT_V, "", names.PREFAULT_I, names.PREFAULT_I_ANGLE))
    facts: Facts = {}
    for name, group in zip(("A", "B", "C", "pre-fault"), groups, strict=True):
        v, v_angle, i, i_angle = map(cells.get, group)
        facts[f"logged {name}"] = ", ".join(
            filter(None, (phasor(v, v_angle, "{:.3f}"), phasor(i, i_angle, "{:.0f} A")))
        )
    if row.event and row.event.prefault and not facts["logged pre-fault"]:
        facts["logged pre-fault"] = "by phase"
    found = row.found_at_km if row.found_at_km is None or locator is None else in_own_unit(locator, row.found_at_km)
    return facts | {
        "logged event": label_of(row),
        "logged line": text_of(cells["Line"]),
        "logged ZF": text_of(cells[names.ZF]),
        "logged fault": text_of(cells["Fault"]),
        "logged found": "" if found is None else f"{found:.2f}",
        "logged time": f"{row.time:%Y-%m-%d %H:%M}" if row.time else "",
    }


def sag_facts(event: Event, sag_type: str, fault: str | None) -> Facts:
    words = ""
    if fault:
        one = f"phase {fault[0]} to ground" if fault[1] == "G" else f"phase {fault[0]} to phase {fault[1]}"
        words = "three-phase" if fault == "ABC" else "two phases to ground" if len(fault) == 3 else one
    basis = "from magnitudes" if event.angles_deg is None else "from phasors"
    return {"sag type": sag_type, "sag basis": basis, "fault": fault, "fault words": words}


def answer_facts(locator: Locator, row: EventRow, event: Event, found: Location) -> Facts:
    facts = sag_facts(event, found.sag_type, found.fault)
    if event.prefault_pu is None and event.prefault is None:
        facts["pre-fault"] = f"Pre-fault V is taken as {found.prefault_pu:.3f}."
    if found.fault is None:
        return facts
    facts |= _likely_facts(locator, event, found) | _distance_facts(locator, event, found)
    if row.found_at_km is not None:
        implied_ohm = locator.explaining_zf_ohm(event, row.found_at_km)
        facts["implied"] = "no ZF explains that" if implied_ohm is None else f"implies ZF = {implied_ohm:.2f} ohm"
    for number, place in enumerate(found.places[:MOST_PLACES], 1):
        parts = (
            f"{number}. {place.line}",
            _length(locator, place.distance_km),
            place.probability,
            "; ".join([_between(place), *_landmarks(locator, place)]),
            _coordinates(point := _point(place)),
            map_link(point) if point else "",
        )
        facts |= {f"{name} {number}": part for name, part in zip(PLACE_PARTS, parts, strict=True)}
    if rest := found.places[MOST_PLACES:]:
        facts["more places"] = f"and {len(rest)} more, less likely"
    return facts | {"message": _message(locator, found)}


def _likely_facts(locator: Locator, event: Event, found: Location) -> Facts:
    in_miles = locator.station.distance_unit == "mi"
    facts: Facts = {"likely km": NO_FIT, "likely words": _POOR_FIT * found.poor_fit}
    if likely := found.likely:
        several = any(place.line != likely.line for place in found.places)
        under = [f"{likely.distance_km:.2f} km"] * in_miles
        under += [f"{likely.probability:.0%} on this branch"] if likely.probability and len(found.places) > 1 else []
        facts = {
            "likely line": likely.line,
            "likely where": "other lines fit too" if several else _between(likely),
            "likely km": likely.distance_km,
            "likely words": _POOR_FIT if found.poor_fit else ", ".join(under),
        }
    elif event.line and found.patrol_km:
        facts |= {"likely line": event.line, "likely where": "the line that tripped"}
    if found.likely_range_km:
        facts["stretch"] = _length(locator, *found.likely_range_km)
    if found.patrol_km:
        facts["patrol"] = f"patrol {_length(locator, *found.patrol_km)}"
    return facts


def _distance_facts(locator: Locator, event: Event, found: Location) -> Facts:
    """FAULTDIST's answer, which unlike the likely place follows the ZF that is typed."""
    best = found.best
    zf_ohm = complex(best.zf_ohm if best else event.zf_ohm or 0)
    ohms = f"{zf_ohm.real:.2f}" + (f"{zf_ohm.imag:+.2f}i" if zf_ohm.imag else "")
    how = "ZF as typed" if event.zf_ohm is not None else "ZF assumed" if event.evidence == "magnitudes" else "ZF fitted"
    if best is None:
        return {"distance title": "Distance" if how == "ZF fitted" else f"At ZF = {ohms} ohm", "distance km": NO_FIT}
    under = [f"{best.distance_km:.2f} km"] * (locator.station.distance_unit == "mi")
    under += [f"on {best.line}"] * (found.likely is None or found.likely.line != best.line)
    return {
        "distance title": f"At ZF = {ohms} ohm",
        "distance km": best.distance_km,
        "distance words": ", ".join([*under, how]),
        "located line": best.line,
        "located bus": best.to_bus,
        "located ZF": impedance_cell(zf_ohm),
    }


def _message(locator: Locator, found: Location) -> str:
    """As much as one text message holds, the most needed first."""
    if not found.places:
        return ""
    first, *others = found.places
    text = "Poor fit, check first. " * found.poor_fit
    text += f"{found.fault} fault. Go to {_way(locator, first)}."
    marks, coordinates = _landmarks(locator, first), _coordinates(_point(first))
    wanted = [
        coordinates and f"At {coordinates}.",
        found.likely_range_km and f"Likely {_length(locator, *found.likely_range_km)}.",
        *(f"{mark[0].upper()}{mark[1:]}." for mark in marks[:1]),
        *(f"Then {_way(locator, place)}." for place in others[:1]),
        locator.station.name and f"From {locator.station.name}.",
    ]
    for part in filter(None, wanted):
        if len(text) + 1 + len(part) <= MESSAGE_CHARACTERS:
            text += f" {part}"
    return text


def _way(locator: Locator, place: Candidate) -> str:
    return f"{place.line} at {_length(locator, place.distance_km)}, toward {place.to_bus}"


def _length(locator: Locator, *lengths_km: float) -> str:
    return " to ".join(f"{in_own_unit(locator, km):.2f}" for km in lengths_km) + f" {locator.station.distance_unit}"


def _between(place: Candidate) -> str:
    return f"between {place.from_bus} and {place.to_bus}"


def _landmarks(locator: Locator, place: Candidate) -> Sequence[str]:
    """The last landmark before the place and the first after it, the nearer first.

    A landmark is known by its distance alone. Where it may be on another branch, only that distance is given.
    """
    own = [mark for mark in locator.station.landmarks if name_key(mark.line) == name_key(place.line)]
    nearest: dict[bool, str] = {}
    for mark in sorted(own, key=lambda each: abs(each.distance_km - place.distance_km)):
        if (is_ahead := mark.distance_km > place.distance_km) not in nearest:
            gap = _length(locator, abs(mark.distance_km - place.distance_km))
            nearest[is_ahead] = f"{gap} {'before' if is_ahead else 'past'} {mark.name}"
            if _branches_at(locator, place.line, mark.distance_km) > 1 or (
                is_ahead and _branches_at(locator, place.line, place.distance_km) > 1
            ):
                nearest[is_ahead] = f"{mark.name} is at {_length(locator, mark.distance_km)}"
    return list(nearest.values())


def _branches_at(locator: Locator, line: str, distance_km: float) -> int:
    routes = locator.network.routes
    parts = zip(locator.station.segments, routes.ends_km, routes.head_line, strict=True)
    return sum(each.line == line and min(ends) < distance_km <= max(ends) for each, ends, head in parts if head)


def _point(place: Candidate) -> Point | None:
    return (
        None if place.latitude_deg is None or place.longitude_deg is None else (place.latitude_deg, place.longitude_deg)
    )


def _coordinates(point: Point | None) -> str:
    return f"{point[0]:.5f}, {point[1]:.5f}" if point else ""
