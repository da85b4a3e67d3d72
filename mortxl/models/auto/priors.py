"""What Auto expects of mortality before it sees any data: the size of each kind of movement in ln m.

The figures were set on the USA, Japan, France, Poland and Denmark at ages 65-99, and are the same for
every population.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats


class Variant(NamedTuple):
    """One of the models that Auto combines, by how far it scales the changes of trend and the cohort effects."""

    name: str
    trend: float
    cohort: float


VARIANTS = (
    Variant("steady trend, weak cohort effects", 0.5, 0.5),
    Variant("steady trend, strong cohort effects", 0.5, 1.4),
    Variant("changing trend, weak cohort effects", 1.3, 0.5),
    Variant("changing trend, strong cohort effects", 1.3, 1.4),
)


_TEMPERING = 0.1
"""No variant is the truth, so the evidence overstates the case for the best; this much of it counts."""


def shares_of(evidence: Floats) -> Floats:
    """The variants' weights, along the first axis, from the log probability that each gives the data."""
    odds = np.exp(_TEMPERING * (evidence - evidence.max(axis=0)))
    return odds / odds.sum(axis=0)


class AgePatterns(NamedTuple):
    """The smooth functions of age that the period indices multiply."""

    shapes: Floats
    """The value of each pattern at each age, as (ages, patterns)."""
    common_variance: Floats
    """The variance of each pattern's index under a shock of variance 1 that is the same at all ages."""
    local_variance: Floats
    """The variance of each pattern's index under a shock of variance 1 that only nearby ages share."""


def _oldness(x: Floats) -> Floats:
    """Return a measure of old age, which is 0 up to age 65 and rises linearly through 1 at 100, to at most 1.2."""
    return np.clip((x - 65) / 35, 0, 1.2)


def usual_level(x: Floats) -> Floats:
    """A rough Gompertz line in ln m."""
    return -4.3 + 0.1 * (x - 65)


def usual_improvement(x: Floats) -> Floats:
    """Return the prior yearly improvement: 2% up to age 65, falling to 0.5% at 100."""
    return 0.02 - 0.015 * _oldness(x)


def old_age_taper(x: Floats) -> Floats:
    """Return the factor by which period and cohort effects shrink in old age."""
    return 0.6 ** _oldness(x)


def cell_variance(x: Floats) -> Floats:
    """Return the variance of each cell's own noise in ln m, beyond the random variation in its deaths."""
    return 0.012**2 + (0.017 * _oldness(x) ** 3) ** 2


def widening(x: Floats) -> Floats:
    """What a path's departure from the central ln m is multiplied by: 2 up to age 30, falling to 1 at 60.

    Young adults' mortality moves more than these priors allow, but wider priors would spoil the central forecast.
    """
    return 1 + np.clip((60 - x) / 30, 0, 1)


@lru_cache(maxsize=16)
def level_covariance(ages: tuple[float, ...]) -> Floats:
    """Return the prior covariance of ln m by age: any straight line, a smooth departure from it, a little roughness,
    and far more freedom before age 50.
    """
    x = np.array(ages)
    centred = (x - x.mean()) / 35
    any_line = 7**2 + 4**2 * np.outer(centred, centred)

    steps = np.round(x - x[0]).astype(int)
    wandering_slope = _integrated(_integrated(np.eye(steps[-1] + 1)))
    smooth = 0.005**2 * wandering_slope[np.ix_(steps, steps)]
    rough = 0.004**2 * np.eye(len(x))
    return any_line + smooth + rough + _freedom_of_youth(x)


@lru_cache(maxsize=16)
def gap_covariance(ages: tuple[float, ...]) -> Floats:
    """Return the prior covariance of the gap from a reference, which mostly narrows with age, as such gaps do."""
    x = np.array(ages)
    apart = x[:, None] - x
    narrowing = np.clip((110 - x) / 45, 0.1, 1.2)
    closing_with_age = 0.35**2 * np.outer(narrowing, narrowing)
    at_every_age = 0.1**2
    smooth = 0.06**2 * np.exp(-0.5 * (apart / 12) ** 2) + 0.015**2 * np.exp(-0.5 * (apart / 3) ** 2)
    rough = 0.004**2 * np.eye(len(x))
    return closing_with_age + at_every_age + smooth + rough + _freedom_of_youth(x)


