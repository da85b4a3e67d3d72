"""Mortality from the past into the forecast: yearly improvements, and life expectancy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortxl.analysis.priced_range import MAX_AGE_PRICED, horizon_for
from mortxl.base.notes import collect_notes
from mortxl.models.fit import Fit
from mortxl.pricing.life_tables import life_expectancy
from mortxl.tables.improvement import improvements
from mortxl.tables.table import Table

YEARS_AHEAD = 30
SPAN = 5
"""The number of ages over which an observed improvement is averaged."""


def observed_improvements(data: Table) -> pd.DataFrame:
    """Return improvement rates by age and year, from the mean fall in ln q over the five ages around each cell.

    Years are never averaged, so a shock such as Covid shows in its own year. No model is used, so a cohort that the
    model misses still shows. An age group is not averaged with others.
    """
    q = data.q
    log_q = pd.DataFrame(np.log(q.where(q > 0)))
    falls = -log_q.diff(axis=1).iloc[:, 1:]
    ages_averaged = 1 if data.axis.grouped else SPAN

    def sums_around(cells: pd.DataFrame) -> pd.DataFrame:
        return cells.rolling(ages_averaged, center=True, min_periods=1).sum()

    mean_falls = sums_around(falls) / sums_around(falls.notna().astype(float))
    return pd.DataFrame(1 - np.exp(-mean_falls))


def improvements_through_time(data: Table, fit: Fit, forecast: Table) -> pd.DataFrame:
    """Return the observed improvements at the ages fitted, followed by thirty years of those in `forecast`.

    Its first year is set against the model's rates for the last year of the data, as observed ones are noisy.
    """
    first_year = forecast.years[0]
    with collect_notes():  # the forecast has given them
        first = fit.scale(1).rates[[first_year]]
    later = improvements(forecast).rates.loc[:, : first_year + YEARS_AHEAD - 1]
    return observed_improvements(data).reindex(first.index).join(first).join(later)


def expectancies_through_time(fit: Fit, ages: Sequence[int]) -> dict[int, pd.DataFrame]:
    """For each age, the `period` and the `cohort` life expectancy by year, through the data and thirty years more.

    The past has the observed rates, and the model's only at ages and in cells that have none.
    """
    last_year = fit.data.years[-1] + YEARS_AHEAD
    found = {}
    with collect_notes():  # the forecast that is priced gives them
        table = fit.forecast(YEARS_AHEAD + horizon_for(*ages), MAX_AGE_PRICED, history=True)
        years = pd.Index(range(table.years[0], last_year + 1), name="year")
        for age in ages:
            period = [life_expectancy(table, age, year, "period") for year in years]
            cohort = [life_expectancy(table, age, year, "cohort") for year in years]
            found[age] = pd.DataFrame({"period": period, "cohort": cohort}, index=years)
    return found
