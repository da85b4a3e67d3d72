"""The sheets of a blank template that the buttons fill. A button writes only values, so every format is set here."""

from typing import Any

from mortxl.reports import style
from mortxl.reports.blocks import TEXT
from mortxl.worksheet.templates import provenance, record
from mortxl.worksheet.templates.contents import BASIS_NAME, CAPTION_ROW, FORECAST_NAME, PRODUCTS, STAMP_ROW, TABLE_ROW
from mortxl.worksheet.templates.writing.backtest_sheets import add_parameter_charts, add_shading
from mortxl.worksheet.templates.writing.canvas import BAD_TEXT, GOOD_TEXT, GREY, HEADING, LAST_COLUMN, Canvas
from mortxl.worksheet.templates.writing.summary_sheet import lay_out_summary

_HEADING_ROW = TABLE_ROW - 1


def add_output(canvas: Canvas, name: str) -> Any:
    """Add an output sheet, with an empty table under a line that says whether it is up to date."""
    sheet = canvas.new_sheet(
        name, canvas.template.looks[name].title, "", style.NAVY, gridlines=name not in ("Summary", "Parameters")
    )
    _add_freshness(canvas, sheet, name)
    _wrap_across(canvas, sheet, STAMP_ROW, canvas.look(GREY, text_wrap=True, valign="top"))
    if name != "Summary":
        sheet.hide()  # until a run gives it something to show
    if name == "Summary" and canvas.template.summary is not None:
        lay_out_summary(canvas, sheet, canvas.template.summary)
        return sheet
    _format_columns(canvas, sheet, name)
    canvas.colour_headings(sheet, _HEADING_ROW, 0, LAST_COLUMN)
    _wrap_across(canvas, sheet, CAPTION_ROW, canvas.look(bold=True, text_wrap=True, valign="top"))
    if name == "Parameters":
        add_parameter_charts(canvas, sheet)
    else:
        sheet.freeze_panes(TABLE_ROW, 0)
        sheet.repeat_rows(_HEADING_ROW)
    if canvas.kind == "backtest":
        add_shading(canvas, sheet)
    if name == "Checks":
        canvas.colour_flags(sheet, "B6:B200")
    if name == "Basis" and PRODUCTS in canvas.template.inputs:
        canvas.book.define_name(BASIS_NAME, f"=Basis!$B${TABLE_ROW + 1}")
    if name == "Forecast":
        _set_up_forecast(canvas, sheet)
    return sheet


def add_record(canvas: Canvas) -> None:
    """Add the Record sheet: a row for each input, a column for each output, and under them whose data it holds."""
    outputs = canvas.template.outputs
    remark = "The inputs now, beside those that made each output. The buttons keep this."
    sheet = canvas.new_sheet("Record", "Record", remark)
    sheet.set_column(0, 0, 36, canvas.look())
    sheet.set_column(
        1, max(1 + len(outputs), 2 + provenance.LANDMARK_COUNT), 16, canvas.look(align="left", shrink=True)
    )
    sheet.write_row(_HEADING_ROW, 0, ["Input", "Now", *outputs], canvas.look(HEADING))
    sheet.write_column(_HEADING_ROW + 1, 0, record.labels(canvas.template))
    if provenance.slots(canvas.template):
        sheet.write_row(provenance.heading_row(canvas.template) - 1, 0, provenance.HEADINGS, canvas.look(HEADING))
    sheet.freeze_panes(TABLE_ROW, 1)
    sheet.hide()


def _format_columns(canvas: Canvas, sheet: Any, name: str) -> None:
    output = canvas.template.looks[name]
    for position, (width, number_format) in enumerate(output.columns):
        side = {"align": "left" if number_format == TEXT else "right", "indent": 1}
        body = canvas.look(side, num_format=number_format, text_wrap=position in output.wrapped, valign="top")
        heading = canvas.look(side, bold=True, text_wrap=True, valign="vcenter")
        is_last = position == len(output.columns) - 1
        sheet.set_column(position, LAST_COLUMN if is_last else position, width, body)
        sheet.write_blank(_HEADING_ROW, position, None, heading)
    # Any further heading looks like the last.
    sheet.set_row(_HEADING_ROW, 18, heading)


def _wrap_across(canvas: Canvas, sheet: Any, row: int, look: Any) -> None:
    """Merge the cells of a line above the table, so that its text wraps within the page however long it is."""
    count = len(canvas.template.top_widths(sheet.name))
    if count > 1:
        sheet.merge_range(row - 1, 0, row - 1, count - 1, "", look)
    else:
        sheet.write_blank(row - 1, 0, None, look)


def _add_freshness(canvas: Canvas, sheet: Any, name: str) -> None:
    cell = f"A{STAMP_ROW + 1}"
    formula = record.freshness(canvas.template, name, record.NOT_RUN)
    sheet.write_formula(cell, formula.text, canvas.look(GREY, bold=True), formula.value)
    canvas.colour_if(sheet, cell, record.CURRENT, GOOD_TEXT)
    canvas.colour_if(sheet, cell, record.CHANGED, BAD_TEXT)


def _set_up_forecast(canvas: Canvas, sheet: Any) -> None:
    """Keep the ages in view, and name the table for formulas."""
    sheet.fit_to_pages(width=0, height=1)
    sheet.freeze_panes(TABLE_ROW, 1)
    sheet.repeat_columns(0)
    canvas.name_matrix(FORECAST_NAME, "Forecast", TABLE_ROW)
