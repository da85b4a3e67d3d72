"""Where a list of lives stands in a file: its sheet, its row of headings, and whatever is above and beside it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import squashed
from mortxl.base.errors import needs_argument
from mortxl.readers.formats.grid import Grid, argument, is_figure, tidy
from mortxl.readers.lists.headings import Columns, recognised

SEARCHED_ROWS = 50
_FEWEST_SHARED_HEADINGS = 3


class Plain(NamedTuple):
    """A list in mortxl's own names, whose other columns are not guessed at."""

    headings: Sequence[str]
    """A list is plain if it has all of these, and nothing is mapped."""
    guessed: Sequence[str]
    """The only fields that are still found by a usual heading."""
    guarded: Sequence[str]
    """The only fields for which a heading that is nearly the same is refused as misspelt."""


class ListKind(NamedTuple):
    """What a kind of list holds."""

    fields: Sequence[str]
    required: Sequence[Sequence[str]]
    """It must have one field of each of these groups."""
    plain: Plain | None = None
    tentative: Sequence[str] = ()
    """Unless the user maps it, such a field is never a reason to refuse a list. Its column is queried instead."""
    further: Callable[[Sequence[str], dict[str, list[int]], Columns], dict[str, list[int]]] | None = None
    """From the headings, the fields found so far and the user's mapping, it finds more fields by words of its own."""

    def fields_in(self, headings: Sequence[str], columns: Columns) -> set[str]:
        """Those that a row would give if it were the row of headings."""
        further = self.further(headings, {}, columns) if self.further else {}
        return recognised(headings, self.fields, columns) | set(further)

    def is_complete(self, fields: set[str]) -> bool:
        """Whether these fields are enough for such a list."""
        return all(fields.intersection(group) for group in self.required)


class Layout(NamedTuple):
    """A list's cells, a column at a time."""

    headings: list[str]
    columns: list[pd.Series]
    """Any beyond the headings hold cells that have slipped."""
    rows: list[int]
    """The row of the grid on which each life stands."""
    unheaded: list[str]
    """The names, such as 'column F', that stand in for the headings that filled columns lack."""
    text_above: list[str]
    """Each cell above the headings that is no part of one."""


def layout_of(grid: Grid, kind: ListKind, columns: Columns) -> Layout | None:
    """None if no row has the headings of such a list."""
    top = heading_row(grid, kind, columns)
    if top is None:
        return None
    headings = _headings_in(grid, top, kind, columns)
    text_above = [text for row in grid.rows[: max(top - 1, 0)] for text in map(tidy, row) if text]
    for position, text in enumerate(map(tidy, grid.rows[top - 1] if top else ())):
        if text and not (position < len(headings) and headings[position].startswith(f"{text} ")):
            text_above.append(text)

    kept = [row for row in range(top + 1, len(grid.rows)) if any(map(tidy, grid.rows[row]))]
    rows = [headings, *(grid.rows[row] for row in kept)]
    width = max(map(len, rows))
    rectangle = np.array([row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows], object)
    cells = [pd.Series(column[1:], dtype=object, copy=False) for column in rectangle.T]

    if grid.lines is None:  # a sheet's row of headings ends at its last heading, although a column may follow
        while len(headings) < width and 2 * _count_filled(cells[len(headings)]) > len(kept):
            headings.append("")
    unheaded = []
    for position, heading in enumerate(headings):
        if not heading and _count_filled(cells[position]):
            headings[position] = f"column {grid.letter(position)}"
            unheaded.append(headings[position])
    return Layout(headings, cells, kept, unheaded, text_above)


def _count_filled(cells: pd.Series) -> int:
    return sum(map(bool, map(tidy, cells)))


def heading_row(grid: Grid, kind: ListKind, columns: Columns) -> int | None:
    """The first row that has the headings which such a list needs."""
    mapped_by_letter = {
        squashed(field) for heading, field in columns.items() if field and squashed(heading).startswith("column")
    }
    by_letter = {field for field in kind.fields if squashed(field) in mapped_by_letter}
    for row in range(min(len(grid.rows), SEARCHED_ROWS)):
        fields = kind.fields_in(_headings_in(grid, row, kind, columns), columns)
        if fields and kind.is_complete(fields | by_letter):
            return row
    return None


def _headings_in(grid: Grid, row: int, kind: ListKind, columns: Columns) -> list[str]:
    """A row's cells as headings. One is joined to the cell above it where the two together name another field.

    So 'Monthly' over 'Pension' is a monthly amount. A heading that is repeated is joined to the nearest cell above
    and to its left, which may have been merged over several columns.
    """
    headings = [tidy(cell) for cell in grid.rows[row]]
    above = [tidy(grid.cell(row - 1, position)) if row else "" for position in range(len(headings))]
    mapped = set(map(squashed, columns))
    joined = []
    nearest_above = ""
    for heading, upper in zip(headings, above, strict=True):
        nearest_above = upper or nearest_above
        if heading in joined:
            upper = nearest_above
        both = f"{upper} {heading}"
        could_join = upper and heading and not is_figure(upper) and not is_figure(heading)
        if not could_join or (squashed(heading) in mapped and heading not in joined):
            joined.append(heading)
            continue
        field = recognised([both], kind.fields, {})
        says_more = field and field != recognised([heading], kind.fields, {})
        joined.append(both if says_more or squashed(both) in mapped or heading in joined else heading)
    return joined


def sheet_with_lives(grids: list[Grid], kind: ListKind, columns: Columns) -> Grid | None:
    """The one that has the headings of this kind of list, if any has."""
    fitting = [grid for grid in grids if heading_row(grid, kind, columns) is not None]
    if len(fitting) > 1 and kind.further:  # a summary by age has some of those wider words too
        by_usual_words = kind._replace(further=None)
        fitting = [grid for grid in fitting if heading_row(grid, by_usual_words, columns) is not None] or fitting
    if len(fitting) > 1:
        names = ", ".join(grid.sheet for grid in fitting)
        raise needs_argument(
            "sheet",
            f"Several sheets hold lives: {names}. To use them all, copy them into one list. To use only one, choose "
            f"it with {argument('sheet')}.",
        )
    return next(iter(fitting), None)


def other_sheets_like(chosen: Grid, grids: list[Grid], kind: ListKind, columns: Columns) -> list[str]:
    """The names of the sheets that seem to hold lives too, although they lack a heading that such a list needs."""
    top = heading_row(chosen, kind, columns)
    own_headings = set() if top is None else {squashed(tidy(cell)) for cell in chosen.rows[top]} - {""}

    def could_be_headings(cells: Sequence[object]) -> bool:
        headings = [tidy(cell) for cell in cells]
        fields = recognised(headings, kind.fields, columns)
        is_of_people = "birth" in fields or ("id" in fields and len(fields) > 1) or {"age", "sex", "status"} <= fields
        return (is_of_people and len(fields) > 1) or (
            len(own_headings & set(map(squashed, headings))) >= _FEWEST_SHARED_HEADINGS
        )

    def looks_like_lives(grid: Grid) -> bool:
        filled = [cells for cells in grid.rows[:SEARCHED_ROWS] if any(map(tidy, cells))]
        return any(map(could_be_headings, filled[:-1]))

    return [grid.sheet for grid in grids if grid is not chosen and looks_like_lives(grid)]
