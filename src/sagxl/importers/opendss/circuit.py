"""A solved OpenDSS circuit as plain data, which the child process hands to its parent."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]
# A bus and one of its node numbers. Node 0 of any bus is the ground.
Node = tuple[str, int]


@dataclass(frozen=True)
class LineData:
    """`length_km` is None where the model gives `length` no unit. `open_wires` are open at either end."""

    length: float
    length_km: float | None
    code: str
    is_switch: bool
    open_wires: frozenset[int]


@dataclass(frozen=True)
class Winding:
    """`kv` is line to line for three phases, and across the winding for one."""

    kv: float
    kva: float
    tap_pu: float
    r_percent: float
    is_delta: bool
    neutral_ohm: complex | None


@dataclass(frozen=True)
class TransformerData:
    """`x_percent` is between the first two windings, and `third_x_percent` from each of them to a third."""

    windings: tuple[Winding, ...]
    x_percent: float
    no_load_percent: complex
    third_x_percent: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class PowerData:
    """A load or a plant. `rated_v` is across one of its branches, and a rotating machine has `machine_x_pu`."""

    rated_v: float
    is_delta: bool
    exponent: float
    q_exponent: float
    lowest_pu: float
    highest_pu: float
    edge_exponent: float | None = None
    rating_kva: float = 0.0
    is_inverter: bool = False
    machine_x_pu: float | None = None


@dataclass(eq=False)
class Element:
    """`y_s` is its admittance over the conductors of all its terminals, as if it were in service."""

    kind: str
    name: str
    phase_count: int
    terminals: tuple[tuple[Node, ...], ...]
    y_s: Complexes
    currents_a: Complexes
    in_service: bool = True
    line: LineData | None = None
    transformer: TransformerData | None = None
    power: PowerData | None = None

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()}.{self.name}"

    @property
    def nodes(self) -> list[Node]:
        return [node for terminal in self.terminals for node in terminal]

    @property
    def buses(self) -> list[str]:
        """Each bus at which it has more than a ground, once."""
        return list(dict.fromkeys(bus for bus, number in self.nodes if number))


@dataclass
class Circuit:
    """`base_kv` is line to line, and 0 where the model sets none."""

    name: str
    frequency_hz: float
    elements: list[Element] = field(default_factory=list)
    volts: dict[Node, complex] = field(default_factory=dict)
    base_kv: dict[str, float] = field(default_factory=dict)
    source_kv: dict[str, float] = field(default_factory=dict)
    xy: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def voltages(self, nodes: list[Node]) -> Complexes:
        return np.array([self.volts.get(node, 0j) for node in nodes])

    def drawn_va(self, element: Element) -> complex:
        return complex(self.voltages(element.nodes) @ element.currents_a.conj())


def some(names: list[str], most: int = 5) -> str:
    """The first few names, for a note."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def tidy(value: float, digits: int = 7) -> float:
    """Without the digits that only arithmetic put there."""
    return float(f"{value:.{digits}g}") + 0.0


def tidy_complex(value: complex, digits: int = 7) -> complex:
    floor = abs(value) * 10.0**-digits
    real, imag = (tidy(part, digits) if abs(part) > floor else 0.0 for part in (value.real, value.imag))
    return complex(real, imag)
