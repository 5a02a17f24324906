"""Stations for tests and benchmarks: the published ones, and seeded random ones with faults solved by OpenDSS."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from support.opendss import Circuit
from support.tables import EXAMPLES, as_range

from sagxl import Event, Load, Locator, Segment, Source, Station, read_events, read_station
from sagxl.sag.faults import FAULTS

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def station_path(name):
    return (DATA if name == "ring-230kv" else EXAMPLES) / f"{name}.csv"


@cache
def locator(name):
    return Locator(read_station(station_path(name)))


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def station_grid(name):
    """The station as a spreadsheet would pass it: a rectangle, with numbers as numbers."""
    rows = as_range(station_path(name).read_text(encoding="utf-8"))
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows]


@cache
def field_events():
    """Each published event by its number, with its station's name."""
    return {
        row.name: (name, row)
        for name in ("south-bangkok", "nong-chok", "theparak")
        for row in read_events(EXAMPLES / f"{name}-events.csv", locator(name).station).rows
    }


def left_out_field_faults():
    """Each confirmed fault, with the other three's typical ZF: where it was found, the likely place, and the answer."""
    confirmed = [(locator(name), row) for _, (name, row) in sorted(field_events().items()) if row.found_at_km]
    logs = np.log([each.explaining_zf_ohm(row.event, row.found_at_km) for each, row in confirmed])
    for (each, row), own in zip(confirmed, logs, strict=True):
        station = replace(each.station, typical_zf_ohm=np.exp((logs.sum() - own) / 3))
        answer = Locator(station).locate(replace(row.event, zf_ohm=None))
        yield row.found_at_km, answer.likely.distance_km, answer


@dataclass(frozen=True)
class Case:
    """An event with all its measurements, and the truth about it."""

    event: Event
    fault: str
    distance_km: float
    zf_ohm: float

    def given(self, evidence):
        """The event with `magnitudes` (and the true ZF), `phasors` or `currents`."""
        if evidence == "currents":
            return self.event
        event = replace(self.event, currents_a=None, current_angles_deg=None)
        return event if evidence == "phasors" else replace(event, angles_deg=None, zf_ohm=self.zf_ohm)


@cache
def simulated(name, noisy=False):
    path = DATA / "simulated" / f"{name}{'-noisy' * noisy}.csv"
    rows = read_events(path, locator(name).station).rows
    return [
        Case(row.event, truth["True fault"], float(truth["True distance (km)"]), float(truth["True ZF (ohm)"]))
        for row, truth in zip(rows, csv_rows(path), strict=True)
    ]


def feeders(seed, segments=24):
    """Three loaded 22 kV feeders with laterals."""
    rng = np.random.default_rng(seed)
    conductors = [(0.17 + 0.34j, 0.35 + 1.6j), (0.27 + 0.36j, 0.45 + 1.65j), (0.12 + 0.13j, 0.9 + 0.5j)]
    buses, rows = {line: ["S"] for line in ("F1", "F2", "F3")}, []
    for i in range(segments):
        line = f"F{i % 3 + 1}"
        own = buses[line]
        start = own[-1] if len(own) < 3 or rng.random() < 0.65 else own[rng.integers(1, len(own))]
        own.append(f"n{i}")
        length_km = rng.uniform(0.3, 2.5) * min(1, 240 / segments)
        rows.append(Segment(line, start, own[-1], length_km, *conductors[rng.choice(3, p=[0.6, 0.3, 0.1])]))
    loads = [Load(each.to_bus, 0.7 * 24 / segments, 0.25 * 24 / segments) for each in rows]
    source = Source("S", 0.08 + 1.65j, 0.05 + 1.43j)
    return Station("Feeders", 22, "S", (source,), tuple(rows), tuple(loads), highest_zf_ohm=3)


def three_sources(seed):
    """A 115 kV mesh: three sources, each pair joined by a line, with a second circuit and a spur."""
    rng = np.random.default_rng(seed)
    rows = []
    for line, route in {
        "AB": ["A", "ab", "B"],
        "AB2": ["A", "B"],
        "AC": ["A", "ac1", "ac2", "C"],
        "BC": ["B", "bc", "C"],
        "Spur": ["A", "s1", "s2"],
    }.items():
        z1, z0 = complex(rng.uniform(0.04, 0.12), rng.uniform(0.28, 0.42)), complex(0.28, rng.uniform(1.1, 1.4))
        rows += [Segment(line, a, b, rng.uniform(15, 35) / (len(route) - 1), z1, z0) for a, b in pairwise(route)]
    sources = [
        Source(bus, x * (0.1 + 1j), x * rng.uniform(0.8, 1.6) * (0.1 + 1j))
        for bus, x in zip("ABC", rng.uniform(7, 16, 3), strict=True)
    ]
    loads = [Load(bus, rng.uniform(15, 40), rng.uniform(5, 15)) for bus in ("ab", "ac2", "bc", "s2")]
    return Station("Mesh", 115, "A", tuple(sources), tuple(rows), tuple(loads), highest_zf_ohm=6)


