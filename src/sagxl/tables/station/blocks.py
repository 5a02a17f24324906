"""The blocks of the Station sheet: the one declaration of their columns and units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sagxl.tables.cells.headers import KM_PER_UNIT, key_of

Sign = Literal["positive", "not negative", "any"]


@dataclass(frozen=True, eq=False)
class Column:
    """A column of names or, if it has a `sign`, of numbers.

    `units` maps each unit to its size in the model's unit; the first is the usual one. A size in pu is still to be
    multiplied by the base impedance. Where `needs_unit`, a header without a unit is an error.
    """

    name: str
    sign: Sign | None = None
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = True
    needs_unit: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def header(self) -> str:
        return self.header_in(next(iter(self.units), ""))

    def header_in(self, unit: str) -> str:
        return f"{self.name} ({unit})" if unit else self.name


@dataclass(frozen=True, eq=False)
class Block:
    """A titled table. The Station block has its columns down the side, one setting a row."""

    title: str
    columns: tuple[Column, ...]

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(column.header for column in self.columns)

    @cached_property
    def by_key(self) -> dict[str, Column]:
        return {key_of(name): column for column in self.columns for name in (column.name, *column.aliases)}


def _impedances(units: Mapping[str, float], *, required: bool) -> tuple[Column, ...]:
    return tuple(
        Column(name, "positive" if name[0] == "X" else "not negative", units, required, needs_unit=True)
        for name in ("R1", "X1", "R0", "X0")
    )


_KV = {"kV": 1.0, "V": 0.001}
_MVA = {"MVA": 1.0, "kVA": 0.001}
_KA = {"kA": 1.0, "A": 0.001}
_OHM = {"ohm": 1.0}
_PERCENT = {"%": 1.0, "pu": 100.0}
_OWN_PU = {"pu": 1.0, "%": 0.01}
_PER_KM = {f"{top}/{length}": 1 / km for top in ("ohm", "pu") for length, km in KM_PER_UNIT.items()}

SETTINGS = Block(
    "Station",
    (
        Column("Name", required=False, aliases=("Station name",)),
        Column("Voltage", "positive", _KV, aliases=("Nominal voltage",)),
        Column("Base", "positive", _MVA, required=False),
        Column("Frequency", "positive", {"Hz": 1.0}, required=False),
        Column("Meter bus"),
        Column("Highest likely ZF", "not negative", _OHM, required=False, needs_unit=True),
        Column("Source uncertainty", "not negative", {"%": 1.0}, required=False),
    ),
)
_BLOCKS = (
    SETTINGS,
    Block(
        "Sources",
        (
            Column("Bus"),
            # A row gives either the four impedances or the three results of a short-circuit study.
            *_impedances({"ohm": 1.0, "pu": 1.0}, required=False),
            Column("3-phase", "positive", _KA, required=False, needs_unit=True, aliases=("Three-phase", "3-ph")),
            Column("Ground", "positive", _KA, required=False, needs_unit=True, aliases=("Earth",)),
            Column("X/R", "positive", required=False),
        ),
    ),
    Block("Conductors", (Column("Name", aliases=("Conductor",)), *_impedances(_PER_KM, required=True))),
    Block(
        "Loads",
        (
            Column("Bus"),
            Column("P", "not negative", {"MW": 1.0, "kW": 0.001}, needs_unit=True),
            Column("Q", "any", {"Mvar": 1.0, "kvar": 0.001}, needs_unit=True),
        ),
    ),
    Block(
        "Transformers",
        (
            Column("Name"),
            Column("HV bus"),
            Column("LV bus"),
            Column("Rating", "positive", _MVA, needs_unit=True),
            Column("HV", "positive", _KV),
            Column("LV", "positive", _KV),
            Column("Vector group"),
            Column("Z", "positive", _PERCENT, needs_unit=True),
            Column("R", "not negative", _PERCENT, required=False, needs_unit=True),
            Column("HV neutral", "not negative", _OHM, required=False, needs_unit=True),
            Column("LV neutral", "not negative", _OHM, required=False, needs_unit=True),
            Column("Z0", "positive", _PERCENT, required=False, needs_unit=True),
            Column("R0", "not negative", _PERCENT, required=False, needs_unit=True),
        ),
    ),
    Block(
        "Generators",
        (
            Column("Bus"),
            Column("Rating", "positive", _MVA, needs_unit=True),
            Column("X1", "positive", _OWN_PU, needs_unit=True),
            Column("X2", "positive", _OWN_PU, needs_unit=True),
            Column("X0", "positive", _OWN_PU, required=False, needs_unit=True),
            Column("Neutral", "not negative", _OHM, required=False, needs_unit=True),
        ),
    ),
    Block(
        "Landmarks", (Column("Line"), Column("Distance", "not negative", KM_PER_UNIT, needs_unit=True), Column("Name"))
    ),
    Block(
        "Segments",
        (
            Column("Line"),
            Column("From", aliases=("From bus",)),
            Column("To", aliases=("To bus",)),
            Column("Length", "not negative", KM_PER_UNIT, needs_unit=True),
            Column("Conductor", required=False),
        ),
    ),
)
BLOCKS = {block.title: block for block in _BLOCKS}
