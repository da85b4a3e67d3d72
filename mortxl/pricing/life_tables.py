"""Survival, life expectancy and the life table."""

from typing import overload

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, number, whole
from mortxl.base.arrays import Floats
from mortxl.pricing.checks import note_year
from mortxl.pricing.life import Life
from mortxl.pricing.survival import Survival
from mortxl.pricing.terms import MortalityBasis, Terms, on_table, terms_among
from mortxl.tables.lookup import Direction, Lookup
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.rates import Conversion
from mortxl.tables.table import Table, require_table

_RADIX = 100_000


# fmt: off
@overload
def survival(
    table: Table | MortalityBasis, age: float, years: float, year: int | None = ..., basis: Direction = ..., *,
    limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ..., sex: str | None = ...,
) -> float: ...
@overload
def survival(
    table: Paths, age: float, years: float, year: int | None = ..., basis: Direction = ..., *,
    limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ..., sex: str | None = ...,
) -> Floats: ...
@overload
def survival(
    table: Mortality | MortalityBasis, age: float, years: float, year: int | None = ..., basis: Direction = ..., *,
    limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ..., sex: str | None = ...,
) -> float | Floats: ...
# fmt: on
def survival(
    table: Mortality | MortalityBasis,
    age: float,
    years: float,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    limit_age: int | None = None,
    fractional: Conversion = "uniform",
    select_age: int | None = None,
    sex: str | None = None,
) -> float | Floats:
    """The chance that a life is still alive after some years.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float
        The life's exact age at the start of `year`.
    years : float
        The time to survive.
    year : int, optional
        The calendar year of the valuation. By default the basis's, or the table's first.
    basis : {"cohort", "period"}
        Follow the life down the table's diagonal, or keep to the rates of `year`.
    limit_age : int, optional
        The age that nobody reaches, for a table that does not end.
    fractional : {"uniform", "constant force"}
        How deaths fall within a year of age.
    select_age : int, optional
        On a select table, the age at which the life was selected. Without it, the ultimate rates are used.
    sex : {"female", "male"}, optional
        The life's sex, which chooses its table in a Basis.

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.survival(table, 98, 1.5), 2)  # 0.9 x (1 - 0.5 x 0.2)
    0.81
    """
    lookup = _lookup_for(table, age, terms_among(locals()) | {"term": years})
    years = number("years", years, 0, MAX_AGE)
    chances = _checked_survival(lookup, age, years).at(np.array([[years]]))[:, 0]
    return chances if lookup.path_count else float(chances[0])


# fmt: off
@overload
def life_expectancy(
    table: Table | MortalityBasis, age: float, year: int | None = ..., basis: Direction = ..., *, curtate: bool = ...,
    limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ..., sex: str | None = ...,
) -> float: ...
@overload
def life_expectancy(
    table: Paths, age: float, year: int | None = ..., basis: Direction = ..., *, curtate: bool = ...,
    limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ..., sex: str | None = ...,
) -> Floats: ...
@overload
def life_expectancy(
    table: Mortality | MortalityBasis, age: float, year: int | None = ..., basis: Direction = ..., *,
    curtate: bool = ..., limit_age: int | None = ..., fractional: Conversion = ..., select_age: int | None = ...,
    sex: str | None = ...,
) -> float | Floats: ...
# fmt: on
def life_expectancy(
    table: Mortality | MortalityBasis,
    age: float,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    curtate: bool = False,
    limit_age: int | None = None,
    fractional: Conversion = "uniform",
    select_age: int | None = None,
    sex: str | None = None,
) -> float | Floats:
    """The complete expectation of life, in years.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float
        The life's exact age at the start of `year`.
    curtate : bool
        Count only the whole years lived.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `survival`.

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.life_expectancy(table, 98), 2)  # 0.9 + 0.72, and half of the year of death
    2.12
    """
    lookup = _lookup_for(table, age, terms_among(locals()))
    alive = _checked_survival(lookup, age, np.inf)
    lived_in_each_year = alive.at_whole_years[:, 1:] if curtate else alive.years_lived()
    expectancies = lived_in_each_year.sum(axis=1)
    return expectancies if lookup.path_count else float(expectancies[0])


def life_table(
    table: Table | MortalityBasis,
    age: int | None = None,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    limit_age: int | None = None,
    fractional: Conversion = "uniform",
    select_age: int | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """The life table of one age in one year, to the end of life.

    Parameters
    ----------
    table : Basis or Table
        A basis, a forecast, observed rates or a published table.
    age : int, optional
        The first age. By default the table's.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `survival`.

    Returns
    -------
    DataFrame
        By age: survivors l from 100,000, deaths d, the probability of death q and the complete expectation e.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> mx.life_table(table).round(2)
                l        d    q     e
    age
    98   100000.0  10000.0  0.1  2.12
    99    90000.0  18000.0  0.2  1.30
    100   72000.0  72000.0  1.0  0.50
    """
    terms = terms_among(locals())
    if not isinstance(table, MortalityBasis):
        require_table("The table", table)
    lookup = _lookup_for(table, age or 0, terms)
    table = lookup.table
    first_age = table.ages[0] if age is None else whole("age", age)
    alive = _checked_survival(lookup, first_age, np.inf)
    survivors = alive.at_whole_years[0, :-1]
    years_still_to_live = np.cumsum(alive.years_lived()[0, ::-1])[::-1]
    q = alive.before_birthday.q[0].copy()
    rows = int((survivors > 0).sum())
    if table.axis.open_ended and limit_age is None:  # one last row for the whole open group
        rows = min(rows, max(table.ages[-1] - first_age, 0) + 1)
        q[rows - 1] = 1
    survivors = survivors[:rows]
    columns = {
        "l": _RADIX * survivors,
        "d": _RADIX * survivors * q[:rows],
        "q": q[:rows],
        "e": years_still_to_live[:rows] / survivors,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(first_age, first_age + rows, name="age"))


def _lookup_for(table: Mortality | MortalityBasis, age: float, terms: Terms) -> Lookup:
    table, terms = on_table(table, age, terms)
    year = terms.get("year")
    lookup = Lookup.read(table, year, terms["basis"], terms["limit_age"], terms["fractional"], terms["select_age"])
    note_year(lookup, year)
    return lookup


def _checked_survival(lookup: Lookup, age: object, years: float) -> Survival:
    """Return survival on the table or on each path, after checking that the table has every rate needed."""
    life = Life(lookup, lookup.starting_age("age", age))
    end = np.array([[years]])
    alive = life.survival(years)
    life.require_rates(alive.at(end), years)
    if lookup.path_count:
        alive = life.survival(years, simulated=True)
        life.require_rates(alive.at(end), years)
    return alive
