"""`longevity_risk`, on a fit whose simulations are evenly spread, so that every quantile is known."""

import numpy as np
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes
from tests.analysis.by_hand import population, rates, scaled_paths, spy_on

YOUNGER = mx.fit(population(ages=(70, 75), years=(2000, 2004)), "CBD")
OLDER = mx.fit(population(ages=(80, 85), years=(2000, 2004)), "CBD")
CENTRAL = rates([[0.2, 0.2], [0.2, 0.2]])


@pytest.fixture(autouse=True)
def calls(monkeypatch):
    """q is 0.2. In run-off it is spread evenly from 0.1 to 0.3, and a year on from 0.18 to 0.22."""
    results = {
        "forecast": lambda call: CENTRAL,
        "simulate": lambda call: scaled_paths(CENTRAL, np.linspace(0.5, 1.5, call.paths)),
        "simulate_one_year": lambda call: scaled_paths(CENTRAL, np.linspace(0.9, 1.1, call.paths)),
    }
    return {name: spy_on(monkeypatch, mx.Fit, name, result) for name, result in results.items()}


def price(table):
    """1,000 to those who live a year."""
    return 1000 * mx.annuity(table, 60, 0, term=1, year=2000)


def test_the_stress_is_a_fifth_off_and_value_at_risk_is_one_in_two_hundred():
    with collect_notes() as notes:
        risk = mx.longevity_risk(OLDER, price)
    assert risk.index.name == "measure"
    assert risk.index.tolist() == ["best estimate", "stress", "run-off VaR", "one-year VaR"]
    assert risk["value"].tolist() == approx([800, 840, 899, 819.8])
    assert risk["capital"].tolist() == approx([0, 40, 99, 19.8])
    assert risk["percent"].tolist() == approx([0, 5, 12.375, 2.475])
    assert notes == []


def test_another_level_and_no_refits():
    risk = mx.longevity_risk(OLDER, price, 101, 0, level=0.75)
    assert risk["value"].tolist() == approx([800, 840, 850])


def test_what_is_simulated_by_default(calls):
    mx.longevity_risk(OLDER, price)
    assert {(call.horizon, call.max_age) for each in calls.values() for call in each} == {(41, 120)}
    assert [(call.paths, call.seed, call.risks) for call in calls["simulate"]] == [(5000, 1, "process, drift")]
    assert [(call.paths, call.seed) for call in calls["simulate_one_year"]] == [(1000, 1)]


def test_the_choices_reach_the_simulations(calls):
    mx.longevity_risk(OLDER, price, 30, 20, 9, horizon=7, risks="process", executor="a pool")
    (run_off,), (one_year,) = calls["simulate"], calls["simulate_one_year"]
    assert (run_off.horizon, run_off.paths, run_off.seed, run_off.executor) == (7, 30, 9, "a pool")
    assert run_off.risks == "process"
    assert (one_year.horizon, one_year.paths, one_year.seed, one_year.executor) == (7, 20, 9, "a pool")


def test_a_fit_for_each_sex(calls):
    with pytest.warns(mx.MortxlWarning, match="share every shock"):
        risk = mx.longevity_risk(
            {"male": OLDER, "female": YOUNGER}, lambda tables: price(tables["male"]) + price(tables["female"]), refits=0
        )
    assert risk["value"].tolist() == approx([1600, 1680, 1798])
    assert [(call.self.data, call.horizon) for call in calls["simulate"]] == [(OLDER.data, 51), (YOUNGER.data, 51)]


def test_fewer_than_five_paths_in_the_tail_are_noted():
    with collect_notes() as notes:
        mx.longevity_risk(OLDER, price, 1000, 999)
    assert notes == ["The one-year VaR rests on fewer than five of its 999 paths, so it is rough. Use more paths."]


def test_a_liability_of_nothing_has_no_percentages():
    assert mx.longevity_risk(OLDER, lambda table: 0 * price(table), 10, 0)["percent"].isna().all()


@pytest.mark.parametrize(("level", "message"), [(0.49, "at least 0.5"), (1, "at most 0.9999")])
def test_the_level_is_in_the_upper_tail(level, message):
    with pytest.raises(mx.MortxlError, match=f"^level must be {message}"):
        mx.longevity_risk(OLDER, price, level=level)
