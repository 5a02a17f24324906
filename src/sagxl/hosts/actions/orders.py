"""An action is a generator. It yields an order for the spreadsheet, and is sent the spreadsheet's reply.

An order is rows of four cells, of which the first row says what to do. A reply is a list of grids.

| First row | The spreadsheet | Replies |
|---|---|---|
| say, text, "warn" or "" | shows the text, if there is any, and the action is over | |
| ask, prompt, default | asks for a line of text | the text |
| pick, title, filter, "many" or "" | asks for files to read | a row of paths |
| save, title, filter, suggested name | asks for a file to write | its path or web address |
| copy, folder | saves a copy of the workbook there, as it is now | the copy's path |
| station | | the range STATION |
| log | | the Events sheet from A1: values, formulas, and whether it is locked |
| fill | fills a cell of the log for each further row: row, column, value, number format | |
| bind | enters the workbook's sagxl formulas afresh | |
| wait, progress | shows the progress, and lets the user work for a moment | |
| open, path, web address or "" | opens the workbook, and saves it at the address | |

The reply to a cancelled dialog, or about something that is not there, is one blank cell.
"""

from collections.abc import Generator
from pathlib import Path
from typing import TypeAlias, TypeVar

from sagxl.functions.declare import Result
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid

T = TypeVar("T")
Steps: TypeAlias = Generator[Result, list[Grid], T]

# A message box shows about 1,000 characters.
MOST_CHARACTERS = 900


class CancelledError(Exception):
    """The user has closed a dialog. Nothing more is said."""


def order(kind: str, first: str = "", second: str = "", third: str = "") -> Result:
    return [[kind, first, second, third]]


def say(text: str, *, warn: bool = False) -> Result:
    return order("say", shortened(text), "warn" * warn)


def shortened(message: str) -> str:
    """As many whole lines as a message box shows."""
    if len(message) <= MOST_CHARACTERS:
        return message
    shown = message[:MOST_CHARACTERS].rpartition("\n")[0] or message[:MOST_CHARACTERS]
    left = message.count("\n") - shown.count("\n")
    return shown + (f"\n... and {left} more." if left else " ...")


def is_nothing(reply: list[Grid]) -> bool:
    return [[list(row) for row in grid] for grid in reply] == [[[None]]]


def is_web_address(place: str) -> bool:
    """Excel names a file on OneDrive or SharePoint so, and only Excel can reach it."""
    return place.lower().startswith(("http://", "https://"))


def texts(asked: Result) -> Steps[list[str]]:
    reply = yield asked
    if is_nothing(reply):
        raise CancelledError
    return [str(cell) for cell in reply[0][0]]


def ask(prompt: str, default: str = "") -> Steps[str]:
    return (yield from texts(order("ask", shortened(prompt), default)))[0].strip()


def pick(title: str, kind: str, suffixes: tuple[str, ...], *, many: bool) -> Steps[list[Path]]:
    patterns = ";".join(f"*{suffix}" for suffix in suffixes)
    chosen = yield from texts(order("pick", title, f"{kind},{patterns}", "many" * many))
    for place in filter(is_web_address, chosen):
        raise InputError(Problem(place, "sagxl cannot read from a web address", "copy the file to this PC first"))
    return [Path(place) for place in chosen]


def copy_of_book(folder: Path) -> Steps[Path]:
    """A copy has what is not yet saved, and is on this PC wherever the workbook is."""
    (folder / "book").mkdir()
    reply = yield order("copy", str(folder / "book"))
    if is_nothing(reply):
        raise not_ours()
    return Path(str(reply[0][0][0]))


def station_cells() -> Steps[Grid]:
    reply = yield order("station")
    if is_nothing(reply):
        raise not_ours()
    return reply[0]


def not_ours() -> InputError:
    return InputError(Problem("", "this needs a sagxl workbook", "open one first, or start one with New workbook"))
