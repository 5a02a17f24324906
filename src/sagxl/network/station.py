"""A station as the engineer describes it, in physical units.

`row` is where an element stood in its table. It serves messages only, and plays no part in equality.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

KM_PER_MI = 1.609344
DEFAULT_SOURCE_UNCERTAINTY_PERCENT = 3.0
# Just above the four confirmed Bangkok faults, on 100 MVA.
DEFAULT_HIGHEST_ZF_PU = 0.025
DEFAULT_LINE_UNCERTAINTY_PERCENT = 2.0
# The highest likely fault resistance is this many times the typical one, where only one of the two is given.
HIGHEST_OVER_TYPICAL_ZF = 2.5

Matrix = tuple[tuple[complex, ...], ...]


@dataclass(frozen=True)
class _Element:
    row: int | None = field(default=None, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True)
class Equipment(_Element):
    """One with `since` or `until` holds only in that time, and then replaces any undated one of the same `identity`.

    `since` is the first moment at which it holds, and `until` the first at which it no longer does.
    """

    in_service: bool = field(default=True, kw_only=True, repr=False)
    since: datetime | None = field(default=None, kw_only=True, repr=False)
    until: datetime | None = field(default=None, kw_only=True, repr=False)

    @property
    def identity(self) -> object:
        """What two rows share when they describe one piece of equipment."""
        raise NotImplementedError


@dataclass(frozen=True)
class Source(Equipment):
    """A voltage behind an impedance, in ohms at the voltage of its bus. An infinite Z0 is an isolated neutral.

    `angle_deg` is how far it leads the other sources, apart from the phase shifts of the transformers between them.
    """

    bus: str
    z1_ohm: complex
    z0_ohm: complex
    voltage_pu: float = 1.0
    angle_deg: float = 0.0

    @property
    def identity(self) -> object:
        return self.bus


@dataclass(frozen=True)
class Load(Equipment):
    """Draws this power at 1.0 pu, shared equally among its phases. A negative P is generation.

    It is connected between its phases unless it is `grounded` or has only one. Its power follows the voltage to the
    `exponent`: 2 is a constant impedance, 1 a constant current and 0 a constant power. That holds from `lowest_pu` to
    `highest_pu`. Above, it is an impedance; below, its current falls evenly to that of its impedance at 0.5 pu. With an
    `edge_exponent`, both start from where that exponent would have left it, as OpenDSS's CVR loads do with 0.
    With no P it is a capacitor or a reactor.
    """

    bus: str
    p_mw: float
    q_mvar: float
    phases: str = "ABC"
    grounded: bool = False
    exponent: float = 2.0
    q_exponent: float | None = None
    lowest_pu: float = 0.7
    highest_pu: float = 1.05
    edge_exponent: float | None = None

    @property
    def identity(self) -> object:
        return self.bus, frozenset(self.phases), self.p_mw == 0


@dataclass(frozen=True)
class LineMatrix:
    """The series impedance and the capacitance of the phase wires on one pole, with neutrals and shields eliminated.

    `c_nf_per_km` is the nodal matrix, whose mutual terms are negative. A `transposed` matrix was made from sequence
    values, and so hides the differences between the phases.
    """

    z_ohm_per_km: Matrix
    c_nf_per_km: tuple[tuple[float, ...], ...] | None = None
    transposed: bool = False


@dataclass(frozen=True)
class Segment(Equipment):
    """A stretch of one conductor. A length of 0 joins its two buses.

    With a `matrix`, the sequence values are only for show. `wires` gives the matrix's row for each letter of `phases`;
    by default they are its first rows, in order. Segments with the same `span` are coupled circuits: they have the same
    matrix and length, different wires, and their `from_bus` at the same end.
    """

    line: str
    from_bus: str
    to_bus: str
    length_km: float
    z1_ohm_per_km: complex = 0j
    z0_ohm_per_km: complex = 0j
    conductor: str = ""
    phases: str = "ABC"
    matrix: LineMatrix | None = None
    wires: tuple[int, ...] = ()
    span: str = ""

    @property
    def identity(self) -> object:
        return self.line, frozenset((self.from_bus, self.to_bus))


@dataclass(frozen=True)
class Transformer(Equipment):
    """Two windings. A grounded winding needs its neutral resistance, where 0 is solid; a coil is in series with that.

    `tap_pu` multiplies the LV side's voltage, and the impedance lies on the HV side of it.
    """

    name: str
    hv_bus: str
    lv_bus: str
    rating_mva: float
    hv_kv: float
    lv_kv: float
    vector_group: str
    z_percent: float
    r_percent: float = 0.0
    hv_neutral_ohm: float | None = None
    lv_neutral_ohm: float | None = None
    z0_percent: float | None = None
    r0_percent: float | None = None
    tap_pu: float = 1.0
    hv_coil_ohm: float = 0.0
    lv_coil_ohm: float = 0.0

    @property
    def identity(self) -> object:
        return self.name


@dataclass(frozen=True)
class Regulator(Equipment):
    """A bank of step regulators: `to_bus` has each phase of `from_bus` times its tap, less the drop in `z_ohm`.

    `taps_pu` is for A, B and C, whether or not `phases` has them all. In an open delta the taps multiply the voltages
    to the `common_phase` instead. With taps of 1 it is a series reactor.
    """

    name: str
    from_bus: str
    to_bus: str
    taps_pu: tuple[float, float, float] = (1.0, 1.0, 1.0)
    phases: str = "ABC"
    z_ohm: complex = 0j
    common_phase: str = ""

    @property
    def identity(self) -> object:
        return self.name


@dataclass(frozen=True)
class Generator(Equipment):
    """1.0 pu behind reactances on the machine's own rating. With no neutral resistance it is ungrounded."""

    bus: str
    rating_mva: float
    x1_pu: float
    x2_pu: float
    x0_pu: float
    neutral_ohm: float | None = None

    @property
    def identity(self) -> object:
        return self.bus


