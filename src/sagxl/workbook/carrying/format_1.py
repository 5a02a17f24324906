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
# Locate's results had no names of their own: the sheet's cell, and the name that has its value today.
RESULTS = {"I3": "LOCATED_FAULT", "J3": "LOCATED_LINE", "K3": "LOCATED_KM"}
# Locate had a cell to describe the sag that was typed there. Today's names a logged event instead.
EVENT_LABEL = "Event"


def beginning(text: str) -> str:
    """Enough of a text to know it by. A hint's end may hold a station's own figure."""
    return " ".join(text.split())[:32].rstrip()


@cache
def beginnings() -> set[str]:
    """Those of every label, header and hint."""
    return set((files(__package__) / "format_1.txt").read_text("utf-8").splitlines())
