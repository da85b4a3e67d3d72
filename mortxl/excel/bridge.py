"""What the add-in's VBA calls on Windows, through xlwings' COM server."""

import atexit
import sys
from collections.abc import Sequence
from typing import Any

import xlwings as xw

from mortxl.readers.formats.grid import DAY_ZERO_1904
from mortxl.worksheet import wire
from mortxl.worksheet.background import Background
from mortxl.worksheet.caches import remembered_answer
from mortxl.worksheet.cells import cut_whole_columns
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import Answer

if "xlwings._xlwindows" in sys.modules:
    # At exit it would kill every Excel that has no window, such as one that another program is driving.
    # xlwings has no public way to prevent that, which is one reason why its version is pinned.
    atexit.unregister(sys.modules["xlwings._xlwindows"].cleanup)

_formula = Background(wire.busy_rows, wire.failure_rows)
_button = Background(wire.progress, wire.failure)


def _answer(called: str, values: Sequence[Any]) -> Answer:
    """Call a worksheet function. `called` is its name, followed by any arguments' names that use 1904 dates."""
    name, *in_1904 = called.split()
    function = FUNCTIONS[name]
    values = cut_whole_columns(values)
    return remembered_answer(function, function.in_date_systems(values, dict.fromkeys(in_1904, DAY_ZERO_1904)))


@xw.func
@xw.arg("*values", "raw")
@xw.ret("raw")
def call(name, *values):  # type: ignore[no-untyped-def]  # xlwings would take type hints for converters
    """A worksheet function's result, under a first row that holds E and its reason, or N and its notes."""
    return wire.answer_rows(_answer(name, values))


@xw.func
@xw.arg("*values", "raw")
@xw.ret("raw")
def start_call(name, *values):  # type: ignore[no-untyped-def]
    """Work like `start_noted_call`, but with the first row that `call` gives. Earlier add-ins use this."""
    _formula.begin(lambda: call(name, *values))
    return _formula.reply()


@xw.func
@xw.arg("*values", "raw")
@xw.ret("raw")
def start_noted_call(name, *values):  # type: ignore[no-untyped-def]
    """Start a function call, and return its result under a row of its separate notes. If the work takes long, the first
    row holds B (busy), and `poll_call` returns the result later.
    """
    _formula.begin(lambda: wire.noted_rows(_answer(name, values)))
    return _formula.reply()


@xw.func
@xw.ret("raw")
def poll_call():  # type: ignore[no-untyped-def]
    """Return the result of the call in progress, or B (busy) if it is not ready after a short wait."""
    return _formula.reply()


@xw.func
def start(request):  # type: ignore[no-untyped-def]
    """Begin a button's work, and give up any other. An empty request only gives up."""
    if request:
        _button.begin(lambda: wire.respond(request))
    else:
        _button.give_up()
    return "started"


@xw.func
def poll():  # type: ignore[no-untyped-def]
    """The outcome, or the progress so far after a short wait."""
    return _button.reply()
