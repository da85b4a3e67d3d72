"""Simulated paths against closed forms, and against themselves however the work is divided."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import mortxl as mx
from mortxl.models.lee_carter import LeeCarter
from mortxl.models.projection import future, simulation
from mortxl.pricing import policy
from mortxl.tables import paths as paths_module
from mortxl.tables.rates import m_from_q


@pytest.fixture(scope="module")
def fit(danes):
    return mx.fit(danes, "LC")


@pytest.mark.slow
@pytest.mark.parametrize("index", ["rwd", "arima(0,1,0)"])
@pytest.mark.parametrize("risks", ["process", "drift", "process, drift"])
def test_lee_carter_intervals_agree_with_their_closed_form(danes, risks, index):
    fit = mx.fit(danes, "LC", index=index)
    steps, h = np.diff(fit.params["k"]), np.arange(1, 21)
    variance = steps.var(ddof=1) * (h * ("process" in risks) + h**2 / len(steps) * ("drift" in risks))
    spread = np.outer(np.abs(fit.params["b"]), np.sqrt(variance))
    upper = np.log(fit.simulate(20, 10_000, seed=1, risks=risks).quantile(0.95).m / fit.forecast(20).m)
    assert_allclose(upper / spread, norm.ppf(0.95), atol=0.07)  # about three standard errors


@pytest.mark.parametrize("model", ["LC+Gompertz(transition=80)", "APC", "Auto"])
def test_a_seed_gives_the_same_paths_however_they_are_cut(danes, model, monkeypatch):
    fit = mx.fit(danes, model)
    paths = fit.simulate(45, 600, seed=7, max_age=120)
    prices, median = mx.annuity(paths, 80, 0.02, frequency=12), paths.quantile(0.5)
    monkeypatch.setattr(policy, "_CELLS_AT_ONCE", 20_000)
    monkeypatch.setattr(paths_module, "_CELLS_AT_ONCE", 500_000)
    assert_allclose(paths.quantile(0.5).q, median.q, rtol=1e-12)
    assert_allclose(
        mx.annuity(fit.simulate(50, 310, seed=7, max_age=120), 80, 0.02, frequency=12), prices[:310], rtol=1e-10
    )
    assert not np.allclose(mx.annuity(fit.simulate(45, 600, seed=8, max_age=120), 80, 0.02, frequency=12), prices)


def test_a_path_is_priced_as_its_own_table_would_be(fit):
    one = fit.simulate(60, 1, seed=5, max_age=120)
    terms = {"frequency": 4, "guarantee": 5, "spouse_age": 63.5, "survivor": 0.5}
    assert_allclose(mx.annuity(one, 67.2, 0.02, **terms), [mx.annuity(one.quantile(0.5), 67.2, 0.02, **terms)])
    assert_allclose(
        mx.life_expectancy(mx.adjust(one, 0.8, 2), 65), [mx.life_expectancy(mx.adjust(one.quantile(0.5), 0.8, 2), 65)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["semiparametric", "block"])
def test_a_bootstrap_is_the_same_on_any_executor(fit, kind):
    def prices(executor):
        return mx.annuity(fit.simulate(10, 130, risks=["process", kind], refits=60, executor=executor), 70, 0.02, 10)

    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as processes:
        serial = prices(None)
        assert len(serial) == 130
        assert_array_equal(prices(threads), serial)
        assert_allclose(prices(processes), serial, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["semiparametric", "block"])
def test_parameter_risk_is_the_chance_in_the_deaths(danes, kind):
    """A CBD index at the mean age is the mean of one year's log rates, whose variance is known."""
    data = danes.select(ages=(70, 80))
    deaths = data.deaths.sum()
    expected = np.sqrt((1 + 1 / 32) ** 2 / deaths[2012] + (1 / 32) ** 2 / deaths[1980])
    paths = mx.fit(data, "CBD(method=poisson)").simulate(1, 300, risks=kind, refits=300)
    # Residuals hold the model's misfit as well as chance, so the block bootstrap is the looser.
    assert np.log(paths.q_at(75, 2013)).std() == pytest.approx(expected, rel=0.12 if kind == "semiparametric" else 0.3)


@pytest.mark.parametrize("model", ["Auto", "BMS", "APC+CK", "HU", "AgeShift", "RF", "Makeham", "LC(method=poisson)"])
def test_models_can_be_refitted(danes, model):
    fit = mx.fit(danes, model)
    central = mx.annuity(fit.forecast(10), 70, 0.02, 10)
    for paths in (fit.simulate(10, 3, risks="semiparametric"), fit.simulate_one_year(10, 3)):
        prices = mx.annuity(paths, 70, 0.02, 10)
        assert len(set(prices)) == 3
        assert_allclose(prices, central, rtol=0.03)


def test_refusals(fit, danes):
    with pytest.raises(mx.MortxlError, match="at most 1,000,000"):
        fit.simulate(10, 10**9)
    with pytest.raises(mx.MortxlError, match="at most 300"):
        fit.forecast(10_000)
    with pytest.raises(mx.MortxlError, match="block bootstrap"):
        mx.fit(mx.Table.from_m(danes.m), "LC").simulate(10, risks="semiparametric")


def test_a_refit_from_the_last_peak_reaches_the_new_one(danes):
    fit = mx.fit(danes, "LC(method=poisson)")
    (refit,) = simulation.bootstrap_refits(fit._model, fit._estimate, "semiparametric", 1, 1, None)
    assert_allclose(refit.grid(), fit._model.estimate(refit.data).grid(), rtol=1e-5)


def test_two_bootstraps_at_once_are_refused(fit):
    with pytest.raises(mx.MortxlError, match=r"process, drift, semiparametric, block.*only one of them"):
        fit.simulate(5, risks="block, semiparametric")


@pytest.mark.slow
def test_each_one_year_refit_has_poisson_deaths_of_its_own_on_the_last_exposures(danes, monkeypatch):
    refitted_to = []

    def refit(model, data, earlier):
        refitted_to.append(data)
        return earlier

    monkeypatch.setattr(LeeCarter, "refit", refit)
    paths = mx.fit(danes, "LC").simulate_one_year(2, 300)
    assert refitted_to[0].years[-2:] == (2012, 2013)
    q = np.column_stack([paths.q_at(age, 2013) for age in danes.ages])
    expected = m_from_q(q, danes.conversion) * danes.exposures[2012].to_numpy()
    deaths = np.array([data.died[:, -1] for data in refitted_to])
    standardised = (deaths - expected) / np.sqrt(expected)
    assert_allclose(standardised.mean(axis=0), 0, atol=4 / np.sqrt(300))  # four standard errors, at 36 ages
    assert_allclose(standardised.std(axis=0), 1, atol=4 / np.sqrt(600))


@pytest.mark.parametrize("mix", [(1.0,), (0.6, 0.8)])
@pytest.mark.parametrize("most_kept", [0, 1000])
def test_shocks_are_the_same_whether_drawn_at_once_or_by_step(monkeypatch, mix, most_kept):
    monkeypatch.setattr(future, "_MOST_NORMALS_KEPT", most_kept)
    at_once, by_step = (future.Future(5, 7, np.random.SeedSequence(3), process=True, mix=mix) for _ in range(2))
    assert np.array_equal(at_once.shocks(4, 5), np.stack(list(by_step.shocks_by_step(4, 5)), axis=-1))
