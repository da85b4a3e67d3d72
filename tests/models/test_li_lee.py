"""LiLee against StMoMo and MultiMoMo, and on populations whose truth is known."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes
from tests.made_up_populations import AGES, YEARS, pace_of, population, true_m, walks

SEXES = ("male", "female")


@pytest.fixture(autouse=True)
def notes():
    with collect_notes() as made:
        yield made


def countries_of(case, real_data, hmd):
    cut = {"ages": tuple(case["ages"]), "years": tuple(case["years"])}
    if case["data"] == "hmd":
        return {name: {sex: hmd(name, sex).select(**cut) for sex in SEXES} for name in case["group"]}
    countries = {name: {} for name in case["group"]}
    for (name, sex), rows in pd.read_csv(real_data / "data" / case["data"]).groupby(["country", "sex"]):
        cells = rows.pivot(index="age", columns="year")
        countries[name][sex] = mx.Table.from_counts(cells["deaths"], cells["exposure"]).select(**cut)
    return countries


@pytest.mark.parametrize("number", [0, 1])
def test_agrees_with_r(real_data, hmd, number):
    case = json.loads((real_data / "reference" / "schemes" / "li_lee.json").read_text("utf-8"))["cases"][number]
    countries = countries_of(case, real_data, hmd)
    group = {sex: [each[sex] for each in countries.values()] for sex in SEXES}
    fits = mx.fit({sex: countries[case["country"]][sex] for sex in SEXES}, "LiLee(unstable=keep)", reference=group)
    series = case["time_series"]
    for sex, fit in fits.items():
        expected = case[sex]
        params = fit.params
        for name, values in expected["parameters"].items():
            assert_allclose(params[name], values, atol=1e-5)
        assert fit.loglik == approx(expected["loglik"], abs=1e-3)
        assert params["drift of K"] == approx(series[f"{sex}_drift"], abs=1e-5)
        assert [params["intercept of kappa"], params["AR(1) of kappa"]] == approx(series[f"{sex}_ar1"], abs=1e-5)
        for name, table in {"fitted": fit.table, "forecast": fit.forecast(50)}.items():
            assert_allclose(table.m[expected[name]["years"]], expected[name]["values"], rtol=1e-4)
    root = fits["male"]._estimate.system.root
    assert_allclose(root @ root.T, series["covariance"], atol=1e-6)


@pytest.fixture(scope="module")
def group():
    return population(true_m(period=walks(0, seed=1)[0]), lives=1e8)


def country(kappa, seed=2):
    return population(true_m(period=walks(0, seed=1)[0] + kappa), lives=1e8, seed=seed)


def reverting(coefficient, seed):
    kappa = [0.3]
    for shock in np.random.default_rng(seed).normal(0, 0.004, len(YEARS) - 1):
        kappa.append(coefficient * kappa[-1] + shock)
    return np.array(kappa)


def test_finds_a_known_coefficient_and_ends_at_the_groups_pace(group):
    fit = mx.fit(country(reverting(0.8, 3)), "LiLee", reference=group)
    assert fit.params["AR(1) of kappa"] == approx(0.8, abs=0.03)
    assert pace_of(fit.forecast(100).select(years=(2080, 2119))) == approx(0.02, abs=5e-4)
    assert not any("would not revert" in text for text in fit.notes)
    assert_allclose(pickle.loads(pickle.dumps(fit)).forecast(5).q, fit.forecast(5).q)


def test_an_index_that_would_not_revert_is_held_with_a_note(group, notes):
    data = country(0.1 * reverting(1.05, 3))
    held = mx.fit(data, "LiLee+Gompertz(transition=85)", reference=group)
    assert (held.params["AR(1) of kappa"], held.params["intercept of kappa"]) == (1, 0)
    assert any("coefficient is 1.0" in text and "held at its last value" in text for text in notes)
    common = -held.params["drift of K"] * held.params["B"][75]
    assert pace_of(held.forecast(60)) == approx(common, rel=1e-6)
    kept = mx.fit(data, "LiLee(unstable=keep)", reference=group)
    assert pace_of(kept.forecast(60)) < 0


def test_populations_together_are_their_own_group_and_share_its_shocks():
    both = {"a": country(reverting(0.8, 3)), "b": country(0.4 - reverting(0.7, 4), seed=5)}
    fits = mx.fit(both, "LiLee")
    assert_allclose(fits["a"].params["K"], fits["b"].params["K"])
    prices = [mx.annuity(fit.simulate(20, 500), 65, 0.02, term=20) for fit in fits.values()]
    assert np.corrcoef(prices)[0, 1] > 0.95


def test_the_spread_is_that_of_the_groups_walk(group):
    fit = mx.fit(country(0.01 * reverting(0.5, 3)), "LiLee", reference=group)
    paths = fit.simulate(25, 2000, risks="process")
    one_deviation = np.log(paths.quantile(0.8413).m / paths.quantile(0.1587).m).loc[75, 2044] / 2
    assert one_deviation == approx(0.02 * np.sqrt(25), rel=0.08)


def test_refits_and_the_one_year_view_surround_the_forecast(group):
    fit = mx.fit(country(reverting(0.8, 3)), "LiLee", reference=group)
    central = mx.annuity(fit.forecast(20), 65, 0.02, term=20)
    run_off = mx.annuity(fit.simulate(20, 200, risks="process, semiparametric", refits=5), 65, 0.02, term=20)
    one_year = mx.annuity(fit.simulate_one_year(20, 200), 65, 0.02, term=20)
    assert [run_off.mean(), one_year.mean()] == approx([central, central], rel=2e-3)
    assert 0.2 * run_off.std() < one_year.std() < run_off.std()


@pytest.fixture
def deaths_drawn(monkeypatch):
    """Each set of Poisson counts, in the order in which they are drawn."""
    drawn = []

    class Recording(np.random.Generator):
        def poisson(self, *arguments):
            drawn.append(super().poisson(*arguments))
            return drawn[-1]

    monkeypatch.setattr(np.random, "default_rng", lambda seed: Recording(np.random.PCG64(seed)))
    return drawn


def test_the_one_year_view_is_a_step_of_kalmans_filter(group, deaths_drawn):
    """The population is small, so that the chance in its deaths, 1 / deaths in ln m, decides how far they count."""
    lives = 5000
    fit = mx.fit(population(true_m(period=walks(0, seed=1)[0] + reverting(0.8, 3)), lives), "LiLee", reference=group)
    params = fit.params
    level = (params["A"] + params["alpha"]).to_numpy()
    loadings = np.column_stack([params["B"], params["beta"]])
    indices = np.column_stack([params["K"], params["kappa"]])
    intercepts = np.array([params["drift of K"], params["intercept of kappa"]])
    coefficients = np.array([1, params["AR(1) of kappa"]])
    residuals = indices[1:] - intercepts - coefficients * indices[:-1]
    covariance = residuals.T @ residuals / len(residuals)
    expected = intercepts + coefficients * indices[-1]

    deaths_drawn.clear()
    paths = fit.simulate_one_year(2, 3)
    found = np.column_stack([paths.q_at(age, 2021) for age in AGES])
    for q, deaths in zip(found, deaths_drawn, strict=True):
        gain = covariance @ loadings.T @ np.linalg.inv(loadings @ covariance @ loadings.T + np.diag(1 / deaths))
        shocks = gain @ (np.log(deaths / lives) - level - loadings @ expected)
        new_intercepts = intercepts + np.array([shocks[0] / len(YEARS), 0])  # the drift is again the mean step
        m = np.exp(level + loadings @ (new_intercepts + coefficients * (expected + shocks)))
        assert_allclose(q, m / (1 + m / 2), rtol=1e-10)


def test_what_it_cannot_fit_is_refused(group):
    data = country(0.1)
    refusals = {
        "Give the group as its reference": None,
        "same as the data": data,
        "every age and year": group.select(years=(1990, 2019)),
        "needs deaths and exposures": mx.Table.from_m(group.m),
    }
    for reason, reference in refusals.items():
        with pytest.raises(mx.MortxlError, match=reason):
            mx.fit(data, "LiLee", reference=reference)


def test_a_group_of_both_sexes_is_not_doubted(notes):
    mx.fit({sex: mx.sample(sex=sex).select(ages=(65, 90)) for sex in SEXES}, "LiLee")
    assert not any("lives, and the data" in text for text in notes)
