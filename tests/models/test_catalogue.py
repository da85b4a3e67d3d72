"""What every model must do."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.models.catalogue import JOINS, MODELS, parse_model
from tests.marks import slow
from tests.tables_for_tests import counts, with_deaths

BASES = [model.name for model in MODELS if model.borrows != "always"]  # LiLee has tests of its own
VARIANTS = [
    *("LC(method=poisson)", "LC(method=binomial)", "LC(terms=2)", "LC(method=poisson, terms=2)"),
    *("LC(adjust=deaths)", "LC(adjust=poisson)", "LC(adjust=life expectancy)", "LC(index=arima(0,1,1))"),
    *("CBD(method=poisson)", "CBD(method=binomial)", "APC(estimator=sequential)", "APC(estimator=intrinsic)"),
    *("RH(cohort_age=constant)", "RH(estimator=period first)", "RH(estimator=cohort first)", "M7(clip=1)"),
    *("BMS(breaks=bai)", "AgeShift(shifts=2)", "RF(form=quadratic)", "RF(form=cubic)", "AA(scale=0.01)"),
    *("Gompertz(method=poisson)", "Logistic(method=poisson)", "Whittaker+Gompertz(transition=70, blend=15)"),
    *(f"{base}+{join.name}" for base in ("LC", "CBD") for join in JOINS),
]
EVERY = BASES + VARIANTS
NEED_EXPOSURES = ("method=", "adjust=deaths", "adjust=poisson", "APC", "RH", "M6", "M7", "Plat", "BMS")
AGES, YEARS = np.arange(60, 90), np.arange(1981, 2011)


@pytest.fixture(scope="module")
def fitted(danes):
    """fitted("LC") is that model's fit to the Danes, made once."""
    return cache(lambda model: mx.fit(danes, model))


def quick_unless_searched(models):
    """Those that search among many starts or many orders take long, so they go with the slow tests."""
    return [slow(model) if model.startswith("RH") or "index=auto" in model else model for model in models]


def assert_sound(table):
    q = table.arrays.q
    assert ((q > 0) & (q <= 1)).all()


@pytest.mark.parametrize("model", EVERY)
def test_forecasts_to_120_soundly_and_repeatably(danes, fitted, model):
    fit = fitted(model)
    future = fit.forecast(30, max_age=120)
    assert_sound(fit.table)
    assert_sound(future)
    assert (future.years[0], future.ages[-1]) == (2013, 120)
    tail = future.q.loc[95:].to_numpy()
    assert (np.diff(tail, axis=0) >= 0).all()
    assert (tail[1] < 1.2 * tail[0]).all()
    assert tail[-1].min() >= 0.4
    assert_array_equal(pickle.loads(pickle.dumps(mx.fit(danes, fit.model))).forecast(30, 120).q, future.q)
    assert np.isfinite([fit.loglik, fit.deviance, fit.aic, fit.bic]).all()
    assert np.nansum(fit.residuals**2) == pytest.approx(fit.deviance)
    assert fit.params
    assert "(x" in fit.formula


@pytest.mark.parametrize(
    "model", quick_unless_searched([*BASES, "LC(index=auto)", "CBD(index=arima(1,1,0))", "LC+CK", "CBD+Makeham"])
)
def test_simulations_surround_the_forecast_from_either_jump_off(danes, model):
    for jump_off in ("fitted", "observed"):
        fit = mx.fit(danes, model, jump_off=jump_off)
        paths = fit.simulate(3, 250, seed=3, max_age=105)
        low, high = paths.quantile(0.25), paths.quantile(0.75)
        assert_sound(low)
        assert (low.q < paths.central.q).to_numpy().all()
        assert (paths.central.q < high.q).to_numpy().all()


@pytest.mark.parametrize("model", quick_unless_searched(BASES))
def test_as_the_base_of_a_synthesis(danes, fitted, model):
    base, joined = fitted(model).forecast(5), mx.fit(danes, f"{model}+Gompertz(transition=85)").forecast(5, 110)
    assert_allclose(joined.q.loc[:84], base.q.loc[:84])
    assert_allclose(np.diff(np.log(-np.log1p(-joined.q.loc[85:])), 2, axis=0), 0, atol=1e-9)


@pytest.mark.parametrize("model", EVERY)
def test_too_little_data_is_refused(danes, model):
    for small in (danes.select(ages=(70, 70)), danes.select(years=(2000, 2001))):
        with pytest.raises(mx.MortxlError, match=r"Too little data|at least 3 years"):
            mx.fit(small, model).forecast(5)


