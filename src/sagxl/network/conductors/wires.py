"""A stranded wire's resistance and size, from its metal and cross-section."""

import math
from dataclasses import dataclass

TEMPERATURE_C = 50.0
MM2_PER_KCMIL = math.pi / 4 * 25.4**2 / 1000


@dataclass(frozen=True)
class Wire:
    """One conductor at the power frequency. `gmr_m` is its geometric mean radius."""

    r_ohm_per_km: float
    gmr_m: float
    radius_m: float


@dataclass(frozen=True)
class Metal:
    """The resistivity is at 20 °C."""

    name: str
    resistivity_ohm_mm2_per_km: float
    rise_per_kelvin: float
    relative_permeability: float = 1.0


# Aluminium and annealed copper are as in IEC 60287. The others are set by their conductivity, as a share of copper's.
ALUMINIUM = Metal("aluminium", 28.26, 0.00403)
COPPER = Metal("copper", 17.24, 0.00393)
HARD_COPPER = Metal("copper", 17.24 / 0.97, 0.00381)
ALLOY = Metal("aluminium alloy", 17.24 / 0.525, 0.0035)
# Steel's permeability changes with its current. This one is an assumption, and matters only in a shield wire.
STEEL = Metal("steel", 17.24 / 0.09, 0.0032, 30.0)

# Strands are about 2 % longer than the wire. A compacted conductor also has less metal than its nominal size.
_LAY, _COMPACTED_LAY = 1.02, 1.05
# The share of the wire's outline that is metal: 7 round strands fill 7/9 of it, and 19 or more about 19/25.
_SEVEN_FILL, _FILL, _COMPACTED_FILL = 7 / 9, 19 / 25, 0.9
# The gaps between strands shrink the GMR below that of a solid wire, by 0.726 / 0.779 for 7 strands.
_SEVEN_GMR, _STRANDED_GMR = 0.932, 0.98
_MOST_SEVEN_STRAND_MM2 = 110.0
# One layer of aluminium magnetises its core. Tables give about this GMR over the radius at a light current.
_SINGLE_LAYER_GMR = 0.66


def stranded(metal: Metal, area_mm2: float, frequency_hz: float, *, compacted: bool = False) -> Wire:
    """A wire of one metal. The conductors of cables and of covered wires are `compacted`."""
    few = area_mm2 <= _MOST_SEVEN_STRAND_MM2 and not compacted
    radius_m = _radius_m(area_mm2, _COMPACTED_FILL if compacted else _SEVEN_FILL if few else _FILL)
    dc_ohm = dc_ohm_per_km(metal, area_mm2) * (_COMPACTED_LAY if compacted else _LAY)
    gmr_m = radius_m * math.exp(-metal.relative_permeability / 4) * (_SEVEN_GMR if few else _STRANDED_GMR)
    return Wire(dc_ohm * _skin_factor(dc_ohm, frequency_hz, 0.0), gmr_m, radius_m)


def steel_cored(aluminium_mm2: float, steel_mm2: float, frequency_hz: float, *, single_layer: bool) -> Wire:
    """ACSR: a tube of aluminium, whose core carries next to nothing."""
    radius_m = _radius_m(aluminium_mm2 + steel_mm2, _SEVEN_FILL if single_layer else _FILL)
    core = math.sqrt(steel_mm2 / (aluminium_mm2 + steel_mm2))
    dc_ohm = _LAY / (1 / dc_ohm_per_km(ALUMINIUM, aluminium_mm2) + 1 / dc_ohm_per_km(STEEL, steel_mm2))
    tube = math.exp((3 * core**2 - 1) / (4 * (1 - core**2)) + core**4 * math.log(core) / (1 - core**2) ** 2)
    gmr_m = radius_m * (_SINGLE_LAYER_GMR if single_layer else tube)
    return Wire(dc_ohm * _skin_factor(dc_ohm, frequency_hz, core), gmr_m, radius_m)


def dc_ohm_per_km(metal: Metal, area_mm2: float) -> float:
    return metal.resistivity_ohm_mm2_per_km * (1 + metal.rise_per_kelvin * (TEMPERATURE_C - 20)) / area_mm2


def awg_mm2(gauge: int) -> float:
    """The area of an American gauge, by its definition. 1/0 is gauge 0, and 4/0 is gauge -3."""
    return float(math.pi / 4 * (0.127 * 92 ** ((36 - gauge) / 39)) ** 2)


def _radius_m(area_mm2: float, fill: float) -> float:
    return math.sqrt(area_mm2 / fill / math.pi) / 1000


def _skin_factor(dc_ohm_per_km: float, frequency_hz: float, core: float) -> float:
    """AC over DC resistance, as in IEC 60287. `core` is a tube's inner radius over its outer."""
    hollow = (1 - core) / (1 + core) * ((1 + 2 * core) / (1 + core)) ** 2
    x4 = (8e-4 * math.pi * frequency_hz * hollow / dc_ohm_per_km) ** 2
    return 1 + x4 / (192 + 0.8 * x4)
