"""`sagxl reliability` and `sagxl plan`, and the workbook that they write, also in Calc."""

import functools
import json
import re
import shutil
import zipfile

import pytest
from support.calc import Calc
from support.planning import PUBLISHED, SIXTEEN_BUS, named
from support.workbooks import differences, load, saved_values, shipped

from sagxl.catalog.examples import build_example
from sagxl.catalog.functions import FUNCTIONS
from sagxl.cli import main
from sagxl.studies.planning.pricing import Pricer
from sagxl.studies.planning.shedding.ac import AcModel
from sagxl.studies.planning.tables.files import read_case
from sagxl.studies.planning.tables.reader import fingerprints
from sagxl.tables.cells import CellError

CURRENT = "These results are for the inputs as they stand."


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("planning") / "sixteen bus.xlsx"
    path.write_bytes(build_example("sixteen-bus"))
    return path


def run(capsys, *words):
    status = main(list(map(str, words)))
    return status, *capsys.readouterr()


def stop_at(monkeypatch, owner, method, call):
    """Ctrl+C, in the middle of the work."""
    original, calls = getattr(owner, method), iter(range(1, 10_000))

    @functools.wraps(original)
    def interrupted(*arguments):
        if next(calls) == call:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, method, interrupted)


def test_reliability_gives_the_same_json_from_a_folder_and_from_its_workbook(capsys, example):
    first, second = (json.loads(run(capsys, "reliability", case, "--json")[1]) for case in (SIXTEEN_BUS, example))
    assert "typed plan are not in these figures" in second["note"]
    assert first | {"note": ""} == second | {"note": ""}
    assert {"lolp", "lole_h", "lolf_per_year", "lold_h", "epns_mw", "eens_error_mwh", "years"} < set(first)
    assert first["eens_mwh"] == pytest.approx(122.625, abs=3 * first["eens_error_mwh"])
    assert first["eens_cost"] == pytest.approx(70_000 * first["eens_mwh"])
    assert (first["buses"][0]["bus"], first["outages"][0]["outage"]) == ("16", "Branch 3 (2 to 16)")


def test_the_options_change_the_run(capsys):
    def found(*options):
        return json.loads(run(capsys, "reliability", SIXTEEN_BUS, "--json", *options)[1])

    plain = found("--dc")
    assert found("--dc", "--seed", 2)["eens_mwh"] != plain["eens_mwh"] < found("--dc", "--peak")["eens_mwh"] / 2
    assert found("--dc", "--precision", 1)["eens_error_mwh"] <= 0.01 * 1.1 * plain["eens_mwh"]
    compensated = found("--capacitors", PUBLISHED)
    assert compensated["eens_mwh"] == pytest.approx(109.26, abs=3 * compensated["eens_error_mwh"])


def test_plan_gives_its_json(capsys):
    status, out, _ = run(capsys, "plan", SIXTEEN_BUS, "--json")
    found = json.loads(out)
    assert (status, found["capacitors"], found["typed"]) == (0, [{"bus": "16", "mvar": 5}], None)
    assert found["net_benefit"] == pytest.approx(131_510, abs=50)
    assert (found["loss_before_mwh"], found["loss_after_mwh"]) == pytest.approx((3270.529, 3152.991), abs=0.001)
    assert found["interruption_benefit"] == pytest.approx(7000 * (found["eens_before_mwh"] - found["eens_after_mwh"]))


def test_ctrl_c_gives_the_indices_so_far_with_their_errors(capsys, monkeypatch):
    stop_at(monkeypatch, AcModel, "shed", 9)
    status, out, err = run(capsys, "reliability", SIXTEEN_BUS)
    assert (status, "results so far" in err) == (1, True)
    assert "was stopped before it was sure of 3 %" in out
    assert re.search(r"EENS, energy not supplied \(MWh a year\) +[\d.]+ +[\d.]+\n", out)


@pytest.mark.parametrize(("owner", "method", "call", "mvar"), [(AcModel, "shed", 9, 0), (Pricer, "ranking", 3, 2)])
def test_ctrl_c_gives_the_plan_so_far_and_its_workbook(capsys, monkeypatch, tmp_path, owner, method, call, mvar):
    stop_at(monkeypatch, owner, method, call)
    status, out, _ = run(capsys, "plan", SIXTEEN_BUS, "--json", "-o", tmp_path / "out.xlsx")
    found = json.loads(out)
    assert (status, found["stopped"], found["total_mvar"]) == (1, True, mvar)
    assert "stopped" in " ".join(map(str, saved_values(load((tmp_path / "out.xlsx").read_bytes()))["Results"].values()))


def test_an_input_is_never_replaced_and_a_wrong_case_is_explained(capsys, example, tmp_path):
    for words, message in (
        ((example, "-o", example, "--force"), "this is one of the input files"),
        ((tmp_path,), "there is no table of Buses or Generators or Branches"),
        ((tmp_path / "absent.xlsx",), "there is no such file"),
        ((example, "--seed", -1), "--seed: -1 is out of range"),
    ):
        status, out, err = run(capsys, "plan", *words)
        assert (status, out, message in err) == (2, "", True)


