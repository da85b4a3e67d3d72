"""A template's Parameters sheet: the statistics, six charts beside them, and under those what the charts draw.

A button cannot change a chart, so each parameter has a pair of columns, and the charts read the first six pairs.
For the same reason, each chart has a fixed horizontal axis, and its title and unit stand in the cells above it.
"""

from itertools import zip_longest

from mortxl.models.fit import Fit
from mortxl.reports.blocks import TEXT, Block
from mortxl.reports.views import (
    CHARTS,
    FIGURE,
    PARAMETER,
    curves,
    curves_along,
    figures,
    labels_of_curve,
    title_of_curve,
)

FIRST_PAIR = 3
"""The left column of the first pair of parameter columns, counted from 0."""
AXES = ("age", "age", "age", "year", "year", "cohort")
"""What each chart is drawn against."""
ABREAST = 3
PLOT_ROWS = 11
BAND_ROWS = PLOT_ROWS + 3
"""The number of rows for a band of charts: an empty row, the title, the unit, and the chart itself."""
CHART_ROWS = CHARTS // ABREAST * BAND_ROWS + 1
"""The number of rows from the top of the sheet's table to the headings of the pairs of columns."""
_FORMAT_3_CHART_ROWS = 27
LONGEST_CURVE = 450
_PAIRS_FORMATTED = 40
COLUMNS = [(42, TEXT), (14, FIGURE), (2, TEXT), *[(13, TEXT), (42, PARAMETER)] * _PAIRS_FORMATTED]
"""The width and the number format of each column."""


def laid_out(fit: Fit) -> Block:
    """All the sheet's cells, from the statistics' headings on."""
    pairs: list[list[object]] = []
    drawn = []
    for name, curve in curves_along(fit, AXES).items():
        labels = labels_of_curve(fit, name, curve)
        drawn.append(labels)
        pairs.append([*[None] * CHART_ROWS, labels.x_title, *curve.index])
        pairs.append([*[None] * CHART_ROWS, labels.title, *curve])
    for number, labels in enumerate(drawn[:CHARTS]):
        down, across = divmod(number, ABREAST)
        band = [None, labels.title, labels.y_title, *[None] * PLOT_ROWS]
        pairs[2 * across + 1][down * BAND_ROWS : (down + 1) * BAND_ROWS] = band
    return _beside_statistics(fit, pairs)


def laid_out_in_format_3(fit: Fit) -> Block:
    """Return the sheet's cells for format 3, whose charts take their titles from the row above the pairs' headings."""
    pairs: list[list[object]] = []
    under_charts = [None] * _FORMAT_3_CHART_ROWS
    for name, curve in curves(fit).items():
        pairs.append([*under_charts, title_of_curve(name, curve), str(curve.index.name).title(), *curve.index])
        pairs.append([*under_charts, None, "Value", *curve])
    return _beside_statistics(fit, pairs)


def _beside_statistics(fit: Fit, pairs: list[list[object]]) -> Block:
    statistics = zip(*figures(fit).cells, strict=True)
    headings, *rows = zip_longest(*statistics, [], *pairs)
    return Block.of(headings, rows)
