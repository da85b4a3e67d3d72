"""Likelihoods, their maxima and their counts of parameters, against scipy, statsmodels and first principles."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.special import expit
from scipy.stats import binom, norm, poisson

import mortxl as mx
from mortxl.models.estimation.engine import maximise
from mortxl.models.estimation.factors import Factors
from mortxl.models.estimation.families import Binomial, Normal, Poisson
from mortxl.models.estimation.structure import Structure
from tests.tables_for_tests import with_deaths

AGES = 12
YEARS = 10
COHORTS = AGES + YEARS - 1


@pytest.fixture(scope="module")
def small(danes):
    """Deaths are even and exposures whole, so that scipy's binomial can take the lives."""
    data = danes.select(ages=(70, 81), years=(2000, 2009))
    return mx.Table.from_counts(2 * (data.deaths / 2).round(), data.exposures.round())


def cells_of(data):
    """One row a cell."""
    cells = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
    cells = cells.rename_axis(["age", "year"]).reset_index()
    return cells.assign(cohort=cells.year - cells.age, u=cells.age - cells.age.mean())


def dummies(values):
    return pd.get_dummies(values).to_numpy(float)


DEATHS = np.array([0.0, 3, 40])
LIVES = np.array([20.0, 50, 90])


@pytest.mark.parametrize(
    ("family", "log_density"),
    [
        (Poisson(DEATHS, LIVES), lambda eta: poisson.logpmf(DEATHS, LIVES * np.exp(eta))),
        (Binomial(DEATHS, LIVES), lambda eta: binom.logpmf(DEATHS, LIVES, expit(eta))),
        (Normal(DEATHS, 1 / LIVES), lambda eta: norm.logpdf(DEATHS, eta, np.sqrt(LIVES))),
    ],
    ids=["poisson", "binomial", "normal"],
)
def test_a_family_is_its_distribution_with_two_derivatives(family, log_density):
    here = np.array([-3.0, -2.0, -0.5])
    loglik, score, information = family.evaluate(here)
    assert loglik - family.evaluate(here - 1)[0] == approx((log_density(here) - log_density(here - 1)).sum())
    step = 1e-3
    below, at, above = (log_density(here + shift) for shift in (-step, 0, step))
    assert_allclose(score, (above - below) / (2 * step), rtol=1e-4)
    assert_allclose(information, -(above - 2 * at + below) / step**2, rtol=1e-4)


def design(model, cells):
    """The model's design matrix, with every redundant column left in."""
    age, year, cohort = (dummies(cells[name]) for name in ("age", "year", "cohort"))
    u = cells[["u"]].to_numpy()
    blocks = {
        "CBD": [year, year * u],
        "APC": [age, year, cohort],
        "M6": [year, year * u, cohort],
        "M7": [year, year * u, year * u**2, cohort],
        "Plat": [age, year, year * u, year * np.maximum(-u, 0), cohort],
    }
    return np.hstack(blocks[model])


