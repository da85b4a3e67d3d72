"""Columns that give the terms of a benefit: what each is worth, and what is done if it holds something else."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.schemes.forms import Form
from tests.members.test_accounting import CASES, MONTHLY, codes, on_pri_2012, pri_2012
from tests.members.valuing import value
from tests.tables.messages import refusal
from tests.tables_for_tests import static

NOBODY_DIES = static([0] * 100 + [1])
SPOUSES = {"survivor": 0.5, "married": 0.8, "age_gap": 3}
LONG_TERM_RATES = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}
TWO = {"Status": ["pensioner", "deferred"], "Date of birth": ["1955-05-25", "1970-02-15"], "NRA": 65}
TWO |= {"Annual pension": [1000, 2000]}
FORMS = {
    Form(): ("Single life", "SLA", "Life only", "straight life annuity"),
    Form(survivor=0.5): ("50% J&S", "J&S 50", "JS50", "QJSA 50%", "Joint and survivor (50%)", "50.0% J/S"),
    Form(survivor=2 / 3): ("66 2/3% J&S", "J&S 66.67%", "66-2/3% joint & survivor", "2/3 J&S", "J&S 66\u2154%"),
    Form(survivor=0.75): ("75% J&S",),
    Form(survivor=1): ("100% J&S", "100% contingent annuitant"),
    Form(guarantee=10): ("10 C&L", "C&L 120", "10CC", "10-year certain and life", "Life with 120 months certain"),
    Form(guarantee=2.5): ("2.5 years certain and life", "30 months C&L"),
}


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.text)
def test_the_usual_spellings_of_a_form(form):
    assert [Form.read("form", words) for words in FORMS[form]] == [form] * len(FORMS[form])


@pytest.mark.parametrize(
    "words",
    [
        *("J&S", "C&L", "50", "J&S 100/50", "J&S 50-10", "J&S 50.5%", "25 year J&S", "60% C&L", "40 C&L"),
        *("50% J&S pop-up", "50% J&S 10 C&L", "10 year certain", "Cash refund", "Lump sum", "Life 10"),
    ],
)
def test_a_doubtful_form_is_refused(words):
    assert repr(words) in refusal(Form.read, "form", words)


@given(
    st.sampled_from([0, 0.25, 0.5, 0.55, 0.6, 2 / 3, 0.75, 1]).map(lambda share: Form(survivor=share))
    | st.integers(1, 120).map(lambda quarters: Form(guarantee=quarters / 4))
)
def test_a_form_is_read_back_from_its_own_words(form):
    assert Form.read("form", form.text) == form


def on_iam_2012(name, **terms):
    basis = mx.Basis("soa:2012 IAM Basic", "soa:G2", base_year=2012)
    return mx.value_portfolio(CASES / name, basis, 0.04, date="2025-01-01", **terms)


@pytest.mark.parametrize(
    ("name", "on_basis", "terms", "expected"),
    [
        ("bridge.csv", on_pri_2012, {}, 144_066),
        ("age_rating.csv", on_iam_2012, {"frequency": 12}, 111_323),
        ("lump.csv", on_pri_2012, {"revaluation": 0.02, "escalation": 0.02}, 172_153),
        ("next_payment.csv", on_iam_2012, {}, 90_817),
        ("cap.csv", on_pri_2012, {"inflation": 0.032}, 151_905),
        ("incdate.csv", on_pri_2012, {}, 163_957),
    ],
)
def test_each_column_is_valued_as_a_separate_valuer_found(name, on_basis, terms, expected):
    valuation = on_basis(name, **terms)
    assert valuation.total == approx(expected, rel=0.0005)
    assert codes(valuation) == []


def test_forms_are_valued_as_a_separate_valuer_found():
    lives = pd.read_csv(CASES / "form.csv").assign(spouse_birth=["1963-01-15", None], retirement_date="2026-03-31")
    values = mx.value_portfolio(lives, pri_2012(), 0.05, date="2026-03-31", **MONTHLY).lives["value"]
    assert values[0] == approx(178_659, rel=0.0005)
    certain = lives[1:].drop(columns="Option").assign(guarantee_end="2036-03-31")
    assert values[1] == approx(mx.value_portfolio(certain, pri_2012(), 0.05, date="2026-03-31", **MONTHLY).total)
    assert codes(on_pri_2012("form.csv")) == ["guarantee-start-unknown", "spouse-age-unknown"]


def at_fixed_rates(name, rates):
    lives = pd.read_csv(CASES / name).assign(Escalation=rates)
    return mx.value_portfolio(lives, pri_2012(), 0.05, date="2026-03-31", **MONTHLY).lives["value"].tolist()


@pytest.mark.parametrize(
    ("inflation", "rises"),
    [(0.032, [0.032, 0.025, 0.032, 0.032, 0.042, 0.03]), (0.06, [0.05, 0.025, 0.05, 0.05, 0.07, 0.03])],
)
def test_limited_increases_are_worth_the_fixed_rates_that_they_come_to(inflation, rises):
    valuation = on_pri_2012("lpi.csv", inflation=inflation)
    assert valuation.lives["value"].tolist() == approx(at_fixed_rates("lpi.csv", rises), rel=1e-12)
    assert any(text.startswith("LPI is taken to follow") for text in valuation.notes)


def test_each_index_has_its_own_rate_and_one_rate_for_two_is_queried():
    assert codes(on_pri_2012("cpi_rpi.csv", inflation=0.032)) == ["one-rate-for-indices"]
    valuation = on_pri_2012("cpi_rpi.csv", inflation="RPI=3.2%, CPI=2.5%")
    assert valuation.lives["value"].tolist() == approx(at_fixed_rates("cpi_rpi.csv", [0.032, 0.025]), rel=1e-12)
    assert codes(valuation) == []


@pytest.mark.slow
def test_inflation_and_fixed_increases_have_sensitivities_of_their_own():
    fixed = on_pri_2012("mix2.csv", **SPOUSES).sensitivities()["percent"]
    mixed = on_pri_2012("mix.csv", inflation=0.032, **SPOUSES).sensitivities()["percent"]
    assert fixed[["inflation +0.5%", "fixed increases +0.5%"]].tolist() == approx([0, 5.00], abs=0.005)
    assert mixed[["inflation +0.5%", "fixed increases +0.5%"]].tolist() == approx([0.05, 4.95], abs=0.005)


@pytest.mark.slow
def test_the_effect_of_each_term_on_a_whole_scheme(real_data):
    lives = pd.read_csv(real_data / "data" / "members" / "scheme.csv")
    usual = {"escalation": "CPI", "revaluation": "CPI", "inflation": 0.032}

    def values(**terms):
        found = mx.value_portfolio(lives, pri_2012(), 0.05, date="2026-03-31", **usual | MONTHLY | SPOUSES | terms)
        in_payment = found.totals("status")["value"]["pensioner"]
        return pd.Series({"all": found.total, "in payment": in_payment, "deferred": found.total - in_payment})

    before = values()

    def percent(**terms):
        return 100 * (values(**terms) / before - 1)

    assert percent(escalation="LPI 2.5%")["all"] == approx(-6.8, abs=0.05)
    assert percent(escalation="LPI 2.5%", inflation_volatility=0.015)["all"] == approx(-9.5, abs=0.05)
    assert percent(inflation={"CPI": 0.029, "RPI": 0.032})["all"] == approx(-4.4, abs=0.05)
    assert percent(lump_sum_multiple=3)["deferred"] == approx(15, abs=0.5)
    assert percent(commutation=0.25, commutation_factor=15)["deferred"] == approx(-3.7, abs=0.05)
    assert percent(interest_before_retirement=0.065)["all"] == approx(-6.4, abs=0.05)
    with_date = values(escalation=0.03, increase_date="1 April") / values(escalation=0.03)
    assert 100 * (with_date["in payment"] - 1) == approx(2.7, abs=0.05)


def test_the_rates_of_29_cfr_4044_53(real_data):
    folder = real_data / "data" / "standards"
    base = mx.read(folder / "IRS_base_2012.csv", column="Male HA")
    scale = mx.converge(mx.read_scale(folder / "MP2021_Adj_Males.csv"), LONG_TERM_RATES, start=2017, method="MP-2020")
    q = mx.project(base, scale, horizon=20, base_year=2012).q
    assert [q.loc[67, 2024], q.loc[68, 2025], q.loc[69, 2026]] == approx([0.01271, 0.01369, 0.01478], abs=1e-5)


def test_the_examples_of_26_cfr_1_430_d():
    lives = pd.DataFrame({"age": [72, 46], "amount": [1200, 23_000], "retirement_age": 65})
    interest = mx.segment_rates(0.0507, 0.0609, 0.0656)
    terms = {"before_retirement": mx.read("soa:3160"), "fractional": "woolhouse", **MONTHLY}
    valuation = mx.value_portfolio(lives, mx.read("soa:3161"), interest, **terms)
    assert valuation.lives["value"].tolist() == approx([10_535.79, 68_396.75], abs=0.005)


def paid_in_all(day, **row):
    """With no deaths and no interest, for a deferred pension of 1 a year."""
    lives = pd.DataFrame([{"status": "deferred", "amount": 1, "birth": "1970-04-01", "retirement_age": 60} | row])
    return mx.value_portfolio(lives, NOBODY_DIES, 0, date=day).total


@pytest.mark.parametrize("day", ["2026-01-31", "2026-02-28", "2026-03-31", "2026-08-15", "2027-12-31"])
def test_a_deferred_pension_meets_its_end_and_its_increases_on_the_right_days(day):
    assert paid_in_all(day, end_date="2035-04-01") == approx(5)
    assert paid_in_all(day, end_date="2035-03-31") == approx(4)
    assert paid_in_all(day, end_date="2032-04-01", escalation=0.1, increase_date="1 April") == approx(1.1 + 1.21)


@pytest.mark.parametrize(("timing", "payments"), [("arrears", 3), ("advance", 2)])
@pytest.mark.parametrize("day", ["2026-01-31", "2026-02-28", "2026-03-31"])
def test_a_payment_on_the_last_day_of_a_guarantee_is_guaranteed_only_in_arrears(day, timing, payments):
    row = {"age": 99.99, "amount": 1, "timing": timing, "next_payment": "2026-07-15"}
    for guarantee in ({"guarantee_end": "2028-07-15"}, {"retirement_date": "2023-07-15", "guarantee_period": 5}):
        lives = pd.DataFrame([row | guarantee])
        assert mx.value_portfolio(lives, NOBODY_DIES, 0, date=day, limit_age=100).total == approx(payments)


def test_a_rows_own_cap_replaces_the_defaults_and_is_queried_if_it_contradicts_the_row():
    expected = value(TWO, escalation=0.04).total
    capped = value(TWO | {"Cap": "4%"}, escalation="CPI max 2.5%", inflation=0.06)
    assert (capped.total, codes(capped)) == (approx(expected), [])
    for escalation in ("CPI max 2.5%", "5%"):
        contradicted = value(TWO | {"Cap": "4%", "Escalation": escalation}, inflation=0.06, revaluation="CPI max 0%")
        assert (contradicted.total, codes(contradicted)) == (approx(expected), ["limit-contradicts-increase"])
    assert "floor is above the cap" in refusal(value, TWO | {"Cap": "2%"}, escalation="CPI min 3%", inflation=0.03)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        *[("End date", cells) for cells in (["2019-01-31", "2010-05-15"], ["open", "n/a"], [2030, 2040])],
        *[("Option", cells) for cells in (["A", "B"], [1, 2], ["Pop-up 50% J&S", "Life"], ["P45", "P60"])],
        *[("Cap", cells) for cells in ([50_000, 60_000], ["Y", "N"], [1, 0], [5, 3])],
        *[("Commutation", cells) for cells in (["Y", "N"], [15, 18], [5000, 0], [0, 1])],
        *[("Age rating", cells) for cells in (["A", "B"], [75, 68], [1.5, 0])],
        *[("Lump sum", cells) for cells in (["Y", "N"], [-5, 9000])],
        *[("Next payment", cells) for cells in ([83.33, 0], ["9999-12-31", None])],
        *[("Floor", [1, 3]), ("Next increase", ["3%", "2%"]), ("Commutation factor", [15, 180])],
    ],
    ids=str,
)
def test_a_column_that_holds_something_else_changes_nothing_and_is_queried(heading, cells):
    queried = value(TWO | {heading: cells})
    assert queried.total == value(TWO).total
    assert len(codes(queried)) == 1
    assert codes(value(TWO | {heading: cells}, columns={heading: None})) == []


@pytest.mark.parametrize(
    ("heading", "cells", "code"),
    [
        ("Paid to", ["2025-01-31", None], "end-dates-soon"),
        ("Next payment", ["2035-01-15", None], "next-payment-late"),
        ("Next payment", ["2099-12-31", None], "next-payment-late"),
        ("Increase date", ["9999-12-31"] * 2, "next-increase-late"),
        ("Lump sum", [3, 3], "lump-sum-small"),
        ("Lump sum", [0, 90_000], "lump-sum-or-value"),
        ("Floor", ["3%", "3%"], "limit-contradicts-increase"),
    ],
)
def test_a_column_that_is_used_but_may_hold_something_else_is_queried(heading, cells, code):
    assert code in codes(value(TWO | {heading: cells}, escalation=0.02, frequency=12))
