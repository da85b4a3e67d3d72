"""Yue's (2002) bootstrap check of the Gompertz assumption."""

import numpy as np
import pandas as pd

from mortxl.base.arguments import number, whole
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.links import LOG_FORCE
from mortxl.models.estimation.observations import closed_ages, prepare
from mortxl.models.laws.age_curves import AgeCurve, decades
from mortxl.tables.rates import q_from_m
from mortxl.tables.table import Table, require_table

_FEWEST_DEATHS = 0.5
"""This replaces zero deaths in a resample, so that the logarithm can be taken."""


def gompertz_check(data: Table, resamples: int = 1000, level: float = 0.95, seed: int = 1) -> pd.DataFrame:
    """Gompertz's C for each year, with a bootstrap interval from Poisson deaths (Yue, 2002).

    Under Gompertz's law the force of mortality is B C^x. Each year's C is fitted by least squares to the logarithm
    of the force, weighted by exposure, and again to each resample of that year's deaths.

    Parameters
    ----------
    data : Table
        Deaths and exposures by age and year.
    resamples : int
        How many times each year's deaths are drawn again: from 20 to 100,000.
    level : float
        The intervals' level of confidence, from 0.5 to 0.999.
    seed : int
        The same seed gives the same resamples.

    Returns
    -------
    DataFrame
        By year: `C`, its `lower` and `upper` bounds, and `overlap`. That is the same in every row, and says whether
        one value of C lies in all the intervals.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(2010, 2012))
    >>> mx.gompertz_check(data)["C"].round(3).to_dict()
    {2010: 1.11, 2011: 1.109, 2012: 1.11}
    """
    table = closed_ages(require_table("The data", data))
    if not table.years:
        raise MortxlError("The Gompertz check needs a table with years.")
    observations = prepare(table, (), by_age=False)
    observations.require_exposures("The Gompertz check", "the Gompertz law by least squares")
    resamples = whole("resamples", resamples, 20, 100_000)
    tail = (1 - number("level", level, 0.5, 0.999)) / 2
    random = np.random.default_rng(whole("seed", seed, 0, 2**53))

    age_in_decades = decades(observations.x, observations.x[-1])
    log_force = observations.observed(LOG_FORCE)
    rows = {}
    for column in np.flatnonzero(observations.active):
        used = ~np.isnan(log_force[:, column])
        exposures = observations.lived[used, column]
        deaths = observations.died[used, column]
        resampled_deaths = random.poisson(deaths, (resamples, len(deaths)))
        resampled_m = np.maximum(resampled_deaths, _FEWEST_DEATHS) / exposures
        resampled_log_force = LOG_FORCE.of_q(q_from_m(resampled_m, table.conversion), table.conversion)

        observed_then_resampled = np.vstack([log_force[used, column], resampled_log_force])
        c, *resampled_c = _gompertz_c(age_in_decades[used], observed_then_resampled, exposures)
        lower, upper = np.quantile(resampled_c, [tail, 1 - tail])
        rows[table.years[column]] = (c, lower, upper)

    intervals = pd.DataFrame.from_dict(rows, orient="index", columns=["C", "lower", "upper"]).rename_axis("year")
    overlap = intervals["lower"].max() <= intervals["upper"].min()
    return intervals.assign(overlap=overlap)


def _gompertz_c(age_in_decades: Floats, log_forces: Floats, exposures: Floats) -> Floats:
    """Estimate Gompertz's C for each row of `log_forces`, whose slope per year of age is ln C."""
    coefficients = AgeCurve(LOG_FORCE).fit(age_in_decades, log_forces, exposures)
    slope_per_decade = coefficients[:, 1]
    return np.exp(slope_per_decade / 10)
