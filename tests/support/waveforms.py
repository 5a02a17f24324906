"""Waveforms with known answers, made from the faults that OpenDSS solved in tests/data/simulated."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from sagxl.records.recording import Channel, Recording
from sagxl.tables.files import read_station

ROOT = Path(__file__).parents[2]
STATION_FILES = {
    "nong-chok": ROOT / "src/sagxl/catalog/examples/nong-chok.csv",
    "ring-230kv": ROOT / "tests/data/ring-230kv.csv",
}
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
RATES_HZ = (1600, 2000, 3200, 4800, 6400, 7680, 12800, 15000)


@dataclass(frozen=True)
class Fault:
    """Phasors in volts and amperes."""

    line: str
    kind: str
    distance_km: float
    before_v: np.ndarray
    during_v: np.ndarray
    before_a: np.ndarray
    during_a: np.ndarray


@cache
def station(name):
    return read_station(STATION_FILES[name])


@cache
def faults(name):
    base_v = station(name).voltage_kv * 1e3 / np.sqrt(3)

    def phasor(row, size, angle):
        return float(row[size]) * np.exp(1j * np.radians(float(row[angle])))

    with (ROOT / f"tests/data/simulated/{name}.csv").open(encoding="utf-8") as file:
        return [
            Fault(
                row["Line"],
                row["True fault"],
                float(row["True distance (km)"]),
                base_v * float(row["Pre-fault V (pu)"]) * BALANCED,
                base_v * np.array([phasor(row, f"V{p} (pu)", f"V{p} angle (deg)") for p in "abc"]),
                phasor(row, "Pre-fault I (A)", "Pre-fault I angle (deg)") * BALANCED,
                np.array([phasor(row, f"I{p} (A)", f"I{p} angle (deg)") for p in "abc"]),
            )
            for row in csv.DictReader(file)
        ]


def wave(time_s, frequency_hz, stages, *, offset=0.0, decay_s=0.03, turn=0.0):
    """Three phases that take each stage's phasors from its time on. `offset` of each step lingers and decays."""
    samples = np.zeros((3, len(time_s)))
    normal = last = None
    for start_s, phasors in stages:
        phasors = np.sqrt(2) * np.asarray(phasors, dtype=complex)[:, None] * np.exp(1j * turn)
        after = time_s >= start_s
        samples[:, after] = (phasors * np.exp(2j * np.pi * frequency_hz * time_s[after])).real
        # A fault leaves an offset. A breaker, which waits for a zero of the current, does not.
        if last is not None and not np.array_equal(phasors, normal):
            step = ((last - phasors) * np.exp(2j * np.pi * frequency_hz * start_s)).real * (phasors != 0)
            samples[:, after] += offset * step * np.exp((start_s - time_s[after]) / decay_s)
        normal, last = phasors if last is None else normal, phasors
    return samples


def recording(time_s, voltages, currents=None, names=("Va", "Vb", "Vc", "Ia", "Ib", "Ic")):
    rows = [*voltages, *(() if currents is None else currents)]
    channels = (
        Channel(name, row, "V" if k < 3 else "A") for k, (name, row) in enumerate(zip(names, rows, strict=False))
    )
    return Recording("test", time_s, tuple(channels))


def clean(fault, rate_hz=3200, frequency_hz=50.0, before=4.3, cycles=5.0, after=4.0):
    """Times, voltages and currents with no flaw but the currents' offset."""
    time_s = np.arange(round((before + cycles + after) / frequency_hz * rate_hz)) / rate_hz
    start_s, end_s = before / frequency_hz, (before + cycles) / frequency_hz
    voltages = wave(time_s, frequency_hz, [(0, fault.before_v), (start_s, fault.during_v), (end_s, fault.before_v)])
    stages = [(0, fault.before_a), (start_s, fault.during_a), (end_s, fault.before_a)]
    return time_s, voltages, wave(time_s, frequency_hz, stages, offset=1.0)


def rough(fault, random):
    """As a meter might record it: off nominal, with harmonics, noise and offsets, and a fault of 2.5 to 10 cycles."""
    rate_hz = random.choice(RATES_HZ)
    frequency_hz = random.choice((50, 60)) + random.choice((-0.3, 0.3))
    before, cycles = random.uniform(2, 8), random.uniform(2.5, 10)
    time_s = np.arange(round((before + cycles + 3) / frequency_hz * rate_hz)) / rate_hz
    starts_s = (0, before / frequency_hz, (before + cycles) / frequency_hz)
    shape = {"decay_s": random.uniform(0.01, 0.06), "turn": random.uniform(0, 2 * np.pi)}
    waves = []
    for normal, during, offset in ((fault.before_v, fault.during_v, 0.3), (fault.before_a, fault.during_a, 1.0)):
        samples = wave(
            time_s, frequency_hz, zip(starts_s, (normal, during, normal), strict=True), offset=offset, **shape
        )
        size = abs(normal[0])
        for order, share in ((3, 0.01), (5, 0.03), (7, 0.02), (11, 0.005)):
            samples += wave(
                time_s, order * frequency_hz, [(0, share * size * BALANCED**order)], turn=random.uniform(0, 7)
            )
        waves.append(samples + random.normal(0, 0.005 * size, samples.shape))
    return time_s, *waves


def staged_record(stages, seed, *, currents=True, change=None):
    """A second of (start, (voltages, currents)) stages, off nominal and with a harmonic and noise."""
    random = np.random.default_rng(seed)
    rate_hz, frequency_hz, turn = random.choice(RATES_HZ[:3]), random.choice([49.8, 50.1, 60.2]), random.uniform(0, 7)
    time_s = np.arange(rate_hz) / rate_hz
    waves = [wave(time_s, frequency_hz, [(at_s, pair[k]) for at_s, pair in stages], turn=turn) for k in range(2)]
    volts, amperes = change(time_s, frequency_hz, turn, *waves) if change else waves
    normal = stages[0][1][0]
    volts += wave(time_s, 5 * frequency_hz, [(0, 0.02 * normal.conj())]) + random.normal(
        0, 0.002 * abs(normal[0]), volts.shape
    )
    return recording(time_s, volts, amperes + random.normal(0, 0.7, amperes.shape) if currents else None)
