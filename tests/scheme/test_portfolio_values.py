"""Seeded random portfolios, valued by the core and by the slow pricer."""

import random
from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.tasks import watch_progress
from tests.slow_pricer import Life, Policy, discount
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import paths_of, ragged, static

SEXES = ("female", "male")
AGES = {"female": (98, 112), "male": (100, 110)}
CURVE = {1: 0.01, 5: 0.04, 40: 0.03}
CONTRACT = ("term", "deferral", "timing", "frequency", "escalation", "guarantee")
RULES = [{}, {"year": 2023}, {"year": 2023, "basis": "period"}, {"year": 2021, "limit_age": 109}]


def future(seed):
    """A table for each sex, and the same as the slow pricer's rates."""
    made = {sex: ragged(AGES[sex], (2020, 2040), f"{sex} {seed}") for sex in SEXES}
    return {sex: made[sex][0] for sex in SEXES}, {sex: made[sex][1] for sex in SEXES}


TABLES, RATES = future(0)


def members(count, fractions):
    pick = random.Random(1).choice
    rows = []
    for number in range(count):
        row = {
            "id": f"A{number}",
            "sex": pick(SEXES),
            "age": pick(range(100, 109)) + pick(fractions),
            "amount": pick(range(100, 900)),
            "term": pick([None, None, 3, 20]),
            "deferral": pick([None, 0.4, 2]),
            "timing": pick([None, "arrears", "advance"]),
            "frequency": pick([None, 4]),
            "escalation": pick([None, 0.05]),
            "guarantee": pick([None, None, 2]),
        }
        if pick([True, False]):
            row["spouse_age"] = pick(range(100, 109)) + pick(fractions)
            row["spouse_sex"] = pick(SEXES)
            row["survivor"] = pick([0.6, 1])
        rows.append(row)
    rows.append({"id": "long guarantee", "sex": "male", "age": 108, "amount": 50, "guarantee": 19})
    return rows


def policy_of(row, rates, rules):
    rules = {"year": 2020, **rules}
    terms = {name: row[name] for name in CONTRACT if row.get(name) is not None}
    if "survivor" in row:
        terms |= {"spouse": Life(rates[row["spouse_sex"]], row["spouse_age"], **rules), "survivor": row["survivor"]}
    return Policy(Life(rates[row["sex"]], row["age"], **rules), **terms)


def slow_total(rows, rates, rules):
    return sum(row["amount"] * policy_of(row, rates, rules).value(CURVE) for row in rows)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_values_and_cash_flows(rules):
    rows = members(30, [0, 0.25, 0.63])
    valuation = mx.value_portfolio(pd.DataFrame(rows), TABLES, CURVE, **rules)
    factors = []
    payments = Counter()
    present_values = Counter()
    for row in rows:
        policy = policy_of(row, RATES, rules)
        factors.append(policy.value(CURVE))
        for payment in policy.payments:
            expected = row["amount"] * payment.amount * payment.chance
            payments[policy.year_of(payment)] += expected
            present_values[policy.year_of(payment)] += expected * discount(CURVE, payment.time)

    lives = valuation.lives
    assert list(lives) == ["id", "sex", "age", "amount", "factor", "value"]
    assert lives.iloc[:, :4].to_numpy().tolist() == [[row["id"], row["sex"], row["age"], row["amount"]] for row in rows]
    assert lives["factor"].tolist() == approx(factors, rel=1e-11)
    assert lives["value"].tolist() == approx((lives["amount"] * factors).tolist(), rel=1e-11)
    assert valuation.total == approx(present_values.total(), rel=1e-11)
    years = range(1, 20)
    flows = valuation.cash_flows.reset_index()
    assert list(flows) == ["year", "payments", "present_value"]
    assert flows["year"].tolist() == list(years)
    assert flows["payments"].tolist() == approx([payments[year] for year in years], rel=1e-11)
    assert flows["present_value"].tolist() == approx([present_values[year] for year in years], rel=1e-11)
    assert valuation.scenarios is None
    assert len(valuation.notes) == (0 if "year" in rules else 1)


