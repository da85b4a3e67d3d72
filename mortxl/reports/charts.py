"""Native charts over tables that are already on a sheet."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, unescape

from openpyxl.chart import AreaChart, BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.data_source import NumDataSource, NumRef
from openpyxl.chart.error_bar import ErrorBars
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties
from openpyxl.utils import get_column_letter
from openpyxl.utils.cell import range_to_tuple
from openpyxl.worksheet.worksheet import Worksheet

from mortxl.reports.blocks import MONEY, Block, Cell, shown_value
from mortxl.reports.package import Parts
from mortxl.reports.style import GREY, MID_BLUE, NAVY, PALE_BLUE, RULE, SERIES

_MOST_LABELS = 10
_SLANTED = -45 * 60_000
"""The angle of slanted axis labels. LibreOffice ignores label spacing, and runs horizontal labels together."""
CellAt = Callable[[int, int], Cell]
"""A function that returns a sheet's cell, given its row and column counted from 1."""
_REFERENCE = re.compile(
    r"<(c:|)(tx|cat|val|xVal|yVal|plus|minus)><\1(?:num|str)Ref><\1f>([^<]*)</\1f>.*?</\1(?:num|str)Ref>", re.DOTALL
)


class Placed(NamedTuple):
    """A block on a sheet, with its headings in row `top`. Its own columns count from 0."""

    sheet: Worksheet
    top: int
    block: Block
    left: int = 1

    def column(self, position: int, heading: bool = False) -> Reference:
        """Return a reference to one column's cells, with or without its heading."""
        left = self.left + position
        first_row = self.top if heading else self.top + 1
        return Reference(self.sheet, left, first_row, left, self.bottom)

    def figures(self, *positions: int) -> list[float]:
        """Return the numbers in the given columns, ignoring other cells."""
        cells = (row[position] for row in self.block.rows for position in positions)
        return [cell for cell in cells if isinstance(cell, int | float)]

    @property
    def bottom(self) -> int:
        """The number of the block's last row on the sheet."""
        return self.top + len(self.block.rows)

    @property
    def absolute_area(self) -> str:
        """The absolute address of the whole block, such as '$A$4:$F$20'."""
        return f"$A${self.top}:${self._last_letter}${self.bottom}"

    @property
    def area_of_figures(self) -> str:
        """The address of the block without its headings and first column, such as 'B5:F20'."""
        return f"B{self.top + 1}:{self._last_letter}{self.bottom}"

    @property
    def _last_letter(self) -> str:
        return get_column_letter(len(self.block.headings))


def lines(
    placed: Placed,
    columns: Sequence[int],
    title: str,
    x_title: str,
    y_title: str,
    *,
    log: bool = False,
    colours: Sequence[str] = SERIES,
) -> ScatterChart:
    """Draw a line chart of the given columns against the first column, which must hold numbers."""
    chart = ScatterChart(scatterStyle="lineMarker")
    for number, position in enumerate(columns):
        series = Series(placed.column(position, heading=True), placed.column(0), title_from_data=True)
        chart.series.append(_as_line(series, colours[number % len(colours)]))
    across = placed.figures(0)
    if len(set(across)) > 1:
        chart.x_axis.scaling.min = 5 * math.floor(min(across) / 5)
        chart.x_axis.scaling.max = 5 * math.ceil(max(across) / 5)
    chart.x_axis.majorGridlines = None
    chart.x_axis.number_format = "0"
    values = placed.figures(*columns)
    if log:
        chart.y_axis.scaling.logBase = 10
    elif all(value > 0 for value in values):  # left to itself, the axis would start at 0
        chart.y_axis.scaling.min = _round_floor(values)
    _finish(chart, title, x_title, y_title)
    _group_thousands(chart, values)
    return chart


