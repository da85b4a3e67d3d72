"""Seeded random members with dates of birth, valued on any day by the core and by the slow pricer."""

import math
import random
from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from itertools import product

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from tests.slow_pricer import Life, Policy, Rates, discount
from tests.tables_for_tests import improving, paths_of, ragged

SEXES = ("female", "male")
OTHER = {"female": "male", "male": "female"}
CURVE = {1: 0.01, 5: 0.04, 40: 0.03}
INFLATION = {2: 0.05, 6: 0.02, 40: 0.03}
DEFAULTS = {"frequency": 4, "timing": "advance", "retirement_age": 101, "escalation": 0.02, "revaluation": "inflation"}
SPOUSES = {"survivor": 0.5, "married": 0.8, "age_gap": 2.5}
DAYS = [date(2024, 2, 29), date(2025, 3, 1), date(2025, 6, 30), date(2025, 12, 30), date(2026, 1, 1)]


def by_sex(role, ages, ending=None):
    made = {sex: ragged(ages, (2020, 2060), f"{role} {sex}", ending) for sex in SEXES}
    return {sex: made[sex][0] for sex in SEXES}, {sex: made[sex][1] for sex in SEXES}


RETIRED, RETIRED_RATES = by_sex("retired", (98, 112), "q = 1")
WORKING, WORKING_RATES = by_sex("working", (88, 104))
WIDOWED, WIDOWED_RATES = by_sex("widowed", (88, 111), "open group")
BASIS = {"before_retirement": WORKING, "spouse_table": WIDOWED, "inflation": INFLATION, **DEFAULTS, **SPOUSES}


def birthday(born, year):
    return date(year, born.month, 1) + timedelta(days=born.day - 1)


def exact_age(born, day):
    year = day.year if birthday(born, day.year) <= day else day.year - 1
    last, following = birthday(born, year), birthday(born, year + 1)
    return year - born.year + Fraction((day - last).days, (following - last).days)


def members(day, count=24):
    draw = random.Random(str(day))
    pick = draw.choice

    def born(youngest, oldest):
        return day - timedelta(days=draw.randrange(youngest * 366, oldest * 365))

    rows = []
    for number in range(count):
        status = pick(["pensioner", "pensioner", "deferred", "active", "dependant"])
        rows.append(
            {
                "id": f"M{number}",
                "status": status,
                "sex": pick(SEXES),
                "birth": born(92, 103) if status in ("deferred", "active") else born(96, 110),
                "amount": draw.uniform(100, 900),
                "retirement_age": pick([None, 99, 102.5]),
                "frequency": pick([None, 1, 12]),
                "timing": pick([None, "arrears"]),
                "escalation": pick([None, 0, 0.05, "CPI"]),
                "revaluation": pick([None, 0.04]),
                "guarantee": pick([None, 2, draw.uniform(0, 5)]),
                "multiplier": pick([None, 0.7, 1.6]),
                "spouse_birth": pick([None, born(90, 108)]),
                "spouse_sex": pick([None, *SEXES]),
                "survivor": pick([None, 0, 2 / 3]),
                "married": pick([None, None, 0.3]),
            }
        )
    rows[0] |= {"status": "pensioner", "birth": date(1924, 2, 29)}
    rows[1] |= {"status": "pensioner", "birth": birthday(day, day.year - 100)}
    rows[2] |= {"status": "dependant", "birth": birthday(day, day.year - 88) - timedelta(days=20), "survivor": 0}
    rows[3] |= {"status": "pensioner", "birth": date(1925, 1, 1)}
    return rows


