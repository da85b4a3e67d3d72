"""Recognising Lexis triangles. Each holds about half of the deaths at one age in one year, so it is no table."""

import re
from collections.abc import Sequence
from itertools import permutations

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import shown, tidy
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.sections import Row, Section
from mortxl.readers.layout.view import View
from mortxl.readers.layout.words import speaks_of

_WHOLE_SQUARE = "RR"
"""The HMD's code for a whole year of age in a whole calendar year."""
_TRIANGLE = re.compile(r"(?:lower|upper)[ _]triangle|triangle[ _]?[12]", re.IGNORECASE)
_MOST_COLUMNS_OF_YEARS = 6


def check_not_triangles(view: View, section: Section, headings: Sequence[str]) -> None:
    """Refuse rows that are split into triangles. `headings` has the lowest heading of each column."""
    rows = [row for row in section.rows if row.age and not row.age.is_open]
    if not rows:
        return
    column = _column_of_triangles(view, rows, headings)
    if column is None:
        column = _column_of_cohorts(view, rows, headings)
    if column is not None:
        raise MortxlError(
            f"{view.grid.source} splits each age and year into Lexis triangles, by {shown(headings[column])} in "
            f"{view.column_name(column)}. Add up the deaths of each age and year, and likewise any years of exposure, "
            "and delete that column. A population is not added up. The HMD publishes these sums as Deaths_1x1.txt "
            "and Exposures_1x1.txt.",
            "lexis-triangles",
        )


def _column_of_triangles(view: View, rows: list[Row], headings: Sequence[str]) -> int | None:
    """A column that names the triangle, in its heading or in its cells."""
    for column, heading in enumerate(headings):
        codes = (tidy(view.cell(row.position, column)) for row in rows)
        if speaks_of("triangle", [heading]) and any(code not in ("", _WHOLE_SQUARE) for code in codes):
            return column
        if _TRIANGLE.fullmatch(tidy(view.cell(rows[0].position, column))) and _repeats_an_age(rows):
            return column
    return None


def _repeats_an_age(rows: list[Row]) -> bool:
    return len({row.age for row in rows}) < len(rows)


def _column_of_cohorts(view: View, rows: list[Row], headings: Sequence[str]) -> int | None:
    """A column of years of birth, whatever its heading, which gives both of those that an age has in one year."""
    dated = [column for column in range(len(headings)) if period_of(view.cell(rows[0].position, column))]
    dated = [column for column in dated if not period_of(headings[column])][:_MOST_COLUMNS_OF_YEARS]
    for born, year in permutations(dated, 2):
        if _has_both_cohorts(view, rows, born, year):
            return born
    if len(dated) == 1 and speaks_of("birth year", [headings[dated[0]]]):
        return dated[0] if _has_both_cohorts(view, rows, dated[0], None) else None
    return None


def _has_both_cohorts(view: View, rows: list[Row], born: int, year: int | None) -> bool:
    """Whether each age and year is split between its two cohorts: those aged x in year t were born in t - x or t - x -
    1. With no column of years, all rows are taken to be for one year.
    """
    cohorts: dict[tuple[int, int], set[int]] = {}
    gaps = set()
    for row in rows:
        birth = period_of(view.cell(row.position, born))
        period = None if year is None else period_of(view.cell(row.position, year))
        if birth is None or row.age is None or (year is not None and period is None):
            continue
        calendar_year = period.first if period else 0
        gaps.add(calendar_year - row.age.start - birth.first)
        if max(gaps) - min(gaps) > 1 or (period and not gaps <= {0, 1}):
            return False
        cohorts.setdefault((calendar_year, row.age.start), set()).add(birth.first)
    split = sum(len(years_of_birth) > 1 for years_of_birth in cohorts.values())
    return split > (1 if year is None else 0)  # one age alone could be from a table of two generations
