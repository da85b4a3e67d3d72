"""Worksheet functions that start from deaths and exposures."""

from dataclasses import replace
from typing import Any

from mortxl.analysis.backtest import backtest as run_backtest
from mortxl.analysis.priced_range import MAX_AGE_PRICED
from mortxl.base.arguments import Span, choice, number
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay, with_name
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.models.fit import Fit
from mortxl.models.population import Population, paired
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.tables.table import Table
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows
from mortxl.worksheet.functions.registry import Named, worksheet

DATA = (Named("Deaths"), Named("Exposures"))
PART = ("ages", "years")
"""The arguments that choose a part of the data."""
_MODELS = "Data and models"
OTHERS = (
    *("reference_deaths", "reference_exposures"),
    *("other_deaths", "other_exposures", "other_reference_deaths", "other_reference_exposures"),
)

_PAST_PRICES = (
    *("interest", "premium_ages", "term", "deferral", "timing", "frequency", "escalation", "guarantee", "rank_by"),
)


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
    """A model's fitted parameters, with one row for each value."""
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
    """The central forecast of q by age and year. It starts in the year after the data, unless history is TRUE."""
    history = part.pop("history", False)
    return views.rates(fit_in(deaths, exposures, model, **part).forecast(horizon, max_age, history=history))


@worksheet(_MODELS, *DATA, "Auto, LC, CBD", further=(*PART, *OTHERS, "expanding", *_PAST_PRICES))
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
    """How well each model would have forecast these data, and priced an annuity, best first."""
    view = choice("view", view, views.BACKTEST_VIEWS)
    options = {name: part.pop(name) for name in ("expanding", *_PAST_PRICES) if name in part}
    population = population_in(deaths, exposures, **part)
    result = run_backtest(population, models, train, test, step_years, bands, **options)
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


def fit_in(deaths: Rows, exposures: Rows | None, model: str, **part: Any) -> Fit:
    """Fit a model to ranges of deaths and exposures. `part` has the keywords of `population_in`."""
    return caches.fitted(population_in(deaths, exposures, **part), model)


def population_in(
    deaths: Rows, exposures: Rows | None, ages: Span | None = None, years: Span | None = None, **others: Rows
) -> Population:
    """Build a population from ranges. `ages` and `years` limit it and the other population, but not a reference."""
    data = replace(caches.data(deaths, exposures, ages, years), notes=())  # they have just been given
    own = Population(data, _tables("reference_", others))
    other_data = _tables("other_", others, ages, years)
    other_reference = _tables("other_reference_", others)
    if not other_data:
        if other_reference:
            raise MortxlError(
                "other_reference_deaths goes with other_deaths, which is empty. Give both, or leave both out."
            )
        return own
    if bool(own.reference) != bool(other_reference):
        raise MortxlError("With other_deaths, give both reference_deaths and other_reference_deaths, or neither.")
    members = {"deaths": own, "other_deaths": Population(other_data[0], other_reference)}
    return paired(members, wanted=["deaths"])["deaths"]


def _tables(
    prefix: str, given: dict[str, Rows], ages: Span | None = None, years: Span | None = None
) -> tuple[Table, ...]:
    """Read the deaths and exposures whose argument names start with `prefix`, as a tuple of one table or none."""
    name = f"{prefix}deaths"
    exposures = given.get(f"{prefix}exposures")
    if name not in given:
        if exposures is not None:
            raise MortxlError(f"{prefix}exposures goes with {name}, which is empty. Give both, or leave both out.")
        return ()
    try:
        with collect_notes() as notes:
            table = caches.data(given[name], exposures, ages, years)
    except MortxlError as error:
        raise MortxlError(f"In {name} and {prefix}exposures: {error}") from None
    replay(with_name(name, text) for text in notes)
    return (replace(table, name=f"range {name}", notes=()),)
