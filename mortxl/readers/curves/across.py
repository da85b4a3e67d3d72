"""Curves whose terms run across a row, with a row for each date or name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from mortxl.base.errors import MortxlError
from mortxl.readers.curves.advice import curve_argument
from mortxl.readers.curves.publishers import Publication, coded_term, in_the_treasurys_style, named_in, treasury_curve
from mortxl.readers.curves.quotes import Quotes, checked_term
from mortxl.readers.curves.terms import (
    as_written,
    in_a_year,
    is_date,
    is_month,
    labelled_term,
    sortable_dates,
    term_heading_rank,
    words,
    years_in,
)
from mortxl.readers.formats.grid import Grid, is_figure, is_missing, tidy

_ROWS_OF_TITLES = 60

Terms = dict[Publication | None, dict[int, float]]
"""The term in each column, for each coded curve or else for None."""


def curves_across(grid: Grid) -> list[Quotes]:
    """Find the curves whose terms run across a row. The list is empty if no row holds terms."""
    for row, cells in enumerate(grid.rows[:_ROWS_OF_TITLES]):
        terms = _labelled_terms(grid, row) or _numbered_terms(grid, row)
        if terms:
            left = min(min(columns) for columns in terms.values())
            return [] if _terms_run_down(grid, row, left) else _rows_under(grid, row, left, terms)
        if sum(map(is_figure, cells)) > 1 and not any(map(is_date, cells)) and not _describes_series(cells):
            break
    return []


def _describes_series(cells: Sequence[object]) -> bool:
    """Whether a row describes the series, such as the 'Decimals, 2, 2' that central banks put among their headings."""
    return bool(re.fullmatch(r"decimals|dezimalstellen|(?:unit )?multiplier:?", words(*cells[:1])))


def _labelled_terms(grid: Grid, row: int) -> Terms:
    cells = grid.rows[row]
    if any(map(is_figure, cells)):
        return {}
    terms: Terms = defaultdict(dict)
    for column, cell in enumerate(cells):
        if coded := coded_term(cell):
            terms[coded[1]][column] = coded[0]
        elif (years := labelled_term(cell)) is not None:
            terms[None][column] = checked_term(grid, row, column, years)
    return {curve: columns for curve, columns in terms.items() if len(set(columns.values())) > 1}


def _numbered_terms(grid: Grid, row: int) -> Terms:
    """Read a row's rising numbers as terms, if they follow a label such as 'years:' or 'Date', or are three or more
    with no label.
    """
    cells = grid.rows[row]
    columns = [column for column, cell in enumerate(cells) if is_figure(cell)]
    if len(columns) < 2 or is_date(cells[columns[0]]):
        return {}
    corner = " ".join(map(tidy, cells[: columns[0]])).strip()
    if corner and term_heading_rank(corner) is None and not re.search("dat[eu]", words(corner)):
        return {}
    counts = [grid.number(row, column, "a term") for column in columns]
    if any(later <= earlier for earlier, later in pairwise(counts)):
        return {}
    if not corner and not _could_be_bare_terms(counts):
        return {}
    for column in range(columns[0], columns[-1]):
        grid.number(row, column, "a term")
    per_year = in_a_year(corner) or _unit_above(grid, row)
    years = [years_in(count, per_year) for count in counts]
    return {None: {c: checked_term(grid, row, c, term) for c, term in zip(columns, years, strict=True)}}


def _could_be_bare_terms(counts: list[float]) -> bool:
    """Whether unlabelled numbers could be a row of terms, and not one term and its rates, such as 1, 2.1, 2.4."""
    return len(counts) > 2 and counts[-1] >= 3 and all((4 * count).is_integer() for count in counts)


def _unit_above(grid: Grid, top: int) -> int:
    headings = [tidy(cell) for cells in grid.rows[:top] for cell in cells if term_heading_rank(cell) is not None]
    return in_a_year(" ".join(reversed(headings))) or 1


def _terms_run_down(grid: Grid, top: int, left: int) -> bool:
    """Whether the labels across only name the columns, as in 'term, 1, 2' over a row for each term."""
    below = range(top + 1, min(top + 10, len(grid.rows)))
    for column in range(left):
        labels = [grid.cell(row, column) for row in below]
        terms = [cell for cell in labels if (is_figure(cell) and not is_date(cell)) or labelled_term(cell)]
        is_headed = term_heading_rank(grid.cell(top, column)) is not None
        if len(terms) > 1 and (is_headed or left == 1):
            return True
    return False


def _rows_under(grid: Grid, top: int, left: int, terms: Terms) -> list[Quotes]:
    columns = [column for each in terms.values() for column in each]
    heads = grid.rows[top]
    dates_after = [column for column in range(left, len(heads)) if words(heads[column]).endswith("date")]
    label_columns = [*range(left), *dates_after]
    corner = words(*(heads[column] for column in label_columns))
    term_labels = [tidy(heads[column]) for column in columns]
    labels = {}
    texts = [words(*cells) for cells in grid.rows[:top]]
    for row in range(top + 1, len(grid.rows)):
        cells = grid.rows[row]
        if any(is_figure(grid.cell(row, column)) for column in columns):
            _check_width(grid, top, row)
            # The Bank of England gives the terms in months, and again in years.
            if not re.fullmatch("(?:years|months):?", words(*cells[:left])) and not _describes_series(cells):
                labels[row] = _labels([grid.cell(row, column) for column in label_columns])
        elif not any(map(is_date, cells[:left])):
            texts.append(words(*cells))
    if not labels and any(sum(map(is_figure, cells)) for cells in grid.rows[top + 1 :]):
        raise MortxlError(f"{grid.place(top, left)}: these terms have no rates under them.")

    titles = " ".join([*texts, corner, words(grid.sheet)]).strip()
    named = named_in(titles)
    like_bonds = in_the_treasurys_style(term_labels)
    if like_bonds and corner == "date" and not named and not re.search("spot|zero|forward|fwd|discount", titles):
        named = treasury_curve(term_labels)
    written = [day for day, _ in labels.values()]
    dates = sortable_dates(written, month_first=named is not None and named.kind == "par")
    found = []
    for coded, term_in in terms.items():
        years = list(term_in.values())
        places = list(term_in)
        remarks = () if coded else _columns_left_out(grid, top, label_columns + columns)
        for row, (day, names) in labels.items():
            quotes = Quotes(
                grid,
                years,
                [row] * len(years),
                places,
                headings=(*names, coded.name) if coded and coded.name else names,
                titles=titles,
                written_date=day,
                date=dates.get(day, ""),
                publication=coded or (named if day else None),
                coded=coded is not None,
                across=True,
                like_bonds=like_bonds,
                remarks=remarks,
            )
            found.append(quotes)
    return found


def _check_width(grid: Grid, top: int, row: int) -> None:
    """Refuse a text row with extra fields, since a stray separator or decimal comma shifts the rates."""
    if grid.lines is not None and not all(map(is_missing, grid.rows[row][len(grid.rows[top]) :])):
        raise MortxlError(f"{grid.place(row, 0)} has more fields than the line of terms. Check its separators.")


def _labels(cells: list[object]) -> tuple[str, tuple[str, ...]]:
    """A row's date as written, and its names. Other figures before the terms, such as parameters, are neither."""
    dates = [as_written(cell) for cell in cells if is_date(cell)]
    months = [tidy(cell) for cell in cells if is_month(cell)]
    names = [
        tidy(cell) for cell in cells if not (is_figure(cell) or is_missing(cell) or is_date(cell) or is_month(cell))
    ]
    if dates and months and len(dates[0]) == 4:
        return f"{months[0]} {dates[0]}", tuple(names)
    if dates:
        return max(dates, key=lambda text: not text.isdecimal()), tuple(names)
    return "", tuple(months + names)


def _columns_left_out(grid: Grid, top: int, used: list[int]) -> tuple[str, ...]:
    heads = grid.rows[top]
    others = [repr(tidy(cell)) for column, cell in enumerate(heads) if column not in used and tidy(cell)]
    if not others:
        return ()
    return (
        f"{grid.source}: {', '.join(others[:10])} is not read as a term, and was left out. "
        f"Write a term as '10Y', or narrow the table with {curve_argument('cells')}.",
    )
