"""Bounds, on paths whose order is known: each is the central table times a factor."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis.bounds import expectancy_bounds
from tests.analysis.by_hand import annuity_on, cohort_q, paths_of, rates, scaled_paths

CENTRAL = rates([[0.1 + 0.05 * age - 0.01 * year for year in range(8)] for age in range(6)])
PATHS = scaled_paths(CENTRAL, np.linspace(0.6, 1.6, 201))
FACTORS = [1.575, 1.45, 1, 0.75, 0.625]
"""At 97.5%, 85%, 15% and 2.5% of the way from 0.6 to 1.6. The best estimate is not the median, which is 1.1."""
COLUMNS = ["95% lower", "70% lower", "best estimate", "70% upper", "95% upper"]


def scaled(factor):
    return mx.Table.from_q(CENTRAL.q * factor)


def test_bounds_are_quantiles_of_the_price_at_hus_three_rates():
    bounds = mx.price_bounds(PATHS, 61, term=3)
    assert bounds.columns.tolist() == COLUMNS
    assert bounds.index.name == "interest"
    assert bounds.index.tolist() == [0.005, 0.015, 0.025]
    q = np.array(cohort_q(CENTRAL, 61, 3))
    for interest, row in bounds.iterrows():
        assert row.tolist() == approx([annuity_on(factor * q, interest) for factor in FACTORS])


@pytest.mark.parametrize(
    ("interests", "label"), [("4%", 0.04), ({1: 0.04, 5: 0.04}, "curve"), (pd.Series({1: 0.04, 5: 0.04}), "curve")]
)
def test_one_rate_or_a_curve(interests, label):
    best = mx.price_bounds(PATHS, 61, interests, term=3)["best estimate"]
    assert best.to_dict() == approx({label: annuity_on(cohort_q(CENTRAL, 61, 3), 0.04)})


def test_segment_rates_are_one_basis_and_not_three_flat_rates():
    best = mx.price_bounds(PATHS, 61, mx.segment_rates(0.04, 0.05, 0.06), term=3)["best estimate"]
    assert best.to_dict() == approx({"segment rates": annuity_on(cohort_q(CENTRAL, 61, 3), 0.04)})


@pytest.mark.parametrize(
    "terms",
    [
        {"term": 2, "deferral": 1, "timing": "advance", "frequency": 4, "escalation": 0.03, "guarantee": 1},
        {"increase": 0.1, "year": 2002, "basis": "period", "limit_age": 65},
        {"term": 2, "frequency": 2, "fractional": "constant force"},
        {"term": 2, "frequency": 2},
        {"term": 2, "spouse": rates([[0.3]] * 9), "spouse_age": 62, "survivor": 0.5},
    ],
)
def test_every_term_reaches_the_price(terms):
    expected = [mx.annuity(scaled(factor), 61, 0.04, **terms) for factor in FACTORS]
    assert mx.price_bounds(PATHS, 61, 0.04, **terms).iloc[0].tolist() == approx(expected)


def test_an_insurance_is_dear_where_an_annuity_is_cheap():
    bounds = mx.price_bounds(PATHS, 60, 0.05, kind="death", term=1).iloc[0]
    assert bounds.tolist() == approx([0.1 * factor / 1.05 for factor in reversed(FACTORS)])


def test_the_best_estimate_has_both_lives_on_their_central_tables():
    bounds = mx.price_bounds(PATHS, 60, 0, term=1, spouse=PATHS, spouse_age=62, survivor="joint").iloc[0]
    assert bounds.tolist() == approx([(1 - 0.1 * factor) * (1 - 0.2 * factor) for factor in FACTORS])


def test_the_spouses_best_estimate_is_on_the_spouses_own_table():
    spouse = scaled_paths(scaled(2), np.linspace(0.6, 1.3, 201))
    bounds = mx.price_bounds(PATHS, 60, 0, term=1, spouse=spouse, spouse_age=62, survivor="joint")
    assert bounds["best estimate"].item() == approx((1 - 0.1) * (1 - 0.4))


def test_bounds_on_life_expectancy():
    ending = CENTRAL.q
    ending.loc[65] = 1
    central = mx.Table.from_q(ending)
    paths = paths_of(central, [np.where(ending == 1, 1, ending * factor) for factor in np.linspace(0.6, 1.6, 201)])
    bounds = expectancy_bounds(paths, [62, 63], 2002)
    assert bounds.columns.tolist() == COLUMNS
    assert bounds.index.name == "age"
    for age in (62, 63):
        q = np.array(cohort_q(central, age, 65 - age, 2002))
        assert bounds.loc[age].tolist() == approx([0.5 + annuity_on(factor * q, 0) for factor in FACTORS])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"paths": CENTRAL}, "need simulated paths"), ({"interests": "high"}, "^interest"), ({"trem": 3}, "term")],
)
def test_refusals(arguments, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.price_bounds(**{"paths": PATHS, "age": 61, "term": 2, **arguments})
