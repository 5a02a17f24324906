"""The arguments that the worksheet functions share, and all coercion of their cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

from sagxl.functions.declare import Argument, Result
from sagxl.functions.stations import load_station, locator_for
from sagxl.locate.event import Event, Location, Triple
from sagxl.problems import InputError, Problem
from sagxl.sag.faults import fault_name
from sagxl.tables.cells import Cell, CellError, Grid, values

__all__ = ["locator_for"]

VOLTAGES = tuple(
    Argument(f"v{phase}", f"Phase {phase.upper()} voltage to ground during the sag, in pu.") for phase in "abc"
)
STATION = Argument("station", "The range that covers the Station sheet. The workbooks name it STATION.")
ZF = Argument(
    "zf",
    'Fault impedance in ohms, such as 2 or "1+0.5i". Blank is 0, or is fitted if there are angles or currents.',
    True,
)
LINE = Argument("line", 'The line that tripped, in quotes ("TPT794") or from a cell. Blank searches every line.', True)
FAULT = Argument("fault", 'The fault type if the relay gave it, such as "BG". Blank finds it from the voltages.', True)
PREFAULT = Argument("prefault", "The voltage just before the sag, in pu. Blank takes the station model's.", True)
ANGLES = Argument("angles", "3 cells: the voltages' angles in degrees, from the pre-fault phase A voltage.", True)
CURRENTS = Argument(
    "currents",
    "6 or 8 cells: Ia, Ib, Ic into the line in A, their angles, then the pre-fault current and its angle.",
    True,
)

_CELLS_AN_EVENT = {"angles": (3,), "currents": (6, 8)}
BLANK: Grid = ((None,),)


def is_omitted(grid: Grid) -> bool:
    return all(values.is_blank(cell) for row in grid for cell in row)


def single(grid: Grid, name: str) -> Cell:
    """The one cell of an argument that takes no range."""
    cells = [cell for row in grid for cell in row]
    if len(cells) > 1:
        raise InputError(Problem(name, f"it covers {len(cells)} cells", "give one cell"))
    return cells[0] if cells else None


def number(grid: Grid, name: str) -> float | None:
    return values.number(single(grid, name), name)


def text(grid: Grid, name: str) -> str | None:
    return values.name_of(single(grid, name), name) or None


def impedance(grid: Grid, name: str) -> complex | None:
    return values.impedance(single(grid, name), name)


@dataclass(frozen=True)
class Rows:
    """A call's arguments, dealt out to its events: for each event, the cells of each argument by name."""

    events: list[dict[str, Sequence[Cell]]]
    across: bool

    def answer(self, cell_for: Callable[[dict[str, Sequence[Cell]]], Cell], *, explains: bool = False) -> Result:
        """One cell an event, laid out as the events were. A bad event spoils only its own cell."""
        cells: list[Cell] = []
        for row in self.events:
            try:
                cells.append(cell_for(row))
            except InputError as error:
                cells.append(str(error) if explains else CellError.VALUE)
        return [cells] if self.across else [[cell] for cell in cells]

    def only(self) -> dict[str, Sequence[Cell]]:
        if len(self.events) != 1:
            raise InputError(Problem("", "this function takes one event", "give one cell for each voltage"))
        return self.events[0]


def by_row(**grids: Grid) -> Rows:
    """Events run down a column, or across a row. An argument that holds one event's worth of cells serves them all."""
    plain = [grid for name, grid in grids.items() if name not in _CELLS_AN_EVENT]
    across = all(len(grid) == 1 for grid in plain) and any(len(grid[0]) > 1 for grid in plain)
    count = max(len(grid[0]) if across else len(grid) for grid in plain)
    dealt: dict[str, Sequence[Sequence[Cell]]] = {}
    for name, grid in grids.items():
        widths = _CELLS_AN_EVENT.get(name, (1,))
        flat = [cell for row in grid for cell in row]
        rows = list(zip(*grid, strict=True)) if across else grid
        if len(rows) == count and len(rows[0]) in widths:
            dealt[name] = rows
        elif len(flat) in widths and (count == 1 or len(flat) == 1 or len(rows) == 1):
            dealt[name] = [flat] * count
        elif len(flat) <= 1 and is_omitted(grid):
            dealt[name] = [[None] * widths[0]] * count
        else:
            wanted = " or ".join(map(str, widths))
            what = f"its {len(flat)} cells do not match the {count} event{'s' * (count > 1)}"
            raise InputError(Problem(name, what, f"give {wanted} for each event"))
    return Rows([dict(zip(dealt, row, strict=True)) for row in zip(*dealt.values(), strict=True)], across)


def event_from(row: dict[str, Sequence[Cell]]) -> Event | None:
    """One event of `by_row`, or None if its three voltages are blank."""
    cells = [row[name][0] for name in ("va", "vb", "vc")]
    if all(map(values.is_blank, cells)):
        return None
    first = {name: each[0] for name, each in row.items() if each}
    currents = [*row.get("currents", ()), *[None] * 8]
    va_pu, vb_pu, vc_pu = cast(Triple, _triple(cells, ("Va", "Vb", "Vc")))
    fault = values.name_of(first.get("fault"), "Fault")
    event = Event(
        va_pu,
        vb_pu,
        vc_pu,
        zf_ohm=values.impedance(first.get("zf"), "ZF"),
        line=values.name_of(first.get("line"), "Line") or None,
        fault=fault_name(fault, "Fault") if fault else None,
        prefault_pu=values.number(first.get("prefault"), "Pre-fault V"),
        angles_deg=_triple(row.get("angles", ()), ("Va angle", "Vb angle", "Vc angle")),
        currents_a=_triple(currents[:3], ("Ia", "Ib", "Ic")),
        current_angles_deg=_triple(currents[3:6], ("Ia angle", "Ib angle", "Ic angle")),
        prefault_current_a=values.number(currents[6], "Pre-fault I"),
        prefault_current_angle_deg=values.number(currents[7], "Pre-fault I angle"),
    )
    event.check()
    return event


def location_of(row: dict[str, Sequence[Cell]], station: Grid) -> Location | None:
    """Where one event of `by_row` is, or None if it is blank."""
    event = event_from(row)
    return None if event is None else load_station(station).locate(event)


def _triple(cells: Sequence[Cell], names: tuple[str, str, str]) -> Triple | None:
    """All three numbers, or none of them."""
    if all(map(values.is_blank, cells)):
        return None
    numbers: list[float | None] = []
    problems: list[Problem] = []
    for cell, name in zip(cells, names, strict=True):
        try:
            numbers.append(values.number(cell, name))
        except InputError as error:
            problems += error.problems
        else:
            if numbers[-1] is None:
                problems.append(Problem(name, "the cell is blank", "give all three phases"))
    if problems:
        raise InputError(*problems)
    return cast(Triple, tuple(numbers))
