"""How VBA and Python talk. A button's inputs and its outcome are ASCII lines of tab-separated fields.

A cell is empty, or a letter and a value: n number, s text, b boolean, e error, f formula.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mortxl.readers.formats.grid import DAY_ZERO_1900, DAY_ZERO_1904, SheetRows
from mortxl.reports.blocks import Cell, Formula
from mortxl.worksheet.cells import error_text
from mortxl.worksheet.commands import carry_out, display_steps, for_an_earlier_release
from mortxl.worksheet.functions.registry import Answer
from mortxl.worksheet.templates.buttons import Outcome

_DIGITS = {"serious": 2, "routine": 4}
"""The digit by which the add-in sorts each severity. It uses 1 for an error, and 3 for uncertain notes."""


class ButtonRequest(NamedTuple):
    """A press of a button."""

    button: str
    live: bool
    files: list[str]
    sheets: dict[str, list[list[object]]]
    protected: list[str]
    can_display: bool


def answer_rows(answer: Answer) -> list[list[Cell]]:
    """A worksheet function's result, under a first row that holds E and its reason, or N and its notes."""
    rows: list[list[Cell]]
    if isinstance(answer.value, list):
        rows = answer.value
    elif answer.value is None:
        rows = [[""]]
    else:
        rows = [[answer.value]]
    letter = "E" if answer.failed else "N"
    padding = [""] * (len(rows[0]) - 1)
    return [[letter + answer.message, *padding], *rows]  # pywin32 would take a tuple for (result, outputs...)


def noted_rows(answer: Answer) -> list[list[Cell]]:
    """As `answer_rows`, but N is followed by a line for each note, which starts with a digit for its severity.

    M stands in place of E if the failure is for want of the rates behind a basis.
    """
    rows = answer_rows(answer)
    if answer.code == "basis-not-in-memory":
        rows[0][0] = "M" + answer.message
    elif not answer.failed:
        rows[0][0] = "N" + "".join(f"{_DIGITS[note.severity]}{' '.join(note.splitlines())}\n" for note in answer.notes)
    return rows


def busy_rows(text: str) -> list[list[Cell]]:
    """Return the rows that stand in for a result while work goes on: B (busy) and the progress."""
    return [["B" + text], [""]]


def failure_rows(reason: str) -> list[list[Cell]]:
    """Return the rows that stand in for a result when the work could not be started."""
    return answer_rows(Answer(None, reason, failed=True))


def read_request(text: str) -> ButtonRequest:
    """Parse a request: `button, live, files...`, then each sheet as `S, name, protected, 1904` and `R, cells...` rows.

    A line `D` says that the add-in can change the display. Those of earlier releases send no such line, and may not
    say whether the date system is that of 1904.
    """
    first, *lines = (line.rstrip("\r").split("\t") for line in text.split("\n"))
    files = [_unescape(name) for name in first[2:] if name]
    request = ButtonRequest(first[0], first[1] == "1", files, sheets={}, protected=[], can_display=["D"] in lines)
    rows: list[list[object]] = []
    for kind, *fields in lines:
        if kind == "S":
            name = _unescape(fields[0])
            rows = SheetRows([], DAY_ZERO_1904 if fields[2:3] == ["1"] else DAY_ZERO_1900)
            request.sheets[name] = rows
            if fields[1] == "1":
                request.protected.append(name)
        elif kind == "R":
            rows.append([_read_cell(field) for field in fields])
    return request


def respond(text: str) -> str:
    """Carry out a request. The reply is `done`, `failed` or `exposures` and a message, and then, for each write, `W,
    sheet, row, column, clear, rows, columns` and its rows.

    The steps of the display follow the message on the first line, where the add-ins of earlier releases do not look.
    The parts of a step have slashes between them, which no sheet's name can hold.
    """
    request = read_request(text)
    outcome = carry_out(request.button, request.sheets, request.files, request.live)
    if not request.can_display:
        outcome = for_an_earlier_release(outcome, request.sheets, "Close Excel, run mortxl install in a terminal")
    locked = [write.sheet for write in outcome.writes if write.sheet in request.protected]
    if locked:
        outcome = Outcome(f"Sheet {locked[0]} is protected, so nothing was changed. Unprotect it.", [], failed=True)
    return "\n".join(_lines(outcome))


def progress(text: str) -> str:
    """The answer while the work goes on."""
    return f"busy\t{_escape(text)}"


def failure(text: str) -> str:
    """The answer when the work could not even be tried."""
    return f"failed\t{_escape(text)}"


def _lines(outcome: Outcome) -> Iterator[str]:
    steps = ("/".join(map(str, step)) for step in display_steps(outcome.display))
    yield "\t".join([_state(outcome), *map(_escape, [outcome.message, *steps])])
    for sheet, row, column, cells, clear in outcome.writes:
        clear_flag = "1" if clear else "0"
        width = len(cells[0]) if cells else 0
        yield f"W\t{_escape(sheet)}\t{row}\t{column}\t{clear_flag}\t{len(cells)}\t{width}"
        for each in cells:
            yield "\t".join(["R", *map(_write_cell, each)])


def _state(outcome: Outcome) -> str:
    if outcome.wants_exposures:
        return "exposures"
    if outcome.failed:
        return "failed"
    return "done"


def _read_cell(field: str) -> float | bool | str | None:
    kind = field[:1]
    value = field[1:]
    if kind == "n":
        return float(value)
    if kind == "e":  # VBA writes 'Error 2042', in the user's language
        digits = re.sub(r"\D", "", value)
        return error_text(int(digits or 0))
    if kind == "b":
        return value == "1"
    return _unescape(value) or None


def _write_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Formula):
        return f"f={_escape(cell.text)}"
    if isinstance(cell, str):
        return f"s{_escape(cell)}"
    return f"n{cell!r}"


def _escape(text: str) -> str:
    """Replace anything but printable ASCII by a backslash and four hex digits for each of its UTF-16 units."""

    def as_hex(found: re.Match[str]) -> str:
        units = found[0].encode("utf-16-be", "surrogatepass")
        return "\\" + units.hex("\\", 2)

    return re.sub(r"[^ -\[\]-~]", as_hex, text)


def _unescape(text: str) -> str:
    units = re.sub(r"\\([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
