"""Worksheet functions that measure longevity risk."""

from typing import Any

from mortxl.analysis.bounds import HU_RATES, price_bounds
from mortxl.analysis.priced_range import (
    MAX_AGE_PRICED,
    PricedRange,
    forecast_for,
    forecasts_already_noted,
    horizon_from,
    require_year_ahead,
)
from mortxl.analysis.risk import longevity_risk
from mortxl.analysis.underestimation import model_risk
from mortxl.analysis.underestimation import underestimation as underestimation_grid
from mortxl.base.notes import note, note_serious
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.models.fit import Fit
from mortxl.models.projection.simulation import DEFAULT_RISKS
from mortxl.pricing.interest import Interest
from mortxl.pricing.prices import value_of
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows
from mortxl.worksheet.functions.model_functions import DATA, OTHERS, PART, fit_in, population_in
from mortxl.worksheet.functions.registry import worksheet

_RISK = "Longevity risk"
_PAYMENTS = ("kind", "term", "deferral", "timing", "frequency", "escalation", "guarantee")
_CONTRACT = (*_PAYMENTS, "year", "spouse_age", "survivor")


@worksheet(_RISK, *DATA, 0.95, "LC", 10, further=(*PART, *OTHERS))
def quantile(
    deaths: Rows,
    exposures: Rows,
    probability: float,
    model: str = DEFAULT_MODEL,
    horizon: int = 60,
    max_age: int = MAX_AGE_PRICED,
    paths: int = 1000,
    seed: int = 1,
    risks: str = DEFAULT_RISKS,
    **part: Any,
) -> Block:
    """A quantile of the forecast q in each cell, for fan charts. For bounds on a price, use MORT_BOUNDS."""
    simulated = fit_in(deaths, exposures, model, **part).simulate(horizon, paths, seed, max_age, risks=risks)
    return views.rates(simulated.quantile(probability))


@worksheet(_RISK, *DATA, 67, "", "LC", further=(*_CONTRACT, *PART, *OTHERS))
def bounds(
    deaths: Rows,
    exposures: Rows,
    start_age: float,
    interests: Any = HU_RATES,
    model: str = DEFAULT_MODEL,
    paths: int = 1000,
    seed: int = 1,
    risks: str = DEFAULT_RISKS,
    **terms: Any,
) -> Block:
    """A contract's best estimate, and its 70% and 95% bounds, at each rate of interest."""
    fitted = _fit_for_contract(deaths, exposures, model, terms)
    _note_what_is_priced(fitted, start_age, terms)
    with forecasts_already_noted([fitted]):
        simulated = fitted.simulate(_horizon(fitted, start_age, terms), paths, seed, MAX_AGE_PRICED, risks=risks)
    return Block.from_frame(price_bounds(simulated, start_age, interests, **terms))


@worksheet(_RISK, *DATA, 70, 0.02, "LC", further=(*_CONTRACT, *PART, *OTHERS))
def risk(
    deaths: Rows,
    exposures: Rows,
    start_age: float,
    interest: Interest,
    model: str = DEFAULT_MODEL,
    paths: int = 5000,
    seed: int = 1,
    refits: int = 0,
    **terms: Any,
) -> Block:
    """A contract's best estimate, Solvency II stress, and 99.5% value at risk over run-off and over one year."""
    fitted = _fit_for_contract(deaths, exposures, model, terms)
    _note_what_is_priced(fitted, start_age, terms)

    def price(table: Any) -> Any:
        return value_of(table, start_age, interest, **terms)

    with forecasts_already_noted([fitted]):
        capital = longevity_risk(fitted, price, paths, refits, seed, horizon=_horizon(fitted, start_age, terms))
    return Block.from_frame(capital)


@worksheet(_RISK, *DATA, 70, 0.03, "LC", further=(*PART, *OTHERS))
def underestimation(
    deaths: Rows,
    exposures: Rows,
    issue_ages: Any,
    interest: Interest,
    model: str = DEFAULT_MODEL,
    deferrals: Any = (0,),
    other_model: str | None = None,
    limit_age: int = 100,
    **part: Any,
) -> Block:
    """By age and deferral, the percentage by which an annuity on the last year's rates falls short of the forecast."""
    population = population_in(deaths, exposures, **part)
    fitted = caches.fitted(population, model)
    others = [] if other_model is None else [caches.fitted(population.to_compare(other_model), other_model)]
    with forecasts_already_noted([fitted, *others]):
        if others:
            percentages = model_risk(fitted, others[0], issue_ages, interest, deferrals, limit_age)
        else:
            percentages = underestimation_grid(fitted, issue_ages, interest, deferrals, limit_age)
    for each in (fitted, *others):
        _note_what_is_priced(each, min(issue_ages), {"limit_age": limit_age})
    return Block.from_frame(percentages)


def _fit_for_contract(deaths: Rows, exposures: Rows, model: str, terms: dict[str, Any]) -> Fit:
    """Fit the model. The fitting arguments are removed from `terms`, which leaves the terms of the contract."""
    part = {name: terms.pop(name) for name in (*PART, *OTHERS) if name in terms}
    if "other_deaths" in part and "spouse_age" in terms:
        note_serious(
            "Both lives are priced on the forecast for the argument deaths. The argument other_deaths is only fitted "
            "together with it, and is not used for the spouse.",
            "spouse-on-first-life",
            "other_deaths",
        )
    return fit_in(deaths, exposures, model, **part)


def _horizon(fitted: Fit, age: float, terms: dict[str, Any]) -> int:
    return horizon_from(fitted, terms.get("year"), age, terms.get("spouse_age"))


def _note_what_is_priced(fitted: Fit, age: float, terms: dict[str, Any]) -> None:
    """Add a note for MORT_WHY on the forecast and the year behind the results, because no cell shows them."""
    ages = [age, terms["spouse_age"]] if "spouse_age" in terms else [age]
    priced = PricedRange.of_contract(ages, terms)
    require_year_ahead(fitted, priced)
    forecast = forecast_for(fitted, priced)
    fitted_to = f"ages {fitted.data.axis.extent}, {fitted.data.years[0]}-{fitted.data.years[-1]}"
    year = priced.start or forecast.years[0]
    note(f"Ages are at the start of {year}, on the forecast of {fitted.model} from {fitted_to}.")
