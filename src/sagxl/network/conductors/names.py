"""A wire or a cable from its name: `ACSR 185`, `Drake`, `2 x AAC 400`, `4/0 Cu`, `XLPE 240/25 Al`."""

import difflib
import math
import re
import unicodedata
from dataclasses import dataclass, replace

from sagxl.network.conductors import wires
from sagxl.network.conductors.cables import Cable, usual_cable, usual_screen_mm2
from sagxl.network.conductors.code_words import CODE_WORDS, KCMIL_SIZES, SINGLE_LAYERS, STEEL_SHARES
from sagxl.network.conductors.wires import MM2_PER_KCMIL, Wire, awg_mm2
from sagxl.problems import InputError, Problem

MOST_IN_BUNDLE = 8
EXAMPLES = "ACSR 185, AAC 400, SAC 185, Drake, 336.4 kcmil, 4/0 Cu or XLPE 240 Al"

_KINDS = {
    "ACSR": "acsr",
    "AAC": "aac aa al aluminium aluminum",
    "AAAC": "aaac",
    "Cu": "cu copper hdc",
    "steel": "steel ehs gsw",
    "SAC": "sac spacer",
    "PIC": "pic covered",
    "XLPE": "xlpe trxlpe cable",
    "EPR": "epr",
}
_KIND_OF = {word: kind for kind, spellings in _KINDS.items() for word in spellings.split()}
_WORDS = {word.lower(): word for word in CODE_WORDS}
_METALS = {"AAC": wires.ALUMINIUM, "AAAC": wires.ALLOY, "Cu": wires.HARD_COPPER, "steel": wires.STEEL}
_UNITS = {"mm2": "mm2", "sqmm": "mm2", "mm": "mm2", "kcmil": "kcmil", "kcm": "kcmil", "mcm": "kcmil", "awg": "awg"}
_BUNDLES = {"single": 1, "twin": 2, "double": 2, "triple": 3, "quad": 4}
_FILLERS = ("rm", "bare", "wire", "in", "inch")
_TOKEN = re.compile(r"mm2|#|[a-z]+|\d+(?:\.\d+)?(?:/\d+(?:\.\d+)?)?|[^\s,_()\"-]")
# A size in these ranges is made both in mm² and in kcmil.
_EITHER_UNIT = (200, 2500)
_ONLY_AMERICAN = (250, 350, 750)
_SIZES_MM2 = (8, 2600)
# An alloy wire is named after the gauge of aluminium that has its resistance.
_ALLOY_EQUIVALENT = wires.ALLOY.resistivity_ohm_mm2_per_km / wires.ALUMINIUM.resistivity_ohm_mm2_per_km


@dataclass(frozen=True)
class Named:
    """What a name says. `kind` is a key of `_KINDS`; `second_mm2` is the steel of ACSR, or a cable's screen."""

    kind: str
    area_mm2: float
    second_mm2: float | None = None
    single_layer: bool = False
    aluminium_core: bool = False
    bundle: int = 1

    @property
    def is_cable(self) -> bool:
        return self.kind in ("XLPE", "EPR")

    def made(self, frequency_hz: float, kv: float) -> Wire | Cable:
        if self.is_cable:
            metal = wires.ALUMINIUM if self.aluminium_core else wires.COPPER
            core = wires.stranded(metal, self.area_mm2, frequency_hz, compacted=True)
            return usual_cable(core, self.kind, self.second_mm2 or usual_screen_mm2(kv), kv)
        if self.kind == "ACSR" and self.second_mm2:
            return wires.steel_cored(self.area_mm2, self.second_mm2, frequency_hz, single_layer=self.single_layer)
        if self.kind in _METALS:
            return wires.stranded(_METALS[self.kind], self.area_mm2, frequency_hz)
        return wires.stranded(wires.ALUMINIUM, self.area_mm2, frequency_hz, compacted=True)

    def described(self, kv: float) -> str:
        """In full, so that the reader sees what was assumed."""
        size = f"{self.bundle} x " * (self.bundle > 1) + f"{self.area_mm2:.4g} mm²"
        if self.is_cable:
            metal, screen_mm2 = (
                "aluminium" if self.aluminium_core else "copper",
                self.second_mm2 or usual_screen_mm2(kv),
            )
            return f"{size} {metal} {self.kind} cable ({screen_mm2:g} mm² screens, grounded at both ends)"
        return f"{size} {'copper' if self.kind == 'Cu' else self.kind}"


