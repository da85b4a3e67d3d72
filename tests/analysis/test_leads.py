"""The interval on a lead: Student's where windows are apart, and at least its level where they overlap."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import mortxl as mx
from mortxl.analysis.leads import leads_over


def leads(gaps, step, populations=("one",), expanding=False):
    rows = [
        (population, model, 1950 + step * number, error)
        for population in populations
        for number, gap in enumerate(gaps)
        for model, error in (("best", 20.0), ("other", 20.0 + gap))
    ]
    windows = pd.DataFrame(rows, columns=["population", "model", "train_start", "forecast_mape"])
    ranking = windows.groupby("model")[["forecast_mape"]].mean()
    return leads_over(windows, ranking, train=10, test=5, expanding=expanding).loc["other"]


def test_windows_that_share_no_year_give_students_interval():
    gaps = [0.5, 1.2, 0.1, 0.9, 0.7]
    found = leads(gaps, step=15)
    assert (found["low"], found["high"]) == approx(tuple(stats.ttest_1samp(gaps, 0).confidence_interval(0.9)))
    assert found["worse"]
    assert not leads(gaps, step=1)["worse"]


def test_a_second_population_with_the_same_years_adds_no_certainty():
    gaps = [0.5, 1.2, 0.1]
    assert leads(gaps, 5, populations=("men", "women"))["low"] == approx(leads(gaps, 5)["low"])


def test_the_ratios_interval_is_students_on_the_logarithms():
    gaps = np.array([0.5, 1.2, 0.1, 0.9, 0.7])
    found = leads(gaps, step=15)
    logs = np.log(1 + gaps / 20)
    assert found["ratio"] == approx(stats.gmean(1 + gaps / 20))
    interval = stats.ttest_1samp(logs, 0).confidence_interval(0.9)
    assert [found["ratio_low"], found["ratio_high"]] == approx(np.exp(interval))


def test_a_model_that_gets_steadily_worse_is_called_worse():
    found = leads([3, -1, 8, 23, 33, 53, 74, 86], step=5, expanding=True)
    assert found["low"] < 0
    assert (found["worse"], found["windows_lost"]) == (True, 7)


def test_a_model_that_won_the_latest_window_is_not_called_worse():
    found = leads([5, 6, 5, 6, 5, 6, 5, -0.1], step=5)
    assert found["ratio_low"] > 1
    assert not found["worse"]


@pytest.mark.slow
def test_cbd_is_worse_on_us_men(hmd):
    men = hmd("USA", "male").select((55, 99), (1970, 2023))
    result = mx.backtest(men, "Auto, CBD", paths=0, expanding=True)
    assert result.leads["worse"].to_dict() == {"Auto": False, "CBD": True}


def test_one_window_decides_nothing():
    found = leads([3.0], step=5)
    assert np.isnan(found["low"])
    assert not found["worse"]


@pytest.mark.slow
@pytest.mark.parametrize("step", [2, 5])
def test_the_interval_covers_a_true_gap_when_each_year_adds_its_own_chance(step):
    years = np.random.default_rng(step).standard_normal((200, 2, 15 + 7 * step))
    covered = []
    for in_training, in_test in years:
        starts = range(0, 8 * step, step)
        trained = np.array([in_training[start : start + 10].sum() for start in starts]) / np.sqrt(10)
        tested = np.array([in_test[start + 10 : start + 15].sum() for start in starts]) / np.sqrt(5)
        found = leads(1 + trained + tested, step)
        covered.append(found["low"] < 1 < found["high"])
    assert np.mean(covered) > 0.86  # 90%, less two standard errors; heavy overlap makes it err wide


@pytest.mark.slow
def test_the_interval_covers_a_true_gap_when_each_window_keeps_the_years_of_the_last():
    covered = []
    for in_training, in_test in np.random.default_rng(1).standard_normal((200, 2, 50)):
        ends = range(10, 50, 5)
        trained = np.array([in_training[:end].sum() / np.sqrt(end) for end in ends])
        tested = np.array([in_test[end : end + 5].sum() / np.sqrt(5) for end in ends])
        found = leads(1 + trained + tested, 5, expanding=True)
        covered.append(found["low"] < 1 < found["high"])
    assert np.mean(covered) > 0.86


def test_a_backtests_leads_are_the_gaps_in_its_ranking(danes):
    both = [danes, mx.sample(sex="female").select(ages=(60, 95), years=(1990, 2012))]
    result = mx.backtest(both, "LC, CBD, Gompertz", paths=0)
    errors = result.ranking["forecast_mape"]
    assert result.leads["behind"].to_dict() == approx((errors - errors.min()).to_dict())
