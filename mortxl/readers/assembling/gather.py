"""Gathering strips of figures into one frame of numbers by age and year."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_YEARS
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, replay
from mortxl.readers.advice import Refusal, with_cells
from mortxl.readers.assembling.refusals import ROUNDED_ONE, how_to_read_a_scale
from mortxl.readers.choosing.pointing import columns_on_offer, several_columns, several_populations
from mortxl.readers.choosing.request import By
from mortxl.readers.choosing.shapes import start_in_one_calendar_year
from mortxl.readers.formats.grid import argument, listed, shown
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.labels import Age
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import View
from mortxl.readers.layout.words import speaks_of, words_of
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import Labelled

Figures = dict[int | None, dict[Age, float]]
"""Figures by year (None for a static table), and then by age."""
_ONE_YEAR = re.compile(r"(?: in)? [0-9]{4}(?! (?:to )?[0-9])")


def gather_counts(strips: list[Strip]) -> Labelled:
    """Deaths or exposures, with ages down and years across; a Series if there are no years. Two sexes are added."""
    if len({strip.meaning.sex for strip in strips}) > 1:
        female = gather_counts([strip for strip in strips if strip.meaning.sex == "female"])
        male = gather_counts([strip for strip in strips if strip.meaning.sex == "male"])
        return female + male
    return _frame(strips, figures_in(strips, counts=True))


def gather_rates(strips: list[Strip], per: float | None, *, signed: bool = False, trimmed: bool = True) -> Labelled:
    """Gather rates by age and year, as plain fractions. If `trimmed`, a lone column loses its blanks at either end."""
    figures = figures_in(strips, per, signed=signed)
    given = [age.start for cells in figures.values() for age, rate in cells.items() if not np.isnan(rate)]
    if given and trimmed and len(figures) == 1:
        first = min(given)
        last = max(given)
        for year, cells in figures.items():
            figures[year] = {age: rate for age, rate in cells.items() if first <= age.start <= last}
    return _frame(strips, figures, is_scale=signed)


def figures_in(strips: list[Strip], per: float | None = None, *, counts: bool = False, signed: bool = False) -> Figures:
    """The numbers in some strips, which must not give any cell twice. `per` is what the user says rates are per."""
    source = strips[0].view.grid.source
    if len({strip.meaning.sex for strip in strips}) > 1:
        raise needs_argument(
            "sex",
            f"{source} has rates for 'female' and 'male', which cannot be added up to a total. "
            f"Choose one with {argument('sex')}.",
        )
    strips = _one_per_year(source, _of_main_block(strips))
    figures: Figures = {}
    for strip in strips:
        cells = figures.setdefault(_year(strip), {})
        own = _read_strip(strip, per, counts, signed)
        if len(own) < len(strip.rows) or not cells.keys().isdisjoint(own):
            raise _given_twice(strip, strips)
        cells.update(own)
    for strip in strips:
        strip.view.used[strip.column, strip.rows[0][0]] = strip.meaning
    for view in dict.fromkeys(strip.view for strip in strips):
        replay(view.notes)
    return figures


@contextmanager
def naming(*sources: str) -> Iterator[None]:
    """Put the source in front of a table's own refusals, which know only ages and years."""
    try:
        yield
    except MortxlError as error:
        raise MortxlError(f"{' and '.join(dict.fromkeys(sources))}: {error}") from None


def as_frame(figures: Figures, labels: dict[Age, str]) -> Labelled:
    """Arrange the figures as a frame with a row for each age in `labels`, or as a Series if they have no years."""
    values = np.array([[cells.get(age, np.nan) for cells in figures.values()] for age in labels])
    frame = pd.DataFrame(values, index=list(labels.values()), columns=list(figures))
    return frame.iloc[:, 0] if None in figures else frame


def _frame(strips: list[Strip], figures: Figures, is_scale: bool = False) -> Labelled:
    labels = _rows_of_table(strips[0].view.grid.source, {age for cells in figures.values() for age in cells})
    for age in labels:
        if age.and_under and age.start and not is_scale:  # a scale's first age serves all younger ones as it is
            labels[age] = f"0-{age.start}"
    return as_frame(figures, labels)


