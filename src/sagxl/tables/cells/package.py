"""What the readers of every kind of workbook share: the limits on its package and its XML, and its errors."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from xml.parsers import expat

from sagxl.problems import InputError, Problem
from sagxl.tables.cells.limits import MOST_PACKING_RATIO, MOST_PART_BYTES, MOST_UNPACKED_BYTES, MOST_XML_DEPTH
from sagxl.text import SAVE_AS_XLSX

LONGEST_TOKEN = 1 << 18
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')


class CheckedArchive:
    """Stands between openpyxl and the package, so that it gets no part that is past a limit."""

    def __init__(self, archive: zipfile.ZipFile, where: str) -> None:
        self._archive, self._where = archive, where
        self.namelist = archive.namelist

    def open(self, name: str) -> IO[bytes]:
        return io.BytesIO(self.read(name))

    def read_binary(self, name: str) -> bytes:
        if self._archive.getinfo(name).file_size > MOST_PART_BYTES:
            raise _too_large(self._where, f"its part {name}", MOST_PART_BYTES)
        with self._archive.open(name) as source:
            return source.read(MOST_PART_BYTES)

    def links(self, name: str) -> dict[str, str]:
        """The targets in a part of relationships, by their ids."""
        found: dict[str, str] = {}
        parser = xml_parser(self._where)
        parser.StartElementHandler = lambda tag, its: found.update({its.get("Id", ""): its.get("Target", "")})
        parser.Parse(self.read(name), True)
        return found

    def read(self, name: str) -> bytes:
        data = self.read_binary(name)
        depth = 0

        def step(change: int) -> None:
            nonlocal depth
            depth += change
            if depth > MOST_XML_DEPTH:
                raise too_deep(self._where)

        parser = xml_parser(self._where)
        parser.StartElementHandler = lambda tag, attributes: step(1)
        parser.EndElementHandler = lambda tag: step(-1)
        parser.Parse(data, True)
        return data


def check_sizes(archive: zipfile.ZipFile, where: str) -> None:
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise _too_large(where, "the workbook", MOST_UNPACKED_BYTES)
    for part in archive.infolist():
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a compression that no spreadsheet uses")
        if part.file_size > max(MOST_PACKING_RATIO * part.compress_size, 5_000_000):
            what = f"its part {part.filename} unpacks past the limit of {MOST_PACKING_RATIO} times its size"
            raise InputError(Problem(where, what, SAVE_AS_XLSX))


def feed(parser: expat.XMLParserType, source: IO[bytes]) -> None:
    fed = 0
    while chunk := source.read(LONGEST_TOKEN):
        parser.Parse(chunk)
        fed += len(chunk)
        # The parser reads an unfinished tag again with each chunk, so an endless one would take hours.
        if fed - parser.CurrentByteIndex > 4 * LONGEST_TOKEN:
            raise ValueError("a tag that is longer than any spreadsheet's")
    parser.Parse(b"", True)


def shows_percent(number_format: str) -> bool:
    return "%" in _LITERALS.sub("", number_format[:255])


def percent_text(value: float) -> str:
    """A fourth decimal keeps 1.125% from being taken for a number with a thousands separator."""
    return re.sub(r"(?<=\.\d{3})%", "0%", f"{value * 100:.15g}%")


def encrypted(where: str) -> InputError:
    return InputError(Problem(where, "the workbook is encrypted", "save a copy with no password or protection label"))


def xml_parser(where: str) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise InputError(Problem(where, "the workbook declares XML entities, which Excel never does", SAVE_AS_XLSX))

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


@contextmanager
def as_input_error(where: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    # A damaged package surfaces as almost any error, from zipfile, zlib, expat or openpyxl.
    except Exception as error:
        raise InputError(Problem(where, "the workbook is damaged or cut short", SAVE_AS_XLSX)) from error


def _too_large(where: str, what: str, limit: int) -> InputError:
    remedy = "copy the sheets that are needed to a new workbook"
    return InputError(Problem(where, f"{what} unpacks to more than the limit of {limit / 1e6:,.0f} MB", remedy))


def too_deep(where: str) -> InputError:
    return InputError(Problem(where, f"its XML is nested past the limit of {MOST_XML_DEPTH} levels", SAVE_AS_XLSX))