def test_the_example_holds_its_case_its_results_and_three_charts(example):
    assert fingerprints(read_case(example).case) == fingerprints(named("sixteen-bus"))
    values = saved_values(load(example.read_bytes()))
    assert not [cell for sheet in values.values() for cell in sheet.values() if isinstance(cell, CellError)]
    assert values["Results"][3, 1] == CURRENT
    assert values["Results"][5, 1].startswith("Install 5 Mvar at bus 16")
    with zipfile.ZipFile(example) as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 3
        formulas = re.findall(
            r'<f t="array"[^>]*>([^<]*)', "".join(archive.read(name).decode() for name in archive.namelist())
        )
    # The add-in enters array formulas again through VBA, which takes no longer ones.
    assert max(map(len, formulas)) < 255


def test_the_committed_workbook_is_what_the_package_writes(example):
    fresh, committed = (saved_values(load(path.read_bytes())) for path in (example, shipped("sixteen-bus")))
    stale = "run `python -m sagxl.workbook` in the checkout"
    assert {name: cells.keys() for name, cells in fresh.items()} == {n: c.keys() for n, c in committed.items()}, stale
    for name in ("Flows", "Buses", "Generators", "Branches", "Profile", "Settings"):
        assert not differences(fresh[name], committed[name]), stale


def test_a_user_s_text_stays_text_and_other_columns_are_kept(capsys, tmp_path):
    folder = shutil.copytree(SIXTEEN_BUS, tmp_path / "case")
    for name, old, new in (
        ("buses", "\n16,", "\n=1+1,"),
        ("branches", ",2,16,", ",2,=1+1,"),
        ("settings", "Baht", "=A1"),
    ):
        (folder / f"{name}.csv").write_text((folder / f"{name}.csv").read_text().replace(old, new))
    (folder / "generators.csv").write_text("bus,p_MW,v_set_pu,remark\n1,133,1.0174,=SUM(A:A)\n15,45,1.0087,")
    assert run(capsys, "reliability", folder, "--dc", "-o", tmp_path / "out.xlsx")[0] == 0
    book = load((tmp_path / "out.xlsx").read_bytes(), formulas=True)
    cells = (book["Buses"]["A20"], book["Generators"]["L5"], book["Settings"]["B5"])
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("=SUM(A:A)", "s"), ("=A1", "s")]
    assert load((tmp_path / "out.xlsx").read_bytes())["Results"]["A3"].value == CURRENT


def test_the_function_needs_only_three_tables_and_explains_bad_ones():
    tables = [[["Bus", "Type", "Pd"], ["A", "slack", 0], ["B", "PQ", 10]], [["Bus"], ["A"]]]
    study, header = FUNCTIONS["PLANNINGSTUDY"], ["From", "To", "R", "X"]
    assert study("summary", *tables, [header, ["A", "B", 0.01, 0.01]])[2][1] == pytest.approx(0.01, rel=0.005)
    assert study("summary", *tables, [header, ["A", "C", 0.01, 0.01]]) == [[CellError.VALUE]]
    assert "Branches, row 2, To bus: there is no bus 'C'" in study("note", *tables, [header, ["A", "C", 0, 1]])[0][0]


def test_in_calc_the_typed_plan_is_live_and_the_results_say_when_they_are_stale(example, tmp_path):
    with Calc(tmp_path) as calc, calc.open(example) as book:
        book.recalculate()
        assert book["PLANNING_STATUS"] == CURRENT
        assert book.read("Plan!E9:F9") == [pytest.approx([3270.52914, 2973.61343], rel=1e-6)]
        assert book["PLANNING_NET_BENEFIT"] == pytest.approx(-306_000, abs=300)
        book.save(tmp_path / "saved.xlsx")
        assert fingerprints(read_case(tmp_path / "saved.xlsx").case) == fingerprints(named("sixteen-bus"))

        book.write("Plan!A5", [[16, 5], *[[None, None]] * 6])
        assert book["PLANNING_NOTE"] == "These 5 Mvar gain 98,591 Baht a year, before interruptions are counted."
        assert (book["PLANNING_NET_BENEFIT"], "have changed" in book["PLANNING_STATUS"]) == ("", True)

        # Far below the yellow rows, as after a paste.
        book.write("Branches!A90", [[None, 1, 17, None, 0.01, 0.05]])
        assert "Branches, row 90, To bus: there is no bus '17'" in book["PLANNING_NOTE"]
        assert (book["Flows!B5"], "cannot be read" in book["PLANNING_STATUS"]) == ("", True)
        book.write("Buses!A21", [[17, "PQ", 115, 1]])
        assert book.read("Flows!A21:B21") == [["17", pytest.approx(1.0173, abs=1e-4)]]
