"""The published stations and events that come with sagxl."""

from dataclasses import replace
from datetime import datetime
from importlib.resources import files

from sagxl.network.station import Station
from sagxl.tables.cells import Grid
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.events.reader import parse_events
from sagxl.tables.events.rows import EventRow

CREDITS = (
    "South Bangkok, Theparak and Nong Chok are stations of the Metropolitan Electricity Authority, Bangkok. Their "
    "lines, sources and sags (2006 to 2007) are from a Chulalongkorn University master's thesis on locating faults "
    "from voltage sags. Each segment's conductor and the loads are reconstructed, by fitting the thesis's results.",
    "Khok Yae is a station of the Provincial Electricity Authority, from S. Nongnoot, Impact of NGR and SPP on Power "
    "Quality, KMITL, 2008.",
    "Lakeside is invented. Its lines, loads and coordinates are those of no real place, and its faults are simulated.",
)
_DATA = files("sagxl.catalog") / "examples"


def published_grid(name: str) -> Grid:
    return parse_delimited((_DATA / f"{name}.csv").read_text("utf-8"), name)


def published_events(name: str, station: Station) -> list[EventRow]:
    """By time: the events with three voltages, and the rest of the log, of which only the lowest is published."""
    if not (_DATA / f"{name}-events.csv").is_file():
        return []
    events = [replace(row, others=()) for row in parse_events(published_grid(f"{name}-events"), station).rows]
    known = {row.time for row in events}
    for at, when, phase, duration_s, lowest_percent in published_grid("sag-log")[1:]:
        if at == name and (time := datetime.fromisoformat(str(when))) not in known:
            lowest_pu, remark = float(str(lowest_percent)) / 100, f"lowest on phase {phase}"
            events.append(EventRow(0, "", time, None, lowest_pu, float(str(duration_s)), remark=remark))
    return sorted(events, key=lambda row: row.time or datetime.min)
