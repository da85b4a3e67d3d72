"""A last year off trend, data that end in Covid, and counts that are money."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortxl as mx
from mortxl.base.notes import Serious
from mortxl.tables.checks import dispersion, doubts_about_data, last_year_departure
from tests.made_up_experience import experience

NATION = 10_000_000


@given(st.floats(0.3, 2), st.floats(-0.05, 0.05), st.floats(0.5, 1.5), st.integers(4, 30))
def test_the_departure_is_exact_whatever_the_level_and_trend_of_the_table(level, trend, factor, count):
    years = np.arange(2020 - count, 2020)
    expected = np.linspace(1e5, 2e5, count)
    actual = level * expected * np.exp(trend * (years - 2019))
    actual[-1] *= factor
    assert last_year_departure(years, actual, expected).share == pytest.approx(factor - 1, abs=1e-9)


@pytest.mark.parametrize(("factor", "words"), [(0.9, "10% below"), (0.8, "20% below"), (1.2, "20% above")])
@pytest.mark.parametrize("counts", [True, False])
def test_a_last_year_far_off_trend_is_named_with_its_size_and_the_remedy(factor, words, counts):
    table = experience(100 * NATION, range(2005, 2020), shocks={2019: factor})
    (doubt,) = doubts_about_data(table if counts else mx.Table.from_m(table.m))
    assert isinstance(doubt, Serious)
    assert all(part in doubt for part in ("Deaths in 2019", words, "end the years at 2018", "weights={2019:0}"))


@pytest.mark.slow
@pytest.mark.parametrize("lives", [100, 500, 20_000, NATION])
def test_chance_alone_seldom_raises_a_doubt(lives):
    doubted = [bool(doubts_about_data(experience(lives, range(2010, 2020), seed))) for seed in range(200)]
    assert np.mean(doubted) <= 0.025


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_sample_raises_none(sex):
    assert doubts_about_data(mx.sample(sex=sex)) == []
    assert doubts_about_data(mx.sample(sex=sex).select(years=2012)) == []


@pytest.mark.parametrize(("last", "doubts"), [(2019, 0), (2020, 1), (2021, 1), (2022, 1), (2023, 0)])
def test_covid_is_named_only_if_the_data_end_in_it_and_show_it(last, doubts):
    years = range(2005, last + 1)
    found = doubts_about_data(experience(NATION, years, shocks={2020: 1.15, 2021: 1.1}))
    assert ["end in the Covid years" in text for text in found] == [True] * doubts
    assert doubts_about_data(experience(NATION, years)) == []


@pytest.mark.parametrize("pension", [10, 10_000])
def test_the_dispersion_of_amounts_is_their_mean_square_over_their_mean(pension):
    tables = [experience(20_000, range(2010, 2020), seed, pension=pension) for seed in range(20)]
    found = [dispersion(table.axis, table.arrays.m, table.arrays.exposures) for table in tables]
    assert np.mean(found) == pytest.approx(pension * np.e, rel=0.1)
    assert "over-dispersed" in doubts_about_data(tables[0])[-1]


def test_late_deaths_in_a_real_population(hmd):
    table = hmd("GBR_NP", "male").select(years=(2005, 2019))
    assert doubts_about_data(table) == []
    deaths = table.deaths
    deaths[2019] *= 0.9
    assert "below the trend" in doubts_about_data(mx.Table.from_counts(deaths, table.exposures))[0]


@pytest.mark.parametrize("country", ["USA", "JPN", "ISL", "FRATNP"])
def test_national_deaths_are_not_taken_for_money(hmd, country):
    whole = hmd(country, "male")
    in_fives = [frame.loc[:99].groupby(lambda age: age // 5 * 5).sum() for frame in (whole.deaths, whole.exposures)]
    grouped = mx.Table.from_counts(*(frame.rename(lambda age: f"{age}-{age + 4}") for frame in in_fives))
    for table in (whole, grouped, whole.select(years=2019), grouped.select(years=2019), whole.select(ages=(90, 110))):
        assert dispersion(table.axis, table.arrays.m, table.arrays.exposures) == 1
