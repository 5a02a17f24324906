"""Writing and removing the few files that an installation owns."""

import re
from collections.abc import Mapping
from pathlib import Path

from sagxl.output import write_whole
from sagxl.problems import InputError, Problem


def filled(template: str, values: Mapping[str, str]) -> str:
    """A macro's source, with a value in place of each {{NAME}}."""
    return re.sub(r"\{\{(\w+)\}\}", lambda found: values[found[1]], template)


def holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def put(path: Path, content: bytes) -> None:
    """An unchanged file is left alone, so installing again works while the spreadsheet holds it open."""
    if holds(path, content):
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except (OSError, InputError):
        raise InputError(_stuck(path, "written")) from None


def remove(path: Path) -> bool:
    """Whether the file was there."""
    try:
        path.unlink()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError:
        raise InputError(_stuck(path, "removed")) from None
    return True


def _stuck(path: Path, verb: str) -> Problem:
    remedy = "close Excel and LibreOffice, check that you may write to that folder, and try again"
    return Problem(str(path), f"the file cannot be {verb}", remedy)