@pytest.mark.parametrize("model", quick_unless_searched(EVERY))
def test_a_zero_and_a_gap_are_fitted_through_and_noted(danes, model):
    def spoil(deaths, exposures):
        deaths.loc[94, 2005], deaths.loc[80, 2006], exposures.loc[95, 2007] = 0, np.nan, 0

    fit = mx.fit(with_deaths(danes, spoil), model)
    assert_sound(fit.forecast(10, 120))
    assert "age 94 in 2005" in " ".join(fit.notes)
    assert "age 80 in 2006 (and 1 more cell)" in " ".join(fit.notes)


@pytest.mark.parametrize("year", [2005, 2012])
@pytest.mark.parametrize(
    "model", quick_unless_searched([*BASES, "LC(method=poisson)", "LC(index=arima(0,1,1))", "LC+CK"])
)
def test_a_year_of_weight_zero_changes_nothing(danes, model, year):
    def double(deaths, _):
        deaths[year] *= 2

    tables = with_deaths(danes, lambda *_: None), with_deaths(danes, double)
    one, other = (mx.fit(table, model, weights={year: 0}, jump_off="observed").forecast(5, 110) for table in tables)
    assert one.years == (2013, 2014, 2015, 2016, 2017)
    assert_array_equal(one.q, other.q)


@pytest.mark.parametrize("model", quick_unless_searched(EVERY))
def test_five_year_groups_are_fitted_but_not_priced(model):
    whole = mx.sample(sex="female").select(ages=(0, 94), years=(1990, 2012))
    starts = np.array([0, 1, *range(5, 95, 5)])
    group = starts[np.searchsorted(starts, whole.ages, side="right") - 1]
    data = mx.Table.from_counts(whole.deaths.groupby(group).sum(), whole.exposures.groupby(group).sum())
    future = mx.fit(data, model).forecast(10, max_age=120)
    assert_sound(future)
    assert future.ages[:3] + future.ages[-2:] == (0, 1, 5, 115, 120)
    with pytest.raises(mx.MortxlError, match="single ages"):
        mx.annuity(future, 65, 0.02, term=5)


@pytest.mark.parametrize("model", EVERY)
def test_rates_alone_are_fitted_or_the_need_is_stated(danes, fitted, model):
    rates = mx.Table.from_m(danes.m)
    if any(word in model for word in NEED_EXPOSURES):
        with pytest.raises(mx.MortxlError, match="needs deaths and exposures"):
            mx.fit(rates, model)
    else:
        assert_allclose(mx.fit(rates, model).forecast(5).q, fitted(model).forecast(5).q, rtol=0.25)


