"""Import recordings: which cells of an open workbook's Events log get what. The host does the writing."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from sagxl.functions.declare import Result
from sagxl.network.station import Station
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header, find_header, split_header
from sagxl.tables.cells.times import SERIAL_EPOCH
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.reader import RESULT_MARK
from sagxl.tables.events.rows import EventRow, EventTable
from sagxl.tables.station.reader import parse_station

_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
_PHASE_TO_GROUND = (
    *(*names.VOLTAGES, *names.ANGLES, *names.CURRENTS, *names.CURRENT_ANGLES),
    *(names.PREFAULT_V, names.PREFAULT_I, names.PREFAULT_I_ANGLE),
)


def read_station(grid: Grid) -> Station:
    try:
        return parse_station(grid)
    except InputError:
        what = "the station has a problem, and the recordings are measured against it"
        raise InputError(Problem("", what, "mend the Station sheet first")) from None


def plan_import(table: EventTable, station: Station, values: Grid, formulas: Grid) -> tuple[str, Result]:
    """The message for the user, and the cells to fill. `values` and `formulas` are the Events sheet from A1.

    A cell is its row and column, counted from 1, its value, and the number format to give it if it has none. Only
    empty cells are ever named.
    """
    try:
        log = _Log(values, formulas, station)
        sags = [_cells(row) for row in table.rows if _is_sag(row)]
        new = [cells for cells in sags if not log.holds(cells)]
        writes = log.place(new)
    except InputError as error:
        return f"Nothing was added. {error}", []
    said = [f"Added {len(new)} event{'s' * (len(new) != 1)}" + (f", from row {log.free + 1}." if new else ".")]
    if len(new) < len(sags):
        said.append(f"Left out {len(sags) - len(new)} that the log has already.")
    if lost := dict.fromkeys(name for cells in new for name in cells if name not in log.columns):
        said.append(f"The log has no column for {', '.join(lost)}.")
    said += map(str, table.warnings)
    left = (row for row in table.rows if not _is_sag(row))
    said += [str(row.problems[0]) if row.problems else f"{row.name}: {row.remark}" for row in left]
    return "\n".join(said), writes


class _Log:
    """Where the log's columns are, and its first row below all that has been typed."""

    def __init__(self, values: Grid, formulas: Grid, station: Station) -> None:
        header_index = find_header(values, lambda headers: set(names.VOLTAGES) <= set(_columns(headers)))
        if header_index is None:
            raise InputError(Problem("Events", "there is no row of headers", "head three columns Va, Vb and Vc"))
        self.headers = [split_header(cell) for cell in values[header_index]]
        self.columns = _columns(self.headers)
        self.formulas, self.station = formulas, station
        below = range(header_index + 1, len(values))
        self.free = max((y for y in below if self._is_used(values[y], y)), default=header_index) + 1
        self.by_name: dict[str, list[Sequence[Cell]]] = {}
        for row in values[header_index + 1 : self.free]:
            self.by_name.setdefault(self._name(row[self.columns.get("Event", 0)]), []).append(row)
        results = [x for x, header in enumerate(self.headers) if header.text.startswith(RESULT_MARK)]
        self.prepared = {y for y in below if any(self._has_formula(y, x) for x in results)}

    def holds(self, cells: dict[str, Cell]) -> bool:
        """Whether a row has the same name, time and voltages: a file that was imported before."""
        compared = [name for name in ("Event", "Time", *names.VOLTAGES, names.LOWEST) if name in cells]
        wanted = [(self.columns[name], self._value(name, cells[name])) for name in compared if name in self.columns]
        namesakes = self.by_name.get(self._name(cells.get("Event")), ())
        return len(wanted) > 1 and any(all(_same(row[x], value) for x, value in wanted) for row in namesakes)

    def place(self, events: list[dict[str, Cell]]) -> Result:
        if self.prepared and not self.prepared.issuperset(range(self.free, self.free + len(events))):
            what = f"there is no room for {len(events)} more under row {self.free}, the last that is in use"
            remedy = "press Upgrade, which writes the workbook with more room, or start another for the new events"
            raise InputError(Problem("Events", what, remedy))
        return [
            [float(y + 1), float(x + 1), self._value(name, cells[name]), _TIME_FORMAT if name == "Time" else ""]
            for y, cells in enumerate(events, self.free)
            for name, x in self.columns.items()
            if name in cells and not self._has_formula(y, x)
        ]

    def _name(self, cell: Cell) -> str:
        return text_of(cell) if "Event" in self.columns else ""

    def _is_used(self, row: Sequence[Cell], y: int) -> bool:
        """A formula makes a row used only as a measurement: elsewhere it is a result, or numbers the rows."""
        measured = [self.columns[name] for name in names.VOLTAGES]
        typed = (x for x, cell in enumerate(row) if not is_blank(cell) and not self._has_formula(y, x))
        return any(self._has_formula(y, x) for x in measured) or any(self.headers[x].text for x in typed)

    def _has_formula(self, y: int, x: int) -> bool:
        return y < len(self.formulas) and str(self.formulas[y][x]).startswith(("=", "{="))

    def _value(self, name: str, cell: Cell) -> Cell:
        """As a spreadsheet holds it, in the unit of the column's header."""
        if isinstance(cell, datetime):
            return (cell - SERIAL_EPOCH) / timedelta(days=1)
        if not isinstance(cell, int | float):
            return cell
        header = self.headers[self.columns[name]]
        size = {unit.lower(): size for unit, size in names.unit_sizes(name, self.station).items()}.get(header.unit)
        if size is None:
            raise InputError(Problem("Events", f"the unit of '{header.text}' is not known", f"head it {name}"))
        return float(cell / size)


def _columns(headers: list[Header]) -> dict[str, int]:
    inputs = [Header(each.text, "", "") if each.text.startswith(RESULT_MARK) else each for each in headers]
    return {name: indexes[0] for name, indexes in names.identify(inputs).indexes.items()}


def _is_sag(row: EventRow) -> bool:
    return not row.problems and (row.event is not None or row.lowest_pu is not None)


def _cells(row: EventRow) -> dict[str, Cell]:
    cells = row.as_cells()
    if row.event and row.event.connection == "line":
        # Under Va, Vb and Vc they would be taken for voltages to ground. The remark has them.
        cells |= {**dict.fromkeys(_PHASE_TO_GROUND), names.LOWEST: row.lowest_pu}
    return {name: cell for name, cell in cells.items() if cell is not None}


def _same(typed: Cell, value: Cell) -> bool:
    if isinstance(typed, int | float) and isinstance(value, float):
        return math.isclose(typed, value, rel_tol=1e-12)
    return text_of(typed) == text_of(value)
