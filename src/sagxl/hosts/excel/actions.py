"""What the add-in calls when a button is pressed. `hosts/actions/orders.py` describes the orders that come back."""

from collections.abc import Callable

import xlwings

from sagxl.functions.declare import Result
from sagxl.hosts import first_release
from sagxl.hosts.actions.orders import order
from sagxl.hosts.actions.session import Session
from sagxl.hosts.excel.values import from_excel

_SESSION = Session()


def _for_vba(body: Callable[..., Result]) -> Callable[..., Result]:
    def call(*values):  # type: ignore[no-untyped-def]  # xlwings would take annotations for converters
        return body(*map(from_excel, values))

    xlwings.arg("values", "raw")(call)
    xlwings.ret("raw")(call)
    return call


def _in_rows(rows: Result) -> Result:
    """xlwings would hand a lone row to VBA in another shape than several, so an order ends with a spare row."""
    return rows + order("")


start = _for_vba(lambda name: _in_rows(_SESSION.start(name[0][0])))
reply = _for_vba(lambda *grids: _in_rows(_SESSION.reply(list(grids))))
stop = _for_vba(lambda _: _in_rows(_SESSION.stop()))

new_workbook = _for_vba(first_release.new_workbook)
check_station = _for_vba(first_release.check_station)
import_recordings = _for_vba(first_release.import_recordings)
