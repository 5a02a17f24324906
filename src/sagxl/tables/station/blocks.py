"""The blocks of the Station sheet: the one declaration of their columns and units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from sagxl.network.conductors.poles import USUAL_POLES
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import KM_PER_UNIT, key_of
from sagxl.tables.station import words

Sign = Literal["positive", "not negative", "any"]


@dataclass(frozen=True, eq=False)
class Column:
    """A column of names; or of numbers, if it has a `sign`; or of whatever `read` makes of a cell.

    `units` maps each unit to its size in the model's unit; the first is the usual one. A size in pu is still to be
    multiplied by the base impedance. Where `needs_unit`, a header without a unit is an error. `spelled` gives the words
    that may stand for a number, and `choices` those that a drop-down offers.

    An `added` column came to its block after format 1, so a column of the user's own may have its name, or one like it.
    """

    name: str
    sign: Sign | None = None
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = True
    needs_unit: bool = False
    aliases: tuple[str, ...] = ()
    read: Callable[[Cell], object] | None = None
    spelled: Mapping[str, float] = field(default_factory=dict)
    choices: tuple[str, ...] = ()
    added: bool = False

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


def _optional(name: str, sign: Sign, units: Mapping[str, float]) -> Column:
    return Column(name, sign, units, required=False, needs_unit=True)


def _impedances(units: Mapping[str, float]) -> tuple[Column, ...]:
    names = ("R1", "X1", "R0", "X0")
    return tuple(_optional(name, "positive" if name[0] == "X" else "not negative", units) for name in names)


def _added(*columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, required=False, added=True) for column in columns)


def _per_length(sizes: Mapping[str, float]) -> dict[str, float]:
    return {f"{top}/{length}": size / km for top, size in sizes.items() for length, km in KM_PER_UNIT.items()}


def _coordinates(*, required: bool) -> tuple[Column, ...]:
    return (
        Column("Latitude", required=required, aliases=("Lat",), read=words.latitude),
        Column("Longitude", required=required, aliases=("Lon", "Long", "Lng"), read=words.longitude),
    )


_KV = {"kV": 1.0, "V": 0.001}
_MVA = {"MVA": 1.0, "kVA": 0.001}
_MW = {"MW": 1.0, "kW": 0.001}
_MVAR = {"Mvar": 1.0, "kvar": 0.001}
_KA = {"kA": 1.0, "A": 0.001}
_OHM = {"ohm": 1.0}
_PERCENT = {"%": 1.0, "pu": 100.0}
_OWN_PU = {"pu": 1.0, "%": 0.01}
_PER_KM = _per_length({"ohm": 1.0, "pu": 1.0})
_OHM_PER_KM = _per_length(_OHM)
_NF_PER_KM = _per_length({"nF": 1.0, "uF": 1000.0, "μF": 1000.0, "pF": 0.001})
_M = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_MM = {"mm": 0.001} | _M
# A coil may be given by its current at the nominal voltage, and a regulator's tap by its steps from neutral.
_COIL = {"ohm": 1.0, "A": 1.0}
_TAP = {"pu": 1.0, "steps": 0.00625}

LOAD_MODELS = {"impedance": 2.0, "current": 1.0, "power": 0.0}
_EXPONENTS = {
    prefix + word: exponent
    for (name, exponent), letter in zip(LOAD_MODELS.items(), "zip", strict=True)
    for prefix in ("", "constant")
    for word in (name, letter)
}
_ISOLATED = dict.fromkeys(("isolated", "ungrounded", "unearthed"), math.inf) | {"solid": 0.0}
_PHASES = Column(
    "Phases", required=False, aliases=("Phase",), read=words.phases, choices=("ABC", "A", "B", "C", "AB", "BC", "CA")
)
_CONNECTION = Column("Connection", required=False, read=words.grounded, choices=("grounded", "delta"))
_SWITCHED = _added(
    Column("Status", aliases=("State", "In service"), read=words.status, choices=("closed", "open", "in", "out")),
    Column("Since", aliases=("From date", "Valid from"), read=words.date),
    Column("Until", aliases=("To date", "Valid until"), read=words.date),
)
CORRECTIONS = {
    "Source Z1 correction": "source_z1_percent",
    "Source Z0 correction": "source_z0_percent",
    "Line Z1 correction": "line_z1_percent",
    "Line Z0 correction": "line_z0_percent",
}

SETTINGS = Block(
    "Station",
    (
        Column("Name", required=False, aliases=("Station name",)),
        Column("Voltage", "positive", _KV, aliases=("Nominal voltage",)),
        Column("Base", "positive", _MVA, required=False),
        Column("Frequency", "positive", {"Hz": 1.0}, required=False),
        Column("Meter bus"),
        _optional("Highest likely ZF", "not negative", _OHM),
        Column("Source uncertainty", "not negative", {"%": 1.0}, required=False),
        *_added(
            _optional("Typical ZF", "not negative", _OHM),
            Column("Line uncertainty", "not negative", {"%": 1.0}),
            Column("Earth resistivity", "positive", dict.fromkeys(("ohm-m", "ohmm", "ω·m", "ωm"), 1.0)),
            *(Column(name, "any", {"%": 1.0}) for name in CORRECTIONS),
        ),
    ),
)
_BLOCKS = (
    SETTINGS,
    Block(
        "Sources",
        (
            Column("Bus"),
            # A row gives either the four impedances or the three results of a short-circuit study.
            *_impedances({"ohm": 1.0, "pu": 1.0}),
            Column("3-phase", "positive", _KA, required=False, needs_unit=True, aliases=("Three-phase", "3-ph")),
            Column("Ground", "positive", _KA, required=False, needs_unit=True, aliases=("Earth",)),
            Column("X/R", "positive", required=False),
            *_added(
                _optional("Voltage", "positive", _OWN_PU),
                _optional("Voltage angle", "any", {"deg": 1.0}),
                Column("Neutral", "not negative", _OHM, needs_unit=True, spelled=_ISOLATED, choices=("isolated",)),
                _optional("Coil", "positive", _COIL),
            ),
            *_SWITCHED,
        ),
    ),
    Block(
        "Conductors",
        (
            Column("Name", aliases=("Conductor",)),
            *_impedances(_PER_KM),
            *_added(
                Column("Wire", aliases=("Cable",)),
                Column("Pole", choices=USUAL_POLES),
                Column("Neutral", aliases=("Shield", "Neutral wire", "Shield wire", "Ground wire", "Earth wire")),
                _optional("C1", "not negative", _NF_PER_KM),
                _optional("C0", "not negative", _NF_PER_KM),
                _optional("R0m", "not negative", _PER_KM),
                _optional("X0m", "not negative", _PER_KM),
            ),
        ),
    ),
    Block(
        "Segments",
        (
            Column("Line"),
            Column("From", aliases=("From bus",)),
            Column("To", aliases=("To bus",)),
            Column("Length", "not negative", KM_PER_UNIT, needs_unit=True),
            Column("Conductor", required=False),
            *_added(_PHASES),
            *_SWITCHED,
            *_added(Column("Coupling"), Column("Positions", read=words.positions)),
        ),
    ),
    Block(
        "Loads",
        (
            Column("Bus"),
            Column("P", "any", _MW, needs_unit=True),
            Column("Q", "any", _MVAR, needs_unit=True),
            *_added(
                _PHASES,
                _CONNECTION,
                Column("Load model", "not negative", spelled=_EXPONENTS, choices=tuple(LOAD_MODELS)),
                Column("Q model", "not negative", spelled=_EXPONENTS, choices=tuple(LOAD_MODELS)),
                _optional("Holds to", "not negative", _OWN_PU),
                _optional("Holds up to", "positive", _OWN_PU),
                Column("Edge model", "not negative", spelled=_EXPONENTS, choices=tuple(LOAD_MODELS)),
            ),
            *_SWITCHED,
        ),
    ),
    Block(
        "Capacitors", (Column("Bus"), Column("Q", "positive", _MVAR, needs_unit=True), _PHASES, _CONNECTION, *_SWITCHED)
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
            _optional("R", "not negative", _PERCENT),
            _optional("HV neutral", "not negative", _OHM),
            _optional("LV neutral", "not negative", _OHM),
            _optional("Z0", "positive", _PERCENT),
            _optional("R0", "not negative", _PERCENT),
            *_added(
                _optional("Tap", "positive", {"pu": 1.0}),
                _optional("HV coil", "positive", _COIL),
                _optional("LV coil", "positive", _COIL),
            ),
            *_SWITCHED,
        ),
    ),
    Block(
        "Regulators",
        (
            Column("Name"),
            Column("From", aliases=("From bus",)),
            Column("To", aliases=("To bus",)),
            _PHASES,
            *(_optional(f"Tap {phase}", "any", _TAP) for phase in "ABC"),
            _optional("R", "not negative", _OHM),
            _optional("X", "any", _OHM),
            Column("Common phase", required=False, read=words.one_phase, choices=("A", "B", "C")),
            *_SWITCHED,
        ),
    ),
    Block(
        "Generators",
        (
            Column("Bus"),
            Column("Rating", "positive", _MVA, needs_unit=True),
            Column("X1", "positive", _OWN_PU, needs_unit=True),
            Column("X2", "positive", _OWN_PU, needs_unit=True),
            _optional("X0", "positive", _OWN_PU),
            _optional("Neutral", "not negative", _OHM),
            *_SWITCHED,
        ),
    ),
    Block(
        "Inverters",
        (
            Column("Bus"),
            Column("Rating", "positive", _MVA, needs_unit=True),
            Column("P", "any", _MW, needs_unit=True),
            _optional("Q", "any", _MVAR),
            _optional("Current limit", "positive", _OWN_PU),
            *_SWITCHED,
        ),
    ),
    Block(
        "Poles",
        (
            Column("Pole", aliases=("Name",)),
            Column("Carries", aliases=("Phase",), read=words.carried, choices=("A", "B", "C", "neutral", "shield")),
            Column("Across", "any", _M, needs_unit=True),
            Column("Height", "any", _M, needs_unit=True),
            Column("Wire", required=False),
            _optional("Bundle spacing", "positive", _M),
        ),
    ),
    Block(
        "Wires",
        (
            Column("Name", aliases=("Wire",)),
            Column("R", "not negative", _OHM_PER_KM, needs_unit=True),
            Column("Diameter", "positive", _MM, needs_unit=True),
            _optional("GMR", "positive", _MM),
        ),
    ),
    Block(
        "Matrices",
        (
            Column("Conductor", aliases=("Name",)),
            Column("Row", read=words.wire_label),
            Column("Column", read=words.wire_label),
            Column("R", "any", _OHM_PER_KM, needs_unit=True),
            Column("X", "any", _OHM_PER_KM, needs_unit=True),
            _optional("C", "any", _NF_PER_KM),
            Column("Transposed", required=False, read=words.yes_or_no, choices=("yes", "no")),
        ),
    ),
    Block(
        "Landmarks",
        (
            Column("Line"),
            Column("Distance", "not negative", KM_PER_UNIT, needs_unit=True),
            Column("Name"),
            *_added(*_coordinates(required=False)),
        ),
    ),
    Block("Buses", (Column("Bus", aliases=("Name",)), *_coordinates(required=True))),
    Block("Routes", (Column("Line"), *_coordinates(required=True), Column("Branch", required=False))),
)
# Rows under this title are the user's, and are kept but not read.
NOTES = Block("Notes", ())
BLOCKS = {block.title: block for block in _BLOCKS}
