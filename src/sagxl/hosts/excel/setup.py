"""Putting the add-in where Excel loads it at each start. That needs neither Excel running nor an administrator."""

import contextlib
import os
import sys
from importlib.metadata import version
from pathlib import Path

from sagxl.hosts.excel.addin import build_addin, is_current
from sagxl.hosts.files import put, remove
from sagxl.hosts.python import python_program
from sagxl.problems import InputError, Problem


def has_excel() -> bool:
    if sys.platform != "win32":
        return False
    import winreg

    try:
        winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, "Excel.Application").Close()
    except OSError:
        return False
    return True


def addin_path() -> Path:
    return _app_data() / "Microsoft" / "Excel" / "XLSTART" / "sagxl.xlam"


def engine_path() -> Path:
    """The one place where the add-in looks for its Python."""
    return _app_data() / "sagxl" / "engine.txt"


def dll_names() -> list[str]:
    """One for each kind of Excel; either works with any Python."""
    return [f"xlwings{bits}-{version('xlwings')}.dll" for bits in (32, 64)]


def dll_folder() -> Path:
    """pip puts the DLLs at the top of the environment, or of the user's own packages."""
    import site

    places = [Path(sys.prefix), Path(sys.executable).parent, Path(site.getuserbase())]
    return next((place for place in places if (place / dll_names()[1]).is_file()), places[0])


def engine_file() -> bytes:
    """Two lines: the Python that is running now, for Excel to start, and the folder of the DLLs."""
    if "windowsapps" in sys.base_prefix.lower():
        remedy = "double-click install.cmd, which brings a Python that works"
        raise InputError(Problem(sys.executable, "Excel cannot use a Python from the Microsoft Store", remedy))
    return f"\ufeff{_startable(python_program())}\r\n{dll_folder()}\r\n".encode("utf-16-le")


def install(signed: Path | None = None) -> Path:
    """An add-in of this release that is there already is kept, since it may be signed."""
    path, engine = addin_path(), engine_file()
    if signed is not None and not is_current(signed):
        remedy = "ask for the signed add-in of this release, or leave the file out"
        raise InputError(Problem(str(signed), "this is not the add-in of this sagxl", remedy))
    if signed is not None:
        put(path, signed.read_bytes())
    elif not is_current(path):
        put(path, build_addin())
    put(engine_path(), engine)
    return path


def uninstall() -> bool:
    """Whether there was anything to remove."""
    removed = [remove(addin_path()), remove(engine_path())]
    with contextlib.suppress(OSError):
        engine_path().parent.rmdir()
    return any(removed)


def _app_data() -> Path:
    if not os.environ.get("APPDATA"):
        raise InputError(Problem("", "the Excel add-in works on Windows only", "use LibreOffice, with --calc"))
    return Path(os.environ["APPDATA"])


def _startable(python: str) -> str:
    """The DLL starts Python through Windows' code page, which may lack the letters of the user's name."""
    if sys.platform == "win32" and not _in_code_page(python):
        import win32api

        python = win32api.GetShortPathName(python)
    if "$(" in python or not _in_code_page(python):
        remedy = r"install in a folder with a plain name: run install.cmd C:\Users\Public\sagxl"
        raise InputError(Problem(python, "Excel cannot start a program with these characters in its path", remedy))
    return python


def _in_code_page(text: str) -> bool:
    try:
        text.encode("mbcs" if sys.platform == "win32" else "utf-8")
    except UnicodeEncodeError:
        return False
    return True
