"""The worksheet functions as ordinary xlwings UDFs, for the stock xlwings add-in and for calls from Python."""

from collections.abc import Callable
from typing import Any

import xlwings as xw

from mortxl.worksheet.cells import cut_whole_columns
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import Function


def _udf(function: Function) -> Callable[..., Any]:
    def udf(*values: Any, **named: Any) -> Any:
        given = function.signature.bind(*values, **named).arguments
        return function(*cut_whole_columns([given.get(name) for name in function.parameters]))

    udf.__name__ = udf.__qualname__ = function.name
    udf.__doc__ = function.summary
    udf.__annotations__ = {}  # xlwings would take a type hint for a converter
    udf.__signature__ = function.signature  # type: ignore[attr-defined]
    for name in function.parameters:
        # Unless errors come as text, #N/A looks just like a blank.
        xw.arg(name, ndim=2, err_to_str=True, doc=ARGUMENTS[name].help)(udf)
    # Not call_in_wizard=False: xlwings' test for the wizard is also true while a workbook opens, and then gives 0.
    return xw.func(category="mortxl")(udf)


globals().update({name: _udf(function) for name, function in FUNCTIONS.items()})
__all__ = list(FUNCTIONS)
