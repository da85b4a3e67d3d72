"""A list of lives, from a file, a range or a DataFrame, read a column at a time. A bad row is named, never dropped."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortxl.base.arguments import choice, squashed
from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, counted, needs_argument, suggest
from mortxl.base.notes import collect_notes
from mortxl.base.writing import PathLike
from mortxl.readers.files import read_grids
from mortxl.readers.formats.grid import Grid, argument, is_figure, listed, tidy
from mortxl.readers.formats.sources import find_path
from mortxl.readers.lists.dates import DATE_ORDERS, DateOrder
from mortxl.readers.lists.headings import Columns, fields_of
from mortxl.readers.lists.layout import (
    SEARCHED_ROWS,
    Layout,
    ListKind,
    Plain,
    layout_of,
    other_sheets_like,
    periods_named_elsewhere,
    sheet_with_lives,
)

_NAMED_AT_MOST = 20
Lives = PathLike | pd.DataFrame | Grid
A_TOTAL = "it looks like a total, which would count everyone twice. Delete it."
EVERY_OTHER = "*"
"""The key that, mapped to nothing in `columns`, confirms that everything unused can be ignored."""
_TOTAL = re.compile(r"\s*(?:(?:grand |sub-?)?totals?|sum|average|mean)\W*$", re.IGNORECASE)
_TOTAL_OR_TOTAL_OF_SOMETHING = re.compile(rf"{_TOTAL.pattern}|\s*(?:grand |sub-?)?totals?\b", re.IGNORECASE)
Codes = dict[int, dict[str, str | None]]
"""For the position of a column, the meaning of each code in it. None empties the cell."""


@dataclass(frozen=True)
class RowNames:
    """How each row of a list is named to the user: 'lives.csv, line ' and then its label."""

    prefix: str
    labels: pd.Index

    def __call__(self, row: int) -> str:
        return f"{self.prefix}{self.labels[row]}"


class Problems:
    """What is wrong with the rows of a list, which are numbered from 0."""

    def __init__(self, place_of: RowNames) -> None:
        self.place_of = place_of
        self.by_row: dict[int, str] = {}

    def copy(self) -> "Problems":
        """Return a copy that can be added to without changing the original."""
        copied = Problems(self.place_of)
        copied.by_row = dict(self.by_row)
        return copied

    def check(self, figures: Floats, require: Callable[[float], object]) -> None:
        """Record the error that `require` raises for each figure that is not NaN."""
        faults = {}
        for figure in np.unique(figures[~np.isnan(figures)]).tolist():
            try:
                require(figure)
            except MortxlError as error:
                faults[figure] = str(error)
        self.add(np.isin(figures, list(faults)), lambda row: faults[figures[row]])

    def add(self, where: Flags, fault: str | Callable[[int], str]) -> None:
        """Record a fault in the marked rows. `fault` is a message, or a function that gives the message for a row."""
        for row in np.flatnonzero(where).tolist():
            if row not in self.by_row:
                self.by_row[row] = fault if isinstance(fault, str) else fault(row)

    def refuse(self, verb: str = "valued") -> None:
        """Raise one error that names the bad rows, if there are any."""
        if not self.by_row:
            return
        rows = sorted(self.by_row)
        lines = [f"{counted(len(rows), 'row')} cannot be {verb}, so nothing was:"]
        lines += dict.fromkeys(f"{self.place_of(row)}: {self.by_row[row]}" for row in rows[:_NAMED_AT_MOST])
        if len(rows) > _NAMED_AT_MOST:
            lines.append(f"... and {len(rows) - _NAMED_AT_MOST:,} more.")
        raise MortxlError("\n".join(lines))

    def examples(self, where: Flags) -> str:
        """Describe the marked rows for a note, such as '3 rows (the first is lives.csv, line 4)'."""
        count = int(where.sum())
        first = self.place_of(int(where.argmax()))
        return f"1 row ({first})" if count == 1 else f"{count:,} rows (the first is {first})"


class Distinct(NamedTuple):
    """A column as its distinct cells, and which of them each row holds."""

    codes: NDArray[np.intp]
    """A position in `cells` for each row; -1 where pandas finds the cell empty."""
    cells: pd.Index

    def rows_with(self, wanted: Iterable[object]) -> Flags:
        """Mark the rows that hold one of these cells."""
        return np.isin(self.codes, np.flatnonzero(self.cells.isin(wanted)))


@dataclass
class Records:
    """The cells as they came, a column for each heading, and which of them are known fields."""

    source: str
    headings: list[str]
    columns: list[pd.Series]
    positions: dict[str, list[int]]
    problems: Problems
    grid: Grid
    """The source grid, which gives the decimal mark, the date system and the places of cells."""
    date_order: DateOrder | None
    files: tuple[str, ...]
    mapped: Columns
    """What the user said that some headings hold."""
    is_plain: bool
    unheaded: Sequence[str] = ()
    """The names, such as 'column F', that stand in for missing headings."""
    text_above: Sequence[str] = ()
    other_sheets: Sequence[str] = ()
    """The names of the other sheets that seem to hold lives too."""
    dismisses_the_rest: bool = False
    """Whether the user has said that nothing matters beyond what is used."""
    text_below: Sequence[str] = ()
    text_elsewhere: Sequence[str] = ()
    """The sheet's name, and remarks on other sheets, if they give a period."""
    lives_above: Sequence[int] = ()
    """The rows of the grid above the headings that look like lives."""
    grouped_by: Sequence[str] = ()
    """The headings by which the results are to be grouped."""

    def __post_init__(self) -> None:
        self._distinct: dict[int, Distinct] = {}
        self.not_understood: set[str] = set()
        """The headings that suggest a field, but whose cells do not make sense as that field."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def cells(self, field: str, which: int = 0) -> pd.Series:
        """A field's column, which is all blank if the list lacks it. `which` chooses among several columns for one
        field.
        """
        if field not in self.positions:
            return pd.Series(np.full(len(self), np.nan))
        return self.columns[self._position(field, which)]

    def distinct(self, field: str, which: int = 0) -> Distinct:
        """A field's column as its distinct cells, so that each need be read only once."""
        if field not in self.positions:
            return Distinct(np.full(len(self), -1), pd.Index([]))
        return self.distinct_at(self._position(field, which))

    def distinct_at(self, position: int) -> Distinct:
        """The distinct cells of the column at this position."""
        if position not in self._distinct:
            self._distinct[position] = Distinct(*pd.factorize(self.columns[position]))
        return self._distinct[position]

    def heading(self, field: str, which: int = 0) -> str:
        """What the list calls a field."""
        return self.headings[self._position(field, which)] if field in self else field

    @property
    def text_around(self) -> list[str]:
        """The titles, units and footers, any of which may say what the figures are."""
        return [*self.text_above, *self.text_below]

    @property
    def mapped_fields(self) -> set[str]:
        """The fields whose columns the user named."""
        named = set(map(squashed, self.mapped))
        return {field for field in self.positions if squashed(self.heading(field)) in named}

    @property
    def guessed_fields(self) -> set[str]:
        """The fields that were found by a usual heading, and not by their own name."""
        renamed = {field for field in self.positions if squashed(self.heading(field)) != squashed(field)}
        return renamed - self.mapped_fields

    @property
    def dismissed(self) -> set[str]:
        """The headings that the user mapped to nothing."""
        named = {squashed(heading) for heading, field in self.mapped.items() if not field}
        return {heading for heading in self.headings if squashed(heading) in named or self.dismisses_the_rest}

    def leave_alone(self, fields: Iterable[str]) -> None:
        """Stop using these fields, so that their columns count among the unused ones."""
        for field in fields:
            self.positions.pop(field, None)

    def leave_alone_unless(self, field: str, makes_sense: Callable[["Records"], bool]) -> None:
        """Keep a field that was only guessed at if its cells can be read with no bad row, and they pass this test."""
        if field not in self or field in self.mapped_fields:
            return
        trial = replace(self, problems=Problems(self.problems.place_of))
        with collect_notes(), suppress(MortxlError):
            if makes_sense(trial) and not trial.problems.by_row:
                return
        self.not_understood.add(self.heading(field))
        self.leave_alone([field])

    def others(self) -> pd.DataFrame:
        """The columns that are no known field, as they came."""
        used = {position for positions in self.positions.values() for position in positions}
        unused = [position for position, heading in enumerate(self.headings) if heading and position not in used]
        return pd.DataFrame({self.headings[position]: self.columns[position] for position in unused}, range(len(self)))

    def _position(self, field: str, which: int) -> int:
        positions = self.positions[field]
        return positions[which] if len(positions) > 1 else positions[0]


