"""Reading the workbooks that sagxl writes, with openpyxl, and stations to write them for."""

import io
import random
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import to_excel

from sagxl.catalog.book import build_workbook
from sagxl.tables.cells import CellError
from sagxl.tables.cells.delimited import parse_delimited
from sagxl.tables.events.reader import parse_events
from sagxl.tables.station.reader import parse_station_sheet

CHECKOUT = Path(__file__).resolve().parents[2]
SHIPPED = ("template", "nong-chok", "theparak", "south-bangkok", "khok-yae", "lakeside")
_NUMBER = re.compile(r"(-?\d+\.?\d*(?:E-9)?)")


def shipped(name):
    return CHECKOUT / "workbooks" / f"{name}.xlsx"


def load(content, *, formulas=False, quick=False):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=not formulas, read_only=quick)


def named(book, name):
    """The saved value of a defined name's first cell."""
    sheet, cells = next(book.defined_names[name].destinations)
    return book[sheet][cells.partition(":")[0]].value


def saved_values(book):
    """Every cell that is not blank, by sheet and by row and column from 1, as Calc's harness would give it."""
    return {
        sheet.title: {
            (cell.row, cell.column): _plain(cell)
            for row in sheet.iter_rows()
            for cell in row
            if cell.value not in (None, "")
        }
        for sheet in book
    }


def differences(first, second):
    """The cells of two sheets that differ by more than rounding, be it in a number or in the numbers of a text."""
    return {
        place: (first.get(place), second.get(place))
        for place in first.keys() | second.keys()
        if not _alike(first.get(place), second.get(place))
    }


def same_advice(first, second):
    """Events that are located together share a grid, so a distance may round the other way in its last digit."""
    one, other = _NUMBER.split(first), _NUMBER.split(second)
    numbers = [list(map(float, parts[1::2])) for parts in (one, other)]
    return one[::2] == other[::2] and numbers[0] == pytest.approx(numbers[1], abs=0.0101)


def log_rows(rows):
    """The rows of an Events sheet under its header, each as a dict by header."""
    rows = list(rows)
    return [dict(zip(rows[3], row, strict=True)) for row in rows[4:]]


def workbook_for(station_text, events_text="", **options):
    station = parse_station_sheet(parse_delimited(station_text, "station"))
    events = parse_events(parse_delimited(events_text, "events"), station.station).rows if events_text else ()
    return build_workbook(station, events, **options)


def random_station(seed, *, lines, segments, ties=0, unit="km"):
    """The text of a 22 kV station whose lines branch at random, some from one another, with ties that close loops."""
    chance = random.Random(seed)
    rows, buses = [], ["M"]
    for line in range(lines):
        own = ["M" if line < 2 or chance.random() < 0.7 else chance.choice(buses)]
        for index in range(segments):
            start = own[-1] if chance.random() < 0.75 else chance.choice(own)
            own.append(f"{line}.{index}b")
            length = 0 if chance.random() < 0.05 and index else round(chance.uniform(0.2, 1.8) * 10 / segments, 4)
            ends = [start, own[-1]][:: chance.choice((1, -1))]
            rows.append(f"F{line},{ends[0]},{ends[1]},{length},AAC")
        buses += own[1:]
    for _ in range(ties):
        first, second = chance.sample(buses[1:], 2)
        rows.append(f"F{first.partition('.')[0]},{first},{second},{chance.uniform(0.5, 3):.3f},AAC")
    return "\n".join(
        [
            "Station\nName,Random\nVoltage (kV),22\nMeter bus,M\nHighest likely ZF (ohm),2",
            "Sources\nBus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm)\nM,0.1,1.6,0.1,1.4",
            "Conductors\nName,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)\nAAC,0.18,0.34,0.33,1.55",
            f"Segments\nLine,From,To,Length ({unit}),Conductor",
            *rows,
        ]
    )


def _plain(cell):
    if cell.data_type == "e":
        return CellError(cell.value)
    return to_excel(cell.value) if isinstance(cell.value, datetime) else cell.value


def _alike(first, second):
    if first == second:
        return True
    if isinstance(first, str) and isinstance(second, str):
        one, other = _NUMBER.split(first), _NUMBER.split(second)
        words = [[part.strip() for part in parts[::2]] for parts in (one, other)]
        return words[0] == words[1] and all(map(_alike, map(float, one[1::2]), map(float, other[1::2])))
    numbers = isinstance(first, int | float) and isinstance(second, int | float)
    # Chart points are rounded to five places.
    return numbers and first == pytest.approx(second, rel=1e-9, abs=1.5e-5)
