"""Joining two tables: one up to an age and another from then on, or observed years and then a forecast."""

from dataclasses import replace

import numpy as np

from mortxl.base.arguments import MAX_AGE, whole
from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import in_order
from mortxl.tables.ages import AgeAxis
from mortxl.tables.rates import m_from_q
from mortxl.tables.recipe import Recipe
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Arrays, Table, rates_like, require_table


def join(first: Table, second: Table, age: int) -> Table:
    """One table below an age, and another from that age on: employees and then retirees, for example.

    Parameters
    ----------
    first : Table
        For the ages below `age`.
    second : Table
        For `age` and above. Both are static, or both are by year; the result has the years that they share.
    age : int
        The first age that is taken from `second`.

    Returns
    -------
    Table

    Examples
    --------
    >>> import mortxl as mx
    >>> table = mx.join(mx.read("soa:3532"), mx.read("soa:3534"), age=62)
    >>> table.description
    'Pri-2012 Male Employee to age 61, then Pri-2012 Male Retiree'
    """
    first = require_table("The first table", first)
    second = require_table("The second table", second)
    age = whole("age", age, 1, MAX_AGE)
    _require_joinable(first, second, age)
    years = _shared_years(first, second)
    younger = first.select(ages=(first.ages[0], age - 1), years=years)
    older = second.select(ages=(age, second.ages[-1]), years=years)
    q = np.vstack([younger.arrays.q, older.arrays.q])
    m = np.vstack([m_from_q(younger.arrays.q, second.conversion), older.arrays.m])
    base_year = second.recipe.base_year if first.recipe.base_year == second.recipe.base_year else None
    text = f"{first.description} to age {age - 1}, then {second.description}"
    return replace(
        older,
        arrays=Arrays(m, q),
        axis=replace(AgeAxis.single(first.ages[0], second.ages[-1]), open_ended=second.axis.open_ended),
        years=older.years if younger.years == older.years else (),
        sex=second.sex or first.sex,
        sources=tuple(dict.fromkeys([*first.sources, *second.sources])),
        notes=in_order([*first.notes, *second.notes]),
        recipe=Recipe(text, base_year, second.recipe.convergence),
    )


def _require_joinable(first: Table, second: Table, age: int) -> None:
    if first.axis.grouped or second.axis.grouped:
        raise MortxlError("Only tables of single ages can be joined.")
    if first.selection is not None or second.selection is not None:
        raise MortxlError(
            "A select table cannot be joined. Make a table of its ultimate rates, "
            f"{remedy('needs-ultimate-table', 'with Table.from_q(table.q)')}."
        )
    if are_opposite(first.sex, second.sex):
        raise MortxlError(
            f"The first table is for {first.sex} lives and the second for {second.sex} lives. Join tables of the same "
            "sex."
        )
    for table, age_needed in ((first, age - 1), (second, age)):
        if age_needed not in table.ages:
            raise MortxlError(
                f"To join at age {age}, {table.description} needs a rate at {age_needed}, but its ages are "
                f"{table.axis.extent}."
            )


def _shared_years(first: Table, second: Table) -> tuple[int, int] | None:
    """Return the first and last years that the tables share, or None if each has only one set of rates."""
    by_year = [len(table.years) > 1 for table in (first, second)]
    if not any(by_year):
        return None
    if not all(by_year):
        raise MortxlError(
            "One table is by year and the other is not. Join the two base tables and then project the result, or "
            "project both before joining them."
        )
    years = sorted(set(first.years) & set(second.years))
    if not years or not first.has_consecutive_years or not second.has_consecutive_years:
        raise MortxlError("To be joined, tables need some years in common, with none left out.")
    return years[0], years[-1]


def observed_or_fitted(observed: Table, fitted: Table) -> Table:
    """The fitted table, with the observed rate in each cell that has one. Both start at one age, in the same years."""
    q = fitted.arrays.q.copy()
    ages_shared = min(len(observed.ages), len(fitted.ages))
    observed_q = observed.arrays.q[:ages_shared]
    q[:ages_shared] = np.where(np.isnan(observed_q), q[:ages_shared], observed_q)
    return rates_like(fitted, q)


def after_history(history: Table, forecast: Table) -> Table:
    """The forecast, with earlier years of the same ages put before it."""
    q = np.hstack([history.arrays.q, forecast.arrays.q])
    joined = rates_like(forecast, q, years=(*history.years, *forecast.years))
    return replace(joined, forecast_from=forecast.years[0])
