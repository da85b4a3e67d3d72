"""Figures for longevity risk, and the Gompertz check."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import mortxl as mx
from tests.tables_for_tests import counts


@pytest.fixture(scope="module")
def fit(danes):
    return mx.fit(danes, "LC")


def test_price_bounds(fit):
    paths = fit.simulate(20, 2000)
    table = mx.price_bounds(paths, 67, term=20)
    assert table.index.tolist() == [0.005, 0.015, 0.025]
    assert (np.diff(table, axis=1) > 0).all()
    prices = mx.annuity(paths, 67, 0.015, 20)
    assert (prices.clip(*table.loc[0.015, ["70% lower", "70% upper"]]) == prices).mean() == approx(0.7)


def test_underestimation_and_model_risk():
    data = mx.sample(sex="female").select(ages=(60, 98))
    lc, cbd = mx.fit(data, "LC"), mx.fit(data, "CBD")
    grid = mx.underestimation(lc, [60, 90], 0.03, deferrals=[0, 20])
    terms = {"deferral": 20, "limit_age": 100}
    period = mx.annuity(data, 60, 0.03, year=2012, basis="period", **terms)
    assert grid.loc[60, 20] == approx(100 * (1 - period / mx.annuity(lc.forecast(40), 60, 0.03, **terms)))
    assert np.isnan(grid.loc[90, 20])
    assert mx.model_risk(lc, cbd, [60], 0.03).loc[60, 0] == approx(
        grid.loc[60, 0] - mx.underestimation(cbd, [60], 0.03).loc[60, 0]
    )


def test_stress_and_value_at_risk(fit):
    table = mx.longevity_risk(fit, lambda each: mx.annuity(each, 70, 0.02), paths=2000, refits=200)
    future = fit.forecast(61, 120)
    assert table.loc["stress", "value"] == approx(mx.annuity(mx.Table.from_q(0.8 * future.q), 70, 0.02))
    assert table.loc["best estimate", "capital"] == 0 < table.loc["one-year VaR", "capital"]
    assert table.loc["one-year VaR", "capital"] < table.loc["run-off VaR", "capital"]


@pytest.mark.slow
def test_the_one_year_view_against_its_closed_form():
    """With no chance in the deaths, a shock e moves k by e, and the drift by e over the number of steps."""
    ages, k = np.arange(60, 80), np.cumsum(np.random.default_rng(1).normal(-0.02, 0.02, 21))
    fit = mx.fit(counts(np.exp(-10 + 0.1 * ages[:, None] + k), ages, np.arange(1990, 2011), exposure=1e12), "LC")
    spread = np.diff(k).std(ddof=1) * np.sqrt(1 + 1 / 20) * (1 + 9 / 21)
    low = mx.fit(fit.data, "LC").simulate_one_year(10, 1500).quantile(0.1).m[2020] / fit.forecast(10).m[2020]
    assert np.log(low).to_numpy() == approx(norm.ppf(0.1) * spread, rel=0.1)


def test_the_gompertz_check():
    ages, years = np.arange(65, 95), np.arange(2000, 2005)

    def check(c):
        q = -np.expm1(-0.01 * c ** (ages[:, None] - 65.0))
        return mx.gompertz_check(counts(q / (1 - q / 2), ages, years, exposure=1e5), level=0.95)

    steady, moving = check(np.full(5, 1.1)), check(np.linspace(1.09, 1.11, 5))
    assert steady["C"].to_numpy() == approx(1.1)
    x = ages - ages.mean()
    error = np.sqrt((x**2 / (1e3 * 1.1 ** (ages - 65.0))).sum()) / (x**2).sum()
    assert np.log(steady["upper"] / steady["lower"]).to_numpy() == approx(2 * 1.96 * error, rel=0.1)
    assert steady["overlap"].all()
    assert not moving["overlap"].any()


def test_a_simulated_2020_is_not_taken_for_covid():
    data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
    later = mx.Table.from_counts(
        *(each.rename(columns=lambda year: year + 7) for each in (data.deaths, data.exposures))
    )
    one, other = (mx.annuity(mx.fit(each).simulate_one_year(10, 5), 70, 0.02, 10) for each in (data, later))
    assert other == approx(one)


def test_underestimation_skips_years_of_no_weight(danes):
    with pytest.warns(mx.MortxlWarning, match="rates of 2011"):
        assert mx.underestimation(mx.fit(danes, "LC(weights={2012:0})"), 65, 0.02, limit_age=95).shape == (1, 1)


def test_bounds_for_one_rate_a_curve_and_an_insurance(fit):
    paths = fit.simulate(10, 100)
    flat, curve = (mx.price_bounds(paths, 70, rate, kind="death", term=10) for rate in ("2%", {1: 0.02, 10: 0.02}))
    assert flat.to_numpy() == approx(curve.to_numpy())
    assert flat["best estimate"].item() == approx(mx.insurance(paths.central, 70, 0.02, 10))
