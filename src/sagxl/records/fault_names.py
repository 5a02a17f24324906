"""The sag type and the fault that a recorded event shows, with no knowledge of the network."""

import numpy as np

from sagxl.arrays import Complexes
from sagxl.locate.event import Event
from sagxl.records.currents import Currents
from sagxl.records.phasors import Phasors
from sagxl.records.stages import SAG_BELOW_PU, Profile, Stretch
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU, NO_SAG, SAG_THRESHOLD_PU, fault_type, sag_type, shape
from sagxl.sag.components import BALANCED, phases_from_lines

# A shallow change is enlarged to this, since the types' thresholds are made for real sags.
_USUAL_CHANGE_PU = 0.3


def name_sag(event: Event) -> tuple[str | None, str | None]:
    """From the voltages relative to their pre-fault value."""
    magnitudes = np.array(event.magnitudes_pu) / (event.prefault_pu or 1)
    if magnitudes.min() >= SAG_THRESHOLD_PU:
        magnitudes = np.array(event.magnitudes_pu)
    if magnitudes.max() > HIGHEST_VOLTAGE_PU:
        return None, None
    # The window's mean can lie a hair above the threshold that its lowest cycle crossed.
    magnitudes *= min(1, (SAG_THRESHOLD_PU - 1e-6) / max(magnitudes.min(), 1e-6))
    sizes = magnitudes.tolist()
    return sag_type(sizes, event.angles_deg), fault_type(sizes, event.angles_deg, event.connection)


def name_shallow(event: Event, profile: Profile, stretch: Stretch, phasors: Phasors | None) -> tuple[str, str]:
    """From the change alone, since the standing unbalance may be as large."""
    ratios: Complexes = np.array(event.magnitudes_pu, dtype=complex) / (event.prefault_pu or 1)
    if phasors and phasors.before_pu is not None:
        ratios = phasors.during_pu / phasors.before_pu
    elif stretch.fault and stretch.before and profile.level(stretch.before).min() > SAG_BELOW_PU:
        ratios = (profile.level(stretch.fault) / profile.level(stretch.before)).astype(complex)
    enlarged = BALANCED * (1 + (ratios - 1) * _USUAL_CHANGE_PU / max(np.abs(ratios - 1).max(), 1e-9))

    def parts(values: Complexes) -> tuple[list[float], list[float] | None]:
        return np.abs(values).tolist(), np.angle(values, deg=True).tolist() if event.angles_deg else None

    phases = phases_from_lines(*parts(enlarged)) if event.connection == "line" else enlarged
    return NO_SAG, shape(*parts(phases)).fault.name


def shown_by(currents: Currents, phasors: Phasors) -> str | None:
    """The fault that the currents show, if they belong to these phases: its voltages must change most."""
    if currents.fault is None or phasors.before_pu is None:
        return None
    change_pu = np.abs(phasors.during_pu - phasors.before_pu)
    faulted = [phase in currents.fault for phase in "ABC"]
    return (
        currents.fault if change_pu[faulted].min() > 1.2 * np.delete(change_pu, np.flatnonzero(faulted)).max() else None
    )
