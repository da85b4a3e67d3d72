"""Select lives, Woolhouse's rule, segment rates and inflation, each against its definition."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from tests.slow_pricer import Life, Policy, Rates, discount
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import improving, paths_of, ragged

TABLE, RATES = ragged((95, 112), (2020, 2045), seed=5)
SEGMENTS = mx.segment_rates(0.01, 0.04, 0.07)
INFLATION = {1: 0.05, 4: 0.02, 30: 0.03}


@pytest.fixture(scope="module")
def am92():
    return mx.read("soa:2360")


@pytest.mark.parametrize("age", [50, 50.5, 51, 53])
def test_a_select_life_meets_its_own_row_and_then_the_ultimate_rates(am92, age):
    own_row = {50: am92.select_q.loc[50, 0], 51: am92.select_q.loc[50, 1]}
    rates = Rates(lambda age, _: own_row.get(age, am92.q.loc[age].item()), am92.ages[-1])
    life = Life(rates, age, 2020)
    assert mx.annuity(am92, age, 0.04, select_age=50) == approx(Policy(life).value(0.04), rel=1e-11)
    assert mx.insurance(am92, age, 0.04, select_age=50) == approx(Policy(life, "death").value(0.04), rel=1e-11)
    assert mx.life_expectancy(am92, age, select_age=50) == approx(life.expectancy(), rel=1e-11)
    assert mx.survival(am92, age, 3, select_age=50) == approx(life.alive(3), rel=1e-11)


def test_selection_lasts_through_improvements_and_paths(am92):
    projected = mx.project(am92, 0.02, 80, base_year=2000)
    first, second = am92.select_q.loc[50] * [0.98**5, 0.98**6]
    assert mx.survival(projected, 50, 2, 2005, select_age=50) == approx((1 - first) * (1 - second))
    paths = paths_of(projected, [mx.adjust(projected, 0.5)])
    assert mx.survival(paths, 50, 1, 2005, select_age=50) == approx([1 - first / 2])


def test_with_no_select_age_the_ultimate_rates_are_used_with_a_note(am92):
    assert mx.annuity(am92, 50, 0.04) == approx(mx.annuity(mx.read("soa:2513"), 50, 0.04))
    assert "ultimate rates" in notes(mx.annuity, am92, 50, 0.04)[0]
    assert notes(mx.annuity, am92, 50, 0.04, select_age=50) == []


def test_a_select_age_that_cannot_be(am92):
    assert "is not a select table" in refusal(mx.annuity, improving(), 65, 0.04, select_age=60)
    assert "before the age at selection (51)" in refusal(mx.annuity, am92, 50, 0.04, select_age=51)
    assert "selection is 99, but the table has select rates only for ages 17-90" in refusal(
        mx.annuity, am92, 99, 0.04, select_age=99
    )


@given(st.sampled_from([2, 4, 12]), st.sampled_from([0, 1.5]), st.sampled_from([3, None]), st.sampled_from([96, 97.3]))
def test_woolhouse_is_the_yearly_annuity_less_a_share_of_two_endowments(m, deferral, term, age):
    life = Life(RATES, age, 2020)

    def endowment(years):
        return Policy(life, "pure endowment", term=0, deferral=years).value(0.05)

    yearly = Policy(life, timing="advance", term=term, deferral=deferral).value(0.05)
    ends = endowment(deferral) - (endowment(deferral + term) if term else 0)
    for timing, share in (("advance", (m - 1) / (2 * m)), ("arrears", (m + 1) / (2 * m))):
        terms = {"term": term, "deferral": deferral, "timing": timing, "frequency": m, "fractional": "woolhouse"}
        assert mx.annuity(TABLE, age, 0.05, **terms) == approx(yearly - share * ends, rel=1e-10)
        assert mx.cash_flows(TABLE, age, 0.05, **terms)["present_value"].sum() == approx(yearly - share * ends)


def test_woolhouse_leaves_guaranteed_years_and_a_broken_last_year_as_they_are():
    monthly = {"frequency": 12, "timing": "advance"}
    life = Life(RATES, 96, 2020)
    certain = Policy(life, term=2, guarantee=2, **monthly).value(0.05)
    broken = Policy(life, term=0.5, deferral=5, **monthly).value(0.05)
    between = mx.annuity(TABLE, 96, 0.05, term=3, deferral=2, fractional="woolhouse", **monthly)
    whole = mx.annuity(TABLE, 96, 0.05, term=5.5, guarantee=2, fractional="woolhouse", **monthly)
    assert whole == approx(certain + between + broken, rel=1e-10)


def test_woolhouse_changes_no_yearly_annuity_and_is_no_rule_for_an_insurance():
    assert mx.annuity(TABLE, 96, 0.05, fractional="woolhouse") == mx.annuity(TABLE, 96, 0.05)
    assert "for annuities" in refusal(mx.insurance, TABLE, 96, 0.05, fractional="woolhouse")


def test_a_payment_at_a_segments_boundary_is_in_the_later_one():
    flows = mx.cash_flows(improving(), 65, SEGMENTS, deferral=1 / 3, frequency=3).set_index("time")["discount"]
    flows.index = flows.index.round(6)
    assert flows[[4.666667, 5, 19.666667, 20]].tolist() == approx(
        [1.01 ** -(14 / 3), 1.04**-5, 1.04 ** -(59 / 3), 1.07**-20]
    )
    assert "second segment rate is 4" in refusal(mx.segment_rates, 0.01, 4, 0.05)


@pytest.mark.parametrize("curve", [INFLATION, pd.Series(INFLATION)], ids=["dict", "Series"])
def test_escalation_on_a_curve_is_the_rise_in_prices_to_each_anniversary(curve):
    expected = 0
    for number, (time, amount, chance) in enumerate(Policy(Life(RATES, 96, 2020), deferral=1.5, frequency=4).payments):
        rise = discount(INFLATION, 1.5) / discount(INFLATION, 1.5 + number // 4)
        expected += rise * amount * chance * discount(0.04, time)
    assert mx.annuity(TABLE, 96, 0.04, deferral=1.5, frequency=4, escalation=curve) == approx(expected, rel=1e-11)


def test_a_curve_of_inflation_that_ends_is_noted():
    assert (
        "The inflation curve ends at 4 years" in notes(mx.annuity, TABLE, 96, 0.04, year=2020, escalation={4: 0.02})[0]
    )
