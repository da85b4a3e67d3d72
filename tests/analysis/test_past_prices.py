"""The backtest in money: past prices against their actual cost, and what the verdict says of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis import windows
from mortxl.analysis.review import Review, Settings
from mortxl.models.population import Population
from mortxl.reports.verdict import verdict, who_leads
from tests.analysis.by_hand import annuity_on, cohort_q, gompertz_m, population, spy_on
from tests.tables_for_tests import with_deaths

DATA = population(ages=(70, 90), years=(1990, 2011))


def backtest(data=DATA, models="LC, CBD", **options):
    return mx.backtest(data, models, paths=0, **options)


def test_prices_and_their_means_are_those_worked_by_hand():
    result = backtest(premium_ages=[70, 85], interest=0.03, term=10)
    found = result.past_prices.set_index(["model", "year", "age"])
    years_seen = {(2000, 70): 10, (2000, 85): 6, (2005, 70): 7, (2005, 85): 6}  # to the term, last age or last year
    assert len(found) == 2 * len(years_seen)
    for model in ("LC", "CBD"):
        errors = []
        for (year, age), years in years_seen.items():
            forecast = mx.fit(DATA.select(years=(year - 10, year - 1)), model).forecast(years)
            premium = annuity_on(cohort_q(forecast, age, years), 0.03)
            cost = annuity_on(cohort_q(DATA, age, years, year), 0.03)
            errors.append(100 * (premium / cost - 1))
            row = found.loc[(model, year, age), ["years_seen", "premium", "actual", "error"]]
            assert row.tolist() == approx([years, premium, cost, errors[-1]])
        expected = [np.mean(errors), np.mean(np.abs(errors)), max(errors, key=abs)]
        assert result.price_errors.loc[model].tolist() == approx(expected)


@pytest.mark.parametrize(
    "terms",
    [
        {"timing": "advance", "frequency": 12, "escalation": "3%", "guarantee": 5},
        {"deferral": 2.5, "frequency": 4},
        {"deferral": 3, "guarantee": 5, "timing": "advance"},
    ],
)
def test_each_price_is_the_annuitys_over_the_years_seen(terms):
    curve = {1: 0.01, 10: 0.04}
    prices = backtest(models="CBD", premium_ages="70, 84", interest=curve, expanding=True, **terms).past_prices
    assert prices["years_seen"].tolist() == [12, 7, 7, 7]
    for row in prices.itertuples():
        term = row.years_seen - terms.get("deferral", 0)
        seen = terms | {"term": term, "guarantee": min(terms.get("guarantee", 0), term)}
        forecast = mx.fit(DATA.select(years=(1990, row.train_end)), "CBD").forecast(12)
        assert row.premium == approx(mx.annuity(forecast, row.age, curve, **seen))
        assert row.actual == approx(mx.annuity(DATA, row.age, curve, year=row.year, **seen))


def test_a_model_that_the_population_follows_has_no_error_and_one_that_it_outlives_charges_too_little():
    ages, years = range(70, 91), range(1990, 2012)
    m = pd.DataFrame(gompertz_m(ages, years), index=ages, columns=years)
    exact = backtest(mx.Table.from_m(m), rank_by="price")
    assert exact.best == "LC"
    assert exact.price_errors.loc["LC"].tolist() == approx([0, 0, 0], abs=1e-8)
    m.loc[:, 2005:] *= 0.8
    bias, error, _ = backtest(mx.Table.from_m(m), "LC").price_errors.loc["LC"]
    assert bias == approx(-error)
    assert error > 0.1


def test_a_life_is_followed_only_until_a_rate_is_missing():
    def spoil(deaths, _):
        deaths.loc[78, 2008] = np.nan

    prices = backtest(with_deaths(DATA, spoil), "CBD", premium_ages=[70, 95]).past_prices
    assert prices[["age", "years_seen"]].to_numpy().tolist() == [[70, 8], [70, 7]]


@pytest.mark.parametrize(
    ("data", "terms"),
    [
        (DATA, {"deferral": 12}),
        (DATA, {"guarantee": 12}),
        (DATA, {"term": 1, "timing": "advance"}),
        (DATA, {"premium_ages": 95}),
        (mx.Table.from_q(DATA.q.loc[[70, 75, 80, 85]]), {}),
    ],
)
def test_an_annuity_that_the_data_do_not_show_has_no_error_and_cannot_rank(data, terms):
    result = backtest(data, "CBD", **terms)
    assert result.past_prices.empty
    assert result.price_errors.empty
    with pytest.raises(mx.MortxlError, match="cannot be ranked by price"):
        backtest(data, "CBD", rank_by="price", **terms)


def test_ranking_by_price_changes_the_order_and_the_leads_and_no_figure():
    data = population(ages=(70, 90), years=(1990, 2011), seed=1)
    by_mape, by_price = backtest(data), backtest(data, rank_by="Price")
    errors = by_price.price_errors["price_error"]
    assert by_price.best == errors.idxmin() != by_mape.best
    pd.testing.assert_frame_equal(by_price.ranking, by_mape.ranking[::-1])
    assert by_price.leads["behind"].to_dict() == approx((errors - errors.min()).to_dict())
    assert f"gave the best prices, with a mean error of {errors.min():.2f}%" in who_leads(by_price)[0]


def test_prices_need_no_further_fit(monkeypatch):
    fits = spy_on(monkeypatch, windows, "_fit")
    assert len(backtest(rank_by="price").windows) == len(fits)


def test_a_model_that_cannot_forecast_the_whole_term_keeps_its_mape_and_gains_nothing(monkeypatch):
    real = mx.Fit.forecast

    def forecast(fit, horizon, max_age):
        if fit.model == "CBD" and horizon > 10:
            raise mx.MortxlError("Too far.")
        return real(fit, horizon, max_age)

    monkeypatch.setattr(mx.Fit, "forecast", forecast)
    with pytest.warns(mx.MortxlWarning, match="CBD has no price error"):
        result = backtest(rank_by="price")
    assert list(result.leads.index) == ["LC"]
    assert result.price_errors.loc["CBD"].isna().all()
    assert result.ranking["forecast_mape"].notna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank_by": "aic"}, "^rank_by must be one of mape, price"),
        ({"premium_ages": [60]}, "^A premium age must be at least 70"),
        ({"term": -1}, "^term must be at least 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mx.MortxlError, match=message):
        backtest(**options)


def test_the_verdict_gives_the_error_in_money_the_widest_range_and_the_years_not_tested():
    settings = Settings(model="LC", models="CBD", premium_ages=[70, 88, 75], interest="3%", term=8, escalation=0.01)
    review = Review(Population(DATA), settings)
    said = " ".join(verdict(review))
    bias, error, _ = backtest(premium_ages=[70, 88, 75], interest=0.03, term=8, escalation=0.01).price_errors.loc["LC"]
    assert f"followed for 3 to 8 years, the annuity on LC was out by {error:.2f}% on average (bias {bias:+.2f}%" in said
    low, high = sorted(review.premiums.query("age == 88")["premium"])
    assert f"at age 88 it is {high / low - 1:.1%}" in said
    assert "The last years, 2010-2011, were never tested" in said

    all_tested = Review(Population(DATA.select(years=(1992, 2011))), replace(settings, deferral=20))
    said = " ".join(verdict(all_tested))
    assert "never tested" not in said
    assert "The data show too little of this annuity" in said
