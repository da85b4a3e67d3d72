"""A template in the making, and the looks that its sheets share. XlsxWriter counts rows and columns from 0."""

from typing import Any

from mortxl.reports import style
from mortxl.worksheet.templates.kinds import TEMPLATES

Look = dict[str, Any]
HEADING: Look = {"bold": True, "font_color": f"#{style.WHITE}", "bg_color": f"#{style.NAVY}"}
ENTRY: Look = {"font_color": f"#{style.INPUT_TEXT}", "bg_color": f"#{style.INPUT_FILL}"}
WRAPPED: Look = {"text_wrap": True, "valign": "top", "align": "left", "bottom": 1, "bottom_color": f"#{style.RULE}"}
GREY: Look = {"font_color": f"#{style.GREY}"}
GOOD_TEXT: Look = {"font_color": f"#{style.GOOD_TEXT}"}
BAD_TEXT: Look = {"font_color": f"#{style.BAD_TEXT}"}
GOOD_CELL: Look = GOOD_TEXT | {"bg_color": f"#{style.GOOD_FILL}"}
BAD_CELL: Look = BAD_TEXT | {"bg_color": f"#{style.BAD_FILL}"}
SMALL_TYPE: Look = {"size": 9, "bold": False, "color": f"#{style.GREY}"}
AXIS: Look = {"name_font": SMALL_TYPE, "num_font": SMALL_TYPE, "label_position": "low", "crossing": "min"}
GRID: Look = {"visible": True, "line": {"color": f"#{style.RULE}"}}

MOVE_BUT_DO_NOT_SIZE = 2
DO_NOT_MOVE_OR_SIZE = 3
LAST_COLUMN = 310
"""The last column that a table of ages by years may fill."""
_MOST_AGES = 151
_A4_PAPER = 9
_HIDE_IN_PRINT = 1
_HIDE_ALWAYS = 2


class Canvas:
    """An XlsxWriter workbook, and the template that is being written to it."""

    def __init__(self, book: Any, kind: str) -> None:
        self.book = book
        self.kind = kind
        self.template = TEMPLATES[kind]

    def look(self, *parts: Look, **more: Any) -> Any:
        """A cell format in the house font. Later parts override earlier ones."""
        merged: Look = {"font_name": style.FONT, "font_size": 10}
        for part in (*parts, more):
            merged |= part
        return self.book.add_format(merged)

    def new_sheet(self, name: str, title: str, remark: str, tab: str | None = None, gridlines: bool = True) -> Any:
        """A sheet with its title in A1 and its remark in A2, printed one page wide."""
        sheet = self.book.add_worksheet(name)
        sheet.set_vba_name(f"Sheet{len(self.book.worksheets())}")
        sheet.hide_gridlines(_HIDE_IN_PRINT if gridlines else _HIDE_ALWAYS)
        sheet.set_landscape()
        sheet.set_paper(_A4_PAPER)
        sheet.set_margins(left=0.5, right=0.5, top=0.5, bottom=0.7)
        sheet.fit_to_pages(width=1, height=0)
        sheet.set_footer("&L&A&RPage &P of &N")
        if tab:
            sheet.set_tab_color(f"#{tab}")
        sheet.set_row(0, 24, self.look())
        sheet.write("A1", title, self.look(bold=True, font_size=16, font_color=f"#{style.NAVY}"))
        sheet.set_row(1, None, self.look())
        sheet.write("A2", remark, self.look(GREY))
        return sheet

    def name_matrix(self, name: str, sheet: str, heading_row: int) -> None:
        """Name all the room for a table of ages by years. Each run or import then fits the name to the table.

        A name that found its own cells would make Excel recalculate, on opening, every formula that uses it.
        """
        self.book.define_name(name, f"={sheet}!$A${heading_row}:$KP${heading_row + _MOST_AGES}")

    def colour_headings(self, sheet: Any, row: int, first_column: int, last_column: int) -> None:
        """Fill those cells of a row that come to hold a heading."""
        fill = self.book.add_format({"font_color": HEADING["font_color"], "bg_color": HEADING["bg_color"]})
        sheet.conditional_format(row, first_column, row, last_column, {"type": "no_blanks", "format": fill})

    def colour_flags(self, sheet: Any, area: str) -> None:
        """Colour a check green if it passed and red if it failed."""
        for word, look in ((style.PASSED, GOOD_CELL), (style.FAILED, BAD_CELL)):
            rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": self.book.add_format(look)}
            sheet.conditional_format(area, rule)

    def colour_if(self, sheet: Any, area: str, text: str, look: Look) -> None:
        """Give a look to each cell of an area for as long as it holds some text."""
        rule = {"type": "text", "criteria": "containing", "value": text, "format": self.book.add_format(look)}
        sheet.conditional_format(area, rule)


def set_widths(sheet: Any, *widths: float) -> None:
    """Set the widths of a sheet's first columns."""
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
