"""`sagxl lightning`, on the reference line and on workbooks as their users leave them."""

import csv
import io
import json
import zipfile

import openpyxl
import pytest
from support import ngspice
from support.lightning import answers
from support.networks import DATA

from sagxl.catalog.functions import FUNCTIONS
from sagxl.cli import main
from sagxl.problems import InputError
from sagxl.studies.lightning import sheet
from sagxl.studies.lightning.reference import REFERENCE_LINE
from sagxl.studies.lightning.schemes import scheme_named, usual_schemes
from sagxl.studies.lightning.tables import Options, read_study
from sagxl.studies.lightning.transient import Shot
from sagxl.workbook.kit.sheet import Book

REFERENCE = {
    "Flash density (per km2 and year)": 1,
    "Line voltage (kV)": 500,
    "Insulation CFO (kV)": 2595,
    "Footing resistance (ohm)": 10,
    "Shield wire diameter (mm)": 9.14,
    "Phase surge impedance (ohm)": 356.82,
    "Tower surge impedance (ohm)": 100,
    "Span (m)": 325,
    "Gap length (m)": 4.3,
    "Phase below crossarm (m)": 4.7,
    "Wire": [("shield", -10.65, 49.5), ("shield", 10.65, 49.5), *(("phase", x, 39.8) for x in (-12, 0, 12))],
    "Current (kA)": [(40, 1086), (1, 780), (3, 829), (5, 856), (10, 901), (15, 951), (20, 987)],
}


@pytest.fixture(scope="module")
def blank():
    book = Book("", FUNCTIONS)
    sheet.add_sheet(book, None)
    return book.finish()


@pytest.fixture
def typed(blank, tmp_path):
    """A workbook of the reference line with these changes: a value beside a label, or rows under a header."""

    def save(changes=None, edit=None):
        book = openpyxl.load_workbook(io.BytesIO(blank))
        page = book["Lightning"]
        rows = {cell.value: cell.row for cell in page["A"]}
        for label, value in (REFERENCE | (changes or {})).items():
            if not isinstance(value, list):
                page.cell(rows[label], 2).value = value
                continue
            for row, cells in enumerate(value, rows[label] + 1):
                for column, cell in enumerate(cells, 1):
                    page.cell(row, column).value = cell
        if edit:
            edit(page, rows)
        book.save(tmp_path / "my line.xlsx")
        return tmp_path / "my line.xlsx"

    return save


