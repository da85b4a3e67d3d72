"""Totals, sensitivities, the change between bases, and risk: each against valuations made directly."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binom

import mortxl as mx
from mortxl.schemes import risk as scheme_risk
from mortxl.schemes.valuation import scheme_of
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import improving, static

LIVES = pd.DataFrame(
    {
        "id": ["A", "A", "B", "C"],
        "status": ["pensioner", "pensioner", "deferred", "pensioner"],
        "sex": ["male", "male", "female", "female"],
        "birth": ["1950-05-05", "1950-05-05", "1963-09-09", "1944-01-20"],
        "amount": [1000, 500, 2000, 700],
        "escalation": [0.03, "CPI", "CPI", 0],
        "Plant": ["North", "North", None, "South"],
    }
)
TERMS = {"date": "2025-06-30", "retirement_age": 65, "revaluation": "inflation", "frequency": 12, "inflation": 0.02}
SPOUSES = {"survivor": 0.5, "married": 0.8, "age_gap": 3}


@cache
def basis(long_term_rate=0.01, multiplier=1.0, rating=0):
    converged = mx.converge(improving((50, 120), (2020, 2125)), long_term_rate, 15, taper=(85, 110))
    return mx.adjust(mx.adjust(converged, {119: 0.6, 120: 2}), multiplier, rating)


def value(table=None, interest=0.04, lives=LIVES, **changes):
    return mx.value_portfolio(lives, table or basis(), interest, **(TERMS | SPOUSES | changes))


def test_totals_by_any_column_count_a_members_tranches_once():
    valuation = value()
    values = valuation.lives["value"]
    by_plant = valuation.totals("plant")
    assert by_plant["members"].to_dict() == {"(none)": 1, "North": 1, "South": 1}
    assert by_plant["amount"].tolist() == [2000, 1500, 700]
    assert by_plant["value"].tolist() == approx([values[2], values[0] + values[1], values[3]])
    assert by_plant.loc["South", "duration"] == approx(value(lives=LIVES[3:]).duration)
    assert list(valuation.totals(["status", "sex"]).index) == [
        ("deferred", "female"),
        ("pensioner", "female"),
        ("pensioner", "male"),
    ]
    assert list(valuation.totals("age band").index) == ["60-64", "75-79", "80-84"]
    assert valuation.totals(["sex", "age band"])["members"].tolist() == [1, 1, 1]  # and no empty groups
    assert valuation.totals().iloc[0].tolist() == approx([3, 4200, valuation.total, valuation.duration])
    assert "Did you mean Plant?" in refusal(valuation.totals, "Plants")


def test_each_sensitivity_is_a_valuation_with_that_one_change():
    found = value().sensitivities()
    direct = {
        "as valued": value(),
        "interest -0.5%": value(interest=0.035),
        "interest +0.5%": value(interest=0.045),
        "inflation -0.5%": value(inflation=0.015),
        "inflation +0.5%": value(inflation=0.025),
        "mortality -10%": value(basis(multiplier=0.9)),
        "mortality +10%": value(basis(multiplier=1.1)),
        "long-term rate -0.25%": value(basis(0.0075)),
        "long-term rate +0.25%": value(basis(0.0125)),
        "a year younger": value(basis(rating=-1)),
        "a year older": value(basis(rating=1)),
        "fixed increases -0.5%": value(lives=LIVES.assign(escalation=[0.025, "CPI", "CPI", 0])),
        "fixed increases +0.5%": value(lives=LIVES.assign(escalation=[0.035, "CPI", "CPI", 0])),
    }
    # A rating also moves the table's last age, which one life in a million reaches.
    assert found["value"].to_dict() == approx({name: each.total for name, each in direct.items()}, rel=1e-5)
    exact = [name for name in direct if not name.startswith("a year")]
    assert found["value"][exact].tolist() == approx([direct[name].total for name in exact], rel=1e-10)
    assert found["percent"].tolist() == approx((100 * (found["value"] / value().total - 1)).tolist())


def test_with_no_inflation_or_long_term_rate_the_sensitivities_say_what_they_move():
    def valued(table, shift=0.0):
        lives = LIVES.assign(escalation=[0.03 + shift, 0, 0.01 + shift, 0])
        return value(table, lives=lives, inflation=None, revaluation=0.02 + shift)

    table = mx.project(mx.read("soa:3534"), 0.01, 100)
    found = valued(table).sensitivities()["value"]
    assert found["fixed increases +0.5%"] == approx(valued(table, 0.005).total)
    assert found["inflation +0.5%"] == approx(valued(table).total)
    taper = pd.Series({age: 0.01 + 0.0025 * np.clip((110 - age) / 25, 0, 1) for age in range(50, 121)})
    assert found["long-term rate +0.25%"] == approx(valued(mx.converge(table, taper, start=2025)).total)
    said = notes(valued(table).sensitivities)
    assert ["No pension follows inflation" in said[0], "no long-term rate of its own" in said[1]] == [True, True]
    assert "long-term rate +0.25%" not in valued(mx.read("soa:3534")).sensitivities().index


def test_curves_and_segments_shift_in_parallel():
    for interest, higher in [
        ({1: 0.01, 99: 0.03}, {1: 0.02, 99: 0.04}),
        (mx.segment_rates(0.01, 0.02, 0.03), mx.segment_rates(0.02, 0.03, 0.04)),
    ]:
        found = value(interest=interest).sensitivities(interest="1%")
        assert found.loc["interest +1%", "value"] == approx(value(interest=higher).total)


def test_the_change_of_basis_goes_through_valuations_that_can_be_made_directly():
    def table(multiplier, improvement):
        return mx.project(mx.adjust(mx.read("soa:3534"), multiplier), improvement, 100, base_year=2026)

    old = value(mx.project(table(1, 0.01).select(years=2026), 0.01, 100), date="2026-01-01")
    later = {"date": "2026-07-01", "lives": LIVES[:3], "married": 0.7}
    new = value(table(0.9, 0.02), 0.03, inflation=0.025, **later)
    steps = old.change_to(new)
    assert steps["value"].to_dict() == approx(
        {
            "old basis": old.total,
            "members, date and terms": value(table(1, 0.01), **later).total,
            "interest": value(table(1, 0.01), 0.03, **later).total,
            "inflation and increases": value(table(1, 0.01), 0.03, inflation=0.025, **later).total,
            "mortality now": value(table(0.9, 0.01), 0.03, inflation=0.025, **later).total,
            "future improvements": new.total,
            "new basis": new.total,
        }
    )
    assert steps["change"][:-1].sum() == approx(new.total - old.total) == steps["change"].iloc[-1]
    assert steps["percent"].tolist() == approx((100 * steps["change"] / old.total).tolist())
    assert list(old.change_to(old).index) == ["old basis", "new basis"]


def test_from_a_static_table_to_a_projected_one_and_back():
    flat = mx.read("soa:3534")
    old, new = value(flat), value(mx.project(flat, 0.01, 100, base_year=2025))
    assert list(old.change_to(new).index) == ["old basis", "future improvements", "new basis"]
    assert list(new.change_to(old).index) == ["old basis", "future improvements", "new basis"]


def test_from_tables_by_sex_to_one_for_everyone():
    """Half of the old table's lives die each year, and 40% of the new one's, falling by a tenth a year."""
    lives = pd.DataFrame({"age": [99], "sex": "male", "amount": 100, "term": 2})
    halves = static([0.5, 0.5, 1], 99)
    old = mx.value_portfolio(lives, {"female": halves, "male": halves}, 0, 2025)
    new = mx.value_portfolio(lives, mx.project(static([0.4, 0.4, 1], 99), 0.1, 5, base_year=2025), 0, 2025)
    improved = 60 + 60 * (1 - 0.36)
    assert old.change_to(new)["value"].to_dict() == approx(
        {"old basis": 50 + 25, "mortality now": 60 + 36, "future improvements": improved, "new basis": improved}
    )


@pytest.mark.parametrize(("gap", "words"), [(2, "husbands 2 years older"), (-2, "husbands 2 years younger")])
def test_the_age_gap_is_stated_the_right_way_round(gap, words):
    assert words in value(age_gap=gap).basis["terms, where a row has none"]


def test_the_basis_is_stated_and_a_valuation_can_be_pickled():
    valuation = pickle.loads(pickle.dumps(value(mx.project(mx.read("soa:3534"), "1%", 100))))
    assert valuation.basis.to_dict() == {
        "date": "2025-06-30",
        "interest": "4% a year",
        "mortality": "Pri-2012 Male Retiree, improved from 2012 by 1% a year",
        "terms, where a row has none": "paid monthly in arrears, from age 65, 50% to a spouse, 80% married, husbands 3 "
        "years older; escalation 0%, revaluation with inflation, inflation of 2% a year",
    }
    assert valuation.totals()["value"].item() == approx(valuation.total)


@pytest.fixture(scope="module")
def fit():
    return mx.fit(mx.sample(sex="male").select(ages=(55, 95), years=(1983, 2012)), "CBD")


def test_on_the_models_own_forecast_trend_risk_is_longevity_risk(fit):
    lives = pd.DataFrame({"age": [65], "amount": 1})
    found = mx.scheme_risk(mx.value_portfolio(lives, fit.forecast(60, 120), 0.03), fit, 300, 20)
    direct = mx.longevity_risk(fit, lambda table: mx.annuity(table, 65, 0.03), 300, 20, horizon=60)
    pd.testing.assert_frame_equal(found[:4], direct, rtol=1e-9)


def test_on_an_adjusted_basis_each_path_is_adjusted(fit):
    def adjusted(mortality):
        return mx.adjust(mx.converge(mortality, 0.015, taper=(85, 110)), 0.8)

    valuation = mx.value_portfolio(pd.DataFrame({"age": [65], "amount": 1}), adjusted(fit.forecast(60, 120)), 0.03)
    found = mx.scheme_risk(valuation, {"": fit}, 300, 0, level=0.9)["value"]
    prices = mx.annuity(adjusted(fit.simulate(60, 300, 1, 120)), 65, 0.03)
    assert found["run-off VaR"] == approx(np.quantile(prices, 0.9), rel=1e-6)
    assert found["stress"] == approx(mx.annuity(mx.adjust(adjusted(fit.forecast(60, 120)), 0.8), 65, 0.03))
    assert found["combined VaR"] > found["run-off VaR"] > found["best estimate"]


@pytest.mark.parametrize("year", [2013, None])
def test_the_combined_risk_takes_the_trend_and_own_deaths_as_independent(fit, year):
    """One payment, which one life in five lives to draw. So the dearest tenth are the dearer half of those paid."""
    count = 20_000
    table = static([0.8, 1], 90)  # with no year, it starts in the one after the model's data
    if year:
        table = mx.Table.from_q(pd.DataFrame({year: [0.8, 1], year + 1: [0.8, 1]}, index=[90, 91]))
    valuation = mx.value_portfolio(pd.DataFrame({"age": [90], "amount": 100}), table, 0, year)
    found = mx.scheme_risk(valuation, fit, count, 0, level=0.9)["value"]
    trend = 100 * (1 - 0.8 * fit.simulate(2, count).q_at(90, 2013) / fit.forecast(1).q.loc[90, 2013])
    exact = [20, np.quantile(trend, 0.9), 100]
    assert found[["best estimate", "run-off VaR", "own deaths VaR"]].tolist() == approx(exact, rel=1e-12)
    chance_of_more = 0.2 * np.mean(trend * 100 / 20 > found["combined VaR"])
    assert chance_of_more == approx(0.1, abs=3 * np.sqrt(0.1 * 0.9 / count))  # 0.02, if the two went together


def test_a_static_basis_has_trend_risk_and_old_data_are_noted(fit):
    valuation = value(mx.read("soa:3534"))
    found = mx.scheme_risk(valuation, fit, 200, 0, level=0.9)
    assert found.loc["best estimate", "value"] == valuation.total
    assert 1 < found.loc["run-off VaR", "percent"] < 20
    assert "includes 12 years that have passed" in notes(mx.scheme_risk, valuation, fit, 200, 0, level=0.9)[0]
    assert "Check whether they are swapped." in refusal(mx.scheme_risk, valuation, {"female": fit})
    assert "give a fit for them, or one fit for everyone" in refusal(mx.scheme_risk, valuation, {"male": fit})


def test_on_data_that_end_in_covid_the_note_gives_the_risk_on_the_years_before(danes):
    deaths, exposures = (frame.rename(columns=lambda year: year + 9) for frame in (danes.deaths, danes.exposures))
    deaths[[2020, 2021]] *= 1.25
    later = mx.Table.from_counts(deaths, exposures)
    lives = pd.DataFrame({"age": [90], "amount": 1})
    valuation = mx.value_portfolio(lives, static([0.5, 0.5, 1], 90), 0, date="2022-01-01")
    before = mx.scheme_risk(valuation, mx.fit(later.select(years=(1989, 2019)), "CBD"), 10, 5, level=0.9)
    said = " ".join(notes(mx.scheme_risk, valuation, mx.fit(later, "CBD"), 10, 5, level=0.9))
    assert f"On the years up to 2019 it is {before.loc['one-year VaR', 'percent']:.1f}%" in said


def draws(valuation, paths=20_000):
    return scheme_risk.own_deaths(scheme_of(valuation), valuation.total, paths, seed=3)


def test_own_deaths_are_binomial_for_equal_lives_and_all_or_nothing_for_tranches(fit):
    table = static([0.3, 1], 99)
    valuation = mx.value_portfolio(pd.DataFrame({"age": [99] * 20, "amount": 1}), table, 0)
    assert np.bincount(draws(valuation).round().astype(int), minlength=21) / 20_000 == approx(
        binom.pmf(range(21), 20, 0.7), abs=0.01
    )
    assert mx.scheme_risk(valuation, fit, 2000, 0, level=0.95).loc["own deaths VaR", "value"] == approx(17)
    tranches = mx.value_portfolio(pd.DataFrame({"id": "A", "age": 99, "amount": [1, 2]}), table, 0)
    assert set(draws(tranches)) == {0, 3}


def test_own_deaths_pay_the_member_or_a_widow_or_nobody():
    lives = pd.DataFrame({"age": [99], "amount": 1, "spouse_age": 99, "survivor": 0.5, "married": 0.8})
    paid, counts = np.unique(draws(mx.value_portfolio(lives, static([0.3, 1], 99), 0)), return_counts=True)
    assert paid.tolist() == [0, 0.5, 1]
    to_widow = 0.3 * 0.8 * 0.7
    assert counts / counts.sum() == approx([0.3 - to_widow, to_widow, 0.7], abs=0.01)


def test_own_deaths_average_to_the_liability_with_spouses_and_guarantees():
    valuation = value(guarantee=5)
    totals = draws(valuation)
    assert totals.mean() == approx(valuation.total, abs=3 * totals.std() / np.sqrt(len(totals)))


def test_a_very_large_schemes_own_deaths_are_normal(monkeypatch):
    monkeypatch.setattr(scheme_risk, "_MOST_LIFETIMES", 1000)
    valuation = mx.value_portfolio(pd.DataFrame({"age": [99] * 100, "amount": 1}), static([0.3, 1], 99), 0)
    with pytest.warns(mx.MortxlWarning, match="from a normal distribution"):
        assert draws(valuation).std() == approx(np.sqrt(100 * 0.3 * 0.7), rel=0.1)
