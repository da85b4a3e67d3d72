"""Improvements and life expectancy from the past into the forecast, on rates whose answers are known."""

import numpy as np
import pandas as pd
from pytest import approx

import mortxl as mx
from mortxl.analysis.trends import expectancies_through_time, improvements_through_time, observed_improvements

AGES = np.arange(60, 91)
YEARS = np.arange(1990, 2010)
FALLING = pd.DataFrame(np.outer(0.01 * 1.1 ** (AGES - 60), 0.98 ** (YEARS - 1990)), AGES, YEARS)


def test_a_steady_fall_is_the_same_in_every_cell_whatever_is_missing():
    q = FALLING.copy()
    q.loc[70, 2000] = 0
    q.loc[90, 2009] = np.nan
    found = observed_improvements(mx.Table.from_q(q))
    assert list(found) == list(YEARS[1:])
    assert found.to_numpy() == approx(0.02)


def test_a_step_at_one_age_is_shared_among_five_ages_in_its_own_year():
    q = FALLING.copy()
    q.loc[75, 2000:] *= 0.5
    extra = np.log(0.98 / (1 - observed_improvements(mx.Table.from_q(q))))
    assert extra.loc[73:77, 2000].to_numpy() == approx(np.log(2) / 5)
    assert np.abs(extra.to_numpy()).sum() == approx(np.log(2))


def test_age_groups_are_not_mixed():
    q = FALLING.loc[::5].copy()
    q.loc[75] = q.loc[75, 1990]
    found = observed_improvements(mx.Table.from_q(q))
    assert found[2000].tolist() == approx([0.02, 0.02, 0.02, 0, 0.02, 0.02, 0.02])


def test_the_past_runs_into_the_models_forecast(danes):
    fit = mx.fit(danes, "CBD")
    found = improvements_through_time(danes, fit, fit.forecast(56, 120))
    q = fit.forecast(30).q
    assert list(found) == list(range(1981, 2043))
    assert found[2030].to_numpy() == approx(1 - q[2030] / q[2029])
    assert found[2013].to_numpy() == approx(1 - q[2013] / fit.table.q[2012])
    assert found.loc[70, 2000] == approx(1 - np.exp(np.log(danes.q[2000] / danes.q[1999]).loc[68:72].mean()))


def test_life_expectancy_is_on_observed_rates_and_then_on_the_forecast(danes):
    fit = mx.fit(danes, "CBD")
    found = expectancies_through_time(fit, [70])[70]
    assert (found.index[0], found.index[-1]) == (1980, 2042)

    def by_hand(q):
        return 0.5 + np.cumprod(1 - np.array([*q[:-1], 1])).sum()

    in_1990 = [*danes.q.loc[70:, 1990], *fit.extend(120).q.loc[96:, 1990]]
    assert found["period"][1990] == approx(by_hand(in_1990), abs=1e-6)
    q = fit.forecast(90, 120).q
    assert found["cohort"][2042] == approx(by_hand([q.loc[70 + k, 2042 + k] for k in range(51)]), abs=1e-4)