def simulated(futures, repeats=1, block=2):
    return {sex: paths_of(TABLES[sex], [tables[sex] for tables, _ in futures] * repeats, block) for sex in SEXES}


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_scenarios_are_exact_at_whole_ages(rules):
    rows = members(14, [0])
    futures = [future(seed) for seed in (1, 2, 3)]
    valuation = mx.value_portfolio(pd.DataFrame(rows), simulated(futures), CURVE, **rules)
    assert valuation.total == approx(slow_total(rows, RATES, rules), rel=1e-11)
    assert valuation.scenarios.tolist() == approx([slow_total(rows, rates, rules) for _, rates in futures], rel=1e-11)


def test_a_pension_deferred_past_the_end_of_life_is_worth_nothing_on_any_path():
    lives = pd.DataFrame({"age": [110.5], "amount": 1, "deferral": 30})
    paths = simulated([future(1)])["male"]
    assert mx.value_portfolio(lives, paths, 0.03).scenarios.tolist() == [0]


def test_a_members_multiplier_takes_no_rate_on_a_path_above_1():
    def level(q):
        return mx.Table.from_q(pd.DataFrame(q, index=[100, 101], columns=[2020, 2021]))

    lives = pd.DataFrame({"age": [100], "amount": 1, "multiplier": 2, "term": 1})
    valuation = mx.value_portfolio(lives, paths_of(level(0.3), [level(0.4), level(0.6)]), 0)
    assert [valuation.total, *valuation.scenarios] == approx([1 - 2 * 0.3, 1 - 2 * 0.4, 0])


def test_a_pensioner_needs_no_table_before_retirement_even_on_a_birthday():
    lives = pd.DataFrame({"age": [100], "amount": 1, "sex": "male"})
    only_women = {"female": static([0.1] * 5, 96)}
    assert mx.value_portfolio(lives, static([0.3, 1], 100), 0, before_retirement=only_women).total == approx(0.7)


def test_progress_is_shown():
    lives = pd.DataFrame({"age": [100], "amount": 1})
    progress = []
    with watch_progress(lambda *state: progress.append(state)):
        assert mx.value_portfolio(lives, TABLES["male"], 0.03, 2020).notes == ()
    assert progress[-1] == ("Valuing", 1, 1)


def test_scenarios_keep_their_order_whatever_the_blocks():
    rows = members(4, [0])
    futures = [future(seed) for seed in (1, 2, 3)]
    tables = {"female": simulated(futures, 170, block=7)["female"], "male": simulated(futures, 170, block=510)["male"]}
    scenarios = mx.value_portfolio(pd.DataFrame(rows), tables, CURVE).scenarios
    assert scenarios.tolist() == approx([slow_total(rows, rates, {}) for _, rates in futures] * 170, rel=1e-11)


@pytest.mark.parametrize("age", [100.25, 104.63, 110.5])
def test_a_fractional_age_moves_as_the_whole_ages_beside_it(age):
    table, rates = future(1)
    older = age % 1

    def beside(rates, time):
        lives = [Life(rates["male"], whole_age, 2020) for whole_age in (int(age), int(age) + 1)]
        return (1 - older) * lives[0].alive(time) + older * lives[1].alive(time)

    expected = 0
    for time, amount, chance in Policy(Life(RATES["male"], age, 2020), frequency=4).payments:
        if chance:
            expected += amount * chance * discount(0.03, time) * beside(rates, time) / beside(RATES, time)
    lives = pd.DataFrame({"age": [age], "amount": 1, "frequency": 4})
    valuation = mx.value_portfolio(lives, paths_of(TABLES["male"], [table["male"], TABLES["male"]]), 0.03)
    assert valuation.scenarios.tolist() == approx([expected, valuation.total], rel=1e-11)


def test_more_lives_than_are_valued_at_once():
    ages = [100 + number / 2 for number in (7, 3, 15, 0, 9, 12, 1, 4, 14, 2, 8, 6, 11, 5)]
    lives = pd.DataFrame({"age": ages, "amount": 1, "frequency": 365, "term": 1})
    valuation = mx.value_portfolio(lives, TABLES["male"], 0.03)
    one_by_one = [mx.annuity(TABLES["male"], age, 0.03, term=1, frequency=365) for age in ages]
    assert valuation.lives["factor"].tolist() == approx(one_by_one, rel=1e-11)
    assert valuation.cash_flows["present_value"].tolist() == approx([sum(one_by_one)], rel=1e-11)


def test_a_portfolio_that_pays_nothing():
    valuation = mx.value_portfolio(pd.DataFrame({"age": [100], "amount": 0}), TABLES["male"], 0.03)
    assert valuation.total == 0
    assert valuation.cash_flows.to_numpy().tolist() == [[0, 0]]


