"""`sagxl doctor` for Excel: the real probe, with a stand-in for the Excel that COM would start."""

import json
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from support.xlwings_stub import COM_ERRORS

from sagxl.cli import main
from sagxl.hosts import checks
from sagxl.hosts.excel import doctor, policies, probe, setup
from sagxl.tables.cells import CellError


class Cell:
    def __init__(self, value=None):
        self.value, self.Text = value, "#NOM?"

    @property
    def Value2(self):
        return self.value()

    @Value2.setter
    def Value2(self, number):
        self.value = lambda: number


class Excel:
    """As the real one, it runs every macro unless it is told to obey the user's settings."""

    Version, Build, OperatingSystem = "16.0", 17932.0, "Windows (64-bit) NT 10.00"

    def __init__(self):
        self.AutomationSecurity = 1
        self.allows_macros = self.starts_python = self.binds = True
        self.Quit, self.Calculate, self.Workbooks = mock.Mock(), mock.Mock(), mock.Mock()
        zf = Cell()
        cells = {
            "A1": Cell(lambda: self.result("B", COM_ERRORS[CellError.VALUE])),
            "A2": Cell(lambda: self.result("", "No answer. (Could not create Python process.)")),
            "LOCATE_ZF": zf,
            "LOCATED_KM": Cell(lambda: 5.889 if self.binds and zf.Value2 == 1.95 else 7.55),
        }
        self.Workbooks.Add().Worksheets(1).Range = cells.get
        self.Workbooks.Open().Names.Item = lambda name: mock.Mock(RefersToRange=cells[name])

    def result(self, sound, with_no_python):
        if self.AutomationSecurity == 2 and not self.allows_macros:
            return COM_ERRORS[CellError.NAME]
        return sound if self.starts_python else with_no_python


@pytest.fixture
def windows(addin, tmp_path, monkeypatch):
    """A PC on which every link is sound."""
    excel = Excel()

    def run_module(module, *arguments):
        lines = []
        try:
            if module.endswith("probe"):
                probe.try_excel(excel, *arguments, lambda **found: lines.append(json.dumps(found)))
        except OSError as error:
            return checks.Run(tuple(lines), str(error))
        return checks.Run(tuple(lines))

    monkeypatch.setattr(setup, "has_excel", lambda: True)
    monkeypatch.setattr(setup, "dll_folder", lambda: tmp_path)
    monkeypatch.setattr(doctor, "run_module", run_module)
    monkeypatch.setattr(doctor, "check_engine", lambda: checks.Check("Engine", "starts"))
    monkeypatch.setattr(checks, "write_example", lambda folder: folder / "example.xlsx")
    for name in setup.dll_names():
        (tmp_path / name).touch()
    main(["install", "--excel"])
    return excel


def test_doctor_on_a_sound_pc(windows, capsys):
    assert main(["doctor", "--excel"]) == 0
    said = capsys.readouterr().out
    assert "=SAGTYPE(0.5,1,1) as B" in said and "5.89 km when its ZF is changed to 1.95" in said
    windows.Quit.assert_called_once()


@pytest.mark.parametrize(
    ("broken", "found", "remedy"),
    [
        ("allows_macros", "#NAME?", "Trust Center"),
        ("starts_python", "(Could not create Python process.)", "barred from starting programs"),
        ("binds", "shows 7.55 km", "press Check station"),
    ],
)
def test_doctor_names_the_step_that_fails_in_an_excel_of_any_language(windows, capsys, broken, found, remedy):
    setattr(windows, broken, False)
    assert main(["doctor", "--excel"]) == 2
    said = capsys.readouterr().out
    assert said.count("FAILED") == 1 and found in said and remedy in said


def test_an_excel_that_refuses_the_addin_is_closed_all_the_same(windows, capsys):
    windows.Workbooks.Open.side_effect = OSError("blocked by policy")
    assert main(["doctor", "--excel"]) == 2
    assert "Excel did not open the add-in (blocked by policy)" in capsys.readouterr().out
    windows.Quit.assert_called_once()


def test_an_excel_that_hangs_is_ended_and_its_last_step_named(windows, monkeypatch, capsys):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as hidden:
        lines = json.dumps({"process": hidden.pid, "step": "open the example"})
        hanging = [sys.executable, "-c", f"import time; print({lines!r}, flush=True); time.sleep(60)"]
        monkeypatch.setattr(checks, "python_command", lambda module: hanging)
        monkeypatch.setattr(checks, "PATIENCE_S", 2)
        monkeypatch.setattr(doctor, "run_module", lambda m, *_: checks.run_module(m) if "probe" in m else checks.Run())
        assert main(["doctor", "--excel"]) == 2
        assert hidden.wait(10)
    assert "Excel did not open the example (no answer in 2 s)" in capsys.readouterr().out


def test_doctor_finds_missing_and_outdated_files(windows, addin, tmp_path, capsys):
    addin.write_bytes(b"an older one")
    (tmp_path / setup.dll_names()[0]).unlink()
    setup.engine_path().unlink()
    assert main(["doctor", "--excel"]) == 2
    said = capsys.readouterr().out
    assert "from another sagxl" in said and "quarantine" in said and "engine.txt is missing" in said
    assert "Formula" not in said
    addin.unlink()
    main(["doctor", "--excel"])
    assert "sagxl.xlam is missing" in capsys.readouterr().out


def test_doctor_names_the_policies_in_force(windows, monkeypatch, capsys):
    registry = {
        (r"Software\Policies\Microsoft\Office\16.0\Excel\Security", "VBAWarnings"): 3,
        (r"Software\Microsoft\Office\16.0\Excel\Security", "VBAWarnings"): 4,
        (policies._RULES, "d4f940ab-401b-4efc-aadc-ad5f3c50688a"): "1",
        (policies._RULES, "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"): "2",
    }
    monkeypatch.setattr(policies, "registry_value", lambda hive, *place: registry.get(place))
    main(["doctor", "--excel"])
    expected = "Settings: only signed macros run; Defender blocks Office from creating child processes\n"
    assert expected in capsys.readouterr().out


def test_the_report_holds_the_findings_and_not_the_users_name(windows, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    windows.allows_macros = False
    command = ["doctor", "--excel", "-o", str(tmp_path / "doctor.txt")]
    assert main(command) == 2
    text = (tmp_path / "doctor.txt").read_text("utf-8")
    assert "FAILED  Formula" in text and "Excel 16.0, build 17932" in text and "xlwings 0.37.8" in text
    assert "~/App Data" in text and str(tmp_path) not in text
    windows.allows_macros = True
    assert [main(command), main([*command, "--force"])] == [2, 0]


def test_a_module_that_fails_is_reported_by_its_last_line(monkeypatch):
    assert checks.run_module("sagxl.absent").failure.endswith("No module named sagxl.absent")
    monkeypatch.setattr(sys, "executable", "no such python")
    assert "install sagxl again" in checks.check_engine().remedy
