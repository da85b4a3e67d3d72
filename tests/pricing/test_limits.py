"""What a price refuses or points out, and the last case on the other side of each line."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import paths_of, ragged, static

ENDING = ragged((60, 70), (2020, 2040), 1, "q = 1")[0]
UNENDING = ragged((60, 70), (2020, 2040), 1)[0]
OPEN = ragged((80, 90), (2020, 2040), 1, "open group")[0]
OLD = ragged((100, 110), (2020, 2040), 1)[0]
EVERY_AGE = static([0.01] * 151)


def annuity(table=ENDING, age=60, interest=0.02, **terms):
    return mx.annuity(table, age, interest, **terms)


def without(table, age, year):
    q = table.q
    q.loc[age, year] = np.nan
    return mx.Table.from_q(q)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("age", 0, 150),
        ("spouse_age", 0, 150),
        ("term", 0, 150),
        ("deferral", 0, 150),
        ("guarantee", 0, 150),
        ("frequency", 1, 365),
        ("year", 0, 9999),
        ("limit_age", 1, 151),
    ],
)
def test_the_range_of_each_number(name, least, most):
    fixed = {"table": EVERY_AGE, "age": 0, "spouse_age": 0, "survivor": "last", "timing": "advance"}
    assert annuity(**fixed | {name: least}) >= 0
    assert annuity(**fixed | {name: most}) >= 0
    assert refusal(annuity, **fixed | {name: least - 1}).startswith(f"{name} must be at least {least},")
    assert refusal(annuity, **fixed | {name: most + 1}).startswith(f"{name} must be at most {most:,},")


def test_the_range_of_years_survived():
    assert mx.survival(EVERY_AGE, 0, 150) == approx(0.99**150)
    assert refusal(mx.survival, EVERY_AGE, 0, 151).startswith("years must be at most 150")
    assert refusal(mx.survival, EVERY_AGE, 0, -1).startswith("years must be at least 0")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"table": "men.csv"}, "The table must be a Table, not a str"),
        ({"table": mx.Table.from_q(pd.Series({60: 0.1, 65: 0.2, 70: 0.3, 75: 1}))}, "age groups (70-74, ...)"),
        ({"table": mx.Table.from_q(ENDING.q[[2020, 2021, 2023]])}, "needs a table of consecutive years"),
        ({"table": ENDING.select(years=(2020, 2021)), "year": 2022}, "The year 2022 is not in the table"),
        ({"year": 2041}, "The year 2041 is not in the table, which covers 2020-2040."),
        ({"basis": "diagonal"}, "basis must be one of cohort, period"),
        ({"fractional": "linear"}, "fractional must be one of uniform, constant force"),
        ({"timing": "late"}, "timing must be one of arrears, advance"),
        ({"interest": "high"}, "interest must be a rate"),
        ({"escalation": "high"}, "escalation must be a rate"),
        ({"increase": "high"}, "increase must be a number"),
        ({"age": 71}, "age is 71, but the table covers ages 60-70. Forecast with a higher max_age."),
        ({"age": 65, "limit_age": 65}, "age is 65, which nobody reaches when the limiting age is 65."),
        ({"term": 1.00001}, "term is 1.00001 years, which is not a whole number of payments at 1 a year."),
        ({"guarantee": 0.3, "frequency": 4}, "guarantee is 0.3 years, which is not a whole number of payments at 4"),
        ({"term": 2, "guarantee": 3}, "The guarantee (3 years) is longer than the term (2 years)."),
        ({"spouse": ENDING}, "spouse_age or age_gap. It also needs survivor"),
        ({"survivor": "joint"}, "spouse_age or age_gap. It also needs survivor"),
        ({"spouse_age": 60}, "spouse_age or age_gap. It also needs survivor"),
        ({"spouse_age": 59, "survivor": 1}, "spouse_age is 59"),
        ({"spouse_age": 60, "survivor": "both"}, "survivor must be one of joint, last"),
        ({"spouse_age": 60, "survivor": 1.5}, "survivor is 1.5, more than the whole pension"),
        ({"increase": -0.3}, "below zero after 5 years"),
        ({"interest": {}}, "yield curve needs one spot rate for each of its terms"),
        ({"interest": pd.Series([0.01, 0.02], index=[5, 5])}, "no term twice"),
        ({"interest": {-1: 0.02}}, "A term of the yield curve must be at least"),
        ({"interest": {1001: 0.02}}, "A term of the yield curve must be at most 1,000"),
        ({"interest": {5: 2}}, "The yield at term 5 is 2"),
    ],
)
def test_refused_annuities(terms, message):
    assert message in refusal(annuity, **terms)


def test_a_life_too_young_is_not_told_to_raise_max_age():
    assert refusal(annuity, age=59.9) == "age is 59.9, but the table covers ages 60-70."


@pytest.mark.parametrize(
    ("function", "terms", "message"),
    [
        (mx.insurance, {"kind": "annuity"}, "kind must be one of death, endowment, pure endowment"),
        (mx.cash_flows, {"kind": "bond"}, "kind must be one of annuity, death"),
        (mx.insurance, {"kind": "endowment"}, "An endowment needs a term."),
        (mx.insurance, {"kind": "pure endowment"}, "An endowment needs a term."),
        (mx.insurance, {"spouse_age": 60, "survivor": 0.5}, "survivor must be joint (first death) or last"),
        (mx.duration, {"kind": "death", "guarantee": 1}, "terms of an annuity, not of an insurance"),
        (mx.duration, {"kind": "death", "timing": "advance"}, "terms of an annuity, not of an insurance"),
        (mx.duration, {"term": 0}, "worth nothing"),
        (mx.net_premium, {"kind": "annuity"}, "no time in which to pay premiums"),
        (mx.net_premium, {"premium_term": 0}, "no time in which to pay premiums"),
        (mx.net_premium, {"term": 3, "premium_term": 4}, "premium term (4 years) is longer than the cover (3 years)."),
        (mx.net_premium, {"term": 3, "premium_term": 3.25, "premium_frequency": 4}, "longer than the cover"),
    ],
)
def test_other_refused_contracts(function, terms, message):
    assert message in refusal(function, ENDING, 60, 0.02, **terms)


def test_a_life_table_is_of_one_table_from_a_whole_age():
    assert refusal(mx.life_table, paths_of(ENDING, [ENDING])).startswith("The table must be a Table, not a Paths")
    assert refusal(mx.life_table, ENDING, 60.5).startswith("age must be a whole number")
    assert refusal(mx.life_expectancy, ENDING, 59).startswith("age is 59")
    assert mx.life_table(OPEN, 93).index.tolist() == [93]


def test_two_simulations_need_as_many_paths():
    couple = {"spouse": paths_of(ENDING, [ENDING] * 3), "spouse_age": 60, "survivor": 1}
    assert "same number of paths" in refusal(annuity, paths_of(ENDING, [ENDING] * 2), **couple)


def test_what_is_just_allowed():
    assert annuity(age=70.9, timing="advance") == 1
    assert annuity(age=64.5, limit_age=65, timing="advance") == 1
    assert annuity(term=0.3333333, frequency=3) == annuity(term=1 / 3, frequency=3)
    assert annuity(interest={0: 0.1, 1000: 0.02}) == approx(annuity())
    assert annuity(spouse_age=62, survivor=" 0.5") == annuity(spouse_age=62, survivor=0.5)
    assert annuity(mx.Table.from_q(ENDING.q[[2020, 2025]]), year=2025, basis="period") == annuity(
        year=2025, basis="period"
    )


def test_a_falling_amount_may_reach_zero_or_pass_it_when_nobody_is_left():
    table = static([0.5, 0.5, 0.5, 1])
    assert mx.annuity(table, 0, 0, increase=-0.5) == approx(0.5 + 0.25 * 0.5)


@pytest.mark.parametrize(
    ("age", "terms", "longest"),
    [(60, {}, 11), (60, {"timing": "advance"}, 12), (60.5, {"frequency": 2}, 10.5), (60, {"deferral": 2}, 9)],
)
def test_a_term_may_use_the_last_age_and_no_more(age, terms, longest):
    assert annuity(UNENDING, age, term=longest, **terms) == approx(
        annuity(UNENDING, age, term=longest, limit_age=72, **terms)
    )
    assert refusal(annuity, UNENDING, age, term=longest + 1 / terms.get("frequency", 1), **terms) == (
        f"A life aged {age} can outlive the table: the table stops at age 70. "
        "Forecast with max_age=120, or give a limit_age up to 72, or a shorter term."
    )


def test_a_table_ends_by_itself_from_age_110():
    assert mx.life_expectancy(static([0.5, 0.5], 109), 109) == approx(0.75 + 0.375 + 0.125)
    assert "can outlive the table" in refusal(mx.life_expectancy, static([0.5, 0.5], 108), 108)
    assert "can outlive the table" in refusal(annuity, UNENDING, limit_age=73)
    assert "A life aged 62 can outlive" in refusal(annuity, spouse=UNENDING, spouse_age=62, survivor=0.5)


@pytest.mark.parametrize(
    ("table", "age", "terms", "last_year"),
    [
        (ENDING, 60, {"term": 6}, 2027),
        (ENDING, 60.5, {"term": 5.5, "frequency": 2}, 2027),
        (ENDING, 60, {"limit_age": 68}, 2028),
        (UNENDING, 60, {"term": 11}, 2032),
        (OLD, 101, {}, 2031),
        (OPEN, 81, {}, 2031),
    ],
)
def test_the_horizon_that_is_asked_for_is_just_enough(table, age, terms, last_year):
    def value(until):
        return annuity(table.select(years=(2020, until)), age, year=2022, **terms)

    assert value(last_year) == approx(value(2040), rel=1e-13)
    for until in (2023, last_year - 1):
        assert refusal(value, until).startswith(
            f"A life aged {age} in 2022 needs rates to {last_year}, but the table stops in {until}. "
            f"Forecast with a horizon of at least {last_year - 2019}, or use basis=period."
        )


def test_too_few_ages_and_too_few_years():
    message = refusal(annuity, UNENDING.select(years=(2020, 2025)), term=12)
    assert message.startswith("A life aged 60 can outlive the table's ages and years: the table stops at age 70.")


def test_a_missing_cell_matters_only_to_a_life_that_meets_it():
    holed = without(ENDING, 63, 2023)
    assert refusal(annuity, holed).startswith("The table has no rate at age 63 in 2023.")
    assert refusal(annuity, holed, 63, year=2023, term=1).startswith("The table has no rate at age 63 in 2023.")
    assert refusal(annuity, holed, 60.5, year=2021).startswith("The table has no rate at age 63 in 2023.")
    assert refusal(annuity, holed, 60.5).startswith("The table has no rate at age 63 in 2023.")
    assert refusal(annuity, static([0.1, np.nan, 1], 60)).startswith("The table has no rate at age 61. ")
    assert annuity(holed, term=3) == annuity(term=3)
    assert annuity(holed, 61) == annuity(age=61)
    assert mx.survival(holed, 60.5, 2.5, 2021) == mx.survival(ENDING, 60.5, 2.5, 2021)


def test_the_missing_cell_that_is_named_is_one_that_the_life_meets():
    holed = without(without(ENDING, 62, 2020), 63, 2022)
    assert refusal(annuity, holed, 61).startswith("The table has no rate at age 63 in 2022.")


def test_premiums_for_a_spouses_share_need_only_the_members_rates():
    couple = {"term": 1, "spouse": static([0.1], 60), "spouse_age": 60, "survivor": 0.5}
    premium = mx.net_premium(ENDING, 60, 0.02, "annuity", premium_term=5, **couple)
    assert premium == approx(annuity(**couple) / annuity(term=5, timing="advance"))


def test_a_result_on_a_table_is_a_float():
    for result in (annuity(), mx.survival(ENDING, 60, 1), mx.life_expectancy(ENDING, 60)):
        assert type(result) is float


@pytest.mark.parametrize("age", [0, 0.5, 1, 1.5])
def test_cells_after_everyone_has_died_may_be_missing(age):
    holed = static([0.2, 1, np.nan, np.nan, 0.5])
    assert mx.life_expectancy(holed, age) == approx(mx.life_expectancy(static([0.2, 1, 0.5, 0.5, 1]), age))


def test_an_open_group_in_which_nobody_dies_has_no_usable_rate():
    table = mx.Table.from_m(pd.Series({99: 0.5, "100+": 0.0}))
    assert refusal(mx.life_expectancy, table, 99).startswith("The table has no rate at age 100+.")


def test_every_path_must_end():
    paths = paths_of(ENDING, [ENDING, UNENDING])
    assert refusal(annuity, paths).startswith("Some paths do not end at age 70.")
    assert "max_age=120" in refusal(mx.life_expectancy, paths, 60)
    assert "can outlive the table" in refusal(mx.life_expectancy, paths_of(UNENDING, [ENDING]), 60)


def test_a_low_open_group_is_noted_only_if_it_is_entered():
    assert notes(annuity, OPEN, 85, term=6, year=2020) == [
        "From age 90 on, the open group's death rate is taken as constant."
    ]
    assert notes(annuity, OPEN, 85, term=5, year=2020) == []
    assert notes(annuity, OPEN, 85, term=6, timing="advance", year=2020) == []
    assert notes(annuity, OPEN, 90, term=1, timing="advance", year=2020) == []
    assert notes(annuity, ragged((100, 110), None, 1, "open group")[0], 105) == []
    assert notes(annuity, year=2020) == []


def test_a_short_yield_curve_is_noted_only_if_a_payment_outlasts_it():
    curve = {1: 0.01, 2: 0.01, 4: 0.02}
    assert notes(annuity, year=2020, interest=curve, term=5) == [
        "The yield curve ends at 4 years; its last rate is used for later payments."
    ]
    assert notes(annuity, year=2020, interest=curve, term=4) == []
    assert notes(annuity, year=2020, interest=curve, age=66) == []
    [query] = notes(annuity, year=2020, interest={0.5: 0.02}, deferral=20)
    assert "curve" not in query
