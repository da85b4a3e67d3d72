"""The age-period-cohort model, and three ways to share the trend among its effects."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.models.cbd import FixedAgeModel
from mortxl.models.estimation.checks import doubt_cohort_trend
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.engine import Solution, maximise
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.estimation.structure import Structure, predictor
from mortxl.models.options import one_of


@dataclass(frozen=True, kw_only=True)
class AgePeriodCohort(FixedAgeModel):
    """The simplest cohort model, and a stable one: every age shares one period index."""

    name = "APC"
    aliases = ("Age-Period-Cohort", "M3")
    source = "Huang, Yue and Yang (2008), eq. 6"
    right_side = "a(x) + k(t)"
    cohort_degree = 1

    estimator: str = one_of(
        "joint",
        "sequential",
        "intrinsic",
        meaning="How the effects are separated: all at once with no trend in g; age and period first, then cohort; or "
        "the smallest effects",
    )

    def age_functions(self, u: Floats) -> list[Floats]:
        return [np.ones_like(u)]

    def estimate(self, data: Observations) -> FactorEstimate:
        if self.estimator == "sequential":
            return self._sequential(data)
        joint = super().estimate(data)
        if self.estimator == "intrinsic":
            return replace(joint, terms=_intrinsic(joint))
        return joint

    def _sequential(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, self.method, clip=self.clip, cohort=True)
        start = replace(problem.start(b=np.ones((len(data.x), 1))), b0=None, g=None)
        age_and_period = maximise(problem.family, Structure(), start)
        solution = then_cohorts(problem, age_and_period, free_b0=False)
        solution = solution._replace(n_params=solution.n_params - 2)  # g adds no new level or trend
        estimate = problem.estimate(solution, shown=("a", "k"), cohort_index=self.cohort_index)
        doubt_cohort_trend(self.text, estimate)
        return estimate


def then_cohorts(problem: Problem, first: Solution, free_b0: bool) -> Solution:
    """A cohort term fitted to what `first` leaves unexplained."""
    ages = len(first.terms.a)
    years = first.terms.k.shape[1]
    explained = predictor(Structure(), first.terms)
    structure = problem.with_cohorts(Structure(a=False, offset=explained), degree=-1)  # no rule binds g
    no_terms = Factors(a=np.zeros(ages), b=np.zeros((ages, 0)), k=np.zeros((0, years)))
    second = maximise(problem.family, structure, problem.with_flat_cohorts(no_terms))
    if free_b0:
        second = maximise(problem.family, replace(structure, b0=True), second.terms)
    return in_two_stages(replace(first.terms, b0=second.terms.b0, g=second.terms.g), first, second)


def in_two_stages(terms: Factors, first: Solution, second: Solution) -> Solution:
    """The solution with `terms`, of which `second` found some while those of `first` were held fixed."""
    return Solution(
        terms,
        second.loglik,
        converged=first.converged and second.converged,
        n_params=first.n_params + second.n_params,
    )


def _intrinsic(estimate: FactorEstimate) -> Factors:
    """Among the effects that give the same rates, those of least sum of squares about their means (Fu, 2008)."""
    terms = estimate.terms
    assert terms.g is not None
    cohorts = Cohorts.of(estimate.data)
    # Age less period plus cohort is the same in every cell, so adding a multiple of these lines changes no rate.
    age_line, age_mean = _centred_where_known(cohorts.age_steps, terms.a)
    period_line, period_mean = _centred_where_known(-(np.arange(terms.k.shape[1]) // cohorts.width), terms.k[0])
    cohort_line, cohort_mean = _centred_where_known(np.arange(len(terms.g)), terms.g)
    in_every_cell = cohorts.age_steps[-1] - (age_mean + period_mean + cohort_mean)

    lines = np.concatenate([age_line, period_line, cohort_line])
    effects = np.concatenate([terms.a, terms.k[0], terms.g])
    multiple = -np.nansum(lines * effects) / np.nansum(lines**2)
    return replace(
        terms,
        a=terms.a + multiple * age_line - multiple * in_every_cell,
        k=terms.k + multiple * period_line,
        g=terms.g + multiple * cohort_line,
    )


def _centred_where_known(line: Ints, effect: Floats) -> tuple[Floats, float]:
    """The line less its mean, with NaN where the effect was not estimated; and that mean."""
    known = ~np.isnan(effect)
    mean = float(line[known].mean())
    return np.where(known, line - mean, np.nan), mean
