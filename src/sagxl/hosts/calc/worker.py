"""The process that calculates for LibreOffice: a JSON line in, a JSON line out, until Calc closes the pipe."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions import log
from sagxl.functions.declare import Result
from sagxl.hosts.python import collect_seldom
from sagxl.tables.cells import Cell, CellError, Grid

_SKIPPED = {"rows": [[0]], "height": 1, "width": 1, "typed": True}


def serve(requests: Iterable[bytes], replies: BinaryIO, *, acting: bool = False) -> None:
    """A worker either calculates or acts, so that no cell can have files read or commands run."""
    kept: list[Grid] = []
    with ExitStack() as after:
        act = after.enter_context(_acting()) if acting else None
        for line in requests:
            name, arguments = json.loads(line)
            grids = [_grid(argument, kept) for argument in arguments]
            rows = act(name, grids) if act else _calculate(name, grids, [each == _SKIPPED for each in arguments])
            replies.write(json.dumps(rows, default=lambda error: {"error": error.value}).encode("ascii") + b"\n")
            replies.flush()


def _calculate(name: str, grids: list[Grid], skipped: list[bool]) -> Result:
    function = FUNCTIONS.get(name)
    if function is None:
        return [[CellError.NAME]]
    if not sum(not each.optional for each in function.arguments) <= len(grids) <= len(function.arguments):
        return [[f"Write it as {function.signature}." if function.explains else CellError.VALUE]]
    # Calc hands over the gap in F(a,,c) as the number 0. Nobody skips the last argument, so a 0 there is meant.
    for index in range(len(grids) - 1):
        if skipped[index] and function.arguments[index].optional:
            grids[index] = ((None,),)
    return function(*grids)


@contextmanager
def _acting() -> Iterator[Callable[[str, list[Grid]], Result]]:
    from sagxl.hosts import first_release
    from sagxl.hosts.actions.session import Session

    session = Session()

    def act(name: str, grids: list[Grid]) -> Result:
        if not name:
            return first_release.import_recordings(*grids)
        return session.reply(grids) if name == "reply" else session.start(name)

    try:
        yield act
    finally:
        session.stop()


def _grid(argument: dict[str, Any], kept: list[Grid]) -> Grid:
    """Undo the bridge's trimming and shortening. An unchanged range is the same object as last time."""
    if "kept" in argument:
        kept.insert(0, kept.pop(argument["kept"]))
        return kept[0]
    blank = (None,) * argument["width"]
    rows = tuple((*map(_cell, row), *blank[len(row) :]) for row in argument["rows"])
    grid = rows + (blank,) * int(argument["height"] - len(rows))
    if "keep" in argument:
        kept[:] = [grid, *kept][: argument["keep"]]
    return grid


def _cell(value: Any) -> Cell:
    if isinstance(value, dict):
        return CellError(value["error"])
    if isinstance(value, str):
        return value or None
    return float(value) if math.isfinite(value) else CellError.OTHER


if __name__ == "__main__":
    collect_seldom()
    # Half the time after which the bridge ends this process, and all that it has located with it.
    log.patience_s = math.inf if len(sys.argv) > 1 else 60.0
    # Keep the pipe to ourselves, so that a stray print cannot be taken for a reply.
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    serve(sys.stdin.buffer, pipe, acting=bool({"--act", "--import"} & set(sys.argv)))
