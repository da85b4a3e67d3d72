"""Signs that a fit should not be used as it stands, and the figures that show how much Covid matters to it."""

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import note_serious
from mortxl.models.estimation.observations import Observations
from mortxl.tables.checks import LAST_YEAR_BEFORE_COVID
from mortxl.tables.rates import m_from_q
from mortxl.tables.table import Table

LAST_AGE_COMPARED = 120
_AGE_COMPARED = 65
_DEATHS_TOLERANCE = 0.05


def years_left_out(data: Observations) -> list[int]:
    """Those of weight 0."""
    return [year for year, counts in zip(data.years, data.active, strict=False) if not counts]


def doubt_total_deaths(model: str, table: Table, fitted_q: Floats, years_counted: Floats) -> None:
    """Say if the fitted rates give far more deaths than there were, or far fewer. Years count by their weights."""
    m, _, deaths, exposures = table.arrays
    if deaths is None or exposures is None:
        return
    weights = np.where(np.isnan(m), 0.0, years_counted)
    actual = np.nansum(weights * deaths)
    fitted = np.nansum(weights * exposures * m_from_q(fitted_q, table.conversion))
    if abs(fitted / actual - 1) > _DEATHS_TOLERANCE:
        side = "high" if fitted > actual else "low"
        note_serious(
            f"{model} fits {fitted / actual:.0%} of the actual deaths, so its rates are too {side}. This happens "
            "where deaths are few, or where one formula cannot span all the ages. Fit fewer ages, or use a model that "
            "matches the total deaths, such as Auto or one with the option method=poisson.",
            "total-deaths-missed",
            model=model,
        )


def note_life_expectancies(model: str, forecast: Table, forecast_before_covid: Table, last_age_fitted: int) -> None:
    """Give one cohort's life expectancy on both forecasts, which must last until it reaches their last age."""
    age = max(_AGE_COMPARED, forecast.ages[0])
    if age > last_age_fitted or age > LAST_AGE_COMPARED:
        return
    year = forecast.years[0]
    with_covid = _cohort_expectancy(forecast, age, year)
    without = _cohort_expectancy(forecast_before_covid, age, year)
    note_serious(
        f"{model} gives a life aged {age} in {year} a life expectancy of {with_covid:.2f} years. Fitted to the "
        f"years up to {LAST_YEAR_BEFORE_COVID}, before Covid, it gives {without:.2f}.",
        "covid-in-forecast",
        model=model,
    )


def _cohort_expectancy(forecast: Table, age: int, year: int) -> float:
    """Down the cohort's diagonal, with deaths in mid-year. An age group's rate serves each age in it."""
    ages = np.arange(age, LAST_AGE_COMPARED)
    rows = np.searchsorted(forecast.ages, ages, side="right") - 1
    columns = forecast.years.index(year) + ages - age
    return float(0.5 + np.cumprod(1 - forecast.arrays.q[rows, columns]).sum())
