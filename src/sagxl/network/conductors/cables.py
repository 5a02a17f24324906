"""A single-core cable of a usual build for its voltage."""

import math
from dataclasses import dataclass

from sagxl.network.conductors.wires import COPPER, Wire, dc_ohm_per_km

NF_PER_KM_OF_VACUUM = 8.8541878
PERMITTIVITY = {"XLPE": 2.4, "EPR": 3.0}
_SEMICONDUCTOR_M = 0.0006
_SCREEN_WIRE_M = 0.001
# Screen wires are laid in a steep helix.
_SCREEN_LAY = 1.05


@dataclass(frozen=True)
class Cable:
    """A core inside a screen that is grounded at both ends. The screen's radius is that of its wires' circle."""

    core: Wire
    screen: Wire
    c_nf_per_km: float
    radius_m: float


def usual_screen_mm2(kv: float) -> float:
    return 25.0 if kv < 50 else 95.0


def insulation_mm(kv: float) -> float:
    """An assumption: a curve through 5.5 mm at 20 kV and 18 mm at 110 kV."""
    return float(min(max(0.7 * kv**0.69, 1.5), 26.0))


def usual_cable(core: Wire, insulation: str, screen_mm2: float, kv: float) -> Cable:
    inner_m = core.radius_m + _SEMICONDUCTOR_M
    outer_m = inner_m + insulation_mm(kv) / 1000
    screen_m = outer_m + _SEMICONDUCTOR_M + _SCREEN_WIRE_M / 2
    screen = Wire(_SCREEN_LAY * dc_ohm_per_km(COPPER, screen_mm2), screen_m, screen_m)
    c_nf_per_km = 2 * math.pi * NF_PER_KM_OF_VACUUM * PERMITTIVITY[insulation] / math.log(outer_m / inner_m)
    # The jacket, with the slack between cables laid together, is set by published reactances at 20 and 110 kV.
    return Cable(core, screen, c_nf_per_km, 1.14 * screen_m + 0.002)
