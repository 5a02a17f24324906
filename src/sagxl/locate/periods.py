"""The network of each period between a station's dated changes."""

from bisect import bisect_right
from datetime import datetime
from functools import lru_cache

from sagxl.locate.event import Event
from sagxl.locate.finder import Finder
from sagxl.network.dates import change_times, station_at
from sagxl.network.model import Network
from sagxl.network.station import Station

_CACHED_PERIODS = 8


class Periods:
    def __init__(self, station: Station) -> None:
        self._station, self.changes = station, change_times(station)
        self.latest = Finder(Network(station))
        self._earlier = lru_cache(_CACHED_PERIODS)(self._new_finder)

    def number(self, time: datetime | None) -> int:
        """How many dated changes came before this time. With no time, they all did."""
        if time is None or not self.changes:
            return len(self.changes)
        return bisect_right(self.changes, time.replace(tzinfo=None))

    def finder(self, number: int) -> Finder:
        return self.latest if number == len(self.changes) else self._earlier(number)

    def of(self, event: Event) -> Finder:
        return self.finder(self.number(event.time))

    def _new_finder(self, number: int) -> Finder:
        return Finder(Network(station_at(self._station, self.changes[number - 1] if number else datetime.min)))
