"""The charts on a template's Summary sheet. They read the output sheets, and so follow every run."""

from typing import Any, NamedTuple

from xlsxwriter.utility import xl_range_abs

from mortxl.reports import style
from mortxl.worksheet.templates.contents import SUMMARY_LINES, TABLE_ROW
from mortxl.worksheet.templates.writing.canvas import (
    AXIS,
    GRID,
    MOVE_BUT_DO_NOT_SIZE,
    SMALL_TYPE,
    TITLE_TYPE,
    size_chart,
)

_LOG_SCALE = {"log_base": 10, "num_format": "General"}
_SCALE_FROM_ZERO = {"min": 0, "num_format": "[>=1000]#,##0;General"}


class _Chart(NamedTuple):
    title: str
    x_title: str
    y_title: str
    columns: tuple[int, ...]
    rows: int
    """The most that it shows."""
    bars: bool = False
    log: bool = False
    signed: bool = False
    intervals: bool = False
    """Bars whose error bars are in the next two columns."""


_CHARTS = {
    "Ranking": _Chart("Forecast error of the best models", "Model", "MAPE of q (%)", (1,), 9, bars=True),
    "Incomes": _Chart("Income by age, for the first three products", "Age", "Income a year", (1, 2, 3), 120),
    "Forecast": _Chart("Forecast mortality by age", "Age", "q (log scale)", (1, 21, 41), 121, log=True),
    "Cash flows": _Chart("Expected payments", "Year from now", "Amount", (1, 2), 150),
    "Sensitivities": _Chart("Change in the liability", "Assumption", "Change (%)", (3,), 11, bars=True, signed=True),
    "By age": _Chart("By age, with 95% intervals", "Age band", "Actual / expected", (2,), 12, True, intervals=True),
    "By year": _Chart("By year, with 95% intervals", "Year", "Actual / expected", (2,), 15, True, intervals=True),
    "Risk": _Chart("Capital for longevity risk", "Measure", "Over the best estimate", (2,), 6, bars=True),
}


def add_charts(book: Any, outputs: dict[str, Any]) -> None:
    """For the first two outputs that have one."""
    charted = [name for name in outputs if name in _CHARTS][:2]
    for number, name in enumerate(charted):
        place = {"x_offset": 5 + 530 * number, "object_position": MOVE_BUT_DO_NOT_SIZE}
        outputs["Summary"].insert_chart(TABLE_ROW + SUMMARY_LINES, 0, _chart(book, name, _CHARTS[name]), place)


def _series(sheet: str, wanted: _Chart, column: int, colour: str) -> dict[str, Any]:
    """One column against the first. XlsxWriter counts rows from 0, so TABLE_ROW is the first under the headings."""
    last_row = TABLE_ROW + wanted.rows - 1
    cells = {
        "name": [sheet, TABLE_ROW - 1, column],
        "categories": [sheet, TABLE_ROW, 0, last_row, 0],
        "values": [sheet, TABLE_ROW, column, last_row, column],
    }
    if wanted.intervals:
        down, up = (f"='{sheet}'!{xl_range_abs(TABLE_ROW, each, last_row, each)}" for each in (column + 1, column + 2))
        error_bars = {"type": "custom", "minus_values": down, "plus_values": up}
        return {**cells, "fill": {"color": f"#{style.PALE_BLUE}"}, "gap": 60, "y_error_bars": error_bars}
    if wanted.bars:
        return {**cells, "fill": {"color": f"#{colour}"}, "gap": 60}
    return {**cells, "line": {"color": f"#{colour}", "width": 1.75}}


def _guides(book: Any, sheet: str, wanted: _Chart) -> Any:
    """A line at 100%; and an unseen one along the error bars' tops, which LibreOffice would otherwise cut off."""
    guides = book.add_chart({"type": "line"})
    as_lines = wanted._replace(bars=False, intervals=False)
    guides.add_series(_series(sheet, as_lines, wanted.columns[0] + 3, style.SERIES[1]))
    guides.add_series(_series(sheet, as_lines, wanted.columns[0] + 4, style.WHITE) | {"line": {"none": True}})
    return guides


def _chart(book: Any, sheet: str, wanted: _Chart) -> Any:
    chart = book.add_chart({"type": "column"} if wanted.bars else {"type": "scatter", "subtype": "straight"})
    for column, colour in zip(wanted.columns, style.SERIES, strict=False):
        chart.add_series(_series(sheet, wanted, column, colour))
    axis = dict(AXIS)
    scale = _LOG_SCALE if wanted.log else _SCALE_FROM_ZERO
    if wanted.intervals:
        scale = {"min": 0, "num_format": "0%"}
        chart.combine(_guides(book, sheet, wanted))
    if wanted.signed:
        scale = {"num_format": "General"}
        del axis["crossing"]
    size_chart(chart, 520, 320)
    chart.set_title({"name": wanted.title, "name_font": TITLE_TYPE})
    chart.set_x_axis({"name": wanted.x_title, **axis})
    chart.set_y_axis({"name": wanted.y_title, "major_gridlines": GRID, **axis, **scale})
    chart.set_legend({"position": "bottom", "font": SMALL_TYPE} if len(wanted.columns) > 1 else {"none": True})
    return chart
