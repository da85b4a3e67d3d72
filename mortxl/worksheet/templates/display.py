"""What a button changes besides cells: the heights of rows, what is hidden, names, and the sheet that is in front.

None of it affects a result, so a spreadsheet that cannot do some part carries on.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from mortxl.reports.summary import Chart


class ColumnSpan(NamedTuple):
    """Some columns of a sheet, counted from 1."""

    sheet: str
    first: int
    last: int
    is_hidden: bool


@dataclass
class Display:
    """The changes that a button makes to the display. Hiding unused rows and columns keeps gaps out of charts."""

    row_heights: dict[str, dict[int, float]] = field(default_factory=dict)
    """Row heights in points, by sheet and then by row from 1. A height of 0 hides the row; any other shows it."""
    columns: list[ColumnSpan] = field(default_factory=list)
    sheets_shown: dict[str, bool] = field(default_factory=dict)
    names: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The new sheet and area, such as '$A$5:$K$60', for each defined name that the workbook already has."""
    front: str | None = None
    """The sheet to show when the work is done."""


def chart_corners(charts: list[Chart]) -> dict[Chart, tuple[int, int]]:
    """Return the row and column at which each chart's figures start. No two charts share a row or a column, so each can
    hide its own.
    """
    corners = {}
    row, column = 1, 1
    for chart in charts:
        corners[chart] = (row, column)
        row += chart.most_rows + 2
        column += chart.most_columns + 2
    return corners
