"""Improvement scales and long-term rates, from cells."""

from itertools import pairwise
from typing import Any

from mortxl.readers.files import source_and_column
from mortxl.readers.library import holds_scale, in_library
from mortxl.readers.ranges import scale_from_cells
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows, grid, is_one_cell
from mortxl.worksheet.functions.parameters import by_age

_STEPS_OF_GROUPS = ({5}, {10}, {1, 4, 5})


def improvement_of(cells: Rows, name: str = "improvement") -> Any:
    """One rate, or a scale."""
    if is_one_cell(cells) and in_library(cells[0][0]):
        return caches.library_scale(cells[0][0])
    if is_one_cell(cells):
        return cells[0][0]
    return scale_from_cells(grid(name, cells))


def long_term_rate_of(cells: Rows, is_linear: bool) -> Any:
    """Two columns are rates at some ages. In the linear method, ages that step as a table's do make a scale."""
    if len(cells[0]) != 2:
        return improvement_of(cells)
    ages = [row[0] for row in cells if isinstance(row[0], int | float)]
    steps = {later - earlier for earlier, later in pairwise(ages)}
    has_labels = any(isinstance(row[0], str) and row[0].strip() for row in cells[1:])
    if is_linear and (has_labels or steps <= {1} or steps in _STEPS_OF_GROUPS):
        return improvement_of(cells)
    return by_age("improvement", cells)


def table_or_scale(cells: Rows) -> Table | Scale:
    """A scale if the library or the first cell says that it is one."""
    first = cells[0][0]
    if is_one_cell(cells) and in_library(first):
        is_scale = holds_scale(source_and_column(first)[0], None)
    else:
        is_scale = not is_one_cell(cells) and "improvement" in str(first).lower()
    if is_scale:
        return improvement_of(cells, "table")
    return caches.rates(cells)
