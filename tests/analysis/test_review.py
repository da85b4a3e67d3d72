"""A review hands its settings to each calculation, and its checks turn at their stated limits."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis import review as reviewing
from mortxl.analysis.checks import check_backtest, check_fit
from mortxl.analysis.review import Review, Settings
from mortxl.base.notes import Serious
from mortxl.models.population import Population
from tests.analysis.by_hand import annuity_on, cohort_q, extent, population, rates, spy_on

DATA = population(ages=(70, 90), years=(1980, 2009))
CHOSEN = Settings(
    model="cbd",
    models="LC",
    train=7,
    test=3,
    step=2,
    bands="70-80",
    interest="4%",
    term=6,
    premium_ages=[80, 72, 80],
    paths=30,
    refits=20,
    seed=9,
)


def review_of(data=DATA, **changes):
    return Review(Population.of(data, None, None), replace(CHOSEN, **changes), "a pool")


def calls_of(monkeypatch, name):
    return spy_on(monkeypatch, reviewing, name, lambda call: call)


def test_the_settings_are_read():
    review = review_of()
    assert (review.model, review.models, review.ages) == ("CBD", ["CBD", "LC"], [80, 72])
    assert (review.interest, review.term, review.paths, review.refits) == (0.04, 6, 30, 20)
    assert (review.priced, review.notes) == (True, ())
    assert review.contract == "6-year annuity of 1 a year in arrears"
    assert review_of(term=None).contract == "whole-life annuity of 1 a year in arrears"
    assert review_of(models="LC, CBD").models == ["LC", "CBD"]


def test_the_least_settings_are_allowed():
    review = review_of(term=1, paths=1, refits=0, premium_ages=70)
    assert (review.term, review.paths, review.refits, review.ages) == (1, 1, 0, [70])


@pytest.mark.parametrize(("ages", "priced"), [((70, 90), [70, 80, 90]), ((71, 89), [80]), ((72, 78), [78])])
def test_the_usual_ages_are_those_that_the_data_have(ages, priced):
    assert review_of(DATA.select(ages), premium_ages=None).ages == priced


def test_age_groups_are_not_priced():
    with pytest.warns(mx.MortxlWarning, match="in age groups"):
        assert review_of(mx.Table.from_q(DATA.q.loc[[70, 75, 80]])).priced is False


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": 3}, "^The data must be a Table"),
        ({"interest": "high"}, "^interest"),
        ({"term": 0}, "^term must be at least 1"),
        ({"term": 121}, "^term must be at most 120"),
        ({"paths": 0}, "^paths must be at least 1"),
        ({"paths": 10**7}, "^paths must be at most"),
        ({"refits": -1}, "^refits must be at least 0"),
        ({"premium_ages": [69]}, "^A premium age must be at least 70"),
        ({"premium_ages": [121]}, "^A premium age must be at most 120"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(mx.MortxlError, match=message):
        review_of(**changes)


def test_the_backtest_has_the_settings(monkeypatch):
    spy_on(monkeypatch, reviewing, "backtest", lambda call: call)
    call = review_of().backtest
    assert (call.data.data, call.models, call.train, call.test, call.step) == (DATA, ["CBD", "LC"], 7, 3, 2)
    assert (call.bands, call.interest, call.seed, call.executor) == ([(70, 80)], "4%", 9, "a pool")


@pytest.mark.parametrize(("ages", "last_year"), [([80, 72], 2065), ([80, 60], 2070)])
def test_the_forecast_sees_out_the_youngest_life_and_one_of_65(ages, last_year):
    review = review_of(population(ages=(60, 70), years=(2005, 2009)), premium_ages=ages)
    assert review.fit.model == "CBD"
    assert extent(review.forecast) == (60, 120, 2010, last_year)


def test_the_simulation_is_around_the_forecast(monkeypatch):
    spy_on(monkeypatch, mx.Fit, "simulate", lambda call: call)
    call = review_of().simulation
    assert (call.horizon, call.paths, call.seed, call.max_age) == (56, 30, 9, 120)


def test_premiums_are_from_the_year_after_the_data(monkeypatch):
    calls_of(monkeypatch, "premium_grid")
    call = review_of().premiums
    assert (call.population.data, call.models, call.ages) == (DATA, ["CBD", "LC"], [80, 72])
    assert (call.interest, call.terms["term"], call.year) == ("4%", 6, None)


@pytest.mark.parametrize(("first_year", "first_fitted"), [(1980, 1984), (1999, 1999)])
def test_hindsight_fits_up_to_twenty_years_before_the_last_whole_term(monkeypatch, first_year, first_fitted):
    calls_of(monkeypatch, "premium_grid")
    call = review_of(DATA.select(years=(first_year, 2009))).hindsight
    assert extent(call.population.data) == (70, 90, first_fitted, 2009)
    assert (call.models, call.ages, call.interest, call.terms["term"], call.year) == (
        ["CBD", "LC"],
        [80, 72],
        "4%",
        6,
        2004,
    )


def test_hindsight_needs_a_term_and_five_years_before_it():
    assert review_of(term=None).hindsight is None
    assert review_of(DATA.select(years=(2000, 2009))).hindsight is None


def test_hindsight_that_cannot_be_priced_is_noted():
    review = review_of(model="CBD(weights={1980-2003:0})", models="CBD(weights={1980-2003:0})")
    with pytest.warns(mx.MortxlWarning) as caught:
        assert review.hindsight is None
    assert str(caught[-1].message).startswith("Premiums cannot be set against the actual cost from 2004.")


def test_risk_is_of_a_life_annuity_at_the_first_age(monkeypatch):
    calls_of(monkeypatch, "longevity_risk")
    review = review_of()
    call = review.risk
    assert (call.fit, call.paths, call.refits, call.seed) == (review.fit, 30, 20, 9)
    assert (call.horizon, call.executor) == (56, "a pool")
    assert call.price(review.forecast) == approx(annuity_on(cohort_q(review.forecast, 80, 41), 0.04))


def fit_with(deaths=(100, 200, 300), first_age=83, converged=True):
    """It expects 100, 200 and 300 deaths."""
    ages = range(first_age, first_age + 3)
    exposures = pd.DataFrame({2000: [2000.0, 1000.0, 500.0]}, index=ages)
    died = pd.DataFrame({2000: deaths}, index=ages, dtype=float)
    return SimpleNamespace(
        data=mx.Table.from_counts(died, exposures),
        table=mx.Table.from_m(pd.DataFrame({2000: [0.05, 0.2, 0.6]}, index=ages)),
        residuals=died,
        converged=converged,
        model="LC",
        n_params=1200,
    )


FORECAST = replace(rates([[0.1]]), notes=("Something was assumed.",))


def test_a_sound_fit_passes_every_check():
    assert [check[:3] for check in check_fit(fit_with(), FORECAST, [70, 85.5])] == [
        ("Missing data", True, "All 3 cells of the data have a death rate."),
        (
            "Oldest ages",
            True,
            "The data stop at age 85, and the oldest age priced is 85.5. Rates at higher ages are extrapolated.",
        ),
        ("Convergence", True, "The fit of LC, with 1,200 parameters, converged."),
        ("Actual and fitted deaths", True, "Actual deaths are 100.00% of those fitted by LC."),
        (
            "Plausibility of the forecast",
            True,
            "The forecast has no jump, no extreme trend and no fall in mortality with age.",
        ),
    ]


@pytest.mark.parametrize(
    ("changes", "ages", "failed"),
    [
        ({"deaths": (100, np.nan, 300)}, [70], ["A death rate is missing in 1 of the data's 3 cells."]),
        ({"first_age": 82}, [70], ["The data stop at age 84"]),
        ({}, [86, 70], ["The data stop at age 85"]),
        ({"converged": False}, [70], ["The fit of LC, with 1,200 parameters, did not converge."]),
        ({"deaths": (100, 200, 311)}, [70], []),
        ({"deaths": (100, 200, 313)}, [70], ["Actual deaths are 102.17%"]),
        ({"deaths": (100, 200, 287)}, [70], ["Actual deaths are 97.83%"]),
    ],
)
def test_each_fault_of_a_fit_fails_its_own_check(changes, ages, failed):
    details = [check.detail for check in check_fit(fit_with(**changes), FORECAST, ages) if not check.passed]
    for detail, start in zip(details, failed, strict=True):
        assert detail.startswith(start)


def test_rates_alone_have_no_check_on_deaths_and_doubts_are_quoted():
    fit = fit_with()
    fit.data = fit.table
    doubted = replace(FORECAST, notes=(Serious("Doubtful forecast: up."), "Fine.", Serious("Doubtful forecast: down.")))
    checks = [check[:3] for check in check_fit(fit, doubted, [70])]
    assert checks[3:] == [("Plausibility of the forecast", False, "Doubtful forecast: up. Doubtful forecast: down.")]


def backtest_checks(mape=4.0, coverage=90.0, failures=(0, 0)):
    columns = {"forecast_mape": [5.0, mape], "coverage": [50.0, coverage], "failures": failures}
    result = SimpleNamespace(ranking=pd.DataFrame(columns, index=["CBD", "LC"]), windows=range(8), rank_by="mape")
    return list(check_backtest(SimpleNamespace(model="LC", backtest=result)))


def test_the_checks_of_a_backtest_quote_their_evidence():
    assert [check[:3] for check in backtest_checks(5.25, 91, (1, 2))] == [
        ("Backtest windows", False, "LC failed in 2 of the backtest's 4 windows. The notes give the reason."),
        (
            "Choice of model",
            True,
            "The forecast error (MAPE) of LC, the model chosen, is 5.25%, which is within a tenth of the 5.00% of CBD.",
        ),
        ("Forecast intervals", True, "The 90% intervals of LC held 91% of the death rates that followed."),
    ]


def test_the_failure_of_a_model_that_is_only_compared_fails_no_check():
    assert all(check.passed for check in backtest_checks(failures=(3, 0)))


@pytest.mark.parametrize(
    ("mape", "coverage", "passed"),
    [(5.5, 80, True), (4, 98, True), (5.51, 79.9, False), (6, 98.1, False), (6, np.nan, False)],
)
def test_the_checks_of_a_backtest_turn_at_their_limits(mape, coverage, passed):
    assert [check.passed for check in backtest_checks(mape, coverage)] == [True, passed, passed]
