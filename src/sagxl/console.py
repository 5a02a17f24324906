"""What every command shares: results go to standard output, and messages and progress to standard error."""

import argparse
import csv
import io
import json
import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias, TypeVar

from sagxl.output import csv_text

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
T = TypeVar("T")

DONE = 0
SOME_BAD = 1
NOTHING_DONE = 2


def add_rate_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rate", type=float, metavar="HZ", help="samples a second, for a table with no column of time")


def exit_status(good: int, bad: int) -> int:
    """The status for a run in which so many items were understood, and so many were not."""
    if not bad:
        return DONE
    return SOME_BAD if good else NOTHING_DONE


def warn(message: object) -> None:
    print(message, file=sys.stderr)


def stop_printing() -> None:
    """The output's reader, such as `head`, has all that it wants. Keep Python's last flush quiet too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_json(items: Iterable[object]) -> None:
    """A JSON list, one item a line, in ASCII so that no code page can spoil it."""
    print("[" + ",".join(f"\n{json.dumps(item, allow_nan=False)}" for item in items) + "\n]")


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8 CSV, in which text stays text."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([csv_text(c) if isinstance(c, str) else c for c in row] for row in rows)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> None:
    """Aligned columns. Each row's note, if it has one, is printed beneath it."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    # In a file or a pipe a note stays on one line, where a search can find it.
    room = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else sys.maxsize
    for row, note in zip([header, *rows], ["", *(notes or [""] * len(rows))], strict=True):
        print("  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip())
        if note:
            print(textwrap.fill(note, room, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False))


def with_progress(items: Iterable[T], total: int, noun: str) -> Iterator[T]:
    """Yield the items, and say how far the work has come once it has taken more than a second."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + 1.0
    shown = False
    for count, item in enumerate(items, 1):
        yield item
        if time.monotonic() > due:
            print(f"{count:,} of {total:,} {noun}", end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            due, shown = time.monotonic() + (0.2 if terminal else 2.0), True
    if shown:
        warn(f"{total:,} of {total:,} {noun}")


@contextmanager
def working(what: str, every_s: float = 4.0) -> Iterator[None]:
    """For long work whose steps cannot be counted: say now and then that it goes on."""
    done, start = threading.Event(), time.monotonic()

    def report() -> None:
        while not done.wait(every_s):
            warn(f"{what}: {time.monotonic() - start:.0f} s so far")

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        done.set()
