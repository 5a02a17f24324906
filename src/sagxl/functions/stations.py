"""Station ranges, read and factorised once for each content. The caches are bounded, and change no result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from sagxl.locate.event import Event, Location
from sagxl.locate.locator import Locator
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid
from sagxl.tables.station.reader import parse_station_sheet

_CACHED_STATIONS = 8
# A row of the log asks about the same event from several cells, in whatever order the spreadsheet likes.
_CACHED_EVENTS = 5000


@dataclass(frozen=True)
class LoadedStation:
    locator: Locator
    warnings: tuple[Problem, ...]
    locate: Callable[[Event], Location]
    derived_lines: tuple[str, ...] = ()


_latest: tuple[Grid, LoadedStation | tuple[Problem, ...]] | None = None


def load_station(grid: Grid) -> LoadedStation:
    """Raises InputError with all that is wrong with the station."""
    global _latest
    if _latest and _latest[0] is grid:
        loaded = _latest[1]
    else:
        rows = tuple(map(tuple, grid))
        # TRUE equals 1 in Python, so a range is known by its content and by where it holds TRUE or FALSE.
        kinds = list(map(type, chain.from_iterable(rows)))
        loaded = _load(rows, bytes(kind is bool for kind in kinds) if bool in kinds else b"")
        # Only a range that cannot change may be known again by its identity.
        _latest = (grid, loaded) if isinstance(grid, tuple) and rows == grid else None
    if isinstance(loaded, tuple):
        raise InputError(*loaded)
    return loaded


def locator_for(grid: Grid) -> Locator:
    return load_station(grid).locator


@lru_cache(_CACHED_STATIONS)
def _load(grid: Grid, _booleans: bytes) -> LoadedStation | tuple[Problem, ...]:
    try:
        sheet = parse_station_sheet(grid)
        locator = Locator(sheet.station)
    except InputError as error:
        return error.problems
    return LoadedStation(locator, sheet.warnings, lru_cache(_CACHED_EVENTS)(locator.locate), sheet.derived_lines)
