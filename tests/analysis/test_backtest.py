"""The backtest, its scores, and premium grids."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import mortxl as mx
from mortxl.analysis import measures
from mortxl.models.catalogue import SU_YUE, parse_model
from tests.tables_for_tests import counts, with_deaths


def test_one_window_by_hand(danes):
    result = mx.backtest(danes, ["LC"], bands=[(60, 84), (85, 95)])
    assert result.windows["train_start"].tolist() == [1980, 1985, 1990, 1995]
    fit, seen = mx.fit(danes.select(years=(1985, 1994)), "LC"), danes.select(years=(1995, 1999))
    gap = (fit.forecast(5).q - seen.q).loc[85:]
    row = result.errors.set_index(["train_start", "phase", "ages"]).loc[1985, "forecast", "85-95"]
    assert row["rmse"] == approx(np.sqrt((gap**2).mean()).mean())
    assert row["mape"] == approx(100 * (gap.abs() / seen.q.loc[85:]).mean().mean())
    ratios = [mx.annuity(fit.forecast(5), age, 0.02, 5) / mx.annuity(seen, age, 0.02, 5) for age in range(85, 92)]
    assert row["annuity_error"] == approx(100 * np.abs(np.array(ratios) - 1).mean())
    squares = ((fit.table.q - fit.data.q) ** 2).to_numpy()
    assert result.windows.loc[1, "aic_rss"] == approx(360 * np.log(squares.mean()) + 2 * (2 * 36 + 10 - 2))


def test_us_males_give_the_correct_figures(hmd):
    data = hmd("USA", "male").select(ages=(65, 99), years=(1970, 2009))
    mape = mx.backtest(data, ["LC"]).errors.groupby(["phase", "ages"])["mape"].mean()
    assert mape.round(2).tolist() == [1.00, 1.39, 2.76, 3.66]
    assert mx.premiums(data, ["LC"], year=2000)["actual"].round(4).tolist() == [7.4207, 5.4648, 2.9225]


def test_several_populations_and_their_scores():
    data = [mx.sample(sex=sex).select(ages=(65, 98), years=(1990, 2009)) for sex in ("female", "male")]
    result = mx.backtest(data, SU_YUE, paths=0)
    assert set(result.errors["population"]) == {"Denmark, female", "Denmark, male"}
    assert result.scores.groupby(["population", "phase", "ages", "measure"])["points"].sum().tolist() == approx(
        [6] * 16
    )
    assert result.ranking["forecast_mape"].round(9).is_monotonic_increasing
    assert result.windows.dropna(subset="transition_age")["model"].nunique() == 6
    with ThreadPoolExecutor(2) as executor:
        assert_frame_equal(mx.backtest(data, SU_YUE, paths=0, executor=executor).errors, result.errors)


def test_a_model_that_fails_in_one_window_is_flagged_and_gains_nothing(danes):
    failing = parse_model("CBD(weights={1980-1987:0})").text
    with pytest.warns(mx.MortxlWarning, match="is not ranked"):
        result = mx.backtest(danes, [failing, "LC", "RF"])
    own = result.windows[result.windows["model"] == failing]
    assert own["forecast_mape"].notna().tolist() == [False, True, True, True]
    assert "at least 3 ages and 3 years" in own["failure"].iloc[0]
    assert result.ranking.index[-1] == failing
    assert result.ranking.loc[failing, ["forecast_points", "fit_points", "failures"]].tolist() == [0, 0, 1]


def test_changing_the_test_years_changes_no_forecast(danes, monkeypatch):
    def worse(deaths, _):
        deaths.loc[:, 2008:] *= 1.5

    forecasts, real = [], measures.covered
    monkeypatch.setattr(measures, "covered", lambda *given: forecasts.append(given[0].central.q) or real(*given))
    for data in (danes, with_deaths(danes, worse)):
        mx.backtest(data.select(years=(1998, 2012)), ["Auto", "LC+CK"])
    assert_frame_equal(pd.concat(forecasts[:2]), pd.concat(forecasts[2:]), check_exact=True)


@pytest.mark.slow
def test_intervals_cover_nine_in_ten_when_the_model_is_true():
    ages, random = np.arange(60, 80), np.random.default_rng(2)
    k = np.cumsum(random.normal(-0.01, 0.02, 400))
    data = counts(np.exp(-9 + 0.1 * ages[:, None] + k), ages, np.arange(1600, 2000), exposure=1e7, seed=1)
    assert mx.backtest(data, "LC", train=60, test=1, step=1).ranking.loc["LC", "coverage"] == approx(90, abs=4)


def test_extrapolation_sees_only_the_fitted_ages(danes):
    data = danes.select(years=(1998, 2012))
    errors = mx.backtest(data, "CBD", bands="90-95", fit_ages=(60, 89)).errors
    future = mx.fit(data.select((60, 89), (1998, 2007)), "CBD").forecast(5, 95).q.loc[90:]
    assert errors["mape"].iloc[1] == approx(100 * (future / data.q.loc[90:, 2008:] - 1).abs().mean().mean())


@pytest.mark.slow
def test_auto_beats_su_and_yues_models_on_a_country_left_out_of_its_design(hmd):
    data = [hmd("CAN", sex).select(ages=(65, 99), years=(1970, 2009)) for sex in ("female", "male")]
    ranking = mx.backtest(data).ranking
    assert ranking.index[0] == "Auto"
    assert 85 < ranking.loc["Auto", "coverage"] < 97


def test_too_few_years(danes):
    with pytest.raises(mx.MortxlError, match="needs 15"):
        mx.backtest(danes.select(years=(2000, 2012)))


def test_premiums_with_and_without_an_actual_cost(danes):
    grid = mx.premiums(danes, ["LC", "CBD"], ages=[70, 90], year=2003).set_index(["model", "age"])
    expected = mx.annuity(mx.fit(danes.select(years=(1980, 2002)), "CBD").forecast(10), 70, 0.02, 10)
    actual = mx.annuity(danes, 70, 0.02, 10, year=2003)
    assert grid.loc["CBD", 70].iloc[:3].tolist() == approx([expected, actual, 100 * (expected / actual - 1)])
    assert np.isnan(grid.loc[("LC", 90), "actual"])
    whole_life = mx.premiums(danes, "LC", ages=[65], term=None, frequency=12)["premium"][0]
    assert whole_life == approx(mx.annuity(mx.fit(danes, "LC").forecast(60, 120), 65, 0.02, frequency=12))
