"""sagxl.xlam as olevba, a tool that did not write it, reads it back."""

import io
import re
import subprocess
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import pytest
from defusedxml import ElementTree
from pyopenvba import ExcelFile
from pyopenvba.interpreter import Interpreter
from support.vba import read_modules

from sagxl.catalog.functions import FUNCTIONS
from sagxl.hosts.actions import actions
from sagxl.hosts.excel.addin import build_addin
from sagxl.hosts.excel.sources import MOST_HELP_CHARACTERS, literal, modules


@pytest.fixture(scope="module")
def code(built_addin):
    return {name: text.replace("\r\n", "\n") for name, text in read_modules(built_addin).items()}


def test_it_holds_our_modules_and_no_other_code(code):
    written = modules()
    assert set(code) == {*written, "Sheet1.cls"}
    assert all(text in code[name] for name, text in written.items())
    assert all(line.startswith("Attribute") for line in code["Sheet1.cls"].strip().splitlines())


def test_a_cell_can_call_the_worksheet_functions_and_nothing_else(code):
    standard = "\n".join(text for name, text in code.items() if name.endswith(".bas"))
    assert re.findall(r"(?m)^(?:\w+ )?Function (\w+)", standard) == list(FUNCTIONS)
    assert not re.search(r"RunPython|GetConfig|\.conf\b|Environ|Shell|Volatile", "\n".join(code.values()))


def test_xlwings_notice_is_kept(code):
    assert "Copyright (C) 2014-present, Zoomer Analytics" in code["SagxlLink.cls"]
    assert "Redistributions of source code must retain" in code["SagxlLink.cls"]
    assert "SUCH DAMAGE." in code["SagxlLink.cls"]


def test_the_dll_is_declared_as_xlwings_declares_it(code):
    def declared(text):
        found = re.findall(r'Declare PtrSafe Function XLPyDLLActivateAuto Lib "(.*?)" \((.*)\) As Long', text)
        return [(library, re.findall(r"(By\w+) \w+ As (\w+)", parameters)) for library, parameters in found]

    theirs = distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas").read_text()
    assert len(declared(theirs)) == 2
    assert declared(code["SagxlLink.cls"]) == declared(theirs)


def test_the_source_keeps_within_the_limits_of_vba(code):
    for text in code.values():
        assert text.isascii() and "{{" not in text
        assert max(map(len, text.splitlines())) < 1023
        assert not re.search(r"(?:.* _\n){24}", text)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_function_keeps_within_the_limits_of_excel(function):
    assert not re.fullmatch(r"[A-Z]{1,3}\d+|R\d*C\d*", function.name), "Excel would take it for a cell"
    assert all(0 < len(each.help) <= MOST_HELP_CHARACTERS for each in (function, *function.arguments))
    optional = [each.optional for each in function.arguments]
    assert optional == sorted(optional), "VBA takes no required argument after an optional one"


@pytest.mark.parametrize("text", ["", 'say "1+0.5i"', "30° Ω\n", "สถานี" * 50, "⚡𝜋"])
def test_any_text_survives_as_a_literal(text):
    vba = Interpreter()
    vba.add_module(f"Function Said()\nSaid = {literal(text)}\nEnd Function", name="Test")
    assert vba.run("Said").encode("utf-16", "surrogatepass") == text.encode("utf-16")


def test_the_ribbon_has_every_action_and_is_of_the_kind_that_its_relationship_names(built_addin, code):
    """The pairs are those of [MS-CUSTOMUI] and [MS-CUSTOMUI2]."""
    with zipfile.ZipFile(io.BytesIO(built_addin)) as package:
        assert package.testzip() is None
        (link,) = (each for each in ElementTree.fromstring(package.read("_rels/.rels")) if "/ui/" in each.get("Type"))
        ribbon = ElementTree.fromstring(package.read(link.get("Target")))
    assert (link.get("Type").split("/")[4], ribbon.tag.split("/")[4]) in {("2006", "2006"), ("2007", "2009")}
    ids = [each.get("id") for each in ribbon.iter() if each.get("id")]
    assert len(ids) == len(set(ids))
    buttons = ribbon.findall(".//{*}button")
    assert [each.get("id") for each in buttons] == list(actions())
    for button in buttons:
        module, procedure = button.get("onAction").split(".")
        assert f"Public Sub {procedure}(control As Object)" in code[f"{module}.bas"]


def test_a_study_that_is_removed_takes_its_button_along(monkeypatch):
    assert "StudyLightning" in actions()
    monkeypatch.setattr("sagxl.hosts.actions.STUDIES", ("planning",))
    assert "StudyLightning" not in actions() and "PlanCapacitors" in actions()


def test_nothing_is_left_of_another_add_in(built_addin, tmp_path):
    (tmp_path / "sagxl.xlam").write_bytes(built_addin)
    with ExcelFile(tmp_path / "sagxl.xlam") as addin:
        assert [each.name for each in addin.references()] == ["stdole", "Office"]
        assert addin.validate() == []
    with zipfile.ZipFile(tmp_path / "sagxl.xlam") as package:
        about = ElementTree.fromstring(package.read("docProps/core.xml"))
    assert [about.findtext(f"{{*}}{name}") for name in ("creator", "lastModifiedBy")] == ["sagxl"] * 2


def test_values_go_to_python_as_copies_that_do_not_travel_back(code):
    calls = re.findall(r"CallUDF\(.*", "\n".join(code.values()))
    assert len(calls) == 2 and all(", (values))" in call for call in calls)


def test_a_wheel_builds_the_same_addin_outside_the_checkout(built_addin, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, Path(__file__).parents[2]]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = """
import sys
sys.path.insert(0, sys.argv[1])
from sagxl.hosts.actions import actions
from sagxl.hosts.excel.addin import build_addin
from sagxl.hosts.excel.sources import source_folder
assert source_folder().is_relative_to(sys.argv[1])
sys.stdout.buffer.write(build_addin())
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "site"], capture_output=True, check=True)
    assert done.stdout == built_addin == build_addin()
