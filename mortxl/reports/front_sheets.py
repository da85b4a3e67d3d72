"""What the About and Checks sheets of all the reports share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mortxl.base.notes import serious
from mortxl.base.version import __version__
from mortxl.reports.blocks import Block, Formula, shown_value
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import FAILED, PASSED, flag

ABOUT_WIDTHS = (30, 120)
_COLOUR_KEY = (
    "Blue on yellow is an input: changing one changes no result, except on an Audit sheet. Black is a result. "
    f"{PASSED} in green is a check passed; {FAILED} in red needs your judgement."
)

ON_CHECKS = f"{FAILED} does not mean that a figure is wrong: it means that someone should judge it."


def names_of(files: Iterable[str]) -> str:
    """Where some data came from, with no folder names."""
    return ", ".join(Path(file).name for file in files) or "Given in a workbook or a program"


def list_facts(sheet: Sheet, heading: str, facts: Iterable[tuple[str, str]]) -> None:
    """What the report is on, and what made it."""
    made_by = ("Made by", f"mortxl {__version__}. This file has no macros and needs no add-in.")
    sheet.heading(heading)
    sheet.table(Block.of(["Item", "Detail"], [*facts, made_by]))


def close_about(sheet: Sheet, method: Sequence[str] = ()) -> None:
    """Any paragraphs on the method, room to sign, and the colour key."""
    if method:
        sheet.heading("Method")
    for paragraph in method:
        sheet.text(paragraph)
    sheet.heading("Sign-off")
    sheet.table(Block.of(["Role", "Name and date"], [("Prepared by", None), ("Reviewed by", None)]), inputs=True)
    sheet.heading("Colour key")
    sheet.text(_COLOUR_KEY, "mx remark")
    sheet.end_page()


def list_checks(sheet: Sheet, block: Block) -> Formula:
    """One live flag, and under it the checks of `views.checks`. Gives a formula that shows the flag elsewhere."""
    first = sheet.row + 5  # under the overall result and the headings
    count = len(block.rows)
    passed = all(shown_value(result) == PASSED for _, result, _ in block.rows)
    formula = f'IF(COUNTIF(B{first}:B{first + count - 1},"{PASSED}")={count},"{PASSED}","{FAILED}")'
    sheet.row += 1
    top = sheet.table(Block.of(["Overall", "Result"], [["All the checks below", Formula(formula, flag(passed))]])).top
    sheet.row += 1
    sheet.table(block)
    sheet.flags(f"B{top}:B{sheet.row}")
    return Formula(f"{sheet.worksheet.title}!B{top + 1}", flag(passed))


def list_warnings(sheet: Sheet, notes: Iterable[str]) -> None:
    """The serious ones of some notes, in red."""
    for text in serious(notes):
        sheet.text(text, "mx warning")


def list_notes(sheet: Sheet, heading: str, notes: Iterable[str]) -> None:
    """Notes under a heading, if there are any."""
    listed = list(notes)
    if listed:
        sheet.heading(heading)
        for text in listed:
            sheet.text(text, "mx remark")
