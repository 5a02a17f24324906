"""The tables of the comparison workbook."""

import math
from collections.abc import Sequence

from sagxl.studies.lightning import findings, tables
from sagxl.studies.lightning.comparison import Case, Study
from sagxl.studies.lightning.exposure import CURRENT_LAWS, Exposure
from sagxl.studies.lightning.functions import (
    CFO,
    DENSITY,
    DIAMETER,
    FRONT,
    MODEL,
    PHASE_SURGE,
    SOIL,
    TOWER_SURGE,
    VOLTAGE,
    WIRE_COLUMNS,
)
from sagxl.studies.lightning.striking import STRIKING_MODELS
from sagxl.tables.cells import Cell, Grid
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.sheet import Sheet

_CHARACTERS_A_LINE = 150


def write_comparison(sheet: Sheet, study: Study, cases: Sequence[Case]) -> None:
    law, names = study.sky.law, study.line.phase_names
    (other,) = set(CURRENT_LAWS) - {law}
    sheet.raw.set_column(0, 10, 13.5)
    sheet.title(
        "Footings and line arresters compared", "Rates are per 100 km and year. The first row is the main case."
    )
    paragraphs = [(text, styles.TEXT.but(bg_color=styles.PALE)) for text in findings.conclusion(study, cases)]
    paragraphs += [(text, styles.NOTE) for text in findings.cautions(study, cases)]
    criticals = [(case.withstand.to_tower, case.to_exposed) for case in cases]
    if any(findings.is_beyond_datasheet(study, each) for pair in criticals for each in pair):
        paragraphs.append(("Amber cells: " + findings.beyond_datasheet_note(study), styles.NOTE))
    for row, (text, style) in enumerate(paragraphs, 4):
        sheet.put(f"A{row}:K{row}", text, style.but(text_wrap=True, align="left", indent=1))
        sheet.raw.set_row(row - 1, 4 + 15 * math.ceil(len(text) / _CHARACTERS_A_LINE))

    top = 5 + len(paragraphs)
    headers = ["Footing (ohm)", "Arresters on", "Least stroke to a tower (kA)", "Phase that flashes over"]
    headers += ["Least stroke to a phase (kA)", "Phase that is struck", "Backflashovers", "Shielding failures"]
    headers += ["All faults", f"Faults saved, {law} law", f"Faults saved, {other} law"]
    sheet.put_rows(f"A{top}", [headers], styles.HEADER.but(font_size=10))
    sheet.raw.set_row(top - 1, 44)
    sheet.raw.repeat_rows(top - 1)
    for row, (case, (to_tower, to_phase)) in enumerate(zip(cases, criticals, strict=True), top + 1):
        rates, flashes = case.rates[law], math.isfinite(to_tower.current_ka)
        plain = styles.CENTERED.but(top=1, top_color=styles.NAVY) if case.scheme == cases[0].scheme else styles.CENTERED
        amber = plain.but(**dict(styles.WARNING.settings))
        tower_ka, phase_ka = (
            (
                each.current_ka if math.isfinite(each.current_ka) else findings.NO_FLASHOVER,
                (amber if findings.is_beyond_datasheet(study, each) else plain).places(1),
            )
            for each in (to_tower, to_phase)
        )
        saved = [
            None if case is cases[0] else findings.saved_share(study, cases[0], case, each) for each in (law, other)
        ]
        cells: list[tuple[Cell, styles.Style]] = [
            ("mix" if len(case.footings) > 1 else case.withstand.footing_ohm, plain),
            (case.scheme.name, plain),
            tower_ka,
            (names[to_tower.phase] if flashes else None, plain),
            phase_ka,
            (names[case.exposed], plain),
            (rates.backflash, plain.places(4)),
            (rates.shielding_failure, plain.places(4)),
            (rates.total, plain.places(4).but(bold=True)),
            *((share, plain.but(num_format='0%;"more faults"')) for share in saved),
        ]
        sheet.put_rows(f"A{row}", [[value for value, _ in cells]], [style for _, style in cells])


