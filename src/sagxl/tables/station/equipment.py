"""Transformers, regulators, loads, capacitors, generators and inverters, with the checks that span several cells."""

import math

from sagxl.network.station import Generator, Inverter, Load, Regulator, Transformer
from sagxl.tables.cells.values import text_of
from sagxl.tables.station.elements import Elements, service
from sagxl.tables.station.entries import Entries, Entry
from sagxl.tables.station.sources import coil_ohm, ohms

# Under this, a transformer's Z is in pu, or its cell is formatted as a percentage.
_LEAST_TRANSFORMER_Z_PERCENT = 0.5
_TAP_RANGE_PU = (0.7, 1.3)
_MOST_EXPONENT = 10


def transformers(elements: Elements) -> list[Transformer]:
    table, units = elements.blocks["Transformers"], []
    elements.unique(table, "Name", "transformer")
    for entry in table.rows:
        ends = elements.ends(table, entry, "HV bus", "LV bus")
        elements.within(table, entry, "Tap", *_TAP_RANGE_PU)
        value = {column: table.value(entry, column) for column in table.units}
        _check_transformer(elements, table, entry, value)
        hv_kv, lv_kv = value.get("HV") or 0.0, value.get("LV") or 0.0
        if ends and "Vector group" not in entry.bad:
            unit = Transformer(
                elements.name(entry, "Name", "transformer"),
                *ends,
                rating_mva=value.get("Rating") or 0.0,
                hv_kv=hv_kv,
                lv_kv=lv_kv,
                vector_group=entry.names["Vector group"],
                z_percent=value.get("Z") or 0.0,
                r_percent=value.get("R") or 0.0,
                hv_neutral_ohm=_neutral_ohm(table, entry, "HV"),
                lv_neutral_ohm=_neutral_ohm(table, entry, "LV"),
                z0_percent=value.get("Z0"),
                r0_percent=value.get("R0"),
                tap_pu=value.get("Tap") or 1.0,
                hv_coil_ohm=coil_ohm(table, entry, "HV coil", hv_kv),
                lv_coil_ohm=coil_ohm(table, entry, "LV coil", lv_kv),
                **service(entry),
            )
            units.append(unit)
        elif ends:
            elements.whole = False
    return units


def regulators(elements: Elements) -> list[Regulator]:
    table, units = elements.blocks["Regulators"], []
    elements.unique(table, "Name", "regulator")
    for entry in table.rows:
        phases, common = entry.words.get("Phases", "ABC"), entry.words.get("Common phase", "")
        a, b, c = (_tap_pu(elements, table, entry, f"Tap {phase}") for phase in "ABC")
        if common and len(phases) < 3 and common not in phases:
            what = f"the common phase {common} is not one of the regulator's phases, {phases}"
            elements.report(table, entry, "Common phase", what, "correct one of the two cells")
        tapped = [phase for phase in phases if phase != common]
        blank = [phase for phase in tapped if not entry.has(f"Tap {phase}")]
        if blank and any(tap != 1 for tap in (a, b, c)) and not entry.bad:
            remedy = "give each of its phases a tap; neutral is 1 pu, or 0 steps"
            elements.report(table, entry, f"Tap {blank[0]}", "the cell is blank, but another phase has a tap", remedy)
        if ends := elements.ends(table, entry, "From", "To"):
            name, z_ohm = elements.name(entry, "Name", "regulator"), ohms(table, entry, "R", "X", 1.0)
            units.append(Regulator(name, *ends, (a, b, c), phases, z_ohm, common, **service(entry)))
    return units


