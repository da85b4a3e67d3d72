"""Auto's view of the data: normal observations of ln m, and where the unknowns enter them."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.models.auto import posterior, priors
from mortxl.models.auto.covid import Covid
from mortxl.models.auto.posterior import Dimensions, Posterior
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.factors import Factors
from mortxl.models.estimation.families import Normal
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.newton import normal_equations
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.structure import Structure, predictor

_DEATHS_FOR_NORMALITY = 50
_LINEARISATIONS = 50
_SETTLED = 0.01
"""A change in every ln m so small that linearising again would not matter."""


@dataclass(frozen=True, eq=False)
class LogRates:
    """A value of ln m in each cell; NaN where it does not count."""

    data: Observations
    dimensions: Dimensions
    values: Floats
    chance: Floats
    """The variance of each value that is due to chance."""
    guide: Floats | None
    """A reference's ln m, from the first year of the data on, if there is one."""
    linearised: bool = False

    @classmethod
    def crude(cls, data: Observations, covid: Covid, guide: Floats | None = None) -> "LogRates":
        """ln((D + 1/2) / E), with variance 1 / (D + 1/2). The half removes most of the bias of a count's log."""
        cohorts = Cohorts.of(data)
        # A weight of w allows a one-off shock 1 / w times the usual size. With no weight, the shock meets no data.
        shocks = tuple(1 / weight**2 if weight > 0 else 1.0 for weight in data.year_weights.tolist())
        dimensions = Dimensions(
            tuple(data.x.tolist()), shocks, cohorts.count(len(shocks)), cohorts.width, guide is not None, covid
        )
        if data.exposures is None:
            values = data.observed(LOG_M)
            return cls(data, dimensions, values, chance=_roughness(values), guide=guide)
        data.note_zeros_kept(data.m == 0)
        deaths = np.where(np.isnan(data.m), np.nan, data.died + 0.5)
        values = np.log(deaths / np.maximum(data.lived, 1e-300))
        return cls(data, dimensions, values, chance=1 / deaths, guide=guide)

    def settled(self) -> tuple["LogRates", bool]:
        """Where deaths are few their logs are far from normal, so the Poisson likelihood is linearised instead.

        That is repeated about each new fit, as in iteratively reweighted least squares. The flag says if it settled.
        """
        data = self.data
        if data.exposures is None or data.died[data.weights > 0].min() >= _DEATHS_FOR_NORMALITY:
            return self, True
        fitted = self._freest_fit()
        linearised = self._linearised_about(fitted)
        for _ in range(1, _LINEARISATIONS):
            earlier = fitted
            fitted = linearised._freest_fit()
            move = np.abs(fitted - earlier).max()
            if move > 1:  # no step moves any rate by more than a factor of e
                fitted = earlier + (fitted - earlier) / move
            linearised = self._linearised_about(fitted)
            if move < _SETTLED:
                return linearised, True
        return linearised, False

    def last_year_changes(self, m: Floats) -> Floats:
        """How the last year's values would change if its rates were each row of `m`."""
        data = self.data
        if data.exposures is None:
            return np.log(m / data.m[:, -1])
        deaths = m * data.lived[:, -1]
        if self.linearised:
            return (deaths - data.died[:, -1]) * self.chance[:, -1]
        return np.log((deaths + 0.5) / (data.died[:, -1] + 0.5))

    def usual(self, columns: Ints) -> Floats:
        """The prior mean of ln m: the reference's, or else a rough line in age that improves at the usual pace."""
        if self.guide is not None:
            return self.guide[:, columns]
        x = self.data.x[:, None]
        years_from_middle = columns - (self.dimensions.years - 1) / 2
        return priors.usual_level(x) - priors.usual_improvement(x) * years_from_middle

    def equations(self) -> tuple[Floats, Floats]:
        """The information and score of the unknowns at zero."""
        variance = self.chance + priors.cell_variance(self.data.x)[:, None]
        zero = self.terms(np.zeros(self.dimensions.unknowns))
        return normal_equations(Normal(self.values, 1 / variance), self._structure, zero)

    @property
    def posteriors(self) -> list[Posterior]:
        """The posterior distribution under each variant."""
        return _posteriors(self)

    def terms(self, unknowns: Floats) -> Factors:
        """The unknowns, with the age functions that they multiply."""
        a, k, g = self.dimensions.split(unknowns)
        return Factors(a=a, b=self.dimensions.patterns, k=k, b0=priors.old_age_taper(self.data.x), g=g)

    def log_m(self, unknowns: Floats) -> Floats:
        """Return the ln m that these unknowns give in the data's years."""
        return predictor(self._structure, self.terms(unknowns))

    @property
    def _structure(self) -> Structure:
        years = self.dimensions.years
        return Structure(cohorts=Cohorts.of(self.data).grid(years), offset=self.usual(np.arange(years)))

    def _freest_fit(self) -> Floats:
        """ln m under the variant with a changing trend and strong cohort effects."""
        found = posterior.condition(self.dimensions, priors.VARIANTS[-1], *self.equations())
        return self.log_m(found.mean)

    def _linearised_about(self, log_m: Floats) -> "LogRates":
        """ln m + D / expected - 1, with variance 1 / expected (McCullagh and Nelder, 1989, section 2.5)."""
        data = self.data
        expected = np.where(np.isnan(data.m), np.nan, data.lived * np.exp(log_m))
        return replace(self, values=log_m + data.died / expected - 1, chance=1 / expected, linearised=True)


@lru_cache(maxsize=2)  # too large to keep with each of a bootstrap's refits
def _posteriors(log_rates: LogRates) -> list[Posterior]:
    equations = log_rates.equations()
    return [posterior.condition(log_rates.dimensions, variant, *equations) for variant in priors.VARIANTS]


def _roughness(values: Floats) -> Floats:
    """With no exposures, the chance in each age's rates is judged from how they jump from year to year."""
    steps = np.ma.masked_invalid(np.diff(values, axis=1))
    own_steps = steps - steps.mean(axis=0)  # less what all ages did that year
    step_variance = (own_steps**2).mean(axis=1).filled(0.02)
    variance = step_variance / 2  # a step holds the chance of two years
    smoothed = np.convolve(np.pad(variance, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    return np.where(np.isnan(values), np.nan, smoothed[:, None])
