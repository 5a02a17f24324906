"""The columns of the Events sheet."""

from collections.abc import Iterable
from dataclasses import dataclass

from sagxl.functions.log_table import COLUMNS, TEXT_PARTS
from sagxl.network.station import KM_PER_MI
from sagxl.tables.events import columns as names
from sagxl.tables.events.reader import RESULT_MARK
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.styles import Style

_TYPED = styles.INPUT.but(shrink=True)
_NUMBER = styles.RESULT.places(2).but(shrink=True)
_WORDS = styles.RESULT.but(font_size=9, align="left", text_wrap=True)


@dataclass(frozen=True)
class Column:
    """A result has a formula, and `source` is its column of FAULTLOG's table, from 0."""

    header: str
    width_px: int
    style: Style = _TYPED
    formula: str = ""
    source: int = 0
    km_per_unit: float = 1


def result_header(name: str) -> str:
    return f"{RESULT_MARK} {name}"


def _taken(index: int) -> str:
    """It is the same in every row. A reference to a cell of its own row would follow that cell when it is cut."""
    return f"INDEX(LOG_ANSWERS,ROW(),{index + 1})"


def _result(name: str, width_px: int, style: Style = _NUMBER, parts: int = 1) -> Column:
    index = COLUMNS.index(name)
    joined = "&".join(_taken(index + part) for part in range(parts))
    return Column(result_header(name), width_px, style, f'IFERROR({joined},"")', index)


def _in_miles(name: str) -> Column:
    km = _taken(index := COLUMNS.index(f"{name} (km)"))
    formula = f'IF(ISNUMBER({km}),{km}/{KM_PER_MI},"")'
    return Column(result_header(f"{name} (mi)"), 66, _NUMBER, formula, index, KM_PER_MI)


EVERYDAY = (
    Column("Event", 50),
    Column("Time", 122, _TYPED.but(num_format=styles.TIME_FORMAT)),
    *(Column(header, 46, _TYPED.places(3)) for header in names.VOLTAGES),
    Column(names.LOWEST, 60, _TYPED.places(2)),
    Column(names.DURATION, 62, _TYPED.places(3)),
    Column("Line", 64, _TYPED.but(num_format="@")),
    Column("Fault", 44),
    Column(names.ZF, 48),
    Column(names.FOUND_AT, 54, _TYPED.places(2)),
    Column("Remark", 116, styles.INPUT.but(num_format="@", font_size=9, align="left", text_wrap=True)),
)
# The sheet's message stands in this column. Among the inputs or the results, it would depend on itself.
DIVIDER = Column(RESULT_MARK, 4, styles.END)
_LIKELY = (
    _result("Sag type", 46),
    _result("Fault type", 50),
    _result("Likely line", 66),
    _result("Most likely (km)", 56, _NUMBER.but(bold=True)),
)
_STRETCH = (_result("Likely from (km)", 56), _result("Likely to (km)", 56))
_AT_ZF = (_result("Located line", 66), _result("Distance (km)", 68))
_MILES = (_in_miles("Most likely"), _in_miles("Distance"))
ADVICE = _result("Advice", 470, _WORDS, TEXT_PARTS)
_CHANCE = _result("Chance", 60, _NUMBER.but(num_format="0%"))
_DETAIL = (
    *(_result(name, 66) for name in ("Patrol from (km)", "Patrol to (km)", "Fitted ZF (ohm)", "Implied ZF (ohm)")),
    *(_result(name, 70) for name in ("Retained V (pu)", "ITIC", "SEMI F47")),
)
# It ends the columns that are read, so that a column inserted just before it is among them.
END = Column(result_header("Insert other meters' columns before this one. Your own go after it."), 150, styles.END)


def result_columns(*, in_miles: bool) -> tuple[Column, ...]:
    if in_miles:
        return (*_LIKELY, *_MILES, *_AT_ZF, *_STRETCH, _CHANCE, ADVICE, *_DETAIL)
    return (*_LIKELY, *_STRETCH, *_AT_ZF, _CHANCE, ADVICE, *_DETAIL, *_MILES)


def optional_columns(headers: Iterable[str]) -> list[Column]:
    """The measurements beyond the everyday ones: those that any log can have, and then the rest of `headers`."""
    everyday = {column.header for column in EVERYDAY}
    places = {"(pu)": 3, "(deg)": 1, "(A)": 0}
    return [
        Column(header, 76, _TYPED.places(places.get(header.rpartition(" ")[2], 3)))
        for header in dict.fromkeys((*names.EVENT_HEADERS, *names.PREFAULT_HEADERS, *headers))
        if header not in everyday
    ]
