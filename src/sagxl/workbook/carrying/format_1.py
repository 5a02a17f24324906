"""What a workbook of format 1 holds that is sagxl's own, and that today's sheets no longer show."""

from functools import cache
from importlib.resources import files

CHARTS = {
    "Locate": 4,
    "Station": 1,
    "Waveform": 1,
    "Statistics": 5,
    "Buses": 1,
    "Grounding": 4,
    "Expected": 2,
    "Lightning": 2,
}
# Each column's width, in characters.
WIDTHS = {
    "Locate": "1 15 8 8 8 8 6 15 15 19 24 35 18",
    "Events": "8 19 7 7 7 9 10 10 6 7 9 26 7 8 11 11 10 9 9 10 110 8 11 9 9 11 10 10 10 10 11 11 11 11 11 11 11 11",
    "Station": "23 14 12 12 16 8 8 8 8 8 8 8 8 2 50",
    "Waveform": "8 8 8 8 8 8 8 8 8 8 2 17 15 17 22 24 11",
    "Statistics": "18 8 9 2 15 11 10 10 10 11 46 47",
    "Buses": "21 13 39 2 18 8 10 10 10 10 10 10 10",
    "Grounding": "29 13 39 2 39 14 10 8 34",
    "Expected": "24 13 14 14 8 15 12 12 12 12 12 2 42",
    "Lightning": "31 13 13 13 8 41 12 2 48",
    "Help": "24 62 13 13 10",
}
# Locate's results had no names of their own: the sheet's cell, and the name that has its value today.
RESULTS = {"I3": "LOCATED_FAULT", "J3": "LOCATED_LINE", "K3": "LOCATED_KM"}
# Locate had a cell to describe the sag that was typed there. Today's names a logged event instead.
EVENT_LABEL = "Event"


def beginning(text: str) -> str:
    """Enough of a text to know it by. A hint's end may hold a station's own figure."""
    return " ".join(text.split())[:32].rstrip()


@cache
def beginnings() -> set[str]:
    """Those of every label, header and hint; and after `=`, the shape of each formula."""
    return set((files(__package__) / "format_1.txt").read_text("utf-8").splitlines())
