"""One cell to a name, a number, an impedance or a time, however it was typed."""

import cmath
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, CellError
from sagxl.tables.cells.times import read_time

# Far beyond any quantity in a power system, and small enough that products of a few stay finite.
LARGEST_NUMBER = 1e15

_SPACES = " \t\r\n\xa0\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_ERROR_TEXTS = frozenset(error.value for error in CellError if error.value.startswith("#"))
_WHOLE = re.compile(r"(\d+)[.,]0+")
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
# 1,820 and 1.820 are each a decimal in one country and a thousand in another.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_PART = r"[\d.,]+(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"(?:([+-]?{_PART})(?=[+-]))?([+-]?)(?:({_PART})?[ij]|[ij]({_PART}))")
_LONGEST_NUMBER = 100
_LONGEST_NAME = 200


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(_SPACES))


def text_of(cell: Cell) -> str:
    """What the cell shows, trimmed. A whole number has no decimals."""
    if isinstance(cell, str):
        return cell.strip(_SPACES)
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, CellError):
        return cell.value
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)


def quoted(cell: Cell) -> str:
    """A cell for a message: on one line, and short."""
    text = " ".join(text_of(cell)[:200].split())
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def name_of(cell: Cell, where: str) -> str:
    """The name of a bus, line or the like, or "" for a blank. 1, 1.0 and "1.0" are all "1"."""
    text = text_of(cell)
    if not isinstance(cell, str) or text in _ERROR_TEXTS:
        _refuse_error(cell, where)
        if isinstance(cell, bool | datetime) or (isinstance(cell, float) and not math.isfinite(cell)):
            remedy = "type an apostrophe before the name, so that it stays text"
            raise InputError(Problem(where, f"{quoted(cell)} is not a name", remedy))
    if text.startswith(("'=", "'+", "'-", "'@")):
        # In a CSV file, the apostrophe keeps a spreadsheet from running the name as a formula.
        text = text[1:]
    if len(text) > _LONGEST_NAME:
        raise InputError(Problem(where, f"{quoted(cell)} is too long", f"use at most {_LONGEST_NAME} characters"))
    return without_zero_decimals(unicodedata.normalize("NFC", " ".join(text.split())))


def without_zero_decimals(text: str) -> str:
    """12.0 is 12, but 1.10 stays as it is: it may be the tenth bus of feeder 1."""
    whole = _WHOLE.fullmatch(text) if text.endswith("0") else None
    return whole[1] if whole else text


def number(cell: Cell, where: str, decimal: str | None = None, *, percent: bool = False) -> float | None:
    """A finite number, or None for a blank.

    `decimal` is the table's decimal mark, from `decimal_mark`; without it 1,820 is refused as ambiguous.
    `45%` is 0.45, or 45 where `percent` says that the column is in percent.
    """
    if isinstance(cell, str):
        try:
            # Python reads more than a spreadsheet does, such as 1_000.
            value = float(cell) if decimal != "," and "_" not in cell else None
        except ValueError:
            value = None
        if value is None:
            if is_blank(cell):
                return None
            value = _typed_number(cell, where, decimal, percent)
    elif cell is None:
        return None
    elif isinstance(cell, bool | datetime | CellError):
        raise _not_a_number(cell, where)
    else:
        value = cell
    if not -LARGEST_NUMBER < value < LARGEST_NUMBER:
        raise InputError(Problem(where, f"{quoted(cell)} is not a usable number", "type the value"))
    return float(value)


