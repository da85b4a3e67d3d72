"""Finding the ages in a grid, and turning it so that they run down."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, takewhile, zip_longest

from mortxl.readers.advice import Refusal, with_cells
from mortxl.readers.formats.grid import Grid, Rows, check_cells, is_figure, shown, tidy
from mortxl.readers.layout.labels import age_of, is_total
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.words import Meaning, kind_of, meaning_of

# How far down and across the headings are looked for.
_SEARCHED = 500
_HEADING_ROWS = 30


class NoTable(Refusal):
    """The error for a grid with no table by age. It is harmless if another sheet of the workbook has one."""


@dataclass(frozen=True, eq=False)
class View:
    """A grid with its ages down column `age_column`."""

    grid: Grid
    rows: Rows
    age_column: int
    heading_row: int | None
    """The row that names the age column, if one does."""
    turned: Sequence[int] = ()
    """If the ages ran across the grid, the grid's row behind each column."""
    title: Sequence[str] = ()
    """If the ages ran across the grid, the lines of text that stood above them."""
    notes: list[str] = field(default_factory=list)
    """What to tell the user if this grid is the one that is used."""
    passed_over: dict[str, str] = field(default_factory=dict)
    """The columns and rows that give no figures to any table, and what each was taken for."""
    used: dict[tuple[int, int], Meaning] = field(default_factory=dict)
    """What the figures that were read were taken for, by their column and first row."""

    def locate(self, row: int, column: int) -> tuple[int, int]:
        """Convert a row and column of this view to the row and column of the grid."""
        return (self.turned[column], row) if self.turned else (row, column)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        return self.grid.place(*self.locate(row, column))

    def column_name(self, column: int) -> str:
        """Name a column for a message: 'column C', or 'row 7' if the grid was transposed."""
        if self.turned:
            return f"row {self.turned[column] + self.grid.first_row}"
        return f"column {self.grid.letter(column)}"

    def row_name(self, row: int) -> str:
        """Name a row for a message: 'row 7', or 'column C' if the grid was transposed."""
        if self.turned:
            return f"column {self.grid.letter(row)}"
        return f"row {row + self.grid.first_row}"

    def cell(self, row: int, column: int) -> object:
        """A cell, or None beyond the end of a short row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def cells_before_row(self, row: int) -> str | None:
        """The address of all that comes before one of its rows."""
        return _address(self.grid, right=row) if self.turned else _address(self.grid, bottom=row)

    def cells_before_column(self, column: int) -> str | None:
        """The address of all that comes before one of its columns."""
        return _address(self.grid, bottom=self.turned[column]) if self.turned else _address(self.grid, right=column)

    def cells_from_column(self, column: int) -> str | None:
        """The address of one of its columns and all that follow."""
        return _address(self.grid, top=self.turned[column]) if self.turned else _address(self.grid, left=column)

    def cells_without_last_row(self, row: int) -> str | None:
        """The address that ends just before a row; None if ages follow that row, as they would be lost."""
        has_ages_after = any(age_of(self.cell(later, self.age_column)) for later in range(row + 1, len(self.rows)))
        return None if has_ages_after else self.cells_before_row(row)


def _address(
    grid: Grid, top: int = 0, left: int = 0, bottom: int | None = None, right: int | None = None
) -> str | None:
    """A rectangle as the argument `cells` takes it, up to but without `bottom` and `right`. None if it is empty."""
    bottom = len(grid.rows) if bottom is None else bottom
    right = max(map(len, grid.rows)) if right is None else right
    if bottom <= top or right <= left or not grid.has_addresses:
        return None
    corners = f"{grid.letter(left)}{top + grid.first_row}:{grid.letter(right - 1)}{bottom - 1 + grid.first_row}"
    return f"{grid.sheet}!{corners}" if grid.sheet else corners


def filled(row: Sequence[object]) -> dict[int, str]:
    """The text of each cell that is not blank, by column."""
    return {column: text for column, cell in enumerate(row) if (text := tidy(cell))}


def steps_like_ages(cells: Iterable[object]) -> bool:
    """Whether the ages among some cells mostly go up in ones, fives or tens."""
    starts = sorted({age.start for cell in cells if (age := age_of(cell))})
    steps = [later - earlier for earlier, later in pairwise(starts)]
    return bool(steps) and 2 * sum(step in (1, 4, 5, 10) for step in steps) >= len(steps)


def is_mostly_ages(cells: Iterable[object]) -> bool:
    """Whether the cells are mostly ages, and not figures under a heading such as 'Number alive at exact age'."""
    labels = [cell for cell in islice(cells, _SEARCHED) if age_of(cell) or is_figure(cell)]
    return 5 * sum(not age_of(cell) for cell in labels) <= max(len(labels), 5)


def counts_up(cells: Iterable[object]) -> bool:
    """Whether some headings are 0, 1, 2... or 1, 2, 3..., as durations are."""
    numbers = [text.removesuffix("+") for cell in cells if (text := tidy(cell))[:1].isdecimal()]
    from_0 = [str(number) for number in range(len(numbers) + 1)]
    return len(numbers) > 1 and numbers in (from_0[:-1], from_0[1:])


def find_ages(grid: Grid) -> View:
    """The grid seen with its ages running down, wherever they are."""
    view = _across(grid) or _under_heading(grid) or _over_durations(grid) or _down_the_side(grid)
    if not (view and _names_each_age_once(view)):
        _check_yearly(grid)
    if view:
        return view
    if not any(any(map(is_figure, row)) for row in grid.rows):
        raise NoTable(f"{grid.source} holds no numbers. A table needs ages, and figures beside them.")
    for top, column in _headed(grid, "age"):
        if top + 1 < len(grid.rows) and tidy(grid.cell(top + 1, column)) and len(filled(grid.rows[top])) > 1:
            raise NoTable(
                f"No ages were found in {grid.source}: {grid.place(top + 1, column)} holds "
                f"{shown(grid.cell(top + 1, column))}. Write ages in whole years, as 65, 1-4 or 110+."
            )
    raise NoTable(
        f"No ages were found in {grid.source}. Include the headings: ages down the side and years along the "
        "top, or columns headed year, age, deaths and exposure.",
        advice=with_cells("If the ages are in the first column of these cells", _cells_like_a_table(grid)),
    )


def _cells_like_a_table(grid: Grid) -> str | None:
    """The first run of ages down a column with figures beside it, and the line of headings over them."""
    for top, row in enumerate(grid.rows[:_SEARCHED]):
        for column, cell in enumerate(row[:_SEARCHED]):
            if not age_of(cell) or (top and age_of(grid.cell(top - 1, column))):
                continue
            run = list(takewhile(age_of, (grid.cell(below, column) for below in range(top, len(grid.rows)))))
            if len(run) > 2 and steps_like_ages(run) and is_figure(grid.cell(top, column + 1)):
                has_headings = top > 0 and bool(tidy(grid.cell(top - 1, column + 1)))
                return _address(grid, top - 1 if has_headings else top, column, top + len(run))
    return None


def _headed(grid: Grid, kind: str) -> Iterator[tuple[int, int]]:
    """The row and column of each heading of this kind, near the top."""
    for top, row in enumerate(grid.rows[:_HEADING_ROWS]):
        for column, cell in enumerate(row[:_SEARCHED]):
            if isinstance(cell, str) and not is_figure(cell) and kind_of(tidy(cell)) == kind:
                yield top, column


def _names_each_age_once(view: View) -> bool:
    """Whether a column headed as ages lists each age only once, so that the table cannot be by week or month."""
    if view.turned or view.heading_row is None:
        return False
    if kind_of(tidy(view.cell(view.heading_row, view.age_column))) not in ("age", "x"):
        return False
    seen = set()
    for row in range(view.heading_row + 1, len(view.rows)):
        age = age_of(view.cell(row, view.age_column))
        if age and age in seen:
            return False
        seen.add(age)
    return True


def _check_yearly(grid: Grid) -> None:
    """Refuse weekly, monthly or quarterly data, whose period numbers could be mistaken for ages. A short side note
    under such a heading is ignored.
    """
    for top, column in _headed(grid, "part of year"):
        below = (grid.cell(row, column) for row in range(top + 1, len(grid.rows)))
        figures = list(takewhile(is_figure, filter(tidy, below)))
        rows_of_figures = sum(any(map(is_figure, row)) for row in grid.rows[top + 1 :])
        if len(set(figures)) > 1 and 2 * len(figures) > rows_of_figures and len(filled(grid.rows[top])) > 1:
            raise NoTable(
                f"{grid.source} has a column headed {shown(grid.cell(top, column))}, so its figures are weekly, "
                "monthly or quarterly. mortxl needs whole years by age: add up each year's deaths."
            )


def _over_durations(grid: Grid) -> View | None:
    """Find a select table's unheaded ages, in the column just before its row of durations 0, 1, 2 and so on."""
    for top, row in enumerate(grid.rows[:_SEARCHED]):
        numbers = [column for column, cell in enumerate(row) if is_figure(cell)]
        if len(numbers) > 1:
            if numbers[0] > 0 and counts_up(row) and _has_ages_down(grid, top, numbers[0] - 1):
                return View(grid, grid.rows, numbers[0] - 1, top)
            break
    return None