def write_inputs(sheet: Sheet, study: Study, exposure: Exposure) -> None:
    """What was simulated, defaults included, so that the comparison can be checked without its workbook."""
    line, sky = study.line, study.sky
    shielded, gap, arrester = line.shielded, line.gap, line.arrester
    sheet.raw.set_column(0, 0, 42)
    sheet.raw.set_column(1, 8, 20)
    sheet.raw.set_portrait()
    sheet.title("What was simulated", "Blank settings are shown with the value that was used.")
    settings: Grid = [
        (DENSITY.label, sky.density),
        (VOLTAGE.label, shielded.voltage_kv),
        (CFO.label, gap.cfo_kv),
        (tables.GAP.label, gap.length_m),
        (tables.HANGING.label, line.hanging_m),
        (tables.BREAKDOWN.label, gap.model),
        (tables.POLARITY.label, gap.polarity),
        *([(tables.LEADER.label, gap.leader_pf_per_m)] if gap.model == "leader" else []),
        (tables.SPAN.label, line.span_m),
        (tables.FOOTING_MODEL.label, line.footing_model),
        *([(SOIL.label, shielded.soil_ohm_m)] if line.footing_model == "ionising" else []),
        (DIAMETER.label, shielded.shield_diameter_mm),
        (PHASE_SURGE.label, shielded.phase_surge_ohm),
        (TOWER_SURGE.label, shielded.tower_surge_ohm),
        (FRONT.label, shielded.front_us),
        (tables.TAIL.label, line.tail_us),
        (tables.CHANNEL.label, line.channel_ohm),
        (tables.STEP.label, 1000 * line.step_us),
        (tables.LAW.label, sky.law),
        (MODEL.label, next(name for name, each in STRIKING_MODELS.items() if each == shielded.striking)),
        (tables.EXPONENT.label, sky.exponent or "vertical strokes"),
        (tables.WIDTH.label, tables.WIDTH.choices[not sky.by_tower_height]),
        (tables.ARRESTER_MODEL.label, arrester.model),
    ]
    elements = {"L0 (uH)": arrester.l0_uh, "R0 (ohm)": arrester.r0_ohm, "L1 (uH)": arrester.l1_uh}
    elements |= {"R1 (ohm)": arrester.r1_ohm, "C (pF)": arrester.c_pf}
    settings = [*settings, *((f"Arrester {name}", value) for name, value in elements.items() if 0 < value < math.inf)]
    names = ["shield"] * len(shielded.shield_wires) + [f"phase {name}" for name in line.phase_names]
    wires = zip(names, (*shielded.shield_wires, *shielded.phases), strict=True)
    strokes: Grid = [
        ("shield wires", exposure.to_shield_wires(sky.law)),
        *((f"phase {name}", exposure.to_phase(index, sky.law)) for index, name in enumerate(line.phase_names)),
    ]
    blocks: list[tuple[Sequence[str], Grid]] = [
        (("Setting", "Value"), settings),
        ([each.label for each in WIRE_COLUMNS], [(name, w.offset_m, w.height_m, w.sag_m) for name, w in wires]),
        (("Strokes of any size that end on", "Per 100 km and year"), strokes),
        (("Footing (ohm)", "Share (%)"), [(ohm, 100 * share) for ohm, share in study.footings[0]]),
        (("Slope (deg)", "Share (%)"), [(slope, 100 * share) for slope, share in sky.slopes]),
    ]
    for name, curve in (("A0", arrester.a0), ("A1", arrester.a1)):
        if curve:
            headers = (f"Arrester {name}: current (kA)" if arrester.a1 else "Arrester current (kA)", "Voltage (kV)")
            blocks.append((headers, list(zip(curve.currents_ka, curve.voltages_kv, strict=True))))
    row = 4
    for labels, rows in blocks:
        sheet.header(f"A{row}", labels)
        shown = [[float(f"{cell:.5g}") if isinstance(cell, float) else cell for cell in each] for each in rows]
        sheet.put_rows(f"A{row + 1}", shown, [styles.CELL.but(align="left", indent=1), *[styles.CENTERED] * 3])
        row += len(rows) + 2
