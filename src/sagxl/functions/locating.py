"""FAULTDIST's arguments as one object, for every function that takes them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sagxl.functions import arguments as a
from sagxl.functions.declare import Function, Result
from sagxl.locate.event import Event, Location
from sagxl.problems import InputError
from sagxl.tables.cells import Cell, CellError, Grid

OPTIONAL = (a.ZF, a.LINE, a.FAULT, a.PREFAULT, a.ANGLES, a.CURRENTS)


@dataclass(frozen=True)
class Call:
    """The arguments in their order. They may hold one event, or a column or a row of events."""

    va: Grid
    vb: Grid
    vc: Grid
    station: Grid
    zf: Grid
    line: Grid
    fault: Grid
    prefault: Grid
    angles: Grid
    currents: Grid

    @cached_property
    def rows(self) -> a.Rows:
        return a.by_row(
            va=self.va,
            vb=self.vb,
            vc=self.vc,
            zf=self.zf,
            line=self.line,
            fault=self.fault,
            prefault=self.prefault,
            angles=self.angles,
            currents=self.currents,
        )

    def only_event(self) -> Event | None:
        return a.event_from(self.rows.only())

    def only_location(self) -> Location | None:
        return a.location_of(self.rows.only(), self.station)

    def answer(self, pick: Callable[[Location], Cell], *, explains: bool = False) -> Result:
        """One cell for each event. What is not known is #N/A."""

        def cell(row: dict[str, Sequence[Cell]]) -> Cell:
            location = self._solved.get(id(row)) or a.location_of(row, self.station)
            if isinstance(location, InputError):
                raise location
            if location is None:
                return None
            value = pick(location)
            return CellError.NA if value is None else value

        return self.rows.answer(cell, explains=explains)

    @cached_property
    def _solved(self) -> dict[int, Location | InputError]:
        """A whole column is far quicker solved together."""
        events = {}
        for row in self.rows.events if len(self.rows.events) > 1 else ():
            with suppress(InputError):
                if event := a.event_from(row):
                    events[id(row)] = event
        with suppress(InputError):
            if events:
                return dict(zip(events, a.locator_for(self.station).locate_many(events.values()), strict=True))
        return {}


def locating_function(
    help: str, *, explains: bool = False, needs_station: bool = True
) -> Callable[[Callable[[Call], Result]], Function]:
    """As `worksheet_function`, for a function with FAULTDIST's arguments."""
    declared = (*a.VOLTAGES, replace(a.STATION, optional=not needs_station), *OPTIONAL)
    return lambda body: Function(body.__name__.upper(), help, declared, lambda *grids: body(Call(*grids)), explains)
