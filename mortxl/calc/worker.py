"""The process in mortxl's own Python that answers Calc: a line of JSON in, and lines of JSON out."""

import json
import re
import sys
from collections import OrderedDict
from collections.abc import Callable
from datetime import date
from typing import Any

from mortxl.base.tasks import watch_progress
from mortxl.calc.extension import method_name
from mortxl.calc.ods import as_ods
from mortxl.readers.formats.grid import DAY_ZERO_1900, SheetRows
from mortxl.reports.blocks import Cell, Formula
from mortxl.worksheet.caches import remembered_answer
from mortxl.worksheet.cells import cut_whole_columns
from mortxl.worksheet.commands import carry_out, display_steps, for_an_earlier_release
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import Answer
from mortxl.worksheet.templates.inputs import SHEETS_READ

_RANGES_KEPT = 32
_ranges: OrderedDict[str, Any] = OrderedDict()
"""The cells of the ranges most lately used, by the digest that the extension gives them."""


def respond(request: dict[str, Any]) -> Any:
    """Answer a request from Calc: a function call, a button press, or a query about which sheets buttons read."""
    stated = request.get("day_zero")  # which the extensions of earlier releases do not send
    day_zero = date.fromisoformat(stated) if stated else DAY_ZERO_1900
    if "function" in request:
        values = _with_ranges(request["values"], request.get("ranges", {}))
        if values is None:
            return None
        answer = _call(request["function"], cut_whole_columns(values), day_zero)
        return answer._asdict() | {"notes": [[note.severity, note] for note in answer.notes]}
    if "button" not in request:
        return SHEETS_READ
    sheets = {name: SheetRows(rows, day_zero) for name, rows in request["sheets"].items()}
    outcome = carry_out(request["button"], sheets, request["files"], as_ods=as_ods)
    if not request.get("can_display"):
        remedy = "Close LibreOffice, run mortxl install --libreoffice in a terminal"
        outcome = for_an_earlier_release(outcome, sheets, remedy)
    writes = [write._replace(cells=[list(map(_for_calc, row)) for row in write.cells]) for write in outcome.writes]
    return outcome._replace(writes=writes)._asdict() | {"display": list(display_steps(outcome.display))}


def _with_ranges(values: list[Any], sent: dict[str, Any]) -> list[Any] | None:
    """The values with cells in place of each digest, or None if the extension must send the cells."""
    _ranges.update(sent)
    digests = [value["range"] for value in values if isinstance(value, dict)]
    if not all(digest in _ranges for digest in digests):
        return None
    filled = [_ranges[value["range"]] if isinstance(value, dict) else value for value in values]
    for digest in digests:
        _ranges.move_to_end(digest)
    while len(_ranges) > _RANGES_KEPT:
        _ranges.popitem(last=False)
    return filled


def _call(name: str, values: list[Any], day_zero: date) -> Answer:
    """Call a worksheet function. Calc passes 0 for an empty cell, so an optional argument of 0 counts as left out.
    Where 0 and an empty cell would mean different things, the argument is refused.
    """
    function = FUNCTIONS[name]
    for position, (argument, value) in enumerate(zip(function.parameters, values, strict=False)):
        if value not in (0, [[0]]):
            continue
        remedy = ARGUMENTS[argument].zero
        if remedy:
            reason = f"{argument} is 0 or an empty cell, which Calc cannot tell apart. {remedy}"
            return Answer(None, reason, failed=True)
        if position >= function.required:
            values[position] = None
    day_zeros = dict.fromkeys(function.dated_parameters, day_zero)
    return remembered_answer(function, function.in_date_systems(values, day_zeros))


def _for_calc(cell: Cell) -> Any:
    """Translate a formula into the grammar of Calc's programming interface. Other cells are left unchanged."""
    if not isinstance(cell, Formula):
        return cell
    pieces = cell.text.split('"')
    pieces[::2] = map(_in_calcs_grammar, pieces[::2])  # the others are inside quotation marks
    return {"formula": "=" + '"'.join(pieces)}


def _in_calcs_grammar(text: str) -> str:
    text = re.sub(r"MORT_\w+", lambda found: f"org.mortxl.Functions.{method_name(found[0])}", text)
    text = text.replace("$A:$ZZ", "$A$1:$ZZ$1048576").replace(",", ";")
    return re.sub(r"('[^']+'|\w+)!", r"$\1.", text)


def serve(send: Callable[[dict[str, Any]], None]) -> None:
    """Answer requests from standard input until Calc closes the pipe."""
    with watch_progress(lambda label, done, total: send({"progress": [label, done, total]})):
        for line in sys.stdin:
            send({"result": respond(json.loads(line))})


if __name__ == "__main__":
    channel = sys.stdout
    sys.stdout = sys.stderr  # so that nothing else can print into the answers
    serve(lambda message: print(json.dumps(message), file=channel, flush=True))
