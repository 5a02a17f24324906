"""Where the voltages alone would mislead, and the currents show it."""

from collections.abc import Sequence

import numpy as np

from sagxl.problems import InputError, Problem
from sagxl.records.currents import Currents
from sagxl.records.disturbances import Disturbance, fault_windows
from sagxl.records.phasors import Phasors
from sagxl.records.poles import Poles
from sagxl.records.voltages import Voltages
from sagxl.sag.components import to_sequences
from sagxl.sag.waveform import runs


def check_gaps(voltages: Voltages, circuits: Sequence[Poles]) -> None:
    """Raises InputError if a fault may have come and gone while a voltage was missing."""
    profile, time_s = voltages.profile, voltages.time_s
    for first, stop in runs(np.isnan(profile.rms.sum(axis=0))):
        before, after = max(first - 1, 0), min(stop + profile.a_cycle, len(time_s) - 1)
        opens = any((each.loaded & each.dead[:, after] & ~each.dead[:, before]).any() for each in circuits)
        if stop - first > 2 * profile.a_cycle and (opens or fault_windows(circuits, first, stop)):
            what = f"the voltages' waveform is missing from {time_s[first]:.2f} to {time_s[stop - 1]:.2f} s"
            what += ", just when " + ("a breaker opens" if opens else "a fault current flows")
            remedy = "export the record again, or use another meter's record"
            raise InputError(Problem(voltages.recording.source, what, remedy))


def why_misleading(voltages: Voltages, found: Disturbance, phasors: Phasors, currents: Currents) -> str:
    """Why this sag's voltages would give a wrong fault, or ""."""
    if voltages.channels.connection == "line" or phasors.before_pu is None:
        return ""
    if found.earlier and len(pole := found.earlier.open_poles) == 1:
        phase, sizes_a = "ABC".index(pole), np.abs(currents.during_a)
        if sizes_a[phase] < 0.02 * sizes_a.max() and abs(phasors.during_pu[phase]) < 0.7:
            return f"Not located: this is a second fault, while pole {pole} is still open."
    if currents.show_line_voltages(to_sequences(phasors.before_pu - phasors.during_pu)):
        roles = "Vab={},Vbc={},Vca={}".format(*(each.name for each in voltages.channels.channels))
        return f'Not located: the currents show that the voltages are line to line. Choose the channels as "{roles}".'
    return ""
