"""The figures of a report, for one station or for several together."""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sagxl.problems import name_key
from sagxl.studies.statistics import counts, summary
from sagxl.studies.statistics.counts import Cluster, LoggedSag
from sagxl.studies.statistics.period import Tally

# Each band holds the lowest voltages from this percentage to under ten more.
DEPTH_BANDS = range(80, -1, -10)


@dataclass(frozen=True)
class Site:
    """One station's workbook, counted."""

    name: str
    file: str
    tally: Tally
    remarks: tuple[str, ...] = ()
    in_miles: bool = False


def told_apart(sites: Sequence[Site]) -> list[Site]:
    """Stations of one name get their files' names too."""
    uses = Counter(name_key(site.name) for site in sites)
    return [
        replace(site, name=f"{site.name} ({site.file})") if uses[name_key(site.name)] > 1 else site for site in sites
    ]


class Figures:
    """Lines, places and faults come with their station's name, the worst or the latest first."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites = sites
        self.tally = Tally([sag for site in sites for sag in site.tally.sags])

    def months(self) -> dict[str, int]:
        """Those in which any of the stations was monitored."""
        months: Counter[str] = Counter()
        for site in self.sites:
            months.update(site.tally.by_month())
        return dict(sorted(months.items()))

    def a_year(self) -> dict[str, float | None]:
        """Summed over the stations, each of which has its own time of monitoring."""
        rates: dict[str, float | None] = dict.fromkeys(summary.indices(Tally([])))
        for site in self.sites:
            for label, count in summary.indices(site.tally).items():
                if (rate := site.tally.a_year(count)) is not None:
                    rates[label] = (rates[label] or 0) + rate
        return rates

    def depths(self) -> dict[str, int]:
        bands = Counter(10 * sum(sag.lowest_pu >= low / 100 for low in DEPTH_BANDS[:-1]) for sag in self.tally.sags)
        return {f"{low}-{low + 10}": bands[low] for low in DEPTH_BANDS}

    def verdicts(self, curve: str) -> dict[str, int]:
        sags = self.tally.sags
        outside = len(counts.outside(sags, curve))
        timed = sum(any(duration_s is not None for _, duration_s in sag.shapes) for sag in sags)
        return {"inside": timed - outside, "outside": outside, "unknown": len(sags) - timed}

    def lines(self) -> list[tuple[str, str, int, int]]:
        """Each with its faults, and how many of them were confirmed."""
        rows = [(site.name, *row) for site in self.sites for row in counts.by_line(site.tally.sags)]
        return sorted(rows, key=lambda row: -row[2])

    def repeats(self) -> list[tuple[str, Cluster]]:
        """The stretches that have had more than one fault."""
        found = [(site.name, each) for site in self.sites for each in counts.clusters(site.tally.sags)]
        return sorted((pair for pair in found if pair[1].faults > 1), key=lambda pair: -pair[1].faults)

    def confirmed(self) -> list[tuple[str, LoggedSag]]:
        found = [(site.name, sag) for site in self.sites for sag in summary.confirmed(site.tally)]
        return sorted(found, key=lambda pair: pair[1].time or datetime.min, reverse=True)

    def misses_km(self) -> list[float]:
        """How far each located place was from where its fault was found."""
        return [abs(sag.miss_km) for sag in self.tally.sags if sag.miss_km is not None]

    def median_miss_km(self) -> float | None:
        return statistics.median(misses_km) if (misses_km := self.misses_km()) else None
