"""A three-winding transformer as three of two windings, which meet at a star point."""

import math
from itertools import product

import numpy as np

from sagxl.importers.opendss.circuit import Circuit, Complexes, Element, Node, TransformerData, Winding, some
from sagxl.importers.opendss.layout import HIGHEST_SERVICE_KV

# One arm of a star is often near zero or negative. A transformer then has this much, and a series reactor the rest.
_LEAST_ARM_PU = 0.01


def split_three_windings(circuit: Circuit) -> None:
    """Only three-phase units between primary voltages are split. The others are service transformers."""
    elements, names = [], []
    for element in circuit.elements:
        plate = element.transformer
        is_primary = plate and sum(each.kv > HIGHEST_SERVICE_KV for each in plate.windings) > 1
        if plate and is_primary and len(plate.windings) == element.phase_count == 3:
            elements += _arms(element, plate)
            names.append(element.title)
        else:
            elements.append(element)
    circuit.elements = elements
    if names:
        circuit.notes.append(f"Each of these became three transformers that meet at a star point: {some(names)}.")


def _arms(unit: Element, plate: TransformerData) -> list[Element]:
    first_second, (first_third, second_third) = plate.x_percent, plate.third_x_percent
    half = (first_second + first_third + second_third) / 2
    kva, kv = plate.windings[0].kva, max(each.kv for each in plate.windings)
    star, wye = Winding(kv, kva, 1.0, 0.0, False, None), _across(False, 1)
    arms = []
    for i, (winding, opposite, across) in enumerate(
        zip(plate.windings, (second_third, first_third, first_second), _connections(unit, plate), strict=True)
    ):
        name, bus, x_pu = f"{unit.name} ({i + 1})", f"{unit.name} (star)", (half - opposite) / 100
        if x_pu < _LEAST_ARM_PU:
            y_s = np.eye(3) / (1j * (x_pu - 2 * _LEAST_ARM_PU) * kv**2 * 1000 / kva)
            ends = _nodes(bus)[:3], _nodes(bus := f"{unit.name} (star {i + 1})")[:3]
            arms.append(Element("reactor", name, 3, ends, np.kron([[1, -1], [-1, 1]], y_s), np.zeros(6, complex)))
            x_pu = 2 * _LEAST_ARM_PU
        winding_v = 1000 * winding.kv * winding.tap_pu / (1 if winding.is_delta else math.sqrt(3))
        drop = np.hstack([wye / (1000 * kv / math.sqrt(3)), -across / winding_v])
        y_s = drop.T @ drop * (1000 * kva / 3) / complex(winding.r_percent / 100, x_pu)
        if winding.neutral_ohm is not None and not winding.is_delta:
            y_s[-1, -1] += 1 / (winding.neutral_ohm or 1e-6)
        data = TransformerData((star, winding), 100 * x_pu, plate.no_load_percent if i == 1 else 0j)
        terminals = _nodes(bus), unit.terminals[i]
        arms.append(Element("transformer", name, 3, terminals, y_s, np.zeros(8, complex), unit.in_service, None, data))
    return arms


def _nodes(bus: str) -> tuple[Node, ...]:
    return tuple((bus, number) for number in (1, 2, 3, 0))


def _across(is_delta: bool, turn: int) -> Complexes:
    """From a terminal's four voltages, those across its three coils."""
    coils = np.eye(3, 4, dtype=complex)
    for i in range(3):
        coils[i, (i + turn) % 3 if is_delta else 3] = -1
    return coils


def _connections(unit: Element, plate: TransformerData) -> list[Complexes]:
    """Which way round each delta goes is read from the admittances between the windings."""

    def likeness(coils: list[Complexes]) -> float:
        pairs = ((i, j) for i in range(3) for j in range(i))
        blocks = ((unit.y_s[4 * i : 4 * i + 4, 4 * j : 4 * j + 4], coils[i].T @ coils[j]) for i, j in pairs)
        return float(sum(abs(np.vdot(shape, block)) / (np.linalg.norm(block) + 1e-30) for block, shape in blocks))

    ways = product(*([_across(each.is_delta, turn) for turn in (1, -1)] for each in plate.windings))
    return max(map(list, ways), key=likeness)