def _year(strip: Strip) -> int | None:
    return strip.meaning.period.year if strip.meaning.period else None


def _of_main_block(strips: list[Strip]) -> list[Strip]:
    """If side-by-side tables share no age, such as adults' and juveniles', keep only the one for the highest ages."""
    if len({strip.view for strip in strips}) == 1 or len({strip.view.grid.source for strip in strips}) > 1:
        return strips
    ages: dict[View, set[int]] = {}
    for strip in strips:
        ages.setdefault(strip.view, set()).update(age.start for _, age in strip.rows)
    every_age = set().union(*ages.values())
    main = max(ages, key=lambda view: max(ages[view]))
    kept = [strip for strip in strips if strip.view is main]
    continue_each_other = len({strip.headings for strip in strips}) == 1 and len(every_age) == np.ptp([*every_age]) + 1
    if len(every_age) < sum(map(len, ages.values())) or len(set(map(_year, kept))) < len(kept) or continue_each_other:
        return strips
    others = [strip for strip in strips if strip.view is not main]
    note(f"The table for other ages in {columns_on_offer(others)} is left out. Ask for it with {argument('column')}.")
    return kept


def _one_per_year(source: str, strips: list[Strip]) -> list[Strip]:
    periods = {strip.meaning.period for strip in strips if strip.meaning.period}
    if not periods:
        return strips
    if undated := next((strip for strip in strips if not strip.meaning.period), None):
        if len({strip.headings for strip in strips}) > 1:
            raise several_columns(source, strips)
        raise MortxlError(
            f"The figures from {undated.place} have no year, though others do. Add their year as a heading."
        )
    if any(strip.has_year_in_name for strip in strips):
        # qx2000 and qx2001 are two years of one table; "GAR qx1994" and "IAM qx2012" are two tables.
        names = {re.sub("[0-9]{4}", "", strip.label) for strip in strips}
        if len(names) > 1 and len(periods) > 1:
            raise several_columns(source, strips)
    if len(periods) > MAX_YEARS:
        raise MortxlError(f"{source} has {len(periods):,} years; the limit is {MAX_YEARS:,}.")
    if spans := sorted(period for period in periods if period.last > period.first):
        note(
            f"Figures that cover several years are placed in the middle year, so {spans[-1].first}-{spans[-1].last} "
            f"is taken as {spans[-1].year}."
        )
    before = {period for period in periods if period.side == "-" and period._replace(side="+") in periods}
    if before:
        years = ", ".join(str(period.year) for period in sorted(before))
        note(f"The territory changed in {years}. The figures for the new territory are used.")
    return [strip for strip in strips if strip.meaning.period not in before]


def _read_strip(strip: Strip, per: float | None, counts: bool, signed: bool) -> dict[Age, float]:
    grid = strip.view.grid
    when = f" in {_year(strip)}" if _year(strip) else ""
    times = 1000 if counts and strip.meaning.thousands else 1
    divisor = 1 if counts else per or strip.meaning.per or 1
    if times > 1:
        note(f"{grid.source} gives counts in thousands, so they are multiplied by 1,000.")
    if divisor != 1 and not per:
        note(f"{grid.source} gives rates per {divisor:,}, so they are divided by that.")
    cells = {}
    for row, age in strip.rows:
        at = strip.view.locate(row, strip.column)
        value = grid.number(*at, _describe(age) + when)
        if value < 0 and not signed:
            other = how_to_read_a_scale()
            if value < -1 and not counts:
                other = "If these are logarithms, turn them back into rates."
            raise MortxlError(
                f"{grid.place(*at)} (age {age}{when}) holds {shown(grid.cell(*at))}, which cannot be "
                f"negative. Correct it or empty it. {other}"
            )
        # A cell with its own percent sign is a fraction already.
        if divisor != 1 and not str(grid.cell(*at)).rstrip().endswith(("%", "\u2030")):
            value /= divisor
        if 1 < value <= ROUNDED_ONE and strip.meaning.measure in ("q", "qx"):
            note(
                f"{grid.source} has a q just above 1 at age {age}. That is assumed to be a rounding error, and it is "
                "taken as 1."
            )
            value = 1.0
        cells[age] = value * times
    return cells


