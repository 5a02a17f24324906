"""install/: the private environment, made for real from a small wheelhouse."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
# Stands for sagxl, whose own dependencies would take minutes to install.
COMMAND = "import os, sys; print('ran', *sys.argv[1:], 'in', sys.prefix); sys.exit(os.environ.get('FAIL') in sys.argv)"


def write_wheel(folder, name, files, needs=()):
    info = f"{name}-1.0.dist-info"
    metadata = [
        f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\nProvides-Extra: opendss",
        *(f"Requires-Dist: {each}" for each in needs),
    ]
    with zipfile.ZipFile(folder / f"{name}-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{info}/METADATA", "\n".join(metadata))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")
        for path, text in files.items():
            wheel.writestr(path, text)


@pytest.fixture
def download(tmp_path):
    folder = tmp_path / "sagxl (1)"
    shutil.copytree(PROJECT / "install", folder / "install")
    (folder / "wheelhouse").mkdir()
    write_wheel(folder / "wheelhouse", "needed", {"needed.py": ""})
    write_wheel(folder / "wheelhouse", "sagxl", {"sagxl/__main__.py": f"import needed; {COMMAND}"}, ["needed"])
    return folder


def bootstrap(download, *arguments, **environment):
    command = [sys.executable, "-I", download / "install/bootstrap.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_it_installs_from_a_wheelhouse_and_repairs_when_run_again(download, tmp_path):
    home = tmp_path / "Local AppData" / "sagxl"
    first = bootstrap(download, home)
    assert first.returncode == 0, first.stderr
    steps = ("install", f"doctor -o {home / 'doctor.txt'} --force")
    assert re.findall("ran (.*)", first.stdout) == [f"{step} in {home / 'sagxl-env'}" for step in steps]

    next(home.rglob("sagxl/__main__.py")).write_text("damaged")
    # The same version again, with a need that it did not have.
    write_wheel(download / "wheelhouse", "later", {"later.py": ""})
    needs = ["needed", "later; extra == 'opendss'"]
    write_wheel(download / "wheelhouse", "sagxl", {"sagxl/__main__.py": f"import needed, later; {COMMAND}"}, needs)
    again = bootstrap(download, home, FAIL="doctor")
    assert "ran install" in again.stdout and "Making a Python environment" not in again.stdout
    assert again.returncode == 1

    next(download.glob("wheelhouse/sagxl-*")).unlink()
    assert "exactly one sagxl wheel" in bootstrap(download, home).stderr


def test_a_python_fits_only_the_wheelhouse_of_its_version(download):
    (download / "wheelhouse/numpy-2.4.0-cp399-cp399-win_amd64.whl").touch()
    assert bootstrap(download, "--fits").returncode == 1
    (download / f"wheelhouse/numpy-2.4.0-cp3{sys.version_info.minor}-abi-win_amd64.whl").touch()
    assert bootstrap(download, "--fits").returncode == 0


@pytest.mark.parametrize("name", ["install.cmd", "uninstall.cmd"])
def test_a_batch_file_is_ascii_with_windows_line_ends_and_jumps_only_to_its_labels(name):
    text = (PROJECT / "install" / name).read_bytes().decode("ascii")
    assert text.count("\n") == text.count("\r\n")
    assert set(re.findall(r"(?:goto |call :)(\w+)", text)) == set(re.findall(r"(?m)^:(\w+)", text))


def test_a_signed_addin_beside_the_installer_is_the_one_installed(download, tmp_path):
    (download / "install/sagxl.xlam").touch()
    assert f"ran install --addin {download / 'install/sagxl.xlam'} in" in bootstrap(download, tmp_path / "home").stdout
