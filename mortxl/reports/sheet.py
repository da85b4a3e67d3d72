"""One sheet of a report, written from top to bottom, and how it is printed on A4."""

import math
from collections.abc import Callable, Sequence
from textwrap import wrap
from typing import Any, NamedTuple

from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.formatting.rule import CellIsRule, ColorScaleRule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.utils.units import cm_to_EMU
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from mortxl.reports import style
from mortxl.reports.blocks import FORMULA_STARTS, TEXT, Block, Cell, Formula, plain, shown_value
from mortxl.reports.charts import Placed
from mortxl.reports.summary import CHART_ROWS, TOTAL, Slot

_A4_PAPER = 9
_WIDEST_PAGE_CM = 39
"""The greatest width of a page, in centimetres on the screen. It is shrunk to fit the paper."""
_LONGEST_TITLE = 70
ON_SCREEN = "The rest of this sheet is on screen."
_CHART_GAP_CM = 0.3
_CHARTS_WIDTH_CM = 30.3
"""The width of a whole row of charts, in centimetres."""
_CHART_ROWS = {1: 24, 2: 16, 3: 14}
"""The number of rows that a chart takes, by the number of charts side by side."""
_MOST_CHART_ROWS = 22
# Widths are in characters, and heights in points.
_USUAL_WIDTH = 13.0
_PAGE_WIDTH = 164
"""The width of a page, and of a row of charts, in characters."""
_PIXELS_A_CHARACTER = 7
_PIXELS_A_CM = 96 / 2.54
_POINTS_A_CM = 72 / 2.54
_EMU_A_PIXEL = 9525
_ROW_HEIGHT = 15.0
_TALLEST_ROW = 400
_ROWS_ON_A_PAGE = 48


class Printed(NamedTuple):
    """The part of a sheet that is printed, from A1."""

    last_row: int
    last_column: int
    one_page: bool


def set_up_printing(sheet: Any, printed: Printed, width_cm: float, height_cm: float, book_title: str) -> None:
    """Set the print area, its scale, and a footer that identifies each page. The sizes are those of the area."""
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


class ChartRoom(NamedTuple):
    """The room for some charts, one under another."""

    row: int
    from_left: float
    """The distance from the sheet's left edge, in pixels."""
    rows_each: int