@pytest.mark.parametrize("method", ["poisson", "binomial"])
@pytest.mark.parametrize("model", ["CBD", "APC", "M6", "M7", "Plat"])
def test_linear_models_are_the_glm_of_their_design_matrix(small, model, method):
    cells = cells_of(small)
    matrix = design(model, cells)
    rank = np.linalg.matrix_rank(matrix)
    columns = np.linalg.svd(matrix, full_matrices=False).U[:, :rank]
    weights = np.where(cells.year == 2004, 0.5, 1)
    fit = mx.fit(small, model, method=method, weights={2004: 0.5})
    if method == "poisson":
        glm = sm.GLM(cells.deaths, columns, sm.families.Poisson(), exposure=cells.exposure, freq_weights=weights).fit()
        assert_allclose(fit.table.m.stack(), glm.mu / cells.exposure, rtol=1e-6)
        loglik = weights @ poisson.logpmf(cells.deaths, glm.mu)
    else:
        lives = cells.exposure + cells.deaths / 2
        outcomes = np.column_stack([cells.deaths, lives - cells.deaths])
        glm = sm.GLM(outcomes, columns, sm.families.Binomial(), freq_weights=weights).fit()
        assert_allclose(fit.table.q.stack(), glm.mu, rtol=1e-6)
        loglik = weights @ binom.logpmf(cells.deaths, lives, glm.mu)
    assert fit.n_params == rank
    assert fit.loglik == approx(loglik)
    assert fit.deviance == approx(glm.deviance)
    assert_allclose(fit.residuals.stack(), glm.resid_deviance, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("LC", 2 * AGES + YEARS - 2),
        ("LC(method=binomial)", 2 * AGES + YEARS - 2),
        ("LC(terms=2)", 3 * AGES + 2 * YEARS - 6),  # two levels, and any invertible mixing of the two terms
        ("LC(method=poisson, terms=2)", 3 * AGES + 2 * YEARS - 6),
        ("HU(terms=2)", 3 * AGES + 2 * YEARS - 6),
        ("CBD", 2 * YEARS),
        ("APC(estimator=sequential)", AGES + YEARS + COHORTS - 3),
        ("RH(cohort_age=constant, cohort_trend=none)", 2 * AGES + YEARS + COHORTS - 4),
        ("RH(cohort_trend=none)", 3 * AGES + YEARS + COHORTS - 5),
        ("AA", 2 * AGES),
        ("AA(scale=1%)", AGES),
        ("RF", AGES),
        ("RF(form=quadratic)", AGES + 2 * 3),
        ("Gompertz", 2 * YEARS),
        ("Makeham", 3 * YEARS),
        ("CBD+CK", 2 * YEARS + 3 * YEARS),
        ("Whittaker(smoothing=0)", AGES * YEARS),
    ],
)
def test_aic_and_bic_charge_for_each_free_parameter(small, model, parameters):
    fit = mx.fit(small, model)
    assert fit.n_params == parameters
    assert fit.aic == approx(2 * parameters - 2 * fit.loglik)
    assert fit.bic == approx(parameters * np.log(AGES * YEARS) - 2 * fit.loglik)


def test_a_least_squares_fit_is_judged_by_the_poisson_likelihood_of_the_cells_that_count(small):
    def spoil(deaths, _):
        deaths.loc[75, 2003] = np.nan

    data = with_deaths(small, spoil)
    fit = mx.fit(data, "CBD", weights={2006: 0})
    log_densities = poisson.logpmf(data.deaths, fit.table.m * data.exposures)
    loglik = np.nansum(np.delete(log_densities, 6, axis=1))
    assert fit.loglik == approx(loglik)
    assert fit.bic == approx(2 * (YEARS - 1) * np.log(AGES * (YEARS - 1) - 1) - 2 * loglik)


def test_rates_alone_have_log_ratios_and_no_likelihood(small):
    fit = mx.fit(mx.Table.from_m(small.m), "LC")
    assert np.isnan([fit.loglik, fit.deviance, fit.aic, fit.bic]).all()
    assert_allclose(fit.residuals, np.log(small.m / fit.table.m))


@pytest.mark.parametrize("model", ["RH(cohort_age=constant)", "RH"])
def test_renshaw_haberman_is_its_formula_at_a_peak_of_the_likelihood(danes, model):
    fit = mx.fit(danes, model)
    cells = cells_of(danes)
    found = fit.params
    a, b = (cells.age.map(found[name]) for name in "ab")
    k = cells.year.map(found["k"])
    g = cells.cohort.map(found["g"])
    b0 = cells.age.map(found["b0"]) if "b0" in found else 1
    m = np.exp(a + b * k + b0 * g)
    assert_allclose(fit.table.m.stack(), m)
    assert (found["b"].sum(), found["k"].sum(), found["g"].sum()) == approx((1, 0, 0), abs=1e-6)
    excess = cells.deaths - cells.exposure * m
    for slope, by in ((1, cells.age), (k, cells.age), (b, cells.year), (b0, cells.cohort)):
        assert_allclose((excess * slope).groupby(by).sum(), 0, atol=1e-3)


