"""Lives who are priced together, on a schedule that they share or on their own, against the slow pricer."""

import random
from collections import Counter
from fractions import Fraction

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.schemes import batches
from tests.slow_pricer import Life, Policy
from tests.tables_for_tests import ragged


def annuitants():
    """Some have their birthday on a day of payment, and some on the valuation date."""
    draw = random.Random(1)
    return [
        {
            "age": draw.choice([Fraction(draw.randrange(100, 108)), Fraction(draw.randrange(1200, 1296), 12)]),
            "amount": draw.uniform(100, 900),
            "deferral": draw.choice([0, 0, 0, Fraction(draw.randrange(1, 20), 7)]),
            "term": draw.choice([None, None, None, 4]),
            "timing": draw.choice(["arrears", "advance"]),
            "guarantee": draw.choice([0, 0, 1, 3]),
        }
        for _ in range(40)
    ]


@pytest.mark.parametrize("lives_in_a_batch", [1, 3, 40])
def test_a_life_has_the_same_payments_whoever_is_in_its_batch(monkeypatch, lives_in_a_batch):
    monkeypatch.setattr(batches, "_CELLS_AT_ONCE", lives_in_a_batch * 12 * batches._USUAL_YEARS_PAID)
    table, rates = ragged((98, 112), (2020, 2060), "batches", "q = 1")
    rows = annuitants()
    lives = pd.DataFrame(rows).astype({"age": float, "deferral": float})
    valuation = mx.value_portfolio(lives, table, 0.03, year=2025, frequency=12)

    paid = Counter()
    for row, value in zip(rows, valuation.lives["value"], strict=True):
        life = Life(rates, row["age"], 2025)
        policy = Policy(life, "annuity", row["term"], row["deferral"], row["timing"], 12, 0, row["guarantee"])
        expected = [(payment, row["amount"] * payment.amount * payment.chance) for payment in policy.payments]
        assert value == approx(sum(amount / 1.03 ** float(payment.time) for payment, amount in expected), rel=1e-12)
        for payment, amount in expected:
            paid[policy.year_of(payment)] += amount
    assert valuation.cash_flows["payments"].tolist() == approx([paid[year] for year in valuation.cash_flows.index])
