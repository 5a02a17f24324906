"""Reliability indices, each with its standard error. One simulated year is one sample."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Floats, Ints
from sagxl.studies.planning.case import Case


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.error * factor)

    @property
    def error_percent(self) -> float:
        return 100 * self.error / self.value if self.value else 0.0


@dataclass(frozen=True, eq=False)
class Failures:
    """The pieces of history in which load was lost, in order of time. `year` counts from the history's start."""

    year: Ints
    start_h: Floats
    end_h: Floats
    down: Bools
    factors: Floats
    shed_mw: Floats
    cut_off_mw: Floats
    unsolved: Bools


@dataclass(frozen=True)
class Reliability:
    """All but `lold_h` are for a year of `year_h` hours.

    `by_component` is the EENS that would be saved if each never failed. `trace` has a row for each batch of years:
    the years so far, and then EENS, LOLE and LOLF, each followed by its error.
    """

    years: int
    year_h: float
    eens_mwh: Estimate
    lole_h: Estimate
    lolf_per_year: Estimate
    lold_h: Estimate
    saifi: Estimate | None
    saidi_h: Estimate | None
    by_bus: tuple[Estimate, ...]
    by_component: tuple[Estimate, ...]
    unsolved_states: int
    unsolved_mwh: float
    trace: tuple[tuple[float, ...], ...]

    @property
    def lolp(self) -> Estimate:
        return self.lole_h.times(1 / self.year_h)

    @property
    def epns_mw(self) -> Estimate:
        return self.eens_mwh.times(1 / self.year_h)


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over the years so far. It never changes, so a run that is stopped keeps whole years only.

    The columns are EENS, LOLE, LOLF, SAIFI, SAIDI and unsolved MWh, then the buses, and then the components.
    """

    case: Case
    years: int = 0
    years_with_loss: int = 0
    sums: Floats | float = 0.0
    squares: Floats | float = 0.0
    lole_times_lolf: float = 0.0
    unsolved_states: int = 0
    trace: tuple[tuple[float, ...], ...] = ()
    # The share of each bus's load that was lost as the last year ended, or None if there was no failure then.
    lost_at_end: Floats | None = None

    def plus(self, count: int, batches: list[Failures]) -> "Tally":
        """With `count` more years, which held these failures."""
        case, year_h = self.case, self.case.profile.year_h
        yearly = np.zeros((count, 6 + case.bus_count + len(case.repair_h)))
        customers = case.buses.customers / max(case.buses.customers.sum(), 1)
        last_end_h = -1.0 if self.lost_at_end is None else self.years * year_h
        last_lost = np.zeros(case.bus_count) if self.lost_at_end is None else self.lost_at_end
        for each in (each for each in batches if len(each.year)):
            hours, end_h = each.end_h - each.start_h, each.year * year_h + each.end_h
            goes_on = np.abs(each.year * year_h + each.start_h - np.append(last_end_h, end_h[:-1])) < 1e-5
            lost = each.shed_mw / np.maximum(each.factors * case.buses.load_mw, 1e-12)
            newly_lost = np.maximum(lost - np.vstack([last_lost, lost[:-1]]) * goes_on[:, None], 0)
            mwh = each.shed_mw.sum(axis=1) * hours
            # What is lost while a component is down, less what chance alone would put there.
            blame = mwh[:, None] * (each.down - case.unavailability) / (1 - case.unavailability)
            indices = [mwh, hours, ~goes_on, newly_lost @ customers, lost @ customers * hours, mwh * each.unsolved]
            np.add.at(yearly, each.year - self.years, np.column_stack([*indices, each.shed_mw * hours[:, None], blame]))
            last_end_h, last_lost = float(end_h[-1]), lost[-1]
        years = self.years + count
        sums, squares = self.sums + yearly.sum(axis=0), self.squares + (yearly**2).sum(axis=0)
        point = [number for each in _estimates(years, sums[:3], squares[:3]) for number in (each.value, each.error)]
        return Tally(
            case,
            years,
            self.years_with_loss + int((yearly[:, 1] > 0).sum()),
            sums,
            squares,
            self.lole_times_lolf + float(yearly[:, 1] @ yearly[:, 2]),
            self.unsolved_states + sum(int(each.unsolved.sum()) for each in batches),
            (*self.trace, (years, *point)),
            last_lost if abs(last_end_h - years * year_h) < 1e-5 else None,
        )

    @property
    def eens_mwh(self) -> Estimate:
        return Estimate(*self.trace[-1][1:3])

    def reliability(self) -> Reliability:
        sums, squares = np.asarray(self.sums), np.asarray(self.squares)
        eens, lole, lolf, saifi, saidi, unsolved, *parts = _estimates(self.years, sums, squares)
        lold = Estimate(0.0, 0.0)
        if lolf.value:
            # The error of a ratio, to first order.
            ratio = lole.value / lolf.value
            scatter = max(squares[1] - 2 * ratio * self.lole_times_lolf + ratio**2 * squares[2], 0)
            lold = Estimate(ratio, float(np.sqrt(scatter / self.years / max(self.years - 1, 1))) / lolf.value)
        size, counted = self.case.bus_count, self.case.buses.customers.any()
        return Reliability(
            years=self.years,
            year_h=self.case.profile.year_h,
            eens_mwh=eens,
            lole_h=lole,
            lolf_per_year=lolf,
            lold_h=lold,
            saifi=saifi if counted else None,
            saidi_h=saidi if counted else None,
            by_bus=tuple(parts[:size]),
            by_component=tuple(parts[size:]),
            unsolved_states=self.unsolved_states,
            unsolved_mwh=unsolved.value,
            trace=self.trace,
        )


def _estimates(years: int, sums: Floats, squares: Floats) -> list[Estimate]:
    means = sums / years
    # One year says nothing of the scatter, so its error is taken to be as large as itself.
    errors = np.sqrt(np.maximum(squares / years - means**2, 0) / (years - 1)) if years > 1 else np.abs(means)
    return list(map(Estimate, means.tolist(), errors.tolist()))
