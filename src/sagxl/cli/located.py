"""Located events as a table, JSON or CSV."""

from collections.abc import Sequence
from typing import NamedTuple

from sagxl.console import print_csv, print_json, print_table, warn
from sagxl.locate.event import Candidate, Location
from sagxl.network.station import KM_PER_MI, Station
from sagxl.problems import InputError, Problem
from sagxl.tables.events.rows import EventRow

_KEYS = (
    "event",
    "time",
    "sag_type",
    "fault",
    "line",
    "distance_km",
    "zf_ohm",
    "zf_x_ohm",
    "patrol_from_km",
    "patrol_to_km",
    "prefault_pu",
    "note",
    "likely_km",
    "likely_from_km",
    "likely_to_km",
    "latitude",
    "longitude",
    "likely_line",
)
_LOWEST_ONLY = "Only the lowest voltage is given, and a distance needs all three."


class Answer(NamedTuple):
    row: EventRow
    location: Location | None
    problems: tuple[Problem, ...]
    note: str


def answer(row: EventRow, result: Location | InputError | None, recorded: bool) -> Answer:
    """A recording's remark says which channels and which part of it were used, so it joins the note."""
    if isinstance(result, Location):
        return Answer(row, result, (), f"{result.note} {row.remark}".rstrip() if recorded else result.note)
    problems = row.problems
    if result is not None:
        where = row.name if recorded else f"Events, row {row.row}"
        problems = tuple(Problem(where, each.what, each.remedy) for each in result.problems)
    return Answer(row, None, problems, " ".join(map(str, problems)) or (row.remark if recorded else _LOWEST_ONLY))


def as_json(answers: Sequence[Answer]) -> None:
    print_json(
        dict(
            zip(_KEYS, _values(each), strict=True),
            candidates=_places(each.location.candidates if each.location else ()),
            places=_places(each.location.places if each.location else ()),
        )
        for each in answers
    )


def as_csv(answers: Sequence[Answer]) -> None:
    print_csv(_KEYS, map(_values, answers))


def as_table(answers: Sequence[Answer], station: Station) -> None:
    """Rows that have only a lowest voltage are counted, not listed."""
    shown = [each for each in answers if each.note is not _LOWEST_ONLY]
    unit = station.distance_unit
    per_km = 1 / KM_PER_MI if unit == "mi" else 1.0

    def distance(*distances_km: float) -> str:
        return " to ".join(f"{km * per_km:.2f}" for km in distances_km)

    rows = []
    for row, location, _, _ in shown:
        cells = [row.name or f"row {row.row}", f"{row.time:%Y-%m-%d %H:%M}" if row.time else "", *["-"] * 8]
        if location:
            cells[2:4] = location.sag_type, location.fault or "-"
            if likely := location.likely:
                cells[4:7] = likely.line, distance(likely.distance_km), distance(*location.likely_range_km or ())
            if location.patrol_km:
                cells[7] = distance(*location.patrol_km)
            if best := location.best:
                cells[4] = likely.line if likely else best.line
                other_line = "" if cells[4] == best.line else f" on {best.line}"
                cells[8:] = distance(best.distance_km) + other_line, f"{best.zf_ohm.real:.2f}"
        rows.append(cells)
    if rows:
        distances = (f"{title} ({unit})" for title in ("Likely", "8 in 10", "Patrol", "Distance"))
        header = ("Event", "Time", "Type", "Fault", "Line", *distances, "ZF (ohm)")
        print_table(header, rows, [each.note for each in shown])
    if left_out := len(answers) - len(shown):
        warn(f"Not listed: {left_out:,} with only a lowest voltage, which gives no distance.")


def _values(answer: Answer) -> tuple[object, ...]:
    """In the order of _KEYS."""
    row, location = answer.row, answer.location
    name, time = row.name or None, row.time and row.time.isoformat()
    if location is None or row.event is None:
        return name, time, *[None] * 9, answer.note, *[None] * 6
    zf_ohm = location.zf_ohm if location.best else row.event.zf_ohm
    zf_parts = (None, None) if zf_ohm is None else (zf_ohm.real, zf_ohm.imag)
    numbers = location.distance_km, *zf_parts, *(location.patrol_km or (None, None)), location.prefault_pu
    released = name, time, location.sag_type, location.fault, location.line, *map(_rounded, numbers), answer.note
    if not (likely := location.likely):
        return *released, *[None] * 6
    where = likely.distance_km, *(location.likely_range_km or (None, None)), likely.latitude_deg, likely.longitude_deg
    return *released, *map(_rounded, where), likely.line


def _places(candidates: Sequence[Candidate]) -> list[dict[str, object]]:
    return [
        {
            "line": each.line,
            "from": each.from_bus,
            "to": each.to_bus,
            "distance_km": _rounded(each.distance_km),
            "zf_ohm": _rounded(each.zf_ohm.real),
            "probability": _rounded(each.probability),
            "latitude": _rounded(each.latitude_deg),
            "longitude": _rounded(each.longitude_deg),
        }
        for each in candidates
    ]


def _rounded(value: float | None) -> float | None:
    """To a millimetre or a micro-ohm: the digits beyond are only the arithmetic's."""
    return None if value is None else round(value, 6)
