"""What a job hands back, before it is laid out on sheets."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mortxl.analysis.checks import Check
from mortxl.reports.blocks import Block, Cell
from mortxl.tables.table import Table, title_of


class OutputTable(NamedTuple):
    """The table for one output sheet, and the settings on which it depends."""

    name: str
    block: Block
    used: Collection[str]
    caption: Cell = None
    """What its figures are of, such as a price's contract and year."""


class Results(NamedTuple):
    """All that a button has worked out."""

    basis: str
    """The data and model, in words."""
    sheets: list[OutputTable]
    summary: Sequence[str]
    """Lines for the Summary sheet; none if this button leaves it alone."""
    checks: list[Check]
    notes: Sequence[str]
    used: Collection[str]
    """The settings on which the summary and the checks depend."""


def describe_basis(data: Table, model: str, drawn_on: str) -> str:
    """For the line at the top of each output sheet."""
    extent = f"ages {data.axis.extent}, {data.years[0]}-{data.years[-1]}"
    return f"{title_of(data)}, {extent} (SHA-256 {data.fingerprint[:8]}), on {model} {drawn_on}".rstrip()
