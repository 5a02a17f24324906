"""The columns of each table, with the other names and units that they may be given in, and the settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sagxl.studies.planning.case import HOURS_A_YEAR
from sagxl.tables.study_inputs import Setting

_ANY = (-math.inf, math.inf)
_POSITIVE = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Column:
    """A header is one of `names` and then one of `units`, without spaces or signs. Without `bounds` it holds text.

    `units` gives the factor to the unit of `label`. `remedy` is for a number that is out of bounds.
    """

    label: str
    names: str
    units: Mapping[str, float] = field(default_factory=lambda: {"": 1})
    bounds: tuple[float, float] | None = None
    default: float = 0.0
    required: bool = False
    remedy: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    """`names` are those of its sheet or file. `unused` are headers that are known, and mean nothing to the study."""

    title: str
    names: str
    columns: tuple[Column, ...]
    most_rows: int
    unused: str = ""

    @cached_property
    def spellings(self) -> dict[str, tuple[Column, float]]:
        return {
            name + unit: (column, factor)
            for column in reversed(self.columns)
            for name in column.names.split()
            for unit, factor in column.units.items()
        }


_MW, _MVAR = {"": 1, "mw": 1, "kw": 1e-3}, {"": 1, "mvar": 1, "kvar": 1e-3}
_PU = {"": 1, "pu": 1, "perunit": 1, "percent": 0.01}
_VOLTAGE, _IN_PU = (0.5, 1.5), "type it in per unit, such as 1.02"
_RATIO = "type the ratio in per unit, such as 1.025"
_PER_YEAR = dict.fromkeys(("", "peryear", "peryr", "ayear", "1peryear", "1peryr", "fperyr", "occperyr"), 1.0)
_IN_HOURS = dict.fromkeys(("", "h", "hr", "hrs", "hours"), 1.0)

STATUS = Column("Status", "status state inservice")
FAILURES = Column(
    "Failures (per year)",
    "failures failurerate outagerate lambda λ",
    _PER_YEAR | dict.fromkeys(("perhour", "perh", "1perh"), HOURS_A_YEAR),
    (0, 365),
    remedy="type the failures in a year, not the hours between them",
)
REPAIR = Column(
    "Repair (h)",
    "repair repairtime meanrepairtime mttr",
    _IN_HOURS | {"min": 1 / 60, "minutes": 1 / 60, "days": 24, "years": HOURS_A_YEAR},
    (0, 2 * HOURS_A_YEAR),
    remedy="type the hours that one repair takes",
)

BUS = Column("Bus", "bus busid busi busno busnumber id", required=True)
TYPE = Column("Type", "type bustype")
KV = Column("Voltage (kV)", "voltage base basevoltage nominalvoltage kv", {"": 1, "kv": 1}, (0, 1500))
LOAD_MW = Column("Peak load (MW)", "peakload load pd p", _MW, _ANY)
LOAD_MVAR = Column("Peak load (Mvar)", "peakload load qd q", _MVAR, _ANY)
SHUNT_MW = Column("Shunt G (MW)", "shuntg gs", _MW, _ANY)
SHUNT_MVAR = Column("Shunt B (Mvar)", "shuntb bs shunt", _MVAR, _ANY)
V_MIN = Column("V min (pu)", "vmin minvoltage", _PU, (0, 1.5), 0.95, remedy=_IN_PU)
V_MAX = Column("V max (pu)", "vmax maxvoltage", _PU, (0.5, 2), 1.05, remedy=_IN_PU)
CUSTOMERS = Column("Customers", "customers customercount numberofcustomers", bounds=_POSITIVE)
WEIGHT = Column("Shedding weight", "sheddingweight sheddingcost", {"": 1, "perkwh": 1}, (0.01, 1000), 1.0)
BUSES = Layout(
    "Buses",
    "buses bus",
    (BUS, TYPE, KV, LOAD_MW, LOAD_MVAR, SHUNT_MW, SHUNT_MVAR, V_MIN, V_MAX, CUSTOMERS, WEIGHT),
    1000,
    "area zone vm va latitude longitude",
)

GENERATOR = Column("Generator", "generator gen unit id")
AT_BUS = Column("Bus", "bus atbus", required=True)
OUTPUT_MW = Column("P (MW)", "p pg output", _MW, _ANY)
OUTPUT_MVAR = Column("Q (Mvar)", "q qg", _MVAR, _ANY)
V_SET = Column("V set (pu)", "vset vg setpoint voltagesetpoint", _PU, _VOLTAGE, 1.0, remedy=_IN_PU)
MAX_MW = Column("P max (MW)", "pmax capacity", _MW, _POSITIVE, math.inf)
MIN_MVAR = Column("Q min (Mvar)", "qmin", _MVAR, _ANY, -math.inf)
MAX_MVAR = Column("Q max (Mvar)", "qmax", _MVAR, _ANY, math.inf)
GENERATORS = Layout(
    "Generators",
    "generators generator gen",
    (GENERATOR, AT_BUS, OUTPUT_MW, OUTPUT_MVAR, V_SET, MAX_MW, MIN_MVAR, MAX_MVAR, FAILURES, REPAIR, STATUS),
    1000,
    "pmin mbase fuel",
)

BRANCH = Column("Branch", "branch id")
FROM = Column("From bus", "frombus from fbus", required=True)
TO = Column("To bus", "tobus to tbus", required=True)
KIND = Column("Kind", "kind type")
_ON_THE_BASE = "type it in per unit on the base MVA, not in ohms"
R = Column("R (pu)", "r", _PU, (0, 1000), remedy=_ON_THE_BASE)
X = Column("X (pu)", "x", _PU, (-1000, 1000), required=True, remedy=_ON_THE_BASE)
B = Column("B (pu)", "b", _PU, (-50, 50), remedy="type the whole charging in per unit on the base MVA")
RATING = Column("Rating (MVA)", "rating ratea normalrating", {"": 1, "mva": 1, "kva": 1e-3}, _POSITIVE)
TAP = Column("Tap (pu)", "tap tapratio ratio", _PU, (0, 2), remedy=_RATIO)
TAP_MIN = Column("Tap min (pu)", "tapmin", _PU, _VOLTAGE, remedy=_RATIO)
TAP_MAX = Column("Tap max (pu)", "tapmax", _PU, _VOLTAGE, remedy=_RATIO)
SHIFT = Column("Shift (deg)", "shift phaseshift angle tapangle", {"": 1, "deg": 1, "degrees": 1}, (-360, 360))
LENGTH = Column("Length (km)", "length", {"": 1, "km": 1, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}, (0, 5000))
BRANCHES = Layout(
    "Branches",
    "branches branch",
    (BRANCH, FROM, TO, KIND, R, X, B, RATING, TAP, TAP_MIN, TAP_MAX, SHIFT, LENGTH, FAILURES, REPAIR, STATUS),
    3000,
    "longtermrating shorttermrating rateb ratec circuit",
)

MONTH = Column("Month", "month")
DAY_TYPE = Column("Day type", "daytype")
START_HOUR = Column("Start hour", "starthour", bounds=(0, 24))
LEVEL = Column(
    "Load (% of peak)",
    "load",
    {"": 1, "percent": 1, "percentofpeak": 1, "pu": 100},
    (0, 200),
    required=True,
    remedy="type the load in percent of the peak, not in MW",
)
HOURS = Column("Hours a year", "hours duration", _IN_HOURS | _PER_YEAR, (0, 8784))
PROFILE = Layout(
    "Profile",
    "profile loadprofile",
    (MONTH, DAY_TYPE, START_HOUR, LEVEL, HOURS),
    40_000,
    "hour hourofyear week day dayofweek dayofweekmondayis1 date time",
)

PLAN_BUS = Column("Bus", "bus", required=True)
CAPACITOR = Column("Capacitor (Mvar)", "capacitor capacitors size mvar", _MVAR, (0, 10_000), required=True)
PLAN = Layout("Plan", "plan capacitors", (PLAN_BUS, CAPACITOR), 1000)

SETTINGS_TABLE = Layout("Settings", "settings", (), 100)
LAYOUTS = (BUSES, GENERATORS, BRANCHES, PROFILE, SETTINGS_TABLE, PLAN)

_MONEY = (0, 1e12)
_DECLARED = {
    "currency": ("Currency", "A label for all the prices", None),
    "base_mva": ("Base (MVA)", "Of the branches' per-unit values", (0.001, 100_000)),
    "step_mvar": ("Capacitor step (Mvar)", "The size of one unit, at 1 pu", (0.001, 1000)),
    "capacitor_cost_per_kvar": ("Capacitor cost (per kvar)", "Installed", (1e-6, 1e12)),
    "capacitor_life_years": ("Capacitor life (years)", "", (1, 100)),
    "interest_percent": ("Interest (%)", "A year", (0, 100)),
    "energy_price_per_kwh": ("Energy price (per kWh)", "What losses cost", _MONEY),
    "interruption_cost_per_kwh": ("Interruption cost (per kWh)", "What energy not supplied costs customers", _MONEY),
    "credited_percent": ("Interruption saving credited (%)", "The share that counts as the utility's gain", (0, 100)),
    "deferral_per_mva_km_year": ("Deferral value (per MVA-km-year)", "Of relief between 70 and 40 % loading", _MONEY),
    "deferral_kv": ("Deferral voltage (kV)", "0: the 115 kV lines, or every line if there are none", (0, 1500)),
    "load_noise": ("Load noise", "k in a standard deviation of k √MW; the thesis has 0.2", (0, 2)),
    "precision_percent": ("Precision (%)", "The standard error of EENS at which to stop", (0.01, 50)),
    "most_years": ("Most years", "The simulation stops here in any case", (2, 10_000_000)),
    "seed": ("Seed", "The same seed gives the same history of outages", (0, 2**32)),
}
# By the name of the field of `Settings`, which holds the defaults.
SETTINGS = {name: Setting(label, hint, bounds=bounds) for name, (label, hint, bounds) in _DECLARED.items()}