def read_name(text: str, *, american: bool = False) -> Named:
    """Raises InputError. Where lengths are `american`, a size that could be in mm² or in kcmil needs its unit."""
    bundle, plain = split_bundle(unicodedata.normalize("NFKC", text[:100]).lower())
    kinds, units, words, numbers = set(), set(), [], []
    for token in _TOKEN.findall(_respelled(plain)):
        if token in _KIND_OF:
            kinds.add(_KIND_OF[token])
        elif token in _UNITS or token == "#":
            units.add(_UNITS.get(token, "awg"))
        elif token in _WORDS:
            words.append(_WORDS[token])
        elif token[0] in "0123456789":
            numbers.append(token)
        elif token not in _FILLERS:
            raise _unknown(text, token)
    if len(words) == 1 and kinds <= {"ACSR"}:
        area_mm2, strands = CODE_WORDS[words[0]]
        return Named("ACSR", area_mm2, area_mm2 * STEEL_SHARES[strands], strands in SINGLE_LAYERS, bundle=bundle)
    strands = next((each for each in numbers if each in STEEL_SHARES and len(numbers) > 1), "")
    sizes = [each for each in numbers if each != strands]
    insulations = kinds & {"XLPE", "EPR"}
    if kinds & {"SAC", "PIC"}:
        insulations, kinds = set(), kinds - {"AAC", "XLPE"}
    if words or len(sizes) != 1 or len(units) > 1 or len(kinds - insulations) > 1:
        raise _unknown(text, "")
    metal = next(iter(kinds - insulations), "")
    area_mm2, second_mm2, unit = _size(text, sizes[0], next(iter(units), ""), metal, american)
    if insulations and metal in ("", "AAC", "Cu"):
        return Named(min(insulations), area_mm2, second_mm2, aluminium_core=metal == "AAC", bundle=bundle)
    # An American size with no metal is taken as ACSR, which most such wires are. A bare 185 says too little.
    kind = metal or ("ACSR" if unit != "mm2" else "")
    if not kind or insulations or (kind != "ACSR" and (second_mm2 or strands)):
        raise _unknown(text, "")
    named = Named(kind, area_mm2 * (_ALLOY_EQUIVALENT if (kind, unit) == ("AAAC", "awg") else 1), bundle=bundle)
    if kind != "ACSR":
        return named
    strands = strands or ("6/1" if area_mm2 < 60 or unit == "awg" else "26/7" if area_mm2 < 410 else "54/7")
    steel_mm2 = second_mm2 or area_mm2 * STEEL_SHARES[strands]
    return replace(named, second_mm2=steel_mm2, single_layer=strands in SINGLE_LAYERS)


def is_wire_name(text: str) -> bool:
    try:
        read_name(text)
    except InputError:
        return False
    return True


def split_bundle(text: str) -> tuple[int, str]:
    """`2 x Drake` or `twin Drake` is two of `Drake`."""
    # In a cable's name, 3x240 and 3x1x240 count the three phases.
    cores = re.search(r"(?i)xlpe|epr|cable|2xs", text) and re.match(r"[13]\s*[xX×]\s*\d", text)
    match = re.match(rf"(?i)(?:([1-{MOST_IN_BUNDLE}])\s*[x×*](?!lpe)|({'|'.join(_BUNDLES)})\b)\s*", text)
    if not match or cores:
        return 1, text
    return int(match[1]) if match[1] else _BUNDLES[match[2].lower()], text[match.end() :]


def _respelled(text: str) -> str:
    """Makers' designations, in the words that are read here."""
    text = re.sub(r"(\d+)-?al1/(\d+)-?st1a", r"acsr \1/\2 mm2", text)
    text = re.sub(r"(\d+)-?al([13])\b", lambda match: f"{'aac' if match[2] == '1' else 'aaac'} {match[1]} mm2", text)
    text = re.sub(r"\bn(a?)2xs[a-z2()]*", lambda match: f"xlpe {'al' if match[1] else 'cu'} mm2 ", text)
    text = re.sub(r"\d[\d./]*\s*kv\b", " ", text)
    if re.search("xlpe|epr|cable", text):
        text = re.sub(r"\b(?:3\s*[x×]\s*)?[13]\s*[x×]\s*(?=\d)", " ", text)
    text = re.sub(r"\b(\d{3}),(\d{3})\b", r"\1.\2 kcmil", text)
    return re.sub(r"\s*rm/", "/", text).replace("sq.mm", "mm2").replace("sq mm", "mm2")


def _size(text: str, size: str, unit: str, metal: str, american: bool) -> tuple[float, float | None, str]:
    """The area in mm², the area after a slash, and the unit that the size was in."""
    first, slash, second = size.partition("/")
    value, second_mm2 = float(first), float(second) if slash else None
    if second_mm2 == 0 and value in (1, 2, 3, 4):
        return awg_mm2(1 - int(value)), None, "awg"
    if metal == "steel" and second_mm2 in (2, 4, 8, 16) and 0.2 < value / second_mm2 < 1:
        # Seven strands, by their diameter in inches.
        return 7 / 9 * math.pi / 4 * (25.4 * value / second_mm2) ** 2, None, "inch"
    if value in (1, 2, 3, 4, 5, 6, 8) and not slash and (unit == "awg" or (not unit and metal)):
        return awg_mm2(int(value)), None, "awg"
    if not unit and not slash and int(value) in KCMIL_SIZES:
        unit = "kcmil"
    elif not unit and (value in _ONLY_AMERICAN or (american and _EITHER_UNIT[0] <= value <= _EITHER_UNIT[1])):
        raise InputError(Problem("", f"the size of '{text}' has no unit", f"write {first} kcmil or {first} mm2"))
    if unit == "kcmil":
        value = (KCMIL_SIZES.get(int(value), value) if value.is_integer() else value) * MM2_PER_KCMIL
    odd_second = second_mm2 is not None and not 1 <= second_mm2 <= max(2 * value, 50)
    if unit == "awg" or odd_second or not _SIZES_MM2[0] <= value <= _SIZES_MM2[1]:
        remedy = "give it in mm2 or kcmil, or as a gauge from #8 to 4/0"
        raise InputError(Problem("", f"no wire has the size in '{text}'", remedy))
    return value, second_mm2, unit or "mm2"


def _unknown(text: str, token: str) -> InputError:
    known = {kind.lower(): kind for kind in _KINDS} | _WORDS
    near = difflib.get_close_matches(token, known, n=3, cutoff=0.7)
    guesses = [re.sub(re.escape(token), known[word], text, count=1, flags=re.IGNORECASE) for word in near]
    remedy = f"name it by its kind and size, like {EXAMPLES}, or describe it in a Wires block"
    if guesses:
        remedy = "did you mean " + " or ".join(f"'{guess}'" for guess in guesses) + "?"
    return InputError(Problem("", f"unknown wire '{text}'", remedy))
