"""Seeded random members with every term of a benefit, by row and as defaults, on the core and on the slow pricer."""

import math
import random
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from tests.scheme.test_against_slow_pricer import (
    CURVE,
    INFLATION,
    OTHER,
    RETIRED,
    RETIRED_RATES,
    SEXES,
    WIDOWED,
    WIDOWED_RATES,
    WORKING,
    WORKING_RATES,
    exact_age,
)
from tests.slow_pricer import Life, Pension, Rates, Rise, months_later
from tests.tables_for_tests import ragged

DAYS = [date(2026, 3, 31), date(2024, 2, 29), date(2025, 7, 15), date(2026, 1, 1)]
INDICES = {"CPI": INFLATION, "RPI": 0.034}
INCREASES = {
    "0%": {},
    "Fixed 3%": {"rate": 0.03},
    "CPI": {"index": "CPI"},
    "RPI + 1%": {"index": "RPI", "rate": 0.01},
    "CPI max 2.5%": {"index": "CPI", "cap": 0.025},
    "RPI (3,5)": {"index": "RPI", "floor": 0.03, "cap": 0.05},
    "CPI - 0.5% min 2%": {"index": "CPI", "rate": -0.005, "floor": 0.02},
    "LPI 4%": {"index": "CPI", "floor": 0, "cap": 0.04},
}
FORMS = {"Single life": (0, 0), "50% J&S": (0.5, 0), "J&S 66 2/3": (2 / 3, 0), "5 C&L": (0, 5)}
COMMON = {
    **{"before_retirement": WORKING, "spouse_table": WIDOWED, "inflation": INDICES, "age_gap": 2.5},
    **{"frequency": 4, "timing": "advance", "retirement_age": 101, "commutation_factor": 6},
}


def defaults_on(day):
    """Sets of arguments that between them give every term as a default."""
    return [
        {"escalation": "CPI max 2.5%", "revaluation": "RPI (3,5)", "survivor": 0.5, "married": 0.8},
        {
            **{"escalation": "LPI 4%", "revaluation": "CPI max 2.5%", "increase_date": "1 April"},
            **{"inflation_volatility": {"CPI": 0.015, "RPI": 0.02}, "interest_before_retirement": 0.065},
            **{"survivor": 0.6, "married": {"male": 0.85, "female": 0.7}, "guarantee": 3},
            **{"commutation": 0.25, "lump_sum_multiple": 3},
        },
        {
            **{"escalation": "Fixed 3%", "revaluation": "CPI", "form": "50% J&S", "married": 0.9},
            **{"next_payment": months_later(day.replace(day=6), 1), "end_date": date(2037, 5, 6)},
            **{"interest_before_retirement": {2: 0.06, 30: 0.05}, "timing": "arrears"},
        },
        {"escalation": "RPI + 1%", "revaluation": "0%", "form": "5 C&L", "increase_date": date(day.year + 1, 1, 1)},
    ]


