"""Lee-Carter with a cohort term.

The period and cohort indices can trade a linear trend almost freely, so the likelihood has long ridges
and several peaks. The search starts from several divisions of the trend, makes short climbs from a few more, and
keeps the highest peak. benchmarks/rh_peaks.py measures how often that is the best.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import note
from mortxl.models import lee_carter
from mortxl.models.apc import in_two_stages, then_cohorts
from mortxl.models.cbd import CohortModel
from mortxl.models.estimation.checks import doubt_cohort_trend
from mortxl.models.estimation.engine import Solution, maximise
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import LIKELIHOOD_LINKS, Problem
from mortxl.models.estimation.structure import Structure, predictor
from mortxl.models.model import Estimate, Parameters
from mortxl.models.options import one_of
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import fill_missing_years
from mortxl.tables.paths import Surface

_ITERATIONS = 60
_SHORT_CLIMB = 25
"""The iterations in which a further start must pass the best so far. Those that take longer are mostly on a ridge."""
_STEEP = 0.05
"""A slope of g, in ln m for each cohort, that is steeper than any lasting trend in mortality."""
_HIGHER = 1e-3
"""A log-likelihood that is not higher by this much is the same peak again."""
_CONVERGED_BONUS = 1e-4
"""Of two climbs to the same height, the one that converged is kept."""


@dataclass(frozen=True, kw_only=True)
class RenshawHaberman(CohortModel):
    """The closest fit where cohorts matter, as in the UK and Japan. Check its forecast against a simpler model."""

    name = "RH"
    aliases = ("Renshaw-Haberman", "M2")
    source = "Renshaw and Haberman (2006); the stepwise fits, Yang, Yue and Huang (2010)"

    cohort_age: str = one_of("free", "constant", meaning="Whether b0 varies with age or is 1")
    cohort_trend: str = one_of("free", "none", meaning="Whether g may have a linear trend")
    estimator: str = one_of("joint", "period first", "cohort first", meaning="Which terms are fitted first")

    @property
    def formula(self) -> str:
        cohort = "b0(x) g(t-x)" if self.cohort_age == "free" else "g(t-x)"
        return f"{LIKELIHOOD_LINKS[self.method].text} = a(x) + b(x) k(t) + {cohort}"

    def estimate(self, data: Observations) -> Estimate:
        estimate = self._search(data)
        doubt_cohort_trend(self.text, estimate.steady if isinstance(estimate, _OnRidge) else estimate)
        return estimate

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        """One climb from the earlier peak. A fit that found none is refitted as the version that forecasts for it."""
        if self.estimator != "joint" or self.cohort_trend == "none":
            return self._search(data)
        problem = Problem(self, data, self.method, clip=self.clip, cohort=True)
        if isinstance(earlier, _OnRidge):
            return self._steady(problem)
        assert isinstance(earlier, FactorEstimate)
        start = _carried_over(problem, earlier.terms)
        climb = maximise(problem.family, self._structure(problem), start, 4 * _ITERATIONS)
        return self._at_peak_or_on_ridge(problem, climb)

    def _search(self, data: Observations) -> "FactorEstimate | _OnRidge":
        problem = Problem(self, data, self.method, clip=self.clip, cohort=True)
        if self.estimator == "period first":
            solution = then_cohorts(problem, lee_carter.solve(problem), self._b0_is_free)
        elif self.estimator == "cohort first":
            solution = self._cohort_first(problem)
        elif self.cohort_trend == "none":
            solution = self._with_b0(problem, self._without_trend(problem))
        else:
            return self._joint(problem)
        return self._finish(problem, solution)

    def _joint(self, problem: Problem) -> "FactorEstimate | _OnRidge":
        """The highest peak reached from any start."""
        level = self._without_trend(problem)
        structure = self._structure(problem)

        def highest(starts: list[Factors], iterations: int) -> Solution:
            return max((maximise(problem.family, structure, start, iterations) for start in starts), key=_merit)

        def finished(climb: Solution) -> Solution:
            if climb.converged:
                return climb
            return maximise(problem.family, structure, climb.terms, 3 * _ITERATIONS)

        best = finished(highest(self._starts(problem, level.terms), _ITERATIONS))
        for _ in range(2):  # a rival that ends on a ridge may have a peak on its other side
            rival = highest(self._further_starts(problem, level.terms, best.terms), _SHORT_CLIMB)
            if rival.loglik < best.loglik + _HIGHER:
                break
            best = finished(rival)
            if best.converged:
                break
        return self._at_peak_or_on_ridge(problem, best)

    def _structure(self, problem: Problem) -> Structure:
        return problem.with_cohorts(Structure(b=True, b0=self._b0_is_free), degree=0)

    def _at_peak_or_on_ridge(self, problem: Problem, best: Solution) -> "FactorEstimate | _OnRidge":
        fitted = self._finish(problem, best)
        if best.converged:
            return fitted
        note(
            "RH's likelihood keeps rising along a ridge, where its parameters grow without limit. The fitted "
            "rates are the best found; forecasts come from RH(cohort_age=constant, cohort_trend=none)."
        )
        return _OnRidge(
            data=problem.data,
            n_params=fitted.n_params,
            converged=False,
            binomial=fitted.binomial,
            weights=fitted.weights,
            fitted=fitted,
            steady=self._steady(problem),
        )

    def _steady(self, problem: Problem) -> FactorEstimate:
        """Fit the version whose likelihood has no ridge: b0 = 1, and no linear trend in g."""
        return replace(self, cohort_age="constant")._finish(problem, self._without_trend(problem))

    @property
    def _b0_is_free(self) -> bool:
        return self.cohort_age == "free"

    def _without_trend(self, problem: Problem) -> Solution:
        """Fit with b0 = 1 and no linear trend in g, which removes the ridge (Hunt and Villegas, 2015)."""
        start = problem.with_flat_cohorts(lee_carter.solve(problem).terms)
        return maximise(problem.family, problem.with_cohorts(Structure(b=True), degree=1), start)

    def _with_b0(self, problem: Problem, level: Solution) -> Solution:
        """`level`, with b0 then estimated too if it is free."""
        if not self._b0_is_free:
            return level
        return maximise(problem.family, problem.with_cohorts(Structure(b=True, b0=True), degree=1), level.terms)

    def _starts(self, problem: Problem, level: Factors) -> list[Factors]:
        """`level`, and other guesses at the cohort term, each with a Lee-Carter fit to what it leaves."""
        assert level.g is not None
        trend = _whole_trend(problem, level)
        flat = np.ones(len(level.a))
        if self._b0_is_free:
            alone = _age_and_cohort(problem).terms.g
            assert alone is not None
            rising = np.linspace(0, 2, len(level.a))
            guesses = [(flat, level.g + trend), (flat, alone), (rising, alone)]
        else:  # with b0 = 1, the peak has either the usual sign of drift in k or the opposite one
            guesses = [(flat, level.g + 2 * trend)]
        return [level, *(_start_from(problem, b0, g) for b0, g in guesses)]

    def _further_starts(self, problem: Problem, level: Factors, best: Factors) -> list[Factors]:
        """Guesses unlike the first, some made from the `best` peak so far: a higher one is often across a ridge."""
        assert level.g is not None and best.g is not None and best.b0 is not None
        flat = np.ones(len(level.a))
        trend = _whole_trend(problem, level)
        cohorts = problem.seen_cohorts - problem.seen_cohorts.mean()
        slope, _ = np.polyfit(cohorts, best.g, 1)
        # Where mortality hardly changed, `trend` is too slight to move a start, so this one has a slope of its own.
        opposite_slope = -np.copysign(_STEEP, slope * best.b0.sum())
        opposite = _start_from(problem, flat, level.g + opposite_slope * cohorts)
        if not self._b0_is_free:
            return [opposite, _start_from(problem, flat, level.g + trend)]

        falling = np.linspace(2, 0, len(level.a))
        b = best.b[:, 0]
        b_as_b0 = b * np.copysign(np.linalg.norm(best.b0) / np.linalg.norm(b), b.sum() * best.b0.sum())
        period_first = then_cohorts(problem, lee_carter.solve(problem), free_b0=True)
        return [
            opposite,
            _start_from(problem, falling, level.g - trend),
            _start_from(problem, best.b0, best.g - slope * cohorts),
            _start_from(problem, b_as_b0, best.g - 2 * slope * cohorts),
            _centred(period_first.terms),
        ]

    def _cohort_first(self, problem: Problem) -> Solution:
        """Fit a and the cohort term first, and then b and k to what they leave unexplained."""
        structure = problem.with_cohorts(Structure(), degree=0)
        first = _age_and_cohort(problem)
        if self._b0_is_free:
            first = maximise(problem.family, replace(structure, b0=True), first.terms)

        ages, years = problem.values.shape
        rest = Structure(a=False, offset=predictor(structure, first.terms))
        no_period_effect = Factors(a=np.zeros(ages), b=np.ones((ages, 1)), k=np.zeros((1, years)))
        with_flat_b = maximise(problem.family, rest, no_period_effect)
        second = maximise(problem.family, replace(rest, b=True), with_flat_b.terms)
        return in_two_stages(replace(first.terms, b=second.terms.b, k=second.terms.k), first, second)

    def _finish(self, problem: Problem, solution: Solution) -> FactorEstimate:
        """The estimate, with b and a free b0 each summing to 1."""
        terms = lee_carter.normalise(solution.terms)
        shown: tuple[str, ...] = ("a", "b", "k")
        if self._b0_is_free:
            assert terms.b0 is not None and terms.g is not None
            scale = terms.b0.sum() or 1.0
            terms = replace(terms, b0=terms.b0 / scale, g=terms.g * scale)
            shown += ("b0",)
        return problem.estimate(solution._replace(terms=terms), shown=shown, cohort_index=self.cohort_index)


def _whole_trend(problem: Problem, level: Factors) -> Floats:
    """The line in g that would carry all of the trend that k carries in `level`."""
    cohort_of_cell = problem.with_cohorts(Structure(), degree=0).cohorts
    line = problem.seen_cohorts - problem.seen_cohorts.mean()
    mean_period_effect = level.b.mean() * level.k[0]
    slope, _ = np.polyfit(line[cohort_of_cell].mean(axis=0), mean_period_effect, 1)
    return line * slope


def _start_from(problem: Problem, b0: Floats, g: Floats) -> Factors:
    """This cohort term, and a Lee-Carter fit to what it leaves."""
    cohort_of_cell = problem.with_cohorts(Structure(), degree=0).cohorts
    left_over = problem.filled - b0[:, None] * g[cohort_of_cell]
    return replace(lee_carter.decompose(left_over, terms=1), b0=b0, g=g)


def _carried_over(problem: Problem, earlier: Factors) -> Factors:
    """An earlier estimate's terms as a start. A new year's k follows the drift, and a new cohort's g its neighbour."""
    assert earlier.g is not None
    new_years = len(problem.data.years) - earlier.k.shape[1]
    k = fill_missing_years(np.pad(earlier.k, ((0, 0), (0, new_years)), constant_values=np.nan))
    seen = np.flatnonzero(~np.isnan(earlier.g))
    g = np.interp(problem.seen_cohorts, seen, earlier.g[seen])
    return _centred(replace(earlier, k=k[:, problem.data.active], g=g))


