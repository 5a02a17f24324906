"""Small tables for the readers' tests."""

import csv
import io
from pathlib import Path

import pytest

from sagxl.problems import InputError

EXAMPLES = Path(__file__).parents[2] / "src" / "sagxl" / "catalog" / "examples"

# Tests name these rows by number: the source is row 8, the conductors 12-13, the load 17 and the segments 21-23.
STATION = """\
Station
Name,Mill Road
Voltage (kV),100
Meter bus,1

Sources
Bus,R1 (pu),X1 (pu),R0 (pu),X0 (pu)
1,0.005,0.03,0.006,0.05

Conductors
Name,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km)
Drake,0.07,0.48,0.31,1.42
Cable,0.03,0.17,0.55,1.6

Loads
Bus,P (MW),Q (Mvar)
3,13.4,11.6

Segments
Line,From,To,Length (m),Conductor
TPT791,1,2,1820,Cable
TPT791,2,3,2185.5,Drake
TPT794,1,4,5000,Drake
"""


def grid(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def example(name):
    return (EXAMPLES / f"{name}.csv").read_text(encoding="utf-8")


def edited(text, *changes):
    """The text with each (old, new) replaced, where old must be there."""
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def as_range(text):
    """The cells as a spreadsheet holds them: numbers as floats, and blanks as None."""

    def cell(typed):
        try:
            return float(typed)
        except ValueError:
            return typed or None

    return [[cell(typed) for typed in row] for row in grid(text)]


def messages(function, *arguments):
    """The sentences of the InputError that the call must raise."""
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return [str(problem) for problem in caught.value.problems]
