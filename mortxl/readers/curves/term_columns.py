"""Finding the columns of terms in a table that runs down, and reading them."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import Serious
from mortxl.readers.curves.publishers import coded_term
from mortxl.readers.curves.quotes import checked_term, curve_argument
from mortxl.readers.curves.terms import (
    HOW_OFTEN_PUBLISHED,
    in_a_year,
    is_date,
    labelled_term,
    term_heading_rank,
    words,
    years_in,
)
from mortxl.readers.formats.grid import Grid, is_figure, is_missing, shown, tidy
from mortxl.readers.layout.words import kind_of

_ROWS_OF_TITLES = 60
_LONGEST_PUBLISHED = 150


@dataclass(frozen=True)
class TermColumn:
    """A column of terms, and the rows that have one."""

    column: int
    rows: list[int]
    heading: str = ""
    top: int = 0
    """The first row below the table's headings."""


def term_columns(grid: Grid) -> list[TermColumn]:
    """One, or several with the same heading where tables stand side by side."""
    headed = _headed_columns(grid)
    if headed:
        best = min(headed, key=lambda each: (term_heading_rank(each.heading), each.column))
        return [each for each in headed if _stem(each.heading) == _stem(best.heading)]
    width = max(map(len, grid.rows), default=0)
    filled = [found for column in range(width) if len((found := _terms_in(grid, column, 0)).rows) > 1]
    labelled = [each for each in filled if not is_figure(grid.cell(each.rows[-1], each.column))]
    if labelled:
        return labelled[:1]
    if not filled:
        return []
    if len({tidy(cell) for row in filled[0].rows for cell in grid.rows[row][: filled[0].column] if is_date(cell)}) > 1:
        raise MortxlError(f"{grid.source} has dates, but no terms that are understood. Head them 'term', or as '10Y'.")
    if len(filled) > 2 and _only_counts_rows(grid, filled[0], filled[1]):
        return [filled[1]]
    return filled[:1]


def _stem(heading: str) -> str:
    return re.sub(r"\.\d+$", "", words(heading))


def _is_term(cell: object) -> bool:
    return is_figure(cell) or labelled_term(cell) is not None or coded_term(cell) is not None


def _terms_in(grid: Grid, column: int, first_row: int, heading: str = "") -> TermColumn:
    rows = [row for row in range(first_row, len(grid.rows)) if _is_term(grid.cell(row, column))]
    while rows and is_date(grid.cell(rows[0], column)) and sum(map(is_figure, grid.rows[rows[0]])) == 1:
        del rows[0]  # a year or a date, as a title
    if rows and coded_term(grid.cell(rows[0], column)) and heading:
        return TermColumn(column, rows, heading, first_row)
    return TermColumn(column, rows, heading, rows[0] if rows else 0)


def _headed_columns(grid: Grid) -> list[TermColumn]:
    found: dict[int, TermColumn] = {}
    for row, cells in enumerate(grid.rows[:_ROWS_OF_TITLES]):
        if any(row >= each.top for each in found.values()):
            break
        for column, cell in enumerate(cells):
            if term_heading_rank(cell) is None:
                continue
            terms = _terms_in(grid, column, row + 1, tidy(cell))
            above = found.get(column)
            if above and in_a_year(terms.heading) is None and term_heading_rank(cell) != 0:
                continue
            if above and in_a_year(terms.heading) is None and tidy(grid.cell(row - 1, column)) == above.heading:
                terms = replace(terms, heading=f"{above.heading} {terms.heading}")
            if _could_be_terms(grid, terms):
                found[column] = terms
    # A title such as 'Long-term basis' gives way to the headings below it.
    beside_others = {column: each for column, each in found.items() if not _is_alone(grid, each)}
    return sorted((beside_others or found).values(), key=lambda each: each.column)


def _is_alone(grid: Grid, terms: TermColumn) -> bool:
    rows = [cells for cells in grid.rows[: terms.top] if sum(bool(tidy(cell)) for cell in cells) > 1]
    return not any(tidy(cell) and terms.heading.endswith(tidy(cell)) for cells in rows for cell in cells)


def _could_be_terms(grid: Grid, terms: TermColumn) -> bool:
    """Rates under a heading such as 'Long term' are not terms, nor is one figure repeated."""
    cells = {tidy(grid.cell(row, terms.column)): row for row in terms.rows}
    if len(cells) < 2 or any("%" in text for text in cells):
        return False
    return any(not is_figure(text) or grid.number(row, terms.column, "a term") >= 0.25 for text, row in cells.items())


def _only_counts_rows(grid: Grid, first: TermColumn, second: TermColumn) -> bool:
    """Whether a first column is the row numbers that R and pandas write, with the terms beside it."""
    if first.rows != second.rows or first.top == 0 or tidy(grid.cell(first.top - 1, first.column)):
        return False
    terms = [grid.number(row, second.column) for row in second.rows]
    return all(later > earlier and (4 * later).is_integer() for earlier, later in pairwise(terms))


def read_terms(grid: Grid, terms: TermColumn, titles: str, remarks: list[str]) -> dict[int, float]:
    """The years in each row. `remarks` gains what the user should know."""
    _check_nothing_between(grid, terms)
    if terms.top and kind_of(tidy(grid.cell(terms.top - 1, terms.column))) == "age":
        remarks.append(Serious(f"{grid.source}: its ages were read as terms. Is it a yield curve?", "ages-as-terms"))
    years = {}
    counts = {}
    for row in terms.rows:
        cell = grid.cell(row, terms.column)
        coded = coded_term(cell)
        label = coded[0] if coded else labelled_term(cell)
        if label is None:
            counts[row] = grid.number(row, terms.column, "a term")
        else:
            years[row] = label
    if counts:
        per_year = in_a_year(terms.heading) or _unit_in_titles(grid, titles, list(counts.values()), remarks)
        years.update({row: years_in(count, per_year) for row, count in counts.items()})
    return {row: checked_term(grid, row, terms.column, years[row]) for row in terms.rows}


def _unit_in_titles(grid: Grid, titles: str, counts: list[float], remarks: list[str]) -> int:
    stated = re.search(r"\b(?:in|by) (years?|months?|weeks|days)\b|\((years|months|weeks|days)\)", titles)
    if stated:
        return in_a_year(stated[0]) or 1
    above = titles.removesuffix(words(grid.sheet))
    hints = re.search(r"month|\bmths\b|\bdays\b", re.sub(HOW_OFTEN_PUBLISHED, "", above))
    if hints and all(count.is_integer() for count in counts):
        raise MortxlError(f"{grid.source}: head the terms 'years', 'months' or 'days', as the title leaves a doubt.")
    if max(counts) > _LONGEST_PUBLISHED:
        remarks.append(
            Serious(
                f"{grid.source}: the terms run to {max(counts):g} and were read as years. Head months 'months'.",
                "months-as-years",
            )
        )
    return 1


def _check_nothing_between(grid: Grid, terms: TermColumn) -> None:
    """A row among the terms that has none is a slip, or the heading of another table."""
    if coded_term(grid.cell(terms.rows[0], terms.column)):
        return  # among the codes of terms are those of a model's parameters
    for before, after in pairwise(terms.rows):
        for row in range(before + 1, after):
            cell = grid.cell(row, terms.column)
            if not is_missing(cell) or is_figure(grid.cell(row, terms.column + 1)):
                raise needs_argument(
                    "cells",
                    f"{grid.place(row, terms.column)} holds {shown(cell)}, which is not a term. Correct it, or if "
                    f"another table starts there, give the one that you mean with {curve_argument('cells')}.",
                )
