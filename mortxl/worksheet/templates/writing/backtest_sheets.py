"""The charts and the shading of a blank backtest template's output sheets."""

from typing import Any

from mortxl.reports import style
from mortxl.reports.views import CHARTS
from mortxl.worksheet.templates.contents import TABLE_ROW
from mortxl.worksheet.templates.parameter_layout import CHART_ROWS, COLUMNS, FIRST_PAIR, LONGEST_CURVE
from mortxl.worksheet.templates.writing.canvas import (
    AXIS,
    DO_NOT_MOVE_OR_SIZE,
    GRID,
    SMALL_TYPE,
    TITLE_TYPE,
    Canvas,
    size_chart,
)

_ABREAST = 3
_WIDTH = 300
_HEIGHT = 255
_GAP = 8
_ROW_HEIGHT = 21
"""All in pixels. Left to itself, LibreOffice makes the rows lower, and the charts cover the titles."""
# XlsxWriter counts rows from 0.
_TITLE_ROW = TABLE_ROW - 1 + CHART_ROWS
_CHART_HEADING_ROW = _TITLE_ROW + 1


def add_parameter_charts(canvas: Canvas, sheet: Any) -> None:
    """Each is named by its legend, which follows the cells. In LibreOffice a title would not."""
    for row in range(TABLE_ROW, _TITLE_ROW):
        sheet.set_row_pixels(row, _ROW_HEIGHT)
    sheet.set_row(_TITLE_ROW, None, canvas.look(bold=True, font_color=f"#{style.NAVY}"))
    canvas.colour_headings(sheet, _CHART_HEADING_ROW, FIRST_PAIR, len(COLUMNS))
    for number in range(CHARTS):
        down, across = divmod(number, _ABREAST)
        place = {"x_offset": across * (_WIDTH + _GAP), "y_offset": down * (_HEIGHT + _GAP)}
        chart = _chart(canvas.book, sheet.name, FIRST_PAIR + 2 * number)
        sheet.insert_chart(TABLE_ROW - 1, FIRST_PAIR, chart, place | {"object_position": DO_NOT_MOVE_OR_SIZE})
    sheet.print_area(0, 0, _TITLE_ROW - 1, FIRST_PAIR + 2 * CHARTS - 3)


def _chart(book: Any, sheet: str, left: int) -> Any:
    first_row = _CHART_HEADING_ROW + 1
    last_row = _CHART_HEADING_ROW + LONGEST_CURVE
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    chart.add_series(
        {
            "name": [sheet, _TITLE_ROW, left],
            "categories": [sheet, first_row, left, last_row, left],
            "values": [sheet, first_row, left + 1, last_row, left + 1],
            "line": {"color": f"#{style.NAVY}", "width": 1.75},
        }
    )
    size_chart(chart, _WIDTH, _HEIGHT)
    chart.set_title({"none": True})
    slanted = SMALL_TYPE | {"rotation": -45}
    chart.set_x_axis({"name": "Age, year or cohort", "num_format": "0", **AXIS, "num_font": slanted})
    chart.set_y_axis({"name": "Value", "major_gridlines": GRID, "num_format": "General", **AXIS})
    chart.set_legend({"position": "top", "font": {"bold": True, **TITLE_TYPE}})
    return chart
