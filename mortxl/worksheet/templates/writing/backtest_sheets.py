"""The charts and the shading of a blank backtest template's output sheets."""

from typing import Any

from xlsxwriter.utility import xl_col_to_name

from mortxl.reports import style
from mortxl.reports.backtest_views import FULL_SHADE, PAST_PRICE_FORMATS, shades
from mortxl.reports.views import AXIS_TITLES
from mortxl.worksheet.templates.contents import TABLE_ROW
from mortxl.worksheet.templates.parameter_layout import (
    ABREAST,
    AXES,
    BAND_ROWS,
    CHART_ROWS,
    COLUMNS,
    FIRST_PAIR,
    LONGEST_CURVE,
    PLOT_ROWS,
)
from mortxl.worksheet.templates.writing.canvas import AXIS, GREY, GRID, Canvas

_ROW_HEIGHT = 21
"""The height of the charts' rows, in pixels. LibreOffice's own rows are lower, so charts would cover titles."""
_CHART_WIDTH = 370
_MOVE_AND_SIZE = 1
_LAST_ROW = 3000
# XlsxWriter counts rows from 0.
_CHART_HEADING_ROW = TABLE_ROW - 1 + CHART_ROWS


def add_shading(canvas: Canvas, sheet: Any) -> None:
    """Shade the models' errors, and rule off each group of rows. It is all conditional, as the tables vary in size."""
    last_column = len(canvas.template.looks[sheet.name].columns) - 1
    first_row = TABLE_ROW + 1

    def format_if(condition: str, first_column: int, look: dict[str, Any], last: int = last_column) -> None:
        rule = {"type": "formula", "criteria": f"={condition}", "format": canvas.book.add_format(look)}
        sheet.conditional_format(TABLE_ROW, first_column, _LAST_ROW, last, rule)

    if sheet.name == "Past prices":
        scale: dict[str, Any] = {"type": "3_color_scale"}
        for end, sign, colour in (("min", -1, style.MID_RED), ("mid", 0, style.WHITE), ("max", 1, style.MID_BLUE)):
            scale |= {f"{end}_type": "num", f"{end}_value": sign * FULL_SHADE, f"{end}_color": f"#{colour}"}
        sheet.conditional_format(TABLE_ROW, len(PAST_PRICE_FORMATS) - 1, _LAST_ROW, last_column, scale)
    if sheet.name not in ("Ranking", "By window", "Diagnostics"):
        return
    sheet.set_portrait()
    starts_a_group = f'$A{first_row}<>""'
    rule_above = {"top": 1, "top_color": f"#{style.GREY}"}
    format_if(starts_a_group, 0, rule_above | {"bold": True}, last=0)
    format_if(starts_a_group, 1, rule_above, last=1)
    cell = f"C{first_row}"
    if sheet.name == "By window":
        for condition, fill in shades(cell, f"${cell}:${xl_col_to_name(last_column)}{first_row}"):
            format_if(condition, 2, {"bg_color": f"#{fill}"})
    if sheet.name == "Ranking":  # counts share their columns with percentages
        row = f"${cell}:${xl_col_to_name(last_column)}{first_row}"
        format_if(f"SUMPRODUCT(--(ROUND({row},0)<>{row}))=0", 2, {"num_format": "0"})


def add_parameter_charts(canvas: Canvas, sheet: Any) -> None:
    """Add the parameter charts. Their titles are in cells, as a LibreOffice chart's own title cannot follow a cell."""
    for row in range(TABLE_ROW, _CHART_HEADING_ROW):
        sheet.set_row_pixels(row, _ROW_HEIGHT)
    canvas.colour_headings(sheet, _CHART_HEADING_ROW, FIRST_PAIR, len(COLUMNS))
    for number, axis in enumerate(AXES):
        down, across = divmod(number, ABREAST)
        title_row = TABLE_ROW + down * BAND_ROWS
        column = FIRST_PAIR + 2 * across + 1
        sheet.write_blank(title_row, column, None, canvas.look(bold=True, font_size=11, font_color=f"#{style.NAVY}"))
        sheet.write_blank(title_row + 1, column, None, canvas.look(GREY))
        chart = _chart(canvas.book, sheet.name, FIRST_PAIR + 2 * number, AXIS_TITLES[axis])
        sheet.insert_chart(title_row + 2, column, chart, {"object_position": _MOVE_AND_SIZE})
    sheet.print_area(0, 0, _CHART_HEADING_ROW - 1, FIRST_PAIR + 2 * ABREAST)
    sheet.fit_to_pages(width=1, height=1)


def _chart(book: Any, sheet: str, left: int, x_title: str) -> Any:
    first_row = _CHART_HEADING_ROW + 1
    last_row = _CHART_HEADING_ROW + LONGEST_CURVE
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    chart.add_series(
        {
            "name": [sheet, _CHART_HEADING_ROW, left + 1],
            "categories": [sheet, first_row, left, last_row, left],
            "values": [sheet, first_row, left + 1, last_row, left + 1],
            "line": {"color": f"#{style.NAVY}", "width": 1.75},
        }
    )
    chart.set_size({"width": _CHART_WIDTH, "height": PLOT_ROWS * _ROW_HEIGHT - 2})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_title({"none": True})
    chart.set_x_axis({"name": x_title, "num_format": "0", **AXIS})
    chart.set_y_axis({"name": "In the unit shown above", "major_gridlines": GRID, "num_format": "General", **AXIS})
    chart.set_legend({"none": True})
    return chart