def loads(elements: Elements) -> list[Load]:
    """The loads, and after them the capacitors."""
    found = []
    for title, noun, sign in (("Loads", "load", 1), ("Capacitors", "capacitor", -1)):
        table = elements.blocks[title]
        repeats = elements.repeat_check(table, noun, "delete it, or add the two together in one row", labelled=True)
        for entry in table.rows:
            elements.within(table, entry, "Load model", 0, _MOST_EXPONENT)
            elements.within(table, entry, "Q model", 0, _MOST_EXPONENT)
            elements.within(table, entry, "Holds to", 0, 1.05)
            elements.within(table, entry, "Holds up to", max(table.value_or(entry, "Holds to", Load.lowest_pu), 0.5), 2)
            elements.within(table, entry, "Edge model", 0, _MOST_EXPONENT)
            if bus := elements.name(entry, "Bus"):
                load = Load(
                    bus,
                    table.value_or(entry, "P", 0.0),
                    sign * table.value_or(entry, "Q", 0.0),
                    entry.words.get("Phases", "ABC"),
                    entry.words.get("Connection", text_of(entry.typed.get("Phases")).upper().endswith("N")),
                    table.value_or(entry, "Load model", Load.exponent),
                    table.value(entry, "Q model"),
                    table.value_or(entry, "Holds to", Load.lowest_pu),
                    table.value_or(entry, "Holds up to", Load.highest_pu),
                    table.value(entry, "Edge model"),
                    **service(entry),
                )
                repeats(entry, load)
                found.append(load)
    return found


def generators(elements: Elements) -> list[Generator]:
    table, machines = elements.blocks["Generators"], []
    for entry in table.rows:
        rating_mva, x1_pu, x2_pu, x0_pu = (table.value(entry, each) or 0.0 for each in ("Rating", "X1", "X2", "X0"))
        if entry.has("Neutral") and not entry.has("X0"):
            elements.report(table, entry, "X0", "a grounded generator needs its X0", "fill it in")
        if bus := elements.name(entry, "Bus"):
            neutral_ohm = table.value(entry, "Neutral")
            # No zero-sequence current flows in an ungrounded machine, so any X0 will do there.
            machines.append(Generator(bus, rating_mva, x1_pu, x2_pu, x0_pu or x1_pu, neutral_ohm, **service(entry)))
    return machines


def inverters(elements: Elements) -> list[Inverter]:
    table, plants = elements.blocks["Inverters"], []
    for entry in table.rows:
        elements.within(table, entry, "Current limit", 0.1, 5)
        rating_mva, p_mw, q_mvar = (table.value_or(entry, column, 0.0) for column in ("Rating", "P", "Q"))
        limit_pu = table.value_or(entry, "Current limit", Inverter.current_limit_pu)
        if not entry.bad and math.hypot(p_mw, q_mvar) > 1.001 * max(limit_pu, 1) * rating_mva:
            what = f"an output of {math.hypot(p_mw, q_mvar):g} MVA is beyond a plant of {rating_mva:g} MVA"
            elements.report(table, entry, "", what, "check P, Q and Rating, and their units")
        if bus := elements.name(entry, "Bus"):
            plants.append(Inverter(bus, rating_mva, p_mw, q_mvar, limit_pu, **service(entry)))
    return plants


def _neutral_ohm(table: Entries, entry: Entry, side: str) -> float | None:
    typed = table.value(entry, f"{side} neutral")
    return 0.0 if typed is None and (entry.has(f"{side} neutral") or entry.has(f"{side} coil")) else typed


def _tap_pu(elements: Elements, table: Entries, entry: Entry, column: str) -> float:
    neutral_pu = 1.0 if table.units.get(column) == "steps" else 0.0
    elements.within(table, entry, column, *(limit - neutral_pu for limit in _TAP_RANGE_PU))
    return neutral_pu + table.value_or(entry, column, 1.0 - neutral_pu)


def _check_transformer(elements: Elements, table: Entries, entry: Entry, value: dict[str, float | None]) -> None:
    hv_kv, lv_kv, z, r = (value.get(column) for column in ("HV", "LV", "Z", "R"))
    if hv_kv and lv_kv and hv_kv < lv_kv:
        elements.report(table, entry, "", f"HV ({hv_kv:g} kV) is below LV ({lv_kv:g} kV)", "swap the two sides")
        entry.bad.add("HV")
    z0, r0 = value.get("Z0") or z, r if value.get("R0") is None else value["R0"]
    for column, total, resistance in (("Z", z, r), ("Z0", z0, r0)):
        if total and total < _LEAST_TRANSFORMER_Z_PERCENT:
            what = f"{total:g} % is too low, and looks like pu or a cell formatted as a percentage"
            elements.report(table, entry, column, what, f"for {100 * total:g} %, type {100 * total:g} in a plain cell")
            return
        if total and resistance and resistance >= total:
            what = f"the resistance ({resistance:g} %) is not below {column} ({total:g} %)"
            elements.report(table, entry, "", what, "correct one of them: Z is the whole impedance")
            return
