"""Expected payments by calendar year and status."""

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.schemes.valuation import calendar_cash_flows

NO_DEATHS = mx.Table.from_q(pd.Series({**dict.fromkeys(range(50, 100), 0.0), 100: 1.0}))


@pytest.mark.parametrize(
    ("date", "timing", "payments"),
    [
        ("2026-04-01", "advance", [900, 1200, 300]),
        ("2026-04-01", "arrears", [900, 1200, 300]),
        ("2026-03-31", "advance", [1000, 1200, 200]),
        ("2026-03-31", "arrears", [900, 1200, 300]),
        ("2025-12-31", "arrears", [1200, 1200]),
    ],
)
def test_monthly_payments_fall_in_their_calendar_years(date, timing, payments):
    lives = pd.DataFrame({"age": [70], "amount": 1200, "term": 2})
    found = calendar_cash_flows(mx.value_portfolio(lives, NO_DEATHS, 0, date=date, frequency=12, timing=timing))
    assert found["payments"].to_dict() == approx(dict(enumerate(payments, 2026)))


def test_each_status_has_the_payments_of_its_members_valued_alone():
    statuses = ["pensioner", "dependant", "deferred", "active"]
    lives = pd.DataFrame({"status": statuses, "age": [70.2, 81.7, 55.4, 60.9], "amount": [900, 400, 300, 700]})
    terms = {"date": "2026-08-17", "frequency": 12, "retirement_age": 65, "lump_sum_multiple": 3}
    table = mx.read("soa:3534")
    valuation = mx.value_portfolio(lives, table, 0.04, **terms)
    found = calendar_cash_flows(valuation)
    assert found["present_value"].sum() == approx(valuation.total)
    assert found[statuses].sum(axis=1).tolist() == approx(found["payments"].tolist())
    for status in statuses:
        alone = mx.value_portfolio(lives[lives["status"] == status], table, 0, **terms)
        assert found[status].sum() == approx(alone.total)
