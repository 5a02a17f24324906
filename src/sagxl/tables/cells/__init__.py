"""What a cell can hold, whichever host or file it came from."""

from collections.abc import Sequence
from datetime import datetime
from enum import Enum


class CellError(Enum):
    """A spreadsheet error value."""

    NA = "#N/A"
    VALUE = "#VALUE!"
    DIV0 = "#DIV/0!"
    NAME = "#NAME?"
    NULL = "#NULL!"
    NUM = "#NUM!"
    REF = "#REF!"
    SPILL = "#SPILL!"
    CALC = "#CALC!"
    OTHER = "#ERROR!"
    UNCALCULATED = "a formula with no saved result"


Cell = float | int | str | bool | datetime | CellError | None
Grid = Sequence[Sequence[Cell]]
