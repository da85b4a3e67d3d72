"""Auto once it is fitted: its rates, its parameters and its forecasts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.models.auto import posterior, priors
from mortxl.models.auto.log_rates import LogRates
from mortxl.models.auto.priors import VARIANTS
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.links import LOG_M
from mortxl.models.model import Estimate, Parameters, age_series, cohort_series, year_series
from mortxl.models.projection.future import Future
from mortxl.tables.paths import Surface

_LONG_RUN_YEARS = 40
_CELLS_AT_ONCE = 30_000


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoEstimate(Estimate):
    """The central forecast averages the variants' ln m. Each simulated path follows one variant, by its share."""

    log_rates: LogRates
    means: Floats
    """The posterior means: (variants, unknowns)."""
    shares: Floats
    from_observed: bool
    pull: float
    shift: Floats | None = None
    """Added to ln m in each year ahead, to keep it in order with other populations."""
    covid_in_guide: Floats | None = None
    """The part of the reference's ln m that is Covid's excess, if there is a reference."""

    @cached_property
    def _fitted(self) -> Floats:
        return self.log_rates.log_m(self.shares @ self.means)

    def rates(self, future: Future | None) -> Surface:
        log_m = self._fitted[None] if future is None else self.log_m_ahead(future)
        return lambda rows, columns: LOG_M.to_q(log_m[:, rows, columns], self.data.conversion)

    def parameters(self) -> Parameters:
        data = self.data
        terms = self.log_rates.terms(self.shares @ self.means)
        assert terms.g is not None
        without_cohorts = self.log_rates.usual(np.arange(len(data.years))) + terms.a[:, None] + terms.b @ terms.k
        period = without_cohorts.mean(axis=0)
        next_year, long_run = self.improvement()
        found: Parameters = {
            "ln m, last year": age_series(data, self._fitted[:, -1]),
            "improvement, next year": age_series(data, next_year),
            "improvement, long run": age_series(data, long_run),
            "period effect": year_series(data, period - period.mean()),
            "g": cohort_series(data, terms.g),
        }
        for variant, share in zip(VARIANTS, self.shares, strict=True):
            found[f"weight: {variant.name}"] = float(share)
        return found

    def effective_parameters(self) -> float:
        """Return the effective number of parameters of the variant with the largest share."""
        dimensions = self.log_rates.dimensions
        best = int(self.shares.argmax())
        return posterior.effective_parameters(dimensions, VARIANTS[best], self.log_rates.posteriors[best])

    def improvement(self) -> tuple[Floats, Floats]:
        """The yearly fall in m at each age, cohorts and Covid aside: when the forecast starts, and after 40 years."""
        a, k, g = self._central_terms(self.means[:, None], self.shares[:, None], _LONG_RUN_YEARS)
        without_cohorts = self._log_m_of(a, k, np.zeros_like(g))
        (log_m,) = without_cohorts + self._moved_by_others(without_cohorts) - self._fading(_LONG_RUN_YEARS)
        yearly_fall = -np.expm1(np.diff(log_m))
        return yearly_fall[:, 0], yearly_fall[:, -1]

    def covid_excess(self, horizon: int = 0) -> Floats:
        """The part of the central ln m that is Covid's, at each age in the data's years and `horizon` more."""
        dimensions = self.log_rates.dimensions
        years = dimensions.years + horizon
        if dimensions.covid.struck:
            excess = self._one_off_weights @ dimensions.covid.covariance(years)[: dimensions.years]
        else:
            excess = np.zeros((len(dimensions.ages), years))
        if self.covid_in_guide is None:
            return excess
        excess[:, dimensions.years :] *= 1 - self._share_closed(horizon)  # the pull closes this gap as it does any
        return excess + self.covid_in_guide[:, :years]

    @cached_property
    def _one_off_weights(self) -> Floats:
        """The variants' weights for one-off shocks, averaged by their shares: (ages, years)."""
        dimensions = self.log_rates.dimensions
        by_variant = [
            posterior.one_off_weights(dimensions, variant, dimensions.split(mean)[1])
            for variant, mean in zip(VARIANTS, self.means, strict=True)
        ]
        return dimensions.patterns @ np.average(by_variant, axis=0, weights=self.shares)

    def without_covid(self, horizon: int) -> Floats:
        """The central ln m ahead, less what is left of Covid's excess: (ages, horizon)."""
        return self.log_m_ahead(Future(horizon))[0] - self._fading(horizon)

    def _fading(self, horizon: int) -> Floats:
        """What is left of Covid's excess in the years ahead. The shift that keeps order has no part in it."""
        return self.covid_excess(horizon)[:, len(self.data.years) :]

    def log_m_ahead(self, future: Future) -> Floats:
        """Return the forecast or simulated ln m, as (paths, ages, horizon)."""
        if future.central:
            return self.central_log_m(self.means[:, None], self.shares[:, None], future.horizon)
        log_m = self._log_m_of(*self._simulated_terms(future))
        if future.process:
            cell_deviation = np.sqrt(priors.cell_variance(self.data.x))
            for year, shocks in enumerate(future.shocks_by_step(len(self.data.x), future.horizon)):
                log_m.T[year] += (cell_deviation * shocks).T
        widening = priors.widening(self.data.x)
        young = np.count_nonzero(widening > 1)
        if young:
            central = self._own_central(future.horizon)[0, :young]
            of_young = log_m[:, :young]  # changed in place, since the paths are large
            of_young -= central
            of_young *= widening[:young, None]
            of_young += central
        if self.log_rates.guide is not None or self.shift is not None:
            log_m += self._moved_by_others(self._own_central(future.horizon))  # all paths alike, so no risk is lost
        return log_m

    def central_log_m(self, means: Floats, shares: Floats, horizon: int) -> Floats:
        """The central forecast for each of several sets of means (variants, sets, unknowns) and shares."""
        log_m = self._log_m_of(*self._central_terms(means, shares, horizon))
        return log_m + self._moved_by_others(log_m)

    def gap_from_reference(self) -> Floats:
        """Next year's central ln m, before any pull, less the reference's."""
        return (self._own_central(1)[0] - self._usual_ahead(1))[:, 0]

    def _own_central(self, horizon: int) -> Floats:
        return self._log_m_of(*self._central_terms(self.means[:, None], self.shares[:, None], horizon))

    def _usual_ahead(self, horizon: int) -> Floats:
        return self.log_rates.usual(len(self.data.years) + np.arange(horizon))

    def _moved_by_others(self, central: Floats) -> Floats:
        """What is added to a central ln m: the pull to the reference, and the shift that keeps order."""
        horizon = central.shape[-1]
        moved = np.zeros(central.shape[1:]) if self.shift is None else self.shift[:, :horizon]
        if self.log_rates.guide is None:
            return moved
        return moved - self._share_closed(horizon) * (central - self._usual_ahead(horizon))

    def _share_closed(self, horizon: int) -> Floats:
        """How much of the gap to the reference has closed in each year ahead."""
        return 1 - (1 - self.pull) ** np.arange(1, horizon + 1)

    def _log_m_of(self, a: Floats, k: Floats, g: Floats) -> Floats:
        """Build future ln m from levels, future indices and existing and new cohorts' effects, with paths first."""
        data = self.data
        past = len(data.years)
        horizon = k.shape[-1]
        # It is built a few years at a time, as (years, ages, paths), so that a cell's paths are side by side.
        levels, indices, effects = (np.ascontiguousarray(terms.T) for terms in (a, k, g))
        usual = np.broadcast_to(self._usual_ahead(horizon), (len(levels), horizon)).T[:, :, None]
        cohorts = Cohorts.of(data).grid(past + horizon)[:, past:].T
        taper = priors.old_age_taper(data.x)[:, None]
        by_year = np.empty((horizon, *levels.shape))
        years_at_once = max(_CELLS_AT_ONCE // levels.size, 1)
        for first in range(0, horizon, years_at_once):
            years = slice(first, first + years_at_once)
            part = np.matmul(self.log_rates.dimensions.patterns, indices[years], out=by_year[years])
            part += levels
            part += usual[years]
            part += taper * effects[cohorts[years]]
        log_m = by_year.T
        if self.from_observed:
            last = data.jump_column
            jump = np.nan_to_num(data.observed(LOG_M)[:, last] - self._fitted[:, last])
            log_m += jump[:, None]
        return log_m

    def _new_cohorts(self, horizon: int) -> int:
        dimensions = self.log_rates.dimensions
        return max(Cohorts.of(self.data).count(dimensions.years + horizon) - dimensions.cohorts, 1)

    def _central_terms(self, means: Floats, shares: Floats, horizon: int) -> tuple[Floats, Floats, Floats]:
        """Project each variant's terms with no shocks, and average them by the variants' shares."""
        dimensions = self.log_rates.dimensions
        sets = means.shape[1]
        no_period_shocks = np.zeros((sets, dimensions.patterns.shape[1], horizon))
        no_cohort_shocks = np.zeros((sets, self._new_cohorts(horizon)))
        a = np.zeros((sets, len(dimensions.ages)))
        k = np.zeros_like(no_period_shocks)
        g = np.zeros((sets, dimensions.cohorts + no_cohort_shocks.shape[1]))
        for variant, unknowns, share in zip(VARIANTS, means, shares, strict=True):
            levels, indices, effects = dimensions.split(unknowns)
            a += share[:, None] * levels
            k += share[:, None, None] * posterior.continue_indices(dimensions, variant, indices, no_period_shocks)
            g += share[:, None] * posterior.continue_cohorts(dimensions, variant, effects, no_cohort_shocks)
        return a, k, g

    def _simulated_terms(self, future: Future) -> tuple[Floats, Floats, Floats]:
        """Simulate the levels, period indices and cohort effects. Each path follows one variant."""
        dimensions = self.log_rates.dimensions
        new_cohorts = self._new_cohorts(future.horizon)
        # The order of these four draws decides a seed's paths.
        errors = future.drift_errors(dimensions.unknowns)[:, :, 0]
        period_shocks = future.shocks(dimensions.patterns.shape[1], future.horizon)
        cohort_shocks = future.shocks(1, new_cohorts)[:, 0]
        followed = future.choices(self.shares)

        a = np.zeros((future.paths, len(dimensions.ages)))
        k = np.zeros_like(period_shocks)
        g = np.zeros((future.paths, dimensions.cohorts + new_cohorts))
        for number, variant in enumerate(VARIANTS):
            paths = np.flatnonzero(followed == number)
            if len(paths) == 0:
                continue
            if future.drift:
                unknowns = posterior.draw(self.log_rates.posteriors[number], errors[paths])
            else:
                unknowns = np.tile(self.means[number], (len(paths), 1))
            a[paths], indices, effects = dimensions.split(unknowns)
            k[paths] = posterior.continue_indices(dimensions, variant, indices, period_shocks[paths])
            g[paths] = posterior.continue_cohorts(dimensions, variant, effects, cohort_shocks[paths])
        return a, k, g
