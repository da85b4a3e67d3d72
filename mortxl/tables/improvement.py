"""Convert between tables and improvement scales: q(x, t) = q(x, t-1) (1 - rate(x, t))."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_HORIZON, keyword, whole, yearly_rate
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.tables.frames import describe_cells
from mortxl.tables.rates import CERTAIN_M
from mortxl.tables.recipe import Recipe, percent
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table, rates_like, require_table, with_open_rate

Improvement = Scale | pd.DataFrame | pd.Series | float | str
"""A scale, rates by age and year, rates by age, or one rate for all."""


@runtime_checkable
class Forecaster(Protocol):
    """The part of a Fit's interface that is needed to project a table."""

    data: Table

    def scale(self, horizon: int, max_age: int | None = None) -> Scale: ...


def project(table: Table, scale: Improvement | Forecaster, horizon: int, base_year: int | None = None) -> Table:
    """A base table carried forward by improvements: q(x, t) = q(x, t-1) (1 - rate(x, t)).

    Parameters
    ----------
    table : Table
        The base table.
    scale : Scale, Fit, DataFrame, Series, float or str
        The yearly improvements: a scale, a fitted model's, rates by age and year, rates by age, or one such as "1.5%".
        A scale's nearest age and last year serve beyond its edges, with a note.
    horizon : int
        The years to add after the base year.
    base_year : int, optional
        When the base rates apply. By default the table's last year, or the one that the SOA gives for it.

    Returns
    -------
    Table
        From the base year on.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({65: 0.01, 66: 0.02}))
    >>> mx.project(table, "10%", horizon=2, base_year=2020).q.loc[65].round(4).to_dict()
    {2020: 0.01, 2021: 0.009, 2022: 0.0081}
    """
    base_year = base_year_of(require_table("The base table", table), base_year)
    base = table.select(years=base_year) if len(table.years) > 1 else table
    years_ahead = base_year + np.arange(1, whole("horizon", horizon, 1, MAX_HORIZON) + 1)
    if isinstance(scale, Forecaster):
        years_forecast = max(years_ahead[-1] - max(scale.data.years, default=0), 1)
        scale = scale.scale(min(years_forecast, MAX_HORIZON), max(table.ages[-1], scale.data.ages[-1]))
    projected = improved(base, base_year, improvement_rates(scale, table, years_ahead))
    recipe = Recipe(f"{table.description}, improved from {base_year} by {name_of(scale)}", base_year)
    if isinstance(scale, Scale) and scale.convergence is not None:
        held_from = min(scale.years[-1], scale.convergence.held_from or scale.years[-1])
        convergence = replace(scale.convergence.from_base_year(base_year), held_from=held_from)
        recipe = replace(recipe, convergence=convergence)
    return replace(projected, sources=sources_of(table, scale), forecast_from=base_year, recipe=recipe)


def improvements(table: Table) -> Scale:
    """The yearly improvements in q of a forecast or of observed rates: 1 - q(x, t) / q(x, t-1).

    Parameters
    ----------
    table : Table
        Rates for two or more consecutive years.

    Returns
    -------
    Scale
        From the table's second year. A rate is missing where the year before had q = 0.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.DataFrame({2020: [0.010], 2021: [0.009]}, index=[65]))
    >>> mx.improvements(table).rates.loc[65].round(4).to_dict()
    {2021: 0.1}
    """
    table = require_table("The table", table)
    if len(table.years) < 2 or not table.has_consecutive_years:
        raise MortxlError("Improvements need a table of at least two years, with none left out.")
    earlier = table.arrays.q[:, :-1]
    later = table.arrays.q[:, 1:]
    rates = 1 - later / np.where(earlier > 0, earlier, np.nan)
    name = table.recipe.text or table.name
    return Scale(rates, table.axis, table.years[1:], name, table.sources, table.sex, table.recipe.convergence)


def sources_of(table: Table | Scale, scale: object) -> tuple[str, ...]:
    """Return the source files of both the table and the scale, so that no output overwrites the scale's file."""
    if isinstance(scale, Scale):
        return tuple(dict.fromkeys([*table.sources, *scale.sources]))
    return table.sources


