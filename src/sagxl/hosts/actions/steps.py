"""The steps of each action: what to ask, which command to run, and what to show."""

import pickle
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from sagxl.catalog.functions import FUNCTIONS
from sagxl.hosts.actions import log, orders
from sagxl.hosts.actions.child import run_module
from sagxl.hosts.actions.orders import Steps, ask, copy_of_book, order, pick, say
from sagxl.hosts.actions.writing import choose_target, deliver, run_command, write_with
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid
from sagxl.tables.waveforms.files import SUFFIXES

_ANY_DAY = "any"
_IMPORT_QUESTIONS = {
    "--meter": ("The line at whose first bus the meter stands:", "Line."),
    "--length-unit": ("The unit of those lengths:", "km"),
}


def new(folder: Path) -> Steps[None]:
    yield from write_with(folder, "New sagxl workbook", "Station.xlsx", "new", quietly=True)


def import_network(folder: Path) -> Steps[None]:
    (model,) = yield from pick("The OpenDSS model's main file", "OpenDSS model", (".dss",), many=False)
    target = yield from choose_target(folder, "Save the new workbook as", f"{model.stem}.xlsx")
    options: dict[str, str] = {}
    while True:
        outcome = yield from run_command(folder, target, "import", model, *options.values(), "-o")
        # The command names the option that it lacks, and the likely answers.
        option = next((each for each in _IMPORT_QUESTIONS if each in outcome.messages), None)
        if outcome.status < 2 or option is None:
            break
        question, default = _IMPORT_QUESTIONS[option]
        hint = outcome.messages.removeprefix(f"{option}: ").removeprefix("it is not given. ")
        hint = hint.replace(f" with {option},", "")
        answer = yield from ask(f"{hint[:1].upper()}{hint[1:]}\n\n{question}", default)
        options[option] = f"{option}={answer}"
    yield from deliver(folder, target, outcome)


def check_station(_: Path) -> Steps[None]:
    yield order("bind")
    yield say(station_check((yield from orders.station_cells())))


def station_check(station: Grid) -> str:
    return "\n".join(str(cell) for row in FUNCTIONS["STATIONCHECK"](station) for cell in row)


def calibrate(folder: Path) -> Steps[None]:
    yield from _from_book(folder, "calibrate", "Save the calibrated workbook as", " calibrated.xlsx")


def upgrade(folder: Path) -> Steps[None]:
    yield from _from_book(folder, "upgrade", "Save the upgraded workbook as", " upgraded.xlsx")


def save_map(folder: Path) -> Steps[None]:
    book = yield from copy_of_book(folder)
    target = yield from choose_target(folder, "Save the map as", f"{book.stem}.kml")
    outcome = yield from run_command(folder, target, "locate", book, "--map")
    yield from deliver(folder, target, replace(outcome, printed=""))


def report(folder: Path) -> Steps[None]:
    books = yield from pick("The stations' workbooks, as last saved", "Workbooks", (".xlsx", ".xlsm"), many=True)
    last = date.today().replace(day=1) - timedelta(days=1)
    period = []
    for option, which, default in (("--from", "first", last.replace(day=1)), ("--to", "last", last)):
        day = yield from ask(f"The {which} day of the report, as year-month-day, or '{_ANY_DAY}':", str(default))
        period += [] if day.lower() == _ANY_DAY else [f"{option}={day}"]
    target = yield from choose_target(folder, "Save the report as", "Sag report.xlsx")
    outcome = yield from run_command(folder, target, "report", *books, *period, "-o")
    yield from deliver(folder, target, replace(outcome, printed=""))


def new_planning(folder: Path) -> Steps[None]:
    words = ("new", "--example=sixteen-bus")
    yield from write_with(folder, "New planning workbook", "Planning.xlsx", *words, quietly=True)


def reliability(folder: Path) -> Steps[None]:
    yield from _from_book(folder, "reliability", "Save the results as", " reliability.xlsx")


def plan(folder: Path) -> Steps[None]:
    yield from _from_book(folder, "plan", "Save the plan as", " plan.xlsx")


def lightning(folder: Path) -> Steps[None]:
    yield from _from_book(folder, "lightning", "Save the results as", " lightning.xlsx")


def import_recordings(folder: Path) -> Steps[None]:
    station = log.read_station((yield from orders.station_cells()))
    yield from _log_cells()
    paths = yield from pick("Import recordings or event lists", "Recordings and event lists", SUFFIXES, many=True)
    parcel = folder / "parcel"
    parcel.write_bytes(pickle.dumps((paths, station)))
    outcome = yield from run_module(folder, "sagxl.hosts.actions.reading", parcel)
    if outcome.status:
        yield say(f"Nothing was added.\n{outcome.messages}", warn=True)
        return
    # The user may have typed in the log meanwhile.
    values, formulas = yield from _log_cells()
    said, writes = log.plan_import(pickle.loads(parcel.read_bytes()), station, values, formulas)
    if writes:
        yield order("fill") + writes
    yield say(said, warn=not writes)


def _log_cells() -> Steps[tuple[Grid, Grid]]:
    reply = yield order("log")
    if orders.is_nothing(reply):
        raise orders.not_ours()
    values, formulas, locked = reply
    if locked[0][0]:
        raise InputError(
            Problem("Events", "the sheet cannot be changed", "unprotect it, or save a copy of the workbook")
        )
    return values, formulas


def _from_book(folder: Path, command: str, title: str, ending: str) -> Steps[None]:
    book = yield from copy_of_book(folder)
    yield from write_with(folder, title, book.stem + ending, command, book, "-o")
