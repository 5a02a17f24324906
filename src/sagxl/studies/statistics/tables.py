"""Reads and counts the stations' workbooks for a report."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from sagxl.functions.log import Log
from sagxl.locate.locator import Locator
from sagxl.problems import InputError, Problem
from sagxl.studies.statistics.functions.log import count_entries
from sagxl.studies.statistics.period import Period
from sagxl.studies.statistics.sites import Site
from sagxl.tables.events.reader import parse_events
from sagxl.tables.files import choose_events, choose_station, open_sheets
from sagxl.tables.station.reader import parse_station_sheet

REPORT_SHEET = "All stations"
_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@dataclass(frozen=True)
class Read:
    """A workbook whose Station sheet is bad has a `site` and a `problem`. An earlier report has neither."""

    site: Site | None = None
    problem: str = ""


def workbooks(paths: Iterable[Path]) -> list[Path]:
    """Each file once, with a folder's workbooks in its place. Those that Excel and Calc keep as locks are left out."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = [path]
        if path.is_dir():
            try:
                files = sorted(each for each in path.iterdir() if each.suffix.lower() in _SUFFIXES and each.is_file())
            except OSError as error:
                what = f"the folder cannot be read ({error.strerror})"
                raise InputError(Problem(str(path), what, "check that you may open it")) from None
            if not (files := [each for each in files if not each.name.startswith(("~$", "."))]):
                raise InputError(Problem(str(path), "the folder has no workbook", "name the one that has the stations"))
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def read_site(path: Path, period: Period, merge: bool) -> Read:
    """As on the Statistics sheet, sags are counted even where the station has a problem."""
    problem, locator = "", None
    try:
        sheets = open_sheets(path)
        if sheets.names[:1] == [REPORT_SHEET]:
            return Read()
        try:
            _, grid = choose_station(path, sheets)
            locator = Locator(parse_station_sheet(grid).station)
        except InputError as error:
            problem = str(error.problems[0])
        station = locator.station if locator else None
        rows = parse_events(choose_events(path, sheets)[1], station).rows
    except InputError as error:
        return Read(problem=problem or str(error.problems[0]))
    if problem and not rows:
        return Read(problem=problem)
    # Locating is most of the work. Merging needs the sags around the period too, as each group depends on the last.
    rows = tuple(row for row in rows if row.time is None or period.holds(row.time, timedelta(days=1 if merge else 0)))
    counted = count_entries(Log([], locator, rows=rows).entries, period, merge)
    remarks = counted.sentences()
    if problem:
        remarks.insert(0, "Check its Station sheet: its sags are counted, but not located.")
    name = (station and station.name) or path.stem
    site = Site(name, path.name, counted.tally, tuple(remarks), bool(station and station.distance_unit == "mi"))
    return Read(site, problem)


def is_report(path: Path) -> bool:
    try:
        return open_sheets(path).names[:1] == [REPORT_SHEET]
    except InputError:
        return False
