"""A percentage of a table, and an age rating."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import overload

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, read_multiplier, whole
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, counted
from mortxl.tables.ages import ENDS_FROM, AgeAxis
from mortxl.tables.by_age import ByAge, Knots
from mortxl.tables.paths import Mortality, Paths, Surface, central_of
from mortxl.tables.rates import CERTAIN_M
from mortxl.tables.recipe import Recipe, percent
from mortxl.tables.table import Table, rates_like, with_open_rate

_LARGEST_RATING = 50


@overload
def adjust(table: Table, multiplier: float | ByAge = ..., age_rating: int = ...) -> Table: ...
@overload
def adjust(table: Paths, multiplier: float | ByAge = ..., age_rating: int = ...) -> Paths: ...
def adjust(table: Mortality, multiplier: float | ByAge = 1.0, age_rating: int = 0) -> Mortality:
    """A percentage of a table, for lives treated as older or younger than they are.

    q is capped at 1, and a table that ends with q = 1 still does. In an open age group it is m that is multiplied.

    Parameters
    ----------
    table : Table or Paths
        The mortality to adjust.
    multiplier : float, dict or Series
        Multiplies q: 0.75 for 75% of the table. Or figures at some of the lives' own ages, as {60: 0.8, 95: 1.0},
        with straight lines between them and level beyond.
    age_rating : int
        The years added to a life's age before its rate is looked up: -2 for lives two years younger.

    Returns
    -------
    Table or Paths
        The same kind as `table`.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> mx.adjust(table, multiplier=0.5, age_rating=1).q["all years"].to_dict()
    {97: 0.05, 98: 0.1, 99: 1.0}
    """
    central = central_of("The table", table)
    rating = whole("age_rating", age_rating, -_LARGEST_RATING, _LARGEST_RATING)
    axis, source_rows = _rated_ages(central.axis, rating)
    multipliers, in_words = _multipliers(multiplier, axis)
    adjustment = _Adjustment(multipliers, source_rows, last_source_row=len(central.ages) - 1)
    adjusted = replace(
        adjustment.of_table(central, axis),
        selection=central.selection and central.selection.rated(rating),
        recipe=_recipe(central, in_words, rating),
    )
    if isinstance(table, Table):
        return adjusted

    def surfaces() -> Iterator[Surface]:
        return (partial(adjustment.of_cells, surface) for surface in table.surfaces())

    return Paths(adjusted, table.count, surfaces)


def rated_on_same_ages(table: Table, years: float) -> Table:
    """An age rating that keeps the table's ages, so that it covers the same lives. Its end stays where it is."""
    q = table.arrays.q
    rated_q = q[np.clip(np.arange(len(q)) + int(years), 0, len(q) - 1)]
    rated_q[-1] = np.where(q[-1] == 1, 1.0, rated_q[-1])
    rated = rates_like(table, rated_q)
    if table.axis.open_ended:
        return with_open_rate(rated, table.arrays.m[-1])
    return rated


def rated_before_improving(table: Table, years: float) -> Table:
    """An age rating of the table's first year alone, after which each age improves as it did before."""
    q = table.arrays.q
    rated = rated_on_same_ages(table, years)
    in_first_year = rated.arrays.q[:, :1]
    reduction_factors = np.divide(q, q[:, :1], out=np.ones_like(q), where=q[:, :1] > 0)
    improved = rates_like(table, np.where(in_first_year == 1, 1.0, np.minimum(in_first_year * reduction_factors, 1)))
    return with_open_rate(improved, table.arrays.m[-1]) if table.axis.open_ended else improved


def _multipliers(multiplier: float | ByAge, axis: AgeAxis) -> tuple[Floats, str]:
    """Return the multiplier for each row, and a description of it, which is empty for 100%."""
    if isinstance(multiplier, pd.Series | Mapping):
        knots = Knots.read("multiplier", multiplier, partial(read_multiplier, may_be_zero=True))
        return knots.at(np.array(axis.starts)), f"({knots.text})"
    level = read_multiplier("multiplier", multiplier)
    return np.full(len(axis), level), ("" if level == 1 else percent(level))


def _recipe(table: Table, multiplier: str, rating: int) -> Recipe:
    text = table.description
    if multiplier:
        text += f", times {multiplier}"
    if rating:
        text += f", rated {counted(abs(rating), 'year')} {'older' if rating > 0 else 'younger'}"
    convergence = table.recipe.convergence
    return replace(table.recipe, text=text, convergence=convergence and convergence.rated(rating))


@dataclass(frozen=True)
class _Adjustment:
    multipliers: Floats
    source_rows: Ints
    """The row from which each new row takes its rates; one past the last means q = 1."""
    last_source_row: int

    def of_cells(self, surface: Surface, rows: Ints, columns: Ints) -> Floats:
        sources = self.source_rows[rows]
        q = surface(np.minimum(sources, self.last_source_row), columns)
        past_the_end = sources > self.last_source_row
        ends_the_table = (sources == self.last_source_row) & (q == 1)
        return np.where(past_the_end | ends_the_table, 1.0, np.minimum(self.multipliers[rows] * q, 1))

    def of_table(self, table: Table, axis: AgeAxis) -> Table:
        every_row = np.arange(len(axis))[:, None]
        every_column = np.arange(table.arrays.q.shape[1])
        q = self.of_cells(lambda rows, columns: table.arrays.q[rows, columns], every_row, every_column)
        adjusted = rates_like(table, q, axis)
        if not axis.open_ended:
            return adjusted
        open_m = table.arrays.m[-1]
        return with_open_rate(adjusted, np.where(open_m >= CERTAIN_M, open_m, self.multipliers[-1] * open_m))


def _rated_ages(axis: AgeAxis, rating: int) -> tuple[AgeAxis, Ints]:
    """The new ages, and the row of `axis` for each."""
    if rating == 0:
        return axis, np.arange(len(axis))
    if axis.grouped:
        raise MortxlError("An age rating needs a table of single ages.")
    first = max(axis.starts[0] - rating, 0)
    last = min(axis.starts[-1] - rating, MAX_AGE)
    if first > last:
        raise MortxlError(
            f"An age rating of {rating} leaves nothing of a table of ages {axis.extent}. Give a smaller rating."
        )
    ended_by_its_age = axis.starts[-1] >= ENDS_FROM and not axis.open_ended
    if ended_by_its_age and last < ENDS_FROM:
        last += 1  # for a row of q = 1, so that it still ends
    source_rows = np.arange(first, last + 1) + rating - axis.starts[0]
    return replace(AgeAxis.single(first, last), open_ended=axis.open_ended), source_rows
