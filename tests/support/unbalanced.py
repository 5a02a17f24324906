"""Seeded random stations that are as far from balanced as real ones get."""

import math

import numpy as np

from sagxl.network.station import LineMatrix, Load, Regulator, Segment, Source, Station, Transformer

NEUTRALS = ("solid", "resistor", "coil", "isolated", "isolated source")
LEVELS = {"Grid": (115, -1), "LV": (0.4, 11)}


def overhead(rng, wires):
    """Wires at random places on a pole, by the textbook's short form of Carson's equations."""
    at_m = np.arange(wires) * 0.9 + rng.uniform(0, 0.5, wires) + 1j * rng.uniform(8, 12, wires)
    apart_m = np.abs(at_m[:, None] - at_m) + 0.007 * np.eye(wires)
    z = np.diag(rng.uniform(0.1, 0.5, wires)) + 0.049 + 0.0628j * np.log(930 / apart_m)
    c = np.linalg.inv(np.log(np.abs(at_m[:, None] - at_m.conj()) / apart_m) / 55.6)
    return LineMatrix(tuple(map(tuple, z.tolist())), tuple(map(tuple, c.tolist())))


def cable(rng):
    z = (0.12 + 0.11j) * np.eye(3) + np.array([[0.2, 0.21, 0.17], [0.21, 0.22, 0.21], [0.17, 0.21, 0.2]]) * (1 + 0.3j)
    c = np.eye(3) * rng.uniform(250, 400)
    return LineMatrix(tuple(map(tuple, z.tolist())), tuple(map(tuple, c.tolist())))


def unbalanced(seed):
    """22 kV, metered at S, with the neutral that the seed picks from NEUTRALS. LEVELS has its other voltages.

    Main begins with a switch, and has two regulators and laterals. Twin 1 and Twin 2 share poles as far as Far, and
    Twin 2 is open for one seed in three. Ring begins with a regulator. D1 and D2 are dead.
    """
    rng, neutral = np.random.default_rng(seed), NEUTRALS[seed % len(NEUTRALS)]
    segments, phases_at = [], {}

    def shuffled(letters):
        return "".join(rng.permutation(list(letters)))

    def add(line, first, second, phases="ABC", km=None, **more):
        km = rng.uniform(0.3, 3) if km is None else km
        if km and "matrix" not in more:
            if rng.random() < 0.3:
                more |= {"z1_ohm_per_km": 0.2 + 0.35j, "z0_ohm_per_km": 0.4 + 1.5j}
            else:
                more |= {"matrix": overhead(rng, 3), "wires": tuple(rng.permutation(3)[: len(phases)].tolist())}
        ends = (first, second) if "span" in more or rng.random() < 0.7 else (second, first)
        segments.append(Segment(line, *ends, km, phases=shuffled(phases), **more))
        phases_at.setdefault(second, phases)

    add("Main", "S", "M0", km=0)
    for first, second in (("M0", "M1"), ("M1r", "M2"), ("M2r", "M3"), ("M3", "M4")):
        add("Main", first, second)
    for number in range(9):
        near = str(rng.choice([bus for bus in phases_at if bus != "M0"]))
        phases = shuffled(phases_at[near])[: rng.integers(1, 4)]
        add("Main", near, f"L{number}", phases, km=0 if number % 3 == 1 else None)
    # Single-pole switches: one that closes a loop on one phase only, and three that make a bank.
    add("Main", "M3", "M4", str(rng.choice(list("ABC"))), km=0)
    for phase in "ABC":
        add("Main", "M4", f"Pole {phase}", phase, km=0)
        add("Main", f"Pole {phase}", "M5", phase, km=0)
    phases_at["M5"] = "ABC"

    both, km = overhead(rng, 6), rng.uniform(2, 6)
    wires = rng.permutation(6).tolist()
    add("Twin 1", "S", "Far", km=km, matrix=both, wires=tuple(wires[:3]), span="poles")
    add("Twin 2", "S", "Far", km=km, matrix=both, wires=tuple(wires[3:]), span="poles", in_service=seed % 3 > 0)
    add("Cable", "S", "C1", km=rng.uniform(15, 40), matrix=cable(rng))
    add("Ring", "R0", "R1")
    add("Ring", "R1", "Far", in_service=seed % 2 > 0)
    add("Tie", "M4", "C1", in_service=False)
    add("Main", "M2", "D1", km=0, in_service=False)
    add("Main", "D1", "D2")

    def taps():
        return tuple((1 + 0.00625 * rng.integers(-10, 11, 3)).tolist())

    regulators = (
        Regulator("Wye", "M1", "M1r", taps(), z_ohm=0.02 + 0.1j * (seed % 2)),
        Regulator("Open delta", "M2", "M2r", taps(), z_ohm=0.2j * (seed % 2), common_phase="ABC"[seed % 3]),
        Regulator("Head", "S", "R0", taps(), z_ohm=0.3j),
    )
    loads = [Load("M0", 0.4, 0.1), Load("S", 1, 0.3), Load("Far", -1.5, 0.2), Load("LV", 0.2, 0.05, "B")]
    for bus, has in phases_at.items():
        phases, p_mw = shuffled(has)[: rng.integers(1, 4)], rng.uniform(0.02, 0.3)
        size = (0, -p_mw) if rng.random() < 0.2 else (p_mw, 0.4 * p_mw)
        if neutral in ("solid", "resistor"):
            loads.append(Load(bus, *size, phases, grounded=rng.random() < 0.5))
        elif len(phases) > 1:
            loads.append(Load(bus, *size, phases))

    units = [Transformer("Works", "C1", "LV", 1, 22, 0.4, "Dyn11", 6, 1, None, 0, tap_pu=1.025)]
    level = {"voltage_pu": rng.uniform(0.98, 1.05), "angle_deg": rng.uniform(-5, 5)}
    if neutral == "isolated source":
        sources = [Source("S", 0.2 + 2j, complex(math.inf), **level)]
    else:
        sources = [Source("Grid", 0.8 + 6j, 2 + 14j, **level)]
        group, ohm = {"solid": ("Dyn1", 0), "resistor": ("Dyn1", 12.7), "coil": ("Dyn1", 4)}.get(neutral, ("Yd1", None))
        more = {"tap_pu": rng.uniform(0.95, 1.05), "lv_coil_ohm": 90.0 * (neutral == "coil")}
        units.append(Transformer("Main", "Grid", "S", 30, 115, 22, group, 11, 0.5, None, ohm, **more))
    if seed % 2:
        sources.append(Source("Far", 1 + 9j, 3 + 20j if neutral == "solid" else complex(math.inf), 1.01, -3))
    blocks = tuple(sources), tuple(segments), tuple(loads), tuple(units)
    return Station(neutral, 22, "S", *blocks, frequency_hz=(50, 60)[seed % 2], regulators=regulators)
