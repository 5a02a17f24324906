"""The station as it stood at one time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from sagxl.network.station import Equipment, Station

_BLOCKS = ("sources", "segments", "loads", "transformers", "generators", "regulators", "inverters")


def change_times(station: Station) -> list[datetime]:
    """The moments at which the station changes, in order."""
    return sorted({time for each in _equipment(station) for time in (each.since, each.until) if time})


def station_at(station: Station, time: datetime | None) -> Station:
    """With no dates left, and each element in its place. With no time, it is as the last change leaves it."""
    if not change_times(station):
        return station
    time = datetime.max if time is None else time.replace(tzinfo=None)

    def holds(each: Equipment) -> bool:
        return (each.since is None or each.since <= time) and (each.until is None or time < each.until)

    blocks: dict[str, Any] = {}
    for block in _BLOCKS:
        rows: tuple[Equipment, ...] = getattr(station, block)
        replaced = {each.identity for each in rows if (each.since or each.until) and holds(each)}
        blocks[block] = tuple(
            replace(each, in_service=each.in_service and holds(each), since=None, until=None)
            if each.since or each.until
            else replace(each, in_service=False)
            if each.identity in replaced
            else each
            for each in rows
        )
    return replace(station, **blocks)


def _equipment(station: Station) -> Iterator[Equipment]:
    for block in _BLOCKS:
        yield from getattr(station, block)
