"""Whittaker-Henderson graduation of each year's log rates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.engine import Solution
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.graduation import graduate
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.model import Model, Parameters, age_series
from mortxl.models.options import number_option, one_of, whole_option


@dataclass(frozen=True, kw_only=True)
class Whittaker(Model):
    """Graduation with no formula, for one year or many. Add a law for the oldest ages: `Whittaker+Gompertz`."""

    name = "Whittaker"
    aliases = ("Whittaker-Henderson",)
    source = "Whittaker (1923); joined to a law as in Taiwan's life tables, Su and Yue (2019)"
    min_ages = 4
    min_years = 1

    smoothing: float | None = number_option(None, 0, 1e12, "The penalty h; by default chosen from the data")
    order: int = whole_option(3, 1, 4, "The order z of the differences penalised")
    method: str = one_of(
        "least squares",
        "poisson",
        meaning="How it is fitted; the Poisson likelihood is more reliable where deaths are few",
    )

    @property
    def takes_zeros(self) -> bool:
        return self.method == "poisson"

    @property
    def formula(self) -> str:
        if self.method == "poisson":
            return "ln m(x,t) minimises Poisson deviance + h sum of (z-th differences in age)^2"
        return "ln m(x,t) minimises sum of deaths (ln m - ln crude m)^2 + h sum of (z-th differences in age)^2"

    def estimate(self, data: Observations) -> FactorEstimate:
        ages = len(data.x)
        if ages <= self.order:
            raise MortxlError(f"Too little data for {self.text}: it needs more than {self.order} ages.")
        if self.method == "poisson":
            return self._by_likelihood(data)
        problem = Problem(self, data, "least squares")
        basis = _Eigenbasis.of(problem.filled, _cell_weights(problem), self.order)
        smoothing = basis.penalty_of_least_gcv() if self.smoothing is None else self.smoothing
        # Each age is an index of its own.
        terms = Factors(a=np.zeros(ages), b=np.eye(ages), k=basis.graduated(smoothing))
        effective_parameters = int(basis.share_kept(smoothing).sum())
        solution = Solution.by_least_squares(terms, effective_parameters)
        return problem.estimate(solution, shown=(), extra={"h": smoothing})

    def _by_likelihood(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, "poisson")
        deaths = (data.weights * data.died)[:, data.active].T
        if np.count_nonzero(deaths, axis=1).min() < self.order or self.smoothing == 0:
            raise MortxlError(
                f"Too little data for {self.text}: each year needs deaths at {self.order} ages, and some smoothing. "
                "Add the years together, or lower the order."
            )
        found = graduate(deaths, (data.weights * data.lived)[:, data.active].T, self.order, self.smoothing)
        ages = len(data.x)
        terms = Factors(a=np.zeros(ages), b=np.eye(ages), k=found.log_rates.T)
        solution = Solution.by_least_squares(terms, round(found.effective_parameters), found.converged)
        extra: Parameters = {"h": found.penalty, "edf": found.effective_parameters}
        if len(deaths) == 1:
            extra["standard error of ln m"] = age_series(data, found.standard_errors[0])
        return problem.estimate(solution, shown=(), extra=extra)


def _cell_weights(problem: Problem) -> Floats:
    """The deaths, which are the inverse of the variance of ln m; 1 for rates alone; next to nothing in a gap."""
    data = problem.data
    gap = np.isnan(problem.values)
    if data.exposures is None:
        return np.where(gap, 1e-6, 1.0)
    deaths = data.positive_m * data.lived
    return np.where(gap, 1e-6, deaths[:, data.active])


class _Eigenbasis(NamedTuple):
    """Coordinates in which graduation shrinks each one separately (Demmler and Reinsch, 1975). Years come first."""

    root_weights: Floats
    rotation: Floats
    stiffness: Floats
    coordinates: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats, order: int) -> "_Eigenbasis":
        """Build the basis from values and weights that are (ages, years)."""
        differences = np.diff(np.eye(len(values)), order, axis=0)
        root_weights = np.sqrt(weights.T)
        _, sizes, rotation = np.linalg.svd(differences / root_weights[:, None, :])
        stiffness = np.pad(sizes**2, ((0, 0), (0, order)))  # a polynomial below that order is free
        coordinates = np.einsum("tca,ta->tc", rotation, root_weights * values.T)
        return cls(root_weights, rotation, stiffness, coordinates)

    def share_kept(self, penalty: float) -> Floats:
        return 1 / (1 + penalty * self.stiffness)

    def graduated(self, penalty: float) -> Floats:
        """Return the graduated values for this penalty, as (ages, years)."""
        weighted = np.einsum("tca,tc->ta", self.rotation, self.share_kept(penalty) * self.coordinates)
        return (weighted / self.root_weights).T

    def penalty_of_least_gcv(self) -> float:
        """Choose one penalty for all years, to a tenth of a power of ten, by generalised cross-validation (Craven and
        Wahba, 1979).
        """
        penalties = 10 ** np.linspace(-1, 10, 111)
        share_lost = 1 - 1 / (1 + penalties[:, None] * self.stiffness.ravel())
        rss = ((share_lost * self.coordinates.ravel()) ** 2).sum(axis=1)
        freedom = share_lost.sum(axis=1)
        gcv = rss / freedom**2
        return float(penalties[gcv.argmin()])