def name_of(scale: Improvement) -> str:
    """Return the name of a scale or a flat improvement rate, for a table's description."""
    if isinstance(scale, Scale):
        return scale.name or "a scale"
    if isinstance(scale, pd.Series | pd.DataFrame):
        return "a scale"
    return f"{percent(yearly_rate('The improvement rate', scale))} a year"


def base_year_of(table: Table, base_year: int | None) -> int:
    """Return the base year that was given, or else the table's own."""
    published = table.recipe.base_year if len(table.years) <= 1 else None
    if base_year is not None:
        base_year = whole("base_year", base_year, 0, 9999)
        if published not in (None, base_year):
            note_serious(
                f"{table.description} has the base year {published}, but is projected from {base_year}.",
                "base-year-contradicted",
                "base_year",
            )
        return base_year
    if table.years:
        return table.years[-1]
    if published is None:
        raise needs_argument(
            "base_year",
            f"This table has no year of its own. Give {keyword('base_year')}, the year in which its rates apply.",
        )
    return published


def improved(base: Table, base_year: int, rates: Floats) -> Table:
    """Project a one-column base table from `base_year`, adding a year for each column of improvement `rates`."""
    in_base_year = np.ones((len(rates), 1))
    reduction_factors = np.cumprod(np.hstack([in_base_year, 1 - rates]), axis=1)
    q = np.minimum(base.arrays.q * reduction_factors, 1)
    if base.arrays.q[-1, 0] == 1:  # a table that ends goes on ending
        q[-1] = 1
    improved = rates_like(base, q, years=tuple(range(base_year, base_year + q.shape[1])))
    last_m = base.arrays.m[-1, 0]
    if base.axis.open_ended and last_m < CERTAIN_M:
        return with_open_rate(improved, last_m * reduction_factors[-1])
    return improved


def improved_like(base: Table, other: Table) -> Table:
    """Project a one-column table from the first year of `other`, with that table's improvements at the nearest age."""
    scale = improvements(other)
    return improved(base, other.years[0], np.nan_to_num(scale.values[_nearest_rows(scale, base)]))


def improvement_rates(scale: Improvement, table: Table | Scale, years: Ints) -> Floats:
    """The scale at the table's ages in `years`."""
    if isinstance(scale, pd.Series | pd.DataFrame):
        scale = Scale.from_rates(scale)
    if not isinstance(scale, Scale):
        return np.full((len(table.axis), len(years)), yearly_rate("The improvement rate", scale))
    if are_opposite(scale.sex, table.sex):
        note_serious(
            f"The scale is for {scale.sex} lives, but the table that it improves is for {table.sex} lives.",
            "scale-of-other-sex",
            "scale",
        )
    rates = scale.values[np.ix_(_scale_rows(scale, table), _scale_columns(scale, years))]
    missing = np.isnan(rates)
    if missing.any():
        place = describe_cells(missing, table.axis, tuple(years.tolist()))
        raise MortxlError(f"The scale has no rate for {place}. Fill it in; 0 means no improvement.")
    return rates


def _scale_rows(scale: Scale, table: Table | Scale) -> Ints:
    starts_too_late = table.axis.starts[0] < scale.axis.starts[0]
    ends_too_soon = table.axis.starts[-1] > scale.axis.ends[-1] and not scale.axis.open_ended
    if starts_too_late or ends_too_soon:
        note(f"The scale covers ages {scale.axis.extent}; other ages take the rate of the nearest age.")
    return _nearest_rows(scale, table)


def _nearest_rows(scale: Scale, table: Table | Scale) -> Ints:
    return np.maximum(np.searchsorted(scale.axis.starts, table.axis.starts, side="right") - 1, 0)


def _scale_columns(scale: Scale, years: Ints) -> Ints:
    if not scale.years:
        return np.zeros_like(years)
    last_year = scale.years[-1]
    for year in years:
        if year < last_year and year not in scale.years:
            raise MortxlError(f"The scale has no rates for {year}: it covers {scale.years[0]}-{last_year}.")
    if years[-1] > last_year:
        note(f"The scale ends in {last_year}; later years take that year's rates.")
    return np.searchsorted(scale.years, np.minimum(years, last_year))