def read_records(
    lives: Lives, kind: ListKind, sheet: str | None = None, columns: Columns | None = None, dates: str | None = None
) -> Records:
    """Find the headings, and mark the rows that cannot be one life."""
    columns = dict(columns or {})
    dismisses_the_rest = EVERY_OTHER in columns and not columns[EVERY_OTHER]
    if dismisses_the_rest:
        del columns[EVERY_OTHER]
    files: tuple[str, ...] = ()
    other_sheets: list[str] = []
    text_elsewhere: list[str] = []
    if isinstance(lives, str | os.PathLike):
        files = (str(find_path("The list of lives", lives).resolve()),)
        grids = read_grids(lives, sheet)
        lives = sheet_with_lives(grids, kind, columns) or grids[0]
        other_sheets = other_sheets_like(lives, grids, kind, columns)
        text_elsewhere = periods_named_elsewhere(lives, grids)
    if isinstance(lives, pd.DataFrame):
        grid, layout, place_of = _from_frame(lives)
    elif isinstance(lives, Grid):
        grid, layout, place_of = _from_grid(lives, kind, columns)
    else:
        raise MortxlError(f"A list of lives is a file or a DataFrame, not a {type(lives).__name__}.")
    headings, cells = layout.headings, layout.columns
    longer = {squashed(upper): both for upper, both in layout.longer_headings.items()}
    columns = {longer.get(squashed(str(heading)), heading): field for heading, field in columns.items()}
    columns, codes = headings_and_codes(columns, headings)
    for position, meanings in codes.items():
        cells[position] = decoded(cells[position], meanings)
    plain = None if columns else _plain(kind, headings)
    positions = fields_of(grid.source, headings, kind.fields, columns, plain.guessed if plain else None, kind.tentative)
    if kind.further:
        positions |= kind.further(headings, positions, columns)
    if not kind.is_complete(set(positions)):
        raise _no_headings(grid.source, headings, kind)
    if not cells or not len(cells[0]):
        raise MortxlError(f"{grid.source} has headings but no lives.")
    order: DateOrder | None = None if dates is None else choice("dates", dates, DATE_ORDERS)
    problems = Problems(place_of)
    records = Records(
        *(grid.source, headings, cells, positions, problems, grid, order, files, columns, bool(plain)),
        unheaded=layout.unheaded,
        text_above=layout.text_above,
        other_sheets=other_sheets,
        dismisses_the_rest=dismisses_the_rest,
        text_below=layout.text_below,
        text_elsewhere=text_elsewhere,
        lives_above=layout.lives_above,
    )
    _check_spelling(records, plain.guarded if plain else [each for each in kind.fields if each not in kind.tentative])
    _check_rows(records)
    return records


