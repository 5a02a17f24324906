"""Checks each link between a cell in Excel and the engine."""

import contextlib
import json
import os
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sagxl.hosts import checks
from sagxl.hosts.checks import REINSTALL, TEST_ANSWER, TEST_FORMULA, Check, check_engine, run_module
from sagxl.hosts.excel import setup
from sagxl.hosts.excel.addin import is_current
from sagxl.hosts.excel.policies import strict_settings
from sagxl.hosts.files import holds
from sagxl.problems import InputError

_INSTALL = "close Excel and run 'sagxl install --excel'; if the file vanishes again, ask for an antivirus exception"
_ASK_IT = "give docs/it.md to your IT department"


def check_excel() -> Iterator[Check]:
    addin = setup.addin_path()
    links = [_check_program(), check_engine(), _check_com(), _check_dlls(), _check_addin(addin), _check_engine_file()]
    yield from links
    yield Check("Settings", "; ".join(strict_settings()) or "none was found that would stop the add-in")
    if not any(link.remedy for link in links):
        yield from _check_in_excel(addin)


def _check_program() -> Check:
    if setup.has_excel():
        return Check("Excel", "installed")
    return Check("Excel", "not found", "install the desktop Excel for Windows, 2016 or later, or use LibreOffice")


def _check_com() -> Check:
    failure = run_module("xlwings.com_server").failure
    if failure:
        return Check("COM", f"xlwings' server does not load ({failure})", REINSTALL)
    return Check("COM", "xlwings' server loads")


def _check_dlls() -> Check:
    folder = setup.dll_folder()
    missing = [name for name in setup.dll_names() if not (folder / name).is_file()]
    if missing:
        remedy = "restore them from your antivirus program's quarantine, or uninstall sagxl and install it again"
        return Check("DLLs", f"{' and '.join(missing)} not found in {folder}", remedy)
    return Check("DLLs", f"in {folder}")


def _check_addin(addin: Path) -> Check:
    if not addin.is_file():
        return Check("Add-in", f"{addin} is missing", _INSTALL)
    if not is_current(addin):
        return Check("Add-in", f"{addin} is from another sagxl", _INSTALL)
    return Check("Add-in", str(addin))


def _check_engine_file() -> Check:
    try:
        if holds(setup.engine_path(), setup.engine_file()):
            return Check("Python", f"{setup.engine_path()} names this one")
    except InputError as error:
        return Check("Python", error.problems[0].what, error.problems[0].remedy)
    return Check("Python", f"{setup.engine_path()} is missing, or names another Python", _INSTALL)


def _check_in_excel(addin: Path) -> Iterator[Check]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        run = run_module("sagxl.hosts.excel.probe", str(addin), str(checks.write_example(Path(folder))))
        found: dict[str, Any] = {}
        for line in run.lines:
            with contextlib.suppress(ValueError, TypeError):
                found |= json.loads(line)
        if run.timed_out and "process" in found:
            # It is unseen, and the user could end it only in Task Manager.
            with contextlib.suppress(OSError):
                os.kill(found["process"], signal.SIGTERM)
    if "version" in found:
        yield Check("Version", f"Excel {found['version']}")
    if "formula" in found:
        yield (formula := _check_formula(found["formula"], found["reason"]))
        if formula.remedy:
            return
    if "distance" in found:
        yield checks.check_example(found["distance"], "open the example in Excel, and press Check station to see why")
    else:
        remedy = f"start Excel by hand, answer what it asks, close it, and try again; if it fails again, {_ASK_IT}"
        yield Check("Example", f"Excel did not {found.get('step', 'start')} ({run.failure})", remedy)


def _check_formula(shown: object, reason: object) -> Check:
    if shown == TEST_ANSWER:
        return Check("Formula", f"Excel calculates {TEST_FORMULA} as {shown}, under your own macro settings")
    found = f"Excel shows '{shown}' for {TEST_FORMULA}, not {TEST_ANSWER}"
    if shown == "#NAME?":
        remedy = f"Excel does not run the add-in's macros: see File > Options > Trust Center, or {_ASK_IT}"
        return Check("Formula", found, remedy)
    _, _, why = str(reason).partition(" (")
    remedy = f"Office may be barred from starting programs: {_ASK_IT}" if shown == "#VALUE!" else REINSTALL
    return Check("Formula", f"{found} ({why}" if why else found, remedy)