def simulated(name):
    """(m, parameters to recover) for a population that follows the model exactly."""
    x, t = AGES[:, None], YEARS - YEARS[0]
    u, wave = x - AGES.mean(), np.sin(t / 2) - np.sin(t / 2).mean()
    a, b, k = -4.5 + 0.1 * (x - 60), (2 - (x - 60) / 20) / (2 - (AGES - 60) / 20).sum(), -0.5 * (t - t.mean()) + wave
    k1, k2 = -3 - 0.02 * t + 0.03 * wave, 0.1 + 0.0003 * t
    polynomials = np.linalg.qr(np.vander(np.arange(59.0), 3))[0]
    ripple = 0.05 * np.sin(np.arange(59) / 1.5)
    g = ripple - polynomials @ (polynomials.T @ ripple)
    cohort = g[t + 89 - x]

    def from_q(q):
        return q / (1 - q / 2)

    big_b, big_c = 2e-5 * 0.98**t, 1.1 + 0.0001 * t
    alpha, f = 0.13 + 0.87 * (x - 60) / 50, 0.55 - 0.26 * (x - 60) / 50
    pace = 0.026 - 0.0005 * np.maximum(x - 65, 0)
    bend = np.where(t < 18, 0.01 * t, 0.36 - 0.01 * t)
    return {
        **dict.fromkeys(["LC", "BMS"], (np.exp(a + b * k), {"b": b[:, 0]})),
        "HU": (np.exp(a + b * k), {"a": a[:, 0]}),
        "Whittaker": (np.exp(a + b * k), {}),
        "Auto": (np.exp(a - pace * t), {"improvement, next year": -np.expm1(-pace[:, 0])}),
        "Blend": (np.exp(a - b / 2 * t), {"ln m, last year": (a - b / 2 * t)[:, -1]}),
        "CBD": (from_q(1 / (1 + np.exp(-k1 - u * k2))), {"k1": k1, "k2": k2}),
        "APC": (np.exp(a + k / 30 + cohort), {"k": k / 30, "g": g}),
        "RH": (np.exp(a + b * k + cohort), {"b": b[:, 0], "g": 30 * g}),
        "M6": (np.exp(k1 + u * k2 + cohort), {"k2": k2, "g": g}),
        "M7": (np.exp(k1 + u * k2 + (u**2 - (u**2).mean()) * 3e-4 + cohort), {"k3": np.full(30, 3e-4), "g": g}),
        "Plat": (np.exp(a + k / 30 - u * wave / 300 + cohort), {"k2": wave / 300, "g": g}),
        "AgeShift": (np.exp(a - 0.03 * t + u / 15 * (bend - np.polyval(np.polyfit(t, bend, 1), t))), {}),
        "RF": (from_q(np.exp(a) * (alpha + (1 - alpha) * (1 - f) ** (t / 20))), {"q0": np.exp(a[:, 0])}),
        "AA": (from_q(np.exp(a) * (1 - b / 2) ** t), {"AA": b[:, 0] / 2}),
        "MP": (from_q(np.exp(a) * 0.9865**t), {"initial improvement": np.full(30, 0.0135)}),
        "APCI": (np.exp(a - b / 2 * t), {"beta": -b[:, 0] / 2}),
        "Gompertz": (from_q(-np.expm1(-big_b * big_c**x * (big_c - 1) / np.log(big_c))), {"B": big_b, "C": big_c}),
        "Makeham": (0.004 + big_b * big_c ** (x + 0.5), {"A": np.full(30, 0.004), "B": big_b, "C": big_c}),
        "Logistic": (from_q(-np.expm1(-1 / (1 + np.exp(11 - k2 * (x + 0.5))))), {"beta1": k2}),
        "CK": (np.exp(k1 + k2 * (x - 84) - 0.001 * (x - 84) * (x - 85) / 2), {"k85": k2, "s": np.full(30, 0.001)}),
    }[name]


@pytest.mark.parametrize("model", BASES)
def test_known_parameters_are_recovered(model):
    m, known = simulated(model)
    fit = mx.fit(counts(m, AGES, YEARS, exposure=1e11, seed=1), model)
    assert fit.converged
    # By design, Auto allows each cell 1.2% of noise of its own and draws a trend towards the usual pace.
    closeness, share = (0.012, 0.1) if model == "Auto" else (0.003, 0.01)
    assert_allclose(fit.table.m, m[:, -len(fit.table.years) :], rtol=closeness)
    for name, values in known.items():
        assert_allclose(fit.params[name], values, atol=share * np.abs(values).max(), err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("model", BASES)
def test_every_real_population_gives_a_credible_price_or_a_doubt(real_data, hmd, model):
    for country in sorted(folder.name for folder in (real_data / "data" / "hmd").iterdir()):
        for sex in ("female", "male"):
            whole = hmd(country, sex)
            data = whole.select(ages=(65, 105 if country == "ISL" else 99), years=(1990, whole.years[-1]))
            with collect_notes() as notes:
                future = mx.fit(data, model).forecast(56, max_age=120)
            assert_sound(future)
            now = mx.life_expectancy(data, 65, data.years[-1], "period", limit_age=100)
            credible = now - 1.5 < mx.life_expectancy(future, 65) < now + 5
            assert credible or any(text.code == "doubtful-forecast" for text in notes), (country, sex)


def test_a_wild_forecast_is_doubted():
    m = np.exp(-4.5 + 0.1 * (AGES[:, None] - 60) - 0.15 * np.arange(10))
    with pytest.warns(mx.MortxlWarning, match="Doubtful forecast from LC: q at age 60 falls by 13.9%"):
        mx.fit(mx.Table.from_m(pd.DataFrame(m, AGES, YEARS[:10])), "LC").forecast(30)


def test_every_model_prints_as_text_that_makes_it_again():
    for text in [*EVERY, "LC(weights={2020-2021:0, 2022:0.5})", "AA(scale={65:0.014, 95:0.002})"]:
        assert parse_model(parse_model(text).text) == parse_model(text)