def _centred(terms: Factors) -> Factors:
    """The same rates, with k and g each summing to 0."""
    assert terms.b0 is not None and terms.g is not None
    mean_k = terms.k.mean()
    mean_g = terms.g.mean()
    a = terms.a + terms.b[:, 0] * mean_k + terms.b0 * mean_g
    return replace(terms, a=a, k=terms.k - mean_k, g=terms.g - mean_g)


def _age_and_cohort(problem: Problem) -> Solution:
    """Fit a(x) + g(t-x), with no period term."""
    no_b = np.zeros((len(problem.data.x), 0))
    return maximise(problem.family, problem.with_cohorts(Structure(), degree=0), problem.start(no_b))


def _merit(climb: Solution) -> float:
    if climb.converged:
        return climb.loglik + _CONVERGED_BONUS
    return climb.loglik


@dataclass(frozen=True, kw_only=True, eq=False)
class _OnRidge(Estimate):
    """Fitted rates from the highest point reached, and forecasts from a version that has a peak."""

    fitted: FactorEstimate
    steady: FactorEstimate

    def rates(self, future: Future | None) -> Surface:
        return self.fitted.rates(None) if future is None else self.steady.rates(future)

    def parameters(self) -> Parameters:
        forecast = {f"{name} (forecast)": value for name, value in self.steady.parameters().items()}
        return self.fitted.parameters() | forecast
