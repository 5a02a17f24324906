"""The reference line: 500 kV with two shield wires, and the arrester that was studied on it."""

from sagxl.studies.lightning.arresters import Datasheet, plain_arrester
from sagxl.studies.lightning.circuit import Curve
from sagxl.studies.lightning.closed_form import ShieldedLine, Wire
from sagxl.studies.lightning.gaps import Gap
from sagxl.studies.lightning.surge_line import SurgeLine

_LINE_KV = 500.0


def typical_datasheet(line_kv: float = _LINE_KV) -> Datasheet:
    """ABB's EXLIM P396, or for another line that arrester in proportion to the voltage."""
    scale = line_kv / _LINE_KV
    residual = Curve((1, 3, 5, 10, 15, 20, 40), (780, 829, 856, 901, 951, 987, 1086))
    return Datasheet(residual.scaled(voltage=scale), 396 * scale, 983 * scale, 5.751 * scale)


REFERENCE_LINE = SurgeLine(
    ShieldedLine(
        voltage_kv=_LINE_KV,
        cfo_kv=2595,
        shield_wires=(Wire(-10.65, 49.5), Wire(10.65, 49.5)),
        phases=(Wire(-12, 39.8), Wire(0, 39.8), Wire(12, 39.8)),
        footing_ohm=10,
        shield_diameter_mm=9.14,
        # Four conductors of 27.76 mm, 457 mm apart.
        phase_surge_ohm=356.82,
        tower_surge_ohm=100,
    ),
    Gap(2595, 4.3),
    plain_arrester(typical_datasheet()),
    hanging_m=4.7,
)
