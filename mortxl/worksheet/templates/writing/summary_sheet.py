"""A template's Summary sheet and its charts, laid out by the code that lays out a report's."""

import re
from typing import Any

from openpyxl import Workbook
from openpyxl.xml.functions import tostring

from mortxl.reports import style
from mortxl.reports.blocks import Block
from mortxl.reports.charts import Placed, with_chart_caches
from mortxl.reports.package import pack, unpack
from mortxl.reports.summary import (
    ALL_PASSED,
    CHART_DATA,
    CHART_ROWS,
    GAP_ROWS,
    HEADINGS_ROW,
    ROW_HEIGHT,
    TOTAL,
    VERDICT_ROW,
    WIDTHS,
    Chart,
    Look,
    SummaryLayout,
    slots_of,
)
from mortxl.worksheet.templates.contents import BUTTONS, TABLE_ROW, Template
from mortxl.worksheet.templates.display import chart_corners
from mortxl.worksheet.templates.writing.canvas import BAD_TEXT, GOOD_TEXT, MOVE_BUT_DO_NOT_SIZE, Canvas

_PIXELS_A_CHARACTER = 7
_A_SCREEN = 800
_CHART_WIDTH = sum(WIDTHS) * _PIXELS_A_CHARACTER // 2 + 12
_CHART_HEIGHT = round(CHART_ROWS * ROW_HEIGHT * 96 / 72) - 10
_STAND_IN = "mortxl chart {}"


def lay_out_summary(canvas: Canvas, sheet: Any, layout: SummaryLayout) -> None:
    """Lay out the Summary sheet. Until the first run, all but one line of it is hidden."""
    for column, width in enumerate(WIDTHS):
        sheet.set_column(column, column, width, canvas.look())
    not_run = f"There are no results yet. Fill in the Settings sheet, and press {BUTTONS[canvas.template.main]} there."
    sheet.write(VERDICT_ROW - 1, 0, not_run, canvas.look(bold=True, font_size=11, indent=1))
    canvas.colour_if(sheet, f"A{VERDICT_ROW}", ALL_PASSED, GOOD_TEXT)
    canvas.colour_if(sheet, f"A{VERDICT_ROW}", "review", BAD_TEXT)
    slots = list(slots_of(layout))
    for slot in slots:
        look = canvas.look(_for_xlsxwriter(slot.look), num_format=slot.number_format)
        if slot.last_column > slot.first_column:
            sheet.merge_range(slot.row - 1, slot.first_column - 1, slot.row - 1, slot.last_column - 1, "", look)
        else:
            sheet.write_blank(slot.row - 1, slot.first_column - 1, None, look)
        sheet.set_row(slot.row - 1, None, None, {"hidden": True})
    for row in GAP_ROWS:  # these keep the charts out of sight for as long as they are empty
        sheet.set_row(row - 1, _A_SCREEN / len(GAP_ROWS))
    for row in range(layout.charts_row, layout.remarks_row):
        sheet.set_row(row - 1, ROW_HEIGHT + 0.75)  # LibreOffice would shrink a row of the usual height
    is_total = {"type": "formula", "criteria": f'=$A{HEADINGS_ROW + 1}="{TOTAL}"'}
    table = (HEADINGS_ROW, 0, HEADINGS_ROW + layout.most_rows - 1, len(WIDTHS) - 1)
    sheet.conditional_format(*table, is_total | {"format": canvas.book.add_format({"bold": True})})
    for number, chart in enumerate(layout.charts):
        _stand_in(canvas, sheet, chart, layout.charts_row - 1, 0, number * (_CHART_WIDTH + 6))
    sheet.print_area(0, 0, slots[-1].row - 1, len(WIDTHS) - 1)
    sheet.set_portrait()
    sheet.fit_to_pages(width=1, height=1)


def _for_xlsxwriter(look: Look) -> dict[str, Any]:
    given = {"font_size": look.size, "font_color": f"#{look.colour}", "bold": look.bold, "text_wrap": look.is_wrapped}
    given |= {"align": look.side, "valign": "vcenter" if look.vertical == "center" else look.vertical, "indent": 1}
    if look.fill:
        given["bg_color"] = f"#{look.fill}"
    if look.is_ruled:
        given |= {"bottom": 1, "bottom_color": f"#{style.RULE}"}
    return given


def add_chart_data(canvas: Canvas, outputs: dict[str, Any]) -> None:
    """Add the hidden sheet of chart figures, and the charts that stand beside other sheets' tables."""
    for name, chart in canvas.template.side_charts:
        _stand_in(canvas, outputs[name], chart, TABLE_ROW, len(canvas.template.looks[name].columns), 20)
    sheet = canvas.book.add_worksheet(CHART_DATA)
    sheet.set_vba_name(f"Sheet{len(canvas.book.worksheets())}")
    sheet.write("A1", "")
    sheet.hide()


def _stand_in(canvas: Canvas, sheet: Any, chart: Chart, row: int, column: int, from_left: int) -> None:
    """Place a stand-in chart with XlsxWriter. `with_real_charts` later replaces its content."""
    empty = canvas.book.add_chart({"type": "column"})
    empty.add_series({"values": [sheet.name, 0, 0, 0, 0]})
    empty.set_title({"name": _STAND_IN.format(canvas.template.charts.index(chart))})
    empty.set_size({"width": _CHART_WIDTH, "height": _CHART_HEIGHT})
    place = {"x_offset": from_left, "object_position": MOVE_BUT_DO_NOT_SIZE, "description": chart.title}
    sheet.insert_chart(row, column, empty, place)


def with_real_charts(content: bytes, template: Template) -> bytes:
    """The workbook, with each chart drawn as in a report, over the room for its figures."""
    parts = unpack(content)
    data_sheet = Workbook().create_sheet(CHART_DATA)
    corners = chart_corners(template.charts)
    for name, xml in parts.items():
        if name.startswith("xl/charts/") and (found := re.search(_STAND_IN.format(r"(\d+)").encode(), xml)):
            chart = template.charts[int(found[1])]
            room = Block.of([None] * (1 + chart.most_columns), [[None] * (1 + chart.most_columns)] * chart.most_rows)
            top, left = corners[chart]
            parts[name] = tostring(chart.drawn(Placed(data_sheet, top, room, left))._write())
    return pack(with_chart_caches(parts, {CHART_DATA: lambda row, column: None}))
