"""A Summary sheet: the headline figures, one table, two charts, and whatever needs judgement.

A template's Summary and its report's are both made from what is here, so that they cannot drift apart. A template's
buttons write only values, so all that never changes is in a `SummaryLayout`, and the results are in a `Summary`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from textwrap import wrap
from typing import Any, NamedTuple

from mortxl.reports import style
from mortxl.reports.blocks import TEXT, Block, Cell, plain
from mortxl.reports.charts import Placed

CHART_DATA = "Chart data"
"""The name of the hidden sheet that holds the figures behind the charts."""
TOTAL = "Total"
"""A row of the table that starts with this word is in bold."""
WIDTHS = (36, 18, 18, 18, 18, 18, 18)
"""The widths of the columns, in characters. Each headline figure spans a quarter of the total."""
ROW_HEIGHT = 15.0
CHART_ROWS = 17
VERDICT_ROW = 4
ALL_PASSED = "All checks passed."
HEADINGS_ROW = 12
GAP_ROWS = (5, 9)
_SPANS_OF_FIGURES = ((1, 1), (2, 3), (4, 5), (6, 7))
_FIGURES_ROW = 6
_MOST_REMARKS = 12
_LINE_HEIGHT = 13.5
_TALLEST_ROW = 400
_LETTERS_A_CHARACTER = 1.12
"""The letters of 10-point text that fit in one unit of column width, which is based on a wider character."""


class Look(NamedTuple):
    """How a cell appears, in terms that both of the libraries for writing workbooks can follow."""

    size: int = 10
    colour: str = "000000"
    bold: bool = False
    fill: str | None = None
    side: str = "left"
    is_wrapped: bool = True
    is_ruled: bool = False
    vertical: str = "top"


_FIGURE_LABEL = Look(colour=style.GREY, bold=True, fill=style.BAND, vertical="bottom")
_FIGURE = Look(22, style.NAVY, bold=True, fill=style.BAND, is_wrapped=False, vertical="center")
_FIGURE_MEANING = Look(9, style.GREY, fill=style.BAND)
_HEADING = Look(12, style.NAVY, bold=True, is_wrapped=False, vertical="bottom")


class Chart(NamedTuple):
    """The definition of a chart, without its data. The data are a block with labels in its first column."""

    draw: Callable[..., Any]
    """The function that draws the chart, such as one from reports/charts.py."""
    title: str
    x_title: str
    y_title: str
    most_rows: int
    most_columns: int
    """The most columns of figures that the chart shows, not counting the labels."""
    number_format: str = "General"
    """The number format of the value axis."""

    def drawn(self, placed: Placed) -> Any:
        """Draw the chart from a block that is already on a sheet."""
        chart = self.draw(placed, range(1, len(placed.block.headings)), self.title, self.x_title, self.y_title)
        chart.y_axis.number_format = self.number_format
        return chart

    def cut(self, block: Block) -> Block:
        """Trim a block to the rows and columns that the chart can show."""
        width = 1 + self.most_columns
        rows = [row[:width] for row in block.rows[: self.most_rows]]
        return Block(block.headings[:width], rows, block.formats[:width])


class SummaryLayout(NamedTuple):
    """The formats and charts that are the same in every Summary of one kind of job."""

    figure_formats: tuple[str, str, str, str]
    table_formats: Sequence[str]
    """The number format of each column of the table, which has no more columns than WIDTHS."""
    most_rows: int
    """The most rows that the table can have, not counting its headings."""
    charts: tuple[Chart, Chart]

    @property
    def charts_row(self) -> int:
        """The row in which the charts start."""
        return HEADINGS_ROW + self.most_rows + 2

    @property
    def remarks_row(self) -> int:
        """The row of the heading under the charts."""
        return self.charts_row + CHART_ROWS


class Headline(NamedTuple):
    """A headline figure, with its label and the explanation that is shown under it."""

    label: str
    value: float | str
    meaning: str


class Summary(NamedTuple):
    """The contents of the Summary sheet for one run."""

    layout: SummaryLayout
    title: str
    figures: tuple[Headline, Headline, Headline, Headline]
    lead: str
    """One or two sentences under the figures."""
    table_title: str
    table: Block
    charts: Mapping[Chart, Block]
    remarks: Sequence[str] = ()
    """What the reader should weigh, besides the checks that failed."""


class Slot(NamedTuple):
    """A cell of the Summary, or several that are merged. Rows and columns count from 1."""

    row: int
    first_column: int
    last_column: int
    look: Look
    number_format: str = TEXT
    value: Cell = None


def slots_of(layout: SummaryLayout, summary: Summary | None = None, findings: Sequence[str] = ()) -> Iterator[Slot]:
    """Yield every cell below the verdict, left empty if there is no summary yet. `findings` are the failed checks."""
    figures = summary.figures if summary else [Headline("", "", "")] * len(_SPANS_OF_FIGURES)
    for span, figure, number_format in zip(_SPANS_OF_FIGURES, figures, layout.figure_formats, strict=True):
        yield Slot(_FIGURES_ROW, *span, _FIGURE_LABEL, TEXT, plain(figure.label))
        yield Slot(_FIGURES_ROW + 1, *span, _FIGURE, number_format, plain(figure.value))
        yield Slot(_FIGURES_ROW + 2, *span, _FIGURE_MEANING, TEXT, plain(figure.meaning))
    yield _across(HEADINGS_ROW - 2, Look(11), summary.lead if summary else "")
    yield _across(HEADINGS_ROW - 1, _HEADING, summary.table_title if summary else "")

    cells = summary.table.cells if summary else []
    for down in range(1 + layout.most_rows):
        row = cells[down] if down < len(cells) else []
        for across, number_format in enumerate(layout.table_formats):
            side = "left" if number_format == TEXT else "right"
            look = Look(side=side, is_ruled=True, vertical="center")
            if down == 0:
                look = Look(colour=style.WHITE, bold=True, fill=style.NAVY, side=side, vertical="bottom")
            value = row[across] if across < len(row) else None
            yield Slot(HEADINGS_ROW + down, across + 1, across + 1, look, number_format if down else TEXT, value)

    yield from _remarks(layout.remarks_row, _fitted(findings), _fitted(summary.remarks if summary else ()))


def _remarks(row: int, findings: list[str], remarks: list[str]) -> Iterator[Slot]:
    """Yield the cells for findings and for remarks. Each has its own rows, because a template's colours are fixed."""
    for heading, texts, colour in (("To review", findings, style.BAD_TEXT), ("To bear in mind", remarks, "000000")):
        yield _across(row, _HEADING, heading if texts else "")
        for number in range(_MOST_REMARKS):
            yield _across(row + 1 + number, Look(colour=colour), texts[number] if number < len(texts) else "")
        row += 1 + _MOST_REMARKS


