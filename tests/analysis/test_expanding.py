"""Windows that keep all their history, a review that tests what it prices, and forecasts beside outcomes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis import windows
from mortxl.analysis.checks import check_backtest
from mortxl.analysis.review import Review, Settings
from mortxl.base.notes import Serious, collect_notes
from mortxl.models.population import Population
from mortxl.reports.verdict import headline, verdict
from tests.analysis.by_hand import mape_of, population
from tests.tables_for_tests import with_deaths

DATA = population(ages=(60, 95), years=(1990, 2014))


def review_of(data=DATA, **settings):
    return Review(Population(data), Settings(model="LC", models="CBD", **settings))


def test_each_window_is_fitted_to_all_the_years_before_it():
    result = mx.backtest(DATA, "LC", paths=0, expanding=True)
    assert "train_start" not in {*result.windows, *result.errors, *result.outcomes}
    expected = {}
    for last in (1999, 2004, 2009):
        forecast = mx.fit(DATA.select(years=(1990, last)), "LC").forecast(5)
        expected[last] = mape_of(forecast.q, DATA.q, 60, 95)
    assert result.windows.set_index("train_end")["forecast_mape"].to_dict() == approx(expected)
    assert result.ranking["forecast_mape"]["LC"] == approx(np.mean(list(expected.values())))


def test_a_reference_is_seen_from_the_first_year_and_no_further_than_the_data():
    scheme = mx.sample(sex="male").select((70, 85), (1993, 2012))
    nation = mx.sample(sex="total").select((70, 85))
    result = mx.backtest(scheme, "Auto", paths=0, reference=nation, expanding=True)
    known = [each.select(years=(1993, 2007)) for each in (scheme, nation)]
    forecast = mx.fit(known[0], "Auto", reference=known[1]).forecast(5)
    assert result.windows["forecast_mape"].iloc[-1] == approx(mape_of(forecast.q, scheme.q, 70, 85))


def test_a_failure_names_the_last_years_fitted():
    with pytest.warns(mx.MortxlWarning, match="failed on training to 1999, 2004, 2009"):
        mx.backtest(mx.Table.from_q(DATA.q.loc[[60, 65, 70, 75]]), "LC, APC", paths=0, expanding=True)


def test_outcomes_are_means_over_the_cells_observed():
    def spoil(deaths, _):
        deaths.loc[90, 2001] = np.nan

    data = with_deaths(DATA, spoil)
    outcomes = mx.backtest(data, "CBD", paths=0).outcomes.set_index(["train_start", "ages", "year"])
    assert len(outcomes) == 3 * 2 * 5
    ages = [age for age in range(85, 96) if age != 90]
    forecast = mx.fit(data.select(years=(1990, 1999)), "CBD").forecast(2)
    found = outcomes.loc[(1990, "85-95", 2001)]
    assert found["forecast"] == approx(forecast.q.loc[ages, 2001].mean())
    assert found["observed"] == approx(DATA.q.loc[ages, 2001].mean())


def test_a_review_as_priced_tests_the_history_and_the_ages_priced():
    review = review_of(as_priced=True, premium_ages=[80, 72])
    alone = mx.backtest(DATA, "LC, CBD", bands="72-84, 85-95", expanding=True)
    pd.testing.assert_frame_equal(review.backtest.errors, alone.errors)
    assert "as when the prices are fitted. It ranks on ages 72-95, up to 5 years ahead." in " ".join(verdict(review))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({}, "10 years at a time, and the prices rest on up to 25; it ranks on ages 60-95, and the prices start at 70"),
        ({"bands": "70-95"}, "rest on up to 25. To test them, turn on the option to test what is priced"),
        ({"as_priced": True, "bands": "60-95"}, "prices: it ranks on ages 60-95, and the prices start at 70."),
        ({"as_priced": True, "bands": "70-80"}, "prices: it ranks on ages 70-80, and age 90 is priced."),
        ({"as_priced": True, "premium_ages": 100}, "prices: it ranks on ages 86-95, and the prices start at 100."),
    ],
)
def test_the_verdict_says_what_was_not_tested(settings, said):
    assert said in " ".join(verdict(review_of(**settings)))


def fails_on_short_histories(monkeypatch, models):
    real = windows._fit

    def fit(trial):
        if len(trial.train.data.years) == 10 and trial.model.text in models:
            raise mx.MortxlError("Too few years.")
        return real(trial)

    monkeypatch.setattr(windows, "_fit", fit)


def test_a_window_in_which_every_model_fails_counts_for_nothing(monkeypatch):
    fails_on_short_histories(monkeypatch, ["LC", "CBD"])
    review = review_of(as_priced=True)
    errors = review.backtest.ranking["forecast_mape"]
    assert review.backtest.leads["behind"].to_dict() == approx((errors - errors.min()).to_dict())
    assert "over 2 backtest windows" in verdict(review)[0]
    assert [text for text in review.backtest.notes if "fail" in text] == [
        "Every model failed on Population, training to 1999, so that is left out. Too few years."
    ]


def test_a_priced_model_that_failed_is_named_and_the_other_is_no_winner(monkeypatch):
    fails_on_short_histories(monkeypatch, ["LC"])
    review = review_of(as_priced=True)
    assert headline(review.backtest) == "CBD is the only model ranked"
    assert "on LC, which failed in some window and so is not ranked" in verdict(review)[-1]
    assert [check.question for check in check_backtest(review) if not check.passed][-1] == "Backtest windows"


def test_a_doubt_about_the_fits_with_hindsight_is_none_about_todays_prices():
    all_ages = mx.sample(sex="female").select(ages=(0, 98), years=(1993, 2012))
    with collect_notes() as notes:
        assert review_of(all_ages).hindsight is not None
    assert any(text.startswith("With hindsight, from 2003: Doubtful forecast from CBD") for text in notes)
    assert not any(isinstance(text, Serious) for text in notes)
