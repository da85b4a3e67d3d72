"""Auto's forecasts after each of many possible next years, without a refit for each.

The model is linear and normal. If the new year's rates are weighed as they would be at the expected deaths, every
refit has the same precision, and its mean moves in proportion to the surprise in that year's ln m.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from mortxl.base.arrays import Floats
from mortxl.models.auto import priors
from mortxl.models.auto.estimate import AutoEstimate
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.links import LOG_M
from mortxl.models.model import Estimate, Parameters
from mortxl.models.projection.future import Future
from mortxl.tables.paths import Surface


@dataclass(frozen=True, kw_only=True, eq=False)
class Updates(Estimate):
    """A path for each next year: the central forecast that Auto would then make."""

    expected: AutoEstimate
    """The refit to a next year that went as expected."""
    means: Floats
    """The posterior means, as (variants, paths, unknowns)."""
    shares: Floats
    """The variants' weights, as (variants, paths)."""

    @classmethod
    def of(cls, expected: AutoEstimate, next_m: Floats) -> "Updates":
        """Update `expected` for each row of `next_m` (paths, ages), which replaces its last year's observed rates."""
        log_rates = expected.log_rates
        variance = log_rates.chance[:, -1] + priors.cell_variance(expected.data.x)
        surprises = np.nan_to_num(log_rates.last_year_changes(next_m) / variance)
        design = _last_year_design(expected)
        means = []
        evidence = []
        for found in log_rates.posteriors:
            moves = surprises @ cho_solve((found.factor, True), design.T).T
            means.append(found.mean + moves)
            # The evidence holds score @ mean / 2, and the score grows by surprises @ design.
            evidence.append(found.evidence + (surprises * ((found.mean + moves / 2) @ design.T)).sum(axis=1))
        shares = priors.shares_of(np.array(evidence))
        return cls(data=expected.data, n_params=0, expected=expected, means=np.array(means), shares=shares)

    def rates(self, future: Future | None) -> Surface:
        assert future is not None
        log_m = self.expected.central_log_m(self.means, self.shares, future.horizon)
        return lambda rows, columns: LOG_M.to_q(log_m[:, rows, columns], self.data.conversion)

    def parameters(self) -> Parameters:
        return self.expected.parameters()


def _last_year_design(estimate: AutoEstimate) -> Floats:
    """How ln m in the last year depends on the unknowns: (ages, unknowns)."""
    dimensions = estimate.log_rates.dimensions
    levels, indices, cohorts = dimensions.split(np.eye(dimensions.unknowns))
    cohort_of_age = Cohorts.of(estimate.data).grid(dimensions.years)[:, -1]
    taper = priors.old_age_taper(estimate.data.x)
    return (levels + indices[:, :, -1] @ dimensions.patterns.T + taper * cohorts[:, cohort_of_age]).T
