"""An event made ready for a network: checked, in the station's spellings and in phase voltages."""

from dataclasses import replace

import numpy as np

from sagxl.arrays import Floats
from sagxl.locate.event import Event
from sagxl.network.model import Network
from sagxl.problems import InputError, Problem
from sagxl.sag.components import phases_from_lines, polar
from sagxl.sag.faults import fault_name

# A sag that stays above 0.9 pu is located when a phase has changed this much from what was measured before it. With no
# such measurement it must also have fallen this far below another phase, which standing unbalance does not explain.
_CLEAR_CHANGE_PU = 0.02
_CLEAR_UNBALANCE_PU = 0.055


def respelled(event: Event, network: Network) -> Event:
    """Raises InputError for an event that cannot be understood."""
    event.check()
    if event.line is not None and (line := network.line_name(event.line)) != event.line:
        event = replace(event, line=line)
    if event.fault and (fault := fault_name(event.fault)) != event.fault:
        event = replace(event, fault=fault)
    if not event.meters:
        return event
    meters = tuple(replace(each, bus=network.bus_name(each.bus, "Meter")) for each in event.meters)
    for each in meters:
        present = network.bus_phases(each.bus)
        for phase, size_pu in enumerate(each.voltages_pu or ()):
            if size_pu is not None and size_pu > 0.1 and not present[phase]:
                what = f"the meter at '{each.bus}' reads phase {'ABC'[phase]}, which is absent or dead there"
                raise InputError(Problem("", what, "check the meter's bus and phases, and the Status of the switches"))
    # One on a dead section tells nothing.
    return replace(event, meters=tuple(each for each in meters if network.bus_phases(each.bus).any()))


def in_phase_voltages(event: Event) -> Event:
    if event.connection == "phase":
        return event
    phases = phases_from_lines(event.magnitudes_pu, event.angles_deg)
    va_pu, vb_pu, vc_pu = np.abs(phases).tolist()
    a_deg, b_deg, c_deg = np.angle(phases, deg=True).tolist()
    angles_deg = None if event.angles_deg is None else (a_deg, b_deg, c_deg)
    return replace(event, va_pu=va_pu, vb_pu=vb_pu, vc_pu=vc_pu, angles_deg=angles_deg)


def measured_prefault_pu(event: Event, modelled_pu: Floats) -> Floats | None:
    """Each phase's voltage before the fault, if any was measured. The rest keep the model's proportions."""
    given = event.prefault.voltages_pu if event.prefault and event.connection == "phase" else None
    if given and any(given):
        sizes_pu = np.array([each or np.nan for each in given])
        return np.where(np.isnan(sizes_pu), modelled_pu * np.nanmean(sizes_pu / modelled_pu), sizes_pu)
    return None if event.prefault_pu is None else np.asarray(modelled_pu * (event.prefault_pu / modelled_pu.mean()))


def stands_clear(event: Event, modelled_pu: Floats) -> bool:
    """Whether the voltages of a shallow sag show a fault, and not only the instruments' errors."""
    during_pu, before_pu = np.array(event.magnitudes_pu), measured_prefault_pu(event, modelled_pu)
    before = event.prefault
    if before_pu is not None and before and before.voltages_pu and None not in before.voltages_pu:
        if event.angles_deg and before.angles_deg and None not in before.angles_deg:
            change_pu = polar(during_pu, event.angles_deg) - polar(before_pu, np.array(before.angles_deg, dtype=float))
            return bool(np.abs(change_pu).max() >= _CLEAR_CHANGE_PU and (before_pu - during_pu).max() > 0)
        return bool((before_pu - during_pu).max() >= _CLEAR_CHANGE_PU)
    drops_pu = (modelled_pu if before_pu is None else before_pu) - during_pu
    if before_pu is not None:
        return bool(drops_pu.max() >= 1.5 * _CLEAR_CHANGE_PU)
    return bool(drops_pu.max() >= _CLEAR_CHANGE_PU and np.ptp(drops_pu) >= _CLEAR_UNBALANCE_PU)
