"""The faults of the Lakeside example, solved by OpenDSS. Run this file to write the example's events again."""

import cmath
import csv
import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import opendssdirect

from sagxl.tables.files import read_station

EXAMPLES = Path(__file__).parents[2] / "src" / "sagxl" / "catalog" / "examples"
STATION, EVENTS = EXAMPLES / "lakeside.csv", EXAMPLES / "lakeside-events.csv"
HEADS = {"Hill": "H1", "Shore": "S1"}


@dataclass(frozen=True)
class Fault:
    """At `km` from the meter, on the segment between `ends`, which begins at `start_km`."""

    time: str
    line: str
    kind: str
    ends: tuple[str, str]
    start_km: float
    km: float
    zf_ohm: float
    duration_s: float
    phasors: bool
    remark: str


FAULTS = (
    Fault("2026-01-14 15:42", "Hill", "BG", ("H2", "H3"), 3.6, 5.2, 1.5, 0.18, False, "tree on the trunk"),
    Fault("2026-02-03 06:10", "Hill", "CG", ("H5", "Quarry"), 10.5, 12.4, 3, 0.42, True, "bird on the Quarry lateral"),
    Fault(
        "2026-02-20 21:55", "Shore", "BC", ("S2", "Jetty"), 4.8, 6.1, 0.5, 0.14, True, "wires clashed near the jetty"
    ),
    Fault("2026-03-05 11:27", "Hill", "BG", ("H6", "S4"), 14.0, 15.5, 1, 0.51, True, "on the tie, while it was closed"),
    Fault("2026-04-18 17:03", "Shore", "ABC", ("S2", "S3"), 4.8, 7.3, 0.3, 0.16, False, "lightning"),
    Fault("2026-05-09 02:31", "Hill", "AG", ("H2", "Orchard"), 3.6, 5.0, 2, 0.12, True, "snake on the Orchard lateral"),
)


def event_rows():
    station = read_station(STATION)
    return [_event(station, number, fault) for number, fault in enumerate(FAULTS, 1)]


def _event(station, number, fault):
    dss = opendssdirect.NewContext()
    for command in _network(station, fault):
        dss.Text.Command(command)
    before = _meter(dss, station, fault.line)
    first, second = ("ABC".index(phase) + 1 for phase in (fault.kind[0], fault.kind[1].replace("G", "A")))
    nodes = {"ABC": "phases=3 bus1=spot", "BC": f"phases=1 bus1=spot.{first} bus2=spot.{second}"}
    dss.Text.Command(f"new fault.f {nodes.get(fault.kind, f'phases=1 bus1=spot.{first}')} r={fault.zf_ohm}")
    during = _meter(dss, station, fault.line)
    row = {"Event": number, "Time": fault.time}
    turn = abs(before[0]) / before[0]
    for prefix, values in (("", during), ("Pre-fault ", before)):
        for name, value in zip(("Va", "Vb", "Vc", "Ia", "Ib", "Ic"), values * turn, strict=True):
            if fault.phasors:
                row[f"{prefix}{name} ({'pu' if name[0] == 'V' else 'A'})"] = round(
                    abs(value), 4 if name[0] == "V" else 1
                )
                row[f"{prefix}{name} angle (deg)"] = round(math.degrees(cmath.phase(value)), 2) + 0.0
            elif name[0] == "V" and not prefix:
                row[f"{name} (pu)"] = round(abs(value), 3)
    found = {"Duration (s)": fault.duration_s, "Line": fault.line, "Found at (km)": fault.km}
    return row | found | {"Remark": f"simulated: {fault.remark}, {fault.zf_ohm:g} ohm"}


def _meter(dss, station, line):
    """The three voltages in pu, and the line's three currents."""
    dss.Text.Command("solve mode=direct")
    dss.Circuit.SetActiveElement(f"line.{station.meter_bus}_{HEADS[line]}")
    volts, amps = (np.array(each).view(complex)[:3] for each in (dss.CktElement.Voltages(), dss.CktElement.Currents()))
    return np.r_[volts / (1000 * station.voltage_kv / math.sqrt(3)), amps]


def _network(station, fault):
    kv, (source,), (regulator,) = station.voltage_kv, station.sources, station.regulators
    yield f"set defaultbasefrequency={station.frequency_hz}"
    z1, z0 = source.z1_ohm, source.z0_ohm
    yield (
        f"new circuit.c bus1={source.bus} basekv={kv} pu={source.voltage_pu} "
        f"z1=[{z1.real} {z1.imag}] z0=[{z0.real} {z0.imag}]"
    )
    time = datetime.fromisoformat(fault.time)
    # Each dated row of this station comes after the usual one that it replaces.
    holding = {(s.from_bus, s.to_bus): s for s in station.segments if not s.since or s.since <= time < s.until}
    for ends, segment in holding.items():
        if ends == fault.ends:
            near_km = fault.km - fault.start_km
            yield _line(segment, ends[0], "spot", near_km)
            yield _line(segment, "spot", ends[1], segment.length_km - near_km)
        elif segment.in_service:
            yield _line(segment, *ends, segment.length_km)
    for node, tap in enumerate(regulator.taps_pu, 1):
        buses = f"[{regulator.from_bus}.{node} {regulator.to_bus}.{node}]"
        yield f"new transformer.r{node} phases=1 buses={buses} kvs=[{kv} {kv}] kvas=[1e5 1e5] xhl=0.001 %rs=[0 0] ppm=0"
        yield f"~ taps=[1 {tap}]"
    for index, load in enumerate(station.loads):
        count = 3 if len(load.phases) == 3 else 1
        load_kv = kv / math.sqrt(3) if len(load.phases) == 1 else kv
        yield (
            f"new load.l{index} bus1={load.bus}{_nodes(load.phases)} phases={count} kv={load_kv} model=2 "
            f"conn={'wye' if load.grounded else 'delta'} kw={1000 * load.p_mw} kvar={1000 * load.q_mvar}"
        )


def _line(segment, first, second, km):
    z_ohm, nodes = np.array(segment.matrix.z_ohm_per_km), _nodes(segment.phases)
    r, x, c = (
        " | ".join(" ".join(map(str, row[: index + 1])) for index, row in enumerate(terms))
        for terms in (z_ohm.real, z_ohm.imag, segment.matrix.c_nf_per_km)
    )
    return (
        f"new line.{first}_{second} bus1={first}{nodes} bus2={second}{nodes} phases={len(segment.phases)} "
        f"rmatrix=[{r}] xmatrix=[{x}] cmatrix=[{c}] length={km}"
    )


def _nodes(phases):
    return "".join(f".{'ABC'.index(phase) + 1}" for phase in phases)


if __name__ == "__main__":
    rows = event_rows()
    with EVENTS.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, dict.fromkeys(key for row in rows for key in row), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
