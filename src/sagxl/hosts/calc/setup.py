"""Putting sagxl into a LibreOffice profile, and taking it out, beside the user's own macros."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from defusedxml import minidom

from sagxl.hosts.calc import settings
from sagxl.hosts.calc.basic import MODULE, SCRIPT, basic_module, scripts
from sagxl.hosts.checks import PATIENCE_S
from sagxl.hosts.files import put, remove
from sagxl.hosts.python import end_with_children
from sagxl.problems import InputError, Problem

_LIBRARY = Path("user/basic/Standard")
INDEX = _LIBRARY / "script.xlb"
BASIC_FILE = _LIBRARY / f"{MODULE}.xba"
SCRIPT_FILE = Path("user/Scripts/python") / SCRIPT


def find_office() -> Path | None:
    """LibreOffice's program, if it is on the path or in its usual place."""
    usual = [Path(os.environ[key], "LibreOffice/program") for key in ("PROGRAMFILES",) if key in os.environ]
    usual.append(Path("/Applications/LibreOffice.app/Contents/MacOS"))
    found = shutil.which("soffice") or shutil.which("soffice", path=os.pathsep.join(map(str, usual)))
    return Path(found) if found else None


def find_profile(chosen: Path | None) -> Path:
    """The user installation, which is the folder that holds `user`. Naming `user` itself will do too."""
    if chosen is not None:
        chosen = chosen.resolve()
        return chosen.parent if (chosen / settings.SETTINGS.name).is_file() else chosen
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "LibreOffice/4")
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/LibreOffice/4"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice/4")


def our_files() -> dict[Path, bytes]:
    return {SCRIPT_FILE.with_name(name): code for name, code in scripts().items()} | {BASIC_FILE: basic_module()}


def install(profile: Path) -> None:
    if not ((profile / INDEX).is_file() and (profile / settings.SETTINGS).is_file()):
        _create(profile)
    index = _read_index(profile)
    settings.bind(profile)
    for path, content in our_files().items():
        put(profile / path, content)
    if not _entries(index):
        entry = index.createElement("library:element")
        entry.setAttribute("library:name", MODULE)
        index.documentElement.appendChild(entry)
        put(profile / INDEX, index.toxml("UTF-8"))


def uninstall(profile: Path) -> bool:
    """Whether there was anything to remove."""
    listed = is_listed(profile)
    if listed:
        index = _read_index(profile)
        for entry in _entries(index):
            entry.parentNode.removeChild(entry)
        put(profile / INDEX, index.toxml("UTF-8"))
    return any([listed, settings.unbind(profile), *(remove(profile / path) for path in our_files())])


def is_listed(profile: Path) -> bool:
    return (profile / INDEX).is_file() and bool(_entries(_read_index(profile)))


def run_office(office: Path, profile: Path, *options: str) -> None:
    """Run LibreOffice unseen, until it ends by itself."""
    command = [str(office), f"-env:UserInstallation={profile.as_uri()}", "--headless", "--norestore", *options]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
    try:
        process.wait(PATIENCE_S)
    finally:
        end_with_children(process)


def _create(profile: Path) -> None:
    """LibreOffice must make the profile, because its first start overwrites the list of macros."""
    office = find_office()
    if office is None:
        remedy = "install LibreOffice and start it once, or name its profile with --profile"
        raise InputError(Problem(str(profile), "there is no LibreOffice profile here", remedy))
    remedy = "start LibreOffice once, close it, and try again"
    try:
        run_office(office, profile, "--terminate_after_init")
    except (OSError, subprocess.TimeoutExpired):
        raise InputError(Problem(str(office), "LibreOffice did not start", remedy)) from None
    if not (profile / INDEX).is_file():
        raise InputError(Problem(str(profile), "LibreOffice made no profile here", remedy))


def _read_index(profile: Path) -> Any:
    try:
        return minidom.parseString((profile / INDEX).read_bytes())
    except (OSError, ExpatError, ValueError):
        what = "LibreOffice's list of your macros cannot be read, so it was left alone"
        remedy = "restore it from a backup, or use LibreOffice's Help > Restart in Safe Mode"
        raise InputError(Problem(str(profile / INDEX), what, remedy)) from None


def _entries(index: Any) -> list[Any]:
    return [e for e in index.getElementsByTagName("library:element") if e.getAttribute("library:name") == MODULE]
