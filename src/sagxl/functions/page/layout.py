"""Where each thing stands in FAULTPAGE's two columns. Saved workbooks depend on it, so anything new goes at the end."""

from dataclasses import dataclass

from sagxl.functions.charts.likelihood import CHARTED_LINES
from sagxl.functions.charts.plan import MOST_TICKS
from sagxl.functions.charts.traces import COLORED_LINES, PATROL_PIECES
from sagxl.functions.page.words import MOST_PLACES, PLACE_PARTS

LISTED_EVENTS = 40
FACTS = (
    *("source", "state", "advice 1", "advice 2", "advice 3", "station", "plan title", "pre-fault", "implied"),
    *(f"logged {name}" for name in ("event", "A", "B", "C", "pre-fault", "line", "ZF", "fault", "found", "time")),
    *("sag type", "sag basis", "fault", "fault words", "likely line", "likely where", "likely km", "likely words"),
    *("stretch", "patrol", "distance title", "distance km", "distance words"),
    *("located line", "located bus", "located ZF", "message", "more places"),
    *(f"{part} {number}" for number in range(1, MOST_PLACES + 1) for part in PLACE_PARTS),
    *(f"event {number}" for number in range(1, LISTED_EVENTS + 1)),
)


@dataclass(frozen=True)
class Slot:
    """A series: its name in the row `first`, its label's place in the next, and then so many points."""

    first: int
    points: int

    @property
    def end(self) -> int:
        return self.first + 2 + self.points


def chart_slots(segments: int) -> dict[str, list[Slot]]:
    """With room for a station of about so many segments. A larger one is drawn with less detail."""
    whole, curve = min(600, max(120, 2 * segments)), min(300, max(60, segments // 2))
    line, marks = min(600, max(60, segments)), min(100, max(20, segments // 5))
    sizes = {
        "network": [whole, *[line] * COLORED_LINES, line, marks, marks],
        "places": [*[marks] * PATROL_PIECES, marks, 1, 1, 1],
        "scale": [3 * MOST_TICKS, *[1] * MOST_TICKS],
        "chance": [*[80] * CHARTED_LINES, 2, 1, 1],
        "voltage": [curve, *[curve // 2] * COLORED_LINES],
        "level": [2, 2, 20, 1],
        "phasors": [37, 5, 5, 5],
        "zf": [13, 1],
    }
    slots: dict[str, list[Slot]] = {}
    row = len(FACTS)
    for chart, counts in sizes.items():
        for count in counts:
            slots.setdefault(chart, []).append(Slot(row, count))
            row = slots[chart][-1].end
    return slots