def _plain(kind: ListKind, headings: Sequence[str]) -> Plain | None:
    if kind.plain and set(kind.plain.headings) <= set(map(squashed, headings)):
        return kind.plain
    return None


def _from_frame(frame: pd.DataFrame) -> tuple[Grid, Layout, RowNames]:
    frame = frame.dropna(how="all") if frame.iloc[:, :1].isna().any(axis=None) else frame
    columns = [frame.iloc[:, position].reset_index(drop=True) for position in range(frame.shape[1])]
    sample = frame.head(SEARCHED_ROWS).astype(object).to_numpy().tolist()
    grid = Grid(sample, "the list of lives", usual_decimal=".")
    headings = [tidy(heading) or f"column {grid.letter(position)}" for position, heading in enumerate(frame.columns)]
    return grid, Layout(headings, columns, [], [], []), RowNames("row ", frame.index)


def _from_grid(grid: Grid, kind: ListKind, columns: Columns) -> tuple[Grid, Layout, RowNames]:
    layout = layout_of(grid, kind, columns)
    if layout is None:
        likeliest = max(grid.rows[:SEARCHED_ROWS], key=lambda row: sum(map(_is_word, row)), default=())
        headings = [tidy(cell) for cell in likeliest]
        of_headings, _ = headings_and_codes(columns, headings)
        fields_of(grid.source, headings, kind.fields, of_headings)  # for its word on a mistaken mapping
        raise _no_headings(grid.source, headings, kind)
    if grid.lines:
        return grid, layout, RowNames(f"{grid.source}, line ", pd.Index([grid.lines[row] for row in layout.rows]))
    return grid, layout, RowNames(f"{grid.source}, row ", pd.Index([row + grid.first_row for row in layout.rows]))


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip()[:1].isalpha()