def _has_ages_down(grid: Grid, top: int, column: int) -> bool:
    cells = [grid.cell(row, column) for row in range(top + 1, min(top + 5, len(grid.rows)))]
    return all(map(age_of, cells)) and not any(map(period_of, cells)) and steps_like_ages(cells)


def _under_heading(grid: Grid) -> View | None:
    letter = None
    doubtful = None
    for top, row in enumerate(grid.rows[:_SEARCHED]):
        for column, cell in enumerate(row[:_SEARCHED]):
            kind = kind_of(tidy(cell)) if isinstance(cell, str) and not is_figure(cell) else None
            if kind not in ("age", "x") or age_of(cell) or (len(filled(row)) == 1 and len(tidy(cell).split()) > 2):
                continue
            below = [grid.cell(later, column) for later in range(top + 1, len(grid.rows))[:_SEARCHED]]
            sample = list(islice(filter(tidy, below), 8))
            # A title may speak of age too, but it has the true headings under it.
            retitled = any(kind_of(tidy(cell)) in ("age", "year", "sex") for cell in sample[:1])
            if any(map(age_of, sample)) and not retitled and not _has_data_above(grid, top, column):
                view = View(grid, grid.rows, column, top)
                if not is_mostly_ages(below):
                    doubtful = doubtful or view
                elif kind == "age":
                    return view
                else:
                    letter = letter or view
        second_best = letter or doubtful
        if second_best and top != second_best.heading_row and sum(map(is_figure, row)) > 1:
            break
    return letter or doubtful


