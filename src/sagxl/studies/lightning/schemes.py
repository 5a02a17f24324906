"""Which phases have arresters, on every tower."""

import re
from dataclasses import dataclass, field
from itertools import combinations

from sagxl.problems import InputError, Problem


@dataclass(frozen=True)
class Scheme:
    """`phases` count from 0, in the order of the line's."""

    name: str = field(compare=False)
    phases: frozenset[int]


NO_ARRESTERS = Scheme("none", frozenset())


def scheme_named(text: str, phase_names: list[str], where: str) -> Scheme:
    """`AC` is those phases of every circuit, and `A1C1` those of the first. `none` and `all` are what they say."""
    name = re.sub(r"[\s+&,]", "", text).upper()
    if name in ("NONE", "NO", ""):
        return NO_ARRESTERS
    if name == "ALL":
        name = "ABC"[: len(phase_names)]
    parts = sorted(set(re.findall(r"\D\d*|\d+", name)), key=lambda part: (part[1:], part))
    chosen = [
        {k for k, each in enumerate(phase_names) if part in (each[0], each[0] + (each[1:] or "1"))} for part in parts
    ]
    if not all(chosen):
        what = f"'{text[:40]}' does not name this line's phases, which are {', '.join(phase_names)}"
        raise InputError(Problem(where, what, "type none, all, or phases such as A or AC"))
    return Scheme("".join(parts), frozenset().union(*chosen))


def usual_schemes(phase_names: list[str]) -> list[Scheme]:
    """Every choice of phases, alike on all circuits; and with several circuits, the first alone."""
    letters = "ABC"[: len(phase_names)]
    names = ["".join(chosen) for count in range(len(letters) + 1) for chosen in combinations(letters, count)]
    if len(phase_names) > 3:
        names.insert(-1, "A1B1C1")
    return [scheme_named(name, phase_names, "") for name in names]
