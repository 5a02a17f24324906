"""A station's workbook: Locate, Events, Station, the optional sheets, and Help."""

from collections.abc import Sequence

from sagxl.catalog import study_modules
from sagxl.catalog.functions import FUNCTIONS
from sagxl.catalog.help_sheet import add_help_sheet
from sagxl.tables.events.rows import EventRow
from sagxl.tables.station.reader import StationSheet
from sagxl.workbook.events_sheet import add_events_sheet
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.locate_charts import add_charts
from sagxl.workbook.locate_sheet import add_locate_sheet
from sagxl.workbook.station_sheet import add_station_sheet
from sagxl.workbook.waveform_sheet import add_waveform_sheet


def build_workbook(
    station_sheet: StationSheet | None,
    events: Sequence[EventRow] = (),
    *,
    values_only: bool = False,
    shown: EventRow | None = None,
    example: str | None = None,
) -> bytes:
    """The .xlsx file. With no station it is the blank template.

    Locate opens on `shown`, or else on the latest event. `example` fills in that example's studies.
    """
    return lay_out(station_sheet, events, values_only=values_only, shown=shown, example=example).finish()


def lay_out(
    station_sheet: StationSheet | None,
    events: Sequence[EventRow],
    *,
    values_only: bool,
    shown: EventRow | None = None,
    example: str | None = None,
) -> Book:
    """The workbook before it is calculated, so that an older one's inputs can still be put in."""
    station = station_sheet.station if station_sheet else None
    book = Book(
        f"sagxl: {station.name}"[:255] if station and station.name else "sagxl", FUNCTIONS, values_only=values_only
    )
    locate = add_locate_sheet(book, station, shown, is_logged=any(row is shown for row in events))
    add_events_sheet(book, station, events)
    add_charts(locate, *add_station_sheet(book, station_sheet), station)
    if not values_only:
        add_waveform_sheet(book, example)
    for study in study_modules("sheet"):
        study.add_sheet(book, example)
    add_help_sheet(book)
    return book