def test_a_static_table_serves_beside_a_forecast():
    lives = pd.DataFrame({"age": 100, "amount": 1, "sex": ["male", "female"]})
    valuation = mx.value_portfolio(lives, {"Male": TABLES["male"], "FEMALE": static([0.5, 1], 100)}, 0)
    assert valuation.lives["factor"].tolist() == approx([Life(RATES["male"], 100, 2020).curtate_expectancy(), 0.5])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "Give a table for each sex"),
        (TABLES | {"male": TABLES["male"].select(years=(2021, 2040))}, "starting in the same year"),
        ({"men": TABLES["male"]}, "A table's sex must be one of female, male"),
        ({"male": mx.read("soa:3533")}, "for male lives is labelled female. Check whether they are swapped."),
        ({"female": TABLES["female"]}, "row 0: the sex is male, and the tables are for female lives."),
        (TABLES | {"male": paths_of(TABLES["male"], [TABLES["male"]])}, "every table must be simulated"),
        (simulated([future(1)]) | {"male": simulated([future(1)], 2)["male"]}, "the same number of paths"),
    ],
)
def test_refused_tables(tables, message):
    lives = pd.DataFrame({"age": [100], "amount": 1, "sex": "male"})
    assert message in refusal(mx.value_portfolio, lives, tables, 0.03)


def test_every_life_that_runs_off_its_table_is_named():
    table = TABLES["male"].select(years=(2020, 2024))
    lives = pd.DataFrame({"age": [101, 108, 100, 107, 100], "amount": 1, "term": [None, None, None, None, 5]})
    lives = lives.assign(spouse_age=[None, None, None, 102, None], survivor=[None, None, None, 0.5, None])
    lines = refusal(mx.value_portfolio, lives, table, 0.03).splitlines()
    assert [line.partition(", but")[0] for line in lines] == [
        "3 rows cannot be valued, so nothing was:",
        "row 0: A life aged 101 in 2020 needs rates to 2029",
        "row 2: A life aged 100 in 2020 needs rates to 2030",
        "row 3: A life aged 102 in 2020 needs rates to 2028",
    ]


def test_an_open_group_is_noted_for_the_life_that_enters_it():
    table = ragged((80, 90), None, 1, "open group")[0]
    lives = pd.DataFrame({"age": [81, 82, 88], "amount": 1, "term": [1, 9, 1]})
    assert mx.value_portfolio(lives, table, 0.03).notes == (
        "From age 90 on, the open group's death rate is taken as constant.",
    )
    assert mx.value_portfolio(lives.assign(term=[1, 8, 1]), table, 0.03).notes == ()


def test_a_short_yield_curve_is_noted():
    lives = pd.DataFrame({"age": [100], "amount": 1, "term": 4})
    assert notes(mx.value_portfolio, lives, TABLES["male"], {4: 0.02}, 2020) == []
    assert "ends at 3 years" in notes(mx.value_portfolio, lives, TABLES["male"], {3: 0.02}, 2020)[0]


def test_one_table_for_lives_of_another_sex_is_noted():
    def said(table, **columns):
        lives = pd.DataFrame({"age": [70, 70], "amount": 1, "term": 1} | columns)
        return notes(mx.value_portfolio, lives, table, 0.03)

    men = mx.sample(sex="male").select(years=2012)
    wives = {"spouse_sex": "female", "spouse_age": 70}
    assert said(men) == said(men, sex=["male", ""]) == said(men, sex="male", **wives, survivor=0) == []
    assert said(men, sex="male", **wives, survivor=0.5) == ["One table (male) is used for all female and male lives."]
    assert said(static([0.1], 70), sex="female") == ["One table (of no stated sex) is used for all female lives."]


def test_with_a_table_for_spouses_only_the_members_are_said_to_be_on_theirs():
    lives = pd.DataFrame({"age": 70, "amount": 1, "sex": ["male", "female"], "status": ["pensioner", "dependant"]})
    men, women = mx.read("soa:3534"), mx.read("soa:3533")
    assert notes(mx.value_portfolio, lives, men, 0.03, spouse_table=women) == []
    assert notes(mx.value_portfolio, lives, women, 0.03, spouse_table=women) == [
        "One table (female) is used for all male lives."
    ]
