"""The physical layer of PQDIF (IEEE 1159.3): a chain of records, each a tree of tagged elements."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from uuid import UUID

import numpy as np

MOST_RECORD_BYTES = 256 * 2**20
MOST_INFLATED_BYTES = 2**30
MOST_ELEMENTS = 5_000_000
MOST_NESTING = 16
_MOST_COMPRESSION = 1032


def tag(text: str) -> bytes:
    """A GUID as the file stores it."""
    return UUID(text).bytes_le


SIGNATURE = tag("4a111440-e49f-11cf-9900-505144494600")
_COMPRESSION_STYLE = tag("8973861b-f1c3-11cf-9d89-0080c72e70a3")
_COMPRESSION_ALGORITHM = tag("8973861c-f1c3-11cf-9d89-0080c72e70a3")
_BY_RECORD, _ZLIB = 2, 1

_HEADER = struct.Struct("<16s16sIII20x")
_ELEMENT = struct.Struct("<16sBB?xI4x")
_COUNT = struct.Struct("<I")
_COLLECTION, _SCALAR, _VECTOR = 1, 2, 3
_TYPES = {
    **{code: np.dtype(f"<u{size}") for first in (1, 30) for code, size in enumerate((1, 2, 4), first)},
    **{code: np.dtype(f"<i{size}") for code, size in enumerate((1, 2, 4), 20)},
    10: np.dtype("u1"),
    11: np.dtype("<u2"),
    40: np.dtype("<f4"),
    41: np.dtype("<f8"),
    50: np.dtype([("days", "<u4"), ("seconds", "<f8")]),
    60: np.dtype("V16"),
}
_NOTHING = np.empty(0)


class Unreadable(Exception):
    """What is wrong with the file, as a clause."""


class _TooLarge(Unreadable):
    """The file's allowance is spent, so nothing more of it is read."""


@dataclass(frozen=True)
class Collection:
    """Tagged children. A scalar is held as an array of one value."""

    children: list[tuple[bytes, "Collection | np.ndarray"]]

    def members(self, wanted: bytes) -> list["Collection"]:
        """The collections inside the collection with this tag."""
        for found, child in self.children:
            if found == wanted and isinstance(child, Collection):
                return [member for _, member in child.children if isinstance(member, Collection)]
        return []

    def array(self, wanted: bytes) -> np.ndarray:
        for found, child in self.children:
            if found == wanted and isinstance(child, np.ndarray):
                return child
        return _NOTHING

    def number(self, wanted: bytes, default: float) -> float:
        values = self.array(wanted)
        return float(values[0]) if len(values) and values.dtype.kind in "iuf" else default

    def index(self, wanted: bytes) -> int | None:
        values = self.array(wanted)
        return int(values[0]) if len(values) and values.dtype.kind in "iu" else None

    def guid(self, wanted: bytes) -> bytes:
        return self.array(wanted)[:1].tobytes()


def records(data: bytes) -> Iterator[tuple[bytes, Collection | Unreadable]]:
    """Each record's type, and its body or what is wrong with it. The chain is checked before a body is unpacked."""
    parser = _Parser()
    compressed = False
    for number, (kind, body) in enumerate(_chain(data)):
        if not len(body):
            continue
        try:
            root = parser.parse(parser.inflate(body) if compressed else body)
        except Unreadable as error:
            if number == 0 or isinstance(error, _TooLarge):
                raise
            yield kind, error
            continue
        if number == 0 and root.index(_COMPRESSION_STYLE) and root.index(_COMPRESSION_ALGORITHM):
            if (root.index(_COMPRESSION_STYLE), root.index(_COMPRESSION_ALGORITHM)) != (_BY_RECORD, _ZLIB):
                raise Unreadable("it is compressed in a way that the standard has withdrawn")
            compressed = True
        yield kind, root


def _chain(data: bytes) -> list[tuple[bytes, memoryview]]:
    if not data.startswith(SIGNATURE):
        raise Unreadable("this is not a PQDIF file")
    chain: dict[int, tuple[bytes, memoryview]] = {}
    position = total = 0
    while position not in chain:
        if position + _HEADER.size > len(data):
            raise Unreadable(f"the file is cut short after record {len(chain)}")
        signature, kind, header_size, body_size, following = _HEADER.unpack_from(data, position)
        total += _HEADER.size + body_size
        if signature != SIGNATURE or position + header_size + body_size > len(data) or total > len(data):
            raise Unreadable(f"record {len(chain) + 1} is cut short or damaged")
        chain[position] = kind, memoryview(data)[position + header_size :][:body_size]
        if following == 0:
            return list(chain.values())
        position = following
    raise Unreadable("its records are linked in a circle")


class _Parser:
    """Holds the file's allowance of bytes and elements, so that no file can make the work unbounded."""

    def __init__(self) -> None:
        self._bytes_left = MOST_INFLATED_BYTES
        self._elements_left = MOST_ELEMENTS
        self._room = 0

    def inflate(self, body: memoryview) -> memoryview:
        most = min(MOST_RECORD_BYTES, self._bytes_left)
        inflater = zlib.decompressobj()
        try:
            plain = inflater.decompress(body, most + 1)
        except zlib.error:
            # What was unpacked before the damage is not known, so the most that it could be is counted.
            self._bytes_left -= min(most, _MOST_COMPRESSION * len(body))
            raise Unreadable("a compressed record is damaged") from None
        if len(plain) > most:
            limits = f"{MOST_RECORD_BYTES >> 20} MB a record or {MOST_INFLATED_BYTES >> 20} MB in all"
            raise _TooLarge(f"it unpacks to more than {limits}")
        self._bytes_left -= len(plain)
        if not inflater.eof:
            raise Unreadable("a compressed record is cut short")
        return memoryview(plain)

    def parse(self, body: memoryview) -> Collection:
        # Links that share a subtree could otherwise name far more elements than the body has room for.
        self._room = len(body) // _ELEMENT.size
        try:
            return self._collection(body, 0, 1)
        except (struct.error, ValueError):
            raise Unreadable("an element points outside its record, so the file is damaged") from None

    def _collection(self, body: memoryview, position: int, depth: int) -> Collection:
        if depth > MOST_NESTING:
            raise Unreadable(f"its elements are nested more than {MOST_NESTING} deep")
        (count,) = _COUNT.unpack_from(body, position)
        self._room -= count
        self._elements_left -= count
        if self._room < 0:
            raise Unreadable("a record lists more elements than it has room for, so the file is damaged")
        if self._elements_left < 0:
            raise _TooLarge(f"it holds more than {MOST_ELEMENTS:,} elements")
        children: list[tuple[bytes, Collection | np.ndarray]] = []
        for at in range(position + _COUNT.size, position + _COUNT.size + count * _ELEMENT.size, _ELEMENT.size):
            found, kind, code, embedded, link = _ELEMENT.unpack_from(body, at)
            if kind == _COLLECTION:
                children.append((found, self._collection(body, link, depth + 1)))
            elif kind == _SCALAR and code in _TYPES:
                children.append((found, np.frombuffer(body, _TYPES[code], 1, at + 20 if embedded else link)))
            elif kind == _VECTOR and code in _TYPES:
                (size,) = _COUNT.unpack_from(body, link)
                children.append((found, np.frombuffer(body, _TYPES[code], size, link + _COUNT.size)))
        return Collection(children)