def _fitted(texts: Sequence[str]) -> list[str]:
    """Fit the texts into the rows available, joining any extra ones into the last row."""
    return [*texts[: _MOST_REMARKS - 1], *filter(None, [" ".join(texts[_MOST_REMARKS - 1 :])])]


def _across(row: int, look: Look, text: str) -> Slot:
    return Slot(row, 1, len(WIDTHS), look, TEXT, plain(text))


def row_heights(slots: Sequence[Slot]) -> dict[int, float]:
    """Return the height in points that shows all of each row's text. An empty row has height 0, and is hidden."""
    heights = dict.fromkeys(GAP_ROWS, ROW_HEIGHT / 2)
    for slot in slots:
        height = 0.0
        if slot.value is not None and slot.look.is_wrapped:
            width = sum(WIDTHS[slot.first_column - 1 : slot.last_column])
            height = height_for(slot.value, width, slot.look.size)
        elif slot.value is not None:
            height = slot.look.size + 12
        heights[slot.row] = max(heights.get(slot.row, 0), height)
    return heights


def height_for(cell: Cell, width: float, size: int = 10) -> float:
    """The height in points of a row that shows all of a wrapped cell, in a column of that width."""
    letters_a_line = max(int(width * _LETTERS_A_CHARACTER * 10 / size) - 2, 1)
    lines = len(wrap(cell, letters_a_line)) if isinstance(cell, str) else 1
    return min(max(lines, 1) * _LINE_HEIGHT * size / 10 + 3, _TALLEST_ROW)


def verdict_on(findings: Sequence[str]) -> str:
    """Return the line above the figures, which says that all checks passed or how many findings need review."""
    if not findings:
        return ALL_PASSED
    count = "One finding needs" if len(findings) == 1 else f"{len(findings)} findings need"
    return f"{count} your review before you rely on these figures. See the foot of this sheet."
