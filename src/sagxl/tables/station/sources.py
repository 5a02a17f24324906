"""The Sources block: an impedance or a short-circuit study, and how the neutral is grounded."""

import math
from dataclasses import replace

from sagxl.network.station import Source, Station
from sagxl.problems import Problem
from sagxl.tables.station.elements import Elements, service
from sagxl.tables.station.entries import Entries, Entry

ISOLATED_OHM = complex(math.inf, 0)
_POSITIVE, _ZERO = ("R1", "X1"), ("R0", "X0")
_IMPEDANCES = (*_POSITIVE, *_ZERO)
_SHORT_CIRCUIT = ("3-phase", "Ground", "X/R")


def source_places(elements: Elements) -> list[Source]:
    """The sources, checked but without their impedances: those wait for the voltage levels."""
    table, sources = elements.blocks["Sources"], []
    repeats = elements.repeat_check(table, "source", "delete it; for two equal sources, halve the impedance of one")
    for entry in table.rows:
        _check(elements, table, entry)
        if bus := elements.name(entry, "Bus"):
            repeats(entry, (bus, *entry.numbers.items()))
            voltage_pu, angle_deg = table.value_or(entry, "Voltage", 1.0), table.value_or(entry, "Voltage angle", 0.0)
            sources.append(Source(bus, 0j, 0j, voltage_pu, angle_deg, **service(entry)))
    return sources


def with_impedances(elements: Elements, outline: Station, bus_kv: dict[str, float]) -> list[Source]:
    """Call it only when no source has a problem."""
    table, sources = elements.blocks["Sources"], []
    for entry, source in zip(table.rows, outline.sources, strict=True):
        kv = bus_kv.get(source.bus, outline.voltage_kv)
        if entry.has("X1"):
            base_ohm = kv**2 / outline.base_mva
            z1_ohm = ohms(table, entry, *_POSITIVE, base_ohm)
            z0_ohm = ohms(table, entry, *_ZERO, base_ohm) if entry.has("X0") else z1_ohm
        else:
            three_phase_ka, ground_ka, x_over_r = (table.value(entry, column) or 0.0 for column in _SHORT_CIRCUIT)
            phase_kv = kv / math.sqrt(3)
            direction = complex(1, x_over_r) / math.hypot(1, x_over_r)
            z1_ohm = phase_kv / three_phase_ka * direction
            z0_ohm = 3 * phase_kv / ground_ka * direction - 2 * z1_ohm if ground_ka else z1_ohm
        neutral_ohm = complex(table.value_or(entry, "Neutral", 0.0), coil_ohm(table, entry, "Coil", kv))
        if neutral_ohm and abs(z0_ohm) > max(2.5 * abs(neutral_ohm), 3 * abs(z1_ohm)):
            what = f"a Z0 of {abs(z0_ohm):.3g} ohm seems to include the neutral already, so that is not added to it"
            remedy = "clear Neutral and Coil, or else R0, X0 and Ground"
            elements.warnings.append(Problem(table.where(entry), what, remedy))
            neutral_ohm = 0j
        z0_ohm = ISOLATED_OHM if math.isinf(neutral_ohm.real) else z0_ohm + 3 * neutral_ohm
        sources.append(replace(source, z1_ohm=z1_ohm, z0_ohm=z0_ohm))
    return sources


def ohms(table: Entries, entry: Entry, resistance: str, reactance: str, base_ohm: float) -> complex:
    """Two columns as one impedance, whether they are in ohms or in pu. A blank is 0."""
    real, imaginary = (
        table.value_or(entry, column, 0.0) * (base_ohm if table.units.get(column, "").startswith("pu") else 1.0)
        for column in (resistance, reactance)
    )
    return complex(real, imaginary)


def coil_ohm(table: Entries, entry: Entry, column: str, kv: float) -> float:
    """A neutral coil's reactance, whether it is given in ohms or by its current at the phase voltage."""
    value = table.value_or(entry, column, 0.0)
    return 1000 * kv / math.sqrt(3) / value if value and table.units[column] == "A" else value


def _check(elements: Elements, table: Entries, entry: Entry) -> None:
    forms = [form for form in (_IMPEDANCES, _SHORT_CIRCUIT) if any(map(entry.has, form))]
    choice = "either R1, X1, R0 and X0, or 3-phase (kA), Ground (kA) and X/R"
    # Beside a neutral's impedance the source's own Z0 hardly counts, and may be left out.
    has_neutral = entry.has("Coil") or bool(table.value(entry, "Neutral")) or "Neutral" in entry.bad
    spared = (*_ZERO, "Ground") if has_neutral and not any(map(entry.has, _ZERO)) else ()
    if len(forms) != 1:
        what = "the source is given in two ways" if forms else "the source has no impedance"
        elements.report(table, entry, "", what, f"give {choice}")
    elif missing := [column for column in forms[0] if not entry.has(column) and column not in spared]:
        elements.report(table, entry, "", f"the source has no {' or '.join(missing)}", f"give {choice}")
    three_phase_ka, ground_ka = table.value(entry, "3-phase"), table.value(entry, "Ground")
    if three_phase_ka and ground_ka and ground_ka >= 1.5 * three_phase_ka * (1 - 1e-9):
        what = "a ground fault current of 1.5 times the three-phase current, or more, leaves no Z0"
        elements.report(table, entry, "Ground", what, "check both currents")
    if three_phase_ka and three_phase_ka > 500:
        elements.report(table, entry, "3-phase", f"{three_phase_ka:g} kA is too high", "check the unit in the header")
    if entry.has("Coil") and table.value(entry, "Neutral") == math.inf:
        elements.report(table, entry, "Coil", "an isolated neutral has no coil", "clear Neutral or Coil")
    elements.within(table, entry, "Voltage", 0.5, 1.5)
    elements.within(table, entry, "Voltage angle", -360, 360)
