"""Cohort models: climbs from poor starts, RH's peaks, and forecasts of the cohort index."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mortxl as mx
from mortxl.base.notes import Note, Serious
from mortxl.models import renshaw_haberman
from mortxl.models.catalogue import parse_model
from mortxl.models.estimation.engine import maximise
from mortxl.models.projection.future import Future
from tests.tables_for_tests import counts

AGES = np.arange(60, 90)
YEARS = np.arange(1980, 2020)
LAST_FITTED = 2009
COHORT_MODELS = ["APC", "APC(estimator=sequential)", "M6", "M7", "Plat", "RH(cohort_age=constant)"]


@pytest.mark.parametrize("model", ["APC", "Plat"])
@pytest.mark.parametrize("age", [60, 75, 88])
def test_an_age_that_starts_far_below_its_deaths_still_gets_them_all(danes, model, age):
    """At the maximum, a Poisson model with a level for each age matches each age's deaths."""
    data = danes.select(ages=(60, 89), years=(2000, 2009))
    deaths = 3 * data.deaths
    deaths.loc[age, 2000:2004] = 0
    fit = mx.fit(mx.Table.from_counts(deaths, 3 * data.exposures), model)
    assert fit.converged
    assert_allclose((fit.table.m * fit.data.exposures).sum(axis=1), deaths.sum(axis=1), rtol=1e-6)


def test_a_fit_that_did_not_converge_is_a_serious_matter(danes, monkeypatch):
    monkeypatch.setattr(renshaw_haberman, "_ITERATIONS", 1)
    monkeypatch.setattr(renshaw_haberman, "_SHORT_CLIMB", 1)
    first = mx.fit(danes, "RH").notes[0]
    assert "did not converge" in first
    assert isinstance(first, Serious)


def bent_population(bend, improvement=0.02):
    """Rates that improve steadily and are cubic in age, with no cohort effect: the years to fit, and the rest."""
    u = (AGES[:, None] - 75) / 15
    m = np.exp(-3.3 + 1.5 * u + bend * u**3 - improvement * (1 - 0.3 * u) * (YEARS - 1980))
    whole = counts(m, AGES, YEARS)
    return whole.select(years=(1980, LAST_FITTED)), whole.select(years=(LAST_FITTED + 1, 2019))


def advice_in(fit):
    return [text for text in fit.notes if "cohort_index=detrended" in text]


@settings(max_examples=15)
@given(
    bend=st.floats(-0.1, 0.1),
    improvement=st.floats(0, 0.03),
    clip=st.integers(0, 4),
    options=st.sampled_from([{}, {"jump_off": "observed"}, {"weights": {1995: 0, LAST_FITTED: 0}}]),
)
def test_detrended_m7_continues_a_population_that_is_cubic_in_age(bend, improvement, clip, options):
    past, future = bent_population(bend, improvement)
    fit = mx.fit(past, "M7(cohort_index=detrended)", clip=clip, **options)
    assert_allclose(fit.forecast(10).m, future.m, rtol=1e-6)


@pytest.mark.parametrize(
    ("bend", "least_error", "most_error", "kinds"),
    [(-0.03, 0, 0.1, []), (-0.08, 0.1, 0.2, [Note]), (-0.15, 0.2, 1, [Serious])],
)
def test_a_fit_points_to_detrending_as_firmly_as_its_forecast_errs(bend, least_error, most_error, kinds):
    past, future = bent_population(bend)
    fit = mx.fit(past, "M7(clip=3, cohort_index=rwd)")
    error = np.abs(np.log(fit.forecast(10).q / future.q))[2019].mean()
    assert least_error < error < most_error
    assert [type(text) for text in advice_in(fit)] == kinds
    assert not advice_in(mx.fit(past, "M7(clip=3, cohort_index=detrended)"))


@pytest.mark.parametrize("model", COHORT_MODELS)
def test_detrending_changes_neither_the_fit_nor_where_its_forecast_starts(danes, model):
    usual = mx.fit(danes, model)
    detrended = mx.fit(danes, model, cohort_index="detrended")
    assert_array_equal(detrended.table.q, usual.table.q)
    assert_array_equal(detrended.params["g"], usual.params["g"])
    ahead = detrended._estimate._terms_ahead
    last_year = ahead.a + ahead.b @ ahead.k[:, -1] + ahead.b0 * ahead.g[::-1][: len(danes.ages)]
    assert_allclose(np.exp(last_year), usual.table.m[2012])


