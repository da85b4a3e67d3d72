"""What the About sheets of the reports have in common."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mortxl.base.version import __version__
from mortxl.reports.blocks import Block
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import FAILED, PASSED

WIDTHS = (30, 120)
_COLOUR_KEY = (
    "Blue on yellow is an input: changing one changes no result, except on an Audit sheet. Black is a result. "
    f"{PASSED} in green is a check passed; {FAILED} in red needs your judgement."
)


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
