"""Laws of mortality fitted to individual records, by maximum likelihood.

The log-likelihood is the sum over deaths of ln mu, less the integral of mu over every spell. Within a year of age mu
is as good as a polynomial through five points, so all the spells of a group come down to a weight at each point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError

_roots, _gauss_weights = legendre.leggauss(5)
POINTS = (_roots + 1) / 2
"""Within a year of age."""
POINT_WEIGHTS = _gauss_weights / 2
_INTEGRALS = polynomial.polyint(np.linalg.inv(np.vander(POINTS, increasing=True)))
"""From 0, of the polynomial that is 1 at each point and 0 at the others."""
_HERMITE_AGES = (50, 110)
_MOST_STEPS = 100


class Shape(NamedTuple):
    """ln mu = terms(x) . parameters + fade(x) x the effects of a life's factors."""

    names: tuple[str, ...]
    formula: str
    terms: Callable[[Floats], list[Floats]]
    fade: Callable[[Floats], Floats]

    def design(self, ages: Floats, factors: Floats) -> Floats:
        """A row for each age, whose life has that row of `factors`."""
        return np.column_stack([*self.terms(ages), self.fade(ages)[:, None] * factors])


def _hermite_terms(ages: Floats) -> list[Floats]:
    u = np.interp(ages, _HERMITE_AGES, [0, 1])
    return [2 * u**3 - 3 * u**2 + 1, u**3 - 2 * u**2 + u, 3 * u**2 - 2 * u**3]


SHAPES = {
    "Gompertz": Shape(
        ("intercept", "age"), "ln mu = intercept + age x + effects", lambda x: [np.ones_like(x), x], np.ones_like
    ),
    # Richards (2020). Effects fade to nothing at 110.
    "Hermite": Shape(
        ("alpha", "m0", "omega"),
        "ln mu = (alpha + effects)(2u^3 - 3u^2 + 1) + m0 (u^3 - 2u^2 + u) + omega (3u^2 - 2u^3), u = (x - 50)/60",
        _hermite_terms,
        lambda x: _hermite_terms(x)[0],
    ),
}


class Maximum(NamedTuple):
    """The estimates, the inverse of the information there, and the log-likelihood."""

    estimates: Floats
    covariance: Floats
    loglik: float


def fit_law(shape: Shape, entry_ages: Floats, exit_ages: Floats, dead: Ints, groups: Ints, factors: Floats) -> Maximum:
    """`dead` are the spells that end in death. `factors` has a row of 0s and 1s for each group."""
    years_of_age = int(exit_ages.max()) + 1
    weights = _time_until(exit_ages, groups, len(factors), years_of_age)
    weights -= _time_until(entry_ages, groups, len(factors), years_of_age)
    group, whole_age, point = np.nonzero(weights)
    at_points = shape.design(whole_age + POINTS[point], factors[group])
    at_deaths = shape.design(exit_ages[dead], factors[groups[dead]]).sum(axis=0)
    level = np.log(len(dead) / weights.sum())
    start = np.linalg.lstsq(at_points, np.full(len(at_points), level))[0]
    return maximise_poisson(at_deaths, at_points, weights[group, whole_age, point], start)


def _time_until(ages: Floats, groups: Ints, group_count: int, years_of_age: int) -> Floats:
    """The weights, (group, age, point), that integrate from birth to each of these ages."""
    whole = ages.astype(int)
    cells = groups * years_of_age + whole
    size = group_count * years_of_age
    stopping = np.bincount(cells, minlength=size).reshape(group_count, years_of_age)
    passing = stopping.sum(axis=1, keepdims=True) - np.cumsum(stopping, axis=1)
    in_last_year = [np.bincount(cells, part, size) for part in polynomial.polyval(ages - whole, _INTEGRALS)]
    return passing[..., None] * POINT_WEIGHTS + np.stack(in_last_year, axis=-1).reshape(*stopping.shape, -1)


def maximise_poisson(at_deaths: Floats, design: Floats, weights: Floats, start: Floats) -> Maximum:
    """Of at_deaths . b - the sum of weights x exp(design . b), by Newton's method with halved steps."""

    def loglik_at(estimates: Floats) -> float:
        return float(at_deaths @ estimates - weights @ np.exp(np.minimum(design @ estimates, 50)))

    estimates = start
    for _ in range(_MOST_STEPS):
        expected = weights * np.exp(np.minimum(design @ estimates, 50))
        gradient = at_deaths - expected @ design
        information = design.T @ (expected[:, None] * design)
        sizes = np.sqrt(np.abs(np.diag(information)))
        if not sizes.all() or np.linalg.cond(information / np.outer(sizes, sizes)) > 1e12:
            break
        step = np.linalg.solve(information, gradient)
        if abs(gradient @ step) < 1e-13 * (1 + expected.sum()) and np.abs(design @ step).max() < 1e-3:
            return Maximum(estimates + step, np.linalg.inv(information), loglik_at(estimates + step))
        while loglik_at(estimates + step) < loglik_at(estimates) - 1e-9:
            step = step / 2
        estimates = estimates + step
    raise MortxlError("These deaths do not determine the parameters. Use fewer factors, or a wider range of ages.")
