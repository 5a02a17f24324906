"""Checks each link between a cell in LibreOffice and the engine."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sagxl.hosts import checks
from sagxl.hosts.calc import settings, setup
from sagxl.hosts.calc.basic import MODULE
from sagxl.hosts.checks import TEST_ANSWER, TEST_FORMULA, Check, check_engine
from sagxl.hosts.files import holds
from sagxl.problems import InputError

_INSTALL = "run 'sagxl install --calc' (with the same --profile, if any) while LibreOffice is closed"
_SHEET = f"""<?xml version="1.0" encoding="UTF-8"?>
<office:document xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0" xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2"
 office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.spreadsheet">
<office:body><office:spreadsheet><table:table table:name="Test"><table:table-row>
<table:table-cell table:formula="of:{TEST_FORMULA.replace(",", ";")}"/>
</table:table-row></table:table></office:spreadsheet></office:body></office:document>
"""


def check_calc(profile: Path) -> Iterator[Check]:
    office = setup.find_office()
    links = [
        Check("LibreOffice", str(office))
        if office
        else Check(
            "LibreOffice", "soffice was not found", "install LibreOffice, or put its program folder on the PATH"
        ),
        check_engine(),
        _check_macros(profile),
    ]
    yield from links
    if office and not any(link.remedy for link in links):
        yield from _check_in_calc(office, profile)


def _check_macros(profile: Path) -> Check:
    try:
        listed = setup.is_listed(profile)
    except InputError as error:
        return Check("Macros", error.problems[0].what, error.problems[0].remedy)
    if not listed:
        return Check("Macros", f"sagxl is not installed in {profile}", _INSTALL)
    if not all(holds(profile / path, content) for path, content in setup.our_files().items()):
        return Check("Macros", f"those in {profile} are missing, or are from another sagxl or Python", _INSTALL)
    if not settings.is_bound(profile):
        return Check(
            "Macros", "the menu or the macro for opening is missing, so some cells may keep old values", _INSTALL
        )
    return Check("Macros", f"installed in {profile}")


def _check_in_calc(office: Path, profile: Path) -> Iterator[Check]:
    """In a copy of the macros and settings, because the profile itself may be in use."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        try:
            for part in ("user/basic", "user/Scripts/python"):
                shutil.copytree(profile / part, folder / part)
            shutil.copy(profile / settings.SETTINGS, folder / "user")
            yield (formula := _check_formula(office, folder))
            if not formula.remedy:
                yield _check_example(office, folder)
        except (OSError, subprocess.TimeoutExpired):
            yield Check("Formula", "LibreOffice did not open a spreadsheet", "install its Calc (libreoffice-calc)")


def _check_formula(office: Path, folder: Path) -> Check:
    (folder / "test.fods").write_text(_SHEET, "utf-8")
    setup.run_office(office, folder, "--convert-to", "csv", "--outdir", str(folder), str(folder / "test.fods"))
    shown = (folder / "test.csv").read_text("utf-8", "replace").strip()
    if shown == TEST_ANSWER:
        return Check("Formula", f"Calc calculates {TEST_FORMULA} as {shown}")
    remedy = (
        "install LibreOffice's Python scripting (libreoffice-script-provider-python and python3-uno), "
        "and check that macros are not disabled"
    )
    return Check("Formula", f"Calc shows '{shown}' for {TEST_FORMULA}, not {TEST_ANSWER}", remedy)


def _check_example(office: Path, folder: Path) -> Check:
    checks.write_example(folder / "user")
    setup.run_office(office, folder, f"macro:///Standard.{MODULE}.SagxlTryExample")
    shown: object = (folder / "user/example.txt").read_text("utf-8", "replace").strip()
    with contextlib.suppress(ValueError):
        shown = float(str(shown))
    return checks.check_example(shown, _INSTALL)