def slow_payments(row, day, rules):
    """Each payment's time, expected amount and year."""

    def term(name, otherwise=None):
        return (DEFAULTS | SPOUSES).get(name, otherwise) if row[name] is None else row[name]

    year_gone = Fraction((day - date(day.year, 1, 1)).days, (date(day.year + 1, 1, 1) - date(day.year, 1, 1)).days)
    sex, age = row["sex"], exact_age(row["birth"], day)
    deferral = max(Fraction(term("retirement_age")) - age, 0) if row["status"] in ("deferred", "active") else 0
    rates = WIDOWED_RATES[sex]
    if row["status"] != "dependant":
        change = max(math.floor(age + deferral), 98)
        rates = Rates(lambda x, year: (WORKING_RATES if x < change else RETIRED_RATES)[sex].q(x, year), 112)
    life = Life(rates, age, day.year, start=year_gone, multiplier=term("multiplier", 1), **rules)

    spouse_age = age + SPOUSES["age_gap"] * (1 if sex == "female" else -1)
    married = term("married")
    if row["spouse_birth"]:
        spouse_age = exact_age(row["spouse_birth"], day)
        married = row["married"] or 1
    share = term("survivor")
    if row["status"] == "dependant":
        share = (row["survivor"] or 0) if row["spouse_birth"] else 0
    spouse = Life(WIDOWED_RATES[row["spouse_sex"] or OTHER[sex]], spouse_age, day.year, start=year_gone, **rules)

    m, timing = term("frequency"), term("timing")
    left = term("guarantee", 0) * m
    guaranteed = sum(number < left if timing == "advance" else number + 1 <= left for number in range(100))
    policy = Policy(
        life,
        "annuity",
        None,
        deferral,
        timing,
        m,
        0,
        Fraction(guaranteed, m),
        0,
        spouse if share else None,
        share * married,
    )

    def grown(rate, start, years):
        if isinstance(rate, str):
            return discount(INFLATION, start) / discount(INFLATION, start + years)
        return (1 + rate) ** float(years)

    at_retirement = row["amount"] * grown(term("revaluation"), 0, deferral)
    for number, payment in enumerate(policy.payments):
        amount = at_retirement * grown(term("escalation"), deferral, number // m) * payment.amount
        yield float(payment.time), amount * payment.chance, policy.year_of(payment)


@pytest.mark.parametrize(
    ("day", "rules"),
    [*((day, {}) for day in DAYS), (DAYS[2], {"basis": "period"}), (DAYS[2], {"fractional": "constant force"})],
    ids=str,
)
def test_values_cash_flows_and_duration(day, rules):
    rows = members(day)
    valuation = mx.value_portfolio(pd.DataFrame(rows), RETIRED, CURVE, date=day, **BASIS, **rules)
    values, timed, by_year = [], 0, Counter()
    for row in rows:
        values.append(0)
        for time, expected, year in slow_payments(row, day, rules):
            values[-1] += expected * discount(CURVE, time)
            timed += time * expected * discount(CURVE, time)
            by_year[year] += expected
    assert valuation.lives["value"].tolist() == approx(values, rel=1e-10)
    assert valuation.duration == approx(timed / sum(values), rel=1e-10)
    flows = valuation.cash_flows["payments"]
    assert flows.tolist() == approx([by_year[year] for year in flows.index], rel=1e-9)


def test_the_close_of_31_december_is_the_start_of_the_next_year():
    lives = pd.DataFrame(members(DAYS[-1]))
    close, start = (
        mx.value_portfolio(lives, RETIRED, CURVE, date=day, **BASIS) for day in ("2025-12-31", "2026-01-01")
    )
    assert close.total == start.total
    assert (close.year, close.basis["date"]) == (2026, "the close of 2025-12-31")


def test_life_expectancies_on_a_day_in_the_year():
    valuation = mx.value_portfolio(pd.DataFrame(members(DAYS[2])), RETIRED, CURVE, date=DAYS[2], **BASIS)
    found = valuation.life_expectancies(age=98, years_ahead=7)
    for sex in SEXES:
        slow = [Life(RETIRED_RATES[sex], 98, year, start=Fraction(180, 365)).expectancy() for year in (2025, 2032)]
        assert found.loc[sex].tolist() == approx(slow, rel=1e-10)
    with pytest.warns(mx.MortxlWarning, match="A life expectancy is left out"):
        assert valuation.life_expectancies(98, 30).isna().sum().tolist() == [0, 2]
    assert valuation.life_expectancies(98, 50).isna().sum().tolist() == [0, 2]


@pytest.mark.parametrize("day", [DAYS[2], DAYS[-1]], ids=str)
def test_a_scenario_that_does_not_depart_gives_the_total(day):
    retired, widowed = ({sex: paths_of(each[sex], [each[sex]]) for sex in SEXES} for each in (RETIRED, WIDOWED))
    basis = BASIS | {"spouse_table": widowed, "limit_age": 111}
    valuation = mx.value_portfolio(pd.DataFrame(members(day)), retired, CURVE, date=day, **basis)
    assert valuation.scenarios.tolist() == approx([valuation.total], rel=1e-12)


CENTRAL = improving()
LIGHTER = mx.project(CENTRAL.select(years=2020), 0.021, 69)


def assert_a_scenario_moves_as_its_table(day, multiplier, age):
    """To the accuracy that docs/risk.md gives, on a path as far out as a value at risk."""
    lives = pd.DataFrame({"age": [age], "amount": 1, "multiplier": multiplier, "spouse_age": 66.6, "survivor": 0.5})
    terms = {"date": day, "frequency": 12, "retirement_age": 65, "revaluation": 0.02}
    simulated = mx.value_portfolio(lives, paths_of(CENTRAL, [LIGHTER]), 0.03, **terms)
    exact = mx.value_portfolio(lives, LIGHTER, 0.03, **terms).total
    assert simulated.scenarios[0] - simulated.total == approx(exact - simulated.total, rel=0.01)


@pytest.mark.parametrize(
    ("day", "multiplier", "age"), [(DAYS[2], 0.7, 60.1), (DAYS[3], 1.5, 85.4), (DAYS[4], 1, 70.8)], ids=str
)
def test_a_scenario_moves_a_value_as_valuing_on_its_table_does(day, multiplier, age):
    assert_a_scenario_moves_as_its_table(day, multiplier, age)


@pytest.mark.slow
def test_a_scenario_does_so_at_every_day_multiplier_and_age():
    for day, multiplier, age in product(DAYS[2:], [0.7, 1, 1.5], [60.1, 70.8, 85.4]):
        assert_a_scenario_moves_as_its_table(day, multiplier, age)


def test_lives_with_many_multipliers_move_with_a_scenario_too():
    lives = pd.DataFrame({"age": 65, "amount": 1, "multiplier": [0.5 + step / 37 for step in range(60)]})
    simulated = mx.value_portfolio(lives, paths_of(CENTRAL, [LIGHTER]), 0.03, 2025)
    exact = mx.value_portfolio(lives, LIGHTER, 0.03, 2025).total
    assert simulated.scenarios[0] - simulated.total == approx(exact - simulated.total, rel=0.01)