def tangle(seed):
    """A random mesh with loops within and between lines, parallel circuits, joined buses and up to three sources."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(6, 16))
    links = [(int(rng.integers(i)), i) for i in range(1, count)]
    links += [tuple(rng.choice(count, 2, replace=False)) for _ in range(rng.integers(1, 5))]
    rows = []
    for i, (a, b) in enumerate(links):
        z1 = complex(rng.uniform(0.03, 0.3), rng.uniform(0.15, 0.45))
        z0 = complex(rng.uniform(0.2, 0.6), rng.uniform(0.6, 1.6))
        length_km = 0.0 if 1 < i < count - 1 and rng.random() < 0.1 else rng.uniform(0.5, 12)
        rows.append(Segment(f"L{rng.integers(3)}", f"n{a}", f"n{b}", length_km, z1, z0))
    sources = [
        Source(
            f"n{bus}",
            complex(rng.uniform(0.1, 1), rng.uniform(3, 12)),
            complex(rng.uniform(0.1, 3), rng.uniform(2, 20)),
        )
        for bus in [0, *rng.choice(range(1, count), rng.integers(3), replace=False)]
    ]
    loads = [Load(f"n{bus}", rng.uniform(2, 20), rng.uniform(-2, 8)) for bus in rng.choice(count, 3, replace=False)]
    return Station("Tangle", 69, "n0", tuple(sources), tuple(rows), tuple(loads), highest_zf_ohm=4)


def solved_cases(station, seed, count, noisy=False, levels=None, source_error=0.03, metered=lambda line: line):
    """Faults at random on the lines that leave the meter bus, with a sag below 0.85 pu.

    Noise is as in the simulated sets: 3 % on each source's Z1 and Z0, 0.3 % and 0.15° on voltages, 0.5 % and 0.3° on
    currents, and a floor of 0.001 pu and 1 A. From the faulted line, `metered` gives the one that is measured.
    """
    rng = np.random.default_rng(seed)
    reached = [np.isfinite(_distance_km(station, index, 0)) for index in range(len(station.segments))]
    chances = np.array([each.length_km for each in station.segments]) * reached

    def read(phasors, share, angle_deg, floor):
        size = (2, len(phasors))
        gain, turn = rng.normal(size=size) * noisy
        phasors = phasors * (1 + share * gain) * np.exp(1j * np.radians(angle_deg) * turn)
        phasors = phasors + floor * noisy * ([1, 1j] @ rng.normal(size=size))
        return tuple(np.abs(phasors).tolist()), tuple(np.angle(phasors, deg=True).tolist())

    cases = []
    while len(cases) < count:
        index, fraction = int(rng.choice(len(chances), p=chances / chances.sum())), rng.uniform(0.01, 0.99)
        fault, line = str(rng.choice(FAULTS)), metered(station.segments[index].line)
        zf_ohm = rng.uniform(0, station.likely_zf_limit_ohm) * (rng.random() > 0.25)
        errors = 1 + source_error * noisy * rng.normal(size=(len(station.sources), 2))
        sources = [Source(s.bus, s.z1_ohm * a, s.z0_ohm * b) for s, (a, b) in zip(station.sources, errors, strict=True)]
        solved = Circuit(replace(station, sources=sources), levels).solve(fault, (index, fraction), zf_ohm, line)
        magnitudes_pu, angles_deg = read(solved.voltages_pu[station.meter_bus], 0.003, 0.15, 0.001)
        if min(magnitudes_pu) < 0.85:
            (prefault_pu,), _ = read(np.array([solved.prefault_pu]), 0.003, 0, 0)
            (load_a,), (load_deg,) = read(solved.prefault_line_a[:1], 0.005, 0.3, 0)
            currents = read(solved.line_a, 0.005, 0.3, 1.0)
            event = Event(*magnitudes_pu, None, line, None, prefault_pu, angles_deg, *currents, load_a, load_deg)
            cases.append(Case(event, fault, _distance_km(station, index, fraction), zf_ohm))
    return cases


def _distance_km(station, index, fraction):
    """By plain relaxation over the line's own segments, apart from sagxl's search."""
    faulted = station.segments[index]
    own = [each for each in station.segments if each.line == faulted.line]
    reach = {station.meter_bus: 0.0}
    for _ in own:
        for each in own:
            for a, b in ((each.from_bus, each.to_bus), (each.to_bus, each.from_bus)):
                reach[b] = min(reach.get(b, np.inf), reach.get(a, np.inf) + each.length_km)
    return min(
        reach[faulted.from_bus] + fraction * faulted.length_km,
        reach[faulted.to_bus] + (1 - fraction) * faulted.length_km,
    )