@pytest.mark.parametrize(
    "model", ["LC", "CBD", "APC(estimator=sequential)", "M6", "RH(cohort_age=constant, cohort_trend=none)"]
)
def test_clipped_cohorts_have_no_say(danes, model):
    def triple_the_corners(deaths, _):
        for age, year in ((95, 1980), (94, 1980), (95, 1981), (60, 2012), (61, 2012), (60, 2011)):
            deaths.loc[age, year] *= 3

    one = mx.fit(with_deaths(danes, lambda *_: None), model, clip=2)
    other = mx.fit(with_deaths(danes, triple_the_corners), model, clip=2)
    assert_array_equal(one.table.q, other.table.q)
    assert one.residuals.isna().sum().sum() == 6


def test_lee_carters_second_stage_meets_its_target(danes):
    def excess(fit):
        return fit.table.m * danes.exposures - danes.deaths

    assert_allclose(excess(mx.fit(danes, "LC(adjust=deaths)")).sum(), 0, atol=1e-6)
    by_likelihood = mx.fit(danes, "LC(adjust=poisson)")
    assert_allclose(by_likelihood.params["b"] @ excess(by_likelihood), 0, atol=1e-6)


@pytest.mark.parametrize(("sex", "level", "slope"), [("female", 0.053, 2.8), ("male", 0.045, 2.684)])
def test_lee_carter_can_match_life_expectancy_at_birth(sex, level, slope):
    def expectancy(m):
        alive = 1.0
        years = 0.0
        for age, rate in m.iloc[:-1].items():
            lived_by_dying = level + slope * rate if age == 0 else 0.5  # Coale and Demeny's rule for infants
            q = rate / (1 + (1 - lived_by_dying) * rate)
            years += alive * (1 - q + q * lived_by_dying)
            alive *= 1 - q
        return years + alive / m.iloc[-1]

    whole = mx.sample(sex=sex).select(ages=(0, 90), years=(1975, 1995))
    fit = mx.fit(whole, "LC(adjust=life expectancy)")
    observed = whole.deaths.replace(0, 0.5) / whole.exposures  # no girl aged 8 died in 1992: that is half a death
    assert_allclose(fit.table.m.apply(expectancy), observed.apply(expectancy), rtol=1e-10)


def test_a_year_whose_life_expectancy_no_k_can_match_is_left_as_fitted_and_noted():
    data = mx.sample(sex="male").select(ages=(0, 90), years=(1975, 1984))  # b(x) is negative at half of the ages
    fit = mx.fit(data, "LC(adjust=life expectancy)")
    unchanged = (fit.params["k"] == mx.fit(data, "LC").params["k"]).sum()
    assert f"No value of k matches the life expectancy in {unchanged} of the years" in fit.notes[0]


def test_the_binomial_takes_a_cell_in_which_everyone_died():
    family = Binomial(np.array([4.0]), np.array([4.0]))
    assert family.evaluate(np.array([1.0]))[0] == approx(binom.logpmf(4, 4, expit(1)), abs=1e-6)


def test_a_climb_that_finds_no_way_up_stops_at_its_start_and_says_so():
    class PointingDownhill(Normal):
        def evaluate(self, predictor):
            loglik, score, information = super().evaluate(predictor)
            return loglik, -score, information

    family = PointingDownhill(np.arange(12.0).reshape(3, 4), np.ones((3, 4)))
    start = Factors(np.zeros(3), np.ones((3, 1)), np.zeros((1, 4)))
    solution = maximise(family, Structure(), start)
    assert not solution.converged
    assert solution.terms is start
