"""What the buttons of sagxl 0.1's add-in and macros call. They stay installed until `sagxl install` is run again.

Each returns rows, of which the first cell is a message for the user.
"""

from pathlib import Path

from sagxl.functions.declare import Result
from sagxl.hosts.actions import log, steps
from sagxl.hosts.actions.orders import shortened
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError
from sagxl.tables.cells import Grid
from sagxl.tables.inputs import read_inputs


def new_workbook(path: Grid) -> Result:
    from sagxl.catalog.book import build_workbook

    try:
        check_target(Path(str(path[0][0])), force=False)
        write_whole(Path(str(path[0][0])), build_workbook(None))
    except InputError as error:
        return [[str(error)]]
    return [[""]]


def check_station(station: Grid) -> Result:
    return [[shortened(steps.station_check(station))]]


def import_recordings(paths: Grid, station_grid: Grid, values: Grid, formulas: Grid) -> Result:
    try:
        station = log.read_station(station_grid)
        table = read_inputs([Path(str(path)) for path in paths[0]], station)
    except InputError as error:
        return [[shortened(f"Nothing was added. {error}")]]
    said, writes = log.plan_import(table, station, values, formulas)
    return [[shortened(said), "", "", ""], *writes] if writes else [[shortened(said)]]
