"""`sagxl install` and `uninstall` for Excel, with a folder standing for the user's APPDATA."""

import sys
import zipfile
from pathlib import Path
from unittest import mock

import pytest
from support.vba import ENGINE_PATH

from sagxl.cli import main
from sagxl.hosts.excel import setup
from sagxl.hosts.python import python_command


def test_install_and_uninstall_touch_only_our_files(addin):
    addin.parent.mkdir(parents=True)
    (addin.parent / "PERSONAL.XLSB").write_text("the user's macros")
    assert main(["install", "--excel"]) == 0
    assert main(["uninstall", "--excel"]) == main(["uninstall", "--excel"]) == 0
    left = [path for path in addin.parents[3].rglob("*") if path.is_file()]
    assert [(path.name, path.read_text()) for path in left] == [("PERSONAL.XLSB", "the user's macros")]


def test_every_user_gets_the_same_addin_and_it_starts_their_own_python(addin, built_addin, excel, monkeypatch):
    monkeypatch.setattr(setup, "python_program", lambda: r"D:\ผู้ใช้\python.exe")
    monkeypatch.setattr(setup, "dll_folder", lambda: r"D:\ผู้ใช้")
    monkeypatch.setattr(sys, "executable", "another python")
    assert main(["install", "--excel"]) == 0
    assert addin.read_bytes() == built_addin
    excel.files.contents[ENGINE_PATH] = (addin.parents[3] / "sagxl/engine.txt").read_bytes()
    assert excel.calculate("SAGTYPE", 0.5, 1.0, 1.0) == [["B"]]
    assert excel.machine.commands[0].startswith(r'"D:\ผู้ใช้\python.exe" -E -P')


def test_a_signed_addin_is_installed_and_kept_and_one_of_another_release_is_refused(addin, built_addin, tmp_path):
    signed = tmp_path / "signed.xlam"
    signed.write_bytes(built_addin)
    with zipfile.ZipFile(signed, "a") as package:
        package.writestr("xl/vbaProjectSignature.bin", "stands for a signature")
    assert main(["install", "--excel", "--addin", str(signed)]) == main(["install", "--excel"]) == 0
    assert addin.read_bytes() == signed.read_bytes()
    with mock.patch("sagxl.hosts.excel.sources.__version__", "9"):
        assert main(["install", "--excel", "--addin", str(signed)]) == 2
        assert main(["install", "--excel"]) == 0
    assert addin.read_bytes() != signed.read_bytes()


def test_while_excel_holds_the_addin_only_a_change_is_refused(addin, monkeypatch, capsys):
    main(["install", "--excel"])
    installed = addin.read_bytes()
    monkeypatch.setattr(Path, "replace", mock.Mock(side_effect=PermissionError(13, "Access is denied")))
    assert main(["install", "--excel"]) == 0
    monkeypatch.setattr("sagxl.hosts.excel.sources.__version__", "9")
    assert main(["install", "--excel"]) == 2
    assert "Close Excel" in capsys.readouterr().err
    assert [path.read_bytes() for path in addin.parent.iterdir()] == [installed]


def test_two_names_of_one_python_give_one_command(tmp_path, monkeypatch):
    (tmp_path / "python").touch()
    (tmp_path / "python3.11").hardlink_to(tmp_path / "python")
    (tmp_path / "python3.12").touch()
    for started_as, written in (("python3.11", "python"), ("python3.12", "python3.12")):
        monkeypatch.setattr(sys, "executable", str(tmp_path / started_as))
        assert python_command("worker")[0] == str(tmp_path / written)


def test_away_from_windows_the_remedy_is_calc(monkeypatch, capsys):
    monkeypatch.delenv("APPDATA", raising=False)
    assert main(["install", "--excel"]) == 2
    assert "Windows only. Use LibreOffice" in capsys.readouterr().err
    assert main(["install", "--excel", "--profile", "x"]) == 2
    assert "--profile" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("base_prefix", r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.13", "Microsoft Store"),
        ("executable", r"C:\$(x)\python.exe", "plain name"),
    ],
)
def test_a_python_that_excel_cannot_start_is_refused(addin, monkeypatch, capsys, name, value, said):
    monkeypatch.setattr(sys, name, value)
    assert main(["install", "--excel"]) == 2
    assert said in capsys.readouterr().err
    assert not addin.exists()