@dataclass(frozen=True)
class Inverter(Equipment):
    """A three-phase plant that holds its output with a positive-sequence current, up to a limit in pu of its rating."""

    bus: str
    rating_mva: float
    p_mw: float
    q_mvar: float = 0.0
    current_limit_pu: float = 1.2

    @property
    def identity(self) -> object:
        return self.bus


@dataclass(frozen=True)
class Landmark(_Element):
    """Something that a crew can find, such as a pole, at a distance from the meter along a line."""

    line: str
    distance_km: float
    name: str
    latitude_deg: float | None = None
    longitude_deg: float | None = None


@dataclass(frozen=True)
class Waypoint(_Element):
    """A point on the map: a bus by its name, or a point of a line's route by the line's name."""

    name: str
    latitude_deg: float
    longitude_deg: float


@dataclass(frozen=True)
class Corrections:
    """What past faults showed the typed impedances to lack: 5 makes one 5 % larger.

    The sources' corrections cover all that supplies the meter bus, transformers included.
    """

    source_z1_percent: float = 0.0
    source_z0_percent: float = 0.0
    line_z1_percent: float = 0.0
    line_z0_percent: float = 0.0


@dataclass(frozen=True)
class Station:
    """Everything on the Station sheet. `voltage_kv` is line to line, at the meter bus.

    `routes` holds each line's points in order. Where a line has several branches, a point of NaN parts them.
    """

    name: str
    voltage_kv: float
    meter_bus: str
    sources: tuple[Source, ...]
    segments: tuple[Segment, ...]
    loads: tuple[Load, ...] = ()
    transformers: tuple[Transformer, ...] = ()
    generators: tuple[Generator, ...] = ()
    landmarks: tuple[Landmark, ...] = ()
    base_mva: float = 100.0
    frequency_hz: float | None = None
    highest_zf_ohm: float | None = None
    source_uncertainty_percent: float = DEFAULT_SOURCE_UNCERTAINTY_PERCENT
    distance_unit: Literal["km", "mi"] = "km"
    regulators: tuple[Regulator, ...] = ()
    inverters: tuple[Inverter, ...] = ()
    buses: tuple[Waypoint, ...] = ()
    routes: tuple[Waypoint, ...] = ()
    typical_zf_ohm: float | None = None
    line_uncertainty_percent: float = DEFAULT_LINE_UNCERTAINTY_PERCENT
    corrections: Corrections = Corrections()

    @property
    def likely_zf_limit_ohm(self) -> float:
        """The highest likely fault resistance: as entered, or the default for this voltage."""
        if self.highest_zf_ohm is not None:
            return self.highest_zf_ohm
        default_ohm = DEFAULT_HIGHEST_ZF_PU * self.voltage_kv**2 / 100.0
        return max(default_ohm, HIGHEST_OVER_TYPICAL_ZF * (self.typical_zf_ohm or 0))

    @property
    def lines(self) -> tuple[str, ...]:
        """The names of the lines, in the order in which they first appear."""
        return tuple(dict.fromkeys(segment.line for segment in self.segments))
