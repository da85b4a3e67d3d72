"""The models against the outputs of StMoMo, demography, forecast and MortalityLaws."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortxl as mx
from mortxl.models.estimation import splines
from mortxl.models.estimation.splines import smooth_year
from mortxl.models.projection import arima
from tests.marks import slow

STMOMO = {
    "lc": "LC(method=poisson)",
    "apc": "APC",
    "cbd_log": "CBD(method=poisson)",
    "cbd_logit": "CBD(method=binomial)",
    "m6_log": "M6",
    "m7_log": "M7",
    "m7_logit": "M7(method=binomial)",
    "plat2": "Plat(terms=2)",
    "plat3": "Plat",
    "rh1": "RH(cohort_age=constant)",
    "rh1_approx": "RH(cohort_age=constant, cohort_trend=none)",
    "rhNP": "RH",
}
ADJUST = {"none": "none", "dt": "deaths", "dxt": "poisson", "e0": "life expectancy"}
ON_THE_SAMPLE = json.loads((Path(__file__).parents[1] / "fixtures" / "stmomo_sample.json").read_text("utf-8"))["cases"]


@pytest.fixture(scope="module")
def data_of(hmd):
    def select(case):
        data = hmd(case["country"], case["sex"]).select(ages=case["ages"], years=case["years"])
        assert data.deaths.sum().sum() == pytest.approx(case["total_deaths"], rel=1e-9)
        return data

    return select


def cases(reference, name, model=None):
    found = [case for case in reference(name)["cases"] if model in (None, case["model"])]
    assert found
    return found


def assert_grid(table, grid, rtol, label, measure="m"):
    expected = np.array(grid["values"], dtype=float)
    ours = getattr(table, measure).loc[grid["ages"], grid["years"]].to_numpy()
    assert_allclose(np.where(np.isnan(expected), np.nan, ours), expected, rtol=rtol, err_msg=label)


def assert_rates(fit, case):
    assert_grid(fit.table, case["fitted"], 1e-4, case["id"], case["rate_type"])
    assert_grid(fit.forecast(20), case["forecast"], 1e-3, case["id"], case["rate_type"])


def assert_forecast_but_for_rs_optimiser(fit, case):
    """In two cases R stops short of the cohort ARIMA's maximum, which moves its forecast by up to 0.3%.

    So we check that our ARIMA is the more likely, and that on R's coefficients we get R's forecast.
    """
    assert_grid(fit.table, case["fitted"], 1e-4, case["id"], case["rate_type"])
    dynamics = fit._estimate._cohort_dynamics
    ours, theirs = dynamics.models[0], case["gc_arima"]
    results = ours.results.model.filter([theirs["drift"] / ours.unit, theirs["ar1"]])
    assert ours.results.llf > results.llf
    fit._estimate.__dict__["_cohort_dynamics"] = replace(dynamics, models=(replace(ours, results=results),))
    assert_grid(fit.forecast(20), case["forecast"], 1e-3, case["id"], case["rate_type"])


@pytest.mark.parametrize("case", ON_THE_SAMPLE, ids=lambda case: case["id"])
def test_stmomo_on_the_shipped_sample(case):
    data = mx.sample(sex=case["sex"]).select(ages=case["ages"], years=case["years"])
    assert data.deaths.sum().sum() == pytest.approx(case["total_deaths"], rel=1e-9)
    fit = mx.fit(data, STMOMO[case["model"]], **case["options"])
    assert fit.converged
    assert fit.n_params == case["npar"]
    assert fit.residuals.count().sum() == case["nobs"]
    assert fit.loglik == pytest.approx(case["loglik"], abs=0.01)
    assert fit.aic == pytest.approx(case["aic"], abs=0.02)
    assert fit.bic == pytest.approx(case["bic"], abs=0.02)
    assert_grid(fit.table, case["fitted"], 1e-4, case["id"])
    assert_grid(fit.forecast(20), case["forecast"], 1e-3, case["id"])


@pytest.mark.parametrize("clip", [0, 3])
def test_every_stmomo_model_is_covered(reference, clip):
    assert {case["model"] for case in cases(reference, f"stmomo_clip{clip}")} == set(STMOMO)


@pytest.mark.parametrize("clip", [0, 3])
@pytest.mark.parametrize("model", [name for name in STMOMO if not name.startswith("rh")])
def test_stmomo(reference, data_of, model, clip):
    for case in cases(reference, f"stmomo_clip{clip}", model):
        fit = mx.fit(data_of(case), STMOMO[model], clip=clip)
        assert fit.converged
        assert fit.n_params == case["npar"]
        assert fit.deviance == pytest.approx(case["deviance"], abs=0.01)
        if "logit" not in model:
            assert fit.loglik == pytest.approx(case["loglik"], abs=0.01)
            assert fit.bic == pytest.approx(case["bic"], abs=0.02)
        if (case["country"], case["model"][:2], clip) == ("JPN", "m7", 0):
            assert_forecast_but_for_rs_optimiser(fit, case)
        else:
            assert_rates(fit, case)
        k = fit.params.get("k", fit.params.get("k1"))
        assert_allclose(k, case["parameters"]["kt"][0], atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("clip", [0, 3])
@pytest.mark.parametrize("model", ["rh1", "rhNP"])
def test_renshaw_haberman_reaches_the_best_of_rs_starts(reference, data_of, model, clip):
    fits = {}
    for case in cases(reference, f"stmomo_clip{clip}", model):
        if case["country"] not in fits:
            fits[case["country"]] = mx.fit(data_of(case), STMOMO[model], clip=clip)
        fit = fits[case["country"]]
        assert fit.loglik >= case["best_loglik"] - 0.1, case["id"]
        assert fit.converged, case["id"]
        if case["is_best"] and abs(fit.loglik - case["loglik"]) < 0.01:
            assert fit.n_params == case["npar"]
            assert_rates(fit, case)


@pytest.mark.parametrize("clip", [0, 3])
def test_rh_with_no_cohort_trend_is_at_least_as_likely_as_rs_approximation(reference, data_of, clip):
    for case in cases(reference, f"stmomo_clip{clip}", "rh1_approx"):
        fit = mx.fit(data_of(case), STMOMO["rh1_approx"], clip=clip)
        g = fit.params["g"].dropna()
        assert fit.converged
        assert fit.n_params == case["npar"]
        assert fit.loglik >= case["loglik"] - 0.01
        assert np.polyfit(g.index, g, 1)[0] == pytest.approx(0, abs=1e-10)


def assert_lee_carter(data, model, case):
    fit = mx.fit(data, model)
    assert (fit.table.years[0], fit.table.years[-1]) == tuple(case["fit_years"])
    assert_allclose(fit.params["a"], case["ax"], atol=1e-8)
    assert_allclose(fit.params["b"], case["bx"], atol=1e-8)
    assert_grid(fit.table, case["fitted"], 1e-4, case["id"])
    assert_grid(fit.forecast(20), case["forecast_fit"], 1e-3, case["id"])
    assert_grid(mx.fit(data, model, jump_off="observed").forecast(20), case["forecast_actual"], 1e-3, case["id"])


def test_lee_carter_and_its_adjustments(reference, data_of):
    for case in cases(reference, "demography_lca", "lca"):
        assert_lee_carter(data_of(case), f"LC(adjust={ADJUST[case['options']['adjust']]})", case)


def test_bms_picks_the_same_years(reference, data_of):
    for case in cases(reference, "demography_lca", "bms"):
        model = f"BMS(breaks={case['options']['breakmethod']})"
        if case["status"] == "ok":
            assert_lee_carter(data_of(case), model, case)
        else:  # R stops when no break leaves enough years; we keep them all
            assert mx.fit(data_of(case), model).table.years == data_of(case).years


@pytest.mark.slow
def test_hyndman_ullah(reference, data_of, hmd):
    for case in cases(reference, "demography_fdm"):
        data = data_of(case)
        if case["options"]["smooth"] and case["ages"] != [0, 99]:
            # R smooths ages 0-99 and then cuts; do the same to compare like with like.
            whole = hmd(case["country"], case["sex"]).select(ages=(0, 99), years=case["years"])
            ages, m, deaths = np.arange(100.0), whole.m, whole.deaths
            curves = {year: smooth_year(ages, np.log(m[year].to_numpy()), deaths[year].to_numpy()) for year in m}
            data = mx.Table.from_m(np.exp(pd.DataFrame(curves))).select(ages=case["ages"])
            assert_grid(data, case["smoothed"], 1e-4, case["id"])
        model = f"HU(smooth={'yes' if case['ages'] == [0, 99] else 'no'}, scores=ftsa)"
        fit = mx.fit(data, model)
        assert_grid(fit.table, case["fitted"], 1e-4, case["id"])
        assert_grid(fit.forecast(20), case["forecast_rwdrift_fit"], 1e-3, case["id"])
        observed = mx.fit(data, model, jump_off="observed").forecast(20)
        assert_grid(observed, case["forecast_rwdrift_actual"], 1e-3, case["id"])


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2, 8])
def test_hyndman_ullah_with_automatic_arima(reference, data_of, number):
    """Its scores include stationary series, on which a careless optimiser finds a false maximum."""
    case = cases(reference, "demography_fdm")[number]
    fit = mx.fit(data_of(case), "HU(scores=ftsa, index=auto)", smooth="yes" if case["options"]["smooth"] else "no")
    assert_grid(fit.forecast(20), case["forecast_arima_fit"], 1e-3, case["id"])


def test_the_smoother_where_it_must_be_kept_rising(reference, data_of, monkeypatch):
    """R's search for the penalty stops within 0.3% of the minimum; at its penalty, the curves agree."""
    exact = splines._cross_validate

    def error(data, expected, rising, factor):
        monkeypatch.setattr(splines, "_cross_validate", lambda *given: 1 / (1 + factor * (1 / exact(*given) - 1)))
        m, deaths = data.m.iloc[:, 0].to_numpy(), data.deaths.iloc[:, 0].to_numpy()
        values = np.log(np.where((m > 0) & (m < 1), m, np.nan))
        return np.abs(np.exp(smooth_year(np.arange(100.0), values, deaths, rising)) / expected - 1).max()

    for case in cases(reference, "demography_smooth"):
        for key, rising in (("smoothed", True), ("smoothed_unconstrained", False)):
            assert min(error(data_of(case), case[key], rising, factor) for factor in (0.997, 1, 1.003)) < 1e-4


