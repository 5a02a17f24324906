"""The work behind the ribbon's buttons. Each returns rows, of which the first cell is a message for the user."""

from collections.abc import Callable
from pathlib import Path

import xlwings

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.declare import Result
from sagxl.hosts.excel.values import from_excel
from sagxl.hosts.importing import plan_import, shortened
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError
from sagxl.tables.cells import Grid


def _action(body: Callable[..., Result]) -> Callable[..., Result]:
    def call(*values):  # type: ignore[no-untyped-def]  # xlwings would take annotations for converters
        try:
            return body(*map(from_excel, values))
        except InputError as error:
            return [[shortened(str(error))]]

    xlwings.arg("values", "raw")(call)
    xlwings.ret("raw")(call)
    return call


@_action
def new_workbook(path: Grid) -> Result:
    """Write the blank template. The message is empty when that is done."""
    from sagxl.catalog.book import build_workbook

    target = Path(str(path[0][0]))
    # Excel's dialog does not ask before it names a file that exists.
    if target.exists():
        return [[f"{target} already exists, and was left as it is. Choose another name."]]
    check_target(target, force=False)
    write_whole(target, build_workbook(None))
    return [[""]]


@_action
def check_station(station: Grid) -> Result:
    return [[shortened("\n".join(str(cell) for row in FUNCTIONS["STATIONCHECK"](station) for cell in row))]]


@_action
def import_recordings(paths: Grid, station: Grid, values: Grid, formulas: Grid) -> Result:
    plan = plan_import([Path(str(path)) for path in paths[0]], station, values, formulas)
    # xlwings would hand a lone row to VBA in another shape than several.
    return plan if len(plan) > 1 else [plan[0][:1]]
