"""The banks that a station keeps, as its transformers and regulators."""

import math
from dataclasses import replace

import numpy as np

from sagxl.importers.opendss.banks import Bank
from sagxl.importers.opendss.circuit import Node, tidy, tidy_complex
from sagxl.importers.opendss.layout import Layout
from sagxl.network.station import Load, Regulator, Transformer

# The station's check takes less for a slip.
_LEAST_Z_PERCENT = 0.5


def convert_regulators(bank: Bank, layout: Layout) -> list[Regulator]:
    """A wye bank is one row. Each unit of an open delta has its own, since its impedance goes with its tap."""
    ends = layout.bus[bank.phase_nodes(0)[0]], layout.bus[bank.phase_nodes(1)[0]]

    def row(name: str, taps: dict[str, float], z_ohm: complex, common: str = "") -> Regulator:
        a, b, c = (tidy(taps.get(phase, 1.0)) for phase in "ABC")
        phases = "".join(sorted({*taps, *common}))
        return Regulator(name, *ends, (a, b, c), phases, tidy_complex(z_ohm), common, in_service=bank.in_service)

    if not bank.is_delta(0):
        units = zip(bank.terminals(0), bank.ratios, strict=True)
        taps = {layout.phase[node]: ratio for terminal, ratio in units for node in terminal[:-1]}
        return [row(bank.name, taps, complex(np.mean(bank.z_ohm(1))))]
    pairs = [[layout.phase[node] for node in terminal] for terminal in bank.terminals(0)]
    common = next((phase for phase in pairs[0] if len(pairs) > 1 and phase in pairs[1]), pairs[0][1])
    return [
        row(unit.name, {phase: ratio for phase in pair if phase != common}, z_ohm, common)
        for unit, pair, ratio, z_ohm in zip(bank.units, pairs, bank.ratios, bank.z_ohm(1), strict=True)
    ]


def convert_transformer(bank: Bank, layout: Layout, neutral_ohm: dict[Node, complex]) -> Transformer:
    """Its voltages are those of its buses, and its tap makes up the true ratio. A neutral not listed is floating."""
    hv = 0 if bank.line_kv(0) >= bank.line_kv(1) else 1
    lv = 1 - hv
    hv_nodes, lv_nodes = (layout.in_order(bank.phase_nodes(side)) for side in (hv, lv))
    hv_kv, lv_kv = layout.kv(bank.buses[hv]), layout.kv(bank.buses[lv])
    z_percent = 100 * complex(np.mean(bank.z_pu)) * (bank.line_kv(hv, tapped=True) / hv_kv) ** 2
    letters, grounds = [], []
    for side in (hv, lv):
        ground = next((neutral_ohm.get(node) if node[1] else 0j for node in bank.neutrals(side)), None)
        letters.append("D" if bank.is_delta(side) else "Y" if ground is None else "YN")
        grounds.append(ground)
    hv_ground, lv_ground = grounds
    return Transformer(
        bank.name,
        layout.bus[hv_nodes[0]],
        layout.bus[lv_nodes[0]],
        tidy(bank.rating_mva),
        hv_kv,
        lv_kv,
        f"{letters[0]}{letters[1].lower()}{bank.clock(hv_nodes, lv_nodes)}",
        tidy(abs(z_percent)),
        tidy(z_percent.real),
        None if hv_ground is None else hv_ground.real,
        None if lv_ground is None else lv_ground.real,
        tap_pu=tidy(bank.line_kv(lv, tapped=True) / bank.line_kv(hv, tapped=True) * hv_kv / lv_kv),
        hv_coil_ohm=(hv_ground or 0j).imag,
        lv_coil_ohm=(lv_ground or 0j).imag,
        in_service=bank.in_service,
    )


def with_usual_percent(unit: Transformer, notes: list[str]) -> Transformer:
    """A model may make its source stiff with a transformer of next to no impedance."""
    if unit.z_percent >= _LEAST_Z_PERCENT:
        return unit
    scale = 10 ** math.ceil(math.log10(_LEAST_Z_PERCENT / max(unit.z_percent, 1e-9)))
    notes.append(
        f"Transformer {unit.name} has an impedance of only {unit.z_percent:.2g} %, so the meter may hardly sag. It is "
        f"written on {scale:,} times its rating. Type its real rating and impedance, if the model lacks them."
    )
    z_percent, r_percent = tidy(unit.z_percent * scale), tidy(unit.r_percent * scale)
    return replace(unit, rating_mva=tidy(unit.rating_mva * scale), z_percent=z_percent, r_percent=r_percent)


def core_load(bank: Bank, layout: Layout) -> list[Load]:
    """What its core draws, which OpenDSS puts on the second winding."""
    mva = sum(plate.no_load_percent * plate.windings[0].kva for plate in bank.plates) / 1e5
    if not mva or not bank.in_service:
        return []
    nodes = bank.phase_nodes(1)
    mva = tidy_complex(mva * (layout.kv(bank.buses[1]) / bank.line_kv(1, tapped=True)) ** 2, 5)
    phases = "".join(sorted(layout.phase[node] for node in nodes))
    grounded = len(phases) > 1 and any(number == 0 for _, number in bank.neutrals(1))
    return [Load(layout.bus[nodes[0]], mva.real, mva.imag, phases, grounded)]
