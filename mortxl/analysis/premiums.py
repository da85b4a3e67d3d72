"""Annuity premiums by age and model, set against what the annuity turned out to cost."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import note_models_without_reference
from mortxl.analysis.measures import percent_above
from mortxl.analysis.priced_range import MAX_AGE_PRICED, horizon_for
from mortxl.base.arguments import checked_keywords, number, several, whole
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note
from mortxl.models.catalogue import parse_models
from mortxl.models.fit import Fit
from mortxl.models.model import Model
from mortxl.models.population import Population
from mortxl.models.reference import References
from mortxl.pricing.interest import Interest
from mortxl.pricing.prices import value_of
from mortxl.pricing.terms import Direction, Kind, Terms, Timing, terms_among
from mortxl.tables.paths import Mortality
from mortxl.tables.rates import Conversion
from mortxl.tables.table import Table

FitOf = Callable[[Model], Fit]
_SHORTEST_FORECAST = 2
"""A forecast needs two years, because a table of one year would be applied to every year."""


@checked_keywords
def premiums(
    data: Table,
    models: str | Sequence[str | Model] | None = None,
    ages: float | Sequence[float] = (70, 80, 90),
    interest: Interest = 0.02,
    term: float | None = 10,
    year: int | None = None,
    *,
    kind: Kind = "annuity",
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
    escalation: float | str = 0,
    guarantee: float = 0,
    increase: float = 0,
    basis: Direction = "cohort",
    limit_age: int | None = None,
    fractional: Conversion = "uniform",
    spouse: Mortality | None = None,
    spouse_age: float | None = None,
    survivor: float | str | None = None,
    reference: References | None = None,
    together_with: Table | None = None,
) -> pd.DataFrame:
    """The single premium of an annuity on each model's forecast, beside what the annuity turned out to cost.

    Parameters
    ----------
    data : Table
        Observed mortality by age and year.
    models : str or list, optional
        The models' texts, as a list or with commas between them. By default, Auto and Su and Yue's eight.
    ages : float or list
        The lives' exact ages at the start of `year`.
    interest : float, str, Series or dict
        A yearly effective rate (0.02 or '2%'), or spot rates by term in years.
    term : float or None
        The years of payment after the deferral. None is for life.
    year : int, optional
        The contract starts with this year, and models are fitted to the years before it. By default it is the year
        after the data.
    kind, deferral, timing, frequency, escalation, guarantee, increase, basis, limit_age, fractional
        As in `price_bounds`.
    spouse, spouse_age, survivor
        A second life, as in `annuity`.
    reference : Table or list, or with `together_with` a dict of those by sex, optional
        As in `fit`, for the models that can use one. They see none of it from `year` on.
    together_with : Table, optional
        Another population, such as the other sex, that is fitted together with the data.

    Returns
    -------
    DataFrame
        A row for each `model` and `age`, with its `premium`. Where the data cover the term, `actual` is the cost on
        the rates that followed, and `error` the premium's excess over it in percent. A model that cannot be fitted
        has its reason in `failure`.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 95), years=(1983, 2012))
    >>> grid = mx.premiums(data, ["LC", "CBD"], ages=[70], interest=0.02, term=10, year=2003)
    >>> grid[["model", "premium", "actual", "error"]].round(2).to_numpy().tolist()
    [['LC', 7.21, 7.34, -1.81], ['CBD', 7.22, 7.34, -1.61]]
    """
    terms = terms_among(locals())
    del terms["year"]  # each forecast starts with it
    return premium_grid(Population.of(data, reference, together_with), models, ages, interest, year, terms)


def premium_grid(
    population: Population,
    models: str | Sequence[str | Model] | None,
    ages: float | Sequence[float],
    interest: Interest,
    year: int | None,
    terms: Terms,
    fit_of: FitOf | None = None,
) -> pd.DataFrame:
    """Build the table of `premiums`. `fit_of` lets a caller supply its own fits to the years before `year`."""
    data = population.data
    years = data.years
    issue_ages = several(ages)
    if not years or not issue_ages:
        raise MortxlError("Premiums need a table with years, and at least one age.")
    if year is None:
        year = years[-1] + 1
    year = whole("year", year, years[0] + 1, years[-1] + 1)
    fit_of = fit_of or population.up_to(year - 1).fit_to_compare
    chosen = parse_models(models)
    if population.reference:
        note_models_without_reference(chosen)

    spouse_age = terms.get("spouse_age")
    lives = issue_ages if spouse_age is None else [*issue_ages, spouse_age]
    horizon = _years_to_forecast(lives, terms.get("term"), terms.get("deferral", 0))
    oldest_age = min(int(max(lives)) + horizon, MAX_AGE_PRICED)
    costs = [_actual_cost(data, age, interest, year, terms) for age in issue_ages]

    rows = []
    for model in chosen:
        try:
            forecast = fit_of(model).forecast(max(horizon, _SHORTEST_FORECAST), oldest_age)
        except MortxlError as error:
            failure = str(error)
            note(f"No premium from {model.text}: {failure}")
            prices = [np.nan for _ in issue_ages]
        else:
            failure = ""
            prices = [float(value_of(forecast, age, interest, **terms)) for age in issue_ages]
        for age, premium, cost in zip(issue_ages, prices, costs, strict=True):
            rows.append((model.text, age, premium, cost, percent_above(premium, cost), failure))

    grid = pd.DataFrame(rows, columns=["model", "age", "premium", "actual", "error", "failure"])
    if (grid["failure"] != "").all():
        raise MortxlError(grid["failure"].iloc[0])
    return grid


def _years_to_forecast(ages: Sequence[float], term: float | None, deferral: float) -> int:
    """Return the years to the end of the contract or of the youngest life, whichever is sooner."""
    lifetime = horizon_for(*ages)
    if term is None:
        return lifetime
    contract_ends = number("term", term, 0) + number("deferral", deferral)
    return min(lifetime, math.ceil(contract_ends) + 1)


def _actual_cost(data: Table, age: float, interest: Interest, year: int, terms: Terms) -> float:
    """The value on the rates observed from `year` on; NaN if the data do not cover the contract."""
    if year not in data.years:
        return np.nan
    from_that_year: Terms = {**terms, "year": year}
    try:
        with collect_notes():
            return float(value_of(data, age, interest, **from_that_year))
    except MortxlError:  # a fault in the terms shows in the premium
        return np.nan
