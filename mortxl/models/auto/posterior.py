"""One of Auto's models, conditioned on the data. Everything in it is normal, so this is linear algebra.

The unknowns are stacked as: the level at each age, each age pattern's index in each year, each cohort.
The formulas are those of Rasmussen and Williams (2006), chapter 2.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_solve, solve_triangular
from scipy.linalg.lapack import dposv

from mortxl.base.arrays import Floats
from mortxl.models.auto import priors
from mortxl.models.auto.covid import NO_COVID, Covid
from mortxl.models.auto.priors import Variant


class Dimensions(NamedTuple):
    """All that the priors depend on."""

    ages: tuple[float, ...]
    shocks: tuple[float, ...]
    """For each year, the multiplier of its one-off variance."""
    cohorts: int
    cohort_width: int
    guided: bool = False
    """Whether the unknowns are departures from a reference."""
    covid: Covid = NO_COVID

    @property
    def years(self) -> int:
        """The number of years in the data."""
        return len(self.shocks)

    @property
    def patterns(self) -> Floats:
        """What the period indices multiply: (ages, patterns)."""
        return priors.age_patterns(self.ages).shapes

    @property
    def unknowns(self) -> int:
        """The total number of unknowns."""
        return len(self.ages) + self.patterns.shape[1] * self.years + self.cohorts

    def split(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """Levels (..., ages), indices (..., patterns, years) and cohort effects (..., cohorts)."""
        levels = unknowns[..., : len(self.ages)]
        indices = unknowns[..., len(self.ages) : -self.cohorts]
        cohort_effects = unknowns[..., -self.cohorts :]
        return levels, indices.reshape(*indices.shape[:-1], -1, self.years), cohort_effects


class Posterior(NamedTuple):
    """What the data and one prior say of the unknowns."""

    mean: Floats
    factor: Floats
    """The lower Cholesky factor of their precision."""
    evidence: float
    """The log probability of the data, up to a constant that is the same for every prior."""


def condition(dimensions: Dimensions, variant: Variant, information: Floats, score: Floats) -> Posterior:
    """Combine a variant's prior with the data's information and score at zero.

    precision = prior precision + information, and precision @ mean = score.
    evidence = (score @ mean - ln det precision - ln det prior covariance) / 2.
    """
    blocks, prior_half_log_determinant = _prior_precision(dimensions, variant)
    precision = information.copy()
    first = 0
    for block in blocks:
        place = slice(first, first + len(block))
        precision[place, place] += block
        first = place.stop
    # The transpose of a symmetric matrix is itself, in the order that LAPACK takes without a copy.
    factor, mean, failed = dposv(precision.T, score, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The posterior precision is not positive definite.")
    evidence = score @ mean / 2 - _half_log_determinant(factor) - prior_half_log_determinant
    return Posterior(mean, factor, float(evidence))


def effective_parameters(dimensions: Dimensions, variant: Variant, posterior: Posterior) -> float:
    """The unknowns, less the share of each that the prior decides."""
    blocks, _ = _prior_precision(dimensions, variant)
    decided_by_prior = np.trace(cho_solve((posterior.factor, True), block_diag(*blocks)))
    return len(posterior.mean) - float(decided_by_prior)


def draw(posterior: Posterior, normals: Floats) -> Floats:
    """Draw the unknowns from the posterior, once for each row of standard normal numbers."""
    return posterior.mean + solve_triangular(posterior.factor, normals.T, lower=True, trans="T").T


def one_off_weights(dimensions: Dimensions, variant: Variant, indices: Floats) -> Floats:
    """Weights (patterns, years) that turn the covariance of any part of the one-off shocks into its expected value."""
    lasting, one_off = _period_covariances(dimensions, variant, horizon=0)
    weights = np.linalg.solve(lasting + one_off, indices[..., None])[..., 0]
    return priors.one_off_variances(dimensions.ages)[:, None] * weights


def continue_indices(dimensions: Dimensions, variant: Variant, indices: Floats, shocks: Floats) -> Floats:
    """Project the indices (paths, patterns, years), using standard normal shocks (paths, patterns, horizon)."""
    memory, spread = _period_forecast(dimensions, variant, horizon=shocks.shape[-1])
    by_pattern = indices.swapaxes(0, 1) @ memory + shocks.swapaxes(0, 1) @ spread
    return by_pattern.swapaxes(0, 1)


def continue_cohorts(dimensions: Dimensions, variant: Variant, cohorts: Floats, shocks: Floats) -> Floats:
    """Cohort effects (paths, cohorts), followed by those of one new cohort for each column of `shocks`."""
    memory, spread = _cohort_forecast(dimensions, variant, more=shocks.shape[-1])
    return np.hstack([cohorts, cohorts @ memory + shocks @ spread])


def _period_covariances(dimensions: Dimensions, variant: Variant, horizon: int) -> tuple[Floats, Floats]:
    """Return the period indices' lasting and one-off covariances, over the data's years and `horizon` more."""
    variances = np.concatenate([dimensions.shocks, np.ones(horizon)])
    shocks = np.diag(variances) + dimensions.covid.covariance(len(variances))
    return priors.period_covariances(dimensions.ages, variant, dimensions.years, shocks)


@lru_cache(maxsize=8)
def _prior_precision(dimensions: Dimensions, variant: Variant) -> tuple[list[Floats], float]:
    """The blocks down the diagonal of the prior covariance's inverse, and half of the covariance's log determinant."""
    levels = priors.gap_covariance(dimensions.ages) if dimensions.guided else priors.level_covariance(dimensions.ages)
    lasting, one_off = _period_covariances(dimensions, variant, horizon=0)
    cohorts = priors.cohort_covariance(variant, dimensions.cohorts, dimensions.cohort_width)
    independent_blocks = [levels, *(lasting + one_off), cohorts]
    factors = [np.linalg.cholesky(block) for block in independent_blocks]
    inverses = [cho_solve((factor, True), np.eye(len(factor))) for factor in factors]
    return inverses, float(sum(_half_log_determinant(factor) for factor in factors))


def _half_log_determinant(cholesky_factor: Floats) -> np.float64:
    return np.log(np.diagonal(cholesky_factor)).sum()


@lru_cache(maxsize=16)
def _period_forecast(dimensions: Dimensions, variant: Variant, horizon: int) -> tuple[Floats, Floats]:
    lasting, one_off = _period_covariances(dimensions, variant, horizon)
    return _forecast_weights(lasting + one_off, past=dimensions.years)


@lru_cache(maxsize=16)
def _cohort_forecast(dimensions: Dimensions, variant: Variant, more: int) -> tuple[Floats, Floats]:
    covariance = priors.cohort_covariance(variant, dimensions.cohorts + more, dimensions.cohort_width)
    return _forecast_weights(covariance, past=dimensions.cohorts)


def _forecast_weights(covariance: Floats, past: int) -> tuple[Floats, Floats]:
    """The conditional normal distribution, as future = past values @ memory + standard normals @ spread."""
    upper = np.linalg.cholesky(covariance).swapaxes(-1, -2)
    memory = np.linalg.solve(upper[..., :past, :past], upper[..., :past, past:])
    spread = upper[..., past:, past:].copy()  # so that the rest is not kept
    return memory, spread
