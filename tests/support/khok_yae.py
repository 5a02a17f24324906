"""Khok Yae as the published grounding study had it."""

import csv
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from sagxl.network.station import Generator
from sagxl.tables.files import read_station

EXAMPLES = Path(str(files("sagxl.catalog") / "examples"))
DATA = Path(__file__).parents[1] / "data/grounding"
KHOK_YAE = read_station(EXAMPLES / "khok-yae.csv")


def published(name):
    with (DATA / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def published_station(producer_mw, distance_km, producer_ohm=0.0, station_ohm=12.7):
    """The producer is on bus 1b, this far out. At 0 km that is the station's own bus, and Customer 1 stays at 1 km."""
    first, second, other = KHOK_YAE.segments
    second = replace(second, from_bus="1a" if distance_km else "TP1", length_km=max(distance_km - 1, 0))
    main, *customers, producer = KHOK_YAE.transformers
    units, machines = [replace(main, lv_neutral_ohm=station_ohm), *customers], ()
    for row in published("producers"):
        if float(row["Producer (MW)"]) == producer_mw:
            grounded = row["Vector group"] == "YNd1"
            unit = replace(
                producer,
                rating_mva=float(row["Transformer (MVA)"]),
                vector_group=row["Vector group"],
                z_percent=float(row["Z (%)"]),
                r_percent=float(row["R (%)"]),
                hv_neutral_ohm=producer_ohm if grounded else None,
                lv_neutral_ohm=None if grounded else 0.0,
            )
            units.append(unit)
            machines = (
                Generator("SPP", *(float(row[k]) for k in ("Generator (MVA)", "X1 (pu)", "X2 (pu)")), 0.1, 0.0),
            )
    return replace(KHOK_YAE, segments=(first, second, other), transformers=tuple(units), generators=machines)
