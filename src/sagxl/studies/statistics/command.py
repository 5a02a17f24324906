"""`sagxl report`: the statistics of many stations for a period."""

import argparse
import gc
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import Commands, exit_status, print_json, print_table, warn, with_progress, working
from sagxl.output import check_target, write_whole

if TYPE_CHECKING:
    from sagxl.studies.statistics.sites import Figures, Site


def add_commands(commands: Commands) -> None:
    summary = "sum up the sags of many stations for a period"
    parser = commands.add_parser("report", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("books", nargs="+", type=Path, metavar="BOOK", help="a station's workbook, or a folder of them")
    parser.add_argument("--from", dest="first", metavar="DATE", help="the first day, such as 2007-04-01")
    parser.add_argument("--to", dest="last", metavar="DATE", help="the last day, which is included")
    parser.add_argument("--merge", action="store_true", help="count sags within a minute of each other as one")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.xlsx", help="write a workbook with charts")
    parser.add_argument("--force", action="store_true", help="replace OUT.xlsx if it exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.studies.statistics.period import Period
    from sagxl.studies.statistics.sites import told_apart
    from sagxl.studies.statistics.tables import is_report, read_site, workbooks

    period = Period(_day(args.first, "--from"), _day(args.last, "--to"))
    paths = workbooks(args.books)
    if args.output:
        replaced = args.output.is_file() and is_report(args.output)
        check_target(args.output, force=args.force, inputs=() if replaced else tuple(paths))
    read, problems = [], []
    for path in with_progress(paths, len(paths), "workbooks"):
        result = read_site(path, period, args.merge)
        # Each station's model is large, and refers to itself.
        gc.collect()
        read += [result.site] if result.site else []
        if result.problem:
            fate = "Its sags are counted, but not located." if result.site else "This workbook is left out."
            problems.append(f"{path.name}: " * (path.name not in result.problem) + f"{result.problem} {fate}")
            warn(problems[-1])
    sites = told_apart(read)
    if twins := [site.name for site, first in zip(sites, read, strict=True) if site.name != first.name]:
        listed = ", ".join(twins[:6]) + " and more" * (len(twins) > 6)
        problems.append(f"These have the same name, so their sags may be counted twice: {listed}.")
        warn(f"Warning: {problems[-1]}")
    if not sites:
        warn("There is no station to report on.")
        return exit_status(0, 1)
    for site in sites:
        if site.remarks[0].startswith("Check the log"):
            warn(f"Warning: {site.file}: {site.remarks[0]}")
    if args.output:
        from sagxl.studies.statistics.report import build_report

        with working(f"Writing {args.output}"):
            write_whole(args.output, build_report(sites, args.merge, problems))
        warn(f"Wrote {args.output}")
    if args.json:
        print_json(map(_as_json, sites))
    else:
        _print(sites)
    return exit_status(len(sites), len(problems) - bool(twins))


def _day(text: str | None, option: str) -> date | None:
    from sagxl.tables.cells.times import read_time

    return None if text is None else read_time(text.strip(), option).date()


def _print(sites: "list[Site]") -> None:
    from sagxl.studies.statistics.sites import Figures
    from sagxl.studies.statistics.summary import indices

    def row(name: str, figures: "Figures") -> list[str]:
        return [name, *map(str, (len(figures.tally.sags), *indices(figures.tally).values()))]

    rows = [row(site.name, Figures([site])) for site in sites] + [row("In all", Figures(sites))] * (len(sites) > 1)
    print_table(("Station", "Sags", *indices(sites[0].tally)), rows)


def _as_json(site: "Site") -> dict[str, object]:
    from sagxl.studies.statistics.sites import Figures
    from sagxl.studies.statistics.summary import indices, types

    def key(label: str) -> str:
        return label.lower().replace("-", "_").replace(" ", "_")

    def km(value: float | None) -> float | None:
        return None if value is None else round(value, 6)

    figures, tally = Figures([site]), site.tally
    first, last = tally.span or (tally.period.first, tally.period.last)
    return {
        "station": site.name,
        "file": site.file,
        "from": first and first.isoformat(),
        "to": last and last.isoformat(),
        "sags": len(tally.sags),
        **{key(label): count for label, count in indices(tally).items()},
        "depths": figures.depths(),
        "types": types(tally),
        "months": tally.by_month(),
        "lines": [dict(zip(("line", "faults", "confirmed"), row[1:], strict=True)) for row in figures.lines()],
        "repeats": [vars(stretch) for _, stretch in figures.repeats()],
        "confirmed": [
            {
                "time": sag.time and sag.time.isoformat(),
                "line": sag.line,
                "found_km": km(sag.found_km),
                "located_km": km(sag.distance_km),
            }
            for _, sag in figures.confirmed()
        ],
        "median_miss_km": km(figures.median_miss_km()),
        "note": " ".join(site.remarks),
    }
