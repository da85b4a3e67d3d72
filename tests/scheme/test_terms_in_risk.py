"""Sensitivities, scenarios and the members' own deaths follow every term of a pension."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.schemes.risk import own_deaths
from mortxl.schemes.valuation import scheme_of
from mortxl.tables.adjustments import rated_on_same_ages
from mortxl.tables.long_term import USUAL_TAPER, USUAL_YEARS, LongTermRate, StraightLine, with_long_term_shift
from mortxl.tables.paths import with_departures
from tests.tables_for_tests import paths_of, ragged, static

pytestmark = pytest.mark.filterwarnings("ignore::mortxl.MortxlWarning")
YEARS = (2020, 2060)
RETIRED, _ = ragged((88, 112), YEARS, "retired", "q = 1")
WORKING, _ = ragged((88, 104), YEARS, "working")
WIDOWED, _ = ragged((88, 111), YEARS, "widowed", "open group")
CASH = {"lump_sum_multiple": 3, "commutation": 0.25, "commutation_factor": 4}


def members(fixed_shift=0.0, whole_ages=False):
    """Pairs of lives, so that each batch has more than one."""
    rows = [
        {"age": 92, "status": "deferred", "form": "50% J&S", "escalation": "CPI min 0% max 2.5%", **CASH},
        {"age": 94, "status": "deferred", "form": "5 C&L", "escalation": "RPI min 3% max 5%", "age_rating": 2},
        {"age": 93, "status": "deferred", "survivor": 0.6, "guarantee": 2, "lump_sum": 5000, "count": 3},
        {"age": 101, "status": "pensioner", "survivor": 0.5, "escalation": "CPI + 1%", "multiplier": 1.5},
        {"age": 99, "status": "pensioner", "escalation": "0%", "term": 4},
    ]
    older = 1 if whole_ages else 1.37
    lives = pd.DataFrame([*rows, *(row | {"age": row["age"] + older} for row in rows)])
    lives["amount"] = 100.0 * (lives.index + 5)
    lives["escalation"] = lives["escalation"].fillna(f"{100 * (0.02 + fixed_shift):.4f}%")
    lives["revaluation"] = ["CPI max 2.5%", f"{100 * (0.04 + fixed_shift):.4f}%"] * len(rows)
    return lives


def valued(terms, tables, interest=0.0, inflation=0.0, fixed=0.0, change=lambda table: table):
    return mx.value_portfolio(
        members(fixed),
        interest={1: 0.02 + interest, 40: 0.04 + interest},
        interest_before_retirement=0.06 + interest,
        inflation={"CPI": 0.023 + inflation, "RPI": 0.032 + inflation},
        date="2025-03-31",
        retirement_age=98,
        age_gap=0,
        married=0.8,
        **{role: change(table) for role, table in tables.items()},
        **terms,
    )


TABLES = {"table": RETIRED, "before_retirement": WORKING}
WITH_DATES = {"increase_date": "1 July", "next_payment": "2025-04-20", "inflation_volatility": 0.015}


@pytest.mark.parametrize(
    ("terms", "tables"),
    [
        pytest.param({"frequency": 12, "timing": "advance"}, TABLES, id="monthly"),
        pytest.param({"frequency": 4, **WITH_DATES}, TABLES, id="dates", marks=pytest.mark.slow),
        pytest.param({"frequency": 1}, TABLES, id="yearly", marks=pytest.mark.slow),
        pytest.param({"frequency": 12, "fractional": "woolhouse"}, TABLES, id="Woolhouse", marks=pytest.mark.slow),
        pytest.param({"frequency": 2, "fractional": "constant force"}, TABLES, id="force", marks=pytest.mark.slow),
        pytest.param({"frequency": 2}, TABLES | {"spouse_table": WIDOWED}, id="open group", marks=pytest.mark.slow),
    ],
)
def test_each_sensitivity_is_a_fresh_valuation_with_that_one_change(terms, tables):
    usual = StraightLine(USUAL_YEARS).convergence(2025, LongTermRate.flat(0, USUAL_TAPER))
    changes = {"as valued": {}}
    for sign, word, by in (("-", "younger", -1), ("+", "older", 1)):
        changes |= {
            f"interest {sign}0.5%": {"interest": by * 0.005},
            f"inflation {sign}0.5%": {"inflation": by * 0.005},
            f"fixed increases {sign}0.5%": {"fixed": by * 0.005},
            f"mortality {sign}10%": {"change": lambda table, by=by: mx.adjust(table, 1 + by * 0.1)},
            f"long-term rate {sign}0.25%": {"change": lambda t, by=by: with_long_term_shift(t, by * 0.0025, usual)},
            f"a year {word}": {"change": lambda table, by=by: rated_on_same_ages(table, by)},
        }
    fresh = {name: valued(terms, tables, **change).total for name, change in changes.items()}
    assert valued(terms, tables).sensitivities()["value"].to_dict() == approx(fresh, rel=1e-11)


def test_a_sensitivity_that_runs_off_its_table_is_refused_as_a_valuation_would_be():
    table = static([0.1, 0.2, 0.3, np.nan, 0.5, 1], 60)
    valuation = mx.value_portfolio(pd.DataFrame({"age": [60, 60], "amount": 1, "term": 3, "frequency": 12}), table, 0)
    with pytest.raises(mx.MortxlError, match="no rate at age 62"):
        valuation.sensitivities()


def departed(table, ratio):
    q = table.q.loc[:, 2020:]
    return mx.Table.from_q(q.where(q == 1, np.minimum(q * ratio, 1)))


def test_at_whole_ages_a_scenario_is_the_valuation_on_its_tables():
    """Each path is a multiple of the rates, so that it moves a rated table and a joined one in the same way."""
    ratios = [0.8, 1.0, 1.3]
    simulation = paths_of(RETIRED, [departed(RETIRED, ratio) for ratio in ratios])
    terms = {"interest": 0.03, "interest_before_retirement": 0.06, "inflation": {"CPI": 0.023, "RPI": 0.032}}
    terms |= {"year": 2025, "frequency": 12, "retirement_age": 98, "age_gap": 0, "married": 0.8}
    lives = members(whole_ages=True).query("age_rating != 2")
    rated = members(whole_ages=True).query("age_rating == 2").assign(age_rating=-2)
    for rows in (lives, rated):
        exact = [
            mx.value_portfolio(rows, departed(RETIRED, r), before_retirement=departed(WORKING, r), **terms).total
            for r in ratios
        ]
        for paths in (simulation, with_departures(RETIRED, simulation)):
            scenarios = mx.value_portfolio(rows, paths, before_retirement=WORKING, **terms).scenarios
            assert scenarios.tolist() == approx(exact, rel=1e-11)


def test_scenarios_do_not_depend_on_the_blocks_in_which_paths_are_drawn():
    futures = [departed(RETIRED, 0.7 + number / 50) for number in range(7)] * 17
    lives = pd.DataFrame({"age": [95.5, 99.2], "sex": ["male", "female"], "amount": 1, "survivor": 0.5})

    def scenarios(mens_block, womens_block):
        paths = {"male": paths_of(RETIRED, futures, mens_block), "female": paths_of(RETIRED, futures, womens_block)}
        return mx.value_portfolio(lives, paths, 0.03, 2025, age_gap=2).scenarios

    assert scenarios(30, 119).tolist() == approx(scenarios(100, 100)[:7].tolist() * 17, rel=1e-13)


HALVES = static([0.5, 0.5, 1], 98)
DRAWS = 20_000


def drawn(rows, **terms):
    valuation = mx.value_portfolio(pd.DataFrame(rows), HALVES, 0, timing="advance", **terms)
    return own_deaths(scheme_of(valuation), valuation.total, DRAWS, seed=1)


def assert_outcomes(totals, chances):
    found = {total: count / DRAWS for total, count in Counter(totals.round(9).tolist()).items()}
    assert found == approx(chances, abs=4 * math.sqrt(0.25 / DRAWS))


def test_own_deaths_pay_the_cash_and_the_reduced_pension_only_to_those_who_retire():
    """At retirement, 300 and 25 x 4 in cash and the first 75; a year later another 75. Each is discounted once."""
    row = {"age": 98, "status": "deferred", "amount": 100, **CASH}
    totals = drawn([row], retirement_age=99, interest_before_retirement="25%")
    assert_outcomes(totals, {0: 0.5, 0.8 * 475: 0.25, 0.8 * 550: 0.25})


@pytest.mark.parametrize(
    ("term", "chances"),
    [
        ({"form": "50% J&S"}, {0: 1 / 2, 75: 3 / 16, 125: 1 / 16, 150: 1 / 4}),
        ({"survivor": 0.5}, {0: 1 / 4, 50: 1 / 8, 100: 1 / 8, 75: 3 / 16, 125: 1 / 16, 150: 1 / 4}),
    ],
)
def test_own_deaths_pay_a_forms_spouse_only_if_the_member_retires(term, chances):
    row = {"age": 98, "status": "deferred", "amount": 100, "spouse_age": 98, **term}
    totals = drawn([row], retirement_age=99, commutation=0.25, commutation_factor=1)
    with_cash = Counter()
    for total, chance in chances.items():
        with_cash[total + 25 * (total in (75, 125, 150))] += chance
    assert_outcomes(totals, dict(with_cash))


def test_own_deaths_follow_a_rows_age_rating():
    assert_outcomes(drawn([{"age": 98, "amount": 100, "age_rating": 1}]), {100: 0.5, 200: 0.5})


@pytest.mark.parametrize("count", [4, 400])
def test_a_count_is_that_many_independent_lives(count):
    """Each is paid 1 or 2, with even chances."""
    totals = drawn([{"age": 99, "amount": 1, "count": count}])
    spread = math.sqrt(count) / 2
    assert totals.mean() == approx(1.5 * count, abs=4 * spread / math.sqrt(DRAWS))
    assert totals.std() == approx(spread, rel=0.02)


def test_the_tranches_of_counted_lives_die_together():
    """The second tranche's spouse cannot outlive a payment, so that it is paid just as the first is."""
    tranche = {"id": "A", "age": 99, "amount": 1, "count": 2}
    totals = drawn([tranche, tranche | {"spouse_age": 100, "survivor": 0.5}])
    assert_outcomes(totals, {4: 0.25, 6: 0.5, 8: 0.25})
