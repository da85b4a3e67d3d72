"""Records made to have just the deaths and exposure wanted, so that each figure can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import chi2, nbinom, poisson

import mortxl as mx
from tests.experience.simulating import scheme

M = 0.2
FLAT = mx.Table.from_m(pd.Series(M, range(50, 121)), conversion="constant force")


def lives_at(age, deaths, years, **columns):
    """Records within one year of age. Each death is half way through it, and the survivors share the other years."""
    left = years - deaths / 2
    survivors = int(np.ceil(left))
    exits = [age + 0.5] * deaths + [age + left / survivors] * survivors
    return pd.DataFrame({"entry_age": age, "exit_age": exits, "died": np.arange(len(exits)) < deaths, **columns})


def study_of(parts):
    records = pd.concat(parts)
    return mx.experience(records.assign(id=range(len(records))))


def multiplier_of_q(ratio):
    """That which multiplies the force M by `ratio`."""
    return (1 - np.exp(-ratio * M)) / (1 - np.exp(-M))


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_at_each_end_of_the_interval_the_count_is_just_in_its_tail(level):
    deaths = np.array([0, 1, 7, 40])
    study = study_of(lives_at(70 + n, count, 100, amount=250) for n, count in enumerate(deaths))
    found = study.actual_expected(FLAT, "age", level=level)
    tail, expected = (1 - level) / 2, 100 * M
    for suffix in ("", "_amount"):  # equal pensions count as lives do
        lower, upper = found[f"lower{suffix}"].to_numpy(), found[f"upper{suffix}"].to_numpy()
        assert poisson.cdf(deaths, upper * expected) == approx(tail, rel=1e-9)
        assert poisson.sf(deaths - 1, lower * expected)[1:] == approx(tail, rel=1e-9)
        assert [lower[0], upper[0]] == approx([0, -np.log(tail) / expected], rel=1e-9)


def on_the_line(age):
    return 0.7 * np.exp(0.03 * (age - 80))


@pytest.mark.parametrize(("full", "credibility"), [(1082, np.sqrt(300 / 1082)), (1200, 0.5), (100, 1)])
def test_a_multiplier_by_age_is_the_line_weighted_by_credibility(full, credibility):
    """Twelve deaths at each of 25 ages. The first and last each have over 2.5% of those expected, so are knots."""
    study = study_of(lives_at(age, 12, 12 / (M * on_the_line(age))) for age in range(68, 93))
    found = study.recommend(FLAT, by_age=True, full_credibility=full).multipliers[""]
    weighted = {age: credibility * on_the_line(age) + 1 - credibility for age in (68, 70, 75, 80, 85, 90, 92)}
    assert found == {age: round(multiplier_of_q(ratio), 3) for age, ratio in weighted.items()}


def test_ratios_and_credibility_by_amounts():
    """By the annual method each of the ten deaths is exposed for half a year more: 100 years and 50."""
    study = study_of([lives_at(70, 8, 96, amount=1), lives_at(70, 2, 49, amount=4)])
    central = study.actual_expected(FLAT).iloc[0]
    by_lives, by_amounts, by_squares = (M * (96 + 49 * 4**power) for power in range(3))
    ratio = 16 / by_amounts
    assert central[["ratio_amount", "standard_error_amount"]].tolist() == approx(
        [ratio, np.sqrt(ratio * by_squares) / by_amounts]
    )
    needed = [1082, 1082 * by_lives * by_squares / by_amounts**2]
    assert central[["credibility", "credibility_amount"]].tolist() == approx(np.sqrt(10 / np.array(needed)))

    initial = study.actual_expected(FLAT, method="initial").iloc[0]
    assert initial[["expected", "expected_amount"]].tolist() == approx(np.array([150, 300]) * (1 - np.exp(-M)))
    assert initial["credibility"] == approx(np.sqrt(10 / (1082 * (1 - 10 / 150))))
    assert initial["credibility_amount"] == approx(np.sqrt(16 / (1082 * (1 - 16 / 300) * 900 / 300)))


def test_the_table_has_every_age_and_the_bands_are_of_five_unless_given():
    study = study_of(lives_at(age, age - 60, 10 + age) for age in (69, 70, 74, 75))
    assert study.table().deaths["all years"].to_dict() == {69: 9, 70: 10, 71: 0, 72: 0, 73: 0, 74: 14, 75: 15}
    assert study.table().exposures["all years"].tolist() == approx([79, 80, 0, 0, 0, 84, 85])
    for found in (study.exposure("age band"), study.actual_expected(FLAT, "age band")):
        assert found["actual"].to_dict() == {"65-69": 9, "70-74": 24, "75-79": 15}
    assert study.exposure("age band", bands=[74])["actual"].to_dict() == {"0-73": 19, "74+": 29}


def likelihood_ratio(deaths, if_flat):
    """Of a ratio for each group, against one for all."""
    return 2 * np.dot(deaths, np.log(np.divide(deaths, if_flat)))


def test_the_test_of_a_slope():
    """The deaths double in each ten years, so the line goes through all three."""
    deaths = {70: 5, 80: 10, 90: 20}
    found = study_of(lives_at(age, count, 50) for age, count in deaths.items()).shape(FLAT).iloc[0]
    assert found["slope"] == approx(1)
    assert found["p_slope"] == approx(chi2.sf(likelihood_ratio([5, 10, 20], 35 / 3), 1))


def test_the_test_of_bands():
    """35 deaths allow three bands, and the middles of the second and third of four equal ages are in the second."""
    deaths = {70: 4, 71: 12, 72: 13, 73: 6}
    found = study_of(lives_at(age, count, 50) for age, count in deaths.items()).shape(FLAT).iloc[0]
    assert found["p_bands"] == approx(chi2.sf(likelihood_ratio([4, 25, 6], [35 / 4, 35 / 2, 35 / 4]), 2))


def said_of_last_year(deaths):
    """After 600 deaths in 2016 and 400 in 2017. Each year has 800 lives of each of two ages, for all of it."""
    parts = []
    for year, count in {2016: 600, 2017: 400, 2018: deaths}.items():
        for age, of_age in {70: count // 4, 80: count - count // 4}.items():
            dates = {"birth": f"{year - age}-01-01", "entry": f"{year}-01-01", "exit": f"{year + 1}-01-01"}
            parts.append(pd.DataFrame(dates | {"died": np.arange(800) < of_age}))
    return " ".join(study_of(parts).notes)


def test_the_last_year_is_short_from_just_the_count_that_has_a_1_percent_chance():
    """The ratios of 1.2 and 0.8 give a trend, drawn towards the usual -1% +- 1.5%. Years vary by 2.5% besides."""
    weight, prior = 1 / (1 / 500 + 0.025**2), 1 / 0.015**2
    precision = weight / 2 + prior
    trend = (-0.4 * weight / 2 - 0.01 * prior) / precision
    expected = 500 * (1 + 1.5 * trend)
    shape = 1 / (1 / (2 * weight) + 1.5**2 / precision + 0.025**2)
    fewest = int(nbinom.ppf(0.01, shape, shape / (shape + expected)))
    assert "under-reported" not in said_of_last_year(fewest)
    assert (
        f"2018 has {fewest - 1} deaths, and the earlier years suggest {expected:.0f}. "
        f"That year looks under-reported by {1 - (fewest - 1) / expected:.0%}"
    ) in said_of_last_year(fewest - 1)


def gompertz_terms(x, is_male):
    return np.stack([np.ones_like(x), x, is_male * np.ones_like(x)], axis=-1)


def hermite_terms(x, is_male):
    u = (x - 50) / 60
    fading = (1 + 2 * u) * (1 - u) ** 2
    return np.stack([fading, u * (1 - u) ** 2, 1 - fading, is_male * fading], axis=-1)


@pytest.mark.parametrize(("name", "terms"), [("Gompertz", gompertz_terms), ("Hermite", hermite_terms)])
def test_a_law_is_at_the_top_of_the_likelihood_integrated_life_by_life(name, terms):
    records = scheme(1, 600).assign(sex=["F", "M"] * 300)
    law = mx.experience(records).fit(name, "sex")
    entry, leaving, died = (records[column].to_numpy() for column in ("entry_age", "exit_age", "died"))
    is_male = (records["sex"] == "M").to_numpy()
    points, weights = np.polynomial.legendre.leggauss(20)
    half = (leaving - entry) / 2
    along = terms(entry + half * (1 + points[:, None]), is_male).reshape(-1, len(law.params))
    expected = np.outer(weights, half).ravel() * np.exp(along @ law.params.to_numpy())
    at_deaths = terms(leaving, is_male)[died].sum(axis=0)
    covariance = np.linalg.inv(along.T @ (expected[:, None] * along))

    assert covariance @ (at_deaths - expected @ along) == approx(0, abs=1e-7)  # Newton's step from the estimates
    assert law.standard_errors.tolist() == approx(np.sqrt(np.diag(covariance)), rel=1e-7)
    loglik = at_deaths @ law.params - expected.sum()
    assert [law.loglik, law.aic] == approx([loglik, 2 * len(law.params) - 2 * loglik], rel=1e-9)


def test_the_survivors_are_valued_in_the_year_that_the_study_ends():
    """The survivor is 72.1 at the end, in 2012, and is valued at the middle of that quarter year of age."""
    records = {"birth_year": 1940.25, "entry_age": 70.0, "exit_age": [71.5, 72.1], "died": [1, 0], "amount": 100}
    basis = mx.project(FLAT, 0.02, 70, 2010)
    advice = mx.experience(pd.DataFrame(records)).recommend(basis, 0.03)
    standard, recommended = (
        100 * mx.annuity(table, 72.125, 0.03, year=2012, frequency=12, timing="advance")
        for table in (basis, advice.tables[""])
    )
    assert advice.liability.loc["standard basis", "value"] == approx(standard, rel=1e-10)
    change = recommended - standard
    assert advice.liability.loc["recommended"].tolist() == approx([recommended, change, 100 * change / standard])
