"""Worksheet functions that start from deaths and exposures."""

from typing import Any

from mortxl.analysis.horizons import MAX_AGE_PRICED
from mortxl.base.arguments import choice, number
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows
from mortxl.worksheet.functions.other_populations import OTHERS, fit_in, population_in
from mortxl.worksheet.functions.registry import Named, worksheet

DATA = (Named("Deaths"), Named("Exposures"))
PART = ("ages", "years")
"""The arguments that choose a part of the data."""
_MODELS = "Data and models"


@worksheet(_MODELS, *DATA, "m", further=PART)
def rates(deaths: Rows, exposures: Rows | None = None, measure: str = "q", **part: Any) -> Block:
    """The observed rates, q or m, by age and year."""
    return views.rates(caches.data(deaths, exposures, **part), choice("measure", measure, ("q", "m")))


@worksheet(_MODELS, *DATA, "LC", further=(*PART, *OTHERS))
def fit(
    deaths: Rows, exposures: Rows | None = None, model: str = DEFAULT_MODEL, max_age: int | None = None, **part: Any
) -> Block:
    """A model's fitted q, by age and year."""
    fitted = fit_in(deaths, exposures, model, **part)
    return views.rates(fitted.table if max_age is None else fitted.extend(max_age))


@worksheet(_MODELS, *DATA, "CBD", further=(*PART, *OTHERS))
def parameters(deaths: Rows, exposures: Rows | None = None, model: str = DEFAULT_MODEL, **part: Any) -> Block:
    """A model's parameters, a row for each value."""
    return views.parameters(fit_in(deaths, exposures, model, **part))


@worksheet(_MODELS, *DATA, "LC(method=poisson)", further=(*PART, *OTHERS))
def statistics(deaths: Rows, exposures: Rows | None = None, model: str = DEFAULT_MODEL, **part: Any) -> Block:
    """A model's formula, likelihood, AIC, BIC, convergence and notes."""
    return views.statistics(fit_in(deaths, exposures, model, **part))


@worksheet(_MODELS, *DATA, "CBD+Gompertz", 60, 120, further=(*PART, "history", *OTHERS))
def forecast(
    deaths: Rows,
    exposures: Rows | None = None,
    model: str = DEFAULT_MODEL,
    horizon: int = 60,
    max_age: int = MAX_AGE_PRICED,
    **part: Any,
) -> Block:
    """The central forecast of q, from the year after the data, or with history from their first."""
    history = part.pop("history", False)
    return views.rates(fit_in(deaths, exposures, model, **part).forecast(horizon, max_age, history=history))


@worksheet(_MODELS, *DATA, "Auto, LC, CBD", further=(*PART, *OTHERS, "expanding"))
def backtest(
    deaths: Rows,
    exposures: Rows | None = None,
    models: str | None = None,
    train: int = 10,
    test: int = 5,
    step_years: int = 5,
    bands: str | None = None,
    view: str = "ranking",
    **part: Any,
) -> Block:
    """How well each model would have forecast these data, best first."""
    view = choice("view", view, views.BACKTEST_VIEWS)
    expanding = part.pop("expanding", False)
    population = population_in(deaths, exposures, **part)
    result = population.backtest(models, train=train, test=test, step=step_years, bands=bands, expanding=expanding)
    return views.backtest(result, view)


@worksheet(_MODELS, *DATA, "", "Gompertz(transition=80, blend=10)", 110, further=PART)
def graduate(
    deaths: Rows,
    exposures: Rows | None = None,
    smoothing: float | None = None,
    law: str | None = None,
    max_age: int | None = None,
    **part: Any,
) -> Block:
    """Each year's q by Whittaker graduation, blended into a law at the oldest ages if one is named."""
    model = "Whittaker"
    if smoothing is not None:
        model += f"(smoothing={number('smoothing', smoothing):f})"
    if law:
        model += f"+{law}"
    return fit(deaths, exposures, model, max_age, **part)
