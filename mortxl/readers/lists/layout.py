"""Where a list of lives stands in a file: its sheet, its row of headings, and whatever is above and beside it."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import squashed
from mortxl.base.errors import needs_argument
from mortxl.readers.formats.grid import Grid, argument, is_figure, tidy
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.words import words_of
from mortxl.readers.lists.dates import order_in_heading, written
from mortxl.readers.lists.headings import Columns, recognised, says, unit_named

SEARCHED_ROWS = 50
_FEWEST_SHARED_HEADINGS = 3
_FEWEST_CELLS_OF_A_LIFE = 3
_FEWEST_WORDS_IN_A_SENTENCE = 4
_RULES = "-=_"
"""What reports underline their headings with, or put in place of a unit."""
_UNIT_WORDS = ("a unit", "a year", "part of a year", "percent", "thousands", "millions", "hundredths")
_OF_A_PERSON = {"id", "sex", "age", "birth", "birth_year", "entry_age", "attained_age"}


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
    """Groups of fields. The list must have at least one field from each group."""
    plain: Plain | None = None
    tentative: Sequence[str] = ()
    """Fields that never cause a list to be refused, unless the user maps them. Their columns are queried instead."""
    further: Callable[[Sequence[str], dict[str, list[int]], Columns], dict[str, list[int]]] | None = None
    """A function that finds more fields, given the headings, the fields found so far and the user's mapping."""

    def fields_in(self, headings: Sequence[str], columns: Columns) -> set[str]:
        """The fields that a row would give if it were the row of headings."""
        further = self.further(headings, {}, columns) if self.further else {}
        return recognised(headings, self.fields, columns) | set(further)

    def is_complete(self, fields: set[str]) -> bool:
        """Whether these fields are enough for such a list."""
        return all(fields.intersection(group) for group in self.required)


class Layout(NamedTuple):
    """A list's cells, a column at a time."""

    headings: list[str]
    columns: list[pd.Series]
    """The cells of each column. Any columns beyond the headings hold cells that have slipped out of place."""
    rows: list[int]
    """The row of the grid on which each life stands."""
    unheaded: list[str]
    """The names, such as 'column F', that stand in for the headings that filled columns lack."""
    text_above: list[str]
    """Each cell above the headings that is no part of one."""
    text_below: Sequence[str] = ()
    """Each cell in a row of units under the headings that is no part of a heading, and each line of a footer."""
    longer_headings: Mapping[str, str] = {}
    """For a heading that was joined to the cell under it, what it became."""
    lives_above: Sequence[int] = ()
    """The rows of the grid above the headings that look like lives."""


def layout_of(grid: Grid, kind: ListKind, columns: Columns) -> Layout | None:
    """Find the headings, the lives and the text around them. Return None if no row has the headings of such a list."""
    top = heading_row(grid, kind, columns)
    if top is None:
        return None
    headings = _headings_in(grid, top, kind, columns)
    text_above = [text for row in grid.rows[: max(top - 1, 0)] for text in map(tidy, row) if text]
    for position, text in enumerate(map(tidy, grid.rows[top - 1] if top else ())):
        if text and not (position < len(headings) and headings[position].startswith(f"{text} ")):
            text_above.append(text)

    kept = [row for row in range(top + 1, len(grid.rows)) if any(map(tidy, grid.rows[row]))]
    upper_headings = headings
    text_below: list[str] = []
    if len(kept) > 1 and _continues_headings(grid.rows[kept[0]], headings, kind, columns):
        headings, text_below = _joined_to_row_below(headings, grid.rows[kept.pop(0)], kind)
    longer = {upper: both for upper, both in zip(upper_headings, headings, strict=False) if upper and upper != both}
    footer: list[str] = []
    while len(kept) > 1 and _is_footer(grid.rows[kept[-1]]):
        footer.insert(0, tidy(grid.rows[kept.pop()][0]))
    shapes = {_shape_of(grid.rows[row]) for row in kept[:SEARCHED_ROWS]} if top else set()
    lives_above = [row for row in range(top) if _is_shaped_like(grid.rows[row], shapes)]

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
    return Layout(headings, cells, kept, unheaded, text_above, [*text_below, *footer], longer, lives_above)


def _is_unit(text: str) -> bool:
    """Whether text is only a unit or a format, such as 'dd/mm/yyyy', '%' or '$ per month'."""
    rest = words_of(text)
    for key in reversed(_UNIT_WORDS):
        rest = vocabulary("member heading", key).sub("", rest)
    is_a_code_or_a_blank = (len(text) == 1 and text.isalpha()) or text.endswith(("-", "?")) or text == "."
    return not rest.strip() and not is_a_code_or_a_blank and (not is_figure(text) or unit_named(text) is not None)


def _continues_headings(cells: Sequence[object], headings: list[str], kind: ListKind, columns: Columns) -> bool:
    """Whether a row holds units, or the lower halves of headings. A life that lacks some cells must not pass."""
    filled = {position: text for position, text in enumerate(map(tidy, cells)) if text.strip(_RULES)}
    others = {position: text for position, text in filled.items() if not _is_unit(text)}
    if not others:
        return True
    for position, text in others.items():
        is_of_a_person = position == 0 or kind.fields_in(headings[position : position + 1], columns) & _OF_A_PERSON
        if is_of_a_person or is_figure(text) or written(text):
            return False
    return any(says(text, "a tranche") or recognised([text], kind.fields, columns) for text in others.values())


