"""A basis: standard tables by name, joined, adjusted by age, improved and converged; and its one-line description."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.tables.long_term import with_long_term_shift
from mortxl.tables.paths import with_departures
from tests.tables_for_tests import counts, improving, paths_of, ragged, static


def test_a_join_takes_each_age_from_one_table_in_the_years_they_share():
    young, _ = ragged((20, 70), (2010, 2030), seed=1)
    old, _ = ragged((50, 100), (2015, 2040), seed=2, ending="open group")
    joined = mx.join(young, old, age=62)
    assert joined.years == tuple(range(2015, 2031))
    assert joined.q.loc[:61].equals(young.q.loc[:61, 2015:])
    assert joined.q.loc[62:].equals(old.q.loc[62:, :2030])
    assert mx.life_expectancy(joined, 62, 2020, "period") == mx.life_expectancy(old, 62, 2020, "period")


@pytest.mark.parametrize(
    ("first", "second", "age", "message"),
    [
        ("soa:3532", "soa:3534", 49, "Pri-2012 Male Retiree needs a rate at 49, but its ages are 50-120"),
        ("soa:3532", "soa:3534", 82, "Employee needs a rate at 81"),
        ("soa:3531", "soa:3534", 62, "for female lives and the second for male"),
        ("soa:2360", "soa:3534", 62, "select table cannot be joined"),
    ],
)
def test_tables_that_do_not_meet_are_not_joined(first, second, age, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.join(mx.read(first), mx.read(second), age)


def test_a_static_table_is_not_joined_to_a_projected_one():
    with pytest.raises(mx.MortxlError, match="Join the two base tables and then project"):
        mx.join(mx.read("soa:3532"), improving(), 65)
    with pytest.raises(mx.MortxlError, match="years in common"):
        mx.join(improving(years=(2000, 2010)), improving(), 65)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_a_multiplier_by_age_is_straight_between_its_ages_and_level_beyond(kind):
    table = static([0.1] * 9 + [1], 60)
    adjusted = mx.adjust(table, kind({66: 1.0, 62: 0.6}))
    assert adjusted.q["all years"].tolist() == pytest.approx([0.06, 0.06, 0.06, 0.07, 0.08, 0.09, 0.1, 0.1, 0.1, 1])


def test_with_a_rating_a_multiplier_goes_by_the_lifes_own_age():
    adjusted = mx.adjust(static([0.1, 0.2, 0.3, 1], 60), {59: 0.5, 60: 1}, age_rating=1)
    assert adjusted.q["all years"].to_dict() == {59: 0.05, 60: 0.2, 61: 0.3, 62: 1}


@pytest.mark.parametrize(
    ("multiplier", "message"),
    [({65: 90}, "multiplier at age 65 is 90"), ({}, "one figure for each"), ({"old": 1}, "An age of multiplier")],
)
def test_a_bad_multiplier_by_age_is_named(multiplier, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.adjust(improving(), multiplier)


def test_a_rating_moves_the_select_rates_too():
    table = mx.read("soa:2360")
    assert mx.adjust(table, 0.5, 3).select_q.loc[47].tolist() == pytest.approx(table.select_q.loc[50] / 2)


def test_a_tapered_long_term_rate_falls_in_a_line_to_nothing():
    rates = mx.improvements(mx.converge(improving(), 0.02, years=10, taper=(85, 110))).rates
    assert rates.loc[[60, 85, 90, 110, 119], 2040].tolist() == pytest.approx([0.02, 0.02, 0.016, 0, 0])


def test_long_term_rates_at_some_ages_and_a_later_start():
    table = improving()
    converged = mx.converge(table, {70: "2%", 90: 0.01}, years=4, start=2030)
    assert converged.q.loc[:, :2030].equals(table.q.loc[:, :2030])
    own = mx.improvements(table).rates.loc[80]
    rates = mx.improvements(converged).rates.loc[80]
    assert rates[2031] == pytest.approx(0.75 * own[2031] + 0.25 * 0.015)
    assert rates[2034] == pytest.approx(0.015)


def test_a_long_term_rate_at_the_highest_ages_is_doubted_and_a_taper_ends_the_doubt():
    forecast = mx.project(mx.read("soa:3534"), mx.read_scale("soa:3610"), 70)
    with collect_notes() as notes:
        doubtful = mx.converge(forecast, 0.015)
    assert len(notes) == 1
    assert notes[0].startswith("Doubtful forecast")
    assert "q at age 119 falls from 0.50 to 0.20" in notes[0]  # 0.5 x 0.985^(70 - 9.5)
    assert "taper" in notes[0]
    assert notes[0] in doubtful.notes
    with collect_notes() as notes:
        mx.converge(forecast, 0.015, taper=(85, 110))
    assert notes == []


def test_a_long_term_rate_gets_the_doubts_of_any_forecast():
    with pytest.warns(mx.MortxlWarning, match="q at age .* falls by .* a year for 69 years"):
        mx.converge(improving(), 0.1, taper=(85, 110))


@given(st.floats(-0.005, 0.005), st.integers(-3, 3), st.floats(0.5, 1))
def test_shifting_the_long_term_rate_is_converging_to_another(shift, rating, multiplier):
    def basis(rate):
        return mx.adjust(mx.converge(improving(), rate, 15, taper=(85, 110), start=2025), multiplier, rating)

    shifted = with_long_term_shift(basis(0.01), shift, basis(0.01).recipe.convergence)
    np.testing.assert_allclose(shifted.q, basis(0.01 + shift).q, rtol=1e-10)


def test_departures_are_proportional_at_the_nearest_age_and_none_before_the_paths_start():
    central, _ = ragged((60, 70), (2022, 2030), seed=1)
    path, _ = ragged((60, 70), (2022, 2030), seed=2)
    basis = mx.adjust(ragged((55, 75), (2020, 2028), seed=3, ending="q = 1")[0], 0.05)
    paths = with_departures(basis, paths_of(central, [path, central]))
    for age, nearest in ((55, 60), (64, 64), (74, 70)):
        ratio = path.q.loc[nearest, 2025] / central.q.loc[nearest, 2025]
        assert paths.q_at(age, 2025) == pytest.approx(basis.q.loc[age, 2025] * np.array([ratio, 1]))
    assert paths.q_at(64, 2021).tolist() == [basis.q.loc[64, 2021]] * 2
    assert paths.q_at(75, 2025).tolist() == [1, 1]
    with pytest.raises(mx.MortxlError, match="paths end in 2030"):
        with_departures(improving(), paths_of(central, [path]))


def test_converged_paths_keep_their_departures():
    central = improving()
    converged = mx.converge(paths_of(central, [mx.adjust(central, 0.9)]), 0.01, taper=(85, 110))
    assert converged.q_at(70, 2060) == pytest.approx(0.9 * mx.converge(central, 0.01).q.loc[70, 2060])


def test_a_fitted_model_lends_its_improvements_past_and_future():
    ages, years = np.arange(60, 90), np.arange(1990, 2020)
    m = np.exp(-10 + 0.09 * ages[:, None]) * 0.98 ** (years - 1990)
    projected = mx.project(mx.read("soa:3534"), mx.fit(counts(m, ages, years), "LC"), 40)
    q = 2 / (1 + 2 / (np.exp(-10 + 0.09 * 70) * 0.98 ** np.arange(22, 63)))
    assert projected.q.loc[70].to_numpy() == pytest.approx(projected.q.loc[70, 2012] * q / q[0], rel=1e-8)
    assert "improved from 2012 by LC" in projected.description


@pytest.mark.parametrize("law", ["", "+Gompertz(transition=85)"])
def test_the_step_to_observed_rates_is_not_lent_as_an_improvement(law):
    data = mx.sample().select((60, 89), (1990, 2012))
    assert mx.fit(data, f"LC(jump_off=observed){law}").scale(5).rates.equals(mx.fit(data, f"LC{law}").scale(5).rates)


def test_a_basis_describes_each_step():
    projected = mx.project(mx.adjust(mx.read("soa:3534"), 0.95, -1), mx.read_scale("soa:3610"), 80)
    assert mx.converge(projected, 0.0125, taper=(85, 110), start=2025).description == (
        "Pri-2012 Male Retiree, times 95%, rated 1 year younger, improved from 2012 by Scale MP-2020 Male, "
        "converging to 1.25% a year over 20 years from 2025, tapered over ages 85-110"
    )
    forecast = mx.fit(mx.sample(sex="male").select((60, 89), (1990, 2012)), "CBD").forecast(5)
    assert mx.adjust(forecast, {60: 0.8, 90: 1}).description == (
        "CBD on Denmark, male, ages 60-89, 1990-2012, times (80% at 60, 100% at 90)"
    )


def test_the_base_year_is_the_publishers_and_another_is_noted():
    assert mx.project(mx.read("soa:3400"), 0.01, 5).years[0] == 2010
    with pytest.warns(mx.MortxlWarning, match="has the base year 2012, but is projected from 2020"):
        mx.project(mx.read("soa:3534"), 0.01, 5, base_year=2020)
    with pytest.raises(mx.MortxlError, match="Give base_year"):
        mx.project(mx.read("soa:17"), 0.01, 5)


def test_a_price_in_the_base_year_says_so():
    with pytest.warns(mx.MortxlWarning, match="Ages are at the start of 2012"):
        mx.annuity(mx.project(mx.read("soa:3534"), 0.01, 60), 65, 0.03)
