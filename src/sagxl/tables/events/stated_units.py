"""Voltages whose unit stands in each cell, as `19.4 kV`, or in a Unit column, and not in their header."""

import re
from dataclasses import replace

from sagxl.tables.cells.headers import Header
from sagxl.tables.cells.values import is_blank, text_of
from sagxl.tables.events.listing import Listing
from sagxl.tables.events.spellings import row_phase

_UNIT = r"k?v|p\.?u\.?"
_WITH_UNIT = re.compile(rf"([\d.,]+) ?({_UNIT})", re.IGNORECASE)


def with_stated_units(listing: Listing, indexes: list[int]) -> Listing:
    """Each of these columns that has one unit throughout gets it in its header."""
    for index in indexes:
        header, cells = listing.headers[index], listing.cells(index)
        phases = listing.cells(listing.index("Phase"))
        first = next((cell for cell in cells if not is_blank(cell)), None)
        if listing.index("Unit") is None and not (isinstance(first, str) and _WITH_UNIT.fullmatch(first.strip())):
            continue
        matches = [_WITH_UNIT.fullmatch(text_of(cell)) for cell in cells]
        units = {
            (match[2] if match else text_of(beside)).lower().replace(".", "")
            for cell, match, beside, phase in zip(
                cells, matches, listing.cells(listing.index("Unit")), phases, strict=True
            )
            if not is_blank(cell) and row_phase(text_of(phase)) != "other"
        }
        unit = units.pop() if len(units) == 1 else ""
        if re.fullmatch(f"{_UNIT}|%", unit) and header.unit in ("", unit):
            headers = list(listing.headers)
            headers[index] = header if header.unit else Header(f"{header.text} ({unit})", header.key, unit)
            rows = [
                [*row[:index], match[1], *row[index + 1 :]] if match else row
                for row, match in zip(listing.rows, matches, strict=True)
            ]
            listing = replace(listing, headers=headers, rows=rows)
    return listing
