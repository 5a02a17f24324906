"""The worksheet functions as xlwings UDFs. sagxl's add-in calls them, and a stock xlwings can import them."""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.declare import Function
from sagxl.hosts.excel.names import parameter_names
from sagxl.hosts.excel.values import from_excel, to_excel


def _udf(function: Function) -> Callable[..., Any]:
    def call(*values):  # type: ignore[no-untyped-def]  # xlwings would take annotations for converters
        return to_excel(function(*map(from_excel, values)))

    named = list(zip(parameter_names(function), function.arguments, strict=True))
    kind, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    udf: Any = call
    udf.__name__ = udf.__qualname__ = function.name
    udf.__doc__ = function.help
    udf.__signature__ = inspect.Signature(
        [inspect.Parameter(name, kind, default=None if argument.optional else required) for name, argument in named]
    )
    # xlwings' own conversion reads #N/A as a blank and #SPILL! as a number, so values pass through it raw.
    for name, argument in named:
        xlwings.arg(name, "raw", doc=argument.help, chunksize=None)(udf)
    xlwings.ret("raw")(udf)
    # Last, because each of the others resets the category.
    xlwings.func(category="sagxl")(udf)
    return call


globals().update({name: _udf(function) for name, function in FUNCTIONS.items()})