def test_detrended_paths_scatter_about_the_central_forecast(danes):
    fit = mx.fit(danes, "M7(clip=3, cohort_index=detrended)")
    log_q = np.log(fit.simulate(20, paths=1000).q_at(60, 2032))  # a cohort that was never seen
    standard_error = log_q.std() / np.sqrt(len(log_q))
    assert abs(log_q.mean() - np.log(fit.forecast(20).q.loc[60, 2032])) < 3 * standard_error


def test_a_fit_with_too_few_years_to_forecast_is_still_made(danes):
    assert mx.fit(danes, "M7(weights={1980-2010:0.5})").converged


@pytest.mark.slow
def test_detrending_mends_m7_on_french_men_and_the_default_says_so(hmd):
    table = hmd("FRATNP", "male").select(ages=(60, 99))
    past = table.select(years=(1970, 2009))
    later = table.select(years=(2010, 2019))

    def error(model):
        return (mx.fit(past, model).forecast(10).q / later.q - 1).abs().mean(axis=None)

    assert error("M7(clip=3, cohort_index=detrended)") < error("LC") < error("M7(clip=3)") / 3
    assert isinstance(advice_in(mx.fit(past, "M7(clip=3)").forecast(10))[0], Serious)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "ages", "years"), [("RH", (61, 94), (1972, 1994)), ("RH(cohort_age=constant)", (64, 88), (1974, 2002))]
)
def test_rh_finds_the_high_peak_of_a_population_with_hardly_any_trend(hmd, monkeypatch, model, ages, years):
    """Random starts reach a peak over 50 above that of the first starts."""
    data = hmd("POL", "male").select(ages, years)
    fit = mx.fit(data, model)
    monkeypatch.setattr(renshaw_haberman, "_SHORT_CLIMB", 0)
    assert fit.converged
    assert fit.loglik > mx.fit(data, model).loglik + 50


@pytest.mark.slow
def test_further_starts_that_find_nothing_higher_change_nothing(danes, monkeypatch):
    fit = mx.fit(danes, "RH")
    monkeypatch.setattr(renshaw_haberman, "_SHORT_CLIMB", 0)
    assert_array_equal(fit.table.q, mx.fit(danes, "RH").table.q)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["RH(clip=3)", "RH(cohort_age=constant, weights={2000:0})"])
@pytest.mark.parametrize("last_year", [2011, 2012], ids=["a year more", "other deaths"])
def test_a_refit_of_rh_climbs_once_to_the_peak_that_a_search_finds(danes, monkeypatch, model, last_year):
    earlier = mx.fit(danes.select(years=(1980, last_year)), model)._estimate
    deaths = danes.deaths
    deaths.loc[70, 1990] += 20
    searched = mx.fit(mx.Table.from_counts(deaths, danes.exposures), model)._estimate
    climbs = []

    def counted(*arguments):
        climbs.append(maximise(*arguments))
        return climbs[-1]

    monkeypatch.setattr(renshaw_haberman, "maximise", counted)
    refit = parse_model(model, {}).refit(searched.data, earlier)
    assert len(climbs) == 1
    assert_allclose(refit.grid(Future(10)), searched.grid(Future(10)), rtol=1e-4)
    assert_allclose(refit.terms.g, searched.terms.g, atol=1e-3)


def test_rh_on_a_ridge_is_refitted_as_the_version_that_forecasts_for_it(danes, monkeypatch):
    monkeypatch.setattr(renshaw_haberman, "_ITERATIONS", 1)
    monkeypatch.setattr(renshaw_haberman, "_SHORT_CLIMB", 1)
    on_ridge = mx.fit(danes, "RH")._estimate
    heavier = replace(on_ridge.data, m=1.1 * on_ridge.data.m)
    refit = parse_model("RH", {}).refit(heavier, on_ridge)
    assert_allclose(refit.terms.a, on_ridge.steady.terms.a + np.log(1.1), atol=1e-6)


def test_rh_with_a_free_b0_is_told_to_hold_it_constant_too(hmd):
    fit = mx.fit(hmd("JPN", "male").select((60, 89), (1980, 2009)), "RH(clip=3)")
    assert advice_in(fit)[0].endswith("cohort_index=detrended and cohort_age=constant.")
