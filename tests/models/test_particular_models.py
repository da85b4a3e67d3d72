"""What single models promise, beyond what they all do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.analysis.measures import rmse
from mortxl.models import renshaw_haberman
from mortxl.models.estimation.engine import maximise
from mortxl.models.estimation.structure import predictor
from tests.tables_for_tests import counts, with_deaths


def test_fractional_deaths_are_not_rounded(danes):
    def edit(deaths, _):
        deaths.loc[70, 2000] = 12.37

    data = with_deaths(danes, edit)
    fit = mx.fit(data, "LC", method="poisson")
    assert (fit.table.m * data.exposures).loc[70].sum() == approx(data.deaths.loc[70].sum(), abs=1e-6)


def test_the_open_group_is_left_out():
    with pytest.warns(mx.MortxlWarning, match=r"99\+ is left out"):
        assert mx.fit(mx.sample().select(ages=(65, 99)), "LC").table.ages[-1] == 98


def test_lee_carter_with_missing_cells_recovers_them(danes):
    exact = mx.fit(danes, "LC").table.m
    holed = exact.copy()
    holed.loc[90:, :1990] = np.nan
    assert_allclose(mx.fit(mx.Table.from_m(holed), "LC").table.m, exact, rtol=1e-6)


def test_a_missing_year_keeps_the_calendar():
    ages, years = np.arange(60, 80), np.arange(2010, 2022)
    m = np.exp(-10 + 0.1 * ages[:, None] - 0.02 * (np.arange(2010, 2025) - 2010))
    fit = mx.fit(counts(m[:, :12], ages, years), "LC(weights={2015:0, 2020-2021:0})")
    assert_allclose(fit.forecast(3).m, m[:, 12:], rtol=1e-9)


def test_half_a_weight_lies_between_none_and_all(danes):
    none, half, full = (mx.fit(danes, "CBD", weights={2012: w}).forecast(1).q.iloc[20, 0] for w in (0, 0.5, 1))
    assert half == approx((none + full) / 2, rel=1e-3)
    assert none != approx(full, rel=1e-3)


def test_jump_off_from_observed_rates(danes):
    fitted, observed = (mx.fit(danes, "LC", jump_off=start) for start in ("fitted", "observed"))
    ratio = danes.m[2012] / fitted.table.m[2012]
    assert_allclose(observed.forecast(5).m[2017], fitted.forecast(5).m[2017] * ratio)
    one, other = (fit.simulate(5, 10).q_at(70, 2013) for fit in (observed, fitted))
    assert_allclose(one / (1 - one / 2), other / (1 - other / 2) * ratio[70])


def test_the_transition_age_is_the_one_of_least_rmse():
    data = mx.sample(sex="female").select(ages=(75, 98), years=(2000, 2009))
    errors = {age: rmse(mx.fit(data, "LC+CK", transition=age).table.arrays.q, data.arrays.q) for age in range(75, 97)}
    assert mx.fit(data, "LC+CK").params["transition_age"] == min(errors, key=errors.get)


def test_the_law_is_fitted_to_the_bases_rates_with_the_last_exposures(danes):
    base, ages = mx.fit(danes, "LC").forecast(4).q.loc[80:, 2016], np.arange(80, 96)
    line = np.polyfit(ages, np.log(-np.log1p(-base)), 1, w=np.sqrt(danes.exposures.loc[80:, 2012]))
    joined = mx.fit(danes, "LC+Gompertz(transition=80)").forecast(4, 110).q.loc[80:, 2016]
    assert_allclose(joined, -np.expm1(-np.exp(np.polyval(line, np.arange(80, 111)))))


def test_blending_follows_su_and_yues_first_equation(danes):
    base, law, blended = (
        mx.fit(danes, model).table.q.loc[85:94, 2000]
        for model in ("LC", "LC+Gompertz(transition=85)", "LC+Gompertz(transition=85, blend=10)")
    )
    x = np.arange(85, 95)
    assert_allclose(blended, ((95 - x) * base + (x - 84) * law) / 11)


@pytest.mark.parametrize(("sex", "m110"), [("male", 1.0), ("female", 0.8)])
def test_the_classic_coale_kisker_closure(sex, m110):
    data = mx.sample(sex=sex).select(ages=(60, 89), years=2010)
    m = mx.fit(data, "Whittaker(smoothing=0)+CK(form=classic)").extend(110).m[2010]
    m84, m85 = data.m.loc[84:85, 2010]
    k85 = np.log(m85 / m84)
    s = -(np.log(m84 / m110) + 26 * k85) / 325
    assert_allclose(m.loc[85:], m84 * np.exp(np.cumsum(k85 + s * np.arange(26))))
    assert m[110] == approx(m110)


def test_cbd_continues_its_own_formula_and_lc_says_that_it_has_none(danes):
    q = mx.fit(danes, "CBD").forecast(3, 120).q
    assert_allclose(np.diff(np.log(q / (1 - q)), 2, axis=0), 0, atol=1e-10)
    assert "logistic tail" in mx.fit(danes, "LC").forecast(3, 120).notes[-1]
    with pytest.raises(mx.MortxlError, match="at least 10 ages"):
        mx.fit(danes.select(ages=(60, 66)), "CBD").forecast(3, 120)


def test_a_law_fits_one_year_or_a_static_table(danes):
    fit = mx.fit(mx.Table.from_q(danes.q[2010]), "Gompertz")
    assert fit.params["C"] == approx(np.exp(np.polyfit(danes.ages, np.log(-np.log1p(-danes.q[2010])), 1)[0]))
    assert fit.extend(120).ages[-1] == 120


def test_whittaker_solves_its_normal_equations(danes):
    data, differences = danes.select(years=2010), np.diff(np.eye(36), 3, axis=0)
    weights = np.diag(data.deaths[2010])
    solved = np.linalg.solve(weights + 500 * differences.T @ differences, weights @ np.log(data.m[2010]))
    assert_allclose(np.log(mx.fit(data, "Whittaker(smoothing=500)").table.m[2010]), solved)


def test_the_intrinsic_estimator_has_the_joint_rates_and_the_least_effects(danes):
    joint, intrinsic = mx.fit(danes, "APC"), mx.fit(danes, "APC(estimator=intrinsic)")
    assert_allclose(intrinsic.table.m, joint.table.m)
    effects = [intrinsic.params[name] for name in "akg"]
    slopes = [each.to_numpy() @ (each.index.to_numpy() - np.mean(each.index)) for each in effects]
    assert slopes[0] - slopes[1] + slopes[2] == approx(0, abs=1e-8)


def test_stepwise_fits_lie_between_their_first_step_and_the_joint_fit(danes):
    logliks = [mx.fit(danes, model).loglik for model in ("LC(method=poisson)", "RH(estimator=period first)", "RH")]
    assert logliks == sorted(logliks)
    assert mx.fit(danes, "APC(estimator=sequential)").loglik < mx.fit(danes, "APC").loglik


def test_rh_that_reaches_no_peak_says_so_and_forecasts_steadily(danes, monkeypatch):
    steady = mx.fit(danes, "RH(cohort_age=constant, cohort_trend=none)").forecast(20)
    monkeypatch.setattr(renshaw_haberman, "_ITERATIONS", 1)
    monkeypatch.setattr(renshaw_haberman, "_SHORT_CLIMB", 1)
    fit = mx.fit(danes, "RH")
    assert not fit.converged
    assert "ridge" in fit.notes[1]
    assert_allclose(fit.forecast(20).q, steady.q)


def test_age_shift_finds_its_cut_off():
    ages, t = np.arange(60, 90), np.arange(40)
    bend = np.where(t < 25, 0.004 * t, 0.4 - 0.01 * t)
    bend -= np.polyval(np.polyfit(t, bend, 1), t)
    m = np.exp(-10 + 0.1 * ages[:, None] - 0.02 * t + (ages[:, None] - 74.5) / 15 * bend)
    assert mx.fit(mx.Table.from_m(pd.DataFrame(m, ages, 1970 + t)), "AgeShift").params["cut-off year 1"] == 1995


def test_auto_is_the_default_and_explains_itself(danes):
    fit = mx.fit(danes)
    assert fit.model == "Auto"
    assert sum(value for name, value in fit.params.items() if name.startswith("weight")) == approx(1)
    assert "weights its four models" in fit.notes[0]


def test_auto_does_not_project_one_off_covid_years():
    ages, years = np.arange(65, 100), np.arange(1994, 2024)
    m = np.exp(-10.5 + 0.1 * ages[:, None] - 0.015 * (years - 1994))
    shock = pd.Series(1.0, years).mask(np.isin(years, [2020, 2021, 2022]), 1.18).to_numpy()
    for last in (2021, 2023):
        tables = (counts(each, ages, years).select(years=(1994, last)) for each in (m, m * shock))
        calm, struck = (mx.fit(table, covid="one-off") for table in tables)
        assert_allclose(struck.forecast(20).q, calm.forecast(20).q, rtol=0.18 / 5)  # of a shock of 18%
        assert int(struck.notes[0].split("2020 ")[1][:3]) == approx(18, abs=1)


def test_auto_on_the_usa_through_2023(hmd):
    data = hmd("USA", "male").select(ages=(65, 99), years=(1990, 2023))
    fit = mx.fit(data)
    assert "Covid" in fit.notes[0]
    assert mx.improvements(fit.forecast(21)).rates.loc[75].mean() > 0.005


@pytest.mark.parametrize("breaks", ["bms", "bai"])
def test_bms_fits_only_the_years_since_the_pace_changed(breaks):
    ages, years = np.arange(60, 80), np.arange(1970, 2010)
    k = np.where(years < 1985, 0.15, -0.02 * (years - 1985))
    data = counts(np.exp(-10 + 0.1 * ages[:, None] + k), ages, years, exposure=1e6, seed=1)
    fit = mx.fit(data, "BMS", breaks=breaks, min_period=24)
    assert fit.table.years == tuple(range(1985, 2010))
    assert_allclose(fit.forecast(5).q, mx.fit(data.select(years=(1985, 2009)), "LC(adjust=poisson)").forecast(5).q)


def test_bms_starts_where_the_deviance_ratio_is_least(danes):
    def ratio(first):
        data = danes.select(years=(first, 2012))
        a, b, k = mx.fit(data, "LC(adjust=poisson)").params.values()
        line = np.linspace(k.iloc[0], k.iloc[-1], len(k))
        deviances = []
        for index in (line - line.mean() + k.mean(), k):
            fitted = data.exposures * np.exp(a.to_numpy()[:, None] + np.outer(b, index))
            deviances.append((data.deaths * np.log(data.deaths / fitted) - data.deaths + fitted).sum().sum())
        return deviances[0] / deviances[1]

    assert mx.fit(danes, "BMS(min_period=12)").table.years[0] == min(range(1980, 2001), key=ratio)


def test_bms_finds_no_break_in_a_straight_line():
    ages, years = np.arange(60, 80), np.arange(1970, 2010)
    data = counts(np.exp(-10 + 0.1 * ages[:, None] - 0.02 * (years - 1970)), ages, years, seed=1)
    assert mx.fit(data, "BMS(breaks=bai, min_period=5)").table.years[0] == 1970


def test_a_given_improvement_scale_is_interpolated_between_its_ages(danes):
    fit = mx.fit(danes, "AA(scale={65:0.02, 85:0.01})")
    q = fit.forecast(2).q
    assert_allclose((q[2014] / q[2013])[[60, 65, 70, 85, 95]], [0.98, 0.98, 0.9825, 0.99, 0.99])
    assert_allclose(q[2013], fit.params["q0"] * (1 - fit.params["AA"]))
    assert_allclose(mx.fit(danes, "AA(scale=1.5%)").params["AA"], 0.015)


def test_a_fitted_improvement_scale_is_each_ages_weighted_line_in_ln_q(danes):
    weights = np.where(np.array(danes.years) == 1983, 0.25, 1)
    slope, level = np.polyfit(np.array(danes.years) - 2012, np.log(danes.q.T), 1, w=np.sqrt(weights))
    found = mx.fit(danes, "AA(weights={1983:0.25})").params
    assert_allclose(found["AA"], 1 - np.exp(slope))
    assert_allclose(found["q0"], np.exp(level))


def test_the_cmis_reduction_factor_from_a_base_year():
    ages = np.arange(50, 116)
    data = mx.Table.from_q(pd.DataFrame(np.outer(0.002 * 1.08 ** (ages - 50), np.ones(5)), ages, range(1990, 1995)))
    fit = mx.fit(data, "RF(base_year=1992)")
    assert_allclose(fit.table.q[1992], fit.params["q0"])
    after_20_years = fit.forecast(18).q[2012] / fit.params["q0"]
    at_60 = 0.13 + 0.87 * 0.45
    assert_allclose(after_20_years[[50, 60, 85, 110, 115]], [at_60, at_60, 0.565 + 0.435 * 0.58, 1, 1])


def test_age_shift_continues_its_last_lines(danes):
    fit = mx.fit(danes, "AgeShift")
    logs = np.log(pd.concat([fit.table.m.loc[:, 2010:], fit.forecast(5).m], axis=1))
    assert_allclose(np.diff(logs, 2), 0, atol=1e-10)


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        ("Plat(terms=2)", "ln m(x,t) = a(x) + k1(t) - u k2(t) + g(t-x)"),
        ("LC(method=binomial, terms=2)", "logit q(x,t) = a(x) + b1(x) k1(t) + b2(x) k2(t)"),
        ("LC", "ln m(x,t) = a(x) + b(x) k(t)"),
        ("CBD", "logit q(x,t) = k1(t) + (x - mean x) k2(t)"),
    ],
)
def test_the_formula_follows_the_options(danes, model, formula):
    assert mx.fit(danes, model).formula == formula


@pytest.mark.parametrize(("min_period", "first_year"), [(25, 1985), (26, 1970)])
def test_bms_takes_a_break_only_if_it_leaves_the_least_period(min_period, first_year):
    ages = np.arange(60, 80)
    years = np.arange(1970, 2010)
    k = np.where(years < 1985, 0.15, -0.02 * (years - 1985))
    data = counts(np.exp(-10 + 0.1 * ages[:, None] + k), ages, years, exposure=1e6, seed=1)
    assert mx.fit(data, "BMS(breaks=bai)", min_period=min_period).table.years[0] == first_year


def test_each_further_start_of_rh_is_the_least_squares_fit_given_its_cohort_term(danes, monkeypatch):
    climbs = []

    def spy(family, structure, start, *iterations):
        if structure.b0:
            climbs.append(np.log(danes.m.to_numpy()) - predictor(structure, start))
        return maximise(family, structure, start, *iterations)

    monkeypatch.setattr(renshaw_haberman, "maximise", spy)
    mx.fit(danes, "RH")
    assert len(climbs) >= 4
    for residuals in climbs[1:4]:
        assert_allclose(residuals.mean(axis=1), 0, atol=1e-10)
