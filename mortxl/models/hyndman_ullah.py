"""Hyndman and Ullah's functional model: smooth each year over age, then take principal components."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.models.estimation.engine import Solution
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.lee_carter import count_parameters, principal_components
from mortxl.models.model import IndexModel
from mortxl.models.options import one_of, whole_option

_GRID = 500


@dataclass(frozen=True, kw_only=True)
class HyndmanUllah(IndexModel):
    """Several smooth components: for noisy data, or where the age pattern of improvement has changed."""

    name = "HU"
    aliases = ("Hyndman-Ullah", "FDM")
    source = "Hyndman and Ullah (2007)"
    min_ages = 5

    terms: int = whole_option(6, 1, 12, "The number of components; fewer are used if there are too few ages or years")
    smooth: str = one_of("yes", "no", meaning="Whether each year is smoothed over age first")
    scores: str = one_of(
        "least squares", "ftsa", meaning="Whether each year's k is found by regression, or by R's approximate integral"
    )

    @property
    def formula(self) -> str:
        left_side = "smoothed ln m(x,t)" if self.smooth == "yes" else "ln m(x,t)"
        return f"{left_side} = a(x) + sum of bj(x) kj(t), j = 1..{self.terms}"

    def estimate(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, "least squares")
        curves = self._curves(problem)
        ages, years = curves.shape
        terms = min(self.terms, ages - 1, years - 1)
        found = _functional_components(curves, data.year_weights[data.active], terms)
        if self.scores == "least squares":
            found = replace(found, k=np.linalg.lstsq(found.b, curves - found.a[:, None])[0])
        solution = Solution.by_least_squares(found, count_parameters(ages, years, terms))
        jump_from = data.in_all_years(curves) if self.jump_off == "observed" else None
        return problem.estimate(solution, jump_from=jump_from)

    def _curves(self, problem: Problem) -> Floats:
        """ln m with no gaps. A cell's weight in smoothing is its deaths, the inverse of its variance."""
        from mortxl.models.estimation.splines import smooth_year  # scipy.optimize is slow to import

        data = problem.data
        values = problem.filled
        if self.smooth == "no":
            return values
        weights = np.ones_like(values)
        if data.exposures is not None:
            weights = np.nan_to_num(data.positive_m * data.lived)[:, data.active]
        # A filled gap only keeps the spline in bounds.
        weights = np.where(np.isnan(problem.values), 0.01 * weights[weights > 0].min(), weights)
        smoothed = [smooth_year(data.x, values[:, year], weights[:, year]) for year in range(values.shape[1])]
        return np.column_stack(smoothed)


def _functional_components(curves: Floats, year_weights: Floats, terms: int) -> Factors:
    """Components of the curves as functions of age, on a fine grid, as R's ftsa package takes them."""
    from scipy.interpolate import make_interp_spline  # slow to import

    rows = np.arange(len(curves))
    grid = np.linspace(0, rows[-1], _GRID)
    # At each end, the spline has the third derivative of the cubic through the four nearest points.
    third_differences = np.diff(curves, 3, axis=0)
    ends = ([(3, third_differences[0])], [(3, third_differences[-1])])
    fine = make_interp_spline(rows, curves, bc_type=ends)(grid)
    mean = np.average(fine, axis=1, weights=year_weights)
    centred = fine - mean[:, None]
    directions = principal_components(centred, year_weights, terms)

    a = np.interp(rows, grid, mean)
    b = np.column_stack([np.interp(rows, grid, direction) for direction in directions.T])
    b /= np.linalg.norm(b, axis=0)
    fine_b = np.array([np.interp(grid, rows, column) for column in b.T])
    spacing = grid[1]
    k = fine_b @ centred * spacing  # the integral over age of b times the centred curve
    return Factors(a, b, k)