def _joined_to_row_below(headings: list[str], cells: Sequence[object], kind: ListKind) -> tuple[list[str], list[str]]:
    """The headings with the cells under them; and those cells that say something, but would spoil a known heading."""
    joined = [*headings, *[""] * (len(cells) - len(headings))]
    left_over = []
    nearest = ""
    for position, lower in enumerate(map(tidy, cells)):
        upper = joined[position]
        nearest = upper or nearest
        says_a_period = says(lower, "a year") or says(lower, "part of a year")
        says_a_unit = "%" in lower or says(lower, "percent") or unit_named(lower) or order_in_heading(lower)
        if not lower.strip(_RULES) or (upper and _is_unit(lower) and not says_a_period and not says_a_unit):
            continue
        both = f"{nearest} {lower}".strip()
        if recognised([both], kind.fields, {}):
            joined[position] = both
        elif recognised([upper], kind.fields, {}):
            left_over.append(lower)
        else:
            joined[position] = lower if recognised([lower], kind.fields, {}) and not _is_unit(lower) else both
    return joined, left_over


def _is_footer(cells: Sequence[object]) -> bool:
    """Whether a row is a remark alone in the first column. A name or a reference there is an incomplete life."""
    text = tidy(cells[0])
    if not isinstance(cells[0], str) or any(map(tidy, cells[1:])):
        return False
    if says(text, "a footer"):
        return True
    if sum(any(map(str.isdigit, word)) for word in re.split(r"[\s,;|]+", text)) > 1:  # perhaps a life, left unsplit
        return False
    if written(text):
        return False
    is_a_sentence = len(text.split()) >= _FEWEST_WORDS_IN_A_SENTENCE
    return is_a_sentence or bool(re.match(r"[*(=`]|-{3}|[^\W\d]+: ", text))


def _shape_of(cells: Sequence[object]) -> tuple[str, ...]:
    """What kind of thing each cell of a row is, as far as its last filled one."""

    def kind_of(cell: object) -> str:
        if not tidy(cell):
            return ""
        return "figure" if is_figure(cell) else "date" if written(cell) else "text"

    kinds = list(map(kind_of, cells))
    while kinds and not kinds[-1]:
        kinds.pop()
    return tuple(kinds)


def _is_shaped_like(cells: Sequence[object], shapes: set[tuple[str, ...]]) -> bool:
    """Whether a row has the same kinds of cell as a life. A row of figures alone does not count, as it could be column
    numbers or rates.
    """
    shape = _shape_of(cells)
    kinds = [kind for kind in shape if kind]
    has_enough = len(kinds) >= _FEWEST_CELLS_OF_A_LIFE and len(kinds) - kinds.count("text") > 1
    return shape in shapes and has_enough and set(kinds) != {"figure"}


def _count_filled(cells: pd.Series) -> int:
    return sum(map(bool, map(tidy, cells)))


def heading_row(grid: Grid, kind: ListKind, columns: Columns) -> int | None:
    """The first row that has the headings which such a list needs."""
    mapped_by_letter = {
        squashed(field) for heading, field in columns.items() if field and squashed(heading).startswith("column")
    }
    by_letter = {field for field in kind.fields if squashed(field) in mapped_by_letter}
    for row in range(min(len(grid.rows), SEARCHED_ROWS)):
        headings = _headings_in(grid, row, kind, columns)
        fields = kind.fields_in(headings, columns)
        if fields and kind.is_complete(fields | by_letter):
            return row
        below = grid.rows[row + 1] if fields and row + 2 < len(grid.rows) else ()
        if any(map(tidy, below)) and _continues_headings(below, headings, kind, columns):
            is_complete_alone = kind.is_complete(kind.fields_in(_headings_in(grid, row + 1, kind, columns), columns))
            fields = kind.fields_in(_joined_to_row_below(headings, below, kind)[0], columns)
            if kind.is_complete(fields | by_letter) and not is_complete_alone:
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
    """The sheet that has the headings of this kind of list, or None if no sheet has them."""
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
        if any(map(could_be_headings, filled[:-1])) or sum(map(_has_a_sex_and_a_date, filled)) > 1:
            return True
        return bool(filled) and all(_is_shaped_like(cells, shapes) for cells in filled)  # the list runs on there

    if top is None or len(grids) == 1:
        shapes = set()
    else:
        shapes = set(map(_shape_of, chosen.rows[top + 1 : top + 1 + SEARCHED_ROWS]))
    return [grid.sheet for grid in grids if grid is not chosen and looks_like_lives(grid)]


def _has_a_sex_and_a_date(cells: Sequence[object]) -> bool:
    has_a_sex = any(tidy(cell).lower() in ("m", "f", "male", "female") for cell in cells)
    return has_a_sex and {"date", "figure"} <= set(_shape_of(cells))


def periods_named_elsewhere(chosen: Grid, grids: list[Grid]) -> list[str]:
    """The name of the list's sheet, and any remarks on the other sheets, that speak of amounts for part of a year."""
    cells = (cell for grid in grids if grid is not chosen for row in grid.rows[:SEARCHED_ROWS] for cell in row)
    remarks = [tidy(cell) for cell in cells if isinstance(cell, str) and says(cell, "an amount")]
    return [text for text in dict.fromkeys([chosen.sheet, *remarks]) if says(text, "part of a year")]
