"""What the About and Checks sheets of all the reports share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from mortxl.base.errors import remedy
from mortxl.base.version import __version__
from mortxl.reports.blocks import Block, Formula, shown_value
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import FAILED, PASSED, flag

ABOUT_WIDTHS = (30, 120)
_COLOUR_KEY = (
    "Blue figures on yellow are inputs, and black figures are results. Changing an input changes no result, except on "
    f"an Audit sheet. A check that passed reads {PASSED}, and one that needs your judgement reads {FAILED}."
)
_DIGITS_OF_A_HASH = 12

ON_CHECKS = f"{FAILED} does not mean that a figure is wrong. It marks a finding that someone should judge."


def names_of(files: Iterable[str]) -> str:
    """Return the names of the source files, without folders. If there are none, describe the data's origin."""
    return ", ".join(Path(file).name for file in files) or remedy("source-of-data", "Given in a program")


def list_facts(sheet: Sheet, heading: str, facts: Iterable[tuple[str, str]]) -> None:
    """Write a table of facts about the report, with its date and mortxl's version. Hashes are cut to their start."""
    rows = {item: _without_long_hashes(detail) for item, detail in facts}
    rows["Written on"] = date.today().isoformat()
    rows["Made by"] = f"mortxl {__version__}. This file has no macros and needs no add-in."
    sheet.heading(heading)
    sheet.table(Block.of(["Item", "Detail"], list(rows.items())))


def _without_long_hashes(text: str) -> str:
    return re.sub("[0-9a-f]{64}", lambda found: f"Starts with {found[0][:_DIGITS_OF_A_HASH]}", text)


def close_about(sheet: Sheet, method: Sequence[str] = (), contents: Mapping[str, str] | None = None) -> None:
    """End the About sheet with the contents, any paragraphs on the method, room to sign, and the colour key.

    They are written when the book is finished, since only then are all of its sheets known. `contents` says what
    a sheet holds, by its name, where the sheet's own description will not do.
    """
    sheet.closing = partial(_close_about, sheet, method, contents or {})


def _close_about(sheet: Sheet, method: Sequence[str], contents: Mapping[str, str], sheets: Sequence[Sheet]) -> None:
    sheet.heading("Contents")
    others = [each for each in sheets if each is not sheet]
    rows = [(each.worksheet.title, contents.get(each.worksheet.title, each.description)) for each in others]
    top = sheet.table(Block.of(["Sheet", "What it holds"], rows)).top
    for row, other in enumerate(others, top + 1):
        sheet.link(row, other)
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
    """Write an overall live flag above the checks from `views.checks`. Return a formula that refers to that flag."""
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


def list_notes(sheet: Sheet, heading: str, notes: Iterable[str]) -> None:
    """Write under a heading the notes that the sheet does not already give, if there are any."""
    already_given = sheet.all_text()
    listed = [text for text in dict.fromkeys(notes) if text not in already_given]
    if listed:
        sheet.heading(heading)
        for text in listed:
            sheet.text(text, "mx remark")
