"""The worksheet function for a shielded line's lightning fault rate."""

import math
from dataclasses import replace
from functools import lru_cache

from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.functions.reports import NOTE, Frozen, Tables, frozen, report, table_argument
from sagxl.problems import Problem
from sagxl.studies.lightning import closed_form as lightning
from sagxl.studies.lightning.closed_form import ShieldedLine, Wire
from sagxl.studies.lightning.striking import STRIKING_MODELS
from sagxl.tables.cells import Grid
from sagxl.tables.study_inputs import Inputs, Setting

THUNDER_DAYS = Setting("Thunder days", "A year; or give the flash density", bounds=(0, 365))
DENSITY = Setting("Flash density (per km2 and year)", "If measured; it overrules thunder days", bounds=(0, 200))
VOLTAGE = Setting("Line voltage (kV)", "Between phases", bounds=(1, 1500), required=True)
CFO = Setting("Insulation CFO (kV)", "Critical flashover voltage", bounds=(20, 10_000), required=True)
FOOTING = Setting("Footing resistance (ohm)", "As measured at low current", bounds=(0, 2000), required=True)
SOIL = Setting("Soil resistivity (ohm m)", "Blank: the footing does not ionise", bounds=(1, 100_000))
DIAMETER = Setting("Shield wire diameter (mm)", "", ShieldedLine.shield_diameter_mm, (2, 60))
PHASE_SURGE = Setting("Phase surge impedance (ohm)", "About 300 for a bundle", ShieldedLine.phase_surge_ohm, (100, 800))
TOWER_SURGE = Setting("Tower surge impedance (ohm)", "", ShieldedLine.tower_surge_ohm, (20, 600))
FRONT = Setting("Front time (us)", "Of the stroke's current", ShieldedLine.front_us, (0.5, 20))
MODEL = Setting("Striking distance", "The model for shielding failures", "IEEE", choices=tuple(STRIKING_MODELS))
SETTINGS = (THUNDER_DAYS, DENSITY, VOLTAGE, CFO, FOOTING, SOIL, DIAMETER, PHASE_SURGE, TOWER_SURGE, FRONT, MODEL)

KIND = Setting("Wire", choices=("shield", "phase"), required=True)
OFFSET = Setting("Offset (m)", bounds=(-100, 100), required=True)
HEIGHT = Setting("Height (m)", bounds=(2, 400), required=True)
SAG = Setting("Sag (m)", default=0.0, bounds=(0, 400))
WIRE_COLUMNS = (KIND, OFFSET, HEIGHT, SAG)
_MOST_WIRES = 20


@worksheet_function(
    "Lightning faults per 100 km and year on a shielded line, from shielding failures and backflashovers.",
    table_argument("rate", "summary", "footing"),
    Argument("settings", "Two columns of labels and values, as on the Lightning sheet."),
    Argument("wires", "A row for each wire: shield or phase, offset from the centre (m), height (m), and sag (m)."),
)
def lightningstudy(table: Grid, settings: Grid, wires: Grid) -> Result:
    return report(table, lambda _: _tables(frozen(settings), frozen(wires)))


@lru_cache(maxsize=8)
def _tables(settings: Frozen, wires: Frozen) -> Tables:
    line, density = read_line(settings, wires)
    shielding, back = lightning.shielding_failure_rate(line, density), lightning.backflash_rate(line, density)
    top_ohm = 100 * max(1, math.ceil(line.footing_ohm / 100))
    footings_ohm = [top_ohm * step / 20 for step in range(21)]
    curve = [(ohm, lightning.backflash_rate(replace(line, footing_ohm=ohm), density)) for ohm in footings_ohm]
    note = f"Expect {shielding + back:.2f} lightning faults per 100 km and year."
    if back > shielding and line.footing_ohm:
        halved = shielding + lightning.backflash_rate(replace(line, footing_ohm=line.footing_ohm / 2), density)
        note += f" Most are backflashovers: footings of {line.footing_ohm / 2:g} ohm would leave {halved:.2f}."
    elif shielding > back:
        note += " Most are shielding failures, which lower footings will not cure: move the shield wires outward."
    current_ka = lightning.backflash_current_ka(line)
    return {
        NOTE: [[note]],
        "rate": [[shielding + back]],
        "summary": [
            ["Flashes to ground, per km2 and year", density],
            ["Flashes to the line, per 100 km and year", lightning.flashes_to_line(line, density)],
            ["Shielding angle (deg)", math.degrees(lightning.shielding_angle_rad(line))],
            ["Largest stroke that reaches a phase (kA)", lightning.largest_shielding_failure_ka(line)],
            ["Smallest stroke that flashes back (kA)", current_ka if math.isfinite(current_ka) else "none"],
            ["Shielding failures, per 100 km and year", shielding],
            ["Backflashovers, per 100 km and year", back],
            ["Lightning faults, per 100 km and year", shielding + back],
        ],
        "footing": [[ohm, shielding, rate, shielding + rate] for ohm, rate in curve],
    }


def read_line(settings: Grid, wires: Grid) -> tuple[ShieldedLine, float]:
    """The line, and the flash density."""
    with Inputs() as inputs:
        values, rows = inputs.settings(settings, SETTINGS), inputs.rows(wires, "Wires", WIRE_COLUMNS)
        density, days = values.optional(DENSITY), values.optional(THUNDER_DAYS)
        if density is None and days is None and not inputs.problems:
            inputs.problems.append(
                Problem(THUNDER_DAYS.label, "the cell is blank", "fill in this or the flash density")
            )
        if len(rows) > _MOST_WIRES:
            inputs.problems.append(Problem("Wires", f"there are more than {_MOST_WIRES}", "type a bundle as one phase"))
    shields, phases = (
        tuple(Wire(row.number(OFFSET), row.number(HEIGHT), row.number(SAG)) for row in rows if row.text(KIND) == kind)
        for kind in KIND.choices
    )
    line = ShieldedLine(
        voltage_kv=values.number(VOLTAGE),
        cfo_kv=values.number(CFO),
        shield_wires=shields,
        phases=phases,
        footing_ohm=values.number(FOOTING),
        soil_ohm_m=values.optional(SOIL),
        shield_diameter_mm=values.number(DIAMETER),
        phase_surge_ohm=values.number(PHASE_SURGE),
        tower_surge_ohm=values.number(TOWER_SURGE),
        front_us=values.number(FRONT),
        striking=STRIKING_MODELS[values.text(MODEL)],
    )
    return line, lightning.flash_density(days or 0) if density is None else density
