"""Sources, transformers, generators and regulators as per-unit admittances between the phases of their buses."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Complexes, Floats
from sagxl.network.station import Regulator, Station, Transformer
from sagxl.network.supply import ABC, HAS_PHASE, phase_set
from sagxl.network.topology import Topology
from sagxl.sag.components import BALANCED, SEQUENCES_TO_PHASES
from sagxl.sag.windings import vector_group

BASE_MVA = 100.0
# Stands for no impedance at all: a millimetre or so of distribution line.
JOINT_PU = 1e-6
# What picks each sequence out of three phases.
PROJECTIONS = np.einsum("ps,qs->spq", SEQUENCES_TO_PHASES, SEQUENCES_TO_PHASES.conj()) / 3


@dataclass(frozen=True, eq=False)
class Element:
    """The currents into it are `y_pu` times its voltages, less `driven_pu`, for each phase of each bus in turn.

    `neutrals` names the grounded neutral at each of its buses that has one. `regulator` is set for one of those.
    """

    buses: tuple[str, ...]
    y_pu: Complexes
    driven_pu: Complexes | None = None
    neutrals: tuple[tuple[str, int], ...] = ()
    passes_zero_sequence: bool = False
    regulator: Regulator | None = None


def base_ohm(kv: float) -> float:
    return kv**2 / BASE_MVA


def base_a(kv: float) -> float:
    return 1000 * BASE_MVA / (math.sqrt(3) * kv)


def elements(station: Station, topology: Topology, live: dict[str, int]) -> Iterator[Element]:
    """Those that are in service and alive."""
    bus_kv, corrections = topology.bus_kv, station.corrections
    scales = 1 + np.array([corrections.source_z0_percent, *[corrections.source_z1_percent] * 2]) / 100

    def machine(bus: str, z_pu: Sequence[complex], emf_pu: complex, name: str) -> Element:
        y_pu = np.array([0 if cmath.isinf(z) else 1 / (z or JOINT_PU) for z in z_pu]) / scales
        driven_pu = y_pu[1] * emf_pu * cmath.rect(1, -math.pi / 6 * topology.bus_clock[bus]) * BALANCED
        return Element((bus,), np.tensordot(y_pu, PROJECTIONS, 1), driven_pu, ((name, 0),) if y_pu[0] else ())

    for source in station.sources:
        if source.in_service:
            ohm = base_ohm(bus_kv[source.bus])
            z0, z1 = (z if cmath.isinf(z) else z / ohm for z in (source.z0_ohm, source.z1_ohm))
            emf_pu = cmath.rect(source.voltage_pu, math.radians(source.angle_deg))
            yield machine(source.bus, (z0, z1, z1), emf_pu, f"Source at {source.bus}")
    for unit in station.transformers:
        if unit.in_service and live.get(unit.hv_bus) == live.get(unit.lv_bus) == ABC:
            yield _transformer(unit, bus_kv, scales)
    for each in station.generators:
        if each.in_service and live.get(each.bus) == ABC:
            scale, z0 = 1j * BASE_MVA / each.rating_mva, complex(math.inf)
            if each.neutral_ohm is not None:
                z0 = each.x0_pu * scale + 3 * each.neutral_ohm / base_ohm(bus_kv[each.bus])
            yield machine(each.bus, (z0, each.x1_pu * scale, each.x2_pu * scale), 1, f"Generator at {each.bus}")
    for bank in station.regulators:
        if bank.in_service and phase_set(bank.phases) & live.get(bank.from_bus, 0):
            yield regulator_element(bank, live, bus_kv[bank.from_bus])


def regulator_element(bank: Regulator, live: dict[str, int], kv: float, raised_pu: Floats | float = 0.0) -> Element:
    """With its taps higher by `raised_pu`."""
    taps_pu, z_pu = np.array(bank.taps_pu) + raised_pu, bank.z_ohm / base_ohm(kv)
    ratios = np.diag(taps_pu)
    if bank.common_phase:
        ratios[:, "ABC".index(bank.common_phase)] += 1 - taps_pu
    present = HAS_PHASE[phase_set(bank.phases) & live[bank.from_bus]]
    across = np.hstack([ratios, -np.eye(3)])[present]
    # The common phase of an open delta is only a jumper.
    series_pu = [z_pu if abs(z_pu) > JOINT_PU and phase != bank.common_phase else 1j * JOINT_PU for phase in "ABC"]
    y_pu = across.T / np.array(series_pu, dtype=complex)[present] @ across
    return Element((bank.from_bus, bank.to_bus), y_pu, passes_zero_sequence=True, regulator=bank)


def _transformer(unit: Transformer, bus_kv: dict[str, float], scales: Floats) -> Element:
    def impedance_pu(z_percent: float, r_percent: float) -> complex:
        own_pu = complex(r_percent, math.sqrt(max(z_percent**2 - r_percent**2, 0.0))) / 100
        return own_pu * BASE_MVA / unit.rating_mva * (unit.hv_kv / bus_kv[unit.hv_bus]) ** 2

    def series(z_pu: complex, ratio: complex) -> Complexes:
        across = np.array([1, -1 / ratio])
        return np.asarray(np.outer(across.conj(), across) / z_pu, dtype=complex)

    group, tap = vector_group(unit.vector_group), unit.tap_pu
    z1, shift = impedance_pu(unit.z_percent, unit.r_percent), cmath.rect(tap, -math.pi / 6 * group.clock)
    y_pu = np.array([np.zeros((2, 2)), series(z1, shift), series(z1, shift.conjugate())])

    z0 = impedance_pu(
        unit.z_percent if unit.z0_percent is None else unit.z0_percent,
        unit.r_percent if unit.r0_percent is None else unit.r0_percent,
    )
    neutrals_pu = (
        3 * complex(unit.hv_neutral_ohm or 0, unit.hv_coil_ohm) / base_ohm(bus_kv[unit.hv_bus]),
        3 * complex(unit.lv_neutral_ohm or 0, unit.lv_coil_ohm) / base_ohm(bus_kv[unit.lv_bus]),
    )
    if group.passes_zero_sequence:
        # Clock numbers 2, 6 and 10 are made by reversing the windings.
        y_pu[0] = series(z0 + neutrals_pu[0] + neutrals_pu[1] / tap**2, -tap if group.clock % 4 == 2 else tap)
    for side, (winding, opposite) in enumerate(((group.hv, group.lv), (group.lv, group.hv))):
        # A grounded star needs a delta to balance its ampere-turns; a zigzag balances its own.
        if winding == "ZN" or (winding, opposite) == ("YN", "D"):
            y_pu[0, side, side] = 1 / (z0 * tap ** (2 * side) + neutrals_pu[side])
    neutrals = tuple((f"{unit.name} {name}", side) for side, name in enumerate(("HV", "LV")) if y_pu[0, side, side])
    phases_y_pu = np.einsum("sab,spq->apbq", y_pu / scales[:, None, None], PROJECTIONS).reshape(6, 6)
    return Element((unit.hv_bus, unit.lv_bus), phases_y_pu, None, neutrals, group.passes_zero_sequence)
