"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from itertools import islice

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid
from sagxl.tables.cells.limits import check_extent

# In a tie the comma loses, since it may be a decimal mark.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\r\n]*(?:\r\n|\r|\n)', re.IGNORECASE)
_WHOLE_CELL = re.compile(r"[^\t;|,]*|\s*+[+-]?[\d.]++,\d++(?:[eE][+-]?\d+)?[\s%]*+")
_SAMPLE_CHARACTERS = 50_000
_SAMPLE_LINES = 300


def split_delimiter(text: str) -> tuple[str, str]:
    """The delimiter, and the text without the `sep=` line that Excel honours and hides."""
    if (declared := _DECLARED.match(text)) and declared[1] not in '"\r ':
        return declared[1], text[declared.end() :]
    lines = list(islice(filter(str.strip, text[:_SAMPLE_CHARACTERS].splitlines()), _SAMPLE_LINES))
    scores = {delimiter: _whole_cells(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ",", text


def parse_delimited(text: str, where: str) -> Grid:
    """The cells as text, in the rows that Excel would show."""
    delimiter, text = split_delimiter(text)
    line_count = max(text.count("\n"), text.count("\r"))
    check_extent(where, rows=line_count, cells=text.count(delimiter) + line_count)
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1:
                # A cell may hold line breaks, but a stray quote would swallow the rows below it in the same way.
                next(csv.reader(lines[start : reader.line_num], reader.dialect, strict=True))
            rows.append(row)
            start = reader.line_num
    except csv.Error:
        what = 'a quotation mark (") is not closed, or a cell is far too long'
        raise InputError(Problem(f"{where}, row {len(rows) + 1}", what, "remove the mark, or close it")) from None
    check_extent(where, columns=max(map(len, rows), default=0))
    return rows


def _whole_cells(lines: list[str], delimiter: str) -> int:
    """How many cells come out with no other delimiter left in them. A wrong delimiter gives few."""
    rows = (re.sub(r'"[^"]*"', "", line).split(delimiter) for line in lines if delimiter in line)
    return sum(bool(_WHOLE_CELL.fullmatch(cell)) for row in rows if len(row) > 1 for cell in row)
