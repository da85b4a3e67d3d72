"""The cost of ignoring improvement, and how much it depends on the model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortxl.analysis.priced_range import horizon_for, require_fit_by_year
from mortxl.base.arguments import several
from mortxl.base.notes import collect_notes, note, replay
from mortxl.models.fit import Fit
from mortxl.pricing.interest import Interest
from mortxl.pricing.prices import annuity
from mortxl.tables.checks import COVID_YEARS
from mortxl.tables.table import Table


def underestimation(
    fit: Fit,
    ages: int | Sequence[int],
    interest: Interest,
    deferrals: int | Sequence[int] = (0,),
    limit_age: int = 100,
) -> pd.DataFrame:
    """How far a price that ignores improvement falls short, in percent (Yang, Yue and Huang, 2010).

    It is 1 - (a whole-life annuity on the last year's observed rates) / (its price on the forecast).

    Parameters
    ----------
    fit : Fit
        A model fitted to several years.
    ages : int or list
        The ages at which the annuity, of 1 a year in arrears, is bought.
    interest : float, str, Series or dict
        A yearly effective rate (0.02 or '2%'), or spot rates by term in years.
    deferrals : int or list
        The years before payments start.
    limit_age : int
        The age that nobody reaches.

    Returns
    -------
    DataFrame
        By age (down) and deferral (across). A cell is NaN where the annuity would start after `limit_age`.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 98), years=(1983, 2012))
    >>> grid = mx.underestimation(mx.fit(data, "LC"), [65, 75], 0.03, deferrals=[0, 10])
    >>> grid.round(1).to_numpy().tolist()
    [[4.8, 10.2], [2.3, 6.7]]
    """
    issue_ages = several(ages)
    waits = several(deferrals)
    year = _last_year_with_weight(require_fit_by_year(fit))
    # Nobody reaches limit_age, so q is 1 in the year of age before it, and the last rate used is a year earlier.
    last_age_used = limit_age - 2
    forecast = fit.forecast(horizon_for(*issue_ages), max(last_age_used, fit.data.ages[0]))
    period = _period_table(fit, year, last_age_used)

    def shortfall(age: int, deferral: int) -> float:
        with collect_notes() as notes:
            with_improvement = annuity(forecast, age, interest, deferral=deferral, limit_age=limit_age)
            without = annuity(period, age, interest, deferral=deferral, limit_age=limit_age)
        # A grid's far corner is often a contract that nobody reaches, which is no slip to be queried.
        replay(text for text in notes if text.code != "unlikely-contract")
        if with_improvement == 0:
            return np.nan
        return 100 * (1 - without / with_improvement)

    cells = [[shortfall(age, deferral) for deferral in waits] for age in issue_ages]
    return pd.DataFrame(cells, index=pd.Index(issue_ages, name="age"), columns=pd.Index(waits, name="deferral"))


def _last_year_with_weight(fit: Fit) -> int:
    years_with_weight = fit.residuals.dropna(axis="columns", how="all").columns
    year = int(years_with_weight[-1])
    if year in COVID_YEARS:
        note(f"Underestimation is measured against the rates of {year}, a Covid year, which overstates it.")
    elif year != fit.data.years[-1]:
        note(f"Underestimation is measured against the rates of {year}, the last year that has weight.")
    return year


def _period_table(fit: Fit, year: int, last_age: int) -> Table:
    """One year's observed rates, or its fitted rates if the data stop before `last_age`."""
    last_age_observed = fit.data.axis.ends[-1]
    if last_age_observed >= last_age:
        return fit.data.select(years=year)
    note(
        f"The data stop at age {last_age_observed}, so the last year's fitted rates are used in place of the observed "
        "rates."
    )
    return fit.extend(last_age).select(years=year)


def model_risk(
    fit: Fit,
    other: Fit,
    ages: int | Sequence[int],
    interest: Interest,
    deferrals: int | Sequence[int] = (0,),
    limit_age: int = 100,
) -> pd.DataFrame:
    """`underestimation` by one model less that by another, in percentage points (Yang, Yue and Huang, 2010).

    Parameters
    ----------
    fit : Fit
        A model fitted to several years.
    other : Fit
        The model that it is compared with, usually on the same data.
    ages, interest, deferrals, limit_age
        As in `underestimation`.

    Returns
    -------
    DataFrame
        By age (down) and deferral (across). A cell is positive where `fit` expects the more improvement.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 98), years=(1983, 2012))
    >>> gaps = mx.model_risk(mx.fit(data, "LC"), mx.fit(data, "CBD"), [65, 75], 0.03)
    >>> gaps[0].round(1).to_dict()
    {65: 0.6, 75: 0.3}
    """
    by_fit = underestimation(fit, ages, interest, deferrals, limit_age)
    by_other = underestimation(other, ages, interest, deferrals, limit_age)
    return by_fit - by_other