def _freedom_of_youth(x: Floats) -> Floats:
    youth = np.clip((50 - x) / 50, 0, None) ** 2
    young = np.outer(youth, youth) * np.exp(-np.abs(x[:, None] - x) / 20)
    infant = np.diag(np.where(x < 1, 2.0**2, 0.0))
    return young + infant


@lru_cache(maxsize=16)
def age_patterns(ages: tuple[float, ...]) -> AgePatterns:
    """The principal components of a common shock plus a local one: about one for every eight years of age."""
    x = np.array(ages)
    stretched = x - 30 * np.exp(-x / 5)  # children differ more from one age to the next
    local_correlation = np.exp(-0.5 * ((stretched[:, None] - stretched) / 10) ** 2)
    wanted = max(round(np.ptp(stretched) / 8) + 1, 2)
    largest_first = np.linalg.eigh(local_correlation + 1).eigenvectors[:, ::-1]
    patterns = largest_first[:, :wanted]
    patterns = patterns * np.where(patterns[0] < 0, -1, 1)  # the same signs under every linear algebra library
    return AgePatterns(
        shapes=patterns * old_age_taper(x)[:, None],
        common_variance=patterns.sum(axis=0) ** 2,
        local_variance=((local_correlation @ patterns) * patterns).sum(axis=0),
    )


def period_covariances(ages: tuple[float, ...], variant: Variant, past: int, shocks: Floats) -> tuple[Floats, Floats]:
    """For each pattern, the covariance over years of its lasting part, and of its one-off part.

    `shocks` is the covariance of the years' one-off shocks, in units of an ordinary year's variance. The first
    `past` years are the data's.
    """
    years = len(shocks)
    t = np.arange(years) - (past - 1) / 2

    def part(deviation: float, common_share: float, over_time: Floats) -> Floats:
        return _pattern_variances(ages, deviation, common_share)[:, None, None] * over_time

    own_trend = part(0.006, common_share=0.55, over_time=np.outer(t, t))
    passing_trend = part(0.012 * variant.trend, common_share=0.55, over_time=_integrated(_fading(years, memory=6)))
    steps = part(0.011, common_share=0.7, over_time=_integrated(np.eye(years)))
    one_off = one_off_variances(ages)[:, None, None] * shocks
    return own_trend + passing_trend + steps, one_off


def one_off_variances(ages: tuple[float, ...]) -> Floats:
    """For each pattern, the variance of an ordinary year's one-off shock."""
    return _pattern_variances(ages, 0.019, common_share=0.9)


def _pattern_variances(ages: tuple[float, ...], deviation: float, common_share: float) -> Floats:
    """For each pattern, its variance under a shock of that size, of which a share is common to all ages."""
    patterns = age_patterns(ages)
    return deviation**2 * (common_share * patterns.common_variance + (1 - common_share) * patterns.local_variance)


def cohort_covariance(variant: Variant, cohorts: int, width: int) -> Floats:
    """Return the prior covariance of cohort effects: a cohort's own, one shared with neighbours, and a slowly changing
    slope.
    """
    own = 0.011**2 * np.eye(cohorts)
    shared = 0.019**2 * _fading(cohorts, memory=10 / width)
    slope = 0.002**2 * _integrated(_fading(cohorts, memory=5))
    # A cohort of age groups blurs several years of birth, so less of any effect is left to see.
    return variant.cohort**2 * (own + shared + slope) / width**2


def _fading(size: int, memory: float) -> Floats:
    """The correlation of a first-order autoregression: exp(-lag / memory)."""
    steps = np.arange(size)
    return np.exp(-np.abs(steps[:, None] - steps) / memory)


def _integrated(covariance: Floats) -> Floats:
    """The covariance of a series' running total."""
    return covariance.cumsum(axis=0).cumsum(axis=1)