def plain_numbers(cells: Sequence[Cell], decimal: str | None) -> list[float | None] | None:
    """What `number` gives for each cell, many times faster. None unless all are plain numbers in text, or empty."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if len(texts) < len(cells) or "".join(texts).strip("0123456789+-eE " + (decimal or ".")):
        return None
    try:
        values = [float(text.replace(",", ".")) if text else None for text in texts]
    except ValueError:
        return None
    return values if max(map(abs, filter(None, values)), default=0) < LARGEST_NUMBER else None


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark that a table's numbers in text show, or None if they show neither or both."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if "," not in "".join(texts):
        return None
    marks = set()
    for cell in set(texts):
        text = _bare(cell).removesuffix("%").rstrip()
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2] or {",": ".", ".": ","}.get(grouped[1], ""))
        elif _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
    marks.discard("")
    return marks.pop() if len(marks) == 1 else None


def impedance(cell: Cell, where: str, decimal: str | None = None) -> complex | None:
    """A number, or complex text such as 1+0.5i or 1 + j0.5. None for a blank."""
    if isinstance(cell, str) and "%" in cell:
        raise InputError(Problem(where, f"{quoted(cell)} is not an impedance", "type it in ohms, such as 2 or 1+0.5i"))
    try:
        real = number(cell, where, decimal)
    except InputError:
        if not isinstance(cell, str) or not re.search("[ijIJ∠]", cell):
            raise
        return _typed_complex(cell, where, decimal)
    return None if real is None else complex(real)


def moment(cell: Cell, where: str) -> datetime | None:
    """A date and time from a date cell, a serial number or text. None for a blank."""
    _refuse_error(cell, where)
    return None if is_blank(cell) else read_time(text_of(cell) if isinstance(cell, str) else cell, where)


def _bare(cell: str) -> str:
    """Without what keeps a number as text ('1 or ="1"), and with plain digits, signs and spaces."""
    text = cell.strip(_SPACES)[: _LONGEST_NUMBER + 1]
    if not text.isascii():
        # NFKC would make 102 of 10².
        text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.replace("−", "-").replace("–", "-")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _typed_number(cell: str, where: str, decimal: str | None, percent: bool) -> float:
    text = _bare(cell)
    if len(text) > _LONGEST_NUMBER:
        raise _not_a_number(cell, where)
    divisor = 100 if text.endswith("%") and not percent else 1
    text = text.removesuffix("%").rstrip()
    if either := _EITHER.fullmatch(text):
        if decimal is None and either[1] == ",":
            what = f"{quoted(cell)} could be {text.replace(',', '')} or {text.replace(',', '.')}"
            raise InputError(Problem(where, what, "type it with a decimal point and no thousands separator"))
        text = text.replace(either[1], "." if either[1] == (decimal or ".") else "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    elif not _PLAIN.fullmatch(text):
        raise _not_a_number(cell, where)
    return float(text.replace(",", ".")) / divisor


def _typed_complex(cell: str, where: str, decimal: str | None) -> complex:
    text = re.sub(r"\s*([-+ij∠])\s*", r"\1", _bare(cell).lower().strip("()"))
    if polar := re.fullmatch(rf"({_PART})∠([+-]?{_PART})°?", text):
        size, angle_deg = (number(part, where, decimal) or 0.0 for part in polar.groups())
        return cmath.rect(size, math.radians(angle_deg))
    match = _COMPLEX.fullmatch(text)
    if not match:
        raise InputError(Problem(where, f"{quoted(cell)} is not an impedance", "type it in ohms, such as 2 or 1+0.5i"))
    real, imaginary = match[1], match[2] + (match[3] or match[4] or "1")
    return complex(number(real, where, decimal) or 0.0, number(imaginary, where, decimal) or 0.0)


def _refuse_error(cell: Cell, where: str) -> None:
    if cell is CellError.UNCALCULATED:
        remedy = "open the workbook in Excel or Calc, recalculate and save it, or type the value"
        raise InputError(Problem(where, "the cell holds a formula with no saved result", remedy))
    if isinstance(cell, CellError) or text_of(cell) in _ERROR_TEXTS:
        raise InputError(Problem(where, f"the cell shows {text_of(cell)}", "mend its formula, or type the value"))


def _not_a_number(cell: Cell, where: str) -> InputError:
    _refuse_error(cell, where)
    if isinstance(cell, datetime):
        return InputError(Problem(where, "the cell holds a date", "format it as a number, and type the value again"))
    return InputError(Problem(where, f"{quoted(cell)} is not a number", "type the number alone, with no unit or note"))
