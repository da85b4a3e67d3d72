"""Laws of mortality fitted to individual records, by maximum likelihood.

The log-likelihood is the sum over deaths of ln mu, less the integral of mu over every spell. Within a year of age mu
is as good as a polynomial through five points, so all the spells of a group come down to a weight at each point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import legendre, polynomial

from mortxl.base.arguments import MAX_AGE, choice, whole
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.experience_study.observed import Observed
from mortxl.tables.rates import CONSTANT_FORCE
from mortxl.tables.recipe import Recipe
from mortxl.tables.table import Table

_roots, _gauss_weights = legendre.leggauss(5)
POINTS = (_roots + 1) / 2
"""The five Gauss-Legendre points within a year of age, as fractions of the year."""
POINT_WEIGHTS = _gauss_weights / 2
_INTEGRALS = polynomial.polyint(np.linalg.inv(np.vander(POINTS, increasing=True)))
"""The integral from 0 of each polynomial that is 1 at one of the points and 0 at the others."""
_HERMITE_AGES = (50, 110)
_MOST_STEPS = 100
_MOST_GROUPS = 2000


class Shape(NamedTuple):
    """ln mu = terms(x) . parameters + fade(x) x the effects of a life's factors."""

    names: tuple[str, ...]
    formula: str
    terms: Callable[[Floats], list[Floats]]
    fade: Callable[[Floats], Floats]

    def design(self, ages: Floats, factors: Floats) -> Floats:
        """Return the design matrix, with a row for each age and its matching row of `factors`."""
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
    """Fit a law to spells. `dead` indexes those ending in death; `factors` has a row of 0s and 1s per group."""
    years_of_age = int(exit_ages.max()) + 1
    weights = _time_until(exit_ages, groups, len(factors), years_of_age)
    weights -= _time_until(entry_ages, groups, len(factors), years_of_age)
    group, whole_age, point = np.nonzero(weights)
    at_points = shape.design(whole_age + POINTS[point], factors[group])
    at_deaths = shape.design(exit_ages[dead], factors[groups[dead]]).sum(axis=0)
    level = np.log(len(dead) / weights.sum())
    start = np.linalg.lstsq(at_points, np.full(len(at_points), level))[0]
    return maximise_poisson(at_deaths, at_points, weights[group, whole_age, point], start)


def _fit_to_counts(design: Floats, deaths: Floats, exposures: Floats) -> Maximum:
    """Fit a law to exposure that is already calculated. `design` is at the middle of each row's year of age."""
    level = np.log(deaths.sum() / exposures.sum())
    start = np.linalg.lstsq(design, np.full(len(design), level))[0]
    return maximise_poisson(deaths @ design, design, exposures, start)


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
    """Find the b that maximises at_deaths . b - sum(weights x exp(design . b)), by Newton steps with halving."""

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
    raise MortxlError(
        "These deaths do not determine the parameters of the law. Use fewer factors, or a wider range of ages."
    )


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """What `ExperienceStudy.fit` gives.

    Attributes
    ----------
    name, formula : str
        The law.
    params, standard_errors : Series
        By name. An effect is named as "sex=male", and is against the factor's first level.
    loglik, aic : float
        Of the individual lifetimes; and -2 loglik + 2 for each parameter.
    levels : dict
        Each factor's levels, of which the first is the base.

    Examples
    --------
    >>> import mortxl as mx
    >>> law = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").fit("Gompertz", factors=["sex"])
    >>> list(law.params.index)
    ['intercept', 'age', 'sex=male']
    """

    name: str
    formula: str
    params: pd.Series
    standard_errors: pd.Series
    loglik: float
    aic: float
    levels: dict[str, list[str]]
    _ages: tuple[int, int] = field(repr=False)
    _central_year: int | None = field(repr=False)

    def table(self, max_age: int = 120, **levels: object) -> Table:
        """The law's rates for one kind of life. They are those of the middle of the study, which is their base year.

        Parameters
        ----------
        max_age : int
            The last age.
        **levels
            The level of each factor, as sex="male".

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> law = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").fit("Gompertz", factors=["sex"])
        >>> law.table(sex="male").description
        'Gompertz on the records, sex=male'
        """
        given = {choice("A factor", name, list(self.levels)): level for name, level in levels.items()}
        chosen = {factor: choice(factor, str(given.get(factor, "")), known) for factor, known in self.levels.items()}
        effects = [f"{factor}={level}" for factor, level in chosen.items()]
        shape = SHAPES[self.name]
        first_age, last_observed = self._ages
        ages = np.arange(first_age, whole("max_age", max_age, first_age, MAX_AGE) + 1)
        if ages[-1] > last_observed:
            note(f"Nobody was observed past age {last_observed}, so higher ages follow the law alone.")
        points = (ages[:, None] + POINTS).ravel()
        has_effect = self.params.index[len(shape.names) :].isin(effects)
        forces = np.exp(shape.design(points, has_effect[None, :].astype(float)) @ self.params.to_numpy())
        q = -np.expm1(-forces.reshape(len(ages), -1) @ POINT_WEIGHTS)
        table = Table.from_q(pd.Series(q, ages), conversion=CONSTANT_FORCE)
        recipe = Recipe(", ".join([f"{self.name} on the records", *effects]), self._central_year)
        return replace(table, sex=chosen["sex"] if chosen.get("sex", "all") != "all" else None, recipe=recipe)


def law_on(
    observed: Observed, name: str, factors: Sequence[str], sizes: Sequence[float] | None, year: int | None
) -> FittedLaw:
    """Fit the named law to a study, with an effect for each factor. `year` is the study's central year."""
    name = choice("The law", name, list(SHAPES))
    shape = SHAPES[name]
    spells = observed.spells
    groups, labels = observed.grouping([observed.heading_for(factor) for factor in factors], sizes)
    if len(labels) > _MOST_GROUPS:
        raise MortxlError(f"Those factors make {len(labels):,} groups of lives, which is too many. Use fewer factors.")
    deaths = pd.Series(np.bincount(groups, spells.deaths, len(labels)))
    levels = {}
    effects: dict[str, np.ndarray] = {}
    for factor, of_groups in labels.items():
        deaths_by_level = deaths.groupby(of_groups, observed=True).sum()
        if not deaths_by_level.all():
            level = deaths_by_level.idxmin()
            raise MortxlError(
                f"Nobody with {factor}={level} died, so its effect cannot be estimated. Merge that level with another."
            )
        levels[str(factor)] = list(deaths_by_level.index)
        effects |= {f"{factor}={level}": (of_groups == level).to_numpy() for level in deaths_by_level.index[1:]}
    indicators = pd.DataFrame(effects, index=labels.index).to_numpy(dtype=float)
    entry_ages = spells.day_count.ages_at(spells.entries)
    exit_ages = spells.day_count.ages_at(spells.exits)
    if spells.counts is None:
        found = fit_law(shape, entry_ages, exit_ages, np.flatnonzero(spells.died), groups, indicators)
    else:
        found = _fit_to_counts(
            shape.design(entry_ages + 0.5, indicators[groups]), spells.deaths, spells.counts.central[0]
        )
    names = [*shape.names, *effects]
    return FittedLaw(
        name,
        shape.formula,
        params=pd.Series(found.estimates, names, name="estimate"),
        standard_errors=pd.Series(np.sqrt(np.diag(found.covariance)), names, name="standard_error"),
        loglik=found.loglik,
        aic=-2 * found.loglik + 2 * len(names),
        levels=levels,
        _ages=(int(entry_ages.min()), int(exit_ages.max())),
        _central_year=year,
    )
