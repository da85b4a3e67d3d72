"""Yang, Yue and Huang's age-shift model: two principal components, whose scores are straight lines."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.engine import Solution
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.estimation.segments import best_segments
from mortxl.models.lee_carter import principal_components
from mortxl.models.model import Model, Parameters
from mortxl.models.options import index_option, whole_option
from mortxl.models.projection.dynamics import Dynamics, fit_dynamics
from mortxl.models.projection.indices import RandomWalk, fill_missing_years, weighted_indices

_SHORTEST = 4


@dataclass(frozen=True, kw_only=True)
class AgeShift(Model):
    """For a long history in which the fastest improvement has moved from young ages to old ones."""

    name = "AgeShift"
    aliases = ("PCA",)
    source = "Yang, Yue and Huang (2010)"
    min_ages = 3
    min_years = 2 * _SHORTEST

    index: str = index_option("lines", "rwd", "auto", meaning="How the principal component scores are projected")
    shifts: int = whole_option(1, 1, 3, "The number of cut-off years, at which the second score changes slope")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = a(x) + b1(x) k1(t) + b2(x) k2(t), k1 straight, k2 straight between cut-off years"

    def estimate(self, data: Observations) -> FactorEstimate:
        pieces = self.shifts + 1
        if data.active.sum() < pieces * _SHORTEST:
            raise MortxlError(f"Too little data for {self.text}: it needs at least {pieces * _SHORTEST} years.")
        problem = Problem(self, data, "least squares")
        components = _standardised_components(problem.filled, data.year_weights[data.active])
        scores = data.in_all_years(components.k)

        first_score, second_score = fill_missing_years(scores)
        starts = best_segments(second_score, data.year_weights, _SHORTEST, pieces)[-1].starts
        first_line = _straight_pieces(first_score, data.year_weights, starts=[0])
        second_lines = _straight_pieces(second_score, data.year_weights, starts)
        lines = np.array([first_line, second_lines])

        # a, b1 and b2; a level and a slope for k1 and for each piece of k2; the cut-offs; less three constraints.
        n_params = 3 * len(data.x) + 2 * (1 + pieces) + self.shifts - 3
        solution = Solution.by_least_squares(replace(components, k=lines[:, data.active]), n_params)
        cut_offs: Parameters = {f"cut-off year {i}": float(data.years[starts[i]]) for i in range(1, len(starts))}
        index = self._dynamics(weighted_indices(scores, data.year_weights), lines)
        return problem.estimate(solution, extra=cut_offs, index=index)

    def _dynamics(self, scores: Floats, lines: Floats) -> Dynamics:
        """The last lines continued, with the scores' own volatility; or a time series of the scores."""
        if self.index != "lines":
            return fit_dynamics(scores, self.index)
        walk = RandomWalk.fit(scores)
        last = lines.shape[1] - 1 - walk.gap
        return replace(walk, start=lines[:, last], drift=lines[:, last] - lines[:, last - 1])


def _standardised_components(log_m: Floats, year_weights: Floats) -> Factors:
    """The first two principal components of the ages' correlations, with b put back in the units of ln m."""
    a = np.average(log_m, axis=1, weights=year_weights)
    centred = log_m - a[:, None]
    deviation = np.sqrt(np.average(centred**2, axis=1, weights=year_weights))[:, None] + 1e-12
    standardised = centred / deviation
    loadings = principal_components(standardised, year_weights, terms=2)
    return Factors(a, b=loadings * deviation, k=loadings.T @ standardised)


def _straight_pieces(score: Floats, weights: Floats, starts: list[int]) -> Floats:
    """The weighted least squares line from each start to the next."""
    pieces = []
    for t in np.split(np.arange(len(score)), starts[1:]):
        line = np.polyfit(t, score[t], 1, w=np.sqrt(weights[t]))
        pieces.append(np.polyval(line, t))
    return np.concatenate(pieces)
