"""Scales, and the tables projected by them: q(x, t) = q(x, t-1) (1 - rate(x, t))."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import ragged, static

TABLE = ragged((70, 73), (2020, 2025), 1)[0]
SCALE = pd.DataFrame(np.arange(12).reshape(4, 3) / 100 - 0.02, index=range(70, 74), columns=[2026, 2027, 2028])


def test_a_scale_keeps_its_rates():
    scale = mx.Scale.from_rates(SCALE, name="Ours")
    shown = scale.rates
    shown.iloc[0, 0] = 0.3
    pd.testing.assert_frame_equal(scale.rates, SCALE.rename_axis(index="age", columns="year"))
    assert repr(scale) == "<Scale: Ours, ages 70-73, years 2026-2028>"
    by_age = mx.Scale.from_rates(pd.Series({70: 0.49, 71: -0.49}))
    assert by_age.rates.to_dict() == {"all years": {70: 0.49, 71: -0.49}}
    assert repr(by_age) == "<Scale: ages 70-71, all years>"


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (0.5, "The improvement rate is 0.5 at age 71, which is too large"),
        (-0.5, "The improvement rate is -0.5 at age 71, which is too large"),
        (-np.inf, "The improvement rates hold -inf at age 71. They cannot be infinite."),
    ],
)
def test_refused_scales(rate, message):
    assert message in refusal(mx.Scale.from_rates, pd.Series({70: 0.01, 71: rate}))


def test_a_projection_starts_from_the_last_year():
    projected = mx.project(TABLE, SCALE, 3)
    assert projected.years == (2025, 2026, 2027, 2028)
    for age in TABLE.ages:
        q = TABLE.q.loc[age, 2025]
        assert projected.q.loc[age, 2025] == q
        for year in SCALE:
            q *= 1 - SCALE.loc[age, year]
            assert projected.q.loc[age, year] == approx(q, rel=1e-14)
    assert notes(mx.project, TABLE, SCALE, 3) == []


def test_the_base_year_picks_a_column_or_dates_the_only_one():
    two_years = TABLE.select(years=(2020, 2021))
    assert_allclose(mx.project(two_years, "2%", 1, base_year=2020).q[2021], 0.98 * TABLE.q[2020])
    assert_allclose(mx.project(two_years, 0.02, 1).q[2022], 0.98 * TABLE.q[2021])
    assert_allclose(mx.project(TABLE.select(years=2020), 0.02, 1, base_year=0).q[1], 0.98 * TABLE.q[2020])
    assert mx.project(static([0.1]), 0.02, 300, base_year=9999).years == tuple(range(9999, 10_300))


def test_a_worsening_stops_at_1_and_only_the_last_age_stays_there():
    projected = mx.project(static([0.9, 1, 0.5, 1]), pd.Series([-0.2, 0.1, 0.1, 0.1]), 1, base_year=2020)
    assert projected.q[2021].tolist() == approx([1, 0.9, 0.45, 1])


@pytest.mark.parametrize(("m", "later"), [(0.8, [0.8, 0.72, 0.648]), (2, [2, 2, 2])])
def test_in_an_open_group_it_is_m_that_improves_unless_the_table_ends_there(m, later):
    table = mx.Table.from_m(pd.Series({98: 0.1, 99: 0.2, "100+": m}))
    projected = mx.project(table, pd.Series({98: 0.01, 99: 0.02, 100: 0.1}), 2, base_year=2020)
    assert projected.m.loc[100].tolist() == approx(later)
    assert projected.q.loc[100].tolist() == approx([each / (1 + each / 2) for each in later])


@pytest.mark.parametrize(
    ("rates", "used", "extent"),
    [
        ({71: 0.1, 72: 0.2, 73: 0.3}, [0.1, 0.1, 0.2, 0.3], "71-73"),
        ({70: 0.1, 71: 0.2, 72: 0.3}, [0.1, 0.2, 0.3, 0.3], "70-72"),
        ({70: 0.1, "71+": 0.2}, [0.1, 0.2, 0.2, 0.2], None),
        ({"60-68": 0.3, "69-71": 0.1, "72-73": 0.2}, [0.1, 0.1, 0.2, 0.2], None),
    ],
)
def test_each_age_takes_its_group_or_the_nearest(rates, used, extent):
    assert_allclose(mx.project(TABLE, pd.Series(rates), 1).q[2026], TABLE.q[2025] * (1 - np.array(used)))
    expected = [f"The scale covers ages {extent}; other ages take the rate of the nearest age."] if extent else []
    assert notes(mx.project, TABLE, pd.Series(rates), 1) == expected


def test_the_last_year_of_a_scale_serves_beyond_it():
    q = mx.project(TABLE, SCALE, 4).q
    assert_allclose(q[2029], q[2028] * (1 - SCALE[2028]))
    assert notes(mx.project, TABLE, SCALE, 4) == ["The scale ends in 2028; later years take that year's rates."]


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"table": TABLE.q}, "The base table must be a Table, not a DataFrame."),
        ({"table": static([0.1])}, "Give base_year"),
        ({"base_year": -1}, "base_year must be at least 0"),
        ({"base_year": 10_000}, "base_year must be at most 9,999"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 301}, "horizon must be at most 300"),
        ({"scale": 2}, "The improvement rate is 2"),
        ({"base_year": 2023}, "The scale has no rates for 2024: it covers 2026-2028."),
        ({"scale": SCALE[[2026, 2028]]}, "The scale has no rates for 2027"),
        ({"scale": SCALE.mask(SCALE.loc[71, 2027] == SCALE)}, "The scale has no rate for age 71 in 2027."),
    ],
)
def test_refused_projections(named, message):
    assert message in refusal(mx.project, **{"table": TABLE, "scale": SCALE, "horizon": 3} | named)


def test_improvements_by_hand():
    table = mx.Table.from_q(pd.DataFrame({2020: [0.1, 0], 2021: [0.09, 0.2], 2022: [0.099, 0.1]}), name="Here")
    scale = mx.improvements(table)
    assert_allclose(scale.rates, [[0.1, -0.1], [np.nan, 0.5]])
    assert (scale.years, scale.name) == ((2021, 2022), "Here")
    assert mx.improvements(table.select(years=(2020, 2021))).years == (2021,)


def test_improvements_need_consecutive_years():
    for table in (static([0.1]), TABLE.select(years=2020), mx.Table.from_q(TABLE.q[[2020, 2021, 2023]])):
        assert "at least two years, with none left out" in refusal(mx.improvements, table)
    assert refusal(mx.improvements, TABLE.q).startswith("The table must be a Table")


@pytest.mark.parametrize("years", [1, 3, 300, None])
def test_convergence_year_by_year(years):
    long_term = pd.Series({70: 0.01, 71: 0.02, 72: 0.03, 73: -0.01})
    table = mx.project(TABLE, SCALE, 3)
    converged = mx.converge(table, long_term, years) if years else mx.converge(table, long_term)
    assert converged.years == table.years
    q = table.q[2025]
    for elapsed, year in enumerate(SCALE, start=1):
        way_there = min(elapsed / (years or 20), 1)
        q = q * (1 - SCALE[year] - way_there * (long_term - SCALE[year]))
        assert_allclose(converged.q[year], q, rtol=1e-13)


def test_the_range_of_years_to_converge():
    assert refusal(mx.converge, TABLE, 0.01, 0).startswith("years must be at least 1")
    assert refusal(mx.converge, TABLE, 0.01, 301).startswith("years must be at most 300")
