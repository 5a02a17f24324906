"""A planning case: a balanced network, its year of load, and the prices. Each array has an entry for each row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagxl.arrays import Bools, Floats, Ints

HOURS_A_YEAR = 8760.0


@dataclass(frozen=True, eq=False)
class Buses:
    """`places` say where each row was typed. `regulated` buses are the slack and the PV buses. An unknown kV is 0."""

    names: tuple[str, ...]
    places: tuple[str, ...]
    slack: Bools
    regulated: Bools
    kv: Floats
    load_mw: Floats
    load_mvar: Floats
    shunt_mw: Floats
    shunt_mvar: Floats
    v_min_pu: Floats
    v_max_pu: Floats
    customers: Floats
    shedding_weight: Floats


@dataclass(frozen=True, eq=False)
class Generators:
    """`mw` is the output at peak load. `mvar` counts only at a PQ bus. A limit that is not given is infinite."""

    names: tuple[str, ...]
    places: tuple[str, ...]
    bus: Ints
    mw: Floats
    mvar: Floats
    v_set_pu: Floats
    max_mw: Floats
    min_mvar: Floats
    max_mvar: Floats
    failures_per_year: Floats
    repair_h: Floats


@dataclass(frozen=True, eq=False)
class Branches:
    """Pi sections, with the tap on the from side. `b_pu` is the whole charging. A fixed tap is its own two limits."""

    names: tuple[str, ...]
    places: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    is_line: Bools
    r_pu: Floats
    x_pu: Floats
    b_pu: Floats
    rating_mva: Floats
    tap_pu: Floats
    tap_min_pu: Floats
    tap_max_pu: Floats
    shift_deg: Floats
    length_km: Floats
    failures_per_year: Floats
    repair_h: Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """The periods of a year in their order, each with its load as a fraction of the peak."""

    levels: Floats
    hours: Floats

    @classmethod
    def at_peak(cls) -> "Profile":
        return cls(np.ones(1), np.full(1, HOURS_A_YEAR))

    @property
    def year_h(self) -> float:
        return float(self.hours.sum())

    def durations(self, most: int = 150) -> tuple[Floats, Floats]:
        """The distinct levels and the hours at each. Of more than `most`, each is shared between two even steps."""
        levels, index = np.unique(self.levels, return_inverse=True)
        if len(levels) <= most:
            return levels, np.bincount(index, self.hours).astype(float)
        steps = np.linspace(levels[0], levels[-1], most)
        position = np.interp(self.levels, steps, np.arange(most))
        below = np.minimum(position.astype(int), most - 2)
        upper_h = self.hours * (position - below)
        hours = np.bincount(below, self.hours - upper_h, most) + np.bincount(below + 1, upper_h, most)
        return steps, hours.astype(float)


@dataclass(frozen=True)
class Settings:
    """The prices are the thesis's. `deferral_kv` of 0 means 115 kV if the case has such lines, and else every line."""

    currency: str = "Baht"
    base_mva: float = 100.0
    step_mvar: float = 1.0
    capacitor_cost_per_kvar: float = 500.0
    capacitor_life_years: float = 10.0
    interest_percent: float = 10.0
    energy_price_per_kwh: float = 2.3
    interruption_cost_per_kwh: float = 70.0
    credited_percent: float = 10.0
    deferral_per_mva_km_year: float = 7438.24
    deferral_kv: float = 0.0
    load_noise: float = 0.0
    precision_percent: float = 3.0
    most_years: float = 20_000.0
    seed: float = 1.0


@dataclass(frozen=True, eq=False)
class Case:
    """`typed_mvar` is the user's own plan, by bus."""

    buses: Buses
    generators: Generators
    branches: Branches
    profile: Profile
    settings: Settings
    typed_mvar: Floats

    @property
    def bus_count(self) -> int:
        return len(self.buses.names)

    @property
    def branch_count(self) -> int:
        return len(self.branches.names)

    @cached_property
    def failures_per_year(self) -> Floats:
        """Of every component: the branches, and then the generators."""
        return np.concatenate([self.branches.failures_per_year, self.generators.failures_per_year])

    @cached_property
    def repair_h(self) -> Floats:
        return np.concatenate([self.branches.repair_h, self.generators.repair_h])

    @cached_property
    def unavailability(self) -> Floats:
        down_h = self.failures_per_year * self.repair_h
        return down_h / (HOURS_A_YEAR + down_h)

    def component_name(self, component: int) -> str:
        names, branches = self.buses.names, self.branches
        if component < self.branch_count:
            ends = f"{names[branches.from_bus[component]]} to {names[branches.to_bus[component]]}"
            return f"Branch {branches.names[component]} ({ends})"
        unit = component - self.branch_count
        return f"Generator {self.generators.names[unit]} (bus {names[self.generators.bus[unit]]})"

    def by_bus(self, of_units: Floats, working: Bools) -> Floats:
        """The sum at each bus over its working units, for each row of `working`. One infinite term makes it so."""
        at_bus = np.zeros((len(of_units), self.bus_count))
        at_bus[np.arange(len(of_units)), self.generators.bus] = of_units
        total = np.asarray(working @ np.where(np.isinf(at_bus), 0, at_bus), float)
        if np.isinf(of_units).any():
            total[working @ np.isinf(at_bus)] = of_units[np.isinf(of_units)][0]
        return total
