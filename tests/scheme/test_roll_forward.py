"""The roll-forward, on a year whose closing list is worked out here from the table's own rates."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes, serious
from tests.tables.messages import refusal
from tests.tables_for_tests import improving

TABLE = improving((40, 120), (2020, 2110))
OPENING, CLOSING = date(2025, 1, 1), date(2026, 1, 1)
EXPERIENCE = ["increases", "deaths", "other changes to members"]
INFLATION = 0.03
TERMS = {
    "frequency": 12,
    "timing": "advance",
    "retirement_age": 65,
    "inflation": INFLATION,
    "revaluation": "CPI max 2%",
}
SHARE = 0.5
MEMBERS = [  # id, status, age, lives, pension, escalation, this year's rise, spouse's age
    ("A", "pensioner", 70, 100, 1000, "CPI", 0.03, 67),
    ("A", "pensioner", 70, 100, 400, "CPI max 2.5%", 0.025, 67),
    ("B", "pensioner", 85, 40, 700, "4%", 0.04, None),
    ("C", "dependant", 90, 10, 300, "CPI", 0.03, None),
    ("D", "deferred", 55, 60, 500, "CPI", 0.02, None),
    ("E", "pensioner", 75, 30, 900, "level", 0.0, 80),
]


def row(name, status, age, lives, pension, escalation, spouse_age=None, married=1.0):
    spouse = (
        {"spouse_birth": date(2025 - spouse_age, 1, 1), "survivor": SHARE, "married": married} if spouse_age else {}
    )
    return {
        **{"id": name, "status": status, "birth": date(2025 - age, 1, 1), "count": lives},
        **{"amount": pension, "escalation": escalation, **spouse},
    }


def opening_list():
    return pd.DataFrame([row(*member[:6], member[7]) for member in MEMBERS])


def expected_list(deaths=1.0):
    """Each group of lives loses exactly its expected deaths, which `deaths` multiplies for those in payment."""
    rows = []
    for name, status, age, lives, pension, escalation, rise, spouse_age in MEMBERS:
        q = TABLE.q.loc[age, 2025] * (1 if status == "deferred" else deaths)
        pension *= 1 + rise
        spouse_alive = 1 - TABLE.q.loc[spouse_age, 2025] if spouse_age else 0
        rows.append(row(name, status, age, lives * (1 - q), pension, escalation, spouse_age, spouse_alive))
        if spouse_age:
            rows.append(row(name, "dependant", spouse_age, lives * q * spouse_alive, SHARE * pension, escalation))
    return pd.DataFrame(rows)


def value(lives, day, table=TABLE, interest=0.04, **changes):
    return mx.value_portfolio(lives, table, interest, date=day, columns={"count": "count"}, **(TERMS | changes))


def steps(closing_list, table=TABLE, interest=0.04, **changes):
    return value(opening_list(), OPENING).roll_forward(value(closing_list, CLOSING, table, interest, **changes))


def moved(found):
    """The steps after the expected payments that are not zero."""
    later = found["change"].iloc[3:-1]
    return later.index[later.abs() > 1e-9 * found["value"].iloc[0]].tolist()


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"timing": "arrears", "frequency": 1},
        {"frequency": 4, "increase_date": "1 April"},
        {"next_payment": "2025-01-15"},
        {"lump_sum_multiple": 3, "commutation": 0.25, "commutation_factor": 15, "interest_before_retirement": 0.06},
    ],
    ids=str,
)
def test_a_year_that_goes_as_expected_has_no_experience(terms):
    opening, closing = value(opening_list(), OPENING, **terms), value(expected_list(), CLOSING, **terms)
    found = opening.roll_forward(closing)
    assert moved(found) == []
    assert found.loc["expected payments", "change"] == approx(-opening.cash_flows["payments"][1])
    assert (found["value"].iloc[0], found["value"].iloc[-1]) == (opening.total, closing.total)


def test_interest_is_earned_on_what_has_not_been_paid():
    yearly = {"frequency": 1, "timing": "advance"}
    opening = value(opening_list(), OPENING, **yearly)
    found = opening.roll_forward(value(expected_list(), CLOSING, **yearly))["change"]
    assert found["interest"] == approx(0.04 * (opening.total + found["expected payments"]))


def test_a_curve_that_moves_to_its_forward_rates_is_no_change_of_assumption():
    def spots(forwards):
        return {term: np.prod(1 + forwards[:term]) ** (1 / term) - 1 for term in range(1, len(forwards) + 1)}

    interest, inflation = np.linspace(0.02, 0.05, 90), np.linspace(INFLATION, 0.022, 90)
    opening = value(opening_list(), OPENING, interest=spots(interest), inflation=spots(inflation))
    closing = value(expected_list(), CLOSING, interest=spots(interest[1:]), inflation=spots(inflation[1:]))
    assert moved(opening.roll_forward(closing)) == []


def test_higher_increases_show_in_their_own_step_alone():
    as_expected = value(expected_list(), CLOSING).total
    found = steps(expected_list().assign(amount=lambda rows: 1.01 * rows["amount"]))
    assert moved(found) == ["increases"]
    assert found.loc["increases", "change"] == approx(0.01 * as_expected)


def test_one_tranches_increase_shows_in_that_step_alone():
    closing = expected_list()
    closing.loc[2, "amount"] *= 1.02
    assert moved(steps(closing)) == ["increases"]


@pytest.mark.parametrize("deaths", [0, 2])
def test_more_or_fewer_deaths_show_in_their_own_step_alone(deaths):
    found = steps(expected_list(deaths))
    assert moved(found) == ["deaths"]
    difference = value(expected_list(deaths), CLOSING).total - value(expected_list(), CLOSING).total
    assert found.loc["deaths", "change"] == approx(difference)


def test_entrants_and_transfers_are_other_changes():
    entrant = pd.DataFrame([row("F", "pensioner", 66, 1, 5000, "CPI")])
    assert moved(steps(pd.concat([expected_list(), entrant], ignore_index=True))) == ["other changes to members"]
    assert moved(steps(expected_list().query("id != 'D'"))) == ["other changes to members"]


@pytest.mark.parametrize(
    ("change", "step"),
    [
        ({"interest": 0.045}, "financial: discount rate"),
        ({"inflation": 0.02}, "financial: inflation and increases"),
        ({"table": mx.adjust(TABLE, 0.9)}, "demographic: mortality"),
        ({"commutation": 0.2, "commutation_factor": 10}, "demographic: marriage and commutation"),
        ({"retirement_age": 63}, "terms of benefits"),
    ],
)
def test_a_new_assumption_shows_in_its_own_step_alone(change, step):
    assert moved(steps(expected_list(), **change)) == [step]


def test_the_proportion_married_is_demographic():
    lives = pd.DataFrame({"id": ["A"], "sex": "male", "birth": "1950-01-01", "amount": 1000})
    terms = {"survivor": 0.5, "age_gap": 3}
    opening = mx.value_portfolio(lives, TABLE, 0.04, date=OPENING, married=0.8, **terms)
    same, fewer = (mx.value_portfolio(lives, TABLE, 0.04, date=CLOSING, married=each, **terms) for each in (0.8, 0.6))
    found = opening.roll_forward(fewer)["change"]
    assert found["demographic: marriage and commutation"] == approx(fewer.total - same.total)
    assert found["other changes to members"] == approx(0, abs=1e-8)


@settings(max_examples=8)
@given(
    st.dates(date(2025, 2, 1), date(2028, 1, 1)), st.sets(st.sampled_from("BCDE"), max_size=2), st.floats(0.01, 0.06)
)
def test_the_steps_add_up(day, gone, interest):
    closing = value(opening_list().query("id not in @gone"), day, mx.adjust(TABLE, 1.1), interest, inflation=0.02)
    found = value(opening_list(), OPENING).roll_forward(closing)
    assert found["change"].iloc[1:-1].sum() == approx(found["change"].iloc[-1])
    assert found["value"].diff().iloc[1:-1].tolist() == approx(found["change"].iloc[1:-1].tolist(), abs=1e-5)
    assert found["value"].iloc[-2] == approx(closing.total)


def test_it_needs_ids_and_a_later_date():
    opening = value(opening_list(), OPENING)
    assert "from an earlier valuation to a later" in refusal(opening.roll_forward, opening)
    assert "closing list does not have one" in refusal(
        opening.roll_forward, value(expected_list().drop(columns="id"), CLOSING)
    )


def test_lists_that_do_not_match_and_one_list_at_two_dates_are_queried():
    opening = value(opening_list(), OPENING)
    renumbered, unchanged = value(opening_list().assign(id=list("UVWXYZ")), CLOSING), value(opening_list(), CLOSING)
    with collect_notes() as notes:
        opening.roll_forward(renumbered)
        opening.change_to(unchanged)
    assert [each.code for each in serious(notes)] == ["ids-do-not-match", "one-list-at-two-dates"]