@cache
def _describe(age: Age) -> str:
    return f"age {age}"


def _given_twice(strip: Strip, strips: list[Strip]) -> MortxlError:
    source = strip.view.grid.source
    by_age: dict[Age, list[tuple[Strip, int]]] = {}
    for other in strips:
        if _year(other) == _year(strip):
            for row, age in other.rows:
                by_age.setdefault(age, []).append((other, row))
    age, rivals = next((age, rivals) for age, rivals in by_age.items() if len(rivals) > 1)
    if len({other.tags for other, _ in rivals}) > 1:
        return several_populations(source, [other.tags for other in strips])
    columns = {other.column + other.view.grid.first_column for other, _ in rivals}
    if len({other.headings for other, _ in rivals}) > 1 or (len(columns) > 1 and not strip.is_of_a_year):
        return several_columns(source, strips)
    places = dict.fromkeys(other.view.place(row, other.column) for other, row in rivals[:2])
    when = f" in {_year(strip)}" if _year(strip) else ""
    twice = f"Age {age}{when} appears twice: {' and '.join(places)}."
    if len(columns) > 1:
        return MortxlError(f"{twice} Put each column's own year in its heading.")
    return Refusal(
        f"{twice} Keep one, or add a column to tell them apart. If each is a part of the deaths, add them up.",
        advice=with_cells("To read only the first table", _first_table(strips, rivals[1][1])),
    )


def _first_table(strips: list[Strip], second_start: int) -> str | None:
    """The cells before the row that repeats an age, if a second table starts there. Otherwise ages would be lost."""
    view = strips[0].view
    cells = [(row, (_year(strip), age)) for strip in strips for row, age in strip.rows]
    before = {cell for row, cell in cells if row < second_start}
    after = {cell for row, cell in cells if row >= second_start}
    starts_again = len({age for _, age in after & before}) > 1 and 2 * len(after & before) > len(after)
    is_one_view = all(strip.view is view for strip in strips)
    return view.cells_before_row(second_start) if is_one_view and (after <= before or starts_again) else None


def _rows_of_table(source: str, found: Iterable[Age]) -> dict[Age, str]:
    """The ages in order with their labels, less groups that only sum up finer rows."""
    ages = sorted(found, key=lambda age: (age.start, age.is_open, age.width))
    # American life tables write 0-1, 1-2, 2-3: each row ends where the next begins.
    if len(ages) > 1 and all(a.width and a.start + a.width - 1 == b.start for a, b in pairwise(ages)):
        return {age: str(age._replace(width=age.width - 1 if age.width > 2 else 0)) for age in ages}
    closed = [age for age in ages if not age.is_open]
    covered = {age.start + offset for age in closed for offset in range(age.width or 1)}
    rows: dict[Age, str] = {}
    for age in ages:
        repeats = bool(rows) and next(reversed(rows)).start == age.start
        if not repeats and not (age.is_open and age.start in covered):
            rows[age] = str(age)
    if len(ages) > 1 and not any(age.width or age.is_open for age in ages) and ages[-1].start - ages[-2].start > 1:
        note(
            f"Each age in {source} is taken to start a group. The last, {ages[-1]}, is taken to start a closed group "
            "like the others, and not an open one."
        )
    if sums := [str(age) for age in ages if age not in rows]:
        note(f"The age groups {listed(sums[:12])} in {source} overlap rows for narrower ages, and are left out.")
    return rows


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
    note(
        f"{source} is read by year of birth, as {evidence}. For example, age 65 for those born in 1950 is placed in "
        "2015."
    )
    return True


def by_calendar_year(by_birth_year: Labelled) -> Labelled:
    """Rearrange figures by year of birth into calendar years. Cells of cohorts that the table lacks are missing."""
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
    """Whether this heading or name is the source of the strip's year."""
    if strip.is_of_a_year or strip.meaning.period is None:
        return False
    return str(strip.meaning.period.first) in line


def _names_one_birth_year(line: str) -> bool:
    """Whether a line names one year of birth, as in 'YOB: 1960'. Such an input says nothing of the table's years."""
    words = words_of(line)
    match = vocabulary("title", "birth year").search(words)
    return bool(match and _ONE_YEAR.match(words, match.end()))