@pytest.mark.parametrize("number", [0, 1, *map(slow, range(2, 8))])
def test_automatic_arima(reference, number):
    case = cases(reference, "auto_arima")[number]
    expected, model = case["stepwise"], arima.choose_arima(np.array(case["series"]))
    assert (list(model.order), model.constant) == (expected["order"], expected["constant"] != "none")
    assert model.aicc == pytest.approx(expected["aicc"], abs=0.01)
    mean = model.project(np.zeros((1, 20)), np.zeros((1, 1)), 0)[0]
    assert_allclose(mean, expected["mean"], rtol=1e-3)
    spread = np.linalg.norm(model.project(np.eye(20), np.zeros((20, 1)), 0) - mean, axis=0)
    assert_allclose(mean + 1.959964 * spread, expected["upper95"], rtol=1e-3, atol=0.01)


def test_laws_by_poisson_likelihood(reference, data_of):
    for case in cases(reference, "mortalitylaws"):
        fit, exact = mx.fit(data_of(case), case["model"], method="poisson"), case["exact_mle"]
        assert fit.converged
        assert fit.loglik >= case["loglik"] - 0.01
        if exact["all_positive"]:
            assert fit.loglik == pytest.approx(exact["loglik"], abs=0.01)
            assert_allclose(fit.table.m.iloc[:, 0], exact["fitted"], rtol=1e-4)
