"""An imported station, read back from its CSV, against the model's own faults as OpenDSS solves them."""

import csv
from pathlib import Path

import numpy as np
import opendssdirect as dss

from sagxl import Network, solve_fault
from sagxl.cli import main
from sagxl.tables.files import read_station

OWN = Path(__file__).parents[1] / "data/opendss"
PUBLIC = Path(__file__).parents[3] / "shared/data/networks"
PUBLIC_NAMES = (
    *("ieee13", "ieee34", "ieee123", "ieee8500", "ckt5", "ckt7", "ckt24"),
    *("line-115kv", "cable-69kv", "double-230kv", "petersen-20kv", "inverter-12kv"),
)
OWN_NAMES = ("services", "three-winding", "banks", "open-delta", "neutrals", "ring", "plants")
# At these buses the nodes' numbers are not those of their phases.
RENUMBERED = {"services": ("l",), "banks": ("b", "d")}
FAULTS = {"AG": "1", "BG": "2", "CG": "3", "AB": "12", "BC": "23", "CA": "31", "BCG": "23", "ABC": "123"}


def public_model(name):
    """Its master file and its meter."""
    with (PUBLIC / name / "exact.csv").open(newline="") as file:
        return PUBLIC / name / "master.dss", "Line." + next(csv.DictReader(file))["Line"]


def frozen_model(master, folder):
    """The model with its controls stopped where they settled, and its loads at constant impedance."""
    lines = [f'redirect "{master}"', "set mode=snapshot maxiterations=200 maxcontroliter=200 tolerance=1e-7", "solve"]
    lines += ["set controlmode=off", "batchedit energymeter..* enabled=no", "batchedit load..* model=2"]
    (path := folder / "frozen.dss").write_text("\n".join([*lines, "solve"]))
    return path


def volts_at(bus):
    dss.Circuit.SetActiveBus(bus)
    by_node = dict(zip(dss.Bus.Nodes(), np.array(dss.Bus.Voltages()).view(complex), strict=True))
    return np.array([by_node[node] for node in (1, 2, 3)])


def opendss_fault(meter_bus, bus, nodes, fault, ohm, tag):
    """The meter's voltages, or None if OpenDSS does not converge."""
    first, *others = (f"{bus}.{node}" for node in nodes)
    if fault == "ABC":
        elements = [f"phases=3 bus1={bus}.1.2.3 r={ohm}"]
    else:
        elements = [f"phases=1 bus1={first} r={ohm}"] * fault.endswith("G")
        elements += [f"phases=1 bus1={first} bus2={other} r={1e-5 if elements else ohm}" for other in others]
    dss.Commands([*(f"new fault.f{tag}_{i} {text}" for i, text in enumerate(elements)), "solve"])
    volts = volts_at(meter_bus) if dss.Solution.Converged() else None
    dss.Commands([f"disable fault.f{tag}_{i}" for i in range(len(elements))])
    return volts


def differences_pu(master, meter, folder, count):
    """For seeded faults at the metered line's buses, the largest difference among the meter's three phasors."""
    model = frozen_model(master, folder)
    assert main(["import", str(model), "--meter", meter, "-o", str(folder / "station.csv"), "--force"]) == 0
    station = read_station(folder / "station.csv")
    network = Network(station)
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Commands(["clear", f'redirect "{model}"'])
    before = volts_at(station.meter_bus)
    to_pu = np.exp(-1j * np.angle(before[0])) * np.sqrt(3) / 1000 / station.voltage_kv

    segments = [each for each in station.segments if each.line == station.lines[0] and each.length_km]
    segments = [each for each in segments if each.in_service and each.to_bus not in RENUMBERED.get(master.stem, ())]
    rng, found = np.random.default_rng(11), []
    for tag in range(count):
        segment = segments[rng.integers(len(segments))]
        able = [name for name in FAULTS if set(name) - {"G"} <= set(segment.phases)]
        fault, ohm = able[rng.integers(len(able))], rng.choice([0.01, 1, 5])
        volts = opendss_fault(station.meter_bus, segment.to_bus, FAULTS[fault], fault, ohm, tag)
        if volts is not None:
            solution = solve_fault(network, fault, segment.to_bus, ohm)
            found.append(abs(solution.voltages_pu[solution.buses.index(station.meter_bus)] - volts * to_pu).max())
    assert len(found) > count / 2
    return found
