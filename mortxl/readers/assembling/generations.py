"""Tables by year of birth. They are the same surface: born in g, age x falls in the year g + x."""

import re

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note
from mortxl.readers.choosing.request import By
from mortxl.readers.choosing.shapes import start_in_one_calendar_year
from mortxl.readers.formats.grid import argument, shown
from mortxl.readers.layout.languages import vocabulary
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import speaks_of, words_of
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import Labelled

_ONE_YEAR = re.compile(r"(?: in)? [0-9]{4}(?! (?:to )?[0-9])")


def is_by_birth_year(strips: list[Strip], by: By | None, *, ask_if_unsure: bool = True) -> bool:
    """Whether the years of some figures are years of birth. A note says so, unless the user did."""
    source = strips[0].view.grid.source
    if by == "birth year" and not strips[0].meaning.period:
        raise MortxlError(f"{source} has no years, so they cannot be years of birth. Leave out {argument('by')}.")
    has_several_years = len({strip.meaning.period for strip in strips}) > 1
    if by is not None or not (has_several_years or any(strip.is_of_a_year for strip in strips)):
        return by == "birth year"
    first = strips[0]
    lines = [*first.context, *first.headings, first.view.grid.sheet]
    # Among "Born 1950", "Born 1951" and so on, each names one year of birth, and they are the table's years.
    own_years = [line for line in lines if has_several_years and _has_year_of(first, line)]
    sure = speaks_of("birth year", [line for line in lines if line in own_years or not _names_one_birth_year(line)])
    if first.meaning.measure == "lx" and start_in_one_calendar_year(strips):
        evidence = "each year's survivors start one age younger"
    elif sure:
        evidence = f"it says {shown(sure)}"
    else:
        unsure = speaks_of("birth year", lines) or speaks_of("perhaps birth year", lines)
        if unsure and ask_if_unsure:
            raise needs_argument(
                "by",
                f"{source} says {shown(unsure)}, so its years may be years of birth. Say which they are with "
                f"{argument('by')}: 'year' for calendar years, or 'birth year'.",
            )
        return False
    note(f"{source} is read by year of birth, as {evidence}. Born in 1950, age 65 falls in 2015.")
    return True


def by_calendar_year(by_birth_year: Labelled) -> Labelled:
    """The same figures under calendar years. Cells of generations that the table lacks are missing."""
    assert isinstance(by_birth_year, pd.DataFrame)
    axis = AgeAxis.from_labels(by_birth_year.index)
    if axis.grouped:
        raise MortxlError("A table by year of birth needs single ages, to place each in its calendar year.")
    values = by_birth_year.to_numpy()
    years = np.add.outer(axis.starts, by_birth_year.columns.to_numpy())
    first_year = years.min()
    shifted = np.full((len(axis), years.max() - first_year + 1), np.nan)
    np.put_along_axis(shifted, years - first_year, values, axis=1)
    frame = pd.DataFrame(shifted, by_birth_year.index, range(first_year, years.max() + 1))
    known = years[~np.isnan(values)]
    return frame.loc[:, known.min() : known.max()] if known.size else frame


def _has_year_of(strip: Strip, line: str) -> bool:
    """Whether a heading or a name is where the figures have their year from."""
    if strip.is_of_a_year or strip.meaning.period is None:
        return False
    return str(strip.meaning.period.first) in line


def _names_one_birth_year(line: str) -> bool:
    """As in 'YOB: 1960', an input of the sheet, which says nothing of the years along a table."""
    words = words_of(line)
    match = vocabulary("title", "birth year").search(words)
    return bool(match and _ONE_YEAR.match(words, match.end()))
