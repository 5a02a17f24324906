"""The zip for a PC with no network. Building it needs the package index; installing from it must not."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import zipfile

from support.networks import ROOT

from sagxl.hosts.excel.setup import dll_names


def built(folder, *options):
    command = [sys.executable, ROOT / "install/offline.py", folder / "offline.zip", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return zipfile.ZipFile(folder / "offline.zip")


def test_the_zip_for_windows_is_whole(tmp_path):
    (tmp_path / "python-3.13.7-amd64.exe").write_text("stands for Python's installer")
    with built(tmp_path, "--python-installer", tmp_path / "python-3.13.7-amd64.exe") as package:
        files = {name.removeprefix("sagxl/"): package.read(name) for name in package.namelist()}
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS.txt").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    wanted = "install/install.cmd install/uninstall.cmd install/bootstrap.py docs/it.md workbooks/theparak.xlsx"
    assert {*wanted.split(), "wheelhouse/python-3.13.7-amd64.exe"} <= set(files)

    wheels = {name.split("/")[1].split("-")[0].lower(): name for name in files if name.endswith(".whl")}
    assert {"sagxl", "numpy", "scipy", "xlwings", "pywin32", "opendssdirect_py", "dss_python_backend"} <= set(wheels)
    for name in wheels.values():
        assert name.endswith(("-none-any.whl", "-abi3-win_amd64.whl", "-cp313-cp313-win_amd64.whl")), name
    with zipfile.ZipFile(io.BytesIO(files[wheels["xlwings"]])) as xlwings:
        inside = {name.partition("/")[2] for name in xlwings.namelist()}
    assert {"xlwings_custom_addin.bas", *(f"data/{name}" for name in dll_names())} <= inside

    # pip's own word that nothing is missing, but for what Windows alone needs.
    for name in wheels.values():
        (tmp_path / name.split("/")[1]).write_bytes(files[name])
    windows = ["--only-binary", ":all:", "--platform", "win_amd64", "--python-version", "3.13"]
    resolve = ["download", "--dest", tmp_path / "resolved", "--no-index", "--find-links", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", *resolve, *windows, "sagxl[opendss]"], check=True, capture_output=True)


def test_the_same_route_installs_here_with_no_index(tmp_path):
    with built(tmp_path, "--here") as package:
        package.extractall(tmp_path / "from a stick")
    home, app_data = tmp_path / "Local AppData/sagxl", tmp_path / "AppData"
    (tmp_path / "empty").mkdir()
    settings = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "PYTHON"))}
    settings |= {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": (tmp_path / "empty").as_uri()}
    settings |= {"XDG_CONFIG_HOME": str(app_data), "APPDATA": str(app_data)}
    bootstrap = [sys.executable, "-I", tmp_path / "from a stick/sagxl/install/bootstrap.py", home]
    done = subprocess.run(bootstrap, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "5.89 km" in (home / "doctor.txt").read_text("utf-8")
    subprocess.run([home / "sagxl-env/bin/python", "-I", "-c", "import opendssdirect"], check=True)
    shutil.rmtree(home)