def members(day, seed, count):
    """Dates are drawn from a few days of the month, so that payments often fall on increases and on ends."""
    draw = random.Random(f"{day} {seed}")
    pick = draw.choice

    def around(first_month, last_month):
        month = months_later(day.replace(day=1), draw.randint(first_month, last_month))
        return pick([month, month, month.replace(day=15), months_later(month, 1) - timedelta(days=1)])

    def maybe(*values):
        return pick([None] * len(values) + list(values))

    rows = []
    for number in range(count):
        status = pick(["pensioner", "pensioner", "deferred", "deferred", "dependant"])
        is_deferred = status == "deferred"
        born = around(-12 * 100, -12 * 94) if is_deferred else around(-12 * 106, -12 * 102)
        retired = maybe(around(1, 60) if is_deferred else around(-48, -1))
        if is_deferred and retired and exact_age(born, retired) < 98:
            retired = None
        a_pay_day = months_later(retired or months_later(born, 12 * 101), 12 * draw.randint(6, 9))
        next_payment = None if is_deferred else maybe(around(-2, 0), around(1, 1))
        escalation = maybe(*INCREASES)
        has_limit_columns = escalation in ("CPI", "RPI + 1%")
        rows.append(
            {
                "id": f"M{number}",
                "status": status,
                "sex": pick(SEXES),
                "birth": born,
                "amount": draw.uniform(100, 900),
                "count": pick([1, 1, 7]),
                "retirement_date": retired,
                "frequency": maybe(1, 12),
                "timing": maybe("arrears", "advance"),
                "escalation": escalation,
                "cap": maybe(0.03, 0.045) if has_limit_columns else None,
                "floor": maybe(0, 0.025) if has_limit_columns else None,
                "revaluation": maybe(*INCREASES),
                "increase_date": maybe(around(-14, 11), months_later(retired or born, 0)),
                "next_payment": next_payment,
                "end_date": maybe(around(1, 120), max(a_pay_day, day), max(a_pay_day - timedelta(days=1), day)),
                "form": None if status == "dependant" else maybe(*FORMS),
                "guarantee_period": maybe(None, 4),
                "guarantee_end": maybe(None, months_later(next_payment, 24)) if next_payment else None,
                "spouse_birth": None if status == "dependant" else maybe(around(-12 * 104, -12 * 92)),
                "lump_sum": maybe(0, 400),
                "commutation": maybe(0, 0.2),
                "commutation_factor": maybe(4.5),
                "age_rating": None if status == "dependant" else maybe(-2, 3),
                "loading": maybe(0.5, -0.2),
            }
        )
    return rows


def rise_of(words, volatilities, **limits):
    terms = INCREASES[words] | {name: limit for name, limit in limits.items() if limit is not None}
    index = terms.pop("index", None)
    return Rise(inflation=INDICES.get(index), volatility=volatilities.get(index, 0), **terms)


def rated(rates, first_age, years):
    """A rating stops at the ends of its table."""
    return lambda age, year: rates.q(min(max(age + years, first_age), rates.last_age), year)


def slow_pension(row, day, defaults):
    def term(name, otherwise=None):
        return defaults.get(name, otherwise) if row.get(name) is None else row[name]

    year_gone = Fraction((day - date(day.year, 1, 1)).days, (date(day.year + 1, 1, 1) - date(day.year, 1, 1)).days)
    sex, status, age = row["sex"], row["status"], exact_age(row["birth"], day)
    is_deferred = status == "deferred"
    retires_on = row["retirement_date"] or months_later(row["birth"], 12 * defaults["retirement_age"])
    retirement_age = exact_age(row["birth"], retires_on) if row["retirement_date"] else defaults["retirement_age"]
    retires_in = retirement_age - age if is_deferred else Fraction(0)

    rates = WIDOWED_RATES[sex]
    if status != "dependant":
        working = rated(WORKING_RATES[sex], 88, term("age_rating", 0))
        retired = rated(RETIRED_RATES[sex], 98, term("age_rating", 0))
        change = math.floor(age + retires_in)
        rates = Rates(lambda x, year: 1.0 if x == 112 else (working if x < change else retired)(x, year), 112)
    life = Life(rates, age, day.year, start=year_gone, multiplier=1 + term("loading", 0))

    share, years_certain = FORMS.get(term("form"), (defaults.get("survivor", 0), defaults.get("guarantee", 0)))
    married = defaults.get("married", 1)
    married = married[sex] if isinstance(married, dict) else married
    spouse_age = age + defaults["age_gap"] * (1 if sex == "female" else -1)
    if row["spouse_birth"]:
        spouse_age = exact_age(row["spouse_birth"], day)
    if row["spouse_birth"] or (row["form"] and not is_deferred):
        married = 1
    guarantee_ends = months_later(retires_on, 12 * term("guarantee_period", years_certain))
    if not is_deferred and not term("next_payment"):
        guarantee_ends = retirement_age + term("guarantee_period", years_certain) - age
    if status == "dependant":
        share, guarantee_ends = 0, None

    increase_date = term("increase_date")
    volatilities = defaults.get("inflation_volatility", {})
    pension = Pension(
        life=life,
        day=day,
        amount=row["amount"] * row["count"],
        frequency=term("frequency"),
        timing=term("timing"),
        escalation=rise_of(term("escalation"), volatilities, floor=row["floor"], cap=row["cap"]),
        increase_date=date(2000, 4, 1) if increase_date == "1 April" else increase_date,
        end_date=term("end_date"),
        guarantee_ends=row["guarantee_end"] or guarantee_ends,
        spouse=Life(WIDOWED_RATES[OTHER[sex]], spouse_age, day.year, start=year_gone) if share else None,
        survivor=share * married,
    )
    if not is_deferred:
        return replace(pension, next_payment=term("next_payment"))
    return replace(
        pension,
        retires_on=retires_on,
        retires_in=retires_in,
        revaluation=rise_of(term("revaluation"), volatilities),
        spouse_needs_retirement=term("form") is not None,
        lump_sum=row["count"] * term("lump_sum", row["amount"] * defaults.get("lump_sum_multiple", 0)),
        commutation=term("commutation", 0),
        commutation_factor=term("commutation_factor"),
    )


