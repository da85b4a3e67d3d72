"""Several populations: Auto with a reference, Auto in order, and paths that share shocks."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious, collect_notes
from mortxl.models.auto.order import shifts_to_keep_order
from tests.made_up_populations import YEARS, pace_of, population, true_m, walks


@pytest.fixture(autouse=True)
def notes():
    with collect_notes() as made:
        yield made


@pytest.fixture(scope="module")
def nation():
    return population(true_m(pace=0.035))


def test_a_small_scheme_takes_the_references_pace_and_a_nation_keeps_its_own(nation):
    paces = []
    for lives in (2, 30, 1e3, 1e6):
        expected_deaths = true_m(pace=0.005, years=YEARS[-20:]) * lives
        data = mx.Table.from_counts(expected_deaths, expected_deaths * 0 + lives)
        paces.append(pace_of(mx.fit(data, "Auto(pull=0)", reference=nation).forecast(5)))
    borrowed = [(pace - 0.005) / (0.035 - 0.005) for pace in paces]
    assert borrowed == sorted(borrowed, reverse=True)
    assert borrowed[0] > 0.75
    assert borrowed[-1] < 0.25


@pytest.mark.slow
def test_a_reference_cuts_a_small_schemes_error(nation):
    truth = true_m(0.8, 0.035, np.arange(2020, 2030))
    errors = []
    for seed in range(6):
        scheme = population(true_m(0.8, 0.035, YEARS[-5:]), lives=25, seed=seed)
        fits = (mx.fit(scheme), mx.fit(scheme, reference=nation))
        errors.append([(fit.forecast(10, 89).m / truth - 1).abs().mean(axis=None) for fit in fits])
    alone, helped = np.mean(errors, axis=0)
    assert helped < 0.75 * alone


def test_the_gap_to_the_reference_closes_at_the_stated_rate_and_a_note_says_so(nation, notes):
    data = population(true_m(0.7, 0.035), seed=1)
    lasting = mx.fit(data, "Auto(pull=0)", reference=nation)
    assert not notes
    closing = mx.fit(data, "Auto(pull=2%)", reference=nation)
    assert "30% below the reference's, and Auto closes 2.0%" in notes[0]
    national = mx.fit(nation).forecast(30).m
    gap = np.log(lasting.forecast(30).m / national)
    assert_allclose(np.log(closing.forecast(30).m / national), gap * 0.98 ** np.arange(1, 31), atol=1e-9)
    spreads = [
        np.log(p.quantile(0.9).m / p.quantile(0.1).m) for p in (lasting.simulate(30, 50), closing.simulate(30, 50))
    ]
    assert_allclose(*spreads, rtol=1e-2)


def test_a_references_later_years_are_not_used_and_its_earlier_end_is_noted(nation, notes):
    scheme = population(true_m(years=YEARS[20:30]), lives=200)
    cut = mx.fit(scheme, reference=nation.select(years=(1980, 2009)))
    assert_array_equal(mx.fit(scheme, reference=[nation]).forecast(5).q, cut.forecast(5).q)
    for short in (nation.select(years=(1980, 2005)), nation.select(years=(2002, 2009)), nation.select(ages=(60, 84))):
        assert_allclose(mx.fit(scheme, reference=short).forecast(5).q, cut.forecast(5).q, rtol=0.08)
    assert any("ends in 2005" in text for text in notes)
    assert any("stops at age 84" in text for text in notes)


def test_a_bad_reference_is_refused_or_doubted(nation, notes):
    scheme = population(true_m(years=YEARS[:10]), lives=200)
    refusals = {
        "must reach down": nation.select(ages=(70, 89)),
        "starts in 1990": nation.select(years=(1990, 2019)),
        "by calendar year": mx.Table.from_q(nation.q[2019]),
        "is empty": [],
        "not a dict": {"male": nation},
        "A reference": "nation.csv",
    }
    for reason, reference in refusals.items():
        with pytest.raises(mx.MortxlError, match=reason):
            mx.fit(scheme, reference=reference)
    with pytest.raises(mx.MortxlError, match="LC cannot use a reference"):
        mx.fit(scheme, "LC", reference=nation)
    mx.fit(replace(scheme, sex="male"), reference=replace(nation, sex="female"))
    assert isinstance(notes[0], Serious)
    assert "is of female lives" in notes[0]


def test_a_backtest_sees_only_the_references_training_years(nation):
    data = population(true_m(years=YEARS[10:25]), lives=500)
    factor = np.where((YEARS >= 1990) & (YEARS <= 1999), 1.0, 1.5)
    spoilt = mx.Table.from_counts(nation.deaths * factor, nation.exposures)
    errors = [mx.backtest(data, "Auto, LC", paths=0, reference=each).ranking for each in (nation, spoilt, None)]
    assert errors[0].equals(errors[1])
    assert errors[0].loc["LC", "forecast_mape"] == errors[2].loc["LC", "forecast_mape"]
    assert errors[0].loc["Auto", "forecast_mape"] != errors[2].loc["Auto", "forecast_mape"]


@pytest.fixture(scope="module")
def closing_sexes():
    return {"male": population(true_m(1.3, 0.03)), "female": population(true_m(1.0, 0.015), seed=1)}


def test_men_who_would_overtake_women_stay_behind_when_fitted_together(closing_sexes):
    apart = {sex: mx.fit(table).forecast(100) for sex, table in closing_sexes.items()}
    together = {sex: fit.forecast(100) for sex, fit in mx.fit(closing_sexes).items()}
    assert (apart["male"].q < apart["female"].q).any(axis=None)
    assert (together["male"].q > together["female"].q).all(axis=None)
    assert_allclose(together["male"].m * together["female"].m, apart["male"].m * apart["female"].m)
    assert_allclose(together["male"].q[2022], apart["male"].q[2022], rtol=2e-3)


def test_refits_stay_in_order(closing_sexes):
    fit = mx.fit(closing_sexes)["male"]
    central = fit.forecast(80).m.loc[75, 2099]
    assert fit.simulate_one_year(80, 20).quantile(0.5).m.loc[75, 2099] == approx(central, rel=0.1)
    assert mx.fit(closing_sexes["male"]).forecast(80).m.loc[75, 2099] < 0.8 * central


@settings(max_examples=30, derandomize=True)
@given(st.integers(2, 5), st.integers(0, 1000))
def test_any_populations_keep_their_order(count, seed):
    forecasts = np.random.default_rng(seed).normal(0, 0.3, (count, 4, 50)).cumsum(axis=2)
    order = np.argsort(forecasts + shifts_to_keep_order(forecasts), axis=0)
    assert (order == np.argsort(forecasts[:, :, :1], axis=0)).all()


@pytest.mark.parametrize("correlation", [-0.5, 0.3, 0.9])
def test_paths_share_shocks_as_the_past_did_and_keep_their_own_spread(correlation):
    data = {name: population(true_m(period=walk), 1e9) for name, walk in zip("ab", walks(correlation, 1), strict=True)}
    fits = mx.fit(data, "LC")
    assert f"a and b {correlation:.2f}" in fits["b"].notes[-1]
    prices = [mx.annuity(fit.simulate(20, 2000), 65, 0.02, term=20) for fit in fits.values()]
    assert np.corrcoef(prices)[0, 1] == approx(correlation, abs=0.05)
    alone = mx.annuity(mx.fit(data["b"], "LC").simulate(20, 2000), 65, 0.02, term=20)
    assert prices[1].std() == approx(alone.std(), rel=0.06)


def test_the_capital_for_two_populations_follows_their_correlation(notes):
    def total(tables):
        return sum(mx.annuity(table, 65, 0.02, term=20) for table in tables.values())

    capital = {}
    for correlation in (0.0, 0.999):
        pair = zip("ab", walks(correlation, 1), strict=True)
        fits = {name: mx.fit(population(true_m(period=walk), 1e9), "LC") for name, walk in pair}
        risk = mx.longevity_risk(fits, total, 4000, refits=0, level=0.9, horizon=20)
        capital[correlation] = risk.loc["run-off VaR", "capital"]
    assert capital[0.999] / capital[0.0] == approx(np.sqrt(2), rel=0.1)
    assert any("share shocks" in text for text in notes)


def test_too_few_years_share_every_shock_and_say_so():
    data = {name: population(true_m(years=YEARS[-4:]), seed=seed) for seed, name in enumerate("ab")}
    assert "share every shock" in mx.fit(data, "LC")["a"].notes[-1]


def test_populations_that_do_not_match_are_refused(closing_sexes):
    men, women = closing_sexes.values()
    refusals = {
        "same ages and the same last year": {"male": men, "female": women.select(years=(1980, 2018))},
        "swapped": {"male": replace(women, sex="female"), "female": men},
        "no population": {},
        "female: Too little": {"male": men, "female": women.select(years=(2018, 2019))},
    }
    for reason, data in refusals.items():
        with pytest.raises(mx.MortxlError, match=reason):
            mx.fit(data)
    with pytest.raises(mx.MortxlError, match="no entry for 'female'"):
        mx.fit(closing_sexes, reference={"male": men})


def test_a_backtest_together_scores_the_joint_forecast(closing_sexes):
    result = mx.backtest(closing_sexes, "Auto", train=20, test=20, paths=0, together=True)
    fits = mx.fit({sex: table.select(years=(1980, 1999)) for sex, table in closing_sexes.items()})
    error = fits["male"].forecast(20).q / closing_sexes["male"].q.loc[:, 2000:] - 1
    assert result.windows["forecast_mape"][0] == approx(100 * error.abs().mean(axis=None))


@pytest.mark.parametrize("model", ["Auto", "LiLee"])
def test_a_scale_from_a_joint_fit_is_the_same_whatever_the_jump_off(model):
    sexes = {sex: mx.sample(sex=sex).select((60, 90), (1985, 2012)) for sex in ("male", "female")}
    from_fitted = mx.fit(sexes, model)["female"]
    from_observed = pickle.loads(pickle.dumps(mx.fit(sexes, model, jump_off="observed")["female"]))
    assert_allclose(from_observed.scale(40).rates, from_fitted.scale(40).rates, atol=1e-12)
