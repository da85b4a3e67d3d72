"""How a sheet of a report is printed, on A4."""

from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

_A4_PAPER = 9
_WIDEST_PAGE_CM = 39
"""On the screen. It is shrunk to fit the paper."""
_LONGEST_TITLE = 70
ON_SCREEN = "The rest of this sheet is on screen."


class Printed(NamedTuple):
    """The part of a sheet that is printed, from A1."""

    last_row: int
    last_column: int
    one_page: bool


def set_up_printing(sheet: Any, printed: Printed, width_cm: float, height_cm: float, book_title: str) -> None:
    """The area and its scale, and a footer by which a page stands alone. The sizes are those of the area."""
    sheet.print_area = f"A1:{get_column_letter(printed.last_column)}{printed.last_row}"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    setup = sheet.page_setup
    setup.paperSize = _A4_PAPER
    setup.orientation = "portrait" if printed.one_page and height_cm > width_cm else "landscape"
    if printed.one_page:
        setup.fitToHeight = 1
        setup.fitToWidth = 1
    else:
        setup.fitToHeight = 0  # as many pages as it takes
        setup.fitToWidth = max(round(width_cm / _WIDEST_PAGE_CM), 1)
    if setup.fitToWidth > 1:
        sheet.print_title_cols = "A:A"
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.5
    margins.bottom = 0.6
    margins.footer = 0.3
    sheet.HeaderFooter.scaleWithDoc = False
    footer = sheet.oddFooter
    footer.left.text = book_title[:_LONGEST_TITLE].replace("&", "&&")  # a single & starts a code
    if sheet.max_row > printed.last_row:
        footer.center.text = ON_SCREEN
    footer.right.text = "&A, page &P of &N"
    for part in (footer.left, footer.center, footer.right):
        part.size = 8