def _no_headings(source: str, headings: list[str], kind: ListKind) -> MortxlError:
    needed = ", and ".join(" or ".join(group[:2]) for group in kind.required)
    has = f" It has {listed(filter(None, headings))}." if any(headings) else ""
    return needs_argument(
        "columns",
        f"{source} needs a row of headings with {needed}.{has} Map your headings with {argument('columns')}, "
        f"to any of {', '.join(kind.fields)}.",
    )


def _check_spelling(records: Records, fields: Sequence[str]) -> None:
    """Refuse a heading that looks misspelt, which would otherwise change the result with no more than a note."""
    absent = [field for field in fields if field not in records and field != "id"]
    for heading, cells in records.others().items():
        hint = suggest(str(heading), absent, closeness=0.85)
        could_be_a_term = any(map(is_figure, cells.head(SEARCHED_ROWS))) or "sex" in hint
        if hint and could_be_a_term and heading not in records.dismissed:
            raise needs_argument(
                "columns",
                f"{records.source} has a column {heading!r}.{hint} Correct it, or confirm that it is not needed with "
                f"{argument('columns')}, as '{heading}='.",
            )


def _check_rows(records: Records) -> None:
    for cells in records.columns[len(records.headings) :]:
        records.problems.add(cells.map(tidy).to_numpy() != "", "it has more cells than there are headings.")
    of_fields = [position for positions in records.positions.values() for position in positions]
    repeats_heading = [_holds_its_heading(records, position) for position in of_fields]
    records.problems.add(np.sum(repeats_heading, axis=0) > 1, "it repeats the headings. Delete it.")
    _refuse_totals(records, 0, _TOTAL)
    for field in ("id", "sex", "status"):
        if field in records:
            _refuse_totals(records, records.positions[field][0], _TOTAL_OR_TOTAL_OF_SOMETHING)


def _holds_its_heading(records: Records, position: int) -> Flags:
    if not _may_hold_words(records.columns[position]):
        return np.zeros(len(records), dtype=bool)
    return records.distinct_at(position).rows_with([records.headings[position]])


def _refuse_totals(records: Records, position: int, pattern: re.Pattern[str]) -> None:
    if _may_hold_words(records.columns[position]):
        column = records.distinct_at(position)
        totals = [cell for cell in column.cells.tolist() if isinstance(cell, str) and pattern.match(cell)]
        if totals:
            records.problems.add(column.rows_with(totals), A_TOTAL)


def _may_hold_words(cells: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_datetime64_any_dtype(cells)


def headings_and_codes(columns: Columns, headings: Sequence[str]) -> tuple[Columns, Codes]:
    """Split the user's mapping into headings and codes. A key such as 'Status:D' is a code under a heading."""
    positions = {squashed(heading): position for position, heading in enumerate(headings)}
    of_headings = {}
    codes: Codes = {}
    for key, meaning in columns.items():
        heading, colon, code = str(key).partition(":")
        if colon and squashed(heading) in positions and squashed(key) not in positions:
            codes.setdefault(positions[squashed(heading)], {})[code.strip().casefold()] = meaning
        else:
            of_headings[str(key)] = meaning
    return of_headings, codes


def decoded(cells: pd.Series, meanings: dict[str, str | None]) -> pd.Series:
    """The cells, with each code replaced by its meaning."""
    cells = cells.astype(object).where(cells.notna(), None)
    return pd.Series([meanings.get(tidy(cell).casefold(), cell) for cell in cells], dtype=object)


def how_to_explain(heading: str, code: object) -> str:
    """The closing sentence of an error, which tells the user how to say what a code means."""
    return f"If it is a code, say what it means with {argument('columns')}, as '{heading}:{tidy(code)}=MEANING'."
