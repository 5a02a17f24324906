"""Units as recorders spell them: decorated, in another script, or left out."""

import re
import unicodedata
from typing import Literal

# "" is a unit that the file does not give, or that is not known; "other" is neither a voltage nor a current.
Unit = Literal["V", "A", "pu", "", "other"]

_VOLTS = "v|volts?|voltios?|в|вольт|伏特?|ボルト|โวลต์"
_AMPERES = "a|amps?|amp[eè]res?|amperios?|а|ампер|安培?|アンペア|แอมป์"
_PREFIXES = {"": 1.0, "m": 1e-3, "м": 1e-3, "毫": 1e-3, **dict.fromkeys(("k", "kilo", "к", "千", "キロ"), 1e3)}
_PRIMARY = r"pri(?:m\w*)?|перв\w*|一次\w?|1次\w?"
_SECONDARY = r"se[ck]\w*|втор\w*|二次\w?|2次\w?"
_DECORATION = rf"(?:{_PRIMARY}|{_SECONDARY}|rms|eff|inst\w*|peak|pk|ac|l[lng]|ph|[ps])*"
_UNIT = re.compile(
    rf"(?:{_PRIMARY}|{_SECONDARY})??(?P<prefix>{'|'.join(_PREFIXES)})(?:(?P<V>{_VOLTS})|{_AMPERES}){_DECORATION}"
)
_OTHER = re.compile(
    r"[kmgкм]?(?:hz|гц|w|watts?|вт|vars?|вар|va|ва|wh|varh|ohms?|ом|ω)|v(?:dc|hz)|adc|deg\w*|град\w*|rad|°[cf]?|[cf]|度"
    r"|[mμun]?s|sec|hzs|rpm|bar|[km]?pa|km|mi|pf|db"
)


def unit_of(text: str) -> tuple[Unit, float]:
    """The unit, and the factor that brings its values to volts, amperes or pu."""
    key = _key(text)
    if key in ("%", "percent"):
        return "pu", 0.01
    if key in ("pu", "perunit", "ое"):
        return "pu", 1.0
    if _OTHER.fullmatch(key):
        return "other", 1.0
    # A Russian keyboard makes кV and kВ alike, and a Latin B may stand for В.
    if found := _UNIT.fullmatch(re.sub("^([kк]?)b$", r"\1v", key)):
        return "V" if found["V"] else "A", _PREFIXES[found["prefix"]]
    return "", 1.0


def is_unit(text: str) -> bool:
    """Whether this could stand in a row of units, where some are left blank."""
    return unit_of(text)[0] != "" or _key(text) in ("", "none")


def says_secondary(unit: str) -> bool:
    """Whether a unit such as `V sec` puts its values on the instrument transformer's secondary side."""
    return unit_of(unit)[0] in ("V", "A") and bool(re.search(_SECONDARY, _key(unit)))


def _key(text: str) -> str:
    return re.sub(r"[\s._,/~()\[\]{}\"'-]", "", unicodedata.normalize("NFKC", text[:40]).casefold())
