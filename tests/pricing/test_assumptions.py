"""What a price assumes is said, a likely slip is queried, and a plain case has no notes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious, collect_notes
from mortxl.models.catalogue import parse_model
from mortxl.models.lee_carter import LeeCarter

DATA = mx.sample(sex="male").select(ages=(40, 95), years=(1983, 2012))
FIT = mx.fit(DATA, "LC")
MEN = FIT.forecast(90, 120)
WOMEN = mx.fit(mx.sample(sex="female").select(ages=(40, 95), years=(1983, 2012)), "LC").forecast(90, 120)
LIFE = pd.DataFrame({"age": [65], "amount": [1]})
PERIOD = {"basis": "period", "limit_age": 96}
FIGURES = {
    "annuity": lambda table, **rules: mx.annuity(table, 65, 0.02, **rules),
    "insurance": lambda table, **rules: mx.insurance(table, 65, 0.02, **rules),
    "premium": lambda table, **rules: mx.net_premium(table, 65, 0.02, "death", **rules),
    "duration": lambda table, **rules: mx.duration(table, 65, 0.02, **rules),
    "cash flows": lambda table, **rules: mx.cash_flows(table, 65, 0.02, **rules),
    "survival": lambda table, **rules: mx.survival(table, 65, 10, **rules),
    "expectancy": lambda table, **rules: mx.life_expectancy(table, 65, **rules),
    "life table": lambda table, **rules: mx.life_table(table, 65, **rules),
    "portfolio": lambda table, **rules: mx.value_portfolio(LIFE, table, 0.02, **rules),
}


def notes_of(function, *arguments, **keywords):
    with collect_notes() as notes:
        function(*arguments, **keywords)
    return notes


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
def test_the_year_is_stated_on_a_history_and_not_on_a_forecast(figure):
    for history in (DATA, mx.Table.from_q(DATA.q), FIT.table, FIT.forecast(5, history=True)):
        [said] = notes_of(figure, history, **PERIOD)
        assert "start of 1983" in said
        assert not notes_of(figure, history, year=2000, **PERIOD)
    for forecast in (MEN, mx.adjust(MEN, 0.9), mx.converge(MEN, 0.01, taper=(85, 110))):
        assert not notes_of(figure, forecast, **PERIOD)


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
def test_a_year_that_changes_nothing_is_pointed_out(figure):
    for table in (mx.Table.from_q(MEN.q[2013]), MEN.select(years=2013)):
        [said] = notes_of(figure, table, year=2026)
        assert "2026 changes nothing" in said
        assert not notes_of(figure, table)
    assert not notes_of(figure, MEN.select(years=2013), year=2013)


def test_a_valuation_knows_its_year():
    assert mx.value_portfolio(LIFE, MEN, 0.02).year == 2013
    assert mx.value_portfolio(LIFE, MEN, 0.02, 2020).year == 2020
    assert mx.value_portfolio(LIFE, MEN.select(years=2013), 0.02, 2020).year is None


@pytest.mark.parametrize("name", ["annuity", "insurance", "premium", "duration", "cash flows"])
def test_a_spouse_with_no_table_is_noted(name):
    couple = {"spouse_age": 62, "survivor": "last"}
    [said] = notes_of(FIGURES[name], MEN, **couple)
    assert "first life's table (male)" in said
    assert not notes_of(FIGURES[name], MEN, spouse=WOMEN, **couple)


def test_a_portfolio_says_who_is_on_another_table():
    married = LIFE.assign(sex="male", spouse_age=62, survivor=0.5)
    assert "first life's table (male)" in mx.value_portfolio(married, MEN, 0.02).notes[0]
    assert isinstance(mx.value_portfolio(LIFE.assign(sex="female"), MEN, 0.02).notes[0], Serious)
    assert not mx.value_portfolio(married.assign(spouse_sex="female"), {"male": MEN, "female": WOMEN}, 0.02).notes


def test_swapped_tables_are_refused_if_they_are_labelled():
    man = LIFE.assign(sex="male")
    with pytest.raises(mx.MortxlError, match="for male lives is labelled female"):
        mx.value_portfolio(man, {"male": WOMEN, "female": MEN}, 0.02)
    for label in (None, "total"):
        valuation = mx.value_portfolio(man, {"male": replace(WOMEN, sex=label)}, 0.02)
        assert valuation.total == approx(mx.annuity(WOMEN, 65, 0.02))


def test_a_scale_for_the_other_sex_is_a_serious_matter():
    scale = mx.improvements(MEN)
    for said in (notes_of(mx.project, WOMEN, scale, 10, 2013), notes_of(mx.converge, WOMEN, scale)):
        assert isinstance(said[0], Serious)
        assert "scale is for male lives" in said[0]
    assert not notes_of(mx.project, MEN, scale, 10, 2013)


def test_a_projection_remembers_the_file_of_its_scale():
    scale = replace(mx.improvements(MEN), sources=("scale.csv",))
    assert "scale.csv" in mx.project(MEN, scale, 10, 2013).sources
    assert "scale.csv" in mx.converge(MEN, scale).sources


@pytest.mark.parametrize(
    ("price", "age", "terms", "words"),
    [
        (mx.annuity, 45, {"deferral": 65}, "to start at 65, give 20"),
        (mx.annuity, 40, {"deferral": 55}, "to start at 55, give 15"),
        (mx.insurance, 45, {"deferral": 65}, "to start at 65, give 20"),
        (mx.annuity, 70, {"deferral": 65}, "almost nothing"),
        (mx.insurance, 55, {"term": 65, "kind": "pure endowment"}, "almost nothing"),
    ],
)
def test_a_contract_that_starts_too_late_is_queried(price, age, terms, words):
    [said] = notes_of(price, MEN, age, 0.02, **terms)
    assert isinstance(said, Serious)
    assert words in said


def test_ordinary_deferrals_are_not_queried():
    assert not notes_of(mx.annuity, MEN, 40, 0.02, deferral=27)
    assert not notes_of(mx.annuity, MEN, 65, 0.02, deferral=20)
    assert not notes_of(mx.insurance, MEN, 40, 0.02, term=1, deferral=1)
    assert not [text for text in notes_of(mx.underestimation, FIT, [65, 95], 0.02, [0, 20]) if "deferral" in text]


def test_a_portfolio_queries_its_late_starts_once():
    lives = pd.DataFrame({"age": [50, 45, 70], "amount": 1, "deferral": [15, 65, 65]})
    [said] = mx.value_portfolio(lives, MEN, 0.02).notes
    assert "(and 1 more row): the pension starts only at age 110" in said


@pytest.mark.parametrize(("kind", "multiplier"), [("death", 1.15), ("endowment", 1.15), ("pure endowment", 0.8)])
def test_the_stress_and_the_tail_are_those_that_hurt(kind, multiplier):
    def price(table):
        return mx.insurance(table, 60, 0.02, term=20, kind=kind)

    with collect_notes() as notes:
        risk = mx.longevity_risk(FIT, price, paths=1000, refits=20, horizon=20)
    assert risk.loc["stress", "value"] == approx(price(mx.Table.from_q((MEN.q * multiplier).clip(upper=1))))
    assert (risk["capital"].iloc[1:] > 0).all()
    assert any("15% higher" in text for text in notes) == (multiplier > 1)


def test_an_annuity_has_no_kind():
    with pytest.raises((mx.MortxlError, TypeError), match="kind"):
        mx.annuity(MEN, 65, 0.02, kind="death")


def test_options_apply_to_a_model_that_is_already_made():
    assert mx.fit(DATA, LeeCarter(), method="poisson").loglik == approx(mx.fit(DATA, "LC(method=poisson)").loglik)
    joined = parse_model(parse_model("LC+Gompertz(blend=2)"), {"method": "poisson", "transition": 85})
    assert joined.text == "LC(method=poisson)+Gompertz(transition=85, blend=2)"
    with pytest.raises(mx.MortxlError, match="no option 'methd'"):
        mx.fit(DATA, LeeCarter(), methd="poisson")


def test_a_cohort_follows_the_observed_rates_and_then_the_forecast():
    q = [(DATA if year <= 2012 else MEN).q.loc[year - 1935, year] for year in range(2000, 2025)]
    table = FIT.forecast(60, 120, history=True)
    assert mx.survival(table, 65, 25, year=2000) == approx(np.prod(1 - np.array(q)))
    assert table.q.loc[105, 2000] == FIT.extend(120).q.loc[105, 2000]


def test_a_missing_observation_takes_the_fitted_rate():
    exposures = DATA.exposures
    deaths = DATA.deaths
    exposures.loc[70, 2000] = deaths.loc[70, 2000] = 0
    fit = mx.fit(mx.Table.from_counts(deaths, exposures), "LC(method=poisson)")
    assert fit.forecast(1, 80, history=True).q.loc[70, 2000] == fit.table.q.loc[70, 2000]


def test_convergence_leaves_the_history_alone():
    converged = mx.converge(FIT.forecast(90, 120, history=True), 0.01).q
    assert converged.loc[:95, :2012].to_numpy() == approx(DATA.q.to_numpy())
    assert converged.loc[:, 2013:].to_numpy() == approx(mx.converge(MEN, 0.01).q.to_numpy())


def test_the_advice_for_a_cohort_that_starts_in_the_data_helps():
    for table in (DATA, mx.Table.from_q(DATA.q), MEN):
        with pytest.raises(mx.MortxlError, match="history=True"):
            mx.survival(table, 65, 25, year=2000)
    with pytest.raises(mx.MortxlError, match=re.escape("horizon of at least 12,")):  # 2013 to 2024
        mx.survival(FIT.forecast(11, history=True), 65, 25, year=2000)
    assert mx.survival(FIT.forecast(12, history=True), 65, 25, year=2000) > 0
