"""The columns of the Events sheet, and the formula in each result column."""

from collections.abc import Iterable
from dataclasses import dataclass

from sagxl.functions.summary import FIELDS, LINE_START, REFUSED
from sagxl.network.station import KM_PER_MI
from sagxl.tables.events import columns as names
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.styles import Style
from sagxl.workbook.verdicts import verdict_formula

# The reader passes over columns whose headers begin so.
RESULT_MARK = "» "
NO_FIT = "no fit"
_TYPED = styles.INPUT
_NUMBER = styles.RESULT.places(2).but(shrink=True)
_WORDS = styles.RESULT.but(font_size=9, align="left", text_wrap=True)


@dataclass(frozen=True)
class Column:
    """A result has a formula, in which a key in braces stands for that column's cell in the same row."""

    key: str
    header: str
    width: float
    style: Style = _TYPED
    formula: str = ""


def _result(key: str, header: str, width: float, formula: str, style: Style = _NUMBER) -> Column:
    return Column(key, RESULT_MARK + header, width, style, formula)


def _field(name: str) -> str:
    start, width = FIELDS[name]
    return f"TRIM(MID({{summary}},{start},{width}))"


def _number(name: str, otherwise: str = "") -> str:
    return f'IF({_field(name)}="","{otherwise}",VALUE({_field(name)}))'


EVERYDAY = (
    Column("event", "Event", 8, _TYPED.but(shrink=True)),
    Column("time", "Time", 19, _TYPED.but(num_format=styles.TIME_FORMAT)),
    *(Column(key, header, 7, _TYPED.places(3)) for key, header in zip(("va", "vb", "vc"), names.VOLTAGES, strict=True)),
    Column("lowest", names.LOWEST, 8.5, _TYPED.places(2)),
    Column("duration", names.DURATION, 9.5, _TYPED.places(3)),
    Column("line", "Line", 10, _TYPED.but(num_format="@", shrink=True)),
    Column("fault", "Fault", 6),
    Column("zf", names.ZF, 6.5, _TYPED.but(shrink=True)),
    Column("found", names.FOUND_AT, 8.5, _TYPED.places(2)),
    Column("remark", "Remark", 26, _TYPED.but(num_format="@", font_size=9, align="left", text_wrap=True)),
)
_CURRENTS = (*names.CURRENTS, *names.CURRENT_ANGLES, names.PREFAULT_I, names.PREFAULT_I_ANGLE)
RARE = (
    Column("prefault", names.PREFAULT_V, 9.5, _TYPED.places(3)),
    *(Column(f"angle{index}", header, 9.5, _TYPED.places(1)) for index, header in enumerate(names.ANGLES)),
    *(Column(f"current{at}", header, 11, _TYPED.places(int("angle" in header))) for at, header in enumerate(_CURRENTS)),
)

_BREAK = "FIND(CHAR(10),{summary})"
_SUMMARY = (
    'IF(ISBLANK({va})*ISBLANK({vb})*ISBLANK({vc})=1,"",'
    "FAULTSUMMARY({va},{vb},{vc},STATION,{zf},{line},{fault},{prefault},{angle0}:{angle2},{current0}:{current7}))"
)
# A sag has a type even while the station or the line's name is wrong.
_SAG = f'IF(LEFT({{summary}})="{REFUSED}",SAGTYPE({{va}},{{vb}},{{vc}},{{angle0}}:{{angle2}}),{_field("sag")})'
_IMPLIED = (
    f'IF(OR(ISBLANK({{found}}),LEN({{kind}})<2),"",IF(ISNUMBER({{found}}),'
    f'IFERROR(FAULTZF({{va}},{{vb}},{{vc}},STATION,{{found}}*KM_PER_FOUND,{{line}},{{fault}},{{prefault}}),"{NO_FIT}"),'
    '"?"))'
)
_DISTANCE = f'IF({{kind}}="","",IF({{kind}}="{REFUSED}",#VALUE!,{_number("km", NO_FIT)}))'
_LOW = 'IF(COUNTA({va}:{lowest})=0,"",IF(COUNT({va}:{lowest})<COUNTA({va}:{lowest}),"?",MIN({va}:{lowest})))'
_ANSWER = (
    _result("sag", "Sag type", 7, _SAG),
    _result("kind", "Fault type", 7.5, _field("fault")),
    _result("on", "Located line", 10.5, f'IF({{summary}}="","",MID({{summary}},{LINE_START},{_BREAK}-{LINE_START}))'),
    _result("km", "Distance (km)", 10.5, _DISTANCE, _NUMBER.but(bold=True)),
)
_MILES = _result("mi", "Distance (mi)", 10.5, f'IF(ISNUMBER({{km}}),{{km}}/{KM_PER_MI},"")')
_DETAIL = (
    _result("from", "Patrol from (km)", 9.5, _number("from")),
    _result("to", "Patrol to (km)", 8.5, _number("to")),
    _result("fitted", "Fitted ZF (ohm)", 9, f'IF(AND({{zf}}="",COUNTA({{angle0}}:{{current5}})>0),{_number("zf")},"")'),
    _result("implied", "Implied ZF (ohm)", 9.5, _IMPLIED),
    _result("advice", "Advice", 110, f'IF({{summary}}="","",MID({{summary}},{_BREAK}+1,32767))', _WORDS),
    _result("summary", "Summary", 10, _SUMMARY, styles.RESULT),
    _result("low", "Retained V (pu)", 10.5, _LOW),
    _result("itic", "ITIC", 8.5, verdict_formula("{low}", "{duration}", "ITIC")),
    _result("semi", "SEMI F47", 8.5, verdict_formula("{low}", "{duration}", "SEMI F47")),
)


# True where places on more than one line fit.
SEVERAL_LINES = f'{_field("several")}<>""'


def other_key(header: str, occurrence: int) -> str:
    """The key of a column that is not one of ours. A user's table may have a header twice."""
    return f"{occurrence}:{header}"


def log_columns(keys: Iterable[str], *, metric: bool) -> list[Column]:
    """Ours, and then the others among `keys`. Miles stand beside km unless the station is known to be metric."""
    results = (*_ANSWER, *_DETAIL, _MILES) if metric else (*_ANSWER, _MILES, *_DETAIL)
    others = [Column(key, key.partition(":")[2], 18, styles.CELL) for key in dict.fromkeys(keys) if ":" in key]
    return [*EVERYDAY, *results, *RARE, *others]
