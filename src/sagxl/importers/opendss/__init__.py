"""An OpenDSS model as a station."""

from dataclasses import dataclass
from pathlib import Path

from sagxl.importers.opendss.meter import metered_line
from sagxl.importers.opendss.running import run_model
from sagxl.network.station import Station

TIME_LIMIT_S = 120.0


@dataclass(frozen=True)
class Imported:
    """`notes` are sentences that say what was simplified or left out."""

    station: Station
    notes: tuple[str, ...]


def import_model(
    path: str | Path, meter: str | None, *, length_unit: str | None = None, time_limit_s: float = TIME_LIMIT_S
) -> Imported:
    """`meter` names a line, as `Line.NAME`, at whose first bus the meter stands.

    `length_unit` is for the lines that the model gives none: km, m, mi, kft or ft.
    """
    # The child process imports this package too, and has no need of the network model.
    from sagxl.importers.opendss.convert import to_station

    circuit = run_model(Path(path), time_limit_s)
    station = to_station(circuit, metered_line(circuit, meter), length_unit)
    return Imported(station, tuple(circuit.notes))
