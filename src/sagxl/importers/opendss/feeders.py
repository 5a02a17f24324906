"""Names each segment after the head of its feeder, and turns it to run away from the meter."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, count

from sagxl.network.station import Segment


@dataclass(frozen=True, eq=False)
class _Link:
    """A segment, or with none a transformer or a regulator."""

    ends: tuple[str, str]
    closed: bool
    segment: Segment | None = None

    def beyond(self, bus: str) -> str:
        return self.ends[self.ends[0] == bus]


def into_feeders(
    segments: list[Segment], joints: Iterable[tuple[str, str, bool]], meter_bus: str, metered: str, fed: set[str]
) -> list[Segment]:
    """Each segment comes named after its own element. `joints` are the other branches, and `fed` the sources' buses.

    The result is in the order of the feeders, the metered one first, and within each by distance.
    """
    links = [_Link((each.from_bus, each.to_bus), each.in_service, each) for each in _merged(segments, metered)]
    links.sort(key=lambda link: not link.closed)
    links += [_Link((a, b), closed) for a, b, closed in joints]
    at_bus: dict[str, list[_Link]] = defaultdict(list)
    for link in links:
        for bus in link.ends:
            at_bus[bus].append(link)
    through = _through_lines(at_bus, meter_bus, fed)
    busbars = _busbars(at_bus, meter_bus, metered, fed)

    feeders: dict[str, list[Segment]] = {metered: []}
    turned_spans: dict[str, bool] = {}
    taken: set[tuple[str, frozenset[str], str]] = set()
    done: set[_Link] = set()
    reached: set[str] = set()
    # What lies beyond an open switch comes after all that is live.
    queue = [(0, 0.0, 0, meter_bus, "")]
    while queue:
        opened, distance_km, _, bus, feeder = heapq.heappop(queue)
        if bus in reached:
            continue
        reached.add(bus)
        for link in at_bus[bus]:
            name, start = through.get(link) or ("" if bus in busbars else feeder, bus)
            if link in done:
                continue
            done.add(link)
            length_km = 0.0
            if segment := link.segment:
                name, length_km = name or segment.line, segment.length_km
                turned = segment.from_bus != start
                if segment.span:
                    turned = turned_spans.setdefault(segment.span, turned)
                near, far = link.ends[::-1] if turned else link.ends
                line = _apart(segment, name, taken)
                feeders.setdefault(line, []).append(replace(segment, line=line, from_bus=near, to_bus=far))
            turn = -len(done) if name == metered else len(done)
            heapq.heappush(queue, (opened + (not link.closed), distance_km + length_km, turn, link.beyond(bus), name))
    return [segment for feeder in feeders.values() for segment in feeder]


def _apart(segment: Segment, feeder: str, taken: set[tuple[str, frozenset[str], str]]) -> str:
    """A line has one segment between two buses, so a second circuit beside it is a line of its own."""
    ends = frozenset((segment.from_bus, segment.to_bus))
    names = chain((feeder, segment.line), (f"{segment.line} ({number})" for number in count(2)))
    name = next(each for each in names if all((each, ends, phase) not in taken for phase in segment.phases))
    taken.update((name, ends, phase) for phase in segment.phases)
    return name


def _merged(segments: list[Segment], metered: str) -> list[Segment]:
    """Single-phase switches side by side are one switch."""
    result: list[Segment] = []
    switches: dict[tuple[frozenset[str], bool], int] = {}
    for segment in segments:
        key = frozenset((segment.from_bus, segment.to_bus)), segment.in_service
        at = len(result) if segment.length_km else switches.setdefault(key, len(result))
        if at == len(result):
            result.append(segment)
        else:
            phases = "".join(sorted({*result[at].phases, *segment.phases}))
            result[at] = replace(segment if segment.line == metered else result[at], phases=phases)
    return result


def _through_lines(at_bus: dict[str, list[_Link]], meter_bus: str, fed: set[str]) -> dict[_Link, tuple[str, str]]:
    """In a mesh a line keeps its name as far as the next junction, even where another way there is shorter.

    Returns the line of each such link, and the bus at which the line enters it.
    """
    core = {bus: {link for link in links if link.closed} for bus, links in at_bus.items()}
    stack = list(core)
    while stack:
        bus = stack.pop()
        if len(core[bus]) == 1 and bus != meter_bus and bus not in fed:
            link = core[bus].pop()
            core[link.beyond(bus)].discard(link)
            stack.append(link.beyond(bus))
    names: dict[_Link, tuple[str, str]] = {}
    for head in at_bus[meter_bus]:
        if head.segment and head in core[meter_bus]:
            run, link, bus = {head: meter_bus}, head, head.beyond(meter_bus)
            while len(core[bus]) == 2 and bus != meter_bus and bus not in fed:
                (link,) = core[bus] - {link}
                run[link] = bus
                bus = link.beyond(bus)
            if bus != meter_bus:
                names |= {each: (head.segment.line, start) for each, start in run.items()}
    return names


def _busbars(at_bus: dict[str, list[_Link]], meter_bus: str, metered: str, fed: set[str]) -> set[str]:
    """The buses on the way to a source within the substation. Each line that leaves one heads a feeder."""
    before = {meter_bus: meter_bus}
    waiting = [meter_bus]
    for bus in waiting:
        if bus in fed:
            path = {meter_bus}
            while bus != meter_bus:
                path.add(bus)
                bus = before[bus]
            return path
        for link in at_bus[bus]:
            is_short = link.segment is None or (link.segment.length_km < 0.01 and link.segment.line != metered)
            if link.closed and is_short and link.beyond(bus) not in before:
                before[link.beyond(bus)] = bus
                waiting.append(link.beyond(bus))
    return {meter_bus}
