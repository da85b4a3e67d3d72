"""Charts against labels, with automatic scales, because a template's charts are drawn before it has any figures."""

from collections.abc import Sequence
from typing import Any

from openpyxl.chart import LineChart, Series
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from mortxl.reports import charts
from mortxl.reports.charts import Placed
from mortxl.reports.style import SERIES

_FRAME = ("title", "x_axis", "y_axis", "legend", "graphical_properties", "roundedCorners", "varyColors")
_MOST_NAMES_BELOW = 4
"""The most names in a legend below a chart. A longer legend there would leave the lines little height."""
_SLANTED = -45 * 60_000
"""The angle of slanted axis labels. LibreOffice runs horizontal labels together."""


def curves(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> LineChart:
    """Draw a line for each column, on a bar chart's axes. The points are marked, so that a single point shows."""
    framed = charts.bars(placed, columns, title, x_title, y_title)
    chart = LineChart()
    for part in _FRAME:
        setattr(chart, part, getattr(framed, part))
    for number, position in enumerate(columns):
        round_of_colours, place = divmod(number, len(SERIES))
        colour = SERIES[place]
        series: Any = Series(placed.column(position, heading=True), title_from_data=True)
        line = LineProperties(w=18_000, solidFill=colour, prstDash="sysDash" if round_of_colours else "solid")
        series.graphicalProperties = GraphicalProperties(ln=line)
        series.marker = Marker("circle", 3, GraphicalProperties(solidFill=colour, ln=LineProperties(solidFill=colour)))
        series.smooth = False
        chart.series.append(series)
    chart.set_categories(placed.column(0))
    legend: Any = chart.legend
    if len(columns) > _MOST_NAMES_BELOW:
        legend.position = "r"
    _slant_labels(chart)
    return chart


def points_with_intervals(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> LineChart:
    """Draw points with error bars, from the four columns of `charts.intervals` and a column of the intervals' tops.

    Those make an unseen line, because LibreOffice leaves error bars out when it scales an axis.
    """
    chart: Any = charts.intervals(placed, columns[0], title, x_title, y_title)
    tops: Any = Series(placed.column(columns[-1], heading=True), title_from_data=True)
    tops.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
    tops.marker = Marker("none")
    chart.series.append(tops)
    chart.legend.legendEntry = [LegendEntry(idx=len(chart.series) - 1, delete=True)]
    chart.y_axis.scaling.min, chart.y_axis.scaling.max = 0, None
    _slant_labels(chart)
    return chart


def _slant_labels(chart: Any) -> None:
    chart.x_axis.txPr.bodyPr.rot = _SLANTED
