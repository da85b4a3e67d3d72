"""Increases that follow an index: their spellings, and their prices against the slow pricer."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.pricing.increases import Increase, Inflation
from tests.slow_pricer import Life, Policy, Rise
from tests.tables.messages import refusal
from tests.tables_for_tests import ragged

NO_FLOOR, NO_CAP = -math.inf, math.inf
SPELLINGS = {
    ("3%", "Fixed 3%", "fixed at 3% p.a.", "3% fixed", "Fixed 3"): (0.03, "", NO_FLOOR, NO_CAP),
    ("level", "Nil", "no increases"): (0, "", NO_FLOOR, NO_CAP),
    ("CPI", "cpi linked"): (0, "CPI", NO_FLOOR, NO_CAP),
    ("inflation", "Index-linked"): (0, "inflation", NO_FLOOR, NO_CAP),
    ("CPI+1%", "CPI plus 1%"): (0.01, "CPI", NO_FLOOR, NO_CAP),
    ("RPI - 0.5%", "RPI less 0,5%"): (-0.005, "RPI", NO_FLOOR, NO_CAP),
    ("LPI", "LPI 5%", "5% LPI", "LPI5", "LPI (0,5)"): (0, "LPI", 0, 0.05),
    ("LPI 2.5%", "LPI 2,5%", "LPI(2.5)", "LPI max 2.5%"): (0, "LPI", 0, 0.025),
    ("RPI (0,5)", "RPI (0%, 5%)", "RPI 0-5%", "LPI RPI 5%", "max(0, min(RPI, 5%))"): (0, "RPI", 0, 0.05),
    ("RPI (3,5)", "RPI min 3% max 5%", "RPI, 3% floor, 5% cap", "RPI max 5% min 3%"): (0, "RPI", 0.03, 0.05),
    ("CPI max 5%", "CPI capped at 5%", "min(CPI, 5%)", "lesser of 5% and CPI"): (0, "CPI", NO_FLOOR, 0.05),
    ("CPI up to 5%", "CPI or 5% if less", "CPI subject to a maximum of 5%"): (0, "CPI", NO_FLOOR, 0.05),
    ("CPI min 3%", "max(CPI, 3%)", "greater of CPI and 3%"): (0, "CPI", 0.03, NO_CAP),
}
DOUBTFUL = [
    *("RPI-5", "RPI - 5%", "RPI-2.5%", "CPI or 3%", "CPI and 1%", "CPI 3% or 5%", "5% CPI", "75% of CPI", "CPI/RPI"),
    *("LPI 2,5", "LPI 0,5%", "CPI (2,5%)", "CPI max 0.05", "CPI max 50%", "CPI + 50%", "CPI min 5% max 3%", "LPI + 1%"),
    *("CPI capped", "CPI max 5% max 3%", "Fixed 0.03", "Fixed 30%", "3% simple", "GMP", "discretionary CPI"),
]
TABLE, RATES = ragged((60, 75), (2020, 2050), "increases", "q = 1")
INDICES = {"CPI": {1: 0.05, 3: 0.03, 8: 0.022}, "RPI": 0.032}
PRODUCTS = {
    "CPI max 2.5%": Rise(0, INDICES["CPI"], cap=0.025),
    "CPI + 1% min 3%": Rise(0.01, INDICES["CPI"], floor=0.03),
    "RPI (0,5)": Rise(0, INDICES["RPI"], 0, 0.05),
    "LPI 2.5%": Rise(0, INDICES["CPI"], 0, 0.025),
    "RPI - 0.5%": Rise(-0.005, INDICES["RPI"]),
}


@pytest.mark.parametrize("spellings", SPELLINGS, ids=lambda spellings: spellings[0])
def test_the_usual_spellings(spellings):
    for words in spellings:
        assert Increase.read("escalation", words) == Increase(*SPELLINGS[spellings]), words


@pytest.mark.parametrize("words", DOUBTFUL)
def test_a_doubtful_spelling_is_refused(words):
    assert repr(words) in refusal(Increase.read, "escalation", words)


def rates(lowest, highest):
    return st.integers(lowest, highest).map(lambda basis_points: basis_points / 10_000)


@given(
    st.sampled_from(["", "CPI", "CPIH", "RPI", "HICP", "earnings", "inflation"]),
    st.just(0) | rates(-500, 500),
    st.just(NO_FLOOR) | rates(-200, 300),
    st.just(NO_CAP) | rates(300, 1200),
)
def test_an_increase_is_read_back_from_its_own_words(index, rate, floor, cap):
    increase = Increase(rate, index, floor, cap) if index else Increase(rate)
    found = Increase.read("escalation", increase.text)
    assert found.index == index
    assert (found.rate, found.floor, found.cap) == approx((increase.rate, increase.floor, increase.cap))


@pytest.mark.parametrize(("floor", "cap", "percent"), [(0, 0.025, 2.1964), (0, 0.05, 3.1247), (0.03, 0.05, 3.6196)])
def test_the_expected_rise_with_volatility(floor, cap, percent):
    (rise,) = Increase(0, "CPI", floor, cap).rises(Inflation.read(0.032, 0.015), np.zeros(1))
    assert 100 * rise == approx(percent, abs=5e-5)
    assert rise == approx(Rise(0, 0.032, floor, cap, 0.015).due_at(1), rel=1e-11)


def slow_policy(words, volatility, age, **terms):
    rise = Rise(**vars(PRODUCTS[words]) | {"volatility": volatility or 0})
    return Policy(Life(RATES, age, 2022), escalation=rise, **terms)


@pytest.mark.parametrize("volatility", [None, 0.015])
@pytest.mark.parametrize("words", PRODUCTS)
def test_single_annuities_agree_with_the_slow_pricer(words, volatility):
    pick = random.Random(f"{words} {volatility}").choice
    for _ in range(3):
        terms = {"frequency": pick([1, 4, 12]), "timing": pick(["advance", "arrears"]), "deferral": pick([0, 2, 1.5])}
        terms |= {"guarantee": pick([0, 3]), "term": pick([None, 7])}
        age = pick([60, 63.25])
        policy = slow_policy(words, volatility, age, **terms)
        terms |= {"escalation": words, "inflation": INDICES, "inflation_volatility": volatility, "year": 2022}
        assert mx.annuity(TABLE, age, 0.04, **terms) == approx(policy.value(0.04), rel=1e-10)
        assert mx.duration(TABLE, age, 0.04, **terms) == approx(policy.duration(0.04), rel=1e-10)
        flows = mx.cash_flows(TABLE, age, 0.04, **terms)
        assert flows["amount"][:7].tolist() == approx([each.amount for each in policy.payments[:7]], rel=1e-10)


@pytest.mark.parametrize("volatility", [None, 0.015])
def test_a_rate_card_agrees_with_the_slow_pricer(volatility):
    common = {"inflation": INDICES, "inflation_volatility": volatility, "frequency": 4, "year": 2022}
    card = mx.rate_card(TABLE, [60, 65], 0.04, {words: common | {"escalation": words} for words in PRODUCTS})
    for words in PRODUCTS:
        expected = [slow_policy(words, volatility, age, frequency=4).value(0.04) for age in (60, 65)]
        assert card.factors[words].tolist() == approx(expected, rel=1e-10)
