"""SAGVERDICT as a formula of the spreadsheet's own, which costs a long log nothing."""

from sagxl.sag.classify import HIGHEST_VOLTAGE_PU
from sagxl.sag.tolerance import CURVES


def verdict_formula(lowest: str, duration: str, curve: str) -> str:
    """`lowest` and `duration` name the cells that hold them, in pu and seconds."""
    *steps, (_, last_pu) = CURVES[curve]
    limit = f"{last_pu:g}"
    for until_s, limit_pu in reversed(steps):
        limit = f"IF({duration}<={until_s:g},{limit_pu:g},{limit})"
    known = f"AND(ISNUMBER({lowest}),ISNUMBER({duration}))"
    impossible = f"OR({lowest}<0,{lowest}>{HIGHEST_VOLTAGE_PU:g},{duration}<0)"
    return f'=IF({known},IF({impossible},"",IF({lowest}>={limit},"inside","outside")),"")'
