"""The measures of error, on numbers small enough to work by hand."""

from math import isnan, log, sqrt
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from pytest import approx
from scipy.stats import poisson

import mortxl as mx
from mortxl.analysis import measures
from mortxl.analysis.priced_range import horizon_for, horizon_from
from mortxl.pricing.interest import Discount
from tests.analysis.by_hand import annuity_on, paths_of, rates

MODELLED = np.array([[0.11, 0.10, 0.5], [0.17, 0.26, 0.5], [0.33, 0.30, 0.5]])
OBSERVED = np.array([[0.10, nan, nan], [0.20, 0.20, nan], [0.30, nan, nan]])


def test_rmse_averages_each_years_own():
    first_year = sqrt((0.01**2 + 0.03**2 + 0.03**2) / 3)
    assert measures.rmse(MODELLED, OBSERVED) == approx((first_year + 0.06) / 2)


def test_mape_averages_each_years_own():
    assert measures.mape(MODELLED, OBSERVED) == approx(((10 + 15 + 10) / 3 + 30) / 2)


def test_mape_leaves_out_a_rate_of_zero():
    assert measures.mape(np.array([[0.1], [0.3]]), np.array([[0.0], [0.2]])) == approx(50)


def test_aic_of_squares_adds_two_for_each_parameter():
    rss = 0.01**2 + 0.03**2 + 0.03**2 + 0.06**2
    assert measures.aic_of_squares(MODELLED, OBSERVED, 3) == approx(4 * log(rss / 4) + 6)


def test_a_perfect_fit_has_a_finite_aic():
    assert measures.aic_of_squares(MODELLED, MODELLED, 0) == approx(9 * log(1e-300))


def test_half_bic_is_higher_for_a_better_fit():
    assert measures.half_bic(SimpleNamespace(bic=300.0)) == -150


def test_percent_above():
    assert measures.percent_above(1.5, 1.2) == approx(25)
    assert measures.percent_above(0.9, 1) == approx(-10)
    assert isnan(measures.percent_above(1, 0))


def test_the_mean_of_nothing():
    assert isnan(measures.mean_of_known(np.array([nan])))


@pytest.mark.parametrize(("count", "rank"), [(19, 1), (29, 1), (30, 2), (199, 10)])
def test_an_interval_runs_between_two_ranks(count, rank):
    ladder = np.arange(1, count + 1) / 1000
    lowest, highest = ladder[rank - 1], ladder[-rank]
    observed = rates([[lowest - 1e-6, lowest, nan], [highest, highest + 1e-6, ladder.mean()]])
    paths = paths_of(observed, np.multiply.outer(ladder, np.ones((2, 3))))
    np.testing.assert_array_equal(measures.covered(paths, observed, 1), [[0, 100, nan], [100, 0, 100]])


@pytest.mark.parametrize("conversion", ["uniform", "constant force"])
def test_with_exposures_the_interval_is_that_of_poisson_deaths(conversion):
    """Every path has m = 0.8, so that 400 deaths are expected."""
    counts = [*poisson.ppf([0.035, 0.07, 0.93, 0.965], 400), 0]
    deaths = pd.DataFrame({2000: counts}, index=range(60, 65))
    exposures = pd.DataFrame({2000: [500, 500, 500, 500, nan]}, index=deaths.index)
    observed = mx.Table.from_counts(deaths, exposures, conversion=conversion)
    q = 0.8 / 1.4 if conversion == "uniform" else 1 - np.exp(-0.8)
    paths = paths_of(observed, np.full((9999, 5, 1), q))
    np.testing.assert_array_equal(measures.covered(paths, observed, 1)[:, 0], [0, 100, 100, 0, nan])


def test_the_seed_decides_the_simulated_deaths():
    deaths = pd.DataFrame(433.0, index=range(40, 100), columns=[2000])  # at the edge of the interval
    observed = mx.Table.from_counts(deaths, deaths * 0 + 500)
    paths = paths_of(observed, np.full((19, 60, 1), 0.8 / 1.4))
    first, again, other = (measures.covered(paths, observed, seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_annuity_values_follow_each_cohort():
    table = rates([[0.1, 0.15], [0.2, 0.25], [1.0, 0.35], [0.4, 0.45]])
    expected = [annuity_on([0.1, 0.25], 0.05), annuity_on([0.2, 0.35], 0.05), nan, nan]
    np.testing.assert_allclose(measures.annuity_values(table, Discount.read(0.05)), expected)


def test_a_small_annuity_value_counts():
    assert measures.annuity_values(rates([[0.5], [0.6]]), Discount.read(0)) == approx([0.5, 0.4])


def test_age_groups_have_no_annuity_values():
    table = mx.Table.from_q(pd.DataFrame({2000: [0.1, 0.2, 0.3]}, index=[60, 65, 70]))
    assert np.isnan(measures.annuity_values(table, Discount.read(0.05))).tolist() == [True] * 3


@pytest.mark.parametrize(
    ("ages", "years"), [((65,), 56), ((70, None, 62.9), 59), ((0,), 121), ((120,), 1), ((150,), 1)]
)
def test_a_horizon_covers_each_year_of_age_to_120(ages, years):
    assert horizon_for(*ages) == years


@pytest.mark.parametrize("age", [-1, 151])
def test_a_horizon_needs_a_possible_age(age):
    with pytest.raises(mx.MortxlError, match=r"^age must be"):
        horizon_for(age)


@pytest.mark.parametrize(("year", "years"), [(None, 56), (1990, 56), (2010, 56), (2011, 57), (2030, 76)])
def test_a_later_start_lengthens_the_horizon(year, years):
    fit = SimpleNamespace(data=SimpleNamespace(years=(2008, 2009)))
    assert horizon_from(fit, year, 70, 65) == years


def test_the_horizon_of_a_static_fit_leaves_the_refusal_to_the_forecast():
    fit = SimpleNamespace(data=SimpleNamespace(years=()))
    assert horizon_from(fit, 2030, 65) > 56
    with pytest.raises(mx.MortxlError, match=r"^year must be a whole"):
        horizon_from(fit, 2030.5, 65)