class Sheet:
    """One sheet of a report. Each call writes below what was written last."""

    def __init__(self, worksheet: Worksheet, widths: Sequence[float]) -> None:
        self.worksheet = worksheet
        self.widths = list(widths)
        self.row = 1
        """The number of the next row to be written."""
        self.results: dict[str, float | str] = {}
        """The result of each formula, by its cell's address."""
        self.description = ""
        """A description of what the sheet holds, for the list of contents."""
        self.closing: Callable[[Sequence[Sheet]], None] | None = None
        """A function that finishes the About sheet once the book's visible sheets are known. None on other sheets."""
        self._span = self._column_at(_PAGE_WIDTH * _PIXELS_A_CHARACTER)[0] - 1
        self._charts_end = 0.0
        """The distance from the sheet's left edge to the right edge of its charts, in pixels."""
        self._printed: Printed | None = None

    def line(self, text: str, look: str, height: float) -> None:
        """Write one row of text that is not wrapped."""
        self._put(self.row, 1, text, look)
        self.worksheet.row_dimensions[self.row].height = height
        self.row += 1

    def heading(self, text: str) -> None:
        """Write a heading, after an empty row."""
        self.row += 1
        self.line(text, "mx heading", 18)

    def text(self, text: str, look: str = "mx text") -> None:
        """Write a paragraph across the width of the page."""
        self.worksheet.merge_cells(start_row=self.row, start_column=1, end_row=self.row, end_column=self._span)
        letters_a_line = int(self._pixels_to(self._span) / _PIXELS_A_CHARACTER)
        if look == "mx remark":  # its font is smaller
            letters_a_line += 15
        lines = 1 + len(text) // letters_a_line
        self.line(text, look, min(15 * lines + 2, _TALLEST_ROW))

    def table(self, block: Block, inputs: bool = False, name: str = "") -> Placed:
        """Write a block as a table. If `inputs` is true, its second column is styled as inputs."""
        top = self.row
        sides = [_side_of(block, position) for position in range(len(block.headings))]
        looks = [f"mx cell {side}" for side in sides]
        if inputs:
            sides[1] = "left"
            looks[1] = "mx input"
        for position, heading in enumerate(block.headings):
            self._put(top, 1 + position, heading, f"mx head {sides[position]}")
        for row, cells in enumerate(block.rows, top + 1):
            for position, cell in enumerate(cells):
                written = self._put(row, 1 + position, cell, looks[position])
                if block.formats[position] != TEXT and not isinstance(cell, int):
                    written.number_format = block.formats[position]
        for row, cells in enumerate(block.cells, top):
            self._make_tall_enough(row, cells)
        return self._placed(block, top, name)

    def slot(self, slot: Slot) -> None:
        """Write one cell of a Summary, at the slot's own row and columns."""
        look = slot.look
        if slot.last_column > slot.first_column:
            self.worksheet.merge_cells(None, slot.row, slot.first_column, slot.row, slot.last_column)
        cell = self._put(slot.row, slot.first_column, slot.value, "Normal")
        is_total = self.value_at(slot.row, 1) == TOTAL
        cell.font = Font(name=style.FONT, size=look.size, bold=look.bold or is_total, color=look.colour)
        cell.alignment = Alignment(look.side, look.vertical, wrap_text=look.is_wrapped, indent=1)
        cell.number_format = slot.number_format
        if look.fill:
            cell.fill = PatternFill("solid", fgColor=look.fill)
        if look.is_ruled:
            cell.border = Border(bottom=Side("thin", color=style.RULE))
        self.row = max(self.row, slot.row + 1)

    def summary_charts(self, charts: Sequence[Any], row: int) -> None:
        """Place two charts side by side across the columns of a Summary."""
        half = sum(self.widths) * _PIXELS_A_CHARACTER / 2
        for number, chart in enumerate(charts):
            self._add_chart(chart, row, number * half, half / _PIXELS_A_CM - _CHART_GAP_CM / 2, CHART_ROWS)
        self._span = len(self.widths)

    def heat_map(self, block: Block, reach: float, low: str, high: str) -> Placed:
        """Write a heat map in narrow columns, white at 0 and fully coloured from `reach` on either side of 0."""
        top = self.row
        self.worksheet.row_dimensions[top].height = 2 * _ROW_HEIGHT
        for column, heading in enumerate(block.headings, 1):
            self._put(top, column, heading, "mx head left" if column == 1 else "mx map head")
        for row, (label, *figures) in enumerate(block.rows, top + 1):
            self._put(row, 1, label, "mx cell left")
            for column, figure in enumerate(figures, 2):
                self._put(row, column, figure, "mx map cell").number_format = block.formats[-1]
        placed = self._placed(block, top, name="")
        scale = ColorScaleRule("num", -reach, low, "num", 0, style.WHITE, "num", reach, high)
        self.worksheet.conditional_formatting.add(placed.area_of_figures, scale)
        return placed

    def room_for_charts(self, count: int, abreast: int = 2) -> int:
        """Leave empty rows for charts, and return the first. `charts` can later fill them from tables below."""
        first = self.row + 1
        self.row = first + _CHART_ROWS[abreast] * math.ceil(count / abreast)
        self._charts_end = max(self._charts_end, _CHARTS_WIDTH_CM * _PIXELS_A_CM)
        return first

    def charts(self, charts: Sequence[Any], row: int | None = None, abreast: int = 2) -> None:
        """Place charts across the page, with `abreast` of them in each row."""
        row = row or self.room_for_charts(len(charts), abreast)
        width = _chart_width(abreast)
        rows_each = _CHART_ROWS[abreast]
        for number, chart in enumerate(charts):
            down, across = divmod(number, abreast)
            from_left = across * (width + _CHART_GAP_CM) * _PIXELS_A_CM
            self._add_chart(chart, row + down * rows_each, from_left, width, rows_each)

    def room_beside(self, count: int, row: int, tables: Sequence[Placed]) -> ChartRoom:
        """Leave room for charts, one under another from `row`, to the right of some tables."""
        last_column = max(len(placed.block.headings) for placed in tables)
        past_tables = self._pixels_to(last_column) + _CHART_GAP_CM * _PIXELS_A_CM
        from_left = max(past_tables, (_chart_width(2) + _CHART_GAP_CM) * _PIXELS_A_CM)
        self.row = max(self.row, row + _CHART_ROWS[2] * count)
        self._charts_end = max(self._charts_end, from_left + _chart_width(2) * _PIXELS_A_CM)
        return ChartRoom(row, from_left, min((self.row - row) // count, _MOST_CHART_ROWS))

    def charts_beside(self, charts: Sequence[Any], room: ChartRoom) -> None:
        """Place charts one under another, in the room that `room_beside` left."""
        for number, chart in enumerate(charts):
            self._add_chart(chart, room.row + number * room.rows_each, room.from_left, _chart_width(2), room.rows_each)

    def new_page(self) -> None:
        """On a sheet that prints in full, start a page here."""
        self.worksheet.row_breaks.append(Break(id=self.row - 1))

    def end_page(self) -> None:
        """Print what has been written so far on one page, and leave any more for the screen."""
        self._printed = Printed(self.row - 1, self._last_column(), one_page=True)

    def end_page_within_table(self) -> None:
        """Print what has been written so far on one page, cutting short a final table that is too long for it."""
        self._printed = Printed(min(self.row - 1, _ROWS_ON_A_PAGE), self._last_column(), one_page=True)

    def end_printing(self) -> None:
        """Print what has been written so far on as many pages as it takes, and leave any more for the screen."""
        self._printed = Printed(self.row - 1, self._last_column(), one_page=False)

    def flags(self, area: str) -> None:
        """Colour the passes and failures in an area."""
        looks = {style.PASSED: (style.GOOD_TEXT, style.GOOD_FILL), style.FAILED: (style.BAD_TEXT, style.BAD_FILL)}
        for word, (text, fill) in looks.items():
            rule = CellIsRule("equal", [f'"{word}"'], font=Font(bold=True, color=text), fill=PatternFill(bgColor=fill))
            self.worksheet.conditional_formatting.add(area, rule)

    def freeze(self, placed: Placed) -> None:
        """Keep a table's headings in view, on screen and on paper."""
        self.worksheet.freeze_panes = self.worksheet.cell(placed.top + 1, 2).coordinate
        self.worksheet.print_title_rows = f"{placed.top}:{placed.top}"

    def link(self, row: int, target: "Sheet") -> None:
        """Make the first cell of a row lead to another sheet."""
        cell: Any = self.worksheet.cell(row, 1)
        cell.hyperlink = Hyperlink(cell.coordinate, location=f"{quote_sheetname(target.worksheet.title)}!A1")
        cell.font = Font(name=style.FONT, size=10, color=style.LINK, underline="single")

    def all_text(self) -> str:
        """The text of every cell so far, one to a line."""
        return "\n".join(cell for row in self.worksheet.values for cell in row if isinstance(cell, str))

    def value_at(self, row: int, column: int) -> Cell:
        """Return the contents of the cell at a row and column."""
        return plain(self.worksheet.cell(row, column).value)

    def finish(self, book_title: str) -> None:
        """Set the column widths and the print set-up, now that the sheet's size is known."""
        sheet = self.worksheet
        for column in range(1, self._last_column() + 1):
            sheet.column_dimensions[get_column_letter(column)].width = self._width(column)
        sheet.sheet_format.defaultRowHeight = _ROW_HEIGHT
        sheet.sheet_format.customHeight = True
        sheet.sheet_view.showGridLines = False
        if sheet.sheet_state == "hidden":
            return  # LibreOffice prints a hidden sheet that has a print area
        printed = self._printed or Printed(self.row - 1, self._last_column(), one_page=False)
        width = self._pixels_to(printed.last_column) / _PIXELS_A_CM
        height = sum(self._height(row) for row in range(1, printed.last_row + 1)) / _POINTS_A_CM
        set_up_printing(sheet, printed, width, height, book_title)

    def _placed(self, block: Block, top: int, name: str) -> Placed:
        self.row = top + len(block.cells)
        placed = Placed(self.worksheet, top, block)
        if name:
            area = f"{quote_sheetname(self.worksheet.title)}!{placed.absolute_area}"
            self.worksheet.parent.defined_names[name] = DefinedName(name, attr_text=area)  # type: ignore[union-attr]
        return placed

    def _width(self, column: int) -> float:
        return self.widths[column - 1] if column <= len(self.widths) else _USUAL_WIDTH

    def _pixels_to(self, column: int) -> float:
        """Return the distance in pixels from the sheet's left edge to the right edge of a column."""
        return sum(map(self._width, range(1, column + 1))) * _PIXELS_A_CHARACTER

    def _column_at(self, pixels: float) -> tuple[int, float]:
        """The column at a distance from the left, and how many pixels into it that is."""
        column = 1
        while pixels >= self._width(column) * _PIXELS_A_CHARACTER:
            pixels -= self._width(column) * _PIXELS_A_CHARACTER
            column += 1
        return column, pixels

    def _last_column(self) -> int:
        """Return the last column that any cell, paragraph or chart has reached so far."""
        return max(self.worksheet.max_column, self._span, self._column_at(self._charts_end)[0])

    def _add_chart(self, chart: Any, row: int, pixels_from_left: float, width_cm: float, rows: int) -> None:
        column, pixels = self._column_at(pixels_from_left)
        corner = AnchorMarker(col=column - 1, colOff=round(pixels * _EMU_A_PIXEL), row=row - 1)
        height_cm = rows * _ROW_HEIGHT / _POINTS_A_CM - _CHART_GAP_CM
        chart.anchor = OneCellAnchor(corner, XDRPositiveSize2D(cm_to_EMU(width_cm), cm_to_EMU(height_cm)))
        self.worksheet.add_chart(chart)

    def _make_tall_enough(self, row: int, cells: Sequence[Cell]) -> None:
        lines = 1
        for column, cell in enumerate(cells, 1):
            text = shown_value(cell)
            if isinstance(text, str):
                letters_a_line = int(self._width(column) * 1.2) - 2
                lines = max(lines, len(wrap(text, letters_a_line)))
        if lines > 1:
            dimensions = self.worksheet.row_dimensions[row]
            dimensions.height = min(max(dimensions.height or 0, 13.5 * lines + 2), _TALLEST_ROW)

    def _height(self, row: int) -> float:
        dimensions = self.worksheet.row_dimensions.get(row)
        if dimensions is not None and dimensions.hidden:
            return 0
        if dimensions is None or not dimensions.height:
            return _ROW_HEIGHT
        return dimensions.height

    def _put(self, row: int, column: int, value: Cell, look: str) -> Any:
        cell: Any = self.worksheet.cell(row, column)
        if isinstance(value, Formula):
            cell.value = f"={value.text}"
            self.results[cell.coordinate] = value.value
        else:
            cell.value = plain(value)
        cell.style = look
        if isinstance(value, str):  # never a formula or an error code, whatever it starts with
            cell.data_type = "s"
            cell.quotePrefix = value.startswith(FORMULA_STARTS)
        return cell


def _chart_width(abreast: int) -> float:
    """Return the width in centimetres of each chart when `abreast` of them stand side by side."""
    return (_CHARTS_WIDTH_CM - (abreast - 1) * _CHART_GAP_CM) / abreast


def _side_of(block: Block, position: int) -> str:
    """Return a column's alignment: 'left' for labels and text, and 'right' for figures."""
    has_text = any(isinstance(shown_value(row[position]), str) for row in block.rows)
    return "left" if position == 0 or has_text else "right"
