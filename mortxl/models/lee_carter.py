"""The Lee-Carter model, by singular value decomposition or by likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.engine import Solution, maximise
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.links import LOG_M, LOGIT_Q
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import LIKELIHOOD_LINKS, Problem
from mortxl.models.estimation.reestimate import reestimate
from mortxl.models.estimation.structure import Structure
from mortxl.models.model import Estimate, IndexModel, numbered
from mortxl.models.options import one_of, whole_option

CLIP = "The number of oldest cohorts, and of youngest, that are given no weight"
_THIN_AGE_WEIGHT = 0.05


@dataclass(frozen=True, kw_only=True)
class LeeCarter(IndexModel):
    """The standard model, for any ages: each age improves at a steady pace of its own."""

    name = "LC"
    aliases = ("Lee-Carter",)
    source = "Lee and Carter (1992); by Poisson likelihood, Brouhns, Denuit and Vermunt (2002)"

    method: str = one_of("svd", "poisson", "binomial", meaning="How it is fitted")
    terms: int = whole_option(1, 1, 6, "Number of b(x) k(t) terms")
    adjust: str = one_of(
        "none",
        "deaths",
        "poisson",
        "life expectancy",
        meaning="What each year's k is then re-estimated to match",
    )
    clip: int = whole_option(0, 0, 20, CLIP)

    @property
    def formula(self) -> str:
        link = LOGIT_Q if self.method == "binomial" else LOG_M
        numbers = range(self.terms)
        products = [f"{b}(x) {k}(t)" for b, k in zip(numbered("b", numbers), numbered("k", numbers), strict=True)]
        return f"{link.text} = a(x) + {' + '.join(products)}"

    def estimate(self, data: Observations) -> FactorEstimate:
        return self._estimate(data, near=None)

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        assert isinstance(earlier, FactorEstimate)
        if earlier.data.years != data.years:
            return self.estimate(data)
        return self._estimate(data, near=replace(earlier.terms, k=earlier.terms.k[:, data.active]))

    def _estimate(self, data: Observations, near: Factors | None) -> FactorEstimate:
        if self.adjust != "none" and self.method == "binomial":
            raise MortxlError(
                "The model option adjust re-estimates k on ln m, so it cannot be used with method=binomial."
            )
        if self.terms > len(data.x) or self.terms >= data.active.sum():
            raise MortxlError(f"Too little data for {self.text}: it needs more ages and years than terms.")
        problem = Problem(self, data, self.method, clip=self.clip)
        solution = solve(problem, self.terms, near)
        if self.adjust != "none":
            solution = solution._replace(terms=reestimate(self.adjust, solution.terms, data))
        return problem.estimate(solution)


def solve(problem: Problem, terms: int = 1, near: Factors | None = None) -> Solution:
    """Lee-Carter terms with the sum of b = 1 and the sum of k = 0. A likelihood's climb may start from `near`."""
    has_likelihood = problem.method in LIKELIHOOD_LINKS
    solution = _by_likelihood(problem, terms, near) if has_likelihood else _by_svd(problem, terms)
    return solution._replace(terms=normalise(solution.terms))


def _by_svd(problem: Problem, terms: int) -> Solution:
    """Least squares on ln m (Lee and Carter, 1992)."""
    ages, years = problem.values.shape
    n_params = count_parameters(ages, years, terms)
    if (problem.value_weights == 1).all():
        return Solution.by_least_squares(decompose(problem.values, terms), n_params)
    found, converged = _decompose_with_gaps(problem.filled, problem.value_weights, terms)
    return Solution.by_least_squares(found, n_params, converged)


def _by_likelihood(problem: Problem, terms: int, near: Factors | None) -> Solution:
    if near is None:
        solution = maximise(problem.family, Structure(b=True), decompose(problem.filled, terms))
    else:  # a resample moves the peak by far more than this leaves undone
        solution = maximise(problem.family, Structure(b=True), near, enough=0.05)
    if terms == 1:
        return solution
    # Any mixing of several terms gives the same rates. The singular vectors are the one that is reported.
    found = solution.terms
    return solution._replace(terms=decompose(found.a[:, None] + found.b @ found.k, terms))


def count_parameters(ages: int, years: int, terms: int) -> int:
    """Count the parameters in a, each b and each k, less the constraints on each k's level and on mixing the terms."""
    return ages + terms * (ages + years) - terms - terms**2


def decompose(values: Floats, terms: int) -> Factors:
    """Means by age, and the leading singular pairs of what is left; each b has length 1 and a positive sum."""
    a = values.mean(axis=1)
    left, sizes, right = np.linalg.svd(values - a[:, None], full_matrices=False)
    signs = np.where(left[:, :terms].sum(axis=0) < 0, -1, 1)
    b = left[:, :terms] * signs
    k = (sizes[:terms] * signs)[:, None] * right[:terms]
    return Factors(a, b, k)


def principal_components(centred: Floats, year_weights: Floats, terms: int) -> Floats:
    """The leading patterns by age, each of length 1, in values that are already centred."""
    scaled = centred * np.sqrt(year_weights)
    return decompose(np.hstack([scaled, -scaled]), terms).b  # mirrored, so that its mean is zero


def normalise(terms: Factors) -> Factors:
    """Scale the first b to sum to 1. Later ones often sum to nearly nothing, so they keep length 1."""
    scale = np.ones(len(terms.k))
    scale[0] = terms.b[:, 0].sum()
    if abs(scale[0]) < 1e-6 * np.abs(terms.b[:, 0]).sum():
        note("b(x) sums to about zero, so it is not scaled to sum to 1.")
        return terms
    return replace(terms, b=terms.b / scale, k=terms.k * scale[:, None])


def _decompose_with_gaps(filled: Floats, weights: Floats, terms: int) -> tuple[Factors, bool]:
    """Weighted least squares, by filling each gap with the fit until it settles (the EM algorithm).

    At an age seen in under half of the years, the first filling keeps a little weight. Without it, a few
    noisy cells from similar years can give that age any rate at all in the others.
    """
    share_seen = np.count_nonzero(weights, axis=1, keepdims=True) / weights.shape[1]
    weights = np.where((share_seen < 0.5) & (weights == 0), _THIN_AGE_WEIGHT, weights)
    fitted = filled
    for _ in range(2000):
        earlier = fitted
        found = decompose(weights * filled + (1 - weights) * earlier, terms)
        fitted = found.a[:, None] + found.b @ found.k
        if np.abs(fitted - earlier).max() < 1e-8:
            return found, True
    return found, False
