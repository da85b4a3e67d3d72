"""Records made to have just the deaths and exposure wanted, so that each figure can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import poisson

import mortxl as mx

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
