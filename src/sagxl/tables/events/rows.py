"""One row of the event log, whether it was typed or came from a recording."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sagxl.locate.event import Event, Reading
from sagxl.problems import Problem
from sagxl.tables.cells import Cell
from sagxl.tables.events import columns


@dataclass(frozen=True, slots=True)
class EventRow:
    """`event` is None if the row has `problems`, or if it gives only a lowest voltage.

    `cells` holds what was typed, under the names and in the units of EVENT_HEADERS; a cell that could not be read is
    there as it was. `others` holds the row's other columns, each with its header.
    """

    row: int
    name: str
    time: datetime | None = None
    event: Event | None = None
    lowest_pu: float | None = None
    duration_s: float | None = None
    found_at_km: float | None = None
    remark: str = ""
    problems: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    cells: Mapping[str, Cell] = field(default_factory=dict, compare=False, repr=False)
    others: tuple[tuple[str, Cell], ...] = ()

    def as_cells(self) -> dict[str, Cell]:
        """The row for writing again: a cell under each of EVENT_HEADERS, and its pre-fault phases and other meters."""
        cells: dict[str, Cell] = dict.fromkeys(columns.EVENT_HEADERS)
        cells |= self.cells
        known: dict[str, Cell] = {
            "Event": self.name or None,
            "Time": self.time,
            columns.DURATION: self.duration_s,
            columns.FOUND_AT: self.found_at_km,
            "Remark": self.remark or None,
        }
        # Voltages between lines have no columns. Under Va, Vb and Vc they would give a wrong distance.
        if self.event and self.event.connection == "phase":
            known |= _event_cells(self.event)
        elif self.event:
            known |= _reading_cells(self.event.meters)
        if not any(cells[name] is not None or name in known for name in columns.VOLTAGES):
            known[columns.LOWEST] = self.lowest_pu
        return cells | {name: cell for name, cell in known.items() if cell is not None}


@dataclass(frozen=True)
class EventTable:
    """The rows that are not blank, and the warnings that concern no one row.

    `skipped` says why each row that is not this station's sag was left out, by its number: "of the station 'North'".
    """

    rows: tuple[EventRow, ...]
    warnings: tuple[Problem, ...] = ()
    skipped: Mapping[int, str] = field(default_factory=dict)


def reading_headers(rows: Iterable[EventRow]) -> tuple[str, ...]:
    """The headers beyond EVENT_HEADERS that these rows need: the pre-fault phases, and then each other meter."""
    used = {name: None for row in rows for name, cell in row.as_cells().items() if cell is not None}
    prefixes = {columns.PREFAULT: None}
    for name in used:
        prefixes |= {name.removesuffix(end): None for end in columns.PHASE_HEADERS if name.endswith(f" {end}")}
    groups = [columns.PHASE_HEADERS[start : start + 3] for start in (0, 3, 6, 9)]
    triples = ([prefix + name for name in group] for prefix in prefixes for group in groups)
    return tuple(name for triple in triples if any(name in used for name in triple) for name in triple)


def impedance_cell(z_ohm: complex) -> Cell:
    """A number, or the complex text that Excel's own functions read."""
    return f"{z_ohm.real:.15g}{z_ohm.imag:+.15g}i" if z_ohm.imag else z_ohm.real


def _event_cells(event: Event) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "Line": event.line,
        "Fault": event.fault,
        columns.ZF: None if event.zf_ohm is None else impedance_cell(event.zf_ohm),
        columns.PREFAULT_V: event.prefault_pu,
        columns.PREFAULT_I: event.prefault_current_a,
        columns.PREFAULT_I_ANGLE: event.prefault_current_angle_deg,
    }
    for names, values in (
        (columns.VOLTAGES, event.magnitudes_pu),
        (columns.ANGLES, event.angles_deg),
        (columns.CURRENTS, event.currents_a),
        (columns.CURRENT_ANGLES, event.current_angles_deg),
    ):
        cells.update(zip(names, values or (), strict=False))
    return cells | _reading_cells(event.meters, event.prefault)


def _reading_cells(meters: Iterable[Reading], prefault: Reading | None = None) -> dict[str, Cell]:
    prefixed = [(columns.PREFAULT, prefault)] if prefault else []
    cells: dict[str, Cell] = {}
    for prefix, reading in (*prefixed, *((columns.meter_prefix(each.bus), each) for each in meters)):
        parts = (reading.voltages_pu, reading.angles_deg, reading.currents_a, reading.current_angles_deg)
        values = (value for part in parts for value in part or (None, None, None))
        cells |= {prefix + name: value for name, value in zip(columns.PHASE_HEADERS, values, strict=True)}
    return cells
