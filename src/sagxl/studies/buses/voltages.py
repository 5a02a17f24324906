"""What one fault does to every bus."""

from dataclasses import dataclass

import numpy as np

from sagxl.network.faults import solve_fault
from sagxl.network.model import Network
from sagxl.network.places import Place
from sagxl.sag.description import Sag, describe
from sagxl.sag.faults import fault_name


@dataclass(frozen=True)
class FaultStudy:
    """`faulted_bus` is None for a fault between buses. `current_a` is that of the phase that carries most."""

    fault: str
    faulted_bus: str | None
    current_a: float
    neutral_currents_a: dict[str, float]
    buses: dict[str, Sag]
    at_fault: Sag


def study_fault(network: Network, fault: str, place: Place, zf_ohm: complex = 0) -> FaultStudy:
    solution = solve_fault(network, fault, place, zf_ohm)
    before_pu = {bus: float(abs(network.prefault_pu[node])) for bus, node in network.node_of.items()}
    faulted: str | None
    if isinstance(place, str):
        near = faulted = network.bus_name(place)
        present = network.bus_phases(near)
    else:
        segment, present = network.station.segments[place[0]], network.segment_phases[place[0]]
        near = segment.to_bus if place[1] > 0.5 else segment.from_bus
        faulted = near if min(place[1], 1 - place[1]) < 1e-9 else None
    return FaultStudy(
        fault_name(fault),
        faulted,
        float(np.abs(solution.fault_currents_a).max()),
        solution.neutral_currents_a,
        {
            bus: describe(each, before_pu[bus], network.bus_phases(bus))
            for bus, each in zip(solution.buses, solution.voltages_pu, strict=True)
        },
        describe(solution.fault_voltages_pu, before_pu[near], present),
    )
