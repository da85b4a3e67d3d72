"""Auto's fading Covid shock, on populations whose true rates are known; and its wider paths at young ages."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.models.auto import priors
from mortxl.models.auto.covid import NO_COVID, fading_shocks
from mortxl.models.auto.ensemble import Auto
from mortxl.models.fit import observations_of
from tests.made_up_populations import population, true_m

ONE_OFF = "Auto(covid=one-off)"
TAKEN_FOR_TREND = 0.12 / 5
"""No estimate can be sure that a shock is one. At most a fifth of a shock of 12% may be taken for a trend."""


def excess(years, size, last=2022):
    """Equal shocks in 2020, 2021 and 2022, of which 40% is left after each year."""
    return sum(np.where(years >= start, size * 0.4 ** np.abs(years - start), 0) for start in range(2020, last + 1))


def struck(last, size=0.12, level=1.0, first=2005):
    years = np.arange(first, last + 1)
    return population(true_m(level, years=years, period=excess(years, size)).loc[:79], lives=1e7)


def log_m(fit, horizon=15):
    return np.log(fit.forecast(horizon).m.to_numpy())


def covid_note(fit):
    (found,) = [text for text in fit.notes if getattr(text, "code", "").startswith(("covid-fades", "covid-one-off"))]
    return found


def test_the_covariance_is_that_of_three_fading_shocks_and_two_unsettled_years():
    covid = fading_shocks(observations_of(mx.fit(struck(2023))), {})
    years = np.arange(2005, 2031)
    left = np.array([[0.4 ** (t - s) if t >= s else 0 for t in years.tolist()] for s in (2020, 2021, 2022)])
    unsettled = np.diag(24.0 * (years == 2023) + 5.25 * (years == 2024))
    assert_allclose(covid.covariance(len(years)), 99 * left.T @ left + unsettled)


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2023, 2024, 2026])
def test_a_known_fading_shock_is_forecast(last):
    ahead = np.arange(last + 1, last + 16)
    effect = log_m(mx.fit(struck(last))) - log_m(mx.fit(struck(last, size=0)))
    assert effect.mean(axis=0) == approx(excess(ahead, 0.12, min(last, 2022)), abs=TAKEN_FOR_TREND)


def test_one_off_shocks_take_what_is_left_in_2023_for_a_trend():
    effect = log_m(mx.fit(struck(2023), ONE_OFF)) - log_m(mx.fit(struck(2023, size=0), ONE_OFF))
    assert effect[:, -1].mean() > 0.08


def test_one_off_shocks_are_years_of_a_tenth_of_the_weight():
    fit = mx.fit(struck(2023), ONE_OFF)
    assert_allclose(log_m(fit), log_m(mx.fit(struck(2023), weights={"2020-2022": 0.1})), atol=1e-9)
    assert covid_note(fit).code == "covid-one-off"


@pytest.mark.parametrize(
    ("first", "last", "weights"),
    [(2005, 2019, {}), (2005, 2021, {2020: 0, 2021: 0}), (2021, 2026, {2021: 1, 2022: 1}), (2025, 2035, {})],
)
def test_no_allowance_is_made_unless_the_data_leave_covid_to_auto(first, last, weights):
    fit = mx.fit(struck(last, first=first), weights=weights)
    assert fading_shocks(observations_of(fit), weights) == NO_COVID
    assert not any("Covid's excess" in text for text in fit.notes)


def test_the_shock_of_years_left_out_still_fades():
    hidden, calm = (mx.fit(struck(2023, size), weights={"2020-2022": 0}) for size in (0.12, 0))
    assert (log_m(hidden) - log_m(calm))[:, -1].mean() == approx(0, abs=TAKEN_FOR_TREND)


@pytest.mark.parametrize("reference_to", [None, 2019, 2023])
def test_the_note_gives_the_excess_and_the_price_if_it_lasted(reference_to):
    reference = reference_to and struck(reference_to, size=0.08, first=2010)
    fit = mx.fit(struck(2023), reference=reference)
    text = covid_note(fit)
    sizes = [int(size) / 100 for size in re.findall(r"20\d\d ([+-]\d+)%", text)]
    assert sizes == approx(np.expm1(excess(np.arange(2020, 2024), 0.12)), abs=TAKEN_FOR_TREND)

    ahead = np.arange(2024, 2044)
    fading, lasting = (
        mx.annuity(mx.Table.from_m(true_m(years=ahead, period=left)), 60, 0.03, 20, timing="arrears")
        for left in (excess(ahead, 0.12), excess(np.array(2023), 0.12))
    )
    percent = float(re.search(r"from age 60 to 80 at 3% would cost ([\d.]+)% less", text)[1])
    assert percent == approx(100 * (1 - lasting / fading), rel=TAKEN_FOR_TREND / excess(2023, 0.12))
    assert fit.params["improvement, next year"].mean() == approx(0.02, abs=0.003)


def test_a_shock_that_only_the_reference_had_is_not_borrowed():
    effect = log_m(mx.fit(struck(2023, 0), reference=struck(2023))) - log_m(
        mx.fit(struck(2023, 0), reference=struck(2023, 0))
    )
    assert effect.mean(axis=0) == approx(0, abs=0.01)


def test_fitting_together_does_not_keep_a_gap_that_covid_made():
    fits = mx.fit({"a": struck(2022, level=1.02), "b": struck(2022, size=0)})
    gap = (log_m(fits["a"]) - log_m(fits["b"])).mean(axis=0)
    assert gap == approx(np.log(1.02) + excess(np.arange(2023, 2038), 0.12), abs=TAKEN_FOR_TREND)


def test_the_paths_fade_with_the_central_forecast():
    fit = mx.fit(struck(2022))
    paths = fit.simulate(6, 2000)
    for year in (2023, 2024, 2028):
        log_q = np.log(paths.q_at(70, year))
        assert log_q.mean() == approx(np.log(paths.central.q.loc[70, year]), abs=3 * log_q.std() / np.sqrt(2000))


@pytest.mark.parametrize("last", [2021, 2023, 2024])
def test_the_one_year_view_is_what_a_fit_to_that_year_would_give(last):
    data = struck(last)
    paths = mx.fit(data).simulate_one_year(11, 3)
    for path in range(3):
        q = pd.DataFrame({last + 1: [paths.q_at(age, last + 1)[path] for age in data.ages]}, index=data.ages)
        m = data.m.join(mx.Table.from_q(q).m)
        refit = mx.fit(mx.Table.from_counts(m * 1e7, m * 0 + 1e7))
        assert paths.q_at(70, last + 11)[path] == approx(refit.forecast(10).q.loc[70, last + 11], rel=0.003)


@pytest.mark.parametrize(
    ("last", "model", "is_told"),
    [(2019, "Auto", False), (2020, "Auto", True), (2022, "Auto+Gompertz", True), (2022, ONE_OFF, False)],
)
def test_the_one_year_view_says_when_the_next_year_counts_for_little(last, model, is_told):
    fit = mx.fit(struck(last, size=0), model)
    with collect_notes() as notes:
        fit.simulate_one_year(2, 2)
    assert any(text.code == "covid-in-paths" for text in notes) == is_told


@pytest.fixture(scope="module")
def all_ages():
    ages, years = np.arange(20, 80), np.arange(2000, 2010)
    m = pd.DataFrame(np.exp(-9.5 + 0.085 * ages[:, None] - 0.02 * (years - 2000)), ages, years)
    return population(m)


@pytest.mark.parametrize("view", ["simulate", "simulate_one_year", "refitted"])
def test_departures_are_doubled_up_to_30_and_unchanged_from_60(all_ages, view, monkeypatch):
    if view == "refitted":
        monkeypatch.setattr(Auto, "updates", False)
    factors = {20: 2, 30: 2, 45: 1.5, 60: 1, 79: 1, 90: 1}

    def departures():
        fit = mx.fit(all_ages)
        paths = (fit.simulate if view == "simulate" else fit.simulate_one_year)(5, 4, max_age=90)
        cells = [(age, year) for age in factors for year in (2010, 2014)]
        q = pd.DataFrame([[paths.central.q.loc[cell], *paths.q_at(*cell)] for cell in cells], columns=range(2000, 2005))
        logs = np.log(mx.Table.from_q(q).m.to_numpy())
        return logs[:, 1:] - logs[:, :1]

    widened = departures()
    monkeypatch.setattr(priors, "widening", np.ones_like)
    assert_allclose(widened, np.repeat(list(factors.values()), 2)[:, None] * departures(), atol=1e-9)