def valued(rows, day, defaults, interest=CURVE):
    lives = pd.DataFrame(rows)
    return mx.value_portfolio(lives, RETIRED, interest, date=day, columns={"loading": "loading"}, **defaults)


def assert_agreement(day, number, seed, count):
    defaults = COMMON | defaults_on(day)[number]
    rows = members(day, seed, count)
    valuation = valued(rows, day, defaults)
    total, timed, by_year = 0, 0, Counter()
    for row, found in zip(rows, valuation.lives["value"], strict=True):
        pension = slow_pension(row, day, defaults)
        value = 0
        for time, expected, year in pension.payments:
            present_value = expected * pension.discount(time, CURVE, defaults.get("interest_before_retirement"))
            value += present_value
            timed += time * present_value
            by_year[year] += expected
        assert found == approx(value, rel=1e-10), row
        total += value
    assert valuation.total == approx(total, rel=1e-10)
    assert valuation.duration == approx(timed / total, rel=1e-10)
    flows = valuation.cash_flows["payments"]
    assert flows.tolist() == approx([by_year[year] for year in flows.index], rel=1e-9)


@pytest.mark.parametrize("number", range(4))
def test_values_cash_flows_and_duration(number):
    assert_agreement(DAYS[number], number, seed=0, count=12)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("day", DAYS, ids=str)
def test_values_cash_flows_and_duration_of_many_more_members(day, number):
    assert_agreement(day, number, seed=1 + number, count=50)


def test_woolhouses_rule_is_not_used_for_rows_with_dates_of_their_own():
    lives = {"age": 100, "amount": 1, "escalation": 0.03}
    lives |= {"next_payment": ["2026-04-15", None, None], "increase_date": [None, "2026-10-01", None]}
    exact, by_rule = (
        mx.value_portfolio(pd.DataFrame(lives), RETIRED["male"], 0.04, date=DAYS[0], frequency=12, fractional=rule)
        for rule in ("uniform", "woolhouse")
    )
    assert by_rule.lives["value"][:2].tolist() == approx(exact.lives["value"][:2].tolist(), rel=1e-12)
    assert by_rule.lives["value"][2] != approx(exact.lives["value"][2], rel=1e-5)


@pytest.mark.parametrize("adjust", ["before", "after"])
@pytest.mark.parametrize("years", [-3, 4])
def test_a_rows_age_rating_is_applied_before_the_improvements_unless_the_basis_says_after(adjust, years, tmp_path):
    table, base = ragged((60, 120), None, "base", "q = 1")
    improvements = {age: 0.03 - (age - 60) / 2500 for age in range(60, 121)}
    scale = tmp_path / "scale.csv"
    pd.Series(improvements, name="improvement").rename_axis("age").to_csv(scale)

    def q(age, year):
        return base.q(age + years, None) * (1 - improvements[age + years * (adjust == "after")]) ** (year - 2015)

    life = Life(Rates(q, 120), 70, 2026, limit_age=100)
    expected = sum(life.alive(time) / 1.04**time for time in range(1, 31))
    lives = pd.DataFrame({"age": [70], "amount": 1, "age_rating": years})
    basis = mx.Basis(table, scale, base_year=2015, adjust=adjust)
    assert mx.value_portfolio(lives, basis, 0.04, date="2026-01-01", limit_age=100).total == approx(expected, rel=1e-10)
