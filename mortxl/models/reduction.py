"""Models that multiply a base table by a factor of age and time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import numpy as np

from mortxl.base.arguments import number
from mortxl.base.arrays import Floats, Ints
from mortxl.models.estimation.engine import Solution
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.links import LOG_Q
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.model import Model, Parameters, age_series
from mortxl.models.options import Pairs, one_of, option, read_pairs, whole_option
from mortxl.models.projection.indices import RandomWalk, weighted_indices

_MAX_RATE = 0.2
_SPLINE_DEGREES = {"quadratic": 2, "cubic": 3}


@dataclass(frozen=True, kw_only=True)
class ReductionFactor(Model):
    """The CMI's reduction factor, in which improvement fades to a floor: for comparison with older bases."""

    name = "RF"
    aliases = ("Reduction-Factor",)
    source = "Huang, Yue and Yang (2008), eq. 3-4"

    form: str = one_of("cmi", "quadratic", "cubic", meaning="The CMI's alpha and f, or fitted splines in age")
    base_year: int | None = whole_option(None, 0, 9999, "The year t0 in which the factor is 1; by default the first")

    @property
    def formula(self) -> str:
        return "q(x,t) = q0(x) [alpha(x) + (1 - alpha(x)) (1 - f(x))^((t - t0)/20)]"

    def estimate(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, "least squares", LOG_Q)
        origin = 0 if self.base_year is None else self.base_year - data.years[0]
        if self.form == "cmi":
            alpha, f = _cmi_shapes(data.x)
            n_params = 0
        else:
            alpha, f, n_params = _fit_splines(problem, origin, _SPLINE_DEGREES[self.form])
        shape: Parameters = {"alpha": age_series(data, alpha), "f": age_series(data, f)}
        return _with_level(problem, partial(_log_reduction, alpha, f, origin), n_params, shape)


def _cmi_shapes(x: Floats) -> tuple[Floats, Floats]:
    """The floor alpha, and the share f of the fall to it that 20 years bring: straight from age 60 to 110."""
    share = np.clip((x - 60) / 50, 0, 1)
    alpha = 0.13 + (1 - 0.13) * share
    f = 0.55 + (0.29 - 0.55) * share
    return alpha, f


def _read_improvements(name: str, value: object) -> float | Pairs:
    if isinstance(value, Real):
        return number(name, value, -_MAX_RATE, _MAX_RATE)
    return read_pairs(name, value, -_MAX_RATE, _MAX_RATE)


@dataclass(frozen=True, kw_only=True)
class ImprovementScale(Model):
    """A constant yearly improvement at each age, as in the SOA's Scale AA: for a prescribed or simple basis."""

    name = "AA"
    aliases = ("Scale-AA",)
    source = "Huang, Yue and Yang (2008), eq. 5"

    scale: float | Pairs = option(
        (), _read_improvements, "One rate, or rates by age such as `{65:0.014, 95:0.002}`; fitted if not given"
    )

    @property
    def formula(self) -> str:
        return "q(x,t) = q0(x) (1 - AA(x))^(t - t0), t0 the last year"

    def estimate(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, "least squares", LOG_Q)
        n_params = 0
        if isinstance(self.scale, float):
            slope = np.full(len(data.x), np.log1p(-self.scale))
        elif self.scale:
            ages, rates = np.transpose(self.scale)
            slope = np.log1p(-np.interp(data.x, ages, rates))
        else:
            slope = _slope_in_time(problem)
            n_params = len(slope)
        last_column = len(data.years) - 1
        trend = partial(_log_improvement, slope, last_column)
        return _with_level(problem, trend, n_params, {"AA": age_series(data, -np.expm1(slope))})


def _log_reduction(alpha: Floats, f: Floats, origin: int, columns: Ints) -> Floats:
    fading = np.exp(np.minimum(np.log1p(-f)[:, None] * (columns - origin) / 20, 40))
    return np.log(alpha[:, None] + (1 - alpha[:, None]) * fading + 1e-300)


def _log_improvement(slope: Floats, origin: int, columns: Ints) -> Floats:
    return slope[:, None] * (columns - origin)


def _slope_in_time(problem: Problem) -> Floats:
    """Return each age's weighted least squares slope of ln q in time: sum(w t ln q) / sum(w t^2), with t centred."""
    weights = problem.value_weights
    columns = np.broadcast_to(np.flatnonzero(problem.data.active), weights.shape)
    t = _centred_by_age(columns.astype(float), weights)
    return (weights * t * np.nan_to_num(problem.values)).sum(axis=1) / _divisor_by_age(weights * t**2)


def _divisor_by_age(cells: Floats) -> Floats:
    """Each age's total, kept above zero."""
    return np.maximum(cells.sum(axis=1), 1e-300)


def _centred_by_age(values: Floats, weights: Floats) -> Floats:
    means = (weights * values).sum(axis=1) / _divisor_by_age(weights)
    return values - means[:, None]


def _fit_splines(problem: Problem, origin: int, degree: int) -> tuple[Floats, Floats, int]:
    """alpha and f as splines with a knot about every 20 years of age, by least squares on ln q."""
    from scipy.interpolate import BSpline  # slow to import
    from scipy.optimize import least_squares

    x = problem.data.x
    columns = np.flatnonzero(problem.data.active)
    intervals = max(round((x[-1] - x[0]) / 20), 1)
    knots = np.pad(np.linspace(x[0], x[-1], intervals + 1), degree, mode="edge")
    splines = BSpline.design_matrix(x, knots, degree).toarray()
    log_q = np.nan_to_num(problem.values)
    weights = problem.value_weights

    def shapes(coefficients: Floats) -> Floats:
        return coefficients.reshape(2, -1) @ splines.T

    def residuals(coefficients: Floats) -> Floats:
        alpha, f = shapes(coefficients)
        log_q0 = log_q - _log_reduction(alpha, f, origin, columns)
        return (np.sqrt(weights) * _centred_by_age(log_q0, weights)).ravel()

    # A B-spline stays within the bounds of its coefficients.
    best = least_squares(residuals, np.full(2 * splines.shape[1], 0.3), bounds=(0, 0.99)).x
    alpha, f = shapes(best)
    return alpha, f, len(best)


def _with_level(problem: Problem, trend: Callable[[Ints], Floats], n_params: int, shape: Parameters) -> FactorEstimate:
    """q0 by least squares, given a trend with `n_params` parameters.

    Simulations let the mean residual wander, with no drift of its own.
    """
    data = problem.data
    detrended = problem.filled - trend(np.flatnonzero(data.active))
    log_q0 = np.average(detrended, axis=1, weights=problem.value_weights + 1e-12)
    mean_residual = (detrended - log_q0[:, None]).mean(axis=0, keepdims=True)
    walk = RandomWalk.fit(weighted_indices(data.in_all_years(mean_residual), data.year_weights))
    walk = replace(walk, start=np.zeros(1), drift=np.zeros(1))

    ages, years = detrended.shape
    terms = Factors(a=log_q0, b=np.ones((ages, 1)), k=np.zeros((1, years)))
    solution = Solution.by_least_squares(terms, ages + n_params)
    extra = {"q0": age_series(data, np.exp(log_q0)), **shape}
    return problem.estimate(solution, shown=(), extra=extra, index=walk, trend=trend)
