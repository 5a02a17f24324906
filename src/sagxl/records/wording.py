"""The sentences that tell how a disturbance went."""

import numpy as np

from sagxl.records.disturbances import Disturbance
from sagxl.records.voltages import Voltages
from sagxl.sag.waveform import runs


def span_s(voltages: Voltages, found: Disturbance) -> tuple[float, float]:
    """When a sag begins and ends. The time for which the line is dead is no part of it."""
    stretch, last = found.stretch, len(voltages.time_s) - 1
    end_s = float(voltages.time_s[min(stretch.stop, last)])
    if found.opened is not None:
        end_s = float(voltages.time_s[found.opened]) - (0.5 / voltages.frequency_hz if voltages.frequency_hz else 0)
        end_s = max(end_s, float(voltages.time_s[min(stretch.first + voltages.profile.a_cycle // 2, last)]))
    return float(voltages.time_s[stretch.first]), end_s


def course(voltages: Voltages, found: Disturbance) -> list[str]:
    """What came before a sag, its later stages, and its end."""
    stretch, profile, time_s = found.stretch, voltages.profile, voltages.time_s
    notes = []
    if found.shallow:
        notes.append("No phase falls below 0.9 pu, but the step is that of a fault.")
    if found.earlier:
        began_s = time_s[found.earlier.stretch.first]
        notes.append(
            f"This is a reclose onto the fault of {began_s:.2f} s. Go by that one, since a far end may be open."
        )
    for span in stretch.later:
        if found.opened is None or span[0] < found.opened - profile.a_cycle // 2:
            after_ms = 1e3 * (time_s[profile.arrival(stretch.first, span)] - time_s[stretch.first])
            levels = ", ".join(f"{each:.2f}" for each in profile.level(span) * voltages.profile_pu)
            notes.append(f"After {after_ms:.0f} ms it becomes {levels} pu.")
    if found.opened is not None:
        until = _how_long(voltages, found, span_s(voltages, found)[1])
        if len(found.open_poles) == 1:
            notes.append(f"Then pole {found.open_poles} opens, and its voltage is off {until}.")
        else:
            notes.append(f"Then a breaker opens, and the voltage is off {until}.")
    elif stretch.stop >= len(time_s):
        notes.append("The record ends inside the sag, which is longer than shown.")
    return notes


def not_a_sag(voltages: Voltages, found: Disturbance, has_currents: bool, fault_s: float | None) -> str:
    """`fault_s` is when a fault current begins to flow, if one does while the VT supply is lost."""
    stretch = found.stretch
    start_s = float(voltages.time_s[stretch.first])
    when = f"from {start_s:.2f} s {_how_long(voltages, found, start_s)}"
    rms_pu = voltages.rms_pu(slice(stretch.first, stretch.stop))
    if found.kind == "swell":
        return f"No fault: this is a swell to {np.nan_to_num(rms_pu).max():.2f} pu, {when}."
    low = np.nan_to_num(rms_pu, nan=1.0).min(axis=1) < 0.9 * voltages.normal_pu
    names = ", ".join(each.name for each, fell in zip(voltages.channels.channels, low, strict=True) if fell)
    if found.kind == "interruption":
        what = "the supply" if low.all() else f"the supply on {names}"
        unseen = "" if has_currents else " With no currents recorded, a lost VT supply would look the same."
        return f"No fault can be seen: this is an interruption of {what}, {when}.{unseen}"
    if fault_s is not None:
        lost = "the VT supply was already lost" if voltages.ever_balanced else "the voltages are never normal"
        what = f"A fault current flows at {fault_s:.2f} s, but the fault cannot be located, since {lost}"
        return f"{what}. Check the VT fuses, and use another meter's record."
    why = "while the current goes on" if has_currents else "while the other phases do not change"
    if not voltages.ever_balanced:
        return f"No fault: the VT supply is lost, since the voltage is never normal on {names}. Check the VT fuses."
    return f"No fault: the VT supply is lost {when}, since the voltage falls on {names} {why}. Check the VT fuses."


def gaps(voltages: Voltages, frozen_s: list[tuple[float, float]]) -> str:
    if frozen_s:
        more = " and later" * (len(frozen_s) > 1)
        return f"The samples are frozen from {frozen_s[0][0]:.2f} to {frozen_s[0][1]:.2f} s{more}, and are left out."
    if not voltages.profile.has_gaps:
        return ""
    first, stop = max(runs(np.isnan(voltages.profile.rms.sum(axis=0))), key=lambda run: run[1] - run[0])
    from_s, to_s = voltages.time_s[[first, stop - 1]]
    if to_s - from_s < 0.1:
        return "Some samples are missing."
    return f"The waveform is missing from {from_s:.2f} to {to_s:.2f} s, as when a recorder slows down."


def _how_long(voltages: Voltages, found: Disturbance, since_s: float) -> str:
    if found.stretch.stop >= len(voltages.time_s):
        return "to the end of the record"
    return f"for {voltages.time_s[found.stretch.stop] - since_s:.2f} s"