def bars(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> BarChart:
    """Draw a bar chart of the given columns, with the labels from the first column."""
    chart = BarChart(gapWidth=60)
    for number, position in enumerate(columns):
        series = Series(placed.column(position, heading=True), title_from_data=True)
        series.graphicalProperties = GraphicalProperties(solidFill=SERIES[number % len(SERIES)])
        series.invertIfNegative = False
        chart.series.append(series)
    chart.set_categories(placed.column(0))
    values = placed.figures(*columns)
    if all(value >= 0 for value in values):
        chart.y_axis.scaling.min = 0
    _finish(chart, title, x_title, y_title)
    _group_thousands(chart, values)
    return chart


def slanted_bars(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> BarChart:
    """Draw a bar chart with slanted labels, for labels that would run together if they were horizontal."""
    chart = bars(placed, columns, title, x_title, y_title)
    labels: Any = chart.x_axis.txPr
    labels.bodyPr.rot = _SLANTED
    return chart


def stacked(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> BarChart:
    """Draw a stacked bar chart of the given columns, for a first column that has many labels."""
    chart = slanted_bars(placed, columns, title, x_title, y_title)
    chart.grouping, chart.overlap, chart.gapWidth = "stacked", 100, 15
    chart.x_axis.tickLblSkip = chart.x_axis.tickMarkSkip = _MOST_LABELS
    return chart


def ranked(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> BarChart:
    """Draw horizontal bars, with the first label at the top. Two columns of opposite signs make a tornado chart."""
    chart = bars(placed, columns, title, x_title, y_title)
    chart.type, chart.overlap, chart.gapWidth = "bar", 100, 40
    chart.x_axis.scaling.orientation = "maxMin"
    chart.y_axis.crosses = "max"  # which keeps the scale at the foot
    chart.y_axis.scaling.min = None if len(columns) > 1 else 0
    chart.y_axis.tickLblPos = "nextTo"
    return chart


def waterfall(placed: Placed, columns: Sequence[int], title: str, x_title: str, y_title: str) -> BarChart:
    """Draw a waterfall chart from a `waterfall_block`. Each step's bar starts where the previous one ended."""
    chart = ranked(placed, columns, title, x_title, y_title)
    chart.grouping, chart.legend = "stacked", None
    for series, colour in zip(chart.series, (None, SERIES[1], SERIES[1], SERIES[2], SERIES[2], NAVY), strict=True):
        series.graphicalProperties = GraphicalProperties(solidFill=colour, ln=LineProperties(noFill=True))
        series.graphicalProperties.noFill = colour is None
    return chart


def waterfall_block(steps: Mapping[str, float], total: str) -> Block:
    """Build a waterfall chart's data. Stacked bars cannot cross zero, so each step is split at zero into two parts."""
    rows: list[list[object]] = []
    start = 0.0
    for name, change in steps.items():
        low, high = sorted([start, start + change])
        unseen = low if low > 0 else min(high, 0)
        parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
        rows.append([name, unseen, *(parts if change > 0 else [0, 0]), *([0, 0] if change > 0 else parts), 0])
        start += change
    rows.append([total, 0, 0, 0, 0, 0, start])
    return Block.of(["Step", "Unseen", "Rise", "Rise below zero", "Fall", "Fall below zero", "Total"], rows)


def fan(placed: Placed, lines_at: Sequence[int], bands_at: int, title: str, x_title: str, y_title: str) -> AreaChart:
    """Draw a fan chart: two lines over two bands, one inside the other.

    They are stacked from four columns at `bands_at`: the outer band's foot, which is not seen, and then three depths.
    """
    chart = AreaChart(grouping="stacked")
    for position, colour in enumerate((None, PALE_BLUE, MID_BLUE, PALE_BLUE), bands_at):
        band = Series(placed.column(position, heading=True), title_from_data=True)
        band.graphicalProperties = GraphicalProperties(solidFill=colour, ln=LineProperties(noFill=True))
        band.graphicalProperties.noFill = colour is None
        chart.series.append(band)
    chart.set_categories(placed.column(0))
    over = LineChart()
    for position, colour in zip(lines_at, (SERIES[1], NAVY), strict=True):
        over.series.append(_as_line(Series(placed.column(position, heading=True), title_from_data=True), colour))
    over.set_categories(placed.column(0))
    _finish(chart, title, x_title, y_title)
    chart.x_axis.tickLblSkip = chart.x_axis.tickMarkSkip = 5 * math.ceil(len(placed.block.rows) / (5 * _MOST_LABELS))
    years: Any = chart.x_axis.txPr
    years.bodyPr.rot = _SLANTED
    legend: Any = chart.legend
    legend.legendEntry = [LegendEntry(idx=unnamed, delete=True) for unnamed in (0, 3)]
    chart += over
    return chart


def intervals(
    placed: Placed, column: int, title: str, x_title: str, y_title: str, number_format: str = "0%"
) -> LineChart:
    """Draw a point with error bars for each label. The three columns after `column` hold the lengths of the error bars
    down and up, and a reference line.
    """
    chart = LineChart()
    points = Series(placed.column(column, heading=True), title_from_data=True)
    points.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
    points.marker = Marker("circle", 7, GraphicalProperties(solidFill=NAVY, ln=LineProperties(solidFill=NAVY)))
    down, up = (NumDataSource(NumRef(str(placed.column(column + step)))) for step in (1, 2))
    bar = GraphicalProperties(ln=LineProperties(w=15_000, solidFill=NAVY))
    points.errBars = ErrorBars(errDir="y", errBarType="both", errValType="cust", minus=down, plus=up, spPr=bar)
    # openpyxl would write minus before plus, which is against the schema.
    error_bars: Any = points.errBars
    error_bars.__elements__ = ("errDir", "errBarType", "errValType", "noEndCap", "plus", "minus", "val", "spPr")
    line = _as_line(Series(placed.column(column + 3, heading=True), title_from_data=True), SERIES[1])
    chart.series = [points, line]
    chart.set_categories(placed.column(0))
    _finish(chart, title, x_title, y_title)
    chart.y_axis.number_format = number_format
    # LibreOffice leaves error bars out when it scales an axis.
    shown = placed.figures(column, column + 3)
    for row in placed.block.rows:
        point, down_by, up_by = row[column : column + 3]
        if isinstance(point, float) and isinstance(down_by, float) and isinstance(up_by, float):
            shown += [point - down_by, point + up_by]
    chart.y_axis.scaling.min = _round_floor(shown)
    chart.y_axis.scaling.max = _round_ceiling(shown)
    return chart


def _as_line(series: Any, colour: str) -> Any:
    series.marker = Marker("none")
    series.smooth = False
    series.graphicalProperties = GraphicalProperties(ln=LineProperties(w=20_000, solidFill=colour))
    return series


def _group_thousands(chart: Any, values: Sequence[float]) -> None:
    if any(abs(value) >= 1000 for value in values):
        chart.y_axis.number_format = MONEY


def _round_floor(values: Sequence[float]) -> float | None:
    """Return a round number at or just below the least value, or None (an automatic axis) if all are equal."""
    if not values or math.isclose(min(values), max(values), abs_tol=1e-12):
        return None
    decimals = -math.floor(math.log10((max(values) - min(values)) / 2))
    return round(math.floor(min(values) * 10**decimals) / 10**decimals, decimals)


def _round_ceiling(values: Sequence[float]) -> float | None:
    floor = _round_floor([-value for value in values])
    return None if floor is None else -floor


def _finish(chart: Any, title: str, x_title: str, y_title: str) -> None:
    chart.roundedCorners = False
    chart.varyColors = False
    chart.graphical_properties = GraphicalProperties(solidFill="FFFFFF", ln=LineProperties(solidFill=RULE))
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=RULE))
    chart.y_axis.number_format = "General"
    small = CharacterProperties(sz=900, b=False, solidFill=GREY)
    _entitle(chart, title, CharacterProperties(sz=1100, b=True, solidFill=NAVY))
    for axis, text in ((chart.x_axis, x_title), (chart.y_axis, y_title)):
        _entitle(axis, text, small)
        # Unless told not to, openpyxl marks axes as deleted, and Excel hides them.
        axis.delete = False
        axis.tickLblPos = "low"
        axis.txPr = _rich(small)
    if isinstance(chart, ScatterChart):
        chart.x_axis.crosses = chart.y_axis.crosses = "min"
    if len(chart.series) > 1:
        chart.legend.position = "b"
        chart.legend.overlay = False
        chart.legend.txPr = _rich(small)
    else:
        chart.legend = None


def _entitle(part: Any, text: str, font: CharacterProperties) -> None:
    part.title = text
    part.title.overlay = False
    paragraph = part.title.tx.rich.p[0]
    paragraph.pPr = ParagraphProperties(defRPr=font)
    paragraph.r[0].rPr = font


def _rich(font: CharacterProperties) -> RichText:
    return RichText(p=[Paragraph(pPr=ParagraphProperties(defRPr=font), endParaRPr=font)])


def with_chart_caches(parts: Parts, sheets: dict[str, CellAt]) -> Parts:
    """Return the file's parts with cached values added to every chart reference to one of `sheets`."""

    def cached(found: re.Match[str]) -> str:
        prefix, role, reference = found.groups()
        if "!" not in reference or not re.search(r"[A-Z]\$?\d+$", reference):
            return found[0]
        sheet, (left, top, right, bottom) = range_to_tuple(unescape(reference))
        if sheet not in sheets or not (left and top and right and bottom):
            return found[0]
        cells = [sheets[sheet](row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)]
        values = [shown_value(cell) for cell in cells]
        kind = "str" if role in ("tx", "cat") else "num"
        points = "".join(
            f'<{prefix}pt idx="{i}"><{prefix}v>{escape(str(value))}</{prefix}v></{prefix}pt>'
            for i, value in enumerate(values)
            if value is not None and (kind == "str" or not isinstance(value, str))
        )
        cache = f'<{prefix}{kind}Cache><{prefix}ptCount val="{len(values)}"/>{points}</{prefix}{kind}Cache>'
        return f"<{prefix}{role}><{prefix}{kind}Ref><{prefix}f>{reference}</{prefix}f>{cache}</{prefix}{kind}Ref>"

    charts = [name for name in parts if re.fullmatch(r"xl/charts/chart\d+\.xml", name)]
    return parts | {name: _REFERENCE.sub(cached, parts[name].decode()).encode() for name in charts}
