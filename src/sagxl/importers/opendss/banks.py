"""Transformers that work together between two buses, and what a station can make of them."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagxl.importers.opendss.algebra import POSITIVE, in_sequence, seen_from
from sagxl.importers.opendss.circuit import Element, Node, TransformerData

# Windings whose rated voltages differ by less than this are a regulator's.
_REGULATOR_RATIO = 1.15
# The single-phase units of a bank count as one transformer if their impedances and ratios are this close.
_ALIKE = 0.02


@dataclass(frozen=True, eq=False)
class Bank:
    """One three-phase transformer, or all the single-phase ones between the same buses. A side is 0 or 1."""

    units: tuple[Element, ...]

    @property
    def name(self) -> str:
        return "+".join(unit.name for unit in self.units)

    @property
    def buses(self) -> list[str]:
        return self.units[0].buses

    @property
    def in_service(self) -> bool:
        return self.units[0].in_service

    @cached_property
    def plates(self) -> list[TransformerData]:
        """Each unit's data, or nothing unless all have two windings on two buses."""
        plates = [unit.transformer for unit in self.units if unit.transformer and len(unit.transformer.windings) == 2]
        return plates if len(plates) == len(self.units) and len(self.buses) == 2 else []

    def side(self, unit: Element, side: int) -> int:
        """Which winding of a unit is on that side of the bank."""
        return side if unit.terminals[0][0][0] == self.buses[0] else 1 - side

    def terminals(self, side: int) -> list[tuple[Node, ...]]:
        return [unit.terminals[self.side(unit, side)] for unit in self.units]

    def winding_kv(self, side: int, tapped: bool = False) -> list[float]:
        windings = [plate.windings[self.side(unit, side)] for unit, plate in zip(self.units, self.plates, strict=True)]
        return [winding.kv * (winding.tap_pu if tapped else 1) for winding in windings]

    def is_delta(self, side: int) -> bool:
        if self.units[0].phase_count > 1:
            return self.plates[0].windings[side].is_delta
        returns = {terminal[1] for terminal in self.terminals(side)}
        starts = {terminal[0] for terminal in self.terminals(side)}
        return all(1 <= number <= 3 for _, number in returns) or bool(returns & starts - {(self.buses[side], 0)})

    def phase_nodes(self, side: int) -> list[Node]:
        count = self.units[0].phase_count
        width = 2 if count == 1 and self.is_delta(side) else count
        return sorted({node for terminal in self.terminals(side) for node in terminal[:width]})

    def neutrals(self, side: int) -> set[Node]:
        return set() if self.is_delta(side) else {terminal[-1] for terminal in self.terminals(side)}

    def line_kv(self, side: int, tapped: bool = False) -> float:
        single_wye = self.units[0].phase_count == 1 and not self.is_delta(side)
        return float(np.mean(self.winding_kv(side, tapped))) * (math.sqrt(3) if single_wye else 1)

    @property
    def rating_mva(self) -> float:
        return sum(plate.windings[0].kva for plate in self.plates) / 1000

    @property
    def z_pu(self) -> list[complex]:
        """Each unit's, on its own rating and its tapped voltages."""
        return [complex(sum(each.r_percent for each in plate.windings), plate.x_percent) / 100 for plate in self.plates]

    def z_ohm(self, side: int) -> list[complex]:
        return [
            z_pu * kv**2 * 1000 / plate.windings[0].kva
            for z_pu, kv, plate in zip(self.z_pu, self.winding_kv(side, tapped=True), self.plates, strict=True)
        ]

    @property
    def ratios(self) -> list[float]:
        """Each unit's voltage on side 1 over that on side 0, with its taps."""
        return [far / near for near, far in zip(self.winding_kv(0, True), self.winding_kv(1, True), strict=True)]

    @cached_property
    def is_regulator(self) -> bool:
        """Grounded wye on both sides or single-phase units short of a closed delta, with no change of level."""
        if not self.plates or not 1 / _REGULATOR_RATIO < self.line_kv(1) / self.line_kv(0) < _REGULATOR_RATIO:
            return False
        if self.is_delta(0) or self.is_delta(1):
            return self.is_delta(0) and self.is_delta(1) and self.units[0].phase_count == 1 and len(self.units) < 3
        solid = all(number == 0 for side in (0, 1) for _, number in self.neutrals(side))
        return solid or self.units[0].phase_count == 1

    @cached_property
    def is_three_phase(self) -> bool:
        """Whether it is balanced, and so can be one row of Transformers."""
        if not self.plates or sum(unit.phase_count for unit in self.units) != 3:
            return False
        if any(len(self.phase_nodes(side)) != 3 or len(self.neutrals(side)) > 1 for side in (0, 1)):
            return False
        if any(number == 0 for side in (0, 1) for _, number in self.phase_nodes(side)):
            return False
        return all(np.allclose(values, values[0], rtol=_ALIKE, atol=0) for values in (self.z_ohm(0), self.ratios))

    def clock(self, near: list[Node], far: list[Node]) -> int:
        """By how many times 30° the `far` nodes lag the `near` ones, each being in the order A, B, C."""
        y_s = seen_from(near + far, [(unit.nodes, unit.y_s) for unit in self.units])
        ratio = -in_sequence(y_s[3:, :3], POSITIVE) / in_sequence(y_s[3:, 3:], POSITIVE)
        return round(-math.degrees(cmath.phase(ratio)) / 30) % 12


def banks_of(elements: list[Element]) -> list[Bank]:
    units: dict[object, list[Element]] = defaultdict(list)
    for element in elements:
        if element.kind in ("transformer", "autotrans"):
            key = (frozenset(element.buses), element.in_service) if element.phase_count == 1 else element
            units[key].append(element)
    return [Bank(tuple(each)) for each in units.values()]
