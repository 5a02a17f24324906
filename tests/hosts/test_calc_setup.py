"""`sagxl install`, `uninstall` and `doctor` for LibreOffice, on real profiles."""

import shutil
import subprocess
import sys

import pytest
from support.calc import Calc, programs

from sagxl.cli import main
from sagxl.hosts.calc import settings, setup
from sagxl.tables.cells import CellError

OWN_MACRO = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Function TWICE(x)
    TWICE = 2 * x
End Function
</script:module>
"""


@pytest.fixture(scope="module")
def used_profile(tmp_path_factory):
    """A profile that LibreOffice has made, with a macro and a script of the user's."""
    profile = tmp_path_factory.mktemp("used") / "profile"
    setup.run_office(programs()[0], profile, "--terminate_after_init")
    (profile / "user/basic/Standard/Module1.xba").write_text(OWN_MACRO)
    (profile / "user/Scripts/python").mkdir(parents=True)
    (profile / "user/Scripts/python/mine.py").write_text("def mine(): pass\n")
    return profile


@pytest.fixture
def profile(used_profile, tmp_path):
    return shutil.copytree(used_profile, tmp_path / "ผู้ใช้ & co" / "profile")


def sagxl(command, profile):
    return main([command, "--calc", "--profile", str(profile)])


def contents(profile):
    return {path.relative_to(profile): path.read_bytes() for path in profile.rglob("*") if path.is_file()}


def calculated(profile):
    with Calc(profile.parent, install=False) as calc:
        book = calc.open()
        book.enter("A1", "=TWICE(21)")
        book.enter("A2", "=SAGTYPE(0.5,1,1)")
        return book["A1"], book["A2"]


def test_the_users_own_macro_works_after_installing_and_after_uninstalling(profile):
    assert sagxl("install", profile) == 0
    assert calculated(profile) == (42, "B")
    assert settings.is_bound(profile), "LibreOffice has kept the menu"
    assert sagxl("uninstall", profile) == 0
    assert b"Standard.sagxl" not in (profile / settings.SETTINGS).read_bytes()
    assert calculated(profile) == (42, CellError.NAME)


def test_installing_twice_changes_nothing_and_uninstalling_removes_only_ours(profile, capsys):
    before = contents(profile)
    sagxl("install", profile)
    once = contents(profile)
    sagxl("install", profile)
    assert contents(profile) == once
    assert set(once) - set(before) == set(setup.our_files())
    sagxl("uninstall", profile)
    after = contents(profile)
    index = after.pop(setup.INDEX).decode()
    assert "Module1" in index and "sagxl" not in index
    assert after == {path: content for path, content in before.items() if path != setup.INDEX}
    capsys.readouterr()
    assert sagxl("uninstall", profile) == 0
    assert "was not installed" in capsys.readouterr().out


def bind_own(profile, *events):
    item = (
        '<item oor:path="/org.openoffice.Office.Events/ApplicationEvents/Bindings">'
        '<node oor:name="{}" oor:op="replace">'
        '<prop oor:name="BindingURL" oor:op="fuse"><value>macro:///Standard.Module1.Mine</value></prop></node></item>\n'
    )
    saved = (profile / settings.SETTINGS).read_bytes()
    own = "".join(map(item.format, events)).encode()
    (profile / settings.SETTINGS).write_bytes(saved.replace(b"</oor:items>", own + b"</oor:items>"))
    return (profile / settings.SETTINGS).read_bytes()


def test_an_event_that_runs_the_users_macro_is_left_to_it(profile, capsys):
    before = bind_own(profile, "OnViewCreated", "OnLoadFinished")
    assert sagxl("install", profile) == 0
    binding, menu = (line for line in (profile / settings.SETTINGS).read_bytes().splitlines() if line not in before)
    assert b'"OnLoad"' in binding and b"OfficeMenuBar" in menu
    sagxl("uninstall", profile)
    assert (profile / settings.SETTINGS).read_bytes() == before
    bind_own(profile, "OnLoad", "OnFocus")
    assert sagxl("install", profile) == 2
    assert "Customize > Events" in capsys.readouterr().err