@pytest.fixture
def run(capsys):
    def run(*words):
        assert main(["lightning", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("model", ["threshold", "integration"])
@pytest.mark.parametrize("law", ["IEEE", "Armstrong-Whitehead"])
def test_the_reference_lines_rates_and_the_benefit_of_arresters(run, law, model):
    found = run("--footing", 10, 50, "--arresters", "none,AC", "--breakdown", model, "--current-law", law)
    by_case = {(case["footing_ohm"], case["arresters"]): case for case in found["comparison"]}
    key = law.lower().replace("-", "_")
    assert (found["current_law"], found["breakdown"], len(by_case)) == (law, model, 4)
    assert f"follow the {law} law" in found["note"]
    assert by_case[10, "none"].items() <= found.items()
    for row in answers("backflash_reduction"):
        if (row["geometry"], row["gap_model"]) == ("tower", model):
            bare, fitted = (by_case[float(row["footing_ohm"]), scheme] for scheme in ("none", "AC"))
            assert bare["backflash_ka"] == pytest.approx(float(row["critical_kA_no_arresters"]), rel=1e-3)
            assert fitted["backflash_ka"] == pytest.approx(float(row["critical_kA_arresters_AC"]), rel=1e-3)
            assert bare["backflash_rate"] == pytest.approx(float(row[f"BFR_per_Ng_no_arresters_{key}"]), rel=0.005)
            saved_percent = 100 * (1 - fitted["backflash_rate"] / bare["backflash_rate"])
            assert saved_percent == pytest.approx(float(row[f"reduction_percent_{key}"]), abs=0.1)
            assert bare["shielding_failure_rate"] > fitted["shielding_failure_rate"] == 0


def test_one_outer_arrester_halves_the_shielding_failures_and_an_overload_is_flagged(run):
    fitted, bare, left, right, whole = run("--footing", 10, "--arresters", "ca", "none", "A", "C", "all")["comparison"]
    assert (fitted["arresters"], fitted["backflash_phase"]) == ("AC", "B")
    assert [bare["shielding_failure_ka"], fitted["shielding_failure_ka"]] == pytest.approx([19.29, 493.29], rel=1e-3)
    assert left["shielding_failure_rate"] == pytest.approx(bare["shielding_failure_rate"] / 2, rel=0.02)
    assert (left["shielding_failure_phase"], right["shielding_failure_phase"]) == ("C", "A")
    assert left["fault_rate"] == pytest.approx(right["fault_rate"])
    assert (whole["backflash_ka"], whole["backflash_phase"], whole["fault_rate"]) == (None, None, 0)
    assert [case["beyond_datasheet"] for case in (bare, left, fitted)] == [False, False, True]
    assert (
        "an arrester carries 42 kA. That is beyond its datasheet" in run("--footing", 10, "--arresters", "AC")["note"]
    )


def test_the_reference_line_typed_on_the_sheet_is_the_reference_line(typed):
    study = read_study(typed(), Options())
    assert (study.line, study.assumed) == (REFERENCE_LINE, ())
    assert [scheme.name for scheme in study.schemes] == ["none", "A", "B", "C", "AB", "AC", "BC", "ABC"]
    assert [ohm for ((ohm, _),) in study.footings] == [10, 5, 20, 50]


def test_every_surge_setting_reaches_the_study(typed):
    changes = {"Span (m)": 200, "Footing model": "Inductive", "Breakdown": "leader", "Gap polarity": "positive"}
    changes |= {"Leader capacitance (pF/m)": 400, "Tail time (us)": 50, "Channel impedance (ohm)": 3000}
    changes |= {"Time step (ns)": 10, "Current law": "armstrong whitehead", "Stroke angle exponent": 2}
    changes |= {"Flashes to the line from": "striking distance", "Slope (deg)": [(20, "25%"), (-5, "75%")]}
    changes |= {"Arresters on": "b", "Schemes to compare": "A, AC", "Footings to compare (ohm)": "7,5; 30"}
    changes |= {"Arrester model": "Fernandez", "Arrester height (m)": 5, "Block inductance (uH)": 0.1}
    study = read_study(typed(changes | {"Phase below crossarm (m)": 0}), Options())
    line, gap, sky = study.line, study.line.gap, study.sky
    assert (line.span_m, line.footing_model, line.tail_us, line.channel_ohm) == (200, "inductive", 50, 3000)
    assert (line.step_us, line.hanging_m, gap.model, gap.polarity, gap.leader_pf_per_m) == (
        0.01,
        0,
        "leader",
        "positive",
        400,
    )
    assert (line.arrester.l1_uh, line.arrester.c_pf) == pytest.approx((27.057, 20), abs=1e-3)
    assert (sky.law, sky.exponent, sky.by_tower_height) == ("Armstrong-Whitehead", 2, False)
    assert sky.slopes == ((-5, 0.75), (20, 0.25))
    assert [scheme.name for scheme in study.schemes] == ["B", "A", "AC"]
    assert [ohm for ((ohm, _),) in study.footings] == [10, 7.5, 30]


def test_a_mix_of_footings_weighs_their_rates(run, typed):
    book = typed({"Footing (ohm)": [(50, 20), (10, 70), (50, 10)], "Footings to compare (ohm)": 10})
    found = run("--arresters", "none", book)
    assert found["backflash_rate"] == pytest.approx(0.7 * 0.044307 + 0.3 * 0.6886, rel=0.003)
    assert (found["footing_ohm"], found["backflash_ka"]) == (None, pytest.approx(133.29, rel=1e-3))
    assert "Footings of 10 ohm would leave 0.069" in found["note"]


def test_moved_blocks_and_the_users_own_notes_change_nothing(typed):
    def edit(page, rows):
        top = rows["Current (kA)"]
        page.move_range(f"A{top}:B{top + 8}", rows=-top + 5, cols=12)
        page["A31"], page["B31"], page["K40"], page["L40"] = "Surveyed", 2019, "Span", "see the drawing"
        page.insert_rows(22, 2)
        page.insert_rows(9)
        page.insert_cols(1)

    assert read_study(typed(edit=edit), Options()).line == REFERENCE_LINE


def test_the_sheet_saved_as_csv_reads_the_same(typed, tmp_path):
    rows = openpyxl.load_workbook(typed(), data_only=True)["Lightning"].iter_rows(values_only=True)
    with (tmp_path / "line.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    assert read_study(tmp_path / "line.csv", Options()).line == REFERENCE_LINE


def test_a_released_workbook_is_studied_with_stated_assumptions(run, tmp_path):
    book = openpyxl.load_workbook(DATA / "released" / "format-1.xlsx", data_only=True)
    page = book["Lightning"]
    for cell, value in {"B7": 60, "B9": 115, "B10": 750, "B11": 10, "B12": 100}.items():
        page[cell] = value
    for row, wire in enumerate([("shield", 0, 20, 1), *(("phase", 2, m, 1.5) for m in (17, 14.5, 12))], 21):
        for column, value in enumerate(wire, 1):
            page.cell(row, column, value)
    book.save(tmp_path / "released.xlsx")
    found = run(tmp_path / "released.xlsx", "--footing", 10, "--arresters", "none", "C", "--breakdown", "threshold")
    for words in ("span is given", "from the CFO as 1.24 m", "207 kV at 10 kA", "Lightning sheet gives 6.42"):
        assert words in found["note"]
    line = read_study(tmp_path / "released.xlsx", Options(breakdown="threshold")).line
    _, known_kv = ngspice.insulator_kv(
        line, (), Shot(10, None, 120 * "ABC".index(found["backflash_phase"])), found["backflash_ka"], 3
    )
    assert line.footing_model == "ionising"
    assert abs(known_kv).max() == pytest.approx(750, rel=0.005)


def test_a_distribution_lines_short_gap_falls_back_on_the_threshold(typed):
    changes = {"Line voltage (kV)": 22, "Insulation CFO (kV)": 150, "Gap length (m)": None, "Current (kA)": []}
    study = read_study(typed(changes), Options())
    assert study.line.gap.model == "threshold"
    assert any("too short for the integration model" in each for each in study.assumed)


def test_the_comparison_workbook(tmp_path, capsys):
    out = tmp_path / "the comparison.xlsx"
    words = ["lightning", "--footing", "10", "50", "--arresters", "none", "AC", "-o", str(out)]
    assert main(words) == 0
    assert "Arresters on AC would leave 0.014" in capsys.readouterr().out
    book = openpyxl.load_workbook(out)
    rows = [row for row in book["Comparison"].iter_rows(values_only=True) if row[1] in ("none", "AC")]
    assert [row[2] for row in rows] == pytest.approx([385.97, 600.51, 133.29, 221.46], rel=1e-3)
    assert dict(row[:2] for row in book["Inputs"].iter_rows(values_only=True))["Current law"] == "IEEE"
    # The first surge is the critical one: 10.674 kV for each kA, on top of the line's crest.
    surge_kv = next(
        column for column in book["Points"].iter_cols(min_row=4, values_only=True) if column[0] == "Phase A"
    )
    assert max(filter(None, surge_kv[1:])) == pytest.approx(385.97 * 10.674 + 408.2, rel=0.01)
    with zipfile.ZipFile(out) as package:
        assert sum(name.startswith("xl/charts/chart") for name in package.namelist()) == 6
    assert main(words) == 2
    assert "already exists" in capsys.readouterr().err


def test_the_printed_table_marks_an_arrester_beyond_its_datasheet(capsys):
    assert main(["lightning", "--footing", "50", "--arresters", "none", "AC"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("50 ")]
    assert [row[1:5] for row in rows] == [["none", "133.3", "19.5", "0.689"], ["AC", "221.5", "352.7", "*"]]


def test_schemes_of_a_double_circuit():
    names = ["A1", "B1", "C1", "A2", "B2", "C2"]
    assert scheme_named("c", names, "").phases == {2, 5}
    assert scheme_named("A2 + c1", names, "").phases == {2, 3}
    assert [sorted(each.phases) for each in usual_schemes(names)[-2:]] == [[0, 1, 2], [0, 1, 2, 3, 4, 5]]
    with pytest.raises(InputError, match="A1, B1, C1, A2, B2, C2"):
        scheme_named("A3", names, "")


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"Current (kA)": [(5, 900), (10, 850)]}, [], "Lightning sheet, Arrester datasheet: the voltage falls"),
        ({"Current (kA)": [(5000, 856), (10, None)]}, [], "entry 2, Residual (kV): the cell is blank"),
        ({"Current (kA)": [("5 kA", 856), (10, 901)]}, [], "entry 1, Current (kA)"),
        ({"Current (kA)": [], "Arrester height (m)": 5}, [], "the table is empty"),
        ({"Wire": [("shield", 0, 40, 12), ("phase", 0, 35, 2)]}, [], "shield wire 1 and phase A touch"),
        ({"Wire": []}, [], "the Lightning sheet has no wires"),
        ({"Time step (ns)": 50}, [], "Type 16.6 or less"),
        ({"Footing (ohm)": [(10, 50), (20, 30)]}, [], "the shares add up to 80 %"),
        ({"Insulation CFO (kV)": None, "Span (m)": "long"}, [], "'long' is not a number"),
        ({"Arresters on": "D"}, [], "Arresters on: 'D' does not name this line's phases"),
        ({}, ["--arresters", "AX"], "--arresters: 'AX' does not name"),
        ({}, ["--footing", "-3"], "--footing: -3 is out of range"),
        ({}, ["--footing", "nan"], "--footing: 'nan'"),
        ({}, ["--footing", *map(str, range(100))], "more than 600 cases"),
    ],
)
def test_bad_input_gets_a_message(typed, capsys, changes, options, words):
    assert main(["lightning", str(typed(changes)), *options]) == 2
    printed = capsys.readouterr()
    assert (printed.out, words in printed.err) == ("", True), printed.err


def test_a_workbook_without_the_sheet_is_refused(tmp_path, capsys):
    openpyxl.Workbook().save(tmp_path / "other.xlsx")
    assert main(["lightning", str(tmp_path / "other.xlsx")]) == 2
    assert "there is no sheet named Lightning" in capsys.readouterr().err
