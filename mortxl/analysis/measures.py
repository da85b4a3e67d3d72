"""Measures of error, on arrays with ages down and years across. A cell of NaN is left out."""

import numpy as np

from mortxl.base.arrays import Flags, Floats
from mortxl.models.fit import Fit
from mortxl.pricing.contracts import Contract
from mortxl.pricing.interest import Discount
from mortxl.pricing.payments import payments_of, schedule_of
from mortxl.pricing.survival import follow
from mortxl.tables.lookup import Lookup
from mortxl.tables.paths import Paths, cells_of
from mortxl.tables.rates import m_from_q
from mortxl.tables.table import Table

_INTERVAL_LEVEL = 0.9
_LEAST_MEAN_SQUARE = 1e-300
"""This replaces a mean square error of zero, so that a perfect fit has a finite AIC."""


def rmse(modelled: Floats, observed: Floats) -> float:
    """The mean over years of each year's root mean square error over ages (Su and Yue, eq. 22)."""
    squares = (modelled - observed) ** 2
    return mean_of_known(np.sqrt(mean_over_ages(squares)))


def mape(modelled: Floats, observed: Floats) -> float:
    """Mean absolute error in percent of the observed rate; a rate of zero has no such error."""
    positive = np.where(observed > 0, observed, np.nan)
    relative_errors = np.abs(modelled / positive - 1)
    return 100 * mean_of_known(mean_over_ages(relative_errors))


def aic_of_squares(modelled: Floats, observed: Floats, parameters: int) -> float:
    """Return the least-squares AIC, N ln(RSS / N) + 2K (Su and Yue, eq. 20)."""
    squares = (modelled - observed) ** 2
    cells = np.count_nonzero(~np.isnan(squares))
    mean_square = max(mean_of_known(squares), _LEAST_MEAN_SQUARE)
    return float(cells * np.log(mean_square) + 2 * parameters)


def percent_above(value: float, base: float) -> float:
    """The excess of `value` over `base`, in percent of `base`; NaN if that is zero."""
    if base == 0:
        return np.nan
    return 100 * (value / base - 1)


def half_bic(fit: Fit) -> float:
    """loglik - (K/2) ln N, which some papers call the BIC: minus half of the usual one."""
    return -fit.bic / 2


def covered(paths: Paths, observed: Table, seed: int, per_death: float = 1.0) -> Floats:
    """100 where the observed q is inside its 90% interval, else 0. With exposures, deaths vary by chance too.

    `per_death` is their variance over their mean, which is above 1 for amounts of money.
    """
    _, observed_q, deaths, exposures = observed.arrays
    missing = np.isnan(observed_q)
    ages, years = observed_q.shape
    simulated_q = cells_of(paths, np.arange(ages)[:, None], np.arange(years))
    if deaths is None or exposures is None:
        inside = _inside_interval(observed_q, simulated_q)
    else:
        expected_deaths = m_from_q(simulated_q, observed.conversion) * np.where(missing, 0, exposures)
        simulated_deaths = per_death * np.random.default_rng([seed, 1]).poisson(expected_deaths / per_death)
        inside = _inside_interval(deaths, simulated_deaths.astype(float))
    percent = np.where(inside, 100.0, 0.0)
    return np.where(missing, np.nan, percent)


def _inside_interval(outcome: Floats, simulated: Floats) -> Flags:
    """Whether each outcome is in its 90% interval by rank, which is unbiased: of 199 paths, 10th lowest to 10th
    highest.
    """
    rank = round((len(simulated) + 1) * (1 - _INTERVAL_LEVEL) / 2)
    at_or_below = np.count_nonzero(simulated <= outcome, axis=0)
    at_or_above = np.count_nonzero(simulated >= outcome, axis=0)
    return (at_or_below >= rank) & (at_or_above >= rank)


def annuity_values(table: Table, discount: Discount) -> Floats:
    """Value at each age an annuity for all the table's years; NaN if it passes the last age or is worth nothing."""
    if table.axis.grouped:
        return np.full(len(table.ages), np.nan)
    term = len(table.years)
    contract = Contract.read(term=term)
    alive = follow(Lookup.read(table), np.array(table.ages, dtype=float)[:, None], term)
    payments = payments_of(contract, schedule_of(contract, term), alive)
    values = (payments.amounts * discount.factors(payments.times) * payments.chances).sum(axis=1)
    return np.where(values > 0, values, np.nan)


def mean_of_known(values: Floats) -> float:
    """Return the mean of the values that are not NaN. If there are none, return NaN with no warning."""
    known = values[~np.isnan(values)]
    if not known.size:
        return np.nan
    return float(known.sum() / known.size)


def mean_over_ages(values: Floats) -> Floats:
    """Return each year's mean over ages, ignoring NaN. A year with no values gives NaN."""
    missing = np.isnan(values)
    if len(values) and not missing.any():
        return np.asarray(values.sum(axis=0) / len(values))
    counts = np.count_nonzero(~missing, axis=0)
    return np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
