"""A random history of failures and repairs, and the load that goes with it. One seed gives one history."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Floats, Ints
from sagxl.studies.planning.case import HOURS_A_YEAR, Case

_REPAIR_SPREAD = 0.1
# Load noise is cut off at so many standard deviations, which gives each interval a highest load.
_MOST_DEVIATIONS = 4.0
_MOST_NUMBERS_A_BATCH = 3_000_000
_MOST_YEARS_A_BATCH = 1000


@dataclass(frozen=True, eq=False)
class Years:
    """Some whole years, as intervals in which nothing fails or returns. Times are hours into the interval's `year`."""

    first: int
    count: int
    year: Ints
    start_h: Floats
    end_h: Floats
    down: Bools


@dataclass(frozen=True, eq=False)
class Pieces:
    """Intervals cut where the load changes, in order of time."""

    interval: Ints
    start_h: Floats
    end_h: Floats
    factors: Floats


def history(case: Case, seed: int, most_years: int) -> Iterator[Years]:
    """Batches that grow, so that a slow case shows progress and a quick one is not held up."""
    random, year_h = np.random.default_rng([seed, 0]), case.profile.year_h
    failing = np.flatnonzero(case.unavailability)
    # Starting as at any later moment keeps the first year from being better than the rest.
    down = random.random(len(case.repair_h)) < case.unavailability
    next_h = np.full(len(down), np.inf)
    rest_of_repair_h = random.random(len(failing)) * case.repair_h[failing]
    up_h = random.exponential(HOURS_A_YEAR / case.failures_per_year[failing])
    next_h[failing] = np.where(down[failing], rest_of_repair_h, up_h)
    numbers_a_year = (2 * case.failures_per_year.sum() + 1) * max(case.bus_count, len(down) / 4)
    largest = int(np.clip(_MOST_NUMBERS_A_BATCH / 4 / numbers_a_year, 1, _MOST_YEARS_A_BATCH))
    done = 0
    while done < most_years:
        count = min(2 + done // 4, largest, most_years - done)
        times, components = [np.arange(count) * year_h], [np.full(count, -1)]
        for each in failing[next_h[failing] < count * year_h]:
            own, next_h[each] = _changes(random, case, int(each), bool(down[each]), next_h[each], count * year_h)
            times.append(own)
            components.append(np.full(len(own), each))
        next_h -= count * year_h
        order = np.argsort(np.concatenate(times), kind="stable")
        time_h, component = np.concatenate(times)[order], np.concatenate(components)[order]
        flips = np.zeros((len(order), len(down)), bool)
        flips[np.flatnonzero(component >= 0), component[component >= 0]] = True
        states = np.logical_xor.accumulate(flips, axis=0) ^ down
        year = np.cumsum(component < 0) - 1
        start_h = time_h - year * year_h
        end_h = np.where(np.append(component[1:] < 0, True), year_h, np.append(start_h[1:], 0))
        yield Years(done, count, year, start_h, end_h, states)
        down, done = states[-1], done + count


def _changes(
    random: np.random.Generator, case: Case, component: int, is_down: bool, first_h: float, until_h: float
) -> tuple[Floats, float]:
    """When one component fails or returns before `until_h`, and its first change after that."""
    up_h, repair_h = HOURS_A_YEAR / case.failures_per_year[component], case.repair_h[component]
    times = np.array([first_h])
    while times[-1] < until_h:
        cycles = int(1.2 * (until_h - times[-1]) / (up_h + repair_h)) + 4
        ups = random.exponential(up_h, cycles)
        repairs = repair_h * np.maximum(random.normal(1, _REPAIR_SPREAD, cycles), 0.01)
        spans = np.column_stack([ups, repairs] if is_down else [repairs, ups])
        times = np.append(times, times[-1] + np.cumsum(spans))
    count = np.searchsorted(times, until_h)
    return times[:count], float(times[count])


class Loads:
    """Each bus's load in time, as a fraction of its peak. `levels` stand for the profile's own."""

    def __init__(self, case: Case, seed: int, levels: Floats) -> None:
        self._seed, self._levels = seed, levels
        self._edges_h = np.append(0, np.cumsum(case.profile.hours))
        self._edges_h[-1] = case.profile.year_h
        # The thesis's noise has a standard deviation, in MW, of a constant times the root of the load in MW.
        load_mw = case.buses.load_mw
        self._spread = case.settings.load_noise / np.sqrt(np.where(load_mw > 0, load_mw, np.inf))

    def highest(self, years: Years) -> Floats:
        """A load that each interval does not exceed."""
        first, last = self._periods(years.start_h, years.end_h)
        spans = np.column_stack([first, last + 1]).ravel()
        level = np.maximum.reduceat(np.append(self._levels, 0), spans)[::2, None]
        return np.asarray(level + np.sqrt(level) * _MOST_DEVIATIONS * self._spread)

    def pieces(self, years: Years, intervals: Ints) -> Iterator[Pieces]:
        """The pieces of these intervals, some at a time."""
        first, last = self._periods(years.start_h[intervals], years.end_h[intervals])
        counts = last - first + 1
        group = np.cumsum(counts) * len(self._spread) // (_MOST_NUMBERS_A_BATCH // 4)
        for part in (group == each for each in np.unique(group)):
            interval = np.repeat(intervals[part], counts[part])
            period = np.repeat(last[part] + 1 - np.cumsum(counts[part]), counts[part]) + np.arange(len(interval))
            start_h = np.maximum(years.start_h[interval], self._edges_h[period])
            end_h = np.minimum(years.end_h[interval], self._edges_h[period + 1])
            level = self._levels[period, None]
            noise = np.sqrt(level) * self._spread * self._deviations(years.first + years.year[interval], period)
            yield Pieces(interval, start_h, end_h, np.maximum(level + noise, 0))

    def _periods(self, start_h: Floats, end_h: Floats) -> tuple[Ints, Ints]:
        most = len(self._levels) - 1
        first = np.clip(np.searchsorted(self._edges_h, start_h, "right") - 1, 0, most)
        return first, np.clip(np.searchsorted(self._edges_h, end_h) - 1, first, most)

    def _deviations(self, year: Ints, period: Ints) -> Floats:
        """Each year has its own stream, so that its noise is the same whichever periods are asked for."""
        deviations = np.zeros((len(year), len(self._spread)))
        for each in np.unique(year).tolist() if self._spread.any() else ():
            drawn = np.random.default_rng([self._seed, 1, each]).normal(size=(len(self._levels), len(self._spread)))
            deviations[year == each] = drawn[period[year == each]]
        return np.clip(deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