def _has_data_above(grid: Grid, top: int, column: int) -> bool:
    """Whether a heading belongs to a second table, under a first whose ages have none."""
    rows = (row for row in range(top) if age_of(grid.cell(row, column)))
    return sum(any(map(is_figure, grid.rows[row][column + 1 :])) for row in rows) > 1


def _down_the_side(grid: Grid) -> View | None:
    """The first column of numbers other than years, if they are ages."""
    body = [row for row in grid.rows if any(map(is_figure, row))]
    for column in range(min(max(map(len, body), default=0), _SEARCHED)):
        cells = [row[column] for row in body if column < len(row) and tidy(row[column])]
        labels = [cell for cell in cells if age_of(cell) or is_figure(cell)]
        # A year at the top makes it a column of years, or of that year's figures.
        if not labels or 2 * len(labels) < len(cells) or period_of(labels[0]):
            continue
        ages = [cell for cell in labels if age_of(cell)]
        if 2 * len(ages) < len(labels) or (len(ages) > 1 and not steps_like_ages(ages)):
            return None
        following = [row[column + 1] for row in body if column + 1 < len(row)]
        if counts_up(ages) and tidy(ages[0]) == "1" and _heading_over(grid, column + 1) == "X":
            # R numbers the rows from 1, and calls a column that had no heading X.
            return View(grid, grid.rows, column + 1, None) if steps_like_ages(following) else None
        return _with_ages_guessed(grid, column)
    return None


