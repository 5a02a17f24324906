"""`sagxl.udfs` through xlwings' own COM server, call path and converters."""

import importlib
import io
import types
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from pyopenvba.interpreter import parse_module
from support.samples import EVENT, STATION, in_excel, variations
from support.xlwings_stub import COM_ERRORS, MISSING, ComRange, com_value

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.declare import Argument, Function
from sagxl.hosts.excel.names import parameter_names
from sagxl.hosts.excel.values import from_excel
from sagxl.tables.cells import CellError

VOLTAGES = [grid[0][0] for grid in EVENT.values()]
NA, VALUE = "#N/A\u200b", "#VALUE!\u200b"


def call(server, name, *values):
    """As a VBA wrapper calls it: with a marker for each argument that is left out."""
    omitted = [MISSING] * (len(FUNCTIONS[name].arguments) - len(values))
    return server.CallUDF("sagxl.udfs", name, (*values, *omitted))


@pytest.mark.parametrize("passed", [com_value, ComRange], ids=["values", "ranges"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_gives_what_the_engine_gives(server, name, passed):
    for grids in variations(name):
        rows = in_excel(FUNCTIONS[name](*grids))
        rows = [[cell.value + "\u200b" if isinstance(cell, CellError) else cell for cell in row] for row in rows]
        expected = rows if len(rows) > 1 else rows[0] if len(rows[0]) > 1 else rows[0][0]
        assert call(server, name, *map(passed, grids)) == expected


def test_the_published_event(server):
    station = com_value(STATION)
    assert call(server, "SAGTYPE", *VOLTAGES) == "B"
    assert call(server, "FAULTDIST", *VOLTAGES, station) == pytest.approx(7.55, abs=0.01)
    assert call(server, "FAULTDIST", *VOLTAGES, station, 1.95) == pytest.approx(5.88, abs=0.01)
    assert call(server, "FAULTDIST", *VOLTAGES, station, 500.0) == NA
    assert call(server, "FAULTDIST", None, None, None, station) == ""


@pytest.mark.parametrize("code", [*COM_ERRORS.values(), -2146826245], ids=[*map(str, COM_ERRORS), "#GETTING_DATA"])
def test_an_error_is_never_a_blank_or_a_number(server, code):
    assert call(server, "FAULTDIST", *VOLTAGES, com_value(STATION), code) == VALUE
    assert call(server, "SAGTYPE", code, code, code) == VALUE


def test_a_row_stays_a_row_and_a_column_a_column(server):
    va, others = [0.5, None, CellError.NA, 1], [1, None, 1, 1]
    answers = ["B", "", VALUE, "none"]
    assert call(server, "SAGTYPE", *(com_value([each]) for each in (va, others, others))) == answers
    columns = (com_value([[cell] for cell in each]) for each in (va, others, others))
    assert call(server, "SAGTYPE", *columns) == [[answer] for answer in answers]
    # An array constant such as {0.5,1} arrives with one dimension.
    assert call(server, "SAGTYPE", (0.5, 1.0), (1.0, 1.0), (1.0, 1.0)) == ["B", "none"]


def test_our_error_text_is_an_error_again_but_the_users_text_is_text():
    assert from_excel(((NA, "#N/A"),)) == ((CellError.NA, "#N/A"),)


def test_dates_and_currency_from_a_stock_wrapper():
    moment = datetime(2007, 5, 1, 13, 30)
    assert from_excel(((moment.replace(tzinfo=UTC), Decimal("1.5"), True),)) == ((moment, 1.5, True),)


def test_long_text_is_cut_only_in_an_array(server):
    text = "x" * 300
    assert call(server, "PADTABLE", text, 1.0, 1.0) == text
    assert call(server, "PADTABLE", text, 1.0, 2.0) == ["x" * 254 + "…", ""]


def test_a_stock_xlwings_generates_wrappers_that_compile(server):
    udfs, code = importlib.import_module("sagxl.udfs"), io.StringIO()
    book = types.SimpleNamespace(Name="Station.xlsm")
    importlib.import_module("xlwings.udfs").generate_vba_wrapper("sagxl.udfs", udfs, code, book)
    wrappers = {each.name: each for each in parse_module(code.getvalue()).procedures}
    assert set(wrappers) == set(FUNCTIONS)
    for name, function in FUNCTIONS.items():
        assert [each.optional for each in wrappers[name].params] == [each.optional for each in function.arguments]
        declared = getattr(udfs, name).__xlfunc__
        assert (declared["category"], declared["volatile"], declared["ret"]["doc"]) == ("sagxl", False, function.help)
        assert [each["doc"] for each in declared["args"]] == [each.help for each in function.arguments]


def test_a_name_that_vba_or_python_reserves_gets_an_underscore():
    arguments = tuple(Argument(name, "") for name in ("line", "type", "to", "from", "caller", "level"))
    names = parameter_names(Function("LEVEL", "", arguments, list))
    assert names == ["line", "type_", "to_", "from_", "caller_", "level_"]
