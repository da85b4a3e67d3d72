"""What a fit says and does about late deaths, Covid, small schemes, money and very long histories."""

import re

import numpy as np
import pandas as pd
import pytest

import mortxl as mx
from mortxl.analysis.checks import check_fit
from mortxl.base.arguments import MAX_FIT_YEARS
from mortxl.base.notes import Serious, collect_notes
from mortxl.models.catalogue import MODELS, parse_model
from mortxl.models.checks import doubt_total_deaths
from mortxl.models.fit import Fit, before_covid
from tests.made_up_experience import experience, true_m

NATION = 10_000_000
LATE = experience(NATION, range(2005, 2020), shocks={2019: 0.8})
COVID = experience(NATION, range(2005, 2022), shocks={2020: 1.15, 2021: 1.1})


def serious(notes):
    return [text for text in notes if isinstance(text, Serious)]


def credible(fit):
    checks = {check.question: check for check in check_fit(fit, fit.forecast(40, 120), [70])}
    return checks["Plausibility of the forecast"]


@pytest.mark.parametrize("model", ["Auto", "LC", "CBD+Gompertz", "APC", "BMS", "HU", "RF", "Gompertz"])
def test_late_deaths_are_named_first_and_the_forecast_is_not_called_credible(model):
    fit = mx.fit(LATE, model)
    assert "Deaths in 2019, the last year, are 20% below" in fit.notes[0]
    assert not credible(fit).passed
    assert fit.notes[0] in credible(fit).detail


def test_either_remedy_clears_the_doubt():
    assert credible(mx.fit(LATE, weights={2019: 0})).passed
    assert credible(mx.fit(LATE.select(years=(2005, 2018)))).passed


@pytest.mark.parametrize("model", ["Auto", "LC", "CBD+Gompertz"])
def test_covid_is_named_with_life_expectancy_on_data_to_2019(model):
    fit = mx.fit(COVID, model)
    warning, figures = serious(fit.notes)
    assert "end in the Covid years" in warning
    fits = (fit, mx.fit(COVID.select(years=(2005, 2019)), model))
    # An annuity at no interest is the curtate life expectancy.
    expected = [0.5 + mx.annuity(each.forecast(70, 120), 65, 0, year=2022, timing="arrears") for each in fits]
    assert [float(text) for text in re.findall(r"\d+\.\d\d", figures)] == pytest.approx(expected, abs=0.006)


def test_covid_years_without_weight_raise_no_doubt():
    assert not serious(mx.fit(COVID, "LC", weights={"2020-2021": 0}).notes)


def test_a_backtest_window_makes_no_second_fit():
    assert before_covid(Fit(COVID, parse_model("LC"))) is None


def test_the_one_year_value_at_risk_comes_with_that_on_data_to_2019():
    def one_year_percent(table):
        risk = mx.longevity_risk(mx.fit(table, "CBD"), lambda rates: mx.annuity(rates, 70, 0.03), 20, 20)
        return risk["percent"]["one-year VaR"]

    with collect_notes() as notes:
        with_covid = one_year_percent(COVID)
    without = one_year_percent(COVID.select(years=(2005, 2019)))
    assert any(f"{with_covid:.1f}%" in text and f"it is {without:.1f}%" in text for text in notes)


@pytest.mark.parametrize("lives", [150, 500])
def test_auto_is_unbiased_on_a_small_scheme(lives):
    tables = [experience(lives, range(2017, 2020), seed) for seed in range(30)]
    fitted = [np.sum(mx.fit(table).table.arrays.m * table.arrays.exposures) for table in tables]
    assert fitted == pytest.approx([table.arrays.deaths.sum() for table in tables], rel=0.02)


@pytest.mark.parametrize("model", ["CBD", "LC", "CBD(method=poisson)", "Auto"])
def test_a_fit_says_so_if_and_only_if_it_is_far_from_the_deaths(model):
    table = experience(500, range(2017, 2020))
    fit = mx.fit(table, model)
    ratio = np.sum(fit.table.arrays.m * table.arrays.exposures) / table.arrays.deaths.sum()
    assert any(f"fits {ratio:.0%} of the actual deaths" in text for text in fit.notes) == (abs(ratio - 1) > 0.05)


@pytest.mark.parametrize("model", ["Auto", "CBD(method=poisson)"])
def test_neither_a_forecast_nor_its_spread_depends_on_the_currency(model):
    def prices(pension):
        fit = mx.fit(experience(5_000, range(2010, 2020), pension=pension), model)
        assert any("over-dispersed" in text for text in fit.notes)
        paths = fit.simulate(10, 20, risks="process, drift, semiparametric", refits=4)
        return mx.annuity(paths, 70, 0.03, term=10)

    assert prices(10) == pytest.approx(prices(10_000), rel=1e-6)


def test_auto_on_amounts_finds_the_true_rates():
    years = range(2010, 2020)
    for seed in range(5):
        fit = mx.fit(experience(5_000, years, seed, pension=10_000))
        assert np.abs(np.log(fit.table.arrays.m / true_m(years))).mean() < 0.15


def test_backtest_intervals_allow_for_amounts():
    result = mx.backtest(experience(20_000, range(1995, 2020), pension=10_000), "Auto")
    assert 80 < result.ranking["coverage"]["Auto"] < 98


@pytest.mark.parametrize("model", [kind.name for kind in MODELS] + ["LC+Gompertz"])
def test_too_long_a_history_is_refused_by_the_limit(model):
    years = range(2019 - MAX_FIT_YEARS, 2020)
    table = mx.Table.from_m(pd.DataFrame(0.02, range(60, 80), years))
    with pytest.raises(mx.MortxlError, match=f"at most {MAX_FIT_YEARS} years"):
        mx.fit(table, model)


@pytest.mark.parametrize(("multiple", "side"), [(0.9, "low"), (1.1, "high")])
def test_the_doubt_says_on_which_side_of_the_deaths_the_fit_lies(danes, multiple, side):
    with collect_notes() as notes:
        doubt_total_deaths("LC", danes, multiple * danes.arrays.q, np.ones(len(danes.years)))
    assert f"its rates are too {side}" in notes[0]
