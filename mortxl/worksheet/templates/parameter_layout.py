"""A template's Parameters sheet: the statistics, six charts beside them, and under those what the charts draw.

A button cannot change a chart, so each parameter has a pair of columns, and the charts read the first six pairs.
"""

from itertools import zip_longest

from mortxl.models.fit import Fit
from mortxl.reports.blocks import TEXT, Block
from mortxl.reports.views import FIGURE, PARAMETER, curves, figures, title_of_curve

FIRST_PAIR = 3
"""Its left column, counted from 0."""
CHART_ROWS = 27
"""From the top of the sheet's table to the pairs' titles. Their headings and figures follow."""
LONGEST_CURVE = 450
_PAIRS_FORMATTED = 40
COLUMNS = [(40, TEXT), (14, FIGURE), (2, TEXT), *[(9, TEXT), (22, PARAMETER)] * _PAIRS_FORMATTED]
"""The width and the number format of each."""


def laid_out(fit: Fit) -> Block:
    """All the sheet's cells, from the statistics' headings on."""
    statistics = figures(fit)
    columns: list[list[object]] = [list(column) for column in zip(*statistics.cells, strict=True)]
    columns.append([])
    under_charts = [None] * CHART_ROWS
    for name, curve in curves(fit).items():
        columns.append([*under_charts, title_of_curve(name, curve), str(curve.index.name).title(), *curve.index])
        columns.append([*under_charts, None, "Value", *curve])
    headings, *rows = zip_longest(*columns)
    return Block.of(headings, rows)
