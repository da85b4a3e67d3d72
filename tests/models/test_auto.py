"""Auto against a textbook Gaussian process on one dense covariance of all cells, and its priors against its page."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import softmax
from scipy.stats import multivariate_normal

import mortxl as mx
from mortxl.models.auto import priors
from mortxl.models.auto.ensemble import Auto
from mortxl.models.auto.priors import VARIANTS
from mortxl.tables.rates import m_from_q

AGES = np.arange(70.0, 82)
PAST = 10
AHEAD = 4
HALF_WEIGHT_YEAR = 2004


class Regression(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray
    log_probability: float
    effective_parameters: float


@pytest.fixture(scope="module")
def data(danes):
    return danes.select(ages=(70, 81), years=(2000, 2009))


@pytest.fixture(scope="module")
def fit(data):
    return mx.fit(data, "Auto", weights={HALF_WEIGHT_YEAR: 0.5})


@pytest.fixture(scope="module")
def regressions(data):
    return [regression(data, variant) for variant in VARIANTS]


@pytest.fixture(scope="module")
def shares(regressions):
    return softmax([0.1 * each.log_probability for each in regressions])


def regression(data, variant):
    """ln m in every past and future cell, given the past ones (Rasmussen and Williams, 2006, eq. 2.23-2.24)."""
    years = PAST + AHEAD
    row, column = np.indices((len(AGES), years)).reshape(2, -1)
    x = AGES[row]
    cohort = column - row + len(AGES) - 1
    shocks = np.where(2000 + np.arange(years) == HALF_WEIGHT_YEAR, 4.0, 1.0)

    covariance = priors.level_covariance(tuple(AGES))[np.ix_(row, row)]
    lasting, one_off = priors.period_covariances(tuple(AGES), variant, PAST, np.diag(shocks))
    for shape, over_time in zip(priors.age_patterns(tuple(AGES)).shapes.T, lasting + one_off, strict=True):
        covariance += np.outer(shape[row], shape[row]) * over_time[np.ix_(column, column)]
    taper = priors.old_age_taper(x)
    covariance += (
        np.outer(taper, taper) * priors.cohort_covariance(variant, cohort.max() + 1, 1)[np.ix_(cohort, cohort)]
    )
    prior_mean = priors.usual_level(x) - priors.usual_improvement(x) * (column - (PAST - 1) / 2)

    seen = column < PAST
    deaths = data.deaths.to_numpy().ravel() + 0.5
    surprise = np.log(deaths / data.exposures.to_numpy().ravel()) - prior_mean[seen]
    of_observations = covariance[np.ix_(seen, seen)] + np.diag(1 / deaths + priors.cell_variance(x[seen]))
    gain = np.linalg.solve(of_observations, covariance[seen]).T
    variance = np.diag(covariance - gain @ covariance[seen]) + priors.cell_variance(x)
    return Regression(
        mean=(prior_mean + gain @ surprise).reshape(-1, years),
        variance=variance.reshape(-1, years),
        log_probability=multivariate_normal.logpdf(surprise, cov=of_observations),
        effective_parameters=np.trace(gain[seen]),
    )


def test_each_variant_is_weighted_by_the_tempered_probability_of_the_data(fit, regressions, shares):
    for variant, share in zip(VARIANTS, shares, strict=True):
        assert fit.params[f"weight: {variant.name}"] == approx(share)
        assert f"{variant.name} {share:.0%}" in fit.notes[0]
    assert fit.n_params == round(regressions[shares.argmax()].effective_parameters)


def test_the_fit_and_the_forecast_are_the_weighted_posterior_mean(fit, regressions, shares):
    log_m = np.average([each.mean for each in regressions], axis=0, weights=shares)
    assert_allclose(np.log(fit.table.m), log_m[:, :PAST], atol=1e-8)
    assert_allclose(np.log(fit.forecast(AHEAD).m), log_m[:, PAST:], atol=1e-8)
    assert_allclose(fit.params["ln m, last year"], log_m[:, PAST - 1], atol=1e-8)


@pytest.mark.parametrize(("age", "year"), [(70, 2013), (81, 2010)])
def test_the_paths_have_the_mean_and_variance_of_the_mixture(fit, regressions, shares, age, year):
    means = np.array([each.mean[age - 70, year - 2000] for each in regressions])
    variances = np.array([each.variance[age - 70, year - 2000] for each in regressions])
    mean = shares @ means
    deviation = np.sqrt(shares @ (variances + (means - mean) ** 2))
    paths = 8000
    q = fit.simulate(AHEAD, paths).q_at(age, year)
    log_m = np.log(m_from_q(q, fit.table.conversion))
    assert log_m.mean() == approx(mean, abs=3 * deviation / np.sqrt(paths))
    assert log_m.std() == approx(deviation, rel=3 / np.sqrt(2 * paths))


def test_the_usual_improvement_is_2_percent_up_to_65_and_half_a_percent_at_100():
    assert_allclose(priors.usual_improvement(np.array([0, 40, 65, 82.5, 100])), [0.02, 0.02, 0.02, 0.0125, 0.005])


def test_neighbouring_cohorts_share_an_effect_over_the_same_years_in_any_grouping():
    """Between the oldest cohort and later ones only the shared part falls; the changing slope's part is known."""
    variant = VARIANTS[0]
    later = np.arange(1, 6)
    slope = 0.002**2 * np.cumsum(np.exp(-np.arange(6) / 5))[1:]
    for width in (1, 5):
        with_oldest = priors.cohort_covariance(variant, 6, width)[0, 1:] * (width / variant.cohort) ** 2
        assert_allclose(with_oldest - slope, 0.019**2 * np.exp(-later * width / 10))


@pytest.mark.parametrize("kind", ["few deaths", "many deaths", "rates alone", "with a reference"])
def test_the_one_year_view_updates_as_a_refit_would(danes, kind, monkeypatch):
    data = danes.select(ages=(75, 95), years=(1998, 2012))
    reference = None
    if kind == "few deaths":
        data = mx.Table.from_counts((data.deaths / 30).round(), data.exposures / 30)
    elif kind == "rates alone":
        data = mx.Table.from_m(data.m)
    elif kind == "with a reference":
        reference = mx.sample(sex="total")
    fit = mx.fit(data, reference=reference)
    updated = mx.annuity(fit.simulate_one_year(46, 30, max_age=120), 75, 0.02)
    monkeypatch.setattr(Auto, "updates", False)
    refitted = mx.annuity(fit.simulate_one_year(46, 30, max_age=120), 75, 0.02)
    assert np.abs(updated - refitted).max() < 0.1 * refitted.std()