def _with_ages_guessed(grid: Grid, column: int) -> View | None:
    heading = _heading_over(grid, column)
    if kind_of(heading) == "duration":
        return None
    view = View(grid, grid.rows, column, None)
    if heading and not kind_of(heading) and not meaning_of(heading).names_column and heading != "X":
        view.notes.append(f"The column headed {shown(heading)} in {grid.source} is taken to hold the ages.")
    return view


def _heading_over(grid: Grid, column: int) -> str:
    """The text right above a column's first age, if it is one of a row of headings."""
    first = next((row for row in range(len(grid.rows)) if age_of(grid.cell(row, column))), 0)
    if first and len(filled(grid.rows[first - 1])) > 1:
        return tidy(grid.cell(first - 1, column))
    return ""


def _across(grid: Grid) -> View | None:
    """The grid turned, if its first row of numbers is a row of ages."""
    for top, row in enumerate(grid.rows[:_SEARCHED]):
        labels = {c: cell for c, cell in enumerate(row) if tidy(cell) and (age_of(cell) or is_figure(cell))}
        if len(labels) > 1:
            return _turn(grid, top, min(labels)) if _heads_columns(grid, top, labels) else None
    return None


def _heads_columns(grid: Grid, top: int, labels: dict[int, object]) -> bool:
    if not all(map(age_of, labels.values())) or not steps_like_ages(labels.values()):
        return False
    first = min(labels)
    corner = [tidy(cell) for cell in grid.rows[top][:first]]
    above = [filled(row) for row in grid.rows[max(top - 3, 0) : top]]
    # Small counts can look like ages, but they come under headings of their own.
    if any(len(texts.keys() & labels.keys()) > 1 and len(set(texts.values())) >= len(labels) for texts in above):
        return False
    are_years_or_durations = counts_up(labels.values()) or all(map(period_of, labels.values()))
    if first and are_years_or_durations and _has_ages_down(grid, top, first - 1):
        return False
    stubs = [cell for row in grid.rows[top + 1 : top + 5] for cell in row[:first] if tidy(cell)]
    return bool(stubs) and (any(map(period_of, stubs)) or any(kind_of(text) == "age" for text in corner))


def _turn(grid: Grid, top: int, first: int) -> View:
    def has_cells(row: Sequence[object]) -> bool:
        return any(map(tidy, row[first:]))

    start = top
    while start and has_cells(grid.rows[start - 1]) and not any(map(tidy, grid.rows[start - 1][:first])):
        start -= 1
    kept = list(range(start, top + 1))
    for index in range(top + 1, len(grid.rows)):
        row = grid.rows[index]
        has_data = any(is_figure(cell) or tidy(cell).startswith("#") for cell in row[first:])
        labelled = any(map(period_of, row[:first]))
        if has_data and not labelled and any(is_total(cell) for cell in row[:first]) and len(filled(row[:first])) == 1:
            continue
        if has_data or labelled:
            kept.append(index)
    check_cells(grid.source, len(kept) * max(len(grid.rows[index]) for index in kept))
    rows = list(zip_longest(*(grid.rows[index] for index in kept)))
    title = [" ".join(filled(row).values()) for row in grid.rows[:start]]
    return View(grid, rows, top - start, 0, kept, [line for line in title if line])
