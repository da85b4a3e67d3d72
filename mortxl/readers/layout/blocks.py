"""Cutting a grid: to the cells that the user names, and into tables that stand side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import Grid, is_figure, tidy
from mortxl.readers.layout.labels import age_of
from mortxl.readers.layout.view import View, filled, find_ages, is_mostly_ages
from mortxl.readers.layout.words import kind_of

_ADDRESS = re.compile(r"([A-Z]{1,3})?([1-9][0-9]{0,7})?:([A-Z]{1,3})?([1-9][0-9]{0,7})?")


def cut_to(grid: Grid, cells: str) -> Grid:
    """The cells at an address such as A5:D125, A:D or 5:125, as a spreadsheet shows the file.

    If they start with figures, a row of headings right above them comes too.
    """
    match = _ADDRESS.fullmatch(cells.replace("$", "").replace(" ", "").upper())
    if not match or not any(match.groups()):
        raise MortxlError(f"The cells must be a rectangle such as 'A5:D125', not {cells!r}.")
    left, top, right, bottom = match.groups()
    first_row = int(top or 1) - 1
    last_row = int(bottom or len(grid.rows))
    columns = slice(_column_number(left or "A") - 1, _column_number(right or "ZZZ"))
    part = grid.cut(slice(first_row, last_row), columns)
    if not any(is_figure(cell) for row in part.rows for cell in row):
        raise MortxlError(f"{grid.source} has no figures in the cells {cells}.")
    if first_row and age_of(part.cell(0, 0)) and _is_headings(grid.rows[first_row - 1][columns]):
        return grid.cut(slice(first_row - 1, last_row), columns)
    return part


def _column_number(letters: str) -> int:
    """Convert a column's letters to its number: 1 for A, 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _is_headings(cells: Sequence[object]) -> bool:
    return any(map(tidy, cells[1:])) and not age_of(cells[0]) and not any(map(is_figure, cells))


def views_of(grid: Grid) -> list[View]:
    """A view of each table in a grid. Tables side by side are one, unless their ages differ."""
    view = find_ages(grid)
    starts = _columns_of_other_ages(view)
    if not starts:
        return [view]
    edges = [0, *starts, max(map(len, grid.rows))]
    first, *others = (find_ages(grid.cut(slice(None), slice(left, right))) for left, right in pairwise(edges))
    return [first, *(replace(other, title=_title(first)) if _continues(first, other) else other for other in others)]


def _continues(first: View, other: View) -> bool:
    """Whether a table with no title of its own has the headings of the first, as when a page is set in two halves."""
    if first.heading_row is None or other.heading_row != first.heading_row or _title(other):
        return False
    headings = [list(filled(view.rows[first.heading_row]).values()) for view in (first, other)]
    ages = [{age_of(view.cell(row, view.age_column)) for row in range(len(view.rows))} for view in (first, other)]
    return headings[0] == headings[1] and ages[0] & ages[1] <= {None}


def _title(view: View) -> list[str]:
    lines = (" ".join(filled(row).values()) for row in view.rows[: view.heading_row])
    return [line for line in lines if line]


def _columns_of_other_ages(view: View) -> list[int]:
    """Each column of ages that starts a new table: it has figures on both sides, and ages of its own."""
    if view.turned or view.heading_row is None:
        return []
    kinds = [kind_of(tidy(cell)) for cell in view.rows[view.heading_row]]
    if sum(kind in ("age", "x") for kind in kinds) < 2:
        return []
    body = range(view.heading_row + 1, len(view.rows))
    with_figures = {column for row in body for column, cell in enumerate(view.rows[row]) if is_figure(cell)}
    with_figures -= {column for column, kind in enumerate(kinds) if kind not in (None, "value")}
    starts = []
    ages = view.age_column
    for column in range(ages + 1, len(kinds)):
        if kinds[column] not in ("age", "x") or column > max(with_figures, default=0):
            continue
        follows_figures = any(ages < other < column for other in with_figures)
        holds_ages = is_mostly_ages(view.cell(row, column) for row in body)
        if follows_figures and holds_ages and any(_other_age(view, row, ages, column) for row in body):
            starts.append(column)
            ages = column
    return starts


def _other_age(view: View, row: int, first: int, second: int) -> bool:
    earlier = age_of(view.cell(row, first))
    later = age_of(view.cell(row, second))
    return later is not None and (earlier is None or earlier.start != later.start)
