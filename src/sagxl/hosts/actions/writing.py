"""Running a command that writes a file. It writes in the temporary folder, so that a failure leaves nothing behind."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from sagxl.hosts.actions.child import Outcome, run_module
from sagxl.hosts.actions.orders import MOST_CHARACTERS, Steps, is_web_address, order, say, texts
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem

_KINDS = {".xlsx": "Excel workbook", ".kml": "Map"}


@dataclass(frozen=True)
class Target:
    """`place` is the path or the web address that the user chose."""

    place: str
    draft: Path


def choose_target(folder: Path, title: str, suggested: str) -> Steps[Target]:
    suffix = Path(suggested).suffix
    (place,) = yield from texts(order("save", title, f"{_KINDS[suffix]},*{suffix}", suggested))
    if not place.lower().endswith(suffix):
        place += suffix
    if not is_web_address(place):
        _check_free(Path(place))
    elif suffix != ".xlsx":
        raise InputError(Problem(place, "only a workbook can be saved at a web address", "choose a folder on this PC"))
    (folder / "new").mkdir()
    name = unquote(place.rpartition("/")[2]) if is_web_address(place) else place
    return Target(place, folder / "new" / Path(name).name)


def run_command(folder: Path, target: Target, *words: object) -> Steps[Outcome]:
    """The file to write comes after `words`."""
    return (yield from run_module(folder, "sagxl", *words, target.draft))


def deliver(folder: Path, target: Target, outcome: Outcome, *, quietly: bool = False) -> Steps[None]:
    """Put the file in its place, open it if it is a workbook, and pass on what the command said."""
    said = f"{outcome.printed}\n{outcome.messages}".strip().replace(str(target.draft), target.place)
    said = said.replace(f"{folder / 'book'}{os.sep}", "")
    if outcome.status > 1 or not target.draft.is_file():
        yield say(f"Nothing was written.\n{said}", warn=True)
        return
    if is_web_address(target.place):
        yield order("open", str(target.draft), target.place)
    else:
        path = Path(target.place)
        _check_free(path)
        write_whole(path, target.draft.read_bytes())
        if path.suffix.lower() == ".xlsx":
            yield order("open", target.place)
        notes = path.with_name(f"{path.name}.txt")
        if len(said) > MOST_CHARACTERS and not notes.exists():
            write_whole(notes, said.replace("\n", os.linesep).encode("utf-8-sig"))
            said = f"All of this is in {notes}.\n{said}"
    if target.place not in said:
        said = f"Wrote {target.place}.\n{said}".strip()
    yield say("" if quietly and not outcome.status else said, warn=bool(outcome.status))


def write_with(folder: Path, title: str, suggested: str, *words: object, quietly: bool = False) -> Steps[None]:
    target = yield from choose_target(folder, title, suggested)
    outcome = yield from run_command(folder, target, *words)
    yield from deliver(folder, target, outcome, quietly=quietly)


def _check_free(path: Path) -> None:
    # Excel's dialog does not ask before it names a file that exists.
    if path.exists():
        raise InputError(Problem(str(path), "the file already exists, and was left as it is", "choose another name"))
    check_target(path, force=False, suffix=path.suffix.lower())
