"""Li and Lee's model of a population within a group, in the form that the Belgian actuaries publish."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.engine import Solution, maximise
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import Problem
from mortxl.models.estimation.structure import Structure
from mortxl.models.lee_carter import decompose
from mortxl.models.model import Estimate, Model, Parameters, age_series, year_series
from mortxl.models.options import one_of
from mortxl.models.projection.indices import weighted_indices
from mortxl.models.projection.system import System


@dataclass(frozen=True, kw_only=True)
class LiLee(Model):
    """For a population within a group, its `reference`: it follows the group's trend, with a gap that settles."""

    name = "LiLee"
    aliases = ("Li-Lee",)
    source = "Li and Lee (2005), by Poisson likelihood as in the Belgian actuaries' projection"
    min_years = 5
    borrows = "always"

    unstable: str = one_of(
        "hold",
        "keep",
        meaning="Whether a `kappa` that would not revert to its mean is held at its last value, or kept as estimated",
    )

    @property
    def formula(self) -> str:
        return "ln m(x,t) = A(x) + B(x) K(t) + alpha(x) + beta(x) kappa(t)"

    def estimate(self, data: Observations) -> Estimate:
        group = _lee_carter(Problem(self, _summed(data), "poisson"), offset=0.0)
        (alone,) = self.together([self._within(group, data)])
        return alone

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """The indices of all the populations are estimated as one system."""
        own = [_require_own(each) for each in estimates]
        pairs = [weighted_indices(each.terms.k, each.data.year_weights) for each in own]
        systems = System.of_pairs(pairs, hold=self.unstable == "hold")
        return [self._following(each, system) for each, system in zip(own, systems, strict=True)]

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        earlier = _require_own(earlier)
        if data.years != earlier.data.years:
            return _with_one_more_year(earlier, data)
        refitted = self._within(earlier.group, data)
        pair = weighted_indices(refitted.terms.k, data.year_weights)
        return self._following(refitted, earlier.system.with_own_series(pair))

    def _within(self, group: Solution, data: Observations) -> "LiLeeEstimate":
        """A second Lee-Carter model, with the group's as its offset."""
        common = group.terms
        problem = Problem(self, data, "poisson")
        own = _lee_carter(problem, offset=common.a[:, None] + common.b @ common.k)
        b = np.hstack([common.b, own.terms.b])
        k = data.in_all_years(np.vstack([common.k, own.terms.k]))
        return LiLeeEstimate(
            data=data,
            link=LOG_M,
            terms=Factors(common.a + own.terms.a, b, k),
            group=group,
            n_params=own.n_params,
            converged=group.converged and own.converged,
            jump_from=data.observed(LOG_M) if self.jump_off == "observed" else None,
        )

    def _following(self, estimate: "LiLeeEstimate", system: System) -> "LiLeeEstimate":
        if abs(system.free_coefficient) < 1:
            return replace(estimate, index=system, cautions=())
        if self.unstable == "hold":
            outcome = "It is held at its last value, as a random walk with no drift."
        else:
            outcome = "It is kept as estimated, so the forecast moves away from the group's at an increasing rate."
        caution = (
            f"LiLee's kappa would not revert to its mean: its AR(1) coefficient is {system.free_coefficient:.3f}. "
            f"{outcome}"
        )
        return replace(estimate, index=system, cautions=(caution,))


@dataclass(frozen=True, kw_only=True, eq=False)
class LiLeeEstimate(FactorEstimate):
    """A fitted Li-Lee model. The first term is the group's, and the second the population's own."""

    group: Solution

    @property
    def system(self) -> System:
        """The time series of K and kappa."""
        assert isinstance(self.index, System)
        return self.index

    def parameters(self) -> Parameters:
        data = self.data
        terms = self.terms
        common, own = self.system.own
        return {
            "A": age_series(data, self.group.terms.a),
            "B": age_series(data, terms.b[:, 0]),
            "K": year_series(data, terms.k[0]),
            "alpha": age_series(data, terms.a - self.group.terms.a),
            "beta": age_series(data, terms.b[:, 1]),
            "kappa": year_series(data, terms.k[1]),
            "drift of K": float(self.system.intercepts[common]),
            "intercept of kappa": float(self.system.intercepts[own]),
            "AR(1) of kappa": float(self.system.coefficients[own]),
        }


def _require_own(estimate: Estimate) -> LiLeeEstimate:
    assert isinstance(estimate, LiLeeEstimate)
    return estimate


def _lee_carter(problem: Problem, offset: Floats | float) -> Solution:
    """Fit Lee-Carter with an offset, by likelihood. b has length 1 and a positive sum, and k sums to 0."""
    start = decompose(problem.filled - offset, terms=1)
    solution = maximise(problem.family, Structure(b=True, offset=offset), start)
    found = solution.terms
    return solution._replace(terms=decompose(found.a[:, None] + found.b @ found.k, terms=1))


def _summed(data: Observations) -> Observations:
    """The group: the reference's deaths and exposures added up, in the cells of the data."""
    data.require_exposures("LiLee")
    died = np.zeros(data.m.shape)
    lived = np.zeros(data.m.shape)
    for member in data.reference:
        member.require_exposures("LiLee's reference", instead="Auto")
        if not (np.array_equal(member.x[: len(data.x)], data.x) and set(data.years) <= set(member.years)):
            raise MortxlError(
                f"LiLee needs its reference at every age and year of the data: ages {data.axis.extent}, "
                f"{data.years[0]}-{data.years[-1]}. One reference covers ages {member.axis.extent}, "
                f"{member.years[0]}-{member.years[-1]}. Select less of the data, or use Auto."
            )
        cells = member.cut(slice(len(data.x)), slice(-len(data.years), None))
        if (data.active & ~cells.active).any():
            raise MortxlError(
                "LiLee needs figures from every reference population in every year, and one has an empty year. "
                "Select other years, or use Auto."
            )
        died += cells.died
        lived += cells.lived
    m = died / np.where((lived > 0) & data.active, lived, np.nan)
    if np.allclose(m, data.m, equal_nan=True):
        raise MortxlError("LiLee's reference is the same as the data. It needs a wider group of populations.")
    return replace(data, m=m, exposures=lived, reference=())


def _with_one_more_year(earlier: LiLeeEstimate, data: Observations) -> LiLeeEstimate:
    """Update both indices from the population's new year, as the group's is not seen. The age terms are kept."""
    terms = earlier.terms
    expected, covariance = earlier.system.next_year()
    surprise = np.nan_to_num(np.log(data.positive_m[:, -1]) - terms.a - terms.b @ expected)
    weighted = terms.b.T * data.died[:, -1]  # the variance of ln m is 1 / deaths
    shocks = np.linalg.solve(covariance @ weighted @ terms.b + np.eye(2), covariance @ weighted @ surprise)
    return replace(
        earlier,
        data=data,
        terms=replace(terms, k=np.column_stack([terms.k, expected + shocks])),
        index=earlier.system.a_year_on(shocks),
        jump_from=None if earlier.jump_from is None else data.observed(LOG_M),
    )
