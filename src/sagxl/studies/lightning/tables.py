"""The surge study's inputs, from a Lightning sheet. They are found by their labels, wherever those have been moved."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from sagxl.problems import InputError, Problem
from sagxl.studies.lightning.arresters import ARRESTER_MODELS, Datasheet, arrester_from
from sagxl.studies.lightning.circuit import Curve
from sagxl.studies.lightning.closed_form import ShieldedLine
from sagxl.studies.lightning.comparison import Footings, Study
from sagxl.studies.lightning.exposure import CURRENT_LAWS, Sky
from sagxl.studies.lightning.functions import FOOTING, KIND, SETTINGS, WIRE_COLUMNS, read_line
from sagxl.studies.lightning.gaps import BREAKDOWN_MODELS, POLARITIES, SHORTEST_INTEGRATED_M, Gap
from sagxl.studies.lightning.reference import REFERENCE_LINE, typical_datasheet
from sagxl.studies.lightning.schemes import scheme_named, usual_schemes
from sagxl.studies.lightning.surge_line import FOOTING_MODELS, SurgeLine
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import key_of, split_header
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.files import read_sheets
from sagxl.tables.study_inputs import Inputs, Setting, Values, bounded

_CFO_KV_PER_M = REFERENCE_LINE.gap.cfo_kv / REFERENCE_LINE.gap.length_m
_USUAL_FOOTINGS_OHM = (5.0, 10.0, 20.0, 50.0)
_MOST_ROWS = 50
_MOST_CASES = 600

SPAN = Setting("Span (m)", f"Blank: {SurgeLine.span_m:g}, as on the reference line", bounds=(30, 1500))
GAP = Setting(
    "Gap length (m)",
    f"Across the insulator or its arcing horns. Blank: the CFO at {_CFO_KV_PER_M:.0f} kV/m, as on the reference line",
    bounds=(0.02, 20),
)
HANGING = Setting("Phase below crossarm (m)", "Blank: the gap length. Type 0 for post insulators", bounds=(0, 20))
FOOTING_MODEL = Setting(
    "Footing model",
    "Blank: ionising if there is a soil resistivity above, and otherwise constant",
    choices=FOOTING_MODELS,
)
BREAKDOWN = Setting(
    "Breakdown",
    "Threshold flashes a gap over at its CFO, and the other two let it hold more for a moment. Blank: integration",
    choices=BREAKDOWN_MODELS,
)
LAW = Setting(
    "Current law",
    "How often strokes are large. It decides much of the arresters' benefit",
    Sky.law,
    choices=tuple(CURRENT_LAWS),
)
EXPONENT = Setting(
    "Stroke angle exponent",
    "Blank: vertical strokes. With m, their angles are spread as cos^m; 2 is usual",
    bounds=(1, 50),
)
PROTECTED = Setting(
    "Arresters on", "The phases that have them now, such as AC. The phases above are A, B and C, in their order", "none"
)
SCHEMES = Setting("Schemes to compare", "Such as A; AC; all. Blank: every choice of phases")
FOOTINGS = Setting("Footings to compare (ohm)", "Such as 5; 15. Blank: 5, 10, 20 and 50")
ARRESTER_MODEL = Setting(
    "Arrester model",
    "Curve needs only the datasheet below. The others add the rise on a steep front",
    "curve",
    choices=ARRESTER_MODELS,
)
RATED = Setting("Arrester rated voltage (kV)", "For the Pinceti model", bounds=(1, 1500))
STEEP = Setting(
    "Steep-front residual (kV)", "At 10 kA with a front of 1 us, for the Pinceti and Fernandez models", bounds=(1, 5000)
)
ARRESTER_HEIGHT = Setting("Arrester height (m)", "For the IEEE and Fernandez models", bounds=(0.05, 20))
COLUMNS = Setting("Arrester columns", "In parallel, for the IEEE model", Datasheet.columns, (1, 20))
BLOCK = Setting(
    "Block inductance (uH)",
    "For the Fernandez model. Blank: in proportion to one point of its chart, 0.044 at a steep-front rise of 9.1 %",
    bounds=(0.001, 2),
)
POLARITY = Setting(
    "Gap polarity", "Chooses the constants of the integration and leader models", Gap.polarity, choices=POLARITIES
)
LEADER = Setting(
    "Leader capacitance (pF/m)",
    "For the leader model. 500 is the value usually quoted with it, after Shindo and Suzuki",
    Gap.leader_pf_per_m,
    (10, 5000),
)
WIDTH = Setting(
    "Flashes to the line from",
    "Tower height is as above. With striking distance, stroke angles and slopes also change the backflashovers",
    "tower height",
    choices=("tower height", "striking distance"),
)
TAIL = Setting("Tail time (us)", "When the stroke's current has fallen to a half", SurgeLine.tail_us, (5, 1000))
CHANNEL = Setting("Channel impedance (ohm)", "Of the stroke's path", SurgeLine.channel_ohm, (100, 100_000))
STEP = Setting("Time step (ns)", "Blank: about the longest that the tower and the front allow", bounds=(2, 100_000))
SIMULATED = Setting(
    "Simulated rate",
    "Type the study's faults per 100 km and year here. On Expected, choose 'simulated' under Add lightning",
)
SURGE_SETTINGS = (
    *(SPAN, GAP, HANGING, FOOTING_MODEL, BREAKDOWN, LAW, EXPONENT, PROTECTED, SCHEMES, FOOTINGS),
    *(ARRESTER_MODEL, RATED, STEEP, ARRESTER_HEIGHT, COLUMNS, BLOCK, POLARITY, LEADER, WIDTH, TAIL, CHANNEL, STEP),
    SIMULATED,
)

_SHARE = Setting("Share (%)", bounds=(0, 100), required=True)
TABLES = {
    "Arrester datasheet": (
        Setting("Current (kA)", bounds=(1e-9, 200), required=True),
        Setting("Residual (kV)", bounds=(1, 5000), required=True),
    ),
    "Mix of footings": (Setting("Footing (ohm)", bounds=FOOTING.bounds, required=True), _SHARE),
    "Ground slopes": (Setting("Slope (deg)", bounds=(-60, 60), required=True), _SHARE),
}
_LABELS = {
    key: each for each in (*SETTINGS, *SURGE_SETTINGS) for key in (split_header(each.label).key, key_of(each.label))
}
_HEADERS = {
    tuple(key_of(column.label) for column in columns[:2]): (title, len(columns))
    for title, columns in {"Wires": WIRE_COLUMNS, **TABLES}.items()
}


@dataclass(frozen=True)
class Options:
    """What the command line gives, which overrules the sheet."""

    footings: Sequence[str] = ()
    schemes: Sequence[str] = ()
    breakdown: str | None = None
    law: str | None = None


def reference_study(options: Options) -> Study:
    line = replace(REFERENCE_LINE, gap=replace(REFERENCE_LINE.gap, model=options.breakdown or Gap.model))
    said = "This is the 500 kV reference line, at one flash to ground per km2 and year. Name a workbook to study yours."
    sky, values = Sky(1.0, options.law or Sky.law), Inputs().settings((), SURGE_SETTINGS)
    return _study(line, sky, (), values, options, [said])


def read_study(path: Path, options: Options) -> Study:
    sheets = read_sheets(path, ["Lightning"])
    if not sheets:
        remedy = "name the sheet that describes the line Lightning, or start from sagxl's template"
        raise InputError(Problem(str(path), "there is no sheet named Lightning", remedy))
    blocks = _blocks(next(iter(sheets.values())))
    if not blocks["Wires"]:
        remedy = f"describe the line there, with a row for each wire under the headers {KIND.label} and Offset (m)"
        raise InputError(Problem(path.name, "the Lightning sheet has no wires", remedy))
    try:
        return _parse(blocks, options)
    except InputError as error:
        sheet = f"{path.name}, Lightning sheet, "
        named = (p if p.where.startswith("--") else replace(p, where=sheet + p.where) for p in error.problems)
        raise InputError(*named) from None


def _blocks(grid: Grid) -> dict[str, list[Sequence[Cell]]]:
    """The rows of each block, which runs down its column from a header or a label."""
    blocks: dict[str, list[Sequence[Cell]]] = {title: [] for title in ("line", "surge", "Wires", *TABLES)}
    keys = [[key_of(cell) if isinstance(cell, str) else "" for cell in row] for row in grid]
    labels = Counter(column for row in keys for column, key in enumerate(row) if key in _LABELS)
    # A label or two on their own are somebody's notes.
    label_columns = {column for column, count in labels.items() if count > 2}
    header_columns = {column for row in keys for column, pair in enumerate(pairwise(row)) if pair in _HEADERS}
    for column in sorted(label_columns | header_columns):
        title, width, is_past_remark = "", 0, False
        for row in grid:
            cells = [*row[column : column + 4], None, None, None, None]
            first, second = (key_of(text_of(cell)) for cell in cells[:2])
            if (first, second) in _HEADERS:
                (title, width), is_past_remark = _HEADERS[first, second], False
                continue
            if first in _LABELS and column in label_columns:
                title, width, is_past_remark = "line" if _LABELS[first] in SETTINGS else "surge", 2, False
            elif not _is_entry(title, first):
                # A title or a remark stands alone in its row. Below one, only what fits the block belongs to it.
                is_past_remark |= not is_blank(cells[0]) and all(map(is_blank, cells[1:width]))
                if is_past_remark:
                    continue
            if title and not all(map(is_blank, cells[:width])):
                blocks[title].append(cells[:width])
    return blocks


def _is_entry(title: str, first_key: str) -> bool:
    return first_key in KIND.choices if title == "Wires" else title in TABLES and first_key[:1].isdigit()


def _parse(blocks: dict[str, list[Sequence[Cell]]], options: Options) -> Study:
    with Inputs() as inputs:
        with inputs.noting():
            shielded, density = read_line(blocks["line"], blocks["Wires"])
        values = inputs.settings(blocks["surge"], SURGE_SETTINGS)
        residuals, mix, slopes = (_pairs(inputs, blocks[title], title) for title in TABLES)
    assumed = []
    if values.optional(SPAN) is None:
        assumed.append(f"No span is given, so it is taken as {SurgeLine.span_m:g} m.")
    length_m = values.optional(GAP) or shielded.cfo_kv / _CFO_KV_PER_M
    if values.optional(GAP) is None:
        assumed.append(f"No gap length is given, so it is taken from the CFO as {length_m:.2f} m.")
    hanging_m = values.optional(HANGING)
    breakdown = options.breakdown or values.text(BREAKDOWN)
    if not breakdown and length_m < SHORTEST_INTEGRATED_M:
        breakdown = "threshold"
        assumed.append("The gap is too short for the integration model, so it is taken to flash over at its CFO.")
    datasheet = _datasheet(shielded, residuals, values)
    line = SurgeLine(
        shielded,
        Gap(shielded.cfo_kv, length_m, breakdown or Gap.model, values.text(POLARITY), values.number(LEADER)),
        arrester_from(datasheet, values.text(ARRESTER_MODEL), values.optional(BLOCK)),
        hanging_m=length_m if hanging_m is None else hanging_m,
        span_m=values.optional(SPAN) or SurgeLine.span_m,
        footing_model=values.text(FOOTING_MODEL) or ("constant" if shielded.soil_ohm_m is None else "ionising"),
        tail_us=values.number(TAIL),
        channel_ohm=values.number(CHANNEL),
        step_ns=values.optional(STEP),
    )
    sky = Sky(
        density,
        options.law or values.text(LAW),
        values.optional(EXPONENT),
        _shares(slopes, "Ground slopes") or Sky.slopes,
        by_tower_height=values.text(WIDTH) == WIDTH.default,
    )
    study = _study(line, sky, _shares(mix, "Mix of footings"), values, options, assumed)
    if residuals or not any(scheme.phases for scheme in study.schemes):
        return study
    said = f"No arrester datasheet is given, so a typical one is assumed, with {datasheet.at_10ka_kv:.0f} kV at 10 kA."
    return replace(study, assumed=(*study.assumed, said))


def _pairs(inputs: Inputs, rows: Grid, title: str) -> list[tuple[float, float]]:
    if len(rows) > _MOST_ROWS:
        inputs.problems.append(Problem(title, f"there are more than {_MOST_ROWS} rows", "merge those that are alike"))
        return []
    first, second = TABLES[title]
    return sorted((row.number(first), row.number(second)) for row in inputs.rows(rows, title, TABLES[title]))


def _shares(pairs: Sequence[tuple[float, float]], title: str) -> tuple[tuple[float, float], ...]:
    """Each different value, with its share of 1."""
    total = sum(share for _, share in pairs)
    if pairs and not any(math.isclose(total, whole, rel_tol=0.011) for whole in (1, 100)):
        raise InputError(Problem(title, f"the shares add up to {total:g} %", "make them add up to 100"))
    values = sorted({value for value, share in pairs if share})
    return tuple((value, sum(share for each, share in pairs if each == value) / total) for value in values)


def _datasheet(line: ShieldedLine, residuals: Sequence[tuple[float, float]], values: Values) -> Datasheet:
    rated_kv, steep_kv, height_m = map(values.optional, (RATED, STEEP, ARRESTER_HEIGHT))
    if residuals:
        currents_ka, voltages_kv = zip(*residuals, strict=True)
        return Datasheet(Curve(currents_ka, voltages_kv), rated_kv, steep_kv, height_m, round(values.number(COLUMNS)))
    if rated_kv or steep_kv or height_m:
        remedy = "type its residual voltages, or clear its rated voltage, steep-front residual and height"
        raise InputError(Problem("Arrester datasheet", "the table is empty, though an arrester is described", remedy))
    return replace(typical_datasheet(line.voltage_kv), columns=round(values.number(COLUMNS)))


def _study(line: SurgeLine, sky: Sky, mix: Footings, values: Values, options: Options, assumed: list[str]) -> Study:
    """The line as it is comes first, and then what it is compared with. An option takes the place of both."""
    names = line.phase_names
    if options.schemes:
        schemes = [scheme_named(text, names, "--arresters") for text in _listed(*options.schemes)]
    else:
        others = [scheme_named(text, names, SCHEMES.label) for text in _listed(values.text(SCHEMES))]
        schemes = [scheme_named(values.text(PROTECTED), names, PROTECTED.label), *(others or usual_schemes(names))]
    where = "--footing" if options.footings else FOOTINGS.label
    typed = _listed(*options.footings or [values.text(FOOTINGS)])
    ohms = [bounded(text, where, *FOOTING.bounds or (0, math.inf)) or 0.0 for text in typed] or _USUAL_FOOTINGS_OHM
    footings: list[Footings] = [((ohm, 1.0),) for ohm in ohms]
    if not options.footings:
        footings.insert(0, mix or ((line.shielded.footing_ohm, 1.0),))
    if not schemes:
        raise InputError(Problem("--arresters", "no scheme is named", "type none, all, or phases such as A or AC"))
    if len(set(schemes)) * (len(set(footings)) + len(mix)) > _MOST_CASES:
        raise InputError(Problem(where, f"that makes more than {_MOST_CASES} cases", "compare fewer at a time"))
    return Study(line, sky, tuple(dict.fromkeys(schemes)), tuple(dict.fromkeys(footings)), tuple(assumed))


def _listed(*texts: str) -> list[str]:
    """The items of lists. Beside semicolons, a comma is a decimal mark."""
    parts = (part for text in texts for part in re.split(";" if ";" in text else r"[,\s]", text))
    return [part.strip() for part in parts if part.strip()]
