"""Writing files safely: whole or not at all, and with text that stays text."""

import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path

from sagxl.problems import InputError, Problem


def check_target(path: Path, *, force: bool, inputs: tuple[Path, ...] = (), suffix: str = ".xlsx") -> None:
    """Refuse, before any long work, a target that is an input, is misnamed, or exists without `force`."""
    if not path.parent.is_dir():
        raise InputError(Problem(str(path), "its folder does not exist", "create the folder, or choose another"))
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(Problem(str(path), "this is one of the input files", "choose another name for the output"))
    if path.suffix.lower() != suffix:
        raise InputError(Problem(str(path), f"this will be a {suffix} file", f"give a name that ends in {suffix}"))
    if path.exists() and not force:
        raise InputError(Problem(str(path), "the file already exists", "choose another name, or add --force"))


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file as it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        what = f"the file cannot be written ({error.strerror})"
        raise InputError(Problem(str(path), what, "close it if it is open in Excel, or choose another name")) from None


def csv_file(rows: Iterable[Iterable[object]]) -> bytes:
    """With the mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def csv_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
