"""FAULTPAGE. Handing the log and the station over costs more than locating, so the whole sheet makes one call."""

from contextlib import suppress
from functools import lru_cache
from itertools import zip_longest

from sagxl.functions import arguments as a
from sagxl.functions.charts import plan, traces
from sagxl.functions.charts.geometry import simplified
from sagxl.functions.charts.likelihood import chance_traces
from sagxl.functions.charts.traces import Trace
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.log import read_log
from sagxl.functions.log_table import LOG, MORE, REFUSED, in_parts
from sagxl.functions.page import words
from sagxl.functions.page.choice import WAITING, Choice, choose, label_of, latest_first
from sagxl.functions.page.layout import FACTS, LISTED_EVENTS, chart_slots
from sagxl.functions.stations import load_station
from sagxl.locate.event import Event, Location
from sagxl.locate.locator import Locator
from sagxl.network.dates import change_times, station_at
from sagxl.problems import InputError
from sagxl.sag.classify import fault_type, sag_type
from sagxl.tables.cells import Cell, Grid

BAD, ALTERED = "bad", "altered"
# Under every chart's lowest Y, so that a series with nothing to show shows nothing.
_OUT_OF_SIGHT = -9.0
_CACHED_PAGES = 16


@worksheet_function(
    "For the Locate sheet: its answer as rows of a name and a value, and then the points of its charts.",
    Argument(
        "typed",
        "An Events table of one row. With Va, Vb and Vc it is a sag of its own. Otherwise Event names a logged one "
        "(blank is the latest), and the other cells replace that event's.",
    ),
    a.STATION,
    LOG,
    MORE,
    Argument("segments", "About how many segments the charts must have room for.", True),
)
def faultpage(typed: Grid, station: Grid, log: Grid, more: Grid, segments: Grid) -> Result:
    read = read_log(log, more, station)
    locator = read.locator
    choice = choose(typed, read, locator.station if locator else None)
    facts: words.Facts = {"source": choice.source, "station": locator.station.name if locator else ""}
    facts |= {f"event {at}": label_of(row) for at, row in enumerate(latest_first(read)[:LISTED_EVENTS], 1)}
    if choice.logged:
        facts |= words.logged_facts(choice.logged, locator)
    event = choice.row.event if choice.row and not choice.refusal else None
    answer, found = _answer(choice, event, station)
    facts["plan title"], points = _charts(locator, event, found, int(a.number(segments, "segments") or 0))
    facts |= answer
    return [
        *([name, in_parts(cell, 1)[0] if isinstance(cell := facts.get(name), str) else cell] for name in FACTS),
        *points,
    ]


def _answer(choice: Choice, event: Event | None, station: Grid) -> tuple[words.Facts, Location | None]:
    facts: words.Facts = {"state": ALTERED * choice.is_altered}
    advice, found = WAITING, None
    refusal = choice.refusal
    if choice.row and event:
        try:
            loaded = load_station(station)
            found = loaded.locate(event)
            facts |= words.answer_facts(_of_its_day(loaded.locator, event), choice.row, event, found)
            advice = " ".join([found.note, *map(str, choice.row.warnings)])
        except InputError as error:
            # A sag has a type even while the station is wrong.
            measured = event.magnitudes_pu, event.angles_deg
            facts |= words.sag_facts(event, sag_type(*measured), event.fault or fault_type(*measured))
            found, refusal = None, " ".join(map(str, error.problems))
    if refusal:
        advice = refusal
        facts = {"sag type": REFUSED, **facts, "state": BAD, "likely km": REFUSED, "distance km": REFUSED}
    return facts | {f"advice {number}": part for number, part in enumerate(in_parts(advice), 1)}, found


def _of_its_day(locator: Locator, event: Event) -> Locator:
    """What is drawn and named is the network as it stood at the event's time."""
    if event.time is None or not change_times(locator.station):
        return locator
    return _undated(station_at(locator.station, event.time))


_undated = lru_cache(maxsize=2)(Locator)


@lru_cache(_CACHED_PAGES)
def _charts(locator: Locator | None, event: Event | None, found: Location | None, segments: int) -> tuple[str, Result]:
    """The title of the station's plan, and the rows of every series."""
    title, drawn = "", {"phasors": traces.event_phasor_traces(event)}
    if locator:
        locator = _of_its_day(locator, event) if event and found else locator
        # The answer shares this call, and must not be lost for a station that cannot be drawn.
        with suppress(Exception):
            title, parts = plan.plan_traces(locator, event, found)
            drawn |= parts
    if locator and event and found:
        for chart, draw in (
            ("chance", chance_traces),
            ("voltage", traces.voltage_traces),
            ("level", traces.level_traces),
            ("zf", traces.zf_traces),
        ):
            with suppress(Exception):
                drawn[chart] = draw(locator, event, found)
    rows: Result = []
    for chart, slots in chart_slots(segments).items():
        shown = drawn.get(chart, [])
        # An unused series must not stretch an axis that follows the data.
        hidden = next((each.points[0][0] for each in shown if each.points), 0.0), _OUT_OF_SIGHT
        for slot, trace in zip_longest(slots, shown, fillvalue=None):
            if slot:
                rows += _series(trace or Trace(), slot.points, hidden)
    return title, rows


def _series(trace: Trace, room: int, hidden: tuple[float, float]) -> list[list[Cell]]:
    points = simplified(list(trace.points), max(room, 2))[:room] or [hidden]
    rows: Result = [[round(x, 5), round(y, 5)] for x, y in (trace.label or hidden, *points)]
    return [[trace.name, ""], *rows, *rows[-1:] * (room - len(points))]