def test_a_running_libreoffice_must_be_closed_for_the_first_installation(profile, capsys):
    with Calc(profile.parent, install=False) as calc:
        calc.open()
        assert sagxl("install", profile) == 2
    assert "LibreOffice is running" in capsys.readouterr().err
    assert not setup.is_listed(profile)
    assert sagxl("install", profile) == 0
    settings.unbind(profile)
    assert sagxl("doctor", profile) == 2
    assert "may keep old values" in capsys.readouterr().out


def test_the_user_folder_names_its_profile(profile):
    assert sagxl("install", profile / "user") == 0
    assert setup.is_listed(profile)


def test_a_damaged_list_of_macros_is_left_alone(profile, capsys):
    (profile / setup.INDEX).write_text("<library:library")
    before = contents(profile)
    assert [sagxl(command, profile) for command in ("install", "uninstall", "doctor")] == [2, 2, 2]
    assert contents(profile) == before
    assert "script.xlb: LibreOffice's list of your macros cannot be read" in capsys.readouterr().err


def test_without_libreoffice_or_excel_install_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(setup, "find_office", lambda: None)
    monkeypatch.setattr("sagxl.hosts.excel.setup.has_excel", lambda: False)
    assert main(["install"]) == 2
    assert "Neither Excel for Windows nor LibreOffice" in capsys.readouterr().err
    assert sagxl("install", tmp_path / "none") == 2
    assert "no LibreOffice profile here" in capsys.readouterr().err
    assert not (tmp_path / "none").exists()


def test_doctor_follows_the_chain_to_a_formula_in_calc(tmp_path, capsys):
    profile = tmp_path / "new profile"
    assert sagxl("doctor", profile) == 2
    assert "Remedy: run 'sagxl install --calc'" in capsys.readouterr().out
    assert sagxl("install", profile) == 0
    assert sagxl("doctor", profile) == 0
    said = capsys.readouterr().out
    assert "Calc calculates =SAGTYPE(0.5,1,1) as B" in said and "5.89 km when its ZF is changed to 1.95" in said
    (profile / setup.SCRIPT_FILE).write_text("# from an older sagxl")
    assert sagxl("doctor", profile) == 2
    assert "from another sagxl or Python" in capsys.readouterr().out


def test_doctor_passes_where_an_environment_is_active(profile, tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    monkeypatch.setenv("PATH", str(tmp_path / "env" / "bin"), prepend=":")
    assert [sagxl(command, profile) for command in ("install", "doctor")] == [0, 0]


def test_doctor_notices_when_calc_cannot_run_the_script(profile, monkeypatch, capsys):
    monkeypatch.setattr(setup, "scripts", lambda: {setup.SCRIPT_FILE.name: b"raise ImportError"})
    sagxl("install", profile)
    assert sagxl("doctor", profile) == 2
    said = capsys.readouterr().out
    assert "FAILED  Formula: Calc shows '#VALUE!'" in said and "libreoffice-script-provider-python" in said


def test_without_its_script_a_cell_shows_an_error_and_not_zero(profile):
    sagxl("install", profile)
    (profile / setup.SCRIPT_FILE).unlink()
    assert calculated(profile) == (42, CellError.VALUE)
    with Calc(profile.parent, install=False) as calc, calc.open() as book:
        book.enter("A1", "=STATIONCHECK(B1:C9)")
        assert "cannot run Python macros" in book["A1"]


def test_a_workbooks_folder_is_not_on_the_workers_import_path(profile, tmp_path, monkeypatch):
    sagxl("install", profile)
    beside = tmp_path / "mail"
    beside.mkdir()
    (beside / "numpy.py").write_text("raise SystemExit('a file beside the workbook was imported')")
    monkeypatch.chdir(beside)
    assert subprocess.run([sys.executable, "-c", "import numpy"], capture_output=True).returncode
    assert calculated(profile) == (42, "B")


def test_installing_over_the_first_release_adds_the_menu_and_keeps_one_binding(profile):
    bind_own(profile, "OnViewCreated")
    saved = (profile / settings.SETTINGS).read_bytes().replace(b"Module1.Mine", b"sagxl.SagxlOpened")
    (profile / settings.SETTINGS).write_bytes(saved)
    assert not settings.is_bound(profile)
    assert sagxl("install", profile) == 0
    assert settings.is_bound(profile)
    assert (profile / settings.SETTINGS).read_bytes().count(b"SagxlOpened") == 1
