"""Everything on the ribbon and on Calc's menu that Python does: a template's buttons, and making workbooks."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.worksheet.functions.registry import reason_for
from mortxl.worksheet.self_test import self_test_workbook, self_test_writes
from mortxl.worksheet.templates.buttons import Outcome, attempt
from mortxl.worksheet.templates.contents import STATUS_LABEL
from mortxl.worksheet.templates.display import Display
from mortxl.worksheet.templates.inputs import Inputs, Sheets, setting_write
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.sample_books import sample_workbook
from mortxl.worksheet.templates.writing.blank import blank_template

SELF_TEST = "self-test"
HELP_BUTTONS = {"explain": "Explain cell", SELF_TEST: "Self-test"}
"""The Help buttons' labels. Only the spreadsheet knows a cell's message, so Explain cell needs no Python."""
Converter = Callable[[bytes], bytes]
Step = tuple[str, str, *tuple[str | float, ...]]
"""One change to the display: its kind, its sheet, and what else that kind needs."""
_TALLEST_ROW = 409
"""The greatest row height that Excel accepts, in points."""


class NewBook(NamedTuple):
    """An entry in the menu of new workbooks."""

    kind: str
    sample: bool
    label: str


_MADE_BY = {
    **{f"new-{kind}": NewBook(kind, False, each.title) for kind, each in TEMPLATES.items()},
    **{f"new-sample-{kind}": NewBook(kind, True, f"{each.title}, with a sample") for kind, each in TEMPLATES.items()},
    f"new-{SELF_TEST}": NewBook(SELF_TEST, False, HELP_BUTTONS[SELF_TEST]),
}
"""The workbook that each button makes. The part of the key after 'new-' is the name offered for the file."""
NEW_BOOKS = {button: book for button, book in _MADE_BY.items() if book.kind not in ("portfolio", SELF_TEST)}
"""The new workbooks on the menus. The portfolio template can still be made, as older menus offer it."""


def carry_out(
    button: str, sheets: Sheets, files: Sequence[str], live: bool = True, as_ods: Converter | None = None
) -> Outcome:
    """Carry out any button for a spreadsheet. A failure is returned as an outcome rather than raised."""
    try:
        with collect_notes():
            if button in _MADE_BY:
                book = _MADE_BY[button]
                return Outcome(f"Wrote {write_new_book(files[0], book.kind, book.sample, as_ods).name}.", [])
            if button == SELF_TEST:
                return Outcome("Entered the formulas.", self_test_writes(sheets, live))
    except Exception as error:
        return Outcome(reason_for(error), [], failed=True)
    return attempt(button, sheets, files, live)


def for_an_earlier_release(outcome: Outcome, sheets: Sheets, remedy: str) -> Outcome:
    """Adapt an outcome for an older add-in that only writes cells. If results may stay hidden, mark it as failed."""
    missed = [kind for kind, sheet, *_ in display_steps(outcome.display) if kind != "front" and sheet != "Settings"]
    if outcome.failed or not missed:
        return outcome
    message = (
        "The results are written, but some may be hidden and named ranges may be out of date, because the add-in is "
        f"from an earlier release. {remedy}, and then press the button again. {outcome.message}"
    )
    status = setting_write(Inputs(sheets), STATUS_LABEL, message)
    return outcome._replace(message=message, writes=[*outcome.writes, status], failed=True)


def display_steps(display: Display | None) -> Iterator[Step]:
    """What a spreadsheet is to do after it has written the cells, in order.

    After the kind and the sheet, `name` has a name and an area; `rows` the first, the last and a height; `columns` the
    first, the last and 1 to show them or 0; `sheet` 1 or 0 likewise; and `front` nothing.
    """
    if display is None:
        return
    for name, (sheet, area) in display.names.items():
        yield ("name", sheet, name, area)
    for sheet, heights in display.row_heights.items():
        for first, last, height in _runs(heights):
            yield ("rows", sheet, first, last, min(height, _TALLEST_ROW))
    for columns in display.columns:
        yield ("columns", columns.sheet, columns.first, columns.last, int(not columns.is_hidden))
    for sheet, is_shown in display.sheets_shown.items():
        yield ("sheet", sheet, int(is_shown))
    if display.front is not None and display.sheets_shown.get(display.front, True):
        yield ("front", display.front)


def _runs(heights: dict[int, float]) -> list[tuple[int, int, float]]:
    """The first row, the last and the height of each run of like rows, which a spreadsheet can set at once."""
    runs: list[tuple[int, int, float]] = []
    for row, height in sorted(heights.items()):
        first = runs.pop()[0] if runs and runs[-1][1:] == (row - 1, height) else row
        runs.append((first, row, height))
    return runs


def write_new_book(file: PathLike, kind: str, sample: bool, as_ods: Converter | None = None) -> Path:
    """Write a template or the self-test to a file that does not yet exist. An .ods file needs `as_ods`."""
    endings = [".xlsm", ".ods"] if as_ods else [".xlsm"]
    path = check_output(file, endings=[".xlsx"] if kind == SELF_TEST else endings)
    if path.exists():
        raise MortxlError(f"{path} exists, and may hold your work. Choose another name.")
    if kind == SELF_TEST:
        content = self_test_workbook()
    elif sample:
        content = sample_workbook(kind)
    else:
        content = blank_template(kind)
    if as_ods and path.suffix.lower() == ".ods":
        content = as_ods(content)
    return write_file(path, content)
