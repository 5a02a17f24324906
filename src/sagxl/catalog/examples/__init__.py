"""The example workbooks. Their data is in this folder."""

from dataclasses import replace

from sagxl.catalog import study_examples
from sagxl.catalog.book import build_workbook
from sagxl.catalog.published import published_events, published_grid
from sagxl.locate.event import Event
from sagxl.problems import InputError, Problem, suggest
from sagxl.tables.events.rows import EventRow
from sagxl.tables.station.reader import parse_station_sheet
from sagxl.tables.station.writer import with_settings

# The event that Locate opens on: one whose fault the crew found.
_CONFIRMED = {"nong-chok": "2", "theparak": "4", "south-bangkok": "1", "lakeside": "1"}
# Khok Yae has no recorded sag. These are the model's own voltages for a bolted fault.
_SIMULATED = EventRow(0, "simulated: a fault at 6 km", event=Event(0.291, 1.184, 1.423, line="Feeder 1"))
# Its source names no fault resistance, and the default is too low for a feeder.
_KHOK_YAE_HIGHEST_ZF_OHM = 5.0
EXAMPLES = (*_CONFIRMED, "khok-yae")


def build_example(name: str) -> bytes:
    if name not in EXAMPLES:
        if name in (others := study_examples()):
            return others[name]()
        raise InputError(Problem("", f"there is no example '{name}'", suggest(name, (*EXAMPLES, *others))))
    station_sheet = parse_station_sheet(published_grid(name))
    if name == "khok-yae":
        assumed = replace(station_sheet.station, highest_zf_ohm=_KHOK_YAE_HIGHEST_ZF_OHM)
        station_sheet = with_settings(station_sheet, assumed)
    events = published_events(name, station_sheet.station)
    shown = next((row for row in events if row.name == _CONFIRMED[name]), _SIMULATED)
    return build_workbook(station_sheet, events, shown=shown, example=name)
